//! Non-linear arithmetic, and the numbers that count or look up.

use tenon_harness::{Sample, sweep};
use tenon_model::{Expr, Lookup, Node, Operator, Relation};

use crate::core::compare;
use crate::globals::rows;

/// Mostly an equation, which is what makes a propagator run backwards.
fn relate(s: &mut Sample, node: Node, low: i64, high: i64) -> Expr {
    let (value, result) = (s.add(node), s.operand(low, high));
    if s.rng.bool() { s.add(Node::Compare(Relation::Equal, value, result)) } else { compare(s, value, result) }
}

/// An operand of either sign, or of both.
fn signed(s: &mut Sample, most: i64) -> Expr {
    let (low, high) = [(-most, most), (0, most), (1, most), (-most, 0), (0, 1), (-1, most)][s.rng.usize(..6)];
    s.operand(low, high)
}

fn binary(operator: Operator, [left, right, result]: [i64; 3]) {
    sweep(400, |s| {
        let node = Node::Binary(operator, signed(s, left), signed(s, right));
        relate(s, node, -result / 2, result)
    });
}

#[test]
fn products() {
    binary(Operator::Times, [5, 5, 14]);
}

#[test]
fn quotients() {
    binary(Operator::Div, [12, 4, 5]);
}

#[test]
fn remainders() {
    binary(Operator::Mod, [12, 5, 4]);
}

#[test]
fn powers() {
    binary(Operator::Power, [3, 4, 20]);
}

#[test]
fn squares_and_absolute_values() {
    sweep(300, |s| {
        let x = signed(s, 6);
        let node = if s.rng.bool() { Node::Abs(x) } else { Node::Binary(Operator::Times, x, x) };
        relate(s, node, -1, 16)
    });
}

#[test]
fn arithmetic_near_the_limit() {
    sweep(200, |s| {
        let scattered = |s: &mut Sample, scale: i64| {
            let domain = (0..4).map(|_| s.rng.i64(-2..=2) * scale + s.rng.i64(-1..=1)).collect();
            s.declare(domain)
        };
        let (operator, left, right) = match s.rng.u32(..4) {
            0 => (Operator::Times, 1 << 29, 1 << 30),
            1 => (Operator::Div, 1 << 60, 1 << 58),
            2 => (Operator::Mod, 1 << 60, 1 << 58),
            _ => (Operator::Power, 1 << 18, 1),
        };
        let (a, b, c) = (scattered(s, left), scattered(s, right), scattered(s, 1 << 58));
        let value = s.add(Node::Binary(operator, a, b));
        compare(s, value, c)
    });
}

#[test]
fn lookups() {
    sweep(400, |s| {
        let (key, constant) = (s.operands((0, 2), -1, 2), s.rng.bool());
        let mut keys: Vec<_> = rows(s, 8, key.len(), -1, 3).iter().map(<[i64]>::to_vec).collect();
        keys.sort_unstable();
        keys.dedup();
        s.rng.shuffle(&mut keys);
        let value = |s: &mut Sample| match (s.rng.u32(..8), s.rng.i64(-2..=2)) {
            (_, value) if constant => s.constant(value),
            (0, _) => s.add(Node::Undefined),
            _ => s.operand(-1, 1),
        };
        let values = keys.iter().map(|_| value(s)).collect();
        let keys = tenon_model::Rows::new(keys.len(), key.len(), keys.concat());
        relate(s, Node::Lookup(Box::new(Lookup { key: key.into(), keys, values })), -2, 2)
    });
}

#[test]
fn number_of() {
    sweep(150, |s| {
        let node = Node::NumberOf(s.operand(-1, 2), s.operands((0, 4), -1, 1).into());
        relate(s, node, -1, 3)
    });
}

#[test]
fn n_values() {
    sweep(200, |s| {
        let range = |s: &mut Sample| {
            let low = s.rng.i64(-2..=2);
            s.operand(low, low + 2)
        };
        let items = (0..s.rng.usize(0..=6)).map(|_| range(s)).collect();
        relate(s, Node::NValues(items), 0, 4)
    });
}

#[test]
fn n_values_of_wide_domains() {
    let mut s = Sample::new(0);
    let ranges = [(0, 9), (10, 1 << 40), (5, 1 << 50), ((1 << 40) + 1, 1 << 41)];
    let items = ranges.map(|(low, high)| s.declare(tenon_model::IntSet::range(low, high)));
    let (count, three) = (s.add(Node::NValues(items.into())), s.constant(3));
    let rule = s.add(Node::Compare(Relation::LessEqual, count, three));
    s.require(rule);
    assert_eq!(crate::strength::root_bounds(&s).unwrap()[2], (5, 1 << 41));
}
