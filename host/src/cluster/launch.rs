//! What `mpirun` or `srun` has made of this process.

use std::num::NonZeroUsize;
use std::{env, fs, thread};

use tenon_cluster::Network;

use crate::failure::{Failure, Result, refuse};

/// The variables in which launchers give the number of ranks and this one's. Open MPI's own come first, because
/// `mpirun` starts its daemons with `srun`.
const VARIABLES: [(&str, &str); 3] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];

/// One of these is set by any launcher that MPI can work with.
const MPI_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];

const SRUN_ADVICE: &str = "use `srun --mpi=pmix`, or give --no-mpi if each process has a solve of its own";

/// A job of several processes.
pub struct Launch {
    pub rank: usize,
    size: usize,
}

impl Launch {
    pub fn find() -> Option<Self> {
        let number = |name| env::var(name).ok()?.parse().ok();
        let launch = |(size, rank)| Some(Self { size: number(size)?, rank: number(rank)? });
        VARIABLES.into_iter().find_map(launch).filter(|launch| launch.size > 1)
    }

    pub fn join(&self) -> Result<Box<dyn Network>> {
        let size = self.size;
        if MPI_VARIABLES.iter().all(|name| env::var_os(name).is_none()) {
            refuse!("this is one of {size} processes that were started without MPI\n{SRUN_ADVICE}");
        }
        let network = tenon_cluster::join().map_err(|cause| Failure::Input(format!("cannot join the job: {cause}")))?;
        if network.size() != size {
            refuse!("{size} processes were started, but MPI joins {} of them\n{SRUN_ADVICE}", network.size());
        }
        Ok(network)
    }

    /// What a build without MPI has to say.
    pub fn without_mpi(&self) -> String {
        format!(
            "this Tenon was built without MPI, so each of the {} processes is on its own\n\
             build it with `--features mpi` to have them share one solve, or give --no-mpi if they are not meant to",
            self.size
        )
    }
}

/// A name for the cores that this process may run on, which others on the same cores share, and their number.
pub fn cores() -> (String, usize) {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let (machine, status) = (read("/proc/sys/kernel/hostname"), read("/proc/self/status"));
    let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
    (machine + allowed, thread::available_parallelism().map_or(1, NonZeroUsize::get))
}
