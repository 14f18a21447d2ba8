//! The arguments of constraints and goals.

use std::rc::Rc;
use std::sync::Arc;

use crate::{BoolVar, IntVar, Interval};

/// Lists the variables that a constraint depends on. `#[derive(Args)]` and `#[derive(Scope)]` write it.
pub trait Scope {
    /// Whether `test` accepts every variable, given with the presence of the interval that it is part of.
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool;

    /// The variables.
    fn vars(&self) -> Vec<IntVar> {
        let mut vars = Vec::new();
        self.all_vars(&mut |x, _| {
            vars.push(x);
            true
        });
        vars
    }
}

/// A struct that a model can call. Derive it: the struct's name in snake case is the name in models,
/// its doc comment is the help, and its fields are the parameters, in order. A field marked `#[state]`
/// is no parameter and starts as its `Default`.
pub trait Args: Scope + Sized {
    /// The name in models.
    const NAME: &'static str;
    /// The text that `tenon plugins` shows.
    const HELP: &'static str;

    #[doc(hidden)]
    fn params() -> Vec<(&'static str, String)>;
    #[doc(hidden)]
    fn read(words: &mut &[i64]) -> Self;
}

/// A type that a parameter can have: `i64`, `f64`, `bool`, `String`, [`IntVar`], [`BoolVar`],
/// [`SetVar`](crate::SetVar), [`RealVar`](crate::RealVar),
/// [`Interval`], [`Sequence`](crate::scheduling::Sequence), [`CumulElement`](crate::scheduling::CumulElement),
/// or a `Vec` or `Rc<[_]>` of one of these.
pub trait Arg: Scope + Sized {
    #[doc(hidden)]
    fn kind() -> String;
    #[doc(hidden)]
    fn read(words: &mut &[i64]) -> Self;
    #[doc(hidden)]
    fn write(&self, words: &mut Vec<i64>);
}

fn word(words: &mut &[i64]) -> i64 {
    *words.split_off_first().expect("the arguments match the parameters")
}

macro_rules! without_variables {
    ($($kind:ty),*) => {$(
        impl Scope for $kind {
            #[inline]
            fn all_vars(&self, _: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
                true
            }
        }
    )*};
}

without_variables!(i64, i128, u32, u64, usize, f64, bool, String);

impl Scope for IntVar {
    #[inline]
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        test(*self, BoolVar::TRUE)
    }
}

impl Scope for BoolVar {
    #[inline]
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.as_int().all_vars(test)
    }
}

impl Scope for Interval {
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.present.all_vars(test)
            && [self.start, self.end, self.length, self.size].iter().all(|&x| test(x, self.present))
    }
}

impl<A: Scope, B: Scope> Scope for (A, B) {
    #[inline]
    fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
        self.0.all_vars(test) && self.1.all_vars(test)
    }
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty),*) => {$(
        impl<T: Scope, $($generics)*> Scope for $list {
            #[inline]
            fn all_vars(&self, test: &mut impl FnMut(IntVar, BoolVar) -> bool) -> bool {
                self.iter().all(|item| item.all_vars(test))
            }
        }
    )*};
}

lists!([] Vec<T>, [] Box<[T]>, [] Rc<[T]>, [] Arc<[T]>, [] Option<T>, [const N: usize] [T; N]);

macro_rules! arguments {
    ($([$($generics:tt)*] $type:ty, $kind:expr, |$input:ident| $read:expr, |$this:ident, $output:ident| $write:expr;)*) => {$(
        impl<$($generics)*> Arg for $type {
            fn kind() -> String {
                $kind.into()
            }

            fn read($input: &mut &[i64]) -> Self {
                $read
            }

            fn write(&self, $output: &mut Vec<i64>) {
                let $this = self;
                $write
            }
        }
    )*};
}

arguments! {
    [] i64, "int", |words| word(words), |value, words| words.push(*value);
    [] bool, "bool", |words| word(words) != 0, |value, words| words.push((*value).into());
    [] f64, "real", |words| Self::from_bits(word(words) as u64), |value, words| words.push(value.to_bits() as i64);
    [] String, "string",
        |words| Self::from_utf8_lossy(&(0..word(words)).map(|_| word(words) as u8).collect::<Vec<_>>()).into(),
        |text, words| text.bytes().map(i64::from).collect::<Vec<_>>().write(words);
    [] IntVar, "var int",
        |words| Self::from_parts(word(words) as u32, word(words)),
        |x, words| words.extend([x.side().into(), x.offset()]);
    [] BoolVar, "var bool", |words| Self::from_side(word(words) as u32), |b, words| words.push(b.side().into());
    [] Interval, "interval",
        |words| {
            let present = BoolVar::read(words);
            let [start, end, length, size] = std::array::from_fn(|_| IntVar::read(words));
            Self { present, start, end, length, size }
        },
        |a, words| {
            a.present.write(words);
            [a.start, a.end, a.length, a.size].iter().for_each(|x| x.write(words));
        };
    [T: Arg] Vec<T>, format!("[{}]", T::kind()), |words| read_list(words), |items, words| write_list(items, words);
    [T: Arg] Rc<[T]>, Vec::<T>::kind(), |words| read_list(words), |items, words| write_list(items, words);
}

fn read_list<T: Arg, List: FromIterator<T>>(words: &mut &[i64]) -> List {
    (0..word(words)).map(|_| T::read(words)).collect()
}

fn write_list<T: Arg>(items: &[T], words: &mut Vec<i64>) {
    words.push(items.len() as i64);
    items.iter().for_each(|item| item.write(words));
}
