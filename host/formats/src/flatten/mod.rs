//! Expands a document into the flat model.
//!
//! One evaluator serves constants and expressions over variables alike: an operation on constants gives
//! a constant, and any other adds nodes to the model.

mod arithmetic;
mod collection;
mod compare;
mod convert;
mod declare;
mod eval;
mod functions;
mod keys;
mod logic;
mod loops;
mod names;
mod provenance;
mod question;
mod reals;
mod rules;
mod sets;
mod strategy;
mod subscript;
mod value;
mod variables;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_model::{Expr, IntervalId, Model, Node, SequenceId, Signature, check};

use self::declare::Recurrence;
use self::functions::Callee;
use self::keys::Keys;
use self::subscript::{Selection, Selector};
use self::value::Value;
use crate::data::Data;
use crate::document::{Document, Global};
use crate::error::{Error, Result};
use crate::limits::{CELLS, STEPS, too_big, too_long};
use crate::number::bounded;
use crate::source::Source;

/// A flat model, with what looks wrong in it but does not stop it from being solved.
#[derive(Debug)]
pub struct Flattened {
    /// The model.
    pub model: Model,
    /// The warnings, in the file's order.
    pub warnings: Vec<Error>,
}

pub fn flatten(document: &Document, data: &Data, callees: &[Signature], question: Option<&str>) -> Result<Flattened> {
    let settings = document.settings().clone();
    reals::check_settings(&settings)?;
    let mut model = Model { name: document.name.clone(), callees: callees.to_vec(), settings, ..Model::default() };
    if !model.settings.presolve || !model.settings.share_subexpressions {
        model.exprs.stop_sharing();
    }
    let mut flattener = Flattener {
        source: document.source.clone(),
        callees: functions::resolve(document, &document.functions, callees)?,
        model,
        globals: vec![None; document.globals.len()],
        locals: Vec::new(),
        spare_parts: Vec::new(),
        memberships: Vec::new(),
        recurrence: None,
        is_guarded: false,
        wants_part: false,
        symbols: Keys::default(),
        members: FxHashSet::default(),
        selections: FxHashMap::default(),
        calendars: FxHashMap::default(),
        partial_conditions: FxHashSet::default(),
        constants: [None; 256],
        steps: 0,
        cells: 0,
    };
    let supplied = declare::supplied_parameters(document, data)?;
    let mut expand = || {
        flattener.declare_all(document, &supplied)?;
        flattener.add_constraints(document)?;
        flattener.add_objectives(document)?;
        flattener.add_search(document)?;
        question.map_or(Ok(()), |text| flattener.add_question(document, text))?;
        document.strategy.iter().try_for_each(|strategy| flattener.add_strategy(strategy))
    };
    expand().map_err(|error| provenance::explain(error, document, &supplied))?;
    let doubts = supplied.values().flat_map(|supplied| supplied.warnings.iter().cloned());
    Ok(Flattened { model: flattener.model, warnings: doubts.chain(unused_variables(document)).collect() })
}

struct Flattener {
    source: Arc<Source>,
    /// What each of the document's functions stands for.
    callees: Vec<Callee>,
    model: Model,
    /// The value of each of the document's globals, once it is evaluated.
    globals: Vec<Option<Value>>,
    /// The values of the index names in scope.
    locals: Vec<Value>,
    /// Empty buffers, which spare each subscript an allocation.
    spare_parts: Vec<Vec<Value>>,
    /// For each index in scope that runs over a set variable, the condition that the set has it.
    memberships: Vec<Expr>,
    /// The definition being evaluated, if it refers to itself.
    recurrence: Option<Recurrence>,
    /// Whether variables decide if the part being evaluated is needed at all.
    is_guarded: bool,
    /// Whether the call of a part of a strategy is being evaluated.
    wants_part: bool,
    /// The model's symbols as values.
    symbols: Keys,
    /// The members of every sequence.
    members: FxHashSet<(SequenceId, IntervalId)>,
    /// What each subscript with variables chooses from, so that its uses share one list.
    selections: FxHashMap<Selector, Selection>,
    /// The intensities by the address of their rows, so that the intervals of one calendar share it.
    calendars: FxHashMap<usize, (tenon_model::Rows, variables::Steps)>,
    /// The numbers of [`logic::Sort::PartialCondition`].
    partial_conditions: FxHashSet<Expr>,
    /// Recent constants by their lowest byte, which spares them the search among all nodes.
    constants: [Option<(i64, Expr)>; 256],
    /// The work done and the memory used so far, in the units of the limits.
    steps: u64,
    cells: u64,
}

impl Flattener {
    fn node(&mut self, node: Node) -> Expr {
        let mut size = 1;
        match &node {
            // Their lists are shared, but adding the node hashes them.
            Node::Element(_, items) | Node::NumberOf(_, items) => self.steps += items.len() as u64 / 16,
            Node::Lookup(lookup) => self.steps += lookup.values.len() as u64 / 16,
            _ => node.operands(&mut |_| size += 1),
        }
        let before = self.model.exprs.nodes().len();
        let expr = self.model.exprs.add(node);
        self.steps += size;
        if expr.index() == before {
            // A node with its entry in the table of known nodes takes about as much as four operands.
            self.cells += size + 3;
        }
        expr
    }

    fn constant(&mut self, value: i64) -> Expr {
        let slot = usize::from(value as u8);
        match self.constants[slot] {
            Some((known, expr)) if known == value => expr,
            _ => {
                let expr = self.node(Node::Const(value));
                self.constants[slot] = Some((value, expr));
                expr
            }
        }
    }

    /// The value of a numeric node, which is a constant if its operands are.
    fn folded(&mut self, node: Node) -> Result<Value> {
        let constant = |expr| if let Node::Const(value) = self.model.exprs[expr] { Some(value.into()) } else { None };
        let mut is_constant = true;
        node.operands(&mut |operand| is_constant = is_constant && constant(operand).is_some());
        match is_constant.then(|| check::fold(&node, &constant)).flatten() {
            Some(value) => Ok(Value::int(bounded(value)?)),
            None => Ok(Value::Term(self.node(node))),
        }
    }

    /// An undefined result among constants. It is an error unless a variable `if` may avoid it.
    fn fault(&self, error: impl FnOnce() -> Error) -> Result<Value> {
        if self.is_guarded { Ok(Value::Undefined) } else { Err(error()) }
    }

    fn check_limits(&self) -> Result<()> {
        if self.steps > STEPS {
            Err(too_long())
        } else if self.cells > CELLS {
            Err(too_big())
        } else {
            Ok(())
        }
    }
}

/// A warning for each variable that no constraint, objective or goal reaches.
fn unused_variables(document: &Document) -> Vec<Error> {
    let mut is_used = vec![false; document.globals.len()];
    let roots = document.constraints.iter().chain(&document.goal).flat_map(|root| &root.uses);
    let roots = roots.chain(document.strategy.iter().flat_map(|root| &root.uses));
    let mut reached: Vec<_> = roots.chain(document.objectives.iter().flat_map(|root| &root.uses)).collect();
    while let Some(&(global, _)) = reached.pop() {
        if !std::mem::replace(&mut is_used[global], true) {
            reached.extend(&document.globals[global].uses);
        }
    }
    let unused =
        document.globals.iter().zip(is_used).filter(|(global, used)| !used && matches!(global.body, Global::Var(_)));
    let warn = |(global, _): (&crate::document::Declaration<Global>, _)| {
        let message = format!("the variable `{}` is not used by any constraint, objective or goal", global.label.name);
        Error::warning(message).at(global.span).within(&document.source)
    };
    unused.map(warn).collect()
}
