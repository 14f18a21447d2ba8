//! The global constraints that Tenon's MiniZinc library emits, by their names after `tenon_`.
//!
//! FlatZinc's arrays have lost their index sets, so a constraint on positions is also given the first index.

use rustc_hash::FxHashSet;
use tenon_model::{Expr, Global, IntSet, Node, Relation, Rows, Strength};

use super::builder::Builder;
use super::value::{Value, same_length};
use crate::error::{Result, bail};

impl Builder<'_, '_> {
    /// The condition of a global, if there is one with this name and this many arguments.
    pub fn global(&mut self, name: &str, args: &[Value], annotations: &[Value]) -> Result<Option<Expr>> {
        let global = match (name, args) {
            ("all_different" | "all_different_except_0", [xs]) => Global::AllDifferent {
                xs: self.numbers(xs)?,
                except_zero: name != "all_different",
                strength: annotations.iter().find_map(strength).unwrap_or_default(),
            },
            ("all_different_except", [xs, exempt]) => {
                let (xs, exempt) = (self.numbers(xs)?, exempt.int_set()?);
                Global::AllDifferent {
                    xs: xs.into_iter().map(|x| self.zero_if_in(x, exempt)).collect(),
                    except_zero: !exempt.is_empty(),
                    strength: annotations.iter().find_map(strength).unwrap_or_default(),
                }
            }
            ("global_cardinality", [xs, values, counts]) => {
                let (values, counts) = (values.constants()?, self.numbers(counts)?);
                same_length(&[values.len(), counts.len()])?;
                Global::Distribute { xs: self.numbers(xs)?, values, counts }
            }
            ("table" | "table_bool", [xs, cells]) => {
                let (xs, cells) = (self.numbers(xs)?, cells.constants()?);
                if xs.is_empty() || cells.len() % xs.len() != 0 {
                    bail!("{} cells do not fill rows of {}", cells.len(), xs.len());
                }
                Global::Table { rows: Rows::new(cells.len() / xs.len(), xs.len(), cells), xs }
            }
            ("regular", [xs, transitions, start, accepting]) => {
                let cells = transitions.constants()?;
                if cells.len() % 3 != 0 {
                    bail!("each transition is a state, a symbol and a state");
                }
                let (transitions, accepting) = (Rows::new(cells.len() / 3, 3, cells), (**accepting.int_set()?).clone());
                Global::Regular { xs: self.numbers(xs)?, transitions, start: start.int()?, accepting }
            }
            ("inverse", [xs, first_x, ys, first_y]) => {
                let (xs, ys) = (self.positions(xs, first_y)?, self.positions(ys, first_x)?);
                if xs.len() != ys.len() {
                    return Ok(Some(self.constant(0)));
                }
                Global::Inverse { xs, ys }
            }
            // In MiniZinc no node of a circuit is its own successor.
            ("circuit", [next, _]) if next.items()?.len() == 1 => return Ok(Some(self.constant(0))),
            ("circuit", [next, first]) => Global::Circuit { next: self.positions(next, first)? },
            ("subcircuit", [next, first]) => Global::Subcircuit { next: self.positions(next, first)? },
            ("lex_less" | "lex_lesseq" | "lex_less_bool" | "lex_lesseq_bool", [xs, ys]) => {
                Global::Lex { xs: self.numbers(xs)?, ys: self.numbers(ys)?, strict: !name.contains("lesseq") }
            }
            ("bin_packing_load", [loads, first, bins, weights]) => {
                let (bin_of, weights) = (self.positions(bins, first)?, weights.constants()?);
                same_length(&[bin_of.len(), weights.len()])?;
                if weights.iter().any(|&weight| weight < 0) {
                    bail!("a weight is negative");
                }
                Global::Pack { bin_of, weights, loads: self.numbers(loads)? }
            }
            ("diffn", [xs, ys, widths, heights]) => {
                let (xs, ys) = (self.numbers(xs)?, self.numbers(ys)?);
                let (widths, heights) = (self.numbers(widths)?, self.numbers(heights)?);
                same_length(&[xs.len(), ys.len(), widths.len(), heights.len()])?;
                Global::NoOverlap2d { xs, ys, widths, heights }
            }
            ("value_precede_chain", [values, xs]) => return self.chain(values.constants()?, xs).map(Some),
            ("count", [xs, value, count]) => {
                let node = Node::NumberOf(self.number(value)?, self.shared(xs)?);
                return self.define(count, node).map(Some);
            }
            ("nvalue", [count, xs]) => {
                let node = Node::NValues(self.numbers(xs)?.into());
                return self.define(count, node).map(Some);
            }
            _ => return self.set_constraint(&format!("tenon_{name}"), args),
        };
        Ok(Some(self.add(Node::Global(Box::new(global)))))
    }

    fn positions(&mut self, xs: &Value, first: &Value) -> Result<Vec<Expr>> {
        let first = first.int()?;
        Ok(self.numbers(xs)?.into_iter().map(|x| self.position(x, first)).collect())
    }

    /// A number that is 0 just where `x` is in `exempt`, and otherwise tells the values of `x` apart.
    fn zero_if_in(&mut self, x: Expr, exempt: &IntSet) -> Expr {
        let shifted = self.position(x, exempt.bounds().map_or(0, |(lowest, _)| lowest));
        if exempt.len() <= 1 {
            return shifted;
        }
        let (is_exempt, zero) = (self.add(Node::In(x, exempt.clone().into())), self.constant(0));
        self.add(Node::If(is_exempt, zero, shifted))
    }

    /// Each value precedes the next. Unlike the flat model's, they may repeat.
    fn chain(&mut self, values: Vec<i64>, xs: &Value) -> Result<Expr> {
        let xs = self.numbers(xs)?;
        let precedence = |values| Node::Global(Box::new(Global::ValuePrecedence { values, xs: xs.clone() }));
        if values.iter().collect::<FxHashSet<_>>().len() == values.len() {
            return Ok(self.add(precedence(values)));
        }
        let mut links = Vec::new();
        for pair in values.windows(2) {
            if pair[0] == pair[1] {
                let value = self.constant(pair[0]);
                links.extend(xs.iter().map(|&x| self.compare(Relation::NotEqual, x, value)));
            } else {
                links.push(self.add(precedence(pair.into())));
            }
        }
        Ok(self.add(Node::And(links.into())))
    }
}

pub fn strength(annotation: &Value) -> Option<Strength> {
    match annotation.annotation()?.0 {
        "domain" | "domain_propagation" => Some(Strength::Domain),
        "bounds" | "bounds_propagation" => Some(Strength::Bounds),
        "value_propagation" => Some(Strength::Value),
        _ => None,
    }
}
