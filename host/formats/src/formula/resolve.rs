//! Replaces names with positions, once for each formula, so that evaluation never looks at text.

use rustc_hash::FxHashMap;

use super::{Ast, Generator, Kind, Pattern};
use crate::error::{Error, Result};
use crate::limits::{NESTING, too_deep};
use crate::source::Span;

/// The names that all formulas of a document share.
#[derive(Debug, Default)]
pub struct Scope {
    /// The position of each parameter, definition and variable.
    pub globals: FxHashMap<String, usize>,
    /// Each function that is called, with its first call. What it means depends on the plugins.
    pub functions: Vec<(String, Span)>,
    function_positions: FxHashMap<String, usize>,
}

/// Resolves the formulas of one declaration.
pub struct Resolver<'a> {
    scope: &'a mut Scope,
    locals: Vec<String>,
    /// How often each of `locals` has been referred to.
    references: Vec<usize>,
    depth: usize,
    /// The globals referred to, and where.
    pub uses: Vec<(usize, Span)>,
}

impl<'a> Resolver<'a> {
    pub fn new(scope: &'a mut Scope) -> Self {
        Self { scope, locals: Vec::new(), references: Vec::new(), depth: 0, uses: Vec::new() }
    }

    /// Resolves a formula, and tells whether it refers to any index name that is in scope.
    pub fn formula(&mut self, ast: &mut Ast) -> Result<bool> {
        self.refers_to_locals(0, ast)
    }

    fn refers_to_locals(&mut self, from: usize, ast: &mut Ast) -> Result<bool> {
        let before: usize = self.references[from..].iter().sum();
        self.visit(ast)?;
        Ok(self.references[from..].iter().sum::<usize>() > before)
    }

    /// Resolves generators, and leaves their names in scope.
    pub fn generators(&mut self, generators: &mut [Generator]) -> Result<()> {
        let outer = self.locals.len();
        for generator in generators {
            // Each generator is one more loop around what follows.
            self.descend(generator.pattern_span)?;
            generator.is_independent = !self.refers_to_locals(outer, &mut generator.collection)?;
            self.bind(&generator.pattern, outer)?;
            generator.filter.iter_mut().try_for_each(|filter| self.visit(filter))?;
        }
        Ok(())
    }

    fn bind(&mut self, pattern: &Pattern, outer: usize) -> Result<()> {
        match pattern {
            Pattern::Tuple(parts) => return parts.iter().try_for_each(|part| self.bind(part, outer)),
            Pattern::Name(_, span) if self.locals.len() == NESTING => return Err(too_deep().at(*span)),
            Pattern::Name(name, span) if name != "_" && self.locals[outer..].contains(name) => {
                return Err(Error::new(format!("the index `{name}` is introduced twice")).at(*span));
            }
            Pattern::Name(name, _) => self.locals.push(name.clone()),
        }
        self.references.push(0);
        Ok(())
    }

    fn descend(&mut self, span: Span) -> Result<()> {
        self.depth += 1;
        if self.depth > NESTING { Err(too_deep().at(span)) } else { Ok(()) }
    }

    fn visit(&mut self, ast: &mut Ast) -> Result<()> {
        let (depth, locals) = (self.depth, self.locals.len());
        self.descend(ast.span)?;
        match &mut ast.kind {
            Kind::Bool(_) | Kind::Number(_) | Kind::Text(_) | Kind::Local(_) | Kind::Global(_) => {}
            Kind::Name(name) => ast.kind = self.look_up(name, ast.span)?,
            Kind::List(items) => self.visit_all(items)?,
            Kind::Comprehension(body, generators) => {
                self.generators(generators)?;
                self.visit(body)?;
            }
            Kind::Set(inner) | Kind::Not(inner) | Kind::Negate(inner) => self.visit(inner)?,
            Kind::Subscript(base, indices) => self.visit_all([&mut **base].into_iter().chain(indices))?,
            Kind::Call(call) => {
                let Scope { functions, function_positions, .. } = &mut *self.scope;
                call.function = *function_positions.entry(call.name.clone()).or_insert_with(|| {
                    functions.push((call.name.clone(), call.name_span));
                    functions.len() - 1
                });
                self.visit_all(&mut call.args)?;
            }
            Kind::If(branches, otherwise) => {
                self.visit_all(branches.iter_mut().flat_map(|(condition, then)| [condition, then]))?;
                self.visit(otherwise)?;
            }
            Kind::Chain(first, rest) => {
                self.visit(first)?;
                self.visit_all(rest.iter_mut().map(|(_, operand)| operand))?;
            }
        }
        self.depth = depth;
        self.locals.truncate(locals);
        self.references.truncate(locals);
        Ok(())
    }

    fn visit_all<'b>(&mut self, asts: impl IntoIterator<Item = &'b mut Ast>) -> Result<()> {
        asts.into_iter().try_for_each(|ast| self.visit(ast))
    }

    fn look_up(&mut self, name: &str, span: Span) -> Result<Kind> {
        if let Some(slot) = self.locals.iter().rposition(|local| local == name && local != "_") {
            self.references[slot] += 1;
            return Ok(Kind::Local(slot));
        }
        if let Some(&global) = self.scope.globals.get(name) {
            self.uses.push((global, span));
            return Ok(Kind::Global(global));
        }
        let known = self.locals.iter().chain(self.scope.globals.keys()).map(String::as_str);
        let known = known.chain(["true", "false", "inf"]).filter(|&known| known != "_");
        Err(Error::new(format!("unknown name `{name}`")).at(span).suggest(name, known))
    }
}
