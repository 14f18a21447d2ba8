//! Races Tenon against Gecode and Chuffed on one thread, and writes the tables of docs/performance.md.
//!
//! It needs MiniZinc and GNU `time`, and an idle machine. docs/performance.md has the commands.

mod level;
#[path = "../shop.rs"]
mod shop;
mod solver;
#[path = "../../support/mod.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod support;

use std::fs;
use std::path::{Path, PathBuf};

use solver::{LIMIT, Run, Solver};
use support::{Place, root};

const USAGE: &str = "give `plain`, or `level`, or `free` or `unseen` followed by CHUFFED.msc BENCHMARKS";

/// The name of a model, and its files.
type Instance = (String, Vec<PathBuf>);

fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let (place, here) = (Place::new(), root().join("tests/bench/peers"));
    let section = match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["plain"] => {
            let mut models: Vec<_> =
                fs::read_dir(here.join("models")).unwrap().map(|file| file.unwrap().path()).collect();
            models.sort();
            let named = |model: PathBuf| (model.file_stem().unwrap().to_string_lossy().into(), vec![model]);
            race(&place, &Solver::gecode(&place), models.into_iter().map(named).collect(), false)
        }
        [suite @ ("free" | "unseen"), chuffed, benchmarks] => {
            let instance = |line: &str| {
                let name = line.rsplit(' ').next().unwrap().rsplit_once('.').unwrap().0;
                (name.into(), line.split(' ').map(|file| root().join(benchmarks).join(file)).collect())
            };
            let list =
                fs::read_to_string(here.join(if *suite == "free" { "instances.txt" } else { "unseen.txt" })).unwrap();
            let instances = list.lines().filter(|line| !line.starts_with('#')).map(instance).collect();
            race(&place, &Solver::configured(&root().join(chuffed)), instances, true)
        }
        ["level"] => level::table(&place),
        _ => return eprintln!("{USAGE}"),
    };
    publish(&root().join("docs/performance.md"), &words[0], &section);
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn race(place: &Place, peer: &Solver, instances: Vec<Instance>, is_free: bool) -> String {
    let (tenon, name) = (Solver::tenon(place), &peer.name);
    let mut text = format!("| model | Tenon, s | {name}, s | ratio | Tenon, MB | {name}, MB | ratio |\n");
    text += &("| --- ".repeat(7) + "|\n");
    let (mut times, mut memories, mut finished) = (Vec::new(), Vec::new(), [0; 2]);
    for (model, files) in &instances {
        let [ours, theirs] = [&tenon, peer].map(|solver| solver.run(place, files, is_free));
        assert!(
            ours.answer.is_none() || theirs.answer.is_none() || ours.answer == theirs.answer,
            "{model}: {ours:?}, {theirs:?}"
        );
        let cost = |run: &Run| 0.1 + if run.answer.is_some() { run.seconds } else { 2.0 * LIMIT.as_secs_f64() };
        let shown = |run: &Run| if run.answer.is_some() { format!("{:.2}", run.seconds) } else { "unfinished".into() };
        let (time, memory) = (cost(&ours) / cost(&theirs), ours.megabytes / theirs.megabytes);
        let row = format!(
            "| {model} | {} | {} | {time:.2} | {:.0} | {:.0} | {memory:.2} |\n",
            shown(&ours),
            shown(&theirs),
            ours.megabytes,
            theirs.megabytes
        );
        eprint!("{row}");
        text += &row;
        times.push(time);
        memories.push(memory);
        finished =
            [finished[0] + usize::from(ours.answer.is_some()), finished[1] + usize::from(theirs.answer.is_some())];
    }
    let above = |ratios: &[f64], bar: f64| ratios.iter().filter(|&&ratio| ratio > bar).count();
    let worst = |ratios: &[f64]| ratios.iter().copied().fold(0.0, f64::max);
    format!(
        "Of {} models Tenon finishes {} and {name} {}. The time ratio is **{:.2}**; Tenon is slower on {}, and its worst ratio is {:.2}.\n\
         The memory ratio is **{:.2}**; it is above 1.5 on {}, and at worst {:.2}.\n\n{text}",
        instances.len(),
        finished[0],
        finished[1],
        geometric_mean(&times),
        above(&times, 1.0),
        worst(&times),
        geometric_mean(&memories),
        above(&memories, 1.5),
        worst(&memories),
    )
}

/// Puts a section between its two markers in a page.
fn publish(page: &Path, name: &str, section: &str) {
    print!("{section}");
    let (text, open) = (fs::read_to_string(page).unwrap(), format!("<!-- peers {name} -->\n"));
    let (before, rest) = text.split_once(&open).expect("the page has a place for the section");
    let after = &rest[rest.find("<!-- end -->").expect("the place has an end")..];
    fs::write(page, format!("{before}{open}{section}{after}")).unwrap();
}
