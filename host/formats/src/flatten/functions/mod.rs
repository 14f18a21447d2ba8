//! The functions that formulas call: the built-in ones, and those of plugins.

mod globals;
mod goals;
mod numbers;
mod plugin;
mod scheduling;
mod sets;

pub use goals::decision;
use tenon_model::Signature;

use super::Flattener;
use super::value::Value;
use crate::document::Document;
use crate::error::{Error, Result};
use crate::formula::{Ast, Call, Kind};
use crate::source::Span;

/// How a built-in function is called, and what it does. Several forms are joined by ` or `, and
/// `...` stands for any number of further arguments.
type Builtin = (&'static str, fn(&mut Args) -> Result<Value>);

/// The built-ins whose names plugins were free to take. A plugin's function wins over them.
const YIELDING: &[&[Builtin]] = &[sets::FUNCTIONS, numbers::TRIGONOMETRY];

fn builtins() -> impl Iterator<Item = &'static Builtin> {
    let lists = [numbers::FUNCTIONS, globals::FUNCTIONS, scheduling::FUNCTIONS, goals::FUNCTIONS];
    lists.into_iter().chain(YIELDING.iter().copied()).flatten()
}

fn name_of(builtin: &Builtin) -> &'static str {
    builtin.0.split_once('(').map_or(builtin.0, |(name, _)| name)
}

/// What a function name in a document stands for.
#[derive(Clone, Copy)]
pub enum Callee {
    /// Bit `n` of `arities` is set if it takes `n` arguments. The last bit stands for all higher counts.
    Builtin { builtin: &'static Builtin, arities: u8 },
    /// A position among the signatures.
    Plugin(usize),
}

fn arities(usage: &str) -> u8 {
    let of_form = |form: &str| {
        let count = if form.ends_with("()") { 0 } else { form.matches(',').count() + 1 };
        if form.contains("...") { u8::MAX << (count - 1) } else { 1 << count }
    };
    usage.split(" or ").map(of_form).fold(0, |all, one| all | one)
}

/// The meaning of each function in `called`. A built-in wins over a plugin's function, unless it is [`YIELDING`].
pub fn resolve(document: &Document, called: &[(String, Span)], signatures: &[Signature]) -> Result<Vec<Callee>> {
    let qualified: Vec<_> = signatures.iter().map(|s| format!("{}::{}", s.plugin.replace('-', "_"), s.name)).collect();
    let find = |name: &str| {
        let yields = YIELDING.iter().copied().flatten().any(|builtin| name_of(builtin) == name)
            && signatures.iter().any(|signature| signature.name == name);
        if let Some(builtin) = builtins().find(|builtin| !yields && name_of(builtin) == name) {
            return Ok(Callee::Builtin { builtin, arities: arities(builtin.0) });
        }
        let found: Vec<_> =
            (0..signatures.len()).filter(|&at| signatures[at].name == name || qualified[at] == name).collect();
        match found[..] {
            [only] => Ok(Callee::Plugin(only)),
            [] => {
                let offered = signatures.iter().map(|signature| &signature.name).chain(&qualified).map(String::as_str);
                let error = Error::new(format!("unknown function `{name}`"));
                let error = error.suggest(
                    name,
                    offered.chain(builtins().map(|builtin| name_of(builtin)).filter(|name| name.len() > 2)),
                );
                Err(if document.globals.iter().any(|global| global.label.name == name) {
                    error.help(format!("a subscript goes in square brackets: `{name}[..]`"))
                } else if !document.plugins().is_empty() {
                    error.note("none of the model's plugins exports it; `tenon plugins` lists what each does")
                } else {
                    error.note("a plugin's functions are known once the model lists it under `plugins`")
                })
            }
            _ => {
                let options: Vec<_> = found.iter().map(|&at| format!("`{}`", qualified[at])).collect();
                Err(Error::new(format!("several plugins have a `{name}`"))
                    .help(format!("write {}", options.join(" or "))))
            }
        }
    };
    called.iter().map(|(name, span)| find(name).map_err(|error| error.at(*span))).collect()
}

/// The evaluated arguments of a call. An error in converting one points at it.
pub struct Args<'a> {
    flattener: &'a mut Flattener,
    values: &'a [Value],
    asts: &'a [Ast],
}

impl Args<'_> {
    fn get<T>(&mut self, at: usize, convert: impl FnOnce(&mut Flattener, &Value) -> Result<T>) -> Result<T> {
        convert(self.flattener, &self.values[at]).map_err(|error| error.at(self.asts[at].span))
    }

    /// For a conversion that adds nothing to the model.
    fn read<T>(&mut self, at: usize, convert: impl FnOnce(&Value) -> Result<T>) -> Result<T> {
        self.get(at, |_, value| convert(value))
    }

    /// For an argument that is 0 if it is left out.
    fn or_zero<T>(&mut self, at: usize, convert: impl FnOnce(&mut Flattener, &Value) -> Result<T>) -> Result<T> {
        if at < self.values.len() { self.get(at, convert) } else { convert(self.flattener, &Value::int(0)) }
    }

    /// For a list that must have `length` items, because the first argument has.
    fn matching<T>(
        &mut self,
        at: usize,
        length: usize,
        convert: impl FnOnce(&mut Flattener, &Value) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        self.get(at, |flattener, value| match convert(flattener, value)? {
            items if items.len() == length => Ok(items),
            items => {
                Err(Error::new(format!("expected a list of length {length}, found one of length {}", items.len())))
            }
        })
    }
}

impl Flattener {
    pub(super) fn call(&mut self, call: &Call) -> Result<Value> {
        let (callee, count) = (self.callees[call.function], call.args.len());
        let fits = match callee {
            Callee::Builtin { arities, .. } => arities >> count.min(7) & 1 == 1,
            Callee::Plugin(position) => self.model.callees[position].params.len() == count,
        };
        if !fits {
            let plural = if count == 1 { "" } else { "s" };
            let error = Error::new(format!("`{}` does not take {count} argument{plural}", call.name));
            return Err(self.with_signature(error, callee));
        }
        let guard = sets::guard(&call.name);
        let values = match (guard, call.args.split_last()) {
            (Some(guard), Some((Ast { kind: Kind::Comprehension(body, generators), span }, others))) => {
                let mut values = self.eval_all(others, Self::eval)?;
                values.push(self.collect_guarded(body, generators, guard).map_err(|error| error.at(*span))?);
                values
            }
            _ => self.eval_all(&call.args, Self::eval)?,
        };
        let mut args = Args { flattener: self, values: &values, asts: &call.args };
        let outcome = match callee {
            Callee::Builtin { builtin, .. } => builtin.1(&mut args),
            Callee::Plugin(position) => plugin::call(&mut args, position),
        };
        self.check_limits()?;
        match outcome {
            // An undefined value has no type, so it fails wherever a constant or an interval is needed.
            Err(_) if values.iter().any(|value| matches!(value, Value::Undefined)) => Ok(Value::Undefined),
            outcome => outcome.map_err(|error| self.with_signature(error, callee)),
        }
    }

    fn with_signature(&self, error: Error, callee: Callee) -> Error {
        match callee {
            Callee::Builtin { builtin, .. } => error.note(format!("it is called as {}", builtin.0)),
            Callee::Plugin(position) => {
                let signature = &self.model.callees[position];
                error.note(format!("the plugin `{}` declares {signature}", signature.plugin))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_every_builtin() {
        let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/language.md")).unwrap();
        let missing: Vec<_> = builtins().map(name_of).filter(|name| !manual.contains(&format!("`{name}("))).collect();
        assert_eq!(missing, [""; 0]);
    }
}
