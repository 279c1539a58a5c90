//! No fault may pass for "absent".

use maybeset_redis::{BlockedFilter, Error};

use super::{RedisFilter, holds_all, open_or_create};
use crate::proxy::{Cue, mentions, proxy};
use crate::servers::{Server, cli, wait_until, wait_until_replicating};
use crate::{assert_fails, config, keys, local, url, url_with};

#[test]
#[ignore = "needs redis-server"]
fn a_deleted_shard_stays_an_error_whatever_is_written_to_its_name() {
    let server = Server::start();
    let (url, batch) = (url(server.url("f")), keys(0..500));
    let shared = RedisFilter::push(&url, &local(0..500)).unwrap();
    for command in [&["DEL", "maybeset:f:3"][..], &["SETBIT", "maybeset:f:3", "2064511", "1"]] {
        server.cli(command);
        for filter in [&shared, &open_or_create(&url).unwrap()] {
            assert_fails!(filter.insert_batch(&batch), Error::Lost { key } if key == "maybeset:f:3");
            assert_fails!(filter.union_with(&local(0..500)), Error::Lost { .. });
            assert_fails!(filter.contains_batch(&batch), Error::Lost { .. });
            assert_fails!(filter.pull(), Error::Lost { .. });
            assert_fails!(filter.statistics(), Error::Lost { .. });
            assert!(batch.iter().all(|key| !matches!(filter.contains(key), Ok(false))));
        }
    }
    assert!(RedisFilter::delete(&url).unwrap());
    assert_eq!(server.keys(), [""; 0]);
}

#[test]
#[ignore = "needs redis-server"]
fn an_evicted_shard_is_an_error() {
    let server = Server::start_with(&["--maxmemory-policy", "volatile-random"]);
    let shared = RedisFilter::push(&url(server.url("f")), &local(0..500)).unwrap();
    server.cli(&["EXPIRE", "maybeset:f:5", "1000"]);
    server.cli(&["CONFIG", "SET", "maxmemory", "2mb"]);
    wait_until("the shard is evicted", || server.cli(&["EXISTS", "maybeset:f:5"]) == "0");
    assert_fails!(shared.contains_batch(&keys(0..500)), Error::Lost { .. });
    assert_fails!(shared.insert(1), Error::Server { reason } if reason.starts_with("OOM"));
    assert!(RedisFilter::delete(shared.url()).unwrap(), "deleting works on a full server");
}

#[test]
#[ignore = "needs redis-server"]
fn an_old_handle_neither_reads_nor_writes_a_successor() {
    let server = Server::start();
    let url = url(server.url("f"));
    let old = RedisFilter::push(&url, &local(0..500)).unwrap();
    server.cli(&["FLUSHALL"]);
    assert_fails!(old.insert(1), Error::Deleted);
    assert_fails!(old.contains(1), Error::Deleted);
    assert_eq!(server.keys(), [""; 0]);

    let new = open_or_create(&url).unwrap();
    assert_fails!(old.insert_batch(&keys(0..500)), Error::Deleted);
    assert_fails!(old.union_with(&local(0..500)), Error::Deleted);
    assert_fails!(old.contains(1), Error::Deleted);
    assert_eq!(new.statistics().unwrap().ones, 0);
}

#[test]
#[ignore = "needs redis-server"]
fn a_killed_server_is_an_error_until_it_is_back_with_its_data() {
    let mut server = Server::start_with(&["--appendonly", "yes", "--appendfsync", "always"]);
    let impatient = open_or_create(&url_with(server.url("f"), "retry=0.1")).unwrap();
    let patient = open_or_create(&url_with(server.url("f"), "retry=60")).unwrap();
    impatient.insert_batch(&keys(0..500)).unwrap();
    server.kill();
    assert_fails!(impatient.contains(1), Error::Connection { .. });
    assert_fails!(RedisFilter::open(patient.url()), Error::Connection { .. });
    std::thread::scope(|scope| {
        scope.spawn(|| assert!(holds_all(&patient, 0..500)));
        server.restart();
    });
    assert!(holds_all(&impatient, 0..500));
}

#[test]
#[ignore = "needs redis-server"]
fn a_restart_without_data_is_an_error() {
    let mut server = Server::start();
    let shared = RedisFilter::push(&url(server.url("f")), &local(0..500)).unwrap();
    server.restart();
    assert_fails!(shared.insert(1), Error::Deleted);
    assert_fails!(shared.contains(1), Error::Deleted);
}

#[test]
#[ignore = "needs redis-server"]
fn a_restart_from_an_older_snapshot_is_an_error_to_those_who_saw_later_writes() {
    let mut server = Server::start();
    let url = url(server.url("f"));
    let (writer, reader) = (RedisFilter::push(&url, &local(0..500)).unwrap(), RedisFilter::open(&url).unwrap());
    server.cli(&["SAVE"]);
    assert!(writer.insert("late").unwrap() && reader.contains("late").unwrap());
    server.restart();
    assert_fails!(reader.contains("late"), Error::RolledBack { .. });
    assert_fails!(writer.insert("late"), Error::RolledBack { .. });
    // Another worker brings the write count back to where it was.
    assert!(RedisFilter::open(&url).unwrap().insert("late").unwrap());
    assert_fails!(writer.contains(1), Error::RolledBack { .. });
    assert!(holds_all(&RedisFilter::open(&url).unwrap(), 0..500));
}

#[test]
#[ignore = "needs redis-server"]
fn a_late_reply_is_a_timeout_and_answers_no_later_question() {
    let server = Server::start();
    RedisFilter::push(&url(server.url("f")), &local(0..500)).unwrap();
    let shared = RedisFilter::open(&url_with(server.url("f"), "timeout=1&retry=0")).unwrap();
    server.cli(&["CLIENT", "PAUSE", "3000"]);
    assert_fails!(shared.contains("never inserted"), Error::Timeout { .. });
    assert_eq!(server.cli(&["PING"]), "PONG");
    assert!(shared.contains(1).unwrap());
}

#[test]
#[ignore = "needs redis-server"]
fn a_shard_that_is_cut_short_or_no_string_is_an_error() {
    let server = Server::start();
    let (url, batch) = (url(server.url("f")), keys(0..200));
    let cut = "redis.call('SET', KEYS[1], redis.call('GETRANGE', KEYS[1], 0, 1000))";
    for damage in [cut, "redis.call('DEL', KEYS[1]) redis.call('SADD', KEYS[1], 1)"] {
        let shared = RedisFilter::push(&url, &local(0..500)).unwrap();
        shared.insert(0).unwrap();
        server.cli(&["EVAL", damage, "1", "maybeset:f:3"]);
        assert_fails!(shared.insert_batch(&batch), Error::Lost { key } if key == "maybeset:f:3");
        assert_fails!(shared.add_batch(&batch), Error::Lost { .. });
        assert_fails!(shared.add_batch(&keys(0..10_000)), Error::Lost { .. });
        assert_fails!(shared.union_with(&local(0..1)), Error::Lost { .. });
        assert_fails!(shared.contains_batch(&batch), Error::Lost { .. });
        assert_fails!(shared.statistics(), Error::Lost { .. });
        assert_fails!(shared.pull(), Error::Lost { .. });
        assert!(RedisFilter::delete(&url).unwrap());
    }
}

/// The lines come from a shard that has lost its keys, and the stamp from the shard as it was.
#[test]
#[ignore = "needs redis-server"]
fn a_stamp_vouches_for_no_lines_that_another_connection_read() {
    let server = Server::start();
    let pushed = BlockedFilter::from_keys_with(0..100, config().capacity(50_000), ()).unwrap();
    RedisFilter::push(&url(server.url("f")), &pushed).unwrap();
    server.cli(&["RENAME", "maybeset:f:0", "backup"]);
    server.cli(&["SETRANGE", "maybeset:f:0", &(15 + pushed.table().len()).to_string(), "x"]);
    let (port, mut tries) = (server.port, 0);
    let flaky = proxy(&server, move |bytes| {
        tries += usize::from(mentions(bytes, "GETRANGE"));
        match tries {
            1 => return Cue::LoseReplyAfter(2_000),
            2 => drop(cli(port, &["COPY", "backup", "maybeset:f:0", "REPLACE"])),
            _ => {}
        }
        Cue::Pass
    });
    assert!(holds_all(&RedisFilter::open(&url(flaky)).unwrap(), 0..100));
}

#[test]
#[ignore = "needs redis-server"]
fn writes_can_wait_for_replicas() {
    let primary = Server::start();
    let mut replica = Server::start_with(&["--replicaof", "127.0.0.1", &primary.port.to_string()]);
    wait_until_replicating(&replica);
    let shared = RedisFilter::push(&url_with(primary.url("f"), "replicas=1&timeout=20"), &local(0..500)).unwrap();
    shared.insert_batch(&keys(500..1_000)).unwrap();
    assert!(holds_all(&RedisFilter::open(&url(replica.url("f"))).unwrap(), 0..1_000));

    replica.kill();
    let shared = RedisFilter::open(&url_with(primary.url("f"), "replicas=1&timeout=1")).unwrap();
    for _new_and_then_old in 0..2 {
        assert_fails!(shared.insert("a"), Error::NotReplicated { confirmed: 0, required: 1 });
    }
    assert!(shared.contains("a").unwrap());
    let mut new = Vec::new();
    assert_fails!(shared.insert_batch_into(&keys(999..1_002), &mut new), Error::NotReplicated { .. });
    assert_eq!(new, [false, true, true], "the answers are given all the same");
    assert_fails!(shared.add_batch(&keys(0..10_000)), Error::NotReplicated { .. });
}
