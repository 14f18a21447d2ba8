//! The model as local search sees it: decisions, cells that are computed from them, and rows that bound sums of cells.
//!
//! Every cell is an integer, and comes after the cells that it reads. Arithmetic wraps, so an overflow can cost a
//! proposal but cannot panic or make incremental values drift.

mod assignments;
mod builder;
mod link;
mod prices;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use tenon_model::{Expr, IntSet, IntervalId, Operator};
use tenon_presolve::structure::routes::Routes;

use crate::globals::Global;
pub(crate) use builder::{Builder, Claim};

/// Stands for a missing bound.
pub(crate) const OPEN: i64 = 1 << 62;

/// A position in [`Graph::ops`]. Cell 0 is always 0.
pub(crate) type Cell = u32;

/// `scale * cell + offset`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct View {
    pub cell: Cell,
    pub scale: i64,
    pub offset: i64,
}

impl View {
    pub const ZERO: Self = Self::constant(0);
    pub const ONE: Self = Self::constant(1);

    pub const fn constant(offset: i64) -> Self {
        Self { cell: 0, scale: 0, offset }
    }

    pub fn of(cell: Cell) -> Self {
        Self { cell, scale: 1, offset: 0 }
    }

    pub fn as_constant(self) -> Option<i64> {
        (self.scale == 0).then_some(self.offset)
    }

    pub fn times(self, factor: i64) -> Self {
        let scale = self.scale.wrapping_mul(factor);
        Self { cell: if scale == 0 { 0 } else { self.cell }, scale, offset: self.offset.wrapping_mul(factor) }
    }

    pub fn plus(self, amount: i64) -> Self {
        Self { offset: self.offset.wrapping_add(amount), ..self }
    }

    /// The opposite of a view that is 0 or 1.
    pub fn not(self) -> Self {
        self.times(-1).plus(1)
    }

    /// Its value when its cell has `value`.
    #[inline]
    pub fn at(self, value: i64) -> i64 {
        self.scale.wrapping_mul(value).wrapping_add(self.offset)
    }

    #[inline]
    pub fn get(self, values: &[i64]) -> i64 {
        self.at(values[self.cell as usize])
    }
}

/// A cell of a sum, or a row that a cell is in, with the coefficient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub index: u32,
    pub factor: i64,
}

/// How a cell is computed.
pub(crate) enum Op {
    /// The search sets it. The number is a position in [`Graph::decisions`].
    Decision(u32),
    Sum(Box<[Term]>),
    /// 1 if the cell has the value.
    Is(Cell, i64),
    /// The entry at a position, or at the nearest end.
    Table(View, Arc<[i64]>),
    /// The item at a position, or at the nearest end.
    Element(View, Arc<[View]>),
    /// The larger of the number and 0.
    Excess(View),
    Abs(View),
    /// 1 if the number is above 0.
    Positive(View),
    /// The distance to the nearest member of a set that has one.
    Distance(View, Arc<IntSet>),
    Max(Box<[View]>),
    /// 0 where the operation is undefined.
    Binary(Operator, View, View),
    /// Has no value itself. A [`Op::Count`] follows for each of its slots.
    Counter(Box<Counter>),
    /// The weight of the items in one slot of the counter at this cell.
    Count(Cell),
    /// Its words follow.
    Global(Box<dyn Global>),
    /// A number that the global at this cell keeps.
    Word(Cell),
    /// The violation of a plugin's constraint or the value of its function, with all that it reads.
    Call(Expr, Box<[View]>),
}

/// Adds up the weights of items by their values.
pub(crate) struct Counter {
    pub items: Vec<(View, i64)>,
    /// The value of the first slot.
    pub low: i64,
    pub slots: u32,
}

impl Counter {
    #[inline]
    pub fn slot(&self, value: i64) -> Option<u32> {
        let slot = value.wrapping_sub(self.low) as u64;
        (slot < self.slots.into()).then_some(slot as u32)
    }
}

impl Op {
    /// Calls `visit` on each cell that this one reads, with the operand's position.
    pub fn inputs(&self, visit: &mut impl FnMut(usize, Cell)) {
        let mut all = |views: &[View]| views.iter().enumerate().for_each(|(at, view)| visit(at, view.cell));
        match self {
            Self::Decision(_) => {}
            Self::Sum(terms) => terms.iter().enumerate().for_each(|(at, term)| visit(at, term.index)),
            Self::Is(cell, _) | Self::Count(cell) | Self::Word(cell) => visit(0, *cell),
            Self::Table(a, _) | Self::Excess(a) | Self::Abs(a) | Self::Positive(a) | Self::Distance(a, _) => all(&[*a]),
            Self::Binary(_, a, b) => all(&[*a, *b]),
            Self::Max(items) | Self::Call(_, items) => all(items),
            Self::Global(global) => all(global.inputs()),
            Self::Counter(counter) => counter.items.iter().enumerate().for_each(|(at, item)| visit(at, item.0.cell)),
            Self::Element(index, items) => {
                all(items);
                visit(items.len(), index.cell);
            }
        }
    }
}

/// The values that a sum may have: `low..=high`, or if `low > high` all but `low`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const ALL: Self = Self { low: -OPEN, high: OPEN };

    pub fn at_most(high: i64) -> Self {
        Self { low: -OPEN, high }
    }

    pub fn except(value: i64) -> Self {
        Self { low: value, high: value - 1 }
    }

    #[inline]
    pub fn violation(self, value: i64) -> i64 {
        if self.low > self.high {
            (value == self.low).into()
        } else {
            self.low.saturating_sub(value).max(value.saturating_sub(self.high)).max(0)
        }
    }
}

/// A constraint, an objective or a guide.
pub(crate) struct Row {
    pub terms: Box<[Term]>,
    pub range: Range,
    /// The size of a typical violation.
    pub unit: f64,
}

/// What a change of a cell means for another.
#[derive(Clone, Copy)]
pub(crate) enum Edge {
    /// It is a term of this sum.
    Add(Cell, i64),
    /// This cell reads nothing else, and is computed at once.
    Now(Cell),
    /// This cell is computed in its turn.
    Wake(Cell),
    /// It is the operand at this position, which may not matter or be enough to look at.
    Operand(Cell, u32),
    /// It has these [`Graph::literals`].
    Literals(u32),
}

/// The [`Op::Is`] cells of one cell, by value.
pub(crate) enum Literals {
    Dense(i64, Box<[Cell]>),
    Sparse(Box<[(i64, Cell)]>),
}

impl Literals {
    /// The cell for `value`, or 0.
    #[inline]
    pub fn get(&self, value: i64) -> Cell {
        match self {
            Self::Dense(low, cells) => cells.get(value.wrapping_sub(*low) as usize).copied().unwrap_or(0),
            Self::Sparse(cells) => cells.binary_search_by_key(&value, |it| it.0).map_or(0, |at| cells[at].1),
        }
    }
}

/// A list for each cell, all in one array.
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Lists<T> {
    fn new(count: usize, pairs: &[(Cell, T)]) -> Self {
        let mut starts = vec![0_u32; count + 2];
        pairs.iter().for_each(|pair| starts[pair.0 as usize + 2] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut items: Vec<_> = pairs.iter().map(|pair| pair.1).collect();
        for &(cell, item) in pairs {
            items[starts[cell as usize + 1] as usize] = item;
            starts[cell as usize + 1] += 1;
        }
        Self { starts, items }
    }

    #[inline]
    pub fn of(&self, cell: Cell) -> &[T] {
        &self.items[self.starts[cell as usize] as usize..self.starts[cell as usize + 1] as usize]
    }
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: Vec::new(), items: Vec::new() }
    }
}

/// A cell that the search sets.
pub(crate) struct Decision {
    pub cell: Cell,
    /// Not empty.
    pub domain: IntSet,
    /// Its place in [`Graph::groups`], and its position there.
    pub group: Option<(u32, u32)>,
    /// The decision after it in a list whose order matters to a plugin or an automaton.
    pub follower: Option<u32>,
    /// What a step up adds to the first objective, where that is linear.
    pub slope: f64,
    /// Its values, cheapest first, if the first objective has a table for them.
    pub favourites: Box<[i64]>,
}

/// Decisions that move together, so that a constraint on them stays true.
pub(crate) enum Group {
    /// They are all different.
    Permutation(Vec<View>),
    /// Sums count or weigh them by value. If each value is needed a fixed number of times, the list has them all.
    Assignment(Vec<View>, Vec<i64>),
    /// They are the successors among so many nodes. With `true`, a node may be left out.
    Circuit(Vec<View>, usize, bool),
    /// They are the starts of these intervals, which do not overlap.
    Machine(Vec<IntervalId>),
}

/// The cells of an interval. All but `present` have a value even if it is absent.
#[derive(Clone, Copy)]
pub(crate) struct Task {
    pub present: View,
    pub start: View,
    pub end: View,
    pub length: View,
    pub size: View,
}

/// A model, compiled for local search. Any number of searches can share it.
#[derive(Default)]
pub struct Graph {
    pub(crate) ops: Vec<Op>,
    pub(crate) bounds: Vec<(i64, i64)>,
    pub(crate) decisions: Vec<Decision>,
    pub(crate) groups: Vec<Group>,
    /// The objectives as costs, then the constraints, then the guides.
    pub(crate) rows: Vec<Row>,
    /// What each objective's cost has beside its row.
    pub(crate) offsets: Vec<i64>,
    /// The first guide. A guide is the distance from making one term of the objective 0.
    pub(crate) first_guide: usize,
    pub(crate) edges: Lists<Edge>,
    pub(crate) uses: Lists<Term>,
    pub(crate) literals: Vec<Literals>,
    /// A cell's level is above those that it reads. It is 0 for a decision, and for a cell that no row depends on.
    pub(crate) levels: Vec<u32>,
    /// The level of the calls that only rows read, which is the highest.
    pub(crate) last_level: u32,
    pub(crate) vars: Vec<View>,
    pub(crate) tasks: Vec<Task>,
    pub(crate) sequences: Vec<Vec<IntervalId>>,
    /// The numbers that calls take.
    pub(crate) arguments: FxHashMap<Expr, View>,
    pub(crate) routes: Option<Routes>,
    /// The successors of `routes`.
    pub(crate) successors: Vec<View>,
}

impl Graph {
    /// The position in `decisions` of the one that `view` shows.
    #[inline]
    pub(crate) fn decision(&self, view: View) -> Option<u32> {
        if let Op::Decision(decision) = self.ops[view.cell as usize] { Some(decision) } else { None }
    }

    /// The decision and the value in its domain that give `view` the value `wanted`.
    pub(crate) fn solve(&self, view: View, wanted: i64) -> Option<(u32, i64)> {
        let (decision, rest) = (self.decision(view)?, wanted.checked_sub(view.offset)?);
        let value = if view.scale == 1 { rest } else { rest.checked_div(view.scale)? };
        (view.at(value) == wanted && self.decisions[decision as usize].domain.contains(value))
            .then_some((decision, value))
    }

    /// About the effort of evaluating everything once.
    pub fn size(&self) -> u64 {
        (self.ops.len() + self.edges.items.len() + self.uses.items.len()) as u64
    }

    /// Whether a cell is the violation of a plugin's constraint. The value of a function may be negative.
    pub(crate) fn is_verdict(&self, cell: Cell) -> bool {
        matches!(self.ops[cell as usize], Op::Call(..)) && self.bounds[cell as usize].0 == 0
    }
}
