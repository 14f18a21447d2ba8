//! What the host can do for a call of a plugin from its definition, without the plugin's own propagator.

use tenon_plugin::{Atom, BoolVar, Delta, IntVar, Outcome, Post, Priority, Reason, abi};

use crate::propagator::Propagator;
use crate::store::Past;
use crate::{Engine, Probe};

/// One call of a plugin's constraint or function. Extraction supplies it, because that knows the arguments.
pub trait Definition<const LEARN: bool> {
    /// Its variables.
    fn vars(&self) -> Vec<IntVar>;

    /// Prunes by evaluating it. `is_start` is set the first time that it is in force on a branch. It puts the
    /// running constraint to sleep if, and only if, that is sure to hold.
    fn propagate(&mut self, engine: &mut Engine<LEARN>, is_start: bool) -> Outcome;

    /// Makes an open guard false if the constraint is seen not to hold. Returns whether it has evaluated the
    /// constraint with all its variables fixed, so that there is nothing more to ask.
    fn refute(&mut self, engine: &mut Engine<LEARN>, guard: BoolVar) -> Result<bool, tenon_plugin::Fail>;

    /// A new instance of the plugin's constraint, on the variables that `rename` gives for its own.
    fn remake(&self, rename: &mut dyn FnMut(IntVar) -> IntVar) -> Option<abi::Posting>;
}

/// A propagator that is nothing but a definition.
pub(crate) struct Defined<const LEARN: bool>(pub Box<dyn Definition<LEARN>>);

impl<const LEARN: bool> Propagator<LEARN> for Defined<LEARN> {
    fn kind(&self) -> Option<&'static str> {
        Some("plugin function")
    }

    fn post(&mut self, engine: &mut Engine<LEARN>) {
        engine.when_domain(self.0.vars());
        engine.set_priority(Priority::Last);
    }

    fn watch_truth(&mut self, _: &mut Engine<LEARN>) {}

    fn start(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        self.0.propagate(engine, true)
    }

    fn propagate(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        self.0.propagate(engine, false)
    }

    fn demon(&mut self, _: &mut Engine<LEARN>, _: usize, _: &Delta) -> Outcome {
        Ok(())
    }

    fn violated(&self, _: &Engine<LEARN>) -> Result<bool, String> {
        Ok(false)
    }

    fn scope(&self, _: &Probe) -> Result<Vec<u32>, String> {
        Ok(self.0.vars().into_iter().map(IntVar::side).collect())
    }

    fn explain(&self, _: &Past<LEARN>, _: &Probe, _: u32, _: Atom, _: &mut Reason) -> Result<(), String> {
        Ok(())
    }
}
