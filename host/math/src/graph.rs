//! A directed graph that is rebuilt at each propagation in the same memory.

use crate::{Components, Edges};

/// Nodes are numbered in the order in which they are added.
#[derive(Default)]
pub struct Graph {
    /// Where the successors of each node end in `targets`.
    ends: Vec<u32>,
    targets: Vec<u32>,
    /// The mark that [`Graph::flood`] gave each node, or 0.
    pub marks: Vec<u32>,
    stack: Vec<u32>,
    components: Components,
}

impl Edges for Graph {
    #[inline]
    fn first(&self, node: usize) -> Option<i64> {
        self.next(node, i64::from(self.first_edge(node)) - 1)
    }

    #[inline]
    fn next(&self, node: usize, edge: i64) -> Option<i64> {
        Some(edge + 1).filter(|&next| next < self.ends[node].into())
    }

    #[inline]
    fn target(&self, edge: i64) -> Option<usize> {
        Some(self.targets[edge as usize] as usize)
    }
}

impl Graph {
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

    /// Finds the strongly connected components, and returns their number.
    pub fn find_components(&mut self) -> usize {
        let mut components = std::mem::take(&mut self.components);
        let count = components.find(self.ends.len(), self);
        self.components = components;
        count
    }

    /// After [`Graph::find_components`], the component of a node. No edge leads to a higher number.
    #[inline]
    pub fn component(&self, node: usize) -> u32 {
        self.components.of(node)
    }

    /// The strongly connected components that have a cycle, each sorted. Edges lead from earlier ones to later ones.
    pub fn cyclic_components(&mut self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.find_components()];
        (0..self.ends.len()).for_each(|node| members[self.component(node) as usize].push(node));
        members.retain(|nodes| nodes.len() > 1 || self.successors(nodes[0]).any(|next| next == nodes[0]));
        members.reverse();
        members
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

/// From the successors of each node.
impl<Successors: IntoIterator<Item = usize>> FromIterator<Successors> for Graph {
    fn from_iter<Nodes: IntoIterator<Item = Successors>>(nodes: Nodes) -> Self {
        let mut graph = Self::default();
        nodes.into_iter().for_each(|successors| graph.add_node(successors));
        graph
    }
}
