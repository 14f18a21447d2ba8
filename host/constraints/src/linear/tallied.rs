//! A long `sum <= limit`, whose slack the engine keeps. It sleeps until the slack is less than some term can grow.

use tenon_engine::{Engine, Tally};
use tenon_plugin::prelude::*;
use tenon_plugin::symbolic::Slopes;

use super::at_most::{AtMost, REFUTED};

/// The fewest terms for which keeping the slack is cheaper than adding it up.
const MIN_TERMS: usize = 7;

#[derive(Scope)]
struct Tallied {
    sum: AtMost<i64>,
    #[state]
    tally: Tally,
    /// The terms before this are fixed.
    #[state]
    first_open: Rev<usize>,
}

/// Posts the sum with a tally if that is possible and pays.
pub fn post<const LEARN: bool>(engine: &mut Engine<LEARN>, sum: AtMost<i64>) {
    if sum.terms.len() < MIN_TERMS || !engine.takes_clauses() {
        return engine.post(sum);
    }
    match sum.terms.iter().map(|term| Some((term.factor.try_into().ok()?, term.var()))).collect::<Option<Vec<_>>>() {
        Some(terms) => {
            engine.post_tallied(&terms, sum.slack(engine), |tally| Tallied { sum, tally, first_open: Rev::default() })
        }
        None => engine.post(sum),
    }
}

impl Constraint for Tallied {
    fn holds(&self, s: &impl Values) -> bool {
        self.sum.holds(s)
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_min([self.sum.guard.as_int()]);
        self.first_open = cx.new_rev(0);
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let (AtMost { guard, terms, .. }, slack) = (&self.sum, cx.get(self.tally.slack));
        if slack < 0 {
            cx.sleep();
            return cx.infer_lazily(!*guard, REFUTED);
        }
        if !cx.is_true(*guard) {
            return Ok(());
        }
        let old_first = cx.get(self.first_open);
        let first = (old_first..terms.len()).find(|&index| !cx.is_fixed(terms[index].var())).unwrap_or(terms.len());
        if first > old_first {
            cx.set(self.first_open, first);
        }
        let mut widest = 0;
        for (index, term) in terms.iter().enumerate().skip(first) {
            if term.reach <= slack {
                widest = widest.max(term.reach);
                break;
            }
            widest = widest.max(term.fit(cx, slack, index)?);
        }
        cx.set(self.tally.alarm, widest);
        Ok(())
    }

    fn explain(&self, past: &impl Read, token: u32, atom: Atom, why: &mut Reason) {
        self.sum.explain(past, token, atom, why);
    }

    fn slopes(&self, cx: &impl Read, slopes: &mut Slopes) {
        self.sum.slopes(cx, slopes);
    }
}
