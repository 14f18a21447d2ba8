//! The next choice: an order, a Boolean, a way out of a dilemma, or a time.

use rustc_hash::FxHashMap;
use tenon_constraints::logic::post_clause;
use tenon_engine::Engine;
use tenon_extract::{Mapping, Order};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Time};

use super::relaxation::{Relaxed, relax};

/// The greatest width of a domain whose values are tried one by one. A wider one is halved.
const NARROW: i64 = 256;

/// Tells whether intervals have far more room than they could fill.
pub struct Room {
    pub intervals: Vec<Interval>,
    /// Several times what all of them would take end to end, if each had the median length.
    ample: i64,
}

impl Room {
    pub fn new(cx: &impl Read, mapping: &Mapping) -> Self {
        let mut lengths: Vec<_> = mapping.intervals.iter().map(|a| cx.min(a.length).max(1)).collect();
        lengths.sort_unstable();
        let median = lengths.get(lengths.len().saturating_sub(1) / 2).copied().unwrap_or(0);
        Self { intervals: mapping.intervals.clone(), ample: median.saturating_mul(8 * lengths.len() as i64) }
    }

    pub fn is_ample(&self, cx: &impl Read) -> bool {
        self.intervals.iter().any(|&a| cx.max(a.start) - cx.min(a.start) > self.ample && !cx.is_absent(a))
    }
}

/// What to do next.
pub enum Choice {
    Decide(Atom),
    /// These must be added first.
    Face(Vec<Dilemma>),
    /// A step towards the times of the relaxation.
    Place(Atom),
    /// Every solution satisfies this clause, whose atoms are all false.
    Refute(Vec<Atom>),
    /// Only wide variables are left to be fixed, if any.
    Done,
}

/// One way out of a dilemma, and the order that it stands for, if any.
type Way = (Atom, Option<[IntVar; 2]>);

pub struct Ordering {
    intervals: Vec<Interval>,
    sequences: Vec<Sequence>,
    orders: Vec<Order>,
    booleans: Vec<IntVar>,
    narrow: Vec<IntVar>,
    wide: Vec<IntVar>,
    dilemmas: Vec<Vec<Way>>,
    /// How many of the dilemmas belong to this branch.
    count: Rev<usize>,
    /// The first of the orders, the Booleans, the dilemmas, the narrow and the wide variables that may be open.
    cursors: [Rev<usize>; 5],
    /// The last solution of the relaxation, or `None` once that has proved too large.
    point: Option<Vec<i64>>,
    /// Whether this branch has had one.
    has_point: Rev<bool>,
    /// The variable of each order that was made at the root.
    known: FxHashMap<[Time; 2], BoolVar>,
}

/// The first answer of `choose`, from a position before which there is none in this branch.
pub fn resume<T, const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    cursor: Rev<usize>,
    items: &[T],
    choose: impl Fn(&Engine<LEARN>, &T) -> Option<Atom>,
) -> Option<Atom> {
    let found = (engine.get(cursor)..items.len()).find_map(|index| Some((index, choose(engine, &items[index])?)));
    engine.set(cursor, found.map_or(items.len(), |found| found.0));
    found.map(|found| found.1)
}

fn lowest<const LEARN: bool>(engine: &Engine<LEARN>, &x: &IntVar) -> Option<Atom> {
    let (min, max) = (engine.min(x), engine.max(x));
    let is_ready = engine.is_open(x) && engine.is_true(engine.presence(x));
    is_ready.then(|| x.at_most(if max - min > NARROW { min.midpoint(max) } else { min }))
}

/// The way that moves a time the least, unless one has been taken.
fn easiest(cx: &impl Read, ways: &[Way]) -> Option<Atom> {
    let shift = |way: &&Way| way.1.map_or(i64::MAX, |[from, to]| cx.min(from).saturating_sub(cx.min(to)));
    let open = ways.iter().filter(|way| !cx.is_false(way.0));
    if ways.iter().any(|way| cx.is_true(way.0)) { None } else { open.min_by_key(shift).map(|way| way.0) }
}

impl Ordering {
    /// The engine is at the root.
    pub fn new<const LEARN: bool>(engine: &mut Engine<LEARN>, mapping: &Mapping) -> Self {
        let width = |x: &IntVar| engine.max(*x) - engine.min(*x);
        let open = (1..engine.var_count()).map(|number| engine.var(number)).filter(|&x| engine.is_open(x));
        // What is nearly as wide as the times is likely to be one of them in disguise.
        let widest = (mapping.intervals.iter().map(|a| width(&a.start) / 16)).fold(NARROW, i64::max);
        let is_boolean = |x: &IntVar| width(x) == 1 && engine.presence(*x) == BoolVar::TRUE;
        let (small, wide): (Vec<_>, _) = open.partition(|x| width(x) <= widest);
        let (booleans, mut narrow): (_, Vec<_>) = small.into_iter().partition(is_boolean);
        narrow.sort_by_key(width);
        Self {
            intervals: mapping.intervals.clone(),
            sequences: mapping.sequences.iter().map(|sequence| sequence.1.clone()).collect(),
            orders: mapping.orders.clone(),
            booleans,
            narrow,
            wide,
            dilemmas: Vec::new(),
            count: engine.new_rev(0),
            cursors: [(); 5].map(|()| engine.new_rev(0)),
            point: Some(Vec::new()),
            has_point: engine.new_rev(false),
            known: FxHashMap::default(),
        }
    }

    pub fn next<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Choice {
        self.dilemmas.truncate(engine.get(self.count));
        let as_they_stand = |engine: &Engine<LEARN>, &Order { intervals, first }: &Order| {
            let [a, b] = intervals.map(|a| self.intervals[a]);
            let leader = first[usize::from(engine.min(b.start) < engine.min(a.start))];
            (engine.is_present(a) && engine.is_present(b) && !engine.is_fixed(leader.as_int())).then(|| leader.atom())
        };
        let made = resume(engine, self.cursors[0], &self.orders, as_they_stand)
            .or_else(|| resume(engine, self.cursors[1], &self.booleans, lowest))
            .or_else(|| resume(engine, self.cursors[2], &self.dilemmas, |engine, ways| easiest(engine, ways)));
        if let Some(atom) = made {
            return Choice::Decide(atom);
        }
        engine.effort += u64::from(engine.var_count()) / 4;
        let dilemmas = engine.dilemmas();
        if !dilemmas.is_empty() {
            return Choice::Face(dilemmas);
        }
        if let Some(obstacle) = self.relax(engine) {
            return obstacle;
        }
        let Some(point) = &self.point else {
            let atom = self.next_rank(engine).or_else(|| resume(engine, self.cursors[3], &self.narrow, lowest));
            return atom.map_or(Choice::Done, Choice::Decide);
        };
        let approach = |engine: &Engine<LEARN>, x: &IntVar| {
            let value = point[x.side() as usize >> 1];
            lowest(engine, x).map(|_| if value < engine.max(*x) { x.at_most(value) } else { x.at_least(value) })
        };
        match self.next_rank(engine).or_else(|| resume(engine, self.cursors[3], &self.narrow, approach)) {
            Some(atom) => Choice::Decide(atom),
            None => resume(engine, self.cursors[4], &self.wide, approach).map_or(Choice::Done, Choice::Place),
        }
    }

    /// Renews the point, and gives what is in the way of one.
    fn relax<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Option<Choice> {
        let near = self.point.as_deref().map(|point| if engine.get(self.has_point) { point } else { &[] })?;
        match relax(engine, near) {
            Some(Relaxed::Clause(atoms)) => return Some(Choice::Refute(atoms)),
            Some(Relaxed::Point(point)) => self.point = Some(point),
            None => self.point = None,
        }
        engine.set(self.has_point, true);
        Some(engine.dilemmas_at(self.point.as_ref()?)).filter(|dilemmas| !dilemmas.is_empty()).map(Choice::Face)
    }

    /// The next decision of an engine that can add dilemmas wherever it is.
    pub fn decide(&mut self, engine: &mut Engine<false>) -> Option<Atom> {
        loop {
            let dilemmas = match self.next(engine) {
                Choice::Decide(atom) | Choice::Place(atom) => return Some(atom),
                Choice::Face(dilemmas) => dilemmas,
                Choice::Refute(atoms) => vec![Dilemma { atoms, orders: Vec::new() }],
                Choice::Done => return None,
            };
            let added = dilemmas.into_iter().try_for_each(|dilemma| self.face(engine, dilemma));
            added.expect("nothing is deduced without learning");
        }
    }

    /// Puts next in a sequence the candidate that can start first.
    fn next_rank(&self, cx: &impl Read) -> Option<Atom> {
        self.sequences.iter().find_map(|sequence| {
            let open = sequence.members.iter().filter(|a| cx.is_present(a.interval) && !cx.is_fixed(a.ranks[0]));
            let rank = open.min_by_key(|a| (cx.min(a.ranks[0]), cx.min(a.interval.start)))?.ranks[0];
            Some(rank.at_most(cx.min(rank)))
        })
    }

    /// Adds a dilemma: for good at the root, and else until the search backtracks. With learning, only at the root.
    /// Without, it changes no domain.
    pub fn face<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, dilemma: Dilemma) -> Outcome {
        let mut ways: Vec<Way> = dilemma.atoms.into_iter().map(|atom| (atom, None)).collect();
        for order @ [(a, from), (b, to)] in dilemma.orders {
            let is_possible = from.offset_from(to).is_none_or(|lead| lead <= 0) && engine.min(from) <= engine.max(to);
            if is_possible && !engine.is_false(a) && !engine.is_false(b) {
                ways.push((self.variable(engine, order)?.atom(), Some([from, to])));
            }
        }
        ways.retain(|way| !engine.is_false(way.0));
        ways.sort_by_key(|way| way.0);
        ways.dedup_by_key(|way| way.0);
        // A brancher cannot fail or deduce, but it can offer ways that fail once they are taken.
        while !LEARN && ways.len() < 2 {
            let futile = engine.new_bool();
            engine.add_difference(futile, 1.into(), 0.into());
            ways.push((futile.atom(), None));
        }
        let outcome = post_clause(engine, ways.iter().map(|way| way.0));
        self.dilemmas.push(ways);
        engine.set(self.count, self.dilemmas.len());
        outcome
    }

    /// A variable that enforces an order, and if both times are sure to exist, the opposite one when it is false.
    fn variable<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, order: [Time; 2]) -> Result<BoolVar, Fail> {
        let key = |[(a, from), (b, to)]: [Time; 2]| [(a, from - from.offset()), (b, to - from.offset())];
        if let Some(&known) = self.known.get(&key(order)) {
            return Ok(known);
        }
        let ([(a, from), (b, to)], holds) = (order, engine.new_bool());
        engine.add_difference(holds, from, to);
        let mut made = vec![(key(order), holds)];
        if engine.is_true(a) && engine.is_true(b) {
            engine.add_difference(!holds, to + 1, from);
            made.push((key([(b, to + 1), (a, from)]), !holds));
        } else {
            [a, b].into_iter().try_for_each(|present| post_clause(engine, [(!holds).atom(), present.atom()]))?;
        }
        if engine.level() == 0 {
            self.known.extend(made);
        }
        Ok(holds)
    }
}
