//! Counts of values, by a flow from variables to values within the bounds of the counts (Régin's
//! algorithm). It prunes the variables, and runs beside one sum for each count, which prunes that.
//!
//! All unlisted values are one node without bounds. The flow is kept between calls and repaired by
//! augmenting paths. A variable can move to another value only within a component of the residual graph.
//! A reason is a cut: values that are full of variables which have no other, or values that need every
//! variable which has one of them.

use tenon_math::Graph;
use tenon_plugin::prelude::*;

use crate::support::{Redundant, Shared, SharedReasons, Sparing, is_narrow, push_within};

const NONE: usize = usize::MAX;

/// The network. Its values are positions in the list, followed by the node of the unlisted ones.
#[derive(Default)]
struct Network {
    /// The values of each variable, and the variables of each value.
    options: Vec<Vec<usize>>,
    takers: Vec<Vec<usize>>,
    /// The value that each variable sends its flow to.
    assigned: Vec<usize>,
    /// For each value: its flow, and the least and the most that it may have.
    loads: Vec<i64>,
    bounds: Vec<(i64, i64)>,
    /// The values that the last search saw, or one side of a cut.
    inside: Vec<bool>,
    /// For each value that was seen, the variable that would move and the value it would move to.
    moves: Vec<(usize, usize)>,
    queue: Vec<usize>,
}

impl Network {
    /// Returns the value that the variable had.
    fn assign(&mut self, x: usize, value: usize) -> usize {
        let old = std::mem::replace(&mut self.assigned[x], value);
        self.loads[value] += 1;
        self.loads.get_mut(old).into_iter().for_each(|load| *load -= 1);
        old
    }

    fn visit(&mut self, value: usize, step: (usize, usize)) {
        if !std::mem::replace(&mut self.inside[value], true) {
            self.moves[value] = step;
            self.queue.push(value);
        }
    }

    /// Finds a value for a variable, moving others on to a value that has room.
    fn place(&mut self, x: usize) -> bool {
        self.inside.fill(false);
        self.queue.clear();
        (0..self.options[x].len()).for_each(|at| self.visit(self.options[x][at], (x, self.options[x][at])));
        let mut done = 0;
        while let Some(&(mut value)) = self.queue.get(done) {
            if self.loads[value] < self.bounds[value].1 {
                while value != NONE {
                    value = self.assign(self.moves[value].0, value);
                }
                return true;
            }
            for at in 0..self.takers[value].len() {
                let y = self.takers[value][at];
                if self.assigned[y] == value {
                    (0..self.options[y].len()).for_each(|at| self.visit(self.options[y][at], (y, self.options[y][at])));
                }
            }
            done += 1;
        }
        false
    }

    /// Finds one more variable for a value, taking it in the end from a value that can spare one.
    fn fill(&mut self, needy: usize) -> bool {
        self.inside.fill(false);
        self.queue.clear();
        self.visit(needy, (NONE, NONE));
        let mut done = 0;
        while let Some(&(mut value)) = self.queue.get(done) {
            if self.loads[value] > self.bounds[value].0 {
                while value != needy {
                    let (y, to) = self.moves[value];
                    self.assign(y, to);
                    value = to;
                }
                return true;
            }
            for at in 0..self.takers[value].len() {
                let y = self.takers[value][at];
                self.visit(self.assigned[y], (y, value));
            }
            done += 1;
        }
        false
    }

    /// The residual graph on the values and a sink, with each variable merged into its value.
    fn residual(&self, graph: &mut Graph) {
        let sink = self.loads.len();
        graph.clear();
        for (value, takers) in self.takers.iter().enumerate() {
            let moves = takers.iter().filter(|&&x| self.assigned[x] == value).flat_map(|&x| &self.options[x]);
            graph.add_node(moves.copied().chain((self.loads[value] < self.bounds[value].1).then_some(sink)));
        }
        graph.add_node((0..sink).filter(|&value| self.loads[value] > self.bounds[value].0));
    }
}

/// The arguments, and the reasons about them.
#[derive(Scope)]
struct Counts {
    xs: Vec<IntVar>,
    #[state]
    values: Vec<i64>,
    counts: Vec<IntVar>,
}

impl Counts {
    /// The values inside the cut are full of variables that have no other value, as is `extra`.
    fn push_full(&self, cx: &impl Read, net: &Network, extra: usize, values: &mut Vec<i64>, why: &mut Reason) -> bool {
        let inside = || (0..self.values.len()).filter(|&value| net.inside[value]);
        why.extend(inside().map(|value| self.counts[value].at_most(net.bounds[value].1)));
        values.clear();
        values.extend(inside().map(|value| self.values[value]));
        let mut trapped = (0..self.xs.len()).filter(|&x| x == extra || net.inside.get(net.assigned[x]) == Some(&true));
        trapped.all(|x| push_within(cx, self.xs[x], values, why))
    }

    /// The values inside the cut need all their variables, and no other variable has one of them.
    fn push_needy(&self, net: &Network, why: &mut Reason) -> bool {
        // A value without flow or need adds nothing to the cut.
        for value in (0..self.values.len()).filter(|&value| net.inside[value] && net.bounds[value].0 > 0) {
            why.push(self.counts[value].at_least(net.bounds[value].0));
            let outside = self.xs.iter().zip(&net.assigned).filter(|&(_, &own)| !net.inside[own]);
            why.extend(outside.map(|(x, _)| x.is_not(self.values[value])));
        }
        true
    }

    /// Removes the unlisted values of `x`; from a wide domain only those at its ends.
    fn keep_listed(&self, cx: &mut impl Domains, x: IntVar, reason: Shared) -> Outcome {
        reason.infer(cx, x.at_least(self.values[0]))?;
        reason.infer(cx, x.at_most(self.values[self.values.len() - 1]))?;
        let mut next = is_narrow(cx, x).then(|| cx.min(x));
        while let Some(value) = next {
            if self.values.binary_search(&value).is_err() {
                reason.infer(cx, x.is_not(value))?;
            }
            next = cx.next_value(x, value);
        }
        Ok(())
    }
}

/// Each listed value occurs as often as its count says.
#[derive(Scope)]
struct Flow {
    args: Counts,
    #[state]
    net: Network,
    #[state]
    graph: Graph,
    #[state]
    cut: Vec<i64>,
    /// The reason of each component, once it has pruned in this call.
    #[state]
    given: Vec<Option<Shared>>,
    #[state]
    reasons: SharedReasons,
}

/// The filter, which runs less often while it finds nothing. `counts` has each value once, in order, and is not empty.
pub fn filter(xs: Vec<IntVar>, counts: Vec<(i64, IntVar)>) -> impl Constraint {
    Sparing::new(Flow::new(xs, counts), true)
}

impl Flow {
    fn new(xs: Vec<IntVar>, counts: Vec<(i64, IntVar)>) -> Self {
        let nodes = counts.len() + 1;
        let net = Network {
            options: vec![Vec::new(); xs.len()],
            takers: vec![Vec::new(); nodes],
            assigned: vec![NONE; xs.len()],
            loads: vec![0; nodes],
            bounds: vec![(0, i64::MAX); nodes],
            inside: vec![false; nodes],
            moves: vec![(NONE, NONE); nodes],
            queue: Vec::new(),
        };
        let (values, counts) = counts.into_iter().unzip();
        let (graph, cut, reasons) = Default::default();
        Self { args: Counts { xs, values, counts }, net, graph, cut, given: vec![None; nodes + 1], reasons }
    }

    /// Reads the domains, and takes back the flow that they no longer allow.
    fn read(&mut self, cx: &impl Read) {
        let (Counts { xs, values, counts }, net) = (&self.args, &mut self.net);
        net.bounds.iter_mut().zip(counts).for_each(|(bounds, &count)| *bounds = (cx.min(count).max(0), cx.max(count)));
        net.takers.iter_mut().for_each(Vec::clear);
        net.loads.fill(0);
        for (index, &x) in xs.iter().enumerate() {
            let (options, first) = (&mut net.options[index], values.partition_point(|&value| value < cx.min(x)));
            let in_range = (first..values.len()).take_while(|&at| values[at] <= cx.max(x));
            options.clear();
            options.extend(in_range.filter(|&at| cx.contains(x, values[at])));
            if cx.size(x) > options.len() as u64 {
                options.push(values.len());
            }
            options.iter().for_each(|&value| net.takers[value].push(index));
            let own = std::mem::replace(&mut net.assigned[index], NONE);
            if options.contains(&own) && net.loads[own] < net.bounds[own].1 {
                net.assign(index, own);
            }
        }
    }

    /// Why no variable from outside what `value` reaches can move to it.
    fn reason(&mut self, cx: &mut impl Domains, value: usize) -> Shared {
        let Self { args, net, graph, cut, .. } = self;
        *self.given[graph.component(value) as usize].get_or_insert_with(|| {
            self.reasons.add(cx, |cx, why| {
                graph.reach(value);
                let finds_room = graph.marks[net.loads.len()] != 0;
                net.inside.iter_mut().zip(&graph.marks).for_each(|(inside, &mark)| *inside = (mark != 0) != finds_room);
                if finds_room { args.push_needy(net, why) } else { args.push_full(cx, net, NONE, cut, why) }
            })
        })
    }
}

impl Redundant for Flow {
    fn holds(&self, s: &impl Values) -> bool {
        let Counts { xs, values, counts } = &self.args;
        let occurrences = |&value: &i64| xs.iter().filter(|&&x| s.value(x) == value).count() as i64;
        values.iter().map(occurrences).eq(counts.iter().map(|&count| s.value(count)))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain(self.args.xs.iter().copied());
        cx.when_range(self.args.counts.iter().copied());
        cx.set_idempotent();
        self.reasons = SharedReasons::new(cx);
    }

    fn filter(&mut self, cx: &mut impl Domains) -> Result<bool, Fail> {
        self.args.counts.iter().try_for_each(|count| cx.infer(count.at_least(0), []))?;
        cx.spend(self.args.xs.len());
        self.read(cx);
        let Self { args, net, cut, .. } = self;
        for x in 0..args.xs.len() {
            if net.assigned[x] == NONE && !net.place(x) {
                return self
                    .reasons
                    .add(cx, |cx, why| args.push_full(cx, net, x, cut, why))
                    .infer(cx, Atom::FALSE)
                    .map(|()| true);
            }
        }
        for value in 0..args.values.len() {
            while net.loads[value] < net.bounds[value].0 {
                if !net.fill(value) {
                    return self
                        .reasons
                        .add(cx, |_, why| args.push_needy(net, why))
                        .infer(cx, Atom::FALSE)
                        .map(|()| true);
                }
            }
        }
        net.residual(&mut self.graph);
        self.graph.find_components();
        self.given.fill(None);
        let mut pruned = false;
        for index in 0..self.args.xs.len() {
            let (x, own) = (self.args.xs[index], self.graph.component(self.net.assigned[index]));
            for at in 0..self.net.options[index].len() {
                let value = self.net.options[index][at];
                if self.graph.component(value) != own {
                    let reason = self.reason(cx, value);
                    pruned = true;
                    match self.args.values.get(value) {
                        Some(&listed) => reason.infer(cx, x.is_not(listed))?,
                        None => self.args.keep_listed(cx, x, reason)?,
                    }
                }
            }
        }
        Ok(pruned)
    }

    fn reasons(&self) -> Option<&SharedReasons> {
        Some(&self.reasons)
    }
}
