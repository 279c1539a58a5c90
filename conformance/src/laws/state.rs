//! All that can be seen of a filter from outside.

use maybeset_core::RawKey;

use crate::keys::show;
use crate::outcome::{Outcome, ensure};
use crate::sense::ROUNDING;
use crate::subject::{Boxed, Erased};
use crate::watch::beat;

pub(super) struct State<'a> {
    keys: &'a [RawKey<'a>],
    pub(super) answers: Vec<bool>,
    bits: u64,
    count: f64,
    rate: f64,
    /// The capacity, the bits of the target, and whether it is over capacity. A foreign format
    /// may not record these, so a filter that was read back has none to compare.
    settings: Option<(u64, u64, bool)>,
    bytes: Option<Vec<u8>>,
}

impl<'a> State<'a> {
    /// What the filter shows, and its answer for each of these keys.
    pub(super) fn of(subject: &Erased, filter: &Boxed, keys: &'a [RawKey<'a>], was_read: bool) -> Self {
        beat();
        Self {
            keys,
            answers: keys.iter().map(|&key| filter.contains_raw(key)).collect(),
            bits: filter.bits(),
            count: filter.estimated_count(),
            rate: filter.estimated_rate(),
            settings: (!was_read)
                .then(|| (filter.capacity(), filter.target_rate().to_bits(), filter.is_over_capacity())),
            bytes: subject.write(filter).ok(),
        }
    }

    /// Fails with `complaint` unless it answers like this.
    pub(super) fn ensure_answers(&self, expected: &[bool], complaint: &str) -> Outcome<()> {
        for (id, (expected, seen)) in expected.iter().zip(&self.answers).enumerate() {
            ensure!(
                seen == expected,
                "{complaint}: expected {expected} for key {id} ({}), saw {seen}",
                show(self.keys[id])
            );
        }
        Ok(())
    }

    /// Fails with `complaint` unless the two are the same.
    pub(super) fn ensure_same(&self, expected: &Self, complaint: &str) -> Outcome<()> {
        self.ensure_answers(&expected.answers, complaint)?;
        let Self { bits, count, rate, .. } = *self;
        ensure!(bits == expected.bits, "{complaint}: expected {} bits, saw {bits}", expected.bits);
        let same_count = count.total_cmp(&expected.count).is_eq();
        ensure!(same_count, "{complaint}: expected a count of {}, saw {count}", expected.count);
        // Whether they are numbers at all is for another check.
        let rates_differ = (rate - expected.rate).abs() > ROUNDING * rate.abs().max(ROUNDING);
        ensure!(!rates_differ, "{complaint}: expected an estimated rate of {:e}, saw {rate:e}", expected.rate);
        if let (Some(seen), Some(expected)) = (self.settings, expected.settings) {
            let [seen, expected] = [seen, expected].map(|(capacity, target, over)| {
                format!("capacity {capacity}, target {:e}, over capacity: {over}", f64::from_bits(target))
            });
            ensure!(seen == expected, "{complaint}: expected {expected}; saw {seen}");
        }
        ensure!(self.bytes == expected.bytes, "{complaint}: the serialised bytes differ");
        Ok(())
    }
}
