//! Lists the items that some formulas need, and who reads what.

use rustc_hash::FxHashMap;
use tenon_model::{Expr, Model, Node};

use super::values::{DEPTH, inputs};
use super::{Formulas, Item, Readers, Totals, Values};
use crate::bits::Bits;
use crate::shop::{NONE, Reads, Shop};

/// The most sweeps over definitions that feed each other.
const MAX_SWEEPS: usize = 2000;

/// The effort of asking a plugin, besides that for its arguments.
const CALL_EFFORT: usize = 20;

/// The items so far, and what they cover.
struct Builder<'a> {
    model: &'a Model,
    shop: &'a Shop,
    items: Vec<Item>,
    /// The item of each expression, or `NONE`.
    places: Vec<u32>,
    is_defined: Vec<bool>,
}

impl Builder<'_> {
    fn inputs(&self, item: Item) -> Vec<Expr> {
        let mut found = Vec::new();
        match item {
            Item::Span(_) => {}
            Item::Node(expr) | Item::Constraint(expr) => {
                self.model.exprs[expr].operands(&mut |operand| found.push(operand))
            }
            Item::Definition(var) => {
                found.extend(self.shop.definitions[var as usize].iter().flat_map(|d| d.operands()))
            }
            Item::Term(_, expr) => found.push(expr),
            Item::Rule(rule) => inputs(self.model, rule, DEPTH, &mut found),
            Item::Ceiling(index) => found.push(self.shop.goal.ceilings[index as usize].1),
        }
        found.retain(|&expr| !matches!(self.model.exprs[expr], Node::Const(_)));
        found
    }

    /// Adds some items, behind all that they need.
    fn add(&mut self, roots: impl IntoIterator<Item = Item>) {
        let (mut pending, mut nodes, mut sinks): (Vec<_>, _, _) = (roots.into_iter().collect(), Vec::new(), Vec::new());
        while let Some(item) = pending.pop() {
            match item {
                Item::Definition(var) if std::mem::replace(&mut self.is_defined[var as usize], true) => continue,
                Item::Node(expr) if self.places[expr.index()] != NONE => continue,
                Item::Node(expr) => {
                    self.places[expr.index()] = 0;
                    nodes.push(expr);
                    if let Node::Var(var) = self.model.exprs[expr] {
                        pending.extend(self.shop.definitions[var.index()].as_ref().map(|_| Item::Definition(var.0)));
                    }
                }
                _ => sinks.push(item),
            }
            pending.extend(self.inputs(item).into_iter().map(Item::Node));
        }
        nodes.sort_unstable();
        for expr in nodes {
            self.places[expr.index()] = self.items.len() as u32;
            let is_constraint = matches!(self.model.exprs[expr], Node::Scheduling(_) | Node::Call(_));
            self.items.push(if is_constraint { Item::Constraint(expr) } else { Item::Node(expr) });
        }
        self.items.append(&mut sinks);
    }
}

impl Formulas {
    /// What the search needs, or with `is_export` what gives every variable its value. Nothing is evaluated yet,
    /// so the first change must be committed.
    pub fn new(model: &Model, shop: &Shop, is_export: bool) -> Self {
        let (places, is_defined) = (vec![NONE; model.exprs.nodes().len()], vec![false; model.vars.len()]);
        let items = (0..shop.spans.len() as u32).map(Item::Span).collect();
        let mut builder = Builder { model, shop, items, places, is_defined };
        if is_export {
            let defined = (0..model.vars.len()).filter(|&var| shop.definitions[var].is_some());
            builder.add(defined.map(|var| Item::Definition(var as u32)));
        } else {
            builder.add(shop.terms.iter().map(|&(factor, expr)| Item::Term(factor, expr)));
        }
        let boundary = builder.items.len() as u32;
        if !is_export {
            let ceilings = (0..shop.goal.ceilings.len() as u32).map(Item::Ceiling);
            let domains = shop.bounded.iter().copied().map(Item::Definition);
            builder.add(shop.rules.iter().copied().map(Item::Rule).chain(ceilings).chain(domains));
        }
        let count = builder.items.len();
        let mut this = Self {
            values: Values::new(model),
            totals: Totals::default(),
            items: builder.items.clone(),
            boundary,
            users: vec![Vec::new(); count],
            interval_readers: vec![Readers::default(); model.intervals.len()],
            sequence_readers: vec![Vec::new(); model.sequences.len()],
            neighbours: vec![Vec::new(); model.sequences.len()],
            variable_items: vec![NONE; model.vars.len()],
            free: Vec::new(),
            max_sweeps: MAX_SWEEPS.min(3 + builder.is_defined.iter().filter(|&&is_defined| is_defined).count()),
            scores: vec![0.0; count],
            weights: vec![1.0; count],
            dirty: Bits::new(count),
            journal: Vec::new(),
            saved: Totals::default(),
            effort: 0,
        };
        let members = model.sequences.iter().enumerate().flat_map(|(sequence, declared)| {
            declared.intervals.iter().enumerate().map(move |(member, &interval)| ((sequence, interval), member))
        });
        let members: FxHashMap<_, _> = members.collect();
        for (index, &item) in (0..).zip(&builder.items) {
            let inputs = builder.inputs(item);
            inputs.iter().for_each(|input| this.users[builder.places[input.index()] as usize].push(index));
            match item {
                Item::Span(span) => {
                    let parts = shop.spans[span as usize].parts.iter();
                    parts.for_each(|part| this.interval_readers[part.index()].of_all.push(index));
                }
                Item::Node(expr) if let Node::Neighbour(neighbour) = &model.exprs[expr] => {
                    let sequence = neighbour.sequence.index();
                    this.neighbours[sequence].resize(model.sequences[sequence].intervals.len(), Vec::new());
                    this.neighbours[sequence][members[&(sequence, neighbour.interval)]].push((expr, index));
                    continue;
                }
                Item::Node(expr) | Item::Constraint(expr) => this.watch(model, shop, expr, index, inputs.len()),
                _ => {}
            }
            this.dirty.insert(index);
        }
        for (var, pinned) in shop.pinned.iter().enumerate() {
            pinned.iter().for_each(|&value| this.values.solution.values[var] = value);
        }
        this
    }

    /// Notes what a node reads. A node's weight is the effort of evaluating it.
    fn watch(&mut self, model: &Model, shop: &Shop, expr: Expr, item: u32, inputs: usize) {
        let node = &model.exprs[expr];
        let Reads { mut intervals, sequences } = Reads::of(node);
        for sequence in sequences {
            self.sequence_readers[sequence.index()].push(item);
            intervals.extend(&model.sequences[sequence.index()].intervals);
        }
        for interval in &intervals {
            let readers = &mut self.interval_readers[interval.index()];
            if matches!(node, Node::Present(_)) { &mut readers.of_presence } else { &mut readers.of_all }.push(item);
        }
        self.weights[item as usize] = match node {
            Node::Var(var) => {
                self.variable_items[var.index()] = item;
                let is_given = shop.definitions[var.index()].is_some() || shop.pinned[var.index()].is_some();
                self.free.extend((!is_given && model.vars[var.index()].len() > 1).then_some(var.0));
                0
            }
            Node::Call(_) | Node::Apply(_) => CALL_EFFORT + 2 * (inputs + intervals.len()),
            Node::Scheduling(_) | Node::Global(_) => inputs + intervals.len(),
            Node::Lookup(lookup) => lookup.values.len() / 8,
            Node::Element(..) => 0,
            _ => inputs / 12,
        } as f64;
    }
}
