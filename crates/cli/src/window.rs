//! The options that make a filter forget.

use anyhow::{Result, anyhow, bail, ensure};
use maybeset::layout::Options;
use maybeset::{Clock, Error, ExpiringOptions, Variant};

/// How long a key is remembered.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Forgetting (the expiring variant)")]
pub(crate) struct WindowArgs {
    /// Remember a key for this long after it was last seen, such as 90s, 10m, 1h or 7d. The capacity
    /// is then the most distinct keys that come in 1.1 windows
    #[arg(long, value_name = "DURATION", value_parser = by_clock, allow_hyphen_values = true)]
    window: Option<ExpiringOptions>,

    /// Remember a key for this many records after it was last seen, such as 100k; it needs no capacity
    #[arg(long, value_name = "N", value_parser = by_count, conflicts_with = "window", allow_hyphen_values = true)]
    last: Option<ExpiringOptions>,
}

fn parse(name: &str, value: &str) -> Result<ExpiringOptions, Error> {
    let mut options = ExpiringOptions::default();
    options.set(name, value).map(|()| options)
}

fn by_clock(text: &str) -> Result<ExpiringOptions> {
    parse("window", text).map_err(|_| {
        anyhow!(
            "write a number above 0 and a unit, such as 500ms, 90s, 10m, 1h or 7d, in whole milliseconds; \
             for a number of records, write --last N"
        )
    })
}

fn by_count(text: &str) -> Result<ExpiringOptions> {
    parse("last", text).map_err(|_| {
        anyhow!("write a number of records above 0, such as 1000, 100k or 10M; for a time, write --window 10m")
    })
}

impl WindowArgs {
    pub(crate) fn expiry(&self) -> Option<ExpiringOptions> {
        self.window.or(self.last)
    }

    /// The variant that these options and `--variant` ask for together.
    pub(crate) fn variant(&self, named: Option<&Variant>) -> Result<Option<Variant>> {
        let Some(expiry) = self.expiry() else { return Ok(named.cloned()) };
        if let Some(named) = named {
            if !named.can_expire() {
                bail!(
                    "a {} filter cannot expire keys: with {}, write --variant expiring, or leave --variant out",
                    named.name(),
                    flag(expiry)
                );
            }
            ensure!(
                named.expiry().is_none_or(|own| own == expiry),
                "give --variant {named} or {}, not both",
                flag(expiry)
            );
        }
        Ok(Some(expiry.into()))
    }
}

/// The option that gives this window.
pub(crate) fn flag(expiry: ExpiringOptions) -> String {
    match expiry.clock() {
        Clock::UnixMillis | Clock::Records => format!("--{}", expiry.to_string().replace('=', " ")),
        _ if expiry == ExpiringOptions::default() => "--variant expiring".into(),
        _ => format!("--variant expiring:{expiry}"),
    }
}

/// The capacity that a window of records needs if each has a key of its own.
pub(crate) fn capacity(variant: &Variant) -> Option<u64> {
    let records = variant.expiry().filter(|expiry| expiry.clock() == Clock::Records)?.window();
    Some(records.saturating_add(records / 10 + 1))
}
