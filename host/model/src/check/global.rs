//! The definitions of the global constraints.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Expr, Global};

/// Whether `global` holds; `None` if an operand is undefined or a position is out of range.
pub fn holds(global: &Global, all: &impl Fn(&[Expr]) -> Option<Vec<i128>>) -> Option<bool> {
    Some(match global {
        Global::AllDifferent { xs, except_zero, .. } => {
            distinct(all(xs)?.into_iter().filter(|&x| x != 0 || !except_zero))
        }
        Global::Distribute { xs, values, counts } => {
            let mut occurrences = BTreeMap::<i128, i128>::new();
            all(xs)?.into_iter().for_each(|x| *occurrences.entry(x).or_default() += 1);
            values.iter().map(|&value| occurrences.get(&value.into()).copied().unwrap_or(0)).eq(all(counts)?)
        }
        Global::Table { xs, rows } => all(xs).map(|xs| is_row(rows, &xs))?,
        Global::Forbidden { xs, rows } => all(xs).map(|xs| !is_row(rows, &xs))?,
        Global::Inverse { xs, ys } => {
            let (xs, ys) = (positions(all(xs)?, ys.len())?, positions(all(ys)?, xs.len())?);
            xs.iter().enumerate().all(|(i, &x)| ys[x] == i) && ys.iter().enumerate().all(|(j, &y)| xs[y] == j)
        }
        Global::Circuit { next } => {
            let next = positions(all(next)?, next.len())?;
            distinct(next.iter()) && (next.is_empty() || cycle_length(&next, 0) == next.len())
        }
        Global::Subcircuit { next } => {
            let next = positions(all(next)?, next.len())?;
            let moved: Vec<_> = (0..next.len()).filter(|&i| next[i] != i).collect();
            distinct(next.iter()) && moved.first().is_none_or(|&first| cycle_length(&next, first) == moved.len())
        }
        Global::AllMinDistance { xs, distance } => {
            let mut xs = all(xs)?;
            xs.sort_unstable();
            xs.windows(2).all(|pair| pair[1] - pair[0] >= (*distance).into())
        }
        Global::PathLength { next, lengths, transit } => {
            let (next, lengths) = (positions(all(next)?, lengths.len())?, all(lengths)?);
            // With distinct successors, the routes that reach an end are those from the nodes that nothing precedes.
            let entered: BTreeSet<_> = next.iter().copied().collect();
            let route = |first| std::iter::successors(Some(first), |&i| next.get(i).copied()).count();
            let all_end =
                || (0..lengths.len()).filter(|i| !entered.contains(i)).map(route).sum::<usize>() == lengths.len();
            let long_enough = |(i, &j): (usize, &usize)| lengths[i] + i128::from(transit.row(i)[j]) <= lengths[j];
            entered.len() == next.len() && all_end() && next.iter().enumerate().all(long_enough)
        }
        Global::Sequence { xs, values, window, low, high } => {
            let mut totals = vec![0];
            for x in all(xs)? {
                totals.push(totals[totals.len() - 1] + i64::from(x.try_into().is_ok_and(|x| values.contains(x))));
            }
            totals.windows(window + 1).all(|totals| (*low..=*high).contains(&(totals[*window] - totals[0])))
        }
        Global::Regular { xs, transitions, start, accepting } => {
            let step = |states: BTreeSet<i64>, x: i128| {
                let taken = transitions.iter().filter(|row| states.contains(&row[0]) && i128::from(row[1]) == x);
                taken.map(|row| row[2]).collect()
            };
            all(xs)?.into_iter().fold(BTreeSet::from([*start]), step).into_iter().any(|state| accepting.contains(state))
        }
        Global::Lex { xs, ys, strict } => {
            let order = all(xs)?.cmp(&all(ys)?);
            if *strict { order.is_lt() } else { order.is_le() }
        }
        Global::Pack { bin_of, weights, loads } => {
            let mut sums = vec![0; loads.len()];
            for (bin, &weight) in positions(all(bin_of)?, loads.len())?.into_iter().zip(weights) {
                sums[bin] += i128::from(weight);
            }
            sums == all(loads)?
        }
        Global::ValuePrecedence { values, xs } => {
            let firsts: BTreeMap<_, _> = all(xs)?.into_iter().enumerate().rev().map(|(i, x)| (x, i)).collect();
            let first = |value: i64| firsts.get(&value.into()).copied();
            values.windows(2).all(|pair| first(pair[1]).is_none_or(|later| first(pair[0]).is_some_and(|i| i < later)))
        }
        Global::NoOverlap2d { xs, ys, widths, heights } => {
            let (xs, ys, widths, heights) = (all(xs)?, all(ys)?, all(widths)?, all(heights)?);
            let before = |a: usize, b: usize| xs[a] + widths[a] <= xs[b] || ys[a] + heights[a] <= ys[b];
            // Along the longer axis, a rectangle only needs comparing with those that start before it ends.
            let spread = |starts: &[i128]| starts.iter().max().zip(starts.iter().min()).map(|(high, low)| high - low);
            let (starts, sizes) = if spread(&xs) > spread(&ys) { (&xs, &widths) } else { (&ys, &heights) };
            let mut order: Vec<_> = (0..xs.len()).collect();
            order.sort_by_key(|&a| starts[a]);
            order.iter().enumerate().all(|(place, &a)| {
                let mut near = order[place + 1..].iter().take_while(|&&b| starts[b] < starts[a] + sizes[a]);
                near.all(|&b| before(a, b) || before(b, a))
            })
        }
    })
}

fn distinct<T: Ord>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = BTreeSet::new();
    items.all(|item| seen.insert(item))
}

fn positions(values: Vec<i128>, len: usize) -> Option<Vec<usize>> {
    values.into_iter().map(|value| usize::try_from(value).ok().filter(|&position| position < len)).collect()
}

/// The length of the cycle through `from` in a permutation.
fn cycle_length(next: &[usize], from: usize) -> usize {
    std::iter::successors(Some(next[from]), |&node| (node != from).then(|| next[node])).count()
}

fn is_row(rows: &crate::Rows, xs: &[i128]) -> bool {
    let Ok(xs) = xs.iter().map(|&x| i64::try_from(x)).collect::<Result<Vec<_>, _>>() else { return false };
    match xs[..] {
        [] => rows.count() > 0,
        // Few rows agree at both ends.
        [first, ..] => {
            rows.cells().chunks_exact(xs.len()).any(|row| row[0] == first && row.last() == xs.last() && row == xs)
        }
    }
}
