//! A directory to run the binary in.

use std::io::{BufRead, BufReader, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{fs, thread};

use maybeset::{AnyFilter, Persist};
use serde_json::Value;
use tempfile::TempDir;

pub(crate) struct Sandbox(TempDir);

/// How a command ended.
#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: Vec<u8>,
    pub(crate) stderr: String,
}

/// A command that is still reading its input.
pub(crate) struct Live {
    pub(crate) child: Child,
    stdin: ChildStdin,
    lines: Receiver<String>,
}

/// Distinct lines.
pub(crate) fn keys(numbers: Range<u32>) -> String {
    numbers.map(|number| format!("https://example.com/page/{number}\n")).collect()
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names of its files, less the lock files that stay beside filters on Windows.
    pub(crate) fn files(&self) -> Vec<String> {
        let names = fs::read_dir(self.0.path()).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names.filter(|name| cfg!(unix) || !name.ends_with(".lock")).collect()
    }

    pub(crate) fn load(&self, name: &str) -> AnyFilter {
        AnyFilter::load(self.path(name)).unwrap()
    }

    /// `line` has the arguments, between spaces.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_maybeset"));
        command.args(line.split(' ')).current_dir(self.0.path()).env_remove("MAYBESET_REDIS_PASSWORD");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, line: &str) -> Ran {
        self.pipe("", line)
    }

    pub(crate) fn pipe(&self, input: impl AsRef<[u8]>, line: &str) -> Ran {
        let mut child = self.command(line).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        thread::scope(|scope| {
            scope.spawn(move || drop(stdin.write_all(input)));
            Ran::of(child)
        })
    }

    pub(crate) fn info(&self, filter: &str) -> Value {
        self.run(&format!("info --json {filter}")).json()
    }

    pub(crate) fn start(&self, line: &str) -> Live {
        let mut child = self.command(line).spawn().unwrap();
        let (stdin, stdout) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Live { child, stdin, lines }
    }
}

impl Ran {
    pub(crate) fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        Self { status: output.status.code(), stdout: output.stdout, stderr: String::from_utf8(output.stderr).unwrap() }
    }

    /// The output of a success that had nothing to say.
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        assert_eq!((self.status, &*self.stderr), (Some(0), ""));
        String::from_utf8(self.stdout).unwrap()
    }

    pub(crate) fn lines(&self) -> u32 {
        self.stdout.iter().map(|&byte| u32::from(byte == b'\n')).sum()
    }

    #[track_caller]
    pub(crate) fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Asserts a success with one line on standard error, which has all the `parts`.
    #[track_caller]
    pub(crate) fn warns(self, parts: &[&str]) -> Self {
        assert_eq!(self.stderr.lines().count(), 1, "{}", self.stderr);
        self.says(0, parts)
    }

    /// Asserts an error whose message has all the `parts`.
    #[track_caller]
    pub(crate) fn fails(self, parts: &[&str]) -> Self {
        self.says(2, parts)
    }

    #[track_caller]
    fn says(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for part in parts {
            assert!(self.stderr.contains(part), "no {part:?} in {:?}", self.stderr);
        }
        self
    }
}

impl Live {
    pub(crate) fn send(&mut self, text: impl AsRef<[u8]>) {
        self.stdin.write_all(text.as_ref()).unwrap();
    }

    /// The next line of output. The time limit only turns a hang into a failure.
    #[track_caller]
    pub(crate) fn receive(&self) -> String {
        self.lines.recv_timeout(Duration::from_secs(120)).expect("a line of output")
    }

    /// Ends the input.
    pub(crate) fn finish(self) -> Ran {
        self.finish_with_lines().1
    }

    /// Ends the input, and also gives the lines that have not been received.
    pub(crate) fn finish_with_lines(self) -> (Vec<String>, Ran) {
        drop(self.stdin);
        let ran = Ran::of(self.child);
        (self.lines.iter().collect(), ran)
    }
}
