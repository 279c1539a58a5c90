//! Pipelines that follow redirects, outlast short faults and wait for replicas.

use std::borrow::Cow;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use redis::{Cmd, Value};

use super::connector::Connector;
use super::request::{Delivery, Needs, Request, parcel};
use super::round::{Pending, Round, may_pass, refusal};
use super::slots::{SlotMap, slot_of};
use super::transport::{Pipeline, Replies, Transport};
use crate::sync::lock;
use crate::url::Node;
use crate::{Error, RedisUrl};

/// Rounds of redirects that are followed at once. After that, the nodes must be disagreeing.
const PROMPT_REDIRECTS: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// The way to a server, or to every server of a cluster.
pub(crate) struct Router<T> {
    transport: T,
    connector: Connector,
    slots: Mutex<Arc<SlotMap>>,
}

/// What each primary said to one command.
pub(crate) struct Survey {
    pub(crate) replies: Vec<Option<Value>>,
    slots: Arc<SlotMap>,
}

/// How long a call goes on trying, and how long it pauses between tries.
struct Patience {
    limit: Duration,
    first_fault: Option<Instant>,
    pause: Duration,
}

impl<T: Transport> Router<T> {
    /// Connects, without retrying: a wrong address or password should fail at once.
    pub(crate) async fn connect(url: &RedisUrl) -> Result<Self, Error> {
        let slots = Mutex::new(Arc::new(SlotMap::single(url.nodes[0].clone())));
        let router = Self { transport: T::default(), connector: Connector::new(url)?, slots };
        if url.cluster {
            router.refresh(&url.nodes).await?;
        } else {
            // Any reply will do, even that this user may not ping.
            router.ask(&url.nodes[0], redis::cmd("PING")).await?;
        }
        Ok(router)
    }

    pub(crate) fn url(&self) -> &RedisUrl {
        &self.connector.url
    }

    pub(crate) fn primaries(&self) -> usize {
        self.slots().primaries.len()
    }

    /// The reply of each primary to a command without keys, or `None` from one that does not allow it.
    pub(crate) async fn ask_primaries(&self, command: &Cmd) -> Result<Survey, Error> {
        let mut patience = Patience::new(self.url());
        loop {
            let (slots, mut replies, mut fault) = (self.slots(), Vec::new(), None);
            for node in &slots.primaries {
                match self.ask(node, command.clone()).await {
                    Ok(Value::ServerError(error)) if may_pass(&error) => fault = Some(refusal(&error)),
                    Ok(Value::ServerError(_)) => replies.push(None),
                    Ok(reply) => replies.push(Some(reply)),
                    Err(error) => fault = Some(error),
                }
            }
            let Some(fault) = fault else { return Ok(Survey { replies, slots }) };
            patience.endure::<T>(fault).await?;
            self.look_again(&[], &[]).await;
        }
    }

    pub(crate) async fn run_one(&self, request: Request, needs: Needs) -> Result<Value, Error> {
        self.run(&[request], needs).await?.pop().ok_or_else(Error::unexpected_reply)
    }

    /// The reply to each request.
    pub(crate) async fn run(&self, requests: &[Request], needs: Needs) -> Result<Vec<Value>, Error> {
        let mut deliveries = vec![Delivery::default(); requests.len()];
        self.deliver(requests, needs, &mut deliveries).await?;
        deliveries.into_iter().map(|delivery| delivery.reply.ok_or_else(Error::unexpected_reply)).collect()
    }

    /// Sends the requests, and notes in `deliveries` what became of each, also if it fails.
    /// Requests for one key reach it in order, unless one is repeated.
    pub(crate) async fn deliver(
        &self,
        requests: &[Request],
        mut needs: Needs,
        deliveries: &mut [Delivery],
    ) -> Result<(), Error> {
        let mut pending: Vec<_> = (0..requests.len()).map(|index| Pending { index, redirect: None }).collect();
        let (mut rounds, mut patience) = (0, Patience::new(self.url()));
        while !pending.is_empty() {
            let groups = self.group(requests, pending);
            let mut round = Round::new(&self.connector, requests, needs);
            let pipelines: Vec<_> = groups.iter().map(|(node, group)| round.pipeline(node, group)).collect();
            for ((node, group), replies) in
                groups.iter().zip(self.transport.exchange(&self.connector, &pipelines).await)
            {
                round.receive(node, group, replies, deliveries);
            }
            if let Some(refusal) = round.refusal {
                return Err(refusal);
            }
            rounds += 1;
            if rounds > PROMPT_REDIRECTS && !round.pending.is_empty() {
                round.fault.get_or_insert(Error::Server { reason: "the cluster keeps redirecting".into() });
            }
            let stale = round.moved || round.fault.is_some();
            if let Some(fault) = round.fault {
                patience.endure::<T>(fault).await?;
            }
            if stale {
                self.look_again(&round.pending, requests).await;
            }
            pending = round.pending;
            pending.sort_unstable_by_key(|request| request.index);
            needs.is_likely_loaded = false;
        }
        Ok(())
    }

    /// The requests by the server that they go to next.
    fn group(&self, requests: &[Request], pending: Vec<Pending>) -> Vec<(Node, Vec<Pending>)> {
        let slots = self.slots();
        let mut groups: Vec<_> = slots.primaries.iter().map(|node| (node.clone(), Vec::new())).collect();
        for request in pending {
            let group = match &request.redirect {
                None => slots.owner(requests[request.index].slot),
                Some((target, _)) => groups.iter().position(|(node, _)| node == target).unwrap_or_else(|| {
                    groups.push((target.clone(), Vec::new()));
                    groups.len() - 1
                }),
            };
            groups[group].1.push(request);
        }
        groups.retain(|(_, group)| !group.is_empty());
        groups
    }

    /// Tries for a new slot map. Nodes that are holding up a request are asked last.
    async fn look_again(&self, pending: &[Pending], requests: &[Request]) {
        if !self.url().cluster {
            return;
        }
        let slots = self.slots();
        let mut nodes = slots.primaries.clone();
        nodes.extend(self.url().nodes.iter().filter(|seed| !slots.primaries.contains(seed)).cloned());
        let owner = |request: &Pending| &slots.primaries[slots.owner(requests[request.index].slot)];
        nodes.sort_by_cached_key(|node| pending.iter().any(|request| owner(request) == node));
        let _the_next_round_tells = self.refresh(&nodes).await;
    }

    /// Takes the slot map from the first of `nodes` that gives one.
    async fn refresh(&self, nodes: &[Node]) -> Result<(), Error> {
        let mut outcome = Ok(());
        for node in nodes {
            outcome = self.ask(node, redis::cmd("CLUSTER").arg("SLOTS").take()).await.and_then(|reply| match reply {
                Value::ServerError(error) => Err(refusal(&error)),
                reply => SlotMap::parse(reply, node).map(|slots| *lock(&self.slots) = Arc::new(slots)),
            });
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    async fn ask(&self, node: &Node, command: Cmd) -> Result<Value, Error> {
        let pipeline = Pipeline { node, parcels: vec![Cow::Owned(parcel([command]))] };
        match self.transport.exchange(&self.connector, &[pipeline]).await.pop() {
            Some(Replies { failure: Some(failure), .. }) => Err(self.connector.explain(node, &failure)),
            replies => replies.and_then(|mut replies| replies.values.pop()).ok_or_else(Error::unexpected_reply),
        }
    }

    fn slots(&self) -> Arc<SlotMap> {
        lock(&self.slots).clone()
    }
}

impl Survey {
    /// The index in `replies` of the primary that holds `key`.
    pub(crate) fn holder(&self, key: &str) -> usize {
        self.slots.owner(slot_of(key))
    }
}

impl Patience {
    fn new(url: &RedisUrl) -> Self {
        Self { limit: url.retry, first_fault: None, pause: FIRST_PAUSE }
    }

    /// Pauses before the next try, or gives the fault if there is to be none.
    async fn endure<T: Transport>(&mut self, fault: Error) -> Result<(), Error> {
        if self.first_fault.get_or_insert_with(Instant::now).elapsed() >= self.limit {
            return Err(fault);
        }
        T::sleep(self.pause).await;
        self.pause = LONGEST_PAUSE.min(self.pause * 2);
        Ok(())
    }
}
