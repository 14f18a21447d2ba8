//! One constraint for all the distances between transmitters.
//!
//! Written as `x + gap <= y || y + gap <= x`, a distance only ever moves bounds. This constraint cuts the
//! band around a chosen frequency out of the middle of each neighbour's domain, so the search never tries
//! those values, and the sizes of the domains tell it which transmitter is hardest to place.

use tenon_plugin::prelude::*;

/// The widest gap whose values each get a sharp reason.
const NARROW: i64 = 16;

/// For all i < j, xs[i] and xs[j] are at least gaps[i][j] apart. gaps has a row and a column for each of xs.
#[allow(rustdoc::broken_intra_doc_links, reason = "the brackets are subscripts")]
#[derive(Args)]
pub struct Separated {
    xs: Vec<IntVar>,
    gaps: Vec<Vec<i64>>,
    /// For each variable, those that it must keep away from, and how far.
    #[state]
    neighbours: Vec<Vec<(IntVar, i64)>>,
}

impl Separated {
    /// Each pair of positions that has a gap, with the gap.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize, i64)> {
        let count = self.xs.len();
        let is_square = self.gaps.len() == count && self.gaps.iter().all(|row| row.len() == count);
        assert!(is_square, "gaps needs {count} rows of {count} numbers");
        let all = (0..count).flat_map(move |i| (i + 1..count).map(move |j| (i, j, self.gaps[i][j])));
        all.filter(|&(_, _, gap)| gap > 0)
    }

    /// If the variable at `index` is fixed, keeps its neighbours away from its value.
    fn clear_band(&self, cx: &mut impl Domains, index: usize) -> Outcome {
        let x = self.xs[index];
        let Some(value) = cx.fixed(x) else { return Ok(()) };
        for &(other, gap) in &self.neighbours[index] {
            let (low, high) = (value.saturating_sub(gap - 1), value.saturating_add(gap - 1));
            if cx.explains() && gap <= NARROW {
                (low..=high).try_for_each(|near| cx.infer(other.is_not(near), [x.is(value)]))?;
            } else {
                cx.remove_range(other, low, high)?;
            }
        }
        Ok(())
    }
}

impl Constraint for Separated {
    fn holds(&self, s: &impl Values) -> bool {
        self.pairs().all(|(i, j, gap)| (s.value(self.xs[i]) - s.value(self.xs[j])).abs() >= gap)
    }

    fn post(&mut self, cx: &mut impl Post) {
        let mut neighbours = vec![Vec::new(); self.xs.len()];
        for (i, j, gap) in self.pairs() {
            neighbours[i].push((self.xs[j], gap));
            neighbours[j].push((self.xs[i], gap));
        }
        self.neighbours = neighbours;
        for (index, &x) in self.xs.iter().enumerate() {
            cx.on_value(x, index);
        }
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let always_close = |(i, j, gap): (usize, usize, i64)| {
            self.xs[i].offset_from(self.xs[j]).is_some_and(|offset| offset.saturating_abs() < gap)
        };
        cx.fail_if(self.pairs().any(always_close))?;
        (0..self.xs.len()).try_for_each(|index| self.clear_band(cx, index))
    }

    fn demon(&mut self, cx: &mut impl Domains, index: usize, _: &Delta) -> Outcome {
        self.clear_band(cx, index)
    }
}
