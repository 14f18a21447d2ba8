//! The standard integer and Boolean constraints. Each is false where its function is undefined.

use std::sync::Arc;

use tenon_model::{Expr, Node, Operator, Relation};

use super::builder::Builder;
use super::value::{Value, same_length};
use crate::error::Result;

fn relation(suffix: &str) -> Relation {
    match suffix {
        "eq" => Relation::Equal,
        "ne" => Relation::NotEqual,
        "le" => Relation::LessEqual,
        _ => Relation::Less,
    }
}

impl Builder<'_, '_> {
    /// The condition of a built-in, if there is one with this name and this many arguments.
    pub fn builtin(&mut self, name: &str, args: &[Value]) -> Result<Option<Expr>> {
        let suffix = || relation(&name[name.len() - 2..]);
        Ok(Some(match (name, args) {
            ("int_eq" | "int_ne" | "int_le" | "int_lt" | "bool_eq" | "bool_le" | "bool_lt", [a, b]) => {
                let (a, b) = (self.number(a)?, self.number(b)?);
                self.compare(suffix(), a, b)
            }
            ("int_ge" | "int_gt", [a, b]) => {
                let (a, b) = (self.number(a)?, self.number(b)?);
                self.compare(if name == "int_ge" { Relation::LessEqual } else { Relation::Less }, b, a)
            }
            ("int_lin_eq" | "int_lin_ne" | "int_lin_le" | "bool_lin_eq" | "bool_lin_le", [factors, xs, total]) => {
                let (factors, xs) = (factors.items()?, xs.items()?);
                same_length(&[factors.len(), xs.len()])?;
                let terms = factors.iter().zip(xs).map(|(factor, x)| Ok((factor.int()?, self.number(x)?)));
                let sum = Node::Sum(terms.collect::<Result<_>>()?, 0);
                let (sum, total) = (self.add(sum), self.number(total)?);
                self.compare(suffix(), sum, total)
            }
            ("bool_clause", [positive, negative]) => {
                let mut items = self.booleans(positive)?;
                for item in self.booleans(negative)? {
                    items.push(self.add(Node::Not(item)));
                }
                self.add(Node::Or(items.into()))
            }
            ("bool2int", [a, b]) => {
                let (a, b) = (self.boolean(a)?, self.number(b)?);
                self.compare(Relation::Equal, b, a)
            }
            ("bool_not" | "bool_ne" | "bool_xor", [_, _]) => return self.connective("bool_xor", args),
            ("bool_and" | "bool_or" | "bool_xor" | "array_bool_and" | "array_bool_or", [args @ .., result]) => {
                let Some(condition) = self.connective(name, args)? else { return Ok(None) };
                self.equivalent(result, condition)?
            }
            ("array_bool_xor", [items]) => {
                let items = self.booleans(items)?;
                let odd = items.into_iter().reduce(|odd, item| self.compare(Relation::NotEqual, odd, item));
                odd.unwrap_or_else(|| self.constant(0))
            }
            ("set_in", [x, set @ Value::Set(_)]) => {
                let x = self.number(x)?;
                self.add(Node::In(x, set.int_set()?.clone()))
            }
            ("int_pow" | "int_pow_fixed", [base, exponent, result]) => self.power(base, exponent, result)?,
            _ => return self.function(name, args),
        }))
    }

    /// The value of a Boolean operator, given its operands without its result.
    pub fn connective(&mut self, name: &str, args: &[Value]) -> Result<Option<Expr>> {
        let node = match (name, args) {
            ("array_bool_and", [items]) => Node::And(self.booleans(items)?.into()),
            ("array_bool_or", [items]) => Node::Or(self.booleans(items)?.into()),
            ("bool_and", [a, b]) => Node::And([self.boolean(a)?, self.boolean(b)?].into()),
            ("bool_or", [a, b]) => Node::Or([self.boolean(a)?, self.boolean(b)?].into()),
            ("bool_xor", [a, b]) => Node::Compare(Relation::NotEqual, self.boolean(a)?, self.boolean(b)?),
            _ => return Ok(None),
        };
        Ok(Some(self.add(node)))
    }

    fn function(&mut self, name: &str, args: &[Value]) -> Result<Option<Expr>> {
        let (result, node) = match (name, args) {
            ("int_abs", [a, result]) => (result, Node::Abs(self.number(a)?)),
            ("int_plus", [a, b, result]) => (result, Node::Sum([(1, self.number(a)?), (1, self.number(b)?)].into(), 0)),
            ("int_times", [a, b, result]) => (result, Node::Binary(Operator::Times, self.number(a)?, self.number(b)?)),
            ("int_div", [a, b, result]) => (result, Node::Binary(Operator::Div, self.number(a)?, self.number(b)?)),
            ("int_mod", [a, b, result]) => (result, Node::Binary(Operator::Mod, self.number(a)?, self.number(b)?)),
            ("int_min", [a, b, result]) => (result, Node::Min([self.number(a)?, self.number(b)?].into())),
            ("int_max", [a, b, result]) => (result, Node::Max([self.number(a)?, self.number(b)?].into())),
            ("array_int_minimum", [result, items]) => (result, Node::Min(self.numbers(items)?.into())),
            ("array_int_maximum", [result, items]) => (result, Node::Max(self.numbers(items)?.into())),
            (
                "array_int_element" | "array_bool_element" | "array_var_int_element" | "array_var_bool_element",
                [index, items, result],
            ) => {
                let index = self.number(index)?;
                (result, Node::Element(self.position(index, 1), self.shared(items)?))
            }
            _ if name.contains("float") => return self.float_constraint(name, args),
            _ => return self.set_constraint(name, args),
        };
        self.define(result, node).map(Some)
    }

    /// The numbers of an array, made once however often it is used.
    pub fn shared(&mut self, array: &Value) -> Result<Arc<[Expr]>> {
        let Value::List(list) = array else { return Err(array.mismatch("an array")) };
        if let Some(known) = list.shared.get() {
            return Ok(known.clone());
        }
        let numbers = self.numbers(array)?;
        Ok(list.shared.get_or_init(|| numbers.into()).clone())
    }

    /// A negative exponent gives `1 div base ^ -exponent`. That is undefined for 0, the same as the positive
    /// power for 1 and -1, and 0 for any other base.
    fn power(&mut self, base: &Value, exponent: &Value, result: &Value) -> Result<Expr> {
        let (base, exponent) = (self.number(base)?, self.number(exponent)?);
        if self.bounds(exponent).0 >= 0 {
            return self.define(result, Node::Binary(Operator::Power, base, exponent));
        }
        let (zero, one, magnitude) = (self.constant(0), self.constant(1), self.add(Node::Abs(base)));
        let is_negative = self.compare(Relation::Less, exponent, zero);
        let is_large = self.compare(Relation::Less, one, magnitude);
        let vanishes = self.add(Node::And([is_negative, is_large].into()));
        let (kept, times) = (self.add(Node::If(vanishes, zero, base)), self.add(Node::Abs(exponent)));
        let equal = self.define(result, Node::Binary(Operator::Power, kept, times))?;
        let is_divisor = self.compare(Relation::NotEqual, base, zero);
        let is_defined = self.implies(is_negative, is_divisor);
        Ok(self.add(Node::And([is_defined, equal].into())))
    }
}
