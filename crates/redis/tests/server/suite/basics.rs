//! A healthy server.

use maybeset_core::prelude::*;
use maybeset_core::{Error as CoreError, KeyHasher};
use maybeset_redis::{BlockedFilter, Config, Error, Metadata};

use super::{RedisFilter, holds_all, open_or_create, race};
use crate::servers::Server;
use crate::{assert_fails, config, keys, local, url};

#[test]
#[ignore = "needs redis-server"]
fn answers_and_bits_are_those_of_a_local_filter() {
    let server = Server::start();
    let configs = [
        Config::new().capacity(1).rate(0.5),
        Config::new().capacity(1_000).rate(0.05).seed(u64::MAX),
        Config::new().capacity(500_000).rate(0.01).hasher(KeyHasher::keyed([9; 16])),
        config(),
    ];
    for (index, config) in configs.into_iter().enumerate() {
        let shared = RedisFilter::create(&url(server.url(&index.to_string())), config, &Metadata::new()).unwrap();
        let mut local = BlockedFilter::with_config(config).unwrap();
        // Repeats fall both within a pipeline and across pipelines.
        let batch: Vec<_> = (0..5_000u64).map(|key| format!("key {}", key * key % 3_001)).collect();
        let (mut new, mut expected) = (vec![true; 3], Vec::new());
        shared.insert_batch_into(&batch, &mut new).unwrap();
        local.insert_batch_into(&batch, &mut expected);
        assert_eq!(new, expected);
        for key in [1, 2, 1] {
            assert_eq!(shared.contains(key).unwrap(), local.contains(key));
            assert_eq!(shared.insert(key).unwrap(), local.insert(key));
        }
        let probes: Vec<_> = (0..5_000).map(|key| format!("key {key}")).collect();
        assert_eq!(shared.contains_batch(&probes).unwrap(), local.contains_batch(&probes));
        assert_eq!(shared.insert_batch(&probes[..100]).unwrap(), local.insert_batch(&probes[..100]));
        assert_eq!(shared.insert_batch::<u64>(&[]).unwrap(), 0);
        assert_eq!(shared.pull().unwrap().to_bytes(), local.to_bytes());
        // By lines, then by lines in some shards and whole in others, then by whole shards.
        for added in [0..0, 10_000..10_100, 20_000..23_200, 30_000..50_000].map(keys) {
            shared.add_batch(&added).unwrap();
            local.insert_batch(&added);
            assert!(shared.pull().unwrap().to_bytes() == local.to_bytes());
        }
    }
}

#[test]
#[ignore = "needs redis-server"]
fn racing_workers_agree() {
    let server = Server::start();
    race(&url(server.url("f")));
}

#[test]
#[ignore = "needs redis-server"]
fn other_settings_are_refused() {
    let server = Server::start();
    let (url, none, mut hex) = (url(server.url("f")), Metadata::new(), Metadata::new());
    hex.insert("key.type", "hex").unwrap();
    assert_fails!(RedisFilter::open(&url), Error::NotFound);
    assert_fails!(RedisFilter::create(&url, config().rate(2.0), &none), Error::Filter(_));
    open_or_create(&url).unwrap();
    assert_fails!(RedisFilter::create(&url, config(), &none), Error::AlreadyExists);
    for (config, metadata, differs) in [
        (config().capacity(800_001), &none, "capacity"),
        (config().rate(1e-5), &none, "rate"),
        (config().seed(8), &none, "seed"),
        (config(), &hex, "key.type"),
    ] {
        let opened = RedisFilter::open_or_create(&url, config, metadata);
        assert_fails!(opened, Error::Filter(CoreError::Incompatible { field, .. }) if field == differs);
    }

    let mut of_hex_keys = local(0..10);
    *of_hex_keys.metadata_mut() = hex;
    let other = |config| BlockedFilter::from_keys_with(0..10, config, ()).unwrap();
    for local in [of_hex_keys, other(config().seed(8)), other(config().capacity(10))] {
        assert_fails!(RedisFilter::push(&url, &local), Error::Filter(CoreError::Incompatible { .. }));
    }
    assert_eq!(RedisFilter::open(&url).unwrap().statistics().unwrap().ones, 0);
}

#[test]
#[ignore = "needs redis-server"]
fn a_push_is_a_copy_and_then_a_union_that_keeps_concurrent_inserts() {
    let server = Server::start();
    let (url, mut first) = (url(server.url("a name: with 'quotes'\r\n")), local(0..1_000));
    first.metadata_mut().insert("source", "feed").unwrap();
    let shared = RedisFilter::push(&url, &first).unwrap();
    assert_eq!(RedisFilter::open(&url).unwrap().pull().unwrap(), first);

    let second = local(1_000..2_000).to_bytes();
    let second = BlockedFilter::view(&second[..]).unwrap();
    std::thread::scope(|scope| {
        let inserts =
            scope.spawn(|| keys(2_000..4_000).chunks(10).for_each(|keys| _ = shared.insert_batch(keys).unwrap()));
        loop {
            RedisFilter::push(&url, &second).unwrap();
            if inserts.is_finished() {
                break;
            }
        }
    });
    assert!(holds_all(&shared, 0..4_000));
    assert_eq!(shared.pull().unwrap().table(), local(0..4_000).table());
    assert_eq!(shared.settings().metadata().get("source"), Some("feed"));
    let lasting = "return redis.call('DBSIZE') - #redis.call('KEYS', '*:receipts')";
    assert_eq!(server.cli(&["EVAL", lasting, "0"]), (shared.settings().shards() + 1).to_string());
}

#[test]
#[ignore = "needs redis-server"]
fn statistics_follow_the_fill() {
    let server = Server::start();
    for (rate, count) in [(0.01, 0), (0.01, 300_000), (1e-6, 150_000), (1e-6, 600_000)] {
        let mut local = BlockedFilter::new(300_000, rate).unwrap();
        local.extend(0..count);
        let shared = RedisFilter::push(&url(server.url(&format!("{rate}-{count}"))), &local).unwrap();
        let statistics = shared.statistics().unwrap();
        assert_eq!(statistics.ones, local.table().iter().map(|byte| u64::from(byte.count_ones())).sum());
        assert_eq!(statistics.estimated_count, local.estimated_count());
        assert!((statistics.estimated_rate - local.predicted_rate(count)).abs() <= 0.05 * local.predicted_rate(count));
        assert_eq!(statistics.is_over_capacity, count > 300_000);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_sample_of_the_shards_judges_the_fill() {
    let server = Server::start();
    let (url, mut local) = (url(server.url("f")), local(0..0));
    for (added, is_over) in [(0..100_000, false), (100_000..800_000, false), (800_000..824_000, true)] {
        local.extend(added);
        let shared = RedisFilter::push(&url, &local).unwrap();
        let whole = shared.statistics().unwrap();
        server.cli(&["CONFIG", "RESETSTAT"]);
        let sample = shared.sampled_statistics().unwrap();
        assert!(server.cli(&["INFO", "commandstats"]).contains("cmdstat_bitcount:calls=4,"));
        // Four of 12.2 shards get a binomial share of the keys.
        let error = (whole.estimated_count * (12.2 / 4.0 - 1.0)).sqrt();
        assert!((sample.estimated_count - whole.estimated_count).abs() < 5.0 * error, "{sample:?} {whole:?}");
        assert_eq!((sample.is_over_capacity, whole.is_over_capacity), (is_over, is_over));
    }

    let tiny =
        RedisFilter::create(&crate::url(server.url("tiny")), config().capacity(300).rate(0.99), &Metadata::new());
    let tiny = tiny.unwrap();
    tiny.add_batch(&keys(0..10_000)).unwrap();
    let full = tiny.sampled_statistics().unwrap();
    assert_eq!(full, tiny.statistics().unwrap());
    assert!(full.is_over_capacity && full.estimated_rate == 1.0 && full.ones == tiny.settings().bits());
}

/// Filters that are out there depend on every detail here.
#[test]
#[ignore = "needs redis-server"]
fn the_stored_layout_is_version_1() {
    let server = Server::start();
    let local = local(0..1_000);
    RedisFilter::push(&url(server.url("f")), &local).unwrap().insert_batch(&keys(0..1_000)).unwrap();
    let field = |name| server.cli(&["HGET", "maybeset:f:header", name]);
    assert_eq!(["version", "state", "shard_bytes", "shards"].map(field), ["1", "ready", "258048", "13"]);

    assert_eq!(server.cli(&["HLEN", "maybeset:f:header"]), "7");

    let mut redis = redis::Client::open(("127.0.0.1", server.port)).unwrap().get_connection().unwrap();
    let stamp = u64::from_str_radix(&field("id"), 16).unwrap().to_be_bytes();
    for (shard, piece) in local.table().chunks(258_048).enumerate() {
        let key = format!("maybeset:f:{shard}");
        let stored: Vec<u8> = redis::cmd("GET").arg(&key).query(&mut redis).unwrap();
        assert!(stored == [&stamp, &[0; 8], piece].concat(), "shard {shard}");
        assert!(server.cli(&["MEMORY", "USAGE", &key]).parse::<u64>().unwrap() < 257 * 1024);
    }
    let record: Vec<u8> = redis::cmd("HGET").arg("maybeset:f:header").arg("record").query(&mut redis).unwrap();
    assert_eq!((record[0], record.last()), (1, Some(&0)), "a version 1 message with an empty table");

    server.cli(&["HSET", "maybeset:f:header", "shard_bytes", "0"]);
    assert_fails!(RedisFilter::open(&url(server.url("f"))), Error::Filter(_));
    server.cli(&["HSET", "maybeset:f:header", "version", "2"]);
    assert_fails!(open_or_create(&url(server.url("f"))), Error::Foreign { .. });
    assert_fails!(RedisFilter::delete(&url(server.url("f"))), Error::Foreign { .. });
    assert_eq!(server.cli(&["DBSIZE"]), "14");
}
