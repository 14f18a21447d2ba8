//! Asking the parts of a strategy that plugins supply. They see domains, but get no way to change them.

use tenon_plugin::abi::{self, Answer, Maker, Question, SearchTable, Status};
use tenon_plugin::{Atom, BoolVar, Fail};

use super::host::reader;
use crate::store::Store;
use crate::{Engine, Source};

/// An instance of a plugin's part. It serves any engine with the variables that it was made for.
pub struct SearchPart {
    object: abi::GoalObject,
    table: &'static SearchTable,
    /// Where it was called.
    pub source: Source,
}

/// The search capability behind a plugin's `table` function, if it has it.
pub fn search_table(find: abi::FindTable) -> Option<&'static SearchTable> {
    // SAFETY: the name stands for this layout, and libraries are never unloaded.
    unsafe { (find.0)(SearchTable::NAME.into()).cast::<SearchTable>().as_ref() }
}

impl<const LEARN: bool> Engine<LEARN> {
    /// Makes a part from its argument words. A failure is a fault, which halts the engine.
    pub fn make_part(&mut self, maker: Maker, words: &[i64], source: Source) -> Result<SearchPart, Fail> {
        let misused = "was called as a part of a strategy, but is none";
        let Maker::Goal(make) = maker else { return Err(self.fault(source, misused)) };
        let made = self.probe.during(source, || make(words.into())).into_result();
        let object = made.map_err(|message| self.fault(source, message))?;
        let table = search_table(object.table().table).ok_or_else(|| self.fault(source, misused))?;
        Ok(SearchPart { object, table, source })
    }

    /// A part's answer at the current node, or `None` for no. A fault gives `None` too, and halts the engine.
    pub fn ask(&mut self, part: &SearchPart, question: Question) -> Option<Answer> {
        self.ask_with(part, question, &self.reader())
    }

    /// Shows a part a solution, which is the lower bound of each side.
    pub fn show_solution(&mut self, part: &SearchPart, lows: &[i64]) {
        let mut values = Store::<false>::default();
        for &value in lows.iter().step_by(2) {
            values.new_var(value, value, BoolVar::TRUE);
        }
        self.ask_with(part, Question::Solution, &reader(&values));
    }

    fn ask_with(&mut self, part: &SearchPart, question: Question, reader: &abi::Reader) -> Option<Answer> {
        let mut answer = Answer::default();
        // SAFETY: the object goes to the table that came with it, and no domain changes during the call.
        let call = || unsafe { (part.table.ask)(part.object.object(), reader, &question, &mut answer) };
        let message = match self.probe.during(part.source, call) {
            Status::No => return None,
            Status::Yes if answer.atoms.iter().all(|&atom| self.knows(Atom(atom))) => return Some(answer),
            Status::Yes => "used a variable that does not exist".into(),
            Status::Panicked => (part.object.table().panic_message)(),
        };
        self.fault(part.source, message);
        None
    }
}
