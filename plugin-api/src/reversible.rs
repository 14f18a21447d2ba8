//! State that returns to its earlier value when the search backtracks.

use std::cell::RefCell;
use std::marker::PhantomData;

use crate::raw;

/// A type that fits in one reversible word.
pub trait Word: Copy {
    #[doc(hidden)]
    fn to_word(self) -> i64;
    #[doc(hidden)]
    fn from_word(word: i64) -> Self;
}

macro_rules! words {
    ($($kind:ty: $from:expr),*) => {$(
        impl Word for $kind {
            #[inline]
            fn to_word(self) -> i64 {
                self as i64
            }

            #[inline]
            fn from_word(word: i64) -> Self {
                $from(word)
            }
        }
    )*};
}

words!(i64: |w| w, u64: |w| w as u64, usize: |w| w as usize, bool: |w| w != 0);

/// A reversible `i64`, `u64`, `usize` or `bool`, made by [`Reversible::new_rev`]. The default is a
/// placeholder for a `#[state]` field until `post` makes the real one.
#[derive(Clone, Copy, Debug)]
pub struct Rev<T>(u32, PhantomData<T>);

impl<T> Default for Rev<T> {
    fn default() -> Self {
        Self(u32::MAX, PhantomData)
    }
}

/// A list of reversible words, made by [`Reversible::new_rev_array`].
#[derive(Clone, Copy, Debug, Default)]
pub struct RevArray<T> {
    first: u32,
    len: u32,
    kind: PhantomData<T>,
}

impl<T> RevArray<T> {
    /// The word at `index`.
    #[inline]
    pub fn at(&self, index: usize) -> Rev<T> {
        assert!(index < self.len as usize, "the index is beyond the reversible array");
        Rev(self.first + index as u32, PhantomData)
    }
}

/// Makes, reads and writes reversible words. One made during search is gone after backtracking past that point.
pub trait Reversible: raw::Write {
    /// A new reversible word.
    fn new_rev<T: Word>(&mut self, value: T) -> Rev<T> {
        Rev(self.new_revs(1, value.to_word()), PhantomData)
    }

    /// `len` new reversible words.
    fn new_rev_array<T: Word>(&mut self, len: usize, value: T) -> RevArray<T> {
        let len = u32::try_from(len).expect("a reversible array has fewer than 2^32 words");
        RevArray { first: self.new_revs(len, value.to_word()), len, kind: PhantomData }
    }

    /// The current value.
    #[inline]
    fn get<T: Word>(&self, rev: Rev<T>) -> T {
        T::from_word(self.rev(rev.0))
    }

    /// Sets the value until the search backtracks.
    #[inline]
    fn set<T: Word>(&mut self, rev: Rev<T>, value: T) {
        self.set_rev(rev.0, value.to_word());
    }
}

impl<T: raw::Write> Reversible for T {}

/// A reversible value of any type. It keeps each version that the current branch has set.
#[derive(Debug)]
pub struct RevValue<T> {
    versions: RefCell<Vec<T>>,
    current: Rev<usize>,
}

/// A placeholder for a `#[state]` field until `post` makes the real one.
impl<T> Default for RevValue<T> {
    fn default() -> Self {
        Self { versions: RefCell::default(), current: Rev::default() }
    }
}

impl<T> RevValue<T> {
    /// A new reversible value.
    pub fn new(cx: &mut impl Reversible, value: T) -> Self {
        Self { versions: RefCell::new(vec![value]), current: cx.new_rev(0) }
    }

    /// Looks at the current value.
    pub fn with<R>(&self, cx: &impl Reversible, look: impl FnOnce(&T) -> R) -> R {
        look(&self.versions.borrow()[cx.get(self.current)])
    }

    /// A copy of the current value.
    pub fn get(&self, cx: &impl Reversible) -> T
    where
        T: Clone,
    {
        self.with(cx, T::clone)
    }

    /// Sets the value until the search backtracks.
    pub fn set(&self, cx: &mut impl Reversible, value: T) {
        let next = cx.get(self.current) + 1;
        let mut versions = self.versions.borrow_mut();
        versions.truncate(next);
        versions.push(value);
        cx.set(self.current, next);
    }
}
