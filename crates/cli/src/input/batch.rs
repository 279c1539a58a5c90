//! What a command gets from its input: keys, and the records that they came from.

use maybeset::RawKey;

use super::warnings::Place;

/// Some records, and their keys. A record of `--domains` can have several, and a keyless one has none.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub(crate) keys: &'a [RawKey<'a>],
    /// Each key's text, before the key rules.
    pub(crate) texts: &'a [&'a [u8]],
    pub(super) source: &'a str,
    /// As they came, less the last line ending.
    pub(super) records: &'a [&'a [u8]],
    /// The line on which each record starts.
    pub(super) lines: &'a [u64],
    /// The index of each key's record, unless every record has just one key.
    pub(super) owners: Option<&'a [usize]>,
    /// The number of records before these, in all the input.
    pub(super) first: u64,
    pub(super) keeps_keyless: bool,
}

/// Which records to choose, given a yes or no for each key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Select {
    /// Those with a key that is a member.
    Members,
    /// Those with no key that is a member.
    Strangers,
    /// Those with a key that is new. A record with no key repeats nothing, so it is new too.
    New,
}

impl<'a> Batch<'a> {
    /// Records as they were read, each its own key's text. `Keying` fills in the rest.
    pub(super) fn unkeyed(source: &'a str, records: &'a [&'a [u8]], lines: &'a [u64]) -> Self {
        Self { keys: &[], texts: records, source, records, lines, owners: None, first: 0, keeps_keyless: false }
    }

    /// The file and line of a key, for a message.
    pub(crate) fn place(&self, key: usize) -> Place<'a> {
        Place { source: self.source, line: self.lines[self.owner(key)] }
    }

    /// The number of records before that of a key, in all the input. Headers and blank lines are none.
    pub(crate) fn record(&self, key: usize) -> u64 {
        self.first + self.owner(key) as u64
    }

    /// Gives `visit` the batch in pieces of whole records. Printed, a piece takes at most `bytes`,
    /// or is one record.
    pub(crate) fn try_pieces<E>(
        &self,
        bytes: usize,
        mut visit: impl FnMut(&Batch<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut start, mut first_key) = (0, 0);
        while start < self.records.len() {
            let mut total = 0;
            let fitting = self.records[start..].iter().take_while(|record| {
                total += record.len() + 1;
                total <= bytes
            });
            let end = start + fitting.count().max(1);
            let keys = first_key..self.owners.map_or(end, |owners| owners.partition_point(|&owner| owner < end));
            let owners: Option<Vec<_>> =
                self.owners.map(|owners| owners[keys.clone()].iter().map(|owner| owner - start).collect());
            visit(&Batch {
                keys: &self.keys[keys.clone()],
                texts: &self.texts[keys.clone()],
                records: &self.records[start..end],
                lines: &self.lines[start..end],
                owners: owners.as_deref(),
                first: self.first + start as u64,
                ..*self
            })?;
            (start, first_key) = (end, keys.end);
        }
        Ok(())
    }

    /// The number of records up to the last of these, in all the input.
    pub(crate) fn end(&self) -> u64 {
        self.first + self.records.len() as u64
    }

    pub(super) fn owner(&self, key: usize) -> usize {
        self.owners.map_or(key, |owners| owners[key])
    }

    /// The chosen records. There may be fewer `answers` than keys: it then stops at the first
    /// record that they leave in doubt.
    pub(crate) fn select(&self, answers: &[bool], wanted: Select) -> impl Iterator<Item = &'a [u8]> {
        // One key to a record is the usual case, and gets a loop of its own.
        let (simple, mixed) = if self.owners.is_none() { (self.records, &[][..]) } else { (&[][..], self.records) };
        let yes = wanted != Select::Strangers;
        let simple = simple.iter().zip(answers).filter(move |&(_, &answer)| answer == yes).map(|(&record, _)| record);

        let (owners, mut end) = (self.owners.unwrap_or_default(), 0);
        let judge = move |(index, &record): (usize, &&'a [u8])| {
            let start = end;
            end += owners[start..].iter().take_while(|&&owner| owner == index).count();
            let has_yes = answers.get(start..end.min(answers.len()))?.contains(&true);
            let is_chosen = match wanted {
                _ if start == end => self.keeps_keyless && wanted != Select::Members,
                _ if !has_yes && end > answers.len() => return None,
                _ => has_yes == yes,
            };
            Some(is_chosen.then_some(record))
        };
        simple.chain(mixed.iter().enumerate().map_while(judge).flatten())
    }
}
