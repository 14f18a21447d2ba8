//! Constraints on sets, from their text to both regimes, against definitions on plain sets.

use std::collections::BTreeSet;

use fastrand::Rng;
use tenon_formats::flatzinc::FlatZinc;
use tenon_formats::{Data, Document};
use tenon_harness::{assignments, audit};
use tenon_model::check::{Evaluation, check};
use tenon_model::{Call, Model};

type Set = BTreeSet<i64>;

/// The values of the variables `a`, `b`, `c` and `x`.
struct At {
    a: Set,
    b: Set,
    c: Set,
    x: i64,
}

type Definition = fn(&At) -> bool;

fn chosen(v: &At) -> Option<&Set> {
    [&v.a, &v.b].get(usize::try_from(v.x).ok()?).copied()
}

fn parts(v: &At, whole: &Set) -> bool {
    v.a.is_disjoint(&v.b) && &v.a | &v.b == *whole
}

const FORMULAS: &[(&str, Definition)] = &[
    ("x in a", |v| v.a.contains(&v.x)),
    ("2 div x in a union {2}", |v| v.x != 0 && (v.a.contains(&(2 / v.x)) || 2 / v.x == 2)),
    ("1 in a diff b", |v| v.a.contains(&1) && !v.b.contains(&1)),
    ("card(a) == x", |v| v.a.len() as i64 == v.x),
    ("a subset b", |v| v.a.is_subset(&v.b)),
    ("{0, 1} subset a union b subset (0..=inf)", |v| {
        Set::from([0, 1]).is_subset(&(&v.a | &v.b)) && v.a.union(&v.b).all(|&e| e >= 0)
    }),
    ("a union b == c", |v| &v.a | &v.b == v.c),
    ("a intersect b != c", |v| &v.a & &v.b != v.c),
    ("(0..=2) diff a == b", |v| &Set::from([0, 1, 2]) - &v.a == v.b),
    ("a == b", |v| v.a == v.b),
    ("a intersect a == a diff a", |v| v.a.is_empty()),
    ("lex_less(a, b)", |v| v.a < v.b),
    ("lex_less_equal(a, b union {1})", |v| v.a <= &v.b | &Set::from([1])),
    ("disjoint(a, b, c)", |v| v.a.is_disjoint(&v.b) && v.a.is_disjoint(&v.c) && v.b.is_disjoint(&v.c)),
    ("disjoint([a, a, {1}])", |v| v.a.is_empty()),
    ("partition([a, b], c)", |v| parts(v, &v.c)),
    ("partition([a, b], 0..=1)", |v| parts(v, &Set::from([0, 1]))),
    ("all_different([a, b, c])", |v| v.a != v.b && v.a != v.c && v.b != v.c),
    ("sum(a) == x", |v| v.a.iter().sum::<i64>() == v.x),
    ("sum(e * e - 1 for e in a where e != 1) <= x", |v| v.a.iter().map(|e| e * e - 1).sum::<i64>() <= v.x),
    ("sum(e div x for e in a) >= 0", |v| v.a.is_empty() || v.x != 0 && v.a.iter().map(|e| e / v.x).sum::<i64>() >= 0),
    ("all(e < f for e in a, f in b)", |v| v.a.iter().all(|e| v.b.iter().all(|f| e < f))),
    ("any(all(f != e for f in b) for e in a)", |v| !v.a.is_subset(&v.b)),
    ("exactly(1, e >= x for e in a)", |v| v.a.range(v.x..).count() == 1),
    ("max(a) == x", |v| v.a.last() == Some(&v.x)),
    ("min(a) <= min(b)", |v| v.a.first().zip(v.b.first()).is_some_and(|(a, b)| a <= b)),
    ("{x, 1 - x, 0} == a union b", |v| Set::from([v.x, 1 - v.x, 0]) == &v.a | &v.b),
    ("[a, b][x] != c", |v| chosen(v).is_some_and(|set| *set != v.c)),
    ("card([a, b][x]) < 2", |v| chosen(v).is_some_and(|set| set.len() < 2)),
    ("all(e > 0 for e in [a, b][x])", |v| chosen(v).is_some_and(|set| set.iter().all(|&e| e > 0))),
    ("sum(1 for e in [a, b][x]) < 2", |v| chosen(v).is_some_and(|set| set.len() < 2)),
    ("a in [{0}, b]", |v| v.a == Set::from([0]) || v.a == v.b),
    ("(if x > 0 then a else {1}) subset b", |v| if v.x > 0 { v.a.is_subset(&v.b) } else { v.b.contains(&1) }),
    ("channel([x, 1 - x], [a, b])", |v| {
        [(0, &v.a), (1, &v.b)].iter().all(|&(at, set)| (0..=1).contains(&v.x) && *set == Set::from([(v.x - at).abs()]))
    }),
];

const CONSTRAINTS: &[(&str, Definition)] = &[
    ("set_in(x, a", |v| v.a.contains(&v.x)),
    ("set_card(a, x", |v| v.a.len() as i64 == v.x),
    ("set_eq(a, b", |v| v.a == v.b),
    ("set_ne(a, {1}", |v| v.a != Set::from([1])),
    ("set_subset(a, b", |v| v.a.is_subset(&v.b)),
    ("set_superset(a, b", |v| v.a.is_superset(&v.b)),
    ("set_le(a, b", |v| v.a <= v.b),
    ("set_lt(a, b", |v| v.a < v.b),
    ("set_union(a, b, c", |v| &v.a | &v.b == v.c),
    ("set_intersect(a, 0..1, c", |v| &v.a & &Set::from([0, 1]) == v.c),
    ("set_diff(a, b, c", |v| &v.a - &v.b == v.c),
    ("set_symdiff(a, b, c", |v| &v.a ^ &v.b == v.c),
    ("array_var_set_element(x, [a, {1}], c", |v| v.x == 1 && v.a == v.c || v.x == 2 && v.c == Set::from([1])),
    ("tenon_all_disjoint([a, b]", |v| v.a.is_disjoint(&v.b)),
    ("tenon_partition_set([a, b], 0..1", |v| parts(v, &Set::from([0, 1]))),
];

/// Three small universes, with negative elements, holes and far outliers.
fn universes(rng: &mut Rng) -> [String; 3] {
    [3, 2, 2].map(|most| {
        let pool = [-1, 0, 0, 0, 1, 1, 1, 2, 2, 500];
        format!("{:?}", Set::from_iter((0..most).map(|_| pool[rng.usize(..pool.len())])))
    })
}

/// `way` says whether the rule is required, negated, or reified by the last variable. Returns whether it can hold.
fn agrees(model: &Model, text: &str, definition: Definition, way: u64) -> bool {
    let mut can_hold = false;
    assignments(model, &mut |solution| {
        let [a, b, c] = [0, 1, 2].map(|at| model.sets[at].value(solution).collect());
        let [.., x, truth] = solution.values[..] else { unreachable!() };
        let holds = definition(&At { a, b, c, x });
        let is_solution = check(model, solution, &mut |_: &Call, _: &Evaluation| true).is_ok();
        assert_eq!(is_solution, holds == (truth == 1), "{text}\n{solution:?}");
        can_hold |= holds;
    });
    audit(model, &[], way).unwrap_or_else(|flaw| panic!("{text}\n{flaw}"));
    can_hold
}

#[test]
fn formulas_on_sets() {
    let mut rng = Rng::with_seed(1);
    for &(formula, definition) in FORMULAS {
        let holds = (0..4).filter(|&way| {
            let [a, b, c] = if way == 0 { ["{0, 1}"; 3].map(String::from) } else { universes(&mut rng) };
            let (truth, rule) = [("1..=1", "("), ("0..=0", "!("), ("0..=1", "t <=> (")][way as usize % 3];
            let vars = format!(
                r#""a": Set("{a}"), "b": Set("{b}"), "c": Set("{c}"), "x": Int("-1..=2"), "t": Int("{truth}")"#
            );
            let text = format!(r#"Model(vars: {{{vars}}}, constraints: {{"rule": "{rule}{formula})"}})"#);
            let read = Document::parse("m.ron", &text).and_then(|document| document.flatten(&Data::default(), &[]));
            agrees(&read.unwrap_or_else(|error| panic!("{error}")).model, &text, definition, way)
        });
        assert!(holds.count() > 0, "{formula} never held");
    }
}

#[test]
fn flatzinc_on_sets() {
    let mut rng = Rng::with_seed(2);
    for &(call, definition) in CONSTRAINTS {
        for way in 0..2 {
            let sets = ["a", "b", "c"].into_iter().zip(universes(&mut rng));
            let mut text: String =
                sets.map(|(name, all)| format!("var set of {all}: {name} :: output_var;\n")).collect();
            text += "var -1..2: x :: output_var;\n";
            text += &match way % 2 {
                0 => format!("var 1..1: t;\nconstraint {call});"),
                _ => format!("var bool: t :: output_var;\nconstraint {}, t);", call.replacen('(', "_reif(", 1)),
            };
            let read = FlatZinc::parse("m.fzn", format!("{text}\nsolve satisfy;"), &mut |_| Ok(Vec::new()));
            agrees(&read.unwrap_or_else(|error| panic!("{error}")).model, &text, definition, way);
        }
    }
}
