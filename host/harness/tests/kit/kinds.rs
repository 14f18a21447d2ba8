//! Set and real variables through the binary interface. The tester covers the samples' own propagators.

use tenon_model::cell;
use tenon_plugin::prelude::*;
use tenon_search::{Options, Status};

use crate::support::*;

/// Logs what its demons are told.
#[derive(Args)]
struct Listen {
    set: SetVar,
    x: RealVar,
}

impl Constraint for Listen {
    fn holds(&self, _: &impl Values) -> bool {
        true
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.set.on_change(cx, 0);
        self.x.on_range(cx, 1);
    }

    fn demon(&mut self, cx: &mut impl Domains, tag: usize, delta: &Delta) -> Outcome {
        let [old, new] = [delta.old_real_range(), self.x.range(cx)].map(|range| range.high);
        log(if tag == 0 { format!("{:?}", self.set.change(cx, delta)) } else { format!("{old}>{new}") });
        Ok(())
    }
}

goal!(
    Narrow { set: SetVar, x: RealVar } | cx | {
        let last = set.undecided(cx).next_back().unwrap();
        Ok(set.branch_remove(last).and(set.branch_force(1)).and(x.split(1.5)))
    }
);

#[test]
fn demons_are_told_what_goals_decide() {
    let plugin = kit![Listen; Narrow];
    let text = r#"Model(vars: {"s": Set("1..=3"), "x": Real("0..=4")}, search: Goal("narrow(s, x)"),
        constraints: {"told": "listen(s, x)", "alike": "2 in s <=> 1 in s"})"#;
    let report = solve(&plugin, read(&plugin, text, &[]), Options::default());
    assert_eq!(values(&report)[0][..3], [1, 1, 0]);
    assert!(logged().starts_with("Removed(3) Forced(1) Forced(2) 4>1.5"));
}

#[test]
fn the_samples_take_part_in_optima() {
    let plugin = basics();
    for (rule, objective, optimum) in [
        ("fits(s, [4, 3, 2, 5], 7)", "sum(s)", 5.0),
        ("in_disc(x, y - 1, 2)", "x + y", 1.0 + 8.0_f64.sqrt()),
        ("!in_disc(x, y, 2) && x == y && y >= 0", "-x", -std::f64::consts::SQRT_2),
        ("in_disc(x, y, 1) || 0 in s", "x - 3 * card(s)", 1.0),
    ] {
        let text = format!(
            r#"Model(vars: {{"s": Set("0..=4"), "x": Real("-3..=3"), "y": Real("-3..=3")}}, constraints: {{"rule": "{rule}"}},
            objective: Maximize("{objective}"), settings: (optimality_gap: 1e-4))"#
        );
        let model = read(&plugin, &text, &[]);
        let is_real = model.is_real(model.objectives[0].expr);
        let report = solve(&plugin, model, Options::default());
        let value = report.progress.objectives[0];
        let value = if is_real { cell::value(value) } else { value as f64 };
        assert!(report.status == Status::Optimal && (value - optimum).abs() < 4e-4, "{rule}: {report:?}");
    }
}
