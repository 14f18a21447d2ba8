//! Where to split a box.

use tenon_constraints::real::{Column, System, Values};
use tenon_plugin::RealRange as Range;
use tenon_plugin::prelude::*;

/// A range is split down to this share of the precision before it is given up.
const FINEST: f64 = 1e-3;

/// At every so many levels the widest range is split, whatever the slopes say, so that each gets its turn.
const FAIR_EVERY: u32 = 4;

/// A range is vast if it is this much wider than its numbers near zero are large.
const VAST: f64 = 1e6;

/// The width of a range as a share of its size, or of 1.
pub fn spread(range: Range) -> f64 {
    range.width() / range.abs().low.max(1.0)
}

/// A typical number of a range: its middle, or if it is vast, one that is about as large as its smallest.
pub fn centre(range: Range) -> f64 {
    match range {
        _ if spread(range) <= VAST => range.middle(),
        Range { low: low @ 0.0.., .. } => (low + low.max(1.0)).min(f64::MAX),
        Range { high: ..=0.0, .. } => -centre(-range),
        _ => 0.0,
    }
}

/// The point at which to split a range. A vast one is split by orders of magnitude.
fn cut(range: Range) -> f64 {
    match range {
        _ if spread(range) <= VAST => range.middle(),
        Range { low: low @ 0.0.., high } => {
            (low.max(1.0).sqrt() * high.sqrt()).min(low.max(4.0).powi(2)).min(f64::MAX / 2.0)
        }
        Range { high: ..=0.0, .. } => -cut(-range),
        _ => 0.0,
    }
}

pub struct Splitter<'a> {
    system: &'a System,
    /// The rows that are in force.
    rows: &'a [usize],
    finest: f64,
    /// The ranges before any split.
    whole: &'a [Range],
    scratch: Values,
    slopes: Vec<Range>,
}

impl<'a> Splitter<'a> {
    pub fn new(system: &'a System, rows: &'a [usize], precision: f64, whole: &'a [Range]) -> Self {
        Self {
            system,
            rows,
            finest: (precision * FINEST).max(1e-14),
            whole,
            scratch: Values::default(),
            slopes: Vec::new(),
        }
    }

    /// An open atom to try before its negation, unless the box is too small. `wanted` is the column to split, if any.
    pub fn split(&mut self, cx: &impl Read, ranges: &[Range], depth: u32, wanted: Option<usize>) -> Option<Atom> {
        let (system, finest) = (self.system, self.finest);
        let atom = |place: usize| {
            let (Column::Real(x), range) = (system.columns[place], ranges[place]) else { return None };
            let is_cost = system.objective.is_some_and(|(_, cost)| cost == place);
            // The half nearer to zero comes first.
            let atom = if range.high <= 0.0 { x.at_least(cut(range)) } else { x.at_most(cut(range)) };
            (!is_cost && spread(range) > finest && !cx.is_true(atom) && !cx.is_false(atom)).then_some(atom)
        };
        if let Some(atom) = wanted.and_then(atom) {
            return Some(atom);
        }
        let blame = self.blame(ranges);
        // The relaxation can do nothing with a column that has no bound at all.
        let is_free = |&place: &usize| blame[place] > 0.0 && ranges[place] == Range::ALL;
        if let Some(atom) = (0..ranges.len()).filter(is_free).find_map(atom) {
            return Some(atom);
        }
        let is_fair = system.has_plugins && depth.is_multiple_of(2) || depth % FAIR_EVERY == FAIR_EVERY - 1;
        let share = |place: usize| spread(ranges[place]).min(VAST) / spread(self.whole[place]).clamp(finest, 1e3);
        let key = |place: usize| if is_fair { (share(place), 0.0) } else { (blame[place], share(place)) };
        let open =
            (0..ranges.len()).filter(|&place| (system.has_plugins || blame[place] > 0.0) && atom(place).is_some());
        open.rev().max_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal)).and_then(atom)
    }

    /// For each column, its share in what keeps the rows from being linear, summed over the rows that are not sure
    /// to hold. It is positive for every column of those.
    fn blame(&mut self, ranges: &[Range]) -> Vec<f64> {
        let mut blame = vec![0.0; ranges.len()];
        for row in self.rows.iter().map(|&row| &self.system.rows[row]) {
            row.evaluate(&mut self.scratch, |place| ranges[place]);
            let (result, is_total) = (self.scratch.result(), self.scratch.is_total());
            if is_total && !(!row.comparison.signs).meet(result) || result.is_empty() {
                continue;
            }
            if is_total {
                row.comparison.formula.slopes(&mut self.scratch, &mut self.slopes);
            } else {
                self.slopes = vec![Range::ALL; row.places.len()];
            }
            let over = |size: f64, place: usize| size.min(1e12) * ranges[place].width().min(1e12);
            let columns = row.places.iter().zip(&self.slopes);
            let total: f64 = columns.clone().map(|(&place, slope)| over(slope.abs().high, place)).sum();
            for (&place, slope) in columns {
                let bend = over(slope.width() + 1e-9 * slope.abs().high.min(1e12), place);
                blame[place] += bend / total.max(f64::MIN_POSITIVE) + f64::MIN_POSITIVE;
            }
        }
        blame
    }
}
