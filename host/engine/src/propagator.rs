//! A constraint as the engine holds it.

use std::cell::OnceCell;

use tenon_plugin::symbolic::{Bounds, Dilemma, Slopes};
use tenon_plugin::{Atom, BoolVar, Constraint, Delta, Fail, Outcome, Post, Reason, is_violated};

use crate::Engine;
use crate::control::{Probe, Source};
use crate::engine::OUTSIDE;
use crate::foreign::Entry;
use crate::queue::status::ASLEEP;
use crate::store::{Cause, Past};
use tenon_plugin::{Domains, Priority, Read};

/// [`Constraint`] without its generics. An `Err` with text is a plugin's fault.
pub trait Propagator<const LEARN: bool> {
    /// The name of its type, or `None` for a helper of the engine's own.
    fn kind(&self) -> Option<&'static str>;
    fn post(&mut self, engine: &mut Engine<LEARN>);
    fn watch_truth(&mut self, engine: &mut Engine<LEARN>);
    fn start(&mut self, engine: &mut Engine<LEARN>) -> Outcome;
    fn propagate(&mut self, engine: &mut Engine<LEARN>) -> Outcome;
    fn demon(&mut self, engine: &mut Engine<LEARN>, tag: usize, delta: &Delta) -> Outcome;
    fn violated(&self, engine: &Engine<LEARN>) -> Result<bool, String>;
    /// As [`Definition::refute`](crate::Definition::refute).
    fn refute(&mut self, _: &mut Engine<LEARN>, _guard: BoolVar) -> Result<bool, Fail> {
        Ok(false)
    }
    /// Appends a shorter reason than its scope for an atom that it deduced at a position, if it finds one.
    fn sharpen(&self, _: &Engine<LEARN>, _slot: u32, _: Atom, _before: u32, _: &mut Reason) -> bool {
        false
    }
    fn slopes(&self, _: &Engine<LEARN>, _: &mut Slopes) {}
    fn dilemmas(&self, _: &Bounds, _: &mut Vec<Dilemma>) {}
    /// A side of each variable.
    fn scope(&self, probe: &Probe) -> Result<Vec<u32>, String>;
    fn explain(
        &self,
        past: &Past<LEARN>,
        probe: &Probe,
        token: u32,
        atom: Atom,
        why: &mut Reason,
    ) -> Result<(), String>;
}

pub struct Slot<const LEARN: bool> {
    /// Taken out while it runs, because it is lent the whole engine.
    pub propagator: Option<Box<dyn Propagator<LEARN>>>,
    /// The way straight into a plugin's constraint.
    pub entry: Option<Entry>,
    /// It is in force while this is true, so this is part of each of its reasons.
    pub guard: BoolVar,
    /// The slot whose variables are blamed when no sharper reason counts: itself, or the constraint
    /// that added it.
    pub family: u32,
    pub source: Source,
    /// The planner that can stand in for it.
    pub planner: Option<u32>,
    pub idempotent: bool,
    /// Whether the reasons that it gives count. They do not once they could mention a private variable
    /// or omit what a constraint was added for.
    pub sharp: bool,
    /// Whether its family has run a nested solve, whose result depends on every decision.
    pub sees_all: bool,
    /// Its variables, once a reason has needed them.
    pub vars: OnceCell<Box<[u32]>>,
}

impl<const LEARN: bool> Slot<LEARN> {
    pub fn outside() -> Self {
        Self {
            propagator: None,
            entry: None,
            guard: BoolVar::TRUE,
            family: OUTSIDE,
            source: Source::default(),
            planner: None,
            idempotent: false,
            sharp: false,
            sees_all: false,
            vars: OnceCell::new(),
        }
    }
}

/// A constraint that is compiled in.
pub struct Native<C>(pub C);

impl<C: Constraint, const LEARN: bool> Propagator<LEARN> for Native<C> {
    fn kind(&self) -> Option<&'static str> {
        Some(std::any::type_name::<C>())
    }

    fn post(&mut self, engine: &mut Engine<LEARN>) {
        self.0.post(engine);
    }

    fn watch_truth(&mut self, engine: &mut Engine<LEARN>) {
        self.0.watch_truth(engine);
    }

    fn start(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        self.0.start(engine)
    }

    fn propagate(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        self.0.propagate(engine)
    }

    fn demon(&mut self, engine: &mut Engine<LEARN>, tag: usize, delta: &Delta) -> Outcome {
        self.0.demon(engine, tag, delta)
    }

    fn violated(&self, engine: &Engine<LEARN>) -> Result<bool, String> {
        Ok(is_violated(&self.0, engine))
    }

    fn scope(&self, _: &Probe) -> Result<Vec<u32>, String> {
        Ok(self.0.vars().into_iter().map(|x| x.side()).collect())
    }

    fn explain(&self, past: &Past<LEARN>, _: &Probe, token: u32, atom: Atom, why: &mut Reason) -> Result<(), String> {
        if LEARN {
            self.0.explain(past, token, atom, why);
        }
        Ok(())
    }

    fn slopes(&self, engine: &Engine<LEARN>, slopes: &mut Slopes) {
        self.0.slopes(engine, slopes);
    }

    fn dilemmas(&self, bounds: &Bounds, found: &mut Vec<Dilemma>) {
        self.0.dilemmas(bounds, found);
    }
}

/// Wakes a guarded constraint when its guard becomes true, and refutes the guard when it is violated.
pub struct Sentinel {
    pub target: u32,
    pub guard: BoolVar,
    /// Whether the target is a plugin's, which may have a definition.
    pub is_foreign: bool,
}

impl Sentinel {
    /// Whether the target's definition has settled what becomes of the guard.
    fn ask_definition<const LEARN: bool>(&self, engine: &mut Engine<LEARN>) -> Result<bool, Fail> {
        let Some(mut target) = engine.slots[self.target as usize].propagator.take() else { return Ok(false) };
        let is_settled = target.refute(engine, self.guard);
        engine.slots[self.target as usize].propagator = Some(target);
        Ok(is_settled? || engine.is_false(self.guard))
    }
}

impl<const LEARN: bool> Propagator<LEARN> for Sentinel {
    fn kind(&self) -> Option<&'static str> {
        None
    }

    fn post(&mut self, engine: &mut Engine<LEARN>) {
        engine.set_priority(Priority::Fast);
        engine.when_min([self.guard.as_int()]);
        if let Some(mut target) = engine.slots[self.target as usize].propagator.take() {
            target.watch_truth(engine);
            engine.slots[self.target as usize].propagator = Some(target);
        }
    }

    fn watch_truth(&mut self, _: &mut Engine<LEARN>) {}

    fn start(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        self.propagate(engine)
    }

    fn propagate(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        if engine.is_true(self.guard) {
            debug_assert!(engine.queue.has(self.target, ASLEEP));
            engine.queue.set_asleep(self.target, false, engine.level());
        } else if !engine.is_false(self.guard) {
            if self.is_foreign && self.ask_definition(engine)? {
                return Ok(());
            }
            if !engine.is_violated(self.target)? {
                return Ok(());
            }
            let sentinel = &engine.slots[engine.running as usize];
            let cause = if sentinel.sharp { Cause::Violated(self.target) } else { Cause::Scope(sentinel.family) };
            engine.store.assert((!self.guard).atom(), cause)?;
        }
        engine.sleep();
        Ok(())
    }

    fn demon(&mut self, engine: &mut Engine<LEARN>, _: usize, _: &Delta) -> Outcome {
        engine.push();
        Ok(())
    }

    fn violated(&self, _: &Engine<LEARN>) -> Result<bool, String> {
        Ok(false)
    }

    fn scope(&self, _: &Probe) -> Result<Vec<u32>, String> {
        Ok(Vec::new())
    }

    fn explain(&self, _: &Past<LEARN>, _: &Probe, _: u32, _: Atom, _: &mut Reason) -> Result<(), String> {
        Ok(())
    }
}
