//! A cluster of three.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use maybeset_redis::Error;

use super::{RedisFilter, holds_all, open_or_create, race};
use crate::servers::{Cluster, free_port, wait_until};
use crate::{assert_fails, keys, local, url, url_with};

#[test]
#[ignore = "needs redis-server"]
fn shards_spread_over_the_nodes_and_racing_workers_agree() {
    let cluster = Cluster::start();
    let url = url(cluster.url("f").replace("://", &format!("://127.0.0.1:{},", free_port())));
    race(&url);
    assert!(cluster.nodes.iter().all(|node| node.keys().len() >= 2));
    assert_eq!(RedisFilter::push(&url, &local(5_000..6_000)).unwrap().pull().unwrap(), local(0..6_000));

    let elsewhere = &cluster.nodes[(cluster.holder("maybeset:f:header") + 1) % 3];
    let as_one_server = RedisFilter::open(&crate::url(elsewhere.url("f")));
    assert_fails!(as_one_server, Error::InvalidUrl { reason } if reason.contains("redis+cluster://"));

    assert!(RedisFilter::delete(&url).unwrap());
    assert!(cluster.nodes.iter().all(|node| node.keys().is_empty()));
}

#[test]
#[ignore = "needs redis-server"]
fn resharding_under_load_loses_no_key_and_no_answer() {
    let user = "--user worker on >pw ~maybeset:* +@read +@write +evalsha +script|load +time +cluster|slots +asking";
    let cluster = Cluster::start_with(&user.split(' ').collect::<Vec<_>>());
    // Redirects are no faults, so they are followed even without retries.
    let url = url_with(cluster.url("f").replace("://", "://worker:pw@"), "retry=0&timeout=30");
    let shared = open_or_create(&url).unwrap();
    let inserted = AtomicU64::new(0);
    std::thread::scope(|scope| {
        let mover = scope.spawn(|| {
            for part in ["header", "0", "1", "2", "3", "4", "5", "0", "1"] {
                cluster.move_slot(&format!("maybeset:f:{part}"), || {
                    let target = inserted.load(SeqCst) + 400;
                    wait_until("the worker has met the half-moved slot", || inserted.load(SeqCst) >= target);
                    RedisFilter::open(shared.url()).unwrap().statistics().unwrap();
                });
            }
        });
        while !mover.is_finished() {
            let start = inserted.load(SeqCst);
            assert_eq!(shared.insert_batch(&keys(start..start + 200)).unwrap(), 200);
            assert!(holds_all(&shared, start.saturating_sub(200)..start + 200));
            inserted.store(start + 200, SeqCst);
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
    });
    assert_eq!(shared.pull().unwrap(), local(0..inserted.into_inner()));
    let errors: String = cluster.nodes.iter().map(|node| node.cli(&["INFO", "errorstats"])).collect();
    assert!(errors.contains("errorstat_ASK") && errors.contains("errorstat_MOVED"), "{errors}");
}

#[test]
#[ignore = "needs redis-server"]
fn keys_are_added_while_a_slot_is_moving() {
    let cluster = Cluster::start();
    let shared = open_or_create(&url_with(cluster.url("f"), "retry=60")).unwrap();
    cluster.move_slot("maybeset:f:2", || {
        assert_eq!(shared.insert_batch(&keys(0..1_000)).unwrap(), 1_000);
        shared.add_batch(&keys(1_000..10_000)).unwrap();
    });
    assert_eq!(shared.pull().unwrap(), local(0..10_000));
}

#[test]
#[ignore = "needs redis-server"]
fn a_union_waits_for_a_slot_to_finish_moving() {
    let cluster = Cluster::start();
    let shared = open_or_create(&url_with(cluster.url("f"), "retry=60")).unwrap();
    let refused = || cluster.nodes.iter().any(|node| node.cli(&["INFO", "errorstats"]).contains("TRYAGAIN"));
    std::thread::scope(|scope| {
        cluster.move_slot("maybeset:f:2", || {
            scope.spawn(|| shared.union_with(&local(0..500)).unwrap());
            wait_until("the union is told to try again", refused);
        });
    });
    assert_eq!(shared.pull().unwrap(), local(0..500));
}

#[test]
#[ignore = "needs redis-server"]
fn a_node_that_comes_back_empty_is_an_error() {
    let mut cluster = Cluster::start();
    let url = url_with(cluster.url("f"), "retry=0.2");
    let shared = RedisFilter::push(&url, &local(0..500)).unwrap();
    let with_header = cluster.holder("maybeset:f:header");
    let other = (with_header + 1) % 3;

    cluster.nodes[other].kill();
    assert_fails!(shared.contains_batch(&keys(0..500)), Error::Connection { .. });
    cluster.nodes[other].restart();
    cluster.wait_until_up();
    assert_fails!(shared.insert_batch(&keys(0..500)), Error::Lost { .. });
    assert_fails!(shared.contains_batch(&keys(0..500)), Error::Lost { .. });

    cluster.nodes[with_header].restart();
    cluster.wait_until_up();
    assert_fails!(open_or_create(&url), Error::Lost { .. });
}

#[test]
#[ignore = "needs redis-server"]
fn a_replica_that_takes_over_is_found() {
    let mut cluster = Cluster::start();
    cluster.add_replica(0);
    let shared = RedisFilter::push(&url_with(cluster.url("f"), "retry=60"), &local(0..500)).unwrap();
    wait_until("the replica has every shard", || cluster.nodes[3].keys() == cluster.nodes[0].keys());
    // This is also the only node that the URL names.
    cluster.nodes[0].kill();
    assert_eq!(cluster.nodes[3].cli(&["CLUSTER", "FAILOVER", "TAKEOVER"]), "OK");
    assert_eq!(shared.insert_batch(&keys(0..1_000)).unwrap(), 500);
    assert_eq!(shared.pull().unwrap(), local(0..1_000));
}
