//! The constraints that a plugin can add by name; see `tenon_plugin::builtin`.

use tenon_engine::Engine;
use tenon_plugin::{Arg, BoolVar, IntVar, Outcome, Scope};

use crate::linear::{self, Sum};
use crate::{all_different, scheduling};

/// An empty engine that knows the built-in constraints.
pub fn new_engine<const LEARN: bool>() -> Engine<LEARN> {
    Engine::new(post_by_name)
}

fn post_by_name<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    name: &str,
    mut words: &[i64],
    guard: BoolVar,
) -> Option<Outcome> {
    let words = &mut words;
    let post_sum = match name {
        "sum_at_most" => linear::post_at_most,
        "sum_equal" => linear::post_equal,
        "sum_not_equal" => linear::post_not_equal,
        "all_different" => {
            let xs = read(engine, words)?;
            return Some(all_different::post_values(engine, guard, xs));
        }
        "precedence" | "coincidence" => {
            let (a, from, b, to) =
                (read(engine, words)?, read(engine, words)?, read(engine, words)?, read(engine, words)?);
            scheduling::post_precedence(engine, guard, (a, from), (b, to));
            if name == "coincidence" {
                scheduling::post_precedence(engine, guard, (b, to), (a, from));
            }
            return Some(Ok(()));
        }
        _ => return None,
    };
    let (factors, xs, total): (Vec<i64>, Vec<IntVar>, i64) =
        (read(engine, words)?, read(engine, words)?, read(engine, words)?);
    let sum = Sum { terms: factors.into_iter().map(i128::from).zip(xs).collect(), constant: -i128::from(total) };
    sum.fits(engine).then(|| post_sum(engine, guard, sum))
}

/// The next argument, unless one of its variables no longer exists.
fn read<T: Arg, const LEARN: bool>(engine: &Engine<LEARN>, words: &mut &[i64]) -> Option<T> {
    Some(T::read(words)).filter(|value| Scope::all_vars(value, &mut |x, _| x.side() >> 1 < engine.var_count()))
}
