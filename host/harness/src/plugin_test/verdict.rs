//! What the tester says of a constraint, a function or a goal.

use std::fmt;

use Defect::*;

/// A kind of mistake in a plugin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defect {
    /// It removes values for which `holds` is true.
    LostSolution,
    /// It does not fail on values for which `holds` is false.
    AcceptedNonSolution,
    /// It could prune, but watches nothing that changed.
    MissedWakeUp,
    /// It behaves differently after the search has backtracked.
    StateNotRestored,
    /// It claims to be idempotent, but a second run prunes more.
    FalseIdempotency,
    /// Its opposite is not its negation.
    WrongOpposite,
    /// `entailed` or `violated` says yes too early.
    WrongEntailment,
    /// A reason does not imply its deduction, or is not true.
    UnsoundReason,
    /// `violation` disagrees with `holds`.
    WrongViolation,
    /// A function's `bounds` or `rises_with` leaves out one of its values.
    WrongBounds,
    /// A goal promises `COMPLETE`, and skips a solution.
    FalseCompleteness,
    /// It panics, or breaks a rule of the interface.
    Fault,
}

impl Defect {
    fn name_and_advice(self) -> (&'static str, &'static str) {
        match self {
            LostSolution => ("lost solution", "remove only values that belong to no solution"),
            AcceptedNonSolution => (
                "accepted non-solution",
                "fail when the variables are fixed and `holds` is false, and sleep only when it is sure to be true",
            ),
            MissedWakeUp => ("missed wake-up", "watch every change that can let it prune"),
            StateNotRestored => {
                ("state not restored on backtrack", "keep what depends on the node in a `Rev` or a `RevValue`")
            }
            FalseIdempotency => ("false idempotency", "loop until nothing changes, or drop `set_idempotent`"),
            WrongOpposite => ("wrong opposite", "`opposite` must hold exactly when `holds` is false"),
            WrongEntailment => ("wrong entailment", "answer `true` only if it is so for all values left"),
            UnsoundReason => ("unsound reason", "a reason must be true, and list all that the deduction rests on"),
            WrongViolation => ("wrong violation", "`violation` must be 0 when `holds` is true, and else positive"),
            WrongBounds => ("wrong bounds", "`bounds` and `rises_with` must agree with `value` for all values left"),
            FalseCompleteness => ("false COMPLETE", "let the branches cover every solution, or drop `COMPLETE`"),
            Fault => ("fault", "to refuse arguments, panic in `holds` whatever the values of the variables"),
        }
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name_and_advice().0)
    }
}

/// A defect, with the smallest case found that shows it.
#[derive(Clone, Debug)]
pub struct Finding {
    /// What is wrong.
    pub defect: Defect,
    /// What happened, in the names of the model.
    pub detail: String,
    /// The text of a RON model.
    pub model: String,
}

/// The result of testing one constraint, function or goal. It displays as the report for its author.
#[derive(Clone, Debug, Default)]
pub struct Verdict {
    /// Its name.
    pub name: String,
    /// The number of cases that passed every trial.
    pub tested: u64,
    /// How many of those have a solution.
    pub satisfiable: u64,
    /// The number of cases whose arguments the constraint refused.
    pub refused: u64,
    /// Why the first case could not be tested.
    pub refusal: Option<String>,
    /// What else was tested, or could not be.
    pub note: Option<&'static str>,
    /// The first defect.
    pub finding: Option<Finding>,
}

impl Verdict {
    /// Whether the constraint was tested, and nothing is wrong with it.
    pub fn passed(&self) -> bool {
        self.finding.is_none() && self.tested > 0
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { name, tested, satisfiable, refused, .. } = self;
        let refusal = self.refusal.as_deref().unwrap_or("no case was asked for");
        match &self.finding {
            Some(Finding { defect, detail, model }) => {
                write!(f, "{name}: FAILED: {defect}\n  {detail}\n  help: {}\n\n{model}", defect.name_and_advice().1)
            }
            None if *tested == 0 => write!(f, "{name}: NOT TESTED: {refusal}"),
            None => {
                write!(f, "{name}: ok, {tested} cases, {satisfiable} of them with solutions")?;
                self.note.iter().try_for_each(|note| write!(f, "\n  {note}"))?;
                if *refused > 0 { write!(f, "\n  it refused {refused} more; the first: {refusal}") } else { Ok(()) }
            }
        }
    }
}
