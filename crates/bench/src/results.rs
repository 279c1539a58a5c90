//! What is raced, and what comes of it.

use std::collections::BTreeMap;
use std::fmt;

pub(crate) const SMALL: u64 = 100_000;
pub(crate) const MEDIUM: u64 = 10_000_000;
pub(crate) const LARGE: u64 = 100_000_000;

/// Entrants that are compared with each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Group {
    Bloom,
    /// Blocked and standard filters at a rate low enough for two lines a key.
    Strict,
    Scalable,
    Cuckoo,
    Fuse,
    Threads,
    /// Every variant in batches of many lengths.
    Lengths,
    Wire,
}

impl Group {
    pub(crate) fn sizes(self) -> &'static [u64] {
        match self {
            Self::Bloom => &[SMALL, MEDIUM, LARGE],
            Self::Strict | Self::Scalable | Self::Cuckoo | Self::Fuse | Self::Lengths => &[SMALL, MEDIUM],
            Self::Threads => &[SMALL, LARGE],
            Self::Wire => &[LARGE],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Operation {
    Insert,
    Hit,
    Miss,
    Mix,
    Encode,
    Decode,
}

/// One race: who runs, with which type of key, and how many keys the filters hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Heat {
    pub(crate) group: Group,
    pub(crate) keys: &'static str,
    pub(crate) size: u64,
}

impl fmt::Display for Heat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}, {}, n = {:e}", self.group, self.keys, self.size)
    }
}

/// The results of one call shape in one race.
#[derive(Debug)]
pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) heat: Heat,
    /// Nanoseconds a key, round by round.
    pub(crate) times: BTreeMap<Operation, Vec<f64>>,
    pub(crate) bits_per_key: f64,
    /// The false positives among the misses, if it is a filter.
    pub(crate) rate: Option<f64>,
}

impl Row {
    pub(crate) fn new(name: &str, heat: Heat) -> Self {
        Self { name: name.into(), heat, times: BTreeMap::new(), bits_per_key: 0.0, rate: None }
    }

    pub(crate) fn record(&mut self, operation: Operation, seconds: f64, keys: u64) {
        self.times.entry(operation).or_default().push(seconds * 1e9 / keys as f64);
    }
}

/// The value that this fraction of the values lies below.
#[expect(clippy::cast_possible_truncation, reason = "it is an index")]
pub(crate) fn quantile(values: &[f64], fraction: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * fraction).round() as usize]
}
