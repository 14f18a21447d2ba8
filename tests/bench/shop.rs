//! Random job shops.

use fastrand::Rng;
use serde_json::{Value, json};

pub const JOB_SHOP: &str = r#"Model(
    params: { "machine": None, "duration": None },
    defs: { "Jobs": "0..<len(machine)", "Steps": "0..<len(machine[0])" },
    vars: { "op[j in Jobs, k in Steps]": Interval(size: "duration[j, k]") },
    constraints: {
        "route[j in Jobs, k in Steps where k > 0]": "end_before_start(op[j, k - 1], op[j, k])",
        "exclusive[m in Steps]": "no_overlap(op[j, k] for j in Jobs, k in Steps where machine[j, k] == m)",
    },
    objective: Minimize("max(end(op[j, len(Steps) - 1]) for j in Jobs)"),
)"#;

/// Random routes, and durations from 1 to 99 times `scale`.
pub fn job_shop(seed: u64, jobs: usize, machines: usize, scale: i64) -> Value {
    let mut rng = Rng::with_seed(seed);
    let mut routes = vec![Vec::from_iter(0..machines); jobs];
    routes.iter_mut().for_each(|route| rng.shuffle(route));
    let durations: Vec<Vec<_>> = (0..jobs).map(|_| (0..machines).map(|_| scale * rng.i64(1..100)).collect()).collect();
    json!({ "machine": routes, "duration": durations })
}
