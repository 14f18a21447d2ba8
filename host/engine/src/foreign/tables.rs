//! Finding a plugin's capabilities by name.

use tenon_plugin::abi::{self, DefinitionTable, FragmentTable, FunctionTable, SearchTable};

/// A table that a plugin may have.
///
/// # Safety
/// Every plugin that knows the name gives a table of this type for it.
pub(super) unsafe trait Capability: 'static {
    const NAME: &str;
}

macro_rules! capabilities {
    ($($table:ident),*) => {$(
        // SAFETY: the interface defines the name together with the table, and both are frozen.
        unsafe impl Capability for $table {
            const NAME: &str = $table::NAME;
        }
    )*};
}

capabilities!(DefinitionTable, FragmentTable, FunctionTable, SearchTable);

pub(super) fn find<T: Capability>(tables: abi::FindTable) -> Option<&'static T> {
    // SAFETY: the name stands for this layout, and libraries are never unloaded.
    unsafe { (tables.0)(T::NAME.into()).cast::<T>().as_ref() }
}

/// The parts of strategies and the functions that a library has beside its items.
pub fn further_exports(tables: abi::FindTable) -> (Vec<abi::Part>, Vec<abi::Function>) {
    let parts = find::<SearchTable>(tables).map_or(Vec::new(), |table| (table.parts)().into_vec());
    (parts, find::<FunctionTable>(tables).map_or(Vec::new(), |table| (table.functions)().into_vec()))
}
