//! Clauses, and Boolean variables that stand for other conditions.

use tenon_engine::Engine;
use tenon_plugin::prelude::*;

/// At least one of `atoms` is true.
pub fn post_clause<const LEARN: bool>(engine: &mut Engine<LEARN>, atoms: impl IntoIterator<Item = Atom>) -> Outcome {
    if engine.takes_clauses() {
        return engine.add_clause(atoms);
    }
    let atoms: Vec<_> = atoms.into_iter().collect();
    let vars = atoms.iter().map(|atom| IntVar::from_parts(atom.side(), 0)).collect();
    engine.post(Clause { vars, atoms });
    Ok(())
}

/// A variable that is true exactly when all of `atoms` are. Only at the root.
pub fn all<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    atoms: impl IntoIterator<Item = Atom>,
) -> Result<BoolVar, Fail> {
    let open: Vec<_> = atoms.into_iter().filter(|&atom| !engine.is_true(atom)).collect();
    if open.iter().any(|&atom| engine.is_false(atom)) {
        return Ok(BoolVar::FALSE);
    }
    let itself = |atom: Atom| engine.as_bool(BoolVar::from_side(atom.side()).as_int()).filter(|b| b.atom() == atom);
    match open[..] {
        [] => return Ok(BoolVar::TRUE),
        [atom] if let Some(condition) = itself(atom) => return Ok(condition),
        _ => {}
    }
    let result = engine.new_bool();
    if let [atom] = open[..] {
        return engine.equate(result, atom).map(|()| result);
    }
    open.iter().try_for_each(|&atom| engine.add_clause([(!result).atom(), atom]))?;
    engine.add_clause(open.iter().map(|&atom| !atom).chain([result.atom()]))?;
    Ok(result)
}

/// A variable that is true exactly when one of `atoms` is. Only at the root.
pub fn any<const LEARN: bool>(
    engine: &mut Engine<LEARN>,
    atoms: impl IntoIterator<Item = Atom>,
) -> Result<BoolVar, Fail> {
    Ok(!all(engine, atoms.into_iter().map(|atom| !atom))?)
}

/// A clause added during search, which the engine's permanent clauses cannot hold.
#[derive(Scope)]
struct Clause {
    vars: Vec<IntVar>,
    #[state]
    atoms: Vec<Atom>,
}

impl Constraint for Clause {
    fn holds(&self, s: &impl Values) -> bool {
        self.atoms.iter().any(|&atom| s.satisfies(atom))
    }

    fn propagate(&mut self, cx: &mut impl Domains) -> Outcome {
        let mut open = self.atoms.iter().filter(|&&atom| !cx.is_false(atom));
        let (first, second) = (open.next().copied().unwrap_or(Atom::FALSE), open.next());
        if second.is_some() { Ok(()) } else { cx.impose(first) }
    }
}
