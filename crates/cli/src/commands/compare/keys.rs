//! The keys that `compare` uses, and others like them that are surely not members.

use anyhow::{Context, Result};
use maybeset::{KeyHasher, KeyRules};

use crate::input::{Input, InputArgs, Pass};
use crate::strings::Strings;

#[derive(Default)]
pub(super) struct Keys(Strings);

impl Keys {
    pub(super) fn read(args: &InputArgs, rules: KeyRules) -> Result<Self> {
        let mut keys = Self::default();
        Input::new(args, rules)?.read(Pass::Use("reading"), |batch| {
            batch.keys.iter().for_each(|key| key.with_bytes(|bytes| keys.0.push(bytes)));
            Ok(())
        })?;
        Ok(keys)
    }

    /// Distinct URLs of about 40 bytes.
    pub(super) fn urls(count: u64) -> Result<Self> {
        const SECTIONS: [&str; 4] = ["news", "item", "user", "wiki"];
        let mut keys = Self::default();
        let room = usize::try_from(count.saturating_mul(44)).unwrap_or(usize::MAX);
        keys.0.try_reserve(room).context("too many keys to hold in memory")?;
        for page in 0..count {
            let [site, section, ..] = KeyHasher::default().hash(page).get().to_le_bytes();
            let section = SECTIONS[usize::from(section % 4)];
            keys.0.push(format!("https://www.site{site}.example/{section}/{page}").as_bytes());
        }
        Ok(keys)
    }

    /// Replaces the contents with keys that are distinct for distinct `numbers`, and no members.
    ///
    /// Each is the start of a member, a line feed and its number. A key that is a line has no line
    /// feed; any other would have to end in just those nine bytes.
    pub(super) fn make_strangers(&mut self, members: &[&[u8]], numbers: std::ops::Range<u64>) {
        const LONGEST: usize = 256;
        self.0.clear();
        let first = usize::try_from(numbers.start % members.len() as u64).unwrap_or_default();
        for (number, member) in numbers.zip(members[first..].iter().chain(members.iter().cycle())) {
            let stem = &member[..member.len().saturating_sub(9).min(LONGEST)];
            self.0.push_parts(&[stem, b"\n", &(!number).to_le_bytes()]);
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter()
    }
}
