//! A filter together with the rules that turn text into its keys.

use alloc::vec::Vec;

use maybeset_core::wire::Record;
use maybeset_core::{BatchError, Buffer, Error, Membership, MembershipExt, Persist};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::family::AnyFilter;
use crate::key_rules::{KeyRules, PreparedKey};

/// Keys prepared at a time: a long batch for the filter, and little memory.
const CHUNK: usize = 2048;

/// A filter that applies its recorded [`KeyRules`] to every key.
///
/// Load a file from the `maybeset` command as this. If it was built with `--ignore-case` or
/// `--key-type ip`, say, the plain filter holds only the prepared keys, and says no to their text.
///
/// ```
/// use maybeset::{BlockedFilter, KeyRules, TextFilter, prelude::*};
///
/// let mut rules = KeyRules::default();
/// rules.ignore_case = true;
/// let mut plain = BlockedFilter::new(1_000, 1e-6)?;
/// rules.record_in(plain.metadata_mut())?;
/// let mut names = TextFilter::new(plain)?;
/// names.try_insert("Straße")?;
///
/// let received: TextFilter = TextFilter::from_bytes(&names.to_bytes())?; // or `load(path)`
/// assert!(received.contains("STRASSE")?);
/// assert_eq!(received.contains_batch(&["strasse", "Gasse"])?, [true, false]);
/// # Ok::<(), maybeset::Error>(())
/// ```
///
/// Every method takes text, and fails with [`Error::InvalidKey`] for text that is not of the
/// filter's [`KeyType`](crate::KeyType). A key that has its type already, such as a `u64` or an
/// `IpAddr`, goes to the [`filter`](Self::filter) itself.
///
/// A file made with `--window` loads at the time when it was saved, and dates new keys by that.
/// Move it on before each insert, query or batch:
///
/// ```
/// # use maybeset::{TextFilter, Variant, prelude::*};
/// # let mut recent = TextFilter::new("expiring:window=10m".parse::<Variant>()?.build(100, 0.01)?)?;
/// if let Some(time) = recent.filter_mut().as_expiring_mut() {
///     time.catch_up();
/// }
/// assert!(recent.try_insert("nonce")?);
/// # Ok::<(), maybeset::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextFilter<F = AnyFilter> {
    filter: F,
    rules: KeyRules,
}

impl<F: Persist> TextFilter<F> {
    /// Pairs a filter with the rules in its metadata.
    ///
    /// # Errors
    /// As [`KeyRules::from_metadata`].
    pub fn new(filter: F) -> Result<Self, Error> {
        Ok(Self { rules: KeyRules::from_metadata(&filter.to_record().header.metadata)?, filter })
    }
}

impl<F> TextFilter<F> {
    /// The rules.
    pub fn rules(&self) -> KeyRules {
        self.rules
    }

    /// The plain filter, for its figures and for keys that need no preparing.
    pub fn filter(&self) -> &F {
        &self.filter
    }

    /// The plain filter, to change it. Leave its `key.*` metadata as it is.
    pub fn filter_mut(&mut self) -> &mut F {
        &mut self.filter
    }

    /// The plain filter.
    pub fn into_inner(self) -> F {
        self.filter
    }
}

impl<F: Membership> TextFilter<F> {
    /// Whether the key of this text may be present.
    ///
    /// # Errors
    /// [`Error::InvalidKey`].
    #[inline]
    pub fn contains(&self, text: impl AsRef<[u8]>) -> Result<bool, Error> {
        Ok(self.filter.contains(self.rules.apply(&text)?))
    }

    /// Adds the key of this text, and says whether it is new.
    ///
    /// # Errors
    /// [`Error::InvalidKey`], or why the filter cannot take the key.
    #[inline]
    pub fn try_insert(&mut self, text: impl AsRef<[u8]>) -> Result<bool, Error> {
        self.filter.try_insert(self.rules.apply(&text)?)
    }

    /// Whether the key of each text may be present.
    ///
    /// # Errors
    /// The first text that is no key.
    pub fn contains_batch<T: AsRef<[u8]>>(&self, texts: &[T]) -> Result<Vec<bool>, BatchError> {
        let mut found = Vec::new();
        self.contains_batch_into(texts, &mut found).map(|()| found)
    }

    /// [`contains_batch`](Self::contains_batch), replacing the contents of `found`.
    ///
    /// # Errors
    /// The first text that is no key. `found` has the answers for those before it.
    pub fn contains_batch_into<T: AsRef<[u8]>>(&self, texts: &[T], found: &mut Vec<bool>) -> Result<(), BatchError> {
        answer(self.rules, texts, found, |keys, found| {
            self.filter.contains_batch_into(keys, found);
            Ok(())
        })
    }

    /// Adds the key of each text, and says how many were new.
    ///
    /// # Errors
    /// The first text that is no key, or is refused. Those before it are in the filter, and the
    /// rest are not.
    pub fn try_insert_batch<T: AsRef<[u8]>>(&mut self, texts: &[T]) -> Result<usize, BatchError> {
        let mut new = Vec::new();
        self.try_insert_batch_into(texts, &mut new).map(|()| new.into_iter().filter(|&new| new).count())
    }

    /// Adds the key of each text, replacing the contents of `new` with whether each was new.
    ///
    /// # Errors
    /// As [`try_insert_batch`](Self::try_insert_batch). `new` has the answers for those that went in.
    pub fn try_insert_batch_into<T: AsRef<[u8]>>(
        &mut self,
        texts: &[T],
        new: &mut Vec<bool>,
    ) -> Result<(), BatchError> {
        answer(self.rules, texts, new, |keys, new| self.filter.try_insert_batch_into(keys, new))
    }
}

impl TextFilter {
    /// [`AnyFilter::try_remove`] for the key of this text.
    ///
    /// # Errors
    /// [`Error::InvalidKey`], or as there.
    pub fn try_remove(&mut self, text: impl AsRef<[u8]>) -> Result<bool, Error> {
        self.filter.try_remove(self.rules.apply(&text)?)
    }
}

/// Has `ask` answer the texts' keys a chunk at a time, up to the first failure of either.
fn answer<T: AsRef<[u8]>>(
    rules: KeyRules,
    texts: &[T],
    answers: &mut Vec<bool>,
    mut ask: impl FnMut(&[PreparedKey<'_>], &mut Vec<bool>) -> Result<(), BatchError>,
) -> Result<(), BatchError> {
    answers.clear();
    let (mut keys, mut some) = (Vec::with_capacity(texts.len().min(CHUNK)), Vec::new());
    for texts in texts.chunks(CHUNK) {
        keys.clear();
        let prepared = texts.iter().try_for_each(|text| rules.apply(text).map(|key| keys.push(key)));
        let (start, asked) = (answers.len(), ask(&keys, &mut some));
        answers.extend_from_slice(&some);
        asked.map_err(|error| error.offset(start))?;
        prepared.map_err(|cause| BatchError::new(answers.len(), cause))?;
    }
    Ok(())
}

impl<F: Persist> Persist for TextFilter<F> {
    type Storage = F::Storage;

    fn to_record(&self) -> Record<&[u8]> {
        self.filter.to_record()
    }

    fn from_record(record: Record<F::Storage>) -> Result<Self, Error> {
        Self::new(F::from_record(record)?)
    }
}

impl<F: Persist> Serialize for TextFilter<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_record().serialize(serializer)
    }
}

impl<'de, F: Persist<Storage = Buffer>> Deserialize<'de> for TextFilter<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_record(Record::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
