//! Long reasons that serve many deductions, such as a Hall set's. Each is written once and copied only
//! when a conflict asks for it.

use tenon_plugin::prelude::*;

use super::MAX_WIDTH;

/// A reason in a [`SharedReasons`], or else the domains of all the constraint's variables.
#[derive(Clone, Copy)]
pub struct Shared(Option<u32>);

impl Shared {
    /// Makes `atom` true for this reason.
    #[inline]
    pub fn infer(self, cx: &mut impl Domains, atom: Atom) -> Outcome {
        match self.0 {
            Some(token) => cx.infer_lazily(atom, token),
            None => cx.impose(atom),
        }
    }
}

/// The reasons that a constraint has given on the current branch.
#[derive(Default)]
pub struct SharedReasons {
    atoms: Reason,
    /// Where each reason starts, and where the last ends.
    starts: Vec<usize>,
    count: Rev<usize>,
}

impl SharedReasons {
    /// Call it from `post`.
    pub fn new(cx: &mut impl Post) -> Self {
        Self { atoms: Reason::default(), starts: vec![0], count: cx.new_rev(0) }
    }

    /// Stores what `write` gives, if reasons are wanted. It returns `false` to give up.
    pub fn add<D: Domains>(&mut self, cx: &mut D, write: impl FnOnce(&D, &mut Reason) -> bool) -> Shared {
        if !cx.explains() {
            return Shared(None);
        }
        let count = cx.get(self.count);
        self.starts.truncate(count + 1);
        self.atoms.0.truncate(self.starts[count]);
        if !write(cx, &mut self.atoms) {
            return Shared(None);
        }
        self.starts.push(self.atoms.0.len());
        cx.set(self.count, count + 1);
        Shared(Some(count as u32))
    }

    /// Call it from `explain`.
    pub fn explain(&self, token: u32, why: &mut Reason) {
        let token = token as usize;
        why.extend(self.atoms.0[self.starts[token]..self.starts[token + 1]].iter().copied());
    }
}

/// Says that `x` has only values of a sorted list. Gives up if that would take too many atoms.
pub fn push_within(cx: &impl Read, x: IntVar, values: &[i64], why: &mut Reason) -> bool {
    if let Some(value) = cx.fixed(x) {
        why.push(x.is(value));
        return true;
    }
    // The bounds widen to the ends of their runs of values, which costs no atom.
    let mut first = values.partition_point(|&value| value < cx.min(x));
    let mut last = values.partition_point(|&value| value < cx.max(x));
    while first > 0 && values[first - 1] + 1 == values[first] {
        first -= 1;
    }
    while values.get(last + 1) == Some(&(values[last] + 1)) {
        last += 1;
    }
    if values[last].abs_diff(values[first]) - (last - first) as u64 > MAX_WIDTH {
        return false;
    }
    why.extend([x.at_least(values[first]), x.at_most(values[last])]);
    why.extend(values[first..=last].windows(2).flat_map(|pair| pair[0] + 1..pair[1]).map(|value| x.is_not(value)));
    true
}
