//! From an engine's statements to columns and rows. Whatever is left out only makes the relaxation weaker.

mod encodings;
mod functions;
mod globals;
mod resources;
mod routes;
mod simplify;

use std::collections::BTreeMap;

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;

use crate::column::{Column, Linear, View};
use crate::cuts::Structure;
use crate::row::{Role, Row};
use encodings::Encoding;

/// The most terms in all rows, and the most columns. Statements beyond them are left out.
const MAX_TERMS: usize = 3_000_000;
const MAX_COLUMNS: usize = 300_000;

/// A conditional row is left out if its guard would need a larger factor than this times its largest.
const MAX_BIG_M: i128 = 1_000_000;

/// `cost == unit * Σ factors[column] * column + constant`
pub struct Objective {
    pub cost: IntVar,
    pub factors: Vec<i64>,
    pub unit: i128,
    pub constant: i128,
}

/// A relaxation before its first solve.
pub struct Formulation {
    pub columns: Vec<Column>,
    pub bounds: Vec<[i64; 2]>,
    pub rows: Vec<Row>,
    pub objective: Option<Objective>,
    pub structures: Vec<Structure>,
}

struct Builder<'a> {
    engine: &'a Engine<true>,
    columns: Vec<Column>,
    bounds: Vec<[i64; 2]>,
    /// For each variable, the column of its value.
    numbers: Vec<Option<View>>,
    /// The columns for atoms, by the number of their variable.
    encodings: BTreeMap<u32, Encoding>,
    rows: Vec<Row>,
    /// Columns with the sums that they equal, which imply their bounds.
    definitions: Vec<(u32, Linear)>,
    /// For each variable `x`, the sums that are `max(0, x - k)`, each with its `k`.
    hinges: BTreeMap<u32, Vec<(i128, Linear)>>,
    structures: Vec<Structure>,
    /// The columns that structures refer to.
    pinned: Vec<u32>,
    terms: usize,
}

/// The relaxation of the statements, within the domains at the engine's root.
pub fn formulate(engine: &Engine<true>, statements: &[Statement], cost: Option<IntVar>) -> Formulation {
    let mut builder = Builder {
        engine,
        columns: Vec::new(),
        bounds: Vec::new(),
        numbers: vec![None; engine.var_count() as usize],
        encodings: BTreeMap::new(),
        rows: Vec::new(),
        definitions: Vec::new(),
        hinges: BTreeMap::new(),
        structures: Vec::new(),
        pinned: Vec::new(),
        terms: 0,
    };
    let cost = cost.filter(|&cost| builder.exist([cost])).map(|cost| (cost, builder.number(cost)));
    // What is dear or weak comes later, when it is known which variables are encoded and how much room is left.
    for stage in 0..3 {
        for statement in statements.iter().filter(|statement| stage_of(statement) == stage) {
            if builder.has_room(0) && !engine.control.is_stopped() {
                builder.relax(statement, statements);
            }
        }
    }
    builder.makespans(statements, cost.map(|cost| cost.0));
    builder.join_hinges();
    builder.link_encodings();
    builder.simplify(cost)
}

fn stage_of(statement: &Statement) -> u8 {
    match statement {
        Statement::Linear { guard, .. } if *guard != BoolVar::TRUE => 2,
        Statement::Clause(atoms) if atoms.len() == 2 => 2,
        Statement::AllDifferent { .. } | Statement::Table { .. } | Statement::Inverse(_) => 1,
        _ => 0,
    }
}

/// The variable behind a view.
fn base(x: IntVar) -> IntVar {
    IntVar::from_parts(x.side() & !1, 0)
}

impl Builder<'_> {
    fn relax(&mut self, statement: &Statement, all: &[Statement]) {
        let var = |atom: &Atom| IntVar::from_parts(atom.side(), 0);
        match *statement {
            Statement::Linear { guard, ref terms, constant, is_equal }
                if !self.engine.is_false(guard) && self.exist(terms.iter().map(|term| term.1)) =>
            {
                let mut sum = self.linear(terms.iter().copied());
                sum.add_product(constant, 1);
                self.conditional(guard.atom(), sum, is_equal);
            }
            Statement::Clause(ref atoms)
                if self.exist(atoms.iter().map(var)) && !atoms.iter().any(|&atom| self.engine.is_true(atom)) =>
            {
                let sum = Linear::of(atoms.iter().map(|&atom| (-1, self.truth(atom)))).plus(1, View::ONE);
                self.push(sum, false, if atoms.len() > 2 { Role::Core } else { Role::Lazy });
            }
            Statement::Twin(boolean, atom) if self.exist([var(&atom)]) => {
                let (boolean, truth) = (self.number(boolean.as_int()), self.truth(atom));
                self.define(boolean, Linear::of([(1, truth)]));
            }
            Statement::Element { result, index, ref items }
                if self.exist([result, index]) && self.exist(items.iter().copied()) =>
            {
                self.element(result, index, items);
            }
            Statement::Maximum { result, ref items } if self.exist([result]) && self.exist(items.iter().copied()) => {
                self.maximum(result, items);
            }
            Statement::Absolute { result, x } if self.exist([result, x]) => self.absolute(result, x),
            Statement::Product { result, x, y } if self.exist([result, x, y]) => self.product(result, x, y),
            Statement::Power { result, x, exponent } if self.exist([result, x, exponent]) => {
                self.power(result, x, exponent)
            }
            Statement::Quotient { result, x, y } if self.exist([result, x, y]) => self.quotient(result, x, y),
            Statement::AllDifferent { ref xs, except } if self.exist(xs.iter().copied()) => {
                self.all_different(xs, except)
            }
            Statement::Table { ref xs, ref cells } if self.exist(xs.iter().copied()) => self.table(xs, cells),
            Statement::Inverse(ref lists) if self.exist(lists.iter().flatten().copied()) => self.inverse(lists),
            Statement::Routes { ref next, nodes } if self.exist(next.iter().copied()) => self.routes(next, nodes, all),
            Statement::Alternative { whole, ref options } => self.alternative(whole, options),
            Statement::Resource { ref users, capacity } if self.exist([capacity]) => self.resource(users, capacity),
            _ => {}
        }
    }

    /// Whether the variables have values in every solution. The bounds of an optional one say nothing if it is absent.
    fn exist(&self, xs: impl IntoIterator<Item = IntVar>) -> bool {
        xs.into_iter().all(|x| self.engine.is_true(self.engine.presence(x)))
    }

    fn has_room(&self, columns: usize) -> bool {
        self.terms < MAX_TERMS && self.columns.len().saturating_add(columns) < MAX_COLUMNS
    }

    fn range(&self, x: IntVar) -> [i128; 2] {
        [self.engine.min(x).into(), self.engine.max(x).into()]
    }

    fn new_column(&mut self, column: Column) -> View {
        self.columns.push(column);
        self.bounds.push(column.bounds(self.engine));
        View::of(self.columns.len() as u32 - 1)
    }

    /// The value of a variable that exists.
    fn number(&mut self, x: IntVar) -> View {
        if let Some(value) = self.engine.fixed(x) {
            return View::constant(value);
        }
        let (own, var) = (base(x), x.side() as usize >> 1);
        let view = self.numbers[var].unwrap_or_else(|| {
            let (min, max) = (self.engine.min(own), self.engine.max(own));
            let origin = if max - min < 1 << 31 { min } else { 0.clamp(min, max) };
            View { offset: origin, ..self.new_column(Column::Number(own - origin)) }
        });
        self.numbers[var] = Some(view);
        if x.side() & 1 == 0 { View { offset: view.offset + x.offset(), ..view } } else { view.from(x.offset()) }
    }

    fn linear(&mut self, terms: impl IntoIterator<Item = (i128, IntVar)>) -> Linear {
        Linear::of(terms.into_iter().map(|(factor, x)| (factor, self.number(x))))
    }

    /// Keeps a view's column in the relaxation, so that a structure can refer to it.
    fn pin(&mut self, view: View) -> View {
        self.pinned.extend((view.sign != 0).then_some(view.column));
        view
    }

    /// `sum <= 0`, or `sum == 0`.
    fn push(&mut self, sum: Linear, is_equal: bool, role: Role) {
        self.terms += sum.terms.len();
        self.rows.extend(Row::new(sum, is_equal, role, &self.bounds));
    }

    fn at_most(&mut self, sum: Linear) {
        self.push(sum, false, Role::Lazy);
    }

    /// While `guard` is true, `sum <= 0` or `sum == 0`. While it is false, the sum may be as large as its bounds allow.
    fn conditional(&mut self, guard: Atom, mut sum: Linear, is_equal: bool) {
        sum.merge();
        if self.engine.is_true(guard) {
            let role = if is_equal || sum.terms.len() > 2 { Role::Core } else { Role::Lazy };
            return self.push(sum, is_equal, role);
        }
        let largest = sum.terms.iter().map(|term| term.1.abs()).max().unwrap_or(1);
        for sum in is_equal.then(|| sum.negated()).into_iter().chain([sum]) {
            if let Some(excess) =
                sum.highest(&self.bounds).filter(|&excess| excess > 0 && excess / MAX_BIG_M <= largest)
            {
                let unless = self.truth(!guard);
                self.at_most(sum.plus(-excess, unless));
            }
        }
    }

    /// `view == sum`, where the bounds of the sum's columns imply those of the view.
    fn define(&mut self, view: View, mut sum: Linear) {
        sum.merge();
        if view.sign == 0 || sum.terms.iter().any(|term| term.0 == view.column) {
            return self.push(sum.plus(-1, view), true, Role::Core);
        }
        self.terms += sum.terms.len();
        sum.add_product(-1, view.offset.into());
        self.definitions.push((view.column, if view.sign > 0 { sum } else { sum.negated() }));
    }
}
