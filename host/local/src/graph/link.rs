//! Finishes a graph: multiplies out sums that need no cell, and finds what each change has to reach.

use super::builder::merge;
use super::{Builder, Edge, Graph, Lists, Literals, Op, Range, Row, Term, View};

/// A sum with at most so many terms is copied into the sums that use it.
const SHORT: usize = 4;

/// Above this level, computing a cell at once could nest too deeply.
const SHALLOW: u32 = 16;

impl Builder {
    /// The graph, with a row for each of `costs`.
    pub fn link(self, costs: &[View]) -> Graph {
        let Self { mut graph, claims, .. } = self;
        let mut users = vec![0_u32; graph.ops.len()];
        let roots = || costs.iter().map(|cost| cost.cell).chain(claims.iter().map(|claim| claim.0));
        roots().for_each(|cell| users[cell as usize] += 1);
        for cell in (0..graph.ops.len()).rev() {
            if users[cell] > 0 || has_state(&graph.ops[cell]) {
                graph.ops[cell].inputs(&mut |_, input| users[input as usize] += 1);
            }
        }
        let costs_as_rows = costs.iter().map(|cost| (cost.cell, cost.scale, Range::ALL));
        for (index, factor, range) in costs_as_rows.chain(claims.iter().map(|&(cell, range)| (cell, 1, range))) {
            let terms = multiply_out(&graph, &users, vec![Term { index, factor }]);
            graph.rows.push(Row { terms, range, unit: 1.0 });
        }
        graph.offsets = costs.iter().map(|cost| cost.offset).collect();
        graph.first_guide = graph.rows.len();
        add_guides(&mut graph);

        let mut is_live = vec![false; graph.ops.len()];
        graph.rows.iter().flat_map(|row| &row.terms).for_each(|term| is_live[term.index as usize] = true);
        for cell in (1..graph.ops.len()).rev() {
            is_live[cell] |= has_state(&graph.ops[cell]);
            if !is_live[cell] {
                continue;
            }
            if let Op::Sum(terms) = &graph.ops[cell] {
                graph.ops[cell] = Op::Sum(multiply_out(&graph, &users, terms.to_vec()));
            }
            graph.ops[cell].inputs(&mut |_, input| is_live[input as usize] = true);
        }
        connect(&mut graph, &is_live);
        graph.price();
        graph.find_assignments();
        graph.find_lines();
        graph
    }
}

fn has_state(op: &Op) -> bool {
    matches!(op, Op::Counter(_) | Op::Count(_) | Op::Global(_) | Op::Word(_) | Op::Call(..))
}

fn multiply_out(graph: &Graph, users: &[u32], mut open: Vec<Term>) -> Box<[Term]> {
    let mut terms = Vec::with_capacity(open.len());
    let is_sum = |term: &Term| matches!(graph.ops[term.index as usize], Op::Sum(_));
    while let Some(term) = open.pop() {
        match &graph.ops[term.index as usize] {
            Op::Sum(inner) if users[term.index as usize] == 1 || inner.len() <= SHORT && !inner.iter().any(is_sum) => {
                open.extend(inner.iter().map(|it| Term { factor: it.factor.wrapping_mul(term.factor), ..*it }));
            }
            _ => terms.push(term),
        }
    }
    merge(&mut terms);
    terms.into()
}

/// A term such as `load > 0` gives no sign that the load is falling. Its guide does.
fn add_guides(graph: &mut Graph) {
    let Some(objective) = graph.offsets.first().map(|_| graph.rows[0].terms.clone()) else { return };
    for term in objective {
        if let Op::Positive(view) = graph.ops[term.index as usize] {
            let view = if term.factor > 0 { view } else { view.not() };
            let terms = [Term { index: view.cell, factor: view.scale }].into();
            graph.rows.push(Row { terms, range: Range::at_most(view.offset.wrapping_neg()), unit: 1.0 });
        }
    }
}

fn connect(graph: &mut Graph, is_live: &[bool]) {
    let count = graph.ops.len();
    let (mut edges, mut literals, mut levels) = (Vec::new(), Vec::new(), vec![0; count]);
    for (cell, op) in (0..).zip(&graph.ops).filter(|it| is_live[it.0 as usize]).skip_while(|it| it.0 == 0) {
        let mut level = u32::from(!matches!(op, Op::Decision(_)));
        op.inputs(&mut |_, input| level = level.max(levels[input as usize] + 1));
        levels[cell as usize] = level;
        op.inputs(&mut |at, input| {
            let edge = match op {
                _ if input == 0 => return,
                Op::Count(_) | Op::Word(_) => return,
                Op::Is(_, value) if level <= SHALLOW => return literals.push((input, *value, cell)),
                Op::Sum(terms) => Edge::Add(cell, terms[at].factor),
                Op::Table(..) | Op::Excess(_) | Op::Abs(_) | Op::Positive(_) if level <= SHALLOW => Edge::Now(cell),
                Op::Element(_, items) if at < items.len() => Edge::Operand(cell, at as u32),
                Op::Max(_) | Op::Counter(_) | Op::Global(_) => Edge::Operand(cell, at as u32),
                _ => Edge::Wake(cell),
            };
            edges.push((input, edge));
        });
    }
    literals.sort_unstable();
    for same in literals.chunk_by(|a, b| a.0 == b.0) {
        let (low, high) = (same[0].1, same[same.len() - 1].1);
        edges.push((same[0].0, Edge::Literals(graph.literals.len() as u32)));
        graph.literals.push(if high.abs_diff(low) < 4 * same.len() as u64 + 16 {
            let mut cells = vec![0; (high - low) as usize + 1];
            same.iter().for_each(|&(_, value, cell)| cells[(value - low) as usize] = cell);
            Literals::Dense(low, cells.into())
        } else {
            Literals::Sparse(same.iter().map(|it| (it.1, it.2)).collect())
        });
    }
    graph.edges = Lists::new(count, &edges);
    let uses = (0..).zip(&graph.rows).flat_map(|(index, row): (u32, _)| {
        row.terms.iter().map(move |term| (term.index, Term { index, factor: term.factor }))
    });
    graph.uses = Lists::new(count, &uses.collect::<Vec<_>>());
    graph.last_level = levels.iter().max().map_or(1, |level| level + 1);
    for (cell, level) in (0..).zip(&mut levels) {
        if graph.is_verdict(cell) && graph.edges.of(cell).is_empty() {
            *level = graph.last_level;
        }
    }
    graph.levels = levels;
}
