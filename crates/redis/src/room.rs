//! What fits in a server's memory. One that is short of it evicts other keys to make room.

use maybeset_core::layout::Layout;

use crate::net::{Router, Survey, Transport, parse};
use crate::shard::{BULK_WINDOW, PREFIX, Shards};
use crate::{Error, Settings};

/// The most that Redis puts before and after a string's bytes.
const STRING_HEADER: u64 = 18;
/// What a key takes besides its name and its value.
const KEY_OVERHEAD: u64 = 128;
/// Copies of a shard that a server holds while it takes one in: in its buffers, and as an argument.
const COPIES_IN_TRANSIT: u64 = 4;
/// For the header, the scripts and the buffers of a connection.
const FIXED_OVERHEAD: u64 = 256 << 10;

/// A primary's memory, in bytes.
struct Memory {
    /// `maxmemory`, or else the machine's memory.
    limit: u64,
    /// What counts towards that.
    used: u64,
    /// What the replication backlog, which counts too, may yet grow by.
    backlog_room: u64,
}

/// Refuses a filter that does not fit in what is free on each primary. One that does not allow this
/// user `INFO` gets the benefit of the doubt.
pub(crate) async fn ensure<T: Transport>(
    router: &Router<T>,
    shards: &Shards,
    settings: &Settings,
) -> Result<(), Error> {
    let (survey, memories) = survey(router).await?;
    if memories.iter().all(Option::is_none) {
        return Ok(());
    }

    // This also spares going through the shards of a filter that is absurdly large.
    let bytes = settings.layout.table_bytes();
    let total = memories.iter().try_fold(0u64, |sum, memory| sum.checked_add(memory.as_ref()?.limit));
    if let Some(limit) = total.filter(|&limit| bytes > limit) {
        return Err(Error::NoRoom { bytes, limit });
    }

    let mut shares = vec![0; memories.len()];
    for shard in 0..settings.shards() {
        let key = shards.key(shard);
        shares[survey.holder(&key)] += allocated(settings.shard_len(shard)) + KEY_OVERHEAD + key.len() as u64;
    }
    for (memory, share) in memories.into_iter().zip(shares).filter(|&(_, share)| share > 0) {
        let Some(Memory { limit, used, backlog_room }) = memory else { continue };
        let (bytes, limit) = (share + in_transit(settings) + backlog_room.min(share), limit.saturating_sub(used));
        if bytes > limit {
            return Err(Error::NoRoom { bytes, limit });
        }
    }
    Ok(())
}

/// Refuses a union if a primary has no room for the shards on their way in.
pub(crate) async fn ensure_for_union<T: Transport>(router: &Router<T>, settings: &Settings) -> Result<(), Error> {
    let bytes = in_transit(settings);
    least_free(router).await?.filter(|&limit| limit < bytes).map_or(Ok(()), |limit| Err(Error::NoRoom { bytes, limit }))
}

/// How many shards to ask for at a time. Replies that wait to be sent count as the server's memory.
pub(crate) async fn pull_window<T: Transport>(router: &Router<T>, settings: &Settings) -> Result<usize, Error> {
    if settings.shards() == 1 {
        return Ok(1);
    }
    let spare = least_free(router).await?.unwrap_or(u64::MAX).saturating_sub(FIXED_OVERHEAD);
    let fitting = spare / allocated(settings.shard_len(0)) / 2;
    Ok(usize::try_from(fitting).unwrap_or(usize::MAX).clamp(1, BULK_WINDOW))
}

async fn least_free<T: Transport>(router: &Router<T>) -> Result<Option<u64>, Error> {
    Ok(survey(router).await?.1.into_iter().flatten().map(|memory| memory.limit.saturating_sub(memory.used)).min())
}

/// The primaries, and the memory of each one that tells.
async fn survey<T: Transport>(router: &Router<T>) -> Result<(Survey, Vec<Option<Memory>>), Error> {
    let mut survey = router.ask_primaries(redis::cmd("INFO").arg("memory").arg("replication")).await?;
    let mut memories = Vec::new();
    for reply in survey.replies.drain(..) {
        memories.push(reply.map(parse::<String>).transpose()?.and_then(|info| Memory::parse(&info)));
    }
    Ok((survey, memories))
}

fn in_transit(settings: &Settings) -> u64 {
    COPIES_IN_TRANSIT * allocated(settings.shard_len(0)) + FIXED_OVERHEAD
}

/// What a shard of `len` table bytes takes. jemalloc has four sizes to each power of two.
fn allocated(len: u64) -> u64 {
    let size = STRING_HEADER + PREFIX as u64 + len;
    size.next_multiple_of(size.next_power_of_two() / 8)
}

impl Memory {
    /// From the reply to `INFO`, if it tells of a limit.
    fn parse(info: &str) -> Option<Self> {
        let field = |name| info.lines().find_map(|line| line.strip_prefix(name)?.parse().ok()).unwrap_or(0u64);
        let limit = [field("maxmemory:"), field("total_system_memory:")].into_iter().find(|&bytes| bytes > 0)?;
        let backlog_room = field("repl_backlog_size:").saturating_sub(field("repl_backlog_histlen:"));
        Some(Self {
            limit,
            used: field("used_memory:").saturating_sub(field("mem_not_counted_for_evict:")),
            backlog_room: if field("repl_backlog_active:") == 1 { backlog_room } else { 0 },
        })
    }
}
