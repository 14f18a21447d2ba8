//! Tables, and what is made of them: sparse maps and automata.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use tenon_constraints::table::{self, Tuples};
use tenon_plugin::{Atom, BoolVar, IntVar, Post, Read};

use crate::{Extractor, Number, Posted};
use tenon_model::{Expr, IntSet, Lookup, Node, Rows};

/// The tables of one model in the form that constraints use. All its engines can share them.
#[derive(Default)]
pub struct Tables {
    made: Mutex<Made>,
    /// Those of the model that this one is a fragment of.
    outer: Option<Arc<Tables>>,
    pub(crate) plugins: Arc<crate::plugins::Memory>,
}

#[derive(Default)]
struct Made {
    /// By the address and the shape of their cells, and the address of the map's values if those are one more column.
    tuples: FxHashMap<[usize; 4], Arc<Tuples>>,
    /// Keeps those addresses from being used for anything else.
    sources: Vec<(Rows, Option<Arc<[Expr]>>)>,
}

impl Tables {
    /// Whether an engine that [guesses](tenon_engine::Engine::guesses) has found a checker to guess about.
    pub fn has_guesses(&self) -> bool {
        self.plugins.has_guesses()
    }

    /// The tables of a fragment. It takes those that `outer` has already, and keeps any others to itself.
    pub fn within(outer: Arc<Self>) -> Self {
        Self { outer: Some(outer), ..Self::default() }
    }

    fn lock(&self) -> MutexGuard<'_, Made> {
        self.made.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn get(&self, rows: &Rows, values: Option<&Arc<[Expr]>>, make: impl FnOnce() -> Tuples) -> Arc<Tuples> {
        let column = values.map_or(0, |values| values.as_ptr().addr());
        let key = [rows.cells().as_ptr().addr(), rows.count(), rows.width(), column];
        if let Some(known) = self.outer.as_ref().and_then(|outer| outer.lock().tuples.get(&key).cloned()) {
            return known;
        }
        let Made { tuples, sources } = &mut *self.lock();
        Arc::clone(tuples.entry(key).or_insert_with(|| {
            sources.push((rows.clone(), values.cloned()));
            Arc::new(make())
        }))
    }

    pub(crate) fn of(&self, rows: &Rows) -> Arc<Tuples> {
        self.get(rows, None, || Tuples::new(rows.width(), rows.iter()))
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// While `guard` is true, whether `xs` is a row is `positive`.
    pub(crate) fn table(&mut self, guard: BoolVar, xs: Vec<IntVar>, tuples: Arc<Tuples>, positive: bool) -> Posted {
        let (xs, tuples) = table::without_repeats(self.engine, xs, tuples);
        if !positive {
            return Ok(table::post_forbidden(self.engine, guard, xs, tuples)?);
        }
        self.engine.effort += tuples.count() as u64;
        for (column, &x) in xs.iter().enumerate() {
            self.engine.expect_holes(x, tuples.column(column).len());
            self.confine(guard, x, &tuples.column(column).iter().copied().collect())?;
        }
        Ok(table::post_allowed(self.engine, guard, xs, tuples)?)
    }

    /// A table over the key and one more column: the value if all are constants, and else its position.
    pub(crate) fn lookup(&mut self, expr: Expr, lookup: &Lookup) -> Posted<Number> {
        let Lookup { keys, values, .. } = lookup;
        let (key, key_defined) = self.operands(&lookup.key)?;
        let constant =
            |&value: &Expr| if let Node::Const(value) = self.model.exprs[value] { Some(value) } else { None };
        let constants: Option<Vec<_>> = values.iter().map(constant).collect();
        let last_cell = |row: usize| constants.as_ref().map_or(row as i64, |constants| constants[row]);
        let is_possible =
            |&row: &usize| keys.row(row).iter().zip(&key).all(|(&cell, &x)| self.engine.contains(x, cell));
        let possible: IntSet = (0..keys.count()).filter(is_possible).map(last_cell).collect();
        let Some((low, high)) = possible.bounds() else { return Ok(Number::UNDEFINED) };
        let last = match constants {
            Some(_) => self.result_var(expr, low.into(), high.into())?,
            None => self.engine.new_var(low, high),
        };
        self.confine(BoolVar::TRUE, last, &possible)?;
        let found = if self.usage.of(expr).defined { BoolVar::TRUE } else { self.engine.new_bool() };
        if found != BoolVar::TRUE {
            let tuples = self.tables.of(keys);
            self.table(!found, key.clone(), tuples, false)?;
            self.engine.add_clause([found.atom(), last.at_most(low)])?;
        }
        let tuples = self.tables.get(keys, Some(values), || {
            let rows = keys.iter().enumerate().flat_map(|(row, cells)| cells.iter().copied().chain([last_cell(row)]));
            Tuples::new(key.len() + 1, rows.collect::<Vec<_>>().chunks(key.len() + 1))
        });
        self.table(found, [key, vec![last]].concat(), tuples, true)?;
        let number = Number { value: last, defined: self.definedness(expr, [key_defined.atom(), found.atom()])? };
        if constants.is_some() { Ok(number) } else { self.element(expr, number, values) }
    }

    /// A variable for the state after each symbol, and the transitions as a table at each step. The tables
    /// form a chain, so together they are domain consistent.
    pub(super) fn accepted(&mut self, guard: BoolVar, xs: &[IntVar], rows: &Rows, start: i64, ends: &IntSet) -> Posted {
        let tuples = self.tables.of(rows);
        let targets: IntSet = tuples.column(2).iter().copied().collect();
        let mut state = IntVar::constant(start);
        for &x in xs {
            let Some((first, _)) = targets.bounds() else { return Ok(self.engine.add_clause([(!guard).atom()])?) };
            let next = self.new_var_in(&targets)?;
            self.engine.add_clause([guard.atom(), next.at_most(first)])?;
            self.table(guard, vec![state, x, next], tuples.clone(), true)?;
            state = next;
        }
        self.confine(guard, state, ends)
    }

    /// A Boolean for each step and state that says whether some run is there. No determinisation is needed.
    pub(super) fn rejected(&mut self, guard: BoolVar, xs: &[IntVar], rows: &Rows, start: i64, ends: &IntSet) -> Posted {
        let mut reached = BTreeMap::from([(start, BoolVar::TRUE)]);
        for &x in xs {
            let mut ways = BTreeMap::<i64, Vec<[Atom; 2]>>::new();
            for row in rows.iter().filter(|row| self.engine.contains(x, row[1])) {
                if let Some(from) = reached.get(&row[0]) {
                    ways.entry(row[2]).or_default().push([from.atom(), x.is(row[1])]);
                }
            }
            reached.clear();
            for (state, ways) in ways {
                let taken = ways.into_iter().map(|way| Ok(self.all(way)?.atom())).collect::<Posted<Vec<_>>>()?;
                reached.insert(state, self.any(taken)?);
            }
        }
        let mut accepting = reached.into_iter().filter(|&(state, _)| ends.contains(state));
        Ok(accepting.try_for_each(|(_, there)| self.engine.add_clause([(!guard).atom(), (!there).atom()]))?)
    }
}
