//! The JSON syntax.

use super::builder::{Builder, Kind};
use super::scanner::Scanner;
use super::value::Value;
use crate::error::{Error, Result, bail};
use crate::source::Span;

/// The parts of a file, in the order in which they build on each other.
const SECTIONS: [&str; 5] = ["variables", "arrays", "constraints", "output", "solve"];

pub fn read<'a>(scanner: &mut Scanner<'a>, builder: &mut Builder<'a, '_>) -> Result<()> {
    // A section is read at once if those before it have been, as in the files that MiniZinc writes.
    let (mut starts, mut done) = (SECTIONS.map(|_| None), 0);
    let mut reader = Reader { builder, indices: Vec::new() };
    object(scanner, |scanner, key| {
        let Some(section) = SECTIONS.iter().position(|&name| name == key) else { return skip(scanner) };
        once(&mut starts[section], key, scanner.clone())?;
        if section != done {
            return skip(scanner);
        }
        done += 1;
        reader.section(scanner, key)
    })?;
    let close = scanner.last();
    scanner.end()?;
    for (name, start) in SECTIONS.into_iter().zip(starts).skip(done) {
        *scanner = start.ok_or_else(|| missing(name).at(close))?;
        reader.section(scanner, name)?;
    }
    Ok(())
}

struct Reader<'r, 'a, 'p> {
    builder: &'r mut Builder<'a, 'p>,
    /// The index sets of the arrays that have an `output_array` annotation.
    indices: Vec<(&'a str, Value<'a>)>,
}

impl<'a> Reader<'_, 'a, '_> {
    fn section(&mut self, scanner: &mut Scanner<'a>, name: &str) -> Result<()> {
        match name {
            "variables" => self.variables(scanner),
            "arrays" => object(scanner, |scanner, name| self.array(scanner, name)),
            "constraints" => array(scanner, |scanner| self.constraint(scanner)).map(drop),
            "output" => array(scanner, |scanner| self.output(scanner)).map(drop),
            _ => self.solve(scanner),
        }
    }

    fn variables(&mut self, scanner: &mut Scanner<'a>) -> Result<()> {
        // A right-hand side may name a later variable.
        let mut aliases = Vec::new();
        object(scanner, |scanner, name| {
            let (span, mut kind, mut domain) = (scanner.last(), None, None);
            object(scanner, |scanner, key| match key {
                "type" => once(&mut kind, key, Kind::named(scanner.string()?)?),
                "domain" => once(&mut domain, key, self.ranges(scanner)?),
                "rhs" => {
                    aliases.push((name, span, scanner.clone()));
                    skip(scanner)
                }
                _ => skip(scanner),
            })?;
            let mut declare = || {
                let kind = kind.ok_or_else(|| missing("type"))?.of_variable()?;
                let variable = self.builder.variable(kind, domain.as_ref(), None)?;
                self.builder.bind(name, variable)
            };
            declare().map_err(|error| error.at(span))
        })?;
        for (name, span, mut at) in aliases {
            let given = self.value(&mut at, false).map_err(|error| error.at(at.last()))?;
            let variable = self.builder.look_up(name, false)?;
            let equal = match variable {
                Value::SetVar(_) => "set_eq",
                Value::FloatVar(_) => "float_eq",
                _ => "int_eq",
            };
            self.builder.constraint(equal, span, &[variable, given], &[])?;
        }
        Ok(())
    }

    fn array(&mut self, scanner: &mut Scanner<'a>, name: &'a str) -> Result<()> {
        let (span, mut items, mut annotations) = (scanner.last(), None, None);
        object(scanner, |scanner, key| match key {
            "a" => once(&mut items, key, self.values(scanner, false)?),
            "ann" => once(&mut annotations, key, self.values(scanner, true)?),
            _ => skip(scanner),
        })?;
        for annotation in annotations.unwrap_or_default() {
            if let Some(("output_array", [indices])) = annotation.annotation() {
                self.indices.push((name, indices.clone()));
            }
        }
        let items = items.ok_or_else(|| missing("a"))?;
        self.builder.bind(name, Value::list(items)).map_err(|error| error.at(span))
    }

    fn constraint(&mut self, scanner: &mut Scanner<'a>) -> Result<()> {
        let (mut id, mut args, mut annotations) = (None::<(&str, Span)>, None, None);
        object(scanner, |scanner, key| match key {
            "id" => once(&mut id, key, (scanner.string()?, scanner.last())),
            "args" => once(&mut args, key, self.values(scanner, false)?),
            "ann" => once(&mut annotations, key, self.values(scanner, true)?),
            _ => skip(scanner),
        })?;
        let ((name, span), args) = (id.ok_or_else(|| missing("id"))?, args.ok_or_else(|| missing("args"))?);
        self.builder.constraint(name, span, &args, &annotations.unwrap_or_default())
    }

    fn output(&mut self, scanner: &mut Scanner<'a>) -> Result<()> {
        let name = scanner.string()?;
        let value = self.builder.look_up(name, false)?;
        let indices = self.indices.iter().find(|entry| entry.0 == name).map(|entry| &entry.1);
        self.builder.output(name, scanner.last(), &value, indices)
    }

    fn solve(&mut self, scanner: &mut Scanner<'a>) -> Result<()> {
        let (mut method, mut objective, mut annotations) = (None, None, None);
        object(scanner, |scanner, key| match key {
            "method" => once(&mut method, key, (self.builder.sense(scanner.string()?)?, scanner.last())),
            "objective" => once(&mut objective, key, self.value(scanner, false)?),
            "ann" => once(&mut annotations, key, self.values(scanner, true)?),
            _ => skip(scanner),
        })?;
        let (sense, span) = method.ok_or_else(|| missing("method"))?;
        if sense.is_some() && objective.is_none() {
            return Err(missing("objective"));
        }
        self.builder.solve(span, sense.zip(objective), &annotations.unwrap_or_default())
    }

    fn values(&self, scanner: &mut Scanner<'a>, in_annotation: bool) -> Result<Vec<Value<'a>>> {
        array(scanner, |scanner| self.value(scanner, in_annotation))
    }

    fn value(&self, scanner: &mut Scanner<'a>, in_annotation: bool) -> Result<Value<'a>> {
        match scanner.peek() {
            Some(b'"') => return self.builder.look_up(scanner.string()?, in_annotation),
            Some(b'[') => return self.values(scanner, in_annotation).map(Value::list),
            Some(b'{') => {}
            _ if scanner.eat_word("true") => return Ok(Value::Bool(true)),
            _ if scanner.eat_word("false") => return Ok(Value::Bool(false)),
            _ if scanner.is_at_number() => return scanner.number(),
            _ => return Err(scanner.expected("a value")),
        }
        let (mut literal, mut id, mut args) = (None, None, None);
        object(scanner, |scanner, key| match key {
            "set" => once(&mut literal, key, self.ranges(scanner)?),
            "string" => once(&mut literal, key, Value::Text(scanner.string()?)),
            "id" if in_annotation => once(&mut id, key, scanner.string()?),
            "args" if in_annotation => once(&mut args, key, self.values(scanner, true)?),
            _ => skip(scanner),
        })?;
        let call = id.map(|id| Value::Call(id, args.unwrap_or_default().into()));
        literal.or(call).ok_or_else(|| Error::new("this object is no set, string or annotation"))
    }

    fn ranges(&self, scanner: &mut Scanner<'a>) -> Result<Value<'a>> {
        Value::set(&array(scanner, |scanner| match &self.values(scanner, false)?[..] {
            [low, high] => Ok((low.clone(), high.clone())),
            _ => bail!("a range is a pair of numbers"),
        })?)
    }
}

fn missing(key: &str) -> Error {
    Error::new(format!("this object has no `{key}`"))
}

fn once<T>(slot: &mut Option<T>, key: &str, value: T) -> Result<()> {
    if slot.replace(value).is_some() {
        bail!("`{key}` is given twice");
    }
    Ok(())
}

fn array<'a, T>(scanner: &mut Scanner<'a>, item: impl FnMut(&mut Scanner<'a>) -> Result<T>) -> Result<Vec<T>> {
    scanner.expect("[")?;
    scanner.list("]", item)
}

fn object<'a>(scanner: &mut Scanner<'a>, mut entry: impl FnMut(&mut Scanner<'a>, &'a str) -> Result<()>) -> Result<()> {
    scanner.expect("{")?;
    let entry = |scanner: &mut Scanner<'a>| {
        let key = scanner.string()?;
        scanner.expect(":")?;
        entry(scanner, key)
    };
    scanner.list("}", entry).map(drop)
}

fn skip(scanner: &mut Scanner) -> Result<()> {
    match scanner.peek() {
        Some(b'{') => object(scanner, |scanner, _| skip(scanner)),
        Some(b'[') => array(scanner, skip).map(drop),
        Some(b'"') => scanner.string().map(drop),
        _ if scanner.is_at_number() => scanner.number().map(drop),
        _ if ["true", "false", "null"].iter().any(|word| scanner.eat_word(word)) => Ok(()),
        _ => Err(scanner.expected("a value")),
    }
}
