//! The global constraints.

use tenon_harness::{Sample, sweep};
use tenon_model::{Expr, Global, IntSet, Node, Rows, Strength};

/// Up to `most` random rows.
pub fn rows(s: &mut Sample, most: usize, width: usize, low: i64, high: i64) -> Rows {
    let count = s.rng.usize(..=most);
    Rows::new(count, width, (0..count * width).map(|_| s.rng.i64(low..=high)).collect::<Vec<_>>())
}

fn sweep_global(cases: u64, build: impl Fn(&mut Sample) -> Global) {
    sweep(cases, |s| {
        let global = build(s);
        s.add(Node::Global(Box::new(global)))
    });
}

/// Operands with short ranges that start within `low..=high`, so that Hall sets are common.
fn staggered(s: &mut Sample, most: usize, (low, high): (i64, i64), width: i64) -> Vec<Expr> {
    let operand = |s: &mut Sample| {
        let (start, width) = (s.rng.i64(low..=high), s.rng.i64(1..=width));
        s.operand(start, start + width)
    };
    (0..s.rng.usize(..=most)).map(|_| operand(s)).collect()
}

/// Variables with up to `choices` of the positions below `nodes`, and among them those of a permutation.
fn successors(s: &mut Sample, count: usize, nodes: usize, choices: usize) -> Vec<Expr> {
    if nodes <= 4 {
        let margin = i64::from(s.rng.u32(..4) == 0 || nodes == 0);
        return s.operands((count, count), -margin, nodes as i64 - 1 + margin);
    }
    let mut tour: Vec<_> = (0..nodes).collect();
    s.rng.shuffle(&mut tour);
    let variable = |s: &mut Sample, node: usize| {
        let planted = tour[(tour.iter().position(|&at| at == node).unwrap() + 1) % nodes];
        let others = (1..choices).map(|_| if s.rng.u32(..5) == 0 { node } else { s.rng.usize(..nodes) });
        let domain = others.chain([planted]).map(|node| node as i64).collect();
        s.declare(domain)
    };
    (0..count).map(|node| variable(s, node)).collect()
}

#[test]
fn all_different_by_bounds() {
    sweep_global(300, |s| Global::AllDifferent {
        xs: staggered(s, 7, (-3, 2), 4),
        except_zero: false,
        strength: Strength::Bounds,
    });
}

#[test]
fn all_different_by_domains() {
    sweep_global(300, |s| {
        let strength = [Strength::Domain, Strength::Domain, Strength::Auto, Strength::Value][s.rng.usize(..4)];
        Global::AllDifferent { xs: staggered(s, 7, (-3, 1), 4), except_zero: s.rng.u32(..3) == 0, strength }
    });
}

#[test]
fn globals_on_values_far_apart() {
    sweep_global(200, |s| {
        let values: Vec<_> = (-2..=2).map(|value| value * 1_000_000_007).collect();
        let variable = |s: &mut Sample| {
            let domain = (0..3).map(|_| values[s.rng.usize(..5)]).collect();
            s.declare(domain)
        };
        let xs = (0..4).map(|_| variable(s)).collect();
        let rows = rows(s, 200, 4, 0, 4);
        let rows = Rows::new(rows.count(), 4, rows.cells().iter().map(|&at| values[at as usize]).collect::<Vec<_>>());
        match s.rng.u32(..6) {
            0 => Global::AllDifferent { xs, except_zero: s.rng.bool(), strength: Strength::Domain },
            1 => Global::AllDifferent { xs, except_zero: false, strength: Strength::Bounds },
            2 => Global::Distribute { xs, values: values[1..4].into(), counts: s.operands((3, 3), 0, 2) },
            3 => Global::AllMinDistance { xs, distance: 1_000_000_000 },
            4 => Global::Table { xs, rows },
            _ => Global::Forbidden { xs, rows },
        }
    });
}

#[test]
fn distribute() {
    sweep_global(300, |s| {
        let values: Vec<_> = (0..s.rng.usize(..=4)).map(|_| s.rng.i64(-1..=3)).collect();
        let count = |s: &mut Sample| {
            let low = s.rng.i64(-1..=1);
            s.operand(low, low + 2)
        };
        Global::Distribute {
            counts: values.iter().map(|_| count(s)).collect(),
            xs: staggered(s, 6, (-1, 2), 2),
            values,
        }
    });
}

#[test]
fn tables() {
    sweep_global(400, |s| {
        let (xs, most) = (s.operands((0, 4), -2, 2), [3, 30, 400][s.rng.usize(..3)]);
        let rows = rows(s, most, xs.len(), -2, 3);
        if s.rng.bool() { Global::Table { xs, rows } } else { Global::Forbidden { xs, rows } }
    });
}

#[test]
fn inverse() {
    sweep_global(300, |s| {
        let count = s.rng.usize(..=4);
        let xs = successors(s, count, count, 0);
        Global::Inverse { ys: if s.rng.u32(..4) == 0 { xs.clone() } else { successors(s, count, count, 0) }, xs }
    });
}

#[test]
fn circuits() {
    sweep_global(300, |s| {
        let count = s.rng.usize(..=8);
        Global::Circuit { next: successors(s, count, count, if count < 7 { 5 } else { 3 }) }
    });
}

#[test]
fn subcircuits() {
    sweep_global(300, |s| {
        let count = s.rng.usize(..=7);
        Global::Subcircuit { next: successors(s, count, count, if count < 7 { 5 } else { 3 }) }
    });
}

#[test]
fn path_lengths() {
    sweep_global(300, |s| {
        let count = s.rng.usize(..=3);
        let nodes = count + s.rng.usize(..=2);
        let transit = Rows::new(count, nodes, (0..count * nodes).map(|_| s.rng.i64(-1..=2)).collect::<Vec<_>>());
        let next = successors(s, count, nodes, 4);
        Global::PathLength { next, lengths: s.operands((nodes, nodes), -1, 2), transit }
    });
}

#[test]
fn all_min_distance() {
    sweep_global(300, |s| Global::AllMinDistance { xs: staggered(s, 4, (-4, 3), 8), distance: s.rng.i64(-1..=4) });
}

#[test]
fn sequence() {
    sweep_global(150, |s| {
        let (xs, values) = (s.operands((0, 6), -1, 1), (-2..=2).filter(|_| s.rng.bool()).collect());
        let low = s.rng.i64(-1..=2);
        Global::Sequence { xs, values, window: s.rng.usize(1..=4), low, high: low + s.rng.i64(-1..=2) }
    });
}

#[test]
fn regular() {
    sweep_global(200, |s| {
        let accepting: IntSet = (-1..=2).filter(|_| s.rng.bool()).collect();
        let (xs, transitions) = (s.operands((0, 4), -1, 2), rows(s, 20, 3, -1, 2));
        Global::Regular { xs, transitions, start: s.rng.i64(-1..=2), accepting }
    });
}

#[test]
fn lex() {
    sweep_global(200, |s| {
        let count = s.rng.usize(..=4);
        let others = if s.rng.bool() { (count, count) } else { (0, 4) };
        Global::Lex { xs: s.operands((count, count), -1, 1), ys: s.operands(others, -1, 1), strict: s.rng.bool() }
    });
}

#[test]
fn pack() {
    sweep_global(300, |s| {
        let (bins, scale) = (s.rng.usize(..=3), [1, 1, 50, 5000][s.rng.usize(..4)]);
        let bin_of = s.operands((0, 5), -i64::from(bins < 2), bins as i64 - 1);
        let weights = bin_of.iter().map(|_| s.rng.i64(0..=4) * scale).collect();
        let load = |s: &mut Sample| {
            let (low, high) = (s.rng.i64(-1..=2), s.rng.i64(3..=6));
            let load = s.new_var(low, high);
            s.add(Node::Sum([(scale, load)].into(), 0))
        };
        Global::Pack { bin_of, weights, loads: (0..bins).map(|_| load(s)).collect() }
    });
}

#[test]
fn value_precedence() {
    sweep_global(150, |s| {
        let mut values: Vec<_> = (-1..=3).filter(|_| s.rng.bool()).collect();
        s.rng.shuffle(&mut values);
        Global::ValuePrecedence { values, xs: s.operands((0, 5), -1, 2) }
    });
}

#[test]
fn no_overlap_2d() {
    sweep_global(150, |s| {
        let count = s.rng.usize(..=4);
        let size = |s: &mut Sample| match s.rng.i64(0..=5) {
            5 => s.operand(-1, 2),
            4 => s.operand(1, 2),
            size => s.constant((size + 1) / 2),
        };
        let [widths, heights] = [(); 2].map(|()| (0..count).map(|_| size(s)).collect());
        let [xs, ys] = [(); 2].map(|()| s.operands((count, count), -1, 1));
        Global::NoOverlap2d { xs, ys, widths, heights }
    });
}

/// Long lists are negated by a check instead of a disjunction.
#[test]
fn long_lists_kept_apart() {
    sweep_global(24, |s| {
        let mut xs = s.operands((3, 3), -3, 3);
        xs.extend((0..64).map(|index| s.constant(3 + 2 * index)));
        match s.rng.u32(..3) {
            0 => Global::AllMinDistance { xs, distance: 2 },
            kind => Global::AllDifferent { xs, except_zero: kind == 1, strength: Strength::Auto },
        }
    });
}
