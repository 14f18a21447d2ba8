//! The global constraints on numbers. Each checks the lengths and signs that the flat model promises.

use std::sync::Arc;

use tenon_model::{Expr, Global, IntSet, Node, Strength};

use super::{Args, Builtin, sets};
use crate::error::{Result, bail};
use crate::flatten::Flattener;
use crate::flatten::convert::is_symbolic;
use crate::flatten::value::Value;

pub const FUNCTIONS: &[Builtin] = &[
    ("all_different(xs) or all_different(xs, strength)", |args| match args.values {
        [list] if !list.is_set_variable() && sets::has_set_variable(list) => sets::all_different(args),
        _ => post(args, |args| all_different(args, false)),
    }),
    ("all_different_except_0(xs) or all_different_except_0(xs, strength)", |args| {
        post(args, |args| all_different(args, true))
    }),
    ("distribute(xs, values, counts)", |args| post(args, distribute)),
    ("table(xs, rows)", |args| args.flattener.table(&args.values[0], &args.values[1], true)),
    ("forbidden(xs, rows)", |args| args.flattener.table(&args.values[0], &args.values[1], false)),
    ("inverse(xs, ys)", |args| post(args, inverse)),
    ("circuit(next)", |args| post(args, |args| Ok(Global::Circuit { next: args.integers(0)? }))),
    ("subcircuit(next)", |args| post(args, |args| Ok(Global::Subcircuit { next: args.integers(0)? }))),
    ("all_min_distance(xs, distance)", |args| {
        post(args, |args| Ok(Global::AllMinDistance { xs: args.integers(0)?, distance: args.read(1, Value::as_int)? }))
    }),
    ("path_length(next, lengths, transit)", |args| post(args, path_length)),
    ("sequence(xs, values, window, low, high)", |args| post(args, sequence)),
    ("regular(xs, transitions, start, accepting)", |args| post(args, regular)),
    ("lex_less(xs, ys)", |args| lex(args, true)),
    ("lex_less_equal(xs, ys)", |args| lex(args, false)),
    ("pack(bin_of, weights, loads)", |args| post(args, pack)),
    ("value_precedence(values, xs)", |args| post(args, value_precedence)),
    ("no_overlap_2d(xs, ys, widths, heights)", |args| post(args, no_overlap_2d)),
];

impl Flattener {
    /// The condition that `global` holds, which is a constant if its operands are.
    pub(in crate::flatten) fn global(&mut self, global: Global) -> Result<Value> {
        Ok(match self.folded(Node::Global(Box::new(global)))? {
            Value::Term(expr) => Value::Condition(expr),
            constant => Value::Bool(constant.as_bool()?),
        })
    }
}

impl Args<'_> {
    fn integers(&mut self, at: usize) -> Result<Vec<Expr>> {
        self.get(at, Flattener::integers)
    }

    /// A list of numbers or of symbols, and whether it is the latter. An empty list suits the constants
    /// in the argument at `values`.
    fn operands(&mut self, at: usize, values: usize) -> Result<(Vec<Expr>, bool)> {
        let operands = self.get(at, Flattener::operands)?;
        let suits_symbols = || self.values[values].stored().is_some_and(|list| list.items.iter().any(is_symbolic));
        Ok((operands.exprs.to_vec(), operands.are_symbols || (operands.exprs.is_empty() && suits_symbols())))
    }
}

fn post(args: &mut Args, build: impl FnOnce(&mut Args) -> Result<Global>) -> Result<Value> {
    let global = build(args)?;
    args.flattener.global(global)
}

fn all_different(args: &mut Args, except_zero: bool) -> Result<Global> {
    let xs = if except_zero { args.integers(0)? } else { args.operands(0, 0)?.0 };
    let named = |name: &Value| match name.as_text().as_deref() {
        Ok("value") => Ok(Strength::Value),
        Ok("bounds") => Ok(Strength::Bounds),
        Ok("domain") => Ok(Strength::Domain),
        _ => Err(name.mismatch("'value', 'bounds' or 'domain'")),
    };
    let strength = if args.values.len() > 1 { args.read(1, named)? } else { Strength::Auto };
    Ok(Global::AllDifferent { xs, except_zero, strength })
}

fn distribute(args: &mut Args) -> Result<Global> {
    let (xs, are_symbols) = args.operands(0, 1)?;
    let values = args.get(1, |f, values| f.constant_codes(values, are_symbols))?;
    Ok(Global::Distribute { xs, counts: args.matching(2, values.len(), Flattener::integers)?, values })
}

fn inverse(args: &mut Args) -> Result<Global> {
    let xs = args.integers(0)?;
    Ok(Global::Inverse { ys: args.matching(1, xs.len(), Flattener::integers)?, xs })
}

fn path_length(args: &mut Args) -> Result<Global> {
    let (next, lengths) = (args.integers(0)?, args.integers(1)?);
    let (count, width) = (next.len(), lengths.len());
    if width < count {
        bail!("there are {width} lengths for {count} successors");
    }
    let transit = args.get(2, |f, transit| {
        let rows = f.matrix(transit)?;
        // A square matrix is what users have, though no route leaves the last positions.
        if ![count, width].contains(&rows.count()) || (rows.width() != width && rows.count() > 0) {
            bail!("expected {count} rows of {width} values, found {} rows of {}", rows.count(), rows.width());
        }
        let is_exact = (rows.count(), rows.width()) == (count, width);
        Ok(if is_exact { rows } else { tenon_model::Rows::new(count, width, &rows.cells()[..count * width]) })
    })?;
    Ok(Global::PathLength { next, lengths, transit })
}

fn sequence(args: &mut Args) -> Result<Global> {
    let (xs, are_symbols) = args.operands(0, 1)?;
    let values = Arc::unwrap_or_clone(args.get(1, |f, values| f.code_set(values, are_symbols))?);
    let window = args.read(2, |window| match window.as_int()? {
        width @ 1.. => Ok(width as usize),
        _ => Err(window.mismatch("a window of 1 or more")),
    })?;
    Ok(Global::Sequence { xs, values, window, low: args.read(3, Value::as_int)?, high: args.read(4, Value::as_int)? })
}

fn regular(args: &mut Args) -> Result<Global> {
    let operands = args.get(0, Flattener::operands)?;
    let transitions = args.get(1, |f, rows| match f.rows(rows, &[false, operands.are_symbols, false]) {
        Err(_) if operands.exprs.is_empty() => f.rows(rows, &[false, true, false]),
        rows => rows.map_err(|error| error.help("each transition is `(from, symbol, to)`")),
    })?;
    let (start, accepting) = (args.read(2, Value::as_int)?, Arc::unwrap_or_clone(args.get(3, Flattener::int_set)?));
    Ok(Global::Regular { xs: operands.exprs.to_vec(), transitions, start, accepting })
}

fn lex(args: &mut Args, strict: bool) -> Result<Value> {
    if args.values.iter().any(Value::is_set_variable) {
        return sets::lex(args, strict);
    }
    post(args, |args| Ok(Global::Lex { xs: args.integers(0)?, ys: args.integers(1)?, strict }))
}

fn pack(args: &mut Args) -> Result<Global> {
    let bin_of = args.integers(0)?;
    let weights = args.matching(1, bin_of.len(), Flattener::naturals)?;
    Ok(Global::Pack { bin_of, weights, loads: args.integers(2)? })
}

fn value_precedence(args: &mut Args) -> Result<Global> {
    let (xs, are_symbols) = args.operands(1, 0)?;
    let values = args.get(0, |f, values| match f.constant_codes(values, are_symbols)? {
        values if values.iter().copied().collect::<IntSet>().len() == values.len() as u128 => Ok(values),
        _ => bail!("the values must be distinct"),
    })?;
    Ok(Global::ValuePrecedence { values, xs })
}

fn no_overlap_2d(args: &mut Args) -> Result<Global> {
    let xs = args.integers(0)?;
    let mut list = |at| args.matching(at, xs.len(), Flattener::integers);
    Ok(Global::NoOverlap2d { ys: list(1)?, widths: list(2)?, heights: list(3)?, xs })
}
