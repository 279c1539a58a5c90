//! Noticing that a filter's keys are not what the command takes them for.
//!
//! Other libraries' files do not record how a key became bytes, and a program need not record it in
//! ours. Under the wrong encoding no member is found, and nothing fails. So `check` keeps a sample
//! of its input, and tries the other encodings on that.

use std::collections::{BTreeSet, HashSet};

use anyhow::Result;
use maybeset::{KeyRules, KeyType, Membership, PreparedKey};
use maybeset_interop::{Encoding, Foreign, Format};

use super::Store;
use crate::{human, messages};

/// The sample has from half of this many keys up to all of them.
const SAMPLE: usize = 2048;
/// A longer key is left out, which bounds the sample's memory.
const LONGEST: usize = 1024;
/// Hits are more than chance if chance gives as many at most once in e^13, or 440,000, trials.
const SURPRISE: f64 = 13.0;

const KEY_TYPES: [KeyType; 5] = [KeyType::Text, KeyType::Int, KeyType::Hex, KeyType::Ip, KeyType::Uuid];

/// The ways in which a line's text can have become a foreign key, the usual ones first. Those that
/// give the same bytes as `utf8` are left out.
const ENCODINGS: [(KeyType, Encoding); 12] = [
    (KeyType::Text, Encoding::Utf8),
    (KeyType::Int, Encoding::Int64),
    (KeyType::Int, Encoding::Int32),
    (KeyType::Text, Encoding::Utf16),
    (KeyType::Text, Encoding::BytesRepr),
    (KeyType::Text, Encoding::Float64),
    (KeyType::Text, Encoding::Float32),
    (KeyType::Hex, Encoding::Bytes),
    (KeyType::Hex, Encoding::BytesRepr),
    (KeyType::Ip, Encoding::Bytes),
    (KeyType::Uuid, Encoding::Bytes),
    (KeyType::Uuid, Encoding::BytesRepr),
];

/// One way to read a filter and its keys.
#[derive(Clone, Copy, PartialEq)]
struct Reading {
    rules: KeyRules,
    foreign: Option<(Format, Encoding)>,
}

/// How many distinct keys were asked for, and how many of those were found.
#[derive(Clone, Copy)]
struct Score {
    asked: u64,
    found: u64,
}

/// An even sample of the input, and the verdict on it.
pub(crate) struct Guesser {
    own: Reading,
    /// Empty when there is nothing more to find out.
    others: Vec<Reading>,
    texts: Vec<Box<[u8]>>,
    /// One key in this many is sampled.
    stride: usize,
    /// The keys to pass over before the next that is sampled.
    ahead: usize,
    seen: u64,
    seen_at_trial: u64,
}

impl Guesser {
    /// For a filter that was opened with these `rules`, and as `format` if it is foreign.
    pub(crate) fn new(store: &Store, rules: KeyRules, format: Option<Format>) -> Self {
        let reading = |key_type, foreign| {
            let mut rules = rules;
            rules.key_type = key_type;
            Reading { rules, foreign }
        };
        let (foreign, mut others) = match (store, format) {
            (Store::Foreign(filter), Some(format)) => {
                // The releases of pybloom write alike, and hash differently.
                let sibling = match format {
                    Format::Pybloom => Some(Format::PybloomMd5),
                    Format::PybloomMd5 => Some(Format::Pybloom),
                    _ => None,
                };
                let of = |format| ENCODINGS.map(|(key_type, encoding)| reading(key_type, Some((format, encoding))));
                (Some((format, filter.encoding())), [format].into_iter().chain(sibling).flat_map(of).collect())
            }
            _ if KeyRules::from_metadata(store.metadata()).is_ok_and(|rules| rules == KeyRules::default()) => {
                (None, KEY_TYPES.map(|key_type| reading(key_type, None)).to_vec())
            }
            _ => (None, Vec::new()),
        };
        let own = Reading { rules, foreign };
        others.retain(|&other| other != own);
        Self { own, others, texts: Vec::new(), stride: 1, ahead: 0, seen: 0, seen_at_trial: 0 }
    }

    /// Takes note of more keys. A stream may never end, so there is a trial whenever they have doubled.
    pub(crate) fn watch(&mut self, store: &mut Store, texts: &[&[u8]]) -> Result<()> {
        if self.others.is_empty() {
            return Ok(());
        }
        while let Some(&text) = texts.get(self.ahead) {
            if self.texts.len() == SAMPLE {
                self.texts = std::mem::take(&mut self.texts).into_iter().step_by(2).collect();
                self.stride = self.stride.saturating_mul(2);
            }
            self.texts.extend((text.len() <= LONGEST).then(|| text.into()));
            self.ahead += self.stride;
        }
        self.ahead -= texts.len();
        self.seen += texts.len() as u64;
        if self.seen >= 2 * self.seen_at_trial { self.conclude(store) } else { Ok(()) }
    }

    /// Warns if the sample is found no more than by chance, and would be under another reading.
    pub(crate) fn conclude(&mut self, store: &mut Store) -> Result<()> {
        if std::mem::replace(&mut self.seen_at_trial, self.seen) == self.seen {
            return Ok(());
        }
        let texts: BTreeSet<_> = self.texts.iter().map(|text| &**text).collect();
        let mut scores = Vec::new();
        for &other in &self.others {
            scores.extend(other.score(store, &texts)?.map(|score| (other, score)));
        }
        self.own.apply_to(store);
        scores.retain(|(_, score)| score.is_beyond(store.target_rate()));
        if scores.is_empty() {
            return Ok(());
        }
        // Only now is the whole table worth reading: an overfull filter finds much under any reading.
        let rate = store.summary()?.estimated_rate.max(store.target_rate());
        let own = self.own.score(store, &texts)?.filter(|own| !own.is_beyond(rate));
        let best = scores.into_iter().rev().filter(|(_, score)| score.is_beyond(rate));
        let best = best.max_by_key(|(_, score)| score.found);
        if let (Some(own), Some((other, score))) = (own, best) {
            messages::warn(format_args!(
                "the filter seems to hold another kind of key: of {} sampled, {} found, which is no more than \
                 chance, but {} with {}",
                human::counted(own.asked, "key"),
                human::count(own.found),
                human::count(score.found),
                other.options(),
            ));
        }
        // A sample that is too small to tell either way is tried again when it has grown.
        if own.is_none() || best.is_some() {
            self.others.clear();
        }
        Ok(())
    }
}

impl Reading {
    /// Makes a foreign filter hash keys this way, and says whether its format can.
    fn apply_to(self, store: &mut Store) -> bool {
        match (store, self.foreign) {
            (Store::Foreign(filter), Some((format, encoding))) => filter.restate(format, encoding).is_ok(),
            _ => true,
        }
    }

    /// Texts that are no key under this reading are left out.
    fn score(self, store: &mut Store, texts: &BTreeSet<&[u8]>) -> Result<Option<Score>> {
        if !self.apply_to(store) {
            return Ok(None);
        }
        let keys: Vec<_> = texts.iter().filter_map(|text| self.rules.apply(text).ok()).collect();
        let mut keys: Vec<_> = keys.iter().map(PreparedKey::as_raw).collect();
        let mut found = Vec::new();
        if let Store::Foreign(filter) = &*store {
            // Many numbers round to one float, whose false positive must count once.
            let mut places = HashSet::new();
            keys.retain(|&key| filter.positions(key).is_none_or(|place| places.insert(place.indices)));
            found.extend(keys.iter().filter_map(|key| filter.try_contains(key).ok()));
        } else if !keys.is_empty() {
            store.contains(&keys, &mut found)?;
        }
        Ok(Some(Score { asked: found.len() as u64, found: found.iter().map(|&found| u64::from(found)).sum() }))
    }

    fn options(self) -> String {
        let key_type = self.rules.key_type;
        match self.foreign {
            Some((format, encoding)) => format!("--format {format} --key-type {key_type} --key-encoding {encoding}"),
            None => format!("--key-type {key_type}"),
        }
    }
}

impl Score {
    /// Whether false positives at this rate cannot explain it, by Chernoff's bound.
    fn is_beyond(self, rate: f64) -> bool {
        let (found, missed) = (self.found as f64, (self.asked - self.found) as f64);
        let share = found / (found + missed);
        let for_missed = if missed > 0.0 { missed * ((1.0 - share) / (1.0 - rate)).ln() } else { 0.0 };
        share > rate && found * (share / rate).ln() + for_missed > SURPRISE
    }
}
