//! Tests a plugin's constraints, functions and goals against their own definitions.
//!
//! A [`Case`] is one call: a random one, or one of a model on small parts of its domains. A [`Trial`] writes it as a RON
//! model, which is read like any other, so the counterexample that is printed is exactly what was tested.

mod case;
mod excerpt;
mod generate;
mod goal;
mod shrink;
mod subject;
mod trial;
mod verdict;
mod walk;

use fastrand::Rng;
use tenon_model::{Model, Signature};
use tenon_plugin::abi::Maker;

use case::Case;
use trial::{Outcome, Trial};
pub use verdict::{Defect, Finding, Verdict};

/// How many searches get the chance to show a defect again in a smaller case.
const SEEDS_PER_SHRINK: u64 = 6;

/// How much to test.
#[derive(Clone, Copy, Debug)]
pub struct TestOptions {
    /// The number of calls of each constraint, function and goal.
    pub cases: u64,
    /// The seed of all random choices.
    pub seed: u64,
}

impl Default for TestOptions {
    fn default() -> Self {
        Self { cases: 200, seed: 0 }
    }
}

/// Tests each constraint, function and goal of a plugin on random calls. The parts of strategies are passed over.
/// `makers` has an entry for each signature.
pub fn test_plugin(signatures: &[Signature], makers: &[Maker], options: TestOptions) -> Vec<Verdict> {
    let test = |(signature, &maker)| {
        let mut rng = Rng::with_seed(options.seed);
        let cases = (0..options.cases).map(|_| generate::case(signature, &mut rng)).collect();
        test_cases(signature, maker, cases, rng)
    };
    signatures.iter().zip(makers).filter(|(signature, _)| signature.part.is_none()).map(test).collect()
}

/// Tests one of a model's callees on the model's own calls of it, with their variables cut down to a few values near
/// a solution of the call. `makers` has an entry for each callee. `None` if the model has no such call.
pub fn test_calls(model: &Model, makers: &[Maker], callee: usize, options: TestOptions) -> Option<Verdict> {
    let (signature, mut rng) = (&model.callees[callee], Rng::with_seed(options.seed));
    Some(match excerpt::cases(model, makers, callee, options.cases, &mut rng)? {
        Ok(cases) => test_cases(signature, makers[callee], cases, rng),
        Err(why) => Verdict { name: signature.name.clone(), refusal: Some(why), ..Verdict::default() },
    })
}

fn test_cases(signature: &Signature, maker: Maker, mut cases: Vec<Case>, mut rng: Rng) -> Verdict {
    let (mut verdict, mut is_claimed) = (Verdict { name: signature.name.clone(), ..Verdict::default() }, false);
    // Each trial sees every case before the next begins, so a defect is named by the first trial that can show it.
    for trial in trial::trials(signature) {
        let mut usable = Vec::new();
        verdict.satisfiable = 0;
        for case in cases {
            match trial.run(signature, maker, &case, rng.u64(..)) {
                Outcome::Passed { solutions, has_claim } => {
                    is_claimed |= has_claim;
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
    verdict.note = match (signature.is_goal, is_claimed) {
        (true, false) => Some("it may skip solutions and does not promise `COMPLETE`, so only faults were looked for"),
        (false, true) => Some("its `violation` agrees with `holds`"),
        _ => None,
    };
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
