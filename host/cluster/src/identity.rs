//! What a solve is a solve of, entry by entry, so that a difference can be named.

use std::fmt::Debug;
use std::hash::Hash;

use serde::{Deserialize, Serialize};
use tenon_model::{Model, Search, Settings};
use tenon_search::{Error, Likeness, Problem};
use xxhash_rust::xxh3::Xxh3;

const VERSION: &str = "the version of Tenon";
const MEANING: &str = "what the model and its data amount to";
const LAYOUT: &str = "how Tenon represents the model";

/// Everything that two solves must have in common to share work.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity(Vec<Entry>);

#[derive(Clone, Debug, Serialize, Deserialize, Eq)]
struct Entry {
    name: String,
    value: String,
    /// Where it was read from here, which may differ.
    #[serde(skip)]
    source: Option<String>,
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.value) == (&other.name, &other.value)
    }
}

impl Identity {
    /// What the name of a plugin's entry starts with.
    pub const PLUGIN: &str = "the plugin ";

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

    /// Adds an entry, such as the hash of a file. Messages give its `source` after its name.
    pub fn add(&mut self, name: &str, value: impl ToString, source: Option<String>) {
        self.0.push(Entry { name: name.into(), value: value.to_string(), source });
    }

    /// Names what differs in `other`, if anything does. What only follows from the rest is named last.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let ours = self.0.iter().filter(|entry| !other.0.contains(entry));
        let extra = other.0.iter().filter(|entry| self.value(&entry.name).is_none());
        let (derived, direct): (Vec<_>, Vec<_>) =
            ours.chain(extra).partition(|entry| [MEANING, LAYOUT].contains(&&*entry.name));
        let describe = |entry: &Entry| match (&entry.source, other.value(VERSION)) {
            (_, Some(theirs)) if entry.name == VERSION => format!("{VERSION} ({theirs}, not {})", entry.value),
            (Some(source), _) => format!("{} (`{source}`)", entry.name),
            (None, _) => entry.name.clone(),
        };
        if direct.is_empty() {
            return derived.first().map(|entry| describe(entry));
        }
        Some(direct.into_iter().map(describe).collect::<Vec<_>>().join(", "))
    }

    /// How much of a solve with the identity `other` this one can take up, or else what differs in its input.
    pub fn likeness(&self, other: &Self) -> Result<Likeness, String> {
        let is_same = |name: &str| self.value(name) == other.value(name);
        // Another release builds other libraries from the same plugins, and another flat model from the same files.
        let is_excused = |entry: &&Entry| {
            [VERSION, LAYOUT].contains(&&*entry.name)
                || !is_same(VERSION) && (entry.name == MEANING || entry.name.starts_with(Self::PLUGIN))
        };
        let input = |identity: &Self| Self(identity.0.iter().filter(|entry| !is_excused(entry)).cloned().collect());
        if let Some(difference) = input(self).difference(&input(other)) {
            return Err(difference);
        }
        // A release that mends a misreading makes another model of the same bytes.
        let is_known = |entry: &Entry| [VERSION, LAYOUT].contains(&&*entry.name) || is_same(&entry.name);
        Ok(match () {
            () if !self.0.iter().all(is_known) => Likeness::Unsure,
            () if is_same(LAYOUT) => Likeness::SameLayout,
            () => Likeness::SameInput,
        })
    }

    /// The version of Tenon that it was made by.
    pub fn version(&self) -> &str {
        self.value(VERSION).unwrap_or_default()
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|entry| entry.name == name).map(|entry| &*entry.value)
    }
}

/// Covers input that has no hash of its own, such as a pipe, or a file that changed while it was read. It leaves
/// out the origins, which have the paths in them.
///
/// A checkpoint of an earlier release keeps its bounds only if this hash is the same. So a new variant of a node goes
/// at the end of its enum, and a new field is left out here.
fn hash_model(model: &Model, state: &mut Xxh3) {
    let settings = Settings { subsolvers: Vec::new(), ..model.settings.clone() };
    let declarations = (&model.intervals, &model.sequences, &model.states, &model.sets, &model.reals, &settings);
    format!("{declarations:?}").replace("subsolvers: [], ", "").hash(state);
    let mut describe = |part: &dyn Debug| format!("{part:?}").hash(state);
    model.declared.iter().for_each(|declared| describe(&declared.shape));
    match &model.search {
        Search::Auto => {}
        Search::Goal(goal, _) => describe(goal),
        Search::Strategy(strategy, _) => {
            describe(&format_args!("{}", format!("{strategy:?}").replace(", start: None", "")))
        }
    }
    (&model.vars, &model.symbols, model.exprs.nodes()).hash(state);
    model.rules.iter().for_each(|rule| rule.condition.hash(state));
    model.objectives.iter().for_each(|goal| (goal.expr, goal.divisor, goal.maximize).hash(state));
}

#[test]
fn a_difference_is_named_by_its_cause() {
    let identity = |entries: &[(&str, &str)]| {
        let mut identity = Identity(Vec::new());
        entries.iter().for_each(|(name, value)| identity.add(name, value, None));
        identity
    };
    let ours = identity(&[(VERSION, "2"), (LAYOUT, "a")]);
    assert_eq!(ours.difference(&ours), None);
    assert_eq!(ours.difference(&identity(&[(VERSION, "2"), (LAYOUT, "b")])).unwrap(), LAYOUT);
    let theirs = identity(&[(VERSION, "1"), (LAYOUT, "b"), ("data file 1", "c")]);
    assert_eq!(ours.difference(&theirs).unwrap(), "the version of Tenon (1, not 2), data file 1");
}

#[test]
fn only_other_input_makes_a_checkpoint_useless() {
    let identity = |values: [&str; 5]| {
        let (mut identity, names) = (Identity(Vec::new()), [VERSION, MEANING, LAYOUT, "data file 1", "the plugin `p`"]);
        names.iter().zip(values).for_each(|(name, value)| identity.add(name, value, None));
        identity
    };
    let likeness = |ours, theirs| identity(ours).likeness(&identity(theirs));
    let ours = ["2", "m", "l", "d", "p"];
    assert_eq!(likeness(ours, ["1", "m", "l", "d", "p"]), Ok(Likeness::SameLayout));
    assert_eq!(likeness(ours, ["2", "m", "x", "d", "p"]), Ok(Likeness::SameInput));
    assert_eq!(likeness(ours, ["1", "m", "x", "d", "p"]), Ok(Likeness::SameInput));
    assert_eq!(likeness(ours, ["1", "m", "l", "d", "x"]), Ok(Likeness::Unsure));
    assert_eq!(likeness(ours, ["1", "x", "l", "d", "p"]), Ok(Likeness::Unsure));
    assert_eq!(likeness(ours, ["1", "m", "l", "x", "p"]), Err("data file 1".into()));
    assert_eq!(likeness(ours, ["2", "m", "l", "d", "x"]), Err("the plugin `p`".into()));
    assert_eq!(likeness(ours, ["2", "x", "l", "d", "p"]), Err(MEANING.into()));
}
