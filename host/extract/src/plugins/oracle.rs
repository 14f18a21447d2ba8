//! An instance of a call to ask, which counts what its answers cost and remembers the slow ones.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashMap;
use tenon_engine::{Cells, Instance, Meter, Probe, Source};
use tenon_plugin::abi::{Maker, Query};

use super::Template;

/// While a plugin is quick, one call in so many is timed.
const TIMED: u64 = 64;

/// The most numbers in the remembered answers of one model. All are forgotten when they pass it.
const MAX_REMEMBERED: usize = 1 << 22;

/// What all engines of a model know of its calls.
#[derive(Default)]
pub struct Memory(Mutex<Known>);

#[derive(Default)]
pub struct Known {
    /// The calls that were slow when they were last timed.
    slow: FxHashMap<Source, Meter>,
    /// The value of a slow call for the values of its operands.
    answers: FxHashMap<(Source, Vec<i64>), i64>,
    size: usize,
    /// The lowest and highest value of a function over some ranges of each of its variables.
    pub ranges: FxHashMap<Source, super::function::Survey>,
    /// What a checker seems to accept of the pieces of its lists.
    pub habits: FxHashMap<Source, super::guess::Habit>,
}

impl Memory {
    pub fn has_guesses(&self) -> bool {
        self.lock().habits.values().any(|&habit| habit != super::guess::Habit::Opaque)
    }

    pub fn lock(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Oracle {
    instance: Instance,
    /// What makes another instance, after a panic that may have left this one's scratch space in any state.
    recipe: (Maker, Vec<i64>),
    /// The values of the operands.
    pub cells: Cells,
    operands: usize,
    /// The effort of its calls since this was last taken.
    pub effort: u64,
    /// Whether the last answer was a remembered one, so that it is not known what that read.
    pub is_recalled: bool,
    /// The effort of a quick call, which is taken to read its operands and some of its constants.
    cost: u64,
    calls: u64,
    meter: Meter,
    source: Source,
    probe: Probe,
    memory: Arc<Memory>,
}

impl Oracle {
    /// An error is the message of a panic.
    pub fn new(
        template: &Template,
        maker: Maker,
        source: Source,
        probe: &Probe,
        memory: Arc<Memory>,
    ) -> Result<Self, String> {
        let recipe = (maker, template.words(Cells::handle));
        let instance = probe.during(source, || Instance::new(maker, &recipe.1))?;
        let meter = memory.lock().slow.get(&source).copied().unwrap_or_else(|| Meter::new(template.word_count()));
        let (operands, probe) = (template.operands.len(), probe.clone());
        let cells = Cells::new(operands);
        Ok(Self {
            instance,
            recipe,
            cells,
            operands,
            effort: 0,
            is_recalled: false,
            cost: (1 + operands / 4 + template.word_count() / 64) as u64,
            calls: 0,
            meter,
            source,
            probe,
            memory,
        })
    }

    pub fn is_slow(&self) -> bool {
        self.meter.is_slow()
    }

    /// The value of the function on the cells, or whether the constraint holds as 0 or 1.
    #[inline]
    pub fn value(&mut self) -> Result<i64, String> {
        self.is_recalled = false;
        if self.is_slow() { self.recall() } else { self.ask(Query::Value).map(|value| value.unwrap_or(0)) }
    }

    #[cold]
    fn recall(&mut self) -> Result<i64, String> {
        let key = (self.source, Vec::from_iter((0..self.operands).map(|cell| self.cells.get(cell))));
        self.effort += self.operands as u64;
        if let Some(&value) = self.memory.lock().answers.get(&key) {
            self.is_recalled = true;
            return Ok(value);
        }
        let value = self.ask(Query::Value)?.unwrap_or(0);
        let known = &mut *self.memory.lock();
        known.size += self.operands + 8;
        if known.size > MAX_REMEMBERED {
            (known.answers, known.size) = Default::default();
        }
        known.answers.insert(key, value);
        Ok(value)
    }

    /// Asks the plugin. An error is the message of a panic.
    #[inline]
    pub fn ask(&mut self, query: Query) -> Result<Option<i64>, String> {
        let is_timed = self.calls < 4 || self.calls.is_multiple_of(TIMED) || self.meter.is_suspect();
        let start = (is_timed && query == Query::Value).then(Instant::now);
        self.calls += u64::from(query == Query::Value);
        self.effort += self.cost;
        let answer = self.probe.during(self.source, || self.instance.ask(&mut self.cells, query));
        if let Some(start) = start {
            self.note(start);
        }
        if answer.is_err() {
            self.instance = self.probe.during(self.source, || Instance::new(self.recipe.0, &self.recipe.1))?;
        }
        answer
    }

    #[cold]
    fn note(&mut self, start: Instant) {
        let was_slow = self.is_slow();
        self.effort += self.meter.note(start);
        if self.is_slow() {
            self.memory.lock().slow.insert(self.source, self.meter);
        } else if was_slow {
            self.memory.lock().slow.remove(&self.source);
        }
    }
}
