//! Tests a plugin's constraints against their own `holds`, from their signatures alone.
//!
//! A [`Case`] is one random call. A [`Trial`] writes it as a RON model, which is read like any other, so the
//! counterexample that is printed is exactly what was tested.

mod case;
mod generate;
mod shrink;
mod subject;
mod trial;
mod verdict;
mod walk;

use fastrand::Rng;
use tenon_model::Signature;
use tenon_plugin::abi::Maker;

use case::Case;
use trial::{Outcome, TRIALS, Trial};
pub use verdict::{Defect, Finding, Verdict};

/// How many searches get the chance to show a defect again in a smaller case.
const SEEDS_PER_SHRINK: u64 = 6;

/// How much to test.
#[derive(Clone, Copy, Debug)]
pub struct TestOptions {
    /// The number of random calls of each constraint.
    pub cases: u64,
    /// The seed of all random choices.
    pub seed: u64,
}

impl Default for TestOptions {
    fn default() -> Self {
        Self { cases: 200, seed: 0 }
    }
}

/// Tests each constraint of a plugin; goals are passed over. `makers` has an entry for each signature.
pub fn test_plugin(signatures: &[Signature], makers: &[Maker], options: TestOptions) -> Vec<Verdict> {
    let constraints = signatures.iter().zip(makers).filter(|(signature, _)| !signature.is_goal);
    constraints.map(|(signature, &maker)| test_constraint(signature, maker, options)).collect()
}

fn test_constraint(signature: &Signature, maker: Maker, options: TestOptions) -> Verdict {
    let mut verdict = Verdict { name: signature.name.clone(), ..Verdict::default() };
    let mut rng = Rng::with_seed(options.seed);
    let mut cases: Vec<_> = (0..options.cases).map(|_| generate::case(signature, &mut rng)).collect();
    // Each trial sees every case before the next begins, so a defect is named by the first trial that can show it.
    for trial in TRIALS {
        let mut usable = Vec::new();
        verdict.satisfiable = 0;
        for case in cases {
            match trial.run(signature, maker, &case, rng.u64(..)) {
                Outcome::Passed { solutions } => {
                    verdict.satisfiable += u64::from(solutions > 0);
                    usable.push(case);
                }
                Outcome::Refused(why) => {
                    verdict.refused += 1;
                    verdict.refusal.get_or_insert(why);
                }
                Outcome::Failed(finding) => {
                    verdict.finding = Some(smallest(trial, signature, maker, case, finding));
                    return verdict;
                }
            }
        }
        cases = usable;
    }
    verdict.tested = cases.len() as u64;
    verdict
}

/// Simplifies the case for as long as it shows the same defect.
fn smallest(trial: &Trial, signature: &Signature, maker: Maker, mut case: Case, mut finding: Finding) -> Finding {
    let defect = finding.defect;
    let shows_defect = |case: &Case| {
        (0..SEEDS_PER_SHRINK).find_map(|seed| match trial.run(signature, maker, case, seed) {
            Outcome::Failed(finding) if finding.defect == defect => Some(finding),
            _ => None,
        })
    };
    while let Some(smaller) = shrink::simpler(&case).into_iter().find_map(|case| Some((shows_defect(&case)?, case))) {
        (finding, case) = smaller;
    }
    finding
}
