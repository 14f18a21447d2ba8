//! Dictionary order, domain consistent in linear time.
//!
//! Only the first position that can still decide the order is pruned: `x <= y` there, and `x < y` if the
//! rest would put the lists the wrong way round. A reason only says that the other positions have `x >= y`.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::linear::{self, Sum};
use crate::logic::post_clause;

/// `xs` comes before `ys`, or equals it unless `strict`. A proper prefix comes first.
pub fn post<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    guard: BoolVar,
    xs: &[IntVar],
    ys: &[IntVar],
    strict: bool,
) -> Outcome {
    let mut strict = if xs.len() == ys.len() { strict } else { xs.len() > ys.len() };
    let mut pairs = Vec::new();
    for (&x, &y) in xs.iter().zip(ys).filter(|(x, y)| x != y) {
        // Shifts of one variable decide the order, as different lengths do.
        if x.side() == y.side() {
            strict = x.offset() > y.offset();
            break;
        }
        pairs.push((x, y));
    }
    let Some(&(x, y)) = pairs.first() else {
        return if strict { post_clause(engine, [(!guard).atom()]) } else { Ok(()) };
    };
    linear::post_at_most(engine, guard, Sum::difference(x, y).plus((strict && pairs.len() == 1).into()))?;
    if pairs.len() > 1 {
        engine.post_if(guard, Lex { pairs, strict, first: Rev::default() });
    }
    Ok(())
}

#[derive(Scope)]
struct Lex {
    pairs: Vec<(IntVar, IntVar)>,
    strict: bool,
    /// The positions before this one have `x >= y`.
    #[state]
    first: Rev<usize>,
}

impl Lex {
    /// The end of the positions from `from` on that decide whether those can put the lists in order, and
    /// whether they cannot.
    fn scan(&self, cx: &impl Read, from: usize) -> (usize, bool) {
        let mut rest = self.pairs.iter().enumerate().skip(from);
        match rest.find(|(_, pair)| cx.min(pair.0) != cx.max(pair.1)) {
            Some((at, &(x, y))) => (at + 1, cx.min(x) > cx.max(y)),
            None => (self.pairs.len(), self.strict),
        }
    }

    /// Says that each of the positions has `x >= y`, or `x > y` if that is so.
    fn push_not_less(&self, cx: &impl Read, positions: std::ops::Range<usize>, why: &mut Reason) {
        for &(x, y) in &self.pairs[positions] {
            why.extend([x.at_least(cx.min(x).min(cx.max(y) + 1)), y.at_most(cx.max(y))]);
        }
    }
}

impl Constraint for Lex {
    fn holds(&self, s: &impl Values) -> bool {
        let mut values = self.pairs.iter().map(|&(x, y)| (s.value(x), s.value(y)));
        values.find(|(x, y)| x != y).map_or(!self.strict, |(x, y)| x < y)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.watch_truth(cx);
        self.first = cx.new_rev(0);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (mut end, mut is_wrong) = (0, false);
        for at in cx.get(self.first)..self.pairs.len() {
            let (x, y) = self.pairs[at];
            if end <= at + 1 {
                (end, is_wrong) = self.scan(cx, at + 1);
            }
            for (low, high) in [(x, y), (-y, -x)] {
                let min = cx.min(low);
                cx.infer_with(high.at_least(min + i64::from(is_wrong)), |cx, why| {
                    why.push(low.at_least(min));
                    self.push_not_less(cx, 0..at, why);
                    self.push_not_less(cx, at + 1..if is_wrong { end } else { at + 1 }, why);
                })?;
            }
            if cx.max(x) < cx.min(y) {
                cx.sleep();
            }
            // With a wrong rest the position stays the first, until it is in order or fails.
            if cx.min(x) != cx.max(y) || is_wrong {
                cx.set(self.first, at);
                return Ok(());
            }
        }
        Ok(())
    }

    fn violated(&self, cx: &impl Read) -> bool {
        self.scan(cx, 0).1
    }

    fn watch_truth(&self, cx: &mut impl Post) {
        cx.when_min(self.pairs.iter().map(|pair| pair.0));
        cx.when_max(self.pairs.iter().map(|pair| pair.1));
    }
}
