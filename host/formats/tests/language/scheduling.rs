//! Intervals, sequences, cumul functions and state functions.

use crate::support::assert_counts;

/// `a` starts at 0..=2, and `b` at 0..=3 or is absent.
const PAIR: &str = r#""a": Interval(size: 2, end: "0..=4"), "b": Interval(size: 1, end: "0..=4", optional: true)"#;

#[test]
fn precedences_hold_when_an_interval_is_absent() {
    assert_counts(
        PAIR,
        &[
            ("true", 15),
            ("start_before_start(a, b)", 3 + 9),
            ("start_before_end(a, b)", 3 + 11),
            ("end_before_start(a, b)", 3 + 3),
            ("end_before_end(a, b)", 3 + 6),
            ("end_before_start(a, b, 1)", 3 + 1),
            ("start_at_start(a, b, 2)", 3 + 2),
            ("start_at_end(a, b)", 3 + 2),
            ("end_at_start(a, b, 1)", 3 + 1),
            ("end_at_end(a, b)", 3 + 3),
        ],
    );
}

#[test]
fn measures_have_a_value_for_absence() {
    assert_counts(
        PAIR,
        &[("present(b)", 12), ("start(b) == 0", 6), ("end(b, 9) == 9", 3), ("length(a) + size(b) == 3", 12)],
    );
}

#[test]
fn groups_and_calendars() {
    assert_counts(
        PAIR,
        &[
            ("no_overlap([a, b])", 3 + 6),
            ("synchronize(a, [b])", 3),
            ("forbid_start(a, {0, 1})", 5),
            ("forbid_end(a, [1])", 10),
            ("forbid_extent(a, [0..<1, 3..=9])", 5),
        ],
    );
    let vars = r#""m": Interval(end: "0..=3", optional: true),
        "p[i in 1..=2]": Interval(size: "i", end: "0..=3", optional: true)"#;
    assert_counts(vars, &[("alternative(m, p)", 1 + 3 + 2), ("span(m, p)", 4 * 3)]);
}

#[test]
fn intensity_stretches_an_interval() {
    let vars = r#""a": Interval(size: 2, start: 0, intensity: "[(1, 0), (3, 100)]")"#;
    assert_counts(vars, &[("true", 1), ("end(a) == 4", 1)]);
}

#[test]
fn sequences_order_their_members() {
    let vars = r#""t[i in 0..<3]": Interval(size: 1, end: "0..=3"), "s": Sequence(of: "t", types: "[1, 0, 1]")"#;
    assert_counts(
        vars,
        &[
            ("no_overlap(s)", 6),
            ("no_overlap(s) && first(s, t[0])", 2),
            ("no_overlap(s) && first(s, t[0]) && last(s, t[1])", 1),
            ("no_overlap(s) && before(s, t[0], t[1])", 3),
            ("no_overlap(s) && previous(s, t[0], t[1])", 2),
            ("no_overlap(s, [[0, 1], [0, 0]])", 2),
            ("no_overlap(s) && type_of_next(s, t[1], 7, 8) == 1", 4),
            ("no_overlap(s) && type_of_previous(s, t[1], 7) == 7 && start(t[1]) == 0", 2),
        ],
    );
}

#[test]
fn cumul_functions_are_bounded() {
    assert_counts(
        PAIR,
        &[
            ("pulse(a, 2) + pulse(b, 1) <= 2", 9),
            ("3 > sum([pulse(a, 2), pulse(b, 1)])", 9),
            ("pulse(a, 1..=2) + pulse(b, 1) <= 2", 15),
            ("step_at_end(a, 1) - step_at_start(b, 1) >= 0", 6),
            ("-pulse(b, 1) + step(2, 1) <= 5", 9),
            ("always_in(pulse(a, 1), 0, 1, 1, 1)", 5),
            ("always_in(pulse(a, 1), b, 1, 1)", 9),
            ("always_in(sum([]), 0, 1, 0, 1) && sum([]) <= 0", 15),
        ],
    );
}

#[test]
fn state_functions_gather_their_uses() {
    let vars = format!(r#"{PAIR}, "f": State(), "g": State(transitions: "[[0, 1], [1, 0]]")"#);
    assert_counts(
        &vars,
        &[
            ("always_equal(f, a, 0) && always_equal(f, b, 1)", 9),
            ("all([always_equal(g, a, 0), always_equal(g, b, 1), present(b)])", 2),
            ("always_equal(f, a, 3) && always_no_state(f, 0, 1)", 10),
            ("always_equal(f, a, 3) && always_in(f, b, 0, 2)", 9),
            ("always_constant(g, a) && always_equal(g, 0, 1, 0) && always_equal(g, 2, 3, 1)", 5),
        ],
    );
}
