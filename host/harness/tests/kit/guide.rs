//! The code of the author's guide. Each of its Rust blocks is an excerpt of this file or of the sample plugin.

use tenon_plugin::prelude::*;
use tenon_search::Status;

use crate::support::*;

/// The sum of xs is a multiple of k.
#[derive(Args)]
struct SumDivides {
    xs: Vec<IntVar>,
    k: i64,
}

impl Constraint for SumDivides {
    fn holds(&self, s: &impl Values) -> bool {
        assert!(self.k > 0, "k must be positive");
        self.xs.iter().map(|&x| i128::from(s.value(x))).sum::<i128>() % i128::from(self.k) == 0
    }
}

/// At most `limit` of xs are 0.
#[derive(Args)]
struct FewZeros {
    xs: Vec<IntVar>,
    limit: i64,
    #[state]
    zeros: Rev<i64>,
}

impl Constraint for FewZeros {
    fn holds(&self, s: &impl Values) -> bool {
        self.xs.iter().filter(|&&x| s.value(x) == 0).count() as i64 <= self.limit
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.zeros = cx.new_rev(0);
        self.xs.iter().enumerate().for_each(|(index, &x)| cx.on_value(x, index));
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.set(self.zeros, self.xs.iter().filter(|&&x| cx.fixed(x) == Some(0)).count() as i64);
        self.propagate(cx)
    }

    fn demon(&mut self, cx: &mut impl Domains, index: usize, _: &Delta) -> Outcome {
        if cx.min(self.xs[index]) == 0 {
            cx.set(self.zeros, cx.get(self.zeros) + 1);
            cx.push();
        }
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.fail_if(cx.get(self.zeros) > self.limit)?;
        if cx.get(self.zeros) == self.limit {
            for &x in &self.xs {
                if !cx.is_fixed(x) {
                    cx.remove_value(x, 0)?;
                }
            }
        }
        Ok(())
    }
}

/// x + y <= z
#[derive(Args)]
struct Fits {
    x: IntVar,
    y: IntVar,
    z: IntVar,
}

impl Constraint for Fits {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) + s.value(self.y) <= s.value(self.z)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let Self { x, y, z } = *self;
        // Eager: the atoms that imply the deduction.
        cx.infer(x.at_most(cx.max(z) - cx.min(y)), [z.at_most(cx.max(z)), y.at_least(cx.min(y))])?;
        // Lazy: `explain` gets the token 0 if a conflict comes to depend on this.
        cx.infer_lazily(z.at_least(cx.min(x) + cx.min(y)), 0)
    }

    fn explain(&self, past: &impl Read, _token: u32, atom: Atom, why: &mut Reason) {
        let needed = atom.as_min_of(self.z).expect("only this bound is lazy");
        why.push_min(past, self.y);
        why.push(self.x.at_least(needed - past.min(self.y)));
    }
}

/// Branches on the value that x has in some solution of the whole model.
#[derive(Args)]
struct LookAhead {
    x: IntVar,
}

impl Goal for LookAhead {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let found = cx.solve(Step::complete(), |solution| solution.value(self.x))?;
        Ok(found.map_or(Step::done(), |value| Step::branch(self.x.is(value))))
    }
}

#[test]
fn every_rust_block_of_the_guide_is_compiled() {
    let unindented = |text: &str| text.lines().map(|line| line.trim_start().to_owned() + "\n").collect::<String>();
    let sources = [
        include_str!("guide.rs"),
        include_str!("../../../../plugins/basics/src/lib.rs"),
        include_str!("../../../../plugins/basics/src/less_equal.rs"),
        include_str!("../../../../plugins/basics/src/demons.rs"),
        include_str!("../../../../plugins/basics/src/tariff.rs"),
        include_str!("../../../../plugins/basics/src/smallest_first.rs"),
    ];
    let sources = unindented(&sources.concat());
    let guide = unindented(include_str!("../../../../docs/plugins.md"));
    let blocks: Vec<_> = guide.split("```rust\n").skip(1).flat_map(|rest| rest.split("```").next()).collect();
    assert!(blocks.len() >= 7);
    blocks.iter().for_each(|block| assert!(sources.contains(block), "this is in no compiled file:\n{block}"));
}

#[test]
fn the_constraints_and_the_goal_of_the_guide_are_right() {
    assert_correct(&kit![SumDivides, FewZeros, Fits]);
    let report =
        solve_all(&kit![SumDivides; LookAhead], "x: 1..=9; y: 0..=1", "sum_divides([x, y], 7)", "look_ahead(x)");
    assert_eq!((report.status, values(&report)), (Status::AllSolutions, vec![vec![6, 1], vec![7, 0]]));
}

#[test]
fn less_equal_takes_at_most_twenty_lines() {
    let source = include_str!("../../../../plugins/basics/src/less_equal.rs");
    assert!(source.lines().skip_while(|line| !line.starts_with("///")).count() <= 20);
}
