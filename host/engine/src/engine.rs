//! The engine's state, its variables and its levels.

use std::cell::Cell;

use tenon_plugin::raw::Read as _;
use tenon_plugin::{Atom, BoolVar, Fail, IntVar, LIMIT, Outcome, Read, abi};

use crate::clauses::Clauses;
use crate::control::{Control, Fault, Halt, Probe, Source};
use crate::deferral::Deferral;
use crate::differences::Differences;
use crate::learning::Analysis;
use crate::profile::Profile;
use crate::propagator::Slot;
use crate::queue::{self, Call, Queue};
use crate::reversible::{self, Words};
use crate::store::{Cause, Store};
use crate::tally::Tallies;

/// Posts one of the host's constraints under a guard, given its name and argument words. `None` if there
/// is no such constraint.
pub type Builtins<const LEARN: bool> = fn(&mut Engine<LEARN>, &str, &[i64], BoolVar) -> Option<Outcome>;

/// The slot that is "running" while extraction, a goal or the search itself is.
pub(crate) const OUTSIDE: u32 = 0;

/// The parts of the engine that want to hear of a side's changes, as bits.
pub(crate) mod interest {
    pub const CLAUSES: u8 = 1;
    pub const DIFFERENCES: u8 = 2;
    pub const WATCHERS: u8 = 4;
    pub const DEMONS: u8 = 8;
    pub const TALLIES: u8 = 16;
    pub const PLANNERS: u8 = 32;
}

/// What a search has cost so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    /// Branches taken.
    pub nodes: u64,
    /// Branches that failed.
    pub failures: u64,
    /// Calls of propagators and demons.
    pub propagations: u64,
}

#[derive(Clone, Copy)]
struct Mark {
    words: reversible::Mark,
    queue: queue::Mark,
    edges: u32,
    literals: u32,
}

/// Variables and constraints in one state of a search. `LEARN` chooses the regime.
///
/// Read and change domains through [`Read`] and [`Domains`](tenon_plugin::Domains), then
/// [`propagate`](Self::propagate). After a failure, backtrack before anything else. With learning, change
/// domains only at the root or by [`decide`](Self::decide), because any other change has no reason.
pub struct Engine<const LEARN: bool> {
    pub(crate) store: Store<LEARN>,
    pub(crate) words: Words,
    pub(crate) clauses: Clauses,
    pub(crate) differences: Differences,
    pub(crate) queue: Queue,
    pub(crate) tallies: Tallies,
    pub(crate) deferral: Deferral,
    pub(crate) slots: Vec<Slot<LEARN>>,
    pub(crate) analysis: Analysis,
    /// For each side, who reacts to its changes.
    pub(crate) interests: Vec<u8>,
    /// For each variable, whether a constraint made it for its own use.
    pub(crate) private: Vec<bool>,
    /// For each variable, whether the search leaves it alone. It does so with all private ones.
    hidden: Vec<bool>,
    /// How much of the store's log has been reacted to.
    pub(crate) head: usize,
    marks: Vec<Mark>,

    pub(crate) running: u32,
    /// The slot that failed, until the next backtrack.
    pub(crate) failed_slot: u32,
    /// The slots whose `holds` is checked at each solution.
    pub(crate) untrusted: Vec<u32>,
    /// Work for constraints that are busy with a nested solve: a demon, or else `propagate`.
    pub(crate) set_aside: Vec<(u32, Option<Call>)>,
    pub(crate) nesting: u32,
    /// The step that a goal is handing over.
    pub(crate) emitted: Vec<abi::Op>,
    /// Whether the running goal changed the problem by itself.
    pub(crate) goal_pruned: bool,
    pub(crate) spare_removed: Vec<[i64; 2]>,

    pub(crate) lent: crate::foreign::Lent,
    /// Contexts for plugin code that runs within plugin code.
    pub(crate) spare_lent: Vec<crate::foreign::Lent>,
    /// The propagations that finding reasons for plugins has taken, and how many of them `effort` includes.
    pub(crate) replays: (Cell<u64>, u64),
    /// The variable that a checker last stopped at.
    awaited: IntVar,
    pub(crate) builtins: Builtins<LEARN>,
    pub(crate) halt: Option<Halt>,
    pub(crate) profile: Option<Profile>,
    pub(crate) statements: Option<Vec<crate::Statement>>,
    /// Stops the engine from outside.
    pub control: Control,
    /// Shows which plugin is running.
    pub probe: Probe,
    /// The source that new constraints are given.
    pub source: Source,
    /// For testing a plugin: only [`Engine::verify`] then checks its propagator against its definition.
    pub trusts_propagators: bool,
    /// Lets checkers prune by guesses, which may lose solutions. Set it before extraction. The solutions of such an
    /// engine are right, but its failures, nogoods and bounds prove nothing.
    pub guesses: bool,
    /// Counts changes of domains, long reasons and dear propagators: a measure of time that is the same in every run,
    /// unless a plugin is slow.
    pub effort: u64,
    /// The engine stops the whole solve when its nodes or failures pass these.
    pub allowance: Stats,
    /// The cost so far.
    pub stats: Stats,
}

impl<const LEARN: bool> Engine<LEARN> {
    /// An engine with no variable but the constant.
    pub fn new(builtins: Builtins<LEARN>) -> Self {
        let mut engine = Self {
            store: Store::default(),
            words: Words::default(),
            clauses: Clauses::default(),
            differences: Differences::default(),
            queue: Queue::default(),
            tallies: Tallies::default(),
            deferral: Deferral::default(),
            slots: vec![Slot::outside()],
            analysis: Analysis::default(),
            interests: Vec::new(),
            private: Vec::new(),
            hidden: Vec::new(),
            head: 0,
            marks: Vec::new(),
            running: OUTSIDE,
            failed_slot: OUTSIDE,
            untrusted: Vec::new(),
            set_aside: Vec::new(),
            nesting: 0,
            emitted: Vec::new(),
            goal_pruned: false,
            spare_removed: Vec::new(),
            lent: Default::default(),
            spare_lent: Vec::new(),
            replays: Default::default(),
            awaited: IntVar::default(),
            builtins,
            halt: None,
            profile: None,
            statements: None,
            control: Control::default(),
            probe: Probe::default(),
            source: Source::default(),
            trusts_propagators: false,
            guesses: false,
            effort: 0,
            allowance: Stats { nodes: u64::MAX, failures: u64::MAX, propagations: u64::MAX },
            stats: Stats::default(),
        };
        engine.queue.add_slot();
        engine.new_optional_var(0, 0, BoolVar::TRUE);
        engine
    }

    /// A variable that has a value in `min..=max` if `present` is true.
    pub fn new_optional_var(&mut self, min: i64, max: i64, present: BoolVar) -> IntVar {
        assert!(-LIMIT <= min && min <= max && max <= LIMIT, "a new domain is neither empty nor beyond the limit");
        let side = self.store.new_var(min, max, present);
        self.interests.extend([0; 2]);
        self.private.push(self.running != OUTSIDE);
        self.hidden.push(self.running != OUTSIDE);
        IntVar::from_parts(side, 0)
    }

    /// The condition under which a variable has a value.
    #[inline]
    pub fn presence(&self, x: IntVar) -> BoolVar {
        self.store.presence(x.side() >> 1)
    }

    /// The number of variables, with the constant.
    pub fn var_count(&self) -> u32 {
        self.store.var_count()
    }

    /// The variable with the given number.
    #[inline]
    pub fn var(&self, number: u32) -> IntVar {
        IntVar::from_parts(number << 1, 0)
    }

    /// Whether a solution still needs a value for `x`.
    #[inline]
    pub fn is_open(&self, x: IntVar) -> bool {
        !self.is_fixed(x) && !self.is_false(self.presence(x)) && !self.hidden[x.side() as usize >> 1]
    }

    /// Keeps the search from branching on `x`. Reasons and nogoods still mention it.
    pub fn hide(&mut self, x: IntVar) {
        self.hidden[x.side() as usize >> 1] = true;
    }

    /// Notes that a checker has read fixed variables only until it came to `x`.
    pub fn set_awaited(&mut self, x: IntVar) {
        self.awaited = x;
    }

    /// The open variable that a checker waits for. Fixing variables in the order in which a checker reads them lets
    /// it reject them soonest.
    #[inline]
    pub fn awaited(&self) -> Option<IntVar> {
        Some(self.awaited).filter(|&x| x.side() != 0 && x.side() >> 1 < self.var_count() && self.is_open(x))
    }

    /// The lowest value that `x` has at the root.
    #[inline]
    pub fn root_min(&self, x: IntVar) -> i64 {
        x.offset() + self.store.root_low(x.side())
    }

    /// Says that about `count` values of `x` will be removed one by one, so that even a wide domain may get bits.
    pub fn expect_holes(&mut self, x: IntVar, count: usize) {
        if count > 256 {
            self.store.expect_holes(x.side() >> 1, count as u64);
        }
    }

    /// Lays out for search what posting has left scattered.
    pub fn pack(&mut self) {
        self.queue.pack();
        self.tallies.pack();
        self.differences.pack();
    }

    /// The number of levels above the root.
    #[inline]
    pub fn level(&self) -> u32 {
        self.store.level()
    }

    /// Opens a level. The engine has propagated.
    #[inline]
    pub fn push_level(&mut self) {
        debug_assert!(self.head == self.store.changes.len() && self.clauses.is_idle());
        self.store.push_level();
        self.marks.push(Mark {
            words: self.words.mark(),
            queue: self.queue.mark(),
            edges: self.differences.mark(),
            literals: self.clauses.literals.trail.len() as u32,
        });
    }

    /// Opens a level, makes an open atom true in it, and propagates.
    #[inline]
    pub fn decide(&mut self, atom: Atom) -> Outcome {
        debug_assert!(!self.is_true(atom) && !self.is_false(atom), "{atom:?} is already decided");
        self.push_level();
        self.stats.nodes += 1;
        self.store.assert(atom, Cause::Decision)?;
        self.propagate()
    }

    /// Undoes every level above `level`.
    #[inline]
    pub fn backtrack(&mut self, level: u32) {
        let Some(&mark) = self.marks.get(level as usize) else { return };
        self.clauses.backtrack::<LEARN>(level, self.level(), mark.literals);
        self.marks.truncate(level as usize);
        self.store.backtrack(level);
        self.failed_slot = OUTSIDE;
        self.head = self.store.changes.len();
        self.words.undo(mark.words);
        self.differences.undo(mark.edges);
        self.deferral.undo();
        let slots = self.queue.undo(mark.queue);
        let vars = self.store.var_count();
        if slots < self.slots.len() || (vars as usize) < self.private.len() {
            self.slots.truncate(slots);
            self.untrusted.truncate(self.untrusted.partition_point(|&slot| (slot as usize) < slots));
            self.private.truncate(vars as usize);
            self.hidden.truncate(vars as usize);
            self.interests.truncate(2 * vars as usize);
            self.queue.drop_vars(vars);
        }
    }

    /// Why the engine gave up, if it did. Look here after a failure before concluding anything from it.
    #[inline]
    pub fn halted(&self) -> Option<&Halt> {
        self.halt.as_ref()
    }

    /// Gives up because of a plugin. The first fault is the one kept.
    #[cold]
    pub fn fault(&mut self, source: Source, message: impl Into<String>) -> Fail {
        if !matches!(self.halt, Some(Halt::Fault(_))) {
            self.halt = Some(Halt::Fault(Fault { source, message: message.into() }));
        }
        self.control.stop();
        self.store.conflict = Some((Atom::FALSE, Cause::Fact));
        Fail(())
    }

    /// The variable that the last failure emptied, if it emptied one.
    #[inline]
    pub fn failed_var(&self) -> Option<IntVar> {
        self.store.conflict.map(|(atom, _)| IntVar::from_parts(atom.side() & !1, 0)).filter(|x| x.side() != 0)
    }

    /// The variables of the constraint that failed last, or else the one that the failure emptied.
    pub fn failed_scope(&self) -> impl Iterator<Item = IntVar> {
        // A plugin that panics here only loses a heuristic its hint.
        let vars = self.scope_of(self.failed_slot).unwrap_or_default();
        vars.iter().map(|&number| self.var(number)).chain(self.failed_var().filter(|_| vars.is_empty()))
    }

    /// The lower bound of every side, which holds a solution once nothing is open.
    pub fn lows(&self) -> &[i64] {
        self.store.lows()
    }

    /// Whether an atom names a variable that exists.
    #[inline]
    pub(crate) fn knows(&self, atom: Atom) -> bool {
        atom.side() >> 1 < self.var_count() && atom.kind() <= abi::Atom::NOT_EQUAL
    }

    /// Whether `x` has just the values 0 and 1 at the root, as a view without a shift.
    pub fn as_bool(&self, x: IntVar) -> Option<BoolVar> {
        let condition = BoolVar::from_side(x.side());
        let is_binary = self.low(x.side() & !1) >= 0 && self.low(x.side() | 1) >= -1 && self.level() == 0;
        (is_binary && condition.as_int() == x && self.presence(x) == BoolVar::TRUE).then_some(condition)
    }
}
