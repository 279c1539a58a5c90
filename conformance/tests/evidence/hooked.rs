//! The sound filter behind a table of functions, so that a test can replace any one method.

use maybeset_conformance::{Check, Setup, Subject, Verdict};
use maybeset_core::{Batch, BatchError, Error, Membership, Merge, Positions, RawKey, Remove};

use crate::filter::{Flaw, Sliced};
use crate::{assert_verdict, run};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Hooks {
    /// The settings that the table is built with.
    pub(crate) setup: fn(Setup) -> Result<Setup, Error>,
    /// The bytes that stand for a key, if not its own.
    pub(crate) key: fn(RawKey<'_>) -> Option<Vec<u8>>,
    pub(crate) bits: fn(&Hooked) -> u64,
    pub(crate) capacity: fn(&Hooked) -> u64,
    pub(crate) target: fn(&Hooked) -> f64,
    pub(crate) predicted: fn(&Hooked, u64) -> f64,
    pub(crate) count: fn(&Hooked) -> f64,
    pub(crate) count_error: fn(&Hooked, u64) -> f64,
    pub(crate) rate: fn(&Hooked) -> f64,
    pub(crate) is_over: fn(&Hooked) -> bool,
    pub(crate) positions: fn(&Hooked, RawKey<'_>) -> Option<Positions>,
    pub(crate) contains: fn(&Hooked, RawKey<'_>) -> bool,
    pub(crate) insert: fn(&mut Hooked, RawKey<'_>) -> Result<bool, Error>,
    pub(crate) insert_batch: fn(&mut Hooked, Batch<'_>, &mut [bool]) -> Result<(), BatchError>,
    pub(crate) remove: fn(&mut Hooked, RawKey<'_>) -> Result<bool, Error>,
    pub(crate) clear: fn(&mut Hooked) -> Result<(), Error>,
    pub(crate) union: fn(&mut Hooked, &Hooked) -> Result<(), Error>,
    pub(crate) read: fn(&[u8]) -> Result<Sliced, Error>,
}

pub(crate) const SOUND: Hooks = Hooks {
    setup: Ok,
    key: |_| None,
    bits: |filter| filter.inner.bits(),
    capacity: |filter| filter.inner.capacity(),
    target: |filter| filter.inner.target_rate(),
    predicted: |filter, keys| filter.inner.predicted_rate(keys),
    count: |filter| filter.inner.estimated_count(),
    count_error: |filter, keys| filter.inner.count_error(keys),
    rate: |filter| filter.inner.estimated_rate(),
    is_over: |filter| filter.inner.is_over_capacity(),
    positions: |filter, key| filter.inner.positions(key),
    contains: |filter, key| filter.inner.contains_raw(key),
    insert: |filter, key| filter.inner.try_insert_raw(key),
    insert_batch: |filter, keys, new| keys.answer_each(new, |key| filter.try_insert_raw(key)),
    remove: |filter, key| Ok(filter.inner.remove_raw(key)),
    clear: |filter| filter.inner.try_clear(),
    union: |ours, theirs| ours.inner.union_with(&theirs.inner),
    read: |bytes| Sliced::read(bytes, Flaw::None),
};

#[derive(Debug)]
pub(crate) struct Hooked {
    hooks: Hooks,
    pub(crate) inner: Sliced,
    /// What was asked for, unless it was read.
    pub(crate) asked: Option<Setup>,
    /// For a hook to count with.
    pub(crate) tally: u64,
}

impl Hooks {
    pub(crate) fn subject(self) -> Subject<Hooked> {
        let around = move |inner, asked| Hooked { hooks: self, inner, asked, tally: 0 };
        Subject::new(move |setup| Ok(around(Sliced::new((self.setup)(setup)?, Flaw::None)?, Some(setup))))
            .removes_with(move |filter, key| self.with_key(key, |key| (self.remove)(filter, key)))
            .unions_with(self.union)
            .serializes_with(|filter| filter.inner.write(), move |bytes| Ok(around((self.read)(bytes)?, None)))
    }

    #[track_caller]
    pub(crate) fn assert_caught(self, check: Check, reason: &str) {
        assert_verdict(&run(self.subject(), &[check]), check, Verdict::Fail, reason);
    }

    fn with_key<R>(&self, key: RawKey<'_>, then: impl FnOnce(RawKey<'_>) -> R) -> R {
        then((self.key)(key).as_deref().map_or(key, RawKey::Bytes))
    }
}

impl Membership for Hooked {
    fn variant(&self) -> &'static str {
        "hooked"
    }

    fn bits(&self) -> u64 {
        (self.hooks.bits)(self)
    }

    fn capacity(&self) -> u64 {
        (self.hooks.capacity)(self)
    }

    fn target_rate(&self) -> f64 {
        (self.hooks.target)(self)
    }

    fn predicted_rate(&self, keys: u64) -> f64 {
        (self.hooks.predicted)(self, keys)
    }

    fn estimated_count(&self) -> f64 {
        (self.hooks.count)(self)
    }

    fn count_error(&self, keys: u64) -> f64 {
        (self.hooks.count_error)(self, keys)
    }

    fn estimated_rate(&self) -> f64 {
        (self.hooks.rate)(self)
    }

    fn is_over_capacity(&self) -> bool {
        (self.hooks.is_over)(self)
    }

    fn positions(&self, key: RawKey<'_>) -> Option<Positions> {
        self.hooks.with_key(key, |key| (self.hooks.positions)(self, key))
    }

    fn contains_raw(&self, key: RawKey<'_>) -> bool {
        self.hooks.with_key(key, |key| (self.hooks.contains)(self, key))
    }

    fn try_insert_raw(&mut self, key: RawKey<'_>) -> Result<bool, Error> {
        let hooks = self.hooks;
        hooks.with_key(key, |key| (hooks.insert)(self, key))
    }

    fn try_insert_raw_batch(&mut self, keys: Batch<'_>, new: &mut [bool]) -> Result<(), BatchError> {
        (self.hooks.insert_batch)(self, keys, new)
    }

    fn try_clear(&mut self) -> Result<(), Error> {
        (self.hooks.clear)(self)
    }
}
