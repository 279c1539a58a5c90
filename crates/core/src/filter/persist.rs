//! A [`Filter`] to and from its [`Record`].

use alloc::format;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::config::Target;
use crate::layout::{Layout, MAX_BITS, bits};
use crate::wire::{Header, Persist, Record};
use crate::{Config, Error, Filter, Storage};

/// How much of an unverified table its layout may look at: what shares a page with the header.
const GLIMPSE: usize = 2048;

impl<L: Layout> Filter<L> {
    /// The header that a filter with these settings has, for a table that is kept elsewhere.
    /// Nothing is allocated for the table.
    ///
    /// # Errors
    /// Those of [`plan`](Self::plan).
    pub fn plan_header(config: Config, options: L::Options) -> Result<Header, Error> {
        let (layout, target) = config.resolve::<L>(&options)?;
        Ok(Header::new(L::NAME, config.hasher, target.capacity, target.rate, layout.parameters()))
    }
}

impl<L: Layout, S> Filter<L, S> {
    pub(crate) fn header(&self) -> Header {
        Header {
            variant: L::NAME.into(),
            hasher: self.hasher,
            capacity: self.target.capacity,
            rate: self.target.rate,
            parameters: self.layout.parameters(),
            metadata: self.metadata.clone(),
        }
    }
}

impl<L: Layout, S: Storage> Persist for Filter<L, S> {
    type Storage = S;

    fn to_record(&self) -> Record<&[u8]> {
        Record::new(self.header(), self.table())
    }

    fn from_record(Record { header, table, max_bytes, unverified }: Record<S>) -> Result<Self, Error> {
        if header.variant != L::NAME {
            return Err(Error::WrongVariant { found: header.variant, expected: L::NAME });
        }
        header.check()?;
        let mut layout = L::from_parameters(&header.parameters)?;
        let bytes = table.bytes();
        check_ends(&layout, bytes)?;
        layout.check_table(if unverified { &bytes[..bytes.len().min(GLIMPSE)] } else { bytes })?;
        check_promise(&layout, &header)?;
        if let Some(bytes) = max_bytes {
            layout.limit_growth(bytes);
        }
        let target = Target { capacity: header.capacity, rate: header.rate };
        Ok(Self { layout, table, hasher: header.hasher, target, metadata: header.metadata })
    }
}

/// Refuses a target that the geometry cannot keep. The margin is for writers in other languages,
/// whose arithmetic may differ a little.
fn check_promise(layout: &impl Layout, &Header { capacity, rate, .. }: &Header) -> Result<(), Error> {
    match layout.rate_lower_bound(capacity) {
        lowest if lowest <= rate * 1.05 => Ok(()),
        lowest => Err(Error::malformed(format!(
            "it promises a rate of {rate:e} at a capacity of {capacity}, and its geometry gives {lowest:.2e} or more"
        ))),
    }
}

/// Looks at the table's length and last word only, so that opening a view stays cheap.
fn check_ends(layout: &impl Layout, table: &[u8]) -> Result<(), Error> {
    if layout.bits() > MAX_BITS {
        return Err(Error::TooLarge);
    }
    let (found, expected) = (table.len() as u64, layout.table_bytes());
    if found != expected {
        return Err(Error::malformed(format!("the table has {found} bytes, and its geometry needs {expected}")));
    }
    if bits::count_ones(table, layout.bits()..found * 8) != 0 {
        return Err(Error::malformed("bits are set past the end of the table"));
    }
    Ok(())
}

impl<L: Layout, S: Storage> Serialize for Filter<L, S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        self.to_record().serialize(serializer)
    }
}

impl<'de, L: Layout> Deserialize<'de> for Filter<L> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_record(Record::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
