//! One thread of `Auto`. It shares its effort between subsolvers, by what each has gained lately (stride scheduling).
//! Effort is counted and not timed, so one thread with one seed always does the same.

use std::convert::Infallible;

use tenon_engine::Stats;

use crate::cdcl::Cdcl;
use crate::distributed::Process;
use crate::error::Error;
use crate::shared::{Shared, Stopwatch};
use crate::subsolver::{Context, Entry, Main, Subsolver, Weight};
use crate::subsolvers::{self, STANDBY};
use crate::worker::{Ending, Exit};

/// A subsolver and its account.
struct Member<'a> {
    name: &'static str,
    needs_engine: bool,
    subsolver: Box<dyn Subsolver<'a> + 'a>,
    /// Whether it only runs while no other has anything to do.
    is_standby: bool,
    /// Its effort divided by its weight. The lowest has the next turn.
    clock: f64,
    /// The effort of all at its first turn, or when it last improved the incumbent or the bound.
    gained_at: Option<u64>,
}

struct Portfolio<'a> {
    cx: Context<'a>,
    chosen: Vec<Entry>,
    members: Vec<Member<'a>>,
}

/// Gives turns until the stage is over.
pub fn search(shared: &Shared, process: Option<&Process>, index: usize, stage: usize) -> Result<Ending, Error> {
    let (chosen, is_named) = subsolvers::chosen(shared)?;
    let cx = Context { shared, process, index, stage, effort: 0, has_specialist: false, is_named, main: None };
    let Err(exit) = Portfolio { cx, chosen, members: Vec::new() }.run();
    // All engines are dropped by now, so one that halted has stopped the solve.
    exit.ending().map(|ending| if shared.control.is_stopped() { Ending::Done } else { ending })
}

impl<'a> Portfolio<'a> {
    fn run(mut self) -> Result<Infallible, Exit> {
        let (delay, shared) = (self.engine_delay(), self.cx.shared);
        if delay == 0 {
            self.extract()?;
        }
        self.enlist(false);
        while !shared.control.is_stopped() && !self.is_gap_closed() {
            if self.cx.main.is_none() && self.cx.effort >= delay {
                self.extract()?;
            }
            self.cx.has_specialist = self.members.iter().any(|member| member.subsolver.is_specialist());
            match self.next() {
                Some((position, weight)) => self.turn(position, weight)?,
                None => self.extract()?,
            }
        }
        Err(Exit::Exhausted)
    }

    /// The effort that subsolvers without an engine get before the main engine is extracted.
    fn engine_delay(&self) -> u64 {
        let (cx, parameters) = (&self.cx, self.cx.parameters());
        let extraction = parameters.extraction_effort * cx.model().exprs.nodes().len() as u64 / 5;
        // CDCL completes a partial start, and on several threads the first proves while the second looks for solutions.
        let is_urgent = cx.shared.options.start.is_some() && cx.shared.solution_count() == 0
            || cx.shared.all_workers > 1 && cx.number().is_multiple_of(2);
        match () {
            () if self.chosen.iter().all(|entry| !entry.needs_engine) => u64::MAX,
            () if is_urgent || extraction < parameters.dear_extraction => 0,
            () => extraction,
        }
    }

    fn extract(&mut self) -> Result<(), Exit> {
        let watch = Stopwatch::start(self.cx.shared, self.cx.index);
        let (mut worker, _) = self.cx.new_worker()?;
        watch.record(self.cx.shared, "extraction", worker.engine.effort + worker.extraction_effort());
        worker.outbox = (self.cx.shared.inboxes.count() > 1).then(Vec::new);
        self.cx.main = Some(Main { cdcl: Cdcl::for_thread(&mut worker), worker });
        self.enlist(true);
        Ok(())
    }

    /// Makes the subsolvers that need the engine, or those that do not.
    fn enlist(&mut self, needs_engine: bool) {
        let standby = self.chosen.iter().all(|entry| entry.name != STANDBY.name).then_some((&STANDBY, true));
        let entries = self.chosen.iter().map(|entry| (entry, false)).chain(standby);
        let clock = self.members.iter().map(|member| member.clock).reduce(f64::min).unwrap_or(0.0);
        for (entry, is_standby) in entries.filter(|(entry, _)| entry.needs_engine == needs_engine) {
            let member =
                |subsolver| Member { name: entry.name, needs_engine, subsolver, is_standby, clock, gained_at: None };
            self.members.extend((entry.make)(&self.cx).map(member));
        }
    }

    /// Whether the bound has reached the incumbent.
    fn is_gap_closed(&self) -> bool {
        let (shared, stage) = (self.cx.shared, self.cx.stage);
        let pair = shared.bound(stage).zip(shared.incumbent()).filter(|_| !shared.options.all);
        pair.is_some_and(|(bound, best)| bound >= best.costs[stage])
    }

    /// The member whose turn it is, and its weight.
    fn next(&self) -> Option<(usize, f64)> {
        let weighed = self.members.iter().map(|member| (member, self.weight(member))).enumerate();
        let open = weighed.filter(|(_, (_, weight))| *weight > 0.0);
        let first =
            open.min_by(|(_, (a, _)), (_, (b, _))| a.is_standby.cmp(&b.is_standby).then(a.clock.total_cmp(&b.clock)));
        first.map(|(position, (_, weight))| (position, weight))
    }

    fn weight(&self, member: &Member<'a>) -> f64 {
        let (proving, improving) = match member.subsolver.weight(&self.cx) {
            Weight::None => return 0.0,
            Weight::Fixed(weight) => return weight,
            Weight::Adaptive { proving, improving } => (proving, improving),
        };
        let (lowest, highest) = match self.cx.number().is_multiple_of(2) {
            _ if self.cx.is_named => proving.max(improving),
            true => proving,
            false => improving,
        };
        let freshness = member.gained_at.map_or(0.0, |at| (at as f64 / self.cx.effort.max(1) as f64).powi(2));
        let weight = f64::from(lowest) + f64::from(highest - lowest) * freshness;
        if member.gained_at.is_none() { highest.into() } else { weight }
    }

    fn turn(&mut self, position: usize, weight: f64) -> Result<(), Exit> {
        let (cx, member) = (&mut self.cx, &mut self.members[position]);
        let (shared, watch) = (cx.shared, Stopwatch::start(cx.shared, cx.index));
        let counts = |cx: &Context| cx.main.as_ref().map_or(0, |main| main.worker.engine.effort);
        if member.needs_engine {
            cx.main().worker.synchronise()?;
        }
        let (before, floor) = (counts(cx) + member.subsolver.effort(), own_bound(cx, member));
        let nodes = shared.count(Stats::default()).nodes;
        let outcome = member.subsolver.step(cx);
        if let Some(Main { worker, .. }) = cx.main.as_mut().filter(|_| member.needs_engine) {
            worker.report_stats();
            // The root of an engine that has failed may have any bounds.
            outcome.iter().for_each(|()| worker.report_bound());
        }
        let work = watch.record(shared, member.name, counts(cx) + member.subsolver.effort() - before);
        outcome?;
        cx.effort += work.effort + 1;
        // A turn of local search counts as one failed node, so that limits on those end it too.
        if work.solutions == 0 && shared.count(Stats::default()).nodes == nodes {
            shared.count(Stats { nodes: 1, failures: 1, propagations: 0 });
        }
        // A bound that creeps is no gain: it has to close a thousandth of the gap.
        let ceiling = cx.main.as_ref().and_then(|main| Some(-main.worker.engine.root_min(-main.worker.cost?)));
        let has_risen = own_bound(cx, member) - floor > (ceiling.unwrap_or(0) - floor).max(0) / 1000;
        if member.gained_at.is_none() || work.solutions > 0 || has_risen {
            member.gained_at = Some(cx.effort);
        }
        // A subsolver that has had to wait is not owed that time.
        let now = member.clock;
        member.clock += (work.effort + 1) as f64 / weight;
        self.members.iter_mut().for_each(|member| member.clock = member.clock.max(now));
        Ok(())
    }
}

/// The bound that a member works on.
fn own_bound(cx: &Context, member: &Member) -> i64 {
    let main = || cx.main.as_ref().and_then(|main| Some(main.worker.engine.root_min(main.worker.cost?)));
    member.subsolver.bound().or_else(main).unwrap_or(0)
}
