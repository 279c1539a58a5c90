//! The transport that blocks.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::Mutex;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use redis::{Connection, RedisResult};

use super::connector::Connector;
use super::transport::{Pipeline, Replies, Transport};
use crate::sync::lock;
use crate::url::Node;

/// Bytes written at a time. Redis reads as many, and works on them while the rest are encoded.
const WRITE_SIZE: usize = 16 * 1024;

/// Idle connections. Each thread takes its own, so threads do not wait for each other.
#[derive(Default)]
pub(crate) struct Blocking(Mutex<HashMap<Node, Vec<Connection>>>);

/// Runs code whose only transport is [`Blocking`].
pub(crate) fn wait<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => unreachable!("the blocking transport never suspends"),
    }
}

impl Transport for Blocking {
    async fn exchange(&self, connector: &Connector, pipelines: &[Pipeline<'_>]) -> Vec<Replies> {
        let sent: Vec<_> = pipelines.iter().map(|pipeline| self.send(connector, pipeline)).collect();
        let receive = |(pipeline, sent)| match sent {
            Ok(sent) => self.receive(pipeline, sent),
            Err(failure) => Replies::unsent(failure),
        };
        pipelines.iter().zip(sent).map(receive).collect()
    }

    async fn sleep(duration: Duration) {
        std::thread::sleep(duration);
    }
}

impl Blocking {
    /// Fails if there is no connection to be had, and gives an error if the one it had broke.
    fn send(&self, connector: &Connector, pipeline: &Pipeline<'_>) -> RedisResult<RedisResult<Connection>> {
        let idle = lock(&self.0).get_mut(pipeline.node).and_then(Vec::pop);
        let mut connection = idle.map_or_else(|| connect(connector, pipeline.node), Ok)?;
        Ok(write(&mut connection, pipeline).map(|()| connection))
    }

    fn receive(&self, pipeline: &Pipeline<'_>, sent: RedisResult<Connection>) -> Replies {
        let count = pipeline.parcels.iter().map(|parcel| parcel.len()).sum();
        let mut values = Vec::with_capacity(count);
        let drained = sent.and_then(|mut connection| {
            for _ in 0..count {
                values.push(connection.recv_response()?);
            }
            Ok(connection)
        });
        // A connection that failed may yet deliver old replies, and its idle peers are suspect.
        let mut idle = lock(&self.0);
        let failure = match drained {
            Ok(connection) => {
                idle.entry(pipeline.node.clone()).or_default().push(connection);
                None
            }
            Err(error) => {
                idle.remove(pipeline.node);
                Some(error)
            }
        };
        Replies { values, failure, was_sent: true }
    }
}

fn write(connection: &mut Connection, pipeline: &Pipeline<'_>) -> RedisResult<()> {
    let mut bytes = Vec::new();
    for command in pipeline.parcels.iter().flat_map(|parcel| parcel.cmd_iter()) {
        if bytes.len() >= WRITE_SIZE {
            connection.send_packed_command(&bytes)?;
            bytes.clear();
        }
        command.write_packed_command(&mut bytes);
    }
    connection.send_packed_command(&bytes)
}

fn connect(connector: &Connector, node: &Node) -> RedisResult<Connection> {
    let timeout = connector.url.timeout;
    let connection = connector.client(node)?.get_connection_with_timeout(timeout)?;
    connection.set_read_timeout(Some(timeout))?;
    connection.set_write_timeout(Some(timeout))?;
    Ok(connection)
}
