//! A directed graph that is rebuilt at each propagation in the same memory.

/// Nodes are numbered in the order in which they are added.
#[derive(Default)]
pub struct Graph {
    /// Where the successors of each node end in `targets`.
    ends: Vec<u32>,
    targets: Vec<u32>,
    /// After [`Graph::find_components`], the component of each node. No edge leads to a higher number.
    pub component: Vec<u32>,
    /// The mark that [`Graph::flood`] gave each node, or 0.
    pub marks: Vec<u32>,
    /// For each node, its height on `stack` when it was entered, from 1.
    heights: Vec<u32>,
    stack: Vec<u32>,
    /// The search's path: a node, its next edge, and the lowest height that it reaches.
    path: Vec<(u32, u32, u32)>,
}

impl Graph {
    const OPEN: u32 = u32::MAX;

    /// Removes every node.
    pub fn clear(&mut self) {
        self.ends.clear();
        self.targets.clear();
    }

    /// Adds a node with its successors.
    #[inline]
    pub fn add_node(&mut self, successors: impl IntoIterator<Item = usize>) {
        self.targets.extend(successors.into_iter().map(|node| node as u32));
        self.ends.push(self.targets.len() as u32);
    }

    #[inline]
    fn first_edge(&self, node: usize) -> u32 {
        node.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    /// The successors of a node.
    #[inline]
    pub fn successors(&self, node: usize) -> impl Iterator<Item = usize> {
        self.targets[self.first_edge(node) as usize..self.ends[node] as usize].iter().map(|&node| node as usize)
    }

    /// Finds the strongly connected components by Tarjan's algorithm, and returns their number.
    pub fn find_components(&mut self) -> usize {
        let (nodes, mut count) = (self.ends.len(), 0);
        self.component.clear();
        self.component.resize(nodes, Self::OPEN);
        self.heights.clear();
        self.heights.resize(nodes, 0);
        for root in 0..nodes {
            if self.heights[root] == 0 {
                self.enter(root);
            }
            while let Some((node, edge, low)) = self.path.last_mut() {
                if *edge < self.ends[*node as usize] {
                    let next = self.targets[*edge as usize] as usize;
                    if self.heights[next] == 0 {
                        // The edge is looked at again on the way back.
                        self.enter(next);
                        continue;
                    }
                    *edge += 1;
                    if self.component[next] == Self::OPEN {
                        *low = self.heights[next].min(*low);
                    }
                    continue;
                }
                let (node, low) = (*node as usize, *low);
                self.path.pop();
                if low == self.heights[node] {
                    self.stack.drain(low as usize - 1..).for_each(|member| self.component[member as usize] = count);
                    count += 1;
                }
                self.heights[node] = low;
            }
        }
        count as usize
    }

    fn enter(&mut self, node: usize) {
        self.stack.push(node as u32);
        self.heights[node] = self.stack.len() as u32;
        self.path.push((node as u32, self.first_edge(node), self.heights[node]));
    }

    /// Removes all marks.
    pub fn unmark(&mut self) {
        self.marks.clear();
        self.marks.resize(self.ends.len(), 0);
    }

    /// Gives `mark` to all that `from` reaches through unmarked nodes, itself included.
    pub fn flood(&mut self, from: usize, mark: u32) {
        self.marks[from] = mark;
        self.stack.push(from as u32);
        while let Some(node) = self.stack.pop() {
            for edge in self.first_edge(node as usize)..self.ends[node as usize] {
                let next = self.targets[edge as usize];
                if self.marks[next as usize] == 0 {
                    self.marks[next as usize] = mark;
                    self.stack.push(next);
                }
            }
        }
    }

    /// Marks with 1 just what `from` reaches.
    pub fn reach(&mut self, from: usize) {
        self.unmark();
        self.flood(from, 1);
    }
}
