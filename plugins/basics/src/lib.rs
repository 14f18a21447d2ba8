//! A sample plugin. Each file shows one way to write a constraint, a function or a goal; start with `less_equal.rs`.

#![allow(missing_docs, reason = "a struct's comment explains its fields, and is the help that users see")]

mod arg_min;
mod demons;
mod differ;
mod either_equal;
mod fits;
mod in_disc;
mod lazy_sum;
mod less_equal;
mod smallest_first;
mod tariff;

pub use arg_min::ArgMin;
pub use demons::{DemonDiffer, DemonLessEqual};
pub use differ::Differ;
pub use either_equal::EitherEqual;
pub use fits::Fits;
pub use in_disc::InDisc;
pub use lazy_sum::LazySum;
pub use less_equal::LessEqual;
pub use smallest_first::SmallestFirst;
pub use tariff::{PeriodTariff, QueueWait};

tenon_plugin::export! {
    constraints: [Differ, LessEqual, ArgMin, EitherEqual, LazySum, DemonDiffer, DemonLessEqual, Fits, InDisc],
    functions: [PeriodTariff, QueueWait],
    goals: [SmallestFirst],
}
