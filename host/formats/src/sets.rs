//! Sets that depend on variables, for every format.
//!
//! A set is a condition for each element that it may have. Its operations are then logic, which learns and nests
//! like any other, and its cardinality is a sum that all of its uses share.

use std::sync::Arc;

use tenon_model::{Arg, Expr, Global, IntSet, Lookup, Model, Node, Relation, Rows, SetId, SetVariable};

use crate::error::{Error, Result};
use crate::limits::{CELLS, ELEMENTS, too_big};

/// A set of integers, or of the positions of symbols.
#[derive(Clone, Default)]
pub struct SetExpr {
    /// The elements that it always has. They may be any number.
    pub kernel: IntSet,
    /// Its other elements in rising order, each with the condition that it has them.
    pub open: Vec<(i64, Expr)>,
    /// The conditions under which it is defined.
    pub needs: Vec<Expr>,
    pub are_symbols: bool,
    /// Which variable it is, if it is one.
    pub variable: Option<SetId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SetOperator {
    Union,
    Intersect,
    Diff,
    SymmetricDiff,
}

impl SetExpr {
    pub fn constant(kernel: IntSet) -> Self {
        Self { kernel, ..Self::default() }
    }

    /// The elements that it may have.
    pub fn envelope(&self) -> IntSet {
        self.kernel.union(&open_elements([self]))
    }
}

fn open_elements<'a>(sets: impl IntoIterator<Item = &'a SetExpr>) -> IntSet {
    sets.into_iter().flat_map(|set| &set.open).map(|member| member.0).collect()
}

fn envelope_of<'a>(sets: impl IntoIterator<Item = &'a SetExpr>) -> IntSet {
    IntSet::from_ranges(sets.into_iter().flat_map(|set| set.envelope().ranges().to_vec()))
}

/// The elements, if they are few enough to take one by one.
pub fn listed(elements: &IntSet) -> Result<impl Iterator<Item = i64>> {
    if elements.len() > ELEMENTS.into() {
        let error = Error::new(format!("this set could have more than the limit of {ELEMENTS} elements"));
        return Err(error.help("give its variables fewer values"));
    }
    Ok(elements.iter())
}

/// Adds the nodes of operations on sets to a model. A condition on a set that is undefined is false.
pub struct Sets<'a>(pub &'a mut Model);

impl Sets<'_> {
    fn add(&mut self, node: Node) -> Expr {
        self.0.exprs.add(node)
    }

    fn truth(&mut self, holds: bool) -> Expr {
        self.0.exprs.constant(holds.into())
    }

    fn known(&self, condition: Expr) -> Option<bool> {
        if let Node::Const(value) = self.0.exprs[condition] { Some(value == 1) } else { None }
    }

    pub fn not(&mut self, condition: Expr) -> Expr {
        match self.0.exprs[condition] {
            Node::Const(value) => self.truth(value == 0),
            Node::Not(inner) => inner,
            _ => self.add(Node::Not(condition)),
        }
    }

    fn junction(&mut self, is_and: bool, items: impl IntoIterator<Item = Expr>) -> Expr {
        let items: Vec<_> = items.into_iter().filter(|&item| self.known(item) != Some(is_and)).collect();
        match items[..] {
            _ if items.iter().any(|&item| self.known(item).is_some()) => self.truth(!is_and),
            [] => self.truth(is_and),
            [only] => only,
            _ => self.add(if is_and { Node::And(items.into()) } else { Node::Or(items.into()) }),
        }
    }

    fn iff(&mut self, a: Expr, b: Expr) -> Expr {
        match self.known(a).map(|known| (known, b)).or(self.known(b).map(|known| (known, a))) {
            Some((true, other)) => other,
            Some((false, other)) => self.not(other),
            None => self.add(Node::Compare(Relation::Equal, a, b)),
        }
    }

    fn equals(&mut self, x: Expr, value: i64) -> Expr {
        let value = self.0.exprs.constant(value);
        self.add(Node::Compare(Relation::Equal, x, value))
    }

    /// That all `conditions` hold, and all `sets` are defined.
    fn require<'s>(&mut self, conditions: Vec<Expr>, sets: impl IntoIterator<Item = &'s SetExpr>) -> Expr {
        self.junction(true, sets.into_iter().flat_map(|set| set.needs.iter().copied()).chain(conditions))
    }

    /// The set with these elements, in rising order, where their conditions hold, and with the rest of `kernel`.
    fn of(&mut self, kernel: &IntSet, mut open: Vec<(i64, Expr)>, parts: &[&SetExpr]) -> SetExpr {
        let absent = open.iter().map(|member| member.0).collect();
        let present = open.iter().filter(|member| self.known(member.1) == Some(true)).map(|member| member.0).collect();
        open.retain(|member| self.known(member.1).is_none());
        let mut needs: Vec<_> = parts.iter().flat_map(|part| part.needs.iter().copied()).collect();
        needs.sort_unstable();
        needs.dedup();
        let are_symbols = parts.iter().any(|part| part.are_symbols);
        SetExpr { kernel: kernel.difference(&absent).union(&present), open, needs, are_symbols, variable: None }
    }

    /// A new variable that is any subset of `universe`.
    pub fn variable(&mut self, universe: &IntSet, are_symbols: bool) -> Result<SetExpr> {
        let members: Vec<_> = listed(universe)?.map(|element| (element, self.0.add_var(IntSet::range(0, 1)))).collect();
        let open = members.iter().map(|&(element, var)| (element, self.add(Node::Var(var)))).collect();
        self.0.sets.push(SetVariable { members, are_symbols });
        let variable = Some(SetId(self.0.sets.len() as u32 - 1));
        Ok(SetExpr { open, are_symbols, variable, ..SetExpr::default() })
    }

    /// The set of the values of `items`, each given with the values that it may have.
    pub fn of_items(&mut self, items: &[(Expr, IntSet)]) -> Result<SetExpr> {
        let (mut takers, mut needs) = (std::collections::BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for &(item, ref values) in items {
            for value in listed(values)? {
                let is_constant = self.known(item).is_some();
                takers.entry(value).or_default().push(if is_constant {
                    self.truth(true)
                } else {
                    self.equals(item, value)
                });
            }
            if !matches!(self.0.exprs[item], Node::Const(_) | Node::Var(_)) {
                needs.push(self.add(Node::In(item, Arc::new(values.clone()))));
            }
        }
        let open = takers.into_iter().map(|(value, takers)| (value, self.junction(false, takers))).collect();
        Ok(SetExpr { needs, ..self.of(&IntSet::default(), open, &[]) })
    }

    /// Whether a set that is defined has a constant.
    fn has(&mut self, set: &SetExpr, element: i64) -> Expr {
        match set.open.binary_search_by_key(&element, |member| member.0) {
            Ok(at) => set.open[at].1,
            Err(_) => self.truth(set.kernel.contains(element)),
        }
    }

    /// Every element that the set may have, in rising order, with the condition that it does.
    pub fn members(&mut self, set: &SetExpr) -> Result<Vec<(i64, Expr)>> {
        Ok(listed(&set.envelope())?.map(|element| (element, self.has(set, element))).collect())
    }

    pub fn contains(&mut self, set: &SetExpr, x: Expr) -> Expr {
        let holds = match self.0.exprs[x] {
            Node::Const(element) => self.has(set, element),
            _ => {
                let mut options = Vec::from_iter(self.is_open_member(set, x));
                options.extend((!set.kernel.is_empty()).then(|| self.add(Node::In(x, Arc::new(set.kernel.clone())))));
                self.junction(false, options)
            }
        };
        self.require(vec![holds], [set])
    }

    fn is_open_member(&mut self, set: &SetExpr, x: Expr) -> Option<Expr> {
        let own = if let Node::Var(var) = self.0.exprs[x] { self.0.vars[var.index()].bounds() } else { None };
        let span = (set.open.first()?.0, set.open.last()?.0);
        // A subscript that cannot be out of range prunes in both directions, so that of `x` is tried first.
        let is_dense = |&(low, high): &(i64, i64)| high.abs_diff(low) <= 4 * set.open.len() as u64 + 64;
        let node = match own.into_iter().chain([span]).find(is_dense) {
            Some((low, high)) => {
                let items = (low..=high).map(|element| self.has(set, element)).collect();
                Node::Element(if low == 0 { x } else { self.add(Node::Sum([(1, x)].into(), -low)) }, items)
            }
            None => {
                let (keys, values): (Vec<_>, Vec<_>) = set.open.iter().copied().unzip();
                Node::Lookup(Box::new(Lookup {
                    key: [x].into(),
                    keys: Rows::new(keys.len(), 1, keys),
                    values: values.into(),
                }))
            }
        };
        let chosen = self.add(node);
        Some(self.equals(chosen, 1))
    }

    /// `number`, where `conditions` hold.
    fn only_if(&mut self, conditions: &[Expr], number: Expr) -> Expr {
        if conditions.is_empty() {
            return number;
        }
        let (defined, undefined) = (self.junction(true, conditions.iter().copied()), self.add(Node::Undefined));
        self.add(Node::If(defined, number, undefined))
    }

    pub fn card(&mut self, set: &SetExpr) -> Result<Expr> {
        let sure = crate::number::bounded(set.kernel.len() as i128)?;
        let sum = match set.open[..] {
            [] => Node::Const(sure),
            _ => Node::Sum(set.open.iter().map(|member| (1, member.1)).collect(), sure),
        };
        let sum = self.add(sum);
        Ok(self.only_if(&set.needs, sum))
    }

    /// The highest or lowest element, which the empty set lacks.
    pub fn extreme(&mut self, set: &SetExpr, is_max: bool) -> Result<Expr> {
        let members = self.members(set)?;
        let Some(&(worst, _)) = (if is_max { members.first() } else { members.last() }) else {
            return Ok(self.add(Node::Undefined));
        };
        let offer = |&(element, has): &(i64, Expr)| {
            Ok(self.add(Node::Sum([(crate::number::plus(element, -worst)?, has)].into(), worst)))
        };
        let offers = members.iter().map(offer).collect::<Result<_>>()?;
        let extreme = self.add(if is_max { Node::Max(offers) } else { Node::Min(offers) });
        let has_any = self.junction(false, members.iter().map(|member| member.1));
        Ok(self.only_if(&[&set.needs[..], &[has_any]].concat(), extreme))
    }

    pub fn operate(&mut self, operator: SetOperator, a: &SetExpr, b: &SetExpr) -> SetExpr {
        let mut combine = |element| {
            let (in_a, in_b) = (self.has(a, element), self.has(b, element));
            let is_negated = matches!(operator, SetOperator::Diff | SetOperator::SymmetricDiff);
            let other = if is_negated { self.not(in_b) } else { in_b };
            match operator {
                SetOperator::SymmetricDiff => self.iff(in_a, other),
                _ => self.junction(operator != SetOperator::Union, [in_a, other]),
            }
        };
        let open = open_elements([a, b]).iter().map(|element| (element, combine(element))).collect();
        let (x, y) = (&a.kernel, &b.kernel);
        let kernel = match operator {
            SetOperator::Union => x.union(y),
            SetOperator::Intersect => x.intersection(y),
            SetOperator::Diff => x.difference(y),
            SetOperator::SymmetricDiff => x.difference(y).union(&y.difference(x)),
        };
        self.of(&kernel, open, &[a, b])
    }

    /// The one of `options` at a position.
    pub fn choose(&mut self, options: &[&SetExpr], position: Expr) -> Result<SetExpr> {
        let chosen = |this: &mut Self, each: &mut dyn FnMut(&mut Self, &SetExpr) -> Expr| {
            let items: Arc<[_]> = options.iter().map(|option| each(this, option)).collect();
            let chosen = this.add(Node::Element(position, items));
            this.equals(chosen, 1)
        };
        let kernels = options.iter().map(|option| option.kernel.clone());
        let kernel = kernels.reduce(|common, kernel| common.intersection(&kernel)).unwrap_or_default();
        let others = envelope_of(options.iter().copied()).difference(&kernel);
        if others.len().min(ELEMENTS.into()) * options.len() as u128 > CELLS.into() {
            return Err(too_big());
        }
        let open =
            listed(&others)?.map(|element| (element, chosen(self, &mut |this, option| this.has(option, element))));
        let open = open.collect();
        let needs = vec![chosen(self, &mut |this, option| this.require(Vec::new(), [option]))];
        Ok(SetExpr { needs, ..self.of(&kernel, open, options) })
    }

    /// For each element, the condition that `link` makes of whether `a` and `b` have it. `surely` are those for which
    /// it would fail if they were constants.
    fn elementwise(
        &mut self,
        [a, b]: [&SetExpr; 2],
        surely: IntSet,
        link: fn(&mut Self, Expr, Expr) -> Expr,
    ) -> Vec<Expr> {
        let open = open_elements([a, b]);
        let mut conditions = vec![self.truth(surely.difference(&open).is_empty())];
        for element in open.iter() {
            let (in_a, in_b) = (self.has(a, element), self.has(b, element));
            conditions.push(link(self, in_a, in_b));
        }
        conditions
    }

    /// What follows for the cardinalities, if all the sets are variables. The elements alone would not count.
    fn count(&mut self, relation: Relation, parts: &[&SetExpr], whole: &SetExpr) -> Result<Option<Expr>> {
        if parts.iter().any(|set| set.variable.is_none()) || whole.variable.is_none() && parts.len() < 2 {
            return Ok(None);
        }
        let terms = parts.iter().map(|part| Ok((1, self.card(part)?))).collect::<Result<_>>()?;
        let (sum, whole) = (self.add(Node::Sum(terms, 0)), self.card(whole)?);
        Ok(Some(self.add(Node::Compare(relation, sum, whole))))
    }

    pub fn subset(&mut self, a: &SetExpr, b: &SetExpr) -> Result<Expr> {
        let mut conditions = self.elementwise([a, b], a.kernel.difference(&b.kernel), |this, in_a, in_b| {
            let outside = this.not(in_a);
            this.junction(false, [outside, in_b])
        });
        conditions.extend(self.count(Relation::LessEqual, &[a], b)?);
        Ok(self.require(conditions, [a, b]))
    }

    /// `a == b` if `same`, or else `a != b`.
    pub fn equal(&mut self, a: &SetExpr, b: &SetExpr, same: bool) -> Result<Expr> {
        let surely = a.kernel.difference(&b.kernel).union(&b.kernel.difference(&a.kernel));
        let mut conditions = self.elementwise([a, b], surely, Self::iff);
        if same {
            conditions.extend(self.count(Relation::Equal, &[a], b)?);
        } else {
            let agree = self.junction(true, conditions);
            conditions = vec![self.not(agree)];
        }
        Ok(self.require(conditions, [a, b]))
    }

    /// No two of `parts` share an element, and together they make up `whole` if that is given.
    pub fn disjoint(&mut self, parts: &[&SetExpr], whole: Option<&SetExpr>) -> Result<Expr> {
        let (mut holders, mut conditions) = (std::collections::BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for part in parts {
            self.members(part)?
                .into_iter()
                .for_each(|(element, has)| holders.entry(element).or_default().push((1, has)));
        }
        let envelope = SetExpr::constant(holders.keys().copied().collect());
        let (relation, bound) = whole.map_or((Relation::LessEqual, &envelope), |whole| (Relation::Equal, whole));
        for (element, terms) in holders.into_iter().filter(|holders| whole.is_some() || holders.1.len() > 1) {
            let (sum, has) = (self.add(Node::Sum(terms.into(), 0)), self.has(bound, element));
            conditions.push(self.add(Node::Compare(relation, sum, has)));
        }
        conditions.push(self.subset(bound, &envelope)?);
        conditions.extend(self.count(relation, parts, bound)?);
        Ok(self.require(conditions, parts.iter().copied()))
    }

    /// The dictionary order of the lists of the elements in rising order.
    ///
    /// That is the order of lists with a digit for each element: 0 once the set has ended, 1 if it has the element,
    /// and 2 if it only has later ones.
    pub fn precedes(&mut self, a: &SetExpr, b: &SetExpr, strict: bool) -> Result<Expr> {
        let elements: Vec<_> = listed(&envelope_of([a, b]))?.collect();
        let [xs, ys] = [a, b].map(|set| {
            let mut goes_on = self.truth(false);
            let mut digit = |&element: &i64| {
                let has = self.has(set, element);
                goes_on = self.junction(false, [has, goes_on]);
                self.add(Node::Sum([(2, goes_on), (-1, has)].into(), 0))
            };
            let mut digits: Vec<_> = elements.iter().rev().map(&mut digit).collect();
            digits.reverse();
            digits
        });
        let order = self.add(Node::Global(Box::new(Global::Lex { xs, ys, strict })));
        Ok(self.require(vec![order], [a, b]))
    }

    /// Each of `xs` is a position of `sets`, and each set has just the positions of those that point at it.
    pub fn channel(&mut self, xs: &[Expr], sets: &[&SetExpr]) -> Result<Expr> {
        let [items, positions] = [xs.len(), sets.len()].map(|count| IntSet::range(0, count as i64 - 1));
        let positions = Arc::new(positions);
        let mut conditions: Vec<_> = xs.iter().map(|&x| self.add(Node::In(x, positions.clone()))).collect();
        for (position, set) in (0..).zip(sets) {
            for (item, &x) in (0..).zip(xs) {
                let (has, points) = (self.has(set, item), self.equals(x, position));
                conditions.push(self.iff(has, points));
            }
        }
        conditions.push(self.disjoint(sets, Some(&SetExpr::constant(items)))?);
        Ok(self.junction(true, conditions))
    }

    /// The set as an argument of a plugin.
    pub fn argument(&mut self, set: &SetExpr) -> Result<Arg> {
        Ok(Arg::SetVar(self.members(set)?, self.card(set)?))
    }
}
