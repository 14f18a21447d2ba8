//! Sets of nodes that a fractional tour may leave too rarely.

/// The most nodes, after shrinking, for which a minimum cut is computed.
const MAX_SHRUNK: usize = 250;

/// For each node, its neighbours with the total of the arcs between them. One may occur twice.
pub type Graph = Vec<Vec<(u32, f64)>>;

/// Shows `visit` the sets that form as the heaviest edges are joined first, and then the cut of each phase of Stoer and
/// Wagner's algorithm (1997) once the whole edges are shrunk. Each comes with the total of the edges that leave it.
pub fn candidates(graph: &Graph, work: &mut usize, mut visit: impl FnMut(&[u32], f64)) {
    let edges = (0..).zip(graph).flat_map(|(a, edges)| edges.iter().map(move |&(b, weight)| (a, b, weight)));
    let mut edges: Vec<_> = edges.filter(|edge| edge.0 < edge.1).collect();
    edges.sort_unstable_by_key(|edge| (edge.0, edge.1));
    edges.dedup_by(|next, kept| {
        let is_same = (next.0, next.1) == (kept.0, kept.1);
        kept.2 += if is_same { next.2 } else { 0.0 };
        is_same
    });
    edges.sort_by(|a, b| b.2.total_cmp(&a.2));
    *work += 150 * edges.len();
    let mut leaders: Vec<_> = (0..graph.len()).collect();
    let mut sets: Vec<_> = (0..graph.len() as u32).map(|node| vec![node]).collect();
    let mut borders: Vec<f64> = graph.iter().map(|edges| edges.iter().map(|edge| edge.1).sum()).collect();
    let mut shrunk = None;
    for &(a, b, weight) in &edges {
        if weight < 1.0 - 1e-6 {
            shrunk.get_or_insert_with(|| sets.iter().filter(|set| !set.is_empty()).cloned().collect::<Vec<_>>());
        }
        let (a, b) = (leaders[a as usize], leaders[b as usize]);
        let (small, large) = if sets[a].len() < sets[b].len() { (a, b) } else { (b, a) };
        if a != b {
            let moved = std::mem::take(&mut sets[small]);
            let between =
                moved.iter().flat_map(|&node| &graph[node as usize]).filter(|edge| leaders[edge.0 as usize] == large);
            borders[large] += borders[small] - 2.0 * between.map(|edge| edge.1).sum::<f64>();
            moved.iter().for_each(|&node| leaders[node as usize] = large);
            sets[large].extend(moved);
            visit(&sets[large], borders[large]);
        }
    }
    let is_connected = sets.iter().any(|set| set.len() == graph.len());
    if let Some(sets) = shrunk.filter(|sets| is_connected && sets.len() <= MAX_SHRUNK) {
        *work += sets.len().pow(3) / 2;
        minimum_cuts(sets, &edges, leaders, visit);
    }
}

fn minimum_cuts(
    mut sets: Vec<Vec<u32>>,
    edges: &[(u32, u32, f64)],
    mut places: Vec<usize>,
    mut visit: impl FnMut(&[u32], f64),
) {
    sets.iter().enumerate().for_each(|(place, set)| set.iter().for_each(|&node| places[node as usize] = place));
    let mut weights = vec![vec![0.0; sets.len()]; sets.len()];
    for &(a, b, weight) in edges {
        weights[places[a as usize]][places[b as usize]] += weight;
        weights[places[b as usize]][places[a as usize]] += weight;
    }
    let mut alive: Vec<_> = (0..sets.len()).collect();
    while alive.len() > 2 {
        let mut waiting: Vec<_> = alive[1..].iter().map(|&place| (place, 0.0)).collect();
        let (mut before, mut last, mut border) = (0, alive[0], 0.0);
        while !waiting.is_empty() {
            let mut best = 0;
            for at in 0..waiting.len() {
                waiting[at].1 += weights[last][waiting[at].0];
                best = if waiting[at].1 > waiting[best].1 { at } else { best };
            }
            before = last;
            (last, border) = waiting.swap_remove(best);
        }
        visit(&sets[last], border);
        let moved = std::mem::take(&mut sets[last]);
        sets[before].extend(moved);
        alive.retain(|&place| place != last);
        for &place in &alive {
            weights[before][place] += weights[last][place];
            weights[place][before] = weights[before][place];
        }
    }
}
