//! Where a model's variables are in an engine, and the structure that a search can use.

use tenon_plugin::scheduling::{Sequence, Side};
use tenon_plugin::{Atom, BoolVar, IntVar, Interval, Read, Values};

use super::Rewrites;
use tenon_model::{IntervalId, Model, PartialSolution, Placement, Shape, Solution, VarId};

/// The engine's handles for a model.
#[derive(Clone, Debug, Default)]
pub struct Mapping {
    /// The integer variables.
    pub vars: Vec<IntVar>,
    /// The Booleans that are only an atom, in order. None is declared, and each has a constant in `vars`.
    pub aliases: Vec<(VarId, Atom)>,
    /// The engine's further variables that are the value of an expression.
    pub derived: Vec<(tenon_model::Expr, IntVar)>,
    /// The model's intervals, and then the fixtures.
    pub intervals: Vec<Interval>,
    /// The number of fixed intervals that stand for the constant parts of cumul functions.
    pub fixtures: usize,
    /// The sequences, each with the intervals that are its members.
    pub sequences: Vec<(Vec<IntervalId>, Sequence)>,
    /// Each objective as a number to minimise.
    pub costs: Vec<IntVar>,
    /// Each cost that is an integer, as a sum with positive factors.
    pub cost_terms: Vec<tenon_constraints::linear::Sum>,
    /// The values of the expressions over `inf` that are cut off at the limit.
    pub clamped: Vec<IntVar>,
    /// The groups of intervals that compete for something.
    pub resources: Vec<Resource>,
    /// The variables that put one interval before another.
    pub orders: Vec<Order>,
    /// How many of the engine's variables are the same under every restriction.
    pub common_vars: u32,
    /// The real part of the model, if it has one. Its first columns are the model's real variables.
    pub reals: Option<std::rc::Rc<tenon_constraints::real::System>>,
    /// Which of `vars` are those, in rising order.
    pub real_vars: Vec<tenon_model::VarId>,
    /// What presolve did.
    pub rewrites: Rewrites,
    /// What the model's strategy refers to.
    pub strategy: StrategyHandles,
}

/// The engine's handles for a [`Strategy`](tenon_model::Strategy).
#[derive(Clone, Debug, Default)]
pub struct StrategyHandles {
    /// The variables of each phase.
    pub phases: Vec<Vec<IntVar>>,
    /// The variables of the neighbourhoods.
    pub relaxed: Vec<IntVar>,
    /// For each plugin part, its source and the words of its arguments.
    pub parts: Vec<(tenon_engine::Source, Vec<i64>)>,
    /// The goal that gives starting solutions, followed by `complete()`.
    pub start: Option<tenon_engine::Plan>,
}

/// Intervals that share a machine or a capacity.
#[derive(Clone, Debug)]
pub struct Resource {
    /// Positions in [`Mapping::intervals`], each with the amount that it takes.
    pub users: Vec<(usize, IntVar)>,
    /// The amount that there is.
    pub capacity: IntVar,
    /// Whether even its users of length zero keep out of the others.
    pub is_machine: bool,
}

/// Two intervals that cannot overlap.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    /// Their positions in [`Mapping::intervals`].
    pub intervals: [usize; 2],
    /// For each, the variable that puts it before the other.
    pub first: [BoolVar; 2],
}

impl Mapping {
    /// The model's values, in a state of the engine where nothing is open.
    pub fn solution(&self, state: &impl Values) -> Solution {
        let place =
            |&a: &Interval| state.span(a).map(|(start, end)| Placement { start, end, size: state.value(a.size) });
        let order =
            |(ids, sequence): &(Vec<_>, Sequence)| sequence.order(state).into_iter().map(|at| ids[at]).collect();
        let mut values: Vec<_> = self.vars.iter().map(|&x| state.value(x)).collect();
        self.aliases.iter().for_each(|&(var, atom)| values[var.index()] = state.satisfies(atom).into());
        Solution {
            values,
            intervals: self.intervals[..self.intervals.len() - self.fixtures].iter().map(place).collect(),
            sequences: self.sequences.iter().map(order).collect(),
        }
    }

    /// Atoms that together give variables the values of `partial`. Real variables are left out.
    pub fn atoms(&self, partial: &PartialSolution) -> Vec<Atom> {
        let is_whole = |var: u32| self.real_vars.binary_search(&tenon_model::VarId(var)).is_err();
        let is =
            |var: usize, value: i64| match (self.aliases.binary_search_by_key(&var, |alias| alias.0.index()), value) {
                (Ok(at), 1) => self.aliases[at].1,
                (Ok(at), 0) => !self.aliases[at].1,
                _ => self.vars[var].is(value),
            };
        let given = partial.values.iter().take(self.vars.len()).enumerate().filter(|&(var, _)| is_whole(var as u32));
        let mut atoms: Vec<_> = given.filter_map(|(var, value)| Some(is(var, (*value)?))).collect();
        for (a, placement) in self.intervals.iter().zip(&partial.intervals) {
            match placement {
                Some(Some(p)) => atoms.extend([a.present.atom(), a.start.is(p.start), a.end.is(p.end)]),
                Some(None) => atoms.push((!a.present).atom()),
                None => {}
            }
        }
        for ((ids, sequence), order) in self.sequences.iter().zip(&partial.sequences) {
            let Some(order) = order else { continue };
            let places: rustc_hash::FxHashMap<_, _> = order.iter().zip(0..).collect();
            atoms.push(sequence.count.is(order.len() as i64));
            for (id, member) in ids.iter().zip(sequence.members.iter()) {
                match places.get(id) {
                    Some(&place) => atoms.extend([member.interval.present.atom(), member.rank(Side::Head).is(place)]),
                    None => atoms.push((!member.interval.present).atom()),
                }
            }
        }
        atoms
    }

    /// The engine's variables whose values tell the model's solutions apart. An interval's presence comes
    /// before its times and ranks, which only count if it is present. Real variables are left out.
    pub fn declared(&self, model: &Model) -> Vec<IntVar> {
        let mut vars = Vec::new();
        for declared in &model.declared {
            match declared.shape {
                Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) => vars.push(self.vars[var.index()]),
                Shape::Interval(interval) => {
                    let a = self.intervals[interval.index()];
                    vars.extend([a.present.as_int(), a.start, a.end]);
                }
                Shape::Real(_) => {}
                Shape::Set(set) => vars.extend(model.sets[set.index()].vars().map(|var| self.vars[var.index()])),
                Shape::Sequence(sequence) => {
                    let members = self.sequences[sequence.index()].1.members.iter();
                    vars.extend(members.flat_map(|a| [a.interval.present.as_int(), a.rank(Side::Head)]));
                }
            }
        }
        vars
    }

    /// The declared variables with their names, for traces.
    pub fn names(&self, model: &Model, cx: &impl Read) -> Vec<(IntVar, String)> {
        let mut names = Vec::new();
        for tenon_model::Declared { origin, shape } in &model.declared {
            match *shape {
                Shape::Int(var) | Shape::Bool(var) | Shape::Symbol(var) => {
                    names.push((self.vars[var.index()], origin.to_string()))
                }
                Shape::Interval(interval) => {
                    let a = self.intervals[interval.index()];
                    let parts = [
                        (a.present.as_int(), "present"),
                        (a.size, "size"),
                        (a.length, "length"),
                        (a.end, "end"),
                        (a.start, "start"),
                    ];
                    names.extend(parts.map(|(x, part)| (x, format!("{part}({origin})"))));
                }
                Shape::Real(var) => names.push((self.vars[var.index()], format!("cell({origin})"))),
                Shape::Set(set) => {
                    let set = &model.sets[set.index()];
                    names.extend(set.members.iter().map(|&(element, var)| {
                        let element = if set.are_symbols {
                            model.symbols[element as usize].to_string()
                        } else {
                            element.to_string()
                        };
                        (self.vars[var.index()], format!("({element} in {origin})"))
                    }));
                }
                Shape::Sequence(sequence) => {
                    let sequence = &self.sequences[sequence.index()].1;
                    names.push((sequence.count, format!("count({origin})")));
                    for (position, member) in sequence.members.iter().enumerate() {
                        let ranks = [(Side::Tail, "rank_from_end"), (Side::Head, "rank")];
                        names.extend(
                            ranks.map(|(side, name)| (member.rank(side), format!("{name}({origin}, {position})"))),
                        );
                    }
                }
            }
        }
        names.retain(|name| !cx.is_fixed(name.0));
        names
    }
}
