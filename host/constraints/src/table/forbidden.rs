//! A value goes when its live rows are as many as the combinations of the other variables' values. The
//! reason is those variables' domains.

use std::sync::Arc;

use tenon_plugin::prelude::*;

use super::Tuples;
use super::live::Live;
use crate::support::is_narrow;

#[derive(Scope)]
pub struct Forbidden {
    live: Live,
}

impl Forbidden {
    pub fn new(xs: Vec<IntVar>, tuples: Arc<Tuples>) -> Self {
        Self { live: Live::new(xs, tuples) }
    }
}

impl Constraint for Forbidden {
    fn holds(&self, s: &impl Values) -> bool {
        !self.live.has_row(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.live.post(cx);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let live = &mut self.live;
        for column in 0..live.xs.len() {
            live.update(cx, column);
        }
        if live.is_empty(cx) {
            cx.sleep();
            return Ok(());
        }
        // The sizes are those that the rows were updated for, whatever is pruned below.
        let size = |cx: &_, column: usize| u128::from(Reversible::get(cx, live.sizes.at(column)));
        let Some(all) = (0..live.xs.len()).try_fold(1, |all: u128, column| all.checked_mul(size(cx, column))) else {
            return Ok(());
        };
        let rows = u128::from(live.count(cx));
        for (column, &x) in live.xs.iter().enumerate() {
            if all > rows * size(cx, column) {
                continue;
            }
            let combinations = (all / size(cx, column)) as u64;
            let others = || live.xs[..column].iter().chain(&live.xs[column + 1..]).copied();
            for &id in &live.ids[live.tuples.ids(column).start..cx.get(live.ends.at(column))] {
                let own: u64 = live.rows_of(cx, id as usize).map(|word| u64::from(word.1.count_ones())).sum();
                if own == combinations {
                    let atom = x.is_not(live.tuples.values[id as usize]);
                    if cx.explains() && others().all(|other| is_narrow(cx, other)) {
                        cx.infer_with(atom, |cx, why| others().for_each(|other| why.push_domain(cx, other)))?;
                    } else {
                        cx.impose(atom)?;
                    }
                }
            }
        }
        Ok(())
    }
}
