//! Tenon as a MiniZinc solver: `tenon minizinc` installs it, and MiniZinc runs `tenon flatzinc`.

pub mod install;
mod library;
mod printer;
pub mod solve;
