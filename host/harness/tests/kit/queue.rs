//! What runs when: events, the two levels, priorities, idempotency, sleep, and conditions.

use tenon_constraints::new_engine;
use tenon_engine::Engine;
use tenon_plugin::prelude::*;

use crate::support::*;

#[derive(Clone, Copy)]
enum Habit {
    WhenValue,
    WhenMin,
    WhenMax,
    WhenRange,
    WhenDomain,
    At(Priority),
    /// A demon on each variable logs its tag and pushes.
    Pushes,
    /// It makes the lower bound of its first variable even.
    Rounds {
        idempotent: bool,
    },
    SleepsAbove(i64),
}

/// Always holds, as far as these tests go, and logs its name when it propagates.
#[derive(Scope)]
struct Spy {
    name: String,
    xs: Vec<IntVar>,
    #[state]
    habit: Habit,
}

impl Constraint for Spy {
    fn holds(&self, _: &impl Values) -> bool {
        true
    }

    fn post(&mut self, cx: &mut impl Post) {
        match self.habit {
            Habit::WhenValue => cx.when_value(self.vars()),
            Habit::WhenMin => cx.when_min(self.vars()),
            Habit::WhenMax => cx.when_max(self.vars()),
            Habit::WhenRange => cx.when_range(self.vars()),
            Habit::Pushes => self.xs.iter().enumerate().for_each(|(tag, &x)| cx.on_range(x, tag)),
            _ => cx.when_domain(self.vars()),
        }
        match self.habit {
            Habit::At(priority) => cx.set_priority(priority),
            Habit::Rounds { idempotent: true } => cx.set_idempotent(),
            _ => {}
        }
    }

    fn demon(&mut self, cx: &mut impl Domains, tag: usize, _: &Delta) -> Outcome {
        log(tag);
        cx.push();
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        log(&self.name);
        let x = self.xs[0];
        match self.habit {
            Habit::Rounds { .. } => cx.set_min(x, cx.min(x) + cx.min(x) % 2)?,
            Habit::SleepsAbove(value) if cx.min(x) > value => cx.sleep(),
            _ => {}
        }
        Ok(())
    }
}

/// An engine with two variables in `0..=9`.
struct Stage<const LEARN: bool> {
    engine: Engine<LEARN>,
    x: IntVar,
    y: IntVar,
}

impl<const LEARN: bool> Stage<LEARN> {
    fn new() -> Self {
        let mut engine = new_engine();
        Self { x: engine.new_var(0, 9), y: engine.new_var(0, 9), engine }
    }

    /// What runs when a spy is added under a guard.
    fn spy_if(&mut self, guard: BoolVar, name: &str, xs: &[IntVar], habit: Habit) -> String {
        let spy = Posting::from(Spy { name: name.into(), xs: xs.into(), habit });
        self.engine.post_foreign(guard, spy.0.into()).and_then(|()| self.engine.propagate()).unwrap();
        logged()
    }

    fn spy(&mut self, name: &str, xs: &[IntVar], habit: Habit) {
        assert_eq!(self.spy_if(BoolVar::TRUE, name, xs, habit), name, "it starts once");
    }

    /// What runs after some changes in a new level.
    fn after(&mut self, atoms: &[Atom]) -> String {
        self.engine.push_level();
        atoms.iter().try_for_each(|&atom| self.engine.impose(atom)).and_then(|()| self.engine.propagate()).unwrap();
        logged()
    }

    /// As `after`, from the root and in alphabetical order.
    fn woken_by(&mut self, atom: Atom) -> String {
        self.engine.backtrack(0);
        let mut names: Vec<_> = self.after(&[atom]).split(' ').map(String::from).collect();
        names.sort();
        names.join(" ")
    }
}

/// Defines a test that runs in both regimes.
macro_rules! in_both_regimes {
    ($(fn $name:ident($stage:ident, $x:pat, $y:pat) $body:block)*) => {$(
        #[test]
        fn $name() {
            fn run<const LEARN: bool>() {
                let mut $stage = Stage::<LEARN>::new();
                let ($x, $y) = ($stage.x, $stage.y);
                $body
            }
            run::<false>();
            run::<true>();
        }
    )*};
}

in_both_regimes! {
    fn each_event_wakes_its_own_watchers_and_a_negated_view_swaps_the_bounds(stage, x, _) {
        use Habit::*;
        let habits = [("value", WhenValue), ("min", WhenMin), ("max", WhenMax), ("range", WhenRange), ("domain", WhenDomain)];
        habits.into_iter().for_each(|(name, habit)| stage.spy(name, &[x], habit));
        stage.spy("negated", &[-x + 3], WhenMin);
        assert_eq!(stage.woken_by(x.is_not(4)), "domain");
        assert_eq!(stage.woken_by(x.is_not(0)), "domain min range");
        assert_eq!(stage.woken_by(x.at_most(5)), "domain max negated range");
        assert_eq!(stage.woken_by(x.is(4)), "domain max min negated range value");
    }

    fn demons_run_first_and_many_pushes_give_one_propagation(stage, x, y) {
        use Priority::*;
        for (name, priority) in [("last", Last), ("slow", Slow), ("fast", Fast)] {
            stage.spy(name, &[x], Habit::At(priority));
        }
        stage.spy("pushed", &[x, y], Habit::Pushes);
        assert_eq!(stage.after(&[x.at_least(1), x.at_most(5), y.at_least(1)]), "0 1 fast pushed slow last");
    }

    fn an_idempotent_propagator_is_not_woken_by_itself_unless_a_variable_repeats(stage, x, y) {
        stage.spy("once", &[x], Habit::Rounds { idempotent: true });
        stage.spy("twice", &[y], Habit::Rounds { idempotent: false });
        assert_eq!(stage.after(&[x.at_least(1)]), "once");
        assert_eq!(stage.after(&[x.at_least(3)]), "once");
        assert_eq!(stage.after(&[y.at_least(1)]), "twice twice");

        stage.engine.backtrack(0);
        let z = stage.engine.new_var(0, 9);
        stage.spy("aliased", &[z, z + 1], Habit::Rounds { idempotent: true });
        assert_eq!(stage.after(&[z.at_least(1)]), "aliased aliased");
    }

    fn a_sleeping_constraint_wakes_on_backtracking(stage, x, _) {
        stage.spy("spy", &[x], Habit::SleepsAbove(2));
        assert_eq!([1, 3, 4].map(|min| stage.after(&[x.at_least(min)])), ["spy", "spy", ""]);
        stage.engine.backtrack(2);
        assert_eq!(stage.after(&[x.at_least(5)]), "");
        stage.engine.backtrack(1);
        assert_eq!(stage.after(&[x.at_least(2)]), "spy");
    }

    fn a_conditional_constraint_starts_afresh_each_time_that_it_comes_into_force(stage, x, _) {
        let guard = stage.engine.new_bool();
        assert_eq!(stage.spy_if(guard, "spy", &[x], Habit::Pushes), "");
        for _ in 0..2 {
            assert_eq!(stage.after(&[x.at_least(1)]), "");
            assert_eq!(stage.after(&[guard.atom(), x.at_least(2)]), "spy");
            assert_eq!(stage.after(&[x.at_least(3)]), "0 spy");
            stage.engine.backtrack(0);
        }
    }
}

#[test]
fn entailment_violation_and_the_opposite_prune_before_the_variables_are_fixed() {
    goal!(Show { xs: Vec<IntVar> } |cx| {
        xs.iter().for_each(|&x| log(format!("{}..{}", cx.min(x), cx.max(x))));
        Ok(Step::fail())
    });
    let plugin = join(basics(), kit![; Show]);
    for (rule, by_checker, by_author) in [
        ("b == {}(x, y, 9)", "0..5 2..9 0..1", "0..5 2..9 1..1"),
        ("b == {}(y, x, -4)", "0..5 2..9 0..1", "0..5 2..9 0..0"),
        ("{}(y, x, -4) || x == 1", "0..5 2..9 0..1", "1..1 2..9 0..1"),
        ("!{}(x, y, 0)", "3..5 2..4 0..1", "3..5 2..4 0..1"),
    ] {
        for (name, expected) in [("less_equal", by_checker), ("demon_less_equal", by_author)] {
            solve_all(&plugin, "x: 0..=5; y: 2..=9; b: 0..=1", &rule.replace("{}", name), "show([x, y, b])");
            assert_eq!(logged(), expected, "{name} in {rule}");
        }
    }
}
