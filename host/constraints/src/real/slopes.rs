//! The slopes of a formula, by the chain rule from the last step backwards.

use tenon_plugin::RealRange as Range;

use super::formula::{Formula, Step, Values, facing, positions};
use tenon_math::power;

impl Formula {
    /// After an evaluation that is total, gives each column a range of slopes. Between any two points of the
    /// columns' ranges, the formula changes by the sum of each column's change times one of its slopes.
    pub fn slopes(&self, values: &mut Values, slopes: &mut Vec<Range>) {
        let (zero, one) = (Range::point(0.0), Range::point(1.0));
        let Values { columns, steps, spare: rates, .. } = values;
        slopes.clear();
        slopes.resize(self.columns.len(), zero);
        rates.clear();
        rates.resize(steps.len() - 1, zero);
        rates.push(one);
        for (at, step) in self.steps.iter().enumerate().rev() {
            let rate = rates[at];
            let mut pass = |operand: usize, slope: Range| rates[operand] = rates[operand] + rate * slope;
            match *step {
                _ if rate == zero => {}
                Step::Column(column) => slopes[column] = slopes[column] + rate,
                Step::Sum(ref terms, _) => terms.iter().for_each(|&(factor, a)| pass(a, factor)),
                Step::Times(a, b) => [(a, steps[b]), (b, steps[a])].into_iter().for_each(|(a, slope)| pass(a, slope)),
                Step::Over(a, b) => {
                    pass(a, one / steps[b]);
                    pass(b, -steps[at] / steps[b]);
                }
                Step::Power(a, b, whole) => {
                    [a, b]
                        .into_iter()
                        .zip(power::slopes(steps[a], steps[b], whole))
                        .for_each(|(a, slope)| pass(a, slope));
                }
                Step::Apply(function, a) => pass(a, function.slope(steps[a])),
                Step::Extreme(is_max, ref items) => {
                    let least = facing(is_max, steps[at]).low;
                    let reaching = items.iter().filter(|&&a| facing(is_max, steps[a]).high >= least);
                    let share = if reaching.clone().count() == 1 { one } else { zero.hull(one) };
                    reaching.for_each(|&a| pass(a, share));
                }
                Step::Choice(column, ref items) => match positions(columns[column], items.len()) {
                    open if open.len() == 1 => pass(items[open.start], one),
                    _ => slopes[column] = Range::ALL,
                },
            }
        }
    }
}
