//! The parts of a directed graph in which cycles lie.

/// The strongly connected components that have a cycle, each sorted, by Kosaraju's two passes.
pub fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut predecessors = vec![Vec::new(); successors.len()];
    for (node, targets) in successors.iter().enumerate() {
        targets.iter().for_each(|&target| predecessors[target].push(node));
    }
    let (mut seen, mut finished) = (vec![false; successors.len()], Vec::new());
    (0..successors.len()).for_each(|root| explore(successors, root, &mut seen, &mut finished));
    seen.fill(false);
    let component = |&root: &usize| {
        let mut nodes = Vec::new();
        explore(&predecessors, root, &mut seen, &mut nodes);
        nodes.sort_unstable();
        (nodes.len() > 1 || (nodes.len() == 1 && successors[root].contains(&root))).then_some(nodes)
    };
    finished.iter().rev().filter_map(component).collect()
}

/// Appends the unseen nodes that `root` reaches, in the order in which a depth-first search leaves them.
fn explore(graph: &[Vec<usize>], root: usize, seen: &mut [bool], finished: &mut Vec<usize>) {
    let mut enter = |node: usize| (!std::mem::replace(&mut seen[node], true)).then(|| (node, graph[node].iter()));
    let mut path = Vec::from_iter(enter(root));
    while let Some((node, edges)) = path.last_mut() {
        match edges.find_map(|&next| enter(next)) {
            Some(step) => path.push(step),
            None => {
                finished.push(*node);
                path.pop();
            }
        }
    }
}
