//! A constraint over a list, with work that is done only once.

use tenon_plugin::prelude::*;

/// y is any position of a minimum of xs, counted from 0.
#[derive(Args)]
pub struct ArgMin {
    pub y: IntVar,
    pub xs: Vec<IntVar>,
}

impl Constraint for ArgMin {
    fn holds(&self, s: &impl Values) -> bool {
        let chosen = usize::try_from(s.value(self.y)).ok().and_then(|position| self.xs.get(position));
        chosen.is_some_and(|&chosen| self.xs.iter().all(|&x| s.value(chosen) <= s.value(x)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain([self.y]);
        cx.when_range(self.xs.iter().copied());
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        // `x + 1` is never a minimum beside `x`. Sorting puts such views together, lowest first.
        let mut candidates = self.xs.clone();
        candidates.sort_unstable();
        candidates.dedup_by(|x, lowest| x.offset_from(*lowest).is_some());
        let positions = (0..).zip(&self.xs).filter(|(_, x)| candidates.binary_search(x).is_ok());
        cx.set_values(self.y, positions.map(|(position, _)| position))?;
        self.propagate(cx)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let at = |position: i64| self.xs[position as usize];

        // The minimum is at most the lowest upper bound.
        let ceiling = self.xs.iter().map(|&x| cx.max(x)).fold(i64::MAX, i64::min);
        cx.retain(self.y, |cx, position| cx.min(at(position)) <= ceiling)?;
        if let Some(position) = cx.fixed(self.y) {
            cx.set_max(at(position), ceiling)?;
        }

        // It is at least the lowest lower bound at a position that is still possible.
        let floor = cx.values(self.y).map(|position| cx.min(at(position))).fold(i64::MAX, i64::min);
        self.xs.iter().try_for_each(|&x| cx.set_min(x, floor))
    }
}
