//! How hard a run looks.

use std::fmt;
use std::str::FromStr;

use maybeset_core::Error;
use serde::{Deserialize, Serialize};

/// How hard to look.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Effort {
    /// Seconds for each subject. The main cells detect a rate that is 10% off.
    #[default]
    Quick,
    /// Minutes for each subject, in a release build. The main cells detect 2%, and rates go down
    /// to one in a million.
    Thorough,
}

impl Effort {
    pub(crate) fn pick<T>(self, quick: T, thorough: T) -> T {
        if self == Self::Quick { quick } else { thorough }
    }

    /// The relative error in a rate that samples are sized to detect.
    pub(crate) fn deviation(self) -> f64 {
        self.pick(0.1, 0.02)
    }
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.pick("quick", "thorough"))
    }
}

impl FromStr for Effort {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "quick" => Ok(Self::Quick),
            "thorough" => Ok(Self::Thorough),
            _ => Err(Error::invalid("effort", name, "quick or thorough")),
        }
    }
}
