//! Pruning by what a checker seems to mean, for searches that prove nothing.
//!
//! A `holds` that reads all its variables before it decides gives no sound pruning until nearly all are fixed. But most
//! such rules are of one of two kinds. Either they only get harder to meet as values rise (or fall), so the lower (or
//! upper) bounds must pass. Or they are contractible (Maher, CPAIOR 2009): the beginning of an accepted list, and often
//! any stretch of it, is accepted too, so fixed stretches must pass. A few evaluations suggest the kind. A wrong guess
//! only loses solutions, since `holds` itself still decides each complete assignment.

use std::ops::Range;

use tenon_engine::{Cells, Control, Engine, Instance, Probe, Source};
use tenon_plugin::abi::{Maker, Query};
use tenon_plugin::{Atom, Domains, Fail, IntVar, Outcome, Read, Reason, RevArray, Reversible};

use super::explorer::Explorer;
use super::{Binding, Template, gallop};

/// The most words in the instances for all lengths of a call's lists.
const MAX_WORDS: usize = 1 << 21;

/// The most values that are tried next to a fixed stretch.
const MAX_TRIED: u64 = 32;

/// A call on fewer variables is pruned well enough without guesses.
const MIN_VARS: usize = 4;

/// The number of accepted lists from which a habit is judged.
const SAMPLES: usize = 12;

/// Evaluates a constraint on stretches of its lists. A plugin may refuse such arguments by a panic.
pub struct Pieces {
    maker: Maker,
    source: Source,
    probe: Probe,
    /// An instance for each length that has been asked about.
    instances: Vec<Option<Instance>>,
    cells: Option<Cells>,
    pub has_panicked: bool,
    /// Once this is stopped, nothing more is asked.
    control: Control,
    pub effort: u64,
}

impl Pieces {
    pub fn new(maker: Maker, source: Source, probe: &Probe) -> Self {
        Self {
            maker,
            source,
            probe: probe.clone(),
            instances: Vec::new(),
            cells: None,
            has_panicked: cfg!(panic = "abort"),
            control: Control::default(),
            effort: 0,
        }
    }

    pub fn are_usable(&self, template: &Template) -> bool {
        !self.has_panicked && template.list_len() * template.word_count() <= MAX_WORDS
    }

    /// Whether the constraint holds for some items alone, given the value of each operand. `None` if it will not say.
    pub fn accepts(&mut self, template: &Template, items: Range<usize>, value: impl Fn(usize) -> i64) -> Option<bool> {
        self.has_panicked |= self.control.is_stopped();
        if self.has_panicked {
            return None;
        }
        let cells = self.cells.get_or_insert_with(|| Cells::new(template.operands.len()));
        cells.are_guessed = true;
        let mut next = 0;
        for list in &template.lists {
            (next..list.first_operand).for_each(|operand| cells.set(operand, value(operand)));
            let own = list.first_operand..list.first_operand + items.len() * list.item_operands;
            own.for_each(|operand| cells.set(operand, value(operand + items.start * list.item_operands)));
            next = list.first_operand + list.len * list.item_operands;
        }
        (next..template.operands.len()).for_each(|operand| cells.set(operand, value(operand)));
        self.effort += 3 + items.len() as u64 / 2;
        self.instances.resize_with(template.list_len() + 1, || None);
        let verdict = self.probe.during(self.source, || {
            let instance = match &mut self.instances[items.len()] {
                Some(instance) => instance,
                none => none.insert(Instance::new(self.maker, &template.cut_words(items.len(), Cells::handle)).ok()?),
            };
            instance.ask(cells, Query::Value).ok().flatten()
        });
        // A list that is too short for the rule's window is a common reason, and says nothing of longer ones.
        self.has_panicked = verdict.is_none() && items.len() > template.list_len() / 2;
        verdict.map(|verdict| verdict == 1)
    }
}

/// What a checker seems to accept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Habit {
    /// All that is below an accepted assignment, or with `true` above it.
    Monotone(bool),
    /// The beginnings of an accepted list.
    Prefixes,
    /// All stretches of one.
    Stretches,
    /// Nothing that is of use.
    Opaque,
}

pub struct Guess {
    /// The bounds of each operand before any search has narrowed them.
    declared: Vec<(i64, i64)>,
    /// Its values then.
    ranges: Vec<Vec<(i64, i64)>>,
    habit: Option<Habit>,
    pieces: Pieces,
    /// For each item, or each operand of a monotone rule, what it was like when it was last looked at.
    seen: RevArray<i64>,
    values: Vec<i64>,
}

/// A value of a domain.
fn draw(ranges: &[(i64, i64)], rng: &mut fastrand::Rng) -> i64 {
    rng.choice(ranges).map_or(0, |&(low, high)| rng.i64(low..=high))
}

impl Guess {
    pub fn new<const LEARN: bool>(engine: &Engine<LEARN>, binding: &Binding) -> Self {
        let declared = binding.views.iter().map(|&x| (engine.min(x), engine.max(x))).collect();
        let pieces =
            Pieces { control: engine.control.clone(), ..Pieces::new(binding.maker, binding.source, &engine.probe) };
        let ranges = binding.views.iter().map(|&x| engine.ranges(x).collect()).collect();
        Self { declared, ranges, habit: None, pieces, seen: RevArray::default(), values: vec![0; binding.views.len()] }
    }

    /// Returns whether that was all that is worth doing at this node.
    pub fn propagate<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        explorer: &mut Explorer,
        is_start: bool,
    ) -> Result<bool, Fail> {
        let binding = explorer.binding.clone();
        if is_start {
            self.seen = engine.new_rev_array(binding.views.len(), i64::MIN);
        }
        if explorer.oracle.is_slow() || explorer.vars.len() < MIN_VARS {
            return Ok(false);
        }
        let outcome = match self.habit(explorer) {
            Habit::Monotone(is_upward) => self.check_corner(engine, explorer, is_upward),
            Habit::Prefixes => self.check_stretches(engine, &binding, false),
            Habit::Stretches => self.check_stretches(engine, &binding, true),
            Habit::Opaque => return Ok(false),
        };
        engine.effort += std::mem::take(&mut self.pieces.effort) + std::mem::take(&mut explorer.oracle.effort);
        outcome.map(|()| binding.views.iter().any(|&x| !engine.is_fixed(x)))
    }

    fn habit(&mut self, explorer: &mut Explorer) -> Habit {
        let binding = explorer.binding.clone();
        let known = self.habit.or_else(|| binding.memory.lock().habits.get(&binding.source).copied());
        let habit = known.unwrap_or_else(|| {
            let habit = self.study(explorer);
            *binding.memory.lock().habits.entry(binding.source).or_insert(habit)
        });
        *self.habit.insert(habit)
    }

    fn study(&mut self, explorer: &mut Explorer) -> Habit {
        let binding = explorer.binding.clone();
        let template = &binding.template;
        if !template.groups.is_empty() {
            return Habit::Opaque;
        }
        let mut rng = fastrand::Rng::with_seed(binding.source.0.into());
        let corners = [false, true].map(|is_upper| {
            self.values = self.declared.iter().map(|&(low, high)| if is_upper { high } else { low }).collect();
            explorer.holds_for(&self.values)
        });
        if let [Some(low), Some(high)] = corners
            && low != high
            && self.seems_monotone(explorer, high, &mut rng)
        {
            return Habit::Monotone(high);
        }
        let len = template.list_len();
        if len < 4 || !self.pieces.are_usable(template) {
            return Habit::Opaque;
        }
        let (mut samples, mut is_shiftable) = (0, !template.has_parallel_data);
        for _ in 0..4 * SAMPLES {
            if samples < SAMPLES && !explorer.oracle.is_slow() && self.sample(template, &mut rng) {
                samples += 1;
                let mut accepts =
                    |items| self.pieces.accepts(template, items, |operand| self.values[operand]) != Some(false);
                is_shiftable =
                    is_shiftable && (1..len).all(|from| accepts(from..len) && accepts(from..rng.usize(from + 1..=len)));
            }
        }
        match samples {
            ..SAMPLES => Habit::Opaque,
            _ if is_shiftable => Habit::Stretches,
            _ => Habit::Prefixes,
        }
    }

    /// Walks away from the easiest corner through accepted values, and tests that each step back is accepted too.
    fn seems_monotone(&mut self, explorer: &mut Explorer, is_upward: bool, rng: &mut fastrand::Rng) -> bool {
        let easiest: Vec<_> = self.declared.iter().map(|&(low, high)| if is_upward { high } else { low }).collect();
        let mut accepted = easiest.clone();
        (0..16 * SAMPLES).all(|_| {
            self.values.clone_from(&accepted);
            let first = rng.usize(..easiest.len());
            let changed = first..easiest.len().min(first + rng.usize(1..=4));
            changed.clone().for_each(|at| self.values[at] = draw(&self.ranges[at], rng));
            if explorer.oracle.is_slow() || explorer.holds_for(&self.values) != Some(true) {
                return !explorer.oracle.is_slow();
            }
            accepted.clone_from(&self.values);
            let back = rng.usize(changed);
            self.values[back] = easiest[back];
            explorer.holds_for(&self.values) == Some(true)
        })
    }

    /// Draws values item by item so that every beginning is accepted, and says whether it got to the end.
    fn sample(&mut self, template: &Template, rng: &mut fastrand::Rng) -> bool {
        self.values = self.ranges.iter().map(|ranges| draw(ranges, rng)).collect();
        (0..template.list_len()).all(|item| {
            (0..2 * MAX_TRIED).any(|_| {
                template.item(item).for_each(|operand| self.values[operand] = draw(&self.ranges[operand], rng));
                self.pieces
                    .accepts(template, 0..item + 1, |operand| self.values[operand])
                    .unwrap_or(!self.pieces.has_panicked)
            })
        })
    }

    /// The easiest corner of the domains must pass, also with any one operand at its other end.
    fn check_corner<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        explorer: &mut Explorer,
        is_upward: bool,
    ) -> Outcome {
        let binding = explorer.binding.clone();
        // Each faces so that its lowest value is the easiest.
        let (sign, mut has_moved) = (if is_upward { -1 } else { 1 }, false);
        let facing = |operand: usize| if is_upward { -binding.views[operand] } else { binding.views[operand] };
        for operand in 0..self.values.len() {
            self.values[operand] = sign * engine.min(facing(operand));
            has_moved |= engine.get(self.seen.at(operand)) != self.values[operand];
            engine.set(self.seen.at(operand), self.values[operand]);
        }
        if !has_moved {
            return Ok(());
        }
        let reason = |cx: &Engine<LEARN>, except: Option<usize>, why: &mut Reason| {
            (0..binding.views.len())
                .filter(|&operand| Some(operand) != except)
                .for_each(|operand| why.push_min(cx, facing(operand)));
        };
        if explorer.holds_for(&self.values) == Some(false) {
            return engine.infer_with(Atom::FALSE, |cx, why| reason(cx, None, why));
        }
        for operand in 0..self.values.len() {
            let x = facing(operand);
            let (min, width) = (engine.min(x), (engine.max(x) - engine.min(x)) as usize);
            if width == 0 || explorer.oracle.is_slow() || engine.control.is_stopped() {
                continue;
            }
            let highest = gallop(0, width, |less| {
                let value = engine.previous_value(x, engine.max(x) - less as i64 + 1).unwrap_or(min);
                self.values[operand] = sign * value;
                explorer.holds_for(&self.values) != Some(false)
            });
            self.values[operand] = sign * min;
            engine.infer_with(x.at_most(min + (width - highest.unwrap_or(width)) as i64), |cx, why| {
                reason(cx, Some(operand), why)
            })?;
        }
        Ok(())
    }

    /// Each stretch of fixed items that has grown must pass, and so must each value next to it.
    fn check_stretches<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        binding: &Binding,
        is_shiftable: bool,
    ) -> Outcome {
        let (template, views, len) = (&binding.template, &binding.views, binding.template.list_len());
        let listed: usize = template.lists.iter().map(|list| list.item_operands).sum();
        let is_listed = |operand: usize| {
            template
                .lists
                .iter()
                .any(|list| (list.first_operand..list.first_operand + len * list.item_operands).contains(&operand))
        };
        let others: Vec<_> = if listed * len == views.len() {
            Vec::new()
        } else {
            (0..views.len()).filter(|&it| !is_listed(it)).collect()
        };
        if others.iter().any(|&operand| !engine.is_fixed(views[operand])) {
            return Ok(());
        }
        self.values.iter_mut().zip(views).for_each(|(value, &x)| *value = engine.min(x));
        let is_fixed: Vec<_> =
            (0..len).map(|item| template.item(item).all(|operand| engine.is_fixed(views[operand]))).collect();
        let end_of = |from: usize| (from..len).find(|&item| !is_fixed[item]).unwrap_or(len);
        let start_of = |to: usize| (0..to).rfind(|&item| !is_fixed[item]).map_or(0, |open| open + 1);
        let blame = |cx: &Engine<LEARN>, items: Range<usize>, except: Option<usize>, why: &mut Reason| {
            let operands = items.flat_map(|item| template.item(item)).chain(others.iter().copied());
            operands.filter(|&operand| Some(operand) != except).for_each(|operand| why.push_domain(cx, views[operand]));
        };
        let (mut from, mut tried) = (0, None);
        while from < len && (from == 0 || is_shiftable) {
            let stretch = from..end_of(from);
            from = stretch.end + 1;
            let Some(news) = stretch.clone().find(|&item| engine.get(self.seen.at(item)) != 1) else { continue };
            stretch.clone().for_each(|item| engine.set(self.seen.at(item), 1));
            if let Some(breach) = self.breach(template, stretch.clone(), news, is_shiftable) {
                return engine.infer_with(Atom::FALSE, |cx, why| blame(cx, breach, None, why));
            }
            for item in [stretch.start.checked_sub(1), Some(stretch.end).filter(|&end| end < len)].into_iter().flatten()
            {
                let mut open = template.item(item).filter(|&operand| !engine.is_fixed(views[operand]));
                let (Some(operand), None, true) = (open.next(), open.next(), tried.replace(item) != Some(item)) else {
                    continue;
                };
                let (x, around): (IntVar, _) = (views[operand], start_of(item)..end_of(item + 1));
                let mut next = (engine.size(x) <= MAX_TRIED).then(|| engine.min(x));
                while let Some(value) = next {
                    self.values[operand] = value;
                    if let Some(breach) = self.breach(template, around.clone(), item, is_shiftable) {
                        engine.infer_with(x.is_not(value), |cx, why| blame(cx, breach, Some(operand), why))?;
                    }
                    next = engine.next_value(x, value);
                }
            }
        }
        Ok(())
    }

    /// A short rejected part of a stretch, if the stretch is rejected. Its items before `news` were accepted.
    fn breach(
        &mut self,
        template: &Template,
        items: Range<usize>,
        news: usize,
        is_shiftable: bool,
    ) -> Option<Range<usize>> {
        let mut rejects = |items| self.pieces.accepts(template, items, |operand| self.values[operand]) == Some(false);
        if !rejects(items.clone()) {
            return None;
        }
        let to = gallop(news + 1, items.end, |to| rejects(items.start..to)).unwrap_or(items.end);
        let longest = to - items.start;
        let len = gallop(1, if is_shiftable { longest } else { 0 }, |len| rejects(to - len..to)).unwrap_or(longest);
        Some(to - len..to)
    }
}
