//! The ways in which people write bytes, addresses and UUIDs. `docs/format.md` specifies them.

use alloc::vec::Vec;
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

pub(super) fn hex(text: &[u8]) -> Option<Vec<u8>> {
    let (pairs, []) = without_prefix(text, b"0x").as_chunks() else { return None };
    pairs.iter().copied().map(hex_pair).collect()
}

/// The bytes in the order of their digits, as in RFC 9562.
pub(super) fn uuid(text: &[u8]) -> Option<[u8; 16]> {
    const HYPHENS: [usize; 4] = [8, 13, 18, 23];
    let text = match text {
        [b'{', inner @ .., b'}'] | [b'(', inner @ .., b')'] => inner,
        _ => without_prefix(without_prefix(text, b"urn:uuid:"), b"0x"),
    };
    let has_hyphens = text.len() == 36 && HYPHENS.iter().all(|&place| text[place] == b'-');
    if !has_hyphens && text.len() != 32 {
        return None;
    }
    let (mut bytes, mut place) = ([0; 16], 0);
    for byte in &mut bytes {
        place += usize::from(has_hyphens && HYPHENS.contains(&place));
        *byte = hex_pair([text[place], text[place + 1]])?;
        place += 2;
    }
    Some(bytes)
}

/// The address, or why the text is none.
pub(super) fn ip(text: &[u8]) -> Result<IpAddr, &'static str> {
    let text = str::from_utf8(text).map_err(|_| NO_ADDRESS)?;
    if let Ok(address) = text.parse() {
        return Ok(address);
    }
    let (text, prefix) = text.split_once('/').map_or((text, None), |(text, prefix)| (text, Some(prefix)));
    let address = if text.contains(':') { ipv6(text).ok_or(NO_ADDRESS)?.into() } else { ipv4(text)?.into() };
    match (address, prefix) {
        (_, None) | (IpAddr::V4(_), Some("32")) | (IpAddr::V6(_), Some("128")) => Ok(address),
        _ => Err("a range of IP addresses, and a filter holds only single ones"),
    }
}

const NO_ADDRESS: &str = "not an IP address";

fn ipv6(text: &str) -> Option<Ipv6Addr> {
    let text = text.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(text);
    let is_zone =
        |zone: &str| !zone.is_empty() && zone.bytes().all(|c| c.is_ascii_alphanumeric() || b"._-".contains(&c));
    text.split_once('%').filter(|(_, zone)| is_zone(zone)).map_or(text, |(address, _)| address).parse().ok()
}

/// Lists that sort as text pad every part to three digits, and mean decimal. Any other leading
/// zero means octal to `inet_aton`, so it is read only where that makes no difference.
fn ipv4(text: &str) -> Result<Ipv4Addr, &'static str> {
    let is_padded = text.len() == "000.000.000.000".len();
    let (mut parts, mut octets, mut is_ambiguous) = (text.split('.'), [0; 4], false);
    for octet in &mut octets {
        let part = parts.next().filter(|part| part.len() <= 3 && !part.starts_with('+')).ok_or(NO_ADDRESS)?;
        *octet = part.parse().map_err(|_| NO_ADDRESS)?;
        is_ambiguous |= !is_padded && part.starts_with('0') && *octet > 7;
    }
    match (parts.next(), is_ambiguous) {
        (Some(_), _) => Err(NO_ADDRESS),
        (None, true) => Err("an IP address with a leading zero, which may mean octal or decimal"),
        (None, false) => Ok(octets.into()),
    }
}

fn without_prefix<'a>(text: &'a [u8], prefix: &[u8]) -> &'a [u8] {
    let parts = text.split_at_checked(prefix.len());
    parts.filter(|(start, _)| start.eq_ignore_ascii_case(prefix)).map_or(text, |(_, rest)| rest)
}

fn hex_pair([high, low]: [u8; 2]) -> Option<u8> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    u8::try_from(digit(high)? * 16 + digit(low)?).ok()
}
