//! Keeps the names of a declaration's members apart.
//!
//! A name has its indices without quotes, so `x['a,b', 'c']` and `x['a', 'b,c']` would both be `x[a,b,c]`. Only the
//! members that clash get quotes.

use rustc_hash::FxHashMap;
use tenon_model::Origin;

use super::value::{Value, indices};

/// The members whose names another key could spell too: their positions, and their indices with quotes.
#[derive(Default)]
pub struct Namesakes(Vec<(usize, String)>);

impl Namesakes {
    pub fn note(&mut self, position: usize, key: &[Value]) {
        let is_mistakable = |text: &str| {
            text.contains(|c: char| c == ',' || c.is_control())
                || text.parse::<f64>().is_ok()
                || text.parse::<bool>().is_ok()
        };
        if key.iter().any(|part| matches!(part, Value::Text(text) if is_mistakable(text))) {
            let quoted = |part: &Value| match part {
                Value::Text(text) => format!("'{}'", text.escape_debug()),
                _ => indices(std::slice::from_ref(part)).into(),
            };
            self.0.push((position, Vec::from_iter(key.iter().map(quoted)).join(",")));
        }
    }

    /// Renames those of `members` that were noted and share their name.
    pub fn separate<T>(self, members: &mut [T], origin: impl Fn(&mut T) -> &mut Origin) {
        if self.0.is_empty() {
            return;
        }
        let mut bearers = FxHashMap::<Box<str>, usize>::default();
        members.iter_mut().for_each(|member| *bearers.entry(origin(member).indices.clone()).or_default() += 1);
        for (position, mut quoted) in self.0 {
            let indices = &mut origin(&mut members[position]).indices;
            if bearers[indices] > 1 {
                // Another key may have the quotes in it.
                while bearers.contains_key(quoted.as_str()) {
                    quoted.push('\'');
                }
                *indices = quoted.into();
                bearers.insert(indices.clone(), 1);
            }
        }
    }
}
