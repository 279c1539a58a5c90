//! A lost reply changes no answer, or else the call names the keys in doubt.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread::{scope, sleep};
use std::time::Duration;

use maybeset_redis::{BlockedFilter, Error, Metadata, RedisUrl};

use super::{RedisFilter, open_or_create};
use crate::proxy::{Cue, at, mentions, proxy};
use crate::servers::{Cluster, Server, cli, wait_until};
use crate::{assert_fails, config, keys, local, url, url_with};

/// The first try of an insert meets `fault`. `meanwhile` runs before the second gets through.
fn interrupted(server: &Server, fault: Cue, meanwhile: impl FnOnce() + Send + 'static) -> RedisFilter {
    let (mut fault, mut meanwhile) = (Some(fault), Some(meanwhile));
    let flaky = proxy(server, move |bytes| {
        // Each try of a new handle starts by loading the script.
        if mentions(bytes, "SCRIPT") {
            if let Some(fault) = fault.take() {
                return fault;
            }
            meanwhile.take().into_iter().for_each(|meanwhile| meanwhile());
        }
        Cue::Pass
    });
    RedisFilter::open(&url_with(flaky, "retry=60&timeout=60")).unwrap()
}

/// Lets the reply to `SCRIPT LOAD` through, so that the connection ends only once a script has run.
const LOSE_ANSWER: Cue = Cue::LoseReplyAfter(47);

fn rival(url: &RedisUrl, batch: Vec<u64>, new: usize) -> impl FnOnce() + Send + 'static {
    let url = url.clone();
    move || assert_eq!(RedisFilter::open(&url).unwrap().insert_batch(&batch).unwrap(), new)
}

fn evict_receipts(server: &Server) -> impl FnOnce() + Send + 'static {
    let port = server.port;
    move || cli(port, &["KEYS", "*:receipts"]).lines().for_each(|key| drop(cli(port, &["DEL", key])))
}

/// The positions that a failed batch gave as new, and those that it left in doubt.
fn new_and_in_doubt(answers: &[bool], error: Error) -> (Vec<usize>, Vec<usize>) {
    let Error::InDoubt { keys, new, .. } = error else { panic!("{error:?}") };
    ((0..answers.len()).filter(|&key| answers[key]).chain(new).collect(), keys)
}

#[test]
#[ignore = "needs redis-server"]
fn an_insert_whose_reply_is_lost_gives_its_first_answer() {
    let server = Server::start();
    let direct = url(server.url("f"));
    open_or_create(&direct).unwrap();
    assert!(interrupted(&server, LOSE_ANSWER, rival(&direct, keys(1..200), 198)).insert(1).unwrap());
    assert!(!interrupted(&server, LOSE_ANSWER, rival(&direct, keys(200..400), 200)).insert(1).unwrap());

    for (first, len) in [(10_000, 10), (20_000, 200), (30_000, 5_000)] {
        // Old keys, new keys and repeats.
        let batch: Vec<_> = (0..len).flat_map(|key| [key % 399 + 1, first + key, first + key]).collect();
        let mut new = Vec::new();
        let others = rival(&direct, keys(first + 9_000..first + 9_200), 200);
        interrupted(&server, LOSE_ANSWER, others).insert_batch_into(&batch, &mut new).unwrap();
        assert!(new.into_iter().eq((0..len).flat_map(|_| [false, true, false])), "{len} keys");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn keys_that_a_rival_took_before_the_retry_are_not_new() {
    let server = Server::start();
    let direct = url(server.url("f"));
    open_or_create(&direct).unwrap();
    for batch in [keys(0..1), keys(1_000..2_000)] {
        let late = interrupted(&server, Cue::Cut, rival(&direct, batch.clone(), batch.len()));
        assert_eq!(late.insert_batch(&batch).unwrap(), 0);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn without_its_receipt_an_answer_is_in_doubt() {
    let server = Server::start();
    let direct = url(server.url("f"));
    open_or_create(&direct).unwrap();
    assert_fails!(interrupted(&server, LOSE_ANSWER, evict_receipts(&server)).insert(0), Error::AnswerLost);
    // The write count shows that nothing happened.
    assert!(!interrupted(&server, LOSE_ANSWER, evict_receipts(&server)).insert(0).unwrap());

    // Receipts that others have left since then say nothing about the time before.
    let (evict, others) = (evict_receipts(&server), rival(&direct, keys(1_000..2_000), 1_000));
    let shared = interrupted(&server, LOSE_ANSWER, || {
        evict();
        others();
    });
    let mut answers = Vec::new();
    let error = shared.insert_batch_into(&keys(0..300), &mut answers).unwrap_err();
    assert!(error.to_string().contains("keys are in doubt"), "{error}");
    let (new, in_doubt) = new_and_in_doubt(&answers, error);
    let mut named = [new, in_doubt].concat();
    named.sort_unstable();
    assert!(named.into_iter().eq(1..300));
    assert!(!answers[0], "key 0 was seen to be present");
}

#[test]
#[ignore = "needs redis-server"]
fn a_call_that_gives_up_keeps_the_answers_that_arrived_and_names_the_rest() {
    let server = Server::start();
    let direct = open_or_create(&url(server.url("f"))).unwrap();
    let impatient =
        |cue: fn() -> Cue| RedisFilter::open(&url_with(proxy(&server, at("SCRIPT", 1, cue)), "retry=0")).unwrap();
    assert_fails!(impatient(|| LOSE_ANSWER).insert("a"), Error::Connection { .. });
    assert!(direct.contains("a").unwrap());

    let (batch, mut answers) = (keys(0..10_000), Vec::new());
    let error = impatient(|| Cue::LoseReplyAfter(250)).insert_batch_into(&batch, &mut answers).unwrap_err();
    assert!(matches!(&error, Error::InDoubt { cause, .. } if matches!(**cause, Error::Connection { .. })), "{error:?}");
    assert!(answers.iter().all(|&new| new));
    let (new, in_doubt) = new_and_in_doubt(&answers, error);
    assert!(!in_doubt.is_empty() && new.iter().all(|key| !in_doubt.contains(key)));
    for (key, is_in) in direct.contains_batch(&batch).unwrap().into_iter().enumerate() {
        assert!(is_in == new.contains(&key) || in_doubt.contains(&key), "key {key}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn replies_that_arrived_before_a_fault_are_kept() {
    let server = Server::start();
    open_or_create(&url(server.url("f"))).unwrap();
    // Few enough keys to be sent in one piece. The replies of two scripts get through.
    let flaky = url_with(proxy(&server, at("SCRIPT", 1, || Cue::LoseReplyAfter(47 + 45))), "retry=0");
    let mut answers = Vec::new();
    let error = RedisFilter::open(&flaky).unwrap().insert_batch_into(&keys(0..20), &mut answers).unwrap_err();
    let (new, in_doubt) = new_and_in_doubt(&answers, error);
    assert!(new.len() >= 2 && !in_doubt.is_empty() && new.len() + in_doubt.len() == 20, "{new:?} {in_doubt:?}");
}

#[test]
#[ignore = "needs redis-server"]
fn a_connection_that_died_while_idle_leaves_nothing_in_doubt() {
    let server = Server::start();
    let url = url(server.url("f"));
    let shared = open_or_create(&url).unwrap();
    assert!(shared.insert(0).unwrap());
    rival(&url, keys(1..1_000), 999)();
    evict_receipts(&server)();
    server.cli(&["CLIENT", "KILL", "TYPE", "normal"]);
    sleep(Duration::from_secs(1));
    assert!(!shared.insert(1).unwrap());

    // Nor does a server that has forgotten the script, even to a caller who allows no retry.
    let strict = RedisFilter::open(&url_with(server.url("f"), "retry=0")).unwrap();
    for key in 1_000..1_003 {
        assert!(strict.insert(key).unwrap());
        server.cli(&["SCRIPT", "FLUSH"]);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn workers_that_race_through_stalls_are_told_of_each_key_once() {
    let server = Server::start();
    open_or_create(&url(server.url("f"))).unwrap();
    let (turns, is_over) = (AtomicUsize::new(0), AtomicBool::new(false));
    let work = |len: u64| {
        let shared = patiently(|| RedisFilter::open(&url_with(server.url("f"), "timeout=0.1&retry=120")));
        let (mut all, mut new) = (Vec::new(), Vec::new());
        while !is_over.load(SeqCst) && all.len() < 300_000 {
            let first = all.len() as u64;
            shared.insert_batch_into(&keys(first..first + len), &mut new).unwrap();
            all.extend_from_slice(&new);
            turns.fetch_add(1, SeqCst);
        }
        all
    };
    let answers = scope(|scope| {
        let workers = [1, 100, 100, 3_000].map(|len| scope.spawn(move || work(len)));
        for _ in 0..4 {
            let target = turns.load(SeqCst) + 20;
            wait_until("the workers are busy", || turns.load(SeqCst) >= target || workers[0].is_finished());
            server.stall(Duration::from_millis(350));
        }
        is_over.store(true, SeqCst);
        workers.map(|worker| worker.join().unwrap())
    });
    for key in 0..answers.iter().map(Vec::len).max().unwrap() {
        assert_eq!(answers.iter().filter(|new| new.get(key) == Some(&true)).count(), 1, "key {key}");
    }
}

/// A first connection is not retried, and a short timeout can fail it on a busy machine.
fn patiently(open: impl Fn() -> Result<RedisFilter, Error>) -> RedisFilter {
    let mut opened = None;
    wait_until("the filter opens", || {
        opened = open().ok();
        opened.is_some()
    });
    opened.unwrap()
}

#[test]
#[ignore = "needs redis-server"]
fn a_stall_while_a_slot_is_moving_loses_no_key_in_silence() {
    let cluster = Cluster::start();
    RedisFilter::push(&url(cluster.url("f")), &BlockedFilter::with_config(config().capacity(50_000)).unwrap()).unwrap();
    let shared = patiently(|| RedisFilter::open(&url_with(cluster.url("f"), "timeout=0.1&retry=120")));
    let target = &cluster.nodes[(cluster.holder("maybeset:f:0") + 1) % 3];
    cluster.move_slot("maybeset:f:0", || {
        scope(|scope| {
            let stalls = scope.spawn(|| {
                for _ in 0..4 {
                    sleep(Duration::from_millis(100));
                    target.stall(Duration::from_millis(300));
                }
            });
            for key in (0..20_000).take_while(|_| !stalls.is_finished()) {
                assert!(matches!(shared.insert(key), Ok(true) | Err(Error::AnswerLost)), "key {key}");
            }
        });
    });
}

#[test]
#[ignore = "needs redis-server"]
fn receipts_are_bounded_and_expire() {
    let server = Server::start();
    let (patient, log) = (url_with(server.url("f"), "retry=600"), "maybeset:{maybeset:f:0}:receipts");
    let number = |command| server.cli(&[command, log]).parse::<i64>().unwrap();
    let busy = RedisFilter::create(&patient, config().capacity(50_000), &Metadata::new()).unwrap();
    for key in 0..1_000 {
        assert!(busy.insert(key).unwrap());
    }
    assert_eq!((server.receipts(), number("HLEN")), (vec![log.into()], 2), "a worker has one receipt");
    for key in 1_000..2_100 {
        assert!(RedisFilter::open(&patient).unwrap().insert(key).unwrap());
    }
    assert!(number("HLEN") < 1_024 && (1..=616).contains(&number("TTL")));
    assert!(RedisFilter::delete(&patient).unwrap());
    assert_eq!(server.keys(), [""; 0]);

    // Those of workers that have gone are dropped even while others keep the key alive.
    RedisFilter::create(&patient, config().capacity(50_000), &Metadata::new()).unwrap().insert(0).unwrap();
    let hasty = url_with(server.url("f"), "timeout=0.1&retry=0.1");
    let insert_hastily = |key| drop(patiently(|| RedisFilter::open(&hasty)).insert(key));
    (1..10).for_each(insert_hastily);
    sleep(Duration::from_millis(1_500));
    (10..20).for_each(|key| assert!(RedisFilter::open(&patient).unwrap().insert(key).unwrap()));
    assert_eq!(number("HLEN"), 1 + 11);

    server.cli(&["DEL", log]);
    insert_hastily(20);
    wait_until("the receipts expire", || server.receipts().is_empty());
    assert_eq!(RedisFilter::push(&url(server.url("g")), &local(0..1)).unwrap().insert_batch(&keys(0..1)).unwrap(), 0);
    assert_eq!(server.receipts(), [""; 0], "old keys leave no receipt");
}
