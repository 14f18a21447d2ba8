//! A constraint on a set. Its demon is told of each element that enters the kernel, and keeps the weight so far.

use tenon_plugin::prelude::*;

/// The elements of set are positions of weights, and weigh at most limit together. No weight is negative.
#[derive(Args)]
pub struct Fits {
    pub set: SetVar,
    pub weights: Vec<i64>,
    pub limit: i64,
    /// The weight of the kernel.
    #[state]
    pub load: Rev<i64>,
}

impl Fits {
    fn weight(&self, element: i64) -> Option<i64> {
        self.weights.get(usize::try_from(element).ok()?).copied()
    }

    fn total(&self, elements: impl Iterator<Item = i64>) -> Option<i64> {
        assert!(self.weights.iter().all(|&weight| weight >= 0), "a weight is negative");
        elements.into_iter().try_fold(0_i64, |total, element| total.checked_add(self.weight(element)?))
    }

    /// Removes the elements that no longer fit, because of those in the kernel.
    fn prune(&self, cx: &mut impl Domains) -> Outcome {
        let room = self.limit.saturating_sub(cx.get(self.load));
        cx.fail_if(room < 0)?;
        for &(element, has) in self.set.members() {
            if !cx.is_true(has) && self.weight(element).is_none_or(|weight| weight > room) {
                cx.infer_with(!has, |cx, why| why.extend(self.set.kernel(cx).map(|kept| self.set.has(kept).atom())))?;
            }
        }
        Ok(())
    }
}

impl Constraint for Fits {
    fn holds(&self, s: &impl Values) -> bool {
        self.total(self.set.value(s)).is_some_and(|total| total <= self.limit)
    }

    fn post(&mut self, cx: &mut impl Post) {
        self.load = cx.new_rev(0);
        self.set.on_change(cx, 0);
    }

    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        let Some(load) = self.total(self.set.kernel(cx)) else { return cx.fail() };
        cx.set(self.load, load);
        self.prune(cx)
    }

    fn demon(&mut self, cx: &mut impl Domains, _: usize, delta: &Delta) -> Outcome {
        if let SetChange::Forced(element) = self.set.change(cx, delta) {
            let Some(weight) = self.weight(element) else { return cx.fail() };
            cx.set(self.load, cx.get(self.load).saturating_add(weight));
            cx.push();
        }
        Ok(())
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        self.prune(cx)
    }
}
