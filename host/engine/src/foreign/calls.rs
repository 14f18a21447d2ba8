//! Calling a plugin's constraints and goals.
//!
//! An object is only ever passed to the table that came with it, on the thread that made it, with
//! arguments that outlive the call. That is the reason for each `unsafe` call.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use abi_stable::std_types::RVec;
use tenon_plugin::abi::{self, DefinitionTable, Status};
use tenon_plugin::raw::Read as _;
use tenon_plugin::{Atom, BoolVar, Delta, Domains, Fail, Outcome, Priority, Read, Reason};

use super::tables::find;
use crate::learning::Replay;
use crate::propagator::Propagator;
use crate::queue::status::ASLEEP;
use crate::store::Past;
use crate::{Definition, Engine, Meter, Probe, Source};

/// A constraint behind the binary interface.
pub struct Foreign<const LEARN: bool> {
    entry: Entry,
    source: Source,
    /// Its slot, once it is posted.
    slot: u32,
    /// Keeps the object alive. A goal shares it, to add it again after backtracking.
    _owner: Rc<abi::Posting>,
    /// A constraint that a plugin adds by itself has none.
    definition: Option<Box<dyn Definition<LEARN>>>,
    style: Style,
    meter: Meter,
    replay: RefCell<Replay>,
}

/// Who propagates a constraint.
#[derive(Clone, Copy)]
enum Style {
    /// It has not started yet. The table's `start` will tell.
    Unknown(&'static DefinitionTable),
    /// The host, from its definition, because the author wrote neither `propagate` nor demons.
    Checker(&'static DefinitionTable),
    /// The plugin.
    Propagator,
}

/// The way into a [`Foreign`]. Its slot has a copy while the plugin is quick, so that the propagation loop calls the
/// plugin itself and not a function that does. The copy is only used while the slot's propagator, which keeps the object alive, is held.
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

impl<const LEARN: bool> Foreign<LEARN> {
    /// `posting` is an object.
    pub fn new(posting: Rc<abi::Posting>, source: Source, definition: Option<Box<dyn Definition<LEARN>>>) -> Self {
        let abi::Posting::Object(object) = &*posting else { unreachable!("a built-in constraint has no object") };
        let entry = Entry { object: object.object(), table: object.table() };
        let style = definition.as_ref().and_then(|_| find(entry.table.table)).map_or(Style::Propagator, Style::Unknown);
        let (meter, replay) = (Meter::new(0), RefCell::default());
        Self { entry, source, slot: 0, _owner: posting, definition, style, meter, replay }
    }

    /// Times a call of the plugin's own propagator, and leaves the slot the direct way in if that is quick.
    fn metered(&mut self, engine: &mut Engine<LEARN>, call: impl FnOnce(&mut Engine<LEARN>) -> Outcome) -> Outcome {
        let start = Instant::now();
        let outcome = call(engine);
        engine.effort += self.meter.note(start);
        engine.slots[engine.running as usize].entry = (!self.meter.is_suspect()).then_some(self.entry);
        outcome
    }

    /// Propagates a checker: by its definition, and then by the author's `violated`.
    fn check(&mut self, engine: &mut Engine<LEARN>, is_start: bool) -> Outcome {
        self.definition.as_mut().map_or(Ok(()), |definition| definition.propagate(engine, is_start))?;
        let is_violated = self.violated(engine).map_err(|message| engine.fault(self.source, message))?;
        engine.fail_if(is_violated)
    }

    fn ask(&self, probe: &Probe, question: impl FnOnce() -> Status) -> Result<bool, String> {
        answer(probe.during(self.source, question), self.entry.table.panic_message)
    }
}

impl<const LEARN: bool> Propagator<LEARN> for Foreign<LEARN> {
    fn kind(&self) -> Option<&'static str> {
        Some("plugin")
    }

    fn post(&mut self, engine: &mut Engine<LEARN>) {
        self.slot = engine.running;
        let demons = engine.queue.demon_count;
        // Only a panic can fail here, and that halts the engine.
        let _ = self.entry.call(engine, self.source, self.entry.table.post);
        // Demons are a propagator of the author's own, whatever `propagate` is.
        if engine.queue.demon_count != demons {
            self.style = Style::Propagator;
        }
    }

    fn watch_truth(&mut self, engine: &mut Engine<LEARN>) {
        let _ = self.entry.call(engine, self.source, self.entry.table.watch_truth);
    }

    fn start(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        let (entry, source) = (self.entry, self.source);
        let table = match self.style {
            Style::Unknown(table) | Style::Checker(table) if !engine.trusts_propagators => table,
            _ => return self.metered(engine, |engine| entry.call(engine, source, entry.table.start)),
        };
        let mut is_checker = false;
        // SAFETY: see the module's comment.
        let start = |context| unsafe { (table.start)(entry.object, context, &mut is_checker) };
        let outcome = self.metered(engine, |engine| engine.call_plugin(source, &entry.table.panic_message, start));
        if !is_checker && !matches!(self.style, Style::Checker(_)) {
            // A failure may have ended it before it came to `propagate`.
            self.style = if outcome.is_ok() { Style::Propagator } else { self.style };
            return outcome;
        }
        self.style = Style::Checker(table);
        engine.slots[engine.running as usize].entry = None;
        engine.queue.set_priority(engine.running, Priority::Last as u8);
        outcome.and_then(|()| self.check(engine, true))
    }

    fn propagate(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        let (entry, source) = (self.entry, self.source);
        match self.style {
            Style::Checker(_) => self.check(engine, false),
            _ => self.metered(engine, |engine| entry.propagate(engine, source)),
        }
    }

    fn demon(&mut self, engine: &mut Engine<LEARN>, tag: usize, delta: &Delta) -> Outcome {
        let (entry, source) = (self.entry, self.source);
        self.metered(engine, |engine| entry.demon(engine, source, tag, delta))
    }

    fn violated(&self, engine: &Engine<LEARN>) -> Result<bool, String> {
        // A checker that has been put to sleep is known to hold, and asking again may be slow.
        let is_asleep = |slot| engine.queue.has(slot, ASLEEP) && engine.is_true(engine.slots[slot as usize].guard);
        if matches!(self.style, Style::Checker(_)) && is_asleep(self.slot) {
            return Ok(false);
        }
        // SAFETY: see the module's comment.
        self.ask(&engine.probe, || unsafe { (self.entry.table.violated)(self.entry.object, &engine.reader()) })
    }

    fn refute(&mut self, engine: &mut Engine<LEARN>, guard: BoolVar) -> Result<bool, Fail> {
        match (&mut self.definition, self.style) {
            (Some(definition), Style::Unknown(_) | Style::Checker(_)) if !engine.trusts_propagators => {
                definition.refute(engine, guard)
            }
            _ => Ok(false),
        }
    }

    fn sharpen(&self, engine: &Engine<LEARN>, slot: u32, atom: Atom, before: u32, why: &mut Reason) -> bool {
        let is_worthwhile = !matches!(self.style, Style::Checker(_)) && !self.meter.is_slow();
        let definition = self.definition.as_deref().filter(|_| is_worthwhile);
        definition.is_some_and(|it| self.replay.borrow_mut().explain(engine, slot, it, atom, before, why))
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
