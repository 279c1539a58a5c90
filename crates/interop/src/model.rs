//! The arithmetic of sizes and rates that the formats share.

use std::f64::consts::LN_2;
use std::ops::Range;

use maybeset_core::layout::bits;

/// Rounds toward zero, and saturates, as a cast does in Java.
#[expect(clippy::cast_possible_truncation, reason = "that is its purpose")]
pub(crate) fn trunc(value: f64) -> u64 {
    value as u64
}

/// What a filter was sized for, in a format that does not record it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub(crate) capacity: u64,
    pub(crate) rate: Option<f64>,
    /// The largest capacity that it may have been given.
    most: f64,
}

impl Target {
    pub(crate) fn stated(capacity: u64, rate: Option<f64>) -> Self {
        Self { capacity, rate, most: capacity as f64 }
    }

    /// The capacity for which `hashes` is best. The writer may have meant one for which as few as
    /// `fewest_hashes` are.
    pub(crate) fn inferred(bits: u64, hashes: u32, fewest_hashes: f64) -> Self {
        let probes = bits as f64 * LN_2;
        Self { capacity: trunc(probes / f64::from(hashes)).max(1), rate: None, most: probes / fewest_hashes }
    }

    /// Whether a table's count is above the capacity by more than the error of an estimate explains.
    /// One with every bit set could hold any number of keys.
    pub(crate) fn is_exceeded_by(&self, table: &[u8], count: f64) -> bool {
        count > self.most + 5.0 * libm::sqrt(self.most) + 1.0 || table.iter().all(|&byte| byte == u8::MAX)
    }
}

/// Bits that a probe picks by taking a hash modulo their number.
///
/// Unless the hash is far wider than that number, the first few bits are picked more often than
/// the rest, which raises the rate. If it is narrower, the rest are never picked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Modulo {
    pub(crate) bits: u64,
    pub(crate) hash_width: u32,
}

impl Modulo {
    /// The bits in reach, as runs, each with the chance that a probe picks a given bit of it.
    fn runs(self) -> impl Iterator<Item = (Range<u64>, f64)> {
        let hashes = 1u128 << self.hash_width;
        let rounds = hashes / u128::from(self.bits);
        let favoured = u64::try_from(hashes % u128::from(self.bits)).expect("a remainder is below its divisor");
        [(0..favoured, rounds + 1), (favoured..self.bits, rounds)]
            .into_iter()
            .filter(|(run, rounds)| !run.is_empty() && *rounds > 0)
            .map(move |(run, rounds)| (run, rounds as f64 / hashes as f64))
    }

    /// For each run, the number of its bits that `probes` probes set on average, and their chance.
    fn filled(self, probes: f64) -> impl Iterator<Item = (f64, f64)> {
        self.runs().map(move |(run, chance)| {
            let fill = if probes > 0.0 { -libm::expm1(probes * libm::log1p(-chance)) } else { 0.0 };
            ((run.end - run.start) as f64 * fill, chance)
        })
    }

    /// The mean chance that a probe finds its bit set, after `probes` others.
    pub(crate) fn predicted_hit(self, probes: f64) -> f64 {
        self.filled(probes).map(|(ones, chance)| ones * chance).sum::<f64>().min(1.0)
    }

    /// The chance that a probe finds its bit set, where the bits start at `first` in `table`.
    pub(crate) fn hit(self, table: &[u8], first: u64) -> f64 {
        let ones = |run: Range<u64>| bits::count_ones(table, first + run.start..first + run.end) as f64;
        self.runs().map(|(run, chance)| ones(run) * chance).sum::<f64>().min(1.0)
    }

    /// The number of probes that set `ones` bits on average. Like [`bits::throws`], it counts a
    /// full table as half a bit short of full.
    pub(crate) fn probes(self, ones: f64) -> f64 {
        let in_reach = self.runs().map(|(run, _)| run.end).max().unwrap_or(0) as f64;
        if in_reach <= 1.0 || ones == 0.0 {
            return ones;
        }
        let ones = ones.min(in_reach - 0.5);
        let (mut low, mut high) = (0.0, 128.0 * in_reach);
        for _ in 0..96 {
            let middle = f64::midpoint(low, high);
            let enough = self.filled(middle).map(|(ones, _)| ones).sum::<f64>() >= ones;
            *(if enough { &mut high } else { &mut low }) = middle;
        }
        high
    }
}
