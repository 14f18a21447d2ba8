//! Hot reload, under a real `watch`.

use std::fs;

use rustix::process::{Signal, kill_process};
use serde_json::json;

use crate::fixtures::{crashes_on_loading, foreign, model_of_faults, patched, place_of_faults};
use crate::support::plugins::{SPREAD, Scaffold, file, gap};
use crate::support::{ENDLESS, Place, Running};

fn watch_spread(flags: &str) -> (Place, Running) {
    let place = Place::with(SPREAD);
    place.install("gap", &gap(3));
    place.write("data/d.json", "{}");
    let watch = place.start(&format!("watch m.ron --json --data data/d.json {flags}"));
    assert_eq!(watch.result()["objective"], 3);
    (place, watch)
}

#[test]
fn a_crate_is_edited_broken_and_mended() {
    let scaffold = Scaffold::new("live");
    let watch = Running::new(&mut scaffold.command("watch plugins/live/model.ron --json"));
    assert_eq!(watch.result()["objective"], 9);
    let worker = watch.children();
    scaffold.edit("GAP: i64 = 3", "GAP: i64 = 5");
    assert_eq!(watch.result()["objective"], 15);

    scaffold.edit("GAP: i64 = 5;", "GAP: i64 = gap::VALUE; mod gap;");
    assert!(watch.await_message("keeping the last good version").contains("does not compile"));
    let model = fs::read_to_string(scaffold.path("model.ron")).unwrap();
    fs::write(scaffold.path("model.ron"), model.replace("\"radios\": 4", "\"radios\": 3")).unwrap();
    assert_eq!(watch.result()["objective"], 10);

    // The optimum falls, so nothing that the old code implied may have been kept.
    fs::write(scaffold.path("src/gap.rs"), "pub const VALUE: i64 = 2;").unwrap();
    assert_eq!(watch.result()["objective"], 4);
    assert_eq!(watch.children(), worker, "new code goes into the running process");
    assert_eq!(watch.end_by(Signal::INT).exits(0).stdout, "");
}

#[test]
fn the_model_its_data_and_a_library_are_followed_by_events_and_by_polling() {
    for flags in ["", "--poll=20ms"] {
        let (place, watch) = watch_spread(flags);
        fs::write(place.path(&file("gap")), gap(5)).unwrap();
        assert_eq!(watch.result()["objective"], 5);
        fs::remove_dir_all(place.path("data")).unwrap();
        watch.await_message("cannot read `data/d.json`");
        place.write("data/d.json", r#"{"extra": 100}"#);
        assert_eq!(watch.result()["objective"], 105);
        place.write("m.ron", "Model(");
        watch.await_message("m.ron:1");
        place.write("m.ron", SPREAD.replace("y + extra", "y - extra"));
        assert_eq!(watch.result()["objective"], -95);
    }
}

#[test]
fn saving_the_same_contents_or_another_file_starts_no_solve() {
    let (place, watch) = watch_spread("--output out.json --poll=1ms");
    place.write("m.ron", SPREAD);
    place.write("notes.txt", "unrelated");
    std::thread::sleep(std::time::Duration::from_millis(300));
    place.install("gap", &gap(5));
    assert_eq!(watch.result()["objective"], 5);
    assert!(place.read("out.json").contains(r#""objective":5"#));
}

#[test]
fn a_bad_library_is_reported_and_the_last_good_one_stays() {
    let (place, watch) = watch_spread("");
    let bad = [
        (gap(5)[..5000].to_vec(), "incomplete"),
        (foreign(), "not a Tenon plugin"),
        (patched(gap(5), b"panic_message", b"panic_massage"), "incompatible"),
        (crashes_on_loading(), "while it was being loaded"),
    ];
    for (extra, (library, cause)) in (1..).zip(bad) {
        place.install("gap", &library);
        watch.await_message(cause);
        watch.await_message("keeping the last good version");
        place.write("data/d.json", json!({"extra": extra * 10}).to_string());
        assert_eq!(watch.result()["objective"], 3 + extra * 10);
    }
    place.install("gap", &gap(5));
    assert_eq!(watch.result()["objective"], 45);
}

#[test]
fn deleted_and_added_plugins_are_noticed() {
    let (place, watch) = watch_spread("");
    fs::remove_dir_all(place.path("plugins")).unwrap();
    watch.await_message("no plugin `gap`");
    place.install("gap", &gap(5));
    assert_eq!(watch.result()["objective"], 5);
}

#[test]
fn a_change_cancels_the_solve_and_the_next_starts_from_its_solution() {
    let place = Place::with(ENDLESS);
    let watch = place.start("watch m.ron --json");
    watch.await_solution();
    // This search finds nothing by itself.
    place.write("m.ron", ENDLESS.replace("generate(mark) && print('found')", "fail()"));
    let cancelled = watch.result();
    assert_eq!((&cancelled["status"], &cancelled["stopped"]), (&json!("satisfied"), &json!("change")));
    assert_eq!(watch.result()["solutions"], cancelled["solutions"]);
}

#[test]
fn no_fault_of_a_plugin_ends_it() {
    let place = place_of_faults("panic");
    let watch = place.start("watch m.ron --json");
    let blames = |what: &str| {
        let error = watch.result()["error"].to_string();
        assert!(error.contains("`misbehave`") && error.contains(what), "{error}");
    };
    blames("as requested");
    place.write("m.ron", model_of_faults("segfault"));
    blames("SIGSEGV");
    place.write("m.ron", model_of_faults("loop"));
    watch.await_message("looping");
    place.write("m.ron", model_of_faults("chatter"));
    blames("did not return");
    assert_eq!(watch.result()["objective"], 5);
}

#[test]
fn it_outlives_its_solving_process_but_not_the_other_way_round() {
    let place = Place::with(ENDLESS);
    let watch = place.start("watch m.ron --json");
    watch.await_solution();
    kill_process(watch.children()[0], Signal::KILL).unwrap();
    watch.await_message("the solving process ended");
    place.write("m.ron", format!("{ENDLESS}\n"));
    watch.await_solution();
    // This returns only when the solving process has gone too.
    assert_eq!(watch.end_by(Signal::KILL).status, None);
}

#[test]
fn the_solving_process_is_replaced_before_libraries_pile_up() {
    let (place, watch) = watch_spread("");
    let (first, mut library) = (watch.children(), gap(5));
    for _ in 0..40 {
        library.push(0);
        place.install("gap", &library);
        assert_eq!(watch.result()["objective"], 5);
    }
    let last = watch.children();
    assert!(last.len() == 1 && last != first);
}
