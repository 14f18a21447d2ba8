//! Copying the expressions that can change into a model of their own.

use tenon_model::check::Evaluation;
use tenon_model::{
    Declared, Expr, Global, LIMIT, Lookup, Model, Node, Objective, Origin, Rule, Settings, Shape, Solution, VarId,
};

use super::values::Values;
use crate::Presolved;

/// A fragment, and the way back to the whole model.
pub struct Fragment {
    /// It has all objectives of the whole model, with the same values.
    pub model: Model,
    /// The solution that it was cut from, in its own variables.
    pub base: Solution,
    /// The nodes and operands that were looked at to make it.
    pub work: usize,
    /// The whole model's variable for each of its own.
    vars: Vec<VarId>,
    /// Each expression that can change, with its copy.
    copies: Vec<(Expr, Expr)>,
}

impl Fragment {
    /// Makes a solution of the whole model, and its values, agree with an evaluation of the fragment.
    pub fn lift(&self, own: &Evaluation, solution: &mut Solution, values: &mut Values) {
        self.vars.iter().zip(&own.solution.values).for_each(|(var, &value)| solution.values[var.index()] = value);
        self.copies.iter().for_each(|&(expr, copy)| values.set(expr, own, copy));
    }
}

/// Whether a node can be copied.
pub fn is_supported(node: &Node) -> bool {
    use Node::*;
    matches!(node, Const(_) | Var(_) | Undefined | Sum(..) | Binary(..) | Abs(_) | Min(_) | Max(_) | Element(..))
        || matches!(node, Lookup(_) | If(..) | NumberOf(..) | NValues(_) | Global(_))
        || matches!(node, Compare(..) | In(..) | Not(_) | And(_) | Or(_))
}

/// The memory of the copying, which is kept from one fragment to the next.
pub struct Residue {
    /// For each expression that the present fragment has met, its copy or its constant.
    copies: Vec<Option<Expr>>,
    met: Vec<Expr>,
    /// For each condition that must hold, a rule that it is part of.
    rules: rustc_hash::FxHashMap<Expr, usize>,
    /// The fragment's variables have no names.
    nameless: Origin,
}

struct Copier<'a> {
    residue: &'a mut Residue,
    values: &'a Values,
    model: Model,
    work: usize,
}

impl Residue {
    pub fn new(model: &Model) -> Self {
        let mut rules = rustc_hash::FxHashMap::default();
        for (number, rule) in model.rules.iter().enumerate() {
            let mut pending = vec![rule.condition];
            while let Some(expr) = pending.pop() {
                if let (None, Node::And(items)) = (rules.insert(expr, number), &model.exprs[expr]) {
                    pending.extend(items);
                }
            }
        }
        Self {
            copies: vec![None; model.exprs.nodes().len()],
            met: Vec::new(),
            rules,
            nameless: Origin::named("fragment"),
        }
    }

    /// `changed` is in rising order. `work` has gone into finding it.
    pub fn build(
        &mut self,
        presolved: &Presolved,
        values: &Values,
        changed: &[Expr],
        is_follower: &[bool],
        work: usize,
    ) -> Fragment {
        let whole = presolved.model();
        let model =
            Model { settings: Settings { subsolvers: Vec::new(), ..whole.settings.clone() }, ..Model::default() };
        let mut copier = Copier { residue: self, values, model, work };
        let (mut vars, mut base, mut copies) = (Vec::new(), Solution::default(), Vec::with_capacity(changed.len()));
        for &expr in changed {
            let copy = match whole.exprs[expr] {
                Node::Var(var) => {
                    let own = copier.model.add_var(whole.vars[var.index()].clone());
                    if !is_follower[var.index()] && presolved.definitions().of(var).is_none() {
                        copier
                            .model
                            .declared
                            .push(Declared { origin: copier.residue.nameless.clone(), shape: Shape::Int(own) });
                    }
                    vars.push(var);
                    base.values.push(values.get(expr).unwrap_or(0));
                    copier.model.exprs.add(Node::Var(own))
                }
                ref node => copier.copy(expr, node),
            };
            if let Some(&rule) = copier.residue.rules.get(&expr).filter(|_| copier.constant(copy).is_none()) {
                copier.model.rules.push(Rule { origin: whole.rules[rule].origin.clone(), condition: copy });
            }
            copier.residue.copies[expr.index()] = Some(copy);
            copier.residue.met.push(expr);
            copies.push((expr, copy));
        }
        for objective in &whole.objectives {
            let expr = copier.operand(objective.expr);
            copier.model.objectives.push(Objective { expr, ..objective.clone() });
        }
        let Copier { model, work, .. } = copier;
        self.met.drain(..).for_each(|expr| self.copies[expr.index()] = None);
        Fragment { model, base, work, vars, copies }
    }
}

impl Copier<'_> {
    /// The copy of an expression, or else its value.
    fn operand(&mut self, expr: Expr) -> Expr {
        self.work += 1;
        *self.residue.copies[expr.index()].get_or_insert_with(|| {
            self.residue.met.push(expr);
            self.model.exprs.add(self.values.get(expr).map_or(Node::Undefined, Node::Const))
        })
    }

    fn operands<List: FromIterator<Expr>>(&mut self, exprs: &[Expr]) -> List {
        exprs.iter().map(|&expr| self.operand(expr)).collect()
    }

    fn constant(&self, copy: Expr) -> Option<i64> {
        if let Node::Const(value) = self.model.exprs[copy] { Some(value) } else { None }
    }

    /// The value of an expression of the whole model, if it is defined and cannot change.
    fn fixed(&mut self, expr: Expr) -> Option<i64> {
        self.work += 1;
        self.residue.copies[expr.index()].map_or_else(|| self.values.get(expr), |copy| self.constant(copy))
    }

    /// The copies of those that can change, and the lowest and highest of the others.
    fn open(&mut self, exprs: &[Expr]) -> (Vec<Expr>, Option<(i64, i64)>) {
        let (mut open, mut range) = (Vec::new(), None);
        for &expr in exprs {
            match self.fixed(expr) {
                Some(value) => {
                    range =
                        Some(range.map_or((value, value), |(low, high): (i64, i64)| (low.min(value), high.max(value))))
                }
                None => open.push(self.operand(expr)),
            }
        }
        (open, range)
    }

    fn copy(&mut self, expr: Expr, node: &Node) -> Expr {
        let node = match node {
            Node::Sum(terms, constant) => self.sum(terms, *constant),
            Node::Binary(operator, a, b) => Node::Binary(*operator, self.operand(*a), self.operand(*b)),
            Node::Compare(relation, a, b) => Node::Compare(*relation, self.operand(*a), self.operand(*b)),
            Node::Abs(a) => Node::Abs(self.operand(*a)),
            Node::Not(a) => Node::Not(self.operand(*a)),
            Node::In(a, set) => Node::In(self.operand(*a), set.clone()),
            Node::Min(items) | Node::Max(items) => {
                let ((mut open, range), is_min) = (self.open(items), matches!(node, Node::Min(_)));
                open.extend(range.map(|(low, high)| self.model.exprs.constant(if is_min { low } else { high })));
                if is_min { Node::Min(open.into()) } else { Node::Max(open.into()) }
            }
            Node::And(items) => match self.open(items) {
                (_, Some((0, _))) => Node::Const(0),
                (open, _) => Node::And(open.into()),
            },
            Node::Or(items) => match self.open(items) {
                (_, Some((_, 1))) => Node::Const(1),
                (open, _) => Node::Or(open.into()),
            },
            Node::Element(position, items) => {
                match self.fixed(*position).and_then(|at| items.get(usize::try_from(at).ok()?)) {
                    Some(&item) => return self.operand(item),
                    None => Node::Element(self.operand(*position), self.operands(items)),
                }
            }
            Node::If(condition, then, otherwise) => match self.fixed(*condition) {
                Some(truth) => return self.operand(*if truth == 1 { then } else { otherwise }),
                None => Node::If(self.operand(*condition), self.operand(*then), self.operand(*otherwise)),
            },
            Node::Lookup(lookup) => {
                let (key, values) = (self.operands(&lookup.key), self.operands(&lookup.values));
                Node::Lookup(Box::new(Lookup { key, keys: lookup.keys.clone(), values }))
            }
            Node::NumberOf(value, items) => Node::NumberOf(self.operand(*value), self.operands(items)),
            Node::NValues(items) => Node::NValues(self.operands(items)),
            Node::Global(global) => Node::Global(Box::new(self.global(global))),
            _ => unreachable!("only a supported node with operands can change"),
        };
        let mut is_open = false;
        node.operands(&mut |operand| is_open |= self.constant(operand).is_none());
        self.model.exprs.add(if is_open { node } else { self.values.get(expr).map_or(Node::Undefined, Node::Const) })
    }

    fn sum(&mut self, terms: &[(i64, Expr)], mut constant: i64) -> Node {
        let mut open = Vec::new();
        for &(factor, term) in terms {
            let total = self.fixed(term).and_then(|value| value.checked_mul(factor)?.checked_add(constant));
            match total.filter(|total| total.unsigned_abs() <= LIMIT as u64) {
                Some(total) => constant = total,
                None => open.push((factor, self.operand(term))),
            }
        }
        if open.is_empty() { Node::Const(constant) } else { Node::Sum(open.into(), constant) }
    }

    fn global(&mut self, global: &Global) -> Global {
        if let Global::Pack { bin_of, weights, loads } = global
            && let Some(pack) = self.pack(bin_of, weights, loads)
        {
            return pack;
        }
        let mut copy = global.clone();
        copy.operands_mut().for_each(|operand| *operand = self.operand(*operand));
        copy
    }

    /// The items that stay are taken off the loads of their bins.
    fn pack(&mut self, bin_of: &[Expr], weights: &[i64], loads: &[Expr]) -> Option<Global> {
        let (mut staying, mut open) = (vec![0_i64; loads.len()], (Vec::new(), Vec::new()));
        for (&bin, &weight) in bin_of.iter().zip(weights) {
            match self.fixed(bin) {
                Some(bin) => {
                    let load = staying.get_mut(usize::try_from(bin).ok()?)?;
                    *load = load.checked_add(weight).filter(|&load| load <= LIMIT)?;
                }
                None => open.extend([(self.operand(bin), weight)]),
            }
        }
        let rest = |(&load, staying): (&Expr, i64)| {
            let sum = self.sum(&[(1, load)], -staying);
            self.model.exprs.add(sum)
        };
        Some(Global::Pack { bin_of: open.0, weights: open.1, loads: loads.iter().zip(staying).map(rest).collect() })
    }
}
