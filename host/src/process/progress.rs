//! The line that shows a running solve on a terminal.

use std::time::Duration;

use tenon_formats::value::objective;
use tenon_search::Solve;

use crate::terminal;

const INTERVAL: Duration = Duration::from_millis(200);
const ERASE: &str = "\r\x1b[K";

pub struct ProgressLine {
    is_wanted: bool,
    /// When it was last drawn, in the solve's own time. A quick solve never draws it.
    drawn: Duration,
}

impl ProgressLine {
    pub fn new(is_wanted: bool) -> Self {
        Self { is_wanted: is_wanted && terminal::is_interactive(), drawn: Duration::ZERO }
    }

    pub fn show(&mut self, elapsed: Duration, solve: &Solve) {
        if !self.is_wanted || elapsed < self.drawn + INTERVAL {
            return;
        }
        self.drawn = elapsed;
        let (progress, model) = (solve.progress(), solve.problem().model());
        let mut parts = vec![format!("{:.1} s", elapsed.as_secs_f64())];
        if model.objectives.is_empty() {
            parts.push(terminal::counted(progress.solutions, "solution"));
        } else {
            let shown = |values: &[i64]| objective(model, values).map_or("none".into(), |value| value.to_string());
            parts.extend([
                format!("best {}", shown(&progress.objectives)),
                format!("bound {}", shown(&progress.bounds)),
            ]);
            let [best, bound] = [&progress.objectives, &progress.bounds].map(|values| {
                let number = |(index, &value)| model.real_objective(index, value).unwrap_or(value as f64);
                Vec::from_iter(values.iter().enumerate().map(number))
            });
            parts.extend(gap(&best, &bound).map(|gap| format!("gap {gap:.1}%")));
        }
        parts.push(terminal::counted(progress.stats.nodes, "node"));
        // A line that wrapped could not be erased. The cursor goes back, so that other output overwrites it.
        terminal::raw(&format!("{ERASE}\x1b[?7l{}\x1b[?7h\r", parts.join("  ")));
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if !self.drawn.is_zero() {
            terminal::raw(ERASE);
        }
    }
}

/// In percent of the larger magnitude, for the first objective that has not met its bound.
fn gap(best: &[f64], bound: &[f64]) -> Option<f64> {
    let (&best, &bound) = best.iter().zip(bound).find(|(best, bound)| best != bound)?;
    Some((best - bound).abs() / best.abs().max(bound.abs()) * 100.0)
}

#[test]
fn the_gap_is_relative_whatever_the_signs() {
    assert_eq!(gap(&[200.0], &[150.0]), Some(25.0));
    assert_eq!(gap(&[3.0, 0.0], &[3.0, -0.5]), Some(100.0));
    assert_eq!(gap(&[], &[7.0]), None);
}
