//! Proving that slopes push some lower bounds up without end, or as far as a bound that stands still.
//!
//! Give each of a set of bounds a *pace*, such that moving all by their paces moves what each slope deduces by the
//! pace of its target. The paces are 1 unless a sum has other factors. If the slopes take every bound of the set
//! one pace on from where it is, then they do so from wherever whole paces lead, forwards or backwards. No
//! solution can lie on the last such place below it, so there is none, and the reason needs no bound of the set.
//! An alternative of [`Relation::AfterOne`] that is outside the set ends the march where it stands.

use std::collections::VecDeque;

use tenon_math::{Graph, gcd};
use tenon_plugin::raw::Read as _;
use tenon_plugin::symbolic::{Relation, Slope};
use tenon_plugin::{Atom, IntVar, Read};

use crate::store::Store;

/// The greatest pace, and the greatest factor of a creeping term, which keep all products within 128 bits.
const MAX_PACE: i128 = 1 << 56;

/// The most creeping terms of one sum that are each tried as the cause of a push.
const MAX_CAUSES: usize = 4;

/// Where a cycle leads.
pub struct Leap {
    /// Each side with what its bound gains. With no end to that, the variable is absent.
    pub sides: Vec<(u32, Option<i128>)>,
    /// The positions of the slopes that it rests on.
    pub slopes: Vec<usize>,
    /// Theirs, and the bounds that were taken to stand still.
    pub premises: Vec<Atom>,
}

/// One way in which a slope pushes a node. The node gains the least that any input gives.
struct Rule {
    slope: usize,
    to: usize,
    /// For a sum, the position of the term that is pushed.
    pushed: Option<usize>,
    /// An input gives `(excess + factor * gain) / divisor`, rounded up.
    factor: i128,
    divisor: i128,
    inputs: Vec<Input>,
}

struct Input {
    /// Its position in the slope.
    place: usize,
    /// `None` if it is not creeping.
    node: Option<usize>,
    excess: i128,
}

/// The creeping bounds, as nodes, and the rules between them.
pub struct System<'a, const LEARN: bool> {
    store: &'a Store<LEARN>,
    slopes: &'a [Slope],
    /// The side of each node, sorted.
    sides: Vec<u32>,
    rules: Vec<Rule>,
    /// For each node, the rules that it is an input of.
    readers: Vec<Vec<usize>>,
    /// The pace of each node of the set under trial, and 0 for the others.
    paces: Vec<i128>,
    /// How far each node of that set has come.
    marched: Vec<i128>,
    budget: usize,
}

impl<'a, const LEARN: bool> System<'a, LEARN> {
    pub fn new(store: &'a Store<LEARN>, slopes: &'a [Slope], gains: &[i64], budget: usize) -> Self {
        let creeps = |&side: &u32| gains[side as usize] > 0 && !store.is_false(store.presence(side >> 1));
        let sides: Vec<_> = (0..gains.len() as u32).filter(creeps).collect();
        let (readers, paces, marched) = (vec![Vec::new(); sides.len()], vec![0; sides.len()], vec![0; sides.len()]);
        let mut system =
            Self { store, slopes, sides, rules: Vec::new(), readers, paces, marched, budget: budget.saturating_mul(4) };
        for (index, slope) in slopes.iter().enumerate() {
            match &slope.relation {
                Relation::AtMost(terms, limit) => system.add_sum(index, terms, *limit, gains),
                Relation::AfterOne(to, among) => system.add_choice(index, *to, among),
            }
        }
        system
    }

    fn node(&self, x: IntVar) -> Option<usize> {
        self.sides.binary_search(&x.side()).ok()
    }

    fn low(&self, x: IntVar) -> i128 {
        i128::from(self.store.low(x.side())) + i128::from(x.offset())
    }

    fn add(&mut self, rule: Rule) {
        rule.inputs.iter().flat_map(|input| input.node).for_each(|node| self.readers[node].push(self.rules.len()));
        self.rules.push(rule);
    }

    fn add_choice(&mut self, slope: usize, to: IntVar, among: &[IntVar]) {
        let input = |(place, &x)| Input { place, node: self.node(x), excess: self.low(x) - self.low(to) };
        let inputs = among.iter().enumerate().map(input).collect();
        if let Some(to) = self.node(to) {
            self.add(Rule { slope, to, pushed: None, factor: 1, divisor: 1, inputs });
        }
    }

    fn add_sum(&mut self, slope: usize, terms: &[(i128, IntVar)], limit: i128, gains: &[i64]) {
        let (store, presence) = (self.store, |x: IntVar| self.store.presence(x.side() >> 1));
        let mut undecided = terms.iter().map(|term| presence(term.1)).filter(|&present| !store.is_true(present));
        let optional = undecided.next();
        if undecided.any(|other| Some(other) != optional) {
            return;
        }
        let is_tame = |&(_, &(factor, _)): &(usize, &(i128, IntVar))| factor <= MAX_PACE;
        let tame = || terms.iter().enumerate().filter(is_tame);
        let mut causes: Vec<_> =
            tame().filter_map(|(place, &(factor, x))| Some((place, factor, self.node(x)?))).collect();
        causes.sort_by_key(|&(_, factor, node)| -factor * i128::from(gains[self.sides[node] as usize]));
        causes.truncate(MAX_CAUSES + 1);
        let pushed = tame().filter(|(_, term)| optional.is_none_or(|present| presence(term.1) == present));
        let pushed: Vec<_> = pushed.filter_map(|(place, &(factor, x))| Some((place, factor, self.node(-x)?))).collect();
        let lowest = terms.iter().map(|&(factor, x)| factor * self.low(x)).sum::<i128>() - limit;
        for (place, divisor, to) in pushed {
            let excess = lowest - divisor * (self.low(terms[place].1) + self.low(-terms[place].1));
            let others: Vec<_> = causes.iter().filter(|cause| cause.0 != place).collect();
            // Causes whose factors add up to the divisor push as their mean does, and so no less than the slowest.
            let is_mean = others.len() > 1 && others.iter().map(|cause| cause.1).sum::<i128>() == divisor;
            for group in others.chunks(1).chain(is_mean.then_some(&others[..])) {
                let inputs = group.iter().map(|&&(place, _, node)| Input { place, node: Some(node), excess }).collect();
                let factor = group.iter().map(|cause| cause.1).sum();
                self.add(Rule { slope, to, pushed: Some(place), factor, divisor, inputs });
            }
        }
    }

    /// The leaps of all cycles that can be found.
    pub fn leaps(mut self) -> Vec<Leap> {
        let mut graph: Graph = self.readers.iter().map(|rules| rules.iter().map(|&rule| self.rules[rule].to)).collect();
        let mut leaps = Vec::new();
        for nodes in graph.cyclic_components() {
            nodes.iter().for_each(|&node| self.paces[node] = 1);
            let mut found = self.try_set(nodes.clone());
            if found.is_empty() && self.find_paces(&nodes) {
                found = self.try_set(nodes.clone());
            }
            nodes.iter().for_each(|&node| self.paces[node] = 0);
            leaps.append(&mut found);
        }
        leaps
    }

    /// Gives the nodes of a component the paces that a tree of its rules asks for. Says whether any is not 1.
    fn find_paces(&mut self, nodes: &[usize]) -> bool {
        nodes.iter().for_each(|&node| self.paces[node] = -1);
        self.paces[nodes[0]] = 1;
        let (mut reached, mut next) = (vec![nodes[0]], 0);
        while let Some(&node) = reached.get(next) {
            next += 1;
            for rule in self.readers[node].iter().map(|&rule| &self.rules[rule]) {
                if self.paces[rule.to] < 0 {
                    let push = self.paces[node] * rule.factor;
                    let common = gcd(push, rule.divisor);
                    let (pace, scale) = (push / common, rule.divisor / common);
                    if pace > MAX_PACE || (scale > 1 && reached.iter().any(|&at| self.paces[at] * scale > MAX_PACE)) {
                        return false;
                    }
                    reached.iter().take_while(|_| scale > 1).for_each(|&at| self.paces[at] *= scale);
                    self.paces[rule.to] = pace;
                    reached.push(rule.to);
                }
            }
        }
        nodes.iter().any(|&node| self.paces[node] > 1)
    }

    /// The node of an input, if it is in the set and keeps pace with the rule's target.
    fn marcher(&self, rule: &Rule, input: &Input) -> Option<usize> {
        let pace = self.paces[rule.to] * rule.divisor;
        input.node.filter(|&node| pace > 0 && self.paces[node] * rule.factor == pace)
    }

    /// Whether a rule stays within the set. The terms of a sum must all keep pace.
    fn applies(&self, rule: &Rule) -> bool {
        let mut marchers = rule.inputs.iter().map(|input| self.marcher(rule, input).is_some());
        if rule.pushed.is_some() { marchers.all(|is| is) } else { marchers.any(|is| is) }
    }

    /// What an input lets the target of its rule gain now.
    fn push(&self, rule: &Rule, input: &Input) -> i128 {
        let marched = self.marcher(rule, input).map_or(0, |node| self.marched[node]);
        -(-input.excess - rule.factor * marched).div_euclid(rule.divisor)
    }

    /// Drops the nodes that cannot go a whole pace until all that are left can.
    fn try_set(&mut self, mut nodes: Vec<usize>) -> Vec<Leap> {
        while let Some(used) = self.march(&nodes) {
            let count = nodes.len();
            for &node in &nodes {
                if self.marched[node] < self.paces[node] {
                    self.paces[node] = 0;
                }
            }
            nodes.retain(|&node| self.paces[node] > 0);
            if nodes.len() == count {
                return self.cores(&nodes, &used);
            }
        }
        Vec::new()
    }

    /// Applies the rules until each node has gone its pace or is stuck. Returns those that pushed, or `None` if
    /// the budget runs out.
    fn march(&mut self, nodes: &[usize]) -> Option<Vec<usize>> {
        nodes.iter().for_each(|&node| self.marched[node] = 0);
        let mut rules: Vec<_> = nodes.iter().flat_map(|&node| self.readers[node].iter().copied()).collect();
        self.budget = self.budget.checked_sub(rules.len())?;
        rules.sort_unstable();
        rules.dedup();
        rules.retain(|&rule| self.applies(&self.rules[rule]));
        // For each rule, the input that held it back last. The others need no look until that one has moved.
        let mut laggards = vec![0; rules.len()];
        let (mut queue, mut used) = (VecDeque::from_iter(nodes.iter().copied()), Vec::new());
        while let Some(node) = queue.pop_front() {
            self.budget = self.budget.checked_sub(self.readers[node].len())?;
            for at in self.readers[node].iter().filter_map(|rule| rules.binary_search(rule).ok()) {
                let rule = &self.rules[rules[at]];
                let (marched, pace) = (self.marched[rule.to], self.paces[rule.to]);
                if marched == pace {
                    continue;
                }
                let mut places = (laggards[at]..rule.inputs.len()).chain(0..laggards[at]);
                match places.find(|&place| self.push(rule, &rule.inputs[place]) <= marched) {
                    Some(place) => laggards[at] = place,
                    None => {
                        self.marched[rule.to] =
                            rule.inputs.iter().map(|input| self.push(rule, input)).fold(pace, i128::min);
                        queue.push_back(rule.to);
                        used.push(rules[at]);
                    }
                }
            }
        }
        used.sort_unstable();
        used.dedup();
        Some(used)
    }

    /// The leaps of the parts of a marching set that need no other part.
    fn cores(&self, nodes: &[usize], used: &[usize]) -> Vec<Leap> {
        let place = |node: usize| nodes.partition_point(|&other| other < node);
        let (mut sources, mut rules) = (vec![Vec::new(); nodes.len()], vec![Vec::new(); nodes.len()]);
        for rule in used.iter().map(|&rule| &self.rules[rule]) {
            sources[place(rule.to)].extend(rule.inputs.iter().filter_map(|input| self.marcher(rule, input)).map(place));
            rules[place(rule.to)].push(rule);
        }
        let is_closed =
            |core: &Vec<usize>| core.iter().flat_map(|&at| &sources[at]).all(|at| core.binary_search(at).is_ok());
        let leap = |core: Vec<usize>| {
            let rules: Vec<_> = core.iter().flat_map(|&at| rules[at].iter().copied()).collect();
            self.leap(core.iter().map(|&at| nodes[at]), &rules)
        };
        Graph::from_iter(sources.iter().map(|nodes| nodes.iter().copied()))
            .cyclic_components()
            .into_iter()
            .filter(is_closed)
            .map(leap)
            .collect()
    }

    fn leap(&self, nodes: impl ExactSizeIterator<Item = usize>, rules: &[&Rule]) -> Leap {
        let standing = || {
            let inputs = rules.iter().flat_map(|&rule| rule.inputs.iter().map(move |input| (rule, input)));
            inputs.filter(|(rule, input)| self.marcher(rule, input).is_none())
        };
        let laps = standing().map(|(rule, input)| input.excess / self.paces[rule.to]).min();
        let (mut premises, mut addends) = (Vec::new(), Vec::new());
        for (rule, input) in standing() {
            if let Relation::AfterOne(_, among) = &self.slopes[rule.slope].relation {
                let (x, needless) = (among[input.place], input.excess - laps.unwrap_or(0) * self.paces[rule.to]);
                premises.push(self.bound(x, needless));
            }
        }
        for rule in rules {
            let Slope { relation, premises: own } = &self.slopes[rule.slope];
            premises.extend(own);
            let Relation::AtMost(terms, _) = relation else { continue };
            for (place, &(factor, x)) in terms.iter().enumerate() {
                let present = self.store.presence(x.side() >> 1);
                premises.extend(self.store.is_true(present).then(|| present.atom()));
                if Some(place) != rule.pushed && rule.inputs.iter().all(|input| input.place != place) {
                    addends.push((factor, x));
                }
            }
        }
        // A plain cycle needs to gain only 1 in a lap, so its addends can be lower by the rest.
        let is_plain = |rule: &&Rule| rule.inputs.len() == 1 && (rule.factor, rule.divisor) == (1, 1);
        let is_cycle =
            rules.len() == nodes.len() && rules.iter().all(|rule| is_plain(rule) && self.paces[rule.to] == 1);
        let mut spare = if is_cycle { rules.iter().map(|rule| rule.inputs[0].excess).sum::<i128>() - 1 } else { 0 };
        addends.sort_by_key(|&(factor, x)| factor * self.rise(x));
        for (factor, x) in addends {
            let needless = self.rise(x).min(spare / factor);
            spare -= factor * needless;
            premises.push(self.bound(x, needless));
        }
        premises.sort_unstable();
        premises.dedup();
        Leap {
            sides: nodes.map(|node| (self.sides[node], laps.map(|laps| laps * self.paces[node]))).collect(),
            slopes: rules.iter().map(|rule| rule.slope).collect(),
            premises,
        }
    }

    /// How far the lower bound of `x` has risen since the root.
    fn rise(&self, x: IntVar) -> i128 {
        i128::from(self.store.low(x.side())) - i128::from(self.store.root_low(x.side()))
    }

    /// The lower bound of `x`, weakened.
    fn bound(&self, x: IntVar, needless: i128) -> Atom {
        Atom::bound(x.side(), self.store.low(x.side()) - needless.min(self.rise(x)) as i64)
    }
}
