//! What `--report` writes, and when. How a browser shows it is tested in tests/browser.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::fixtures::place_of_faults;
use crate::support::{ENDLESS, Place};

/// Its only solution has `a` at 0, 4 and 7.
pub const LINE: &str = r#"Model(
    params: { "late": 9 },
    vars: {
        "a[i in 0..<3]": Interval(size: 2, end: "0..=20"),
        "mode[m in 0..<2]": Interval(size: 2, optional: true),
        "check": Interval(size: 1, start: 9),
        "line": Sequence(of: "a", types: "[0, 0, 1]"),
    },
    constraints: {
        "order[i in 1..<3]": "end_before_start(a[i - 1], a[i])",
        "setups": "no_overlap(line, [[0, 1], [1, 0]])",
        "pause[i in 0..<3]": "forbid_extent(a[i], [2..<4])",
        "choice": "alternative(a[1], mode) && !present(mode[0])",
        "tool[m in 0..<2]": "no_overlap([mode[m]])",
        "crew": "pulse(a[0], 2) + pulse(a[1], 1) + step_at_end(a[1], 1) <= 4",
        "due": "end(a[2]) <= late",
    },
    objective: Minimize("end(a[2]) / 2"),
)"#;

/// The JSON in one of the page's `script` elements.
fn embedded(place: &Place, id: &str) -> Value {
    let page = place.read("r.html");
    let (_, rest) = page.split_once(&format!("<script id=\"{id}\" type=\"application/json\">")).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn each(list: &Value, field: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

#[test]
fn a_report_has_the_machines_loads_and_progress_of_the_solution() {
    let place = Place::with(LINE);
    let result = place.run("solve m.ron --json --report r.html --output r.json").exits(0).json();
    assert!(result.get("profile").is_none() && !place.read("r.json").contains("profile"));
    let content = embedded(&place, "content");
    let schedule = &content["schedule"];
    assert_eq!(each(&schedule["tasks"], "name"), json!(["a[0]", "a[1]", "a[2]", "mode[1]", "check"]));
    assert_eq!(each(&schedule["tasks"], "start"), json!([0, 4, 7, 4, 9]));
    assert_eq!((&schedule["tasks"][3]["whole"], &schedule["arrows"]), (&json!(1), &json!([[0, 1], [1, 2]])));
    assert_eq!(each(&schedule["lanes"], "name"), json!(["line", "tool[0]", "tool[1]", "crew", "check"]));
    assert_eq!(each(&schedule["lanes"], "tasks"), json!([[0, 1, 2], [], [3], [0, 1], [4]]));
    let line = &schedule["lanes"][0];
    assert_eq!((&line["setups"], &line["breaks"]), (&json!([[6, 7]]), &json!([[2, 4]])));
    assert_eq!(schedule["loads"][0]["steps"], json!([[0, 2], [2, 0], [4, 1]]));
    assert_eq!(schedule["loads"][0]["limits"][0]["high"], 4);
    assert_eq!(each(&content["objectives"], "best"), json!(["4.5"]));
    assert_eq!(content["tables"][2]["rows"][1], json!(["a[1]", "4", "6", "2", "line"]));
    assert_eq!(embedded(&place, "edition")["live"], false);
}

#[test]
fn a_machine_is_drawn_only_where_its_constraint_holds_and_flatzinc_has_them_too() {
    let place = Place::with(
        r#"Model(
            vars: { "a[i in 0..<3]": Interval(size: 2, start: "2 * (i div 2)") },
            constraints: { "either": "no_overlap(a) || no_overlap([a[0], a[2]]) && no_overlap([a[1], a[2]])" },
        )"#,
    );
    place.run("solve m.ron --report r.html").exits(0);
    let lanes = &embedded(&place, "content")["schedule"]["lanes"];
    assert_eq!((each(lanes, "name"), each(lanes, "tasks")), (json!(["either", "either (2)"]), json!([[0, 2], [1, 2]])));

    place.write(
        "m.fzn",
        "var 0..9: first :: output_var;\nvar 0..9: second :: output_var;\n\
         constraint tenon_disjunctive([], [first, second], [2, 3]);\nsolve satisfy;\n",
    );
    place.run("solve m.fzn --report r.html").exits(0);
    assert_eq!(each(&embedded(&place, "content")["schedule"]["tasks"], "name"), json!(["first", "second"]));
}

#[test]
fn solve_and_explain_put_the_conflict_in_the_report() {
    let place = Place::with(LINE);
    for command in ["solve", "explain"] {
        place.write("r.html", "");
        place.run(&format!("{command} m.ron --set late=1 --report r.html")).exits(1).shows(&["infeasible"]);
        let members = &embedded(&place, "content")["conflict"]["members"];
        assert_eq!(members, &json!([{"name": "due", "place": "m.ron:16", "source": r#""due": "end(a[2]) <= late""#}]));
    }
    place.run("explain m.ron --why start(a[0])==2 --report r.html").exits(1);
    assert_eq!(embedded(&place, "content")["conflict"]["heading"], "`start(a[0])==2` is ruled out by:");
    place.run("explain m.ron --report r.html").exits(0);
    assert_eq!(embedded(&place, "content")["schedule"]["tasks"][2]["start"], 7);
}

#[test]
fn a_report_replaces_only_a_report() {
    let place = Place::with(LINE);
    place.write("mine.html", "<!doctype html>");
    place.write("model.html", LINE);
    for command in ["solve", "watch", "explain"] {
        place.run(&format!("{command} m.ron --report mine.html")).refuses(&["mine.html", "not an earlier report"]);
    }
    place.run("solve model.html --report model.html").refuses(&["the model or its data"]);
    place.run("solve m.ron --report r.pdf").refuses(&["r.pdf", ".html"]);
    place.run("solve m.ron --report none/r.html").refuses(&["none/r.html"]);
    place.run("solve m.ron --output r.html").refuses(&["--report"]);
    assert_eq!(place.read("mine.html"), "<!doctype html>");
}

#[test]
fn a_fault_is_in_the_report_with_the_best_solution_and_no_bound() {
    let place = place_of_faults("segfault");
    place.run("solve m.ron --report r.html").exits(3);
    let content = embedded(&place, "content");
    assert!(content["fault"].as_str().unwrap().contains("`misbehave`"));
    assert_eq!((&content["objectives"][0]["best"], &content["objectives"][0]["bound"]), (&json!("2"), &Value::Null));
}

#[test]
fn watch_reports_mistakes_conflicts_and_a_solve_that_is_still_running() {
    let place = Place::with("Model(oops: 1)");
    let watch = place.start("watch m.ron --json --threads 1 --report r.html");
    let after = |model: &str| {
        place.write("m.ron", model);
        watch.await_message("waiting for a change");
        (embedded(&place, "edition")["problem"].is_string(), embedded(&place, "content")["status"].clone())
    };
    watch.await_message("waiting for a change");
    assert!(embedded(&place, "edition")["problem"].as_str().unwrap().contains("oops"));
    assert_eq!(after(LINE), (false, json!("optimal")));
    assert_eq!(after(&LINE.replace("a[i - 1]", "a[i - 2]")), (true, json!("optimal")));
    assert_eq!(after(&LINE.replace("\"late\": 9", "\"late\": 8")), (false, json!("infeasible")));
    assert_eq!(embedded(&place, "content")["conflict"]["minimal"], true);

    place.write("m.ron", ENDLESS);
    let is_running = |_| {
        std::thread::sleep(std::time::Duration::from_millis(50));
        embedded(&place, "content")["status"] == "running"
    };
    assert!((0..6000).any(is_running));
    watch.end_by(Signal::INT).exits(0);
    let content = embedded(&place, "content");
    assert_eq!(content["status"], "satisfied");
    assert!(each(&content["profile"], "constraint").as_array().unwrap().contains(&json!("distinct")));
    assert!(content["objectives"][0]["history"].as_array().unwrap().len() > 1);
}
