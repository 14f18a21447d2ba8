//! Rectangles that do not overlap: a choice of four relative positions for each pair, or one propagator if they are
//! many, and a redundant cumulative along each axis.

use tenon_constraints::linear::Sum;
use tenon_constraints::rectangles::{self, Extent};
use tenon_constraints::scheduling::cumulative::{self, Pulse};
use tenon_plugin::{BoolVar, IntVar, Interval, Read};

use super::pairs;
use crate::{Extractor, Posted};
use tenon_model::LIMIT;

/// The most rectangles whose pairs get variables.
const MAX_PAIRED: usize = 150;

/// The start and the size of a rectangle on each axis.
pub type Rectangle = [(IntVar, IntVar); 2];

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn rectangles(&mut self, guard: BoolVar, rectangles: &[Rectangle], positive: bool) -> Posted {
        if positive && (rectangles.len() > MAX_PAIRED || self.engine.is_large(rectangles.len())) {
            return self.many_rectangles(guard, rectangles);
        }
        let mut overlaps = vec![(!guard).atom()];
        for (a, b) in pairs(rectangles.len()) {
            // By how much one ends after the other starts.
            let excesses = [(a, b, 0), (b, a, 0), (a, b, 1), (b, a, 1)].map(|(first, second, axis)| {
                let (start, size) = rectangles[first][axis];
                Sum::of([start, size], rectangles[second][axis].0)
            });
            if !positive {
                overlaps.push(self.witness_of(excesses.map(|excess| excess.negated().plus(1)))?);
            } else if excesses.iter().all(|excess| excess.bounds(self.engine).1 > 0) {
                let ways = excesses.into_iter().map(|excess| self.witness_of([excess])).collect::<Posted<Vec<_>>>()?;
                self.engine.add_clause(ways.into_iter().chain([(!guard).atom()]))?;
            }
        }
        if !positive {
            return Ok(self.engine.add_clause(overlaps)?);
        }
        for axis in 0..2 {
            if let Some((pulses, capacity)) = self.project(guard, rectangles, axis)? {
                cumulative::post(self.engine, pulses, capacity)?;
            }
        }
        Ok(())
    }

    fn many_rectangles(&mut self, guard: BoolVar, rectangles: &[Rectangle]) -> Posted {
        let mut extent = |(start, size)| {
            Posted::Ok(Extent { start, size, end: self.sum_var(None, Sum::of([start, size], 0.into()))? })
        };
        let extents = rectangles.iter().map(|&[x, y]| Posted::Ok([extent(x)?, extent(y)?])).collect::<Posted<_>>()?;
        let projections = [self.project(guard, rectangles, 0)?, self.project(guard, rectangles, 1)?];
        Ok(rectangles::post(self.engine, guard, extents, |engine| {
            let mut projections = projections.into_iter().flatten();
            projections.try_for_each(|(pulses, capacity)| cumulative::post_unplanned(engine, pulses, capacity))
        })?)
    }

    /// At each point of an axis, the rectangles there fit in the extent of the other axis.
    fn project(
        &mut self,
        guard: BoolVar,
        rectangles: &[Rectangle],
        axis: usize,
    ) -> Posted<Option<(Vec<Pulse>, IntVar)>> {
        let end = |(start, size): (IntVar, IntVar)| self.engine.max(start) + self.engine.max(size);
        let is_proper =
            |sides: &&Rectangle| sides.iter().all(|&side| self.engine.min(side.1) >= 0 && end(side) <= LIMIT);
        let proper: Vec<_> = rectangles.iter().filter(is_proper).collect();
        let across = || proper.iter().map(|sides| sides[1 - axis]);
        let total: i128 = across().map(|side| i128::from(self.engine.max(side.1))).sum();
        let extent = across().map(end).max().zip(across().map(|side| self.engine.min(side.0)).min());
        let Some(extent) = extent.map(|(top, bottom)| top - bottom) else { return Ok(None) };
        if proper.len() < 3 || total <= extent.into() || total > LIMIT.into() {
            return Ok(None);
        }
        let mut pulses = Vec::new();
        for sides in proper {
            let (start, size) = sides[axis];
            let end = self.sum_var(None, Sum::of([start, size], 0.into()))?;
            let interval = Interval { present: BoolVar::TRUE, start, end, length: size, size };
            pulses.push(Pulse { interval, height: sides[1 - axis].1 });
        }
        // While the guard is not true, the capacity may be enough for all at once.
        let capacity = self.guarded_copy(extent.into(), guard, (extent, extent), total as i64)?;
        Ok(Some((pulses, capacity)))
    }
}
