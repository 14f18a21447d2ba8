//! The constraints on intervals as claims, for when they are guarded or negated.

use tenon_constraints::linear::Sum;
use tenon_plugin::{BoolVar, IntVar, Interval};

use super::claims::Claim;
use crate::{Extractor, Posted};
use tenon_model::{IntSet, IntervalId, Point};

/// An interval with ordinary variables for its times.
#[derive(Clone, Copy)]
pub struct Plain {
    pub present: BoolVar,
    pub start: IntVar,
    pub end: IntVar,
}

impl Plain {
    fn coincides(self, other: Self) -> Claim {
        Claim::All(vec![Claim::Equal(self.start, other.start), Claim::Equal(self.end, other.end)])
    }

    pub fn is_empty(self) -> Claim {
        Claim::less_equal(self.end, self.start)
    }

    pub fn precedes(self, other: Self) -> Claim {
        Claim::less_equal(self.end, other.start)
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn plain_interval(&mut self, Interval { present, start, end, .. }: Interval) -> Posted<Plain> {
        Ok(Plain { present, start: self.plain(start)?, end: self.plain(end)? })
    }

    fn plain_intervals(&mut self, ids: &[IntervalId]) -> Posted<Vec<Plain>> {
        self.intervals(ids).into_iter().map(|a| self.plain_interval(a)).collect()
    }

    pub(super) fn precedence_claim(
        &mut self,
        ends: [(Point, IntervalId); 2],
        delay: IntVar,
        exact: bool,
    ) -> Posted<Claim> {
        let [(a, from), (b, to)] = ends.map(|end| self.time(end));
        let (from, to) = (self.plain(from)?, self.plain(to)?);
        let mut bounds = vec![Claim::Delayed(from, delay, to)];
        bounds.extend(exact.then_some(Claim::Delayed(to, -delay, from)));
        Ok(Claim::All(bounds).given([a, b]))
    }

    pub(super) fn alternative_claim(&mut self, whole: IntervalId, options: &[IntervalId]) -> Posted<Claim> {
        let (whole, options) = (self.plain_interval(self.interval(whole))?, self.plain_intervals(options)?);
        let excess = Sum::of(options.iter().map(|option| option.present.as_int()), whole.present.as_int());
        let mut claims = vec![Claim::AtMost(excess.clone()), Claim::AtMost(excess.negated())];
        claims.extend(options.iter().map(|option| option.coincides(whole).given([option.present])));
        Ok(Claim::All(claims))
    }

    pub(super) fn span_claim(&mut self, whole: IntervalId, parts: &[IntervalId]) -> Posted<Claim> {
        let (whole, parts) = (self.plain_interval(self.interval(whole))?, self.plain_intervals(parts)?);
        let mut claims: Vec<_> = parts.iter().map(|part| Claim::from(whole.present).given([part.present])).collect();
        for outer in [|a: &Plain| a.end, |a: &Plain| -a.start] {
            let inside = |part: &Plain| Claim::less_equal(outer(part), outer(&whole)).given([part.present]);
            let touches =
                |part: &Plain| Claim::All(vec![part.present.into(), Claim::less_equal(outer(&whole), outer(part))]);
            claims.extend(parts.iter().map(inside));
            claims.push(Claim::Any(parts.iter().map(touches).collect()).given([whole.present]));
        }
        Ok(Claim::All(claims))
    }

    pub(super) fn synchronize_claim(&mut self, leader: IntervalId, others: &[IntervalId]) -> Posted<Claim> {
        let (leader, others) = (self.plain_interval(self.interval(leader))?, self.plain_intervals(others)?);
        Ok(Claim::All(
            others.iter().map(|other| other.coincides(leader).given([leader.present, other.present])).collect(),
        ))
    }

    pub(super) fn no_overlap_claim(&mut self, intervals: &[IntervalId]) -> Posted<Claim> {
        let all = self.plain_intervals(intervals)?;
        let pairs = all.iter().enumerate().flat_map(|(count, &a)| all[..count].iter().map(move |&b| (a, b)));
        let apart =
            |(a, b): (Plain, Plain)| Claim::Any(vec![a.precedes(b), b.precedes(a)]).given([a.present, b.present]);
        Ok(Claim::All(pairs.map(apart).collect()))
    }

    /// The time is not in `times`, if it exists.
    pub(super) fn outside_claim(&mut self, (present, time): (BoolVar, IntVar), times: &IntSet) -> Posted<Claim> {
        Ok((!Claim::In(self.plain(time)?, times.clone())).given([present]))
    }

    pub(super) fn breaks_claim(&mut self, interval: IntervalId, times: &IntSet) -> Posted<Claim> {
        let a = self.plain_interval(self.interval(interval))?;
        let avoids = |&(first, last): &(i64, i64)| {
            Claim::Any(vec![Claim::Is(a.end.at_most(first)), Claim::Is(a.start.at_least(last + 1))])
        };
        Ok(Claim::Any(vec![a.is_empty(), Claim::All(times.ranges().iter().map(avoids).collect())]).given([a.present]))
    }
}
