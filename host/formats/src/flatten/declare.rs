//! Gives every parameter, definition and variable its value.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use tenon_model::Origin;

use super::Flattener;
use super::collection::Table;
use super::keys::Keys;
use super::names::Namesakes;
use super::value::{Value, abridged, indices};
use super::variables::Shared;
use crate::data::{Data, Datum, Supplied};
use crate::document::order::cycle_error;
use crate::document::{Declaration, Document, Global};
use crate::error::{Error, Result};
use crate::formula::Ast;
use crate::limits::too_many;

/// An indexed definition whose members refer to each other, while it is evaluated.
pub struct Recurrence {
    keys: Keys,
    values: Vec<Option<Value>>,
    /// The member whose absence cut the last evaluation short.
    needed: Option<usize>,
}

/// What was supplied for each parameter, by its position among the globals.
pub type Supplies<'a> = BTreeMap<usize, &'a Supplied>;

type Member<'a> = dyn FnMut(&mut Flattener, &[Value]) -> Result<()> + 'a;

impl<T> Declaration<T> {
    /// The name and place of the member with this key.
    pub(super) fn origin(&self, key: &[Value]) -> Origin {
        Origin { label: self.label.clone(), indices: indices(key) }
    }

    /// Says which member `error` occurred in. `kind` is what the declaration declares.
    fn blame(&self, error: Error, kind: &str, key: &[Value]) -> Error {
        error.at(self.span).note(format!("in the {kind} `{}`", self.origin(key)))
    }
}

impl Flattener {
    pub(super) fn declare_all(&mut self, document: &Document, supplied: &Supplies) -> Result<()> {
        let mut declared = vec![Vec::new(); document.globals.len()];
        for &position in &document.order {
            let declaration = &document.globals[position];
            let value = match &declaration.body {
                Global::Param(own) => parameter(declaration, own.as_ref(), supplied.get(&position).copied())?,
                Global::Def(formula) if declaration.uses.iter().any(|used| used.0 == position) => {
                    self.recur(declaration, formula)?
                }
                Global::Def(formula) => self.members(declaration, "definition", |this, _| this.define(formula))?,
                Global::Var(var) => {
                    let (mut shared, mut namesakes) = (Shared::default(), Namesakes::default());
                    let members = &mut declared[position];
                    let value = self.members(declaration, "variable", |this, key| {
                        let (value, shape) = this.variable(var, &mut shared, document)?;
                        if let Some(shape) = shape {
                            namesakes.note(members.len(), key);
                            members.push(tenon_model::Declared { origin: declaration.origin(key), shape });
                        }
                        Ok(value)
                    })?;
                    namesakes.separate(members, |member| &mut member.origin);
                    value
                }
            };
            self.globals[position] = Some(value);
        }
        self.model.declared = declared.into_iter().flatten().collect();
        Ok(())
    }

    /// Calls `member` with the key of each member of a declaration. Without an index, that is one empty key.
    pub(super) fn for_members<T>(
        &mut self,
        declaration: &Declaration<T>,
        kind: &str,
        member: &mut Member,
    ) -> Result<()> {
        /// So many members are made before the rest are counted, which most declarations are thus spared.
        const UNCOUNTED: u64 = 1 << 18;
        let (mut key, mut made) = (Vec::new(), 0);
        self.for_each(&declaration.index, &mut |this| {
            made += 1;
            if made == UNCOUNTED && this.has_too_many(&declaration.index) {
                return Err(too_many().at(declaration.span));
            }
            key.clear();
            this.locals.iter().for_each(|local| local.push_parts(&mut key));
            // A member, its key and its name take about as much as this many operands.
            this.cells += 4 + key.len() as u64;
            let outcome = match key.iter().find(|part| !part.is_key()) {
                Some(part) => return Err(part.mismatch("constants to index by").at(declaration.index[0].pattern_span)),
                None => member(this, &key).and_then(|()| this.check_limits()),
            };
            outcome.map_err(|error| declaration.blame(error, kind, &key))
        })
    }

    /// The value of a name whose members `member` makes.
    fn members(
        &mut self,
        declaration: &Declaration<Global>,
        kind: &str,
        mut member: impl FnMut(&mut Self, &[Value]) -> Result<Value>,
    ) -> Result<Value> {
        let (mut keys, mut values) = (Keys::default(), Vec::new());
        self.for_members(declaration, kind, &mut |this, key| {
            if !declaration.index.is_empty() {
                keys.insert_new(key)?;
            }
            values.push(member(this, key)?);
            Ok(())
        })?;
        if declaration.index.is_empty() {
            return Ok(values.remove(0));
        }
        Table::new(keys, values, true).map(Value::Table).map_err(|error| error.at(declaration.span))
    }

    /// Evaluates a formula whose value is kept.
    fn define(&mut self, formula: &Ast) -> Result<Value> {
        let value = self.eval(formula)?;
        self.cells += match &value {
            Value::Cumul(parts) => 2 * parts.len() as u64,
            Value::Ints(set) => set.ranges().len() as u64,
            Value::List(list) if Rc::strong_count(list) == 1 => 2 * list.weight,
            Value::Set(set) if Rc::strong_count(set) == 1 => 4 * set.members.weight,
            _ => 0,
        };
        self.settled(value).map_err(|error| error.at(formula.span))
    }

    /// Evaluates the members of a recurrence. One that needs a later member is abandoned and tried again
    /// after it, which takes no deeper stack however long the chain is.
    fn recur(&mut self, declaration: &Declaration<Global>, formula: &Ast) -> Result<Value> {
        let (mut keys, mut scopes) = (Keys::default(), Vec::new());
        self.for_members(declaration, "definition", &mut |this, key| {
            scopes.push(this.locals.clone());
            keys.insert_new(key)
        })?;
        let mut state = Recurrence { keys, values: vec![None; scopes.len()], needed: None };
        let mut is_started = vec![false; scopes.len()];
        for root in 0..scopes.len() {
            let mut waiting = vec![root];
            while let Some(&member) = waiting.last().filter(|&&member| state.values[member].is_none()) {
                is_started[member] = true;
                self.locals.clone_from(&scopes[member]);
                self.recurrence = Some(state);
                let outcome = self.define(formula).and_then(|value| self.check_limits().map(|()| value));
                state = self.recurrence.take().expect("evaluation leaves the recurrence in place");
                match (outcome, state.needed.take()) {
                    (Ok(value), _) => state.values[waiting.remove(waiting.len() - 1)] = Some(value),
                    (Err(_), Some(needed)) if is_started[needed] => {
                        let cycle = waiting.iter().skip_while(|&&member| member != needed);
                        let names = cycle.map(|&member| declaration.origin(state.keys.get(member)).to_string());
                        return Err(cycle_error(names.collect()).at(formula.span));
                    }
                    (Err(_), Some(needed)) => waiting.push(needed),
                    (Err(error), None) => return Err(declaration.blame(error, "definition", state.keys.get(member))),
                }
            }
        }
        self.locals.clear();
        let table = Table::new(state.keys, state.values.into_iter().flatten().collect(), true);
        table.map(Value::Table).map_err(|error| error.at(declaration.span))
    }

    /// The member of the recurrence that `parts` starts with the key of, and the length of that key.
    pub(super) fn own_member(&mut self, parts: &[Value]) -> Result<(Value, usize)> {
        let Some(state) = &mut self.recurrence else {
            return Err(Error::new("the index of this definition is defined in terms of itself"));
        };
        let Some(key) = parts.get(..state.keys.arity).filter(|key| key.iter().all(Value::is_key)) else {
            return Err(Error::new("a definition can only refer to itself with a whole, constant subscript"));
        };
        let Some(member) = state.keys.find(key) else {
            let missing = || Error::new(format!("this definition has no entry [{}]", abridged(key)));
            return Ok((self.fault(missing)?, key.len()));
        };
        state.needed = state.values[member].is_none().then_some(member);
        state.values[member].clone().map(|value| (value, key.len())).ok_or_else(|| Error::new("not evaluated yet"))
    }
}

pub fn supplied_parameters<'a>(document: &Document, data: &'a Data) -> Result<Supplies<'a>> {
    let params = document.globals.iter().enumerate().filter(|(_, global)| matches!(global.body, Global::Param(_)));
    let params: FxHashMap<_, _> = params.map(|(position, param)| (param.label.name.as_str(), position)).collect();
    let place = |supplied: &'a Supplied| {
        let name = supplied.name.as_str();
        params.get(name).map(|&position| (position, supplied)).ok_or_else(|| {
            let error = supplied.blame(Error::new(format!("the model has no parameter `{name}`")));
            if document.globals.iter().any(|global| global.label.name == name) {
                return error.help("only what the model lists under `params` can be supplied");
            }
            let mut known: Vec<_> = params.keys().copied().collect();
            known.sort_unstable();
            let error = error.suggest(name, known.iter().copied());
            if known.is_empty() { error } else { error.note(format!("its parameters are: {}", known.join(", "))) }
        })
    };
    data.supplied().map(place).collect()
}

fn parameter(declaration: &Declaration<Global>, own: Option<&Datum>, supplied: Option<&Supplied>) -> Result<Value> {
    let name = &declaration.label.name;
    match (supplied, own) {
        (Some(supplied), _) => Value::from_datum(&supplied.datum).map_err(|error| supplied.blame(error)),
        (None, Some(datum)) => Value::from_datum(datum).map_err(|error| error.at(declaration.span)),
        (None, None) => Err(Error::new(format!("the parameter `{name}` has no value"))
            .at(declaration.span)
            .help(format!("supply it with `--data FILE` or `--set {name}=VALUE`"))),
    }
}
