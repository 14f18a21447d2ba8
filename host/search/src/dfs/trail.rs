//! Follows a depth-first search, so that what is left of it can be written down at any moment.

use tenon_engine::{Brancher, Decision, Engine};

use crate::distributed::{Subproblem, Turn};

/// A brancher that notes the decisions of another. Each choice of the search must be one of those.
pub struct Trail<B> {
    pub brancher: B,
    /// What was left at the last decision, which includes all that is left now.
    pub left: Subproblem,
    /// The level at which the search began.
    base: u32,
    /// For each level since, the position of its turn.
    choices: Vec<usize>,
    /// The number of variables that every engine has.
    common_vars: u32,
    /// Whether the search is under a decision that no other engine could follow, or whose other branch may be
    /// of no interest. The node above that stays whole until the search is out of it.
    is_hidden: bool,
    /// Whether some of the subproblem is behind it.
    pub has_moved: bool,
}

impl<B> Trail<B> {
    pub fn new(brancher: B, common_vars: u32) -> Self {
        let left = Subproblem::default();
        Self { brancher, left, base: 0, choices: Vec::new(), common_vars, is_hidden: false, has_moved: false }
    }

    /// A search begins here, at the end of `left`. With `is_hidden` none of it is noted.
    pub fn begin(&mut self, engine: &Engine<false>, is_hidden: bool) {
        (self.base, self.is_hidden) = (engine.level(), is_hidden);
        self.choices.clear();
    }
}

impl<B: Brancher<false>> Brancher<false> for Trail<B> {
    #[inline]
    fn decide(&mut self, engine: &mut Engine<false>) -> Option<Decision> {
        let depth = (engine.level() - self.base) as usize;
        // Back at the level of a choice, the search is in its other branch.
        if let Some(&position) = self.choices.get(depth) {
            self.left.turn_at(position);
            self.choices.truncate(depth);
            (self.is_hidden, self.has_moved) = (false, true);
        }
        let decision = self.brancher.decide(engine)?;
        self.is_hidden |= decision.once || decision.atom.side() >> 1 >= self.common_vars;
        if !self.is_hidden {
            self.choices.push(self.left.0.len());
            self.left.0.push(Turn { atom: decision.atom, is_open: true });
        }
        Some(decision)
    }

    #[inline]
    fn failed(&mut self, engine: &Engine<false>) {
        self.brancher.failed(engine);
    }
}
