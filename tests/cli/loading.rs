//! Finding libraries, and refusing those that are no compatible plugins.

use tenon_plugin::abi::abi_stable::library::AbiHeader;
use tenon_plugin::abi::{NestedTable, VERSION};

use crate::fixtures::{crashes_on_loading, elder, foreign, patched};
use crate::support::Place;
use crate::support::plugins::{SPREAD, file, gap};

fn objective(place: &Place, flags: &str) -> serde_json::Value {
    place.run(&format!("solve m.ron --json {flags}")).exits(0).json()["objective"].clone()
}

#[test]
fn two_libraries_load_side_by_side_and_others_are_left_alone() {
    let model = r#"Model(
        plugins: ["three", "five"],
        vars: { "x": Int("0..=20"), "y": Int("0..=20") },
        constraints: { "near": "three::apart(x, 0)", "far": "five::apart(y, 0)" },
        objective: Minimize("10 * x + y"),
    )"#;
    let place = Place::with(model);
    place.install("three", &gap(3));
    place.write(&file("five").replace("lib", ""), gap(5));
    place.install("unnamed", &crashes_on_loading());
    place.write("plugins/unbuilt/Cargo.toml", "not even TOML");
    assert_eq!(objective(&place, ""), 35);
}

#[test]
fn the_earlier_plugins_folder_wins() {
    let place = Place::with(SPREAD);
    place.install("gap", &gap(3));
    place.write(&format!("other/{}", file("gap")), gap(5));
    assert_eq!(objective(&place, "--plugins none --plugins other/plugins --plugins plugins"), 5);
}

#[test]
fn a_plugin_from_before_a_capability_was_added_still_works() {
    let model = r#"Model(plugins: ["elder"], vars: {"x": Int("0..=8")}, constraints: {"c": "odd(x)"}, objective: Maximize("x"))"#;
    let place = Place::with(model);
    place.install("elder", &elder());
    assert_eq!(objective(&place, ""), 7);
}

#[test]
fn a_missing_plugin_and_a_wrong_argument_are_placed_in_the_model() {
    let place = Place::with(SPREAD);
    place.install("gaps", &gap(3));
    place.run("solve m.ron").refuses(&["no plugin `gap`", "m.ron:2", "gaps"]);
    place.install("gap", &gap(3));
    place.write("m.ron", SPREAD.replace("apart(x, y)", "apart(x)"));
    place.run("solve m.ron").refuses(&["apart(x: var int, y: var int)", "m.ron:5"]);
}

#[test]
fn a_file_that_is_no_whole_plugin_is_refused() {
    let (place, whole) = (Place::with(SPREAD), gap(3));
    let mut unfilled = whole.clone();
    unfilled[whole.len() / 2..].fill(0);
    let cut = [0, 3, 40, 5000, whole.len() / 2, whole.len() - 1].map(|length| (whole[..length].to_vec(), "incomplete"));
    let others =
        [(unfilled, "incomplete"), (b"hello".into(), "not a shared library"), (foreign(), "not a Tenon plugin")];
    for (library, cause) in cut.into_iter().chain(others) {
        place.install("gap", &library);
        place.run("solve m.ron").refuses(&[&file("gap"), cause]);
    }
}

#[test]
fn an_incompatible_plugin_is_told_which_versions_differ_and_what_to_do() {
    let place = Place::with(SPREAD);
    let header = |minor: u32| [&AbiHeader::VALUE.magic_string[..], &0u32.to_ne_bytes(), &minor.to_ne_bytes()].concat();
    let (later_version, later_need) = (format!("9{}", &VERSION[1..]), NestedTable::NAME.to_uppercase());
    for (old, new, parts) in [
        (VERSION.as_bytes(), later_version.as_bytes(), [&later_version, VERSION, "build it again"]),
        (&header(11), &header(12), ["abi_stable 0.12", "0.11", "build it again"]),
        (b"panic_message", b"panic_massage", ["the types", VERSION, "build it again"]),
        (NestedTable::NAME.as_bytes(), later_need.as_bytes(), [&later_need, "tenon-plugin 0.", "update Tenon"]),
    ] {
        place.install("gap", &patched(gap(3), old, new));
        place.run("solve m.ron").says(&["incompatible"]).refuses(&parts);
    }
}

#[test]
fn plugins_lists_signatures_help_and_why_an_entry_cannot_be_loaded() {
    let place = Place::new();
    place.run("plugins").exits(0).says(&["no plugins", "tenon new"]);
    place.install("gap", &gap(3));
    place.install("cut", &gap(3)[..100]);
    place.install("boom", &crashes_on_loading());
    place.run("plugins").exits(0).shows(&[
        "constraint apart(x: var int, y: var int)\n      x and y are at least GAP apart.",
        "goal lowest_first(xs: [var int])",
        "is incomplete",
        "SIGABRT",
    ]);
    place.run("plugins cut").exits(2).shows(&["cannot be loaded"]);
}
