//! The cost and yield of each source's propagators, and the trace of what they do.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use tenon_plugin::{Atom, Outcome, abi};

use crate::{Engine, Source};

/// What the propagators of one source did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Calls of `propagate` and of demons.
    pub calls: u64,
    /// Changes of domains.
    pub prunings: u64,
    /// Calls that failed.
    pub failures: u64,
    /// Time spent in the calls.
    pub time: Duration,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.calls += other.calls;
        self.prunings += other.prunings;
        self.failures += other.failures;
        self.time += other.time;
    }
}

/// When a call began and how often its time counts, if it is timed, and the position of its first change.
type Begun = (Option<(Instant, u32)>, usize);

pub struct Profile {
    /// By source.
    counts: Vec<Counts>,
    source_name: Box<dyn Fn(Source) -> String>,
    var_names: BTreeMap<u32, (tenon_plugin::IntVar, String)>,
}

impl<const LEARN: bool> Engine<LEARN> {
    /// Starts counting for [`Engine::profile`], and sending each call of a propagator to `tracing` at the
    /// trace level, under the given names. Clauses and differences are propagated together, so they are in neither.
    pub fn start_profile(
        &mut self,
        source_name: impl Fn(Source) -> String + 'static,
        var_names: impl IntoIterator<Item = (tenon_plugin::IntVar, String)>,
    ) {
        let var_names = var_names.into_iter().map(|(x, name)| (x.side() >> 1, (x, name))).collect();
        self.profile = Some(Profile { counts: Vec::new(), source_name: Box::new(source_name), var_names });
    }

    /// The counts of each source since [`Engine::start_profile`].
    pub fn profile(&self) -> impl Iterator<Item = (Source, Counts)> {
        let counts = self.profile.iter().flat_map(|profile| profile.counts.iter().copied());
        (0..).map(Source).zip(counts).filter(|(_, counts)| counts.calls > 0)
    }

    /// After the first calls only one in 16 is timed, and counts 16 times, because a clock costs as much as a call.
    #[cold]
    pub(crate) fn begin_call(&self) -> Begun {
        let calls = self.stats.propagations;
        let weight =
            if calls < 1 << 16 { 1 } else { 16 * u32::from(calls.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 60 == 0) };
        ((weight > 0).then(|| (Instant::now(), weight)), self.store.changes.len())
    }

    #[cold]
    pub(crate) fn end_call(&mut self, slot: u32, (start, first_change): Begun, outcome: Outcome) {
        let time = start.map_or(Duration::ZERO, |(start, weight)| start.elapsed() * weight);
        let (source, level) = (self.slots[slot as usize].source, self.level());
        let Some(profile) = &mut self.profile else { return };
        let changes = self.store.changes.get(first_change..).unwrap_or_default();
        let prunings = changes.iter().filter(|change| change.kind() != abi::Atom::EQUAL);
        let counts =
            Counts { calls: 1, prunings: prunings.clone().count() as u64, failures: outcome.is_err().into(), time };
        profile.counts.resize(profile.counts.len().max(source.0 as usize + 1), Counts::default());
        profile.counts[source.0 as usize] += counts;
        tracing::trace!(
            target: "tenon::propagation",
            constraint = %(profile.source_name)(source),
            depth = level,
            changes = %prunings.map(|change| profile.describe(change)).collect::<Vec<_>>().join(", "),
            failed = outcome.is_err(),
        );
    }
}

impl Profile {
    fn describe(&self, change: &crate::store::Change) -> String {
        let var = change.side() >> 1;
        let unnamed = (tenon_plugin::IntVar::from_parts(var << 1, 0), format!("_{var}"));
        let (x, name) = self.var_names.get(&var).unwrap_or(&unnamed);
        let bound = Atom::bound(change.side(), change.new);
        let [a, b] = [change.old, change.new].map(|value| x.at_base(value));
        match (change.kind(), bound.as_min_of(*x), bound.as_max_of(*x)) {
            (abi::Atom::AT_LEAST, Some(min), _) => format!("{name} >= {min}"),
            (abi::Atom::AT_LEAST, _, Some(max)) => format!("{name} <= {max}"),
            _ if a == b => format!("{name} != {a}"),
            _ => format!("!({name} in {}..={})", a.min(b), a.max(b)),
        }
    }
}
