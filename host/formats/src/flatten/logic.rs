//! Connectives and `if`. A constant operand cuts evaluation short, so it can guard a subscript.

use std::rc::Rc;

use tenon_model::{Expr, Goal, IntSet, Node, Relation};

use super::Flattener;
use super::convert::is_symbolic;
use super::eval::Evaluate;
use super::value::{Demands, Plan, Value};
use crate::error::Result;
use crate::formula::{Ast, Op};
use crate::limits::{ITEMS, NESTING, too_deep, too_many};

/// What kind of value some expressions that variables choose between stand for.
#[derive(Clone)]
pub enum Sort {
    /// Numerators over this denominator.
    Number(i64),
    Condition,
    /// Conditions and undefined values. The choice stays undefined as a number, and is false as a condition.
    PartialCondition,
    /// Positions of these symbols.
    Choice(Rc<IntSet>),
}

impl Flattener {
    /// `value` as something that `&&` takes: a Boolean, a condition, a goal, or demands on state functions.
    pub(super) fn truth(&mut self, value: &Value) -> Result<Value> {
        let is_boolean = |expr| match self.model.exprs[expr] {
            Node::Var(var) => self.model.vars[var.index()].bounds().is_none_or(|(low, high)| low >= 0 && high <= 1),
            _ => false,
        };
        match value {
            Value::Bool(_) | Value::Condition(_) | Value::Goal(_) | Value::Demands(_) => Ok(value.clone()),
            Value::Undefined => Ok(Value::Bool(false)),
            Value::Term(expr) if is_boolean(*expr) => Ok(Value::Condition(*expr)),
            Value::Term(expr) if self.partial_conditions.contains(expr) => Ok(self.is_one(*expr)),
            _ => value.as_bool().map(Value::Bool).map_err(|_| match value {
                _ if value.is_collection() => value.mismatch("a condition").help("combine a list with `all` or `any`"),
                _ => value.mismatch("a condition"),
            }),
        }
    }

    pub(super) fn eval_truth(&mut self, ast: &Ast) -> Result<Value> {
        self.eval_as(ast, Self::truth)
    }

    /// A Boolean or a condition.
    pub(super) fn plain_truth(&mut self, value: &Value) -> Result<Value> {
        match self.truth(value)? {
            Value::Goal(_) | Value::Demands(_) => Err(value.mismatch("a condition")),
            truth => Ok(truth),
        }
    }

    pub(super) fn condition(&mut self, value: &Value) -> Result<Expr> {
        let truth = self.plain_truth(value)?;
        self.integer(&truth)
    }

    pub(super) fn holds(&mut self, node: Node) -> Value {
        Value::Condition(self.node(node))
    }

    pub(super) fn not(&mut self, value: &Value) -> Result<Value> {
        Ok(match self.plain_truth(value)? {
            Value::Condition(expr) => match self.model.exprs[expr] {
                Node::Not(inner) => Value::Condition(inner),
                _ => self.holds(Node::Not(expr)),
            },
            truth => Value::Bool(!truth.as_bool()?),
        })
    }

    /// `a <=> b` if `same`, or else `a xor b`.
    pub(super) fn equivalence(&mut self, a: &Value, b: &Value, same: bool) -> Result<Value> {
        match (self.plain_truth(a)?, self.plain_truth(b)?) {
            (Value::Bool(constant), other) | (other, Value::Bool(constant)) => {
                if constant == same {
                    Ok(other)
                } else {
                    self.not(&other)
                }
            }
            (a, b) => {
                let relation = if same { Relation::Equal } else { Relation::NotEqual };
                let node = Node::Compare(relation, self.integer(&a)?, self.integer(&b)?);
                Ok(self.holds(node))
            }
        }
    }

    /// A chain of `&&`, or of `||` and `xor`.
    pub(super) fn connect(&mut self, first: &Ast, rest: &[(Op, Ast)], evaluate: Evaluate) -> Result<Value> {
        let is_and = rest[0].0 == Op::And;
        let mut run = vec![evaluate(self, first)?];
        for (op, operand) in rest {
            if *op == Op::Xor {
                let (left, right) = (self.junction(false, run)?, self.eval_truth(operand)?);
                run = vec![self.equivalence(&left, &right, false)?];
            } else if !matches!(run.last(), Some(Value::Bool(value)) if *value != is_and) {
                run.push(evaluate(self, operand)?);
            }
        }
        self.junction(is_and, run)
    }

    /// `a => b => c`, which groups to the right.
    pub(super) fn implication(&mut self, first: &Ast, rest: &[(Op, Ast)]) -> Result<Value> {
        let (mut options, mut current) = (Vec::new(), first);
        for (_, next) in rest {
            match self.eval_as(current, Self::not)? {
                Value::Bool(true) => return Ok(Value::Bool(true)),
                Value::Bool(false) => {}
                denial => options.push(denial),
            }
            current = next;
        }
        options.push(self.eval_truth(current)?);
        self.junction(false, options)
    }

    /// The conjunction or disjunction of values that passed [`Self::truth`].
    pub(super) fn junction(&mut self, is_and: bool, mut operands: Vec<Value>) -> Result<Value> {
        operands.retain(|operand| !matches!(operand, Value::Bool(value) if *value == is_and));
        if operands.len() <= 1 {
            return Ok(operands.pop().unwrap_or(Value::Bool(is_and)));
        }
        if operands.iter().any(|operand| matches!(operand, Value::Goal(_))) {
            return self.join_goals(is_and, operands);
        }
        if operands.iter().any(|operand| matches!(operand, Value::Bool(_))) {
            return Ok(Value::Bool(!is_and));
        }
        let mut all = Demands::default();
        for operand in &operands {
            match operand {
                Value::Demands(demands) if is_and => {
                    self.cells += (demands.conditions.len() + demands.uses.len()) as u64;
                    self.check_limits()?;
                    all.conditions.extend(&demands.conditions);
                    all.uses.extend(&demands.uses);
                }
                _ => all.conditions.push(self.condition(operand)?),
            }
        }
        if !all.uses.is_empty() {
            return Ok(Value::Demands(Rc::new(all)));
        }
        Ok(self.holds(if is_and { Node::And(all.conditions.into()) } else { Node::Or(all.conditions.into()) }))
    }

    fn join_goals(&mut self, is_and: bool, operands: Vec<Value>) -> Result<Value> {
        let (mut goals, mut depth, mut weight) = (Vec::new(), 0, 1);
        for operand in operands {
            let plan = self.plan(operand)?;
            (depth, weight) = (depth.max(plan.depth + 1), weight + plan.weight);
            if weight > ITEMS {
                return Err(too_many());
            }
            goals.push(plan.goal);
        }
        if depth > NESTING {
            return Err(too_deep());
        }
        Ok(Value::Goal(Rc::new(Plan { goal: if is_and { Goal::And(goals) } else { Goal::Or(goals) }, depth, weight })))
    }

    /// A goal, or the goal of making a condition hold.
    pub(super) fn plan(&mut self, value: Value) -> Result<Plan> {
        let goal = match value {
            Value::Goal(plan) => {
                self.cells += if Rc::strong_count(&plan) > 1 { 4 * plan.weight } else { 4 };
                return self.check_limits().map(|()| Rc::unwrap_or_clone(plan));
            }
            Value::Bool(true) => Goal::And(Vec::new()),
            Value::Bool(false) => Goal::Fail,
            _ => Goal::Require(self.condition(&value)?),
        };
        Ok(Plan { goal, depth: 1, weight: 1 })
    }

    pub(super) fn conditional(&mut self, branches: &[(Ast, Ast)], otherwise: &Ast) -> Result<Value> {
        let was_guarded = self.is_guarded;
        let evaluated = self.possible_branches(branches, otherwise);
        self.is_guarded = was_guarded;
        evaluated.and_then(|(conditions, values)| self.choose(conditions, values))
    }

    /// The value of the first condition that holds, or else the last value.
    pub(super) fn choose(&mut self, conditions: Vec<Expr>, mut values: Vec<Value>) -> Result<Value> {
        if conditions.is_empty() {
            return Ok(values.remove(0));
        }
        if values.iter().any(Value::is_compound) {
            let position = self.first_that_holds(&conditions);
            return self.choose_at(position, &values);
        }
        let (mut exprs, sort) = self.unify(&values)?;
        let mut chosen = exprs.remove(conditions.len());
        for (condition, then) in conditions.into_iter().zip(exprs).rev() {
            let node = if let Sort::Condition = sort {
                let unless = self.node(Node::Not(condition));
                Node::And([[unless, then], [condition, chosen]].map(|pair| self.node(Node::Or(pair.into()))).into())
            } else {
                Node::If(condition, then, chosen)
            };
            chosen = self.node(node);
        }
        Ok(self.of_sort(chosen, &sort))
    }

    /// The one of `options` at a position, where some are [compound](Value::is_compound).
    pub(super) fn choose_at(&mut self, position: Expr, options: &[Value]) -> Result<Value> {
        if options.iter().any(Value::is_any_set) {
            return self.choose_set(position, options);
        }
        self.real(&Vec::from_iter(options), |reals, items| reals.element(position, items))
    }

    /// The position of the first condition that holds, or else their number.
    fn first_that_holds(&mut self, conditions: &[Expr]) -> Expr {
        let none = self.constant(conditions.len() as i64);
        conditions.iter().enumerate().rfold(none, |later, (position, &condition)| {
            if conditions.len() == 1 {
                return self.node(Node::Not(condition));
            }
            let position = self.constant(position as i64);
            self.node(Node::If(condition, position, later))
        })
    }

    /// The conditions that depend on variables, and one more value than there are of them.
    fn possible_branches(&mut self, branches: &[(Ast, Ast)], otherwise: &Ast) -> Result<(Vec<Expr>, Vec<Value>)> {
        let (mut conditions, mut values, mut last) = (Vec::new(), Vec::new(), otherwise);
        for (condition, then) in branches {
            match self.eval_as(condition, Self::plain_truth)? {
                Value::Condition(condition) => {
                    self.is_guarded = true;
                    conditions.push(condition);
                    values.push(self.eval(then)?);
                }
                Value::Bool(true) => {
                    last = then;
                    break;
                }
                _ => {}
            }
        }
        values.push(self.eval(last)?);
        Ok((conditions, values))
    }

    /// Expressions of one sort for values that variables choose between.
    pub(super) fn unify(&mut self, values: &[Value]) -> Result<(Vec<Expr>, Sort)> {
        let mut defined = values.iter().filter(|value| !matches!(value, Value::Undefined)).peekable();
        let is_plain = |value: &Value| match value {
            Value::Term(_) | Value::Linear(_) | Value::Quotient(..) | Value::Condition(_) => true,
            Value::Choice(..) | Value::Undefined => true,
            _ => value.is_key(),
        };
        if let Some(other) = values.iter().find(|value| !is_plain(value)) {
            return Err(other
                .mismatch("numbers, conditions, strings or constant tuples for variables to choose between")
                .help("choose last: `[start(t) for t in task][x]` in place of `start(task[x])`"));
        }
        if defined.peek().is_some_and(|value| is_symbolic(value)) {
            let exprs: Vec<_> = values.iter().map(|value| self.code(value, true)).collect::<Result<_>>()?;
            let mut possible = Vec::new();
            for (value, &expr) in values.iter().zip(&exprs) {
                match (value, &self.model.exprs[expr]) {
                    (Value::Choice(_, symbols), _) => possible.extend(symbols.ranges()),
                    (_, &Node::Const(symbol)) => possible.push((symbol, symbol)),
                    _ => {}
                }
            }
            return Ok((exprs, Sort::Choice(Rc::new(IntSet::from_ranges(possible)))));
        }
        let is_condition = |value: &Value| matches!(value, Value::Bool(_) | Value::Condition(_));
        let is_partial = |value: &Value| matches!(value, Value::Term(expr) if self.partial_conditions.contains(expr));
        let are_conditions = defined.all(|value| is_condition(value) || is_partial(value));
        let (exprs, divisor) = self.over_common_divisor(values)?;
        let sort = match are_conditions {
            true if values.iter().all(is_condition) => Sort::Condition,
            true => Sort::PartialCondition,
            false => Sort::Number(divisor),
        };
        Ok((exprs, sort))
    }

    /// The value that `expr` stands for.
    pub(super) fn of_sort(&mut self, expr: Expr, sort: &Sort) -> Value {
        match sort {
            Sort::Number(divisor) => Self::fraction(expr, *divisor),
            Sort::Condition => Value::Condition(expr),
            Sort::PartialCondition => {
                self.partial_conditions.insert(expr);
                Value::Term(expr)
            }
            Sort::Choice(symbols) => Value::Choice(expr, symbols.clone()),
        }
    }

    /// The condition that a number is defined and is 1.
    pub(super) fn is_one(&mut self, expr: Expr) -> Value {
        let one = self.constant(1);
        self.holds(Node::Compare(Relation::Equal, expr, one))
    }
}
