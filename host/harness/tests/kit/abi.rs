//! The binary interface is frozen: a library built against it must load for good. If this fails, put the change
//! into a new table that is found by name.

use tenon_plugin::abi::abi_stable::StableAbi;
use tenon_plugin::abi::abi_stable::type_layout::{TLData, TypeLayout};
use tenon_plugin::abi::{self, event};

/// Every type that can be reached from the interface, in the order of first meeting.
#[derive(Default)]
struct Census {
    types: Vec<&'static TypeLayout>,
    texts: Vec<String>,
}

impl Census {
    /// The number of a type, which is described when it is first met.
    fn number(&mut self, layout: &'static TypeLayout) -> usize {
        if let Some(number) = self.types.iter().position(|known| known.get_utypeid() == layout.get_utypeid()) {
            return number;
        }
        let number = self.types.len();
        self.types.push(layout);
        self.texts.push(String::new());
        let mut parts = vec![format!("{} {}", layout.name(), layout.size())];
        if let TLData::Enum(variants) = layout.data() {
            parts.extend(variants.variant_names_iter().map(String::from));
        }
        for field in layout.get_fields().into_iter().flatten().chain(layout.phantom_fields()) {
            let mut types = vec![self.number(field.layout())];
            for function in field.function_range() {
                let signature = function.param_type_layouts.iter().chain(function.return_type_layout());
                types.extend(signature.map(|layout| self.number(layout())));
            }
            parts.push(format!("{}{types:?}", field.name()));
        }
        self.texts[number] = format!("{number} {}\n", parts.join(" "));
        number
    }
}

/// A line of `abi.txt` has a type's number, name, size and variants, and each field with the types in it.
#[test]
#[cfg(target_pointer_width = "64")]
fn the_layouts_are_as_released() {
    let mut census = Census::default();
    census.number(abi::PluginRef::LAYOUT);
    census.number(abi::NestedTable::LAYOUT);
    census.number(abi::ImplicationTable::LAYOUT);
    census.number(abi::SearchTable::LAYOUT);
    census.number(abi::FragmentTable::LAYOUT);
    census.number(abi::DefinitionTable::LAYOUT);
    census.number(abi::FunctionTable::LAYOUT);
    let (layouts, released) = (census.texts.concat(), include_str!("abi.txt"));
    assert!(layouts.lines().eq(released.lines()), "the layouts differ from abi.txt; they are now:\n{layouts}");
}

#[test]
fn the_numbers_and_names_are_as_released() {
    assert_eq!([abi::Atom::AT_LEAST, abi::Atom::EQUAL, abi::Atom::NOT_EQUAL], [0, 1, 2]);
    assert_eq!([event::MIN, event::MAX, event::VALUE, event::HOLE], [1, 2, 4, 8]);
    assert_eq!((event::NO_DEMON, abi::Holes::NONE, abi::Holes::SPARSE), (usize::MAX, u32::MAX, u32::MAX - 1));
    assert!(abi::VERSION.starts_with("1."));
    let names =
        [abi::SearchTable::NAME, abi::FragmentTable::NAME, abi::DefinitionTable::NAME, abi::FunctionTable::NAME];
    assert_eq!(names, ["search-parts/1", "fragment/1", "definition/1", "functions/1"]);
    assert!(["nested-solve/1", "implication/1"].into_iter().all(tenon_engine::has_capability));
}
