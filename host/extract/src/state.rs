//! A solution in the engine's terms.

use rustc_hash::FxHashMap;
use tenon_model::check::Evaluation;
use tenon_model::{Expr, LIMIT};
use tenon_plugin::raw::{self, Holes};
use tenon_plugin::{IntVar, Read};

use crate::Extractor;
use crate::mapping::Mapping;

/// The lower bound of each side of an engine at a solution, for the variables that all engines number alike.
#[derive(Clone)]
pub struct State(pub Box<[i64]>);

impl State {
    /// The state at a solution that no engine found. A variable that a constraint made for itself is
    /// [unknown](State::knows). `root` is any engine with this mapping.
    pub fn new(mapping: &Mapping, root: &impl Read, values: &Evaluation) -> Self {
        let (mut this, solution) = (Self(vec![-LIMIT; 2 * mapping.common_vars as usize].into()), values.solution);
        // Constants are views of the first variable.
        this.0[..2].fill(0);
        mapping.vars.iter().zip(&solution.values).for_each(|(&x, &value)| this.set(x, value));
        for (index, a) in mapping.intervals.iter().enumerate() {
            match solution.intervals.get(index) {
                Some(Some(p)) => {
                    let numbers = [(a.start, p.start), (a.end, p.end), (a.length, p.end - p.start), (a.size, p.size)];
                    numbers.into_iter().chain([(a.present.as_int(), 1)]).for_each(|(x, value)| this.set(x, value));
                }
                Some(None) => this.set(a.present.as_int(), 0),
                None => {}
            }
        }
        for ((ids, sequence), order) in mapping.sequences.iter().zip(&solution.sequences) {
            let (places, count): (FxHashMap<_, _>, _) = (order.iter().zip(0..).collect(), order.len() as i64);
            this.set(sequence.count, count);
            for (member, &place) in sequence.members.iter().zip(ids).filter_map(|(a, id)| Some((a, places.get(id)?))) {
                this.set(member.ranks[0], place);
                this.set(member.ranks[1], count - 1 - place);
            }
        }
        for &(expr, x) in &mapping.derived {
            values.number(expr).into_iter().for_each(|value| this.set(x, value));
        }
        // Those of fixtures and of absent intervals are left.
        let times = mapping.intervals.iter().flat_map(|a| [a.start, a.end, a.length, a.size]);
        let ranks = mapping.sequences.iter().flat_map(|sequence| sequence.1.members.iter()).flat_map(|a| a.ranks);
        times.chain(ranks).for_each(|x| this.set(x, root.min(x)));
        this
    }

    /// Gives a view a value, unless its variable has one.
    fn set(&mut self, x: IntVar, value: i64) {
        let side = x.side() as usize;
        if side < self.0.len() && value.unsigned_abs() <= LIMIT as u64 && !self.knows(x.side()) {
            (self.0[side], self.0[side ^ 1]) = (value - x.offset(), x.offset() - value);
        }
    }

    /// Whether the variable of a side has a value here.
    #[inline]
    pub fn knows(&self, side: u32) -> bool {
        let side = side as usize;
        side < self.0.len() && (self.0[side] > -LIMIT || self.0[side ^ 1] > -LIMIT)
    }
}

impl raw::Read for State {
    #[inline]
    fn low(&self, side: u32) -> i64 {
        self.0[side as usize]
    }

    fn holes(&self, _: u32) -> Holes<'_> {
        Holes::None
    }

    fn skip_sparse(&self, _: u32, value: i64) -> i64 {
        value
    }

    fn next_sparse_hole(&self, _: u32, _: i64) -> i64 {
        i64::MAX
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// For each variable that is not the model's own, an expression whose value it is, if there is one.
    pub(crate) fn derived(&self) -> Vec<(Expr, IntVar)> {
        let mut is_taken = vec![false; self.engine.var_count() as usize];
        is_taken[0] = true;
        self.mapping.vars.iter().for_each(|x| is_taken[x.side() as usize >> 1] = true);
        let view = |expr: Expr| match self.numbers.get(expr) {
            Some(number) => Some((expr, number.value)),
            None => self.literals[expr.index()].map(|literal| (expr, literal.variable.as_int())),
        };
        let views = (0..self.literals.len() as u32).map(Expr).filter_map(view);
        views.filter(|(_, x)| !std::mem::replace(&mut is_taken[x.side() as usize >> 1], true)).collect()
    }
}
