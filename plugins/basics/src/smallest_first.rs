//! A goal that makes one choice and then runs again.

use tenon_plugin::prelude::*;

/// Fixes xs: the variable with the fewest values first, and its lowest value first.
#[derive(Args)]
pub struct SmallestFirst {
    pub xs: Vec<IntVar>,
}

impl Goal for SmallestFirst {
    fn execute(&self, cx: &mut impl Domains) -> Next {
        let open = self.xs.iter().copied().filter(|&x| !cx.is_fixed(x));
        Ok(match open.min_by_key(|&x| cx.size(x)) {
            Some(x) => Step::branch(x.is(cx.min(x))).and(Step::again()),
            None => Step::done(),
        })
    }
}
