//! Makes the rows fewer and shorter: duplicates are merged, and columns that only name a sum are replaced by it.

use rustc_hash::FxHashMap;
use tenon_math::gcd;
use tenon_plugin::IntVar;

use super::{Builder, Formulation, Objective};
use crate::column::{Column, Linear, View};
use crate::row::{Role, Row};

/// With more inequalities than this, all wait until they are violated.
const MAX_CORE_INEQUALITIES: usize = 3000;

impl Row {
    /// The terms minus one of the bounds.
    fn sum(&self, side: usize) -> Option<Linear> {
        let terms = self.terms.iter().map(|&(column, factor)| (column, factor.into())).collect();
        Some(Linear { terms, constant: -i128::from(self.bound(side)?), is_spoilt: false })
    }
}

/// The sum with each column replaced by its substitute, if it has one.
fn expanded(sum: &Linear, substitutes: &FxHashMap<u32, Linear>) -> Linear {
    let mut expanded = Linear { terms: Vec::new(), ..*sum };
    for &(column, factor) in &sum.terms {
        match substitutes.get(&column) {
            Some(substitute) => expanded.add_times(factor, substitute),
            None => expanded.add(factor, View::of(column)),
        }
    }
    expanded.merge();
    expanded
}

impl Builder<'_> {
    pub(super) fn simplify(mut self, cost: Option<(IntVar, View)>) -> Formulation {
        self.merge_duplicates();
        let goal = cost.map_or_else(Linear::default, |(_, view)| self.open_up(view));
        let substitutes = self.choose_substitutes(&goal);
        for row in std::mem::take(&mut self.rows) {
            if !row.terms.iter().any(|term| substitutes.contains_key(&term.0)) {
                self.rows.push(row);
                continue;
            }
            let sums = [row.sum(1), row.sum(0).filter(|_| !row.is_equation()).map(|sum| sum.negated())];
            sums.iter().flatten().for_each(|sum| self.push(expanded(sum, &substitutes), row.is_equation(), row.role));
        }
        self.merge_duplicates();
        if self.rows.iter().filter(|row| row.role == Role::Core && !row.is_equation()).count() > MAX_CORE_INEQUALITIES {
            self.rows.iter_mut().filter(|row| !row.is_equation()).for_each(|row| row.role = Role::Lazy);
        }
        let objective = cost.and_then(|(cost, _)| self.objective(cost, &expanded(&goal, &substitutes)));
        let mut is_used = vec![false; self.columns.len()];
        let in_rows = self.rows.iter().flat_map(|row| &row.terms).map(|term| term.0);
        in_rows.chain(self.pinned).for_each(|column| is_used[column as usize] = true);
        for (column, is_used) in is_used.into_iter().enumerate() {
            if !is_used && objective.as_ref().is_none_or(|objective| objective.factors[column] == 0) {
                (self.columns[column], self.bounds[column]) = (Column::Hidden, [0, 0]);
            }
        }
        let Self { columns, bounds, rows, structures, .. } = self;
        Formulation { columns, bounds, rows, objective, structures }
    }

    /// Rows with the same terms become one, with the tightest of their bounds.
    fn merge_duplicates(&mut self) {
        let mut known = FxHashMap::default();
        let firsts: Vec<_> =
            self.rows.iter().enumerate().map(|(at, row)| *known.entry(&row.terms[..]).or_insert(at)).collect();
        let mut is_kept = vec![true; firsts.len()];
        for (at, &first) in firsts.iter().enumerate().filter(|(at, first)| at != *first) {
            let (Row { bounds, role, .. }, kept) = (self.rows[at].clone(), &mut self.rows[first]);
            let both = [kept.bounds[0].max(bounds[0]), kept.bounds[1].min(bounds[1])];
            if both[0] <= both[1] {
                (kept.bounds, kept.role, is_kept[at]) = (both, kept.role.min(role), false);
                kept.measure(&self.bounds);
            }
        }
        let mut flags = is_kept.into_iter();
        self.rows.retain(|_| flags.next() == Some(true));
    }

    /// The cost as the longest sum that an equation makes it. That equation goes, unless other rows need the cost.
    fn open_up(&mut self, cost: View) -> Linear {
        let mut goal = Linear::of([(1, cost)]);
        let factor =
            |row: &Row| row.terms.iter().find(|term| cost.sign != 0 && term.0 == cost.column).map(|term| term.1);
        let users: Vec<_> = self.rows.iter().enumerate().filter_map(|(at, row)| Some((at, factor(row)?))).collect();
        let equations = users.iter().filter(|&&(at, factor)| factor.abs() == 1 && self.rows[at].is_equation());
        if let Some(&(at, factor)) = equations.max_by_key(|user| self.rows[user.0].terms.len()) {
            goal.add_times((-factor * i64::from(cost.sign)).into(), &self.rows[at].sum(0).unwrap_or_default());
            goal.merge();
            let is_named = |(column, sum): &(u32, Linear)| {
                *column == cost.column || sum.terms.iter().any(|term| term.0 == cost.column)
            };
            if users.len() == 1 && !self.pinned.contains(&cost.column) && !self.definitions.iter().any(is_named) {
                self.rows.swap_remove(at);
            }
        }
        goal
    }

    /// The definitions that add few terms by replacing their columns. The others become equations.
    fn choose_substitutes(&mut self, goal: &Linear) -> FxHashMap<u32, Linear> {
        let (mut uses, mut stays) = (vec![0; self.columns.len()], vec![false; self.columns.len()]);
        let in_sums = self.definitions.iter().map(|definition| &definition.1).chain([goal]).flat_map(|sum| &sum.terms);
        let in_rows = self.rows.iter().flat_map(|row| &row.terms).map(|term| term.0);
        in_sums.map(|term| term.0).chain(in_rows).for_each(|column| uses[column as usize] += 1);
        self.pinned.iter().for_each(|&column| stays[column as usize] = true);
        let mut substitutes = FxHashMap::default();
        for (column, sum) in std::mem::take(&mut self.definitions) {
            let (sum, uses) = (expanded(&sum, &substitutes), uses[column as usize]);
            let is_cheap = uses <= 2 || uses * sum.terms.len() <= 2 * (uses + sum.terms.len());
            let is_circular = sum.terms.iter().any(|term| term.0 == column);
            if is_cheap
                && !is_circular
                && !sum.is_spoilt
                && !stays[column as usize]
                && !substitutes.contains_key(&column)
            {
                sum.terms.iter().for_each(|term| stays[term.0 as usize] = true);
                substitutes.insert(column, sum);
            } else {
                self.push(sum.plus(-1, View::of(column)), true, Role::Core);
            }
        }
        substitutes
    }

    fn objective(&self, cost: IntVar, goal: &Linear) -> Option<Objective> {
        let unit = goal.terms.iter().fold(0, |unit, term| gcd(unit, term.1));
        let mut factors = vec![0; self.columns.len()];
        for &(column, factor) in &goal.terms {
            factors[column as usize] = i64::try_from(factor / unit).ok().filter(|&factor| factor > i64::MIN)?;
        }
        let fits = !goal.is_spoilt && (1..1 << 62).contains(&unit) && goal.constant.abs() < 1 << 100;
        fits.then_some(Objective { cost, factors, unit, constant: goal.constant })
    }
}
