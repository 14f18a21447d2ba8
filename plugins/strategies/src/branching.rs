//! The three parts of a phase: which variable, which value, and which atom of the two.

use tenon_plugin::prelude::*;
use tenon_plugin::search::{DecisionOperator, Evaluator, ValueSelector};

/// Prefers the variable of `xs` with the most weight for each value that it has left.
#[derive(Args)]
pub struct Heaviest {
    xs: Vec<IntVar>,
    weights: Vec<i64>,
}

impl Evaluator for Heaviest {
    fn score(&mut self, cx: &impl Read, x: IntVar) -> f64 {
        let weight = self.xs.iter().zip(&self.weights).find(|(other, _)| **other == x).map_or(0, |(_, &weight)| weight);
        -weight as f64 / cx.size(x) as f64
    }
}

/// Chooses for `xs[i]` the value `v` with the lowest `costs[i][v]`, or else the lowest value.
#[derive(Args)]
pub struct Cheapest {
    xs: Vec<IntVar>,
    costs: Vec<Vec<i64>>,
}

impl ValueSelector for Cheapest {
    fn value(&mut self, cx: &impl Read, x: IntVar) -> i64 {
        let rows = self.xs.iter().zip(&self.costs).filter(|(other, _)| **other == x);
        let options = rows.flat_map(|(_, row)| row.iter().zip(0..)).filter(|&(_, value)| cx.contains(x, value));
        options.min().map_or(cx.min(x), |(_, value)| value)
    }
}

/// Halves the domain, and tries first the half that has the value.
#[derive(Args)]
pub struct Towards {}

impl DecisionOperator for Towards {
    fn decide(&mut self, cx: &impl Read, x: IntVar, value: i64) -> Atom {
        let middle = cx.min(x) + (cx.max(x) - cx.min(x)) / 2;
        if value <= middle { x.at_most(middle) } else { x.at_least(middle + 1) }
    }
}
