//! Cuts from one inequality over whole numbers that are not negative: mixed-integer rounding (Marchand and Wolsey, 2001)
//! and lifted covers (Letchford and Souli, 2019).

use tenon_math::gcd;

/// A term whose value is above this is away from its bound.
const AWAY: f64 = 1e-6;

/// The most divisors that are tried.
const MAX_DIVISORS: usize = 6;

/// The most that a factor of 1 is scaled to by rounding.
const MAX_SCALE: i128 = 1 << 30;

/// What a term stands for.
#[derive(Clone, Copy)]
pub enum Origin {
    /// A column's distance from one of its bounds.
    Column { column: u32, is_upper: bool },
    /// The distance of a row in the pool from its lower bound, for side 0, or its upper.
    Slack { position: u32, side: usize },
}

#[derive(Clone, Copy)]
pub struct Term {
    pub factor: i128,
    /// Its value at the point, and its highest value. Only a column has that.
    pub value: f64,
    pub range: Option<i64>,
    /// The norm of what it stands for.
    pub norm: f64,
    pub origin: Origin,
}

/// The terms add up to at most the limit.
#[derive(Clone, Default)]
pub struct Knapsack {
    pub terms: Vec<Term>,
    pub limit: i128,
}

impl Knapsack {
    /// Measures a column from its other bound.
    pub fn complement(&mut self, at: usize) {
        if let Term { factor, value, range: Some(range), origin: Origin::Column { is_upper, .. }, .. } =
            &mut self.terms[at]
        {
            self.limit -= *factor * i128::from(*range);
            (*factor, *value, *is_upper) = (-*factor, *range as f64 - *value, !*is_upper);
        }
    }

    /// Leaves out the terms that `is_gone` names, each at its lowest. Fails if one has no lowest value.
    pub fn relax(&mut self, is_gone: impl Fn(&Term) -> bool) -> Option<()> {
        for term in self.terms.extract_if(.., |term| is_gone(term)).filter(|term| term.factor < 0) {
            self.limit -= term.factor * i128::from(term.range?);
        }
        Some(())
    }

    /// About the distance by which rounding with a divisor would cut off the point.
    fn promise(terms: &[[f64; 3]], limit: f64, divisor: f64) -> f64 {
        let (limit, inverse) = (limit / divisor, divisor.recip());
        let fraction = limit - floor(limit);
        if !(0.005..0.995).contains(&fraction) || limit.abs() > 1e9 {
            return 0.0;
        }
        let (mut excess, mut norm, stretch) = (-floor(limit), 1e-12, (1.0 - fraction).recip());
        for &[factor, value, own] in terms {
            let whole = floor(factor * inverse);
            let rounded = whole + (factor * inverse - whole - fraction).max(0.0) * stretch;
            (excess, norm) = (excess + rounded * value, norm + (rounded * own).powi(2));
        }
        excess / norm.sqrt()
    }

    /// The best rounding that is found by trying the factors of the terms that are away from their bounds as divisors,
    /// then parts of the best, and then the terms' other bounds.
    pub fn best_rounding(mut self, work: &mut usize) -> Option<Self> {
        let mut away: Vec<_> =
            (0..self.terms.len()).filter(|&at| self.terms[at].value > AWAY && self.terms[at].range.is_some()).collect();
        let share = |at: usize| self.terms[at].value / self.terms[at].range.unwrap_or(1) as f64;
        away.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        let mut divisors = Vec::new();
        for divisor in away.iter().map(|&at| self.terms[at].factor.abs()) {
            if divisor > 1 && divisors.len() < MAX_DIVISORS && !divisors.contains(&divisor) {
                divisors.push(divisor);
            }
        }
        *work += 10 * self.terms.len();
        divisors.first()?;
        let mut terms: Vec<_> = self.terms.iter().map(|term| [term.factor as f64, term.value, term.norm]).collect();
        let mut promise = |terms: &[[f64; 3]], limit: i128, divisor: i128| {
            *work += 5 * terms.len();
            (Self::promise(terms, limit as f64, divisor as f64), divisor)
        };
        let best = |a: (f64, i128), b: (f64, i128)| if b.0 > a.0 { b } else { a };
        let first = divisors.iter().map(|&divisor| promise(&terms, self.limit, divisor)).fold((AWAY, 0), best);
        (first.1 > 0).then_some(())?;
        let parts = [2, 4, 8].map(|part| first.1 / part).into_iter().filter(|&divisor| divisor > 1);
        let (mut most, divisor) = parts.map(|divisor| promise(&terms, self.limit, divisor)).fold(first, best);
        for &at in away.iter().take(MAX_DIVISORS) {
            let before = terms[at];
            self.complement(at);
            terms[at] = [self.terms[at].factor as f64, self.terms[at].value, 1.0];
            let (now, _) = promise(&terms, self.limit, divisor);
            if now > most {
                most = now;
            } else {
                self.complement(at);
                terms[at] = before;
            }
        }
        Some(self.rounded(divisor))
    }

    /// The mixed-integer rounding of the inequality over a positive divisor, scaled and rounded down to whole factors.
    pub fn rounded(mut self, mut divisor: i128) -> Self {
        let common = self.terms.iter().fold(divisor, |common, term| gcd(common, term.factor));
        self.terms.iter_mut().for_each(|term| term.factor /= common);
        (self.limit, divisor) = (self.limit.div_euclid(common), divisor / common);
        let remainder = self.limit.rem_euclid(divisor);
        let scale = (divisor - remainder).min(MAX_SCALE);
        for term in &mut self.terms {
            let whole = term.factor.div_euclid(divisor);
            let beyond = term.factor - whole * divisor - remainder;
            term.factor = scale * whole + if beyond > 0 { scale * beyond / (divisor - remainder) } else { 0 };
        }
        self.limit = scale * self.limit.div_euclid(divisor);
        self
    }

    /// Not all terms of a cover, which together pass the limit, are 1. The other terms count as so many of them.
    pub fn lifted_cover(mut self) -> Option<Self> {
        self.relax(|term| term.range != Some(1))?;
        for at in 0..self.terms.len() {
            if self.terms[at].factor < 0 {
                self.complement(at);
            }
        }
        let (terms, limit) = (&self.terms, self.limit);
        let mut cover: Vec<_> = (0..terms.len()).filter(|&at| terms[at].value > AWAY).collect();
        let price = |at: usize| (1.0 + AWAY - terms[at].value) / terms[at].factor as f64;
        cover.sort_by(|&a, &b| price(a).total_cmp(&price(b)));
        let mut total = 0;
        let last = cover.iter().position(|&at| {
            total += terms[at].factor;
            total > limit
        });
        cover.truncate(last.filter(|_| limit > 0 && limit < 1 << 62)? + 1);
        cover.sort_by(|&a, &b| terms[a].value.total_cmp(&terms[b].value).then(terms[a].factor.cmp(&terms[b].factor)));
        cover.retain(|&at| {
            let is_needed = total - terms[at].factor <= limit;
            total -= if is_needed { 0 } else { terms[at].factor };
            is_needed
        });
        cover.sort_by_key(|&at| -terms[at].factor);
        // The largest are capped at `level / count`, so that the cover weighs exactly the limit.
        let (mut level, mut count) = (limit - total, 0);
        while count == 0 || cover.get(count).is_some_and(|&next| level < terms[next].factor * count as i128) {
            (level, count) = (level + terms[cover[count]].factor, count + 1);
        }
        let capped = cover.iter().map(|&at| (terms[at].factor * count as i128).min(level));
        let sums: Vec<_> = capped.scan(0, |sum, weight| Some(*sum + weight).inspect(|&next| *sum = next)).collect();
        for term in &mut self.terms {
            let below = sums.partition_point(|&sum| sum < term.factor * count as i128);
            term.factor = below as i128;
        }
        cover.iter().for_each(|&at| self.terms[at].factor = self.terms[at].factor.max(1));
        self.limit = cover.len() as i128 - 1;
        (self.terms.iter().map(|term| term.factor as f64 * term.value).sum::<f64>() > self.limit as f64 + 1e-3)
            .then_some(self)
    }
}

/// Without a call into the C library. The magnitude is below 2^63, or the result does not matter.
#[inline]
fn floor(x: f64) -> f64 {
    let truncated = x as i64 as f64;
    if truncated > x { truncated - 1.0 } else { truncated }
}

#[test]
fn no_cut_loses_a_point() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut covers, mut roundings) = (0, 0);
    for _ in 0..4000 {
        let size = [9, 1000, 1 << 40, 1 << 80][rng.usize(..4)];
        let ranges: Vec<_> = (0..rng.usize(1..7)).map(|_| [1, 1, 1, 3][rng.usize(..4)]).collect();
        let term = |(column, &range): (u32, &i64)| Term {
            factor: rng.i128(1..=size) * if rng.u8(..4) == 0 { -1 } else { 1 },
            value: (1.5 * rng.f64()).min(1.0) * range as f64,
            range: Some(range),
            norm: 1.0,
            origin: Origin::Column { column, is_upper: false },
        };
        let terms: Vec<_> = (0..).zip(&ranges).map(term).collect();
        let limit = terms.iter().map(|term| term.factor as f64 * term.value).sum::<f64>().ceil() as i128;
        let knapsack = Knapsack { terms, limit };
        let (cover, rounding) = (knapsack.clone().lifted_cover(), knapsack.clone().best_rounding(&mut 0));
        (covers, roundings) = (covers + cover.iter().count(), roundings + rounding.iter().count());
        for code in 0..ranges.iter().map(|range| range + 1).product::<i64>() {
            let point = Vec::from_iter(
                ranges
                    .iter()
                    .scan(code, |code, range| Some(std::mem::replace(code, *code / (range + 1)) % (range + 1))),
            );
            let value = |term: &Term| match term.origin {
                Origin::Column { column, is_upper: true } => ranges[column as usize] - point[column as usize],
                Origin::Column { column, .. } => point[column as usize],
                Origin::Slack { .. } => unreachable!(),
            };
            let holds = |k: &Knapsack| {
                k.terms.iter().map(|term| term.factor * i128::from(value(term))).sum::<i128>() <= k.limit
            };
            assert!(!holds(&knapsack) || cover.iter().chain(&rounding).all(holds));
        }
    }
    assert!(covers > 200 && roundings > 500, "{covers} covers and {roundings} roundings");
}
