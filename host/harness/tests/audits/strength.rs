//! Propagation reaches the consistency that the documentation promises.

use tenon_engine::Engine;
use tenon_extract::{Stop, extract};
use tenon_harness::{Sample, assignments};
use tenon_model::check::{Evaluation, check};
use tenon_model::{Call, Expr, Global, IntSet, Node, Operator, Relation, Rows, Strength};
use tenon_plugin::prelude::*;

use crate::globals::rows;

/// The propagated root with the model's variables, unless it fails.
fn root(s: &Sample) -> Option<(Engine<false>, Vec<IntVar>)> {
    let mut engine = tenon_constraints::new_engine();
    match extract(&s.model, &[], |_| {}, &mut engine) {
        Ok(extracted) => Some((engine, extracted.mapping.vars)),
        Err(stop) => (stop != Stop::Failed).then(|| panic!("{stop:?}")),
    }
}

/// The bounds of the model's variables at the root, unless it fails.
pub fn root_bounds(s: &Sample) -> Option<Vec<(i64, i64)>> {
    root(s).map(|(engine, xs)| xs.iter().map(|&x| (engine.min(x), engine.max(x))).collect())
}

fn require(s: &mut Sample, node: Node) {
    let condition = s.add(node);
    s.require(condition);
}

fn global(global: Global) -> Node {
    Node::Global(Box::new(global))
}

/// At each node of a random dive, each value (or each bound) of the first `count` variables is in a solution.
fn assert_consistent(count: usize, bounds_only: bool, build: impl Fn(&mut Sample) -> Node) {
    for seed in 0..150 {
        let mut s = Sample::new(seed);
        let node = build(&mut s);
        require(&mut s, node);
        let mut solutions = Vec::new();
        assignments(&s.model, &mut |solution| {
            let is_solution = check(&s.model, solution, &mut |_: &Call, _: &Evaluation| true).is_ok();
            solutions.extend(is_solution.then(|| solution.values.clone()));
        });
        let Some((mut engine, xs)) = root(&s) else {
            assert!(solutions.is_empty(), "seed {seed} lost its solutions");
            continue;
        };
        loop {
            solutions.retain(|values| xs.iter().zip(values).all(|(&x, &value)| engine.contains(x, value)));
            for (index, &x) in xs[..count].iter().enumerate() {
                for value in engine.values(x).filter(|v| !bounds_only || [engine.min(x), engine.max(x)].contains(v)) {
                    assert!(solutions.iter().any(|values| values[index] == value), "seed {seed}: x{index} = {value}");
                }
            }
            let open: Vec<_> = xs[..count].iter().filter(|&&x| !engine.is_fixed(x)).collect();
            let Some(&x) = s.rng.choice(open) else { break };
            let bound = if s.rng.bool() { engine.min(x) } else { engine.max(x) };
            assert!(engine.decide(x.is_not(bound)).is_ok(), "seed {seed}: a consistent node has no failing child");
        }
    }
}

fn vars(s: &mut Sample, count: usize, low: i64, high: i64) -> Vec<Expr> {
    (0..count).map(|_| s.new_var(low, high)).collect()
}

fn ranges(s: &mut Sample, ranges: &[(i64, i64)]) -> Vec<Expr> {
    ranges.iter().map(|&(low, high)| s.declare(IntSet::range(low, high))).collect()
}

fn short_ranges(s: &mut Sample, count: usize, most: i64, width: i64) -> Vec<Expr> {
    let starts: Vec<_> = (0..count).map(|_| s.rng.i64(0..=most)).collect();
    let bounds: Vec<_> = starts.into_iter().map(|low| (low, low + s.rng.i64(0..=width))).collect();
    ranges(s, &bounds)
}

#[test]
fn all_different_has_its_strength() {
    let all_different = |xs, except_zero, strength| global(Global::AllDifferent { xs, except_zero, strength });
    assert_consistent(6, true, |s| all_different(short_ranges(s, 6, 4, 4), false, Strength::Bounds));
    assert_consistent(5, false, |s| all_different(vars(s, 5, 0, 4), s.rng.bool(), Strength::Domain));
}

#[test]
fn tables_and_automata_are_domain_consistent() {
    assert_consistent(3, false, |s| {
        let mut xs = vars(s, 3, 0, 3);
        xs.extend(s.rng.bool().then_some(xs[0]));
        let rows = rows(s, 200, xs.len(), 0, 3);
        global(if s.rng.bool() { Global::Table { xs, rows } } else { Global::Forbidden { xs, rows } })
    });
    assert_consistent(4, false, |s| {
        let (xs, transitions) = (vars(s, 4, 0, 3), rows(s, 20, 3, 0, 3));
        global(Global::Regular { xs, transitions, start: 0, accepting: IntSet::range(1, 2) })
    });
}

#[test]
fn distribute_is_domain_consistent_on_its_variables() {
    assert_consistent(5, false, |s| {
        let xs = (0..5).map(|_| (0..3).map(|_| s.rng.i64(0..=4)).collect()).collect::<Vec<IntSet>>();
        let xs = xs.into_iter().map(|domain| s.declare(domain)).collect();
        global(Global::Distribute { xs, values: vec![0, 1, 3], counts: short_ranges(s, 3, 1, 2) })
    });
}

#[test]
fn orders_and_absolute_values_are_domain_consistent() {
    assert_consistent(6, false, |s| {
        global(Global::Lex { xs: short_ranges(s, 3, 1, 2), ys: short_ranges(s, 3, 1, 2), strict: s.rng.bool() })
    });
    assert_consistent(4, false, |s| global(Global::ValuePrecedence { values: vec![2, 1], xs: vars(s, 4, 0, 2) }));
    assert_consistent(2, false, |s| {
        let (x, result) = (s.new_var(-6, 6), s.new_var(-1, 6));
        Node::Compare(Relation::Equal, s.add(Node::Abs(x)), result)
    });
}

/// The root's bounds for a constraint on variables with the given ranges.
fn bounds_of(domains: &[(i64, i64)], build: impl Fn(&mut Sample, Vec<Expr>) -> Node) -> Option<Vec<(i64, i64)>> {
    let mut s = Sample::new(0);
    let xs = ranges(&mut s, domains);
    let node = build(&mut s, xs);
    require(&mut s, node);
    root_bounds(&s)
}

#[test]
fn arithmetic_narrows_wide_domains_at_once() {
    const WIDE: i64 = 1 << 40;
    let solve = |operator, domains: [(i64, i64); 3]| {
        bounds_of(&domains, |s, xs| Node::Compare(Relation::Equal, s.add(Node::Binary(operator, xs[0], xs[1])), xs[2]))
    };
    assert_eq!(solve(Operator::Times, [(-WIDE, WIDE), (3, 4), (-12, 24)]).unwrap()[0], (-4, 8));
    assert_eq!(solve(Operator::Div, [(WIDE, WIDE), (-WIDE, WIDE), (1, 1)]).unwrap()[1], (WIDE / 2 + 1, WIDE));
    assert_eq!(solve(Operator::Mod, [(0, WIDE), (WIDE / 4, WIDE / 4), (7, 7)]).unwrap()[0], (7, WIDE / 4 * 3 + 7));
    assert_eq!(solve(Operator::Power, [(-WIDE, WIDE), (3, 3), (-30, 1000)]).unwrap()[0], (-3, 10));
    assert_eq!(solve(Operator::Power, [(2, 2), (-5, WIDE), (5, WIDE)]).unwrap()[1], (3, 40));
    let shrinks = |s: &mut Sample, xs: Vec<Expr>| {
        Node::Compare(Relation::Less, s.add(Node::Binary(Operator::Times, xs[0], xs[1])), xs[0])
    };
    assert_eq!(bounds_of(&[(0, WIDE), (1, 5)], shrinks), None);
}

#[test]
fn redundant_filters_see_what_the_parts_do_not() {
    // Two triangles with arcs from the first to the second only.
    let split = [(1, 5), (0, 5), (0, 5), (3, 5), (3, 5), (3, 5)];
    assert_eq!(bounds_of(&split, |_, next| global(Global::Circuit { next })), None);
    let apart = |_: &mut Sample, xs| global(Global::AllMinDistance { xs, distance: 10 });
    assert_eq!(bounds_of(&[(0, 25), (0, 25), (0, 25), (0, 1 << 50)], apart).unwrap()[3].0, 30);
    let pack = |weights: &'static [i64]| {
        move |_: &mut Sample, xs: Vec<Expr>| {
            let (bin_of, loads) = xs.split_at(weights.len());
            global(Global::Pack { bin_of: bin_of.into(), weights: weights.into(), loads: loads.into() })
        }
    };
    let four_in_three = [[(0, 2); 4].as_slice(), &[(0, 15); 3]].concat();
    assert_eq!(bounds_of(&four_in_three, pack(&[8, 8, 8, 8])), None);
    assert_eq!(bounds_of(&[(0, 1), (0, 1), (0, 1), (1, 13), (0, 20)], pack(&[4, 5, 7])).unwrap()[3], (4, 12));
    let squares = |s: &mut Sample, xs: Vec<Expr>| {
        let sizes = vec![s.constant(3); 3];
        global(Global::NoOverlap2d { xs: xs[..3].into(), ys: xs[3..].into(), widths: sizes.clone(), heights: sizes })
    };
    assert_eq!(bounds_of(&[(0, 2), (0, 2), (0, 2), (0, 5), (0, 5), (0, 5)], squares), None);
}

#[test]
fn lengths_do_not_crawl_around_a_possible_cycle() {
    const FAR: i64 = 1 << 50;
    let paths = |_: &mut Sample, xs: Vec<Expr>| {
        let transit = Rows::new(2, 3, [1, 1, FAR, 1, 1, FAR]);
        global(Global::PathLength { next: xs[..2].into(), lengths: xs[2..].into(), transit })
    };
    assert!(bounds_of(&[(0, 2), (0, 2), (0, FAR), (0, FAR), (0, FAR + 9)], paths).is_some());
}
