//! Finds, among many stretches on a line, those that may meet a given one.

/// Stretches `from..<to` by rising `from`. One whose `from` is not below its `to` still meets what spans both.
#[derive(Default)]
pub struct Obstacles {
    /// The `from`, `to` and number of each.
    sorted: Vec<(i64, i64, usize)>,
    /// The highest `to` up to each.
    reaches: Vec<i64>,
}

impl Obstacles {
    pub fn fill(&mut self, stretches: impl Iterator<Item = (i64, i64, usize)>) {
        self.sorted.clear();
        self.sorted.extend(stretches);
        self.sorted.sort_unstable();
        self.reaches.clear();
        self.reaches.extend(self.sorted.iter().scan(i64::MIN, |reach, stretch| {
            *reach = stretch.1.max(*reach);
            Some(*reach)
        }));
    }

    /// The numbers of all that begin before `to` and end after `from`, and of some others, latest first.
    pub fn near(&self, from: i64, to: i64) -> impl ExactSizeIterator<Item = usize> {
        let end = self.sorted.partition_point(|stretch| stretch.0 < to);
        let first = self.reaches[..end].partition_point(|&reach| reach <= from);
        self.sorted[first..end].iter().rev().map(|stretch| stretch.2)
    }
}
