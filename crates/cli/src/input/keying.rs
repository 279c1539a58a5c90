//! From the text that a record has for a key, to a batch in a command's hands.

use std::fmt::Display;

use anyhow::Result;
use maybeset::{BatchError, KeyRules, KeyType, PreparedKey, RawKey};

use super::args::InputArgs;
use super::batch::Batch;
use super::lines;
use super::tallies::Kind;
use super::warnings::{Place, Topic, Warnings};
use crate::advice;
use crate::messages::quote;

pub(super) type Visitor<'a> = dyn FnMut(Batch<'_>) -> Result<()> + 'a;

pub(super) struct Keying {
    pub(super) rules: KeyRules,
    pub(super) warnings: Warnings,
    /// The number that this pass has handed on.
    pub(super) records: u64,
    pub(super) keeps_keyless: bool,
    skips_keyless: bool,
    keeps_blank: bool,
    /// The length of the first hex key.
    hex_len: Option<usize>,
}

impl Keying {
    pub(super) fn new(args: &InputArgs, rules: KeyRules) -> Self {
        Self {
            rules,
            warnings: Warnings::default(),
            records: 0,
            keeps_keyless: args.keep_keyless,
            skips_keyless: args.skip_keyless,
            keeps_blank: args.keep_blank,
            hex_len: None,
        }
    }

    /// Whether the text makes a key, which a blank does only on request.
    #[inline]
    pub(super) fn is_key(&mut self, text: &[u8], place: Place<'_>) -> bool {
        lines::is_bare(text) || self.inspect(text, place)
    }

    fn inspect(&mut self, bytes: &[u8], place: Place<'_>) -> bool {
        let Ok(text) = simdutf8::basic::from_utf8(bytes) else { return true };
        let trimmed = text.trim();
        if trimmed.is_empty() && !self.keeps_blank {
            return false;
        }
        if trimmed.len() < text.len() && !self.rules.trim && self.rules.key_type == KeyType::Text {
            self.warnings.give(Topic::Spaces, || {
                format!(
                    "{place}: {} has spaces around it, which are part of the key; a filter made with --trim ignores them",
                    quote(bytes)
                )
            });
        }
        true
    }

    /// Counts a record that lacks the key, or fails if the options do not allow for one.
    pub(super) fn keyless(&mut self, place: Place<'_>, text: &[u8], why: impl Display) -> Result<()> {
        let problem = || format!("{}: {why}", quote(text));
        let kind = match (self.skips_keyless, self.keeps_keyless) {
            (true, _) => Kind::Skipped,
            (_, true) => Kind::Kept,
            _ => return Err(place.fault(format_args!("{}; --skip-keyless skips such records", problem()))),
        };
        self.warnings.tallies.add(kind, || format!("{place}: {}", problem()));
        Ok(())
    }

    /// Applies the key rules and visits the batch. Every record before a faulty one is visited.
    pub(super) fn hand_on(&mut self, batch: Batch<'_>, visit: &mut Visitor<'_>) -> Result<()> {
        if self.rules == KeyRules::default() {
            let keys: Vec<_> = batch.texts.iter().map(|text| RawKey::Bytes(text)).collect();
            return self.visit(Batch { keys: &keys, ..batch }, visit);
        }
        let (mut keys, mut invalid) = (Vec::with_capacity(batch.texts.len()), Vec::new());
        let (mut records, mut outcome) = (batch.records, Ok(()));
        for (index, text) in batch.texts.iter().enumerate() {
            match self.rules.apply(text) {
                Ok(key) => {
                    if self.rules.key_type == KeyType::Hex {
                        self.compare_length(key.as_raw().with_bytes(<[u8]>::len), text, batch.place(index));
                    }
                    keys.push(key);
                }
                Err(cause) => {
                    invalid.push(index);
                    outcome = self.keyless(batch.place(index), text, cause);
                    if outcome.is_err() {
                        records = &records[..batch.owner(index)];
                        break;
                    }
                }
            }
        }
        let keys: Vec<_> = keys.iter().map(PreparedKey::as_raw).collect();
        if invalid.is_empty() {
            return self.visit(Batch { keys: &keys, ..batch }, visit);
        }
        let valid = (0..batch.texts.len()).filter(|index| invalid.binary_search(index).is_err());
        let valid = valid.map(|index| (batch.texts[index], batch.owner(index)));
        let (texts, owners): (Vec<_>, Vec<_>) = valid.take_while(|&(_, owner)| owner < records.len()).unzip();
        let batch = Batch { keys: &keys[..texts.len()], texts: &texts, records, owners: Some(&owners), ..batch };
        self.visit(batch, visit).and(outcome)
    }

    /// Digests of one kind have one length, so a second length means a mixed or a damaged list.
    fn compare_length(&mut self, len: usize, text: &[u8], place: Place<'_>) {
        let first = *self.hex_len.get_or_insert(len);
        if len != first {
            self.warnings.give(Topic::HexLengths, || {
                format!(
                    "{place}: the hex keys are of mixed lengths: {} has {} digits, and the first had {}",
                    quote(text),
                    2 * len,
                    2 * first
                )
            });
        }
    }

    fn visit(&mut self, batch: Batch<'_>, visit: &mut Visitor<'_>) -> Result<()> {
        if batch.records.is_empty() {
            return Ok(());
        }
        let batch = Batch { first: self.records, keeps_keyless: self.keeps_keyless, ..batch };
        self.records = batch.end();
        visit(batch).map_err(|error| match error.downcast::<BatchError>() {
            Ok(BatchError { index, cause, .. }) => {
                batch.place(index).fault(format_args!("{}: {}", quote(batch.texts[index]), advice::explain(cause)))
            }
            Err(other) => other,
        })
    }
}
