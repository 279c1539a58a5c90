//! Queries. The server only hands out lines, and their bits are tested here.

use std::ops::Range;

use crate::net::Transport;
use crate::place::{LINE, Line, Place, by_shard};
use crate::table::Table;
use crate::{Error, Settings, shard};

/// Lines that have at most this many bytes between them are read as one span. The server copies as
/// many in less time than a command takes. With hundreds of keys in a shard, most of it is read.
const GAP: usize = 512;

/// Whether each key may be present, by its position.
pub(crate) async fn contains<T: Transport>(table: &Table<T>, places: &[Place]) -> Result<Vec<bool>, Error> {
    let plans: Vec<_> = by_shard(places).map(|group| (group, spans(&table.settings, group))).collect();
    let requests =
        plans.iter().map(|(group, spans)| (group[0].shard, table.shards.read(group[0].shard, spans))).collect();
    let mut found = vec![false; places.len()];
    for ((group, spans), contents) in plans.iter().zip(table.run(requests, shard::reading()).await?) {
        if !spans.iter().map(Range::len).eq(contents.iter().map(Vec::len)) {
            return Err(Error::Lost { key: table.shards.key(group[0].shard) });
        }
        let is_set = |line: Line| {
            let span = spans.partition_point(|span| span.end <= line.offset);
            line.is_in(&contents[span][line.offset - spans[span].start..])
        };
        for place in *group {
            found[place.position] = place.lines(&table.settings).all(is_set);
        }
    }
    Ok(found)
}

/// Ascending spans that cover the lines of one shard's keys.
fn spans(settings: &Settings, group: &[Place]) -> Vec<Range<usize>> {
    let mut offsets: Vec<_> = group.iter().flat_map(|place| place.offsets(settings)).collect();
    offsets.sort_unstable();
    let runs = offsets.chunk_by(|one, next| next - one <= LINE + GAP);
    runs.map(|run| run[0]..run[run.len() - 1] + LINE).collect()
}
