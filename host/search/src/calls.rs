//! The plugin calls of a search without an engine, which asks about each many times.

use rustc_hash::FxHashMap;
use tenon_engine::Fault;
use tenon_extract::PluginCall;
use tenon_model::check::{Evaluation, Judge};
use tenon_model::{Call, Expr};

use crate::shared::Shared;

/// An instance of each call that has been asked about, for one thread.
pub struct Calls<'a> {
    shared: &'a Shared,
    thread: usize,
    made: FxHashMap<Expr, PluginCall>,
    /// The first panic. The answers mean nothing once there is one.
    fault: Option<Fault>,
    /// What all answers have cost, in the engine's units.
    pub effort: u64,
}

impl<'a> Calls<'a> {
    pub fn new(shared: &'a Shared, thread: usize) -> Self {
        Self { shared, thread, made: FxHashMap::default(), fault: None, effort: 0 }
    }

    /// What `question` gets from a call. `None` after a fault or a stop, so that a slow plugin does not delay either.
    fn ask<T>(&mut self, expr: Expr, question: impl FnOnce(&mut PluginCall) -> Result<T, Fault>) -> Option<T> {
        if self.is_stopped() {
            return None;
        }
        let problem = &self.shared.problem;
        let call = match self.made.entry(expr) {
            std::collections::hash_map::Entry::Occupied(made) => Ok(made.into_mut()),
            std::collections::hash_map::Entry::Vacant(room) => {
                problem.judge(&self.shared.probes[self.thread]).prepare(problem.model(), expr).map(|it| room.insert(it))
            }
        };
        let answer = call.and_then(|call| {
            let answer = question(call);
            self.effort += call.take_effort();
            answer
        });
        answer.map_err(|fault| self.fault = Some(fault)).ok()
    }

    fn is_stopped(&self) -> bool {
        self.fault.is_some() || self.shared.control.is_stopped()
    }

    /// Whether a plugin has panicked. A local search tries values that other constraints rule out, so that is no fault
    /// of the plugin's, but the search cannot go on.
    pub fn has_panicked(&self) -> bool {
        self.fault.is_some()
    }
}

impl Judge for Calls<'_> {
    fn holds(&mut self, call: &Call, values: &Evaluation) -> bool {
        self.value(call, values) == Some(1)
    }

    fn value(&mut self, _: &Call, values: &Evaluation) -> Option<i64> {
        self.ask(values.current(), |call| {
            call.load(values);
            call.value()
        })
    }

    fn violation(&mut self, _: &Call, values: &Evaluation) -> i64 {
        let ask = |call: &mut PluginCall| {
            call.load(values);
            call.violation()
        };
        self.ask(values.current(), ask).unwrap_or(1)
    }
}
