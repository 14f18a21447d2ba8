//! The arcs of routes, and the quantities, such as loads and times, that grow along them.

use rustc_hash::FxHashMap;
use tenon_engine::Statement;
use tenon_plugin::abi::Atom as Kind;
use tenon_plugin::prelude::*;

use super::Builder;
use crate::cuts::{Quantity, Routes, Structure};

/// The most nodes for which quantities are looked for, and the most quantities.
const MAX_NODES: usize = 600;
const MAX_QUANTITIES: usize = 4;

/// If the arc from one node to another is taken, `from + gap <= to`. Both are sides.
struct Growth {
    arc: [usize; 2],
    from: u32,
    gap: i128,
    to: u32,
}

impl Growth {
    fn new(arc: [usize; 2], from: IntVar, gap: i128, to: IntVar) -> Self {
        Self { arc, from: from.side(), gap: gap + i128::from(from.offset()) - i128::from(to.offset()), to: to.side() }
    }
}

/// A term with the factor 1 or -1, as a view.
fn unit(&(factor, x): &(i128, IntVar)) -> Option<IntVar> {
    (factor.abs() == 1).then(|| if factor > 0 { x } else { -x })
}

/// A subscript by a node's successor.
struct Subscript<'a> {
    node: usize,
    result: IntVar,
    /// The position of the item for successor 0.
    shift: i64,
    items: &'a [IntVar],
}

impl Subscript<'_> {
    /// What a view of the result is if the node has that successor.
    fn at(&self, view: IntVar, successor: i64) -> Option<IntVar> {
        let item = *self.items.get(usize::try_from(successor.checked_add(self.shift)?).ok()?)?;
        let (item, result) =
            if view.side() == self.result.side() { (item, self.result) } else { (-item, -self.result) };
        let offset = item.offset().checked_sub(result.offset())?.checked_add(view.offset())?;
        (offset.abs() < 1 << 61).then(|| IntVar::from_parts(item.side(), offset))
    }
}

impl Builder<'_> {
    pub(super) fn routes(&mut self, next: &[IntVar], nodes: usize, statements: &[Statement]) {
        let pairs = next.iter().fold(0, |pairs: u64, &x| pairs.saturating_add(self.engine.size(x)));
        let is_node = |&x: &IntVar| self.engine.min(x) >= 0 && self.engine.max(x) < nodes as i64;
        if nodes < 3 || !self.has_room(pairs.min(1 << 30) as usize) || !next.iter().all(is_node) {
            return;
        }
        let Some(choices) = next.iter().map(|&x| self.encode(x)).collect::<Option<Vec<_>>>() else { return };
        let mut pin = |(to, view): (i64, _)| (to as u32, self.pin(view));
        let arcs = choices.into_iter().map(|arcs| arcs.into_iter().map(&mut pin).collect()).collect();
        let quantities =
            if nodes <= MAX_NODES { self.quantities(nodes, &self.growths(next, statements)) } else { Vec::new() };
        self.structures.push(Structure::Routes(Routes::new(arcs, nodes, quantities)));
    }

    /// All that the statements say of single arcs: by a constraint on lengths, under an arc's atom, or with subscripts.
    fn growths(&self, next: &[IntVar], statements: &[Statement]) -> Vec<Growth> {
        let engine = self.engine;
        let nodes: FxHashMap<_, _> = next.iter().enumerate().map(|(node, x)| (x.side(), node)).collect();
        let (mut subscripts, mut arcs, mut growths) = (FxHashMap::default(), FxHashMap::default(), Vec::new());
        for statement in statements {
            match *statement {
                Statement::Element { result, index, ref items } if let Some(&node) = nodes.get(&index.side()) => {
                    let shift = index.offset() - next[node].offset();
                    subscripts.insert(result.side() >> 1, Subscript { node, result, shift, items });
                }
                Statement::Twin(boolean, atom) if atom.kind() != Kind::AT_LEAST => {
                    let guard = if atom.kind() == Kind::EQUAL { boolean } else { !boolean };
                    let arc = nodes.get(&atom.side()).map(|&node| (node, next[node].at_base(atom.value())));
                    arcs.extend(
                        arc.filter(|arc| engine.contains(next[arc.0], arc.1))
                            .map(|arc| (guard, [arc.0, arc.1 as usize])),
                    );
                }
                Statement::Transit { next: ref own, ref lengths, ref transit } if own == next => {
                    for (node, &x) in next.iter().enumerate() {
                        let growth = |to: usize| {
                            Growth::new(
                                [node, to],
                                lengths[node],
                                transit[node * lengths.len() + to].into(),
                                lengths[to],
                            )
                        };
                        growths.extend(engine.values(x).map(|to| growth(to as usize)));
                    }
                }
                _ => {}
            }
        }
        for statement in statements {
            let Statement::Linear { guard, terms, constant, is_equal } = statement else { continue };
            let Some(views) = terms.iter().map(unit).collect::<Option<Vec<_>>>().filter(|views| views.len() <= 5)
            else {
                continue;
            };
            let subscript = |x: IntVar| subscripts.get(&(x.side() >> 1));
            let mut taken = Vec::from_iter(arcs.get(guard).copied());
            if let Some(&Subscript { node, .. }) =
                views.iter().find_map(|&x| subscript(x)).filter(|_| engine.is_true(*guard))
            {
                taken.extend(engine.values(next[node]).map(|to| [node, to as usize]));
            }
            for arc in taken {
                let on_arc =
                    |&x: &IntVar| subscript(x).filter(|s| s.node == arc[0]).map_or(Some(x), |s| s.at(x, arc[1] as i64));
                let Some(views) = views.iter().map(on_arc).collect::<Option<Vec<_>>>() else { continue };
                if !self.exist(views.iter().copied()) {
                    continue;
                }
                let (fixed, open): (Vec<_>, Vec<_>) = views.into_iter().partition(|&x| engine.is_fixed(x));
                let gap = constant + fixed.iter().map(|&x| self.range(x)[0]).sum::<i128>();
                if let [x, y] = open[..] {
                    growths.extend([Growth::new(arc, x, gap, -y), Growth::new(arc, y, gap, -x)]);
                    growths.extend(
                        [Growth::new(arc, -x, -gap, y), Growth::new(arc, -y, -gap, x)]
                            .into_iter()
                            .filter(|_| *is_equal),
                    );
                }
            }
        }
        growths.retain(|growth| {
            growth.gap.abs() < 1 << 40 && self.exist([growth.from, growth.to].map(|side| IntVar::from_parts(side, 0)))
        });
        growths
    }

    /// Gathers the growths into quantities that have one variable at each node.
    fn quantities(&self, nodes: usize, growths: &[Growth]) -> Vec<Quantity> {
        let mut counts = FxHashMap::<_, usize>::default();
        for growth in growths {
            [(growth.arc[0], growth.from), (growth.arc[1], growth.to)]
                .into_iter()
                .for_each(|end| *counts.entry(end).or_default() += 1);
        }
        // A sum is read both ways round. In the right reading a variable meets its node on every arc there.
        let count = |growth: &Growth| counts[&(growth.arc[0], growth.from)].min(counts[&(growth.arc[1], growth.to)]);
        let mut left: Vec<_> = growths.iter().filter(|growth| growth.arc[0] != growth.arc[1]).collect();
        left.sort_by_key(|growth| std::cmp::Reverse(count(growth)));
        let mut quantities = Vec::new();
        while let Some(seed) = left.first().filter(|seed| quantities.len() < MAX_QUANTITIES && count(seed) > 1) {
            let (mut sides, mut gaps) = (vec![None; nodes], vec![None; nodes * nodes]);
            sides[seed.arc[0]] = Some(seed.from);
            let mut size = 0;
            while std::mem::replace(&mut size, left.len()) != left.len() {
                left.retain(|&&Growth { arc: [i, j], from, gap, to }| {
                    let fits = match (sides[i], sides[j]) {
                        (None, None) => false,
                        (a, b) => a.is_none_or(|a| a == from) && b.is_none_or(|b| b == to),
                    };
                    if fits {
                        (sides[i], sides[j]) = (Some(from), Some(to));
                        gaps[i * nodes + j] = gaps[i * nodes + j].max(Some(gap as i64));
                    }
                    !fits
                });
            }
            left.retain(|growth| {
                sides[growth.arc[1]] != Some(growth.from ^ 1) || sides[growth.arc[0]] != Some(growth.to ^ 1)
            });
            let vars = sides.into_iter().map(|side| side.map(|side| IntVar::from_parts(side, 0))).collect();
            quantities.push(Quantity::new(vars, gaps));
        }
        quantities
    }
}
