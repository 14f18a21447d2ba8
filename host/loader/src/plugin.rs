//! A loaded plugin, in the terms of the flat model.

use std::collections::HashSet;
use std::path::Path;

use tenon_model::{ArgType, Signature};
use tenon_plugin::abi::{self, Maker};
use tenon_plugin::bridge::lists::Exports;

use crate::error::{Error, Result};
use crate::{Image, open};

/// The constraints, functions, goals and strategy parts of a library. Its code stays in the process for good.
#[derive(Clone)]
pub struct Plugin {
    /// What each item is called and takes.
    pub signatures: Vec<Signature>,
    /// The maker of each item, in the same order.
    pub makers: Vec<Maker>,
}

impl Plugin {
    /// Loads `image` as the plugin `name`. Each call maps a new copy.
    pub fn load(name: &str, image: &Image) -> Result<Self> {
        let root = open::open(image)?;
        let needs: Vec<_> = root.needs().iter().map(|need| need.as_str()).collect();
        Self::describe(name, image.path(), root.api_version().as_str(), &needs, || {
            let (parts, functions) = tenon_engine::further_exports(root.table());
            Exports { items: root.items()().into_vec(), parts, functions }
        })
    }

    /// A plugin without functions that is compiled into this program.
    pub fn linked(name: &str, items: Vec<abi::Item>, parts: Vec<abi::Part>) -> Result<Self> {
        Self::from_exports(name, Exports { items, parts, functions: Vec::new() })
    }

    /// A plugin that is compiled into this program, from what its `export!` makes.
    pub fn from_exports(name: &str, exports: Exports) -> Result<Self> {
        Self::describe(name, Path::new(name), env!("CARGO_PKG_VERSION"), &[], || exports)
    }

    fn describe(
        plugin: &str,
        path: &Path,
        api_version: &str,
        needs: &[&str],
        contents: impl FnOnce() -> Exports,
    ) -> Result<Self> {
        let too_new = |lack: String| Error::Incompatible {
            path: path.into(),
            difference: format!(
                "it was built with tenon-plugin {api_version} and needs {lack}, which Tenon {} lacks",
                env!("CARGO_PKG_VERSION")
            ),
            remedy: "update Tenon, or build the plugin again with the `tenon-plugin` that `tenon new` writes",
        };
        if let Some(need) = needs.iter().find(|need| !tenon_engine::has_capability(need)) {
            return Err(too_new(format!("the capability `{need}`")));
        }
        let (mut this, mut names) = (Self { signatures: Vec::new(), makers: Vec::new() }, HashSet::new());
        let Exports { items, parts, functions } = contents();
        let result = |is_real| Some(if is_real { ArgType::RealVar } else { ArgType::IntVar });
        let all = (items.into_iter().map(|item| (None, None, item)))
            .chain(functions.into_iter().map(|function| (None, result(function.is_real), function.item)))
            .chain(parts.into_iter().map(|part| (Some(part.kind), None, part.item)));
        for (part, returns, abi::Item { name, help, params, maker }) in all {
            if !names.insert(name) {
                return Err(Error::Duplicate { path: path.into(), name: name.into() });
            }
            let param = |abi::Param { name: param, kind }| match ArgType::parse(&kind) {
                Some(kind) => Ok((param.into(), kind)),
                None => Err(too_new(format!("the type `{kind}` for `{param}` of `{name}`"))),
            };
            this.signatures.push(Signature {
                plugin: plugin.into(),
                name: name.into(),
                is_goal: matches!(maker, Maker::Goal(_)) && returns.is_none(),
                part,
                returns,
                params: params.into_iter().map(param).collect::<Result<_>>()?,
                help: help.into(),
            });
            this.makers.push(maker);
        }
        Ok(this)
    }
}

#[cfg(test)]
mod tests {
    use tenon_plugin::prelude::*;

    use super::*;

    /// x is even.
    #[derive(Args)]
    struct Even {
        x: IntVar,
    }

    impl Constraint for Even {
        fn holds(&self, s: &impl Values) -> bool {
            s.value(self.x) % 2 == 0
        }
    }

    fn describe(needs: &[&str], items: Vec<abi::Item>) -> String {
        match Plugin::describe("p", Path::new("libp.so"), "0.9.0", needs, || Exports { items, ..Exports::default() }) {
            Ok(plugin) => plugin.signatures[0].to_string(),
            Err(error) => error.to_string(),
        }
    }

    fn even() -> abi::Item {
        tenon_plugin::bridge::constraint_item::<Even>()
    }

    #[test]
    fn a_plugin_may_need_fewer_capabilities_than_the_host_has_but_not_more() {
        assert_eq!(describe(&[], vec![even()]), "even(x: var int)");
        assert_eq!(describe(&[abi::NestedTable::NAME], vec![even()]), "even(x: var int)");
        let message = describe(&["telepathy"], vec![even()]);
        assert!(["`telepathy`", "0.9.0", "update Tenon"].iter().all(|part| message.contains(part)), "{message}");
    }

    #[test]
    fn an_unknown_type_and_a_repeated_name_are_refused() {
        let mut item = even();
        item.params[0].kind = "var graph".into();
        assert!(describe(&[], vec![item]).contains("the type `var graph` for `x` of `even`"));
        assert!(describe(&[], vec![even(), even()]).contains("two items called `even`"));
    }
}
