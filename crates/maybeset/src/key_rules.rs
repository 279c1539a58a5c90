//! How text becomes a key, recorded in the filter so that writer and reader cannot disagree.

mod spellings;

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::net::IpAddr;
use core::str::FromStr;

use maybeset_core::{Error, Key, Metadata, RawKey};
use unicase::UniCase;
use unicode_normalization::UnicodeNormalization;

const TRIM: &str = "key.trim";
const CASE: &str = "key.case";
const NORMALIZE: &str = "key.normalize";
const TYPE: &str = "key.type";

/// The steps that turn text into a key, in the order of the fields.
///
/// The `maybeset` command keeps them in a filter's `key.*` [`Metadata`]. A plain filter never
/// applies them. A [`TextFilter`](crate::TextFilter) does, as [`apply`](Self::apply) does for one key.
///
/// White space, case folding and the normal forms are those of Unicode 18.0.
///
/// ```
/// use maybeset::{KeyRules, StandardFilter, prelude::*};
///
/// let mut rules = KeyRules::default();
/// rules.trim = true;
/// rules.ignore_case = true;
/// let mut filter = StandardFilter::new(1_000, 0.01)?;
/// rules.record_in(filter.metadata_mut())?;
/// filter.insert(rules.apply("Straße")?);
///
/// // Elsewhere, knowing only the filter:
/// let rules = KeyRules::from_metadata(filter.metadata())?;
/// assert!(filter.contains(rules.apply("  STRASSE ")?));
/// # Ok::<(), maybeset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct KeyRules {
    /// Whether Unicode white space is taken off both ends. Recorded as `key.trim = whitespace`.
    pub trim: bool,
    /// Whether case is folded, by Unicode's full default folding. Recorded as `key.case = fold`.
    pub ignore_case: bool,
    /// The Unicode normal form that text is put in. Recorded as `key.normalize = nfc` and so on.
    pub normalization: Option<Normalization>,
    /// What the text stands for. Recorded as `key.type = int` and so on.
    pub key_type: KeyType,
}

/// A Unicode normal form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Normalization {
    /// Composed: `é` is one key, whether it came as one code point or two.
    Nfc,
    /// Decomposed. It makes the same keys equal as [`Nfc`](Self::Nfc).
    Nfd,
    /// Composed, with compatibility characters replaced: `ﬁ` is `fi`.
    Nfkc,
    /// Decomposed. It makes the same keys equal as [`Nfkc`](Self::Nfkc).
    Nfkd,
}

/// What a piece of text stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyType {
    /// Itself: the key of a `&str`.
    #[default]
    Text,
    /// A decimal integer with an optional sign: the key of that number in any integer type.
    Int,
    /// Pairs of hex digits in either case, after an optional `0x`: the key of those bytes.
    Hex,
    /// An IPv4 or IPv6 address in any spelling: the key of that [`IpAddr`].
    Ip,
    /// A UUID in either case, with or without hyphens, braces or `urn:uuid:`: the key of its 16
    /// bytes, in the order of their digits.
    Uuid,
}

/// The [`Key`] that [`KeyRules::apply`] makes. It borrows the text where it can.
#[derive(Clone, Debug)]
pub struct PreparedKey<'a>(Prepared<'a>);

#[derive(Clone, Debug)]
enum Prepared<'a> {
    Bytes(Cow<'a, [u8]>),
    Int(i128),
    Four([u8; 4]),
    Sixteen([u8; 16]),
}

impl PreparedKey<'_> {
    /// The key as filters see it.
    #[inline]
    pub fn as_raw(&self) -> RawKey<'_> {
        match &self.0 {
            Prepared::Bytes(bytes) => RawKey::Bytes(bytes),
            Prepared::Int(int) => RawKey::Int(*int),
            Prepared::Four(bytes) => RawKey::Bytes(bytes),
            Prepared::Sixteen(bytes) => RawKey::Bytes(bytes),
        }
    }
}

impl Key for PreparedKey<'_> {
    #[inline]
    fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
        f(self.as_raw())
    }
}

impl KeyRules {
    /// The rules that a filter's metadata records. With no `key.*` entry, text is its own key.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] for a `key.*` entry that this release does not know: ignoring
    /// it would give false negatives.
    pub fn from_metadata(metadata: &Metadata) -> Result<Self, Error> {
        let mut rules = Self::default();
        for (name, value) in metadata.iter().filter(|(name, _)| name.starts_with("key.")) {
            let unknown = || {
                let (name, value) = (name.escape_debug(), value.escape_debug());
                Error::invalid("key rule", format_args!("{name} = {value}"), "one that this release can apply")
            };
            match (name, value) {
                (TRIM, "whitespace") => rules.trim = true,
                (CASE, "fold") => rules.ignore_case = true,
                (NORMALIZE, _) => rules.normalization = Some(value.parse().map_err(|_| unknown())?),
                (TYPE, _) if value != KeyType::Text.name() => rules.key_type = value.parse().map_err(|_| unknown())?,
                _ => return Err(unknown()),
            }
        }
        Ok(rules)
    }

    /// Records the rules in place of any earlier ones. Do so before the first key goes in.
    /// A step that is not taken has no entry, so that equal rules are equal metadata.
    ///
    /// # Errors
    /// [`Error::InvalidParameter`] if the metadata has no room. It is then unchanged.
    pub fn record_in(&self, metadata: &mut Metadata) -> Result<(), Error> {
        let entries = [
            (TRIM, self.trim.then_some("whitespace")),
            (CASE, self.ignore_case.then_some("fold")),
            (NORMALIZE, self.normalization.map(Normalization::name)),
            (TYPE, (self.key_type != KeyType::Text).then_some(self.key_type.name())),
        ];
        let notes = metadata.iter().filter(|(name, _)| !name.starts_with("key."));
        let mut updated = Metadata::new();
        for (name, value) in notes.chain(entries.into_iter().filter_map(|(name, value)| Some((name, value?)))) {
            updated.insert(name, value)?;
        }
        *metadata = updated;
        Ok(())
    }

    /// The key for this text. Bytes that are not UTF-8 pass through unchanged.
    ///
    /// # Errors
    /// [`Error::InvalidKey`] if the text is not of the [`KeyType`]. Plain text never fails.
    pub fn apply<'a>(&self, text: &'a (impl AsRef<[u8]> + ?Sized)) -> Result<PreparedKey<'a>, Error> {
        let text = self.respell(if self.trim { trim(text.as_ref()) } else { text.as_ref() });
        let invalid = |reason: &str| Error::InvalidKey { reason: reason.into() };
        Ok(PreparedKey(match self.key_type {
            KeyType::Text => Prepared::Bytes(text),
            KeyType::Int => parse_int(trim(&text)).ok_or_else(|| invalid("not a decimal integer of up to 128 bits"))?,
            KeyType::Hex => {
                Prepared::Bytes(spellings::hex(trim(&text)).ok_or_else(|| invalid("not pairs of hex digits"))?.into())
            }
            KeyType::Ip => match spellings::ip(trim(&text)).map_err(invalid)?.to_canonical() {
                IpAddr::V4(address) => Prepared::Four(address.octets()),
                IpAddr::V6(address) => Prepared::Sixteen(address.octets()),
            },
            KeyType::Uuid => Prepared::Sixteen(spellings::uuid(trim(&text)).ok_or_else(|| invalid("not a UUID"))?),
        }))
    }

    /// Folds and normalises.
    fn respell<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        if !self.ignore_case && self.normalization.is_none() {
            return text.into();
        }
        if text.is_ascii() {
            let changes = self.ignore_case && text.iter().any(u8::is_ascii_uppercase);
            return if changes { text.to_ascii_lowercase().into() } else { text.into() };
        }
        let mut key = Vec::with_capacity(text.len());
        for chunk in text.utf8_chunks() {
            key.extend_from_slice(self.respell_unicode(chunk.valid()).as_bytes());
            key.extend_from_slice(chunk.invalid());
        }
        key.into()
    }

    /// Folding and normalising can each undo the other. These are the sequences that the Unicode
    /// Standard gives for canonical and compatibility caseless matching.
    fn respell_unicode(&self, text: &str) -> String {
        use Normalization::{Nfc, Nfd, Nfkc, Nfkd};
        let fold = |text: &str| UniCase::new(text).to_folded_case();
        match (self.normalization, self.ignore_case) {
            (None, _) => fold(text),
            (Some(form), false) => form.apply(text),
            (Some(form @ (Nfc | Nfd)), true) => form.apply(&fold(&Nfd.apply(text))),
            (Some(form @ (Nfkc | Nfkd)), true) => form.apply(&fold(&Nfkd.apply(&fold(&Nfd.apply(text))))),
        }
    }
}

fn trim(text: &[u8]) -> &[u8] {
    if text.first().is_some_and(u8::is_ascii_graphic) && text.last().is_some_and(u8::is_ascii_graphic) {
        return text;
    }
    let head = text.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let text = &text[head.len() - head.trim_start().len()..];
    let tail = text.utf8_chunks().last().filter(|chunk| chunk.invalid().is_empty()).map_or("", |chunk| chunk.valid());
    &text[..text.len() - (tail.len() - tail.trim_end().len())]
}

fn parse_int(text: &[u8]) -> Option<Prepared<'static>> {
    let text = str::from_utf8(text).ok()?;
    let above_i128 = || text.parse().ok().map(|int: u128| Prepared::Sixteen(int.to_le_bytes()));
    text.parse().ok().map(Prepared::Int).or_else(above_i128)
}

impl Normalization {
    const fn name(self) -> &'static str {
        match self {
            Self::Nfc => "nfc",
            Self::Nfd => "nfd",
            Self::Nfkc => "nfkc",
            Self::Nfkd => "nfkd",
        }
    }

    fn apply(self, text: &str) -> String {
        match self {
            Self::Nfc => text.nfc().collect(),
            Self::Nfd => text.nfd().collect(),
            Self::Nfkc => text.nfkc().collect(),
            Self::Nfkd => text.nfkd().collect(),
        }
    }
}

/// Reads `nfc`, `nfd`, `nfkc` or `nfkd`.
impl FromStr for Normalization {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = [Self::Nfc, Self::Nfd, Self::Nfkc, Self::Nfkd].into_iter().find(|form| form.name() == name);
        found.ok_or_else(|| Error::invalid("normal form", name, "nfc, nfd, nfkc or nfkd"))
    }
}

impl fmt::Display for Normalization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl KeyType {
    const fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Int => "int",
            Self::Hex => "hex",
            Self::Ip => "ip",
            Self::Uuid => "uuid",
        }
    }
}

/// Reads `text`, `int`, `hex`, `ip` or `uuid`.
impl FromStr for KeyType {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = [Self::Text, Self::Int, Self::Hex, Self::Ip, Self::Uuid]
            .into_iter()
            .find(|key_type| key_type.name() == name);
        found.ok_or_else(|| Error::invalid("key type", name, "text, int, hex, ip or uuid"))
    }
}

impl fmt::Display for KeyType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[cfg(test)]
mod tests;
