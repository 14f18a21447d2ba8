//! Solutions in the form that MiniZinc reads.

use std::io::{self, Write};

use tenon_formats::flatzinc::Output;
use tenon_model::{Model, Shape, Solution};

use crate::failure::Failure;
use crate::terminal::Stdout;

/// The search's threads and the main one share it under a lock.
pub struct Printer {
    pub stdout: Stdout,
    pub outputs: Vec<Output>,
    pub printed: u64,
    /// The number of solutions after which no more are printed.
    pub most: u64,
    pub failure: Option<Failure>,
}

impl Printer {
    /// Returns whether more solutions are wanted.
    pub fn solution(&mut self, model: &Model, solution: &Solution) -> bool {
        if self.printed >= self.most {
            return false;
        }
        let written = self.stdout.write(|out| {
            self.outputs.iter().try_for_each(|output| assignment(out, output, model, solution))?;
            writeln!(out, "----------")
        });
        self.printed += 1;
        if !matches!(written, Ok(true)) {
            (self.most, self.failure) = (0, written.err());
        }
        self.printed < self.most
    }
}

/// MiniZinc wants a point in every float.
fn float(value: f64) -> String {
    let text = format!("{value:?}");
    if text.contains('.') { text } else { text.replace('e', ".0e") }
}

fn assignment(out: &mut dyn Write, output: &Output, model: &Model, solution: &Solution) -> io::Result<()> {
    let is_array = !output.dimensions.is_empty();
    write!(out, "{} = ", output.name)?;
    if is_array {
        write!(out, "array{}d(", output.dimensions.len())?;
        output.dimensions.iter().try_for_each(|(first, last)| write!(out, "{first}..{last}, "))?;
        write!(out, "[")?;
    }
    for (position, member) in model.declared[output.members.clone()].iter().enumerate() {
        let comma = if position == 0 { "" } else { ", " };
        match member.shape {
            Shape::Bool(var) => write!(out, "{comma}{}", solution.values[var.index()] == 1)?,
            Shape::Int(var) => write!(out, "{comma}{}", solution.values[var.index()])?,
            Shape::Real(var) => {
                write!(out, "{comma}{}", float(tenon_model::cell::value(solution.values[var.index()])))?
            }
            Shape::Set(set) => {
                let elements: Vec<_> = model.sets[set.index()].value(solution).map(|e| e.to_string()).collect();
                write!(out, "{comma}{{{}}}", elements.join(","))?;
            }
            _ => unreachable!("FlatZinc declares no symbols, intervals or sequences"),
        }
    }
    writeln!(out, "{};", if is_array { "])" } else { "" })
}
