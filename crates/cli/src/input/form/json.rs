//! `--json-field`: one value from each line of JSON. The rest is checked, but not built.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::strings::Strings;

pub(in crate::input) struct JsonField {
    path: String,
}

impl JsonField {
    /// The path may start with a dot, as in jq.
    pub(super) fn new(path: &str) -> Self {
        Self { path: path.strip_prefix('.').unwrap_or(path).into() }
    }

    /// Adds the key, or says why there is none.
    pub(super) fn read(&self, line: &[u8], keys: &mut Strings) -> Result<(), String> {
        let path = &self.path;
        let mut json = serde_json::Deserializer::from_slice(line);
        let found = Within(path.as_bytes()).deserialize(&mut json).and_then(|found| json.end().map(|()| found));
        let is_array = || line.trim_ascii_start().starts_with(b"[");
        let value = match found {
            Ok(Some(value)) => value.get(),
            _ if is_array() && !path.starts_with(|first: char| first.is_ascii_digit()) => {
                return Err("it starts an array, not a record; `jq -c '.[]'` puts each on a line".into());
            }
            Ok(None) => return Err(format!("it has no {path}")),
            Err(_) if line.trim_ascii() == b"{" => {
                return Err("the record goes on past its line; `jq -c .` puts each on one".into());
            }
            Err(error) => return Err(broken(&error)),
        };
        match value.as_bytes() {
            [b'"', text @ .., b'"'] if memchr::memchr(b'\\', text).is_none() => keys.push(text),
            [b'"', ..] => match serde_json::from_str::<String>(value) {
                Ok(text) => keys.push(text.as_bytes()),
                Err(_) => return Err(format!("its {path} has half of a surrogate pair")),
            },
            [b'{', ..] => return Err(format!("its {path} is an object, not a string or a number")),
            [b'[', ..] => return Err(format!("its {path} is an array, not a string or a number")),
            b"null" => return Err(format!("its {path} is null")),
            spelled => keys.push(spelled),
        }
        Ok(())
    }
}

/// The parser's message, without its line number, which is always 1.
fn broken(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    format!("it is not JSON: {cause} at column {}", error.column())
}

/// Finds this path within a value. Of several matches the last counts, as in jq.
#[derive(Clone, Copy)]
struct Within<'p>(&'p [u8]);

/// What is left of a path after a name or an index.
#[derive(Clone, Copy)]
enum Step<'p> {
    Elsewhere,
    Arrived,
    Onward(Within<'p>),
}

impl<'p> Within<'p> {
    /// A name may have dots of its own, as in `{"source.ip": ...}`.
    #[inline]
    fn step(self, name: &[u8]) -> Step<'p> {
        match self.0.split_at_checked(name.len()) {
            Some((start, [])) if start == name => Step::Arrived,
            Some((start, [b'.', rest @ ..])) if start == name => Step::Onward(Self(rest)),
            _ => Step::Elsewhere,
        }
    }
}

type Found<'de> = Option<&'de RawValue>;

impl<'de> DeserializeSeed<'de> for Within<'_> {
    type Value = Found<'de>;

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Found<'de>, D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> DeserializeSeed<'de> for Step<'_> {
    type Value = Found<'de>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Found<'de>, D::Error> {
        match self {
            Self::Elsewhere => json.deserialize_ignored_any(IgnoredAny).map(|_| None),
            Self::Arrived => serde::Deserialize::deserialize(json).map(Some),
            Self::Onward(within) => within.deserialize(json),
        }
    }
}

/// Nothing is within a value of these types.
macro_rules! scalars {
    ($($visit:ident($($type:ty)?))*) => {$(
        fn $visit<E: Error>(self $(, _: $type)?) -> Result<Found<'de>, E> {
            Ok(None)
        }
    )*};
}

impl<'de> Visitor<'de> for Within<'_> {
    type Value = Found<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Found<'de>, A::Error> {
        let mut found = None;
        while let Some(step) = object.next_key_seed(Name(self))? {
            found = object.next_value_seed(step)?.or(found);
        }
        Ok(found)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Found<'de>, A::Error> {
        let (mut found, mut index) = (None, 0_usize);
        while let Some(value) = array.next_element_seed(self.step(index.to_string().as_bytes()))? {
            (found, index) = (value.or(found), index + 1);
        }
        Ok(found)
    }

    scalars! { visit_unit() visit_bool(bool) visit_i64(i64) visit_u64(u64) visit_f64(f64) visit_str(&str) }
}

/// Compares the name of an object's member with a path, without keeping it.
struct Name<'p>(Within<'p>);

impl<'de, 'p> DeserializeSeed<'de> for Name<'p> {
    type Value = Step<'p>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<Step<'p>, D::Error> {
        json.deserialize_bytes(self)
    }
}

impl<'p> Visitor<'_> for Name<'p> {
    type Value = Step<'p>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name")
    }

    #[inline]
    fn visit_bytes<E: Error>(self, name: &[u8]) -> Result<Step<'p>, E> {
        Ok(self.0.step(name))
    }
}
