//! Arithmetic that wraps past 32 bits, in a one-probe filter that stores only the bits that are set.

use std::collections::BTreeSet;

use maybeset_conformance::Check::HugeTables;
use maybeset_conformance::Verdict::{Fail, Pass};
use maybeset_conformance::{Report, Setup, Subject};
use maybeset_core::layout::reduce;
use maybeset_core::{Error, KeyHasher, Membership, Positions, RawKey};

use crate::{assert_verdict, run};

#[derive(Clone, Copy, Debug)]
struct Arithmetic {
    capacity: fn(u64) -> u64,
    bits: fn(u64) -> u64,
    cell: fn(u64, u64) -> u64,
    shows_positions: bool,
}

const WIDE: Arithmetic = Arithmetic { capacity: |keys| keys, bits: |bits| bits, cell: reduce, shows_positions: true };

#[derive(Debug)]
struct Sparse {
    arithmetic: Arithmetic,
    setup: Setup,
    ones: BTreeSet<u64>,
}

impl Sparse {
    #[expect(clippy::cast_possible_truncation, reason = "the settings are in range")]
    fn cells(&self) -> u64 {
        (self.capacity() as f64 / -(-self.setup.rate).ln_1p()) as u64 + 1
    }

    fn cell(&self, key: RawKey<'_>) -> u64 {
        (self.arithmetic.cell)(KeyHasher::seeded(self.setup.seed).hash(key).get(), self.bits())
    }
}

impl Membership for Sparse {
    fn variant(&self) -> &'static str {
        "sparse"
    }

    fn bits(&self) -> u64 {
        (self.arithmetic.bits)(self.cells())
    }

    fn capacity(&self) -> u64 {
        (self.arithmetic.capacity)(self.setup.capacity)
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        -(-(keys as f64) / self.cells() as f64).exp_m1()
    }

    fn estimated_count(&self) -> f64 {
        self.ones.len() as f64
    }

    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        self.ones.contains(&self.cell(key))
    }

    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        Ok(self.ones.insert(self.cell(key)))
    }

    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        self.arithmetic.shows_positions.then(|| Positions::new(self.bits(), [self.cell(key)]))
    }
}

fn checked(arithmetic: Arithmetic, memory: u64) -> Report {
    let subject = Subject::new(move |setup| Ok(Sparse { arithmetic, setup, ones: BTreeSet::new() }));
    run(subject.memory_limit(memory), &[HugeTables])
}

#[test]
fn arithmetic_that_wraps_past_32_bits() {
    let hidden = Arithmetic { shows_positions: false, ..WIDE };
    for (arithmetic, verdict, reason) in [
        (WIDE, Pass, "and their spread"),
        (hidden, Pass, "and their spread"),
        (Arithmetic { capacity: |keys| keys % (1 << 32), ..WIDE }, Fail, "less than was asked for"),
        (Arithmetic { bits: |bits| bits % (1 << 32), ..WIDE }, Fail, "no filter keeps that rate"),
        (Arithmetic { cell: |hash, cells| (hash >> 32) % cells, ..WIDE }, Fail, "uneven"),
        (Arithmetic { cell: |hash, cells| reduce(hash << 32, cells), ..WIDE }, Fail, "positions reach only some"),
        (Arithmetic { cell: |hash, cells| (hash >> 32) % cells, ..hidden }, Fail, "keys reach only some"),
    ] {
        assert_verdict(&checked(arithmetic, 2 << 30), HugeTables, verdict, reason);
    }
}

#[test]
fn a_table_over_the_memory_limit_is_reported_as_not_tested() {
    assert!(checked(WIDE, 1 << 20).to_string().contains("not tested: a table for 2^32 keys"));
}
