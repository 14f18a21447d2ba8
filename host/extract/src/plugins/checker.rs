//! The propagator of a constraint whose author wrote only `holds`.

use std::rc::Rc;

use tenon_engine::{Definition, Engine};
use tenon_plugin::abi::{self, Form};
use tenon_plugin::{Atom, BoolVar, Domains, Fail, IntVar, Outcome, Read};

use super::explorer::{Answer, Explorer, Goal, MAX_TUPLES, Reading};
use super::guess::Guess;
use super::{Binding, make_constraint};

/// After so many runs with many open variables that gave nothing, only one such run in so many is made. A `holds`
/// that reads everything first never gives anything.
const PATIENCE: u32 = 64;

pub struct Checker {
    binding: Rc<Binding>,
    form: Form,
    /// Made when it is first needed, which for a constraint with its own propagator is never.
    explorer: Option<Box<Explorer>>,
    guess: Option<Box<Guess>>,
    /// The runs with many open variables since one of them gave something.
    idle: u32,
    /// Whether one of them ever did, so that the order in which it reads is worth following.
    stops_early: bool,
}

/// What is known of a constraint at a node.
enum Truth {
    Holds,
    Broken,
    /// The first open variable that it reads, if it was asked.
    Open(Option<usize>),
}

fn explorer<'a, const LEARN: bool>(
    made: &'a mut Option<Box<Explorer>>,
    engine: &mut Engine<LEARN>,
    binding: &Rc<Binding>,
) -> Result<&'a mut Explorer, Fail> {
    match made {
        Some(explorer) => Ok(explorer),
        none => Ok(none.insert(Box::new(Explorer::new(engine, binding.clone())?))),
    }
}

impl Checker {
    pub fn new<const LEARN: bool>(engine: &Engine<LEARN>, binding: Rc<Binding>, form: Form) -> Self {
        let guess = (engine.guesses && form == Form::Positive).then(|| Box::new(Guess::new(engine, &binding)));
        Self { binding, form, explorer: None, guess, idle: 0, stops_early: false }
    }

    fn goal(&self) -> Goal {
        Goal::Equals((self.form == Form::Positive).into())
    }

    /// Evaluates the constraint, if that is likely to be of use. If it is broken, the explorer has the reason.
    fn truth<const LEARN: bool>(&mut self, engine: &mut Engine<LEARN>) -> Result<(Truth, &mut Explorer), Fail> {
        let goal = self.goal();
        let explorer = explorer(&mut self.explorer, engine, &self.binding)?;
        explorer.load(engine);
        let is_far = explorer.open_count > 1 && explorer.tuples > MAX_TUPLES;
        self.idle = self.idle.wrapping_add(is_far.into());
        let is_due = !is_far || self.stops_early || self.idle < PATIENCE || self.idle.is_multiple_of(PATIENCE);
        if explorer.open_count > 0 && !(is_due && explorer.may_guess()) {
            return Ok((Truth::Open(None), explorer));
        }
        let truth = match explorer.read(engine)? {
            Reading { answer: Answer::Panicked, .. } => Truth::Open(None),
            Reading { open: open @ Some(_), .. } => Truth::Open(open),
            Reading { answer, .. } if Explorer::is_wanted(engine, goal, answer) => Truth::Holds,
            Reading { .. } => {
                explorer.blame_reads();
                self.stops_early |= is_far;
                Truth::Broken
            }
        };
        Ok((truth, explorer))
    }
}

impl<const LEARN: bool> Definition<LEARN> for Checker {
    fn vars(&self) -> Vec<IntVar> {
        self.binding.views.clone()
    }

    fn propagate(&mut self, engine: &mut Engine<LEARN>, is_start: bool) -> Outcome {
        if let Some(guess) = &mut self.guess
            && let explorer = explorer(&mut self.explorer, engine, &self.binding)?
            && guess.propagate(engine, explorer, is_start)?
        {
            return Ok(());
        }
        let goal = self.goal();
        match self.truth(engine)? {
            (Truth::Holds, _) => {
                engine.sleep();
                return Ok(());
            }
            (Truth::Broken, explorer) => return engine.infer_with(Atom::FALSE, |cx, why| explorer.reason(cx, why)),
            (Truth::Open(None), _) => {}
            (Truth::Open(Some(first)), explorer) => {
                let (x, is_far) = (explorer.vars[first].x, explorer.open_count > 1 && explorer.tuples > MAX_TUPLES);
                let size = engine.size(x);
                let outcome = explorer.prune(engine, goal, first);
                self.stops_early |= is_far && (outcome.is_err() || engine.size(x) < size);
                if self.stops_early {
                    engine.set_awaited(x);
                }
                outcome?;
            }
        }
        Ok(())
    }

    fn refute(&mut self, engine: &mut Engine<LEARN>, guard: BoolVar) -> Result<bool, Fail> {
        if self.form == Form::Opposite {
            return Ok(false);
        }
        let (truth, explorer) = self.truth(engine)?;
        if let Truth::Broken = truth {
            engine.infer_with(!guard, |cx, why| explorer.reason(cx, why))?;
        }
        Ok(!matches!(truth, Truth::Open(_)))
    }

    fn remake(&self, rename: &mut dyn FnMut(IntVar) -> IntVar) -> Option<abi::Posting> {
        let words = self.binding.template.words(|operand| rename(self.binding.views[operand]));
        make_constraint(self.binding.maker, &words, self.form).ok().flatten()
    }
}
