//! Intervals of which no two overlap.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

/// Variables for "`a` ends before `b` starts" and for the reverse, of which one is true if both are
/// present. Each implies that they are. `gaps` is the least time between them in either order. Only at the root.
pub fn post_pair<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    a: Interval,
    b: Interval,
    gaps: [i64; 2],
) -> Result<[BoolVar; 2], Fail> {
    let first = engine.new_bool();
    let second = if engine.is_present(a) && engine.is_present(b) { !first } else { engine.new_bool() };
    for (order, present) in
        [(first, a.present), (first, b.present), (second, a.present), (second, b.present), (first, !second)]
    {
        engine.add_clause([(!order).atom(), present.atom()])?;
    }
    engine.add_clause([first, second, !a.present, !b.present].map(BoolVar::atom))?;
    engine.add_difference(first, a.end + gaps[0], b.start);
    engine.add_difference(second, b.end + gaps[1], a.start);
    Ok([first, second])
}
