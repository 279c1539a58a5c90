//! Keys that differ from each other as little as keys can, in each way that a hash might miss.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::key::{KeyKind, Owned};
use crate::random::Seed;

/// No family has more members than this.
const CROWD: u64 = 2048;
/// Up to this length every byte of a key is changed in turn, and beyond it a sample.
const EXHAUSTIVE: usize = 4097;

/// Ways to write what a person, or a careless filter, might take for the same thing.
const SPELLINGS: &[(&str, &str)] = &[
    ("a", "A"),
    ("é", "É"),
    ("é", "e\u{301}"),
    ("é", "e"),
    ("é", "ǩ"),
    ("ß", "ss"),
    ("ﬁ", "fi"),
    ("中", "丮"),
    ("🔑", "🔒"),
    ("🔑", "\u{f511}"),
    ("Aa", "BB"),
    (" ", "  "),
    (" ", "\t"),
    (" ", "%20"),
    ("\n", "\r\n"),
    ("/", "//"),
    ("/", "\\"),
    ("http://", "https://"),
    ("www.", ""),
    ("\0a", "\0b"),
    ("\na", "\nb"),
    (" a", " b"),
    (",a", ",b"),
    ("#a", "#b"),
    ("?a", "?b"),
];
/// What might be trimmed from a key, or pad it.
const AFFIXES: &[&str] = &["\0", "\0\0\0\0\0\0\0\0", " ", "\t", "\n", "\r", "\r\n", "/", ".", "0", "\u{1}", "\u{feff}"];

/// Keys for a filter to hold, and others, much like them, that it should not find.
#[derive(Default)]
pub(crate) struct Draw {
    pub(crate) members: Vec<Owned>,
    pub(crate) strangers: Vec<Owned>,
}

/// One kind of likeness. Each seed gives other keys of that kind.
pub(crate) struct Family {
    pub(crate) name: String,
    draw: Box<dyn Fn(Seed) -> Draw + Send + Sync>,
}

impl Family {
    /// The capacity that any draw fits.
    pub(crate) const CAPACITY: u64 = CROWD;

    fn new(name: impl Into<String>, draw: impl Fn(Seed) -> Draw + Send + Sync + 'static) -> Self {
        Self { name: name.into(), draw: Box::new(draw) }
    }

    /// A dense set of keys, each second one of which, at random, is a member.
    fn crowd(name: impl Into<String>, key: impl Fn(Seed, u64) -> Owned + Send + Sync + 'static) -> Self {
        Self::new(name, move |seed| {
            let mut draw = Draw::default();
            for pair in 0..CROWD {
                let coin = seed.nth(pair).0 & 1;
                draw.members.push(key(seed, 2 * pair + coin));
                draw.strangers.push(key(seed, 2 * pair + 1 - coin));
            }
            draw
        })
    }

    /// At most `most` members, no key over `longest` bytes, and no stranger that is a member too.
    pub(crate) fn draw(&self, seed: Seed, most: usize, longest: usize) -> Draw {
        let Draw { mut members, mut strangers } = (self.draw)(seed);
        let len = |key: &Owned| key.raw().with_bytes(<[u8]>::len);
        // Long keys are made different, and are costly to look up.
        let short = |key: &Owned| (len(key) <= 1024).then(|| key.raw().with_bytes(<[u8]>::to_vec));
        let mut seen = HashSet::new();
        members.retain(|key| len(key) <= longest && short(key).is_none_or(|bytes| seen.insert(bytes)));
        members.truncate(most);
        strangers.retain(|key| len(key) <= longest && short(key).is_none_or(|bytes| !seen.contains(&bytes)));
        Draw { members, strangers }
    }
}

/// Every family that a filter of this kind of key, and of none over `longest` bytes, can be given.
pub(crate) fn families(key_kind: KeyKind, longest: usize) -> Vec<Family> {
    match key_kind {
        KeyKind::I32 => integers(32),
        KeyKind::I64 => integers(64),
        KeyKind::Text => strings(true, longest),
        KeyKind::Any => [strings(false, longest), integers(64), integers(128), mixed()].into_iter().flatten().collect(),
    }
}

fn strings(text: bool, longest: usize) -> Vec<Family> {
    let long = [512, 1025, 2048, EXHAUSTIVE, 16_411, 65_536, 70_001, (1 << 20) + 1].map(|len| len..=len);
    let lengths = [1..=16, 17..=64, 65..=160, 161..=240, 241..=300].into_iter().chain(long);
    let mut families: Vec<_> = lengths
        .filter(|lengths| *lengths.start() <= longest)
        .map(|lengths| {
            let name = format!("keys of {lengths:?} bytes that differ in one bit");
            Family::new(name, move |seed| one_bit(seed, lengths.clone(), text))
        })
        .collect();
    families.extend([
        Family::new("keys with something added at one end", move |seed| affixed(seed, text)),
        Family::new("keys that are spelt alike", spelt_alike),
        Family::new("keys with two parts swapped", move |seed| swapped(seed, text)),
        Family::new("keys with two changes that could cancel", move |seed| cancelling(seed, text)),
        Family::crowd("runs of one byte", |seed, number| {
            let byte = [0, b' ', b'a', 0x7f][(number % 4) as usize];
            Owned::Bytes(vec![byte; (number / 4) as usize % 1024 + seed.below(2)])
        }),
        Family::crowd("keys of three characters", |seed, number| {
            let digits = [number / 1024 + (seed.0 % 64), number / 64 % 16 + 48, number % 64 + 48];
            Owned::of(digits.map(|digit| digit.to_le_bytes()[0]))
        }),
        Family::crowd("numbers in decimal", |seed, number| Owned::of((seed.0 % 100_000 + number).to_string())),
        Family::crowd("keys with a long common end", |seed, number| {
            Owned::of(format!("{}@{}.example.com", seed.0 % 100_000 + number, "mail".repeat(12)))
        }),
        Family::crowd("keys that are all zeros but for two bits", |seed, number| {
            let mut bytes = vec![0; 32 + seed.below(32)];
            for (half, bit) in [(0, number % 64), (16, number / 64)] {
                bytes[half + (bit / 4) as usize % 16] = 1 << (bit % 4 * 2);
            }
            Owned::Bytes(bytes)
        }),
    ]);
    families
}

impl Draw {
    /// Adds a member, and a stranger for each of the `changes` that `change` makes to it.
    fn add<T>(&mut self, member: Vec<u8>, changes: impl IntoIterator<Item = T>, change: impl Fn(&mut Vec<u8>, T)) {
        for each in changes {
            let mut stranger = member.clone();
            change(&mut stranger, each);
            self.strangers.push(Owned::Bytes(stranger));
        }
        self.members.push(Owned::Bytes(member));
    }
}

/// The bits of a byte that can change, and leave text as text.
fn free_bits(text: bool) -> usize {
    if text { 7 } else { 8 }
}

fn one_bit(seed: Seed, lengths: RangeInclusive<usize>, text: bool) -> Draw {
    let (mut draw, bits) = (Draw::default(), free_bits(text));
    for len in lengths {
        let seed = seed.nth(len as u64);
        let bit_of = |place: usize| place * bits + (place + seed.below(bits)) % bits;
        let changes: Vec<usize> = match len {
            ..=64 => (0..len * bits).collect(),
            65..=EXHAUSTIVE => (0..len).map(bit_of).collect(),
            _ => {
                let steps = (0..len.ilog2()).step_by(4).flat_map(|power| [1 << power, len - 1 - (1 << power)]);
                let random = (0..(4 << 20) / len as u64).map(|number| seed.nth(number).below(len));
                [0, len / 2, len - 1].into_iter().chain(steps).chain(random).map(bit_of).collect()
            }
        };
        draw.add(seed.bytes(len, text), changes, |key, bit| key[bit / bits] ^= 1 << (bit % bits));
    }
    draw
}

fn affixed(seed: Seed, text: bool) -> Draw {
    let mut draw = Draw::default();
    for len in (0..=40).chain([63, 64, 65, 255, 256]) {
        let member = seed.nth(len as u64).bytes(len, text);
        let mut affixes: Vec<_> = AFFIXES.iter().map(|affix| affix.as_bytes().to_vec()).collect();
        affixes.extend([member.clone(), vec![0; 256]]);
        affixes.extend((!text).then(|| [vec![0x80], vec![0xff]]).into_iter().flatten());
        let changes = affixes.into_iter().flat_map(|affix| [(0, affix.clone()), (len, affix)]);
        draw.add(member, changes, |key, (place, affix)| drop(key.splice(place..place, affix)));
    }
    draw
}

fn spelt_alike(seed: Seed) -> Draw {
    let mut draw = Draw::default();
    let mut add = |member: String, stranger: String| {
        draw.members.push(Owned::of(member));
        draw.strangers.push(Owned::of(stranger));
    };
    for (number, (one, other)) in (0..).zip(SPELLINGS) {
        let word = format!("{:x}", seed.nth(number).0);
        add(format!("{one}{word}"), format!("{other}{word}"));
        add(format!("{word}{one}"), format!("{word}{other}"));
        add(format!("{word}{one}{word}"), format!("{word}{other}{word}"));
    }
    for (number, (before, after)) in (0..).zip([("0", ""), ("+", ""), ("-", ""), ("", ".0"), ("0x", "")]) {
        let int = seed.named("numbers").nth(number).0 >> 40;
        add(int.to_string(), format!("{before}{int}{after}"));
    }
    draw
}

fn swapped(seed: Seed, text: bool) -> Draw {
    let mut draw = Draw::default();
    for (width, parts) in [1, 2, 4, 8, 16, 32, 64].into_iter().flat_map(|width| [(width, 2), (width, 12)]) {
        let pairs = (0..parts).flat_map(|second| (0..second).map(move |first| (first, second)));
        draw.add(seed.nth((width * 16 + parts) as u64).bytes(width * parts, text), pairs, |key, (first, second)| {
            (0..width).for_each(|byte| key.swap(first * width + byte, second * width + byte));
        });
    }
    draw
}

/// A hash that XORs words misses one bit flipped in two of them, and one that adds them misses
/// that too, whenever the two bits were unequal.
fn cancelling(seed: Seed, text: bool) -> Draw {
    let (mut draw, bits) = (Draw::default(), free_bits(text));
    for len in [16, 80, 320] {
        let distances = [1, 2, 4, 8, 16, 32, 64, 128, 256].into_iter().filter(|&distance| distance < len);
        let changes =
            distances.flat_map(|distance| (0..(len - distance).min(32) * bits).map(move |bit| (bit, distance)));
        draw.add(seed.nth(len as u64).bytes(len, text), changes, |key, (bit, distance)| {
            [0, distance].into_iter().for_each(|offset| key[bit / bits + offset] ^= 1 << (bit % bits));
        });
    }
    draw
}

/// Signed integers of this many bits.
fn integers(bits: u32) -> Vec<Family> {
    let cut = move |int: i128| Owned::Int(int << (128 - bits) >> (128 - bits));
    let random = |seed: Seed| i128::from(seed.nth(0).0) << 64 | i128::from(seed.nth(1).0);
    let near = Family::new(format!("{bits}-bit integers that differ in one bit, in two, or in sign"), move |seed| {
        let mut draw = Draw::default();
        for (number, shift) in (0..).zip([128 - bits, 128 - bits, 136 - bits, 128 - bits / 2, 112, 120]) {
            let int = random(seed.nth(number)) >> shift;
            draw.members.push(cut(int));
            let pairs = (0..bits).flat_map(|high| (0..=high).map(move |low| 1 << high | 1 << low));
            let changes = pairs.filter(|change: &i128| number == 0 || change.count_ones() == 1);
            let others = [int.wrapping_neg(), !int, int.swap_bytes() >> (128 - bits)];
            draw.strangers.extend(changes.map(|change| int ^ change).chain(others).map(cut));
        }
        draw
    });
    let crowd = |shift: u32| {
        Family::crowd(format!("small multiples of 2^{shift}"), move |seed, number| {
            cut(i128::from(number.cast_signed() - (CROWD + seed.0 % 16 * 2).cast_signed()) << shift)
        })
    };
    let shifts: &[u32] = match bits {
        32 => &[0, 8, 16, 20],
        64 => &[0, 8, 16, 32, 52],
        _ => &[64, 116],
    };
    shifts.iter().copied().map(crowd).chain([near]).collect()
}

/// What only a filter of any key meets: tuples, bytes that are no text, and one value in two types.
fn mixed() -> Vec<Family> {
    let types = Family::new("keys that differ in their type or in where a field ends", |seed| {
        let (number, word) = (|index| seed.nth(index).0 >> 24, |index| format!("{:x}", seed.nth(index).0));
        let invalid = |index, end: &[u8]| Owned::of([word(index).as_bytes(), end].concat());
        let pairs = [
            (Owned::of(number(0)), Owned::of(number(0).to_string())),
            (Owned::of(number(1)), Owned::of(number(1).to_be_bytes())),
            (Owned::of(number(2)), Owned::of(&number(2).to_le_bytes()[..5])),
            (Owned::of(number(3)), Owned::of(u128::from(number(3)).to_le_bytes())),
            (Owned::of(number(4) >> 8), Owned::of(&(number(4) >> 8).to_le_bytes()[..4])),
            (Owned::of((word(5) + "a", "b")), Owned::of((word(5), "ab"))),
            (Owned::of((word(6), "")), Owned::of(("", word(6)))),
            (Owned::of((word(7), "")), Owned::of((word(7), "", ""))),
            (Owned::of((number(8), number(9))), Owned::of((number(9), number(8)))),
            (invalid(10, b"\xff"), invalid(10, b"\xfe")),
            (invalid(11, b"\xc3"), invalid(11, "\u{fffd}".as_bytes())),
            (invalid(12, b"\xffa"), invalid(12, b"\xffb")),
        ];
        let (members, strangers) = pairs.into_iter().unzip();
        Draw { members, strangers }
    });
    let pairs =
        Family::crowd("pairs of small integers", |seed, number| Owned::of((number / 64 + seed.0 % 8, number % 64)));
    vec![types, pairs]
}
