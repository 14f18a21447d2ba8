//! Precedences and presence relations, for [`Domains::add`](crate::Domains::add) and
//! [`Step::post`](crate::Step::post).

pub use crate::builtin::end_before_start;
use crate::builtin::{any, coincidence, equal, precedence};
use crate::{Interval, Posting};

macro_rules! precedences {
    ($($name:ident: $from:ident $relation:ident $to:ident, $sign:literal;)*) => {$(
        #[doc = concat!("`a.", stringify!($from), " + delay ", $sign, " b.", stringify!($to), "`, if both are present.")]
        pub fn $name(a: Interval, b: Interval, delay: i64) -> Posting {
            $relation(a, a.$from + delay, b, b.$to)
        }
    )*};
}

precedences! {
    start_before_start: start precedence start, "<=";
    start_before_end: start precedence end, "<=";
    end_before_end: end precedence end, "<=";
    start_at_start: start coincidence start, "==";
    start_at_end: start coincidence end, "==";
    end_at_start: end coincidence start, "==";
    end_at_end: end coincidence end, "==";
}

/// If `a` is present, so is `b`.
pub fn presence_imply(a: Interval, b: Interval) -> Posting {
    any([!a.present, b.present])
}

/// At most one of the two is present.
pub fn presence_imply_not(a: Interval, b: Interval) -> Posting {
    any([!a.present, !b.present])
}

/// At least one of the two is present.
pub fn presence_or(a: Interval, b: Interval) -> Posting {
    any([a.present, b.present])
}

/// Both are present, or neither is.
pub fn presence_equal(a: Interval, b: Interval) -> Posting {
    equal(a.present.as_int(), b.present.as_int())
}

/// Exactly one of the two is present.
pub fn presence_different(a: Interval, b: Interval) -> Posting {
    equal(a.present.as_int(), (!b.present).as_int())
}
