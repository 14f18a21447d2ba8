//! What [`export!`](crate::export) expands to.

use abi_stable::prefix_type::PrefixTypeTrait;
use abi_stable::std_types::{ROption, RResult, RSlice, RStr, RString, RVec};

use super::{goal_object, panic};
use crate::abi::{self, Form};
use crate::{Args, Constraint, Goal, Negated, Posting};

/// Makes the crate a plugin with the listed types, each of which derives [`Args`](trait@crate::Args). The lists
/// are `constraints`, `functions` and `goals`, and for the parts of a [strategy](crate::search) `evaluators`,
/// `value_selectors`, `operators`, `moves`, `learners`, `neighbourhoods`, `fragments` and `monitors`. Any may be
/// left out.
#[macro_export]
macro_rules! export {
    ($($list:ident: [$($member:ty),* $(,)?] $(,)?)*) => {
        /// All that the plugin exports.
        #[doc(hidden)]
        pub fn tenon_exports() -> $crate::bridge::lists::Exports {
            $crate::bridge::lists::Exports::new(::std::vec![$($($crate::bridge::lists::$list::<$member>().into(),)*)*])
        }

        /// The plugin's constraints and goals, as the host sees them.
        #[doc(hidden)]
        pub extern "C" fn tenon_items() -> $crate::abi::abi_stable::std_types::RVec<$crate::abi::Item> {
            tenon_exports().items.into()
        }

        /// The plugin's parts of strategies, as the host sees them.
        #[doc(hidden)]
        pub extern "C" fn tenon_parts() -> $crate::abi::abi_stable::std_types::RVec<$crate::abi::Part> {
            tenon_exports().parts.into()
        }

        #[doc(hidden)]
        mod tenon_root {
            use $crate::abi::abi_stable::library::{CheckTypeLayout, LibHeader, RootModuleResult};
            use $crate::abi::abi_stable::prefix_type::PrefixRefTrait;

            extern "C" fn functions() -> $crate::abi::abi_stable::std_types::RVec<$crate::abi::Function> {
                super::tenon_exports().functions.into()
            }

            extern "C" fn table(name: $crate::abi::abi_stable::std_types::RStr<'_>) -> *const () {
                use $crate::abi::{FunctionTable, SearchTable};
                use $crate::bridge::{offer, search_table};
                match name.as_str() {
                    FunctionTable::NAME => offer(name, FunctionTable::NAME, &FunctionTable { functions }),
                    _ => offer(name, SearchTable::NAME, const { &search_table(super::tenon_parts) }),
                }
            }

            extern "C" fn construct() -> RootModuleResult {
                let root = $crate::bridge::root(super::tenon_items, $crate::abi::FindTable(table));
                // SAFETY: the loader casts it back to the type that the header below names.
                RootModuleResult::ROk(unsafe { root.to_prefix_ref().cast() })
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

/// The root module of a library with the given items and capabilities.
pub fn root(items: extern "C" fn() -> RVec<abi::Item>, table: abi::FindTable) -> abi::PluginRef {
    const NEEDS: &[RStr] = &[RStr::from_str(abi::NestedTable::NAME)];
    panic::install_hook();
    let api_version = env!("CARGO_PKG_VERSION").into();
    abi::Plugin { api_version, needs: NEEDS.into(), items, table }.leak_into_prefix()
}

pub(super) fn item<T: Args>(maker: abi::Maker) -> abi::Item {
    let params = T::params().into_iter().map(|(name, kind)| abi::Param { name: name.into(), kind: kind.into() });
    abi::Item { name: T::NAME.into(), help: T::HELP.into(), params: params.collect(), maker }
}

pub(super) fn make<T: Args, R>(words: RSlice<'_, i64>, wrap: impl FnOnce(T) -> R) -> RResult<R, RString> {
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
