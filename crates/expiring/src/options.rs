//! The settings that only this variant has.

use core::fmt;
use core::time::Duration;

use maybeset_core::layout::{Options, check_range};
use maybeset_core::{Clock, Error, parse};

/// The window of an [`ExpiringFilter`](crate::ExpiringFilter), and what its time counts.
///
/// | Window | In a config string | [`Clock`] |
/// |---|---|---|
/// | [`duration`](Self::duration), or a `Duration` | `window=10m` | `UnixMillis` |
/// | [`records`](Self::records) | `last=100k` | `Records` |
/// | [`ticks`](Self::ticks), or a `u64` | `ticks=60` | `Ticks` |
///
/// It is displayed as a config string has it. The default is `u64::MAX` ticks, a window that
/// never ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct ExpiringOptions {
    window: u64,
    clock: Clock,
}

impl ExpiringOptions {
    /// A window of the wall clock, rounded up to whole milliseconds.
    pub fn duration(window: Duration) -> Self {
        Self::on(Clock::UnixMillis, window.as_nanos().div_ceil(1_000_000).try_into().unwrap_or(u64::MAX))
    }

    /// A window of the last so many records of a stream. A capacity of `window + window / 10 + 1`
    /// is always enough for it.
    pub fn records(window: u64) -> Self {
        Self::on(Clock::Records, window)
    }

    /// A window in a unit of your own: seconds, a sequence number, a block height.
    pub fn ticks(window: u64) -> Self {
        Self::on(Clock::Ticks, window)
    }

    /// The window, in the unit of the clock.
    pub fn window(&self) -> u64 {
        self.window
    }

    /// What the time counts.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    pub(crate) fn on(clock: Clock, window: u64) -> Self {
        Self { window, clock }
    }

    pub(crate) fn checked(self) -> Result<Self, Error> {
        check_range("window", self.window, 1..=u64::MAX, "a length above 0, such as 10m of time or 100k records")?;
        Ok(self)
    }
}

impl Default for ExpiringOptions {
    fn default() -> Self {
        Self::ticks(u64::MAX)
    }
}

impl From<u64> for ExpiringOptions {
    fn from(ticks: u64) -> Self {
        Self::ticks(ticks)
    }
}

impl From<Duration> for ExpiringOptions {
    fn from(window: Duration) -> Self {
        Self::duration(window)
    }
}

impl Options for ExpiringOptions {
    fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let untimely = |_| {
            let expected =
                "a number above 0 and a unit, such as 90s, 10m or 1h; for a count, write `last=` or `ticks=`";
            Error::invalid("window", value, expected)
        };
        let options = match name {
            "window" => Self::duration(parse::duration(value).map_err(untimely)?),
            // `10m` is a count too, but whoever writes it here is as likely to mean minutes.
            "last" if value.trim_end().ends_with('m') => {
                return Err(Error::invalid("last", value, "`M` for millions; for minutes, write `window=`"));
            }
            "last" => Self::records(parse::count(value)?),
            "ticks" => Self::ticks(parse::count(value)?),
            _ => return Err(Error::invalid("option", name, "`window`, `last` or `ticks`")),
        };
        if *self != Self::default() {
            return Err(Error::invalid("option", name, "only one of `window`, `last` and `ticks`"));
        }
        *self = options.checked()?;
        Ok(())
    }
}

impl fmt::Display for ExpiringOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.clock {
            Clock::UnixMillis => {
                let units = [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000)];
                let whole = units.into_iter().find(|&(_, millis)| self.window.is_multiple_of(millis));
                let (unit, millis) = whole.unwrap_or(("ms", 1));
                write!(f, "window={}{unit}", self.window / millis)
            }
            Clock::Records => write!(f, "last={}", self.window),
            _ => write!(f, "ticks={}", self.window),
        }
    }
}
