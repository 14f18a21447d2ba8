//! A proof that is cut into cubes, and carried from solve to solve.

use fastrand::Rng;
use tenon_formats::{Data, Document};

use tenon_search::{Likeness, Limits, Options, Parameters, Problem, Seat, Solve, Status};

/// Random clauses, about as many as can hold, over Booleans and the times of optional intervals.
fn random_problem(rng: &mut Rng, objective: &str) -> Problem {
    let mut literal = || match rng.u32(..24) {
        0 => format!("start(t[{}], 4) < {}", rng.u32(..8), rng.u32(3..7)),
        1 => format!("start(t[{}], 4) > {}", rng.u32(..8), rng.u32(2..6)),
        _ => format!("{}x[{}]", if rng.bool() { "!" } else { "" }, rng.u32(..VARS)),
    };
    let clause = |number| format!(r#""c{number}": "{} || {} || {}","#, literal(), literal(), literal());
    let text = format!(
        r#"Model(vars: {{ "x[i in 0..<{VARS}]": Bool, "t[i in 0..<8]": Interval(size: 1, end: "0..=9", optional: true) }},
            constraints: {{ {} "machine": "no_overlap(t)" }}, {objective})"#,
        (0..VARS * 9 / 2).map(clause).collect::<String>()
    );
    let document = Document::parse("m.ron", &text).unwrap();
    Problem::new(document.flatten(&Data::default(), &[]).unwrap().model, Vec::new())
}

const VARS: u32 = 90;

#[test]
fn a_proof_by_subproblems_gives_the_ordinary_answer_across_snapshots() {
    let (mut rng, mut finished, mut statuses) = (Rng::with_seed(0), 0, Vec::new());
    let objectives = ["", r#"objective: [Maximize("count(present(a) for a in t)"), Minimize("sum(x)")]"#];
    for objective in objectives.repeat(4) {
        let problem = random_problem(&mut rng, objective);
        // Small models are then cut up, and their cubes do most of the work.
        let parameters = Parameters {
            cube_warm_up: 1,
            cube_conflicts: (1, 1),
            cube_share: 1000,
            cube_restart_unit: 3,
            ..Parameters::default()
        };
        let subsolvers = vec!["cdcl".into(), "bound".into()];
        let options = Options { parameters, subsolvers, ..Options::default() };
        let ordinary = Solve::new(problem.clone(), options.clone());
        ordinary.run();
        let (mut snapshot, mut failures) = (None, 150);
        let report = loop {
            let limits = Limits { failures: Some(failures), ..Limits::default() };
            let solve = Solve::spread(problem.clone(), Options { limits, ..options.clone() }, Seat::only(1));
            snapshot.into_iter().for_each(|snapshot| _ = solve.restore(snapshot, Likeness::SameBuild).unwrap());
            solve.run();
            finished += solve.tally(0).count;
            if solve.report().limit.is_none() {
                break solve.report();
            }
            (snapshot, failures) = (solve.snapshot(), failures * 2);
        };
        let wanted = ordinary.report();
        assert_eq!((report.status, report.progress.objectives), (wanted.status, wanted.progress.objectives));
        statuses.push(report.status);
    }
    assert!(finished > 100, "{finished}");
    assert!([Status::Satisfied, Status::Optimal, Status::Infeasible].iter().all(|status| statuses.contains(status)));
}
