//! Demons that look only at what a variable lost. They work on ranges, so a wide domain costs no more.

use tenon_plugin::prelude::*;

/// x == y or x == z
#[derive(Args)]
pub struct EitherEqual {
    pub x: IntVar,
    pub y: IntVar,
    pub z: IntVar,
}

impl EitherEqual {
    /// The variables that x may equal. One that is x plus a constant cannot, and gives way to the other.
    fn options(&self) -> [IntVar; 2] {
        [(self.y, self.z), (self.z, self.y)].map(|(one, other)| if self.is_shifted(one) { other } else { one })
    }

    fn is_shifted(&self, option: IntVar) -> bool {
        option.offset_from(self.x).is_some_and(|offset| offset != 0)
    }
}

impl Constraint for EitherEqual {
    fn holds(&self, s: &impl Values) -> bool {
        [s.value(self.y), s.value(self.z)].contains(&s.value(self.x))
    }

    fn post(&mut self, cx: &mut impl Post) {
        cx.when_domain([self.x]);
        for (index, option) in self.options().into_iter().enumerate() {
            cx.on_domain(option, index);
        }
    }

    // No demon has heard of the values that were gone before, so treat them as just lost.
    fn start(&mut self, cx: &mut impl Domains) -> Outcome {
        let [first, second] = self.options();
        cx.fail_if(self.is_shifted(first))?;
        for lost in gaps(cx, first, bounds(cx, self.x)) {
            keep_shared(cx, self.x, second, lost)?;
        }
        self.propagate(cx)
    }

    // What one option lost, x can keep only if the other has it.
    fn demon(&mut self, cx: &mut impl Domains, index: usize, delta: &Delta) -> Outcome {
        let other = self.options()[1 - index];
        cx.push();
        delta.removed_ranges().try_for_each(|lost| keep_shared(cx, self.x, other, lost))
    }

    // Once one option has no value in common with x, the other equals x.
    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let [first, second] = self.options();
        for (one, other) in [(first, second), (second, first)] {
            if one == other || !overlap(cx, self.x, one) {
                keep_shared(cx, other, self.x, bounds(cx, other))?;
            }
        }
        Ok(())
    }
}

/// An inclusive range of values.
type Range = (i64, i64);

fn bounds(cx: &impl Read, x: IntVar) -> Range {
    (cx.min(x), cx.max(x))
}

fn overlap(cx: &impl Read, x: IntVar, y: IntVar) -> bool {
    cx.ranges(x).any(|(low, high)| cx.next_value(y, low - 1).is_some_and(|value| value <= high))
}

/// Within `range`, removes from `x` the values that `support` lacks.
fn keep_shared(cx: &mut impl Domains, x: IntVar, support: IntVar, range: Range) -> Outcome {
    gaps(cx, support, range).into_iter().try_for_each(|(low, high)| cx.remove_range(x, low, high))
}

/// The parts of a range in which `x` has no value.
fn gaps(cx: &impl Read, x: IntVar, (mut from, to): Range) -> Vec<Range> {
    let mut gaps = Vec::new();
    for (low, high) in cx.ranges(x).take_while(|&(low, _)| low <= to) {
        gaps.extend((from < low).then_some((from, low - 1)));
        from = from.max(high + 1);
    }
    gaps.extend((from <= to).then_some((from, to)));
    gaps
}
