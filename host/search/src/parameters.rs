//! The tuning constants of the search, in one table. None of them changes which answers are right.
//!
//! *Effort* is counted work: about one change of a domain in a learning engine, or what costs as much.

use std::time::Duration;

macro_rules! parameters {
    ($($(#[$doc:meta])* $name:ident: $kind:ty = $default:expr,)*) => {
        /// The tuning constants of the search. Tests set them so that small models take every path.
        #[derive(Clone, Debug)]
        pub struct Parameters {
            $($(#[$doc])* pub $name: $kind,)*
        }

        impl Default for Parameters {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }
    };
}

parameters! {
    // The portfolio.

    /// How long the first worker has a problem to itself. Easy ones thus get the same answer on any number of threads.
    head_start: Duration = Duration::from_millis(10),
    /// The effort before a subsolver that needs an engine of its own is worth the extraction.
    warm_up: u64 = 30_000,
    /// The effort of extraction for each variable or five expressions.
    extraction_effort: u64 = 10,
    /// The effort of extraction from which subsolvers that need no engine get as much first.
    dear_extraction: u64 = 200_000,
    /// The number of intervals from which a search of the whole model stands little chance.
    many_intervals: usize = 1500,

    // CDCL.

    /// The conflicts between two restarts are this times the Luby sequence.
    restart_unit: u64 = 100,
    /// The most units between two restarts. The other subsolvers, and the other workers' news, wait that long.
    longest_run: u64 = 128,
    /// The effort of a run for each conflict that it is allowed. It keeps the trail of a huge model in bounds.
    effort_per_conflict: u64 = 10_000,
    /// The conflicts before activities are first reset, while there is no solution. Each wait is this much longer.
    reset_interval: u64 = 2000,
    /// The highest LBD of a nogood that is passed on to other workers.
    shared_lbd: u32 = 2,
    /// The most atoms of such a nogood.
    shared_length: usize = 40,
    /// The conflicts in which a model's search annotation is on equal terms with VSIDS.
    advice_trial: f64 = 1000.0,
    /// What its share is divided by after that. One that has not finished by then is seldom the better.
    advice_handicap: f64 = 3.0,
    /// How far a stretch of either goes beyond its share of the conflicts so far.
    advice_overshoot: f64 = 1.5,

    // The default branching.

    /// How many open variables are compared for one decision, so that a descent stays linear in a huge model.
    branching_window: usize = 200,
    /// A domain that is wider than this is halved, where trying value after value could crawl.
    wide_domain: i64 = 256,
    /// The number of solutions after which plain branch and bound bisects the cost.
    solutions_before_bisection: u64 = 500,

    // Local search for schedules.

    /// The most effort of a turn.
    schedule_turn: u64 = 100_000,
    /// How many proposals in a row the checker may reject before the search loses most of its share.
    schedule_misses: u32 = 3,
    /// The number of tasks from which it gets most of every thread, unless the objective is a plain makespan.
    unprovable_tasks: usize = 60,

    // Core-guided search.

    /// The conflicts of one turn.
    core_conflicts: u64 = 300,
    /// The conflicts that are spent on showing that a core can do without one of its members.
    core_trim_conflicts: u64 = 10,
    /// The largest core that is trimmed.
    core_trim_size: usize = 40,

    // The linear relaxation.

    /// Unless the objective is a sum, it waits until the effort is this many times that of an extraction.
    lp_delay: u64 = 4,
    /// The effort of one turn.
    lp_effort: u64 = 30_000,
    /// The effort after which the first cuts no longer hold up the search.
    lp_cut_effort: u64 = 20_000_000,
    /// The conflicts after which a dive is given up.
    lp_dive_conflicts: u64 = 10,
    /// The conflicts that are spent on making a solution of a whole point in the best-bound tree.
    lp_leaf_conflicts: u64 = 5,
    /// The most leaves between two jumps to a best one.
    lp_plunge_length: usize = 40,
    /// A plunge ends at a bound that is above the best by the gap over this.
    lp_plunge_divisor: i64 = 2,
    /// A smaller tree is begun again when a third of the columns have been fixed.
    lp_restart_nodes: usize = 2000,
    /// A larger tree is begun again, which keeps memory level.
    lp_most_nodes: usize = 2_000_000,
    /// The conflicts of the first fragment of RINS or RENS.
    lp_fragment_conflicts: u64 = 100,
    /// The effort that such a fragment may take for each of those.
    lp_effort_per_conflict: u64 = 5000,

    // Branching on orders.

    /// The failures after which a search with ample room is suspected of trying moment after moment.
    suspicious_failures: u64 = 100,
    /// The conflicts between two restarts are this times the Luby sequence.
    orders_restart_unit: u64 = 20,
    /// The effort of one turn.
    orders_effort: u64 = 20_000,

    // Local search on plain numbers.

    /// The effort of one turn.
    walk_effort: u64 = 10_000,
    /// How many values it reads or writes for one unit of effort.
    walk_steps_per_effort: u64 = 8,

    // Depth-first search.

    /// The failures of one turn in the portfolio.
    dfs_failures: u64 = 1000,
    /// The failures between two reports of the counts.
    dfs_report_interval: u64 = 4096,
    /// The dead ends after which a strategy's tree search returns to the root to catch up.
    tree_report_interval: u64 = 1024,
    /// How many subproblems an enumeration is cut into for each worker.
    subproblems_per_worker: usize = 64,
    /// The most failures, and the most solutions, of the search that gathers dom/wdeg weights for that.
    rehearsal_failures: u64 = 1000,
    /// The effort after which the subproblems are taken as they are.
    splitting_effort: u64 = 1_000_000,
    /// The nodes after which a goal's whole problem is cut up. By then a goal that skips solutions has mostly shown it.
    goal_rehearsal_nodes: u64 = 2000,
    /// The time after which a goal's subproblem is cut up.
    goal_subproblem_time: Duration = Duration::from_secs(20),
    /// The boxes of real numbers that are searched for one assignment of the integers before others get their turn.
    boxes_per_turn: u64 = 200,

    // Cube and conquer, under MPI or with a checkpoint.

    /// The conflicts without a better solution before the whole problem is cut. They show which atoms matter.
    cube_warm_up: u64 = 5000,
    /// How many cubes the whole problem is cut into for each worker.
    cubes_per_worker: usize = 16,
    /// The conflicts after which a cube is cut up: if others lack work, and in any case.
    cube_conflicts: (u64, u64) = (1000, 20_000),
    /// How many it is cut into.
    cube_pieces: usize = 4,
    /// The conflicts in cubes for each in the whole model.
    cube_share: u64 = 4,
    /// The conflicts between two restarts in a cube are this times the Luby sequence.
    cube_restart_unit: u64 = 100,

    // LNS.

    /// The conflicts of one fragment. They grow while the incumbent stays the same.
    lns_conflicts: u64 = 100,
    /// The effort after which a run in a fragment is given up, however few its conflicts.
    lns_run_effort: u64 = 2_000_000,
    /// The solutions that are kept for crossing.
    pool_size: usize = 8,
    /// The most choices that are turned round in search of a solution that is as good.
    plateau_choices: usize = 8,
    /// The conflicts of that search.
    plateau_conflicts: u64 = 30,
    /// In a strategy, how many times its failure limit is spent in vain before the whole problem is tried again.
    lns_stagnation: u64 = 20,
}
