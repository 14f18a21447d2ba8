//! `result == items[index]`, with positions from 0.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Slopes;

use crate::equal::{apart, unify};

/// A list of constants is domain consistent. Otherwise the index is, and the result's bounds are.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, result: IntVar, index: IntVar, items: &[IntVar]) -> Outcome {
    engine.set_range(index, 0, items.len() as i64 - 1)?;
    let constants = engine.values(index).map(|position| Some((engine.fixed(items[position as usize])?, position)));
    let Some(mut entries) = constants.collect::<Option<Vec<_>>>() else {
        engine.post(Element { result, index, items: items.into() });
        return Ok(());
    };
    entries.sort_unstable();
    engine.set_values(result, entries.iter().map(|entry| entry.0))?;
    engine.post(ConstantElement { result, index, entries, live: Default::default() });
    Ok(())
}

#[derive(Scope)]
struct ConstantElement {
    result: IntVar,
    index: IntVar,
    /// Each value with a position that holds it, sorted.
    entries: Vec<(i64, i64)>,
    /// The entries outside this range are gone from both variables.
    #[state]
    live: [Rev<usize>; 2],
}

impl Constraint for ConstantElement {
    fn holds(&self, s: &impl Values) -> bool {
        self.entries.binary_search(&(s.value(self.result), s.value(self.index))).is_ok()
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain([self.result, self.index]);
        cx.set_idempotent();
        self.live = [cx.new_rev(0), cx.new_rev(self.entries.len())];
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (result, index) = (self.result, self.index);
        let (mut offset, mut kept) = (cx.get(self.live[0]), None);
        let entries = &self.entries[offset..cx.get(self.live[1])];
        if let Some(&(value, position)) =
            cx.fixed(index).and_then(|position| entries.iter().find(|entry| entry.1 == position))
        {
            cx.sleep();
            return cx.infer(result.is(value), [index.is(position)]);
        }
        for group in entries.chunk_by(|a, b| a.0 == b.0) {
            let value = group[0].0;
            if !cx.contains(result, value) {
                group.iter().try_for_each(|entry| cx.infer(index.is_not(entry.1), [result.is_not(value)]))?;
            } else if group.iter().any(|entry| cx.contains(index, entry.1)) {
                kept = Some((kept.map_or(offset, |(first, _)| first), offset + group.len()));
            } else {
                cx.infer(result.is_not(value), group.iter().map(|entry| index.is_not(entry.1)))?;
            }
            offset += group.len();
        }
        if let Some((first, end)) = kept {
            cx.set(self.live[0], first);
            cx.set(self.live[1], end);
        }
        Ok(())
    }
}

#[derive(Scope)]
struct Element {
    result: IntVar,
    index: IntVar,
    items: Box<[IntVar]>,
}

/// The view for the lower bound (token 0) or the upper bound (token 1).
fn facing(x: IntVar, token: u32) -> IntVar {
    if token == 0 { x } else { -x }
}

impl Constraint for Element {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.items[s.value(self.index) as usize]) == s.value(self.result)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (mut lows, mut next) = ([i64::MAX; 2], Some(cx.min(self.index)));
        while let Some(position) = next {
            let item = self.items[position as usize];
            match apart(cx, item, self.result) {
                Some(reason) => cx.infer(self.index.is_not(position), reason)?,
                None => lows = [lows[0].min(cx.min(item)), lows[1].min(cx.min(-item))],
            }
            next = cx.next_value(self.index, position);
        }
        if let Some(position) = cx.fixed(self.index) {
            return unify(cx, self.index.is(position), self.items[position as usize], self.result);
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
