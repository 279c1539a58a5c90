//! `push`, `pull`, `delete`, and URLs in place of files. `--ignored` runs the tests that need a server.

#[path = "../../../redis/tests/support/servers.rs"]
mod servers;

use std::io::Write;
use std::net::TcpListener;
use std::thread;

use self::servers::{Server, wait_until};
use crate::sandbox::{Ran, Sandbox, keys};

const PASSWORD: &str = "hunter2";

/// A URL for tests that are not about time.
fn patient_url(server: &Server, name: &str) -> String {
    server.url(name).replace('#', "?retry=0&timeout=60#")
}

fn assert_same_lines<'a>(printed: impl Iterator<Item = &'a str>, expected: &str) {
    let (mut printed, mut expected): (Vec<_>, Vec<_>) = (printed.collect(), expected.lines().collect());
    printed.sort_unstable();
    expected.sort_unstable();
    assert!(printed == expected, "{} lines for {}", printed.len(), expected.len());
}

#[test]
#[ignore = "needs redis-server"]
fn a_url_stands_for_a_file() {
    let sandbox = Sandbox::new();
    let server = Server::start();
    let url = patient_url(&server, "pages");
    sandbox.run(&format!("check {url}")).fails(&["no filter of this name", "maybeset push"]);

    let build = |name, numbers| {
        sandbox.pipe(keys(numbers), &format!("build -o {name} --variant blocked --capacity 500k --ignore-case")).ok()
    };
    for (name, numbers) in [("a", 0..1_000), ("b", 1_000..2_000)] {
        build(name, numbers);
        sandbox.run(&format!("push {name} {url}")).ok();
    }
    sandbox.pipe(keys(2_000..3_000).to_uppercase(), &format!("add {url}")).ok();
    assert!(sandbox.pipe(keys(0..4_000), &format!("check {url}")).ok() == keys(0..3_000));
    let info = sandbox.info(&url);
    assert_eq!((&info["variant"], &info["capacity"]), (&"blocked".into(), &500_000.into()));
    assert!((2_950..3_050).contains(&info["estimated_count"].as_u64().unwrap()), "{info}");

    sandbox.run(&format!("pull {url} -o pulled")).ok();
    build("whole", 0..3_000);
    assert!(sandbox.read("pulled") == sandbox.read("whole"));
    sandbox.run("build -o other --variant blocked --capacity 9").ok();
    sandbox.run(&format!("push other {url}")).fails(&["differ in"]);
}

#[test]
#[ignore = "needs redis-server"]
fn workers_share_a_seen_set() {
    let (sandbox, input) = (Sandbox::new(), keys(0..20_000));
    let server = Server::start();
    let line = format!("dedup --state {} --capacity 100k --keyed", patient_url(&server, "seen"));
    let outputs = thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(|| sandbox.pipe(&input, &line).ok())).map(|thread| thread.join().unwrap())
    });
    assert_same_lines(outputs.iter().flat_map(|output| output.lines()), &input);
}

#[test]
#[ignore = "needs redis-server"]
fn add_sends_keys_in_bulk_and_keeps_none_waiting() {
    let (sandbox, server) = (Sandbox::new(), Server::start());
    let url = patient_url(&server, "f");
    sandbox.run("build -o f --variant blocked --capacity 1M").ok();
    sandbox.run(&format!("push f {url}")).ok();
    let faulty = [keys(0..100_000).as_bytes(), b"\xff\n"].concat();
    sandbox.pipe(faulty, &format!("add {url}")).fails(&["line 100001"]);
    sandbox.pipe(keys(0..100_000), "add f").ok();
    sandbox.run(&format!("pull {url} -o pulled")).ok();
    assert!(sandbox.read("pulled") == sandbox.read("f"));

    let mut live = sandbox.start(&format!("add {url}"));
    live.send("a\n");
    wait_until("the key is in", || sandbox.pipe("a\n", &format!("check {url}")).status == Some(0));
    sandbox.run(&format!("delete {url}")).ok();
    live.send("b\n");
    wait_until("it ends, with its input still open", || live.child.try_wait().unwrap().is_some());
    live.finish().fails(&["gone from Redis"]);
}

#[cfg(unix)]
#[test]
#[ignore = "needs redis-server"]
fn stalls_lose_no_line() {
    let (sandbox, server, input) = (Sandbox::new(), Server::start(), keys(0..300_000));
    sandbox.run(&format!("dedup --state {} --capacity 2M --seed 1", patient_url(&server, "f"))).ok();
    let line = format!("dedup --state {}", server.url("f").replace('#', "?timeout=0.5&retry=120#"));
    let commands = || server.info("total_commands_processed");
    let printed = thread::scope(|scope| {
        let worker = scope.spawn(|| sandbox.pipe(&input, &line).ok());
        for _ in 0..4 {
            let target = commands() + 100_000.0;
            wait_until("it is at work", || commands() > target || worker.is_finished());
            server.stall(std::time::Duration::from_millis(700));
        }
        worker.join().unwrap()
    });
    assert!(printed == input, "{} lines", printed.lines().count());
}

#[test]
#[ignore = "needs redis-server"]
fn lines_in_doubt_are_named() {
    let (sandbox, server) = (Sandbox::new(), Server::start());
    let mut live = sandbox.start(&format!("dedup --state {} --capacity 1M --seed 1", patient_url(&server, "f")));
    live.send("first\n");
    assert_eq!(live.receive(), "first");
    // Reads go on, so the insert is sent.
    server.cli(&["CLIENT", "PAUSE", "600000", "WRITE"]);
    live.send("second\nthird\n");
    wait_until("the insert is held", || server.info("blocked_clients") == 1.0);
    server.cli(&["CLIENT", "KILL", "TYPE", "normal"]);
    let (printed, ran) = live.finish_with_lines();
    ran.fails(&["line 2: not printed", "seen: second", "line 3: not printed", "seen: third"]);
    assert_eq!(printed, [""; 0]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_closed_output_is_an_error_since_its_lines_count_as_seen() {
    let (sandbox, server) = (Sandbox::new(), Server::start());
    let mut child =
        sandbox.command(&format!("dedup --state {} --capacity 99", patient_url(&server, "f"))).spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"a\n").unwrap();
    Ran::of(child).fails(&["closed early"]);
}

#[test]
#[ignore = "needs redis-server"]
fn workers_stop_when_the_filter_is_full() {
    let (sandbox, server) = (Sandbox::new(), Server::start());
    // One shard, and more than the sample has.
    for (capacity, workers) in [(1_000u32, 1), (20_000, 8), (400_000, 4)] {
        let url = patient_url(&server, &capacity.to_string());
        let line = &format!("dedup --state {url} --capacity {capacity} --seed 1");
        let work = |worker: u32| {
            let input = keys(worker * capacity * 2..(worker + 1) * capacity * 2);
            let printed = String::from_utf8(sandbox.pipe(&input, line).fails(&["the filter is full"]).stdout).unwrap();
            let last = printed.lines().last().map_or(0, |last| input.find(last).unwrap());
            (printed.lines().count(), input[..last].lines().count() + usize::from(!printed.is_empty()))
        };
        let counts: Vec<_> = thread::scope(|scope| {
            let threads: Vec<_> = (0..workers).map(|worker| scope.spawn(move || work(worker))).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        let (printed, read) = counts.iter().fold((0, 0), |sums, counts| (sums.0 + counts.0, sums.1 + counts.1));
        assert!((0.95..1.05).contains(&(printed as f64 / f64::from(capacity))), "{printed} for {capacity}");
        assert!(read - printed <= 2, "{} lines were dropped", read - printed);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn the_remains_of_a_push_are_an_error_until_they_are_deleted() {
    let (sandbox, server) = (Sandbox::new(), Server::start());
    let url = patient_url(&server, "f");
    sandbox.pipe("a\n", "build -o f --variant blocked --capacity 1M").ok();
    let dedup = || sandbox.pipe("a\n", &format!("dedup --state {url} --capacity 1M"));
    for damage in
        [&["HSET", "maybeset:f:header", "state", "building", "expires", "0"][..], &["DEL", "maybeset:f:header"]]
    {
        sandbox.run(&format!("push f {url}")).ok();
        server.cli(damage);
        assert_eq!(dedup().fails(&["delete"]).stdout, b"");
        assert_eq!(sandbox.run(&format!("delete {url}")).ok(), "");
        assert_eq!(server.keys(), [""; 0]);
    }
    sandbox.run(&format!("delete {url}")).fails(&["no filter of this name"]);
    sandbox.run("delete f").fails(&["redis://"]);
    assert_eq!(dedup().ok(), "a\n");
    assert_eq!(sandbox.files(), ["f"]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_password_from_the_environment_goes_with_any_user() {
    let (sandbox, server) = (Sandbox::new(), Server::start());
    let url = |login: &str| patient_url(&server, "f").replace("://", &format!("://{login}"));
    sandbox.run(&format!("dedup --state {} --capacity 9", url(""))).ok();
    server.cli(&["ACL", "SETUSER", "ann", "on", ">secret", "~maybeset:*", "+@read", "+evalsha", "+script|load"]);
    server.cli(&["CONFIG", "SET", "requirepass", PASSWORD]);
    let info = |login, password| {
        let mut command = sandbox.command(&format!("info {}", url(login)));
        Ran::of(command.env("MAYBESET_REDIS_PASSWORD", password).spawn().unwrap())
    };
    for (login, password) in
        [("ann@", "secret"), ("ann:@", "secret"), ("ann:secret@", "other"), ("", PASSWORD), ("hunter2@", "")]
    {
        info(login, password).ok();
    }
    info("ann@", PASSWORD).fails(&["authentication failed"]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_fault_is_an_error_that_shows_no_password() {
    let sandbox = Sandbox::new();
    let server = Server::start_with(&["--requirepass", PASSWORD]);
    let url = patient_url(&server, "seen").replace("://", &format!("://:{PASSWORD}@"));
    sandbox.pipe("a\n", &format!("dedup --state {url}")).warns(&["cannot grow"]);

    let bare = format!("info {}", url.replace(":hunter2@", ""));
    sandbox.run(&bare).fails(&[]);
    let wrong = sandbox.run(&format!("info {}", url.replace(PASSWORD, "hunter3"))).fails(&["127.0.0.1"]);
    assert!(!wrong.stderr.contains("hunter"));

    let mut live = sandbox.start(&format!("check -v {url}"));
    live.send("a\nb\n");
    assert_eq!(live.receive(), "b");
    drop(server);
    live.send("c\n");
    assert!(!live.finish().fails(&["127.0.0.1"]).stderr.contains(PASSWORD));
}

#[test]
fn mistakes_are_caught_before_connecting_and_show_no_password() {
    let (sandbox, listener) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("redis://ann:{PASSWORD}@{}#seen", listener.local_addr().unwrap());
    sandbox.pipe("a\n", "build -o f").ok();
    sandbox.run(&format!("push f {url}")).fails(&["standard filter", "--variant blocked"]);
    for line in [
        "check f URL",
        "info f URL",
        "URL",
        "build -o URL",
        "remove URL",
        "merge URL -o g",
        "push URL f",
        "delete xURL",
        "push f xURL",
        "info xURL",
        "plan --rate=URL",
        "info URL{",
    ] {
        let ran = sandbox.run(&line.replace("URL", &url)).fails(&[]);
        assert!(!ran.stderr.contains(PASSWORD), "{}", ran.stderr);
    }
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}
