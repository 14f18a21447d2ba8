//! The keywords of `tenon_options`.

use std::time::Duration;

use crate::args;
use crate::failure::{Failure, Result, refuse};

const KEYWORDS: [(&str, &str); 8] = [
    ("memlimit", "the most memory to hold, such as 2GB (default: no limit)"),
    ("multiobj", "1 optimises all objectives, the first before the second and so on (default 0)"),
    ("objno", "the objective to optimise, from 1; 0 is none (default 1)"),
    ("outlev", "1 also prints the solve message on standard output (default 0)"),
    ("seed", "the seed of all random choices (default 0)"),
    ("threads", "the number of search threads (default: the available cores)"),
    ("timelimit", "the time limit, in seconds or with a unit; also `timelim` (default: none)"),
    ("wantsol", "accepted and ignored, because -AMPL always writes the .sol file"),
];

#[derive(Clone, Default)]
pub struct Settings {
    pub time_limit: Option<Duration>,
    pub memory_limit: Option<u64>,
    pub threads: Option<usize>,
    pub seed: Option<u64>,
    pub objective: Option<usize>,
    pub is_lexicographic: bool,
    pub is_verbose: bool,
}

pub fn help() -> Vec<String> {
    KEYWORDS.iter().map(|(keyword, meaning)| format!("{keyword:10} {meaning}")).collect()
}

impl Settings {
    /// Takes phrases of the forms `keyword=value` and `keyword value`.
    pub fn read(&mut self, text: &str) -> Result<()> {
        let mut words = text.split(|c: char| c.is_whitespace() || c == '=').filter(|word| !word.is_empty());
        while let Some(keyword) = words.next() {
            let value = words.next().unwrap_or_default().trim_matches(['"', '\'']);
            let bad = |why: String| Failure::Input(format!("the option `{keyword}` cannot be `{value}`\n{why}"));
            let number = || value.parse::<u64>().map_err(|_| bad("it takes a whole number, 0 or more".into()));
            match keyword.to_lowercase().as_str() {
                "memlimit" => self.memory_limit = Some(tenon::pipeline::size(value).map_err(bad)?),
                "multiobj" => self.is_lexicographic = number()? > 0,
                "objno" => self.objective = Some(number()? as usize),
                "outlev" => self.is_verbose = number()? > 0,
                "seed" => self.seed = Some(number()?),
                "threads" => self.threads = Some(args::threads(number()? as usize).map_err(bad)?.get()),
                "timelimit" | "timelim" => self.time_limit = Some(args::duration(value).map_err(bad)?),
                "wantsol" => _ = number()?,
                _ => refuse!("there is no option `{keyword}`\n`tenon -=` lists the options"),
            }
        }
        Ok(())
    }
}
