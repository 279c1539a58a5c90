//! Numbers as reports write them.

use std::fmt::{self, Display, Formatter};

/// A rate, to four digits.
pub(crate) struct Rate(pub(crate) f64);

impl Display for Rate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 { f.write_str("0") } else { write!(f, "{:.3e}", self.0) }
    }
}

/// A fraction as a percentage, without idle zeros.
pub(crate) struct Percent(pub(crate) f64);

impl Display for Percent {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let digits = format!("{:.*}", if self.0 < 0.01 { 4 } else { 1 }, self.0 * 100.0);
        write!(f, "{}%", digits.trim_end_matches('0').trim_end_matches('.'))
    }
}
