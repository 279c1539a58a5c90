//! The settings of one filter.

use std::fmt;

use maybeset_core::Config;

/// The filter that the kit asks a [`Subject`](crate::Subject) for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// The number of distinct keys to size it for.
    pub capacity: u64,
    /// The highest false-positive rate at capacity.
    pub rate: f64,
    /// The seed of its hash. A filter that has none ignores it: each one gets other keys too.
    pub seed: u64,
    /// For a filter that [expires](crate::Subject::expires): how long a key has to stay, in its own
    /// unit of time. Any other filter ignores it.
    pub window: u64,
}

impl Setup {
    /// The window wherever a check does not vary it.
    pub(crate) const WINDOW: u64 = 120;

    pub(crate) fn new(capacity: u64, rate: f64, seed: u64) -> Self {
        Self { capacity, rate, seed, window: Self::WINDOW }
    }

    /// The same settings as a [`Config`].
    pub fn config(self) -> Config {
        Config::new().capacity(self.capacity).rate(self.rate).seed(self.seed)
    }
}

impl fmt::Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "capacity {}, rate {:?}, filter seed {}", self.capacity, self.rate, self.seed)?;
        if self.window == Self::WINDOW { Ok(()) } else { write!(f, ", window {}", self.window) }
    }
}
