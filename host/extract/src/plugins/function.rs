//! The propagator of a plugin's function.

use std::rc::Rc;

use tenon_engine::{Cells, Definition, Engine, Instance};
use tenon_plugin::abi::{self, Query};
use tenon_plugin::{Atom, BoolVar, Domains, Fail, IntVar, Outcome, Read, Reason};

use super::Binding;
use super::explorer::{Answer, Explorer, Goal, MAX_TUPLES, Reading, Status};
use super::judge::{limit, within_limit};

/// The most assignments that are evaluated once for a model, to find the range of a function.
const MAX_SURVEYED: u64 = 1 << 16;

/// The most open operands that are narrowed by the author's bounds.
const MAX_NARROWED: usize = 16;

/// The range of a function while each of its variables is within some ranges.
pub struct Survey {
    domains: Vec<Vec<(i64, i64)>>,
    range: (i64, i64),
}

pub struct FunctionPropagator {
    explorer: Explorer,
    /// An instance of its own for the bounds, whose cells are ranges.
    bounder: (Instance, Cells),
    /// Whether the author has ever given a bound, and the number of times that none was.
    has_bounds: bool,
    silences: u32,
    is_real: bool,
    pub result: IntVar,
}

impl FunctionPropagator {
    pub fn new<const LEARN: bool>(
        engine: &mut Engine<LEARN>,
        binding: Rc<Binding>,
        is_real: bool,
    ) -> Result<Self, Fail> {
        let make = || Instance::new(binding.maker, &binding.template.words(Cells::handle));
        let instance = engine.probe.during(binding.source, make);
        let instance = instance.map_err(|message| engine.fault(binding.source, message))?;
        let (bounder, explorer) = ((instance, Cells::new(binding.views.len())), Explorer::new(engine, binding)?);
        Ok(Self { explorer, bounder, has_bounds: false, silences: 0, is_real, result: IntVar::default() })
    }

    /// The range of the result, as far as the author's bounds tell. It is the same in every engine.
    pub fn first_range<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Result<(i64, i64), Fail> {
        let limit = limit(self.is_real);
        self.load_ranges(engine);
        let [low, high] = [false, true].map(|is_upper| self.bound(engine, is_upper).map(|it| it.clamp(-limit, limit)));
        match (low.unwrap_or(-limit), high.unwrap_or(limit)) {
            (low, high) if low > high => {
                Err(engine.fault(self.explorer.binding.source, "gave bounds that hold no value"))
            }
            range => Ok(range),
        }
    }

    fn load_ranges(&mut self, cx: &impl Read) {
        let views = self.explorer.binding.views.iter().enumerate();
        views.for_each(|(operand, &x)| self.bounder.1.set_range(operand, cx.min(x), cx.max(x)));
    }

    /// The author's bound on the ranges. A corner of the domains may be no assignment at all, so a panic only gives none.
    fn bound<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, is_upper: bool) -> Option<i64> {
        let ((instance, cells), query) = (&mut self.bounder, if is_upper { Query::Highest } else { Query::Lowest });
        engine.effort += 2 + self.explorer.binding.views.len() as u64 / 4;
        let binding = &self.explorer.binding;
        let bound = engine.probe.during(binding.source, || {
            instance.ask(cells, query).unwrap_or_else(|_| {
                // The panic may have left its scratch space in any state.
                let fresh = Instance::new(binding.maker, &binding.template.words(Cells::handle));
                fresh.into_iter().for_each(|fresh| *instance = fresh);
                None
            })
        });
        self.has_bounds |= bound.is_some();
        bound.map(|bound| bound.max(-i64::MAX))
    }

    /// The bounds that the author's last bound read, apart from one side of one operand.
    fn bound_reason(&self, cx: &impl Read, except: Option<(usize, bool)>, why: &mut Reason) {
        for (operand, is_upper) in self.bounder.1.reads().filter(|&read| Some(read) != except) {
            let x = self.explorer.binding.views[operand];
            why.push_min(cx, if is_upper { -x } else { x });
        }
    }

    /// Bounds the result by the author's bounds, and then the operands by the result.
    fn apply_bounds<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        self.load_ranges(engine);
        let mut is_tight = false;
        for (is_upper, result) in [(false, self.result), (true, -self.result)] {
            if let Some(bound) = self.bound(engine, is_upper) {
                let atom = result.at_least(if is_upper { -bound } else { bound });
                is_tight |= engine.is_true(atom) && engine.min(result) > if is_upper { -bound } else { bound };
                engine.infer_with(atom, |cx, why| self.bound_reason(cx, None, why))?;
            } else {
                is_tight |= self.has_bounds;
            }
        }
        if is_tight && self.explorer.open_count <= MAX_NARROWED {
            for operand in 0..self.explorer.binding.views.len() {
                [false, true].into_iter().try_for_each(|from_above| self.narrow(engine, operand, from_above))?;
            }
        }
        Ok(())
    }

    /// Cuts off as much of one end of an operand as the bounds rule out, by bisection.
    fn narrow<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>, operand: usize, from_above: bool) -> Outcome {
        let view = self.explorer.binding.views[operand];
        let x = if from_above { -view } else { view };
        if engine.is_fixed(x) || engine.is_false(engine.presence(x)) {
            return Ok(());
        }
        self.load_ranges(engine);
        let (min, result) = (engine.min(x), self.result);
        // The atom on the result that rules out `min..=last`, if there is one.
        let clash = |this: &mut Self, engine: &mut Engine<LEARN>, last: i64| {
            let (low, high) = if from_above { (-last, -min) } else { (min, last) };
            this.bounder.1.set_range(operand, low, high);
            let too_high = this.bound(engine, false).filter(|&bound| bound > engine.max(result));
            too_high.map(|bound| result.at_most(bound - 1)).or_else(|| {
                this.bound(engine, true)
                    .filter(|&bound| bound < engine.min(result))
                    .map(|bound| result.at_least(bound + 1))
            })
        };
        if clash(self, engine, min).is_none() {
            return Ok(());
        }
        let (mut cut, mut kept) = (min, engine.max(x) + 1);
        while kept - cut > 1 {
            let middle = cut.midpoint(kept);
            if clash(self, engine, middle).is_some() { cut = middle } else { kept = middle }
        }
        let Some(atom) = clash(self, engine, cut) else { return Ok(()) };
        engine.infer_with(x.at_least(cut + 1), |cx, why| {
            why.push(atom);
            self.bound_reason(cx, Some((operand, !from_above)), why);
        })
    }

    /// Widens `range` to the values of all completions of the assumed values. Returns whether it saw them all.
    fn span<const LEARN: bool>(
        explorer: &mut Explorer,
        engine: &mut Engine<LEARN>,
        range: &mut (i64, i64),
    ) -> Result<bool, Fail> {
        if !explorer.may_guess() || engine.control.is_stopped() {
            return Ok(false);
        }
        match explorer.read(engine)? {
            Reading { answer: Answer::Panicked, .. } => return Ok(false),
            Reading { open: Some(place), .. } => {
                return explorer.try_values(engine, place, |explorer, engine| Self::span(explorer, engine, range));
            }
            Reading { answer: Answer::Value(value), .. } => *range = (range.0.min(value), range.1.max(value)),
            Reading { answer: Answer::Impossible, .. } => {}
        }
        explorer.blame_reads();
        Ok(true)
    }

    /// Bounds the result by the function's range at the root, which the first engine to get here works out for all.
    fn survey<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Outcome {
        let (explorer, mut range) = (&mut self.explorer, (i64::MAX, i64::MIN));
        let (binding, vars) = (explorer.binding.clone(), Vec::from_iter(explorer.vars.iter().map(|var| var.x)));
        let sizes = explorer.vars.iter().filter(|var| var.status == Status::Open).map(|var| engine.size(var.x));
        let is_small = sizes.fold(1, u64::saturating_mul) <= MAX_SURVEYED;
        let is_new = !binding.memory.lock().ranges.contains_key(&binding.source);
        if is_new && is_small && Self::span(explorer, engine, &mut range)? {
            let domains = vars.iter().map(|&x| engine.ranges(x).collect()).collect();
            binding.memory.lock().ranges.insert(binding.source, Survey { domains, range });
        }
        let known = binding.memory.lock();
        let Some(Survey { domains, range: (low, high) }) = known.ranges.get(&binding.source) else { return Ok(()) };
        let is_within = |(&x, ranges): (&IntVar, &Vec<(i64, i64)>)| {
            engine.ranges(x).all(|own| ranges.iter().any(|range| range.0 <= own.0 && own.1 <= range.1))
        };
        if domains.len() == vars.len() && vars.iter().zip(domains).all(is_within) && self.has_room(*low, *high) {
            engine.set_range(self.result, *low, *high)?;
        }
        Ok(())
    }

    /// A value beyond the limit must come to light as a fault, and not as a failure.
    fn has_room(&self, low: i64, high: i64) -> bool {
        low > high || [low, high].iter().all(|&value| within_limit(value, self.is_real).is_ok())
    }
}

impl<const LEARN: bool> Definition<LEARN> for FunctionPropagator {
    fn vars(&self) -> Vec<IntVar> {
        self.explorer.binding.views.iter().copied().chain([self.result]).collect()
    }

    fn propagate(&mut self, engine: &mut Engine<LEARN>, is_start: bool) -> Outcome {
        let result = self.result;
        self.explorer.load(engine);
        if self.explorer.open_count > 0 {
            self.silences = self.silences.wrapping_add(1);
            if (self.has_bounds || self.silences.is_multiple_of(16)) && !self.explorer.oracle.is_slow() {
                self.apply_bounds(engine)?;
            }
            self.explorer.load(engine);
            if is_start && engine.level() == 0 && self.explorer.tuples > MAX_TUPLES {
                self.survey(engine)?;
                self.explorer.load(engine);
            }
        }
        if self.explorer.open_count > 0 && !self.explorer.may_guess() {
            return Ok(());
        }
        let first = match self.explorer.read(engine)? {
            Reading { answer: Answer::Panicked, .. } => return Ok(()),
            Reading { open: Some(first), .. } => first,
            Reading { answer, .. } => {
                let atom = match answer {
                    Answer::Value(value) => within_limit(value, self.is_real).map(|value| result.is(value)),
                    _ => Ok(Atom::FALSE),
                };
                let atom = atom.map_err(|message| engine.fault(self.explorer.binding.source, message))?;
                self.explorer.blame_reads();
                engine.infer_with(atom, |cx, why| self.explorer.reason(cx, why))?;
                engine.sleep();
                return Ok(());
            }
        };
        let mut range = (i64::MAX, i64::MIN);
        if self.explorer.tuples <= MAX_TUPLES && Self::span(&mut self.explorer, engine, &mut range)? {
            if !self.has_room(range.0, range.1) {
                return Ok(());
            }
            for atom in [result.at_least(range.0), result.at_most(range.1)] {
                engine.infer_with(atom, |cx, why| self.explorer.reason(cx, why))?;
            }
            if range.1 - range.0 + 1 == engine.size(result) as i64 {
                return Ok(());
            }
            self.explorer.load(engine);
        }
        if self.explorer.vars[first].status != Status::Open {
            return Ok(());
        }
        self.explorer.prune(engine, Goal::In { result, limit: limit(self.is_real) }, first)
    }

    fn refute(&mut self, _: &mut Engine<LEARN>, _: BoolVar) -> Result<bool, Fail> {
        Ok(false)
    }

    fn remake(&self, _: &mut dyn FnMut(IntVar) -> IntVar) -> Option<abi::Posting> {
        None
    }
}
