//! Conditions.

use std::rc::Rc;

use tenon_model::{Arg, Call, Expr, Extent, INFINITY, Node, Relation};

use super::{Compiler, Number, deeper};
use crate::graph::{Claim, OPEN, Op, Range, View};

impl Compiler<'_> {
    /// Posts a row for each part of a condition, so that each has a weight of its own.
    pub(super) fn require(&mut self, expr: Expr, truth: bool) {
        let claims = if truth { self.claims(expr) } else { [self.claim(expr, false)].into() };
        claims.iter().for_each(|&claim| self.cells.post(claim));
        if truth {
            self.exclude_constants(expr);
        }
    }

    /// How far a condition is from having the value `truth`.
    fn distance(&mut self, expr: Expr, truth: bool) -> View {
        let expr = self.dependence.resolve(self.model, expr);
        if let Some(&known) = self.distances.get(&(expr, truth)) {
            return known;
        }
        let claim = deeper(|| self.claim(expr, truth));
        let distance = self.cells.distance(claim);
        if !matches!(self.model.exprs[expr], Node::Var(_)) {
            self.distances.insert((expr, truth), distance);
        }
        distance
    }

    /// The claim that a condition has the value `truth`.
    pub(super) fn claim(&mut self, expr: Expr, truth: bool) -> Claim {
        let expr = self.dependence.resolve(self.model, expr);
        match &self.model.exprs[expr] {
            Node::Not(inner) => deeper(|| self.claim(*inner, !truth)),
            node @ (Node::And(items) | Node::Or(items)) => {
                let distances: Vec<_> = items.iter().map(|&item| self.distance(item, truth)).collect();
                match matches!(node, Node::And(_)) == truth {
                    true => Claim::at_most(self.cells.sum(distances), 0),
                    false => self.cells.any(distances),
                }
            }
            _ => {
                let claims = self.claims(expr);
                let all = self.cells.all(&claims);
                if truth { all } else { self.cells.negation(all) }
            }
        }
    }

    fn claims(&mut self, expr: Expr) -> Rc<[Claim]> {
        let expr = self.dependence.resolve(self.model, expr);
        let with_fault = |claim: Claim, fault: View| -> Rc<[Claim]> {
            if fault == View::ZERO { [claim].into() } else { [claim, Claim::at_most(fault, 0)].into() }
        };
        match &self.model.exprs[expr] {
            Node::Not(_) | Node::And(_) | Node::Or(_) => [self.claim(expr, true)].into(),
            Node::Compare(relation, a, b) => {
                let gap = self.sum(&[(1, *a), (-1, *b)], 0);
                let range = match relation {
                    Relation::Equal => Range { low: 0, high: 0 },
                    Relation::NotEqual => Range::except(0),
                    Relation::LessEqual => Range::at_most(0),
                    Relation::Less => Range::at_most(-1),
                };
                with_fault(Claim { view: gap.value, range }, gap.fault)
            }
            Node::In(a, set) => {
                let a = self.number(*a);
                with_fault(self.cells.member(a.value, set), a.fault)
            }
            Node::Present(interval) => [Claim::at_least(self.cells.graph.tasks[interval.index()].present, 1)].into(),
            node @ (Node::Global(_) | Node::Scheduling(_) | Node::Call(_)) => {
                if let Some(known) = self.claims.get(&expr) {
                    return known.clone();
                }
                let mut operands = Vec::new();
                node.operands(&mut |operand| operands.push(operand));
                let fault = self.numbers(&operands).1;
                let mut claims = match node {
                    Node::Global(global) => self.global(expr, global),
                    Node::Scheduling(constraint) => self.scheduling(constraint),
                    Node::Call(call) => vec![Claim::at_most(self.call(expr, call, 0, OPEN - 1).value, 0)],
                    _ => Vec::new(),
                };
                claims.extend((fault != View::ZERO).then(|| Claim::at_most(fault, 0)));
                self.claims.entry(expr).insert_entry(claims.into()).get().clone()
            }
            _ => [Claim::at_least(self.number(expr).value, 1)].into(),
        }
    }

    /// The first input of a call is 0 if its arguments are ones that the model allows. Only then is the plugin asked.
    fn call(&mut self, expr: Expr, call: &Call, low: i64, high: i64) -> Number {
        let mut operands = Vec::new();
        call.args.iter().for_each(|arg| arg.operands(&mut |operand| operands.push(operand)));
        let (values, fault) = self.numbers(&operands);
        self.cells.graph.arguments.extend(operands.iter().copied().zip(values.iter().copied()));
        let mut faults = vec![fault];
        let (mut open, mut seen) = (operands, rustc_hash::FxHashSet::default());
        while let Some(operand) = open.pop() {
            match self.model.exprs[operand] {
                Node::Var(var) => {
                    let value = self.var(var);
                    if self.dependence.follows[var.index()].is_some() || self.cells.graph.decision(value).is_none() {
                        let fits = self.cells.member(value, &self.model.vars[var.index()]);
                        faults.push(self.cells.distance(fits));
                    }
                }
                Node::Measure(_, id, _) => faults.push(self.misfit(id)),
                _ => {}
            }
            self.model.exprs[operand].operands(&mut |inner| open.extend(seen.insert(inner).then_some(inner)));
        }
        let mut inputs = vec![View::ZERO];
        inputs.extend(values);
        let mut args: Vec<_> = call.args.iter().collect();
        while let Some(arg) = args.pop() {
            let intervals = match arg {
                Arg::List(items) => {
                    args.extend(items);
                    continue;
                }
                Arg::Interval(id) => std::slice::from_ref(id),
                Arg::Sequence(id) => &self.model.sequences[id.index()].intervals,
                Arg::CumulElement(part) => match &part.extent {
                    Extent::Pulse(id) | Extent::StepAt(_, id) => std::slice::from_ref(id),
                    Extent::Step(_) => continue,
                },
                _ => continue,
            };
            for &id in intervals {
                let task = self.cells.graph.tasks[id.index()];
                inputs.extend([task.present, task.start, task.length, task.size]);
                faults.push(self.misfit(id));
            }
        }
        let fault = self.cells.sum(faults);
        inputs[0] = fault;
        Number { value: self.cells.add(Op::Call(expr, inputs.into()), low.into(), high.into()), fault }
    }

    pub(super) fn function(&mut self, expr: Expr, call: &Call) -> Number {
        self.call(expr, call, -INFINITY, INFINITY)
    }
}
