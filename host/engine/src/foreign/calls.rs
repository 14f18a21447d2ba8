//! Calling a plugin's constraints and goals.
//!
//! An object is only ever passed to the table that came with it, on the thread that made it, with
//! arguments that outlive the call. That is the reason for each `unsafe` call.

use std::rc::Rc;

use abi_stable::std_types::RVec;
use tenon_plugin::abi::{self, Status};
use tenon_plugin::raw::Read as _;
use tenon_plugin::{Atom, BoolVar, Delta, Fail, Outcome, Read, Reason};

use super::host::reader;
use crate::propagator::Propagator;
use crate::store::{Past, Store};
use crate::{Engine, Probe, Source};

/// A constraint behind the binary interface.
pub struct Foreign {
    pub(crate) entry: Entry,
    source: Source,
    /// Keeps the object alive. A goal shares it, to add it again after backtracking.
    _owner: Rc<abi::Posting>,
}

/// The way into a [`Foreign`]. Its slot has a copy, so that the propagation loop calls the plugin itself and not a
/// function that does. The copy is only used while the slot's propagator, which keeps the object alive, is held.
#[derive(Clone, Copy)]
pub struct Entry {
    object: *mut (),
    table: &'static abi::ConstraintTable,
}

impl Entry {
    #[inline(always)]
    fn call<const LEARN: bool>(
        self,
        engine: &mut Engine<LEARN>,
        source: Source,
        function: unsafe extern "C" fn(*mut (), *mut abi::Context) -> Status,
    ) -> Outcome {
        // SAFETY: see the module's comment; every caller passes a function of `self.table`.
        engine.call_plugin(source, &self.table.panic_message, |context| unsafe { function(self.object, context) })
    }

    #[inline(always)]
    pub(crate) fn propagate<const LEARN: bool>(self, engine: &mut Engine<LEARN>, source: Source) -> Outcome {
        self.call(engine, source, self.table.propagate)
    }

    #[inline(always)]
    pub(crate) fn demon<const LEARN: bool>(
        self,
        engine: &mut Engine<LEARN>,
        source: Source,
        tag: usize,
        delta: &Delta,
    ) -> Outcome {
        // SAFETY: see the module's comment.
        let demon = |context| unsafe { (self.table.demon)(self.object, context, tag, &delta.0) };
        engine.call_plugin(source, &self.table.panic_message, demon)
    }
}

fn answer(status: Status, panic_message: extern "C" fn() -> abi_stable::std_types::RString) -> Result<bool, String> {
    match status {
        Status::Yes => Ok(true),
        Status::No => Ok(false),
        Status::Panicked => Err(panic_message().into()),
    }
}

impl<const LEARN: bool> Engine<LEARN> {
    /// Runs plugin code with a context.
    #[inline(always)]
    fn call_plugin(
        &mut self,
        source: Source,
        panic_message: &extern "C" fn() -> abi_stable::std_types::RString,
        call: impl FnOnce(*mut abi::Context) -> Status,
    ) -> Outcome {
        let outer = self.probe.enter(source);
        let status = self.lend(call);
        self.probe.leave(outer);
        match status {
            Status::Yes => Ok(()),
            Status::No => Err(Fail(())),
            Status::Panicked => Err(self.report_panic(source, *panic_message)),
        }
    }

    #[cold]
    #[inline(never)]
    fn report_panic(&mut self, source: Source, message: extern "C" fn() -> abi_stable::std_types::RString) -> Fail {
        self.fault(source, message())
    }

    /// Runs a goal, which leaves its step in `emitted`.
    pub(crate) fn execute_goal(&mut self, goal: &abi::GoalObject, source: Source) -> Outcome {
        let table = goal.table();
        // SAFETY: see the module's comment.
        self.call_plugin(source, &table.panic_message, |context| unsafe { (table.execute)(goal.object(), context) })?;
        self.not_failed()
    }
}

impl Foreign {
    /// `posting` is an object.
    pub fn new(posting: Rc<abi::Posting>, source: Source) -> Self {
        let abi::Posting::Object(object) = &*posting else { unreachable!("a built-in constraint has no object") };
        Self { entry: Entry { object: object.object(), table: object.table() }, source, _owner: posting }
    }

    fn ask(&self, probe: &Probe, question: impl FnOnce() -> Status) -> Result<bool, String> {
        answer(probe.during(self.source, question), self.entry.table.panic_message)
    }
}

impl<const LEARN: bool> Propagator<LEARN> for Foreign {
    fn kind(&self) -> Option<&'static str> {
        Some("plugin")
    }

    fn post(&mut self, engine: &mut Engine<LEARN>) {
        // Only a panic can fail here, and that halts the engine.
        let _ = self.entry.call(engine, self.source, self.entry.table.post);
    }

    fn watch_truth(&mut self, engine: &mut Engine<LEARN>) {
        let _ = self.entry.call(engine, self.source, self.entry.table.watch_truth);
    }

    fn start(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        self.entry.call(engine, self.source, self.entry.table.start)
    }

    fn propagate(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        self.entry.propagate(engine, self.source)
    }

    fn demon(&mut self, engine: &mut Engine<LEARN>, tag: usize, delta: &Delta) -> Outcome {
        self.entry.demon(engine, self.source, tag, delta)
    }

    fn violated(&self, engine: &Engine<LEARN>) -> Result<bool, String> {
        // SAFETY: see the module's comment.
        self.ask(&engine.probe, || unsafe { (self.entry.table.violated)(self.entry.object, &engine.reader()) })
    }

    fn scope(&self, probe: &Probe) -> Result<Vec<u32>, String> {
        let mut sides = RVec::new();
        // SAFETY: see the module's comment.
        self.ask(probe, || unsafe { (self.entry.table.scope)(self.entry.object, &mut sides) })?;
        Ok(sides.into())
    }

    fn explain(
        &self,
        past: &Past<LEARN>,
        probe: &Probe,
        token: u32,
        atom: Atom,
        why: &mut Reason,
    ) -> Result<(), String> {
        /// Defines a function that reads the past. A variable that does not exist reads as the constant.
        macro_rules! reading {
            ($name:ident($($value:ident)?)) => {{
                unsafe extern "C" fn $name<const LEARN: bool>(source: *const (), side: u32 $(, $value: i64)?) -> i64 {
                    // SAFETY: the source is `past`, which outlives the call of `explain`.
                    let past = unsafe { &*source.cast::<Past<LEARN>>() };
                    past.$name(if side >> 1 < past.store.var_count() { side } else { 0 } $(, $value)?)
                }
                $name::<LEARN>
            }};
        }

        let shared = abi::Past {
            source: std::ptr::from_ref(past).cast(),
            low: reading!(low()),
            skip: reading!(skip_sparse(value)),
            next_hole: reading!(next_sparse_hole(value)),
        };
        let mut atoms = RVec::new();
        // SAFETY: see the module's comment.
        self.ask(probe, || unsafe {
            (self.entry.table.explain)(self.entry.object, &shared, token, atom.0, &mut atoms)
        })?;
        let premises = atoms.iter().map(|&atom| Atom(atom));
        if !premises.clone().all(|atom| atom.side() >> 1 < past.store.var_count() && past.is_true(atom)) {
            return Err("explained a deduction with an atom that was not true before it".into());
        }
        why.extend(premises);
        Ok(())
    }
}

/// Whether a plugin's constraint holds, when all of its arguments are constants. An error is a panic's message.
pub fn holds_for_constants(constraint: &abi::ConstraintObject) -> Result<bool, String> {
    let mut constants = Store::<false>::default();
    constants.new_var(0, 0, BoolVar::TRUE);
    let table = constraint.table();
    // SAFETY: see the module's comment.
    answer(unsafe { (table.holds)(constraint.object(), &reader(&constants)) }, table.panic_message)
}
