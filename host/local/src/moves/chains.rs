//! Compound moves. After a first move, each further one pushes back a row that the trial has shifted: it repairs what
//! has been broken, or uses the slack that has been made. On assignments these are swaps and Glover's ejection chains,
//! and in general the compound moves of Davies, Didier and Perron, "ViolationLS" (2024).

use super::Mover;

/// How far a compound move goes.
#[derive(Clone, Copy)]
pub(crate) struct Chain {
    /// The moves that are tried for each link.
    pub samples: u32,
    /// The links that may fail in a row.
    pub patience: u32,
    /// The repairs that are made even though they raise the score.
    pub forced: u32,
}

/// The most links of a chain.
const LONGEST: usize = 256;

impl Mover<'_> {
    /// Extends the trial, and leaves it at its lowest score.
    pub fn extend(&mut self, Chain { samples, patience, mut forced }: Chain) {
        let (mut best, mut failures) = (self.walk.state.mark(), 0);
        while failures < patience && self.walk.state.changed_decisions.len() < LONGEST {
            let Some((row, amount, is_broken)) = self.shifted_row() else { break };
            let (mark, is_forced) = (self.walk.state.mark(), is_broken && forced > 0);
            match self.best_move(row, amount, samples, 0) {
                Some((step, score)) if score < mark.score || is_forced => {
                    forced -= u32::from(score >= mark.score);
                    self.apply(step, f64::INFINITY);
                    failures = if score < best.score && patience > 2 { 0 } else { failures + u32::from(!is_forced) };
                    if score < best.score {
                        best = self.walk.state.mark();
                    }
                }
                _ => failures += 1,
            }
        }
        self.walk.state.undo(best);
    }

    /// A row that the trial has shifted, the change that is wanted of it, and whether the trial has made it worse.
    fn shifted_row(&mut self) -> Option<(u32, i64, bool)> {
        let (state, rng) = (&mut self.walk.state, &mut self.walk.rng);
        let count = state.changed_rows.len();
        let (mut broken, mut other) = (None, None);
        let mut heaviest = 0.0;
        state.effort += count.min(128) as u64 / 2;
        for at in crate::globals::rotation(count, rng).take(128) {
            let (index, old) = state.changed_rows[at];
            let row = &state.rows[index as usize];
            if state.soft == Some(index) || row.value == old || row.weight == 0.0 {
                continue;
            }
            let harm = row.violation() - row.range.violation(old);
            if harm > 0 {
                let key = row.weight * harm as f64 * rng.f64();
                if key >= heaviest {
                    (heaviest, broken) = (key, Some((index, old)));
                }
            } else if other.is_none() {
                other = Some((index, old));
            }
        }
        if let Some((index, old)) = broken {
            let back = old.saturating_sub(state.rows[index as usize].value);
            let repair = self.repair(index);
            let is_back = repair != 0 && (back.unsigned_abs() < repair.unsigned_abs() || self.walk.rng.u8(..4) == 0);
            return Some((index, if is_back { back } else { repair }, true));
        }
        other.map(|(index, old)| (index, old.saturating_sub(state.rows[index as usize].value), false))
    }
}
