//! A short equation with the annotation `domain` also becomes a table, which removes values between the bounds.
//! MiniZinc asks for this on the position in an array of several dimensions.

use tenon_model::{Expr, Global, Node, Rows};

use super::builder::Builder;

/// The most rows that are tried for one equation.
const MAX_ROWS: i128 = 4096;

/// The factor and the bounds of each term, and the total.
pub type Equation = (Vec<(i64, (i64, i64))>, i64);

/// Every solution, found by trying the values of all terms but the widest.
fn solutions((terms, total): &Equation) -> Option<Rows> {
    let width = |&(_, (low, high)): &(i64, (i64, i64))| i128::from(high) - i128::from(low) + 1;
    let widest = (0..terms.len()).max_by_key(|&at| width(&terms[at]))?;
    let others = || terms.iter().enumerate().filter(|term| term.0 != widest);
    let count =
        others().try_fold(1, |count, (_, term)| Some(count * width(term)).filter(|&count| count <= MAX_ROWS))?;
    let (mut cells, mut row) = (Vec::new(), vec![0; terms.len()]);
    for mut number in 0..count {
        let mut rest = i128::from(*total);
        for (at, term @ &(factor, (low, _))) in others() {
            (row[at], number) = (low + (number % width(term)) as i64, number / width(term));
            rest -= i128::from(factor) * i128::from(row[at]);
        }
        let (factor, (low, high)) = terms[widest];
        let value = rest.checked_div(factor.into())?;
        if value * i128::from(factor) == rest && (low.into()..=high.into()).contains(&value) {
            row[widest] = value as i64;
            cells.extend_from_slice(&row);
        }
    }
    Some(Rows::new(cells.len() / terms.len(), terms.len(), cells))
}

impl Builder<'_, '_> {
    /// The condition, together with its table if it is an equation of two or three terms with few solutions.
    pub fn with_table(&mut self, equation: Expr) -> Expr {
        let exprs = &self.model.exprs;
        let Node::Compare(_, sum, total) = exprs[equation] else { return equation };
        let (Node::Sum(terms, 0), &Node::Const(total)) = (&exprs[sum], &exprs[total]) else { return equation };
        // Two terms with equal factors become one variable.
        if !(terms.len() == 3 || matches!(terms[..], [(a, _), (b, _)] if a.abs() != b.abs())) {
            return equation;
        }
        let xs = terms.iter().map(|term| term.1).collect();
        let shape = (terms.iter().map(|&(factor, x)| (factor, self.bounds(x))).collect(), total);
        let Some(rows) = self.equations.entry(shape).or_insert_with_key(solutions).clone() else { return equation };
        let table = self.add(Node::Global(Box::new(Global::Table { xs, rows })));
        self.add(Node::And([equation, table].into()))
    }
}

#[test]
fn the_table_has_exactly_the_solutions() {
    let rows = solutions(&(vec![(3, (-1, 2)), (-2, (-9, 9)), (1, (0, 2))], 1)).unwrap();
    let mut found: Vec<_> = rows.iter().map(Vec::from).collect();
    found.sort();
    let all = (-1..=2).flat_map(|x| (-9..=9).flat_map(move |y| (0..=2).map(move |z| vec![x, y, z])));
    assert_eq!(found, all.filter(|row| 3 * row[0] - 2 * row[1] + row[2] == 1).collect::<Vec<_>>());
    assert!(solutions(&(vec![(1, (0, 1 << 40)); 3], 7)).is_none());
}
