//! The reversible words of constraints and goals.

#[derive(Default)]
pub struct Words {
    values: Vec<i64>,
    /// The level at which each word was last saved, so that it is saved once per level.
    stamps: Vec<u32>,
    /// An index with its stamp and value from before.
    trail: Vec<(u32, u32, i64)>,
    /// Counts the times that `values` was resized.
    pub layout: u64,
}

/// The lengths to return to.
#[derive(Clone, Copy)]
pub struct Mark(u32, u32);

impl Words {
    #[inline]
    pub fn values(&self) -> &[i64] {
        &self.values
    }

    /// The values for plugins to read. The pointer stays valid while they are set.
    #[inline]
    pub fn as_ptr(&self) -> *const i64 {
        self.values.as_ptr()
    }

    pub fn add(&mut self, count: u32, value: i64, level: u32) -> u32 {
        self.layout += 1;
        let first = self.values.len();
        self.values.resize(first + count as usize, value);
        self.stamps.resize(first + count as usize, level);
        first as u32
    }

    #[inline(always)]
    pub fn set(&mut self, index: u32, value: i64, level: u32) {
        let old = std::mem::replace(&mut self.values[index as usize], value);
        let stamp = std::mem::replace(&mut self.stamps[index as usize], level);
        if stamp != level {
            self.trail.push((index, stamp, old));
        }
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark(self.values.len() as u32, self.trail.len() as u32)
    }

    #[inline]
    pub fn undo(&mut self, Mark(words, trail): Mark) {
        for (index, stamp, value) in self.trail.drain(trail as usize..).rev() {
            self.values[index as usize] = value;
            self.stamps[index as usize] = stamp;
        }
        self.layout += u64::from((words as usize) < self.values.len());
        self.values.truncate(words as usize);
        self.stamps.truncate(words as usize);
    }
}
