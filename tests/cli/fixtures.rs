//! Libraries that are faulty, old, or no plugins at all.

use std::fs;
use std::process::Command;

use crate::support::Place;
use crate::support::plugins::library;

fn from_source(name: &str, source: &str) -> Vec<u8> {
    library(name, |scaffold| fs::write(scaffold.path("src/lib.rs"), source).unwrap())
}

pub fn faulty() -> Vec<u8> {
    from_source("faulty", include_str!("../fixtures/faulty.rs"))
}

pub fn elder() -> Vec<u8> {
    from_source("elder", include_str!("../fixtures/elder.rs"))
}

pub fn crashes_on_loading() -> Vec<u8> {
    patched(elder(), b"mood: calm", b"mood: bad!")
}

pub fn foreign() -> Vec<u8> {
    let place = Place::new();
    place.write("other.rs", "#[unsafe(no_mangle)] pub extern \"C\" fn answer() -> i32 { 42 }");
    let arguments = ["other.rs", "--crate-type=cdylib", "-o", "other"];
    assert!(Command::new("rustc").args(arguments).current_dir(place.path("")).status().unwrap().success());
    fs::read(place.path("other")).unwrap()
}

/// `library` with every `old` overwritten, as if it had been built from other sources.
pub fn patched(mut library: Vec<u8>, old: &[u8], new: &[u8]) -> Vec<u8> {
    let places: Vec<_> = (0..library.len()).filter(|&at| library[at..].starts_with(old)).collect();
    assert!(!places.is_empty(), "the library has no {:?}", String::from_utf8_lossy(old));
    places.into_iter().for_each(|at| library[at..at + old.len()].copy_from_slice(new));
    library
}

/// A place whose m.ron finds x = 0, 1 and 2, and then meets the fault that the parameter `how` names.
pub fn place_of_faults(how: &str) -> Place {
    let place = Place::with(&model_of_faults(how));
    place.install("faulty", &faulty());
    place
}

pub fn model_of_faults(how: &str) -> String {
    format!(
        r#"Model(
            plugins: ["faulty"],
            vars: {{ "x": Int("0..=5") }},
            constraints: {{ "risky[i in 7..=7]": "misbehave(x, '{how}')" }},
            objective: Maximize("x"),
            search: Goal("generate([x])"),
        )"#
    )
}
