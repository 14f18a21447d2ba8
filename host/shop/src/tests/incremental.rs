//! After any series of moves, the score is that of a fresh evaluation, and that of the checker.

use fastrand::Rng;
use tenon_model::check::check;

use super::{models, plugins, read, shop};
use crate::dispatch::{Rule, dispatch};
use crate::moves::{Mover, Neighbourhood};
use crate::timetable::{Snapshot, Timetable};

#[test]
fn every_score_agrees_with_a_fresh_one_and_with_the_checker() {
    let sweep = std::env::var("TENON_SWEEP").map_or(1, |sweep| sweep.parse().unwrap());
    let (mut solutions, mut others, judge) = (0, 0, &mut plugins);
    for seed in 0..100 * sweep {
        let mut rng = Rng::with_seed(seed);
        let text = models::random(&mut rng);
        let model = read(&text);
        let Some(shop) = shop(&model) else { continue };
        let mut table = Timetable::new(model.clone(), shop.clone());
        let (mut mover, neighbourhoods) = (Mover::new(&table, rng.fork()), Neighbourhood::all_for(&table));
        dispatch(&mut table, &Rule::classics(&shop)[0].vary(&mut rng), &mut rng, &|| false, judge);
        let mut snapshot = Snapshot::default();
        for step in 0..300 {
            let neighbourhood = neighbourhoods[rng.usize(..neighbourhoods.len())];
            if !mover.draw(neighbourhood, &mut table) {
                continue;
            }
            let ran = table.run(&mut mover.plan.moves, rng.bool(), (rng.u8(..4) == 0).then_some(5.0), judge);
            let score = ran.ok().and_then(|_| table.price(table.score.guide + 50.0 * rng.f64().powi(-2), judge).0);
            match score.filter(|score| score.violation <= table.score.violation || rng.u8(..40) == 0) {
                Some(score) if rng.u8(..4) > 0 => table.commit(score),
                _ => table.undo(),
            }
            if step % 4 > 0 {
                continue;
            }
            let place = format_args!("seed {seed}, step {step}, {neighbourhood:?}: {text}");
            table.save(&mut snapshot);
            let (score, solution) = (table.score, table.write(&snapshot, judge));
            let verdict = check(&model, &solution, judge).map(|costs| costs[0] as f64);
            if score.violation > 0.0 {
                assert!(verdict.is_err(), "{place}\n{solution:?}");
                others += 1;
                continue;
            }
            assert_eq!(verdict, Ok(score.cost), "{place}\n{solution:?}");
            let mut fresh = Timetable::new(model.clone(), shop.clone());
            fresh.restore(&snapshot, true, judge);
            assert_eq!((fresh.score.violation, fresh.score.cost), (0.0, score.cost), "{place}");
            assert!((fresh.score.guide - score.guide).abs() < 1e-6, "{place}");
            solutions += 1;
        }
    }
    assert!(solutions > 2000 && others > 200, "{solutions} solutions and {others} others");
}
