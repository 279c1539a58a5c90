//! Whatever bytes a reader is given, it returns an error or a filter that works.

use std::fmt;

use maybeset_core::RawKey;

use crate::context::Context;
use crate::keys::{Stream, count_found, show};
use crate::outcome::{Outcome, ensure, guarded, needs, optional};
use crate::parallel;
use crate::random::Seed;
use crate::subject::Boxed;
use crate::watch::beat;

/// Damage goes to every byte this near either end, where headers are, and to a sample of the rest.
const EDGE: usize = 160;
/// The keys that a filter which was read gets to insert, and as many to look for.
const FEW: u64 = 32;

#[derive(Clone, Copy)]
enum Damage {
    Cut(usize),
    Append(usize),
    Flip(usize, u8),
    /// Sets as many of eight bytes as there are from this one on.
    Fill(usize, u8),
    Set(usize, u8),
    Drop(usize),
    Garbage(usize),
}

impl Damage {
    /// The mildest come first. A reader that trusts a length may then be caught by a panic, before
    /// a larger length has it ask for so much memory that the process is ended.
    fn all(len: usize, seed: Seed) -> Vec<Self> {
        let mut places: Vec<_> = (0..len.min(EDGE)).chain(len.saturating_sub(EDGE / 4)..len).collect();
        places.extend((0..32).map(|number| seed.nth(number).below(len)).filter(|&place| place < len));
        places.sort_unstable();
        places.dedup();
        let places = || places.iter().copied();
        let mut all: Vec<_> = places().map(Self::Cut).chain([1, 8, 1000].map(Self::Append)).collect();
        all.extend(places().map(|place| Self::Set(place, 0)).chain(places().map(|place| Self::Fill(place, 0))));
        all.extend(places().flat_map(|place| (0..8).map(move |bit| Self::Flip(place, bit))));
        all.extend(places().flat_map(|place| [Self::Set(place, 0xff), Self::Fill(place, 0xff), Self::Drop(place)]));
        all.extend([1, 7, 64, len].map(Self::Garbage));
        all
    }

    fn done_to(self, bytes: &[u8], seed: Seed) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        match self {
            Self::Cut(len) => bytes.truncate(len),
            Self::Append(len) => bytes.extend(seed.bytes(len, false)),
            Self::Flip(place, bit) => bytes[place] ^= 1 << bit,
            Self::Fill(place, byte) => bytes[place..].iter_mut().take(8).for_each(|old| *old = byte),
            Self::Set(place, byte) => bytes[place] = byte,
            Self::Drop(place) => drop(bytes.remove(place)),
            Self::Garbage(len) => bytes = seed.bytes(len, false),
        }
        bytes
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cut(len) => write!(f, "cut to {len} bytes"),
            Self::Append(len) => write!(f, "with {len} bytes added"),
            Self::Flip(place, bit) => write!(f, "with bit {bit} of byte {place} flipped"),
            Self::Fill(place, byte) => write!(f, "with 8 bytes from {place} on set to {byte:#x}"),
            Self::Set(place, byte) => write!(f, "with byte {place} set to {byte:#x}"),
            Self::Drop(place) => write!(f, "without byte {place}"),
            Self::Garbage(len) => write!(f, "replaced by {len} random bytes"),
        }
    }
}

pub(crate) fn damaged_bytes(context: Context<'_>) -> Outcome {
    let (subject, read) = (context.subject, &needs(&context.subject.codec, "serialisation")?.read);
    let grown = if subject.grows { 100 } else { 7 };
    let counts = parallel::attempt(&[(100, 50), (7, grown), (100, 0)], |number, &(capacity, keys)| {
        let (setup, stream) = context.draw(number, capacity, 0.01);
        let stream = stream.holding(if subject.grows { keys } else { keys.min(setup.capacity) });
        let written = context.filled(setup, &stream).map_err(|stop| stop.at(setup))?;
        let bytes = subject.write(&written)?;
        let (mut all, mut accepted) = (Damage::all(bytes.len(), context.seed), 0);
        all.retain(|damage| damage.done_to(&bytes, context.seed) != bytes);
        for &damage in &all {
            beat();
            let judge = || {
                let Ok(filter) = read(&damage.done_to(&bytes, context.seed)) else { return Ok(()) };
                accepted += 1;
                if count_found(&*filter, stream.members()) < stream.members {
                    // A bare table, cut, is a smaller table. Any other format knows its own length.
                    let knew_its_length = subject.grows || filter.bits() == written.bits();
                    ensure!(!(knew_its_length && matches!(damage, Damage::Cut(_))), "it was read, and has lost keys");
                    context.note("damaged bytes can read as a filter that has lost keys: the format has no checksum");
                }
                ensure_working(context, filter, &stream)
            };
            guarded(judge).map_err(|stop| stop.at(format_args!("{setup}, {} bytes {damage}", bytes.len())))?;
        }
        Ok((all.len(), accepted))
    })?;
    let (all, accepted) = counts.into_iter().fold((0, 0), |sum, (all, accepted)| (sum.0 + all, sum.1 + accepted));
    Ok(format!("{all} damaged copies, of which {accepted} read as a working filter"))
}

/// Nothing is known of its keys or its settings. It has to answer, and to keep what it accepts.
fn ensure_working(context: Context<'_>, mut filter: Boxed, stream: &Stream) -> Outcome<()> {
    let subject = context.subject;
    let _answers = (filter.estimated_count(), filter.estimated_rate(), filter.target_rate(), filter.is_over_capacity());
    let (visitors, members) = (stream.visitors(0..FEW), stream.some_members(0..1));
    let keys: Vec<RawKey<'_>> = visitors.raw();
    let found = visitors.found_in(&*filter);
    ensure!(keys.iter().map(|&key| filter.contains_raw(key)).eq(found), "a single query disagrees with its batch");
    // One that grows may rightly take a damaged capacity at its word, and allocate for it.
    if subject.grows && filter.capacity() > 1 << 20 {
        return Ok(());
    }
    for &key in &keys[..4] {
        let accepted = filter.try_insert_raw(key).is_ok();
        ensure!(!accepted || filter.contains_raw(key), "it was read, and does not keep {}", show(key));
    }
    optional(subject.remove(&mut filter, members.raw()[0]))?;
    if subject.expire.is_some() {
        let time = subject.time(&mut filter)?;
        time.advance_to(time.now().saturating_add(time.window() / 2));
    }
    if filter.bits() > 1 << 24 {
        return Ok(());
    }
    let _may_refuse = subject.write(&filter);
    if filter.try_clear().is_ok() {
        ensure!(
            visitors.found_in(&*filter).contains(&false),
            "it was read, and says yes to every key even when cleared"
        );
    }
    Ok(())
}
