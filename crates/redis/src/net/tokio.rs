//! The transport that runs on tokio.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, join_all, ready};
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, RedisResult, Value};
use tokio::sync::{OnceCell, Semaphore};
use tokio::task::coop::unconstrained;

use super::connector::Connector;
use super::transport::{Parcel, Pipeline, Replies, Transport};
use crate::sync::lock;
use crate::url::Node;

/// One connection to each server, which all tasks share. The first to need it makes it.
#[derive(Default)]
pub(crate) struct Tokio(Mutex<HashMap<Node, Arc<OnceCell<MultiplexedConnection>>>>);

impl Transport for Tokio {
    async fn exchange(&self, connector: &Connector, pipelines: &[Pipeline<'_>]) -> Vec<Replies> {
        let exchanges: Vec<_> = pipelines.iter().map(|pipeline| self.exchange_one(connector, pipeline)).collect();
        join_all(exchanges).await
    }

    async fn sleep(duration: Duration) {
        tokio::time::sleep(duration).await;
    }
}

impl Tokio {
    async fn exchange_one(&self, connector: &Connector, pipeline: &Pipeline<'_>) -> Replies {
        let (shared, timeout) =
            (lock(&self.0).entry(pipeline.node.clone()).or_default().clone(), connector.url.timeout);
        let connection = match within(timeout, shared.get_or_try_init(|| connect(connector, pipeline.node))).await {
            Ok(connection) => connection,
            Err(failure) => return Replies::unsent(failure),
        };
        // The connection gives all of a parcel's replies or none, so each parcel goes by itself.
        let queued: Vec<_> = pipeline.parcels.iter().map(|parcel| enqueue(connection.clone(), parcel)).collect();
        let mut values = Vec::with_capacity(queued.len());
        for replies in queued {
            match within(timeout, replies).await {
                Ok(replies) => values.extend(replies),
                Err(failure) => {
                    // Another task may have replaced the connection already.
                    lock(&self.0).retain(|_, connection| !Arc::ptr_eq(connection, &shared));
                    return Replies { values, failure: Some(failure), was_sent: true };
                }
            }
        }
        Replies { values, failure: None, was_sent: true }
    }
}

/// Puts the parcel in the connection's queue at once, so that parcels keep their order. One poll
/// does that, as the queue has no limit and the runtime is told not to step in.
fn enqueue(mut connection: MultiplexedConnection, parcel: &Parcel) -> BoxFuture<'_, RedisResult<Vec<Value>>> {
    let mut replies = async move { connection.send_packed_commands(parcel, 0, parcel.len()).await }.boxed();
    match unconstrained(&mut replies).now_or_never() {
        Some(outcome) => ready(outcome).boxed(),
        None => replies,
    }
}

async fn within<T>(timeout: Duration, future: impl Future<Output = RedisResult<T>>) -> RedisResult<T> {
    tokio::time::timeout(timeout, future).await.unwrap_or_else(|_| Err(io::Error::from(io::ErrorKind::TimedOut).into()))
}

async fn connect(connector: &Connector, node: &Node) -> RedisResult<MultiplexedConnection> {
    let config = AsyncConnectionConfig::new()
        .set_connection_timeout(None)
        .set_response_timeout(None)
        .set_pipeline_buffer_size(Semaphore::MAX_PERMITS);
    connector.client(node)?.get_multiplexed_async_connection_with_config(&config).await
}
