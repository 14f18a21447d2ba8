//! What errors and warnings say, and where they point.

use crate::support::{assert_error, assert_refused, model, try_flatten};

#[test]
fn a_fault_shows_its_place_and_indices() {
    let text = r#"Model(
    params: { "stock": [4, 2, 7] },
    vars: { "x": Int("0..=9") },
    constraints: { "cap[i in 0..<3]": "x <= sum(stock[i + k] for k in 0..<2)" },
)"#;
    let expected = r#"error: the subscript 3 is outside `stock`
 --> model.ron:4:49
  |
4 |     constraints: { "cap[i in 0..<3]": "x <= sum(stock[i + k] for k in 0..<2)" },
  |                                                 ^^^^^^^^^^^^
  |
  = note: its positions are 0..<3
  = note: in the constraint `cap[2]`
  = note: with i = 2, k = 1"#;
    let error = try_flatten(text).unwrap_err();
    assert_eq!(error.to_string(), expected);
    assert!(error.render(true).contains("\x1b["));
}

#[test]
fn places_survive_escapes_raw_strings_and_line_breaks() {
    let place = |literal: &str, expected| {
        assert_error(try_flatten(&format!("Model(defs: {{\"d\":\n{literal}}})")), &["`bad`", expected, " ^^^"]);
    };
    place(r#""'\u{e9}\t\x41\"' == bad""#, "model.ron:2:22");
    place(r##"r#"'"\' == bad"#"##, "model.ron:2:12");
    place("\"1 +\r\n  bad\"", "model.ron:3:3");
    place("\"1 + \\\n  bad\"", "model.ron:3:3");
    place("/* é */ \"'é' == bad\" // é\n", "model.ron:2:17");
}

#[test]
fn mistakes_in_formulas_are_named() {
    assert_refused(
        r#""queen": Int("1..=3"), "site": OneOf("{'north', 'south'}"), "open[s in {'north'}]": Bool"#,
        &[
            ("quen > 1", "did you mean `queen`?"),
            ("alldifferent([queen])", "did you mean `all_different`?"),
            ("open['nort']", "did you mean `north`?"),
            ("queen in 1..3", "`a..=b` to include the end, or `a..<b`"),
            ("queen = 1", "write `==`"),
            ("queen // 2 == 1", "write `div`"),
            ("queen > 1 and queen < 3", "write `&&`"),
            ("2queen > 1", "`2queen` is not a number"),
            ("(queen > 1", "expected `,` or `)`, found the end"),
            ("queen", "expected a condition"),
            ("site + 1 == 2", "found a variable over strings"),
            ("site < 'south'", "no order"),
            ("site == 1", "expected a constant string or tuple"),
            ("open[queen]", "the keys are like 'north'"),
            ("[1, 2][site] == 1", "an integer as the subscript"),
            ("queen[0] == 1", "too many subscripts"),
            ("1 div 0 == queen", "division by zero"),
            ("min([]) == queen", "no minimum"),
            ("sqrt(queen) div 2 > 1", "expected an integer, found a real number"),
            ("queen in 0..=1.5", "a range of real numbers"),
            ("all(true for i in 1..=2 where queen > i)", "cannot depend on variables"),
            ("queen in 1..=2 union 4..=5", "parentheses"),
        ],
    );
}

#[test]
fn mistakes_in_the_file_are_named() {
    let cases: [(&str, &[&str]); 18] = [
        ("Model(var: {})", &["unknown field `var`", "did you mean `vars`?", "model.ron:1:7"]),
        ("Model(vars: {}, vars: {})", &["`vars` is repeated"]),
        (r#"Model(vars: {"x": Bol})"#, &["did you mean `Bool`?"]),
        (r#"Model(vars: {"x": Interval(sise: 1)})"#, &["did you mean `size`?"]),
        (r#"Model(settings: (seeed: 1))"#, &["did you mean `seed`?"]),
        ("Model(defs: {\"x\": \"1\"},\nvars: {\"x[i in 0..<1]\": Bool})", &["`x` is repeated", "on line 1"]),
        (r#"Model(constraints: {"c": "true", "c": "true"})"#, &["`c` is repeated"]),
        (r#"Model(params: {"p": {"a": 1, "a": 2}})"#, &["the key \"a\" is repeated"]),
        (r#"Model(params: {"p": north})"#, &["double quotes"]),
        (r#"Model(params: {"p": None})"#, &["`p` has no value", "--set p=VALUE"]),
        (r#"Model(vars: {"x[i in [1, 1]]": Bool})"#, &["the key [1] is repeated"]),
        (r#"Model(vars: {"div": Bool})"#, &["`div` cannot be used as a name"]),
        (r#"Model(defs: {"upper": "lower + 1", "lower": "upper - 1"})"#, &["upper -> lower -> upper"]),
        (r#"Model(defs: {"f[i in 0..<2]": "f[1 - i]"})"#, &["f[0] -> f[1] -> f[0]"]),
        (r#"Model(defs: {"f[i in 0..<2]": "sum(f)"})"#, &["in terms of itself"]),
        (r#"Model(vars: {"r": Real("1.5")})"#, &["expected a range as the domain"]),
        (r#"Model(vars: {"t": Interval(size: -1)})"#, &["cannot be negative"]),
        (r#"Model(objective: Minimise("1"))"#, &["did you mean `Minimize`?", "model.ron:1:18"]),
    ];
    for (text, words) in cases {
        assert_error(try_flatten(text), words);
    }
}

#[test]
fn a_variable_that_nothing_reaches_is_warned_of() {
    let text = r#"Model(
        defs: { "used": "a + 1", "idle": "b + 1" },
        vars: { "a": Bool, "b": Bool, "c": Bool },
        constraints: { "rule": "used > 1" },
        objective: Minimize("c"),
    )"#;
    let warnings: Vec<_> = try_flatten(text).unwrap().warnings.iter().map(ToString::to_string).collect();
    assert!(matches!(&warnings[..], [only] if only.starts_with("warning: the variable `b`")), "{warnings:?}");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    for rule in ["'\x1b[2J\u{9b}\u{202e}' > 1", "'\\x1b[2J' > 1", "\x07"] {
        let message = try_flatten(&model("", rule)).unwrap_err().to_string();
        assert!(!message.contains(|c: char| c != '\n' && (c.is_control() || c == '\u{202e}')), "{message:?}");
    }
}
