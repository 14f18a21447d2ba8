//! Zero-half cuts: sums of rows whose factors are even and whose limit is odd, found by Gaussian elimination modulo 2
//! (Koster, Zymolka and Kutschka, 2009).

use rustc_hash::FxHashMap;

use super::Cuts;
use super::combination::Combination;
use crate::program::FRACTIONAL;

/// The most rows that are combined, and the most cuts of a round.
const MAX_ROWS: usize = 1024;
const MAX_CUTS: usize = 40;

/// What the slacks and the odd columns may add up to. At 1 the cut would not be violated.
const MAX_LOSS: f64 = 0.9;

/// A sum of rows modulo 2. Its bits are first the columns that are away from their bounds, and then the rows.
#[derive(Clone)]
struct Parity {
    bits: Vec<u64>,
    is_odd: bool,
    slack: f64,
}

impl Parity {
    fn has(&self, bit: usize) -> bool {
        self.bits[bit / 64] >> (bit % 64) & 1 == 1
    }

    fn ones(&self) -> impl Iterator<Item = usize> {
        self.bits.iter().enumerate().flat_map(|(at, &word)| {
            let rest = std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)));
            rest.take_while(|&word| word != 0).map(move |word| 64 * at + word.trailing_zeros() as usize)
        })
    }
}

pub fn separate(combination: &mut Combination, cuts: &mut Cuts) {
    let program = combination.program;
    let row = |position: u32| &program.pool.rows[position as usize];
    let nearest = |column: u32| {
        let ([lower, upper], value) = (program.root[column as usize], program.values[column as usize]);
        if value - lower as f64 > upper as f64 - value {
            (upper, upper as f64 - value)
        } else {
            (lower, value - lower as f64)
        }
    };
    let mut columns: Vec<_> =
        program.lp.basic_columns().map(|column| (column as u32, nearest(column as u32).1)).collect();
    columns.retain(|column| column.1 > FRACTIONAL);
    columns.sort_by(|a, b| b.1.total_cmp(&a.1));
    let places: FxHashMap<_, _> = columns.iter().enumerate().map(|(place, column)| (column.0, place)).collect();
    let is_of_use = |position: u32| {
        let terms = &row(position).terms;
        terms.iter().all(|term| term.1.abs() < 100)
            && terms.iter().any(|term| term.1 & 1 == 1 && places.contains_key(&term.0))
    };
    let mut rows = program.pool.active.clone();
    rows.retain(|&position| combination.slack(position).1 < MAX_LOSS && is_of_use(position));
    rows.sort_by_key(|&position| row(position).terms.len());
    rows.truncate(MAX_ROWS);
    let mut sums = Vec::new();
    for (at, &position) in rows.iter().enumerate() {
        let (side, slack) = combination.slack(position);
        let bits = vec![0; (columns.len() + rows.len()).div_ceil(64)];
        let mut sum = Parity { bits, is_odd: row(position).bounds[side] & 1 == 1, slack: slack.max(0.0) };
        let odd = row(position).terms.iter().filter(|term| term.1 & 1 == 1);
        odd.clone().for_each(|term| sum.is_odd ^= nearest(term.0).0 & 1 == 1);
        let bits = odd.filter_map(|term| places.get(&term.0).copied()).chain([columns.len() + at]);
        bits.for_each(|bit| sum.bits[bit / 64] |= 1 << (bit % 64));
        cuts.work += 25 * row(position).terms.len();
        sums.push(sum);
    }
    for (place, &(_, distance)) in columns.iter().enumerate() {
        let holders = (0..sums.len()).filter(|&at| sums[at].has(place));
        let Some(pivot) = holders.min_by(|&a, &b| sums[a].slack.total_cmp(&sums[b].slack)) else { continue };
        let own = sums[pivot].clone();
        for (_, sum) in sums.iter_mut().enumerate().filter(|(at, sum)| *at != pivot && sum.has(place)) {
            sum.bits.iter_mut().zip(&own.bits).for_each(|(word, other)| *word ^= other);
            (sum.is_odd, sum.slack) = (sum.is_odd ^ own.is_odd, sum.slack + own.slack);
            cuts.work += own.bits.len();
        }
        // The pivot keeps the column, and pays for it.
        sums[pivot].bits[place / 64] ^= 1 << (place % 64);
        sums[pivot].slack += distance;
        sums.retain(|sum| sum.slack < MAX_LOSS);
        cuts.work += 6 * sums.len();
    }
    sums.retain(|sum| sum.is_odd);
    sums.sort_by_cached_key(|sum| sum.ones().count() + (20.0 * sum.slack) as usize);
    for sum in sums.iter().take(MAX_CUTS) {
        combination.clear();
        let added = sum.ones().filter_map(|bit| rows.get(bit.checked_sub(columns.len())?)).try_for_each(|&position| {
            let (side, _) = combination.slack(position);
            cuts.work += 10 * row(position).terms.len();
            combination.add(position, if side == 1 { 1 } else { -1 })
        });
        if added.is_some() {
            let cut = combination.knapsack(1).rounded(2);
            combination.offer(&cut, cuts, 300 + program.live.len() / 4);
        }
    }
}
