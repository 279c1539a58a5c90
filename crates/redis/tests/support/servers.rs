//! Real Redis servers on free loopback ports, which stop when dropped.
//!
//! This file needs only `tempfile`, `redis-server` and `redis-cli`, so that other crates can
//! include it with `#[path]`. The variable `MAYBESET_TEST_SERVER` can name another server, such as
//! `valkey-server`.

#![allow(dead_code, unreachable_pub, reason = "each includer uses a part")]

use std::env;
use std::fs::{self, File};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::{Duration, Instant};

use tempfile::TempDir;

const SLOTS: usize = 16_384;

/// One `redis-server`. It saves nothing unless told to.
pub struct Server {
    pub port: u16,
    bus_port: u16,
    arguments: Vec<String>,
    directory: TempDir,
    process: Child,
}

impl Server {
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    /// With more arguments, in which `{port}` stands for the server's port.
    pub fn start_with(arguments: &[&str]) -> Self {
        // Another process can take a port between its being found and being bound.
        for _ in 0..5 {
            let (port, bus_port, directory) = (free_port(), free_port(), TempDir::new().unwrap());
            let base = ["--port", "{port}", "--cluster-port", &bus_port.to_string()].map(String::from);
            let all = base.iter().map(String::as_str).chain(arguments.iter().copied());
            let arguments: Vec<_> = all.map(|argument| argument.replace("{port}", &port.to_string())).collect();
            match launch(directory.path(), &arguments) {
                Ok(process) => return Self { port, bus_port, arguments, directory, process },
                Err(log) => assert!(log.contains("in use"), "redis-server did not start:\n{log}"),
            }
        }
        panic!("found no free port");
    }

    /// The URL of a filter on this server.
    pub fn url(&self, name: &str) -> String {
        format!("redis://127.0.0.1:{}#{name}", self.port)
    }

    /// What `redis-cli` prints for this command.
    pub fn cli(&self, arguments: &[&str]) -> String {
        cli(self.port, arguments)
    }

    /// The names of all its keys, sorted.
    pub fn keys(&self) -> Vec<String> {
        let mut keys: Vec<_> = self.cli(&["KEYS", "*"]).lines().map(String::from).collect();
        keys.sort();
        keys
    }

    /// A number from `INFO`.
    pub fn info(&self, field: &str) -> f64 {
        number_in(&self.cli(&["INFO"]), field)
    }

    /// The CPU time that it has used.
    pub fn cpu_seconds(&self) -> f64 {
        let info = self.cli(&["INFO", "cpu"]);
        number_in(&info, "used_cpu_user") + number_in(&info, "used_cpu_sys")
    }

    /// Freezes the process for a while. Its connections stay open, and take what is sent to them.
    pub fn stall(&self, duration: Duration) {
        let signal = |name| {
            let line = format!("kill -{name} {}", self.process.id());
            assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
        };
        signal("STOP");
        sleep(duration);
        signal("CONT");
    }

    /// The names of the keys that hold receipts.
    pub fn receipts(&self) -> Vec<String> {
        self.keys().into_iter().filter(|key| key.ends_with(":receipts")).collect()
    }

    /// Stops it as a crash would.
    pub fn kill(&mut self) {
        let _already_dead = self.process.kill();
        let _status = self.process.wait();
    }

    /// Kills it if it runs, and starts it on the same port with whatever it had saved.
    pub fn restart(&mut self) {
        self.kill();
        self.process = launch(self.directory.path(), &self.arguments).expect("redis-server restarts");
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

/// A Redis Cluster of three primaries.
pub struct Cluster {
    pub nodes: Vec<Server>,
}

impl Cluster {
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    /// With more arguments for each server.
    pub fn start_with(arguments: &[&str]) -> Self {
        let mut cluster = Self { nodes: Vec::new() };
        for index in 0..3 {
            let node = cluster_node(arguments);
            let (first, last) = (SLOTS * index / 3, SLOTS * (index + 1) / 3 - 1);
            assert_eq!(node.cli(&["CLUSTER", "ADDSLOTSRANGE", &first.to_string(), &last.to_string()]), "OK");
            assert_eq!(node.cli(&["CLUSTER", "SET-CONFIG-EPOCH", &(index + 1).to_string()]), "OK");
            cluster.join(node);
        }
        cluster.wait_until_up();
        cluster
    }

    /// The URL of a filter on this cluster.
    pub fn url(&self, name: &str) -> String {
        format!("redis+cluster://127.0.0.1:{}#{name}", self.nodes[0].port)
    }

    pub fn wait_until_up(&self) {
        let is_up = |node: &Server| node.cli(&["CLUSTER", "INFO"]).contains("cluster_state:ok");
        wait_until("the cluster is up", || self.nodes.iter().all(is_up));
    }

    /// Adds a last node, as a replica of the node at `primary`.
    pub fn add_replica(&mut self, primary: usize) {
        let id = self.id(primary);
        self.join(cluster_node(&[]));
        let replica = self.nodes.last().unwrap();
        wait_until("the replica knows its primary", || replica.cli(&["CLUSTER", "REPLICATE", &id]) == "OK");
        wait_until_replicating(replica);
        self.wait_until_up();
    }

    /// The index of the node that has `key`.
    pub fn holder(&self, key: &str) -> usize {
        self.nodes.iter().position(|node| node.cli(&["EXISTS", key]) == "1").expect("some node has the key")
    }

    /// Moves the slot of `key` to the next node. `halfway` runs when the keys have moved and the
    /// slot has not, so that clients get `ASK`.
    pub fn move_slot(&self, key: &str, halfway: impl FnOnce()) {
        let from = self.holder(key);
        let to = (from + 1) % 3;
        let (source, target) = (&self.nodes[from], &self.nodes[to]);
        let slot = source.cli(&["CLUSTER", "KEYSLOT", key]);
        let set =
            |node: &Server, state, id: &str| assert_eq!(node.cli(&["CLUSTER", "SETSLOT", &slot, state, id]), "OK");
        let target_id = self.id(to);
        set(target, "IMPORTING", &self.id(from));
        set(source, "MIGRATING", &target_id);
        for key in source.cli(&["CLUSTER", "GETKEYSINSLOT", &slot, "1000"]).lines() {
            assert_eq!(source.cli(&["MIGRATE", "127.0.0.1", &target.port.to_string(), key, "0", "20000"]), "OK");
        }
        halfway();
        for node in [target, source, &self.nodes[(to + 1) % 3]] {
            set(node, "NODE", &target_id);
        }
    }

    fn id(&self, index: usize) -> String {
        self.nodes[index].cli(&["CLUSTER", "MYID"])
    }

    fn join(&mut self, node: Server) {
        for other in &self.nodes {
            let meet = ["CLUSTER", "MEET", "127.0.0.1", &other.port.to_string(), &other.bus_port.to_string()];
            assert_eq!(node.cli(&meet), "OK");
        }
        self.nodes.push(node);
    }
}

fn number_in(info: &str, field: &str) -> f64 {
    let value = info.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'));
    value.unwrap_or_else(|| panic!("no {field} in {info}")).parse().unwrap()
}

fn cluster_node(arguments: &[&str]) -> Server {
    Server::start_with(&[&["--cluster-enabled", "yes"], arguments].concat())
}

/// [`Server::cli`], for a thread that cannot borrow the server.
pub fn cli(port: u16, arguments: &[&str]) -> String {
    let mut command = Command::new("redis-cli");
    command.args(["-h", "127.0.0.1", "-p", &port.to_string()]).args(arguments);
    String::from_utf8_lossy(&command.output().expect("redis-cli is installed").stdout).trim().into()
}

/// A port that nothing listens on.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "gave up waiting until {what}");
        sleep(Duration::from_millis(25));
    }
}

pub fn wait_until_replicating(replica: &Server) {
    wait_until("the replica is in step", || replica.cli(&["INFO", "replication"]).contains("master_link_status:up"));
}

/// The running server, or else its log. Only the log shows that the port is really its own.
fn launch(directory: &Path, arguments: &[String]) -> Result<Child, String> {
    let log_path = directory.join("log");
    let log = File::create(&log_path).unwrap();
    let mut process = Command::new(env::var_os("MAYBESET_TEST_SERVER").unwrap_or("redis-server".into()))
        .args(["--bind", "127.0.0.1", "--save", "", "--repl-diskless-sync-delay", "0"])
        .args(arguments)
        .current_dir(directory)
        .stdout(log.try_clone().unwrap())
        .stderr(log)
        .spawn()
        .expect("redis-server is installed");
    let log = || fs::read_to_string(&log_path).unwrap();
    let mut exited = false;
    wait_until("redis-server starts", || {
        exited = process.try_wait().unwrap().is_some();
        exited || log().contains("Ready to accept connections")
    });
    if exited { Err(log()) } else { Ok(process) }
}
