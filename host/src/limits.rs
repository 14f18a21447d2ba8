//! The limits of a search other than its time, from flags and from a model's settings.

use std::time::Duration;

use bytesize::ByteSize;
use clap::Args;
use tenon_model::Settings;
use tenon_search::Limits;

use crate::args::duration;

#[derive(Args, Clone, Default)]
pub struct LimitArgs {
    /// Stop after this many branches
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Stop after this many failures
    #[arg(long, value_name = "N")]
    failure_limit: Option<u64>,
    /// Stop after this many solutions; when optimising, improving ones
    #[arg(long, value_name = "N")]
    solution_limit: Option<u64>,
    /// Stop when the process holds this much memory, such as 2GB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
    /// Stop when the bound is this close to the best value, such as 0.01 or 1%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    gap: Option<f64>,
    /// Stop when no better solution has come for this long
    #[arg(long, value_name = "TIME", value_parser = duration)]
    stall_limit: Option<Duration>,
}

/// A setting's name, its value, and what is wrong with that.
type BadSetting = (&'static str, String, String);

impl LimitArgs {
    /// The flags, and the settings where there is no flag.
    pub fn over(&self, settings: &Settings) -> Result<Limits, BadSetting> {
        fn read<T>(
            name: &'static str,
            text: Option<String>,
            parse: fn(&str) -> Result<T, String>,
        ) -> Result<Option<T>, BadSetting> {
            text.map(|text| parse(&text).map_err(|why| (name, text, why))).transpose()
        }
        Ok(Limits {
            nodes: self.node_limit.or(settings.node_limit),
            failures: self.failure_limit.or(settings.failure_limit),
            solutions: self.solution_limit.or(settings.solution_limit),
            memory: self.memory_limit.or(read("memory_limit", settings.memory_limit.clone(), size)?),
            gap: self.gap.or(read("gap", settings.gap.map(|gap| gap.to_string()), share)?),
            stall: self.stall_limit.or(read("stall_limit", settings.stall_limit.clone(), duration)?),
        })
    }
}

/// A bare number is refused, because people mean bytes or megabytes by it.
fn size(text: &str) -> Result<u64, String> {
    let size = text.parse::<ByteSize>().ok().filter(|_| text.ends_with(char::is_alphabetic));
    size.map(|size| size.as_u64()).ok_or_else(|| "a size is written like `500MB` or `2GiB`".into())
}

/// A bare number above 1 is refused, because it was most likely meant as a percentage.
fn share(text: &str) -> Result<f64, String> {
    let share = text
        .strip_suffix('%')
        .map_or(text.parse(), |percent| percent.trim().parse().map(|percent: f64| percent / 100.0));
    share
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| "a gap is between 0 and 1, such as `0.01`, or a percentage".into())
}

#[test]
fn sizes_and_shares_need_their_units() {
    assert_eq!((size("2 GiB"), size("500MB")), (Ok(2 << 30), Ok(500_000_000)));
    assert_eq!((share("0.25"), share("25%")), (Ok(0.25), Ok(0.25)));
    assert!(size("500").is_err() && size("much").is_err() && share("5").is_err() && share("nan").is_err());
}
