//! Reads from the first objective which values and terms are cheap, so that moves can try those more often.

use rustc_hash::FxHashMap;

use super::{Cell, Graph, Op, Term};

/// The largest domain whose values are ranked.
const RANKED: u128 = 4096;

impl Graph {
    /// Ranks the values of each decision, sorts each row by what raising a term costs, and gives it its unit.
    pub(super) fn price(&mut self) {
        let objective = if self.offsets.is_empty() { &[][..] } else { &self.rows[0].terms[..] };
        let mut prices = vec![0.0; self.ops.len()];
        let mut tables = FxHashMap::<u32, Vec<(i64, f64)>>::default();
        for &Term { index, factor } in objective {
            prices[index as usize] = factor as f64;
            let input = match self.ops[index as usize] {
                Op::Table(view, _) => view.cell,
                Op::Is(cell, _) => cell,
                _ => index,
            };
            let Op::Decision(at) = self.ops[input as usize] else { continue };
            let decision = &mut self.decisions[at as usize];
            if input == index {
                decision.slope = factor as f64;
            } else if decision.domain.len() <= RANKED {
                let costs = tables.entry(at).or_insert_with(|| decision.domain.iter().map(|it| (it, 0.0)).collect());
                match &self.ops[index as usize] {
                    Op::Table(view, entries) => costs.iter_mut().for_each(|(value, cost)| {
                        *cost +=
                            factor as f64 * entries[view.at(*value).clamp(0, entries.len() as i64 - 1) as usize] as f64;
                    }),
                    Op::Is(_, value) => {
                        costs
                            .binary_search_by_key(value, |it| it.0)
                            .into_iter()
                            .for_each(|at| costs[at].1 += factor as f64);
                    }
                    _ => {}
                }
            }
        }
        let mut regrets = FxHashMap::<(Cell, i64), f64>::default();
        for (at, mut costs) in tables {
            let decision = &mut self.decisions[at as usize];
            costs.iter_mut().for_each(|(value, cost)| *cost += decision.slope * *value as f64);
            costs.sort_by(|a, b| a.1.total_cmp(&b.1));
            decision.favourites = costs.iter().map(|it| it.0).collect();
            if self.edges.of(decision.cell).iter().any(|edge| matches!(edge, super::Edge::Literals(_))) {
                regrets.extend(costs.iter().map(|&(value, cost)| ((decision.cell, value), cost - costs[0].1)));
            }
        }
        for (price, op) in prices.iter_mut().zip(&self.ops) {
            if let Op::Is(cell, value) = *op {
                *price = regrets.get(&(cell, value)).copied().unwrap_or(*price);
            }
        }
        let steps = self.steps();
        let objectives = self.offsets.len();
        for (at, row) in self.rows.iter_mut().enumerate() {
            let scale = |term: &Term| if at < objectives { 1.0 } else { (term.factor as f64).abs() };
            let price = |term: &Term| prices[term.index as usize] / scale(term);
            row.terms.sort_by(|a, b| price(a).total_cmp(&price(b)));
            row.unit = mean_step(&row.terms, &steps);
        }
    }

    /// By how much each cell typically changes when a decision does.
    fn steps(&self) -> Vec<f64> {
        let mut steps: Vec<f64> = Vec::with_capacity(self.ops.len());
        for (op, &(low, high)) in self.ops.iter().zip(&self.bounds) {
            let width = high.abs_diff(low) as f64;
            let step = match op {
                Op::Sum(terms) => mean_step(terms, &steps),
                Op::Decision(_) => width.sqrt().min(1e3),
                Op::Table(..) => width / 4.0,
                Op::Counter(counter) => {
                    counter.items.iter().map(|item| item.1 as f64).sum::<f64>() / counter.items.len().max(1) as f64
                }
                Op::Count(head) => steps[*head as usize],
                Op::Excess(view) | Op::Abs(view) => steps[view.cell as usize] * (view.scale as f64).abs(),
                Op::Max(items) => {
                    let total = items.iter().map(|item| steps[item.cell as usize] * (item.scale as f64).abs());
                    (total.sum::<f64>() / items.len() as f64).min(width)
                }
                Op::Global(global) => global.unit(),
                Op::Call(..) => 1.0,
                _ => width.sqrt().min(1e3),
            };
            steps.push(step.max(1.0));
        }
        steps
    }
}

fn mean_step(terms: &[Term], steps: &[f64]) -> f64 {
    let total: f64 = terms.iter().map(|term| (term.factor as f64).abs() * steps[term.index as usize]).sum();
    (total / terms.len().max(1) as f64).clamp(1.0, 1e18)
}
