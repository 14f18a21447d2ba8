//! Vilím's Θ-Λ tree: the earliest completion of a changing set of tasks, whose leaves are in the order of
//! their earliest starts. Grey tasks are candidates, of which at most one is counted.

/// Earlier than any time, with room to add every length.
pub const NEVER: i64 = i64::MIN;

#[derive(Clone, Copy)]
struct Node {
    length: i64,
    end: i64,
    /// The same two with the grey task that makes each largest.
    grey_length: i64,
    grey_end: i64,
}

const EMPTY: Node = Node { length: 0, end: NEVER, grey_length: 0, grey_end: NEVER };

/// The lengths of all tasks add up to at most 62 bits.
#[derive(Default)]
pub struct Tree {
    /// The root is at 1, and the leaves are the second half.
    nodes: Vec<Node>,
}

impl Tree {
    pub fn reset(&mut self, leaves: usize) {
        self.nodes.clear();
        self.nodes.resize(2 * leaves.next_power_of_two(), EMPTY);
    }

    #[inline]
    fn first_leaf(&self) -> usize {
        self.nodes.len() / 2
    }

    /// Sets a leaf without telling its ancestors.
    #[inline]
    pub fn place(&mut self, leaf: usize, start: i64, length: i64, grey: bool) {
        let (index, end) = (self.first_leaf() + leaf, start + length);
        let white = Node { length, end, grey_length: length, grey_end: end };
        self.nodes[index] = if grey { Node { length: 0, end: NEVER, ..white } } else { white };
    }

    /// Computes all inner nodes after calls of `place`.
    pub fn build(&mut self) {
        (1..self.first_leaf()).rev().for_each(|index| self.combine(index));
    }

    #[inline]
    pub fn set(&mut self, leaf: usize, start: i64, length: i64, grey: bool) {
        self.place(leaf, start, length, grey);
        self.renew(leaf);
    }

    #[inline]
    pub fn remove(&mut self, leaf: usize) {
        let index = self.first_leaf() + leaf;
        self.nodes[index] = EMPTY;
        self.renew(leaf);
    }

    #[inline]
    fn renew(&mut self, leaf: usize) {
        let mut index = (self.first_leaf() + leaf) / 2;
        while index > 0 {
            self.combine(index);
            index /= 2;
        }
    }

    #[inline]
    fn combine(&mut self, index: usize) {
        let (left, right) = (self.nodes[2 * index], self.nodes[2 * index + 1]);
        self.nodes[index] = Node {
            length: left.length + right.length,
            end: right.end.max(left.end + right.length),
            grey_length: (left.grey_length + right.length).max(left.length + right.grey_length),
            grey_end: right.grey_end.max(left.end + right.grey_length).max(left.grey_end + right.length),
        };
    }

    /// The earliest time by which the white tasks can be done.
    #[inline]
    pub fn end(&self) -> i64 {
        self.nodes[1].end
    }

    /// The same without one of them.
    #[inline]
    pub fn end_without(&self, leaf: usize) -> i64 {
        let (mut index, mut length, mut end) = (self.first_leaf() + leaf, 0, NEVER);
        while index > 1 {
            let sibling = self.nodes[index ^ 1];
            end = if index % 2 == 0 { sibling.end.max(end + sibling.length) } else { end.max(sibling.end + length) };
            length += sibling.length;
            index /= 2;
        }
        end
    }

    /// The latest that `end` can become by adding one grey task.
    #[inline]
    pub fn grey_end(&self) -> i64 {
        self.nodes[1].grey_end
    }

    /// The grey leaf behind `grey_end`, which is later than `end`.
    pub fn culprit(&self) -> usize {
        let (mut index, mut by_length) = (1, false);
        while index < self.first_leaf() {
            let (node, left, right) = (self.nodes[index], self.nodes[2 * index], self.nodes[2 * index + 1]);
            let goes_right = if by_length {
                node.grey_length == left.length + right.grey_length
            } else {
                by_length = node.grey_end != right.grey_end && node.grey_end == left.end + right.grey_length;
                by_length || node.grey_end == right.grey_end
            };
            index = 2 * index + usize::from(goes_right);
        }
        index - self.first_leaf()
    }

    /// Whether a leaf is white.
    #[inline]
    pub fn is_white(&self, leaf: usize) -> bool {
        self.nodes[self.first_leaf() + leaf].end != NEVER
    }
}
