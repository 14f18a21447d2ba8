//! Gathers the inequalities on single arcs into quantities that accumulate along a route.

use rustc_hash::FxHashMap;
use tenon_model::{Model, VarId};

use super::reduce::Affine;
use super::{Dimension, LARGEST, UNLINKED};

/// If `from` goes to `to`, then `sum <= 0`, or `== 0` if it is exact.
pub struct Link {
    pub from: u32,
    pub to: u32,
    pub sum: Affine,
    pub is_exact: bool,
    /// The condition that asks for it.
    pub condition: usize,
}

impl Link {
    fn terms(&self) -> impl Iterator<Item = (i64, VarId)> {
        self.sum.terms.into_iter().filter(|term| term.0 != 0)
    }
}

fn root(parents: &mut [u32], mut at: u32) -> u32 {
    while parents[at as usize] != at {
        parents[at as usize] = parents[parents[at as usize] as usize];
        at = parents[at as usize];
    }
    at
}

/// The dimensions, and the conditions that have a link outside all of them.
pub fn gather(model: &Model, nodes: usize, links: &[Link]) -> (Vec<Dimension>, Vec<usize>) {
    let mut parents: Vec<u32> = (0..model.vars.len() as u32).collect();
    for link in links {
        if let [(1 | -1, a), (1 | -1, b)] = link.sum.terms {
            let (a, b) = (root(&mut parents, a.0), root(&mut parents, b.0));
            parents[a.max(b) as usize] = a.min(b);
        }
    }
    let mut groups = std::collections::BTreeMap::<u32, Vec<&Link>>::new();
    for link in links {
        let first = link.terms().next().map_or(0, |term| term.1.0);
        groups.entry(root(&mut parents, first)).or_default().push(link);
    }
    let (mut dimensions, mut unused) = (Vec::new(), Vec::new());
    for links in groups.into_values() {
        // Each dimension takes a square matrix.
        match Some(&links).filter(|_| dimensions.len() < 8).and_then(|links| dimension(model, nodes, links)) {
            Some(dimension) => dimensions.push(dimension),
            None => unused.extend(links.iter().map(|link| link.condition)),
        }
    }
    (dimensions, unused)
}

fn dimension(model: &Model, nodes: usize, links: &[&Link]) -> Option<Dimension> {
    // A variable belongs to the node that all of its arcs touch.
    let mut owners = FxHashMap::<VarId, [Option<u32>; 2]>::default();
    for link in links {
        for (_, var) in link.terms() {
            let ends = owners.entry(var).or_insert([Some(link.from), Some(link.to)]);
            *ends = ends.map(|end| end.filter(|&end| end == link.from || end == link.to));
        }
    }
    let mut owners: Vec<_> = owners.into_iter().collect();
    owners.sort_unstable_by_key(|(var, ends)| (ends.iter().flatten().count(), *var));
    let mut vars = vec![None; nodes];
    for (var, ends) in owners {
        let node = ends.into_iter().flatten().find(|&node| vars[node as usize].is_none())?;
        vars[node as usize] = Some(var);
    }
    // Each link reads `sign * (own - next) + constant <= 0`.
    let sign_of = |link: &Link| {
        let signs =
            link.terms().map(|(factor, var)| if vars[link.from as usize] == Some(var) { factor } else { -factor });
        signs.map(Some).reduce(|a, b| a.filter(|_| a == b))?.filter(|sign| sign.abs() == 1)
    };
    let is_exact = links[0].is_exact;
    let sign = if is_exact { 1 } else { sign_of(links[0])? };
    let mut transit = vec![UNLINKED; nodes * nodes];
    for link in links {
        let (own, cell) = (sign_of(link)?, &mut transit[link.from as usize * nodes + link.to as usize]);
        let is_loose = |node: u32| vars[node as usize].is_some_and(|var| link.terms().all(|term| term.1 != var));
        if link.is_exact != is_exact || link.sum.constant.unsigned_abs() > LARGEST as u64 || !is_exact && own != sign {
            return None;
        }
        let amount = link.sum.constant * own * sign;
        if is_loose(link.from) || is_loose(link.to) || is_exact && *cell != UNLINKED && *cell != amount {
            return None;
        }
        *cell = amount.max(*cell);
    }
    let window = |var: &Option<VarId>| {
        let (low, high) = var.map_or(Some((0, 0)), |var| model.vars[var.index()].bounds())?;
        let (low, high) = if sign == 1 { (low, high) } else { (-high, -low) };
        (low <= LARGEST && high >= -LARGEST).then(|| (low.max(-LARGEST), high.min(LARGEST)))
    };
    Some(Dimension { windows: vars.iter().map(window).collect::<Option<_>>()?, vars, sign, transit, is_exact })
}
