//! What a demon is told about the change that woke it.

use crate::{IntVar, abi};

/// What a variable lost since its demons last ran.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Delta<'a>(#[doc(hidden)] pub abi::Delta<'a>);

impl Delta<'_> {
    /// The variable that changed.
    #[inline]
    pub fn var(&self) -> IntVar {
        IntVar::from_parts(self.0.side, self.0.offset)
    }

    /// Its lowest value before.
    #[inline]
    pub fn old_min(&self) -> i64 {
        self.view([self.0.old_min, self.0.old_max]).0
    }

    /// Its highest value before.
    #[inline]
    pub fn old_max(&self) -> i64 {
        self.view([self.0.old_min, self.0.old_max]).1
    }

    /// The removed values as inclusive ranges, in no set order. Only a demon of
    /// [`on_domain`](crate::Post::on_domain) is told them.
    #[inline]
    pub fn removed_ranges(&self) -> impl Iterator<Item = (i64, i64)> {
        self.0.removed.as_slice().iter().map(|&range| self.view(range))
    }

    /// Each value of [`Delta::removed_ranges`].
    #[inline]
    pub fn removed(&self) -> impl Iterator<Item = i64> {
        self.removed_ranges().flat_map(|(low, high)| low..=high)
    }

    #[inline]
    fn view(&self, ends: [i64; 2]) -> (i64, i64) {
        let [a, b] = ends.map(|end| self.var().at_base(end));
        (a.min(b), a.max(b))
    }
}
