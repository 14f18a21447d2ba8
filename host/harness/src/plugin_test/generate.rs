//! Random arguments for a signature.

use fastrand::Rng;
use tenon_model::{ArgType, Signature};

use super::case::{Case, Value, Variable};

/// About how many assignments the variables of a case have together.
const ASSIGNMENTS: u64 = 300;

/// A random call.
pub fn case(signature: &Signature, rng: &mut Rng) -> Case {
    let length = [0, 1, 2, 2, 2, 3, 3, 3, 3, 4][rng.usize(..10)];
    let variables: u32 = signature.params.iter().map(|(_, kind)| variable_count(kind, length as u32)).sum();
    let share = (2..=7u64).take_while(|size| size.saturating_pow(variables) <= ASSIGNMENTS).last().unwrap_or(2);
    let mut generator = Generator {
        length,
        is_ragged: rng.u32(..10) == 0,
        low: if rng.bool() { 0 } else { rng.i64(-3..=1) },
        share: share as usize,
        case: Case::default(),
        rng,
    };
    let args = signature.params.iter().map(|(_, kind)| generator.value(kind)).collect();
    Case { args, ..generator.case }
}

fn variable_count(kind: &ArgType, length: u32) -> u32 {
    match kind {
        ArgType::Int | ArgType::Real | ArgType::Bool | ArgType::Text => 0,
        ArgType::List(item) => length.saturating_mul(variable_count(item, length)),
        ArgType::CumulElement => 2,
        ArgType::Sequence => length,
        _ => 1,
    }
}

struct Generator<'a> {
    rng: &'a mut Rng,
    case: Case,
    /// The length of every list, unless the case is ragged.
    length: usize,
    is_ragged: bool,
    /// The lowest of the numbers. In half of the cases it is 0, to suit positions and amounts.
    low: i64,
    /// The most values that one variable gets.
    share: usize,
}

impl Generator<'_> {
    /// The one place that knows the types of arguments.
    fn value(&mut self, kind: &ArgType) -> Value {
        match kind {
            ArgType::Int => Value::Int(self.number()),
            ArgType::Real => Value::Constant(format!("{:?}", self.number() as f64 / 2.0)),
            ArgType::Bool => Value::Constant(self.rng.bool().to_string()),
            ArgType::Text => Value::Constant(["''", "'a'", "'b'", "'ab'"][self.rng.usize(..4)].into()),
            ArgType::IntVar => self.integer(),
            ArgType::BoolVar => self.condition(),
            ArgType::SetVar => self.set(),
            ArgType::RealVar => self.real(),
            ArgType::Interval => self.interval(),
            ArgType::Sequence => self.sequence(),
            ArgType::CumulElement => {
                let shape = ["pulse", "pulse", "step_at_start", "step_at_end"][self.rng.usize(..4)];
                Value::Call(shape, vec![self.interval(), self.integer()])
            }
            ArgType::List(item) => {
                let length = if self.is_ragged { self.rng.usize(..=self.length) } else { self.length };
                Value::List((0..length).map(|_| self.value(item)).collect())
            }
        }
    }

    fn span(&self) -> i64 {
        self.share.max(3) as i64
    }

    fn number(&mut self) -> i64 {
        self.rng.i64(self.low..=self.low + self.span())
    }

    fn is_full(&self) -> bool {
        self.case.variables.iter().map(Variable::size).product::<u64>() > ASSIGNMENTS
    }

    /// A new variable, or now and then one of the same kind that is already in use.
    fn variable(&mut self, new: Variable) -> usize {
        let is_alike = |&old: &usize| std::mem::discriminant(&self.case.variables[old]) == std::mem::discriminant(&new);
        let alike: Vec<_> = (0..self.case.variables.len()).filter(is_alike).collect();
        let reuses = self.is_full() || self.rng.u32(..10) == 0;
        self.rng.choice(alike).filter(|_| reuses).unwrap_or_else(|| {
            self.case.variables.push(new);
            self.case.variables.len() - 1
        })
    }

    fn integer(&mut self) -> Value {
        let (low, high) = (self.low, self.low + self.span());
        let mut values: Vec<_> = (low..=high).collect();
        self.rng.shuffle(&mut values);
        values.truncate(if self.rng.bool() { self.share } else { self.rng.usize(2..=self.share) });
        values.sort_unstable();
        let (negated, shift) = match self.rng.u32(..12) {
            0 => return Value::Int(self.number()),
            1 => (true, low + high),
            2 => (false, 1),
            _ => (false, 0),
        };
        Value::View { variable: self.variable(Variable::Int(values)), negated, shift }
    }

    /// Half of an integer, so that brute force can list the values of the real variable that it becomes.
    fn real(&mut self) -> Value {
        Value::Call("0.5 * ", vec![self.integer()])
    }

    fn set(&mut self) -> Value {
        let mut elements: Vec<_> = (self.low..=self.low + 3).collect();
        self.rng.shuffle(&mut elements);
        elements.truncate(self.rng.usize(1..=self.share.min(4)));
        elements.sort_unstable();
        if self.rng.u32(..10) == 0 {
            return Value::Constant(elements.into_iter().collect::<tenon_model::IntSet>().to_string());
        }
        Value::plain(self.variable(Variable::Set(elements)))
    }

    fn condition(&mut self) -> Value {
        match self.rng.u32(..10) {
            0 => Value::Constant(self.rng.bool().to_string()),
            draw => Value::View { variable: self.variable(Variable::Bool), negated: draw < 3, shift: 0 },
        }
    }

    /// Its orders multiply the assignments, so its members have few places in time.
    fn sequence(&mut self) -> Value {
        let length = if self.is_ragged { self.rng.usize(..=self.length) } else { self.length }.min(3);
        let mut members = Vec::new();
        for _ in 0..length {
            let (first, size) = (self.low + self.rng.i64(0..=2), self.rng.i64(0..=2));
            let (last, optional) = (first + i64::from(self.rng.u32(..5) == 0), self.rng.u32(..3) == 0);
            let member = self.variable(Variable::Interval { start: (first, last), size: (size, size), optional });
            if members.iter().all(|&(other, _)| other != member) {
                members.push((member, self.rng.i64(0..=2)));
            }
        }
        Value::plain(self.variable(Variable::Sequence(members)))
    }

    fn interval(&mut self) -> Value {
        let (first, least) = (self.low + self.rng.i64(0..=2), [0, 1, 1, 2, 2, 3][self.rng.usize(..6)]);
        let stretch = i64::from(self.rng.u32(..4) == 0);
        let start = (first, first + self.rng.i64(1..self.share as i64) / (1 + stretch));
        let optional = self.rng.u32(..3) == 0;
        Value::plain(self.variable(Variable::Interval { start, size: (least, least + stretch), optional }))
    }
}
