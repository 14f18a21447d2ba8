//! Mistakes in `search: Strategy(…)`.

use crate::support::{text, tour, try_read};

#[track_caller]
fn assert_refused(text: &str, words: &[&str]) {
    let message = try_read(text).map(|_| ()).unwrap_err();
    assert!(words.iter().all(|word| message.contains(word)), "expected {words:?} in\n{message}");
}

#[test]
fn a_mistake_is_named_at_its_place() {
    let cases: [(&str, &[&str]); 15] = [
        ("phase: []", &["unknown field `phase`", "did you mean `phases`"]),
        ("phases: [(select: Random)]", &["`vars`"]),
        (
            r#"phases: [(vars: "x", select: [FirstFial])]"#,
            &["m.ron:5:48", "did you mean `FirstFail`", "plugin's evaluator"],
        ),
        (r#"phases: [(vars: "y")]"#, &["unknown name `y`"]),
        (r#"phases: [(vars: "'a'")]"#, &["string"]),
        (r#"moves: Plugin("towards()")"#, &["a plugin's move", "declares the decision operator towards()"]),
        (r#"moves: Plugin("widening()")"#, &["does not take 0 arguments"]),
        ("moves: Plugin(0)", &["a plugin's move"]),
        (r#"monitors: ["odd_sum(x)"]"#, &["a plugin's monitor", "declares the constraint"]),
        ("restart: Luby(3)", &["(cutoff: Luby(100)"]),
        ("restart: (cutoff: Luby(0))", &["at least 1 failure"]),
        ("restart: (cutoff: Geometric(9, 0.5))", &["from 1 on"]),
        ("lns: (neighbourhoods: [])", &["at least one neighbourhood"]),
        ("lns: (neighbourhoods: Keep(100))", &["below 100"]),
        ("lns: (neighbourhoods: Schedule)", &["needs intervals"]),
    ];
    for (strategy, words) in cases {
        assert_refused(&text(&tour(4), strategy), &[words, &["m.ron:5:"]].concat());
    }
    assert_refused(&text(r#"vars: {"x": Bool}"#, "lns: ()"), &["no objective", "m.ron:2:9"]);
}

#[test]
fn a_part_is_neither_a_goal_nor_a_constraint() {
    for field in [r#"search: Goal("towards()")"#, r#"constraints: {"c": "towards()"}"#] {
        assert_refused(&format!("Model({field})"), &["the decision operator `towards` belongs in `search: Strategy"]);
    }
}
