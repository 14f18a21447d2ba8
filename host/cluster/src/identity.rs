//! What a solve is a solve of, part by part, so that a difference can be named.

use std::fmt::Debug;
use std::hash::Hash;

use serde::{Deserialize, Serialize};
use tenon_model::{Model, Search};
use tenon_search::{Error, Problem};
use xxhash_rust::xxh3::Xxh3;

const VERSION: &str = "the version of Tenon";
const MEANING: &str = "what the model and its data amount to";
const LAYOUT: &str = "how Tenon represents the model";

/// Everything that two solves must have in common to share work.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity(Vec<Part>);

#[derive(Clone, Debug, Serialize, Deserialize, Eq)]
struct Part {
    name: String,
    value: String,
    /// Where it was read from here, which may differ.
    #[serde(skip)]
    source: Option<String>,
}

impl PartialEq for Part {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.value) == (&other.name, &other.value)
    }
}

impl Identity {
    /// That of a problem as it has been read. This extracts it.
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        let (mut meaning, mut layout) = (Xxh3::new(), Xxh3::new());
        hash_model(problem.model(), &mut meaning);
        problem.hash_layout(&mut layout)?;
        let mut this = Self(Vec::new());
        this.add(VERSION, env!("CARGO_PKG_VERSION"), None);
        this.add(MEANING, meaning.digest128(), None);
        this.add(LAYOUT, layout.digest128(), None);
        Ok(this)
    }

    /// Adds a part, such as the hash of a file. Messages give its `source` after its name.
    pub fn add(&mut self, name: &str, value: impl ToString, source: Option<String>) {
        self.0.push(Part { name: name.into(), value: value.to_string(), source });
    }

    /// Names what differs in `other`, if anything does. What only follows from the rest is named last.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let ours = self.0.iter().filter(|part| !other.0.contains(part));
        let extra = other.0.iter().filter(|part| self.value(&part.name).is_none());
        let (derived, direct): (Vec<_>, Vec<_>) =
            ours.chain(extra).partition(|part| [MEANING, LAYOUT].contains(&&*part.name));
        let describe = |part: &Part| match (&part.source, other.value(VERSION)) {
            (_, Some(theirs)) if part.name == VERSION => format!("{VERSION} ({theirs}, not {})", part.value),
            (Some(source), _) => format!("{} (`{source}`)", part.name),
            (None, _) => part.name.clone(),
        };
        if direct.is_empty() {
            return derived.first().map(|part| describe(part));
        }
        Some(direct.into_iter().map(describe).collect::<Vec<_>>().join(", "))
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|part| part.name == name).map(|part| &*part.value)
    }
}

/// Covers input that has no hash of its own, such as a pipe, or a file that changed while it was read. It leaves
/// out the origins, which have the paths in them.
fn hash_model(model: &Model, state: &mut Xxh3) {
    let mut describe = |part: &dyn Debug| format!("{part:?}").hash(state);
    describe(&(&model.intervals, &model.sequences, &model.states, &model.sets, &model.reals, &model.settings));
    model.declared.iter().for_each(|declared| describe(&declared.shape));
    match &model.search {
        Search::Auto => {}
        Search::Goal(goal, _) => describe(goal),
        Search::Strategy(strategy, _) => describe(strategy),
    }
    (&model.vars, &model.symbols, model.exprs.nodes()).hash(state);
    model.rules.iter().for_each(|rule| rule.condition.hash(state));
    model.objectives.iter().for_each(|goal| (goal.expr, goal.divisor, goal.maximize).hash(state));
}

#[test]
fn a_difference_is_named_by_its_cause() {
    let identity = |parts: &[(&str, &str)]| {
        let mut identity = Identity(Vec::new());
        parts.iter().for_each(|(name, value)| identity.add(name, value, None));
        identity
    };
    let ours = identity(&[(VERSION, "2"), (LAYOUT, "a")]);
    assert_eq!(ours.difference(&ours), None);
    assert_eq!(ours.difference(&identity(&[(VERSION, "2"), (LAYOUT, "b")])).unwrap(), LAYOUT);
    let theirs = identity(&[(VERSION, "1"), (LAYOUT, "b"), ("data file 1", "c")]);
    assert_eq!(ours.difference(&theirs).unwrap(), "the version of Tenon (1, not 2), data file 1");
}
