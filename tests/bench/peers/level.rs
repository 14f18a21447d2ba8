//! The memory of the automatic search during ten minutes, on two models that it cannot finish.

use std::process::Child;
use std::time::Duration;
use std::{fs, thread};

use crate::shop::{JOB_SHOP, job_shop};
use crate::support::Place;

const MINUTES: usize = 10;

const RULER: &str = r#"Model(
    vars: { "mark[i in 0..<16]": Int("0..=400") },
    constraints: { "start": "mark[0] == 0", "order[i in 1..<16]": "mark[i - 1] < mark[i]",
        "distances": "all_different(mark[j] - mark[i] for j in 0..<16, i in 0..<j)" },
    objective: Minimize("mark[15]"),
)"#;

fn peak_megabytes(solve: &Child) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", solve.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).expect("it is still running");
    peak.trim().trim_end_matches(" kB").parse::<f64>().unwrap() / 1024.0
}

pub fn table(place: &Place) -> String {
    place.write("ruler.ron", RULER);
    place.write("shop.ron", JOB_SHOP);
    place.write("shop.json", job_shop(0, 30, 20, 1).to_string());
    let start = |input| place.command(&format!("solve {input} --threads 1 --time-limit 11m --json")).spawn().unwrap();
    let mut rows = [
        (String::from("| Golomb ruler of 16 marks |"), start("ruler.ron")),
        (String::from("| job shop of 30 × 20 |"), start("shop.ron --data shop.json")),
    ];
    for _ in 0..MINUTES {
        thread::sleep(Duration::from_secs(60));
        rows.iter_mut().for_each(|(row, solve)| *row += &format!(" {:.1} |", peak_megabytes(solve)));
    }
    let minutes: String = (1..=MINUTES).map(|minute| format!(" {minute} |")).collect();
    let mut text = format!("| peak MB by minute |{minutes}\n{}|\n", "| --- ".repeat(MINUTES + 1));
    for (row, mut solve) in rows {
        solve.kill().and_then(|()| solve.wait()).unwrap();
        text += &(row + "\n");
    }
    text
}
