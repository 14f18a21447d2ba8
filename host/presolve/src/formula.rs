//! A small formula copied out of the model, and the assignments that satisfy it.
//!
//! The evaluation here is deliberately not the checker's: a mistake in one is then caught by the other.

use tenon_model::{Expr, IntSet, LIMIT, Model, Node, Operator, Relation, VarId};

/// Formulas that differ only in their variables are equal.
#[derive(PartialEq, Eq, Hash)]
pub struct Formula<'a> {
    /// The condition is last. Operands are positions in this list, and variables positions in `domains`.
    nodes: Vec<Node>,
    domains: Vec<&'a IntSet>,
}

/// A value has passed the limit. What to do about that is left to the ordinary extraction.
struct TooLarge;

/// Whether a [`Formula`] can hold the node.
pub fn is_supported(node: &Node) -> bool {
    use Node::*;
    matches!(node, Const(_) | Var(_) | Undefined | Sum(..) | Binary(..) | Abs(_) | Min(_) | Max(_) | Element(..))
        || matches!(node, If(..) | Compare(..) | In(..) | Not(_) | And(_) | Or(_))
}

impl<'a> Formula<'a> {
    /// `parts` are supported, each after its operands, with the condition last. Its variables are numbered in
    /// the order in which they occur there.
    pub fn new(model: &'a Model, parts: &[Expr]) -> Self {
        let at = |expr: &Expr| Expr(parts.iter().position(|part| part == expr).expect("operands are parts") as u32);
        let mut domains = Vec::new();
        let copy = |&part: &Expr| match &model.exprs[part] {
            Node::Var(var) => {
                domains.push(&model.vars[var.index()]);
                Node::Var(VarId(domains.len() as u32 - 1))
            }
            Node::Sum(terms, shift) => Node::Sum(terms.iter().map(|term| (term.0, at(&term.1))).collect(), *shift),
            Node::Binary(operator, a, b) => Node::Binary(*operator, at(a), at(b)),
            Node::Abs(a) => Node::Abs(at(a)),
            Node::Min(items) => Node::Min(items.iter().map(at).collect()),
            Node::Max(items) => Node::Max(items.iter().map(at).collect()),
            Node::Element(position, items) => Node::Element(at(position), items.iter().map(at).collect()),
            Node::If(condition, then, otherwise) => Node::If(at(condition), at(then), at(otherwise)),
            Node::Compare(relation, a, b) => Node::Compare(*relation, at(a), at(b)),
            Node::In(a, set) => Node::In(at(a), set.clone()),
            Node::Not(a) => Node::Not(at(a)),
            Node::And(items) => Node::And(items.iter().map(at).collect()),
            Node::Or(items) => Node::Or(items.iter().map(at).collect()),
            leaf => leaf.clone(),
        };
        Self { nodes: parts.iter().map(copy).collect(), domains }
    }

    /// The assignments for which it is false and those for which it is true, row after row.
    pub fn rows(&self) -> Option<[Vec<i64>; 2]> {
        let columns: Vec<Vec<_>> = self.domains.iter().map(|domain| domain.iter().collect()).collect();
        let (mut rows, mut row, mut values) = ([Vec::new(), Vec::new()], vec![0; columns.len()], Vec::new());
        for mut number in 0..columns.iter().map(Vec::len).product() {
            for (cell, column) in row.iter_mut().zip(&columns).rev() {
                *cell = column[number % column.len()];
                number /= column.len();
            }
            values.clear();
            for node in &self.nodes {
                values.push(value_of(node, &values, &row).ok()?);
            }
            rows[usize::from(values.last() == Some(&Some(1)))].extend(&row);
        }
        Some(rows)
    }
}

/// The value of a node, or `None` where it is undefined.
fn value_of(node: &Node, values: &[Option<i64>], row: &[i64]) -> Result<Option<i64>, TooLarge> {
    let of = |expr: &Expr| values[expr.index()].map(i128::from);
    let is_true = |expr: &Expr| of(expr) == Some(1);
    let truth = |holds: bool| Some(i128::from(holds));
    let value = match node {
        Node::Const(value) => Some((*value).into()),
        Node::Var(column) => Some(row[column.index()].into()),
        Node::Sum(terms, shift) => {
            let mut total = i128::from(*shift);
            for (factor, term) in terms {
                let Some(term) = of(term) else { return Ok(None) };
                total = total.checked_add(term * i128::from(*factor)).ok_or(TooLarge)?;
            }
            Some(total)
        }
        Node::Binary(operator, a, b) => match (operator, of(a).zip(of(b))) {
            (_, None) | (Operator::Div | Operator::Mod, Some((_, 0))) | (Operator::Power, Some((_, ..0))) => None,
            (Operator::Times, Some((a, b))) => Some(a * b),
            (Operator::Div, Some((a, b))) => Some(a / b),
            (Operator::Mod, Some((a, b))) => Some(a % b),
            (Operator::Power, Some((a, b))) => Some(b.try_into().ok().and_then(|b| a.checked_pow(b)).ok_or(TooLarge)?),
        },
        Node::Abs(a) => of(a).map(i128::abs),
        // `None` sorts first, so an undefined item wins.
        Node::Min(items) => items.iter().map(of).min().flatten(),
        Node::Max(items) => items.iter().map(|item| of(item).map(|value| -value)).min().flatten().map(|value| -value),
        Node::Element(position, items) => of(position).and_then(|at| of(items.get(usize::try_from(at).ok()?)?)),
        Node::If(condition, then, otherwise) => of(if is_true(condition) { then } else { otherwise }),
        Node::Compare(relation, a, b) => truth(of(a).zip(of(b)).is_some_and(|(a, b)| match relation {
            Relation::Equal => a == b,
            Relation::NotEqual => a != b,
            Relation::LessEqual => a <= b,
            Relation::Less => a < b,
        })),
        Node::In(a, set) => truth(values[a.index()].is_some_and(|a| set.contains(a))),
        Node::Not(a) => truth(!is_true(a)),
        Node::And(items) => truth(items.iter().all(is_true)),
        Node::Or(items) => truth(items.iter().any(is_true)),
        Node::Undefined => None,
        _ => unreachable!("a formula holds only supported nodes"),
    };
    value.map(|value| if value.unsigned_abs() <= LIMIT as u128 { Ok(value as i64) } else { Err(TooLarge) }).transpose()
}
