//! Makes the variable that a declaration describes.

use std::rc::Rc;
use std::sync::Arc;

use tenon_model::{
    INFINITY, IntSet, Interval, IntervalId, Node, Rows, Sequence, SequenceId, Shape, StateFunction, StateId,
};

use super::Flattener;
use super::value::Value;
use crate::document::{Document, Field, IntervalFields, Var};
use crate::error::{Error, Result, bail};

pub type Steps = Arc<[(i64, i64)]>;

/// The values of those fields of a declaration that are the same for all its members.
#[derive(Default)]
pub struct Shared {
    /// A domain, and whether it holds the positions of symbols.
    domain: Option<(Rc<IntSet>, bool)>,
    /// Start, end, length and size.
    ranges: [Option<(i64, i64)>; 4],
    optional: Option<bool>,
    intensity: Option<Steps>,
    transitions: Option<Rows>,
}

impl Flattener {
    /// A new variable, and how it is shown in results. A state function is not shown.
    pub(super) fn variable(
        &mut self,
        var: &Var,
        shared: &mut Shared,
        document: &Document,
    ) -> Result<(Value, Option<Shape>)> {
        Ok(match var {
            Var::Bool => {
                let var = self.model.add_var(IntSet::range(0, 1));
                (self.holds(Node::Var(var)), Some(Shape::Bool(var)))
            }
            Var::Int(field) | Var::OneOf(field) => {
                let convert = if let Var::Int(_) = var { Self::integer_domain } else { Self::any_domain };
                let (domain, holds_symbols) = self.field(field, &mut shared.domain, convert)?;
                self.cells += 2 * domain.ranges().len() as u64;
                let var = self.model.add_var((*domain).clone());
                let expr = self.node(Node::Var(var));
                if holds_symbols {
                    (Value::Choice(expr, domain), Some(Shape::Symbol(var)))
                } else {
                    (Value::Term(expr), Some(Shape::Int(var)))
                }
            }
            Var::Real(field) => self.real_variable(&field.formula, document)?,
            Var::Set(field) => {
                let (universe, are_symbols) = self.field(field, &mut shared.domain, Self::any_domain)?;
                self.set_variable(&universe, are_symbols).map_err(|error| error.at(field.formula.span))?
            }
            Var::Interval(fields) => {
                let (interval, id) = (self.interval(fields, shared)?, IntervalId(self.model.intervals.len() as u32));
                self.cells += 8;
                self.model.intervals.push(interval);
                (Value::Interval(id), Some(Shape::Interval(id)))
            }
            Var::Sequence { of, types } => {
                let id = self.sequence(of, types.as_ref())?;
                (Value::Sequence(id), Some(Shape::Sequence(id)))
            }
            Var::State { transitions } => {
                let read = |field| self.field(field, &mut shared.transitions, Self::transition_times);
                let transitions = transitions.as_ref().map(read).transpose()?;
                self.model.states.push(StateFunction { transitions });
                (Value::State(StateId(self.model.states.len() as u32 - 1)), None)
            }
        })
    }

    fn field<T: Clone>(
        &mut self,
        field: &Field,
        shared: &mut Option<T>,
        convert: impl FnOnce(&mut Self, &Value) -> Result<T>,
    ) -> Result<T> {
        match shared {
            Some(value) if !field.varies => Ok(value.clone()),
            _ => Ok(shared.insert(self.eval_as(&field.formula, convert)?).clone()),
        }
    }

    fn integer_domain(&mut self, value: &Value) -> Result<(Rc<IntSet>, bool)> {
        if !value.is_collection() {
            return Err(value.mismatch("a range or a set as the domain").help("write `0..=9` or `{1, 3, 7}`"));
        }
        let set = self.int_set(value).map_err(|error| error.help("a variable over strings or tuples is a `OneOf`"))?;
        Ok((Rc::new((*set).clone()), false))
    }

    fn any_domain(&mut self, value: &Value) -> Result<(Rc<IntSet>, bool)> {
        let set = self.set(value)?;
        let holds_symbols = matches!(set, Value::Set(_));
        let explain = |error: Error| error.help("`OneOf` and `Set` take either integers, or strings and tuples");
        Ok((Rc::new(Arc::unwrap_or_clone(self.code_set(&set, holds_symbols).map_err(explain)?)), holds_symbols))
    }

    fn interval(&mut self, fields: &IntervalFields, shared: &mut Shared) -> Result<Interval> {
        let mut range = |slot: usize, field: &Option<Field>, lowest, is_duration| match field {
            Some(field) => self.field(field, &mut shared.ranges[slot], |_, value| time_range(value, is_duration)),
            None => Ok((lowest, INFINITY)),
        };
        let (start, end) = (range(0, &fields.start, 0, false)?, range(1, &fields.end, -INFINITY, false)?);
        let (length, size) = (range(2, &fields.length, 0, true)?, range(3, &fields.size, 0, true)?);
        let optional =
            fields.optional.as_ref().map(|field| self.field(field, &mut shared.optional, |_, v| v.as_bool()));
        let optional = optional.transpose()?.unwrap_or(false);
        let intensity =
            fields.intensity.as_ref().map(|field| self.field(field, &mut shared.intensity, Self::intensity));
        Ok(Interval { start, end, length, size, optional, intensity: intensity.transpose()? })
    }

    fn intensity(&mut self, value: &Value) -> Result<Steps> {
        let explain = |error: Error| error.help("an intensity is a list of `(time, percent)` steps");
        let rows = self.rows(value, &[false, false]).map_err(explain)?;
        if let Some((_, known)) = self.calendars.get(&rows.cells().as_ptr().addr()) {
            return Ok(known.clone());
        }
        let steps: Steps = rows.iter().map(|row| (row[0], row[1])).collect();
        self.cells += 2 * steps.len() as u64;
        if let Some(pair) = steps.windows(2).find(|pair| pair[0].0 >= pair[1].0) {
            bail!("the times of an intensity must rise, but {} follows {}", pair[1].0, pair[0].0);
        }
        match steps.iter().find(|step| !(0..=100).contains(&step.1)) {
            Some((_, percent)) => bail!("an intensity is a percentage in 0..=100, not {percent}"),
            None => Ok(self.calendars.entry(rows.cells().as_ptr().addr()).or_insert((rows, steps)).1.clone()),
        }
    }

    fn sequence(&mut self, of: &Field, types: Option<&Field>) -> Result<SequenceId> {
        let id = SequenceId(self.model.sequences.len() as u32);
        let intervals = self.eval_as(&of.formula, Self::intervals)?;
        if !intervals.iter().all(|&interval| self.members.insert((id, interval))) {
            return Err(Error::new("an interval occurs twice in this sequence").at(of.formula.span));
        }
        let count = intervals.len();
        self.cells += 4 * count as u64;
        let read = |this: &mut Self, value: &Value| match this.naturals(value)? {
            types if types.len() == count => Ok(types),
            types => bail!("there are {} types for {count} intervals", types.len()),
        };
        let types = types.map_or(Ok((0..count as i64).collect()), |types| self.eval_as(&types.formula, read))?;
        self.model.sequences.push(Sequence { intervals, types });
        Ok(id)
    }
}

/// The inclusive range that a field of an interval gives.
fn time_range(value: &Value, is_duration: bool) -> Result<(i64, i64)> {
    let (low, high) = match value {
        Value::Ints(set) if set.ranges().len() > 1 => {
            let error = Error::new("an interval takes a range here, not a set with gaps");
            return Err(error.help("give the range, and add a constraint such as `start(a) in times`"));
        }
        Value::Ints(set) => set.bounds().unwrap_or((1, 0)),
        Value::Term(_) | Value::Linear(_) => {
            return Err(value
                .mismatch("a constant integer or a range")
                .help("add a constraint such as `size(a) == x`"));
        }
        _ => value.as_int().map(|only| (only, only)).map_err(|_| value.mismatch("a constant integer or a range"))?,
    };
    if low.abs().max(high.abs()) > INFINITY {
        bail!("a time here is beyond the limit of ±{INFINITY}");
    }
    if is_duration && high < 0 {
        bail!("a size or length cannot be negative, but this is {value}");
    }
    Ok((if is_duration { low.max(0) } else { low }, high))
}
