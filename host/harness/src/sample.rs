//! Random small models.

use fastrand::Rng;
use tenon_model::{Declared, Expr, IntSet, Interval, IntervalId, Model, Node, Origin, Relation, Rule, Settings, Shape};
use tenon_plugin::abi::Maker;

use crate::audit::audit_as;

/// Once a model has this many assignments, new operands are old variables or constants.
const MAX_ASSIGNMENTS: u128 = 3000;

/// A random model under construction.
pub struct Sample {
    /// The model so far.
    pub model: Model,
    /// One for each of its callees.
    pub makers: Vec<Maker>,
    /// The source of all its choices.
    pub rng: Rng,
    /// Whether a sweep gives its constraints the form that they have with many variables.
    pub is_large: bool,
    vars: Vec<Expr>,
    assignments: u128,
}

impl Sample {
    /// An empty model. The rewrites that would keep its constraints from their propagators are switched off.
    pub fn new(seed: u64) -> Self {
        Self {
            model: Model {
                settings: Settings {
                    tabulate: false,
                    merge_variables: false,
                    find_cliques: false,
                    ..Settings::default()
                },
                ..Model::default()
            },
            makers: Vec::new(),
            rng: Rng::with_seed(seed),
            is_large: seed % 7 == 6,
            vars: Vec::new(),
            assignments: 1,
        }
    }

    /// Adds a node.
    pub fn add(&mut self, node: Node) -> Expr {
        self.model.exprs.add(node)
    }

    /// Adds a constant.
    pub fn constant(&mut self, value: i64) -> Expr {
        self.model.exprs.constant(value)
    }

    /// Whether the model stays small enough for brute force with one more variable of `values` values.
    pub fn has_room(&self, values: u64) -> bool {
        self.assignments * u128::from(values) <= MAX_ASSIGNMENTS
    }

    /// Adds a rule.
    pub fn require(&mut self, condition: Expr) {
        self.model.rules.push(Rule { origin: Origin::named(&format!("rule{}", self.model.rules.len())), condition });
    }

    /// Declares a variable, named `x0`, `x1` and so on.
    pub fn declare(&mut self, domain: IntSet) -> Expr {
        self.assignments = self.assignments.saturating_mul(domain.len());
        let var = self.model.add_var(domain);
        self.model.declared.push(Declared { origin: Origin::named(&format!("x{}", var.0)), shape: Shape::Int(var) });
        let expr = self.add(Node::Var(var));
        self.vars.push(expr);
        expr
    }

    /// A new variable with some of the values in `low..=high`, often with holes.
    pub fn new_var(&mut self, low: i64, high: i64) -> Expr {
        let density = [100, 85, 60][self.rng.usize(..3)];
        let surely = self.rng.i64(low..=high);
        let domain = (low..=high).filter(|&value| value == surely || self.rng.u32(..100) < density).collect();
        self.declare(domain)
    }

    /// An operand, mostly within `low..=high`: usually a new variable, but also a constant, a variable that
    /// is already in use, or a shifted or negated view.
    pub fn operand(&mut self, low: i64, high: i64) -> Expr {
        let is_full = !self.has_room(high.abs_diff(low) + 1);
        match self.rng.u32(..if is_full { 3 } else { 16 }) {
            1 | 2 if !self.vars.is_empty() => {
                let var = self.vars[self.rng.usize(..self.vars.len())];
                let (factor, shift) = [(1, 0), (1, 0), (1, 1), (-1, low + high)][self.rng.usize(..4)];
                self.add(Node::Sum([(factor, var)].into(), shift))
            }
            0..=2 => {
                let value = self.rng.i64(low..=high);
                self.constant(value)
            }
            3 | 4 => {
                let var = self.new_var(2 - high, 2 - low);
                self.add(Node::Sum([(-1, var)].into(), 2))
            }
            _ => self.new_var(low, high),
        }
    }

    /// Between `counts.0` and `counts.1` operands.
    pub fn operands(&mut self, counts: (usize, usize), low: i64, high: i64) -> Vec<Expr> {
        (0..self.rng.usize(counts.0..=counts.1)).map(|_| self.operand(low, high)).collect()
    }

    /// A new Boolean variable.
    pub fn boolean(&mut self) -> Expr {
        self.declare(IntSet::range(0, 1))
    }

    /// A new interval within `-1..=horizon`, named `a0`, `a1` and so on. It may be optional, of variable
    /// length, or of length zero.
    pub fn interval(&mut self, horizon: i64) -> IntervalId {
        let is_full = !self.has_room(4);
        let shortest = [0, 1, 1, 2, 2, 3][self.rng.usize(..6)];
        let length = (shortest, shortest + i64::from(!is_full && self.rng.u32(..4) == 0) * self.rng.i64(1..=2));
        let earliest = self.rng.i64(-1..=if is_full { horizon / 2 } else { 1 });
        let start = (earliest, if is_full { earliest + 1 } else { horizon });
        let end = (-1, horizon - self.rng.i64(0..=1));
        let optional = self.rng.u32(..3) == 0;
        self.assignments *= ((start.1.min(end.1 - length.0) - start.0 + 1).max(1) * (length.1 - length.0 + 1)) as u128
            + u128::from(optional);
        let id = IntervalId(self.model.intervals.len() as u32);
        self.model.intervals.push(Interval { start, end, length, size: length, optional, intensity: None });
        self.model.declared.push(Declared { origin: Origin::named(&format!("a{}", id.0)), shape: Shape::Interval(id) });
        id
    }

    /// Uses a condition in one of the four ways that a model can: required, negated, reified or implied.
    pub fn use_condition(&mut self, condition: Expr, way: u64) {
        let rule = match way % 6 {
            3 => self.add(Node::Not(condition)),
            4 => {
                let truth = self.boolean();
                self.add(Node::Compare(Relation::Equal, truth, condition))
            }
            5 => {
                let excuse = self.boolean();
                self.add(Node::Or([excuse, condition].into()))
            }
            _ => condition,
        };
        self.require(rule);
    }
}

/// Audits `cases` seeded random models, each around the condition that `build` returns. Half require it, and
/// the others negate, reify or imply it. `TENON_SWEEP` multiplies the number, for a longer run.
///
/// # Panics
/// On the first flaw, or if no model that requires the condition has a solution.
pub fn sweep(cases: u64, build: impl Fn(&mut Sample) -> Expr) {
    let factor = std::env::var("TENON_SWEEP").ok().and_then(|factor| factor.parse().ok()).unwrap_or(1);
    let mut solutions = 0;
    for seed in 0..cases * factor {
        let mut sample = Sample::new(seed);
        let condition = build(&mut sample);
        sample.use_condition(condition, seed);
        assert!(
            sample.assignments <= 200 * MAX_ASSIGNMENTS,
            "seed {seed} is too large for brute force; see `has_room`"
        );
        let Model { vars, intervals, sequences, exprs, .. } = &sample.model;
        let describe =
            || format!("vars {vars:?}\nintervals {intervals:?}\nsequences {sequences:?}\nnodes {:?}", exprs.nodes());
        let audit = || audit_as(&sample.model, &sample.makers, seed, sample.is_large);
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(audit)) {
            Ok(Ok(count)) => solutions += if seed % 6 < 3 { count } else { 0 },
            Ok(Err(flaw)) => panic!("seed {seed}: {flaw}\n{}", describe()),
            Err(_) => panic!("seed {seed} panicked\n{}", describe()),
        }
    }
    assert!(solutions > 0, "the condition was never satisfiable, so the sweep shows little");
}
