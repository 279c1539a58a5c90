//! A replay guard: it accepts each message once, in constant memory.
//!
//! `cargo run -p maybeset --example replay_guard`

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use maybeset::{Config, Error, ExpiringFilter, KeyHasher, prelude::*};

/// How far the time in a message may be from ours, either way.
const TOLERANCE: Duration = Duration::from_secs(30);
/// The most messages that come in a second, averaged over a window.
const PEAK_FLOW: u64 = 10_000;

/// A message whose signature, which covers both fields, has been checked.
struct Message {
    nonce: u128,
    sent: SystemTime,
}

#[derive(Debug, PartialEq)]
enum Refusal {
    Stale,
    /// A replay, or the one fresh message in a million that looks like one.
    Replayed,
    /// The nonce cannot be remembered, so the message could be replayed.
    Overloaded,
}

struct ReplayGuard(ExpiringFilter);

impl ReplayGuard {
    fn new() -> Result<Self, Error> {
        // A message from a clock that is ahead of ours stays fresh for twice the tolerance.
        let window = 2 * TOLERANCE;
        let capacity = PEAK_FLOW * window.as_secs() * 11 / 10;
        // Senders choose the nonces. Without the hash's secret, they cannot choose ones that collide.
        let config = Config::new().capacity(capacity).rate(1e-6).hasher(KeyHasher::random()?);
        Ok(Self(ExpiringFilter::with_options(config, window.into())?))
    }

    fn admit(&mut self, message: &Message) -> Result<(), Refusal> {
        self.0.catch_up();
        // The filter's time never goes back. If the system's did, a forgotten message would be fresh again.
        let now = UNIX_EPOCH + Duration::from_millis(self.0.now());
        if !(now - TOLERANCE..=now + TOLERANCE).contains(&message.sent) {
            return Err(Refusal::Stale);
        }
        match self.0.try_insert(message.nonce) {
            Ok(true) => Ok(()),
            Ok(false) => Err(Refusal::Replayed),
            Err(_) => Err(Refusal::Overloaded),
        }
    }
}

fn main() -> Result<(), Error> {
    let mut guard = ReplayGuard::new()?;
    println!("the guard takes {} kB", guard.0.bits() / 8000);

    let fresh = Message { nonce: 1, sent: SystemTime::now() };
    let old = Message { nonce: 2, sent: fresh.sent - 3 * TOLERANCE };
    println!("a fresh message: {:?}", guard.admit(&fresh));
    println!("the same again:  {:?}", guard.admit(&fresh));
    println!("an old message:  {:?}", guard.admit(&old));

    let flood = (3..u128::MAX).map(|nonce| guard.admit(&Message { nonce, sent: SystemTime::now() }));
    let taken = flood.take(1_000_000).take_while(|outcome| *outcome != Err(Refusal::Overloaded)).count();
    println!("a flood is turned away after {taken} messages, and the first is still {:?}", guard.admit(&fresh));
    Ok(())
}
