//! A new filter takes only memory that is free.

use maybeset_redis::{Config, Error, Metadata};

use super::{RedisFilter, open_or_create};
use crate::servers::{Cluster, Server, wait_until_replicating};
use crate::{assert_fails, local, url};

const EVICTING: [&str; 2] = ["--maxmemory-policy", "volatile-lru"];

/// Gives the server another program's cache, and leaves it this much memory free.
fn crowd(server: &Server, tag: &str, free: u64) {
    server.cli(&["CONFIG", "SET", "maxmemory", "0"]);
    let fill = "for i = 1, 800 do redis.call('SET', KEYS[1] .. i, string.rep('x', 10000), 'EX', 9999) end";
    server.cli(&["EVAL", fill, "1", &format!("{{{tag}}}")]);
    let limit = server.info("used_memory") + free as f64;
    assert_eq!(server.cli(&["CONFIG", "SET", "maxmemory", &limit.to_string()]), "OK");
}

#[test]
#[ignore = "needs redis-server"]
fn a_filter_is_refused_or_evicts_nothing() {
    for has_replica in [false, true] {
        let server = Server::start_with(&EVICTING);
        let replica = has_replica.then(|| Server::start_with(&["--replicaof", "127.0.0.1", &server.port.to_string()]));
        replica.iter().for_each(wait_until_replicating);
        let (url, pushed) = (url(server.url("f")), local(0..500));
        let mut free = pushed.table().len() as u64 - 500_000;
        loop {
            crowd(&server, "cache", free);
            let outcome = RedisFilter::push(&url, &pushed);
            assert_eq!(server.info("evicted_keys"), 0.0, "with {free} bytes free");
            match outcome {
                Ok(_) => break,
                Err(error) => assert!(matches!(error, Error::NoRoom { bytes, limit } if limit < bytes), "{error:?}"),
            }
            assert_eq!(server.cli(&["KEYS", "maybeset:*"]), "");
            free += 200_000;
        }
        // Not much more is asked for than the table, and what the backlog can keep of it.
        assert!(free < pushed.table().len() as u64 * (1 + u64::from(has_replica)) + 2_000_000, "{free}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_pull_and_a_union_evict_nothing() {
    let server = Server::start_with(&EVICTING);
    let (url, pushed) = (url(server.url("f")), local(0..500));
    let filter = RedisFilter::push(&url, &pushed).unwrap();
    crowd(&server, "cache", 1_400_000);
    assert_eq!(filter.pull().unwrap(), pushed);
    assert_eq!(server.info("evicted_keys"), 0.0);

    crowd(&server, "cache", 200_000);
    assert_fails!(RedisFilter::push(&url, &local(500..600)), Error::NoRoom { .. });
    crowd(&server, "cache", 1_600_000);
    assert_eq!(RedisFilter::push(&url, &local(500..600)).unwrap().pull().unwrap(), local(0..600));
    assert_eq!(server.info("evicted_keys"), 0.0);
}

#[test]
#[ignore = "needs redis-server"]
fn each_primary_needs_room_for_its_share() {
    let cluster = Cluster::start_with(&EVICTING);
    let (url, crowded) = (url(cluster.url("f")), &cluster.nodes[1]);
    // That tag's slot is the second node's.
    crowd(crowded, "c", 600_000);
    assert_eq!(crowded.cli(&["DBSIZE"]), "800");
    assert_fails!(RedisFilter::push(&url, &local(0..500)), Error::NoRoom { limit: ..700_000, .. });
    assert_fails!(open_or_create(&url), Error::NoRoom { .. });
    assert!(cluster.nodes.iter().all(|node| node.cli(&["KEYS", "maybeset:*"]).is_empty()));

    // Less than the whole filter.
    crowd(crowded, "c", 3_000_000);
    RedisFilter::push(&url, &local(0..500)).unwrap();
    assert_eq!(crowded.info("evicted_keys"), 0.0);
}

#[test]
#[ignore = "needs redis-server"]
fn a_filter_that_does_not_fit_leaves_nothing_behind() {
    let server = Server::start_with(&["--maxmemory", "3500kb"]);
    let url = url(server.url("f"));
    let huge = Config::new().capacity(100_000_000_000).rate(0.01);
    assert_fails!(RedisFilter::create(&url, huge, &Metadata::new()), Error::NoRoom { limit: 3_584_000, .. });

    // Without the check, it is the server that refuses, or that evicts the first shards for the last.
    server.cli(&["ACL", "SETUSER", "default", "-info"]);
    assert_fails!(open_or_create(&url), Error::Server { reason } if reason.starts_with("OOM"));
    assert_eq!(server.keys(), [""; 0]);
    server.cli(&["CONFIG", "SET", "maxmemory-policy", "allkeys-random"]);
    assert_fails!(open_or_create(&url), Error::Lost { .. } | Error::Incomplete);
    assert_fails!(RedisFilter::open(&url), Error::NotFound);
}
