//! The cheaper forms that a constraint gets for its size or its use.

use tenon_harness::{Sample, sweep};
use tenon_model::{Expr, Global, IntSet, Node, Relation, Rows, Settings, Strength};

use crate::core::compare;
use crate::globals::rows;

/// A variable that is not declared, as those that FlatZinc introduces.
fn hidden(s: &mut Sample, low: i64, high: i64) -> Expr {
    let var = s.model.add_var(IntSet::range(low, high));
    s.add(Node::Var(var))
}

fn total(s: &mut Sample, xs: &[Expr], largest_factor: i64) -> Expr {
    let terms = xs.iter().map(|&x| (s.rng.i64(1..=largest_factor) * [1, 1, -1][s.rng.usize(..3)], x)).collect();
    s.add(Node::Sum(terms, 0))
}

#[test]
fn long_sums() {
    sweep(150, |s| {
        let mut xs: Vec<_> = (0..7).map(|_| s.boolean()).collect();
        xs.extend(s.operands((0, 2), -2, 2));
        let comparison = |s: &mut Sample| {
            let (largest, bound) = ([1, 5][s.rng.usize(..2)], s.rng.i64(-1..=4));
            let (sum, bound) = (total(s, &xs, largest), s.constant(bound));
            compare(s, sum, bound)
        };
        let both = [comparison(s), comparison(s)];
        s.add(Node::And(both.into()))
    });
}

/// Relates a sum of the first three, and one of all but the first, each to a constant within `reach` of 0.
fn overlapping_sums(s: &mut Sample, xs: &[Expr], relation: Relation, largest_factor: i64, reach: i64) -> Expr {
    let both = [&xs[..3], &xs[1..]].map(|xs| {
        let value = s.rng.i64(-reach..=reach);
        let (sum, value) = (total(s, xs, largest_factor), s.constant(value));
        s.add(Node::Compare(relation, sum, value))
    });
    s.add(Node::And(both.into()))
}

#[test]
fn equations_of_three() {
    sweep(200, |s| {
        let xs = s.operands((4, 4), -3, 4);
        overlapping_sums(s, &xs, Relation::Equal, 1, 3)
    });
}

#[test]
fn disequalities_of_few_flags() {
    sweep(300, |s| {
        let low = s.rng.i64(-2..=1);
        let xs = s.operands((5, 5), low, low + 1);
        overlapping_sums(s, &xs, Relation::NotEqual, 2, 2)
    });
}

#[test]
fn functions_whose_holes_do_not_matter() {
    sweep(300, |s| {
        let function = |s: &mut Sample| {
            let x = s.operand(-1, 5);
            if s.rng.u32(..3) == 0 {
                let shifted = s.add(Node::Sum([(1, x)].into(), -2));
                return s.add(Node::Abs(shifted));
            }
            let values: Vec<_> = (0..6).map(|_| s.rng.i64(-4..=4)).collect();
            let items = values.into_iter().map(|value| s.constant(value)).collect();
            s.add(Node::Element(x, items))
        };
        let (parts, value) = ([(); 3].map(|()| function(s)), s.rng.i64(-3..=6));
        let (sum, value) = (total(s, &parts, 2), s.constant(value));
        compare(s, sum, value)
    });
}

#[test]
fn long_lists_of_constants() {
    sweep(60, |s| {
        let positions = (0..12).map(|_| s.rng.i64(-1..=140)).collect();
        let (index, result) = (s.declare(positions), s.operand(-3, 3));
        let values: Vec<_> = (0..140).map(|_| s.rng.i64(-3..=3)).collect();
        let items = values.into_iter().map(|value| s.constant(value)).collect();
        let element = s.add(Node::Element(index, items));
        s.add(Node::Compare(Relation::Equal, element, result))
    });
}

#[test]
fn tables_of_many_blocks_and_of_wide_columns() {
    sweep(60, |s| {
        let (xs, stretch) = (s.operands((5, 5), -1, 2), [1, 1, 40][s.rng.usize(..3)]);
        let rows = rows(s, 1200, 5, -2, 2);
        let cells: Vec<_> = rows.cells().iter().map(|&cell| if cell == -2 { cell * stretch } else { cell }).collect();
        s.add(Node::Global(Box::new(Global::Table { xs, rows: Rows::new(rows.count(), 5, cells) })))
    });
}

#[test]
fn all_different_at_the_width_of_a_word() {
    sweep(150, |s| {
        let values = [-30, -29, -1, 0, 32, 33 + s.rng.i64(0..=1)];
        let variable = |s: &mut Sample| {
            let domain = (0..s.rng.usize(2..=4)).map(|_| values[s.rng.usize(..6)]).collect();
            s.declare(domain)
        };
        let xs = (0..s.rng.usize(4..=6)).map(|_| variable(s)).collect();
        s.add(Node::Global(Box::new(Global::AllDifferent { xs, except_zero: false, strength: Strength::Domain })))
    });
}

#[test]
fn booleans_that_name_atoms() {
    sweep(300, |s| {
        s.model.settings = Settings::default();
        let xs = [(); 2].map(|()| s.new_var(-2, 2));
        let name = |s: &mut Sample| {
            let (x, value) = (xs[s.rng.usize(..2)], s.rng.i64(-2..=2));
            let (name, value) = (if s.rng.bool() { s.boolean() } else { hidden(s, 0, 1) }, s.constant(value));
            let atom = compare(s, x, value);
            let definition = s.add(Node::Compare(Relation::Equal, name, atom));
            s.require(definition);
            name
        };
        let names = [(); 5].map(|()| name(s));
        let usage = |s: &mut Sample| {
            let some = [(); 3].map(|()| names[s.rng.usize(..5)]);
            match s.rng.u32(..5) {
                0 => compare(s, some[0], some[1]),
                1 => {
                    let (sum, one) = (total(s, &some, 2), s.constant(1));
                    compare(s, sum, one)
                }
                2 => {
                    let atom = compare(s, xs[0], some[1]);
                    s.add(Node::Compare(Relation::Equal, some[0], atom))
                }
                _ => {
                    let negation = s.add(Node::Not(some[0]));
                    s.add(Node::Or([negation, some[1], some[2]].into()))
                }
            }
        };
        let uses = [(); 3].map(|()| usage(s));
        s.add(Node::And(uses.into()))
    });
}

#[test]
fn starts_that_variables_name() {
    sweep(150, |s| {
        s.model.settings = Settings::default();
        let (intervals, mut starts) = ([(); 3].map(|()| s.interval(4)), Vec::new());
        for interval in intervals {
            let x = match s.rng.choice(&starts) {
                Some(&x) if s.rng.u32(..4) == 0 => x,
                _ => hidden(s, 0, 3),
            };
            let absent = s.constant(0);
            let start = s.add(Node::Measure(tenon_model::Measure::Start, interval, absent));
            let tie = s.add(Node::Compare(Relation::Equal, x, start));
            s.require(tie);
            starts.push(x);
        }
        s.add(Node::Scheduling(Box::new(tenon_model::Scheduling::NoOverlap(intervals.into()))))
    });
}
