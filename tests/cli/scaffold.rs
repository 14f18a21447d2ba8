//! `tenon new`, and building a plugin's crate.

use std::fs::{self, File};
use std::process::Command;
use std::time::SystemTime;

use rustix::process::Signal;

use crate::support::plugins::{Scaffold, shared_target};
use crate::support::{Place, Running};

#[test]
fn a_crate_is_built_only_when_it_is_stale_and_off_the_clock() {
    let scaffold = Scaffold::new("my-first");
    let solve = || scaffold.command("solve plugins/my-first/model.ron --json");
    let run = |command: &mut Command| Running::new(command).finish();
    let without_cargo = || run(solve().env("CARGO", "/no/such/cargo"));

    scaffold.edit("//! A Tenon plugin.", &format!("//! Never built before {:?}.", SystemTime::now()));
    without_cargo().refuses(&["cargo cannot be run", "install Rust"]);
    fs::write(scaffold.path("build.rs"), "fn main() { std::thread::sleep(std::time::Duration::from_secs(3)) }")
        .unwrap();
    let built = run(solve().args(["--time-limit", "2s"])).exits(0).says(&["building the plugin `my-first`"]).json();
    assert_eq!((built["status"].as_str(), built["objective"].as_i64()), (Some("optimal"), Some(9)));
    assert_eq!(without_cargo().exits(0).stderr, "");

    // A source that comes back from a backup is older than the library.
    fs::remove_file(scaffold.path("build.rs")).unwrap();
    run(&mut solve()).exits(0);
    scaffold.edit("GAP: i64 = 3", "GAP: i64 = 4");
    File::open(scaffold.path("src/lib.rs")).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    assert_eq!(run(&mut solve()).exits(0).json()["objective"], 12);

    let manifest = fs::read_to_string(scaffold.path("Cargo.toml")).unwrap();
    fs::write(scaffold.path("Cargo.toml"), manifest.replace("cdylib", "rlib")).unwrap();
    run(&mut solve()).refuses(&["builds no plugin library", "cdylib"]);
    scaffold.edit("GAP: i64 = 4", "GAP: i64 = four");
    run(&mut solve()).refuses(&["cannot find value `four`", "does not compile", "model.ron:3"]);
}

#[test]
fn what_a_build_script_reads_makes_a_crate_stale_even_if_it_is_backdated() {
    let scaffold = Scaffold::new("scripted");
    let script = r#"fn main() {
        std::fs::copy("gap.txt", std::env::var("OUT_DIR").unwrap() + "/gap.rs").unwrap();
    }"#;
    fs::write(scaffold.path("build.rs"), script).unwrap();
    scaffold.edit("GAP: i64 = 3", r#"GAP: i64 = include!(concat!(env!("OUT_DIR"), "/gap.rs"))"#);
    for (gap, time) in [(2, SystemTime::now()), (5, SystemTime::UNIX_EPOCH)] {
        fs::write(scaffold.path("gap.txt"), gap.to_string()).unwrap();
        File::open(scaffold.path("gap.txt")).unwrap().set_modified(time).unwrap();
        let ran = Running::new(&mut scaffold.command("solve plugins/scripted/model.ron --json")).finish();
        assert_eq!(ran.exits(0).json()["objective"], 3 * gap);
    }
}

#[test]
fn a_build_ends_with_tenon_however_that_ends() {
    let scaffold = Scaffold::new("stuck");
    fs::write(scaffold.path("build.rs"), "fn main() { loop { std::thread::park() } }").unwrap();
    for (command, signal, status) in [("solve", Signal::INT, Some(1)), ("watch", Signal::KILL, None)] {
        let building = Running::new(&mut scaffold.command(&format!("{command} plugins/stuck/model.ron")));
        building.await_message("Compiling stuck");
        // This returns only when cargo has gone too.
        assert_eq!(building.end_by(signal).status, status);
    }
}

#[test]
fn the_scaffold_passes_its_own_test_without_warnings() {
    let scaffold = Scaffold::new("tested");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["test", "--release", "--target-dir"]).arg(shared_target()).current_dir(scaffold.path(""));
    let ran = Running::new(&mut cargo).finish().exits(0).shows(&["1 passed"]);
    assert!(!ran.stderr.contains("warning"), "{}", ran.stderr);
}

#[test]
fn new_brings_its_own_copy_of_the_interface_and_never_overwrites() {
    let place = Place::new();
    place.run("new one").exits(0).shows(&["tenon watch plugins/one/model.ron"]);
    place.run("new two").exits(0);
    let manifest = place.read("plugins/one/Cargo.toml");
    let api = manifest.split("path = \"").nth(1).unwrap().split('"').next().unwrap();
    assert!(api.starts_with("../") && place.path(&format!("plugins/one/{api}/abi/src/lib.rs")).is_file());
    assert_eq!(fs::read_dir(place.path("plugins")).unwrap().count(), 3, "both share the copy");

    place.write("plugins/one/src/lib.rs", "mine");
    place.run("new one").refuses(&["plugins/one", "exists already"]);
    assert_eq!(place.read("plugins/one/src/lib.rs"), "mine");
    place.install("built", b"");
    place.run("new built").refuses(&["exists already"]);
    for name in ["../up", "9lives", "Capital", "a\"b", "target", "tenon-plugin"] {
        place.run(&format!("new {name}")).refuses(&[name]);
    }
}
