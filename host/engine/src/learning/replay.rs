//! Short reasons for a plugin's propagator that gives none.
//!
//! A second instance of the constraint is posted alone in a small engine. There a deduction is replayed from
//! subsets of what was known when it was made, and QuickXplain (Junker, AAAI 2004) finds a minimal one that still
//! gives it. A correct propagator is correct on any domains, so that subset is a reason, whatever state the
//! constraint keeps. It holds at every node, so it is remembered: most propagators have few distinct reasons.

use rustc_hash::FxHashMap;
use tenon_plugin::{Atom, BoolVar, Domains, IntVar, Outcome, Read, Reason};

use crate::store::{GAP, Past, Store};
use crate::{Definition, Engine};

/// The effort of one replayed propagation.
pub(super) const EFFORT: u64 = 16;

/// The replayed propagations that an engine may spend at first, and then for each that its search has run.
const ALLOWANCE: u64 = 1000;
const PER_PROPAGATION: u64 = 4;

/// A scope of fewer variables is a short reason already.
const MIN_SCOPE: usize = 3;

/// The widest domain whose bounds are split into single values, of which a reason may need only some.
const MAX_SPLIT: i64 = 16;

/// The most reasons that are remembered for one atom.
const MAX_KNOWN: usize = 256;

/// The steps after which a replay is taken to be creeping across a wide domain.
const MAX_STEPS: u32 = 1000;

/// While reasons keep most of their variables, only one in so many is searched for.
const BACK_OFF: u64 = 64;

/// The reasons of one constraint, and the means to find more.
#[derive(Default)]
pub enum Replay {
    #[default]
    Unused,
    Ready(Box<Stage>),
    /// The replay has panicked or crept.
    Broken,
}

pub struct Stage {
    engine: Engine<false>,
    /// That of the main engine. The small one has its own, so that a fault there stops nothing else.
    control: crate::Control,
    /// From the number of a variable to its even side in the small engine.
    sides: FxHashMap<u32, u32>,
    known: FxHashMap<Atom, Vec<Box<[Atom]>>>,
    /// The variables in all reasons before and after their shortening.
    given: u64,
    kept: u64,
    misses: u64,
}

/// The replay cannot go on.
struct Broken;

impl Replay {
    /// Appends a reason for `atom`, which the constraint in `slot` deduced at a position, if it finds one.
    pub fn explain<const LEARN: bool>(
        &mut self,
        engine: &Engine<LEARN>,
        slot: u32,
        definition: &dyn Definition<LEARN>,
        atom: Atom,
        before: u32,
        why: &mut Reason,
    ) -> bool {
        let (past, vars) = (Past { store: &engine.store, before }, engine.scope_of(slot).unwrap_or_default());
        if let Self::Ready(stage) = self
            && let Some(reason) = stage.recall(&past, atom)
        {
            why.extend(reason.iter().copied());
            return true;
        }
        let spent = &engine.replays.0;
        if vars.len() < MIN_SCOPE
            || spent.get() > ALLOWANCE + PER_PROPAGATION * engine.stats.propagations
            || engine.control.is_stopped()
        {
            return false;
        }
        if let Self::Unused = self {
            spent.set(spent.get() + vars.len() as u64);
            *self = Stage::new(engine, slot, definition).map_or(Self::Broken, |stage| Self::Ready(Box::new(stage)));
        }
        let Self::Ready(stage) = self else { return false };
        stage.misses += 1;
        if stage.given > 500 && 4 * stage.kept > 3 * stage.given && !stage.misses.is_multiple_of(BACK_OFF) {
            return false;
        }
        let propagations = stage.engine.stats.propagations;
        let found = stage.search(&past, vars, atom);
        spent.set(spent.get() + 1 + stage.engine.stats.propagations - propagations);
        match found {
            Ok(Some(reason)) => {
                why.extend(reason.iter().copied());
                let known = stage.known.entry(atom).or_default();
                known.truncate(MAX_KNOWN - 1);
                known.insert(0, reason.into());
                return true;
            }
            Ok(None) => {}
            Err(Broken) => *self = Self::Broken,
        }
        false
    }
}

impl Stage {
    fn new<const LEARN: bool>(main: &Engine<LEARN>, slot: u32, definition: &dyn Definition<LEARN>) -> Option<Self> {
        // The constraints that a plugin adds only make it stronger, so the replay does without the built-in ones.
        let mut engine = Engine::new(|_, _, _, _| Some(Ok(())));
        (engine.probe, engine.source) = (main.probe.clone(), main.slots[slot as usize].source);
        let sides = FxHashMap::from_iter([(0, 0)]);
        let mut this = Self {
            engine,
            control: main.control.clone(),
            sides,
            known: FxHashMap::default(),
            given: 0,
            kept: 0,
            misses: 0,
        };
        let mut rename = |x: IntVar| IntVar::from_parts(this.copy(main, x.side()), x.offset());
        let posting = main.probe.during(main.slots[slot as usize].source, || definition.remake(&mut rename))?;
        this.follow_root(&main.store).ok()?;
        this.engine.post_foreign(BoolVar::TRUE, posting.into()).ok()?;
        this.engine.propagate_within(MAX_STEPS)?.ok()?;
        Some(this)
    }

    /// The side's copy in the small engine, which has the bounds of the root.
    fn copy<const LEARN: bool>(&mut self, main: &Engine<LEARN>, side: u32) -> u32 {
        if !self.sides.contains_key(&(side >> 1)) {
            let (root, x) = (Past { store: &main.store, before: 0 }, main.var(side >> 1));
            let present = BoolVar::from_side(self.copy(main, main.presence(x).side()));
            let copy = self.engine.new_optional_var(root.min(x), root.max(x), present);
            self.sides.insert(side >> 1, copy.side());
        }
        self.sides[&(side >> 1)] | side & 1
    }

    /// Takes over what the main engine's root has lost, since no reason mentions that.
    fn follow_root<const LEARN: bool>(&mut self, store: &Store<LEARN>) -> Outcome {
        let root = Past { store, before: 0 };
        for (&var, &side) in &self.sides {
            let (x, copy) = (IntVar::from_parts(var << 1, 0), IntVar::from_parts(side, 0));
            self.engine.set_range(copy, root.min(x), root.max(x))?;
            let mut gap = root.min(x);
            for (low, high) in root.ranges(x) {
                self.engine.remove_range(copy, gap, low - 1)?;
                gap = high + 1;
            }
        }
        Ok(())
    }

    fn rename(&self, atom: Atom) -> Option<Atom> {
        let side = self.sides.get(&(atom.side() >> 1))? | atom.side() & 1;
        Some(Atom::from_parts(side, atom.kind(), atom.value()))
    }

    fn recall(&self, past: &impl Read, atom: Atom) -> Option<&[Atom]> {
        let reason = self.known.get(&atom)?.iter().find(|reason| reason.iter().all(|&premise| past.is_true(premise)));
        reason.map(|reason| &**reason)
    }

    /// First the variables that matter are found, and then what matters of each.
    fn search<const LEARN: bool>(
        &mut self,
        past: &Past<LEARN>,
        vars: &[u32],
        goal: Atom,
    ) -> Result<Option<Vec<Atom>>, Broken> {
        let Some(renamed) = self.rename(goal) else { return Ok(None) };
        self.follow_root(past.store).ok().and_then(|()| self.engine.propagate_within(MAX_STEPS)?.ok()).ok_or(Broken)?;
        let vars = vars.iter().filter(|var| self.sides.contains_key(var));
        let domains: Vec<_> = vars.map(|&var| facts(past, var)).filter(|facts| !facts.is_empty()).collect();
        let domains: Vec<_> = domains.iter().map(Vec::as_slice).collect();
        // An atom on an optional variable is false only if the variable is present.
        let present = self.engine.presence(IntVar::from_parts(renamed.side(), 0));
        let (mut needed, mut reason) = (Vec::new(), Vec::new());
        if self.admits([present.atom(), !renamed])? {
            if self.admits_briefly(&domains)? {
                self.engine.backtrack(0);
                (self.given, self.kept) = (self.given + domains.len() as u64, self.kept + domains.len() as u64);
                return Ok(None);
            }
            self.quick_xplain(&domains, &mut needed)?;
            let pieces: Vec<_> = needed.iter().flat_map(|facts| split(past, facts)).collect();
            let mut kept = Vec::new();
            self.quick_xplain(&Vec::from_iter(pieces.chunks(1)), &mut kept)?;
            // QuickXplain takes more facts to prune no less, which a propagator need not do.
            if self.admits_briefly(&kept)? {
                self.engine.backtrack(0);
                return Ok(None);
            }
            for facts in &needed {
                let own = kept.iter().map(|piece| piece[0]).filter(|piece| piece.side() >> 1 == facts[0].side() >> 1);
                let own: Vec<_> = own.collect();
                reason.extend_from_slice(if own.len() == split(past, facts).len() { facts } else { &own });
            }
        }
        self.engine.backtrack(0);
        (self.given, self.kept) = (self.given + domains.len() as u64, self.kept + needed.len() as u64);
        Ok(Some(reason))
    }

    /// Appends a minimal subset of `groups` that makes the current level fail, given that all of them do.
    fn quick_xplain<'a>(&mut self, groups: &[&'a [Atom]], kept: &mut Vec<&'a [Atom]>) -> Result<(), Broken> {
        if groups.len() <= 1 {
            kept.extend(groups);
            return Ok(());
        }
        let ((first, second), level, mark) = (groups.split_at(groups.len() / 2), self.engine.level(), kept.len());
        if self.admits_all(first)? {
            self.quick_xplain(second, kept)?;
        }
        self.engine.backtrack(level);
        if self.admits_all(&kept[mark..])? {
            self.quick_xplain(first, kept)?;
        }
        self.engine.backtrack(level);
        Ok(())
    }

    /// Opens a level with atoms of the small engine in it, and says whether propagation succeeds.
    fn admits(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Result<bool, Broken> {
        if self.control.is_stopped() {
            return Err(Broken);
        }
        self.engine.push_level();
        if atoms.into_iter().try_for_each(|atom| self.engine.impose(atom)).is_err() {
            return Ok(false);
        }
        self.engine.propagate_within(MAX_STEPS).map(|outcome| outcome.is_ok()).ok_or(Broken)
    }

    /// The same, for atoms of the main engine.
    fn admits_all(&mut self, groups: &[&[Atom]]) -> Result<bool, Broken> {
        let atoms: Vec<_> = groups.iter().copied().flatten().filter_map(|&atom| self.rename(atom)).collect();
        self.admits(atoms)
    }

    /// The same, and closes the level again.
    fn admits_briefly(&mut self, groups: &[&[Atom]]) -> Result<bool, Broken> {
        let (level, is_admitted) = (self.engine.level(), self.admits_all(groups)?);
        self.engine.backtrack(level);
        Ok(is_admitted)
    }
}

/// What was known of a variable beyond the root, less any ranges that were removed whole.
fn facts<const LEARN: bool>(past: &Past<LEARN>, var: u32) -> Vec<Atom> {
    let (root, mut atoms) = (Past { store: past.store, before: 0 }, Vec::new());
    past.store.push_domain(var, past.before, &mut atoms);
    atoms.retain(|&atom| atom.kind() != GAP && !root.is_true(atom));
    atoms
}

/// The same facts of one variable in the smallest pieces.
fn split<const LEARN: bool>(past: &Past<LEARN>, facts: &[Atom]) -> Vec<Atom> {
    let (root, x) = (Past { store: past.store, before: 0 }, IntVar::from_parts(facts[0].side() & !1, 0));
    match past.fixed(x) {
        _ if root.max(x) - root.min(x) < MAX_SPLIT && root.size(x) > 2 => {
            let is_ruled_out = |&value: &i64| facts.iter().any(|&fact| rules_out(fact, x, value));
            root.values(x).filter(is_ruled_out).map(|value| x.is_not(value)).collect()
        }
        Some(value) => [x.at_least(value), x.at_most(value)].into_iter().filter(|&atom| !root.is_true(atom)).collect(),
        None => facts.to_vec(),
    }
}

fn rules_out(fact: Atom, x: IntVar, value: i64) -> bool {
    match (fact.as_min_of(x), fact.as_max_of(x), fact.as_removal_from(x)) {
        (Some(min), ..) => value < min,
        (_, Some(max), _) => value > max,
        (.., Some(removed)) => value == removed,
        _ => fact != x.is(value),
    }
}
