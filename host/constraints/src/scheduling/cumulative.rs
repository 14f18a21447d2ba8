//! Pulses under a capacity, by time-tabling.
//!
//! The parts that tasks occupy whatever their start add up to a profile, and a task that does not fit
//! beside a stretch of it moves past that stretch in one step. Its reason is lazy and names one moment if
//! it can (Schutt, Feydy, Stuckey and Wallace, 2011), which makes nogoods far more reusable. Upper bounds
//! are the lower bounds of the mirrored tasks.

use tenon_engine::{Engine, Statement};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::{Dilemma, Slopes};

use super::load::Load;
use super::period::Period;
use super::profile::Term;
use crate::planning::Levels;

/// On a large resource, so that catching up with many placed pulses can be cut short.
pub(super) const PUSHES_PER_CALL: usize = 8;

/// An interval that takes `height` of a resource while it lasts.
#[derive(Clone, Copy, Debug, Scope)]
pub struct Pulse {
    /// When.
    pub interval: Interval,
    /// How much; never negative.
    pub height: IntVar,
}

impl Pulse {
    #[inline]
    pub(super) fn facing(&self, backwards: bool) -> (IntVar, IntVar) {
        let Interval { start, end, .. } = self.interval;
        if backwards { (-end, -start) } else { (start, end) }
    }
}

/// At every moment the pulses add up to at most `capacity`. The sum of all heights fits in 62 bits.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, pulses: Vec<Pulse>, capacity: IntVar) -> Outcome {
    let terms = pulses.iter().map(|pulse| Term { period: pulse.interval.into(), height: pulse.height });
    let post = |engine: &mut Engine<LEARN>| post_unplanned(engine, pulses.clone(), capacity);
    Levels::plan(engine, BoolVar::TRUE, terms, (capacity, Period::ALWAYS), post)
}

/// As [`post`], for a caller that has a planner of its own.
pub fn post_unplanned<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    mut pulses: Vec<Pulse>,
    capacity: IntVar,
) -> Outcome {
    engine.set_min(capacity, 0)?;
    pulses.retain(|pulse| {
        !engine.is_absent(pulse.interval) && engine.max(pulse.height) > 0 && engine.max(pulse.interval.length) > 0
    });
    if pulses.iter().map(|pulse| engine.max(pulse.height)).sum::<i64>() > engine.min(capacity) {
        engine.state(BoolVar::TRUE, || Statement::Resource {
            users: pulses.iter().map(|pulse| (pulse.interval, pulse.height)).collect(),
            capacity,
        });
        pulses.sort_by_key(|pulse| -engine.max(pulse.height));
        let tallest = pulses.iter().map(|pulse| engine.max(pulse.height)).collect();
        engine.post(TimeTable {
            most_pushes: if engine.is_large(pulses.len()) { PUSHES_PER_CALL } else { usize::MAX },
            pulses,
            capacity,
            tallest,
            scratch: Scratch::default(),
            pushes: Vec::new(),
            push_count: Rev::default(),
        });
    }
    Ok(())
}

/// The definition.
pub(super) fn fit(pulses: &[Pulse], capacity: IntVar, s: &impl Values) -> bool {
    let spans = || pulses.iter().filter_map(|pulse| Some((s.span(pulse.interval)?, s.value(pulse.height))));
    let load =
        |moment| spans().filter(|&((start, end), _)| start <= moment && moment < end).map(|span| span.1).sum::<i64>();
    spans().all(|((start, _), _)| load(start) <= s.value(capacity))
}

#[derive(Scope)]
struct TimeTable {
    /// Tallest first, so that reasons take few of them and the sweep can stop early.
    pulses: Vec<Pulse>,
    capacity: IntVar,
    /// The greatest height of each pulse.
    tallest: Vec<i64>,
    /// The stretches that one end of a pulse may pass in one call.
    most_pushes: usize,
    #[state]
    scratch: Scratch,
    /// What the tokens of the current branch point to.
    #[state]
    pushes: Vec<Push>,
    #[state]
    push_count: Rev<usize>,
}

#[derive(Default)]
struct Scratch {
    events: Vec<(i64, i64)>,
    /// The stretches in which some pulse may not fit, in order.
    profile: Vec<Stretch>,
    /// The part of each pulse that is in the profile.
    parts: Vec<(i64, i64)>,
}

/// A stretch of the profile. No part begins or ends inside it.
#[derive(Clone, Copy)]
struct Stretch {
    from: i64,
    to: i64,
    height: i64,
}

/// A pulse was moved past a stretch that begins at `from`, both as seen in its direction.
#[derive(Clone, Copy)]
struct Push {
    pulse: u32,
    backwards: bool,
    from: i64,
}

impl TimeTable {
    /// Builds the profile and returns its highest stretch.
    fn build_profile(&mut self, cx: &impl Read) -> Stretch {
        let Scratch { events, profile, parts } = &mut self.scratch;
        events.clear();
        profile.clear();
        parts.clear();
        for pulse in &self.pulses {
            let (from, to) = (cx.max(pulse.interval.start), cx.min(pulse.interval.end));
            let counts = from < to && cx.is_present(pulse.interval);
            if counts {
                events.extend([(from, cx.min(pulse.height)), (to, -cx.min(pulse.height))]);
            }
            parts.push(if counts { (from, to) } else { (0, 0) });
        }
        events.sort_unstable_by_key(|event| event.0);
        let harmless = cx.max(self.capacity) - self.tallest[0];
        let (mut height, mut peak) = (0, Stretch { from: 0, to: 0, height: 0 });
        for pair in events.windows(2) {
            height += pair[0].1;
            let stretch = Stretch { from: pair[0].0, to: pair[1].0, height };
            if stretch.from < stretch.to {
                peak = if height > peak.height { stretch } else { peak };
                if height > harmless {
                    profile.push(stretch);
                }
            }
        }
        peak
    }

    /// Why pulses other than `except` take at least `load` throughout `from..to`. Returns what they do take.
    fn cover(
        &self,
        cx: &impl Read,
        backwards: bool,
        (from, to): (i64, i64),
        load: i64,
        except: usize,
        why: &mut Reason,
    ) -> i64 {
        let mut taken = 0;
        for (index, pulse) in self.pulses.iter().enumerate() {
            let (start, end) = pulse.facing(backwards);
            if taken >= load {
                break;
            }
            if cx.max(start) <= from && cx.min(end) >= to && index != except && cx.is_present(pulse.interval) {
                taken += cx.min(pulse.height);
                why.extend([start.at_most(from), end.at_least(to), pulse.interval.present.atom()]);
                why.push_min(cx, pulse.height);
            }
        }
        taken
    }

    /// Moves one end of a pulse past every stretch that it would overload.
    #[inline]
    fn sweep(&mut self, cx: &mut impl Domains, index: usize, backwards: bool, room: i64) -> Outcome {
        let ((start, end), length) = (self.pulses[index].facing(backwards), cx.min(self.pulses[index].interval.length));
        let (profile, part) = (&self.scratch.profile, self.scratch.parts[index]);
        let (mut earliest, mut reach) = (cx.min(start), cx.min(end));
        let behind = if backwards {
            profile.len() - profile.partition_point(|stretch| -stretch.from > earliest)
        } else {
            profile.partition_point(|stretch| stretch.to <= earliest)
        };
        let mut pushes = 0;
        for place in behind..profile.len() {
            let stretch = profile[if backwards { profile.len() - 1 - place } else { place }];
            let (from, to) = if backwards { (-stretch.to, -stretch.from) } else { (stretch.from, stretch.to) };
            if from >= reach {
                break;
            }
            if stretch.height > room && to > earliest && !(part.0 <= stretch.from && stretch.to <= part.1) {
                let token = cx.get(self.push_count);
                if cx.explains() {
                    self.pushes.truncate(token);
                    self.pushes.push(Push { pulse: index as u32, backwards, from });
                    cx.set(self.push_count, token + 1);
                }
                cx.infer_lazily(start.at_least(to), token as u32)?;
                (earliest, reach, pushes) = (cx.min(start), cx.min(end), pushes + 1);
                // An end that is a variable of its own has not followed yet, and the next call sees to it.
                if reach < earliest + length || earliest < to || pushes == self.most_pushes {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Lowers the height of a pulse to what fits beside the others during its part.
    fn limit_height(&self, cx: &mut impl Domains, index: usize) -> Outcome {
        let (Pulse { interval, height }, (from, to)) = (self.pulses[index], self.scratch.parts[index]);
        let within = self.scratch.profile.iter().filter(|stretch| from <= stretch.from && stretch.to <= to);
        let Some(peak) = within.max_by_key(|stretch| stretch.height) else { return Ok(()) };
        let (moment, capacity) = (peak.from, cx.max(self.capacity));
        let others = self.pulses.iter().zip(&self.scratch.parts).enumerate();
        let others = others.filter(|&(other, (_, part))| other != index && part.0 <= moment && moment < part.1);
        let load: i64 = others.map(|(_, (pulse, _))| cx.min(pulse.height)).sum();
        cx.infer_with(height.at_most(capacity - load), |cx, why| {
            why.extend([interval.start.at_most(moment), interval.end.at_least(moment + 1)]);
            why.extend([interval.present.atom(), self.capacity.at_most(capacity)]);
            self.cover(cx, false, (moment, moment + 1), load, index, why);
        })
    }

    /// The pulses less the capacity.
    fn terms(&self) -> Vec<Term> {
        let pulses = self.pulses.iter().map(|pulse| Term { period: pulse.interval.into(), height: pulse.height });
        pulses.chain([Term { period: Period::ALWAYS, height: -self.capacity }]).collect()
    }
}

impl Constraint for TimeTable {
    fn holds(&self, s: &impl Values) -> bool {
        fit(&self.pulses, self.capacity, s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_interval(self.pulses.iter().map(|pulse| pulse.interval));
        cx.when_min(self.pulses.iter().map(|pulse| pulse.height));
        cx.when_max([self.capacity]);
        self.push_count = cx.new_rev(0);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        cx.spend(self.pulses.len() / 4);
        let peak = self.build_profile(cx);
        let needed = peak.height.min(cx.max(self.capacity) + 1);
        cx.infer_with(self.capacity.at_least(needed), |cx, why| {
            let middle = peak.from.midpoint(peak.to - 1);
            self.cover(cx, false, (middle, middle + 1), needed, usize::MAX, why);
        })?;
        let capacity = cx.max(self.capacity);
        for index in 0..self.pulses.len() {
            if self.tallest[index] + peak.height <= capacity {
                break;
            }
            let Pulse { interval, height } = self.pulses[index];
            let room = capacity - cx.min(height);
            if !cx.is_fixed(height) {
                self.limit_height(cx, index)?;
            }
            if room < 0 {
                cx.infer(interval.length.at_most(0), [height.at_least(capacity + 1), self.capacity.at_most(capacity)])?;
            } else if self.scratch.parts[index] != (cx.min(interval.start), cx.max(interval.end))
                && cx.min(interval.length) > 0
                && !cx.is_absent(interval)
            {
                self.sweep(cx, index, false, room)?;
                self.sweep(cx, index, true, room)?;
            }
        }
        Ok(())
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let Push { pulse: index, backwards, from } = self.pushes[token as usize];
        let pulse = self.pulses[index as usize];
        let (start, end) = pulse.facing(backwards);
        let target = atom.as_min_of(start).unwrap_or(i64::MAX);
        // Starting before the target and ending after `first`, the pulse would meet `first..last`.
        let first = from.max(target.min(past.min(end)) - 1);
        let last = target.max(first + 1);
        let (height, capacity) = (past.min(pulse.height), past.max(self.capacity));
        let taken = self.cover(past, backwards, (first, last), capacity - height + 1, index as usize, why);
        why.extend([end.at_least(first + 1), pulse.interval.length.at_least(1)]);
        why.extend([pulse.height.at_least(height), self.capacity.at_most(taken + height - 1)]);
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        Load { terms: &self.terms(), window: Period::ALWAYS }.slopes(cx, slopes);
    }

    fn dilemmas(&self, cx: &impl Read, found: &mut Vec<Dilemma>) {
        Load { terms: &self.terms(), window: Period::ALWAYS }.dilemmas(cx, found);
    }
}
