//! Steps as the engine stores them: nodes in an arena that shrinks on backtracking.

use std::rc::Rc;

use abi_stable::std_types::RBox;
use tenon_plugin::abi::{self, Op};
use tenon_plugin::{Atom, Step};

use crate::Source;

#[derive(Clone)]
pub enum Action {
    Done,
    Atom(Atom),
    Post(Rc<abi::Posting>),
    Goal(Rc<abi::GoalObject>),
    Complete,
    Fail(u64),
    And(u32, u32),
    Or(u32, u32, u64),
}

#[derive(Clone)]
pub struct Node {
    pub action: Action,
    pub source: Source,
    /// Whether running it is known to skip no solution.
    pub safe: bool,
}

/// A step under construction, in postfix order. The steps left at the end run one after the other.
#[derive(Clone, Default)]
pub struct Plan {
    pub(super) nodes: Vec<Node>,
    pub(super) operands: Vec<u32>,
}

impl std::fmt::Debug for Plan {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "a plan of {} steps", self.nodes.len())
    }
}

impl Plan {
    /// Appends a step from `source`.
    pub fn push(&mut self, step: Step, source: Source) {
        for op in step.0 {
            self.push_op(op, source);
        }
    }

    /// Appends one operation from `source`.
    pub fn push_op(&mut self, op: Op, source: Source) {
        self.add(op, source, false, None);
    }

    /// Appends an operation of the step that the goal at node `author` returned. A malformed step gives `None`.
    #[inline]
    pub(super) fn add(&mut self, op: Op, source: Source, safe: bool, author: Option<u32>) -> Option<()> {
        let action = match op {
            Op::Again => {
                self.operands.push(author?);
                return Some(());
            }
            Op::Done => Action::Done,
            Op::Atom(atom) => Action::Atom(Atom(atom)),
            Op::Post(posting) => Action::Post(Rc::new(RBox::into_inner(posting))),
            Op::Goal(goal) => Action::Goal(Rc::new(goal)),
            Op::Complete => Action::Complete,
            Op::Fail(label) => Action::Fail(label),
            Op::And => {
                let (second, first) = (self.operands.pop()?, self.operands.pop()?);
                Action::And(first, second)
            }
            Op::Or(label) => {
                let (second, first) = (self.operands.pop()?, self.operands.pop()?);
                self.pair_up(first, second);
                Action::Or(first, second, label)
            }
        };
        self.operands.push(self.nodes.len() as u32);
        self.nodes.push(Node { action, source, safe });
        Some(())
    }

    /// Branches that begin with an atom and with its negation cover everything between them.
    #[inline]
    fn pair_up(&mut self, first: u32, second: u32) {
        let leading_atom = |mut node: u32| loop {
            match self.nodes[node as usize].action {
                Action::And(first, _) => node = first,
                Action::Atom(atom) => return Some((node, atom)),
                _ => return None,
            }
        };
        if let (Some((first, a)), Some((second, b))) = (leading_atom(first), leading_atom(second))
            && a == !b
        {
            self.nodes[first as usize].safe = true;
            self.nodes[second as usize].safe = true;
        }
    }
}
