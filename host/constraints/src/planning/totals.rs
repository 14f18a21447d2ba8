//! A step function with additions and searches in O(log n): a treap of its changes, in which each subtree knows its
//! highest and lowest running total.

const NONE: u32 = u32::MAX;

struct Node {
    time: i64,
    change: i64,
    children: [u32; 2],
    /// Of the changes in the subtree.
    sum: i64,
    highest: i64,
    lowest: i64,
}

/// It is 0 before its first change.
pub struct StepFunction {
    nodes: Vec<Node>,
    root: u32,
}

impl Default for StepFunction {
    fn default() -> Self {
        Self { nodes: Vec::new(), root: NONE }
    }
}

fn priority(node: u32) -> u64 {
    let mixed = u64::from(node + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}

impl StepFunction {
    /// Adds `change` from `time` on.
    pub fn add(&mut self, time: i64, change: i64) {
        self.root = self.insert(self.root, time, change);
    }

    /// The first time from `from` on at which it is above `limit`, or else at which it is not.
    pub fn first(&self, from: i64, limit: i64, is_above: bool) -> Option<i64> {
        let (mut at, mut value) = (self.root, 0);
        while let Some(node) = self.nodes.get(at as usize) {
            value += if node.time <= from { self.sum(node.children[0]) + node.change } else { 0 };
            at = node.children[usize::from(node.time <= from)];
        }
        if (value > limit) == is_above { Some(from) } else { self.search(self.root, 0, from, limit, is_above) }
    }

    /// The last change that leaves it above `limit`.
    pub fn last_above(&self, limit: i64) -> Option<i64> {
        let (mut at, mut before) = (self.root, 0);
        while let Some(node) = self.nodes.get(at as usize) {
            let own = before + self.sum(node.children[0]) + node.change;
            match self.nodes.get(node.children[1] as usize) {
                Some(later) if own + later.highest > limit => (at, before) = (node.children[1], own),
                _ if own > limit => return Some(node.time),
                _ => at = node.children[0],
            }
        }
        None
    }

    fn search(&self, at: u32, before: i64, from: i64, limit: i64, is_above: bool) -> Option<i64> {
        let node = self.nodes.get(at as usize)?;
        if (before + if is_above { node.highest } else { node.lowest } > limit) != is_above {
            return None;
        }
        let own = before + self.sum(node.children[0]) + node.change;
        let here = || ((own > limit) == is_above).then_some(node.time);
        let early =
            (node.time > from).then(|| self.search(node.children[0], before, from, limit, is_above).or_else(here));
        early.flatten().or_else(|| self.search(node.children[1], own, from, limit, is_above))
    }

    fn sum(&self, at: u32) -> i64 {
        self.nodes.get(at as usize).map_or(0, |node| node.sum)
    }

    /// Returns the new root of the subtree.
    fn insert(&mut self, at: u32, time: i64, change: i64) -> u32 {
        let Some(node) = self.nodes.get_mut(at as usize) else {
            self.nodes.push(Node { time, change, children: [NONE; 2], sum: change, highest: change, lowest: change });
            return self.nodes.len() as u32 - 1;
        };
        if node.time == time {
            node.change += change;
            return self.update(at);
        }
        let side = usize::from(time > node.time);
        let below = node.children[side];
        let child = self.insert(below, time, change);
        if priority(child) <= priority(at) {
            self.nodes[at as usize].children[side] = child;
            return self.update(at);
        }
        self.nodes[at as usize].children[side] =
            std::mem::replace(&mut self.nodes[child as usize].children[1 - side], at);
        self.update(at);
        self.update(child)
    }

    fn update(&mut self, at: u32) -> u32 {
        let Node { change, children, .. } = self.nodes[at as usize];
        let own = self.sum(children[0]) + change;
        let (mut highest, mut lowest) = (own, own);
        for (child, before) in children.into_iter().zip([0, own]) {
            if let Some(child) = self.nodes.get(child as usize) {
                (highest, lowest) = (highest.max(before + child.highest), lowest.min(before + child.lowest));
            }
        }
        let sum = own + self.sum(children[1]);
        let node = &mut self.nodes[at as usize];
        (node.sum, node.highest, node.lowest) = (sum, highest, lowest);
        at
    }
}

#[test]
fn searches_agree_with_an_array() {
    let (mut function, mut values) = (StepFunction::default(), [0; 40]);
    for step in 0..200 {
        let (time, change) = ((priority(step) >> 40) as usize % 39 + 1, (priority(step) >> 20) as i64 % 5 - 2);
        function.add(time as i64, change);
        values[time..].iter_mut().for_each(|value| *value += change);
        for (from, limit, is_above) in (0..400).map(|case| (case % 40, case as i64 / 80 * 3 - 6, case / 40 % 2 == 0)) {
            let expected = (from..40).find(|&time| (values[time] > limit) == is_above);
            assert_eq!(function.first(from as i64, limit, is_above), expected.map(|time| time as i64));
            if let Some(last) = function.last_above(limit) {
                let end = function.first(last, limit, false).unwrap_or(40) as usize;
                assert!(values[last as usize] > limit && values[end..].iter().all(|&value| value <= limit));
            }
        }
    }
}
