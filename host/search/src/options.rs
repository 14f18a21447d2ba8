//! How to solve.

use tenon_model::PartialSolution;

use crate::limits::Limits;
use crate::listener::Listener;
use crate::parameters::Parameters;

/// How to solve.
#[derive(Clone, Debug)]
pub struct Options {
    /// Whether every solution is wanted.
    pub all: bool,
    /// The number of workers, where the search can use more than one.
    pub threads: usize,
    /// The seed of all random choices.
    pub seed: u64,
    /// Whether a search without a goal learns. By default it does unless `all` is set.
    pub learning: Option<bool>,
    /// The names of the methods that `Auto` runs, in place of those in the model's settings.
    pub subsolvers: Vec<String>,
    /// The tuning constants.
    pub parameters: Parameters,
    /// Values to try first. If they are a whole solution, nothing worse is reported.
    pub start: Option<PartialSolution>,
    /// Whether the start has all declared variables, so that a search for the others makes it a solution.
    pub completes_start: bool,
    /// When to stop early.
    pub limits: Limits,
    /// Whether to count and trace the calls of propagators.
    pub profile: bool,
    /// Whether the goal `print` writes to standard error, and not to standard output.
    pub print_to_stderr: bool,
    /// Is told of solutions as they are found. The report then holds only one, even under `all`.
    pub listener: Option<Listener>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            all: false,
            threads: 1,
            seed: 0,
            learning: None,
            subsolvers: Vec::new(),
            parameters: Parameters::default(),
            start: None,
            completes_start: false,
            limits: Limits::default(),
            profile: false,
            print_to_stderr: false,
            listener: None,
        }
    }
}
