//! Sets that depend on variables, in formulas.

use std::rc::Rc;
use std::sync::Arc;

use tenon_model::{Expr, IntSet, Node, Printed, Shape};

use super::Flattener;
use super::collection::Set;
use super::convert::is_symbolic;
use super::value::Value;
use crate::error::{Error, Result, bail};
use crate::formula::{Ast, Generator, Op};
use crate::limits::{CELLS, ITEMS, too_big, too_many};
use crate::sets::{SetExpr, SetOperator, Sets, listed};

/// What an item of a comprehension becomes, given the condition that the set variables have its indices.
pub type Guard = fn(&mut Flattener, Value, &Value) -> Result<Value>;

impl Value {
    pub fn is_set_variable(&self) -> bool {
        matches!(self, Self::SetVar(_))
    }

    /// Whether no single integer expression can stand for it where variables choose between values.
    pub fn is_compound(&self) -> bool {
        self.is_any_set() || self.is_inexact() || matches!(self, Self::Quotient(..))
    }

    pub fn is_any_set(&self) -> bool {
        matches!(self, Self::SetVar(_) | Self::Ints(_) | Self::Set(_))
    }
}

impl Flattener {
    /// Runs an operation, and counts what it adds towards the limits.
    pub(super) fn sets<T>(&mut self, operation: impl FnOnce(&mut Sets) -> Result<T>) -> Result<T> {
        let before = self.model.exprs.nodes().len();
        let result = operation(&mut Sets(&mut self.model))?;
        let added = (self.model.exprs.nodes().len() - before) as u64;
        (self.cells, self.steps) = (self.cells + 8 * added, self.steps + added);
        self.check_limits().map(|()| result)
    }

    /// Refuses beforehand an operation of about so many nodes, if they cannot fit.
    pub(super) fn make_room(&mut self, nodes: u128) -> Result<()> {
        self.steps = self.steps.saturating_add(nodes.try_into().unwrap_or(u64::MAX));
        if nodes.saturating_mul(8) > CELLS.saturating_sub(self.cells).into() { Err(too_big()) } else { Ok(()) }
    }

    /// A condition that an operation on sets makes.
    pub(super) fn set_condition(&mut self, operation: impl FnOnce(&mut Sets) -> Result<Expr>) -> Result<Value> {
        let condition = self.sets(operation)?;
        Ok(self.truth_of(condition))
    }

    fn truth_of(&self, condition: Expr) -> Value {
        match self.model.exprs[condition] {
            Node::Const(value) => Value::Bool(value == 1),
            _ => Value::Condition(condition),
        }
    }

    pub(super) fn set_variable(&mut self, universe: &IntSet, are_symbols: bool) -> Result<(Value, Option<Shape>)> {
        let set = self.sets(|sets| sets.variable(universe, are_symbols))?;
        let shape = set.variable.map(Shape::Set);
        Ok((Value::SetVar(Rc::new(set)), shape))
    }

    /// Any set, or a list as the set of its items.
    pub(super) fn set_expr(&mut self, value: &Value) -> Result<Rc<SetExpr>> {
        match value {
            Value::SetVar(set) => {
                self.steps += set.open.len() as u64;
                Ok(set.clone())
            }
            Value::Undefined => Ok(Rc::new(SetExpr { needs: vec![self.constant(0)], ..SetExpr::default() })),
            Value::List(list) if !list.is_key => self.set_of(&list.items).and_then(|set| self.set_expr(&set)),
            Value::Table(table) if table.is_indexed => self.set_expr(&Value::List(table.values.clone())),
            _ => {
                let set = self.set(value)?;
                let are_symbols = matches!(set, Value::Set(_));
                let kernel = Arc::unwrap_or_clone(self.code_set(&set, are_symbols)?);
                Ok(Rc::new(SetExpr { are_symbols, ..SetExpr::constant(kernel) }))
            }
        }
    }

    /// Sets whose elements are of one kind.
    pub(super) fn set_exprs<'v>(&mut self, values: impl IntoIterator<Item = &'v Value>) -> Result<Vec<Rc<SetExpr>>> {
        let sets: Vec<_> = values.into_iter().map(|value| self.set_expr(value)).collect::<Result<_>>()?;
        let has_numbers = |set: &Rc<SetExpr>| !(set.are_symbols || set.open.is_empty() && set.kernel.is_empty());
        if sets.iter().any(has_numbers) && sets.iter().any(|set| set.are_symbols) {
            bail!("a set of integers cannot be combined with a set of strings or tuples");
        }
        Ok(sets)
    }

    /// The sets in a list of any depth.
    pub(super) fn sets_in(&mut self, list: &Value, found: &mut Vec<Value>) -> Result<()> {
        match list {
            _ if list.is_any_set() => found.push(list.clone()),
            Value::List(_) | Value::Table(_) => {
                self.items(list)?.items.iter().try_for_each(|item| self.sets_in(item, found))?;
            }
            _ => return Err(list.mismatch("a set or a list of sets")),
        }
        Ok(())
    }

    /// `{a, b, ..}`
    pub(super) fn set_of(&mut self, items: &[Value]) -> Result<Value> {
        let is_variable = |item: &Value| matches!(item, Value::Term(_) | Value::Linear(_) | Value::Choice(..));
        if !items.iter().any(is_variable) {
            return Set::of(items);
        }
        let (are_symbols, mut options) = (is_symbolic(&items[0]), Vec::new());
        for item in items {
            let expr = self.code(item, are_symbols)?;
            let values =
                if let Value::Choice(_, symbols) = item { Some((**symbols).clone()) } else { self.values_of(expr, 4) };
            let unknown = || {
                Error::new("the values of this member are not known in advance")
                    .help("give it a variable of its own, and make the set of that")
            };
            options.push((expr, values.ok_or_else(unknown)?));
        }
        options.iter().try_for_each(|option| listed(&option.1).map(drop))?;
        self.make_room(options.iter().map(|option| option.1.len()).sum())?;
        Ok(Value::SetVar(Rc::new(SetExpr { are_symbols, ..self.sets(|sets| sets.of_items(&options))? })))
    }

    /// Values among which are all that a number can take, if it is built simply enough to tell.
    fn values_of(&self, expr: Expr, depth: u32) -> Option<IntSet> {
        let inner = |expr: Expr| self.values_of(expr, depth.checked_sub(1)?);
        let any_of = |items: &[Expr]| {
            let each: Option<Vec<_>> = items.iter().map(|&item| inner(item)).collect();
            Some(IntSet::from_ranges(each?.iter().flat_map(IntSet::ranges).copied()))
        };
        match &self.model.exprs[expr] {
            Node::Const(value) => Some(IntSet::range(*value, *value)),
            Node::Var(var) => Some(self.model.vars[var.index()].clone()),
            Node::Undefined => Some(IntSet::default()),
            Node::Element(_, items) => any_of(items),
            Node::Lookup(lookup) => any_of(&lookup.values),
            Node::Min(items) | Node::Max(items) => any_of(items),
            Node::If(_, then, otherwise) => any_of(&[*then, *otherwise]),
            Node::Sum(terms, constant) => {
                let (low, high) = terms.iter().try_fold((*constant, *constant), |(low, high), &(factor, term)| {
                    let (least, most) = inner(term)?.bounds()?;
                    let (a, b) = (factor.checked_mul(least)?, factor.checked_mul(most)?);
                    crate::number::plus(low, a.min(b)).ok().zip(crate::number::plus(high, a.max(b)).ok())
                })?;
                Some(IntSet::range(low, high))
            }
            _ => None,
        }
    }

    /// `union`, `intersect` or `diff`.
    pub(super) fn combine_sets(&mut self, op: Op, a: &Value, b: &Value) -> Result<Value> {
        let operator = match op {
            Op::Union => SetOperator::Union,
            Op::Intersect => SetOperator::Intersect,
            _ => SetOperator::Diff,
        };
        let both = self.set_exprs([a, b])?;
        self.sets(|sets| Ok(Value::SetVar(Rc::new(sets.operate(operator, &both[0], &both[1])))))
    }

    pub(super) fn compare_sets(&mut self, op: Op, a: &Value, b: &Value) -> Result<Value> {
        match op {
            Op::In if a.is_set_variable() => {
                let options = self.each(b, |this, other| this.compare(Op::Equal, a, other))?;
                return self.junction(false, options);
            }
            Op::In => {
                let set = self.set_expr(b)?;
                let item = self.code(a, set.are_symbols || set.envelope().is_empty() && is_symbolic(a))?;
                return self.set_condition(|sets| Ok(sets.contains(&set, item)));
            }
            Op::Equal | Op::NotEqual if !a.is_any_set() || !b.is_any_set() => {
                return Err(if a.is_any_set() { b } else { a }.mismatch("a set to compare a set with"));
            }
            Op::Equal | Op::NotEqual | Op::Subset => {}
            _ => return Err(Error::new("sets have no `<`").help("use `subset`, or `lex_less` to put them in order")),
        }
        let both = self.set_exprs([a, b])?;
        self.set_condition(|sets| match op {
            Op::Subset => sets.subset(&both[0], &both[1]),
            _ => sets.equal(&both[0], &both[1], op == Op::Equal),
        })
    }

    /// The one of `options` at a position.
    pub(super) fn choose_set(&mut self, position: Expr, options: &[Value]) -> Result<Value> {
        if let Some(other) = options.iter().find(|option| !option.is_any_set() && !matches!(option, Value::Undefined)) {
            return Err(other.mismatch("a set, like the others that variables choose between"));
        }
        let options = self.set_exprs(options)?;
        let elements = options.iter().map(|option| option.envelope().len()).max().unwrap_or(0);
        self.make_room(elements.min(crate::limits::ELEMENTS.into()) * options.len() as u128 / 8)?;
        self.sets(|sets| {
            Ok(Value::SetVar(Rc::new(sets.choose(&Vec::from_iter(options.iter().map(|set| &**set)), position)?)))
        })
    }

    /// The elements that a set may have, each with whether it does.
    pub(super) fn members_of(&mut self, set: &SetExpr) -> Result<Vec<(Value, Expr)>> {
        let members = self.sets(|sets| sets.members(set))?;
        let element =
            |code| if set.are_symbols { self.symbols.get(code as usize)[0].clone() } else { Value::int(code) };
        Ok(members.into_iter().map(|(code, has)| (element(code), has)).collect())
    }

    /// The items of a comprehension that may run over set variables, as `guard` makes them.
    pub(super) fn collect_guarded(&mut self, body: &Ast, generators: &[Generator], guard: Guard) -> Result<Value> {
        let (mut items, mut total, outer) = (Vec::new(), 0, self.memberships.len());
        let mut needs = Vec::new();
        self.for_each_member(generators, &mut needs, &mut |this| {
            let mut item = this.eval(body)?;
            if this.memberships.len() > outer {
                let conditions = this.memberships[outer..].iter().map(|&has| this.truth_of(has)).collect();
                let is_member = this.junction(true, conditions)?;
                item = guard(this, is_member, &item).map_err(|error| error.at(body.span))?;
            }
            total += super::collection::weight(&item);
            items.push(item);
            if total > ITEMS { Err(too_many()) } else { Ok(()) }
        })?;
        // What runs over an undefined set has an undefined item.
        for lacks in needs {
            items.push(guard(self, Value::Condition(lacks), &Value::Undefined)?);
        }
        Value::list(items)
    }

    /// The conditions that force the elements of a set one by one, when each is first made false.
    pub(super) fn set_decisions(&mut self, set: &SetExpr) -> Result<Vec<Expr>> {
        self.sets(|sets| Ok(set.open.iter().map(|member| sets.not(member.1)).collect()))
    }

    pub(super) fn printed_set(&mut self, set: &SetExpr) -> Result<Printed> {
        Ok(Printed::Set(self.members_of(set)?.into_iter().map(|(element, has)| (element.to_string(), has)).collect()))
    }
}
