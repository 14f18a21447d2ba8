//! From the parts of a file to the flat model.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use tenon_model::{
    Constant, Declared, Expr, INFINITY, IntSet, Label, Model, Node, Objective, Origin, PartialSolution, Relation, Rule,
    Shape, cell,
};

use super::Names;
use super::affine::{Affine, fraction};
use super::cursor::Cursor;
use super::header::Header;
use super::quantity::{self, Quantity};
use super::rounding;
use super::segments::{Bounds, Parts, Row, Token};
use crate::error::{Error, Result, bail};
use crate::limits::too_large;
use crate::number::bounded;
use crate::reals::Reals;

/// By the custom of solvers, a bound this large is no bound.
const NO_BOUND: f64 = 1e20;

struct Translator<'a> {
    cursor: &'a Cursor<'a>,
    file: Arc<str>,
    model: Model,
    /// The variables, and the defined ones so far.
    values: Vec<Option<Quantity>>,
}

pub fn translate(
    cursor: &Cursor,
    header: &Header,
    parts: &Parts,
    names: Names,
) -> Result<(Model, Option<PartialSolution>)> {
    let mut this = Translator { cursor, file: cursor.name.into(), model: Model::default(), values: Vec::new() };
    // Files of names that do not fit are left from another problem.
    let fitting = |names: Vec<String>, count| {
        let fits = names.len() == count && names.iter().collect::<FxHashSet<_>>().len() == count;
        if fits { names } else { Vec::new() }.into_iter()
    };
    let mut row_names = fitting(names.rows, header.constraints + header.logical_constraints + header.objectives);
    let mut names = fitting(names.variables, header.variables);

    for (index, bounds) in parts.bounds.iter().enumerate() {
        let origin = this.origin(names.next(), "_svar", index, 0);
        this.variable(header, origin, bounds).map_err(|error| cursor.place(error, bounds.2))?;
    }
    this.values.resize(header.variables + header.defined_variables, None);
    for (index, row) in &parts.defined_variables {
        // One node for the whole, so that each use does not copy its terms.
        let value = match this.value(row)? {
            Quantity::Exact(sum) if sum.terms.len() > 1 => {
                Quantity::Exact(Affine::of(sum.numerator(&mut this.model.exprs), sum.divisor))
            }
            real @ Quantity::Real(_) => Quantity::Real(this.node(real, row)?.0.into()),
            short => short,
        };
        if this.values[*index].replace(value).is_some() {
            return Err(cursor.place(Error::new(format!("the variable {index} is defined twice")), row.at));
        }
    }
    for (index, (row, range)) in parts.constraints.iter().zip(&parts.ranges).enumerate() {
        let (body, origin) = (this.value(row)?, this.origin(row_names.next(), "_scon", index, row.line));
        let condition = this.within(body, range).map_err(|error| cursor.place(error, range.2))?;
        this.model.rules.push(Rule { origin, condition });
    }
    for (index, row) in parts.logical_constraints.iter().enumerate() {
        let (value, origin) = (this.value(row)?, this.origin(row_names.next(), "_slogcon", index, row.line));
        let condition = value.condition(&mut this.model).map_err(|error| cursor.place(error, row.at))?;
        this.model.rules.push(Rule { origin, condition });
    }
    for (index, row) in parts.objectives.iter().enumerate() {
        let (value, origin) = (this.objective(row)?, this.origin(row_names.next(), "_sobj", index, row.line));
        let (expr, divisor) = this.node(value, row)?;
        this.model.objectives.push(Objective { origin, expr, divisor, maximize: row.maximize });
    }
    let mut values = vec![None; header.variables];
    for &(index, value) in &parts.initial {
        let is_real = matches!(this.model.declared[index].shape, Shape::Real(_));
        let value = if is_real { Some(cell::of(value)) } else { (value.fract() == 0.0).then_some(value as i64) };
        values[index] = value.filter(|&value| this.model.vars[index].contains(value));
    }
    let start = values.iter().any(Option::is_some).then(|| PartialSolution { values, ..PartialSolution::default() });
    Ok((this.model, start))
}

/// The whole numbers from `low * scale` to `high * scale`, where there are such bounds.
fn whole_range(&Bounds(low, high, _): &Bounds, scale: i64) -> Result<(Option<i64>, Option<i64>)> {
    let floor = |bound: f64| {
        let (numerator, denominator) = fraction(bound)?;
        bounded((i128::from(numerator) * i128::from(scale)).div_euclid(denominator.into()))
    };
    let low = (low > -NO_BOUND).then(|| floor(-low)).transpose()?.map(|negated| -negated);
    Ok((low, (high < NO_BOUND).then(|| floor(high)).transpose()?))
}

/// The ends of a range of real numbers, infinite where it has none.
fn real_range(&Bounds(low, high, _): &Bounds) -> (f64, f64) {
    (if low > -NO_BOUND { low } else { f64::NEG_INFINITY }, if high < NO_BOUND { high } else { f64::INFINITY })
}

impl Translator<'_> {
    /// Without a name of its own, a thing has AMPL's generic synonym.
    fn origin(&self, name: Option<String>, synonym: &str, index: usize, line: u32) -> Origin {
        let name = name.unwrap_or_else(|| format!("{synonym}[{}]", index + 1));
        let (name, indices) = name.strip_suffix(']').and_then(|rest| rest.split_once('[')).unwrap_or((&name, ""));
        Origin { label: Arc::new(Label { name: name.into(), file: self.file.clone(), line }), indices: indices.into() }
    }

    fn variable(&mut self, header: &Header, origin: Origin, bounds: &Bounds) -> Result<()> {
        let index = self.values.len();
        let is_fixed_whole = bounds.0 == bounds.1 && bounds.0.fract() == 0.0;
        if !is_fixed_whole && !header.integer.iter().any(|group| group.contains(&index)) {
            let (low, high) = real_range(bounds);
            let (var, expr) = Reals(&mut self.model).variable(Constant::rounded(low), Constant::rounded(high));
            self.model.declared.push(Declared { origin, shape: Shape::Real(var) });
            self.values.push(Some(Quantity::Real(expr.into())));
            return Ok(());
        }
        let (low, high) = whole_range(bounds, 1)?;
        // An open end is far enough out only if the other end is not as far.
        if matches!((low, high.map(|high| -high)), (Some(end), None) | (None, Some(end)) if end > INFINITY) {
            return Err(too_large());
        }
        let mut domain = IntSet::range(low.unwrap_or(-INFINITY), high.unwrap_or(INFINITY));
        if header.binary.contains(&index) {
            domain = domain.intersection(&IntSet::range(0, 1));
        }
        let var = self.model.add_var(domain);
        self.model.declared.push(Declared { origin, shape: Shape::Int(var) });
        self.values.push(Some(Quantity::Exact(Affine::of(self.model.exprs.add(Node::Var(var)), 1))));
        Ok(())
    }

    /// The value of a row as an expression, and the constant that it is to be divided by.
    fn node(&mut self, value: Quantity, row: &Row) -> Result<(Expr, i64)> {
        match value {
            Quantity::Exact(sum) => Ok((sum.numerator(&mut self.model.exprs), sum.divisor)),
            Quantity::Real(sum) => {
                Ok((Reals(&mut self.model).node(&sum).map_err(|error| self.cursor.place(error, row.at))?, 1))
            }
        }
    }

    fn reference(&self, index: usize) -> Result<Quantity> {
        let Some(value) = &self.values[index] else { bail!("the variable {index} is used before it is defined") };
        Ok(value.clone())
    }

    /// The exact value of a row, or else a real one, if its fractions have no common denominator within the limit.
    fn value(&mut self, row: &Row) -> Result<Quantity> {
        self.evaluate(row, true).or_else(|error| self.evaluate(row, false).map_err(|_| error))
    }

    /// Unlike a constraint, an objective needs a variable for its value, and it can bear rounding.
    fn objective(&mut self, row: &Row) -> Result<Quantity> {
        let value = match self.evaluate(row, true) {
            Ok(Quantity::Exact(sum)) if rounding::has_too_many_digits(&self.model, &sum) => Quantity::Exact(sum),
            Ok(value) => return Ok(value),
            Err(error) => self.evaluate(row, false).map_err(|_| error)?,
        };
        let sum = value.real();
        Ok(rounding::rounded(&self.model, &sum).map_or(Quantity::Real(sum), Quantity::Exact))
    }

    /// Read backwards, an expression has its operands before each operator, so no depth is too great.
    fn evaluate(&mut self, row: &Row, keeps_fractions: bool) -> Result<Quantity> {
        let mut stack = Vec::new();
        for &(token, at) in row.tokens.iter().rev() {
            let value = match token {
                Token::Number(value) => Quantity::number(value),
                Token::Variable(index) => self.reference(index),
                Token::Operator(code, count) => {
                    let args = stack.drain(stack.len() - count..).rev().collect();
                    quantity::apply(&mut self.model, code, args)
                }
            };
            let value = value.map_err(|error| self.cursor.place(error, at))?;
            stack.push(if keeps_fractions { value } else { value.without_fractions() });
        }
        let has_fractions = row.terms.iter().any(|term| term.1.fract() != 0.0);
        let value =
            if has_fractions && !keeps_fractions { Quantity::Real(stack.remove(0).real()) } else { stack.remove(0) };
        self.with_terms(value, row).map_err(|error| self.cursor.place(error, row.at))
    }

    /// Adds the linear terms of a row. If any part is real, none has to fit a common denominator.
    fn with_terms(&self, value: Quantity, row: &Row) -> Result<Quantity> {
        let terms = row.terms.iter().filter(|term| term.1 != 0.0);
        let terms: Vec<_> =
            terms.map(|&(index, factor)| Ok((factor, self.reference(index)?))).collect::<Result<_>>()?;
        if let Quantity::Exact(mut sum) = value.clone()
            && !terms.iter().any(|term| term.1.is_real())
        {
            for (factor, term) in terms {
                let Quantity::Exact(term) = term else { continue };
                sum = sum.plus(term.scaled(fraction(factor)?)?)?;
            }
            return Ok(Quantity::Exact(sum.reduced()));
        }
        let mut sum = value.real();
        terms.into_iter().for_each(|(factor, term)| sum.add(Constant::rounded(factor), &term.real()));
        Ok(Quantity::Real(sum))
    }

    fn within(&mut self, body: Quantity, range: &Bounds) -> Result<Expr> {
        let Quantity::Exact(body) = body else {
            return Reals(&mut self.model).within(&body.real(), &[real_range(range)]);
        };
        let (low, high) = match whole_range(range, body.divisor) {
            Err(_) if body.divisor > 1 => return self.within(Quantity::Exact(body).without_fractions(), range),
            ends => ends?,
        };
        let exprs = &mut self.model.exprs;
        let [low, high] = [low, high].map(|bound| bound.map(|bound| exprs.constant(bound)));
        let body = body.numerator(exprs);
        let node = match (low, high) {
            (None, None) => Node::Const(1),
            (Some(low), None) => Node::Compare(Relation::LessEqual, low, body),
            (None, Some(high)) => Node::Compare(Relation::LessEqual, body, high),
            (Some(low), Some(high)) if low == high => Node::Compare(Relation::Equal, body, low),
            (Some(low), Some(high)) => {
                let sides =
                    [(low, body), (body, high)].map(|(a, b)| exprs.add(Node::Compare(Relation::LessEqual, a, b)));
                Node::And(sides.into())
            }
        };
        Ok(exprs.add(node))
    }
}
