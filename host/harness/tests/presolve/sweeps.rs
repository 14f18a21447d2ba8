//! Random models with each rewrite switched on, in both regimes.

use std::cell::Cell;

use tenon_extract::Rewrites;
use tenon_harness::{Sample, sweep};
use tenon_model::{Expr, Global, IntSet, Node, Operator, Relation, Settings, Strength};
use tenon_search::Problem;

/// Sweeps with all of presolve on, and asserts that the rewrite is made in many of the models.
fn sweep_rewriting(cases: u64, count: fn(Rewrites) -> usize, build: impl Fn(&mut Sample) -> Expr) {
    let fired = Cell::new(0);
    sweep(cases, |s| {
        s.model.settings = Settings::default();
        let condition = build(s);
        let mut required = s.model.clone();
        required.rules.push(tenon_model::Rule { origin: tenon_model::Origin::named("last"), condition });
        let summary = Problem::new(required, Vec::new()).summary().unwrap();
        fired.set(fired.get() + u64::from(count(summary.rewrites) > 0));
        condition
    });
    assert!(fired.get() > cases / 10, "the rewrite was made in only {} models", fired.get());
}

fn pick(s: &mut Sample, items: &[Expr]) -> Expr {
    items[s.rng.usize(..items.len())]
}

/// A comparison of `x` with `sign * y + shift`, in one of the ways to write it.
fn related(s: &mut Sample, equal: bool, x: Expr, (sign, y, shift): (i64, Expr, i64)) -> Expr {
    let factor = [1, -1, 2][s.rng.usize(..3)];
    let (a, b) = match s.rng.bool() {
        true => (x, s.add(Node::Sum([(sign, y)].into(), shift))),
        false => (s.add(Node::Sum([(factor, x), (-factor * sign, y)].into(), 1)), s.constant(factor * shift + 1)),
    };
    let is_negated = s.rng.u32(..4) == 0;
    let comparison = s.add(Node::Compare(if equal != is_negated { Relation::Equal } else { Relation::NotEqual }, a, b));
    if is_negated { s.add(Node::Not(comparison)) } else { comparison }
}

fn number(s: &mut Sample, vars: &[Expr], depth: u32) -> Expr {
    if depth == 0 || s.rng.u32(..4) == 0 {
        return match (s.rng.u32(..30), s.rng.i64(-2..=3)) {
            (0, _) => s.add(Node::Undefined),
            (1..=5, value) => s.constant(value),
            _ => pick(s, vars),
        };
    }
    let [a, b] = [(); 2].map(|()| number(s, vars, depth - 1));
    let node = match s.rng.usize(..11) {
        kind @ 0..3 => Node::Binary([Operator::Times, Operator::Div, Operator::Mod][kind], a, b),
        3 => Node::Binary(Operator::Power, a, pick(s, vars)),
        4 => Node::Abs(a),
        5 => Node::Min([a, b].into()),
        6 => Node::Max([a, b].into()),
        7 => Node::Element(pick(s, vars), [a, b].into()),
        8 => Node::If(condition(s, vars, depth - 1), a, b),
        9 => Node::Sum([(2, a), (1, condition(s, vars, depth - 1))].into(), 0),
        _ => Node::Sum([(1, a), (-2, b)].into(), 1),
    };
    s.add(node)
}

pub fn condition(s: &mut Sample, vars: &[Expr], depth: u32) -> Expr {
    let relation = [Relation::Equal, Relation::NotEqual, Relation::LessEqual, Relation::Less][s.rng.usize(..4)];
    let inner = depth.saturating_sub(1);
    let node = match s.rng.u32(..if depth == 0 { 5 } else { 9 }) {
        0..4 => Node::Compare(relation, number(s, vars, depth), number(s, vars, inner)),
        4 => Node::In(number(s, vars, depth), IntSet::from_ranges([(-1, 0), (2, 2)]).into()),
        5 => Node::Not(condition(s, vars, inner)),
        6 => Node::And([condition(s, vars, inner), condition(s, vars, inner)].into()),
        _ => Node::Or([condition(s, vars, inner), condition(s, vars, inner)].into()),
    };
    s.add(node)
}

#[test]
fn merged_variables() {
    sweep_rewriting(
        300,
        |done| done.merged,
        |s| {
            s.model.settings.tabulate = s.rng.bool();
            let vars = [s.new_var(-2, 3), s.boolean(), s.new_var(-1, 2), s.boolean(), s.new_var(-2, 2)];
            for _ in 0..s.rng.usize(1..=3) {
                let (x, view) = (pick(s, &vars), ([1, -1][s.rng.usize(..2)], pick(s, &vars), s.rng.i64(-1..=1)));
                let equation = related(s, true, x, view);
                s.require(equation);
            }
            let (xs, formula) = ((0..3).map(|_| pick(s, &vars)).collect(), condition(s, &vars, 1));
            let node = match s.rng.u32(..4) {
                0 => {
                    Node::Global(Box::new(Global::AllDifferent { xs, except_zero: false, strength: Strength::Domain }))
                }
                1 => Node::Compare(Relation::Equal, vars[1], formula),
                2 => Node::Compare(Relation::Equal, pick(s, &vars), number(s, &vars, 1)),
                _ => Node::Or([vars[3], formula].into()),
            };
            s.add(node)
        },
    );
}

#[test]
fn cliques() {
    sweep_rewriting(
        150,
        |done| done.cliques,
        |s| {
            let vars: Vec<_> = (0..s.rng.usize(3..=5)).map(|_| s.new_var(0, 3)).collect();
            let mut edges = Vec::new();
            for _ in 0..s.rng.usize(1..=2) {
                let shifts: Vec<_> = vars.iter().map(|_| s.rng.i64(-1..=1)).collect();
                for (i, j) in (0..vars.len()).flat_map(|j| (0..j).map(move |i| (i, j))) {
                    let (i, j) = if s.rng.bool() { (i, j) } else { (j, i) };
                    let sign = if s.rng.u32(..10) == 0 { -1 } else { 1 };
                    for _ in 0..[0, 1, 1, 1, 1, 2][s.rng.usize(..6)] {
                        edges.push(related(s, false, vars[i], (sign, vars[j], shifts[j] - shifts[i])));
                    }
                }
            }
            if s.rng.u32(..3) == 0 {
                let view = ([1, -1][s.rng.usize(..2)], vars[1], s.rng.i64(1..=3));
                edges.push(related(s, true, vars[0], view));
            }
            s.rng.shuffle(&mut edges);
            s.add(Node::And(edges.into()))
        },
    );
}

#[test]
fn grouped_counts() {
    sweep_rewriting(
        150,
        |done| done.distributes,
        |s| {
            let mut items = s.operands((2, 4), 0, 2);
            if s.rng.u32(..5) == 0 {
                items[0] = s.add(Node::Binary(Operator::Div, items[0], items[1]));
            }
            let bound = |_| {
                let (value, most) = (s.rng.i64(0..=3), s.rng.i64(0..=2));
                let most = if s.rng.u32(..4) == 0 { s.operand(0, 2) } else { s.constant(most) };
                let value = s.constant(value);
                s.rng.shuffle(&mut items);
                let count = s.add(Node::NumberOf(value, items[..].into()));
                let relation = [Relation::Equal, Relation::LessEqual][s.rng.usize(..2)];
                s.add(Node::Compare(relation, count, most))
            };
            let bounds = (0..3).map(bound).collect();
            let node = if s.rng.u32(..4) == 0 { Node::Or(bounds) } else { Node::And(bounds) };
            s.add(node)
        },
    );
}

#[test]
fn tables() {
    sweep_rewriting(
        600,
        |done| done.tables,
        |s| {
            let vars = [s.new_var(-1, 2), s.new_var(-2, 3), s.new_var(0, 3)];
            let formula = condition(s, &vars, 2);
            // The same formula may be a part of another rule.
            if s.rng.u32(..4) == 0 {
                let way = s.rng.u64(4..=5);
                s.use_condition(formula, way);
            }
            formula
        },
    );
}
