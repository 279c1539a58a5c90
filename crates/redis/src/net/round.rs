//! One try at a set of requests: what is sent, and what the replies leave to do.

use std::borrow::Cow;

use redis::{ServerError, Value};

use super::connector::Connector;
use super::request::{Delivery, Needs, Request, parcel};
use super::transport::{Pipeline, Replies, parse};
use crate::Error;
use crate::url::Node;

/// A request that has no answer yet.
pub(super) struct Pending {
    pub(super) index: usize,
    /// Where a server said to send it, and whether that was an `ASK`.
    pub(super) redirect: Option<(Node, bool)>,
}

pub(super) struct Round<'a> {
    connector: &'a Connector,
    requests: &'a [Request],
    needs: Needs,
    /// What is left for the next round.
    pub(super) pending: Vec<Pending>,
    /// A fault that may pass.
    pub(super) fault: Option<Error>,
    /// One that will not. The other replies are still read, since they tell what was done.
    pub(super) refusal: Option<Error>,
    pub(super) moved: bool,
}

impl<'a> Round<'a> {
    pub(super) fn new(connector: &'a Connector, requests: &'a [Request], needs: Needs) -> Self {
        Self { connector, requests, needs, pending: Vec::new(), fault: None, refusal: None, moved: false }
    }

    pub(super) fn pipeline(&self, node: &'a Node, group: &[Pending]) -> Pipeline<'a> {
        let mut parcels = Vec::with_capacity(group.len() + 2);
        parcels.extend(self.needs.script.filter(|_| self.loads()).map(|script| Cow::Borrowed(&script.load)));
        for request in group {
            let commands = &self.requests[request.index].commands;
            parcels.push(if request.is_asking() {
                // An `ASKING` holds for one command.
                Cow::Owned(parcel(commands.cmd_iter().flat_map(|command| [redis::cmd("ASKING"), command.clone()])))
            } else {
                Cow::Borrowed(commands)
            });
        }
        if self.waits() {
            let url = &self.connector.url;
            let wait = redis::cmd("WAIT").arg(url.replicas).arg((url.timeout / 2).as_millis()).take();
            parcels.push(Cow::Owned(parcel([wait])));
        }
        Pipeline { node, parcels }
    }

    /// Reads the replies to [`pipeline`](Self::pipeline).
    pub(super) fn receive(&mut self, node: &Node, group: &[Pending], replies: Replies, deliveries: &mut [Delivery]) {
        let mut values = replies.values.into_iter();
        let loaded = self.loads().then(|| values.next()).flatten();
        let mut answered = Vec::new();
        for request in group {
            let (index, skipped) = (request.index, usize::from(request.is_asking()));
            let count = self.requests[index].commands.len();
            let own: Vec<_> = (0..count).map_while(|_| values.nth(skipped)).collect();
            if own.len() < count {
                deliveries[index].may_have_run_unseen |= replies.was_sent;
                self.repeat(index);
                continue;
            }
            match (merge(own), &loaded) {
                (Value::ServerError(error), Some(Value::ServerError(cause))) if error.code() == "NOSCRIPT" => {
                    self.follow(cause, node, index);
                }
                (Value::ServerError(error), _) if error.code() == "TRYAGAIN" && self.needs.has_detour => {
                    deliveries[index].needs_detour = true;
                }
                (Value::ServerError(error), _) if error.code() != "WRONGTYPE" => self.follow(&error, node, index),
                (reply, _) => {
                    deliveries[index].reply = Some(reply);
                    answered.push(index);
                }
            }
        }
        if self.waits() && !answered.is_empty() && self.is_unconfirmed(values.next()) {
            for index in answered {
                deliveries[index].may_have_run_unseen = true;
                self.repeat(index);
            }
        }
        match replies.failure.map(|failure| self.connector.explain(node, &failure)) {
            Some(refused @ Error::Server { .. }) => self.refusal = Some(refused),
            Some(fault) => self.fault = Some(fault),
            None => {}
        }
    }

    /// Reads the reply to `WAIT`, and says whether to write again for another chance at one.
    fn is_unconfirmed(&mut self, reply: Option<Value>) -> bool {
        let required = self.connector.url.replicas;
        match reply {
            None => return true,
            Some(Value::ServerError(error)) if may_pass(&error) => {
                self.fault = Some(refusal(&error));
                return true;
            }
            Some(Value::ServerError(error)) => self.refusal = Some(refusal(&error)),
            Some(reply) => match parse(reply) {
                Ok(confirmed) if confirmed >= required => {}
                Ok(confirmed) => self.refusal = Some(Error::NotReplicated { confirmed, required }),
                Err(error) => self.refusal = Some(error),
            },
        }
        false
    }

    /// Decides what becomes of a request that `node` did not carry out.
    fn follow(&mut self, error: &ServerError, node: &Node, index: usize) {
        match error.code() {
            "MOVED" | "ASK" if !self.connector.url.cluster => {
                self.refusal = Some(Error::url(format!("{node} is part of a cluster: use redis+cluster://")));
            }
            code @ ("MOVED" | "ASK") => match error.details().and_then(|details| node.redirect(details)) {
                Some(target) => {
                    self.pending.push(Pending { index, redirect: Some((target, code == "ASK")) });
                    self.moved |= code == "MOVED";
                }
                None => self.refusal = Some(Error::unexpected_reply()),
            },
            "NOSCRIPT" if self.needs.is_likely_loaded => self.repeat(index),
            _ if may_pass(error) => {
                self.fault = Some(refusal(error));
                self.repeat(index);
            }
            _ => self.refusal = Some(refusal(error)),
        }
    }

    fn repeat(&mut self, index: usize) {
        self.pending.push(Pending { index, redirect: None });
    }

    fn loads(&self) -> bool {
        self.needs.script.is_some() && !self.needs.is_likely_loaded
    }

    fn waits(&self) -> bool {
        self.needs.replication && self.connector.url.replicas > 0
    }
}

impl Pending {
    fn is_asking(&self) -> bool {
        matches!(self.redirect, Some((_, true)))
    }
}

/// A request's reply, from those of its commands: the first error, the only one, or all.
fn merge(mut replies: Vec<Value>) -> Value {
    match replies.iter().position(|reply| matches!(reply, Value::ServerError(_))) {
        Some(error) => replies.swap_remove(error),
        None if replies.len() == 1 => replies.swap_remove(0),
        None => Value::Array(replies),
    }
}

/// Whether the error is one of a server that is starting, busy, failing over or moving a slot.
pub(super) fn may_pass(error: &ServerError) -> bool {
    matches!(
        error.code(),
        "BUSY" | "CLUSTERDOWN" | "LOADING" | "MASTERDOWN" | "NOSCRIPT" | "READONLY" | "TRYAGAIN" | "UNBLOCKED"
    )
}

pub(super) fn refusal(error: &ServerError) -> Error {
    Error::Server { reason: format!("{} {}", error.code(), error.details().unwrap_or_default()) }
}
