//! Creating, pushing and deleting, when that is interrupted or contested.

use std::sync::mpsc;

use maybeset_redis::{BlockedFilter, Error, Metadata};

use super::{RedisFilter, holds_all, open_or_create};
use crate::proxy::{Cue, at, proxy};
use crate::servers::{Server, cli};
use crate::{assert_fails, config, local, url, url_with};

/// Saves waiting for a lease to run out.
fn expire_lease(server: &Server) {
    if !server.keys().is_empty() {
        server.cli(&["HSET", "maybeset:f:header", "expires", "0"]);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_push_that_is_cut_anywhere_leaves_no_filter_and_only_another_push_replaces_it() {
    let server = Server::start();
    let (direct, pushed) = (url(server.url("f")), local(0..500));
    let small = BlockedFilter::from_keys([1], 0.1).unwrap();
    for (word, nth) in [("building\r", 1), ("maybeset:f:7\r", 2), ("maybeset:f:12\r", 3), ("publish\r", 1)] {
        let broken = url_with(proxy(&server, at(word, nth, || Cue::Cut)), "retry=0");
        assert_fails!(RedisFilter::push(&broken, &pushed), Error::Connection { .. });
        assert_fails!(RedisFilter::open(&direct), Error::Incomplete);
        expire_lease(&server);
        assert_fails!(open_or_create(&direct), Error::UnfinishedPush);
        assert_fails!(RedisFilter::create(&direct, config(), &Metadata::new()), Error::UnfinishedPush);
        assert_eq!(RedisFilter::push(&direct, &small).unwrap().pull().unwrap(), small);
        assert_eq!(server.keys(), ["maybeset:f:0", "maybeset:f:header"]);
        assert!(RedisFilter::delete(&direct).unwrap());
    }
    assert!(!RedisFilter::delete(&direct).unwrap());
    assert_eq!(server.keys(), [""; 0]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_push_that_a_restart_has_undone_is_not_replaced_by_an_empty_filter() {
    for (word, nth) in [("building\r", 1), ("maybeset:f:7\r", 2), ("publish\r", 1)] {
        let mut server = Server::start();
        let (direct, port) = (url(server.url("f")), server.port);
        let save = move || {
            assert_eq!(cli(port, &["SAVE"]), "OK");
            Cue::Pass
        };
        RedisFilter::push(&url(proxy(&server, at(word, nth, save))), &local(0..500)).unwrap();
        server.restart();
        expire_lease(&server);
        for _ in 0..2 {
            assert_fails!(open_or_create(&direct), Error::UnfinishedPush);
        }
        // The first release does not say what it holds the header for.
        server.cli(&["HDEL", "maybeset:f:header", "task"]);
        assert_fails!(open_or_create(&direct), Error::UnfinishedPush);
        assert!(RedisFilter::delete(&direct).unwrap());
        assert!(open_or_create(&direct).unwrap().insert(1).unwrap());
    }
}

#[test]
#[ignore = "needs redis-server"]
fn remains_stay_an_error_if_the_next_push_fails_too() {
    let server = Server::start();
    let direct = url(server.url("f"));
    for word in ["publish\r", "UNLINK"] {
        let broken = url_with(proxy(&server, at(word, 1, || Cue::Cut)), "retry=0");
        assert_fails!(RedisFilter::push(&broken, &local(0..500)), Error::Connection { .. });
        expire_lease(&server);
        assert_fails!(open_or_create(&direct), Error::UnfinishedPush);
    }
    server.cli(&["CONFIG", "SET", "maxmemory", "3mb"]);
    assert_fails!(RedisFilter::push(&direct, &local(0..500)), Error::NoRoom { .. });
    server.cli(&["CONFIG", "SET", "maxmemory", "0"]);
    expire_lease(&server);
    assert_fails!(open_or_create(&direct), Error::UnfinishedPush);
}

#[test]
#[ignore = "needs redis-server"]
fn every_step_of_a_push_can_be_repeated() {
    let server = Server::start();
    let pushed = local(0..500);
    for (word, nth) in [("claim", 1), ("building", 1), ("maybeset:f:7\r", 2), ("publish\r", 1)] {
        let flaky = url(proxy(&server, at(word, nth, || Cue::LoseReply)));
        assert_eq!(RedisFilter::push(&flaky, &pushed).unwrap().pull().unwrap(), pushed);
        assert!(RedisFilter::delete(&flaky).unwrap());
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_dead_creator_is_replaced_when_its_lease_runs_out() {
    let server = Server::start();
    let broken = url_with(proxy(&server, at("publish\r", 1, || Cue::Cut)), "retry=0&timeout=1");
    assert_fails!(open_or_create(&broken), Error::Connection { .. });
    assert_eq!(open_or_create(&url(server.url("f"))).unwrap().statistics().unwrap().ones, 0);
}

#[test]
#[ignore = "needs redis-server"]
fn a_creator_that_wakes_up_late_joins_the_one_that_took_over() {
    for (word, nth) in [("maybeset:f:0\r", 1), ("maybeset:f:7\r", 2), ("publish\r", 1)] {
        let server = Server::start();
        let ((stalled, has_stalled), (resume, may_resume)) = (mpsc::channel(), mpsc::channel());
        let stall = move || {
            stalled.send(()).unwrap();
            may_resume.recv().unwrap()
        };
        let slow = url_with(proxy(&server, at(word, nth, stall)), "timeout=60");
        let late = std::thread::spawn(move || RedisFilter::push(&slow, &local(0..500)));
        has_stalled.recv().unwrap();
        expire_lease(&server);
        let winner = RedisFilter::push(&url(server.url("f")), &local(500..1_000)).unwrap();
        winner.insert(1_000).unwrap();
        resume.send(Cue::Pass).unwrap();
        assert!(holds_all(&late.join().unwrap().unwrap(), 0..1_001));
        assert_eq!(winner.pull().unwrap(), local(0..1_001));
    }
}

#[test]
#[ignore = "needs redis-server"]
fn an_interrupted_delete_is_finished_by_the_next_creator() {
    let server = Server::start();
    let direct = url(server.url("f"));
    open_or_create(&direct).unwrap().insert(1).unwrap();
    let broken = url_with(proxy(&server, at("UNLINK", 1, || Cue::Cut)), "retry=0");
    assert_fails!(RedisFilter::delete(&broken), Error::Connection { .. });
    assert_fails!(RedisFilter::open(&direct), Error::Incomplete);
    expire_lease(&server);
    assert!(!open_or_create(&direct).unwrap().contains(1).unwrap());
}

#[test]
#[ignore = "needs redis-server"]
fn a_filter_that_lost_its_header_is_not_replaced_by_an_empty_one() {
    let server = Server::start();
    let url = url(server.url("f"));
    let rewind = ["HSET", "maybeset:f:header", "state", "building", "expires", "0"];
    for damage in [&["DEL", "maybeset:f:header", "maybeset:f:0"][..], &rewind] {
        open_or_create(&url).unwrap().insert(1).unwrap();
        server.cli(damage);
        for _ in 0..2 {
            assert_fails!(open_or_create(&url), Error::Lost { key } if key == "maybeset:f:header");
        }
        assert!(RedisFilter::delete(&url).unwrap());
        assert_eq!(server.keys(), [""; 0]);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_delete_clears_any_damage() {
    let server = Server::start();
    let url = url(server.url("f"));
    let damages: [&[&[&str]]; 6] = [
        &[&["DEL", "maybeset:f:2"], &["RPUSH", "maybeset:f:2", "a list"]],
        &[&["SET", "maybeset:f:2", ""]],
        &[&["DEL", "maybeset:f:2"]],
        &[&["HDEL", "maybeset:f:header", "version", "state"]],
        &[&["HSET", "maybeset:f:header", "record", "noise", "shards", "noise", "expires", "noise"]],
        &[&["HSET", "maybeset:f:header", "state", "noise"]],
    ];
    for damage in damages {
        open_or_create(&url).unwrap().insert_batch(&crate::keys(0..500)).unwrap();
        damage.iter().for_each(|command| drop(server.cli(command)));
        assert!(open_or_create(&url).and_then(|filter| filter.statistics()).is_err(), "{damage:?}");
        assert!(RedisFilter::delete(&url).unwrap());
        assert_eq!(server.keys(), [""; 0], "{damage:?}");
    }
    server.cli(&["SET", "maybeset:f:header", "another program's"]);
    assert_fails!(open_or_create(&url), Error::Foreign { .. });
    assert_fails!(RedisFilter::delete(&url), Error::Foreign { .. });
}

#[test]
#[ignore = "needs redis-server"]
fn a_delete_crosses_gaps_and_spares_a_similar_name() {
    let server = Server::start();
    let url = url(server.url("f"));
    open_or_create(&url).unwrap();
    server.cli(&["HSET", "maybeset:f:header", "shards", "5000"]);
    server.cli(&["COPY", "maybeset:f:0", "maybeset:f:4999"]);
    let neighbour = RedisFilter::push(&crate::url(server.url("f:1")), &local(0..10)).unwrap();
    assert!(RedisFilter::delete(&url).unwrap());
    assert_eq!(server.keys().len(), 14);
    assert_eq!(neighbour.pull().unwrap(), local(0..10));
}
