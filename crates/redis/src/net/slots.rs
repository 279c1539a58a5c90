//! Which server holds which of a cluster's slots.

use redis::Value;

use super::transport::parse;
use crate::Error;
use crate::url::Node;

const SLOTS: u16 = 16_384;

/// The slot of a key that has no hash tag.
pub(super) fn slot_of(key: &str) -> u16 {
    crc16::State::<crc16::XMODEM>::calculate(key.as_bytes()) % SLOTS
}

/// A guess that saves redirects. Servers correct it, so a wrong one costs only time.
pub(super) struct SlotMap {
    /// At least one.
    pub(super) primaries: Vec<Node>,
    /// The first slot of each range, ascending, and the index of its primary.
    ranges: Vec<(u16, usize)>,
}

impl SlotMap {
    /// Every slot on one server.
    pub(super) fn single(node: Node) -> Self {
        Self { primaries: vec![node], ranges: Vec::new() }
    }

    /// From the reply of `asked` to `CLUSTER SLOTS`.
    pub(super) fn parse(reply: Value, asked: &Node) -> Result<Self, Error> {
        let (mut primaries, mut ranges) = (Vec::new(), Vec::new());
        for range in parse::<Vec<Vec<Value>>>(reply)? {
            let [first, _last, Value::Array(primary), ..] = &range[..] else { return Err(Error::unexpected_reply()) };
            let [host, port, ..] = &primary[..] else { return Err(Error::unexpected_reply()) };
            let host = parse::<Option<String>>(host.clone())?.unwrap_or_default();
            let primary = asked.peer(&host, parse(port.clone())?);
            let index = primaries.iter().position(|known| *known == primary).unwrap_or_else(|| {
                primaries.push(primary);
                primaries.len() - 1
            });
            ranges.push((parse(first.clone())?, index));
        }
        ranges.sort_unstable();
        Ok(if primaries.is_empty() { Self::single(asked.clone()) } else { Self { primaries, ranges } })
    }

    /// The index of the slot's primary.
    pub(super) fn owner(&self, slot: u16) -> usize {
        let after = self.ranges.partition_point(|&(first, _)| first <= slot);
        after.checked_sub(1).map_or(0, |range| self.ranges[range].1)
    }
}

impl Node {
    /// The node that this one names. An empty host means its own.
    fn peer(&self, host: &str, port: u16) -> Self {
        Self { host: if host.is_empty() { self.host.clone() } else { host.into() }, port }
    }

    /// Where this node's `MOVED` or `ASK` points. `details` is `SLOT HOST:PORT`.
    pub(super) fn redirect(&self, details: &str) -> Option<Self> {
        let (host, port) = details.split_once(' ')?.1.rsplit_once(':')?;
        Some(self.peer(host.trim_matches(['[', ']']), port.parse().ok()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_checksum_is_that_of_the_cluster_specification() {
        assert_eq!(slot_of("123456789"), 0x31C3);
    }

    #[test]
    fn a_redirect_names_a_host_or_leaves_it_out() {
        let from = Node { host: "here".into(), port: 1 };
        let target = |details| from.redirect(details).map(|node| node.to_string());
        assert_eq!(target("3999 there:7001").unwrap(), "there:7001");
        assert_eq!(target("3999 :7001").unwrap(), "here:7001");
        assert_eq!(target("3999 ::1:7001").unwrap(), "[::1]:7001");
        assert_eq!(target("3999"), None);
    }
}
