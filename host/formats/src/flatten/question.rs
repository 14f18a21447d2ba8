//! A condition from the command line, read with the names of a model.

use tenon_model::{Origin, Rule};

use super::{Flattener, functions};
use crate::document::Document;
use crate::error::Result;
use crate::formula::{self, Resolver, Scope, Text};
use crate::source::Source;
use crate::text::normalize;

const FLAG: &str = "--why";

impl Flattener {
    /// Adds the condition as a rule. None of the document's formulas can be evaluated afterwards.
    pub(super) fn add_question(&mut self, document: &Document, text: &str) -> Result<()> {
        self.source = Source::new(FLAG, normalize(text));
        let mut add = || {
            let mut scope = Scope::default();
            scope.globals.extend(document.globals.iter().map(|global| global.label.name.clone()).zip(0..));
            let mut ast = formula::parse(&Text { content: self.source.text.clone(), anchors: vec![(0, 0)] })?;
            Resolver::new(&mut scope).formula(&mut ast)?;
            self.callees = functions::resolve(document, &scope.functions, &self.model.callees)?;
            self.eval_as(&ast, Self::condition)
        };
        let condition = add().map_err(|error| error.within(&self.source))?;
        self.model.rules.push(Rule { origin: Origin::named(FLAG), condition });
        Ok(())
    }
}
