//! One call of a constraint, and its text in a model.

use tenon_model::{IntSet, Signature};

/// The arguments of a call, and the variables in them.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub variables: Vec<Variable>,
    pub args: Vec<Value>,
    /// Whether the constants are those of a model, which the plugin must take and shrinking must keep.
    pub is_given: bool,
}

#[derive(Clone, Debug)]
pub enum Variable {
    /// Its values, lowest first.
    Int(Vec<i64>),
    Bool,
    /// The elements that it may have, lowest first.
    Set(Vec<i64>),
    /// The ranges are inclusive.
    Interval {
        start: (i64, i64),
        size: (i64, i64),
        optional: bool,
    },
    /// Its members as positions in [`Case::variables`], each with its type.
    Sequence(Vec<(usize, i64)>),
}

#[derive(Clone, Debug)]
pub enum Value {
    Int(i64),
    /// Any other constant, as a formula.
    Constant(String),
    /// A position in [`Case::variables`]. An integer may be negated and shifted, and a Boolean negated.
    View {
        variable: usize,
        negated: bool,
        shift: i64,
    },
    List(Vec<Value>),
    /// A function of the language, such as `pulse`, with its arguments.
    Call(&'static str, Vec<Value>),
}

impl Variable {
    /// The number of its values.
    pub fn size(&self) -> u64 {
        let width = |(low, high): (i64, i64)| high.abs_diff(low) + 1;
        match *self {
            Self::Int(ref values) => values.len() as u64,
            Self::Bool => 2,
            Self::Set(ref elements) => 1 << elements.len(),
            Self::Interval { start, size, optional } => width(start) * width(size) + u64::from(optional),
            Self::Sequence(ref members) => (1..=members.len() as u64).product(),
        }
    }

    /// `name` gives the name of another variable.
    fn declaration(&self, name: impl Fn(usize) -> String) -> String {
        match *self {
            Self::Int(ref values) => format!("Int(\"{}\")", values.iter().copied().collect::<IntSet>()),
            Self::Bool => "Bool".into(),
            Self::Set(ref elements) => format!("Set(\"{}\")", elements.iter().copied().collect::<IntSet>()),
            Self::Interval { start: (first, last), size: (least, most), optional } => {
                let size = if least == most { least.to_string() } else { format!("\"{least}..={most}\"") };
                let optional = if optional { ", optional: true" } else { "" };
                format!("Interval(start: \"{first}..={last}\", size: {size}{optional})")
            }
            Self::Sequence(ref members) => {
                let (names, types): (Vec<_>, Vec<_>) = members.iter().map(|&(a, kind)| (name(a), kind)).unzip();
                format!("Sequence(of: \"[{}]\", types: \"{types:?}\")", names.join(", "))
            }
        }
    }
}

impl Value {
    pub fn plain(variable: usize) -> Self {
        Self::View { variable, negated: false, shift: 0 }
    }

    fn list_lengths(&self, lengths: &mut Vec<usize>) {
        if let Self::List(items) = self {
            lengths.push(items.len());
            items.iter().for_each(|item| item.list_lengths(lengths));
        }
    }
}

/// The Boolean variable that a rule may have beside the call.
pub const GUARD: &str = "guard";

impl Case {
    /// Whether its lists differ in length.
    pub fn is_ragged(&self) -> bool {
        let mut lengths = Vec::new();
        self.args.iter().for_each(|arg| arg.list_lengths(&mut lengths));
        !self.is_given && lengths.windows(2).any(|pair| pair[0] != pair[1])
    }

    /// A RON model with one rule, in which the call takes the place of `{}`. [`GUARD`] is declared last. The call of a
    /// goal is the search instead.
    pub fn model(&self, signature: &Signature, rule: &str) -> String {
        let mut used = Vec::new();
        let Signature { plugin, name, .. } = signature;
        // The plugin's name tells the call from a built-in one, if a formula can spell it.
        let is_word = plugin.starts_with(char::is_alphabetic) && !plugin.contains('-');
        let prefix = if is_word { format!("{plugin}::") } else { String::new() };
        let call = format!("{prefix}{name}({})", self.formulas(&self.args, &mut used));

        let mut text = format!("Model(\n    plugins: [\"{plugin}\"],\n    vars: {{\n");
        for &variable in &used {
            let declaration = self.variables[variable].declaration(|member| self.name(member, &used));
            text += &format!("        \"{}\": {declaration},\n", self.name(variable, &used));
        }
        if rule.contains(GUARD) {
            text += &format!("        \"{GUARD}\": Bool,\n");
        }
        let call = call.replace('\\', "\\\\").replace('"', "\\\"");
        if signature.is_goal {
            return text + &format!("    }},\n    search: Goal(\"{call}\"),\n)\n");
        }
        text + &format!("    }},\n    constraints: {{ \"rule\": \"{}\" }},\n)\n", rule.replace("{}", &call))
    }

    fn name(&self, variable: usize, used: &[usize]) -> String {
        let letter = match self.variables[variable] {
            Variable::Int(_) => 'x',
            Variable::Bool => 'b',
            Variable::Set(_) => 'u',
            Variable::Interval { .. } => 'a',
            Variable::Sequence(_) => 's',
        };
        format!("{letter}{}", used.iter().take_while(|&&other| other != variable).count())
    }

    /// Variables are numbered in the order of `used`, which gains each at its first use.
    fn formulas(&self, values: &[Value], used: &mut Vec<usize>) -> String {
        let formulas = values.iter().map(|value| match *value {
            Value::Int(value) => value.to_string(),
            Value::Constant(ref text) => text.clone(),
            Value::List(ref items) => format!("[{}]", self.formulas(items, used)),
            Value::Call(name, ref items) => format!("{name}({})", self.formulas(items, used)),
            Value::View { variable, negated, shift } => {
                let members =
                    if let Variable::Sequence(members) = &self.variables[variable] { &members[..] } else { &[] };
                for variable in members.iter().map(|member| member.0).chain([variable]) {
                    used.extend((!used.contains(&variable)).then_some(variable));
                }
                let name = self.name(variable, used);
                let sign = match self.variables[variable] {
                    _ if !negated => "",
                    Variable::Bool => "!",
                    _ => "-",
                };
                match shift {
                    0 => format!("{sign}{name}"),
                    1.. => format!("{sign}{name} + {shift}"),
                    _ => format!("{sign}{name} - {}", -shift),
                }
            }
        });
        formulas.collect::<Vec<_>>().join(", ")
    }
}
