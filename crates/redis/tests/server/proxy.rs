//! A connection to a test server that breaks on cue.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::servers::Server;

/// What the proxy does with a piece of what a client sends.
pub(crate) enum Cue {
    Pass,
    /// Closes the connection instead of passing it on.
    Cut,
    /// Passes it on, and closes the connection when the reply comes.
    LoseReply,
    /// Likewise, once this many more bytes of replies have got through.
    LoseReplyAfter(usize),
}

/// Listens until the tests end, and gives the URL of the filter `f` behind it.
pub(crate) fn proxy(server: &Server, cue: impl FnMut(&[u8]) -> Cue + Send + 'static) -> String {
    let (listener, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), server.port);
    let url = format!("redis://{}#f", listener.local_addr().unwrap());
    let cue = Arc::new(Mutex::new(cue));
    thread::spawn(move || {
        for client in listener.incoming() {
            let (client, server) = (client.unwrap(), TcpStream::connect(("127.0.0.1", port)).unwrap());
            let (cue, allowance) = (cue.clone(), Arc::new(Mutex::new(usize::MAX)));
            let (replies, left) = ((server.try_clone().unwrap(), client.try_clone().unwrap()), allowance.clone());
            thread::spawn(move || {
                copy(replies.0, replies.1, |bytes| {
                    let mut left = left.lock().unwrap();
                    let len = bytes.len().min(*left);
                    *left -= len;
                    len
                });
            });
            thread::spawn(move || {
                copy(client, server, |bytes| {
                    let cue = cue.lock().unwrap()(bytes);
                    match cue {
                        Cue::Pass => {}
                        Cue::Cut => return 0,
                        Cue::LoseReply => *allowance.lock().unwrap() = 0,
                        Cue::LoseReplyAfter(len) => *allowance.lock().unwrap() = len,
                    }
                    bytes.len()
                });
            });
        }
    });
    url
}

pub(crate) fn mentions(bytes: &[u8], word: &str) -> bool {
    bytes.windows(word.len()).any(|window| window == word.as_bytes())
}

/// Gives `cue` for the `nth` piece that mentions `word`.
pub(crate) fn at(word: &'static str, nth: usize, mut cue: impl FnMut() -> Cue) -> impl FnMut(&[u8]) -> Cue {
    let mut seen = 0;
    move |bytes| {
        let hit = mentions(bytes, word);
        seen += usize::from(hit);
        if hit && seen == nth { cue() } else { Cue::Pass }
    }
}

/// `pass` says how much of each piece gets through. Less than all of it ends the connection.
fn copy(mut from: TcpStream, mut to: TcpStream, mut pass: impl FnMut(&[u8]) -> usize) {
    to.set_nodelay(true).unwrap();
    let mut buffer = vec![0; 64 * 1024];
    while let Ok(len @ 1..) = from.read(&mut buffer) {
        let passed = pass(&buffer[..len]);
        if to.write_all(&buffer[..passed]).is_err() || passed < len {
            break;
        }
    }
    let _closed_already = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
}
