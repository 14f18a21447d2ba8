//! A call's arguments as the words of the binary interface, with a place for each operand.

use std::ops::Range;

use tenon_model::{Arg, Call, Expr, Extent, IntervalId, Measure, Model, Point, SequenceId};
use tenon_plugin::scheduling::{Shape, Side};
use tenon_plugin::{Arg as _, BoolVar, IntVar, Interval};

/// A number in a call's arguments that depends on the solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// The value of an integer expression.
    Number(Expr),
    /// 1 if a condition holds, and else 0.
    Truth(Expr),
    /// The cell of a real number, and the condition that it is defined.
    Real(Expr, Expr),
    /// 1 if an interval is present, and else 0.
    Present(IntervalId),
    /// A measure of an interval, or 0 if it is absent.
    Measure(Measure, IntervalId),
    /// The number of present members between one end of a sequence and the member at a position of its declaration,
    /// or 0 if that is absent.
    Rank(SequenceId, usize, Side),
    /// The number of present members of a sequence.
    Count(SequenceId),
}

/// The operands of an interval, counted from its presence.
pub const START: usize = 1;
pub const END: usize = 2;
pub const LENGTH: usize = 3;
/// A member of a sequence has those of its interval, and then its two ranks.
pub const HEAD: usize = 5;
pub const TAIL: usize = 6;
pub const MEMBER: usize = 7;

/// Operands whose values depend on each other.
#[derive(Clone)]
pub enum Group {
    /// Its first operand.
    Interval(usize),
    /// The operands of its members. The count follows them.
    Sequence(Range<usize>),
    /// Whether it has each element. The cardinality follows.
    Set(Range<usize>),
}

/// An argument that is a list of like items with operands.
pub struct List {
    /// The position of its length among the words. The items follow.
    word: usize,
    item_words: usize,
    pub len: usize,
    pub first_operand: usize,
    pub item_operands: usize,
}

#[derive(Clone, Copy)]
enum Encoding {
    Int,
    Negated,
    Bool,
}

#[derive(Default)]
pub struct Template {
    words: Vec<i64>,
    /// For each operand, where and how it is written.
    places: Vec<(usize, Encoding)>,
    pub operands: Vec<Operand>,
    pub groups: Vec<Group>,
    /// The longest such lists, which are taken to run in parallel.
    pub lists: Vec<List>,
    /// Whether a list of constants is as long as they are, and so seems to describe their items by position.
    pub has_parallel_data: bool,
}

impl Template {
    /// `is_timed` says whether a sequence's order is one in time.
    pub fn new(model: &Model, call: &Call, is_timed: &dyn Fn(SequenceId) -> bool) -> Self {
        let (mut this, mut data_lengths) = (Self::default(), Vec::new());
        for arg in &call.args {
            let Arg::List(items) = arg else {
                this.add(model, arg, is_timed);
                continue;
            };
            let (word, first_operand, len) = (this.words.len(), this.operands.len(), items.len());
            this.words.push(len as i64);
            let (mut shape, mut is_even) = (None, true);
            for item in items {
                let before = (this.words.len(), this.operands.len());
                this.add(model, item, is_timed);
                let own = (this.words.len() - before.0, this.operands.len() - before.1);
                is_even &= *shape.get_or_insert(own) == own;
            }
            match shape {
                _ if this.operands.len() == first_operand => data_lengths.push(len),
                Some((item_words, item_operands)) if is_even => {
                    this.lists.push(List { word, item_words, len, first_operand, item_operands })
                }
                _ => {}
            }
        }
        let longest = this.lists.iter().map(|list| list.len).max().unwrap_or(0);
        this.lists.retain(|list| list.len == longest);
        this.has_parallel_data = data_lengths.contains(&longest);
        this
    }

    pub fn has_reals(&self) -> bool {
        self.operands.iter().any(|operand| matches!(operand, Operand::Real(..)))
    }

    pub fn word_count(&self) -> usize {
        self.words.len()
    }

    /// The number of items in each of [`Template::lists`].
    pub fn list_len(&self) -> usize {
        self.lists.first().map_or(0, |list| list.len)
    }

    /// The operands of the items at one position of the lists.
    pub fn item(&self, position: usize) -> impl Iterator<Item = usize> {
        self.lists.iter().flat_map(move |list| {
            let first = list.first_operand + position * list.item_operands;
            first..first + list.item_operands
        })
    }

    /// The words, given the variable for each operand.
    pub fn words(&self, mut handle: impl FnMut(usize) -> IntVar) -> Vec<i64> {
        let mut words = self.words.clone();
        for (operand, &(word, encoding)) in self.places.iter().enumerate() {
            let x = if let Encoding::Negated = encoding { -handle(operand) } else { handle(operand) };
            words[word] = x.side().into();
            if !matches!(encoding, Encoding::Bool) {
                words[word + 1] = x.offset();
            }
        }
        words
    }

    /// The same, with only the first items of the lists.
    pub fn cut_words(&self, len: usize, handle: impl FnMut(usize) -> IntVar) -> Vec<i64> {
        let mut words = self.words(handle);
        for list in self.lists.iter().rev() {
            words[list.word] = len as i64;
            words.drain(list.word + 1 + len * list.item_words..list.word + 1 + list.len * list.item_words);
        }
        words
    }

    fn operand(&mut self, operand: Operand, encoding: Encoding) {
        self.operands.push(operand);
        self.places.push((self.words.len(), encoding));
        self.words.extend_from_slice(if let Encoding::Bool = encoding { &[0] } else { &[0; 2] });
    }

    fn interval(&mut self, id: IntervalId) {
        self.groups.push(Group::Interval(self.operands.len()));
        self.operand(Operand::Present(id), Encoding::Bool);
        for measure in [Measure::Start, Measure::End, Measure::Length, Measure::Size] {
            self.operand(Operand::Measure(measure, id), Encoding::Int);
        }
    }

    fn add(&mut self, model: &Model, arg: &Arg, is_timed: &dyn Fn(SequenceId) -> bool) {
        let (words, first) = (&mut self.words, self.operands.len());
        match *arg {
            Arg::Int(value) => value.write(words),
            Arg::Real(bits) => f64::from_bits(bits).write(words),
            Arg::Bool(value) => value.write(words),
            Arg::Text(ref text) => text.write(words),
            Arg::List(ref items) => {
                words.push(items.len() as i64);
                items.iter().for_each(|item| self.add(model, item, is_timed));
            }
            Arg::IntVar(expr) => self.operand(Operand::Number(expr), Encoding::Int),
            Arg::BoolVar(expr) => self.operand(Operand::Truth(expr), Encoding::Bool),
            Arg::RealVar(expr, defined) => self.operand(Operand::Real(expr, defined), Encoding::Int),
            Arg::SetVar(ref members, card) => {
                words.push(members.len() as i64);
                for &(element, has) in members {
                    self.words.push(element);
                    self.operand(Operand::Truth(has), Encoding::Bool);
                }
                self.groups.push(Group::Set(first..self.operands.len()));
                self.operand(Operand::Number(card), Encoding::Int);
            }
            Arg::Interval(id) => self.interval(id),
            Arg::Sequence(id) => {
                let sequence = &model.sequences[id.index()];
                words.push(sequence.intervals.len() as i64);
                for (member, (&interval, &kind)) in sequence.intervals.iter().zip(&sequence.types).enumerate() {
                    self.interval(interval);
                    self.words.push(kind);
                    self.operand(Operand::Rank(id, member, Side::Head), Encoding::Int);
                    self.operand(Operand::Rank(id, member, Side::Tail), Encoding::Int);
                }
                self.groups.push(Group::Sequence(first..self.operands.len()));
                self.operand(Operand::Count(id), Encoding::Int);
                is_timed(id).write(&mut self.words);
            }
            Arg::CumulElement(part) => {
                words.push(match part.extent {
                    Extent::Pulse(_) => Shape::Pulse,
                    Extent::StepAt(Point::Start, _) | Extent::Step(_) => Shape::StepAtStart,
                    Extent::StepAt(Point::End, _) => Shape::StepAtEnd,
                } as i64);
                match part.extent {
                    Extent::Pulse(id) | Extent::StepAt(_, id) => self.interval(id),
                    Extent::Step(time) => {
                        let [start, end, length, size] = [time, time, 0, 0].map(IntVar::constant);
                        Interval { present: BoolVar::TRUE, start, end, length, size }.write(words);
                    }
                }
                self.operand(
                    Operand::Number(part.height),
                    if part.negated { Encoding::Negated } else { Encoding::Int },
                );
            }
        }
    }
}
