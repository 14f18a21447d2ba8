//! Conditions: logic, comparisons and membership.

use tenon_constraints::linear::{self, Sum};
use tenon_constraints::logic;
use tenon_plugin::{Atom, BoolVar, Domains, IntVar, Post, Read};

use super::{Extractor, Literal, Posted, deeper};
use tenon_model::{Expr, IntSet, Node, Relation};

/// The widest gap in a set that is ruled out value by value.
const NARROW_GAP: i64 = 16;

/// A comparison as a test of a sum against zero.
struct Comparison {
    sum: Sum,
    /// `== 0`, or else `<= 0`.
    equal: bool,
    /// Whether the comparison holds when that test does.
    sense: bool,
    defined: BoolVar,
}

fn signed<T: std::ops::Not<Output = T>>(condition: T, positive: bool) -> T {
    if positive { condition } else { !condition }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// While `guard` is true, the truth of the condition is `positive`.
    pub(super) fn imply(&mut self, guard: BoolVar, expr: Expr, positive: bool) -> Posted {
        if self.engine.is_false(guard) {
            return Ok(());
        }
        // A condition with several uses is posted once, under a variable of its own.
        let is_shared = self.usage.of(expr).uses > 1 && !matches!(self.model.exprs[expr], Node::Not(_));
        if guard != BoolVar::TRUE && is_shared {
            let atom = self.witness(expr, positive)?;
            return Ok(self.engine.add_clause([(!guard).atom(), atom])?);
        }
        let known = signed(BoolVar::TRUE, positive);
        match &mut self.literals[expr.index()] {
            Some(literal) if literal.enforced[usize::from(positive)] => {
                return Ok(self.engine.add_clause([!guard, signed(literal.variable, positive)].map(BoolVar::atom))?);
            }
            unmade @ None if guard == BoolVar::TRUE => *unmade = Some(Literal { variable: known, enforced: [true; 2] }),
            _ => {}
        }
        deeper(|| self.enforce(guard, expr, positive))
    }

    /// Posts the node itself.
    fn enforce(&mut self, guard: BoolVar, expr: Expr, positive: bool) -> Posted {
        match &self.model.exprs[expr] {
            Node::Not(inner) => self.imply(guard, *inner, !positive),
            Node::And(items) if positive => items.iter().try_for_each(|&item| self.imply(guard, item, true)),
            Node::Or(items) if !positive => items.iter().try_for_each(|&item| self.imply(guard, item, false)),
            Node::And(items) | Node::Or(items) => self.disjunction(guard, items, positive),
            Node::Compare(relation, a, b) => self.enforce_comparison(guard, (*relation, *a, *b), positive),
            Node::In(item, set) => {
                let number = self.number(*item)?;
                let guard = self.where_defined(guard, number.defined, positive)?;
                if positive {
                    self.confine(guard, number.value, set)
                } else {
                    self.confine(guard, number.value, &set.complement())
                }
            }
            Node::Sign(signs, number) => self.sign(guard, *signs, *number, positive),
            Node::Global(global) => self.global(guard, global, positive),
            Node::Scheduling(constraint) => self.scheduling(guard, constraint, positive),
            Node::Call(call) => self.call(guard, expr, call, positive),
            _ => {
                let atom = self.witness(expr, positive)?;
                Ok(self.engine.add_clause([(!guard).atom(), atom])?)
            }
        }
    }

    /// While `guard` is true, the truth of one of the items is `positive`.
    fn disjunction(&mut self, guard: BoolVar, items: &[Expr], positive: bool) -> Posted {
        let (mut clause, mut compound) = (vec![(!guard).atom()], Vec::new());
        for &item in items {
            match self.as_atom(item)? {
                Some(atom) => clause.push(signed(atom, positive)),
                None => compound.push(item),
            }
        }
        clause.retain(|&atom| !self.engine.is_false(atom));
        if clause.iter().any(|&atom| self.engine.is_true(atom)) {
            return Ok(());
        }
        // In `a => c` the atom can guard the rest directly.
        if let ([item], 0 | 1) = (&compound[..], clause.len()) {
            let guard = self.all(clause.iter().map(|&atom| !atom))?;
            return self.imply(guard, *item, positive);
        }
        for item in compound {
            clause.push(self.witness(item, positive)?);
        }
        Ok(self.engine.add_clause(clause)?)
    }

    /// An atom that, when true, makes the truth of the condition `positive`, and can be true whenever that is so.
    fn witness(&mut self, expr: Expr, positive: bool) -> Posted<Atom> {
        if let Some(atom) = self.as_atom(expr)? {
            return Ok(signed(atom, positive));
        }
        let settings = &self.model.settings;
        let one_way = settings.presolve && settings.half_reify;
        Ok(signed(self.literal(expr, [!positive || !one_way, positive || !one_way])?, positive).atom())
    }

    /// A variable that is true exactly when the condition is.
    pub(super) fn boolean(&mut self, expr: Expr) -> Posted<BoolVar> {
        match self.as_atom(expr)? {
            Some(atom) => self.all([atom]),
            None => self.literal(expr, [true; 2]),
        }
    }

    /// An atom that is true exactly when the condition is.
    pub(super) fn atom(&mut self, expr: Expr) -> Posted<Atom> {
        self.as_atom(expr)?.map_or_else(|| Ok(self.literal(expr, [true; 2])?.atom()), Ok)
    }

    /// The condition's variable, with the wanted directions enforced: when it is false, and when it is true.
    fn literal(&mut self, expr: Expr, wanted: [bool; 2]) -> Posted<BoolVar> {
        if let Node::Not(inner) = self.model.exprs[expr] {
            return Ok(!deeper(|| self.literal(inner, [wanted[1], wanted[0]]))?);
        }
        let literal = match self.literals[expr.index()] {
            Some(literal) => literal,
            None => {
                let named = self.usage.named.get(&expr).copied().map(|var| self.var(var)).transpose()?;
                let named = named.and_then(|x| self.engine.as_bool(x));
                Literal { variable: named.unwrap_or_else(|| self.engine.new_bool()), enforced: [false; 2] }
            }
        };
        let enforced = [0, 1].map(|way| literal.enforced[way] || wanted[way]);
        self.literals[expr.index()] = Some(Literal { enforced, ..literal });
        let halves = |[a, b]: [bool; 2]| usize::from(a != b);
        self.mapping.rewrites.half_reified += halves(enforced);
        self.mapping.rewrites.half_reified -= halves(literal.enforced);
        for positive in [true, false] {
            let (way, guard) = (usize::from(positive), signed(literal.variable, positive));
            if wanted[way] && !literal.enforced[way] && !self.engine.is_false(guard) {
                deeper(|| self.enforce(guard, expr, positive))?;
            }
        }
        Ok(literal.variable)
    }

    /// The condition as an atom, if it needs no variable of its own.
    fn as_atom(&mut self, expr: Expr) -> Posted<Option<Atom>> {
        let is_view = |expr| match &self.model.exprs[expr] {
            Node::Sum(terms, _) => terms.len() <= 1,
            _ => true,
        };
        let is_constant = |expr| matches!(self.model.exprs[expr], Node::Const(_));
        Ok(match self.model.exprs[expr] {
            Node::Not(inner) => deeper(|| self.as_atom(inner))?.map(|atom| !atom),
            Node::Var(var) if let Some(atom) = self.aliases.atom(var) => Some(atom),
            Node::Present(interval) => Some(self.mapping.intervals[interval.index()].present.atom()),
            Node::Compare(relation, a, b) if is_view(a) && is_constant(b) || is_constant(a) && is_view(b) => {
                let Comparison { mut sum, equal, sense, defined } = self.comparison((relation, a, b))?;
                let atom = if equal { sum.equal_atom(self.engine) } else { sum.at_most_atom(self.engine) };
                atom.filter(|_| self.engine.is_true(defined)).map(|atom| signed(atom, sense))
            }
            Node::Compare(..)
            | Node::Sign(..)
            | Node::In(..)
            | Node::And(_)
            | Node::Or(_)
            | Node::Global(_)
            | Node::Scheduling(_)
            | Node::Call(_) => None,
            _ => {
                let number = self.number(expr)?;
                let holds = number.value.at_least(1);
                Some(if number.defined == BoolVar::TRUE {
                    holds
                } else {
                    self.all([holds, number.defined.atom()])?.atom()
                })
            }
        })
    }

    fn comparison(&mut self, (relation, a, b): (Relation, Expr, Expr)) -> Posted<Comparison> {
        let (sum, defined) = self.linear(&[(1, a), (-1, b)], (relation == Relation::Less).into())?;
        let equal = matches!(relation, Relation::Equal | Relation::NotEqual);
        Ok(Comparison { sum, equal, sense: relation != Relation::NotEqual, defined })
    }

    fn enforce_comparison(&mut self, guard: BoolVar, comparison: (Relation, Expr, Expr), positive: bool) -> Posted {
        let Comparison { sum, equal, sense, defined } = self.comparison(comparison)?;
        let guard = self.where_defined(guard, defined, positive)?;
        if self.model.has_reals() && guard == BoolVar::TRUE {
            self.note_sum(&sum, equal, sense == positive);
        }
        Ok(match (equal, sense == positive) {
            (true, true) => linear::post_equal(self.engine, guard, sum),
            (true, false) => linear::post_not_equal(self.engine, guard, sum),
            (false, true) => linear::post_at_most(self.engine, guard, sum),
            (false, false) => linear::post_at_most(self.engine, guard, sum.negated().plus(1)),
        }?)
    }

    /// While `guard` is true, `x` is in `set`.
    pub(super) fn confine(&mut self, guard: BoolVar, x: IntVar, set: &IntSet) -> Posted {
        let excluded = IntSet::range(self.engine.min(x), self.engine.max(x)).difference(set);
        for &(low, high) in excluded.ranges() {
            let is_inside = self.engine.min(x) < low && high < self.engine.max(x);
            if self.engine.is_true(guard) {
                self.engine.remove_range(x, low, high)?;
            } else if is_inside && high - low < NARROW_GAP {
                (low..=high).try_for_each(|value| self.engine.add_clause([(!guard).atom(), x.is_not(value)]))?;
            } else {
                self.engine.add_clause([(!guard).atom(), x.at_most(low - 1), x.at_least(high + 1)])?;
            }
        }
        Ok(())
    }

    /// A variable that is true exactly when all of `atoms` are.
    pub(super) fn all(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Posted<BoolVar> {
        let atoms: Vec<_> = atoms.into_iter().filter(|&atom| !self.engine.is_true(atom)).collect();
        let [atom] = atoms[..] else { return Ok(logic::all(self.engine, atoms)?) };
        if let Some(&known) = self.booleans.get(&atom) {
            return Ok(known);
        }
        let vars = self.engine.var_count();
        let variable = logic::all(self.engine, atoms)?;
        if self.engine.var_count() > vars {
            self.booleans.extend([(atom, variable), (!atom, !variable)]);
        }
        Ok(variable)
    }

    /// A variable that is true exactly when one of `atoms` is.
    pub(super) fn any(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Posted<BoolVar> {
        Ok(!self.all(atoms.into_iter().map(|atom| !atom))?)
    }
}
