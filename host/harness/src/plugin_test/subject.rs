//! A small model with its solutions, and the words in which its author is told about it.

use tenon_engine::{Engine, Halt, Probe};
use tenon_extract::PluginJudge;
use tenon_extract::{Mapping, Stop, extract};
use tenon_formats::{Data, Document};
use tenon_model::check::{Evaluation, check};
use tenon_model::{Call, Model, Shape, Signature, Solution};
use tenon_plugin::abi::Maker;
use tenon_plugin::prelude::*;

pub struct Subject {
    pub model: Model,
    pub maker: Maker,
    /// The assignments that satisfy the model, by `holds`.
    pub solutions: Vec<Solution>,
}

/// Why a model has no list of solutions.
pub enum Undefined {
    /// The arguments are not for this constraint: `holds` panics whatever the values are.
    Refused(String),
    /// `holds` panics for some values only.
    Panicked(String),
}

impl Subject {
    pub fn read(text: &str, signature: &Signature, maker: Maker) -> Result<Self, Undefined> {
        let flatten = |document: Document| document.flatten(&Data::default(), std::slice::from_ref(signature));
        let flattened = Document::parse("case.ron", text).and_then(flatten);
        let model = flattened.map_err(|error| Undefined::Refused(error.to_string()))?.model;

        let (mut solutions, mut first_panic, mut answered) = (Vec::new(), None, false);
        let probe = Probe::default();
        crate::assignments(&model, &mut |values| {
            let mut judge = PluginJudge { makers: &[maker], probe: &probe, fault: None };
            let holds = check(&model, values, &mut judge).is_ok();
            answered |= judge.fault.is_none();
            match judge.fault {
                Some(fault) => drop(first_panic.get_or_insert_with(|| (fault.message, values.clone()))),
                None => solutions.extend(holds.then(|| values.clone())),
            }
        });
        let subject = Self { model, maker, solutions };
        let method = if signature.returns.is_some() { "value" } else { "holds" };
        match first_panic {
            None => Ok(subject),
            Some((message, values)) if answered => {
                Err(Undefined::Panicked(format!("for {}, `{method}` {message}", subject.show(&values))))
            }
            Some((message, _)) => Err(Undefined::Refused(format!("`{method}` {message}"))),
        }
    }

    /// Compares the author's `violation` with `holds` on every assignment. Returns whether there is one.
    pub fn check_violation(&self) -> Result<bool, String> {
        let probe = Probe::default();
        let judge = PluginJudge { makers: &[self.maker], probe: &probe, fault: None };
        let (mut call, mut wrong, mut silent, mut is_given) = (None, None, None, false);
        crate::assignments(&self.model, &mut |solution| {
            let mut ask = |_: &Call, values: &Evaluation| {
                let call = call.get_or_insert_with(|| judge.prepare(&self.model, values.current()));
                let answers = call.as_mut().map_err(|fault| fault.clone()).and_then(|call| {
                    call.load(values);
                    Ok((call.holds()?, call.authors_violation()?))
                });
                let say = |what: String| format!("for {}, `violation` {what}", self.show(solution));
                match answers {
                    Ok((true, 0)) => {}
                    Ok((false, 1..)) => is_given = true,
                    Ok((false, 0)) => _ = silent.get_or_insert_with(|| say("is 0, but `holds` is false".into())),
                    Ok((holds, size)) => {
                        _ = wrong.get_or_insert_with(|| say(format!("is {size}, and `holds` is {holds}")))
                    }
                    Err(fault) => _ = wrong.get_or_insert_with(|| say(fault.message)),
                }
                true
            };
            Evaluation::new(&self.model, solution, &mut ask);
        });
        wrong.or(silent.filter(|_| is_given)).map_or(Ok(is_given), Err)
    }

    /// A new engine with the model in it, and where its variables are unless the root fails. An error is a fault.
    pub fn engine(&self) -> Result<(Engine<false>, Option<Mapping>), String> {
        let mut engine = tenon_constraints::new_engine();
        engine.trusts_propagators = true;
        let mapping = match extract(&self.model, &[self.maker], |_| {}, &mut engine) {
            Ok(extracted) => Some(extracted.mapping),
            Err(Stop::Failed) => None,
            Err(Stop::Refused(_, message)) => return Err(message),
        };
        fault(&engine).map_or(Ok((engine, mapping)), Err)
    }

    /// Writes an assignment as `x0 = 1, a1 = 2..<4`.
    pub fn show(&self, values: &Solution) -> String {
        let parts = self.model.declared.iter().map(|declared| {
            let value = match declared.shape {
                Shape::Int(var) | Shape::Symbol(var) => values.values[var.index()].to_string(),
                Shape::Bool(var) => (values.values[var.index()] == 1).to_string(),
                Shape::Interval(a) => {
                    values.intervals[a.index()].map_or("absent".into(), |p| format!("{}..<{}", p.start, p.end))
                }
                Shape::Set(set) => {
                    self.model.sets[set.index()].value(values).collect::<tenon_model::IntSet>().to_string()
                }
                Shape::Real(var) => tenon_model::cell::value(values.values[var.index()]).to_string(),
                Shape::Sequence(s) => format!("{:?}", Vec::from_iter(values.sequences[s.index()].iter().map(|a| a.0))),
            };
            format!("{} = {value}", declared.origin)
        });
        Some(parts.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty()).unwrap_or("the call".into())
    }

    /// Writes atoms as `x0 >= 1 && x1 != 2`, without those that hold at the root.
    pub fn show_atoms(&self, atoms: &[Atom]) -> String {
        let Ok((engine, Some(mapping))) = self.engine() else { return format!("{atoms:?}") };
        let names = mapping.names(&self.model, &engine);
        let in_terms_of = |atom: Atom, (x, name): &(IntVar, String)| {
            let forms = [
                (">=", atom.as_min_of(*x)),
                ("<=", atom.as_max_of(*x)),
                ("!=", atom.as_removal_from(*x)),
                ("==", (!atom).as_removal_from(*x)),
            ];
            forms.into_iter().find_map(|(relation, value)| Some(format!("{name} {relation} {}", value?)))
        };
        let show = |&atom: &Atom| match names.iter().rev().find_map(|name| in_terms_of(atom, name)) {
            Some(text) => text,
            None if atom.side() >> 1 < engine.var_count() && engine.is_false(atom) => "false".into(),
            None => format!("{atom:?}"),
        };
        let is_news = |atom: &&Atom| atom.side() >> 1 >= engine.var_count() || !engine.is_true(**atom);
        let parts: Vec<_> = atoms.iter().filter(is_news).map(show).collect();
        if parts.is_empty() { "true".into() } else { parts.join(" && ") }
    }
}

/// The message of the plugin's fault that halted an engine.
pub fn fault(engine: &Engine<false>) -> Option<String> {
    match engine.halted()? {
        Halt::Fault(fault) => Some(fault.message.clone()),
        Halt::Stopped => None,
    }
}
