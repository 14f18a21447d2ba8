//! The value of a parameter, whichever kind of file it came from.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::error::Result;
use crate::number::Number;

#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    Bool(bool),
    Number(Number),
    Text(Arc<str>),
    /// A list or a tuple.
    List(Vec<Datum>),
    /// Entries in the file's order, with distinct keys.
    Map(Vec<(Datum, Datum)>),
}

impl Datum {
    /// For a count or a position, which is far within the limit on numbers.
    pub fn int(value: i64) -> Self {
        Self::Number(Number::Exact(value, 1))
    }

    /// JSON has only strings as keys. Where all of an object's keys spell integers, they are integers.
    pub fn restore_integer_keys(&mut self) {
        let integer = |key: &Self| match key {
            Self::Text(text) => text.parse::<i32>().ok().filter(|value| value.to_string() == **text),
            _ => None,
        };
        match self {
            Self::List(items) => items.iter_mut().for_each(Self::restore_integer_keys),
            Self::Map(entries) => {
                let keys: Option<Vec<_>> = entries.iter().map(|entry| integer(&entry.0)).collect();
                entries
                    .iter_mut()
                    .zip(keys.unwrap_or_default())
                    .for_each(|(entry, key)| entry.0 = Self::int(key.into()));
                entries.iter_mut().for_each(|entry| entry.1.restore_integer_keys());
            }
            _ => {}
        }
    }
}

/// Writes a key as in RON. Different keys are written differently.
impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Bool(value) => write!(f, "{value}"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::List(items) => write!(f, "({})", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")),
            Self::Map(_) => f.write_str("{..}"),
        }
    }
}

impl<'de> Deserialize<'de> for Datum {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyDatum)
    }
}

struct AnyDatum;

fn number<E: de::Error>(number: Result<Number>) -> Result<Datum, E> {
    number.map(Datum::Number).map_err(|error| E::custom(error.message()))
}

impl<'de> Visitor<'de> for AnyDatum {
    type Value = Datum;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, Boolean, string in double quotes, list, tuple or map")
    }

    fn visit_bool<E>(self, value: bool) -> Result<Datum, E> {
        Ok(Datum::Bool(value))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Datum, E> {
        number(Number::whole(value.into()))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Datum, E> {
        number(Number::whole(value.into()))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Datum, E> {
        if value.is_infinite() {
            return Ok(Datum::int(tenon_model::INFINITY * value.signum() as i64));
        }
        number(Number::written_as(value))
    }

    fn visit_str<E>(self, text: &str) -> Result<Datum, E> {
        Ok(Datum::Text(text.into()))
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Datum, D::Error> {
        Datum::deserialize(deserializer)
    }

    fn visit_none<E: de::Error>(self) -> Result<Datum, E> {
        Err(E::custom("a value is missing here; only a whole parameter in the model can be `None`"))
    }

    fn visit_unit<E: de::Error>(self) -> Result<Datum, E> {
        Err(E::custom("expected a value; `null` is none, and a string needs double quotes"))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Datum, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Datum::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Datum, A::Error> {
        let (mut entries, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(key) = map.next_key::<Datum>()? {
            if !seen.insert(key.to_string()) {
                return Err(de::Error::custom(format!("the key {key} is repeated")));
            }
            entries.push((key, map.next_value()?));
        }
        Ok(Datum::Map(entries))
    }
}
