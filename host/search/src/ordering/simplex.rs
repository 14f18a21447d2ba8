//! Whether linear inequalities have a solution in real numbers, in exact arithmetic.
//!
//! This is the simplex method of Dutertre and de Moura (2006), with Bland's rule. Times reach 2^53, where floating
//! point cannot tell one from the next. Variables outside the basis always have whole values, so a row needs only
//! one denominator. Most inequalities never bind, and each gets its row when it is first violated.

use std::collections::BTreeMap;

/// The terms, each a factor and a position, add up to at most the limit.
pub struct Inequality {
    pub terms: Vec<(i128, usize)>,
    pub limit: i128,
}

/// One of the facts of a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fact {
    Lower(usize),
    Upper(usize),
    Inequality(usize),
}

#[derive(Debug)]
pub enum Answer {
    /// A point within the bounds. It is a solution, or one with fractions that was rounded down.
    Point(Vec<i64>),
    /// Facts that have no solution.
    Clash(Vec<Fact>),
}

/// A variable of the basis: the sum of the terms over the divisor, which is positive.
#[derive(Clone)]
struct Row {
    divisor: i128,
    terms: BTreeMap<usize, i128>,
}

/// The variables are those of the problem, and then the sum of each inequality.
struct Tableau<'a> {
    bounds: &'a [(i64, i64)],
    inequalities: &'a [Inequality],
    rows: BTreeMap<usize, Row>,
    /// Those of the variables outside the basis.
    values: Vec<i128>,
    budget: &'a mut usize,
}

/// Searches from `start`, which is within the bounds. `None` if the budget, in visits of a term, or 128 bits run out.
pub fn solve(bounds: &[(i64, i64)], inequalities: &[Inequality], start: &[i64], budget: &mut usize) -> Option<Answer> {
    let mut values: Vec<i128> = start.iter().map(|&value| value.into()).collect();
    values.resize(bounds.len() + inequalities.len(), 0);
    let mut tableau = Tableau { bounds, inequalities, rows: BTreeMap::new(), values, budget };
    let mut waiting: Vec<_> = (0..inequalities.len()).collect();
    loop {
        while let Some((variable, sign)) = tableau.first_violated()? {
            if let Some(facts) = tableau.mend(variable, sign)? {
                return Some(Answer::Clash(facts));
            }
        }
        let point = (0..bounds.len()).map(|variable| tableau.floor(variable)).collect::<Option<Vec<_>>>()?;
        let count = waiting.len();
        for index in std::mem::take(&mut waiting) {
            let Inequality { terms, limit } = &inequalities[index];
            if total(terms.iter().map(|&(factor, variable)| (factor, point[variable])))? > *limit {
                tableau.add_row(index)?;
            } else {
                waiting.push(index);
            }
        }
        tableau.spend(count)?;
        if waiting.len() == count {
            return Some(Answer::Point(point.into_iter().map(|value| value as i64).collect()));
        }
    }
}

fn total(mut terms: impl Iterator<Item = (i128, i128)>) -> Option<i128> {
    terms.try_fold(0i128, |sum, (factor, value)| sum.checked_add(factor.checked_mul(value)?))
}

impl Row {
    /// Puts `other` in the place of `variable`.
    fn substitute(&mut self, variable: usize, other: &Row) -> Option<()> {
        let Some(factor) = self.terms.remove(&variable) else { return Some(()) };
        for own in self.terms.values_mut().chain([&mut self.divisor]) {
            *own = own.checked_mul(other.divisor)?;
        }
        for (&variable, &theirs) in &other.terms {
            let own = self.terms.entry(variable).or_default();
            *own = own.checked_add(factor.checked_mul(theirs)?)?;
        }
        self.terms.retain(|_, factor| *factor != 0);
        let common = self.terms.values().try_fold(self.divisor, |mut common, &factor| {
            let mut rest = factor.checked_abs()?;
            while rest != 0 && common != 1 {
                (common, rest) = (rest, common % rest);
            }
            Some(common)
        })?;
        self.terms.values_mut().chain([&mut self.divisor]).for_each(|own| *own /= common);
        Some(())
    }
}

impl Tableau<'_> {
    fn spend(&mut self, work: usize) -> Option<()> {
        *self.budget = self.budget.saturating_sub(work);
        (*self.budget > 0).then_some(())
    }

    /// The upper bound of a variable if `sign` is positive, and else the lower one, with the fact that gives it.
    fn bound(&self, variable: usize, sign: i128) -> Option<(i128, Fact)> {
        match (self.bounds.get(variable), variable.wrapping_sub(self.bounds.len())) {
            (Some(&(_, high)), _) if sign > 0 => Some((high.into(), Fact::Upper(variable))),
            (Some(&(low, _)), _) => Some((low.into(), Fact::Lower(variable))),
            (None, index) => (sign > 0).then(|| (self.inequalities[index].limit, Fact::Inequality(index))),
        }
    }

    fn numerator(&self, row: &Row) -> Option<i128> {
        total(row.terms.iter().map(|(&variable, &factor)| (factor, self.values[variable])))
    }

    fn floor(&self, variable: usize) -> Option<i128> {
        self.rows
            .get(&variable)
            .map_or(Some(self.values[variable]), |row| Some(self.numerator(row)?.div_euclid(row.divisor)))
    }

    fn add_row(&mut self, index: usize) -> Option<()> {
        let mut row = Row { divisor: 1, terms: BTreeMap::new() };
        let terms = &self.inequalities[index].terms;
        terms.iter().for_each(|&(factor, variable)| *row.terms.entry(variable).or_default() += factor);
        row.terms.retain(|_, factor| *factor != 0);
        for &(_, variable) in terms {
            if let Some(other) = self.rows.get(&variable) {
                row.substitute(variable, other)?;
                self.spend(row.terms.len())?;
            }
        }
        self.rows.insert(self.bounds.len() + index, row);
        Some(())
    }

    /// The first variable of the basis that is beyond a bound, and the sign of its excess.
    fn first_violated(&mut self) -> Option<Option<(usize, i128)>> {
        self.spend(self.rows.values().map(|row| row.terms.len()).sum())?;
        for (&variable, row) in &self.rows {
            let numerator = self.numerator(row)?;
            for sign in [1, -1] {
                if let Some((bound, _)) = self.bound(variable, sign)
                    && numerator.checked_sub(bound.checked_mul(row.divisor)?)?.signum() == sign
                {
                    return Some(Some((variable, sign)));
                }
            }
        }
        Some(None)
    }

    /// Takes a variable out of the basis, to the bound that it has passed, or gives the facts that prevent it.
    fn mend(&mut self, variable: usize, sign: i128) -> Option<Option<Vec<Fact>>> {
        let Row { divisor, mut terms } = self.rows.remove(&variable)?;
        let (target, fact) = self.bound(variable, sign)?;
        let stop = |(&other, &factor): (&usize, &i128)| {
            self.bound(other, -sign * factor.signum())
                .filter(|bound| bound.0 == self.values[other])
                .map(|bound| bound.1)
        };
        let Some((&entering, &factor)) = terms.iter().find(|&term| stop(term).is_none()) else {
            return Some(Some(terms.iter().filter_map(stop).chain([fact]).collect()));
        };
        terms.remove(&entering);
        terms.insert(variable, -divisor);
        for own in terms.values_mut() {
            *own = own.checked_mul(-factor.signum())?;
        }
        let (solved, mut work) = (Row { divisor: factor.checked_abs()?, terms }, 0);
        for row in self.rows.values_mut().filter(|row| row.terms.contains_key(&entering)) {
            row.substitute(entering, &solved)?;
            work += row.terms.len();
        }
        self.values[variable] = target;
        self.rows.insert(entering, solved);
        self.spend(work).map(|()| None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clash_has_no_solution_and_a_point_solves_differences() {
        let (mut rng, mut answers) = (fastrand::Rng::with_seed(1), [0; 2]);
        for case in 0..600 {
            let bounds: Vec<_> = (0..3).map(|_| (rng.i64(-3..=0), rng.i64(0..=3))).collect();
            let mut inequality = |_| {
                let factors = if case % 2 == 0 { vec![1, -1] } else { (0..3).map(|_| rng.i128(-3..=3)).collect() };
                let terms = factors.into_iter().map(|factor| (factor, rng.usize(..3))).collect();
                Inequality { terms, limit: rng.i128(-3..=3) }
            };
            let inequalities: Vec<_> = (0..4).map(&mut inequality).collect();
            let holds = |fact: &Fact, point: &[i64]| match *fact {
                Fact::Lower(at) => point[at] >= bounds[at].0,
                Fact::Upper(at) => point[at] <= bounds[at].1,
                Fact::Inequality(index) => {
                    let Inequality { terms, limit } = &inequalities[index];
                    terms.iter().map(|&(factor, at)| factor * i128::from(point[at])).sum::<i128>() <= *limit
                }
            };
            match solve(&bounds, &inequalities, &[0; 3], &mut 100_000).unwrap() {
                Answer::Clash(facts) => {
                    let mut points = (0..11 * 11 * 11).map(|code| [1, 11, 121].map(|unit| code / unit % 11 - 5));
                    assert!(!points.any(|point| facts.iter().all(|fact| holds(fact, &point))), "case {case}");
                    answers[0] += 1;
                }
                Answer::Point(point) => {
                    let exact = (0..4).map(Fact::Inequality).filter(|_| case % 2 == 0);
                    let mut facts = (0..3).flat_map(|at| [Fact::Lower(at), Fact::Upper(at)]).chain(exact);
                    assert!(facts.all(|fact| holds(&fact, &point)), "case {case}");
                    answers[1] += 1;
                }
            }
        }
        assert!(answers.iter().all(|&count| count > 100), "{answers:?}");
    }
}
