//! Asking the parts of a strategy that plugins supply. They see domains, but get no way to change them.

use tenon_plugin::abi::{self, Answer, FragmentTable, Maker, Question, SearchTable, Status};
use tenon_plugin::{Atom, BoolVar, Fail, IntVar};

use super::host::reader;
use super::tables::find;
use crate::store::Store;
use crate::{Engine, Source};

const UNKNOWN: &str = "used a variable that does not exist";

/// An instance of a plugin's part. It serves any engine with the variables that it was made for.
pub struct SearchPart {
    object: abi::GoalObject,
    table: &'static SearchTable,
    /// Where it was called.
    pub source: Source,
}

impl SearchPart {
    /// Whether it is a neighbourhood that names what to set free; see [`Engine::freed_by`].
    pub fn is_fragment(&self) -> bool {
        find::<FragmentTable>(self.object.table().table).is_some()
    }
}

/// The store of a solution, which is the lower bound of each side.
fn solution_store(lows: &[i64]) -> Store<false> {
    let mut values = Store::default();
    for &value in lows.iter().step_by(2) {
        values.new_var(value, value, BoolVar::TRUE);
    }
    values
}

impl<const LEARN: bool> Engine<LEARN> {
    /// Makes a part from its argument words. A failure is a fault, which halts the engine.
    pub fn make_part(&mut self, maker: Maker, words: &[i64], source: Source) -> Result<SearchPart, Fail> {
        let misused = "was called as a part of a strategy, but is none";
        let Maker::Goal(make) = maker else { return Err(self.fault(source, misused)) };
        let made = self.probe.during(source, || make(words.into())).into_result();
        let object = made.map_err(|message| self.fault(source, message))?;
        let table = find(object.table().table).ok_or_else(|| self.fault(source, misused))?;
        Ok(SearchPart { object, table, source })
    }

    /// A part's answer at the current node, or `None` for no. A fault gives `None` too, and halts the engine.
    pub fn ask(&mut self, part: &SearchPart, question: Question) -> Option<Answer> {
        let answer = self.ask_with(part, question, &self.reader());
        answer.unwrap_or_else(|message| self.refuse_part(part, message))
    }

    /// Shows a part a solution, which is the lower bound of each side.
    pub fn show_solution(&mut self, part: &SearchPart, lows: &[i64]) {
        self.tell_at(part, Question::Solution, lows);
    }

    /// Tells a part something while it sees a solution instead of the current node.
    pub fn tell_at(&mut self, part: &SearchPart, question: Question, lows: &[i64]) {
        if let Err(message) = self.ask_with(part, question, &reader(&solution_store(lows))) {
            self.fault(part.source, message);
        }
    }

    /// The variables of a solution that a fragment sets free. A fault gives `None`, and halts the engine.
    pub fn freed_by(&mut self, part: &SearchPart, lows: &[i64], size: usize, random: u64) -> Option<Vec<IntVar>> {
        let (table, values) = (find::<FragmentTable>(part.object.table().table)?, solution_store(lows));
        let mut sides = abi_stable::std_types::RVec::new();
        // SAFETY: the object goes to the table that came with it, and the store outlives the call.
        let call = || unsafe { (table.free)(part.object.object(), &reader(&values), size, random, &mut sides) };
        match self.probe.during(part.source, call) {
            Status::Panicked => self.refuse_part(part, (part.object.table().panic_message)().into()),
            _ if sides.iter().any(|&side| side as usize >= lows.len()) => self.refuse_part(part, UNKNOWN.into()),
            _ => Some(sides.iter().map(|&side| IntVar::from_parts(side & !1, 0)).collect()),
        }
    }

    fn ask_with(&self, part: &SearchPart, question: Question, reader: &abi::Reader) -> Result<Option<Answer>, String> {
        let mut answer = Answer::default();
        // SAFETY: the object goes to the table that came with it, and no domain changes during the call.
        let call = || unsafe { (part.table.ask)(part.object.object(), reader, &question, &mut answer) };
        match self.probe.during(part.source, call) {
            Status::No => Ok(None),
            Status::Yes if answer.atoms.iter().all(|&atom| self.knows(Atom(atom))) => Ok(Some(answer)),
            Status::Yes => Err(UNKNOWN.into()),
            Status::Panicked => Err((part.object.table().panic_message)().into()),
        }
    }

    fn refuse_part<T>(&mut self, part: &SearchPart, message: String) -> Option<T> {
        self.fault(part.source, message);
        None
    }
}
