//! What only the async client has: tasks that share a connection, and futures that are dropped.

use std::time::Duration;

use maybeset_redis::{AsyncRedisFilter, Error, Metadata};

use crate::proxy::{Cue, mentions, proxy};
use crate::servers::{Cluster, Server};
use crate::{assert_fails, config, keys, local, url, url_with};

fn run(future: impl Future<Output = ()>) {
    crate::driven::runtime().block_on(future);
}

#[test]
#[ignore = "needs redis-server"]
fn racing_tasks_agree_and_follow_redirects() {
    let cluster = Cluster::start();
    let url = url(cluster.url("f"));
    run(async {
        // Spawning shows that the futures are `Send`.
        let tasks = [(); 4].map(|()| url.clone()).map(|url| {
            tokio::spawn(async move {
                let shared = AsyncRedisFilter::open_or_create(&url, config(), &Metadata::new()).await.unwrap();
                let new = shared.insert_batch(&keys(0..5_000)).await.unwrap();
                let pushed = AsyncRedisFilter::push(&url, &local(5_000..6_000)).await.unwrap();
                pushed.add_batch(&keys(5_000..6_000)).await.unwrap();
                assert!(pushed.sampled_statistics().await.unwrap().ones > 0);
                assert!(pushed.contains(5_000).await.unwrap() && pushed.statistics().await.unwrap().ones > 0);
                new + usize::from(shared.insert(6_000).await.unwrap())
            })
        });
        let mut new = 0;
        for task in tasks {
            new += task.await.unwrap();
        }
        assert_eq!(new, 5_001);

        let shared = AsyncRedisFilter::open(&url).await.unwrap();
        cluster.move_slot("maybeset:f:0", || {});
        assert_eq!(
            shared.contains_batch(&keys(5_990..6_010)).await.unwrap(),
            [[true; 11].as_slice(), &[false; 9]].concat()
        );
        assert_eq!(shared.pull().await.unwrap(), local(0..6_001));
        assert!(AsyncRedisFilter::delete(&url).await.unwrap());
        assert_fails!(shared.contains(1).await, Error::Deleted);
    });
}

#[test]
#[ignore = "needs redis-server"]
fn timeouts_cancellation_and_restarts_mix_up_no_answers() {
    let mut server = Server::start();
    run(async {
        AsyncRedisFilter::push(&url(server.url("f")), &local(0..500)).await.unwrap();
        let shared = AsyncRedisFilter::open(&url_with(server.url("f"), "timeout=1&retry=0")).await.unwrap();
        server.cli(&["CLIENT", "PAUSE", "3000"]);
        assert_fails!(shared.contains("absent").await, Error::Timeout { .. });
        assert!(tokio::time::timeout(Duration::from_millis(100), shared.contains("absent")).await.is_err());
        assert_eq!(server.cli(&["SAVE"]), "OK");
        assert!(shared.contains(1).await.unwrap());

        let retrying = AsyncRedisFilter::open(&url(server.url("f"))).await.unwrap();
        server.kill();
        assert_fails!(shared.contains(1).await, Error::Connection { .. });
        server.restart();
        assert!(shared.contains(1).await.unwrap() && retrying.contains(1).await.unwrap());
    });
}

#[test]
#[ignore = "needs redis-server"]
fn tasks_that_lose_their_shared_connection_all_get_their_answers() {
    let server = Server::start();
    let mut pieces = 0;
    let flaky = proxy(&server, move |bytes| {
        pieces += usize::from(mentions(bytes, ":receipts"));
        if mentions(bytes, ":receipts") && [1, 4, 9].contains(&pieces) { Cue::LoseReply } else { Cue::Pass }
    });
    run(async {
        let url = url_with(flaky, "retry=60");
        let shared = AsyncRedisFilter::open_or_create(&url, config(), &Metadata::new()).await.unwrap();
        let tasks = (0..200).map(|task| {
            let shared = shared.clone();
            tokio::spawn(async move {
                for key in 10 * task..10 * task + 10 {
                    assert!(shared.insert(key).await.unwrap(), "key {key}");
                }
            })
        });
        for task in tasks.collect::<Vec<_>>() {
            task.await.unwrap();
        }
        assert_eq!(shared.pull().await.unwrap(), local(0..2_000));
    });
}
