//! Strongly connected components by Tarjan's algorithm ("Depth-first search and linear graph algorithms", 1972),
//! without recursion, on a graph whose edges need not be stored.

/// The edges of a directed graph. Each edge of a node has a key of the graph's own choosing.
pub trait Edges {
    /// The key of a node's first edge.
    fn first(&self, node: usize) -> Option<i64>;
    /// The key of the edge after `edge`.
    fn next(&self, node: usize, edge: i64) -> Option<i64>;
    /// Where an edge leads, or `None` if it leaves the graph.
    fn target(&self, edge: i64) -> Option<usize>;
}

const UNSEEN: u32 = u32::MAX;
const ON_STACK: u32 = u32::MAX - 1;

#[derive(Clone, Copy)]
struct Node {
    component: u32,
    /// Its place on the stack, and then the lowest place that it reaches.
    height: u32,
    crosses: bool,
}

/// The components of a graph. The memory is kept from one search to the next.
#[derive(Default)]
pub struct Components {
    nodes: Vec<Node>,
    stack: Vec<u32>,
    /// The depth-first path: a node, its next edge, and the lowest place on the stack that it reaches.
    path: Vec<(usize, Option<i64>, u32)>,
}

impl Components {
    /// The component of every node from which a path leaves the graph. Those nodes are not searched further.
    pub const OUTSIDE: u32 = u32::MAX - 2;

    /// Finds the components of the nodes `0..nodes`, and returns their number. No edge leads to a higher number.
    #[inline]
    pub fn find(&mut self, nodes: usize, edges: &impl Edges) -> usize {
        self.nodes.clear();
        self.nodes.resize(nodes, Node { component: UNSEEN, height: 0, crosses: false });
        let mut count = 0;
        for root in 0..nodes {
            if self.nodes[root].component == UNSEEN {
                self.enter(root, edges);
            }
            while let Some((node, next, low)) = self.path.last_mut() {
                let Some(edge) = *next else {
                    let (node, low) = (*node, *low);
                    self.path.pop();
                    if std::mem::replace(&mut self.nodes[node].height, low) == low {
                        self.close(low as usize, count);
                        count += 1;
                    }
                    continue;
                };
                match edges.target(edge).map(|target| (target, self.nodes[target].component)) {
                    // All that is on the stack reaches the current node.
                    None | Some((_, Self::OUTSIDE)) => {
                        self.close(0, Self::OUTSIDE);
                        self.path.clear();
                    }
                    // The edge is looked at again on the way back.
                    Some((target, UNSEEN)) => self.enter(target, edges),
                    Some((target, component)) => {
                        *next = edges.next(*node, edge);
                        if component == ON_STACK {
                            *low = self.nodes[target].height.min(*low);
                        } else {
                            self.nodes[*node].crosses = true;
                        }
                    }
                }
            }
        }
        count as usize
    }

    #[inline]
    fn enter(&mut self, node: usize, edges: &impl Edges) {
        let height = self.stack.len() as u32;
        self.nodes[node] = Node { component: ON_STACK, height, crosses: false };
        self.stack.push(node as u32);
        self.path.push((node, edges.first(node), height));
    }

    #[inline]
    fn close(&mut self, height: usize, component: u32) {
        self.stack.drain(height..).for_each(|member| self.nodes[member as usize].component = component);
    }

    /// The component of a node.
    #[inline]
    pub fn of(&self, node: usize) -> u32 {
        self.nodes[node].component
    }

    /// Whether a node that is not [outside](Self::OUTSIDE) has an edge into another component.
    #[inline]
    pub fn crosses(&self, node: usize) -> bool {
        self.nodes[node].crosses
    }
}

#[test]
fn two_nodes_share_a_component_if_they_reach_each_other() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (nodes, mut graph) = (random.usize(1..9), crate::Graph::default());
        for _ in 0..nodes {
            graph.add_node((0..nodes).filter(|_| random.u8(..5) == 0));
        }
        graph.find_components();
        let reached = |from| {
            graph.reach(from);
            graph.marks.clone()
        };
        let reached: Vec<_> = (0..nodes).map(reached).collect();
        for (a, b) in (0..nodes).flat_map(|a| (0..nodes).map(move |b| (a, b))) {
            assert_eq!(graph.component(a) == graph.component(b), reached[a][b] + reached[b][a] == 2);
            assert!(reached[a][b] == 0 || graph.component(b) <= graph.component(a));
        }
    }
}
