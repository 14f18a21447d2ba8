//! A comparison of a real formula with zero.

use std::cell::RefCell;
use std::rc::Rc;

use tenon_math::Signs;
use tenon_plugin::prelude::*;

use super::formula::{Column, Formula, Values as Scratch};

/// A formula has one of some signs.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// The formula.
    pub formula: Rc<Formula>,
    /// The signs.
    pub signs: Signs,
    /// Whether it also holds where the formula is undefined, as the negation of a comparison does.
    pub if_undefined: bool,
    /// The column that is only bounded from below, by the objective. It is told of every gain, however small.
    pub(super) cost: Option<Column>,
    scratch: RefCell<Scratch>,
}

impl Comparison {
    /// The comparison if `positive`, and else its negation.
    pub fn new(formula: Rc<Formula>, signs: Signs, positive: bool) -> Self {
        let signs = if positive { signs } else { !signs };
        Self { formula, signs, if_undefined: !positive, cost: None, scratch: RefCell::default() }
    }

    /// `formula` is the objective minus `cost`, which is at most zero.
    pub fn of_cost(formula: Rc<Formula>, cost: RealVar) -> Self {
        Self { cost: Some(Column::Real(cost)), ..Self::new(formula, Signs::AT_MOST, true) }
    }

    fn evaluate(&self, cx: &impl Read, scratch: &mut Scratch) {
        scratch.columns.clear();
        scratch.columns.extend(self.formula.columns.iter().map(|column| column.range(cx)));
        self.formula.evaluate(scratch, |column, value| cx.contains(self.formula.columns[column].var(), value));
    }

    fn is_excused(&self, scratch: &Scratch) -> bool {
        self.if_undefined && !scratch.is_total()
    }

    fn contract(&self, cx: &mut impl Domains, is_eager: bool) -> Outcome {
        let (scratch, columns) = (&mut *self.scratch.borrow_mut(), &self.formula.columns);
        self.evaluate(cx, scratch);
        cx.spend(self.formula.steps.len());
        if self.is_excused(scratch) {
            return Ok(());
        }
        if scratch.is_total() && !(!self.signs).meet(scratch.result()) {
            cx.sleep();
            return Ok(());
        }
        let has = |column: usize, value| cx.contains(columns[column].var(), value);
        let is_possible =
            self.signs.meet(scratch.result()) && self.formula.contract(scratch, self.signs.closure(), has);
        cx.fail_if(!is_possible)?;
        for (&column, &range) in columns.iter().zip(&scratch.columns) {
            if is_eager || self.cost == Some(column) || column.gains_from(cx, range) {
                column.within(range).into_iter().try_for_each(|atom| cx.impose(atom))?;
            }
        }
        scratch.excluded.iter().try_for_each(|&(column, position)| cx.remove_value(columns[column].var(), position))
    }
}

impl Scope for Comparison {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.formula.columns.iter().all(|column| column.var().all_vars(test))
    }
}

impl Constraint for Comparison {
    /// Whether rounding leaves it possible. The search checks each point that it reports.
    fn holds(&self, s: &impl Values) -> bool {
        !self.violated(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        for &column in &self.formula.columns {
            if self.cost == Some(column) { cx.when_max([column.var()]) } else { cx.when_domain([column.var()]) }
        }
        cx.set_priority(Priority::Slow);
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        self.contract(cx, true)
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.contract(cx, false)
    }

    fn violated(&self, cx: &impl Read) -> bool {
        let scratch = &mut *self.scratch.borrow_mut();
        self.evaluate(cx, scratch);
        !self.is_excused(scratch) && !self.signs.meet(scratch.result())
    }
}
