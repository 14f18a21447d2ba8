//! `x + y + z == 0`, the commonest equation, with both directions in one call.

use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Slopes;

use crate::support::facing;

/// Views of three variables that are never absent, and whose sum cannot overflow.
#[derive(Scope)]
pub struct Balance {
    pub x: IntVar,
    pub y: IntVar,
    pub z: IntVar,
}

impl Constraint for Balance {
    fn holds(&self, s: &impl Values) -> bool {
        s.value(self.x) + s.value(self.y) + s.value(self.z) == 0
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_range([self.x, self.y, self.z]);
        cx.set_priority(Priority::Fast);
        cx.set_idempotent();
    }

    /// A token is twice the position of the view, plus 1 for its lower bound.
    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let xs @ [x, y, z] = [self.x, self.y, self.z];
        loop {
            let bounds = [(cx.min(x), cx.max(x)), (cx.min(y), cx.max(y)), (cx.min(z), cx.max(z))];
            let (below, above) = bounds.iter().fold((0, 0), |(below, above), (min, max)| (below - min, above + max));
            // One pass is enough unless a bound lands on a hole.
            let mut has_hopped = false;
            for (position, (x, (min, max))) in (0..).zip(xs.into_iter().zip(bounds)) {
                if max - min > below {
                    cx.infer_lazily(x.at_most(min + below), 2 * position)?;
                    has_hopped |= cx.max(x) < min + below;
                }
                if max - min > above {
                    cx.infer_lazily(x.at_least(max - above), 2 * position + 1)?;
                    has_hopped |= cx.min(x) > max - above;
                }
            }
            if !has_hopped {
                return Ok(());
            }
        }
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        let mut xs = [self.x, self.y, self.z].map(|x| facing(x, token & 1 == 1));
        xs.swap(0, token as usize / 2);
        let [pruned, a, b] = xs;
        let gain = |x: IntVar| past.low(x.side()) - past.root_low(x.side());
        let (small, large) = if gain(a) <= gain(b) { (a, b) } else { (b, a) };
        // What the two must add up to. The one that has gained less is left out if the other is enough.
        let needed = atom.as_max_of(pruned).map_or(past.min(a) + past.min(b), |max| -max);
        let at_root = past.min(small) - gain(small);
        let share = if at_root + past.min(large) >= needed { at_root } else { past.min(small) };
        why.extend([small.at_least(share), large.at_least(needed - share)]);
    }

    fn slopes(&self, _: &impl Read, slopes: &mut Slopes) {
        slopes.balance(&[(1, self.x), (1, self.y), (1, self.z)], &[]);
    }
}
