//! Turns the items of a file into the flat model.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_model::{
    Declared, Expr, INFINITY, IntSet, IntervalId, Label, Model, Node, Objective, Origin, PartialSolution, Relation,
    Rule, Shape, VarId,
};

use super::domain_sum::Equation;
use super::globals::strength;
use super::universes::Universes;
use super::value::Value;
use super::{FlatZinc, Output, Plugins};
use crate::error::{Error, Result, bail};
use crate::limits::{ITEMS, too_many};
use crate::reals::Reals;
use crate::source::{Source, Span, shorten};

/// The type of a declaration, or of its items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Bool,
    Int,
    Float,
    Set,
    Text,
}

impl Kind {
    pub fn named(name: &str) -> Result<Self> {
        Ok(match name {
            "bool" => Self::Bool,
            "int" => Self::Int,
            "float" => Self::Float,
            "set of int" => Self::Set,
            "string" => Self::Text,
            _ => bail!("expected a type, but found `{}`", shorten(name)),
        })
    }

    /// Refuses the types that a variable cannot have.
    pub fn of_variable(self) -> Result<Self> {
        match self {
            Self::Text => bail!("string variables are not supported"),
            _ => Ok(self),
        }
    }
}

pub struct Builder<'a, 'p> {
    pub source: &'a Arc<Source>,
    pub model: Model,
    pub plugins: Plugins<'p>,
    /// The interval for each start, duration and presence.
    pub tasks: FxHashMap<[Expr; 3], IntervalId>,
    /// The table of each equation that asked for one, if it is small enough.
    pub equations: FxHashMap<Equation, Option<tenon_model::Rows>>,
    /// What the present constraint needs to hold beside its own condition.
    pub ties: Vec<Expr>,
    pub start: Option<PartialSolution>,
    pub warnings: Vec<Error>,
    pub universes: Universes,
    names: FxHashMap<&'a str, Value<'a>>,
    outputs: Vec<Output>,
    /// The last position whose line was counted, and that line.
    counted: (usize, u32),
}

impl<'a, 'p> Builder<'a, 'p> {
    pub fn new(source: &'a Arc<Source>, plugins: Plugins<'p>, universes: Universes) -> Self {
        Self {
            source,
            model: Model::default(),
            plugins,
            tasks: FxHashMap::default(),
            equations: FxHashMap::default(),
            ties: Vec::new(),
            start: None,
            warnings: Vec::new(),
            universes,
            names: FxHashMap::default(),
            outputs: Vec::new(),
            counted: (0, 1),
        }
    }

    pub fn finish(self) -> FlatZinc {
        FlatZinc { model: self.model, outputs: self.outputs, start: self.start, warnings: self.warnings }
    }

    pub fn bind(&mut self, name: &'a str, value: Value<'a>) -> Result<()> {
        if self.names.insert(name, value).is_some() {
            bail!("`{}` is declared twice", shorten(name));
        }
        Ok(())
    }

    pub fn look_up(&self, name: &'a str, in_annotation: bool) -> Result<Value<'a>> {
        match self.names.get(name) {
            Some(value) => Ok(value.clone()),
            None if in_annotation => Ok(Value::Atom(name)),
            None => bail!("`{}` is not declared", shorten(name)),
        }
    }

    /// A new variable, or another name for a given value.
    pub fn variable(&mut self, kind: Kind, domain: Option<&Value>, given: Option<Value<'a>>) -> Result<Value<'a>> {
        if kind == Kind::Float {
            return self.float_variable(domain, given);
        }
        let domain = domain.map(Value::int_set).transpose()?.map(|set| &**set);
        let wrap = if kind == Kind::Bool { Value::BoolVar } else { Value::IntVar };
        let var = match (kind, given) {
            (Kind::Set, given) => return self.set_variable(domain, given),
            (Kind::Text, Some(constant)) => return Ok(constant),
            (_, None) => {
                let domain = match (kind.of_variable()?, domain) {
                    (Kind::Bool, Some(domain)) => domain.intersection(&IntSet::range(0, 1)),
                    (Kind::Bool, None) => IntSet::range(0, 1),
                    (_, domain) => domain.cloned().unwrap_or_else(|| IntSet::range(-INFINITY, INFINITY)),
                };
                self.model.add_var(domain)
            }
            (_, Some(given)) => {
                let expr = if kind == Kind::Bool { self.boolean(&given) } else { self.number(&given) }?;
                let Some(domain) = domain else { return Ok(given) };
                let var = self.var_of(expr);
                self.model.vars[var.index()] = self.model.vars[var.index()].intersection(domain);
                return Ok(given);
            }
        };
        Ok(wrap(self.add(Node::Var(var))))
    }

    /// An array of the given values, or else of `length` new variables.
    pub fn variables(
        &mut self,
        kind: Kind,
        domain: Option<&Value>,
        given: Option<Value<'a>>,
        length: usize,
    ) -> Result<Value<'a>> {
        if let Some(given) = given {
            given.items()?.iter().try_for_each(|item| self.variable(kind, domain, Some(item.clone())).map(drop))?;
            return Ok(given);
        }
        if (self.model.vars.len() + length) as u64 > ITEMS {
            return Err(too_many());
        }
        (0..length).map(|_| self.variable(kind, domain, None)).collect::<Result<_>>().map(Value::list)
    }

    /// The variable that a variable or a constant is.
    pub fn var_of(&mut self, expr: Expr) -> VarId {
        match self.model.exprs[expr] {
            Node::Var(var) => var,
            _ => {
                let (low, high) = self.bounds(expr);
                self.model.add_var(IntSet::range(low, high))
            }
        }
    }

    /// The range of a variable or a constant. An empty domain, which leaves no solution anyway, counts as 0.
    pub fn bounds(&self, expr: Expr) -> (i64, i64) {
        match self.model.exprs[expr] {
            Node::Var(var) => self.model.vars[var.index()].bounds().unwrap_or((0, 0)),
            Node::Const(value) => (value, value),
            _ => unreachable!("an argument is a variable or a constant"),
        }
    }

    pub fn output(&mut self, name: &str, span: Span, value: &Value<'a>, indices: Option<&Value>) -> Result<()> {
        let items = value.items().unwrap_or(std::slice::from_ref(value));
        let range = |set: &Value| Ok(set.int_set()?.bounds().unwrap_or((1, 0)));
        let dimensions: Vec<_> = match (value, indices) {
            (Value::List(_), None) => vec![(1, items.len() as i64)],
            (Value::List(_), Some(sets)) => sets.items()?.iter().map(range).collect::<Result<_>>()?,
            _ => Vec::new(),
        };
        let size = dimensions.iter().fold(1_i64, |size, (first, last)| size.saturating_mul(last - first + 1));
        if size != items.len() as i64 {
            bail!("the index sets of `{name}` do not fit its {} items", items.len());
        }
        let (label, first) = (self.label(name, span), self.model.declared.len());
        for (position, item) in (0..).zip(items) {
            let (mut indices, mut stride) = (String::new(), size);
            for &(first, last) in &dimensions {
                stride /= last - first + 1;
                indices.push_str(if indices.is_empty() { "" } else { "," });
                indices.push_str(itoa::Buffer::new().format(first + position / stride % (last - first + 1)));
            }
            let shape = match item {
                Value::Float(_) | Value::FloatVar(_) => self.float_shape(item)?,
                Value::Set(_) | Value::SetVar(_) => self.set_shape(item)?,
                Value::Bool(_) | Value::BoolVar(_) => self.number(item).map(|expr| Shape::Bool(self.var_of(expr)))?,
                _ => self.number(item).map(|expr| Shape::Int(self.var_of(expr)))?,
            };
            let origin = Origin { label: label.clone(), indices: indices.into() };
            self.model.declared.push(Declared { origin, shape });
        }
        self.outputs.push(Output { name: name.into(), dimensions, members: first..self.model.declared.len() });
        Ok(())
    }

    /// Adds a constraint, or its `_reif` or `_imp` form.
    pub fn constraint(&mut self, name: &str, span: Span, args: &[Value<'a>], annotations: &[Value]) -> Result<()> {
        if self.universes.are_wanted() {
            self.universes.note(name, args);
            return Ok(());
        }
        let mut condition = self.any_form(name, args, annotations).map_err(|error| error.at(span))?;
        if !self.ties.is_empty() {
            let items = self.ties.drain(..).chain([condition]).collect();
            condition = self.add(Node::And(items));
        }
        let indices = itoa::Buffer::new().format(self.model.rules.len() + 1).into();
        let origin = Origin { label: self.label(name, span), indices };
        self.model.rules.push(Rule { origin, condition });
        Ok(())
    }

    /// Adds what a declaration asks beyond its variable's own domain.
    pub fn require(&mut self, name: &str, condition: Expr) {
        self.model.rules.push(Rule { origin: Origin::named(name), condition });
    }

    fn any_form(&mut self, name: &str, args: &[Value<'a>], annotations: &[Value]) -> Result<Expr> {
        if let Some(condition) = self.condition(name, args, annotations)? {
            let wants_table =
                name == "int_lin_eq" && annotations.iter().find_map(strength) == Some(tenon_model::Strength::Domain);
            return Ok(if wants_table { self.with_table(condition) } else { condition });
        }
        if let Some(condition) = self.scheduling(name, args)? {
            return Ok(condition);
        }
        if let (Some((base, form @ ("reif" | "imp"))), [args @ .., control]) = (name.rsplit_once('_'), args) {
            // These have a result already, which takes the part of the control.
            let plain = match (base, args.len()) {
                ("array_bool_and" | "array_bool_or", 1) | ("bool_and" | "bool_or" | "bool_xor", 2) => {
                    self.connective(base, args)?
                }
                _ => self.condition(base, args, annotations)?,
            };
            if let Some(condition) = plain {
                if form == "reif" {
                    return self.equivalent(control, condition);
                }
                let control = self.boolean(control)?;
                return Ok(self.implies(control, condition));
            }
        }
        let error = Error::new(format!("there is no constraint `{}` with {} arguments", shorten(name), args.len()));
        Err(error.help("compile the model with `minizinc --solver tenon`"))
    }

    fn condition(&mut self, name: &str, args: &[Value<'a>], annotations: &[Value]) -> Result<Option<Expr>> {
        if let Some(condition) = self.plugin_condition(name, args)? {
            return Ok(Some(condition));
        }
        match name.strip_prefix("tenon_") {
            Some(global) => self.global(global, args, annotations),
            None => self.builtin(name, args),
        }
    }

    /// Whether the method of a solve item maximises; `None` if it has no objective.
    pub fn sense(&self, method: &str) -> Result<Option<bool>> {
        match method {
            "satisfy" => Ok(None),
            "minimize" | "maximize" => Ok(Some(method == "maximize")),
            _ => bail!("expected `satisfy`, `minimize` or `maximize`"),
        }
    }

    pub fn solve(&mut self, span: Span, objective: Option<(bool, Value<'a>)>, annotations: &[Value<'a>]) -> Result<()> {
        if let Some((maximize, value)) = objective {
            let expr =
                if value.is_float() { Reals(&mut self.model).node(&value.real()?) } else { self.number(&value) }?;
            let origin = self.origin("objective", span);
            self.model.objectives.push(Objective { origin, expr, divisor: 1, maximize });
        }
        self.search(span, annotations).map_err(|error| error.at(span))
    }

    pub fn origin(&mut self, name: &str, span: Span) -> Origin {
        Origin { label: self.label(name, span), indices: Box::default() }
    }

    fn label(&mut self, name: &str, span: Span) -> Arc<Label> {
        let at = span.start as usize;
        let (from, line) = if self.counted.0 <= at { self.counted } else { (0, 1) };
        let line = line + self.source.text.as_bytes()[from..at].iter().filter(|&&byte| byte == b'\n').count() as u32;
        self.counted = (at, line);
        Arc::new(Label { name: name.into(), file: self.source.name.clone(), line })
    }

    pub fn add(&mut self, node: Node) -> Expr {
        self.model.exprs.add(node)
    }

    pub fn constant(&mut self, value: i64) -> Expr {
        self.model.exprs.constant(value)
    }

    /// An integer or a Boolean, as a variable or a constant.
    pub fn number(&mut self, value: &Value) -> Result<Expr> {
        match *value {
            Value::IntVar(expr) | Value::BoolVar(expr) => Ok(expr),
            Value::Int(value) => Ok(self.constant(value)),
            Value::Bool(truth) => Ok(self.constant(truth.into())),
            _ => Err(value.mismatch("an integer")),
        }
    }

    pub fn boolean(&mut self, value: &Value) -> Result<Expr> {
        match value {
            Value::BoolVar(_) | Value::Bool(_) => self.number(value),
            _ => Err(value.mismatch("a Boolean")),
        }
    }

    pub fn numbers(&mut self, value: &Value) -> Result<Vec<Expr>> {
        value.items()?.iter().map(|item| self.number(item)).collect()
    }

    pub fn booleans(&mut self, value: &Value) -> Result<Vec<Expr>> {
        value.items()?.iter().map(|item| self.boolean(item)).collect()
    }

    /// A variable or a constant as a position from 0, where it counts from `first`.
    pub fn position(&mut self, expr: Expr, first: i64) -> Expr {
        if first == 0 { expr } else { self.add(Node::Sum([(1, expr)].into(), -first)) }
    }

    pub fn compare(&mut self, relation: Relation, a: Expr, b: Expr) -> Expr {
        self.add(Node::Compare(relation, a, b))
    }

    /// `result == node`, in the shape that lets extraction keep the node's value in `result`.
    pub fn define(&mut self, result: &Value, node: Node) -> Result<Expr> {
        let (result, value) = (self.number(result)?, self.add(node));
        Ok(self.compare(Relation::Equal, result, value))
    }

    pub fn equivalent(&mut self, control: &Value, condition: Expr) -> Result<Expr> {
        Ok(match control {
            Value::Bool(true) => condition,
            Value::Bool(false) => self.add(Node::Not(condition)),
            _ => {
                let control = self.boolean(control)?;
                self.compare(Relation::Equal, control, condition)
            }
        })
    }

    pub fn implies(&mut self, premise: Expr, conclusion: Expr) -> Expr {
        let otherwise = self.add(Node::Not(premise));
        self.add(Node::Or([otherwise, conclusion].into()))
    }
}
