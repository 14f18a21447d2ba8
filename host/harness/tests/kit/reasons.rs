//! The reasons that the solver finds for a propagator that gives none.

use tenon_plugin::prelude::*;

use crate::support::{assert_correct, audited, kit, read, root};

/// No three neighbours are all `value`. It counts its runs in reversible state, which a replay must not disturb.
#[derive(Args)]
struct NoTriple {
    xs: Vec<IntVar>,
    value: i64,
    #[state]
    runs: Rev<i64>,
}

impl Constraint for NoTriple {
    fn holds(&self, s: &impl Values) -> bool {
        self.xs.windows(3).all(|three| three.iter().any(|&x| s.value(x) != self.value))
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.runs = cx.new_rev(0);
        cx.when_domain(self.vars());
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.set(self.runs, cx.get(self.runs) + 1);
        for three in self.xs.windows(3) {
            match Vec::from_iter(three.iter().filter(|&&x| cx.fixed(x) != Some(self.value)))[..] {
                [] => cx.fail()?,
                [&last] => cx.remove_value(last, self.value)?,
                _ => {}
            }
        }
        Ok(())
    }
}

/// Each task that is present starts after the one before it, if that is present.
#[derive(Args)]
struct InLine {
    tasks: Vec<Interval>,
}

impl Constraint for InLine {
    fn holds(&self, s: &impl Values) -> bool {
        self.tasks.windows(2).all(|pair| s.span(pair[0]).zip(s.span(pair[1])).is_none_or(|(a, b)| a.0 < b.0))
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        for pair in self.tasks.windows(2) {
            if cx.is_present(pair[0]) {
                cx.set_min(pair[1].start, cx.min(pair[0].start) + 1)?;
            }
        }
        Ok(())
    }
}

#[test]
fn the_reasons_that_are_found_imply_their_deductions() {
    assert_correct(&kit![NoTriple, InLine]);
    let vars = "a: 0..=2; b: {-1, 1, 3}; c: 0..=2; d: 0..=1; e: 0..=2; f: 1..=2; g: 0..=1";
    for rules in [
        "no_triple([a, b, c, d, e, f], 1); no_triple([f, a, c, e, a], 2)",
        "g == 1 <=> no_triple([a, b, c, d, e, f], 1); a + c + e >= 3",
    ] {
        assert!(audited(&kit![NoTriple], vars, rules) > 0);
    }
}

#[test]
fn a_deduction_is_blamed_only_on_what_it_needs() {
    let plugin = kit![NoTriple];
    let text = r#"Model(vars: {"x[i in 0..<12]": Int("0..=3")}, constraints: {"c": "no_triple(x, 1)"})"#;
    let (mut engine, mapping) = root(&plugin, &read(&plugin, text, &[]), false).unwrap();
    let x = &mapping.vars;
    [x[0].is(2), x[5].is(1), x[11].at_most(2), x[9].is(1), x[6].is(1)]
        .into_iter()
        .for_each(|it| engine.decide(it).unwrap());
    assert_eq!(engine.blame(Some(x[4].is_not(1))).unwrap(), [x[6].is(1), x[5].is(1)]);
}
