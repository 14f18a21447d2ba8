//! The example models, with the sample plugins.

use std::fs;
use std::path::Path;

use crate::support::plugins::shared_target;
use crate::support::{Place, Running};

#[test]
fn every_example_model_has_a_solution_that_verifies() {
    let (root, place) = (Path::new(env!("CARGO_MANIFEST_DIR")).join(".."), Place::new());
    let files = fs::read_dir(root.join("models")).unwrap().map(|entry| entry.unwrap().path());
    let is_model = |path: &Path| fs::read_to_string(path).is_ok_and(|text| text.lines().any(|line| line == "Model("));
    let models: Vec<_> = files.filter(|path| is_model(path)).collect();
    assert!(!models.is_empty());
    for model in models {
        for (command, rest) in [("solve", "--time-limit 5s --output out.json"), ("verify", "out.json")] {
            let mut command = place.command(command);
            command.arg(&model).args(rest.split(' ')).arg("--plugins").arg(root.join("plugins"));
            // With the profile of the other tests' plugins, their compiled dependencies serve here too.
            command.env("TENON_TARGET_DIR", shared_target()).env("CARGO_PROFILE_RELEASE_LTO", "false");
            Running::new(&mut command).finish().exits(0);
        }
    }
}
