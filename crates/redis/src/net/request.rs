//! What is sent through the router, and what comes back.

use redis::{Cmd, Script, Value};

use super::slots::slot_of;
use super::transport::Parcel;

/// Commands on the keys of one cluster slot. They have to be safe to repeat.
///
/// Their replies count only if one connection gave them all in one go. After a redirect or a fault
/// in their midst, all are sent again. The reply to several commands is an array.
pub(crate) struct Request {
    pub(super) slot: u16,
    pub(super) commands: Parcel,
}

impl Request {
    /// `command`, for the server that holds `key`.
    pub(crate) fn new(key: &str, command: Cmd) -> Self {
        Self::several(key, [command])
    }

    pub(crate) fn several(key: &str, commands: impl IntoIterator<Item = Cmd>) -> Self {
        Self { slot: slot_of(key), commands: parcel(commands) }
    }
}

pub(super) fn parcel(commands: impl IntoIterator<Item = Cmd>) -> Parcel {
    let commands = commands.into_iter();
    let mut parcel = Parcel::with_capacity(commands.size_hint().0);
    for command in commands {
        parcel.add_command(command);
    }
    parcel
}

/// What a set of requests needs besides being sent.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs {
    /// The script that they call. It is loaded ahead of them, since any server may be new.
    pub(crate) script: Option<&'static Lua>,
    /// Whether to try without loading it first.
    pub(crate) is_likely_loaded: bool,
    /// Whether replicas have to confirm them, if the URL asks for that.
    pub(crate) replication: bool,
    /// Whether the caller has another way for a request that cannot run while its slot is moving.
    /// Such a request is then given up, rather than kept waiting.
    pub(crate) has_detour: bool,
}

/// What became of a request.
#[derive(Clone, Default)]
pub(crate) struct Delivery {
    /// The only error here is `WRONGTYPE`, which tells about the key and not about the server.
    pub(crate) reply: Option<Value>,
    /// Whether it may have run on a try other than the one that gave the reply.
    pub(crate) may_have_run_unseen: bool,
    /// Whether it was given up for a moving slot: see [`Needs::has_detour`].
    pub(crate) needs_detour: bool,
}

/// A script.
pub(crate) struct Lua {
    pub(super) load: Parcel,
    digest: String,
}

impl Lua {
    pub(crate) fn new(source: &str) -> Self {
        Self {
            load: parcel([redis::cmd("SCRIPT").arg("LOAD").arg(source).take()]),
            digest: Script::new(source).get_hash().into(),
        }
    }

    /// A call with these keys, to which the arguments can be added.
    pub(crate) fn call(&self, keys: &[&str]) -> Cmd {
        redis::cmd("EVALSHA").arg(&self.digest).arg(keys.len()).arg(keys).take()
    }
}
