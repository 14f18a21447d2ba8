//! Pruning by evaluating a call and watching what it reads.
//!
//! A call is evaluated with a guess for each open variable. If it has read none of those, its answer holds for all
//! their values, and the variables that it did read are the whole reason. Otherwise the first open variable that it
//! read is the one to try values for. The evaluations thus form the decision tree of the author's code, and a value
//! is removed when every leaf below it is rejected. This is GAC-schema (Bessière and Régin, IJCAI 1997) on that tree.
//! An answer that rests on a guess is only ever taken as a reason not to prune.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_engine::Engine;
use tenon_plugin::{Atom, BoolVar, Domains, Fail, IntVar, Outcome, Read, Reason};

use super::Binding;
use super::oracle::Oracle;
use super::template::{END, Group, LENGTH, START};

/// The most assignments of the open variables for which every value gets a support, and so the most values of one.
pub const MAX_TUPLES: u64 = 256;

/// The most values that a bound of a wider domain is moved across in one run.
const MAX_SHAVED: i64 = 4096;

/// A bound that has not come to rest is only moved if so many such runs would cross the rest of the domain.
const MAX_RUNS: i64 = 16;

/// The effort after which a run tries no further value.
const MAX_EFFORT: u64 = 16_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Fixed,
    Absent,
    /// Its value is a guess.
    Open,
    /// It is open, and its value is being tried.
    Assumed,
}

pub struct Var {
    /// Its even side.
    pub x: IntVar,
    pub status: Status,
    value: i64,
    /// The variable that says whether it has a value, and that one's value when it does.
    present: Option<(usize, i64)>,
    /// The operands that are views of it.
    operands: Vec<usize>,
    is_blamed: bool,
}

/// One evaluation.
#[derive(Clone, Copy)]
pub struct Reading {
    pub answer: Answer,
    /// The first open variable that the answer depends on.
    pub open: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Value(i64),
    /// The values are those of no interval, sequence or set.
    Impossible,
    /// The plugin panicked, which it may do on values that other constraints rule out.
    Panicked,
}

/// The values of a call that are wanted.
#[derive(Clone, Copy)]
pub enum Goal {
    Equals(i64),
    /// One that the result can have. One beyond the limit must come to light as a fault, so it is wanted too.
    In {
        result: IntVar,
        limit: i64,
    },
}

pub struct Explorer {
    pub binding: Rc<Binding>,
    pub oracle: Oracle,
    pub vars: Vec<Var>,
    /// For each operand, its place in `vars` unless it is a constant.
    places: Vec<Option<usize>>,
    /// Those that do not agree by themselves.
    pub groups: Vec<Group>,
    /// The number of assignments of the open variables, or more than [`MAX_TUPLES`], and the number of those variables.
    pub tuples: u64,
    pub open_count: usize,
    /// The variables that the last evaluation read before any open one.
    reads: Vec<usize>,
    /// What the rejections since the last deduction rest on.
    blamed: Vec<usize>,
    unwanted: Vec<Atom>,
    supported: FxHashSet<(usize, i64)>,
    /// Whether the plugin has panicked on a guess. It is then only asked when at most one variable is open.
    is_wary: bool,
    /// Whether the call has one variable, apart from that one's presence.
    is_unary: bool,
    /// If so, for each of its sides the ranges of values that are known to be rejected, from the first to beyond the last.
    gaps: [BTreeMap<i64, i64>; 2],
    /// The sides that seem to have far more rejected values than could be gone through.
    endless: FxHashSet<u32>,
    /// Whether the cells no longer have the values of `vars`.
    is_outdated: bool,
}

impl Explorer {
    pub fn new<const LEARN: bool>(engine: &mut Engine<LEARN>, binding: Rc<Binding>) -> Result<Self, Fail> {
        let Binding { template, views, maker, source, memory } = &*binding;
        let oracle = Oracle::new(template, *maker, *source, &engine.probe, memory.clone());
        let mut oracle = oracle.map_err(|message| engine.fault(*source, message))?;
        let (mut vars, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut place_of = |vars: &mut Vec<Var>, view: IntVar| {
            *numbers.entry(view.side() >> 1).or_insert_with(|| {
                let (x, status) = (engine.var(view.side() >> 1), Status::Open);
                vars.push(Var { x, status, value: i64::MIN, present: None, operands: Vec::new(), is_blamed: false });
                vars.len() - 1
            })
        };
        let mut places = Vec::new();
        for (operand, &view) in views.iter().enumerate() {
            oracle.cells.set(operand, view.offset());
            let place = (view.side() > 1).then(|| place_of(&mut vars, view));
            if let Some(place) = place {
                vars[place].operands.push(operand);
                let present =
                    Some(engine.presence(view)).filter(|&present| present != BoolVar::TRUE).map(BoolVar::as_int);
                vars[place].present = present.map(|present| (place_of(&mut vars, present), present.to_base(1)));
            }
            places.push(place);
        }
        let is_rigid = |first: usize| {
            views[first + END].offset_from(views[first + START]).is_some() && views[first + LENGTH].side() < 2
        };
        let groups =
            template.groups.iter().filter(|group| !matches!(group, &&Group::Interval(first) if is_rigid(first)));
        Ok(Self {
            groups: groups.cloned().collect(),
            is_unary: vars.len() == 1 || vars.len() == 2 && vars.iter().any(|var| var.present.is_some()),
            gaps: Default::default(),
            endless: FxHashSet::default(),
            binding: binding.clone(),
            oracle,
            vars,
            places,
            tuples: 0,
            open_count: 0,
            reads: Vec::new(),
            blamed: Vec::new(),
            unwanted: Vec::new(),
            supported: FxHashSet::default(),
            // A guess that makes the plugin panic would end the program.
            is_wary: cfg!(panic = "abort"),
            is_outdated: false,
        })
    }

    pub fn var_of(&self, operand: usize) -> Option<&Var> {
        self.places[operand].map(|place| &self.vars[place])
    }

    /// Takes over the current domains.
    pub fn load<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) {
        (self.tuples, self.open_count) = (1, 0);
        if std::mem::take(&mut self.is_outdated) {
            self.vars.iter_mut().for_each(|var| var.value = i64::MIN);
        }
        for place in 0..self.vars.len() {
            let Var { x, present, .. } = self.vars[place];
            let status = match present {
                Some(_) if engine.is_false(engine.presence(x)) => Status::Absent,
                _ if engine.is_fixed(x) => Status::Fixed,
                _ => Status::Open,
            };
            if status == Status::Open {
                self.open_count += 1;
                if self.tuples <= MAX_TUPLES {
                    self.tuples = self.tuples.saturating_mul(engine.size(x));
                }
            }
            self.put(place, engine.min(x), status);
        }
        self.forget_blame();
        engine.effort += self.vars.len() as u64 / 8;
    }

    #[inline]
    fn put(&mut self, place: usize, value: i64, status: Status) {
        let var = &mut self.vars[place];
        var.status = status;
        if std::mem::replace(&mut var.value, value) != value {
            for &operand in &var.operands {
                self.oracle.cells.set(operand, self.binding.views[operand].at_base(value));
            }
        }
    }

    /// Changes the guess of an open operand, if it can have the value. A rank can have any that its sequence gives it.
    pub fn guess(&mut self, cx: &impl Read, operand: usize, value: i64) -> bool {
        let (view, place) = (self.binding.views[operand], self.places[operand]);
        let is_rank = matches!(self.binding.template.operands[operand], super::Operand::Rank(..));
        let place =
            place.filter(|&place| self.vars[place].status == Status::Open && (is_rank || cx.contains(view, value)));
        place.map(|place| self.put(place, view.to_base(value), Status::Open)).is_some()
    }

    /// Whether it is worth evaluating while variables are open.
    pub fn may_guess(&self) -> bool {
        !self.oracle.is_slow() && (!self.is_wary || self.open_count <= 1)
    }

    /// Evaluates the call. A panic is a fault only if no variable is open.
    pub fn read<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Result<Reading, Fail> {
        let (mut reads, mut open) = (std::mem::take(&mut self.reads), None);
        reads.clear();
        let clash = if self.groups.is_empty() { None } else { self.mend(engine) };
        self.oracle.cells.are_guessed = self.open_count > 0;
        let answer = match clash.is_none().then(|| self.oracle.value()) {
            None => Answer::Impossible,
            Some(Ok(value)) => Answer::Value(value),
            Some(Err(message)) if self.open_count == 0 => return Err(engine.fault(self.binding.source, message)),
            Some(Err(_)) => Answer::Panicked,
        };
        self.is_wary |= answer == Answer::Panicked;
        engine.effort += std::mem::take(&mut self.oracle.effort);
        // The value of an optional variable means nothing without its presence, so that counts as read before it.
        let mut is_known = |operand: usize| {
            let places = self.places[operand].into_iter();
            places
                .flat_map(|place| self.vars[place].present.map(|(present, _)| present).into_iter().chain([place]))
                .all(|place| {
                    let var = &self.vars[place];
                    match var.status {
                        _ if var.present.is_some_and(|(present, value)| self.vars[present].value != value) => {}
                        Status::Open => open = Some(place),
                        _ => reads.push(place),
                    }
                    open.is_none()
                })
        };
        match clash {
            Some(group) => self.groups[group].operands().into_iter().all(is_known),
            None if self.oracle.is_recalled => (0..self.places.len()).all(is_known),
            None => self.oracle.cells.reads().all(|(operand, _)| is_known(operand)),
        };
        self.reads = reads;
        Ok(Reading { answer, open })
    }

    /// Whether a constraint holds for given values of its operands, unless it panics. The domains must be loaded
    /// again afterwards.
    pub fn holds_for(&mut self, values: &[i64]) -> Option<bool> {
        values.iter().enumerate().for_each(|(operand, &value)| self.oracle.cells.set(operand, value));
        (self.is_outdated, self.oracle.cells.are_guessed) = (true, true);
        self.oracle.value().ok().map(|value| value == 1)
    }

    pub fn is_wanted(cx: &impl Read, goal: Goal, answer: Answer) -> bool {
        match (answer, goal) {
            (Answer::Impossible, _) => false,
            (Answer::Panicked, _) => true,
            (Answer::Value(value), Goal::Equals(wanted)) => value == wanted,
            (Answer::Value(value), Goal::In { result, limit }) => {
                cx.contains(result, value) || !(-limit..=limit).contains(&value)
            }
        }
    }

    /// Adds what the last evaluation read to the next reason.
    pub fn blame_reads(&mut self) {
        for &place in &self.reads {
            if !std::mem::replace(&mut self.vars[place].is_blamed, true) {
                self.blamed.push(place);
            }
        }
    }

    fn forget_blame(&mut self) {
        self.blamed.drain(..).for_each(|place| self.vars[place].is_blamed = false);
        self.unwanted.clear();
    }

    /// The domains of the blamed variables, less any that is still assumed.
    pub fn reason(&self, cx: &impl Read, why: &mut Reason) {
        let vars = self.blamed.iter().map(|&place| &self.vars[place]);
        vars.filter(|var| var.status != Status::Assumed).for_each(|var| why.push_domain(cx, var.x));
        why.extend(self.unwanted.iter().copied());
    }

    /// Runs `body` for each value of an open variable until it returns `false`. The variable is then open again.
    pub fn try_values<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        place: usize,
        mut body: impl FnMut(&mut Self, &mut Engine<LEARN>) -> Result<bool, Fail>,
    ) -> Result<bool, Fail> {
        let x = self.vars[place].x;
        let mut next = Some(engine.min(x));
        while let Some(value) = next {
            self.put(place, value, Status::Assumed);
            if !body(self, engine)? {
                break;
            }
            next = engine.next_value(x, value);
        }
        self.vars[place].status = Status::Open;
        Ok(next.is_none())
    }

    fn may_go_on<const LEARN: bool>(&self, engine: &Engine<LEARN>, limit: u64) -> bool {
        engine.effort < limit && self.may_guess() && !engine.control.is_stopped()
    }

    /// Whether no completion of the assumed values is wanted. Unless `is_deep`, no further variable is tried.
    fn is_refuted<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        goal: Goal,
        is_deep: bool,
        limit: u64,
    ) -> Result<bool, Fail> {
        if !self.may_go_on(engine, limit) {
            return Ok(false);
        }
        let Reading { answer, open } = self.read(engine)?;
        if Self::is_wanted(engine, goal, answer) {
            if is_deep {
                let open = self
                    .vars
                    .iter()
                    .enumerate()
                    .filter(|(_, var)| matches!(var.status, Status::Open | Status::Assumed));
                self.supported.extend(open.map(|(place, var)| (place, var.value)));
            }
            return Ok(false);
        }
        match open {
            Some(_) if !is_deep => Ok(false),
            Some(place) => self.try_values(engine, place, |this, engine| this.is_refuted(engine, goal, true, limit)),
            None => {
                self.blame_reads();
                if let (Goal::In { result, .. }, Answer::Value(value)) = (goal, answer) {
                    self.unwanted.push(match value {
                        _ if value < engine.min(result) => result.at_least(value + 1),
                        _ if value > engine.max(result) => result.at_most(value - 1),
                        _ => result.is_not(value),
                    });
                }
                Ok(true)
            }
        }
    }

    /// Removes values that give nothing wanted: of all variables if they have few assignments, and else of `first`,
    /// which is the first open variable that the call reads.
    pub fn prune<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, goal: Goal, first: usize) -> Outcome {
        let limit = engine.effort + MAX_EFFORT;
        self.supported.clear();
        if self.tuples <= MAX_TUPLES && self.open_count > 1 {
            let open: Vec<_> = (0..self.vars.len()).filter(|&place| self.vars[place].status == Status::Open).collect();
            return open.into_iter().try_for_each(|place| self.prune_var(engine, goal, place, true, limit));
        }
        self.prune_var(engine, goal, first, false, limit)?;
        // An interval's times can be pruned while it is not yet known whether it is present.
        let is_its_presence = |var: &Var| var.present.filter(|&(present, _)| present == first);
        if let Some((_, value)) = self.vars.iter().find_map(is_its_presence)
            && !engine.is_fixed(self.vars[first].x)
            && self.may_go_on(engine, limit)
        {
            self.put(first, value, Status::Assumed);
            let next = self.read(engine)?.open.filter(|&next| self.vars[next].present == Some((first, value)));
            self.vars[first].status = Status::Open;
            next.map_or(Ok(()), |next| self.prune_var(engine, goal, next, false, limit))?;
        }
        Ok(())
    }

    fn prune_var<const LEARN: bool>(
        &mut self,
        engine: &mut Engine<LEARN>,
        goal: Goal,
        place: usize,
        is_deep: bool,
        limit: u64,
    ) -> Outcome {
        let Var { x, present, .. } = self.vars[place];
        let absent = !engine.presence(x);
        // An atom on an optional variable reads "absent, or …", so its presence is assumed with it.
        let present =
            present.filter(|&(present, _)| self.vars[present].status == Status::Open && !engine.is_true(absent));
        present.into_iter().for_each(|(present, value)| self.put(present, value, Status::Assumed));
        let refutes = |this: &mut Self, engine: &mut Engine<LEARN>, value: i64| {
            if engine.is_true(absent) || is_deep && this.supported.contains(&(place, value)) {
                return Ok(false);
            }
            this.put(place, value, Status::Assumed);
            this.is_refuted(engine, goal, is_deep, limit)
        };
        if engine.size(x) <= MAX_TUPLES {
            let mut next = Some(engine.min(x));
            while let Some(value) = next {
                self.forget_blame();
                if refutes(self, engine, value)? {
                    engine.infer_with(x.is_not(value), |cx, why| self.reason(cx, why))?;
                }
                next = engine.next_value(x, value);
            }
        } else {
            for side in [x, -x] {
                self.forget_blame();
                let (min, facing) = (engine.min(side), side.side() as usize & 1);
                let known = self.gaps[facing].range(..=min).next_back().filter(|(_, end)| min < **end);
                let (low, mut bound) = known.map_or((min, min), |(&low, &end)| (low, end));
                let last = bound + if self.endless.contains(&side.side()) { MAX_RUNS } else { MAX_SHAVED };
                while bound < last && engine.contains(side, bound) && refutes(self, engine, side.to_base(bound))? {
                    bound = self.gaps[facing].remove(&bound).unwrap_or(bound + 1);
                }
                if bound > low && self.is_unary && matches!(goal, Goal::Equals(_)) {
                    self.gaps[facing].insert(low, bound);
                }
                // A new bound wakes the call again, so a scan that has not reached an accepted value would crawl on.
                let is_unfinished = bound >= last || !self.may_go_on(engine, limit);
                if is_unfinished && (engine.max(side) - bound) / MAX_RUNS > bound - min {
                    self.endless.insert(side.side());
                    continue;
                }
                engine.infer_with(side.at_least(bound), |cx, why| {
                    self.reason(cx, why);
                    why.push(side.at_least(low));
                })?;
            }
        }
        self.put(place, engine.min(x), Status::Open);
        present.into_iter().for_each(|(present, _)| self.vars[present].status = Status::Open);
        Ok(())
    }
}
