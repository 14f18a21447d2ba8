//! The global constraints.

use crate::support::{assert_counts, assert_refused};

const X: &str = r#""x[i in 0..<4]": Int("0..=3")"#;

#[test]
fn each_global_has_the_solutions_that_it_should() {
    assert_counts(
        X,
        &[
            ("all_different(x)", 24),
            ("!all_different(x, 'domain')", 256 - 24),
            ("all_different_except_0(x)", 1 + 12 + 36 + 24),
            ("distribute(x, [0, 1], [2, 1])", 24),
            ("table([x[0], x[1]], [[0, 1], [2, 2], [9, 0]])", 32),
            ("forbidden([x[0]], 0..=2)", 64),
            ("inverse(x, x)", 10),
            ("circuit(x)", 6),
            ("subcircuit(x)", 1 + 6 + 8 + 6),
            ("all_min_distance([x[0], x[1]], 2)", 6 * 16),
            ("path_length([x[0]], [x[1], x[2]], [[0, 2]])", 3 * 4),
            ("path_length([x[0]], [x[1], x[2]], [[0, 3], [0, 0]])", 4),
            ("sequence(x, {1, 2, 3}, 2, 1, 1)", 18),
            ("regular(x, [(0, 1, 1), (1, 2, 0), (1, 3, 0)], 0, {0})", 4),
            ("lex_less([x[0], x[1]], [x[2], x[3]])", 120),
            ("lex_less_equal([x[0], x[1]], [x[2], x[3]])", 136),
            ("pack([x[0], x[1]], [2, 2], [x[2], x[3]])", 2),
            ("value_precedence(0..=3, x)", 15),
            ("no_overlap_2d([x[0], x[1]], [x[2], x[3]], [3, 3], [3, 3])", 256 - 14 * 14),
        ],
    );
}

#[test]
fn lengths_and_signs_are_checked() {
    assert_refused(
        X,
        &[
            ("all_different(x, 'strong')", "'value', 'bounds' or 'domain'"),
            ("distribute(x, [0, 1], [2])", "length 2, found one of length 1"),
            ("table(x, [[0, 1, 2, 3], [0]])", "row 1 has 1 values"),
            ("inverse(x, [x[0]])", "length 4"),
            ("path_length(x, [0], [[0]])", "1 lengths for 4 successors"),
            ("path_length(x, x, [[0]])", "expected 4 rows of 4 values"),
            ("sequence(x, {1}, 0, 1, 1)", "a window of 1 or more"),
            ("regular(x, [(0, 1)], 0, {0})", "(from, symbol, to)"),
            ("pack(x, [1, 1, 1, -1], x)", "0 or more"),
            ("value_precedence([1, 1], x)", "distinct"),
            ("no_overlap_2d(x, x, x, [1])", "length 4"),
            ("piecewise(x[0], [1], [1]) == 0", "one more slope"),
            ("piecewise(x[0], [2, 1], [1, 2, 3]) == 0", "must not fall"),
            ("all_different([x[0] / 2, x[1]])", "may be fractional"),
            ("circuit()", "`circuit` does not take 0 arguments"),
        ],
    );
    assert_refused(
        r#""t[i in 0..<2]": Interval(), "u": Interval(), "s": Sequence(of: "t"), "f": State(transitions: "[[0]]")"#,
        &[
            ("first(s, u)", "not a member"),
            ("no_overlap(s, [[0]])", "the type 1"),
            ("no_overlap(s, [[0, -1], [0, 0]])", "cannot be negative"),
            ("no_overlap(s, [[0, 1]])", "square"),
            ("pulse(u, 1) == 1", "can only be bounded"),
            ("pulse(u, 1) + 1 <= 2", "step(time, h)"),
            ("always_equal(f, u, 1)", "no state 1"),
            ("always_equal(f, u, 0) || present(u)", "unconditionally"),
            ("u + 1 > 0", "use its `start`"),
        ],
    );
}
