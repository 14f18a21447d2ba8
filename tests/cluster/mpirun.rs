//! Starts jobs whose traffic stays on this machine's loopback.

use std::process::Command;

use crate::support::Place;

/// Open MPI's parameters. The last two only spare a busy machine some waiting.
const PARAMETERS: [(&str, &str); 6] = [
    ("pml", "ob1"),
    ("btl", "self,tcp"),
    ("btl_tcp_if_include", "lo"),
    ("oob_tcp_if_include", "lo"),
    ("mpi_yield_when_idle", "0"),
    ("odls_base_sigkill_timeout", "0"),
];

/// `mpirun` in `place`, with so many ranks for each line of arguments to `tenon`.
pub fn mpirun(place: &Place, groups: &[(usize, &str)]) -> Command {
    let mut command = Command::new("mpirun");
    command.current_dir(place.path("")).args(["--oversubscribe", "--allow-run-as-root", "--bind-to", "none"]);
    command.envs(PARAMETERS.map(|(name, value)| (format!("OMPI_MCA_{name}"), value)));
    // Jobs that start together would race to make a shared folder.
    command.env("OMPI_MCA_orte_tmpdir_base", place.path(""));
    for (index, (ranks, line)) in groups.iter().enumerate() {
        command.args((index > 0).then_some(":")).args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_tenon")]);
        command.args(line.split_whitespace());
    }
    command
}
