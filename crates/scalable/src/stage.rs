//! One stage: a fixed filter in a piece of the table.

use core::f64::consts::LN_2;

use maybeset_blocked::Blocked;
use maybeset_core::Error;
use maybeset_core::layout::{Hashes, Layout, Shareable, check_range, index};
use maybeset_standard::Standard;

/// Stages are whole cache lines, so that each one starts on a line.
const LINE_BITS: u64 = 512;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stage {
    /// The keys that it takes before the next one starts.
    pub(crate) capacity: u64,
    /// Where in the table it starts and ends, in bytes.
    start: u64,
    end: u64,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Blocked(Blocked),
    Standard(Standard),
}

/// Evaluates `$body` with the stage's layout, whichever kind it is.
macro_rules! with_layout {
    ($kind:expr, |$layout:ident| $body:expr) => {
        match &$kind {
            Kind::Blocked($layout) => $body,
            Kind::Standard($layout) => $body,
        }
    };
}

impl Stage {
    fn new(capacity: u64, start: u64, kind: Kind) -> Self {
        Self { capacity, start, end: start.saturating_add(with_layout!(kind, |layout| layout.table_bytes())), kind }
    }

    /// The smallest stage whose rate is at most `rate` once it has accepted `capacity` keys.
    #[expect(clippy::cast_possible_truncation, reason = "the cast saturates")]
    pub(crate) fn sized(capacity: u64, rate: f64, start: u64) -> Result<Self, Error> {
        // Keys that it wrongly finds are not counted, so it has seen a few more than it accepted.
        let keys = libm::ceil(capacity as f64 / (1.0 - rate)) as u64;
        let textbook_bits = keys as f64 * -libm::log(rate) / (LN_2 * LN_2);
        let kind = match Blocked::for_rate(keys, rate, &()) {
            Ok(blocked) if blocked.bits() as f64 <= 1.25 * textbook_bits + LINE_BITS as f64 => Kind::Blocked(blocked),
            _ => {
                let exact = Standard::for_rate(keys, rate, &())?;
                Kind::Standard(Standard::for_geometry(exact.bits().next_multiple_of(LINE_BITS), exact.hashes(), &())?)
            }
        };
        Ok(Self::new(capacity, start, kind))
    }

    pub(crate) fn parameters(&self) -> [u64; 4] {
        let kind = u64::from(matches!(self.kind, Kind::Standard(_)));
        [self.capacity, kind, with_layout!(self.kind, |layout| layout.bits()), self.hashes().into()]
    }

    pub(crate) fn from_parameters(&[capacity, kind, bits, hashes]: &[u64; 4], start: u64) -> Result<Self, Error> {
        check_range("capacity of a stage", capacity, 1..=u64::MAX, "at least 1")?;
        if !bits.is_multiple_of(LINE_BITS) {
            return Err(Error::invalid("bits of a stage", bits, "a multiple of 512"));
        }
        let kind = match kind {
            0 => Kind::Blocked(Blocked::from_parameters(&[bits, hashes])?),
            1 => Kind::Standard(Standard::from_parameters(&[bits, hashes])?),
            _ => return Err(Error::invalid("kind of stage", kind, "0 for blocked or 1 for standard")),
        };
        Ok(Self::new(capacity, start, kind))
    }

    pub(crate) fn end(&self) -> u64 {
        self.end
    }

    pub(crate) fn hashes(&self) -> u32 {
        with_layout!(self.kind, |layout| layout.hashes())
    }

    pub(crate) fn rate(&self, keys: u64) -> f64 {
        with_layout!(self.kind, |layout| layout.rate(keys))
    }

    /// A prompt lower bound on [`rate`](Self::rate).
    pub(crate) fn rate_lower_bound(&self, keys: u64) -> f64 {
        with_layout!(self.kind, |layout| layout.rate_lower_bound(keys))
    }

    /// Whether its bits clearly come from more than this many keys.
    pub(crate) fn holds_over(&self, table: &[u8], keys: u64) -> bool {
        with_layout!(self.kind, |layout| layout.is_over_capacity(&table[self.bytes()], keys))
    }

    #[inline(always)]
    fn bytes(&self) -> core::ops::Range<usize> {
        index(self.start)..index(self.end)
    }

    pub(crate) fn estimated_count(&self, table: &[u8]) -> f64 {
        with_layout!(self.kind, |layout| layout.estimated_count(&table[self.bytes()]))
    }

    pub(crate) fn estimated_rate(&self, table: &[u8]) -> f64 {
        with_layout!(self.kind, |layout| layout.estimated_rate(&table[self.bytes()]))
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, table: &[u8], hash: u64) {
        with_layout!(self.kind, |layout| layout.prefetch(&table[self.bytes()], hash));
    }

    #[inline(always)]
    pub(crate) fn contains(&self, table: &[u8], hash: u64) -> bool {
        with_layout!(self.kind, |layout| layout.contains(&table[self.bytes()], hash))
    }

    pub(crate) fn contains_many(&self, table: &[u8], hashes: Hashes<'_>, found: &mut [bool]) {
        with_layout!(self.kind, |layout| layout.contains_many(&table[self.bytes()], hashes, found));
    }

    #[inline(always)]
    pub(crate) fn set(&self, table: &mut [u8], hash: u64) -> bool {
        with_layout!(self.kind, |layout| layout.set(&mut table[self.bytes()], hash))
    }
}
