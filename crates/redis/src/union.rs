//! Adding bits a whole shard at a time.

use maybeset_core::layout::index;

use crate::Error;
use crate::net::{Delivery, Needs, Transport};
use crate::place::{LINE, Place, by_shard};
use crate::shard::{self, BULK_WINDOW, windows};
use crate::table::Table;

/// With a key for every so many of its lines, a shard is sent whole. The server's time would allow
/// twice as many, but replicas and the append-only file get the whole shard too.
const LINES_PER_KEY: usize = 16;

/// Adds a local table of the same size.
pub(crate) async fn unite<T: Transport>(table: &Table<T>, local: &[u8]) -> Result<(), Error> {
    for window in windows(table.settings.shards(), BULK_WINDOW) {
        let union = |shard| (shard, table.shards.union(shard, &local[table.settings.shard_range(shard)]));
        table.run(window.map(union).collect(), shard::uniting()).await?;
    }
    Ok(())
}

/// Adds the keys of the shards that have enough of them to be sent whole, and gives the rest. A
/// shard whose slot is moving cannot take a union, so its keys are among those.
pub(crate) async fn add_where_dense<T: Transport>(table: &Table<T>, places: &[Place]) -> Result<Vec<Place>, Error> {
    let len = |group: &[Place]| index(table.settings.shard_len(group[0].shard));
    let (dense, mut rest): (Vec<_>, Vec<_>) =
        by_shard(places).partition(|group| group.len() > 1 && group.len() >= len(group) / LINE / LINES_PER_KEY);
    let operation = shard::uniting();
    for groups in dense.chunks(BULK_WINDOW) {
        table.ensure_not_rolled_back()?;
        let union = |group: &&[Place]| {
            let mut piece = vec![0; len(group)];
            group.iter().flat_map(|place| place.lines(&table.settings)).for_each(|line| line.set_in(&mut piece));
            (table.floor(group[0].shard), table.shards.union(group[0].shard, &piece))
        };
        let (floors, requests): (Vec<_>, Vec<_>) = groups.iter().map(union).unzip();
        let mut deliveries = vec![Delivery::default(); groups.len()];
        table.router.deliver(&requests, Needs { has_detour: true, ..operation.needs }, &mut deliveries).await?;
        for ((&group, floor), delivery) in groups.iter().zip(floors).zip(deliveries) {
            match delivery.reply {
                // A reply from an earlier try may be one that the replicas did not confirm.
                Some(reply) if !delivery.needs_detour => {
                    drop(table.accept(group[0].shard, floor, reply, &operation).await?)
                }
                _ => rest.push(group),
            }
        }
    }
    Ok(rest.concat())
}
