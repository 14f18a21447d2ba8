//! The graph of expressions.
//!
//! A node is either a number or a condition, and a condition counts as 0 or 1 wherever a number is
//! expected. A number can be undefined: then every number built on it is undefined, and the nearest
//! condition around it is false. Conditions are always defined.

use std::hash::BuildHasher;
use std::num::NonZeroU32;
use std::ops::Index;
use std::sync::Arc;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::{Call, Expr, Global, IntSet, IntervalId, Measure, Neighbour, Real, Rows, Scheduling, Signs, VarId};

/// How two numbers are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// `==`
    Equal,
    /// `!=`
    NotEqual,
    /// `<=`
    LessEqual,
    /// `<`
    Less,
}

/// An operation on two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// The product.
    Times,
    /// The quotient, truncated towards zero. Undefined for a divisor of 0.
    Div,
    /// The remainder, with the sign of the dividend. Undefined for a divisor of 0.
    Mod,
    /// The power, with `0 ^ 0 = 1`. Undefined for a negative exponent.
    Power,
}

/// One operation. Its operands were added to the graph before it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A number within [`LIMIT`](super::LIMIT). 0 and 1 also serve as conditions.
    Const(i64),
    /// A variable. One whose domain is within `0..=1` also serves as a condition.
    Var(VarId),
    /// A number that is never defined, such as a constant subscript out of range in a branch of `if`.
    Undefined,
    /// Terms with their coefficients, plus a constant.
    Sum(Box<[(i64, Expr)]>, i64),
    /// A non-linear operation.
    Binary(Operator, Expr, Expr),
    /// The absolute value.
    Abs(Expr),
    /// The smallest of the numbers; undefined if there is none.
    Min(Box<[Expr]>),
    /// The largest of the numbers; undefined if there is none.
    Max(Box<[Expr]>),
    /// The item at a position counted from 0. Only that item has to be defined.
    Element(Expr, Arc<[Expr]>),
    /// An entry of a sparse map.
    Lookup(Box<Lookup>),
    /// `if` a condition `then` a number `else` a number. Only the chosen branch has to be defined.
    If(Expr, Expr, Expr),
    /// How many of the items equal the first operand.
    NumberOf(Expr, Arc<[Expr]>),
    /// How many distinct values the items take.
    NValues(Box<[Expr]>),
    /// A measure of an interval, or the last operand when the interval is absent.
    Measure(Measure, IntervalId, Expr),
    /// The type of an interval's neighbour in a sequence.
    Neighbour(Box<Neighbour>),
    /// A real number. All other numbers are integers.
    Real(Box<Real>),

    /// Condition: a comparison of two numbers.
    Compare(Relation, Expr, Expr),
    /// Condition: a real number has one of these signs. It counts as 0 within the model's tolerance.
    Sign(Signs, Expr),
    /// Condition: the number is in the set.
    In(Expr, Arc<IntSet>),
    /// Condition: the condition does not hold.
    Not(Expr),
    /// Condition: all the conditions hold.
    And(Box<[Expr]>),
    /// Condition: some condition holds.
    Or(Box<[Expr]>),
    /// Condition: the interval is present.
    Present(IntervalId),
    /// Condition: a global constraint on numbers.
    Global(Box<Global>),
    /// Condition: a constraint on intervals.
    Scheduling(Box<Scheduling>),
    /// Condition: a plugin's constraint.
    Call(Box<Call>),

    /// Number: a plugin's function. The value of one that returns a real number is its cell, for [`Real::Cell`].
    Apply(Box<Call>),
}

/// The value that a sparse map holds for a key made of numbers. Undefined if it has no such key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lookup {
    /// The parts of the key.
    pub key: Box<[Expr]>,
    /// The map's keys, all distinct and as wide as `key`.
    pub keys: Rows,
    /// The map's value for each row of `keys`. Only the chosen one has to be defined.
    pub values: Arc<[Expr]>,
}

impl Node {
    /// A hash that leaves out the constants which many nodes share. Comparing those only takes their addresses.
    fn quick_hash(&self) -> u64 {
        match self {
            Self::Global(global) => match &**global {
                Global::Table { xs, rows } | Global::Forbidden { xs, rows } => {
                    FxBuildHasher.hash_one((xs, rows.count()))
                }
                _ => FxBuildHasher.hash_one(self),
            },
            Self::Scheduling(constraint) => match &**constraint {
                Scheduling::ForbidStart { interval, times }
                | Scheduling::ForbidEnd { interval, times }
                | Scheduling::ForbidExtent { interval, times } => FxBuildHasher.hash_one((interval, times.bounds())),
                _ => FxBuildHasher.hash_one(self),
            },
            _ => FxBuildHasher.hash_one(self),
        }
    }

    /// Calls `visit` on each expression that this node is built on.
    pub fn operands(&self, visit: &mut impl FnMut(Expr)) {
        match self {
            Self::Const(_) | Self::Var(_) | Self::Undefined | Self::Present(_) | Self::Neighbour(_) => {}
            Self::Sum(terms, _) => terms.iter().for_each(|term| visit(term.1)),
            Self::Abs(a) | Self::Not(a) | Self::In(a, _) | Self::Measure(_, _, a) => visit(*a),
            Self::Binary(_, a, b) | Self::Compare(_, a, b) => [*a, *b].into_iter().for_each(visit),
            Self::If(a, b, c) => [*a, *b, *c].into_iter().for_each(visit),
            Self::Min(items) | Self::Max(items) | Self::NValues(items) | Self::And(items) | Self::Or(items) => {
                items.iter().copied().for_each(visit);
            }
            Self::Element(first, items) | Self::NumberOf(first, items) => {
                [first].into_iter().chain(items.iter()).copied().for_each(visit);
            }
            Self::Lookup(lookup) => lookup.key.iter().chain(lookup.values.iter()).copied().for_each(visit),
            Self::Real(real) => real.operands(visit),
            Self::Sign(_, a) => visit(*a),
            Self::Global(global) => global.operands(visit),
            Self::Scheduling(constraint) => constraint.operands(visit),
            Self::Call(call) | Self::Apply(call) => call.args.iter().for_each(|arg| arg.operands(visit)),
        }
    }
}

/// The nodes of a model, each after its operands. Equal nodes are stored once.
#[derive(Clone, Debug, Default)]
pub struct Exprs {
    nodes: Vec<Node>,
    /// For each node, the first that has it as its newest operand. Most nodes are built on one that has just
    /// been added, so this spares them the table, where every search of a large model misses the cache.
    first_users: Vec<Option<NonZeroU32>>,
    /// All other nodes, each with half of its hash, so that growing the table does not hash them again.
    known: HashTable<(Expr, u32)>,
    separate: bool,
    has_reals: bool,
}

impl Exprs {
    /// From now on, stores an operation again even if an equal one exists.
    pub fn stop_sharing(&mut self) {
        self.separate = true;
    }

    /// The expression for `node`.
    pub fn add(&mut self, node: Node) -> Expr {
        let fresh = Expr(self.nodes.len() as u32);
        if (!self.separate || matches!(node, Node::Const(_) | Node::Var(_)))
            && let Some(equal) = self.find_or_note(&node, fresh)
        {
            return equal;
        }
        self.has_reals |= matches!(node, Node::Real(_));
        self.nodes.push(node);
        self.first_users.push(None);
        fresh
    }

    /// The node that equals `node`. If there is none, it is noted as `fresh`.
    fn find_or_note(&mut self, node: &Node, fresh: Expr) -> Option<Expr> {
        let mut newest = None;
        node.operands(&mut |operand| newest = newest.max(Some(operand)));
        if let Some(first) = newest.and_then(|operand| self.first_users.get_mut(operand.index())) {
            let Some(user) = *first else {
                *first = NonZeroU32::new(fresh.0);
                return None;
            };
            if self.nodes[user.get() as usize] == *node {
                return Some(Expr(user.get()));
            }
        }
        let spread = |half: u32| u64::from(half) << 32 | u64::from(half);
        let half = node.quick_hash() as u32;
        let same = |&(expr, other): &(Expr, u32)| other == half && self.nodes[expr.index()] == *node;
        let found = self.known.find(spread(half), same).map(|entry| entry.0);
        if found.is_none() {
            self.known.insert_unique(spread(half), (fresh, half), |entry| spread(entry.1));
        }
        found
    }

    /// The expression for a constant.
    pub fn constant(&mut self, value: i64) -> Expr {
        self.add(Node::Const(value))
    }

    /// Whether any node is a real number.
    pub fn has_reals(&self) -> bool {
        self.has_reals
    }

    /// The nodes, in the order of their ids.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }
}

impl Index<Expr> for Exprs {
    type Output = Node;

    fn index(&self, expr: Expr) -> &Node {
        &self.nodes[expr.index()]
    }
}

#[test]
fn equal_nodes_are_stored_once() {
    let mut exprs = Exprs::default();
    let [x, y] = [0, 1].map(|var| exprs.add(Node::Var(VarId(var))));
    let nodes = [Node::Abs(y), Node::Not(y), Node::Abs(x), Node::Max([x, y].into()), Node::Const(4)];
    let added = nodes.clone().map(|node| exprs.add(node));
    assert_eq!(added, [2, 3, 4, 5, 6].map(Expr));
    assert_eq!(nodes.map(|node| exprs.add(node)), added);
}
