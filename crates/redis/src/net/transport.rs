//! What the router asks of a way to talk to servers.

use std::borrow::Cow;
use std::time::Duration;

use redis::{FromRedisValue, RedisError, Value};

use super::connector::Connector;
use crate::Error;
use crate::url::Node;

/// Connections to any number of servers, made when needed and dropped when they fail.
pub(crate) trait Transport: Default {
    /// Sends each server its pipeline over one connection, with all servers working at once.
    async fn exchange(&self, connector: &Connector, pipelines: &[Pipeline<'_>]) -> Vec<Replies>;

    async fn sleep(duration: Duration);
}

/// Commands that no others come between.
pub(super) type Parcel = redis::Pipeline;

/// Parcels for one server, which has to get them in this order.
pub(crate) struct Pipeline<'a> {
    pub(super) node: &'a Node,
    pub(super) parcels: Vec<Cow<'a, Parcel>>,
}

/// A reply to every command of a pipeline, or to those before a failure.
pub(crate) struct Replies {
    pub(super) values: Vec<Value>,
    pub(super) failure: Option<RedisError>,
    /// Whether there was a connection, so that the commands without a reply may have run.
    pub(super) was_sent: bool,
}

impl Replies {
    pub(super) fn unsent(failure: RedisError) -> Self {
        Self { values: Vec::new(), failure: Some(failure), was_sent: false }
    }
}

pub(crate) fn parse<T: FromRedisValue>(reply: Value) -> Result<T, Error> {
    redis::from_redis_value(reply).map_err(|_| Error::unexpected_reply())
}
