//! Reading and checking the limits in a model's settings and on a command line.

use std::num::NonZeroUsize;
use std::time::Duration;

use bytesize::ByteSize;
use tenon_model::Settings;
use tenon_search::Limits;

/// What a model's settings say of when to stop.
#[derive(Default)]
pub struct Stops {
    pub time: Option<Duration>,
    pub limits: Limits,
}

impl Stops {
    /// Checks all settings that have a range. An error names `file`, the setting and its value.
    pub fn read(settings: &Settings, file: &str) -> Result<Self, String> {
        fn read<T>(
            (file, name): (&str, &str),
            value: Option<impl ToString>,
            parse: fn(&str) -> Result<T, String>,
        ) -> Result<Option<T>, String> {
            let refusal = |text, why| format!("the setting `{name}` of `{file}` cannot be `{text}`\n{why}");
            value.map(|value| parse(&value.to_string()).map_err(|why| refusal(value.to_string(), why))).transpose()
        }
        let time = read((file, "time_limit"), settings.time_limit.as_ref(), duration)?;
        read((file, "threads"), settings.threads, |text| threads(text.parse().unwrap_or(0)))?;
        let limits = Limits {
            nodes: settings.node_limit,
            failures: settings.failure_limit,
            solutions: settings.solution_limit,
            memory: read((file, "memory_limit"), settings.memory_limit.as_ref(), size)?,
            gap: read((file, "gap"), settings.gap, share)?,
            stall: read((file, "stall_limit"), settings.stall_limit.as_ref(), duration)?,
        };
        Ok(Self { time, limits })
    }
}

/// Reads `10s`, `1m 30s` and the like. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    let time = seconds.map_or_else(|| humantime::parse_duration(text).ok(), |s| Duration::try_from_secs_f64(s).ok());
    time.ok_or_else(|| "a time is written like `10s`, `500ms` or `2m`".into())
}

/// Checks a number of threads.
pub fn threads(count: usize) -> Result<NonZeroUsize, String> {
    const LIMIT: usize = 1024;
    let count = NonZeroUsize::new(count).filter(|count| count.get() <= LIMIT);
    count.ok_or_else(|| format!("the number of threads is from 1 to the limit of {LIMIT}"))
}

/// A bare number is refused, because people mean bytes or megabytes by it.
pub fn size(text: &str) -> Result<u64, String> {
    let size = text.parse::<ByteSize>().ok().filter(|_| text.ends_with(char::is_alphabetic));
    size.map(|size| size.as_u64()).ok_or_else(|| "a size is written like `500MB` or `2GiB`".into())
}

/// A bare number above 1 is refused, because it was most likely meant as a percentage.
pub fn share(text: &str) -> Result<f64, String> {
    let share = text
        .strip_suffix('%')
        .map_or(text.parse(), |percent| percent.trim().parse().map(|percent: f64| percent / 100.0));
    share
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| "a gap is between 0 and 1, such as `0.01`, or a percentage".into())
}
