//! Solves within goals and constraints.

use tenon_plugin::prelude::*;
use tenon_search::Status;

use crate::support::*;

#[test]
fn a_nested_solve_gives_its_solutions_one_at_a_time_and_restores_the_node() {
    goal!(
        Survey { x: IntVar, y: IntVar, wanted: i64, failures: i64 } | cx | {
            let mut count = 0;
            let end = cx.solve_each(goals::generate([x, y]), failures as u64, |solution| {
                log(format!("{}{}", solution.value(x), solution.value(y)));
                count += 1;
                count < wanted
            })?;
            log(format!("{end:?} {}", cx.size(x)));
            Ok(Step::done())
        }
    );
    for (limits, expected) in [("9, 99", "01 12 Exhausted 3"), ("1, 99", "01 Stopped 3"), ("9, 0", "01 Limit 3")] {
        let rules = "checked(x, y); x + y != 5";
        let report = solve_all(&kit![Checked; Survey], "x: 0..=2; y: 0..=3", rules, &format!("survey(x, y, {limits})"));
        assert_eq!(logged(), expected);
        assert_eq!((report.status, report.solutions.len()), (Status::AllSolutions, 2));
    }
}

/// y == x + 1, by its checker.
#[derive(Args)]
struct Checked {
    x: IntVar,
    y: IntVar,
}

impl Constraint for Checked {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.y) == s.value(self.x) + 1
    }
}

#[test]
fn a_goal_can_steer_by_nested_solves_at_any_depth() {
    // Branches on a value that is known to lead to a solution.
    goal!(
        Guided { x: IntVar } | cx | {
            let known = if cx.is_fixed(x) { None } else { cx.solve(Step::complete(), |solution| solution.value(x))? };
            Ok(known.map_or(Step::done(), |value| Step::branch(x.is(value)).and(Step::again())))
        }
    );
    goal!(
        Deep { x: IntVar, depth: i64 } | cx | {
            let inner = if depth == 0 { Step::from(Guided { x }) } else { Deep { x, depth: depth - 1 }.into() };
            Ok(cx.solve(inner, |solution| solution.min(x))?.map_or(Step::done(), |value| Step::branch(x.is(value))))
        }
    );
    let (plugin, vars) = (kit![Checked; Guided, Deep], "x: 0..=5; y: 0..=5; z: 0..=5");
    let rules = "checked(x, y); x + y + z == 9";
    for goal in ["guided(x)", "deep(x, 3)"] {
        let report = solve_all(&plugin, vars, rules, goal);
        assert_eq!((report.status, values(&report)[0].clone()), (Status::AllSolutions, vec![2, 3, 4]));
        assert_eq!(report.solutions.len(), audited(&plugin, vars, rules));
    }
}

/// Always holds. It removes the bounds of x that the other constraints refute at once. With `by_demon`, the
/// solve is in a demon, whose delta must outlast it.
#[derive(Args)]
struct Shaved {
    x: IntVar,
    by_demon: bool,
    #[state]
    size: Rev<u64>,
}

impl Shaved {
    fn shave(&self, cx: &mut impl Domains) -> Outcome {
        for x in [self.x, -self.x] {
            // Pending changes are propagated first, so the bound may move during the call.
            let bound = x.is(cx.min(x));
            if cx.solve(bound, |_| ())?.is_none() {
                cx.impose(!bound)?;
            }
        }
        Ok(())
    }
}

impl Constraint for Shaved {
    fn holds(&self, _: &impl Values) -> bool {
        true
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.size = cx.new_rev(0);
        if self.by_demon { cx.on_domain(self.x, 0) } else { cx.when_range([self.x]) }
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.set(self.size, cx.size(self.x));
        self.shave(cx)
    }

    fn demon(&mut self, cx: &mut impl Domains, _: usize, delta: &Delta) -> Outcome {
        self.shave(cx)?;
        assert!(delta.removed().all(|value| !cx.contains(self.x, value)));
        cx.set(self.size, cx.get(self.size) - delta.removed().count() as u64);
        cx.push();
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        if !self.by_demon {
            return self.shave(cx);
        }
        assert_eq!(cx.get(self.size), cx.size(self.x), "a delta was lost or given twice");
        Ok(())
    }
}

#[test]
fn a_constraint_prunes_by_a_nested_solve() {
    goal!(
        Bounds { x: IntVar } | cx | {
            log(format!("{}..{}", cx.min(x), cx.max(x)));
            Ok(Step::done())
        }
    );
    let plugin = kit![Shaved; Bounds];
    for (shaved, bounds) in [("true", "0..4"), ("shaved(x, false)", "2..4"), ("shaved(x, true)", "2..4")] {
        let rules = format!("{shaved}; x > 1 || y < z; x > 1 || z < y");
        solve_all(&plugin, "x: 0..=4; y: 0..=3; z: 0..=3", &rules, "bounds(x)");
        assert_eq!(logged(), bounds, "{shaved}");
    }
}

#[test]
fn nested_solves_in_constraints_lose_nothing_in_either_regime() {
    let (plugin, vars) = (join(basics(), kit![Shaved]), "x: 0..=4; y: 0..=4; z: 0..=4; w: 0..=2");
    let rules = "differ(x, y); demon_differ(y, z); x + y + z == 6 + w; either_equal(w, x, z) || x > y";
    let expected = audited(&plugin, vars, rules);
    for extra in [
        "shaved(x, false)",
        "shaved(x, true)",
        "shaved(x, true); shaved(y, false); shaved(z, true); shaved(x + 1, true)",
        "w == 1 => shaved(y, true); w != 0 => shaved(z, false)",
    ] {
        assert_eq!(audited(&plugin, vars, &format!("{rules}; {extra}")), expected, "{extra}");
    }
}

/// Some subset of the weights adds up to x. A subproblem over variables of its own decides it.
#[derive(Args)]
struct SubsetSum {
    x: IntVar,
    weights: Vec<i64>,
}

impl Constraint for SubsetSum {
    fn holds(&self, s: &impl Values) -> bool {
        let sum =
            |subset: usize| (0..self.weights.len()).map(|i| self.weights[i] * (subset >> i & 1) as i64).sum::<i64>();
        (0..1 << self.weights.len()).any(|subset| sum(subset) == s.value(self.x))
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        goal!(Choose { x: IntVar, weights: Vec<i64> } |cx| {
            let chosen: Vec<_> = weights.iter().map(|_| cx.new_var(0, 1)).collect();
            cx.add(builtin::sum_equal(weights.into_iter().zip(chosen.clone()).chain([(-1, x)]), 0))?;
            Ok(goals::generate(chosen))
        });
        let mut sums = Vec::new();
        cx.solve_each(Choose { x: self.x, weights: self.weights.clone() }, u64::MAX, |solution| {
            sums.push(solution.value(self.x));
            true
        })?;
        cx.set_values(self.x, sums)
    }
}

#[test]
fn a_constraint_solves_a_subproblem_with_variables_of_its_own() {
    assert_correct(&kit![SubsetSum]);
    let rules = "subset_sum(x, [2, 3, 7]); subset_sum(y, [4, 4]); subset_sum(x + y, [1, 10]) || x > y";
    assert_eq!(audited(&kit![SubsetSum], "x: 0..=12; y: 0..=8", rules), 18);
}
