//! The example models on random data, against exhaustive searches that share no code with the solver.

use fastrand::Rng;
use tenon_search::{Options, Report, Status};

use super::samples;
use crate::support::{assert_correct, read, solve};

/// Solves an example model with some of its parameters replaced.
fn run(name: &str, settings: &[String]) -> Report {
    let text = std::fs::read_to_string(format!("{}/../../models/{name}.ron", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let model = read(&samples(), &text, &Vec::from_iter(settings.iter().map(String::as_str)));
    let report = solve(&samples(), model, Options::default());
    assert_eq!(report.error, None, "{name} {settings:?}");
    report
}

fn assert_best(name: &str, settings: &[String], status: Status, best: i64) {
    let report = run(name, settings);
    assert_eq!((report.status, report.progress.objectives), (status, vec![best]), "{name} {settings:?}");
}

fn seeds() -> impl Iterator<Item = Rng> {
    (0..8).map(Rng::with_seed)
}

fn numbers(rng: &mut Rng, count: usize, low: i64, high: i64) -> Vec<i64> {
    (0..count).map(|_| rng.i64(low..=high)).collect()
}

fn table(rng: &mut Rng, (rows, columns): (usize, usize), low: i64, high: i64) -> Vec<Vec<i64>> {
    (0..rows).map(|_| numbers(rng, columns, low, high)).collect()
}

fn orders(count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |orders, item| {
        let insert = |order: Vec<usize>| (0..=item).map(move |at| [&order[..at], &[item], &order[at..]].concat());
        orders.into_iter().flat_map(insert).collect()
    })
}

/// Tasks that each have a choice of a duration with a demand on each resource.
struct Project {
    modes: Vec<Vec<(i64, Vec<i64>)>>,
    arcs: Vec<(usize, usize)>,
    capacity: Vec<i64>,
}

impl Project {
    /// A shop whose jobs have two steps each.
    fn shop(steps: &[Vec<(usize, i64)>]) -> Self {
        let mode = |&(machine, time): &(usize, i64)| (time, (0..3).map(|other| i64::from(other == machine)).collect());
        let modes = steps.iter().map(|options| options.iter().map(mode).collect()).collect();
        Self { modes, arcs: (0..steps.len() / 2).map(|job| (2 * job, 2 * job + 1)).collect(), capacity: vec![1; 3] }
    }

    /// Some order of placing each task as early as it fits gives the shortest schedule.
    fn makespan(&self) -> i64 {
        self.extend(&mut vec![None; self.modes.len()], &vec![self.capacity.clone(); 64])
    }

    fn extend(&self, ends: &mut Vec<Option<usize>>, free: &[Vec<i64>]) -> i64 {
        let mut best = None::<i64>;
        for task in 0..ends.len() {
            let mut before = self.arcs.iter().filter(|arc| arc.1 == task);
            let release = before.try_fold(0, |release, arc| Some(ends[arc.0]?.max(release)));
            let Some(release) = release.filter(|_| ends[task].is_none()) else { continue };
            for (time, demand) in &self.modes[task] {
                let fits = |room: &Vec<i64>| room.iter().zip(demand).all(|(room, need)| room >= need);
                let start = (release..).find(|&start| free[start..][..*time as usize].iter().all(fits)).unwrap();
                let mut free = free.to_vec();
                for room in &mut free[start..][..*time as usize] {
                    room.iter_mut().zip(demand).for_each(|(room, need)| *room -= need);
                }
                ends[task] = Some(start + *time as usize);
                best = Some(self.extend(ends, &free).min(best.unwrap_or(i64::MAX)));
                ends[task] = None;
            }
        }
        best.unwrap_or_else(|| ends.iter().flatten().max().map_or(0, |&end| end as i64))
    }
}

#[test]
fn the_permutation_constraint_passes_the_tester() {
    assert_correct(&samples());
}

#[test]
fn set_times_and_the_project_model_find_the_shortest_schedule() {
    for mut rng in seeds() {
        let (days, painters, ladders) =
            (numbers(&mut rng, 6, 1, 5), numbers(&mut rng, 6, 1, 4), numbers(&mut rng, 6, 0, 2));
        let demand: Vec<_> = painters.iter().zip(&ladders).map(|(&a, &b)| vec![a, b]).collect();
        let modes = days.iter().zip(&demand).map(|(&days, demand)| vec![(days, demand.clone())]).collect();
        let best = Project { modes, arcs: vec![(0, 2), (1, 4), (3, 5)], capacity: vec![4, 2] }.makespan();
        let data = [format!("days={days:?}"), format!("painters={painters:?}"), format!("ladders={ladders:?}")];
        assert_best("set_start_times", &data, Status::Satisfied, best);
        let fixed = ["capacity=[4,2]".into(), "successors=[[2],[4],[],[5],[],[]]".into()];
        let data = [[format!("duration={days:?}"), format!("demand={demand:?}")], fixed].concat();
        assert_best("rcpsp", &data, Status::Optimal, best);
    }
}

#[test]
fn set_times_with_optional_intervals_finds_the_shortest_schedule() {
    for mut rng in seeds() {
        let (hours, hands) = (table(&mut rng, (5, 2), 1, 6), numbers(&mut rng, 5, 1, 2));
        let modes = hours.iter().zip(&hands).map(|(hours, &n)| vec![(hours[0], vec![n, 0]), (hours[1], vec![0, n])]);
        let best = Project { modes: modes.collect(), arcs: vec![(0, 2), (1, 3)], capacity: vec![3, 2] }.makespan();
        assert_best(
            "set_optional_times",
            &[format!("hours={hours:?}"), format!("hands={hands:?}")],
            Status::Satisfied,
            best,
        );
    }
}

#[test]
fn sequencing_and_the_shop_models_find_the_shortest_schedule() {
    for mut rng in seeds() {
        let mut options = || {
            let first = rng.usize(..3);
            (0..rng.usize(1..=2)).map(|shift| ((first + shift) % 3, rng.i64(1..=6))).collect()
        };
        let steps: Vec<Vec<_>> = (0..6).map(|_| options()).collect();
        let best = Project::shop(&steps).makespan();
        let entries = steps.iter().enumerate().flat_map(|(step, options)| {
            options.iter().map(move |(bench, time)| format!("({}, {}, {bench}): {time},", step / 2, step % 2))
        });
        assert_best(
            "sequence_and_schedule",
            &[format!("minutes={{{}}}", String::from_iter(entries))],
            Status::Satisfied,
            best,
        );
        assert_best("flexible", &[format!("options={:?}", Vec::from_iter(steps.chunks(2)))], Status::Optimal, best);

        let rigid: Vec<_> = steps.iter().map(|options| options[..1].to_vec()).collect();
        let column = |pick: fn((usize, i64)) -> i64| {
            Vec::from_iter(rigid.chunks(2).map(|job| [pick(job[0][0]), pick(job[1][0])]))
        };
        let data =
            [format!("machine={:?}", column(|step| step.0 as i64)), format!("duration={:?}", column(|step| step.1))];
        assert_best("jobshop", &data, Status::Optimal, Project::shop(&rigid).makespan());
    }
}

#[test]
fn greedy_and_relax_finds_the_least_lateness_on_one_machine() {
    for mut rng in seeds() {
        let (days, promised) = (numbers(&mut rng, 5, 1, 6), numbers(&mut rng, 5, 3, 18));
        let lateness = |order: Vec<usize>| {
            order.iter().fold((0, 0), |(now, late), &o| (now + days[o], (now + days[o] - promised[o]).max(late))).1
        };
        let report = run("greedy_relax", &[format!("days={days:?}"), format!("promised={promised:?}")]);
        let ends = report.solutions[0].intervals.iter().map(|placement| placement.unwrap().end);
        let found = ends.zip(&promised).map(|(end, promised)| (end - promised).max(0)).max();
        assert_eq!((report.status, found), (Status::Satisfied, orders(5).into_iter().map(lateness).min()));
    }
}

#[test]
fn the_flow_shop_with_skipped_steps_has_the_best_permutation() {
    for mut rng in seeds() {
        let (minutes, price) = (table(&mut rng, (4, 3), 1, 7), numbers(&mut rng, 4, 1, 6));
        let cost = |order: &[usize], skipped: usize| {
            let (mut free, mut paid) = ([0; 3], 0);
            for &part in order {
                let (skips, mut now) = (skipped >> part & 1 == 1, 0);
                paid += if skips { price[part] } else { 0 };
                for station in (0..3).filter(|&station| station != 1 || !skips) {
                    now = now.max(free[station]) + minutes[part][station];
                    free[station] = now;
                }
            }
            free[2] + paid
        };
        let best = orders(4).iter().flat_map(|order| (0..16).map(|skipped| cost(order, skipped))).min().unwrap();
        assert_best(
            "same_order",
            &[format!("minutes={minutes:?}"), format!("skip_price={price:?}")],
            Status::Optimal,
            best,
        );
    }
}

#[test]
fn the_setup_model_has_the_cheapest_order() {
    for mut rng in seeds() {
        let (colour, hours, due) =
            (numbers(&mut rng, 7, 0, 3), numbers(&mut rng, 7, 1, 4), numbers(&mut rng, 7, 16, 36));
        let (gaps, prices) = (table(&mut rng, (4, 4), 0, 3), table(&mut rng, (4, 5), 0, 9));
        let cost = |order: Vec<usize>| {
            let mut ends = Vec::<(usize, i64)>::new();
            for batch in order {
                let kind = colour[batch] as usize;
                let end =
                    ends.iter().map(|&(earlier, end)| end + gaps[earlier][kind]).max().unwrap_or(0) + hours[batch];
                ends.push(Some((kind, end)).filter(|_| end <= due[batch])?);
            }
            ends.push((4, 0));
            Some(ends.windows(2).map(|pair| prices[pair[0].0][pair[1].0]).sum::<i64>())
        };
        let lists =
            [("colour", &colour), ("hours", &hours), ("due", &due)].map(|(name, list)| format!("{name}={list:?}"));
        let data = [&lists[..], &[format!("cleaning_hours={gaps:?}"), format!("cleaning_cost={prices:?}")]].concat();
        assert_best("setups", &data, Status::Optimal, orders(7).into_iter().filter_map(cost).min().unwrap());
    }
}

#[test]
fn each_model_solves_its_own_data() {
    let models = "jobshop flexible rcpsp setups greedy_relax set_start_times set_optional_times sequence_and_schedule same_order";
    for name in models.split(' ') {
        assert!(!run(name, &[]).solutions.is_empty(), "{name}");
    }
}
