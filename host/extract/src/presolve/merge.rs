//! `x == y + 2` and `x + y == 7` leave one variable.
//!
//! A union-find keeps each variable as a signed and shifted view of its parent. Each class becomes one
//! variable of the engine, with the values that all its members allow. The equations are still posted
//! afterwards: those that made a class then cancel to nothing, and one that closes a cycle fixes the class or
//! fails, as it should.

use tenon_plugin::{Domains, IntVar};

use super::{Candidates, Pair};
use crate::{Extractor, Posted};
use tenon_model::{IntSet, LIMIT};

/// The value `sign * var + offset`. Offsets add up along a chain, so they are wide.
#[derive(Clone, Copy)]
struct View {
    var: u32,
    sign: i8,
    offset: i128,
}

impl View {
    /// This view, given that its variable is `inner`.
    fn through(self, inner: Self) -> Self {
        Self {
            var: inner.var,
            sign: self.sign * inner.sign,
            offset: self.offset + i128::from(self.sign) * inner.offset,
        }
    }

    /// The values of the variable for which the view is in `values`.
    fn preimage(self, values: &IntSet) -> IntSet {
        IntSet::from_ranges(values.ranges().iter().map(|&(low, high)| {
            let [a, b] = [low, high].map(|value| i128::from(self.sign) * (i128::from(value) - self.offset));
            // No member of a class has values near the limit, so cutting a range there loses none.
            let cut = |value: i128| value.clamp((-LIMIT).into(), LIMIT.into()) as i64;
            (cut(a.min(b)), cut(a.max(b)))
        }))
    }
}

struct Classes {
    parents: Vec<View>,
    path: Vec<u32>,
}

impl Classes {
    /// The variable as a view of its class's root.
    fn find(&mut self, var: u32) -> View {
        let mut at = var;
        while self.parents[at as usize].var != at {
            self.path.push(at);
            at = self.parents[at as usize].var;
        }
        while let Some(child) = self.path.pop() {
            let view = self.parents[child as usize];
            self.parents[child as usize] = view.through(self.parents[view.var as usize]);
        }
        self.parents[var as usize]
    }

    /// Joins the classes of an equation. The root with the lower `rank` stays one.
    fn join<T: Ord>(&mut self, Pair { x, y, negated, offset }: Pair, rank: impl Fn(u32) -> T) {
        let right = View { var: y.0, sign: if negated { -1 } else { 1 }, offset: offset.into() };
        let (a, b) = (self.find(x.0), right.through(self.find(y.0)));
        if a.var != b.var {
            let (root, child) = if rank(a.var) < rank(b.var) { (a, b) } else { (b, a) };
            let offset = i128::from(child.sign) * (root.offset - child.offset);
            self.parents[child.var as usize] = View { var: root.var, sign: child.sign * root.sign, offset };
        }
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// Makes the model's integer variables, one for each class. Those that are `left_out` get a placeholder.
    pub(crate) fn merged_variables(&mut self, candidates: &Candidates, left_out: &[bool]) -> Posted<Vec<IntVar>> {
        let declared = &self.model.vars;
        if candidates.equal.is_empty() {
            let make =
                |(domain, &is_left_out)| if is_left_out { Ok(IntVar::default()) } else { self.new_var_in(domain) };
            return declared.iter().zip(left_out).map(make).collect();
        }
        let all = 0..declared.len() as u32;
        let parents = all.clone().map(|var| View { var, sign: 1, offset: 0 }).collect();
        let mut classes = Classes { parents, path: Vec::new() };
        // A Boolean makes the best root, because a shifted view cannot serve as a guard.
        let rank = |var: u32| (declared[var as usize].bounds() != Some((0, 1)), var);
        candidates.equal.iter().for_each(|&pair| classes.join(pair, rank));

        let mut narrowed = vec![None::<IntSet>; declared.len()];
        for var in all.clone() {
            let view = classes.find(var);
            if view.var != var {
                let values = narrowed[view.var as usize].get_or_insert_with(|| declared[view.var as usize].clone());
                *values = values.intersection(&view.preimage(&declared[var as usize]));
                if values.is_empty() {
                    return Ok(self.engine.fail()?);
                }
                self.mapping.rewrites.merged += 1;
            }
        }
        let mut roots = vec![None; declared.len()];
        all.map(|var| {
            let View { var: root, sign, offset } = classes.find(var);
            let root = root as usize;
            let x = match roots[root] {
                Some(x) => x,
                None if left_out[root] => IntVar::default(),
                None => *roots[root].insert(self.new_var_in(narrowed[root].as_ref().unwrap_or(&declared[root]))?),
            };
            // Some value of the root suits this member, so the offset is a difference of two modest values.
            Ok(if sign < 0 { -x } else { x } + offset as i64)
        })
        .collect()
    }
}
