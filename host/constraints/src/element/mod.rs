//! `result == items[index]`, with positions from 0.

mod constant;
mod ranked;

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Slopes;

use crate::equal::{apart, unify};
use crate::support::{ones, window};

/// A list of constants is domain consistent. Otherwise the index is, and the result's bounds are.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, result: IntVar, index: IntVar, items: &[IntVar]) -> Outcome {
    post_as(engine, result, index, items, true)
}

/// As [`post`]. Unless `holes_matter`, the result of a list of constants only has its bounds narrowed.
pub fn post_as<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    result: IntVar,
    index: IntVar,
    items: &[IntVar],
    holes_matter: bool,
) -> Outcome {
    engine.state(BoolVar::TRUE, || Statement::Element { result, index, items: items.into() });
    engine.expect_holes(index, items.len());
    engine.set_range(index, 0, items.len() as i64 - 1)?;
    let constants = engine.values(index).map(|position| Some((engine.fixed(items[position as usize])?, position)));
    let Some(mut entries) = constants.collect::<Option<Vec<_>>>() else {
        engine.post(Element {
            result,
            index,
            items: items.into(),
            is_large: engine.is_large(items.len()),
            supports: Default::default(),
        });
        return Ok(());
    };
    entries.sort_unstable();
    let is_plain =
        !result.shares_variable(index) && [result, index].iter().all(|&x| engine.presence(x) == BoolVar::TRUE);
    // Two values leave no room for a hole.
    if is_plain && (!holes_matter || engine.max(result) - engine.min(result) < 2) {
        engine.post(ranked::RankedElement { result, index, entries, gone: Default::default() });
        return Ok(());
    }
    engine.set_values(result, entries.iter().map(|entry| entry.0))?;
    engine.post(constant::ConstantElement::new(result, index, &entries));
    Ok(())
}

#[derive(Scope)]
struct Element {
    result: IntVar,
    index: IntVar,
    items: Box<[IntVar]>,
    /// Whether demons see to single items, so that a call is only needed when a support is lost.
    is_large: bool,
    /// The positions of the lowest and of the highest item.
    #[state]
    supports: [Rev<i64>; 2],
}

/// The view for the lower bound (token 0) or the upper bound (token 1).
fn facing(x: IntVar, token: u32) -> IntVar {
    if token == 0 { x } else { -x }
}

impl Constraint for Element {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.items[s.value(self.index) as usize]) == s.value(self.result)
    }

    fn post(&mut self, cx: &mut impl Post) {
        if !self.is_large {
            return cx.when_domain(self.vars());
        }
        cx.when_domain([self.result]);
        self.items.iter().chain([&self.index]).enumerate().for_each(|(tag, &x)| cx.on_domain(x, tag));
        self.supports = [(); 2].map(|()| cx.new_rev(0));
    }

    fn demon(&mut self, cx: &mut impl Domains, tag: usize, _: &Delta) -> Outcome {
        if let Some(reason) = self.items.get(tag).and_then(|&item| apart(cx, item, self.result)) {
            cx.infer(self.index.is_not(tag as i64), reason)?;
        }
        let is_lost = |&support: &Rev<i64>| cx.get(support) == tag as i64 || !cx.contains(self.index, cx.get(support));
        if cx.is_fixed(self.index) || self.supports.iter().any(is_lost) {
            cx.push();
        }
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let mut lows = [i64::MAX; 2];
        let positions = if cx.is_fixed(self.index) { 0..0 } else { cx.min(self.index)..cx.max(self.index) + 1 };
        for first in positions.step_by(64) {
            for position in ones(window(cx, self.index, first)).map(|at| first + at as i64) {
                let item = self.items[position as usize];
                match apart(cx, item, self.result) {
                    Some(reason) => cx.infer(self.index.is_not(position), reason)?,
                    None => lows = [lows[0].min(cx.min(item)), lows[1].min(cx.min(-item))],
                }
            }
        }
        if let Some(position) = cx.fixed(self.index) {
            return unify(cx, self.index.is(position), self.items[position as usize], self.result);
        }
        for token in if self.is_large { 0..2 } else { 0..0 } {
            let supports = |&at: &i64| cx.min(facing(self.items[at as usize], token)) <= lows[token as usize];
            let last = cx.values(-self.index).map(|at| -at).find(supports);
            cx.set(self.supports[token as usize], last.unwrap_or(-1));
        }
        (0..2).try_for_each(|token| cx.infer_lazily(facing(self.result, token).at_least(lows[token as usize]), token))
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let bound = atom.as_min_of(facing(self.result, token)).unwrap_or(i64::MAX);
        for (position, &item) in (0..).zip(&self.items) {
            let item = facing(item, token);
            let is_fact = item.offset() + past.root_low(item.side()) >= bound;
            if !is_fact {
                why.push(if past.contains(self.index, position) {
                    item.at_least(bound)
                } else {
                    self.index.is_not(position)
                });
            }
        }
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        if let Some(position) = cx.fixed(self.index) {
            return slopes
                .balance(&[(1, self.items[position as usize]), (-1, self.result)], &[self.index.is(position)]);
        }
        for token in 0..2 {
            if slopes.wants(facing(self.result, token), self.items.len()) {
                let items = cx.values(self.index).map(|position| facing(self.items[position as usize], token));
                let mut why = Reason::default();
                why.push_domain(cx, self.index);
                slopes.after_one(facing(self.result, token), items, why.0);
            }
        }
    }
}
