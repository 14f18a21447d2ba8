//! Formulas over few small variables become tables.
//!
//! A table removes every value without support, where the formula's parts would each reason alone, and
//! mostly on bounds. It is only made where that gains something: for non-linear arithmetic, and for logic in
//! which a variable occurs twice. Clauses, orders such as `a + 3 <= b || b + 2 <= a`, and formulas over
//! Booleans stay as they are, because their literals make better nogoods than a table's reasons.

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_model::{Expr, Model, Node, Relation, Rows, VarId};

use crate::candidates::{MAX_STEPS, Required};
use crate::formula::{Formula, is_supported};
use crate::usage::Usage;

const MAX_VARS: usize = 4;
const MAX_ASSIGNMENTS: u128 = 1024;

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

/// A formula as the rows that it allows, or if those are the majority, the rows that it forbids.
pub struct Table {
    /// The formula.
    pub required: Required,
    /// The variable of each column.
    pub vars: Vec<VarId>,
    /// The rows. Formulas of one shape share their cells.
    pub rows: Rows,
    /// Whether they are the allowed ones.
    pub allowed: bool,
}

fn fewer_rows(formula: &Formula, width: usize) -> Option<(Rows, bool)> {
    let [forbidden, allowed] = formula.rows()?;
    let is_allowed = allowed.len() <= forbidden.len();
    let cells = if is_allowed { allowed } else { forbidden };
    Some((Rows::new(cells.len() / width, width, cells), is_allowed))
}

/// The formulas that are worth a table, as far as the budget goes.
pub fn tables(model: &Model, usage: &Usage, formulas: &[Required]) -> Vec<Table> {
    let (mut tables, mut seen, mut survey, mut work) = (Vec::new(), FxHashSet::default(), Survey::default(), 0);
    // The members of an indexed constraint are mostly one formula, so they share one table.
    let mut made = FxHashMap::default();
    for &required in formulas {
        if work > BUDGET {
            break;
        }
        let fits = survey.walk(model, required.condition);
        work += survey.steps;
        if !fits || !survey.is_worth_a_table(model, usage) || !seen.insert(required.condition) {
            continue;
        }
        let width = survey.vars.len();
        let rows = made.entry(Formula::new(model, &survey.parts)).or_insert_with_key(|formula| {
            work += survey.assignments as usize * (survey.steps + CELL_COST * width);
            fewer_rows(formula, width)
        });
        if let Some((rows, allowed)) = rows.clone() {
            work += TABLE_COST;
            tables.push(Table { required, vars: survey.vars.clone(), rows, allowed });
        }
    }
    tables
}
