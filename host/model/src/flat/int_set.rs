//! Sets of integers, stored as ranges.

use std::fmt;

/// A set of integers as sorted inclusive ranges that neither touch nor overlap.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct IntSet(Vec<(i64, i64)>);

impl IntSet {
    /// `low..=high`, which is empty if `low > high`.
    pub fn range(low: i64, high: i64) -> Self {
        Self(if low <= high { vec![(low, high)] } else { Vec::new() })
    }

    /// The union of inclusive ranges, given in any order.
    pub fn from_ranges(ranges: impl IntoIterator<Item = (i64, i64)>) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|(low, high)| low <= high).collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1.saturating_add(1);
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
        Self(ranges)
    }

    /// The ranges, lowest first.
    pub fn ranges(&self) -> &[(i64, i64)] {
        &self.0
    }

    /// The ranges that are missing between the smallest and the largest member.
    pub fn gaps(&self) -> impl Iterator<Item = (i64, i64)> + '_ {
        self.0.windows(2).map(|pair| (pair[0].1 + 1, pair[1].0 - 1))
    }

    /// The smallest and the largest member.
    pub fn bounds(&self) -> Option<(i64, i64)> {
        Some((self.0.first()?.0, self.0.last()?.1))
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The number of members.
    pub fn len(&self) -> u128 {
        self.0.iter().map(|&(low, high)| u128::from(high.abs_diff(low)) + 1).sum()
    }

    /// Whether `value` is a member.
    pub fn contains(&self, value: i64) -> bool {
        self.meets(value, value)
    }

    /// Whether any of `low..=high` is a member.
    pub fn meets(&self, low: i64, high: i64) -> bool {
        low <= high && self.0.get(self.0.partition_point(|range| range.1 < low)).is_some_and(|range| range.0 <= high)
    }

    /// The members, lowest first.
    pub fn iter(&self) -> impl Iterator<Item = i64> + '_ {
        self.0.iter().flat_map(|&(low, high)| low..=high)
    }

    /// The members of either set.
    pub fn union(&self, other: &Self) -> Self {
        Self::from_ranges(self.0.iter().chain(&other.0).copied())
    }

    /// The members of both sets.
    pub fn intersection(&self, other: &Self) -> Self {
        self.complement().union(&other.complement()).complement()
    }

    /// The members that are not in `other`.
    pub fn difference(&self, other: &Self) -> Self {
        self.complement().union(other).complement()
    }

    /// Every `i64` that is not a member.
    pub fn complement(&self) -> Self {
        let Some((low, high)) = self.bounds() else { return Self::range(i64::MIN, i64::MAX) };
        let below = low.checked_sub(1).map(|end| (i64::MIN, end));
        let above = high.checked_add(1).map(|start| (start, i64::MAX));
        Self(below.into_iter().chain(self.gaps()).chain(above).collect())
    }
}

impl FromIterator<i64> for IntSet {
    fn from_iter<I: IntoIterator<Item = i64>>(values: I) -> Self {
        Self::from_ranges(values.into_iter().map(|value| (value, value)))
    }
}

/// Writes the set as a formula.
impl fmt::Display for IntSet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parts: Vec<_> = match self.0[..] {
            [(low, high)] if low < high => return write!(f, "{low}..={high}"),
            _ if self.len() <= 64 => {
                let members: Vec<_> = self.iter().map(|value| value.to_string()).collect();
                return write!(f, "{{{}}}", members.join(", "));
            }
            _ => self.0.iter().map(|(low, high)| format!("({low}..={high})")).collect(),
        };
        f.write_str(&parts.join(" union "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn set_algebra_agrees_with_bit_masks() {
        let set = |mask: u32| (0..6).filter(|bit| mask >> bit & 1 == 1).map(|bit| bit - 2).collect::<IntSet>();
        for a in 0..64 {
            assert_eq!(set(a).len(), a.count_ones().into());
            for b in 0..64 {
                assert_eq!(set(a).union(&set(b)), set(a | b));
                assert_eq!(set(a).intersection(&set(b)), set(a & b));
                assert_eq!(set(a).difference(&set(b)), set(a & !b));
            }
        }
    }
}
