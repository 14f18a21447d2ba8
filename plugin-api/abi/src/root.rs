//! What a plugin library exports.

use abi_stable::library::RootModule;
use abi_stable::sabi_types::VersionStrings;
use abi_stable::std_types::{ROption, RResult, RSlice, RStr, RString, RVec};
use abi_stable::{StableAbi, declare_root_module_statics, package_version_strings};

use crate::{FindTable, GoalObject, Posting};

/// The version of the interface. Host and plugin must agree on its first number.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The root module of a plugin library.
#[repr(C)]
#[derive(StableAbi)]
#[sabi(kind(Prefix(prefix_ref = PluginRef)))]
pub struct Plugin {
    /// The version of `tenon-plugin` that it was built with, for messages.
    pub api_version: RStr<'static>,
    /// The names of the host's tables that it may ask for.
    pub needs: RSlice<'static, RStr<'static>>,
    /// Its constraints and goals.
    pub items: extern "C" fn() -> RVec<Item>,
    /// The tables of later capabilities.
    #[sabi(last_prefix_field)]
    pub table: FindTable,
}

impl RootModule for PluginRef {
    declare_root_module_statics! {PluginRef}
    const BASE_NAME: &'static str = "tenon_plugin";
    const NAME: &'static str = "tenon plugin";
    const VERSION_STRINGS: VersionStrings = package_version_strings!();
}

/// One exported constraint or goal.
#[repr(C)]
#[derive(StableAbi, Clone)]
pub struct Item {
    /// The name in models.
    pub name: RStr<'static>,
    /// The author's doc comment.
    pub help: RStr<'static>,
    /// The parameters.
    pub params: RVec<Param>,
    /// Makes instances.
    pub maker: Maker,
}

/// One parameter.
#[repr(C)]
#[derive(StableAbi, Clone)]
pub struct Param {
    /// Its name.
    pub name: RStr<'static>,
    /// Its type, such as `[var int]`.
    pub kind: RString,
}

/// Makes an instance from argument words. An error is the message of a panic.
#[repr(u8)]
#[derive(StableAbi, Clone, Copy)]
pub enum Maker {
    /// Makes one form of a constraint. Only [`Form::Opposite`] can be missing.
    Constraint(extern "C" fn(RSlice<'_, i64>, Form) -> RResult<ROption<Posting>, RString>),
    /// Makes a goal.
    Goal(extern "C" fn(RSlice<'_, i64>) -> RResult<GoalObject, RString>),
}

/// Which constraint to make from one set of arguments.
#[repr(u8)]
#[derive(StableAbi, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The constraint itself.
    Positive,
    /// Its negation, derived from its checker and its entailment test.
    Negated,
    /// The author's own opposite.
    Opposite,
}
