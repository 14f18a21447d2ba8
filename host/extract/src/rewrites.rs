//! Posting what presolve has a better form for.

use tenon_engine::Source;
use tenon_model::{Expr, IntSet, Strength, VarId};
use tenon_plugin::{BoolVar, Domains, IntVar};
use tenon_presolve::{Table, View};

use crate::{Extractor, Literal, Posted};

/// What presolve did to a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rewrites {
    /// The operations that have more than one use.
    pub shared: usize,
    /// The variables that became views of others.
    pub merged: usize,
    /// The lists whose `number_of` became one `distribute`.
    pub distributes: usize,
    /// The cliques of `!=` that became `all_different`.
    pub cliques: usize,
    /// The formulas that became tables.
    pub tables: usize,
    /// The conditions that are enforced in one direction only.
    pub half_reified: usize,
}

impl Rewrites {
    /// The counts that are not zero, with their names.
    pub fn named(&self) -> Vec<(String, usize)> {
        let counts = [
            ("shared subexpressions", self.shared),
            ("merged variables", self.merged),
            ("groups of number_of as distribute", self.distributes),
            ("cliques of != as all_different", self.cliques),
            ("formulas as tables", self.tables),
            ("half-reified conditions", self.half_reified),
        ];
        counts.into_iter().filter(|count| count.1 > 0).map(|(name, count)| (name.into(), count)).collect()
    }
}

impl<const LEARN: bool> Extractor<'_, LEARN> {
    /// Makes the variables, and posts the rewrites.
    pub(crate) fn variables_and_rewrites(&mut self) -> Posted {
        let presolved = self.presolved;
        self.mapping.rewrites = Rewrites {
            shared: presolved.usage.shared,
            merged: presolved.merged.count(),
            cliques: presolved.cliques.found.len(),
            tables: presolved.tables.len(),
            ..Rewrites::default()
        };
        self.mapping.vars = self.merged_variables()?;
        self.real_variables();
        self.post_aliases()?;
        self.scheduling_variables()?;
        presolved.tables.iter().try_for_each(|table| self.post_tabulated(table))?;
        for clique in &presolved.cliques.found {
            let xs = clique.members.iter().map(|&(var, shift)| self.mapping.vars[var.index()] + shift).collect();
            self.engine.source = Source(clique.rule);
            self.all_different(BoolVar::TRUE, xs, None, Strength::Auto, true)?;
        }
        presolved.cliques.covered.iter().for_each(|&condition| self.settle(condition));
        Ok(())
    }

    /// Makes the model's integer variables, one for each class. A mere alias gets a placeholder.
    fn merged_variables(&mut self) -> Posted<Vec<IntVar>> {
        let (merged, is_only_alias) = (&self.presolved.merged, &self.presolved.is_only_alias);
        if merged.is_infeasible {
            return Ok(self.engine.fail()?);
        }
        let mut roots = vec![None; self.model.vars.len()];
        let make = |var| {
            let View { root, negated, offset } = merged.view(VarId(var));
            let x = match roots[root.index()] {
                Some(x) => x,
                None if is_only_alias[root.index()] => IntVar::default(),
                None => *roots[root.index()].insert(self.new_var_in(merged.domain(self.model, root))?),
            };
            Ok(if negated { -x } else { x } + offset)
        };
        (0..is_only_alias.len() as u32).map(make).collect()
    }

    fn post_tabulated(&mut self, Table { required, vars, rows, allowed }: &Table) -> Posted {
        self.engine.source = Source(required.rule);
        self.settle(required.condition);
        let xs: Vec<_> = vars.iter().map(|&var| self.var(var)).collect::<Posted<_>>()?;
        if let [x] = xs[..] {
            let listed: IntSet = rows.cells().iter().copied().collect();
            self.confine(BoolVar::TRUE, x, &if *allowed { listed } else { listed.complement() })
        } else {
            self.table(BoolVar::TRUE, xs, self.tables.of(rows), *allowed)
        }
    }

    /// Notes that a rewrite enforces the condition, so that its rule has nothing left to post.
    pub(crate) fn settle(&mut self, condition: Expr) {
        self.literals[condition.index()] = Some(Literal { variable: BoolVar::TRUE, enforced: [true; 2] });
    }
}
