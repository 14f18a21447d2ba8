//! No two variables take the same value.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

/// The value of each fixed variable leaves the others.
pub fn post_values<const LEARN: bool>(engine: &mut Engine<LEARN>, guard: BoolVar, xs: Vec<IntVar>) -> Outcome {
    let mut sorted = xs.clone();
    sorted.sort_unstable();
    if sorted.windows(2).any(|pair| pair[0] == pair[1]) {
        return crate::logic::post_clause(engine, [(!guard).atom()]);
    }
    engine.post_if(guard, DistinctValues { xs });
    Ok(())
}

/// The propagator of [`post_values`].
#[derive(Scope)]
pub struct DistinctValues {
    /// The variables.
    pub xs: Vec<IntVar>,
}

impl DistinctValues {
    #[inline]
    fn spread(&self, cx: &mut impl Domains, fixed: usize) -> Outcome {
        let (x, value) = (self.xs[fixed], cx.min(self.xs[fixed]));
        let mut others = self.xs[..fixed].iter().chain(&self.xs[fixed + 1..]);
        others.try_for_each(|other| cx.infer(other.is_not(value), [x.is(value)]))
    }
}

fn has_repeats(values: impl Iterator<Item = i64>) -> bool {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values.windows(2).any(|pair| pair[0] == pair[1])
}

impl Constraint for DistinctValues {
    fn holds(&self, s: &impl Values) -> bool {
        !has_repeats(self.xs.iter().map(|&x| s.value(x)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.xs.iter().enumerate().for_each(|(index, &x)| cx.on_value(x, index));
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        (0..self.xs.len())
            .try_for_each(|index| if cx.is_fixed(self.xs[index]) { self.spread(cx, index) } else { Ok(()) })
    }

    fn demon(&mut self, cx: &mut impl Domains, index: usize, _: &Delta) -> Outcome {
        self.spread(cx, index)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        has_repeats(self.xs.iter().filter_map(|&x| cx.fixed(x)))
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_value(self.vars());
    }
}
