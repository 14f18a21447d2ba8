//! Calls of plugins: their MiniZinc declarations, and reading what those compile to.
//!
//! A call is named `tenon_plugin_PLUGIN_ITEM`, and its first two arguments are those names as strings. A matrix
//! follows its number of rows. A function is a predicate whose last argument is its result.

use std::fmt::Write;

use tenon_model::{Arg, ArgType, Call, Expr, Node, Real, Signature, Signs};

use super::builder::Builder;
use super::value::Value;
use crate::error::{Error, Result, bail};
use crate::reals::{RealSum, Reals};

const PREFIX: &str = "tenon_plugin_";

/// The type of the items, and the number of dimensions, if MiniZinc has such a type.
fn minizinc_type(kind: &ArgType) -> Option<(&'static str, usize)> {
    Some(match kind {
        ArgType::Int => ("int", 0),
        ArgType::Real => ("float", 0),
        ArgType::Bool => ("bool", 0),
        ArgType::Text => ("string", 0),
        ArgType::IntVar => ("var int", 0),
        ArgType::BoolVar => ("var bool", 0),
        ArgType::RealVar => ("var float", 0),
        ArgType::SetVar => ("var set of int", 0),
        ArgType::List(item) => minizinc_type(item).filter(|item| item.1 < 2).map(|(item, depth)| (item, depth + 1))?,
        _ => return None,
    })
}

/// A MiniZinc file with a predicate for each constraint of a plugin, a function for each function and an annotation
/// for each goal.
pub fn declarations(plugin: &str, signatures: &[Signature]) -> String {
    let mut text = format!("% The Tenon plugin `{plugin}`. Written by `tenon minizinc --declare {plugin}`.\n");
    for signature in signatures {
        text.push('\n');
        signature.help.lines().for_each(|line| _ = writeln!(text, "{}", format!("% {line}").trim_end()));
        let left_out = || format!("% `{signature}` is left out, because MiniZinc lacks one of its types.\n");
        text += &declaration(signature).unwrap_or_else(left_out);
    }
    text
}

fn declaration(Signature { plugin, name, is_goal, params, returns, .. }: &Signature) -> Option<String> {
    let (mut outer, mut inner) = (Vec::new(), vec!["string: plugin".to_owned(), "string: item".into()]);
    let mut args = vec![format!("\"{plugin}\", \"{name}\"")];
    for (param, kind) in params {
        // The underscore keeps a parameter apart from MiniZinc's keywords.
        let ((item, depth), param) = (minizinc_type(kind)?, format!("{}_", param.trim_start_matches('_')));
        let array = ["", "array[int] of ", "array[int, int] of "];
        outer.push(format!("{}{item}: {param}", array[depth]));
        if depth == 2 {
            inner.push(format!("int: {param}rows"));
            args.push(format!("card(index_set_1of2({param}))"));
        }
        inner.push(format!("{}{item}: {param}", array[depth.min(1)]));
        args.push(if depth == 0 { param } else { format!("array1d({param})") });
    }
    let (outer, inner, args, native) = (outer.join(", "), inner.join(", "), args.join(", "), native(plugin, name));
    let outer = if outer.is_empty() { outer } else { format!("({outer})") };
    if let Some(result) = returns {
        let (result, _) = minizinc_type(result)?;
        return Some(format!(
            "function {result}: '{name}'{outer} :: promise_total =\n  \
             let {{ {result}: result :: is_defined_var; constraint {native}({args}, result) :: defines_var(result) }} in result;\n\
             predicate {native}({inner}, {result}: result);\n"
        ));
    }
    let keyword = if *is_goal { "annotation" } else { "predicate" };
    let mut text = format!("{keyword} '{name}'{outer} = {native}({args});\n{keyword} {native}({inner});\n");
    if !is_goal {
        let _ = writeln!(text, "predicate {native}_reif({inner}, var bool: holds);");
    }
    Some(text)
}

fn native(plugin: &str, item: &str) -> String {
    format!("{PREFIX}{}_{item}", plugin.replace('-', "_"))
}

impl Builder<'_, '_> {
    /// The condition that a plugin's constraint holds, or that its function has the last argument as its result, if
    /// `name` is either.
    pub fn plugin_condition(&mut self, name: &str, args: &[Value]) -> Result<Option<Expr>> {
        let Some(call) = self.plugin_call(name, args, false)? else { return Ok(None) };
        Ok(Some(match (&self.model.callees[call.callee].returns, args.last()) {
            (Some(ArgType::RealVar), Some(result)) => {
                let cell = self.add(Node::Apply(Box::new(call)));
                let value = RealSum::from(self.add(Node::Real(Box::new(Real::Cell(cell)))));
                let difference = Reals(&mut self.model).node(&value.minus(&result.real()?))?;
                self.add(Node::Sign(Signs::ZERO, difference))
            }
            (Some(_), Some(result)) => self.define(result, Node::Apply(Box::new(call)))?,
            _ => self.add(Node::Call(Box::new(call))),
        }))
    }

    /// The call of a plugin's constraint, function or goal, if `name` is one. The plugin is loaded at its first call.
    pub fn plugin_call(&mut self, name: &str, args: &[Value], is_goal: bool) -> Result<Option<Call>> {
        let (true, [plugin, item, args @ ..]) = (name.starts_with(PREFIX), args) else { return Ok(None) };
        let (plugin, item) = (plugin.text()?, item.text()?);
        if name != native(&plugin, &item) {
            return Ok(None);
        }
        if !self.model.callees.iter().any(|callee| callee.plugin == plugin) {
            let signatures = (self.plugins)(&plugin).map_err(|why| {
                let mut lines = why.lines();
                let first = Error::new(lines.next().unwrap_or_default());
                lines.fold(first, Error::note)
            })?;
            self.model.callees.extend(signatures);
        }
        let outdated = |error: Error| error.help(format!("run `tenon minizinc --declare {plugin}` again"));
        let is_meant = |callee: &Signature| callee.plugin == plugin && callee.name == item && callee.is_goal == is_goal;
        let Some(callee) = self.model.callees.iter().position(is_meant) else {
            let kind = if is_goal { "goal" } else { "constraint" };
            return Err(outdated(Error::new(format!("the plugin `{plugin}` has no {kind} `{item}`"))));
        };
        let signature = self.model.callees[callee].clone();
        let misfit = |error: Error| outdated(error.note(format!("the plugin has `{signature}`")));
        Ok(Some(Call { callee, args: self.arguments(&signature, args).map_err(misfit)? }))
    }

    fn arguments(&mut self, signature: &Signature, mut values: &[Value]) -> Result<Vec<Arg>> {
        let mut args = Vec::new();
        for (_, kind) in &signature.params {
            let mut next = || values.split_off_first().ok_or_else(|| Error::new("the call has too few arguments"));
            args.push(match (kind, minizinc_type(kind)) {
                (ArgType::List(row), Some((_, 2))) => {
                    let (count, cells) = (next()?.int()?, next()?.items()?);
                    let width = cells.len().checked_div(count as usize).unwrap_or(0);
                    if !(0..=crate::limits::ITEMS as i64).contains(&count) || width * count as usize != cells.len() {
                        bail!("{} cells do not fill {count} rows", cells.len());
                    }
                    let rows = (0..count as usize).map(|at| Value::list(cells[at * width..][..width].into()));
                    Arg::List(rows.map(|cells| self.argument(row, &cells)).collect::<Result<_>>()?)
                }
                _ => self.argument(kind, next()?)?,
            });
        }
        match values.len().checked_sub(signature.returns.iter().len()) {
            None => bail!("the call has too few arguments"),
            Some(1..) => bail!("the call has too many arguments"),
            Some(0) => {}
        }
        Ok(args)
    }

    fn argument(&mut self, kind: &ArgType, value: &Value) -> Result<Arg> {
        Ok(match (kind, value) {
            (ArgType::Int, _) => Arg::Int(value.int()?),
            (ArgType::Real, _) => Arg::Real(value.float()?.to_bits()),
            (ArgType::Bool, Value::Bool(truth)) => Arg::Bool(*truth),
            (ArgType::Text, _) => Arg::Text(value.text()?),
            (ArgType::IntVar, _) => Arg::IntVar(self.number(value)?),
            (ArgType::BoolVar, _) => Arg::BoolVar(self.boolean(value)?),
            (ArgType::SetVar, _) => crate::sets::Sets(&mut self.model).argument(&*value.set_expr()?)?,
            (ArgType::RealVar, _) => Reals(&mut self.model).argument(&value.real()?)?,
            (ArgType::List(item), _) => {
                Arg::List(value.items()?.iter().map(|value| self.argument(item, value)).collect::<Result<_>>()?)
            }
            _ => return Err(value.mismatch(&format!("`{kind}`"))),
        })
    }
}
