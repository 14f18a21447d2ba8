//! State functions.
//!
//! The course that is in a state only where one is demanded meets all demands if any course does. So the
//! function needs no variable: each two demands are compatible, or keep apart. With many demands, one propagator
//! sees to that.

use tenon_constraints::element;
use tenon_constraints::linear::Sum;
use tenon_constraints::scheduling::states;
use tenon_constraints::scheduling::timeline::Gaps;
use tenon_plugin::{BoolVar, IntVar, Post, Read};

use super::claims::Claim;
use super::decompose::Plain;
use crate::{Extractor, Order, Posted};
use tenon_model::{LIMIT, Rows, StateId, StateUse, Window};

/// The most uses of a function whose pairs get variables.
const MAX_PAIRED: usize = 200;

/// A demand for one state.
#[derive(Clone, Copy)]
struct Demand {
    window: Window,
    during: Plain,
    state: IntVar,
    /// The state, or 0 if the transitions have no such state.
    row: IntVar,
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(super) fn has_many_pairs(&self, uses: usize) -> bool {
        uses > MAX_PAIRED || self.engine.is_large(uses)
    }

    /// Posts the propagator. `states` has the state of each use that names one.
    pub(super) fn many_states(&mut self, function: StateId, uses: &[(Window, StateUse)], states: &[IntVar]) -> Posted {
        let transitions = self.model.states[function.index()].transitions.as_ref();
        let last = transitions.map_or(LIMIT, |rows| rows.count() as i64 - 1);
        let (mut states, mut demands) = (states.iter(), Vec::new());
        for &(window, usage) in uses {
            let demand = match usage {
                StateUse::Equal(_) => {
                    let state = *states.next().expect("each such use has an operand");
                    let known = self.all([state.at_least(0), state.at_most(last)])?;
                    if !self.engine.is_true(known) {
                        let during = self.plain_window(window)?;
                        let claim = Claim::Any(vec![during.is_empty(), known.into()]).given([during.present]);
                        self.claim(BoolVar::TRUE, claim, true)?;
                    }
                    states::Demand::Equal(state)
                }
                StateUse::Within(low, high) => states::Demand::Within(low, high),
                StateUse::NoState => states::Demand::Within(1, 0),
            };
            demands.push((self.period(window), demand));
        }
        let gaps =
            transitions.map_or_else(Gaps::default, |rows| Gaps { cells: rows.cells().clone(), width: rows.width() });
        states::post(self.engine, demands, gaps);
        Ok(())
    }

    /// `states` has the state of each use that names one. If `required`, a part may be posted at once.
    pub(super) fn state_claim(
        &mut self,
        function: StateId,
        uses: &[(Window, StateUse)],
        states: &[IntVar],
        required: bool,
    ) -> Posted<Claim> {
        let transitions = self.model.states[function.index()].transitions.as_ref();
        let last = transitions.map_or(LIMIT, |rows| rows.count() as i64 - 1);
        let (mut claims, mut demands) = (Vec::new(), Vec::<Demand>::new());
        let windows = uses.iter().filter(|(_, usage)| matches!(usage, StateUse::Equal(_))).map(|(window, _)| *window);
        for (window, &state) in windows.zip(states) {
            let during = self.plain_window(window)?;
            let known = self.all([state.at_least(0), state.at_most(last)])?;
            claims.push(Claim::Any(vec![during.is_empty(), known.into()]).given([during.present]));
            if !self.engine.is_false(known) {
                let row = if transitions.is_some() { self.guarded_copy(state, known, (0, last), 0)? } else { state };
                let demand = Demand { window, during, state, row };
                for &earlier in &demands {
                    claims.extend(self.compatible(earlier, demand, transitions, required)?);
                }
                demands.push(demand);
            }
        }
        for &(window, usage) in uses {
            let (low, high) = match usage {
                StateUse::Equal(_) => continue,
                StateUse::Within(low, high) => (low, high),
                StateUse::NoState => (1, 0),
            };
            let other = self.plain_window(window)?;
            for &Demand { during, state, .. } in &demands {
                let allowed =
                    if low > high { BoolVar::FALSE } else { self.all([state.at_least(low), state.at_most(high)])? };
                let ways = [allowed.into(), during.precedes(other), other.precedes(during)];
                claims.push(unless_void(during, other, ways));
            }
        }
        Ok(Claim::All(claims))
    }

    fn plain_window(&mut self, window: Window) -> Posted<Plain> {
        let period = self.period(window);
        Ok(Plain { present: period.present, start: self.plain(period.from)?, end: self.plain(period.to)? })
    }

    /// Two demands are for one state, or apart by the transition time. `None` if that is already seen to.
    fn compatible(
        &mut self,
        a: Demand,
        b: Demand,
        transitions: Option<&Rows>,
        required: bool,
    ) -> Posted<Option<Claim>> {
        let same = Sum::difference(a.state, b.state).equal_atom(self.engine);
        if same.is_some_and(|same| self.engine.is_true(same)) {
            return Ok(None);
        }
        let gaps = [self.transition(transitions, a.row, b.row)?, self.transition(transitions, b.row, a.row)?];
        // Two intervals that surely conflict are like two tasks of a machine, and the search should know.
        if let (Window::During(x), Window::During(y), [Some(there), Some(back)]) =
            (a.window, b.window, gaps.map(|gap| self.engine.fixed(gap)))
            && (required && x != y && same.is_some_and(|same| self.engine.is_false(same)))
            && [x, y].iter().all(|&id| self.engine.min(self.interval(id).length) > 0)
        {
            let intervals = [self.interval(x), self.interval(y)];
            let first = self.new_order(intervals)?;
            self.time_order(intervals, first, [there, back]);
            self.mapping.orders.push(Order { intervals: [x.index(), y.index()], first });
            return Ok(None);
        }
        let (x, y) = (a.during, b.during);
        let ways = [
            Claim::Equal(a.state, b.state),
            Claim::Delayed(x.end, gaps[0], y.start),
            Claim::Delayed(y.end, gaps[1], x.start),
        ];
        Ok(Some(unless_void(x, y, ways)))
    }

    /// The time that it takes to go from one state to another.
    fn transition(&mut self, transitions: Option<&Rows>, from: IntVar, to: IntVar) -> Posted<IntVar> {
        let Some(rows) = transitions else { return Ok(0.into()) };
        let mut cell = Sum { terms: vec![(rows.width() as i128, from), (1, to)], constant: 0 };
        cell.normalise(self.engine);
        let cell = self.sum_var(None, cell)?;
        if let Some(cell) = self.engine.fixed(cell) {
            return Ok(rows.cells()[cell as usize].into());
        }
        let times: Vec<_> = rows.cells().iter().map(|&time| IntVar::constant(time)).collect();
        let time = self.engine.new_var(0, rows.cells().iter().copied().max().unwrap_or(0));
        element::post(self.engine, time, cell, &times)?;
        Ok(time)
    }
}

/// One of the two has no moment, or one of `ways` holds.
fn unless_void(a: Plain, b: Plain, ways: [Claim; 3]) -> Claim {
    Claim::Any([(!a.present).into(), (!b.present).into(), a.is_empty(), b.is_empty()].into_iter().chain(ways).collect())
}
