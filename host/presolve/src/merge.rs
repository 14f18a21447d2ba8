//! `x == y + 2` and `x + y == 7` leave one variable.
//!
//! A union-find keeps each variable as a signed and shifted view of its parent. Each class becomes one
//! variable of the engine, with the values that all its members allow. The equations are still posted
//! afterwards: those that made a class then cancel to nothing, and one that closes a cycle fixes the class or
//! fails, as it should.

use rustc_hash::FxHashMap;
use tenon_model::{IntSet, LIMIT, Model, VarId};

use crate::candidates::Pair;

/// The value `root + offset`, or if `negated`, `-root + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the type's comment names its fields")]
pub struct View {
    pub root: VarId,
    pub negated: bool,
    pub offset: i64,
}

/// The classes of variables that are views of each other.
#[derive(Default)]
pub struct Merged {
    views: FxHashMap<VarId, View>,
    narrowed: FxHashMap<VarId, IntSet>,
    /// Whether some class has no value.
    pub is_infeasible: bool,
}

/// The value `sign * var + offset`. Offsets add up along a chain, so they are wide.
#[derive(Clone, Copy)]
struct Link {
    var: u32,
    sign: i8,
    offset: i128,
}

impl Link {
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
    parents: Vec<Link>,
    path: Vec<u32>,
}

impl Classes {
    /// The variable as a view of its class's root.
    fn find(&mut self, var: u32) -> Link {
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
        let right = Link { var: y.0, sign: if negated { -1 } else { 1 }, offset: offset.into() };
        let (a, b) = (self.find(x.0), right.through(self.find(y.0)));
        if a.var != b.var {
            let (root, child) = if rank(a.var) < rank(b.var) { (a, b) } else { (b, a) };
            let offset = i128::from(child.sign) * (root.offset - child.offset);
            self.parents[child.var as usize] = Link { var: root.var, sign: child.sign * root.sign, offset };
        }
    }
}

impl Merged {
    pub(crate) fn new(model: &Model, equations: &[Pair]) -> Self {
        let (mut this, declared) = (Self::default(), &model.vars);
        if equations.is_empty() {
            return this;
        }
        let all = 0..declared.len() as u32;
        let parents = all.clone().map(|var| Link { var, sign: 1, offset: 0 }).collect();
        let mut classes = Classes { parents, path: Vec::new() };
        // A Boolean makes the best root, because a shifted view cannot serve as a guard.
        let rank = |var: u32| (declared[var as usize].bounds() != Some((0, 1)), var);
        equations.iter().for_each(|&pair| classes.join(pair, rank));
        for (var, link) in all.map(|var| (VarId(var), classes.find(var))).filter(|(var, link)| link.var != var.0) {
            let root = VarId(link.var);
            let values = this.narrowed.entry(root).or_insert_with(|| declared[root.index()].clone());
            *values = values.intersection(&link.preimage(&declared[var.index()]));
            if values.is_empty() {
                return Self { is_infeasible: true, ..Self::default() };
            }
            // Some value of the root suits this member, so the offset is a difference of two modest values.
            this.views.insert(var, View { root, negated: link.sign < 0, offset: link.offset as i64 });
        }
        this
    }

    /// The number of variables that are views of others.
    pub fn count(&self) -> usize {
        self.views.len()
    }

    /// A variable in terms of the root of its class, which may be itself.
    pub fn view(&self, var: VarId) -> View {
        self.views.get(&var).copied().unwrap_or(View { root: var, negated: false, offset: 0 })
    }

    /// The values of a root that all members of its class allow.
    pub fn domain<'a>(&'a self, model: &'a Model, root: VarId) -> &'a IntSet {
        self.narrowed.get(&root).unwrap_or(&model.vars[root.index()])
    }
}
