//! Evaluating a plugin's constraint or function on plain numbers, outside any engine.

use tenon_plugin::IntVar;
use tenon_plugin::abi::{self, DefinitionTable, Form, Maker, Query, Status};

use super::tables::find;

/// The variables of [`Instance`]s: one for each number that they are evaluated on.
pub struct Cells {
    lows: Vec<i64>,
    holes: Vec<abi::Holes>,
    is_read: Vec<bool>,
    reads: Vec<u32>,
    read_count: usize,
    /// Whether the values may break the model's other constraints. An evaluation that keeps reading is then given up.
    pub are_guessed: bool,
}

impl Cells {
    /// So many cells, all 0.
    pub fn new(count: usize) -> Self {
        let (sides, no_holes) = (2 * count + 2, abi::Holes { base: 0, start: abi::Holes::NONE, len: 0 });
        let (lows, holes) = (vec![0; sides], vec![no_holes; count + 1]);
        Self { lows, holes, is_read: vec![false; sides], reads: vec![0; sides], read_count: 0, are_guessed: false }
    }

    /// The variable by which an instance's arguments name a cell.
    pub fn handle(cell: usize) -> IntVar {
        IntVar::from_parts(2 * cell as u32 + 2, 0)
    }

    /// The value of a cell, or its lower bound.
    #[inline]
    pub fn get(&self, cell: usize) -> i64 {
        self.lows[2 * cell + 2]
    }

    /// Gives a cell one value.
    #[inline]
    pub fn set(&mut self, cell: usize, value: i64) {
        self.set_range(cell, value, value);
    }

    /// Gives a cell a range, for a query of bounds.
    #[inline]
    pub fn set_range(&mut self, cell: usize, min: i64, max: i64) {
        self.lows[2 * cell + 2..][..2].copy_from_slice(&[min, max.wrapping_neg()]);
    }

    /// The cells that the last evaluation read, in order, each with whether that was its upper bound.
    #[inline]
    pub fn reads(&self) -> impl Iterator<Item = (usize, bool)> {
        let sides = self.reads.iter().take(self.read_count).filter(|&&side| side > 1);
        sides.map(|&side| (side as usize / 2 - 1, side & 1 == 1))
    }

    fn reader(&self) -> abi::Reader {
        extern "C" fn skip(_: *const (), _: u32, value: i64) -> i64 {
            value
        }

        extern "C" fn next_hole(_: *const (), _: u32, _: i64) -> i64 {
            i64::MAX
        }

        let (lows, sides, holes) = (self.lows.as_ptr(), self.lows.len(), self.holes.as_ptr());
        let (words, source) = (std::ptr::dangling(), std::ptr::null());
        abi::Reader { lows, sides, holes, words, word_count: 0, source, skip, next_hole }
    }
}

enum Object {
    Constraint(abi::ConstraintObject),
    Function(abi::GoalObject),
}

/// An instance of a constraint or a function whose variables are [`Cells`]. It is never posted.
pub struct Instance {
    object: Object,
    /// A library of Tenon 0.1.0 has none, so it does not say what `holds` reads.
    definition: Option<&'static DefinitionTable>,
}

impl Instance {
    /// Makes one from its argument words. An error is the message of a panic.
    pub fn new(maker: Maker, words: &[i64]) -> Result<Self, String> {
        let (tables, object) = match maker {
            Maker::Constraint(make) => match make(words.into(), Form::Positive).into_result()?.into_option() {
                Some(abi::Posting::Object(object)) => (object.table().table, Object::Constraint(object)),
                _ => return Err("made no constraint".into()),
            },
            Maker::Goal(make) => {
                make(words.into()).into_result().map(|object| (object.table().table, Object::Function(object)))?
            }
        };
        match (find(tables), &object) {
            (None, Object::Function(_)) => Err("is a goal, but was called in a formula".into()),
            (definition, _) => Ok(Self { object, definition }),
        }
    }

    /// The answer to a query, if the author gives one. An error is the message of a panic.
    #[inline]
    pub fn ask(&self, cells: &mut Cells, query: Query) -> Result<Option<i64>, String> {
        let (object, panic_message) = match &self.object {
            Object::Constraint(it) => (it.object(), it.table().panic_message),
            Object::Function(it) => (it.object(), it.table().panic_message),
        };
        cells.reads.iter().take(cells.read_count).for_each(|&side| cells.is_read[side as usize] = false);
        let (reader, sides) = (cells.reader(), cells.lows.len() as u64);
        let most_readings = if cells.are_guessed { 100_000 + sides * sides } else { u64::MAX };
        let (is_read, reads) = (cells.is_read[..].as_mut().into(), cells.reads[..].as_mut().into());
        let mut evaluation = abi::Evaluation { value: 0, is_read, reads, read_count: 0, most_readings };
        let status = match (self.definition, &self.object) {
            // SAFETY: the object goes to a table that came with it, and the reader's arrays are left alone meanwhile.
            (Some(table), _) => unsafe { (table.evaluate)(object, &reader, query, &mut evaluation) },
            (None, Object::Constraint(it)) if query == Query::Value => {
                // SAFETY: as above.
                let status = unsafe { (it.table().holds)(object, &reader) };
                evaluation.value = (status == Status::Yes).into();
                if status == Status::No { Status::Yes } else { status }
            }
            _ => Status::No,
        };
        let value = evaluation.value;
        cells.read_count = evaluation.read_count;
        match status {
            Status::Yes => Ok(Some(value)),
            Status::No => Ok(None),
            Status::Panicked => Err(panic_message().into()),
        }
    }
}
