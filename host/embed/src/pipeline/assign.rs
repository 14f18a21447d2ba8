//! Gives the values of a saved solution to the variables of a model.

use std::collections::{HashMap, HashSet};

use serde_json::Value as Json;
use tenon_model::{IntervalId, LIMIT, Model, Origin, PartialSolution, Placement, SetVariable, Shape, VarId};

use super::entries::Entries;
use tenon_formats::value::{ABSENT, MEASURES, Names, Value};

pub struct Reader<'a> {
    names: &'a Names<'a>,
    /// Whether every value is text, whatever it stands for.
    is_table: bool,
    shapes: HashMap<&'a str, Shape>,
    /// The positions in the model's symbols that are written alike.
    symbols: HashMap<String, Vec<i64>>,
}

/// What one saved solution says.
pub struct Assigned {
    pub values: PartialSolution,
    /// Why each entry that could not be used was left out.
    faults: Vec<String>,
}

impl<'a> Reader<'a> {
    pub fn new(names: &'a Names<'a>, is_table: bool) -> Self {
        let shapes = names.declared.iter().zip(&names.model.declared).map(|(name, var)| (name.as_str(), var.shape));
        let mut symbols = HashMap::<_, Vec<_>>::new();
        for (position, symbol) in (0..).zip(&names.model.symbols) {
            symbols.entry(Value::Symbol(symbol).cell()).or_default().push(position);
        }
        Self { names, is_table, shapes: shapes.collect(), symbols }
    }

    /// The values of a solution, all of whose entries must be usable. Messages call it `name`.
    pub fn assign_all(&self, entries: &Entries, name: &str) -> Result<PartialSolution, String> {
        let Assigned { values, faults } = self.assign(entries);
        let Some(first) = faults.first() else { return Ok(values) };
        let others = if faults.len() > 1 { format!("\nand {} more like it", faults.len() - 1) } else { String::new() };
        Err(format!("{name} does not fit the model: {first}{others}"))
    }

    /// A value of the right type is taken even if it is outside its domain, which is for a check to say.
    pub fn assign(&self, entries: &Entries) -> Assigned {
        let model = self.names.model;
        let mut values = PartialSolution {
            values: vec![None; model.vars.len()],
            intervals: vec![None; model.intervals.len()],
            sequences: vec![None; model.sequences.len()],
        };
        let mut given = HashSet::new();
        let fault = |(name, value): &(String, Json)| match given.insert(name.clone()) {
            true => self.give(&mut values, name, value).err(),
            false => Some(format!("`{name}` is given twice")),
        };
        let faults = entries.0.iter().filter_map(fault).collect();
        Assigned { values, faults }
    }

    fn give(&self, values: &mut PartialSolution, name: &str, value: &Json) -> Result<(), String> {
        let &shape = self.shapes.get(name).ok_or_else(|| format!("the model has no variable `{name}`"))?;
        // In FlatZinc one variable may have several names.
        let vars: Vec<_> = match shape {
            Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) | Shape::Real(var) => vec![var],
            Shape::Set(set) => self.names.model.sets[set.index()].vars().collect(),
            Shape::Interval(_) | Shape::Sequence(_) => Vec::new(),
        };
        let earlier: Vec<_> = vars.iter().map(|var| values.values[var.index()]).collect();
        let wrong = |wanted: &str| format!("`{name}` must be {wanted}, but it is {:.80}", value.to_string());
        match shape {
            Shape::Int(var) => {
                values.values[var.index()] = Some(self.integer(value).ok_or_else(|| wrong("an integer"))?)
            }
            Shape::Bool(var) => {
                let truth = self.typed(value).as_bool().ok_or_else(|| wrong("true or false"))?;
                values.values[var.index()] = Some(truth.into());
            }
            Shape::Symbol(var) => values.values[var.index()] = Some(self.symbol(var, value)),
            Shape::Real(var) => {
                let number = self.typed(value).as_f64().ok_or_else(|| wrong("a number"))?;
                values.values[var.index()] = Some(tenon_model::cell::of(number));
            }
            Shape::Set(set) => {
                let set = &self.names.model.sets[set.index()];
                let chosen = self.elements(set, value).ok_or_else(|| wrong("a list of elements that it can have"))?;
                set.vars().for_each(|var| values.values[var.index()] = Some(chosen.contains(&var).into()));
            }
            Shape::Interval(interval) => {
                let wanted = "absent, or a start with an end and a length that agree";
                values.intervals[interval.index()] =
                    Some(self.placement(interval, value).ok_or_else(|| wrong(wanted))?);
            }
            Shape::Sequence(sequence) => {
                let order = self.order(value).ok_or_else(|| wrong("a list of the names of intervals"))?;
                values.sequences[sequence.index()] = Some(order);
            }
        }
        if vars.iter().zip(earlier).any(|(var, earlier)| earlier.is_some() && earlier != values.values[var.index()]) {
            return Err(format!("`{name}` has another value under another name"));
        }
        Ok(())
    }

    /// What the text of a cell stands for. Spreadsheets write `TRUE` for `true`.
    fn typed(&self, value: &Json) -> Json {
        match value.as_str().filter(|_| self.is_table).map(str::trim) {
            Some(text) if text.eq_ignore_ascii_case(ABSENT) => Json::Null,
            Some(text) => {
                let parsed = serde_json::from_str(text).or_else(|_| serde_json::from_str(&text.to_lowercase()));
                parsed.unwrap_or_else(|_| value.clone())
            }
            None => value.clone(),
        }
    }

    fn integer(&self, value: &Json) -> Option<i64> {
        self.typed(value).as_i64().filter(|value| (-LIMIT..=LIMIT).contains(value))
    }

    /// The position of the symbol, or else one that is in no domain.
    fn symbol(&self, var: VarId, value: &Json) -> i64 {
        let cell = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let mut positions = self.symbols.get(&cell).into_iter().flatten().copied();
        positions.find(|&position| self.names.model.vars[var.index()].contains(position)).unwrap_or(-1)
    }

    /// The variables of the listed elements.
    fn elements(&self, set: &SetVariable, value: &Json) -> Option<HashSet<VarId>> {
        let var_of = |code: i64| set.members.binary_search_by_key(&code, |m| m.0).ok().map(|at| set.members[at].1);
        let member = |element: &Json| {
            if !set.are_symbols {
                return var_of(element.as_i64()?);
            }
            let cell = element.as_str().map_or_else(|| element.to_string(), str::to_owned);
            self.symbols.get(&cell)?.iter().copied().find_map(var_of)
        };
        self.typed(value).as_array()?.iter().map(member).collect()
    }

    /// A start is enough if the model fixes the length.
    fn placement(&self, interval: IntervalId, value: &Json) -> Option<Option<Placement>> {
        if self.typed(value).is_null() {
            return Some(None);
        }
        let mut numbers = [None; MEASURES.len()];
        for (key, number) in value.as_object()? {
            numbers[MEASURES.iter().position(|measure| measure == key)?] = Some(self.integer(number)?);
        }
        let [Some(start), end, length, size] = numbers else { return None };
        let declared = &self.names.model.intervals[interval.index()];
        let only = |(low, high)| (low == high).then_some(low);
        let plain_size = size.or(only(declared.size)).filter(|_| declared.intensity.is_none());
        let length = length.or(end.map(|end| end - start)).or(only(declared.length)).or(plain_size)?;
        let size = size.or(declared.intensity.as_ref().map_or(Some(length), |_| only(declared.size)))?;
        end.is_none_or(|end| end == start + length).then(|| Some(Placement { start, end: start + length, size }))
    }

    fn order(&self, value: &Json) -> Option<Vec<IntervalId>> {
        let member = |name: &Json| match self.shapes.get(name.as_str()?)? {
            Shape::Interval(interval) => Some(*interval),
            _ => None,
        };
        self.typed(value).as_array()?.iter().map(member).collect()
    }
}

/// The declared variables that have no value.
pub fn missing<'a>(model: &'a Model, values: &PartialSolution) -> impl Iterator<Item = &'a Origin> {
    model.declared.iter().filter(|declared| !has_value(model, values, declared.shape)).map(|declared| &declared.origin)
}

fn has_value(model: &Model, values: &PartialSolution, shape: Shape) -> bool {
    match shape {
        Shape::Set(set) => model.sets[set.index()].vars().all(|var| values.values[var.index()].is_some()),
        Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) | Shape::Real(var) => {
            values.values[var.index()].is_some()
        }
        Shape::Interval(interval) => values.intervals[interval.index()].is_some(),
        Shape::Sequence(sequence) => values.sequences[sequence.index()].is_some(),
    }
}
