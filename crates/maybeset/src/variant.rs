//! A variant named at run time.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use maybeset_core::layout::{Layout, Options};
use maybeset_core::{Config, Error, Filter, Key, Plan};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::family::Member;
use crate::{AnyFilter, ExpiringOptions};

/// A variant and its options, as a config string names them. It builds an [`AnyFilter`].
///
/// The string is a name, and then perhaps a colon and `option=value` pairs between commas. Spaces
/// do not matter, nor does case, but for a window: `m` is minutes there, and `M` millions. Serde
/// reads and writes the same string.
///
/// | Name | Options |
/// |---|---|
/// | `standard`, `blocked`, `cuckoo`, `fuse` | |
/// | `partitioned` | [`geometry=pybloom`](crate::PartitionedOptions::pybloom_geometry) |
/// | `counting` | [`bits=8`](crate::CountingOptions::counter_bits) |
/// | `scalable` | [`growth=4`](crate::ScalableOptions::growth), [`tightening=0.8`](crate::ScalableOptions::tightening) |
/// | `expiring` | [`window=10m`](ExpiringOptions::duration), [`last=100k`](ExpiringOptions::records) or [`ticks=60`](ExpiringOptions::ticks) |
///
/// ```
/// use maybeset::{Variant, prelude::*};
///
/// let variant: Variant = "counting:bits=8".parse()?;
/// let mut filter = variant.build(10_000, 0.01)?;
/// filter.try_insert("key")?;
/// assert!(filter.contains("key"));
/// # Ok::<(), maybeset::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    name: &'static str,
    /// Without spaces, and in lower case but for the `M` of a window.
    options: String,
}

/// [`with_layout`] for the name in a [`Variant`], which is always known.
macro_rules! with_own_layout {
    ($variant:expr, |$alias:ident| $body:expr) => {
        with_layout!($variant.name, |$alias| $body).expect("a `Variant` names a member of the family")
    };
}

impl Variant {
    /// [`StandardFilter`](crate::StandardFilter).
    pub const STANDARD: Self = Self::plain(crate::Standard::NAME);
    /// [`PartitionedFilter`](crate::PartitionedFilter).
    pub const PARTITIONED: Self = Self::plain(crate::Partitioned::NAME);
    /// [`CountingFilter`](crate::CountingFilter).
    pub const COUNTING: Self = Self::plain(crate::Counting::NAME);
    /// [`ScalableFilter`](crate::ScalableFilter).
    pub const SCALABLE: Self = Self::plain(crate::Scalable::NAME);
    /// [`BlockedFilter`](crate::BlockedFilter).
    pub const BLOCKED: Self = Self::plain(crate::Blocked::NAME);
    /// [`CuckooFilter`](crate::CuckooFilter).
    pub const CUCKOO: Self = Self::plain(crate::Cuckoo::NAME);
    /// [`FuseFilter`](crate::FuseFilter).
    pub const FUSE: Self = Self::plain(crate::Fuse::NAME);
    /// [`ExpiringFilter`](crate::ExpiringFilter), with a window that never ends. For another, parse
    /// a string or convert an [`ExpiringOptions`].
    pub const EXPIRING: Self = Self::plain(crate::Expiring::NAME);

    /// Every variant, with its default options.
    pub const ALL: &[Self] = &[
        Self::STANDARD,
        Self::PARTITIONED,
        Self::COUNTING,
        Self::SCALABLE,
        Self::BLOCKED,
        Self::CUCKOO,
        Self::FUSE,
        Self::EXPIRING,
    ];

    const fn plain(name: &'static str) -> Self {
        Self { name, options: String::new() }
    }

    /// The name, without options.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether its filters can remove keys.
    pub fn can_remove(&self) -> bool {
        with_own_layout!(self, |L| L::REMOVE.is_some())
    }

    /// Whether its filters have union and intersection.
    pub fn can_merge(&self) -> bool {
        with_own_layout!(self, |L| L::MERGE.is_some())
    }

    /// Whether its filters grow past the capacity that they start with.
    pub fn grows(&self) -> bool {
        with_own_layout!(self, |L| L::DEFAULT_CAPACITY.is_some())
    }

    /// Whether its filters can [forget keys with time](crate::Expire).
    pub fn can_expire(&self) -> bool {
        self.name == crate::Expiring::NAME
    }

    /// The window that its options give, if they give one.
    pub fn expiry(&self) -> Option<ExpiringOptions> {
        self.options().ok().filter(|_| self.can_expire() && !self.options.is_empty())
    }

    /// Whether its filters are [built from all their keys](Self::build_from_keys), and then read-only.
    pub fn is_static(&self) -> bool {
        with_own_layout!(self, |L| L::EMPTY.is_none())
    }

    /// The size that a filter with these settings has. Nothing is allocated.
    ///
    /// # Errors
    /// Those of [`Filter::plan`].
    pub fn plan(&self, config: Config) -> Result<Plan, Error> {
        with_own_layout!(self, |L| Filter::<L>::plan(config, self.options()?))
    }

    /// The smallest filter that holds `capacity` keys at a false-positive rate of at most `rate`.
    ///
    /// # Errors
    /// As [`build_with`](Self::build_with).
    pub fn build(&self, capacity: u64, rate: f64) -> Result<AnyFilter, Error> {
        self.build_with(Config::new().capacity(capacity).rate(rate))
    }

    /// An empty filter with these settings.
    ///
    /// # Errors
    /// Those of [`Filter::with_options`], and [`Error::Unsupported`] for a static variant.
    pub fn build_with(&self, config: Config) -> Result<AnyFilter, Error> {
        let unsupported =
            Error::Unsupported { variant: self.name, operation: "starting empty: build it from its keys" };
        Ok(with_own_layout!(self, |L| L::EMPTY.ok_or(unsupported)?(config, self.options()?)?.into()))
    }

    /// A filter that holds each distinct key once, as [`Filter::from_keys_with`] builds it. This
    /// works for every variant.
    ///
    /// # Errors
    /// As there.
    pub fn build_from_keys(&self, keys: impl IntoIterator<Item: Key>, config: Config) -> Result<AnyFilter, Error> {
        Ok(with_own_layout!(self, |L| Filter::<L>::from_keys_with(keys, config, self.options()?)?.into()))
    }

    fn options<O: Options>(&self) -> Result<O, Error> {
        let mut options = O::default();
        for pair in self.options.split_terminator(',') {
            let (name, value) = pair.split_once('=').ok_or_else(|| Error::invalid("option", pair, "`name=value`"))?;
            if !self.can_expire() && matches!(name, "window" | "last" | "ticks") {
                let operation = "a window: name the variant `expiring`, as in `expiring:window=10m`";
                return Err(Error::Unsupported { variant: self.name, operation });
            }
            options.set(name, value)?;
        }
        Ok(options)
    }
}

pub(crate) fn unknown(name: &str) -> Error {
    let known: Vec<_> = Variant::ALL.iter().map(Variant::name).collect();
    Error::UnknownVariant { found: name.into(), known: known.join(", ") }
}

impl Default for Variant {
    fn default() -> Self {
        Self::STANDARD
    }
}

/// The expiring variant, with this window.
impl From<ExpiringOptions> for Variant {
    fn from(options: ExpiringOptions) -> Self {
        Self { options: options.to_string(), ..Self::EXPIRING }
    }
}

impl FromStr for Variant {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text: String = text.split_whitespace().collect();
        let (name, typed) = text.split_once(':').unwrap_or((&text, ""));
        let (name, mut options) = (&*name.to_ascii_lowercase(), typed.to_ascii_lowercase());
        let last = typed.trim_end_matches(',');
        if name == crate::Expiring::NAME && last.ends_with('M') {
            options.replace_range(last.len() - 1..last.len(), "M");
        }
        let variant = with_layout!(name, |L| {
            let variant = Self { name: L::NAME, options };
            variant.options::<<L as Layout>::Options>().map(|_| variant)
        });
        variant.unwrap_or_else(|| Err(unknown(name)))
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.options {
            "" => f.pad(self.name),
            options => f.pad(&[self.name, options].join(":")),
        }
    }
}

impl Serialize for Variant {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Variant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
