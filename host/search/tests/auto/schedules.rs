//! Schedules that are too large for brute force on times, against brute force on orders.

use fastrand::Rng;
use tenon_search::{Limits, Options};

use crate::{optimum, solve, threads};

/// Tasks with modes `[length, demand of resource 0, of resource 1, …]`, in chains.
struct Project {
    modes: Vec<Vec<Vec<i64>>>,
    capacities: Vec<i64>,
    chain: usize,
    is_shop: bool,
}

impl Project {
    fn random(seed: u64, tasks: usize, chain: usize) -> Self {
        let (mut rng, is_shop) = (Rng::with_seed(seed), seed.is_multiple_of(2));
        let mode = |rng: &mut Rng| {
            let (length, machine) = (rng.i64(1..10), rng.usize(..3));
            [length]
                .into_iter()
                .chain((0..3).map(|r| if is_shop { i64::from(r == machine) } else { rng.i64(0..5) }))
                .collect()
        };
        let modes =
            (0..tasks).map(|_| (0..1 + usize::from(rng.u32(..5) == 0)).map(|_| mode(&mut rng)).collect()).collect();
        Self { modes, capacities: vec![if is_shop { 1 } else { 6 }; 3], chain, is_shop }
    }

    fn model(&self, objective: &str, rest: &str) -> String {
        let Self { modes, capacities, chain, .. } = self;
        let resource = match self.is_shop {
            true => "no_overlap(mode[t, m] for (t, m) in Modes where d[t, m, r + 1] > 0)",
            false => "sum(pulse(mode[t, m], d[t, m, r + 1]) for (t, m) in Modes) <= c[r]",
        };
        format!(
            r#"params: {{ "d": {modes:?}, "c": {capacities:?} }},
            defs: {{ "Tasks": "0..<len(d)", "Modes": "{{(t, m) for t in Tasks, m in 0..<len(d[t])}}" }},
            vars: {{ "task[t in Tasks]": Interval(), "mode[(t, m) in Modes]": Interval(size: "d[t, m, 0]", optional: true) }},
            constraints: {{
                "chain[t in Tasks where t mod {chain} > 0]": "end_before_start(task[t - 1], task[t])",
                "choose[t in Tasks]": "alternative(task[t], [mode[t, m] for m in 0..<len(d[t])])",
                "resource[r in 0..<3]": "{resource}",
            }},
            objective: Minimize("{objective}(end(a) for a in task)"), {rest}"#
        )
    }

    /// The least makespan and the least sum of ends. Some optimum starts each task as early as those before it allow.
    fn best(&self, placed: &mut Vec<(usize, i64, Vec<i64>)>) -> [i64; 2] {
        let end = |entry: &(usize, i64, Vec<i64>)| entry.1 + entry.2[0];
        if placed.len() == self.modes.len() {
            return [placed.iter().map(end).max().unwrap(), placed.iter().map(end).sum()];
        }
        let mut best = [i64::MAX; 2];
        for task in 0..self.modes.len() {
            let end_of = |task| placed.iter().find(|entry| entry.0 == task).map(end);
            let ready = if task % self.chain == 0 { Some(0) } else { end_of(task - 1) };
            let Some(ready) = ready.filter(|_| end_of(task).is_none()) else { continue };
            for mode in &self.modes[task] {
                // Starts never fall along the list, so the load only has to be tested at the start.
                let load = |time, r: usize| {
                    placed.iter().filter(|entry| end(entry) > time).map(|entry| entry.2[r + 1]).sum::<i64>()
                };
                let earliest = ready.max(placed.last().map_or(0, |entry| entry.1));
                let start = (earliest..)
                    .find(|&time| (0..3).all(|r| load(time, r) + mode[r + 1] <= self.capacities[r]))
                    .unwrap();
                placed.push((task, start, mode.clone()));
                let found = self.best(placed);
                best = [best[0].min(found[0]), best[1].min(found[1])];
                placed.pop();
            }
        }
        best
    }
}

#[test]
fn small_projects_have_the_optima_of_brute_force() {
    for seed in 0..24 {
        let project = Project::random(seed, 9, 3);
        let settings = format!("settings: (order_variables: {})", seed % 3 > 0);
        for (objective, expected) in ["max", "sum"].into_iter().zip(project.best(&mut Vec::new())) {
            assert_eq!(optimum(&project.model(objective, &settings), threads(1)), [expected], "seed {seed}");
        }
    }
}

#[test]
fn larger_projects_have_one_optimum_however_they_are_solved() {
    for seed in 0..6 {
        let project = Project::random(seed, 20, 5);
        let with_orders = optimum(&project.model("max", ""), threads(2));
        assert_eq!(optimum(&project.model("max", "settings: (order_variables: false)"), threads(1)), with_orders);
    }
}

#[test]
fn one_thread_with_one_seed_repeats_itself() {
    for objective in ["max", "sum"] {
        let model = Project::random(3, 40, 4).model(objective, "");
        let run = || {
            solve(
                &model,
                Options { seed: 7, limits: Limits { failures: Some(1500), ..Limits::default() }, ..threads(1) },
            )
        };
        let (first, second) = (run(), run());
        assert!(first.progress.solutions > 1);
        assert_eq!((first.progress, first.solutions), (second.progress, second.solutions));
    }
}
