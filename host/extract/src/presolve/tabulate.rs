//! Formulas over few small variables become tables.
//!
//! A table removes every value without support, where the formula's parts would each reason alone, and
//! mostly on bounds. It is only made where that gains something: for non-linear arithmetic, and for logic in
//! which a variable occurs twice. Clauses, orders such as `a + 3 <= b || b + 2 <= a`, and formulas over
//! Booleans stay as they are, because their literals make better nogoods than a table's reasons.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_constraints::table::Tuples;
use tenon_plugin::BoolVar;

use super::Candidates;
use super::formula::{Formula, is_supported};
use crate::usage::Usage;
use crate::{Extractor, Posted};
use tenon_model::{Expr, Model, Node, Relation, VarId};

const MAX_VARS: usize = 4;
const MAX_ASSIGNMENTS: u128 = 1024;
/// The most uses of a node in one formula.
pub(super) const MAX_STEPS: usize = 64;

/// The work for a whole model, in nodes visited or evaluated. It takes a few milliseconds.
const BUDGET: usize = 1_000_000;
/// The work of indexing one cell of a table, and of posting a table, in those units.
const CELL_COST: usize = 4;
const TABLE_COST: usize = 200;

/// The walk over one formula. Its buffers serve the next one too.
#[derive(Default)]
struct Survey {
    /// The nodes, each after its operands, and how often the formula uses each.
    parts: Vec<Expr>,
    uses: Vec<u8>,
    vars: Vec<VarId>,
    assignments: u128,
    steps: usize,
}

impl Survey {
    /// Whether the formula is small enough for a table.
    fn walk(&mut self, model: &Model, condition: Expr) -> bool {
        self.parts.clear();
        self.uses.clear();
        self.vars.clear();
        (self.assignments, self.steps) = (1, 0);
        self.visit(model, condition)
    }

    fn visit(&mut self, model: &Model, expr: Expr) -> bool {
        self.steps += 1;
        let node = &model.exprs[expr];
        // A long list may be shared by every rule, so it is not even run through.
        let length = match node {
            Node::Sum(terms, _) => terms.len(),
            Node::Element(_, items) => items.len(),
            Node::Min(items) | Node::Max(items) | Node::And(items) | Node::Or(items) => items.len(),
            _ => 0,
        };
        if self.steps + length > MAX_STEPS || !is_supported(node) {
            return false;
        }
        if let Some(known) = self.parts.iter().position(|&part| part == expr) {
            self.uses[known] += 1;
            return true;
        }
        let mut fits = true;
        if let Node::Var(var) = *node {
            self.vars.push(var);
            self.assignments *= model.vars[var.index()].len();
            fits = self.vars.len() <= MAX_VARS && self.assignments <= MAX_ASSIGNMENTS;
        }
        node.operands(&mut |operand| fits = fits && self.visit(model, operand));
        self.parts.push(expr);
        self.uses.push(1);
        fits
    }

    /// Whether a table would prune more than the formula that was walked.
    fn is_worth_a_table(&self, model: &Model, usage: &Usage) -> bool {
        let is_constant = |expr: Expr| matches!(model.exprs[expr], Node::Const(_));
        let is_var = |expr: Expr| matches!(model.exprs[expr], Node::Var(_));
        let (mut is_non_linear, mut repeats, mut has_equality, mut is_clause) = (false, false, false, true);
        for (&part, &uses) in self.parts.iter().zip(&self.uses) {
            let node = &model.exprs[part];
            let has_own_variable = matches!(
                node,
                Node::Binary(..) | Node::Abs(_) | Node::Min(_) | Node::Max(_) | Node::Element(..) | Node::If(..)
            );
            // What the formula says of a number that others use too must reach that number's variable.
            let is_shared = || usage.of(part).uses > uses || model.objectives.iter().any(|goal| goal.expr == part);
            if has_own_variable && is_shared() {
                return false;
            }
            is_non_linear |= matches!(node, Node::Binary(..) | Node::Abs(_));
            repeats |= uses > 1 && !is_constant(part);
            has_equality |= matches!(node, Node::Compare(Relation::Equal | Relation::NotEqual, ..) | Node::In(..));
            is_clause &= match *node {
                Node::Compare(_, a, b) => is_var(a) && is_constant(b) || is_constant(a) && is_var(b),
                Node::Const(_) | Node::Var(_) | Node::Not(_) | Node::Or(_) => true,
                _ => false,
            };
        }
        let has_integers = self.vars.iter().any(|var| model.vars[var.index()].len() > 2);
        has_integers && (is_non_linear || repeats && has_equality && !is_clause)
    }
}

/// The rows that a formula allows, or if those are the majority, the rows that it forbids.
#[derive(Clone)]
struct Table {
    tuples: Arc<Tuples>,
    allowed: bool,
}

impl Table {
    fn new(formula: &Formula, width: usize) -> Option<Self> {
        let rows = formula.rows()?;
        let allowed = rows[1].len() <= rows[0].len();
        Some(Self { tuples: Arc::new(Tuples::new(width, rows[usize::from(allowed)].chunks(width))), allowed })
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    pub(crate) fn tabulate(&mut self, candidates: &Candidates) -> Posted {
        let (model, mut survey, mut work) = (self.model, Survey::default(), 0);
        // The members of an indexed constraint are mostly one formula, so they share one table.
        let mut made = FxHashMap::<Formula, Option<Table>>::default();
        for required in &candidates.formulas {
            if work > BUDGET {
                break;
            }
            let fits = survey.walk(model, required.condition);
            work += survey.steps;
            let is_settled = self.literals[required.condition.index()].is_some();
            if !fits || is_settled || !survey.is_worth_a_table(model, &self.usage) {
                continue;
            }
            let width = survey.vars.len();
            let table = made.entry(Formula::new(model, &survey.parts)).or_insert_with_key(|formula| {
                work += survey.assignments as usize * (survey.steps + CELL_COST * width);
                Table::new(formula, width)
            });
            let Some(Table { tuples, allowed }) = table.clone() else { continue };
            work += TABLE_COST;
            self.engine.source = required.source;
            self.mapping.rewrites.tables += 1;
            self.settle(required.condition);
            let xs: Vec<_> = survey.vars.iter().map(|&var| self.var(var)).collect::<Posted<_>>()?;
            if let [x] = xs[..] {
                let listed: tenon_model::IntSet = tuples.column(0).iter().copied().collect();
                self.confine(BoolVar::TRUE, x, &if allowed { listed } else { listed.complement() })?;
            } else {
                self.table(BoolVar::TRUE, xs, tuples, allowed)?;
            }
        }
        Ok(())
    }
}
