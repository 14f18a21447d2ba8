//! The solver's own constraints, to add during search or to return as an opposite.

use crate::{Arg, BoolVar, IntVar, Interval, Posting, abi};

fn posting(name: &'static str, write: impl FnOnce(&mut Vec<i64>)) -> Posting {
    let mut words = Vec::new();
    write(&mut words);
    Posting(abi::Posting::Builtin(name.into(), words.into()))
}

fn linear(name: &'static str, terms: impl IntoIterator<Item = (i64, IntVar)>, total: i64) -> Posting {
    let (factors, xs): (Vec<_>, Vec<_>) = terms.into_iter().unzip();
    posting(name, |words| {
        factors.write(words);
        xs.write(words);
        total.write(words);
    })
}

/// The sum of each factor times its variable is at most `total`.
pub fn sum_at_most(terms: impl IntoIterator<Item = (i64, IntVar)>, total: i64) -> Posting {
    linear("sum_at_most", terms, total)
}

/// The sum of each factor times its variable is `total`.
pub fn sum_equal(terms: impl IntoIterator<Item = (i64, IntVar)>, total: i64) -> Posting {
    linear("sum_equal", terms, total)
}

/// The sum of each factor times its variable is not `total`.
pub fn sum_not_equal(terms: impl IntoIterator<Item = (i64, IntVar)>, total: i64) -> Posting {
    linear("sum_not_equal", terms, total)
}

/// `x <= y`
pub fn less_equal(x: IntVar, y: IntVar) -> Posting {
    sum_at_most([(1, x), (-1, y)], 0)
}

/// `x == y`
pub fn equal(x: IntVar, y: IntVar) -> Posting {
    sum_equal([(1, x), (-1, y)], 0)
}

/// `x != y`
pub fn not_equal(x: IntVar, y: IntVar) -> Posting {
    sum_not_equal([(1, x), (-1, y)], 0)
}

/// At least one of the conditions is true. `any([!a.present, b.present])` makes one presence imply another.
pub fn any(conditions: impl IntoIterator<Item = BoolVar>) -> Posting {
    sum_at_most(conditions.into_iter().map(|condition| (-1, condition.as_int())), -1)
}

/// No two of `xs` are equal.
pub fn all_different(xs: impl IntoIterator<Item = IntVar>) -> Posting {
    posting("all_different", |words| Vec::from_iter(xs).write(words))
}

/// `from <= to` if both intervals are present. `from` is the start or end of `a` plus any delay, and `to`
/// that of `b`.
pub fn precedence(a: Interval, from: IntVar, b: Interval, to: IntVar) -> Posting {
    arc("precedence", [(a, from), (b, to)])
}

/// As [`precedence`], with `from == to`.
pub fn coincidence(a: Interval, from: IntVar, b: Interval, to: IntVar) -> Posting {
    arc("coincidence", [(a, from), (b, to)])
}

fn arc(name: &'static str, ends: [(Interval, IntVar); 2]) -> Posting {
    posting(name, |words| {
        for (interval, time) in ends {
            interval.present.write(words);
            time.write(words);
        }
    })
}

/// `a` ends at least `delay` before `b` starts, if both are present.
pub fn end_before_start(a: Interval, b: Interval, delay: i64) -> Posting {
    precedence(a, a.end + delay, b, b.start)
}
