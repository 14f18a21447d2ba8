//! The integer variables beside the intervals. Most follow from the schedule: an equation gives the value, or
//! formulas bound it on the side that the objective pushes it to.

use tenon_model::{Expr, Model, Node, Relation, Scheduling, StateUse};

use super::{Shop, linear};

/// `(terms + constant) / divisor`, rounded up. It is void if one of the conditions holds.
#[derive(Clone, Debug)]
pub struct Bound {
    pub unless: Vec<Expr>,
    pub terms: Vec<(i64, Expr)>,
    pub constant: i64,
    pub divisor: i64,
}

/// The variable times `sign` is the greatest of `origin` and the bounds.
#[derive(Clone, Debug)]
pub struct Definition {
    pub sign: i64,
    /// The end of the domain. An equation has none, and one bound.
    pub origin: Option<i64>,
    pub bounds: Vec<Bound>,
}

impl Definition {
    pub fn operands(&self) -> impl Iterator<Item = Expr> {
        self.bounds.iter().flat_map(|bound| bound.terms.iter().map(|term| term.1).chain(bound.unless.iter().copied()))
    }
}

/// `terms + constant <= 0`, or `== 0`.
struct Row {
    terms: Vec<(i64, Expr)>,
    constant: i64,
    is_equation: bool,
}

impl Row {
    fn of(model: &Model, condition: Expr) -> Option<Self> {
        let (terms, constant, is_equation) = match model.exprs[condition] {
            Node::Compare(Relation::NotEqual, ..) => return None,
            Node::Compare(relation, a, b) => {
                let (terms, constant) = linear(model, &[(1, a), (-1, b)])?;
                (terms, constant + i64::from(relation == Relation::Less), relation == Relation::Equal)
            }
            Node::Var(_) => (vec![(-1, condition)], 1, false),
            _ => return None,
        };
        Some(Self { terms, constant, is_equation })
    }

    /// Its variables: the position of each among the terms, and its number.
    fn vars<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.terms.iter().enumerate().filter_map(|(place, term)| match model.exprs[term.1] {
            Node::Var(var) => Some((place, var.index())),
            _ => None,
        })
    }

    /// The bound that it sets on one term's variable times `sign`, leaving out the terms at `skipped`.
    fn bound(&self, place: usize, sign: i64, skipped: &[usize], unless: Vec<Expr>) -> Bound {
        let factor = self.terms[place].0 * sign;
        let flip = -factor.signum();
        let others = self.terms.iter().enumerate().filter(|term| term.0 != place && !skipped.contains(&term.0));
        let terms = others.map(|(_, &(factor, term))| (flip * factor, term)).collect();
        Bound { unless, terms, constant: flip * self.constant, divisor: factor.abs() }
    }
}

impl Shop {
    pub(super) fn take_definitions(&mut self, model: &Model) {
        if model.vars.is_empty() {
            return;
        }
        self.pin_operands(model);
        self.take(model, |shop, rule, _| shop.take_equation(model, rule));
        let signs = self.signs(model);
        self.take(model, |shop, rule, node| match node {
            Node::Or(items) if items.len() > 4 => false,
            Node::Or(items) => (0..items.len()).any(|item| {
                let unless = [&items[..item], &items[item + 1..]].concat();
                // A Boolean that is read as a number is more likely a choice than the result of one.
                let is_guard = matches!(model.exprs[items[item]], Node::Var(var) if signs[var.index()] <= 0);
                !is_guard && shop.take_bound(model, items[item], unless, &signs)
            }),
            _ => shop.take_bound(model, rule, Vec::new(), &signs),
        });
    }

    /// Gives each height and delay its least value, and each capacity its greatest.
    fn pin_operands(&mut self, model: &Model) {
        for &rule in &self.rules {
            let Node::Scheduling(constraint) = &model.exprs[rule] else { continue };
            let mut pin = |expr: Expr, is_high: bool| {
                if let Node::Var(var) = model.exprs[expr]
                    && let Some((low, high)) = model.vars[var.index()].bounds()
                {
                    self.pinned[var.index()].get_or_insert(if is_high { high } else { low });
                }
            };
            match &**constraint {
                Scheduling::Cumul { parts, low, high, .. } => {
                    parts.iter().map(|part| part.height).chain(*low).for_each(|expr| pin(expr, false));
                    high.iter().for_each(|&expr| pin(expr, true));
                }
                Scheduling::State { uses, .. } => uses.iter().for_each(|used| {
                    if let StateUse::Equal(state) = used.1 {
                        pin(state, false);
                    }
                }),
                other => other.operands(&mut |expr| pin(expr, false)),
            }
        }
    }

    /// The value of a constant or of a pinned variable.
    pub(super) fn fixed(&self, model: &Model, expr: Expr) -> Option<i64> {
        match model.exprs[expr] {
            Node::Const(value) => Some(value),
            Node::Var(var) => self.pinned[var.index()],
            _ => None,
        }
    }

    fn is_open(&self, var: usize) -> bool {
        self.pinned[var].is_none() && self.definitions[var].as_ref().is_none_or(|known| known.origin.is_some())
    }

    /// Takes an equation that has one variable, or one that is the total of the others.
    fn take_equation(&mut self, model: &Model, rule: Expr) -> bool {
        let Some(row) = Row::of(model, rule).filter(|row| row.is_equation) else { return false };
        let vars: Vec<_> = row.vars(model).filter(|&(_, var)| self.is_open(var)).collect();
        let rising = row.terms.iter().filter(|term| term.0 > 0).count();
        let is_alone = |factor: i64| if factor > 0 { rising == 1 } else { rising + 1 == row.terms.len() };
        let defines = |&&(place, _): &&(usize, usize)| {
            row.terms[place].0.abs() == 1 && (vars.len() == 1 || is_alone(row.terms[place].0))
        };
        let is_difference = matches!(vars[..], [a, b] if row.terms[a.0].0 == -row.terms[b.0].0) && row.terms.len() > 2;
        let Some(&(place, var)) = vars.iter().rev().find(defines).filter(|_| !is_difference) else { return false };
        let bounds = vec![row.bound(place, 1, &[], Vec::new())];
        self.definitions[var] = Some(Definition { sign: 1, origin: None, bounds });
        true
    }

    /// For each variable, 1 if the objective wants it low, -1 if high, and 0 if it does not say.
    fn signs(&self, model: &Model) -> Vec<i64> {
        let (mut signs, mut seen) = (vec![0; model.vars.len()], vec![false; model.exprs.nodes().len()]);
        let mut pending = self.goal.terms.clone();
        pending.extend(self.goal.ceilings.iter().map(|ceiling| (ceiling.0, ceiling.1)));
        while let Some((factor, expr)) = pending.pop() {
            let sign = factor.signum();
            let signed = |&(factor, term): &(i64, Expr)| (sign * factor.signum(), term);
            match &model.exprs[expr] {
                _ if std::mem::replace(&mut seen[expr.index()], true) => {}
                Node::Sum(terms, _) => pending.extend(terms.iter().map(signed)),
                Node::Min(items) | Node::Max(items) => pending.extend(items.iter().map(|&item| (sign, item))),
                Node::Var(var) => {
                    signs[var.index()] = sign;
                    pending.extend(self.definitions[var.index()].iter().flat_map(|d| &d.bounds[0].terms).map(signed));
                }
                _ => {}
            }
        }
        signs
    }

    /// Notes a comparison as a bound on a variable. Returns whether the rule then always holds.
    fn take_bound(&mut self, model: &Model, condition: Expr, unless: Vec<Expr>, signs: &[i64]) -> bool {
        let Some(row) = Row::of(model, condition) else { return false };
        let vars: Vec<_> = row.vars(model).filter(|&(_, var)| self.is_open(var)).collect();
        if row.terms.len() == vars.len() && unless.is_empty() && vars.iter().all(|&(_, var)| signs[var] == 0) {
            return false;
        }
        let sign = |var: usize| if signs[var] < 0 { -1 } else { 1 };
        let mut add = |var: usize, bound: Bound| {
            let (sign, (low, high)) = (sign(var), model.vars[var].bounds().unwrap_or_default());
            let origin = Some(if sign > 0 { low } else { -high });
            self.definitions[var].get_or_insert(Definition { sign, origin, bounds: Vec::new() }).bounds.push(bound);
        };
        if row.is_equation {
            // As in `late - early == end - due`, where each is as low as it can be. The rule is still checked.
            let places: Vec<_> = vars.iter().map(|var| var.0).collect();
            if vars.len() == 1 || matches!(places[..], [a, b] if row.terms[a].0 == -row.terms[b].0) {
                vars.iter().for_each(|&(place, var)| add(var, row.bound(place, sign(var), &places, unless.clone())));
            }
            return false;
        }
        let mut held = vars.iter().filter(|&&(place, var)| row.terms[place].0 * sign(var) < 0);
        let (Some(&(place, var)), None) = (held.next(), held.next()) else { return false };
        add(var, row.bound(place, sign(var), &[], unless));
        true
    }
}
