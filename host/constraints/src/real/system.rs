//! All comparisons of a model over one list of columns.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use tenon_engine::Engine;
use tenon_plugin::RealRange as Range;
use tenon_plugin::prelude::*;

use super::comparison::Comparison;
use super::formula::{Column, Formula, Step, Values};
use super::relaxation::Relaxation;
use crate::linear::Sum;
use tenon_math::Signs;

/// How many hints are kept.
const HINTS: usize = 3;

/// The most terms of sums of integers that join the relaxation.
const MAX_INTEGER_TERMS: usize = 200_000;

/// A comparison that holds while its guard is true.
#[derive(Clone, Debug)]
pub struct Row {
    /// The guard.
    pub guard: BoolVar,
    /// The comparison.
    pub comparison: Comparison,
    /// For each column of its formula, the position among those of the system.
    pub places: Vec<usize>,
}

impl Row {
    /// Evaluates the formula, given the range of each of the system's columns.
    pub fn evaluate(&self, values: &mut Values, range: impl Fn(usize) -> Range) {
        values.columns.clear();
        values.columns.extend(self.places.iter().map(|&place| range(place)));
        self.comparison.formula.evaluate(values, |_, _| true);
    }
}

/// The real part of a model.
#[derive(Clone, Debug, Default)]
pub struct System {
    /// The real variables, and the integer ones that comparisons use.
    pub columns: Vec<Column>,
    /// The comparisons.
    pub rows: Vec<Row>,
    /// If the last objective is real, the row that keeps its cost from being too low, and the column of that cost.
    pub objective: Option<(usize, usize)>,
    /// Whether plugins constrain real variables too.
    pub has_plugins: bool,
    /// How many of the columns, and of the rows, belong to comparisons of real numbers. The others only tighten the relaxation.
    pub own: (usize, usize),
    /// Points where the search has found local optima, latest last. The tangents there are tight for convex comparisons.
    pub hints: RefCell<Vec<Vec<f64>>>,
    /// A value for each column, where the relaxation last had its minimum. Empty until it has had one.
    pub point: RefCell<Vec<f64>>,
    places: HashMap<Column, usize>,
    /// Sums of integers with their signs, which constraints of their own enforce.
    sums: Vec<(Sum, Signs)>,
}

impl System {
    /// The position of a column, which is added if it is new.
    pub fn place(&mut self, column: Column) -> usize {
        *self.places.entry(column).or_insert_with(|| {
            self.columns.push(column);
            self.columns.len() - 1
        })
    }

    /// Posts "`guard` implies `comparison`".
    pub fn post<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, guard: BoolVar, comparison: Comparison) {
        let places = comparison.formula.columns.iter().map(|&column| self.place(column)).collect();
        if let Some(cost) = comparison.cost {
            self.objective = Some((self.rows.len(), self.place(cost)));
        }
        self.rows.push(Row { guard, comparison: comparison.clone(), places });
        engine.post_if(guard, comparison);
    }

    /// Tells of a sum of integers that always has one of `signs`.
    pub fn note_sum(&mut self, sum: &Sum, signs: Signs) {
        self.sums.push((sum.clone(), signs));
    }

    /// Keeps a point, with a value for each column, as a hint.
    pub fn hint(&self, point: &[f64]) {
        let mut hints = self.hints.borrow_mut();
        let old = hints.len().saturating_sub(HINTS - 1);
        hints.drain(..old);
        hints.push(point.into());
    }

    /// Makes rows of the sums that share a variable with the comparisons.
    fn adopt_sums(&mut self, cx: &impl Read) {
        let shared: std::collections::HashSet<_> = self.columns.iter().map(|column| column.var().side() >> 1).collect();
        let exact = |number: i128| i64::try_from(number).ok().map(|number| Range::whole(number, number));
        let mut room = MAX_INTEGER_TERMS;
        for (mut sum, signs) in std::mem::take(&mut self.sums) {
            sum.terms.retain(|&(factor, x)| {
                sum.constant += cx.fixed(x).map_or(0, |value| factor * i128::from(value));
                !cx.is_fixed(x)
            });
            let terms =
                (0..).zip(&sum.terms).map(|(at, term)| Some((exact(term.0)?, at))).collect::<Option<Box<[_]>>>();
            let is_linked = sum.terms.iter().any(|term| shared.contains(&(term.1.side() >> 1)));
            if let (Some(terms), Some(constant)) = (terms, exact(sum.constant))
                && is_linked
                && (2..=room).contains(&terms.len())
            {
                room -= terms.len();
                let columns: Vec<_> = sum.terms.iter().map(|term| Column::Int(term.1)).collect();
                let places = columns.iter().map(|&column| self.place(column)).collect();
                let steps = (0..terms.len()).map(Step::Column).chain([Step::Sum(terms, constant)]).collect();
                let comparison = Comparison::new(Rc::new(Formula { steps, columns }), signs, true);
                self.rows.push(Row { guard: BoolVar::TRUE, comparison, places });
            }
        }
    }

    /// Posts what follows from all comparisons together.
    pub fn finish<const LEARN: bool>(mut self, engine: &mut Engine<LEARN>) -> Rc<Self> {
        self.own = (self.columns.len(), self.rows.len());
        self.adopt_sums(engine);
        let this = Rc::new(self);
        if this.columns.iter().any(|column| matches!(column, Column::Real(_))) {
            let relaxation = Relaxation::new(this.clone(), engine.control.clone());
            engine.post(relaxation);
        }
        this
    }
}
