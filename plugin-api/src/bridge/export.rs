//! What [`export!`](crate::export) expands to.

use abi_stable::prefix_type::PrefixTypeTrait;
use abi_stable::std_types::{ROption, RResult, RSlice, RStr, RString, RVec};

use super::{NO_TABLES, goal_object, panic};
use crate::abi::{self, Form};
use crate::{Args, Constraint, Goal, Negated, Posting};

/// Makes the crate a plugin, with the listed types as its constraints and goals. Each derives
/// [`Args`](trait@crate::Args). Either list may be left out.
#[macro_export]
macro_rules! export {
    ($(constraints: [$($constraint:ty),* $(,)?] $(,)?)? $(goals: [$($goal:ty),* $(,)?] $(,)?)?) => {
        /// The plugin's constraints and goals, as the host sees them.
        #[doc(hidden)]
        pub extern "C" fn tenon_items() -> $crate::abi::abi_stable::std_types::RVec<$crate::abi::Item> {
            ::std::vec![
                $($($crate::bridge::constraint_item::<$constraint>(),)*)?
                $($($crate::bridge::goal_item::<$goal>(),)*)?
            ]
            .into()
        }

        #[doc(hidden)]
        mod tenon_root {
            use $crate::abi::abi_stable::library::{CheckTypeLayout, LibHeader, RootModuleResult};
            use $crate::abi::abi_stable::prefix_type::PrefixRefTrait;

            extern "C" fn construct() -> RootModuleResult {
                // SAFETY: the loader casts it back to the type that the header below names.
                RootModuleResult::ROk(unsafe { $crate::bridge::root(super::tenon_items).to_prefix_ref().cast() })
            }

            // This is abi_stable's `export_root_module` written out, because that attribute only works in
            // a crate that depends on abi_stable itself.
            #[unsafe(export_name = "_1as_0lib_1header_0root_bmodule_bloader")]
            // SAFETY: `construct` returns this root module.
            static HEADER: LibHeader =
                unsafe { LibHeader::from_constructor::<$crate::abi::PluginRef>(construct, CheckTypeLayout::Yes) };
        }
    };
}

/// The root module of a library with the given items.
pub fn root(items: extern "C" fn() -> RVec<abi::Item>) -> abi::PluginRef {
    const NEEDS: &[RStr] = &[RStr::from_str(abi::NestedTable::NAME)];
    panic::install_hook();
    let api_version = env!("CARGO_PKG_VERSION").into();
    abi::Plugin { api_version, needs: NEEDS.into(), items, table: NO_TABLES }.leak_into_prefix()
}

fn item<T: Args>(maker: abi::Maker) -> abi::Item {
    let params = T::params().into_iter().map(|(name, kind)| abi::Param { name: name.into(), kind: kind.into() });
    abi::Item { name: T::NAME.into(), help: T::HELP.into(), params: params.collect(), maker }
}

fn make<T: Args, R>(words: RSlice<'_, i64>, wrap: impl FnOnce(T) -> R) -> RResult<R, RString> {
    panic::contain(|| wrap(T::read(&mut words.as_slice()))).ok_or_else(|| panic::message()).into()
}

/// Describes a constraint.
pub fn constraint_item<C: Args + Constraint>() -> abi::Item {
    extern "C" fn maker<C: Args + Constraint>(
        words: RSlice<'_, i64>,
        form: Form,
    ) -> RResult<ROption<abi::Posting>, RString> {
        make(words, |constraint: C| {
            let posting = match form {
                Form::Positive => Some(Posting::from(constraint)),
                Form::Negated => Some(Negated(constraint).into()),
                Form::Opposite => constraint.opposite(),
            };
            posting.map(|posting| posting.0).into()
        })
    }
    item::<C>(abi::Maker::Constraint(maker::<C>))
}

/// Describes a goal.
pub fn goal_item<G: Args + Goal>() -> abi::Item {
    extern "C" fn maker<G: Args + Goal>(words: RSlice<'_, i64>) -> RResult<abi::GoalObject, RString> {
        make(words, goal_object::<G>)
    }
    item::<G>(abi::Maker::Goal(maker::<G>))
}

#[test]
fn the_header_has_the_name_that_abi_stable_looks_for() {
    assert_eq!(abi_stable::library::ROOT_MODULE_LOADER_NAME, "_1as_0lib_1header_0root_bmodule_bloader");
}
