//! The plugin parts of one worker, and the checks on what they answer.
//!
//! A fault halts the engine, whose next propagation then fails. So after one, any answer will do.

use std::ops::Index;
use std::rc::Rc;

use tenon_engine::{Engine, SearchPart};
use tenon_model::{PartId, Strategy};
use tenon_plugin::abi::Question;
use tenon_plugin::prelude::*;

use crate::worker::Worker;

/// Clones share the instances.
#[derive(Clone)]
pub struct Parts(Rc<[(SearchPart, String)]>);

impl Parts {
    pub fn new<const LEARN: bool>(worker: &mut Worker<LEARN>, strategy: &Strategy) -> Result<Self, Fail> {
        let (problem, engine) = (&worker.shared.problem, &mut worker.engine);
        let calls = strategy.parts.iter().zip(&worker.mapping.strategy.parts);
        let parts = calls.map(|(call, (source, words))| {
            let name = problem.model().callees[call.callee].name.clone();
            Ok((engine.make_part(problem.maker(call.callee), words, *source)?, name))
        });
        parts.collect::<Result<_, _>>().map(Self)
    }

    /// What the model calls a part.
    pub fn name(&self, part: PartId) -> &str {
        &self.0[part].1
    }

    pub fn score<const LEARN: bool>(&self, engine: &mut Engine<LEARN>, part: PartId, x: IntVar) -> f64 {
        let score = engine.ask(&self[part], Question::Score(x.side(), x.offset())).map_or(0.0, |answer| answer.score);
        if score.is_nan() {
            engine.fault(self[part].source, "gave a variable the score NaN");
        }
        score
    }

    /// A value of `x`.
    pub fn value<const LEARN: bool>(&self, engine: &mut Engine<LEARN>, part: PartId, x: IntVar) -> i64 {
        match engine.ask(&self[part], Question::Value(x.side(), x.offset())).map(|answer| answer.value) {
            Some(value) if engine.contains(x, value) => return value,
            Some(value) => {
                _ = engine
                    .fault(self[part].source, format!("chose the value {value}, which its variable does not have"))
            }
            None => {}
        }
        engine.min(x)
    }

    /// An open atom, given an open variable.
    pub fn decide<const LEARN: bool>(&self, engine: &mut Engine<LEARN>, part: PartId, x: IntVar, value: i64) -> Atom {
        let answer = engine.ask(&self[part], Question::Decide(x.side(), x.offset(), value));
        if let Some(atom) = answer.and_then(|answer| answer.atoms.first().copied().map(Atom)) {
            // An atom on an interval's time only counts if the interval is present, so that is decided first.
            let present = engine.presence(IntVar::from_parts(atom.side(), 0));
            if !engine.is_true(atom) && !engine.is_false(atom) && !engine.is_false(present) {
                return if engine.is_true(present) { atom } else { present.atom() };
            }
        }
        engine.fault(self[part].source, "made a decision that is already true or false, so the search could not go on");
        x.at_most(engine.min(x))
    }
}

impl Index<PartId> for Parts {
    type Output = SearchPart;

    fn index(&self, part: PartId) -> &SearchPart {
        &self.0[part].0
    }
}
