//! All comparisons of a model over one list of columns.

use std::collections::HashMap;
use std::rc::Rc;

use tenon_engine::Engine;
use tenon_plugin::RealRange as Range;
use tenon_plugin::prelude::*;

use super::comparison::Comparison;
use super::formula::{Column, Values};
use super::relaxation::Relaxation;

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
    places: HashMap<Column, usize>,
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

    /// Posts what follows from all comparisons together.
    pub fn finish<const LEARN: bool>(self, engine: &mut Engine<LEARN>) -> Rc<Self> {
        let this = Rc::new(self);
        if this.columns.iter().any(|column| matches!(column, Column::Real(_))) {
            let relaxation = Relaxation::new(this.clone(), engine.control.clone());
            engine.post(relaxation);
        }
        this
    }
}
