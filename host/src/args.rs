//! The command line.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueHint};
pub use tenon::pipeline::{duration, threads};
use tenon_harness::TestOptions;
use tenon_loader::Folders;

use crate::limits::LimitArgs;
use crate::result::Layout;

pub const EXIT_STATUSES: &str = "Exit status: 0 a solution; 1 none (infeasible, or a limit came first); \
                             2 bad usage or input; 3 a plugin fault; 4 a fault in Tenon.";

/// A constraint-programming solver that you extend with hot-reloaded plugins.
#[derive(Parser)]
#[command(name = "tenon", version, after_help = EXIT_STATUSES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Stop when the process holds this much memory, such as 2GB
    #[arg(long, global = true, value_name = "SIZE", value_parser = tenon::pipeline::size)]
    pub memory_limit: Option<u64>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a model
    #[command(after_help = EXIT_STATUSES)]
    Solve(SolveArgs),
    /// Solve a model, and again whenever it, its data or a plugin changes
    Watch(WatchArgs),
    /// Find a minimal set of named constraints that cannot hold together
    #[command(after_help = EXIT_STATUSES)]
    Explain(ExplainArgs),
    /// Read and validate a model without solving it, and show what it became
    Check(CheckArgs),
    /// Check a saved solution against a model, and name each broken constraint
    Verify(VerifyArgs),
    /// Write a plugin crate, with a model that uses it
    New(NewArgs),
    /// Test a plugin's constraints on random small domains against their own `holds`
    Test(TestArgs),
    /// List the plugins, with their signatures and help
    Plugins(PluginsArgs),
    /// Install Tenon as a MiniZinc solver, or declare a plugin for MiniZinc models
    Minizinc(crate::minizinc::install::InstallArgs),
    /// Solve a FlatZinc file with MiniZinc's flags and output; for AMPL, run `tenon STUB -AMPL`
    Flatzinc(crate::minizinc::solve::FlatZincArgs),
    /// Print the script that completes `tenon` in a shell
    Completions(CompletionsArgs),
    /// Print the man page, or write it and one for each command into a folder
    Man(ManArgs),
}

#[derive(Args, Clone)]
pub struct PluginFolders {
    /// A folder of plugin crates and libraries; an earlier one wins
    #[arg(long = "plugins", value_name = "DIR", default_value = "plugins")]
    pub folders: Vec<PathBuf>,
}

impl PluginFolders {
    pub fn open(&self) -> Folders {
        Folders::new(self.folders.clone())
    }
}

/// All that makes up a problem.
#[derive(Args, Clone)]
pub struct Input {
    /// The model, a .ron, .fzn, .fzn.json or .nl file
    pub model: PathBuf,
    /// A file of parameters by name, or NAME=FILE for the value of one; a later one wins
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub data: Vec<OsString>,
    /// The value of one parameter; it wins over the files
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// A search in place of the model's own, written as in a model, such as Auto or 'Goal("generate(x)")'
    #[arg(long, value_name = "SEARCH")]
    pub search: Option<String>,
    #[command(flatten)]
    pub plugins: PluginFolders,
}

/// The flags that every command which reads a model takes.
#[derive(Args, Clone)]
pub struct Common {
    /// Stop after this long, such as 10s, 500ms or 2m; building plugins does not count
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub time_limit: Option<Duration>,
    /// Write the result as one line of JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args, Clone)]
pub struct SolveArgs {
    #[command(flatten)]
    pub input: Input,
    /// Find every solution
    #[arg(long)]
    pub all: bool,
    /// The number of search threads [default: the available cores]
    #[arg(long, value_name = "N", value_parser = |text: &str| threads(text.parse().unwrap_or(0)))]
    pub threads: Option<NonZeroUsize>,
    /// The seed of all random choices [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub limits: LimitArgs,
    #[command(flatten)]
    pub cluster: crate::cluster::ClusterArgs,
    /// Save the result, as .json or .csv
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write a page with the Gantt chart, loads, progress, tables and profile, or the conflict
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// How solutions are written as text
    #[arg(long, value_enum, default_value_t = Layout::Auto)]
    pub layout: Layout,
    /// Start from a saved solution, which may be partial
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// Run only these methods of the automatic search, such as cdcl,lns
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(tenon_search::subsolver_names()))]
    pub subsolvers: Vec<String>,
    /// Show the effort, time, solutions and bounds of each method of the search
    #[arg(long)]
    pub stats: bool,
    /// Show the calls, prunings, failures and time of each constraint
    #[arg(long)]
    pub profile: bool,
    /// Write every propagation to standard error
    #[arg(long)]
    pub trace: bool,
}

#[derive(Args)]
pub struct WatchArgs {
    #[command(flatten)]
    pub solve: SolveArgs,
    /// Look for changes at intervals, in folders that send no events
    #[arg(long, value_name = "TIME", value_parser = duration)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "200ms")]
    pub poll: Option<Duration>,
    /// Be the solving process of the `watch` on standard input
    #[arg(long, hide = true)]
    pub worker: bool,
}

#[derive(Args, Clone)]
pub struct ExplainArgs {
    /// Find the constraints that rule out a condition, such as 'x[2] == 5'
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    pub why: Option<String>,
    #[command(flatten)]
    pub solve: SolveArgs,
}

#[derive(Args, Clone)]
pub struct CheckArgs {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args, Clone)]
pub struct VerifyArgs {
    #[command(flatten)]
    pub input: Input,
    /// The saved result, JSON or .csv
    pub file: PathBuf,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct NewArgs {
    /// The plugin's name, in lower case
    pub name: String,
    /// The folder to write it in
    #[arg(long, value_name = "DIR", default_value = "plugins")]
    pub plugins: PathBuf,
}

#[derive(Args)]
pub struct TestArgs {
    /// The plugin
    pub name: String,
    #[command(flatten)]
    pub plugins: PluginFolders,
    /// Test the calls in this model, with their real arguments, instead of random ones
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub model: Option<PathBuf>,
    /// A file of the model's parameters, as for `solve`
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, requires = "model")]
    pub data: Vec<OsString>,
    /// The value of one of the model's parameters
    #[arg(long, value_name = "NAME=VALUE", requires = "model")]
    pub set: Vec<String>,
    /// The number of calls of each constraint, function and goal
    #[arg(long, value_name = "N", default_value_t = TestOptions::default().cases)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    pub cases: u64,
    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value_t = TestOptions::default().seed)]
    pub seed: u64,
    /// The time that each of them may take
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "1m")]
    pub time_limit: Duration,
}

#[derive(Args)]
pub struct PluginsArgs {
    /// The plugins to show [default: all]
    pub names: Vec<String>,
    #[command(flatten)]
    pub plugins: PluginFolders,
}

#[derive(Args)]
pub struct CompletionsArgs {
    /// The shell
    pub shell: clap_complete::Shell,
}

#[derive(Args)]
pub struct ManArgs {
    /// The folder, such as ~/.local/share/man/man1
    #[arg(value_name = "DIR")]
    pub folder: Option<PathBuf>,
}
