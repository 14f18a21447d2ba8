//! What the plugin boundary costs, and what a custom constraint gains.
//!
//! `cargo bench -p tenon-harness --bench plugins` times each pair. With `-- WORKLOAD SIDE`, such as
//! `-- differ plugin`, it runs one side once, for counting instructions on a busy machine.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::time::{Duration, Instant};

use basics::{DemonDiffer, DemonLessEqual, Differ, EitherEqual, LazySum, LessEqual};
use tenon_engine::{Brancher, Decision, End, Engine, GoalSearch, Plan, Source, Stats};
use tenon_formats::{Data, Document};
use tenon_loader::{Image, Plugin};
use tenon_model::{ArgType, Signature};
use tenon_plugin::Arg;
use tenon_plugin::abi::{Form, Maker};
use tenon_plugin::prelude::*;
use tenon_search::{Options, Problem, Solve};

// Every plugin exports the same symbol, so only one can be linked in whole.
#[path = "../../../plugins/frequency/src/separated.rs"]
mod separated;

const ROUNDS: usize = 7;

/// Adds constraints from the loaded library, or else from the same source compiled in.
struct Builder<'a> {
    engine: Engine<false>,
    library: Option<&'a Plugin>,
}

impl Builder<'_> {
    fn add<C: Args + Constraint>(&mut self, xs: &[IntVar], constant: Option<i64>) {
        let mut words = Vec::new();
        xs.iter().for_each(|x| x.write(&mut words));
        words.extend(constant);
        let Some(library) = self.library else {
            return self.engine.post_checked(BoolVar::TRUE, C::read(&mut &words[..]));
        };
        let index = library.signatures.iter().position(|item| item.name == C::NAME).expect("the library has it");
        let Maker::Constraint(make) = library.makers[index] else { panic!("{} is a goal", C::NAME) };
        let posting = make(words[..].into(), Form::Positive).unwrap().unwrap();
        self.engine.post_foreign(BoolVar::TRUE, posting.into()).expect("posting does not fail");
    }

    fn vars(&mut self, count: i64, max: i64) -> Vec<IntVar> {
        (0..count).map(|_| self.engine.new_var(0, max)).collect()
    }

    /// Eleven queens. Nearly every call removes one value or none, so the boundary is as large a part as it gets.
    fn queens<D: Args + Constraint>(&mut self) -> Vec<IntVar> {
        let queens = self.vars(11, 10);
        for (a, b) in pairs(queens.len()) {
            for shift in [0, (b - a) as i64, -((b - a) as i64)] {
                self.add::<D>(&[queens[a], queens[b] + shift], None);
            }
        }
        queens
    }

    /// A Golomb ruler that is just too short, which keeps bounds moving.
    fn ruler<L: Args + Constraint>(&mut self) -> Vec<IntVar> {
        let marks = [vec![0.into()], self.vars(7, 33)].concat();
        marks.windows(2).for_each(|pair| self.add::<L>(pair, Some(-1)));
        let mut distances = Vec::new();
        for (a, b) in pairs(marks.len()) {
            distances.push(self.engine.new_var(1, 33));
            self.add::<LazySum>(&[marks[a], distances[distances.len() - 1], marks[b]], None);
        }
        pairs(distances.len()).for_each(|(a, b)| self.add::<Differ>(&[distances[a], distances[b]], None));
        marks
    }

    /// Each variable repeats one of the two before it, which is work on deltas and holes.
    fn echoes(&mut self) -> Vec<IntVar> {
        let xs = self.vars(16, 7);
        xs.windows(3).for_each(|three| self.add::<EitherEqual>(&[three[2], three[1] + 1, three[0] - 1], None));
        xs
    }
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(move |a| (a + 1..count).map(move |b| (a, b)))
}

struct InOrder(Vec<IntVar>);

impl Brancher<false> for InOrder {
    fn decide(&mut self, engine: &mut Engine<false>) -> Option<Decision> {
        let x = self.0.iter().find(|&&x| !engine.is_fixed(x))?;
        Some(Decision { atom: x.is(engine.min(*x)), once: false })
    }
}

type Build = fn(&mut Builder) -> Vec<IntVar>;

const WORKLOADS: [(&str, Build); 5] = [
    ("differ", |builder| builder.queens::<Differ>()),
    ("demon_differ", |builder| builder.queens::<DemonDiffer>()),
    ("lazy_sum", |builder| builder.ruler::<LessEqual>()),
    ("demon_less_equal", |builder| builder.ruler::<DemonLessEqual>()),
    ("either_equal", |builder| builder.echoes()),
];

/// Searches the whole tree.
fn enumerate(build: Build, library: Option<&Plugin>) -> Stats {
    let mut builder = Builder { engine: tenon_constraints::new_engine(), library };
    let mut brancher = InOrder(build(&mut builder));
    let (mut engine, mut plan) = (builder.engine, Plan::default());
    engine.propagate().expect("the root does not fail");
    plan.push(Step::complete(), Source::default());
    let mut search = GoalSearch::new(&engine, plan);
    while search.next(&mut engine, &mut brancher) == End::Solution {}
    engine.stats
}

/// Proves the optimum of the frequency model.
fn allocate(basics: &Plugin, custom: bool) -> Stats {
    let item = tenon_plugin::bridge::constraint_item::<separated::Separated>();
    let params = item.params.iter().map(|param| (param.name.into(), ArgType::parse(&param.kind).unwrap())).collect();
    let signature = Signature {
        plugin: "frequency".into(),
        name: item.name.into(),
        is_goal: false,
        part: None,
        returns: None,
        params,
        help: "".into(),
    };
    let mut data = Data::default();
    data.set(&format!("custom={custom}")).unwrap();
    let document = Document::parse("frequency.ron", include_str!("../../../models/frequency.ron")).unwrap();
    let model = document.flatten(&data, &[&basics.signatures[..], &[signature]].concat()).unwrap().model;
    let solve = Solve::new(Problem::new(model, [&basics.makers[..], &[item.maker]].concat()), Options::default());
    solve.run();
    solve.progress().stats
}

/// Times two sides in turns, or runs the one that the command line names. Returns their costs if it ran both.
fn compare(workload: &str, sides: [&str; 2], run: impl Fn(usize) -> Stats) -> Option<[Stats; 2]> {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if wanted.first().is_some_and(|name| name != workload) {
        return None;
    }
    if let Some(name) = wanted.get(1) {
        println!(
            "{:?}",
            run(sides.iter().position(|side| side == name).unwrap_or_else(|| panic!("name one of {sides:?}")))
        );
        return None;
    }
    let (mut best, mut stats) = ([Duration::MAX; 2], [Stats::default(); 2]);
    for side in (0..2).cycle().take(2 * ROUNDS) {
        let start = Instant::now();
        stats[side] = run(side);
        best[side] = best[side].min(start.elapsed());
    }
    let [first, second] = [0, 1].map(|side| format!("{} {:.1?}, {} nodes", sides[side], best[side], stats[side].nodes));
    println!("{workload:17} {first:38} {second:38} ratio {:.2}", best[0].div_duration_f64(best[1]));
    Some(stats)
}

fn main() {
    // Cargo leaves the library of a dependency beside this program.
    let path = std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}basics{DLL_SUFFIX}"));
    let basics =
        Image::read(&path).and_then(|image| Plugin::load("basics", &image)).unwrap_or_else(|error| panic!("{error}"));
    for (name, build) in WORKLOADS {
        let both = compare(name, ["plugin", "compiled"], |side| enumerate(build, (side == 0).then_some(&basics)));
        assert!(both.is_none_or(|[plugin, compiled]| plugin == compiled), "both sides do the same work");
    }
    compare("frequency", ["custom", "decomposed"], |side| allocate(&basics, side == 0));
}
