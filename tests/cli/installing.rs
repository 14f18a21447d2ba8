//! Both ways to install Tenon, each tried in a temporary folder, and what a package holds beside the program.
//!
//! The tests called `slow_` make a release build. `TENON_INSTALL_FLAGS` adds flags to `cargo install`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use rustix::process::Signal;

use crate::support::plugins::shared_target;
use crate::support::{Place, Ran, Running, root};

fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into());
    Ran { status: output.status.code(), stdout, stderr }.exits(0)
}

/// Builds the packages, unpacks both, and returns the prefix that the archive gave.
fn unpacked(place: &Place, built: Option<&Path>) -> PathBuf {
    let from = built.into_iter().flat_map(|folder| [Path::new("--from"), folder]);
    let files = run(Command::new(root().join("packaging/build")).args(from).arg(place.path("out"))).stdout;
    let prefix = place.path("prefix");
    fs::create_dir(&prefix).unwrap();
    let mut files = files.lines();
    run(Command::new("tar").args(["--strip-components=1", "-xf", files.next().unwrap(), "-C"]).arg(&prefix));
    for deb in files {
        run(Command::new("dpkg-deb").args(["--extract", deb]).arg(place.path("deb")));
        run(Command::new(place.path("deb/usr/bin/tenon")).arg("--version")).shows(&["tenon "]);
    }
    for file in ["man/man1/tenon.1", "zsh/site-functions/_tenon", "doc/tenon/LICENSE-MIT", "tenon/docs/tutorial.md"] {
        assert!(prefix.join("share").join(file).is_file(), "{file}");
    }
    assert!(place.read("prefix/share/doc/tenon/THIRD-PARTY-LICENSES").contains("==== abi_stable"));
    prefix
}

/// What a new user does with the program under `prefix`. Plugins are built in `target`.
fn is_a_working_tool(prefix: &Path, target: &Path) {
    let place = Place::new();
    let tenon = |line: &str| {
        let mut command = Command::new(prefix.join("bin/tenon"));
        command.args(line.split(' ')).current_dir(place.path("")).env("TENON_TARGET_DIR", target);
        command
    };
    run(&mut tenon("new installed"));
    let watch = Running::new(&mut tenon("watch plugins/installed/model.ron --json --report r.html"));
    assert_eq!(watch.result()["objective"], 9);
    let source = place.read("plugins/installed/src/lib.rs");
    place.write("plugins/installed/src/lib.rs", source.replace("GAP: i64 = 3", "GAP: i64 = 5"));
    assert_eq!(watch.result()["objective"], 15);
    watch.end_by(Signal::INT).exits(0);
    assert!(place.read("r.html").contains("optimal: objective 15"));

    // With an empty environment there is no toolchain to be found.
    place.write("shipped/libinstalled.so", fs::read(target.join("release/libinstalled.so")).unwrap());
    let mut bare = tenon("solve plugins/installed/model.ron --plugins shipped");
    run(bare.env_clear().env("PATH", "/no/such/folder")).shows(&["optimal: objective 15"]);

    run(tenon("minizinc").env("HOME", place.path("home")));
    place.write("plugin.mzn", run(&mut tenon("minizinc --declare installed")).stdout);
    place.write("m.mzn", "include \"plugin.mzn\"; var 1..9: x; constraint apart(x, 2); solve minimize x;");
    let mut minizinc = Command::new("minizinc");
    minizinc.args(["--solver", "tenon", "m.mzn"]).current_dir(place.path("")).env("HOME", place.path("home"));
    run(minizinc.env("TENON_TARGET_DIR", target)).shows(&["x = 7;", "=========="]);
}

#[test]
#[ignore = "needs minizinc"]
fn a_package_of_this_build_is_a_working_tool() {
    let place = Place::new();
    is_a_working_tool(&unpacked(&place, Path::new(env!("CARGO_BIN_EXE_tenon")).parent()), &shared_target());
}

#[test]
#[ignore = "makes a release build, and needs minizinc"]
fn slow_the_release_package_is_a_working_tool_with_its_samples() {
    let place = Place::new();
    let prefix = unpacked(&place, None);
    let mut queens = Command::new(prefix.join("bin/tenon"));
    queens.args(["solve", "models/queens.ron"]).current_dir(prefix.join("share/tenon"));
    run(queens.env_clear().env("PATH", "/no/such/folder")).shows(&["satisfied"]);
    is_a_working_tool(&prefix, &place.path("target"));
}

#[test]
#[ignore = "makes a release build of the last commit, and needs minizinc"]
fn slow_cargo_installs_a_working_tool_from_git() {
    let (place, flags) = (Place::new(), env::var("TENON_INSTALL_FLAGS").unwrap_or_default());
    run(Command::new("git").args(["clone", "--quiet"]).arg(root()).arg(place.path("repository")));
    let url = format!("file://{}", place.path("repository").display()).replace(' ', "%20");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["install", "--locked", "--git", &url, "tenon-cp", "--root"]).arg(place.path("prefix"));
    run(cargo.args(flags.split_whitespace()).current_dir(place.path("")));
    fs::remove_dir_all(place.path("repository")).unwrap();
    is_a_working_tool(&place.path("prefix"), &place.path("target"));
}

#[test]
fn bash_completes_commands_and_flags() {
    let place = Place::new();
    place.write("tenon.bash", place.run("completions bash").exits(0).stdout);
    let script = r#"source tenon.bash; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                    _tenon tenon "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}""#;
    for (words, expected) in [("tenon exp", "explain\n"), ("tenon watch --rep", "--report\n")] {
        let mut bash = Command::new("bash");
        assert_eq!(
            run(bash.args(["-c", script, "bash"]).args(words.split(' ')).current_dir(place.path(""))).stdout,
            expected
        );
    }
    place.run("completions zsh").exits(0).shows(&["#compdef tenon", "--time-limit"]);
    place.run("completions csh").refuses(&["csh", "fish"]);
}

#[test]
fn there_is_a_man_page_for_each_command_and_none_replaces_another_file() {
    let place = Place::new();
    place.run("man").exits(0).shows(&[".TH tenon 1", "tenon\\-solve(1)", "EXIT STATUS", "TENON_TARGET_DIR"]);
    place.run("man pages").exits(0);
    place.run("man pages").exits(0);
    assert!(place.read("pages/tenon-solve.1").contains("\\-\\-report"));
    place.write("mine/tenon-watch.1", "mine");
    place.run("man mine").refuses(&["tenon-watch.1", "not an earlier man page"]);
    assert_eq!(fs::read_dir(place.path("mine")).unwrap().count(), 1);
}
