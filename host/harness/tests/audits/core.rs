//! Sums, logic, extrema and subscripts.

use tenon_harness::{Sample, sweep};
use tenon_model::{Expr, Global, IntSet, Node, Relation, Strength};

pub fn compare(s: &mut Sample, a: Expr, b: Expr) -> Expr {
    let relation = [Relation::Equal, Relation::NotEqual, Relation::LessEqual, Relation::Less][s.rng.usize(..4)];
    if s.rng.bool() { s.add(Node::Compare(relation, a, b)) } else { s.add(Node::Compare(relation, b, a)) }
}

fn linear(s: &mut Sample, counts: (usize, usize), (low, high): (i64, i64), largest_factor: i64) -> Expr {
    let terms =
        s.operands(counts, low, high).into_iter().map(|x| (s.rng.i64(-largest_factor..=largest_factor), x)).collect();
    let (sum, constant) = (s.add(Node::Sum(terms, 0)), s.rng.i64(-3..=3));
    let constant = s.constant(constant);
    compare(s, sum, constant)
}

#[test]
fn linear_comparisons() {
    sweep(400, |s| linear(s, (0, 4), (-2, 3), 3));
    sweep(200, |s| linear(s, (2, 2), (-3, 4), 1));
    sweep(200, |s| linear(s, (1, 8), (0, 1), 2));
}

#[test]
fn sums_beyond_64_bits() {
    sweep(100, |s| {
        let terms = s
            .operands((2, 4), -2, 2)
            .into_iter()
            .map(|x| (s.rng.i64(-2..=2) * (1 << 60) + s.rng.i64(-1..=1), x))
            .collect();
        let (sum, zero) = (s.add(Node::Sum(terms, 0)), s.constant(0));
        compare(s, sum, zero)
    });
}

#[test]
fn systems_of_comparisons_learn_soundly() {
    sweep(300, |s| {
        let xs: Vec<_> = (0..5).map(|_| s.new_var(-2, 2)).collect();
        let atom = |s: &mut Sample| {
            let terms =
                (0..s.rng.usize(1..=3)).map(|_| ([1, -1, -1, 1, 2][s.rng.usize(..5)], xs[s.rng.usize(..5)])).collect();
            let (sum, constant) = (s.add(Node::Sum(terms, 0)), s.rng.i64(-2..=2));
            let constant = s.constant(constant);
            compare(s, sum, constant)
        };
        let clause = |s: &mut Sample| {
            let items = (0..s.rng.usize(2..=3)).map(|_| atom(s)).collect();
            s.add(Node::Or(items))
        };
        let clauses = (0..14).map(|_| clause(s)).collect();
        s.add(Node::And(clauses))
    });
}

#[test]
fn wide_domains_with_gaps() {
    sweep(200, |s| {
        let wide = |s: &mut Sample| {
            let domain = (0..5).map(|_| s.rng.i64(-2..=2) * 1_000_000 + s.rng.i64(0..=2)).collect();
            s.declare(domain)
        };
        let (x, y, z) = (wide(s), wide(s), wide(s));
        let set = IntSet::from_ranges([(-1_000_000, 1), (1_000_001, 1_000_001), (2_000_001, 3_000_000)]);
        let parts = [compare(s, x, y), compare(s, y, z), s.add(Node::In(z, set.into()))];
        let either = s.add(Node::Or(parts[1..].into()));
        s.add(Node::And([parts[0], either].into()))
    });
}

#[test]
fn membership() {
    sweep(100, |s| {
        let (x, set) =
            (s.operand(-30, 30), IntSet::from_ranges((0..3).map(|_| s.rng.i64(-35..=35)).map(|low| (low, low + 4))));
        s.add(Node::In(x, set.into()))
    });
}

#[test]
fn minimum_and_maximum() {
    sweep(300, |s| {
        let (items, result) = (s.operands((0, 4), -2, 3).into(), s.operand(-2, 3));
        let extremum = if s.rng.bool() { s.add(Node::Min(items)) } else { s.add(Node::Max(items)) };
        compare(s, extremum, result)
    });
}

#[test]
fn element() {
    sweep(400, |s| {
        let (index, result, constant) = (s.operand(-1, 4), s.operand(-2, 3), s.rng.bool());
        let item = |s: &mut Sample| match (s.rng.u32(..10), s.rng.i64(-2..=3)) {
            (0, _) => s.add(Node::Undefined),
            (_, value) if constant => s.constant(value),
            _ => s.operand(-2, 2),
        };
        let items = (0..s.rng.usize(0..=5)).map(|_| item(s)).collect();
        let element = s.add(Node::Element(index, items));
        compare(s, element, result)
    });
}

#[test]
fn conditionals() {
    sweep(200, |s| {
        let condition = linear(s, (1, 2), (-1, 2), 2);
        let [then, otherwise, result] = [(); 3].map(|()| s.operand(-2, 2));
        let value = s.add(Node::If(condition, then, otherwise));
        compare(s, value, result)
    });
}

#[test]
fn all_different_by_value() {
    sweep(200, |s| {
        let xs = s.operands((0, 5), -2, 2);
        s.add(Node::Global(Box::new(Global::AllDifferent { xs, except_zero: false, strength: Strength::Value })))
    });
}
