//! The sums and differences that are in force, taken together.
//!
//! A total of waiting times cannot be as low as is asked, wherever in time the tasks are. But no bound moves while
//! all of them are wide, so only adding up the inequalities shows it.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Relation;

use super::simplex::{self, Answer, Fact, Inequality};

/// The work that one solve may take. A model that needs more does without.
const BUDGET: usize = 20_000_000;

pub enum Relaxed {
    /// A value for each of the engine's variables, within its bounds.
    Point(Vec<i64>),
    /// A clause that every solution satisfies, and whose atoms are all false.
    Clause(Vec<Atom>),
}

/// Solves the relaxation, starting from a point, or from 0 where that has no values. `None` if it is
/// too large.
pub fn relax<const LEARN: bool>(engine: &mut Engine<LEARN>, near: &[i64]) -> Option<Relaxed> {
    let vars = (0..engine.var_count()).map(|number| engine.var(number));
    let bounds: Vec<_> = vars.map(|x| (engine.min(x), engine.max(x))).collect();
    let begin = |(at, &(low, high)): (usize, &(i64, i64))| near.get(at).copied().unwrap_or(0).clamp(low, high);
    let start: Vec<_> = bounds.iter().enumerate().map(begin).collect();
    let (mut inequalities, mut reasons) = (Vec::new(), Vec::new());
    for mut slope in engine.linear_slopes() {
        let (terms, limit) = match slope.relation {
            Relation::AtMost(terms, limit) => (terms, limit),
            Relation::AfterOne(to, among) if let [from] = among[..] => (vec![(1, from), (1, -to)], 0),
            Relation::AfterOne(..) => continue,
        };
        slope.premises.extend(terms.iter().map(|term| engine.presence(term.1).atom()));
        if slope.premises.iter().all(|&atom| engine.is_true(atom)) {
            let limit = limit - terms.iter().map(|&(factor, x)| factor * i128::from(x.offset())).sum::<i128>();
            let term = |&(factor, x): &(i128, IntVar)| {
                (if x.side() & 1 == 0 { factor } else { -factor }, x.side() as usize >> 1)
            };
            inequalities.push(Inequality { terms: terms.iter().map(term).collect(), limit });
            reasons.push(slope.premises);
        }
    }
    let mut budget = BUDGET;
    let answer = solve_near(&bounds, &inequalities, &start, &mut budget);
    engine.effort += (2 * inequalities.len() + (BUDGET - budget) / 4) as u64;
    let facts = match answer? {
        Answer::Point(point) => return Some(Relaxed::Point(point)),
        Answer::Clash(facts) => facts,
    };
    let atoms = |fact| match fact {
        Fact::Lower(at) => vec![engine.var(at as u32).at_least(bounds[at].0)],
        Fact::Upper(at) => vec![engine.var(at as u32).at_most(bounds[at].1)],
        Fact::Inequality(index) => std::mem::take(&mut reasons[index]),
    };
    Some(Relaxed::Clause(facts.into_iter().flat_map(atoms).map(|atom| !atom).collect()))
}

/// The simplex method may end at any corner, such as the end of time. So it is tried again in ever larger boxes
/// around the start.
fn solve_near(bounds: &[(i64, i64)], inequalities: &[Inequality], start: &[i64], budget: &mut usize) -> Option<Answer> {
    let answer = simplex::solve(bounds, inequalities, start, budget)?;
    let Answer::Point(point) = &answer else { return Some(answer) };
    let distance = point.iter().zip(start).map(|(a, b)| (a - b).abs()).max().unwrap_or(0);
    for reach in (1..20).map(|step| 1i64 << (3 * step)).take_while(|&reach| reach < distance) {
        let cut = |(&(low, high), &middle): (&(i64, i64), &i64)| (low.max(middle - reach), high.min(middle + reach));
        let narrowed: Vec<_> = bounds.iter().zip(start).map(cut).collect();
        if let nearer @ Answer::Point(_) = simplex::solve(&narrowed, inequalities, start, budget)? {
            return Some(nearer);
        }
    }
    Some(answer)
}
