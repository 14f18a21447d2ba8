//! The maximum of a list. The minimum is the maximum of the negated views.

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Slopes, Time};

use crate::linear::{self, Sum};

/// `result` is the largest of `xs`, which is not empty.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, result: IntVar, xs: &[IntVar]) -> Outcome {
    engine.state(BoolVar::TRUE, || Statement::Maximum { result, items: xs.into() });
    xs.iter().try_for_each(|&x| linear::post_at_most(engine, BoolVar::TRUE, Sum::difference(x, result)))?;
    engine.post(Reached { present: BoolVar::TRUE, result, items: xs.iter().map(|&x| (BoolVar::TRUE, x)).collect() });
    Ok(())
}

/// If `result` is present, some present item is at least as large. Each item's presence implies `present`.
#[derive(Scope)]
pub(crate) struct Reached {
    pub present: BoolVar,
    pub result: IntVar,
    pub items: Vec<(BoolVar, IntVar)>,
}

impl Reached {
    /// Why every item but `except` is absent or below `bound`.
    fn others_below(&self, cx: &impl Read, bound: i64, except: Option<usize>, why: &mut Reason) {
        for (_, &(present, x)) in self.items.iter().enumerate().filter(|&(index, _)| Some(index) != except) {
            why.push(if cx.max(x) < bound { x.at_most(bound - 1) } else { (!present).atom() });
        }
    }
}

/// The token of the result's upper bound. Any other is the position of the only item that can reach it.
const CEILING: u32 = u32::MAX;

impl Constraint for Reached {
    fn holds(&self, s: &impl Values) -> bool {
        !s.truth(self.present)
            || self.items.iter().any(|&(present, x)| s.truth(present) && s.value(x) >= s.value(self.result))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_min([self.result, self.present.as_int()]);
        cx.when_max(self.items.iter().flat_map(|&(present, x)| [present.as_int(), x]));
        cx.set_priority(if self.items.len() <= 4 { Priority::Fast } else { Priority::Normal });
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let floor = cx.min(self.result);
        let (mut ceiling, mut able, mut last) = (floor - 1, 0, 0);
        // From the back, because a search tends to fix the items from the front.
        for (index, &(present, x)) in self.items.iter().enumerate().rev() {
            if cx.max(x) >= floor && !cx.is_false(present) {
                (ceiling, able, last) = (ceiling.max(cx.max(x)), able + 1, index);
                if able > 1 && ceiling >= cx.max(self.result) {
                    return Ok(());
                }
            }
        }
        cx.infer_lazily(self.result.at_most(ceiling), CEILING)?;
        if able == 1 {
            let (present, x) = self.items[last];
            cx.infer_lazily(x.at_least(floor), last as u32)?;
            if cx.is_true(self.present) {
                cx.infer_with(present, |cx, why| {
                    why.extend([self.present.atom(), self.result.at_least(floor)]);
                    self.others_below(cx, floor, Some(last), why);
                })?;
            }
        }
        Ok(())
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let Some(&(_, x)) = self.items.get(token as usize) else {
            return self.others_below(past, atom.as_max_of(self.result).map_or(i64::MIN, |max| max + 1), None, why);
        };
        let others =
            self.items.iter().enumerate().filter(|&(index, item)| index != token as usize && !past.is_false(item.0));
        let bound = others.map(|(_, item)| past.max(item.1) + 1).chain(atom.as_min_of(x)).max().unwrap_or(i64::MAX);
        why.push(self.result.at_least(bound));
        self.others_below(past, bound, Some(token as usize), why);
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        let (absent, possible): (Vec<Time>, Vec<Time>) = self.items.iter().partition(|item| cx.is_false(item.0));
        let excuse = |&(present, _): &(BoolVar, IntVar)| (!present).atom();
        slopes.after_one(-self.result, possible.iter().map(|item| -item.1), absent.iter().map(excuse));
        let floor = cx.min(self.result);
        let mut able =
            (0..self.items.len()).filter(|&at| cx.max(self.items[at].1) >= floor && !cx.is_false(self.items[at].0));
        if let (Some(only), None) = (able.next(), able.next()) {
            // The floor of the reason is as low as the other items allow.
            let others = possible.iter().filter(|item| **item != self.items[only]);
            let mut why = Reason::default();
            let bound = others.map(|item| cx.max(item.1) + 1).max().unwrap_or(-tenon_plugin::LIMIT);
            self.others_below(cx, bound, Some(only), &mut why);
            why.push(self.result.at_least(bound));
            slopes.after_one(self.items[only].1, [self.result], why.0);
        }
    }

    fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        if cx.is_true(self.present) {
            let orders = self.items.iter().map(|&item| [(self.present, self.result), item]).collect();
            found.push(Dilemma { atoms: vec![(!self.present).atom()], orders });
        }
    }
}
