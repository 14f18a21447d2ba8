//! A worker of `Auto`. It shares its effort between several methods, by what each has gained lately. Effort
//! is counted in changes of domains and not in seconds, so one thread with one seed always does the same.

mod complete;
mod cores;
mod orders;
mod parts;
mod rival;
mod turns;

use tenon_engine::Plan;

use complete::Complete;
use cores::Cores;
use orders::Orders;
use parts::Parts;
use rival::Rival;

use crate::Error;
use crate::lns::Lns;
use crate::local::Local;
use crate::ordering::{Room, SUSPICIOUS_FAILURES};
use crate::worker::{Ending, Exit, Worker};

/// The effort before a method that needs an engine of its own is worth the extraction.
const WARM_UP: u64 = 30_000;

/// The number of intervals from which a search of the whole model stands little chance.
const MANY_INTERVALS: usize = 1500;

impl Exit {
    /// What the failure of a further engine's root means. If it was stopped, the worker's own soon will be.
    fn of<const LEARN: bool>(other: &mut Worker<LEARN>) -> Result<(), Self> {
        other.retire()?;
        if other.engine.halted().is_some() { Ok(()) } else { Err(Self::Exhausted) }
    }
}

/// Gives a turn to a method with an engine of its own, which is extracted for its first.
fn step_apart<'a, T, const LEARN: bool>(
    method: &mut Option<T>,
    main: &Worker<'a, true>,
    make: fn(Worker<'a, LEARN>, Plan) -> T,
    step: fn(&mut T) -> Result<(), Exit>,
) -> Result<(), Exit> {
    if let Some(method) = method {
        return step(method);
    }
    let mut worker = Worker::new(main.shared, main.index, main.stage);
    match worker.load(None)? {
        Some(plan) => step(method.insert(make(worker, plan))),
        None => Exit::of(&mut worker),
    }
}

/// What a worker can spend a turn on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    /// Learning with restarts, in the whole model.
    Complete,
    /// The same, aimed just above the bound.
    Bound,
    /// Core-guided search on an objective that is a sum.
    Cores,
    /// Depth-first search without learning.
    Plain,
    Lns,
    /// Local search on an outline of a schedule.
    Local,
    /// Learning on orders alone, where intervals have ample room.
    Orders,
}

const METHODS: [Method; 7] =
    [Method::Complete, Method::Bound, Method::Cores, Method::Plain, Method::Lns, Method::Local, Method::Orders];

struct Portfolio<'a, 'b> {
    worker: &'a mut Worker<'b, true>,
    complete: Complete,
    /// The search of the ledger's subproblems, which takes turns of `complete`.
    parts: Option<Parts>,
    cores: Option<Cores<'b>>,
    rival: Option<Rival<'b>>,
    lns: Option<Lns>,
    local: Option<Local>,
    orders: Option<Orders<'b>>,
    /// For the worker that tries orders.
    room: Option<Room>,
    /// Whether it is the worker that tries plain search.
    tries_plain: bool,
    /// For each method, its effort divided by its weight. The lowest has the next turn.
    clocks: [f64; METHODS.len()],
    /// For each method, the effort of all when it last improved the best solution or the bound.
    gained_at: [u64; METHODS.len()],
}

pub fn search(worker: &mut Worker<true>, _: Plan) -> Result<Ending, Error> {
    let all = worker.shared.options.all;
    let mut portfolio = Portfolio {
        complete: Complete::new(worker),
        parts: (worker.shared.sharing() == Some(crate::Sharing::Portfolio)).then(|| Parts::new(worker)),
        cores: None,
        rival: None,
        lns: None,
        local: if all { None } else { Local::new(worker) },
        orders: None,
        room: (worker.number() == 0 && !all).then(|| Room::new(&worker.engine, &worker.mapping)),
        tries_plain: worker.number() == usize::from(worker.shared.all_workers() > 1)
            && worker.shared.options.learning.is_none()
            && worker.mapping.intervals.is_empty(),
        clocks: [0.0; METHODS.len()],
        gained_at: [0; METHODS.len()],
        worker,
    };
    let Err(exit) = portfolio.run();
    portfolio.cores.iter_mut().try_for_each(|cores| cores.worker.retire())?;
    portfolio.rival.iter_mut().try_for_each(|rival| rival.worker.retire())?;
    portfolio.orders.iter_mut().try_for_each(|orders| orders.worker.retire())?;
    exit.ending()
}

impl Portfolio<'_, '_> {
    fn run(&mut self) -> Result<std::convert::Infallible, Exit> {
        if let Some(local) = self.local.as_mut().filter(|_| !self.complete.has_hints()) {
            local.first_schedule(self.worker)?;
            if self.worker.cost.is_none() && self.worker.shared.board.lock().best.is_some() {
                return Err(Exit::Satisfied);
            }
        }
        loop {
            self.turn()?;
        }
    }

    fn turn(&mut self) -> Result<(), Exit> {
        if self.complete.restart(self.worker)?
            && let (Some(local), Some(best)) = (&mut self.local, &self.complete.best)
        {
            local.note_best(best, self.worker.stage);
        }
        let weights = METHODS.map(|method| self.weight(method));
        let open = (0..METHODS.len()).filter(|&index| weights[index] > 0.0);
        let index = open.min_by(|&a, &b| self.clocks[a].total_cmp(&self.clocks[b])).unwrap_or(0);
        let (now, effort, before) = (self.clocks[index], self.effort(), self.standing(METHODS[index]));
        let worker = &mut *self.worker;
        match (METHODS[index], &self.complete.best, &mut self.local) {
            (Method::Bound, ..) => self.complete.raise_bound(worker)?,
            (Method::Cores, ..) => step_apart(&mut self.cores, worker, Cores::new, Cores::step)?,
            (Method::Plain, ..) => step_apart(&mut self.rival, worker, Rival::new, Rival::step)?,
            (Method::Orders, ..) => step_apart(&mut self.orders, worker, Orders::new, Orders::step)?,
            (Method::Lns, Some(best), _) => self.lns.get_or_insert_with(|| Lns::new(worker)).step(worker, best)?,
            (Method::Local, Some(best), Some(local)) => local.step(worker, best)?,
            _ => match &mut self.parts {
                Some(parts) => parts.take_turn(worker, &mut self.complete)?,
                None => self.complete.search(worker)?,
            },
        }
        // A bound that creeps is no gain: it has to close a thousandth of the gap.
        let (after, ceiling) =
            (self.standing(METHODS[index]), self.worker.cost.map_or(0, |cost| -self.worker.engine.root_min(-cost)));
        let is_new = self.gained_at[index] == 0 && METHODS[index] == Method::Cores;
        if is_new || after.0 > before.0 || after.1 - before.1 > (ceiling - before.1).max(0) / 1000 {
            self.gained_at[index] = self.effort();
        }
        // A method that has had to wait is not owed that time.
        self.clocks.iter_mut().for_each(|clock| *clock = clock.max(now));
        self.clocks[index] += (self.effort() - effort + 1) as f64 / weights[index];
        Ok(())
    }

    /// How often this worker has improved the best solution, and the bound that a method works on.
    fn standing(&self, method: Method) -> (u64, i64) {
        let bound = match &self.cores {
            Some(cores) if method == Method::Cores => cores.bound,
            _ => self.worker.cost.map_or(0, |cost| self.worker.engine.root_min(cost)),
        };
        (self.worker.shared.board.lock().gains[self.worker.index], bound)
    }

    fn effort(&self) -> u64 {
        let others = [
            self.cores.as_ref().map(|cores| cores.worker.engine.effort),
            self.rival.as_ref().map(Rival::effort),
            self.orders.as_ref().map(|orders| orders.worker.engine.effort),
            self.lns.as_ref().map(|lns| lns.effort),
            self.local.as_ref().map(|local| local.effort),
        ];
        self.worker.engine.effort + others.into_iter().flatten().sum::<u64>()
    }

    /// A method's weight. Even workers lean towards proving and odd ones towards improving. Each method falls
    /// from its highest weight to its lowest as its last gain gets old.
    fn weight(&self, method: Method) -> f64 {
        let (proves, effort) = (self.worker.number().is_multiple_of(2), self.effort());
        let has_local = self.local.as_ref().is_some_and(Local::is_useful);
        let has_solution =
            self.worker.cost.is_some() && self.complete.best.as_ref().is_some_and(|best| best.state.is_some());
        let is_sum = self.worker.mapping.cost_terms.get(self.worker.stage).is_some_and(|sum| sum.terms.len() > 2);
        let [for_proving, for_improving] = match method {
            Method::Complete if has_solution && self.worker.mapping.intervals.len() > MANY_INTERVALS => {
                [(5, 50), (1, 1)]
            }
            Method::Complete if has_local => [(100, 100), (10, 10)],
            Method::Complete => [(100, 100), (40, 40)],
            Method::Plain if self.tries_plain && effort > WARM_UP => {
                return self.rival.as_ref().map_or(10.0, Rival::weight);
            }
            Method::Orders
                if self.worker.engine.stats.failures >= SUSPICIOUS_FAILURES
                    && self.room.as_ref().is_some_and(|room| room.is_ample(&self.worker.engine)) =>
            {
                [(20, 100); 2]
            }
            _ if !has_solution => return 0.0,
            Method::Bound => [(2, 15), (0, 0)],
            Method::Cores if is_sum && effort > WARM_UP => [(8, 150), (0, 0)],
            Method::Lns if has_local => [(5, 60), (5, 40)],
            Method::Lns => [(10, 100), (50, 200)],
            Method::Local if has_local => [(10, 100), (100, 100)],
            Method::Cores | Method::Plain | Method::Local | Method::Orders => return 0.0,
        };
        let (lowest, highest) = if proves { for_proving } else { for_improving };
        let freshness = (self.gained_at[method as usize] as f64 / effort.max(1) as f64).powi(2);
        f64::from(lowest) + f64::from(highest - lowest) * freshness
    }
}
