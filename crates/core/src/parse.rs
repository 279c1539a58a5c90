//! Numbers as people type them, for config strings and command lines.
//!
//! ```
//! use maybeset_core::parse;
//!
//! assert_eq!(parse::count("2.5M")?, 2_500_000);
//! assert_eq!(parse::bytes("512MiB")?, 512 << 20);
//! assert_eq!(parse::rate("1%")?, 0.01);
//! assert_eq!(parse::duration("1.5h")?.as_secs(), 5400);
//! # Ok::<(), maybeset_core::Error>(())
//! ```

use alloc::format;
use alloc::string::String;
use core::time::Duration;

use crate::Error;

/// A whole number: `1000000`, `1_000_000`, `1e6` or `1M`. The suffixes are `k`, `M`, `G` or `B`,
/// and `T`, in either case.
///
/// # Errors
/// [`Error::InvalidParameter`] for anything else, a fraction, or more than `u64::MAX`.
pub fn count(text: &str) -> Result<u64, Error> {
    let (number, unit) = split_unit(text);
    let scale = if unit == "b" { Some(1_000_000_000) } else { power(1000, &unit) };
    scale
        .and_then(|scale| scaled(&number, scale))
        .and_then(|(whole, exact)| exact.then_some(whole))
        .ok_or_else(|| Error::invalid("count", text, "a whole number such as 1000, 1_000_000, 1e6 or 10M"))
}

/// A size, rounded down to whole bytes: `4096`, `4GB` (powers of 1,000) or `512MiB` (of 1,024).
///
/// # Errors
/// [`Error::InvalidParameter`] for anything else, or more than `u64::MAX`.
pub fn bytes(text: &str) -> Result<u64, Error> {
    let (number, unit) = split_unit(text);
    let prefix = unit.strip_suffix('b').unwrap_or(&unit);
    let scale = match prefix.strip_suffix('i') {
        Some(binary) if !binary.is_empty() => power(1024, binary),
        _ => power(1000, prefix),
    };
    scale
        .and_then(|scale| scaled(&number, scale))
        .map(|(whole, _)| whole)
        .ok_or_else(|| Error::invalid("size", text, "bytes, such as 4096, 4GB or 512MiB"))
}

/// A rate above 0 and below 1: `0.01`, `1e-2` or `1%`.
///
/// # Errors
/// [`Error::InvalidParameter`] for anything else.
pub fn rate(text: &str) -> Result<f64, Error> {
    let number = text.trim().replace('_', "");
    let rate = match number.strip_suffix('%').map(str::trim_end) {
        // Moving the exponent, not dividing, makes 0.07% the very same number as 0.0007.
        Some(percent) => split_exponent(percent)
            .and_then(|(digits, exponent)| format!("{digits}e{}", i64::from(exponent) - 2).parse().ok()),
        None => number.parse::<f64>().ok(),
    };
    rate.filter(|&rate| rate > 0.0 && rate < 1.0)
        .ok_or_else(|| Error::invalid("rate", text, "a fraction above 0 and below 1, such as 0.01, 1e-6 or 1%"))
}

/// A length of time above zero, in whole milliseconds: `500ms`, `90s`, `10m`, `1.5h`, `7d` or `2w`.
/// A unit can be spelled out, as in `10 minutes`.
///
/// # Errors
/// [`Error::InvalidParameter`] for anything else. That includes a number with no unit, and `1M`,
/// which could be a month or a million.
pub fn duration(text: &str) -> Result<Duration, Error> {
    let (number, unit) = split_unit(text);
    let millis = match &*unit {
        "m" if text.contains('M') => None,
        "ms" | "millisecond" | "milliseconds" => Some(1),
        "s" | "sec" | "secs" | "second" | "seconds" => Some(1000),
        "m" | "min" | "mins" | "minute" | "minutes" => Some(60_000),
        "h" | "hr" | "hrs" | "hour" | "hours" => Some(3_600_000),
        "d" | "day" | "days" => Some(86_400_000),
        "w" | "week" | "weeks" => Some(604_800_000),
        _ => None,
    };
    match millis.and_then(|millis| scaled(&number, millis)) {
        Some((millis @ 1.., true)) => Ok(Duration::from_millis(millis)),
        _ => Err(Error::invalid("duration", text, "a number above 0 and a unit, such as 500ms, 90s, 10m, 1h or 7d")),
    }
}

/// The number without underscores, and the letters after it in lower case.
fn split_unit(text: &str) -> (String, String) {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    (number.trim_end().replace('_', ""), text[number.len()..].to_ascii_lowercase())
}

fn split_exponent(number: &str) -> Option<(&str, i32)> {
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    Some((digits, exponent.parse().ok()?))
}

fn power(base: u128, prefix: &str) -> Option<u128> {
    ["", "k", "m", "g", "t", "p"]
        .into_iter()
        .zip(0..)
        .find(|&(name, _)| name == prefix)
        .map(|(_, power)| base.pow(power))
}

/// The whole part of `number × scale`, and whether that is all of it. No float is involved.
fn scaled(number: &str, scale: u128) -> Option<(u64, bool)> {
    let (digits, exponent) = split_exponent(number)?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let value = format!("{whole}{fraction}").parse::<u128>().ok()?.checked_mul(scale)?;
    let exponent = exponent.checked_sub(i32::try_from(fraction.len()).ok()?)?;
    let shift = 10u128.checked_pow(exponent.unsigned_abs())?;
    let (value, exact) =
        if exponent < 0 { (value / shift, value % shift == 0) } else { (value.checked_mul(shift)?, true) };
    Some((u64::try_from(value).ok()?, exact))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts() {
        for text in ["1000000", "1_000_000", "1e6", "1E+6", "1M", "1 m", "1000k", "0.001B", " 0.1e7 "] {
            assert_eq!(count(text).unwrap(), 1_000_000, "{text}");
        }
        assert_eq!(count("18446744073709551615").unwrap(), u64::MAX);
        for text in ["", "M", "1.5", "-1", "1,000", "1e", "1e99", "18446744073709551616", "4GB", "NaN", "1é"] {
            assert!(count(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes() {
        for (text, size) in [
            ("4GB", 4_000_000_000),
            ("512MiB", 512 << 20),
            ("1.5 KiB", 1536),
            ("10B", 10),
            ("0.1Ki", 102),
            ("2M", 2_000_000),
        ] {
            assert_eq!(bytes(text).unwrap(), size, "{text}");
        }
        for text in ["", "GB", "1iB", "-1MB", "1 parsec", "1e30"] {
            assert!(bytes(text).is_err(), "{text}");
        }
    }

    #[test]
    fn durations() {
        for text in ["5400000ms", "5400s", "90m", "90 Minutes", " 1.5H", "0.0625d", "5_400 s", "5.4e3s"] {
            assert_eq!(duration(text).unwrap(), Duration::from_secs(5400), "{text}");
        }
        assert_eq!(duration("2w").unwrap(), duration("14d").unwrap());
        for text in ["", "60", "0", "0s", "h", "-1h", "1M", "1k", "0.5ms", "1h30m", "1y", "1e30s"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn rates() {
        for (text, value) in [("0.01", 0.01), ("1%", 0.01), ("0.07 %", 0.0007), ("1e-6", 1e-6), ("1e-4%", 1e-6)] {
            assert_eq!(rate(text).unwrap(), value, "{text}");
        }
        for text in ["", "%", "0", "1", "3", "-0.5", "100%", "NaN", "inf", "0,01"] {
            assert!(rate(text).is_err(), "{text}");
        }
    }
}
