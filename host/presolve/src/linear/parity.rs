//! What the equations of a model imply modulo 2, by Gaussian elimination.
//!
//! Resolution needs exponentially many steps for a set of `xor` that elimination refutes at once. The unknowns are the
//! parities of expressions. The rules stay as they are, and only gain short consequences, so no solution is lost.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use tenon_model::{Expr, Model, Node, Operator, Relation};

use crate::structure::required;

/// The most words that the elimination may have to combine.
const BUDGET: usize = 100_000_000;

/// The most variables of a consequence that is kept.
const MAX_VARS: usize = 3;

/// The number of `vars` that are 1 is odd, or even. Each is a [`Node::Var`] within `0..=1`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parity {
    /// The variables. With none, an odd number is a contradiction.
    pub vars: Vec<Expr>,
    /// Whether the number is odd.
    pub is_odd: bool,
}

/// Whether an expression is always defined, and 0 or 1.
fn is_flag(model: &Model, expr: Expr) -> bool {
    match model.exprs[expr] {
        Node::Var(var) => model.vars[var.index()].bounds().is_some_and(|(low, high)| low >= 0 && high <= 1),
        Node::Const(value) => value == 0 || value == 1,
        Node::Compare(..) | Node::In(..) | Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Present(_) => true,
        _ => false,
    }
}

/// The unknowns and the constant whose parities add up to those of `roots`, which are defined. Also says whether that took
/// an `xor` or a remainder.
fn expand(model: &Model, roots: &[Expr], steps: &mut usize) -> (Parity, bool) {
    let (mut pending, mut parity, mut is_modular) =
        (BTreeSet::new(), Parity { vars: Vec::new(), is_odd: false }, false);
    let toggle = |pending: &mut BTreeSet<_>, expr: Expr| _ = pending.remove(&expr) || pending.insert(expr);
    roots.iter().for_each(|&root| toggle(&mut pending, root));
    // Operands come before their uses, so each node is met once.
    while let Some(expr) = pending.pop_last() {
        *steps += 1;
        match model.exprs[expr] {
            Node::Const(value) => parity.is_odd ^= value & 1 == 1,
            Node::Sum(ref terms, constant) => {
                terms.iter().filter(|term| term.0 & 1 == 1).for_each(|term| toggle(&mut pending, term.1));
                parity.is_odd ^= constant & 1 == 1;
                is_modular |=
                    terms.len() > 3 && terms.iter().filter(|term| term.0.abs() != 1).map(|term| term.0.abs()).eq([2]);
            }
            Node::Not(inner) if is_flag(model, inner) => {
                toggle(&mut pending, inner);
                parity.is_odd ^= true;
            }
            Node::Compare(relation @ (Relation::Equal | Relation::NotEqual), a, b)
                if is_flag(model, a) && is_flag(model, b) =>
            {
                [a, b].into_iter().for_each(|operand| toggle(&mut pending, operand));
                parity.is_odd ^= relation == Relation::Equal;
                is_modular = true;
            }
            Node::Binary(Operator::Mod, a, b) if matches!(model.exprs[b], Node::Const(divisor) if divisor & 1 == 0) => {
                toggle(&mut pending, a);
                is_modular = true;
            }
            _ => parity.vars.push(expr),
        }
    }
    let is_modular = is_modular && parity.vars.len() > 2;
    (parity, is_modular)
}

/// The short consequences. There are none unless at least two rules are about parity.
pub fn parities(model: &Model) -> Vec<Parity> {
    let (mut equations, mut modular, mut steps) = (Vec::new(), 0, 0);
    for (expr, node) in required(model) {
        let (mut equation, is_modular) = match *node {
            _ if steps > BUDGET / 100 => break,
            Node::Compare(Relation::Equal, a, b) => expand(model, &[a, b], &mut steps),
            Node::Compare(Relation::NotEqual, ..) | Node::Not(_) => expand(model, &[expr], &mut steps),
            _ => continue,
        };
        equation.is_odd ^= !matches!(node, Node::Compare(Relation::Equal, ..));
        modular += usize::from(is_modular);
        equations.extend((equation.vars != [expr]).then_some(equation));
    }
    let is_var = |expr: Expr| matches!(model.exprs[expr], Node::Var(_)) && is_flag(model, expr);
    let mut unknowns: Vec<_> =
        equations.iter().filter(|_| modular > 1).flat_map(|equation| &equation.vars).copied().collect();
    // The others are eliminated first.
    unknowns.sort_unstable_by_key(|&expr| (is_var(expr), expr));
    unknowns.dedup();
    let words = unknowns.len() / 64 + 1;
    if unknowns.is_empty() || equations.len().saturating_pow(2).saturating_mul(words) > BUDGET {
        return Vec::new();
    }
    let places: FxHashMap<_, _> = unknowns.iter().copied().zip(0..).collect();
    let row = |equation: &Parity| {
        let mut row = vec![0u64; words];
        let bits = equation.vars.iter().map(|expr| places[expr]).chain(equation.is_odd.then_some(unknowns.len()));
        bits.for_each(|bit: usize| row[bit / 64] |= 1 << (bit % 64));
        row
    };
    let has = |row: &[u64], bit: usize| row[bit / 64] >> (bit % 64) & 1 == 1;
    let (mut rows, mut rank): (Vec<_>, _) = (equations.iter().map(row).collect(), 0);
    for bit in 0..unknowns.len() {
        let Some(pivot) = (rank..rows.len()).find(|&at| has(&rows[at], bit)) else { continue };
        rows.swap(rank, pivot);
        let pivot = rows[rank].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(at, row)| *at != rank && has(row, bit)) {
            row.iter_mut().zip(&pivot).for_each(|(word, other)| *word ^= other);
        }
        rank += 1;
    }
    let short =
        rows.iter().filter(|row| (1..=MAX_VARS as u32 + 1).contains(&row.iter().map(|word| word.count_ones()).sum()));
    let parity = |row: &Vec<u64>| {
        let vars = (0..unknowns.len()).filter(|&bit| has(row, bit)).map(|bit| unknowns[bit]).collect();
        Parity { vars, is_odd: has(row, unknowns.len()) }
    };
    short
        .map(parity)
        .filter(|parity| parity.vars.len() <= MAX_VARS && parity.vars.iter().all(|&var| is_var(var)))
        .collect()
}
