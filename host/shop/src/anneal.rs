//! Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on a timetable.
//!
//! It does not know how long it may run, so it cools in rounds of growing length. The temperature needs no scale: it
//! is steered so that a falling share of the moves that cost more is accepted. Until it has a solution it lowers the
//! violation, and from then on it moves only among solutions.

use fastrand::Rng;
use tenon_model::check::Judge;

use crate::moves::{Mover, Neighbourhood};
use crate::timetable::{Score, Snapshot, Stop, Timetable};

/// The trials between two adjustments of the temperature and of the neighbourhoods' shares.
const TICK: u32 = 256;

/// The share of uphill moves that is accepted at the start of a round: the least, the first and the most.
const MIN_HEAT: f64 = 0.01;
const FIRST_HEAT: f64 = 0.04;
const MAX_HEAT: f64 = 0.16;

/// What a round divides that share by, before its quench.
const COOLING: f64 = 8.0;

/// The effort of the first round for each task, and in all. Each round is half as long again as the last.
const FIRST_ROUND: u64 = 10_000;
const MAX_FIRST_ROUND: u64 = 2_000_000;

/// A round that lowers the cost by more than this share is followed by one that is no hotter.
const GOOD_GAIN: f64 = 0.1;

/// How much effort the arms share evenly, for each unit that they share by their gains.
const EVEN_SHARE: f64 = 0.25;

/// A neighbourhood, with or without filling gaps, and what it has done lately.
struct Arm {
    neighbourhood: Neighbourhood,
    may_fill: bool,
    trials: f64,
    effort: f64,
    /// The sum of the falls in cost that it has brought.
    gain: f64,
    /// How far the cost of the tasks placed so far may pass what is acceptable, before a trial is given up.
    margin: f64,
    /// The sum of the chances of it and the arms before it.
    chances: f64,
}

/// How often a move has lately cost more, by the logarithm of the rise. There are two bins to a doubling.
struct Rises([f64; 128]);

impl Rises {
    fn note(&mut self, rise: f64) {
        self.0[((2.0 * rise.log2() + 24.0) as usize).min(127)] += 1.0;
    }

    /// The temperature at which a share of them is accepted.
    fn temperature(&self, share: f64) -> f64 {
        let bins = || {
            (0..).zip(self.0).filter(|bin| bin.1 > 0.0).map(|(bin, count)| (f64::from(bin - 24) / 2.0 + 0.25, count))
        };
        let (wanted, mut low, mut high) = (share * self.0.iter().sum::<f64>(), -16.0, 56.0);
        while high - low > 0.1 {
            let middle = f64::midpoint(low, high);
            let accepted: f64 = bins()
                .take_while(|bin| bin.0 < middle + 3.0)
                .map(|(rise, count)| count * (-(rise - middle).exp2()).exp())
                .sum();
            *if accepted < wanted { &mut low } else { &mut high } = middle;
        }
        low.exp2()
    }
}

pub struct Annealer {
    pub mover: Mover,
    arms: Vec<Arm>,
    temperature: f64,
    /// The effort that the round has had, and that it may have.
    spent: u64,
    length: u64,
    /// The share of uphill moves that is accepted at the start of the round.
    heat: f64,
    /// The best cost when the round began, and the best in its second half.
    began: f64,
    reached: f64,
    rises: Rises,
    trials: u32,
    pub best: Snapshot,
    pub record: Score,
}

impl Annealer {
    pub fn new(table: &Timetable, rng: Rng) -> Self {
        let has_gaps = table.shop.resources.iter().any(|resource| resource.is_machine() && resource.has_gaps_to_fill);
        let arm = |neighbourhood, may_fill| Arm {
            neighbourhood,
            may_fill,
            trials: 1.0,
            effort: 1.0,
            gain: 0.0,
            margin: f64::INFINITY,
            chances: 0.0,
        };
        let arms = Neighbourhood::all_for(table).into_iter().flat_map(|kind| [arm(kind, false), arm(kind, true)]);
        let mut this = Self {
            mover: Mover::new(table, rng),
            arms: arms.filter(|arm| has_gaps || arm.may_fill).collect(),
            temperature: 0.0,
            began: f64::MAX,
            reached: f64::INFINITY,
            spent: 0,
            length: (FIRST_ROUND * table.shop.tasks.len() as u64).min(MAX_FIRST_ROUND),
            heat: FIRST_HEAT,
            rises: Rises([0.0; 128]),
            trials: 0,
            best: Snapshot::default(),
            record: Score::WORST,
        };
        this.share_out();
        this
    }

    /// Keeps the current schedule if it is the best so far.
    pub fn note(&mut self, table: &mut Timetable) -> bool {
        let is_best = table.score.beats(&self.record) || self.best.list.is_empty();
        if is_best {
            self.record = table.score;
            table.save(&mut self.best);
        }
        is_best
    }

    /// Makes the best schedule the current one.
    pub fn go_back(&mut self, table: &mut Timetable, judge: &mut dyn Judge) {
        table.restore(&self.best, false, judge);
        if self.record.beats(&table.score) {
            table.restore(&self.best, true, judge);
        }
    }

    /// Takes in a solution of the given cost. The round goes on from its own schedule unless it is nearly over.
    pub fn adopt(&mut self, table: &mut Timetable, solution: &Snapshot, cost: f64, judge: &mut dyn Judge) {
        let (mut own, was_solution) = (Snapshot::default(), table.score.violation == 0.0);
        table.save(&mut own);
        table.restore(solution, false, judge);
        self.note(table);
        if table.score.violation > 0.0 || table.score.cost > cost {
            table.restore(solution, true, judge);
            self.note(table);
        }
        if !was_solution {
            self.begin_afresh();
        } else if table.score.violation > 0.0 || self.spent < self.length / 4 * 3 {
            table.restore(&own, false, judge);
            if table.score.violation > 0.0 {
                self.go_back(table, judge);
            }
        }
    }

    /// Forgets what it has learnt about violations.
    fn begin_afresh(&mut self) {
        (self.temperature, self.spent, self.rises) = (0.0, 0, Rises([0.0; 128]));
        self.arms.iter_mut().for_each(|arm| arm.gain = 0.0);
    }

    /// Tries one move.
    pub fn step(&mut self, table: &mut Timetable, judge: &mut dyn Judge) {
        let before = table.total_effort();
        let draw = self.mover.rng.f64() * self.arms[self.arms.len() - 1].chances;
        let index = self.arms.partition_point(|arm| arm.chances < draw).min(self.arms.len() - 1);
        let neighbourhood = self.arms[index].neighbourhood;
        table.effort += 4;
        let gain = if self.mover.draw(neighbourhood, table) { self.try_plan(table, index, judge) } else { 0.0 };
        let (arm, effort) = (&mut self.arms[index], table.total_effort() - before);
        (arm.trials, arm.effort, arm.gain) = (arm.trials + 1.0, arm.effort + effort as f64, arm.gain + gain);
        (self.spent, self.trials) = (self.spent + effort, self.trials + 1);
        if self.trials == TICK {
            self.tick(table, judge);
        }
    }

    /// Returns by how much the plan has lowered the cost or the violation.
    fn try_plan(&mut self, table: &mut Timetable, arm: usize, judge: &mut dyn Judge) -> f64 {
        let (old, allowance) = (table.score, -self.temperature * (1.0 - self.mover.rng.f64()).ln());
        let (is_solution, arm) = (old.violation == 0.0, &mut self.arms[arm]);
        let most = is_solution.then_some(allowance + arm.margin);
        let peak = match table.run(&mut self.mover.plan.moves, arm.may_fill, most, judge) {
            Ok(peak) => peak,
            Err(stop) => {
                if let Stop::Dear(rise) = stop {
                    self.rises.note(4.0 * rise);
                }
                table.undo();
                return 0.0;
            }
        };
        let (score, guide) = table.price(if is_solution { old.guide + allowance } else { f64::INFINITY }, judge);
        let rise = match score {
            None => guide - old.guide,
            Some(score) if is_solution && score.violation > 0.0 => f64::NAN,
            Some(score) if is_solution => score.guide - old.guide,
            Some(score) => score.violation - old.violation,
        };
        let accepted = score.filter(|_| rise <= allowance);
        if rise > 1e-6 {
            self.rises.note(rise);
        }
        // The margin settles at about twice what nine in ten of the accepted moves need.
        if is_solution && accepted.is_some() && rise.abs() > 1e-6 {
            arm.margin = arm.margin.min(1.0 + 4.0 * peak + 64.0 * self.temperature.max(rise.abs()));
            arm.margin *= if peak - allowance > arm.margin / 2.0 { 1.3 } else { 0.97 };
            arm.margin = arm.margin.max(self.temperature);
        }
        let Some(score) = accepted else {
            table.undo();
            return 0.0;
        };
        table.commit(score);
        self.note(table);
        if !is_solution && score.violation == 0.0 {
            self.begin_afresh();
        }
        (-rise).max(0.0)
    }

    fn tick(&mut self, table: &mut Timetable, judge: &mut dyn Judge) {
        self.trials = 0;
        if self.spent > self.length {
            // The next round is about as hot as one can be that still finds its way back.
            let gain = self.began - self.reached;
            if table.score.violation > 0.0 || gain < 0.0 {
                self.heat /= 2.0;
            } else if gain <= GOOD_GAIN * self.began.abs() {
                self.heat *= 2.0;
            }
            self.heat = if self.heat < MIN_HEAT { FIRST_HEAT } else { self.heat.min(MAX_HEAT) };
            (self.spent, self.length) = (0, self.length + self.length / 2);
            (self.began, self.reached) = (self.record.cost, f64::INFINITY);
            if self.record.violation == 0.0 && self.record.beats(&table.score) {
                self.go_back(table, judge);
            }
        }
        let progress = self.spent as f64 / self.length as f64;
        if progress > 0.5 {
            self.reached = self.reached.min(table.score.cost);
        }
        // Its last tenth is a quench.
        let wanted = self.heat / COOLING.powf(progress + 10.0 * (progress - 0.9).max(0.0));
        self.temperature = self.rises.temperature(wanted);
        self.rises.0.iter_mut().for_each(|count| *count = if *count > 0.01 { 0.95 * *count } else { 0.0 });
        if table.score.violation > 0.0 {
            table.reweigh();
        }
        self.share_out();
    }

    /// Gives each arm a share of the effort: a little for all, and the rest by their gains for their effort.
    fn share_out(&mut self) {
        let rates: f64 = self.arms.iter().map(|arm| arm.gain / arm.effort).sum();
        let (floor, mut chances) = (EVEN_SHARE / self.arms.len() as f64, 0.0);
        for arm in &mut self.arms {
            let share = floor + if rates > 0.0 { arm.gain / arm.effort / rates } else { 0.0 };
            chances += share * arm.trials / arm.effort.max(40.0 * arm.trials);
            (arm.chances, arm.trials, arm.effort, arm.gain) =
                (chances, 0.995 * arm.trials, 0.995 * arm.effort, 0.995 * arm.gain);
        }
    }
}
