//! Charts and grids on a terminal.

use std::io::Read;

use crate::reporting::LINE;
use crate::support::{Place, Running, terminal};

fn drawn(model: &str, columns: usize) -> String {
    let place = Place::with(model);
    let mut command = place.command("solve m.ron --layout charts");
    Running::new(command.env("COLUMNS", columns.to_string())).finish().exits(0).stdout
}

#[test]
fn a_small_schedule_is_a_chart() {
    let chart = "
line    |a[0]=░░░░░░|a[1]=~~~|a[2]=···
tool[0] ······························
tool[1] ············|a[1]=············
check   ···························|c…
crew    ▄▄▄▄▄▄      ▂▂▂▂▂▂▂▂▂▂▂▂▂▂▂▂▂▂ peak 2 of 4
        0     2     4     6     8
";
    let text = drawn(LINE, 55);
    assert!(text.contains(chart) && text.starts_with("a      0      1      2\n   0..<2  4..<6  7..<9\n"), "{text}");
    assert!(!drawn(LINE, 30).contains('|'), "it does not fit");
}

#[test]
fn times_of_any_size_and_sign_fit_the_width() {
    for (first, second, size) in
        [(-50_i64, -3, 3), (0, 0, 0), (0, 9_000_000_000_000_000_i64, 1), (1 << 40, 1 << 41, 77)]
    {
        let model = format!(
            r#"Model(
                vars: {{ "a[i in 0..<2]": Interval(size: {size}, start: "[{first}, {second}][i]") }},
                constraints: {{ "m": "no_overlap(a)", "c": "pulse(a[0], 1) + step(-99, 0) + step_at_end(a[1], 2) <= 9" }},
            )"#
        );
        let text = drawn(&model, 70);
        assert!(text.contains("\nm |") || text.contains("\nm ·"), "{text}");
        assert!(text.lines().all(|line| line.chars().count() <= 70), "{text}");
    }
}

#[test]
fn an_indexed_variable_is_a_grid_that_wraps_and_keeps_its_gaps() {
    let model = r#"Model(
        vars: {
            "d[a in 0..<3, b in 0..<3 where a != b]": Int("{10 * a + b}"),
            "n": Int("{1}"),
            "w[k in ['東京', 'Smith, Ann', 'long enough to wrap']]": Int("{7}"),
            "sparse[i in 0..<5, j in {i}]": Int("{0}"),
        },
    )"#;
    let expected = "\
d   0   1   2
0       1   2
1  10      12
2  20  21

n = 1

w  東京  Smith, Ann
      7           7

w  long enough to wrap
                     7

sparse[0,0] = 0
";
    let text = drawn(model, 30);
    assert!(text.starts_with(expected), "{text}");
}

#[test]
fn only_a_terminal_gets_charts_and_colours_and_no_name_can_steer_it() {
    let place = Place::with(
        r#"Model(
            params: { "S": ["\u{1b}[2J\u{202e}", "b"] },
            vars: { "a[s in S]": Interval(size: 3), "pick[s in S]": OneOf("S") },
            constraints: { "m[s in S]": "no_overlap(a) && pick[s] == s" },
        )"#,
    );
    let on_terminal = |flags: &str, no_color: &str| {
        let (mut screen, terminal) = terminal();
        let mut command = place.command(&format!("solve m.ron {flags}"));
        assert!(command.env("TERM", "xterm").env("NO_COLOR", no_color).stdout(terminal).status().unwrap().success());
        drop(command);
        let mut text = Vec::new();
        // Linux ends a terminal's output with an error.
        let _ = screen.read_to_end(&mut text);
        String::from_utf8(text).unwrap()
    };
    let (colored, plain) = (on_terminal("", ""), on_terminal("", "1"));
    assert!(colored.contains("\x1b[38;5;") && !colored.contains("\x1b[2J") && !colored.contains('\u{202e}'));
    assert!(plain.contains("|a[b]==") && !plain.contains('\x1b'), "{plain}");
    assert!(on_terminal("--layout lines", "").contains("a[b] = start"));
    place.run("solve m.ron").shows(&["a[b] = start"]);
}
