//! Proofs that there is no solution.

use tenon_search::{Limits, Options, Status};

use crate::{solve, threads};

#[test]
fn a_short_proof_is_found_behind_a_long_one() {
    let pigeons = r#"vars: { "many[p in 0..=16, h in 0..<16]": Bool, "few[c in 0..<40, p in 0..=3, h in 0..<3]": Bool },
        constraints: {
            "a[p in 0..=16]": "any(many[p, h] for h in 0..<16)",
            "b[h in 0..<16, p in 0..=16, q in 0..<p]": "!many[p, h] || !many[q, h]",
            "c[c in 0..<40, p in 0..=3]": "any(few[c, p, h] for h in 0..<3)",
            "d[c in 0..<40, h in 0..<3, p in 0..=3, q in 0..<p]": "!few[c, p, h] || !few[c, q, h]" },"#;
    let limits = Limits { failures: Some(30_000), ..Limits::default() };
    let report = solve(pigeons, Options { limits, learning: Some(true), ..threads(1) });
    assert_eq!(report.status, Status::Infeasible);
    assert!(report.progress.stats.failures > 1000, "the search starts in the long proof");
}
