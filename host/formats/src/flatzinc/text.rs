//! The text syntax.

use super::builder::{Builder, Kind};
use super::scanner::Scanner;
use super::value::Value;
use crate::error::{Error, Result, bail};

pub fn read<'a>(scanner: &mut Scanner<'a>, builder: &mut Builder<'a, '_>) -> Result<()> {
    loop {
        if scanner.eat_word("constraint") {
            let (name, span) = (scanner.word()?, scanner.last());
            scanner.expect("(")?;
            let args = scanner.list(")", |scanner| value(scanner, builder, false))?;
            let annotations = annotations(scanner, builder)?;
            scanner.expect(";")?;
            builder.constraint(name, span, &args, &annotations)?;
        } else if scanner.eat_word("predicate") {
            predicate(scanner)?;
        } else if scanner.eat_word("solve") {
            let span = scanner.last();
            let annotations = annotations(scanner, builder)?;
            let objective = builder.sense(scanner.word()?)?;
            let objective = objective.map(|maximize| Ok::<_, Error>((maximize, value(scanner, builder, false)?)));
            builder.solve(span, objective.transpose()?, &annotations)?;
            scanner.expect(";")?;
            return scanner.end();
        } else if scanner.peek().is_none() {
            return Err(scanner.expected("a `solve` item"));
        } else {
            declaration(scanner, builder)?;
        }
    }
}

/// Passes over the declaration of a predicate, which tells Tenon nothing.
fn predicate(scanner: &mut Scanner) -> Result<()> {
    scanner.word()?;
    scanner.expect("(")?;
    scanner.list(")", |scanner| {
        if scanner.eat_word("array") {
            scanner.expect("[")?;
            scanner.list("]", base_type)?;
            scanner.expect_word("of")?;
        }
        scanner.eat_word("var");
        base_type(scanner)?;
        scanner.expect(":")?;
        scanner.word().map(drop)
    })?;
    scanner.expect(";")
}

fn declaration<'a>(scanner: &mut Scanner<'a>, builder: &mut Builder<'a, '_>) -> Result<()> {
    let mut length = None;
    if scanner.eat_word("array") {
        scanner.expect("[")?;
        if scanner.number()?.int()? != 1 {
            bail!("the indices of an array start at 1");
        }
        scanner.expect("..")?;
        length = Some(scanner.number()?.int()?.max(0) as usize);
        scanner.expect("]")?;
        scanner.expect_word("of")?;
    }
    let is_var = scanner.eat_word("var");
    let (kind, domain) = base_type(scanner)?;
    scanner.expect(":")?;
    let (name, span) = (scanner.word()?, scanner.last());
    let annotations = annotations(scanner, builder)?;
    let given = scanner.eat("=").then(|| value(scanner, builder, false)).transpose()?;
    scanner.expect(";")?;
    let declare = || {
        let value = match (length, given) {
            (None, given) if is_var => builder.variable(kind, domain.as_ref(), given)?,
            (None, Some(given)) => given,
            (Some(length), Some(given)) if given.items()?.len() != length => {
                bail!("`{name}` should have {length} items, but has {}", given.items()?.len())
            }
            (Some(_), Some(given)) if !is_var => given,
            (Some(_), Some(given)) => builder.variables(kind, domain.as_ref(), Some(given), 0)?,
            (Some(length), None) if is_var => builder.variables(kind, domain.as_ref(), None, length)?,
            (_, None) => bail!("the parameter `{name}` has no value"),
        };
        for annotation in &annotations {
            match annotation.annotation() {
                Some(("output_var", [])) => builder.output(name, span, &value, None)?,
                Some(("output_array", [indices])) => builder.output(name, span, &value, Some(indices))?,
                _ => {}
            }
        }
        builder.bind(name, value)
    };
    declare().map_err(|error| error.at(span))
}

fn base_type<'a>(scanner: &mut Scanner<'a>) -> Result<(Kind, Option<Value<'a>>)> {
    let is_set = scanner.eat_word("set");
    if is_set {
        scanner.expect_word("of")?;
    }
    let (kind, domain) = if scanner.is_at_number() || scanner.peek() == Some(b'{') {
        match number_or_set(scanner)? {
            set @ Value::Set(_) => (Kind::Int, Some(set)),
            set @ Value::FloatSet(_) => (Kind::Float, Some(set)),
            _ => return Err(scanner.expected("`..`")),
        }
    } else {
        (Kind::named(scanner.word().map_err(|_| scanner.expected("a type"))?)?, None)
    };
    Ok(if is_set { (Kind::Set, domain) } else { (kind, domain) })
}

fn number_or_set<'a>(scanner: &mut Scanner<'a>) -> Result<Value<'a>> {
    if scanner.eat("{") {
        return Value::set(&scanner.list("}", |scanner| scanner.number().map(|item| (item.clone(), item)))?);
    }
    let first = scanner.number()?;
    if scanner.eat("..") { Value::set(&[(first, scanner.number()?)]) } else { Ok(first) }
}

fn annotations<'a>(scanner: &mut Scanner<'a>, builder: &Builder<'a, '_>) -> Result<Vec<Value<'a>>> {
    let mut annotations = Vec::new();
    while scanner.eat("::") {
        annotations.push(value(scanner, builder, true)?);
    }
    Ok(annotations)
}

fn value<'a>(scanner: &mut Scanner<'a>, builder: &Builder<'a, '_>, in_annotation: bool) -> Result<Value<'a>> {
    let inner = |scanner: &mut Scanner<'a>| value(scanner, builder, in_annotation);
    let name = match scanner.peek() {
        Some(b'-' | b'0'..=b'9' | b'{') => return number_or_set(scanner),
        Some(b'"') => return scanner.string().map(Value::Text),
        Some(b'[') => return scanner.expect("[").and_then(|()| scanner.list("]", inner)).map(Value::list),
        _ => scanner.word().map_err(|_| scanner.expected("a value"))?,
    };
    if in_annotation && scanner.eat("(") {
        return Ok(Value::Call(name, scanner.list(")", inner)?.into()));
    }
    let found = match name {
        "true" | "false" => return Ok(Value::Bool(name == "true")),
        _ => builder.look_up(name, in_annotation)?,
    };
    if !scanner.eat("[") {
        return Ok(found);
    }
    let index = scanner.number()?.int()?;
    let item = found.items()?.get((index - 1) as usize).cloned();
    let item = item.ok_or_else(|| Error::new(format!("`{name}` has no item {index}")))?;
    scanner.expect("]").map(|()| item)
}
