//! A set of small numbers that is worked off in rising order.

#[derive(Clone)]
pub struct Bits {
    words: Vec<u64>,
    /// The words outside `low..high` are 0.
    low: usize,
    high: usize,
}

impl Bits {
    pub fn new(count: usize) -> Self {
        Self { words: vec![0; count / 64 + 1], low: usize::MAX, high: 0 }
    }

    #[inline]
    pub fn insert(&mut self, number: u32) {
        let word = number as usize / 64;
        self.words[word] |= 1 << (number % 64);
        (self.low, self.high) = (self.low.min(word), self.high.max(word + 1));
    }

    #[inline]
    pub fn remove(&mut self, number: u32) {
        self.words[number as usize / 64] &= !(1 << (number % 64));
    }

    /// The least member from `from` on, or `u32::MAX`.
    #[inline]
    pub fn next(&self, from: u32) -> u32 {
        let first = from as usize / 64;
        for word in first.max(self.low)..self.high {
            let bits = self.words[word] & if word == first { u64::MAX << (from % 64) } else { u64::MAX };
            if bits != 0 {
                return 64 * word as u32 + bits.trailing_zeros();
            }
        }
        u32::MAX
    }

    pub fn clear(&mut self) {
        self.words[self.low.min(self.high)..self.high].fill(0);
        (self.low, self.high) = (usize::MAX, 0);
    }
}
