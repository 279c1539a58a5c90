//! Getting commands to the right server, and their replies back.
//!
//! Everything above this module is written once, as `async` code over a [`Transport`]. The
//! blocking transport never suspends, so [`blocking::wait`] runs that code without a runtime.
//!
//! Routing is done here, over plain connections, because `WAIT` has to follow a write on the very
//! connection that carried it, and because the caller has to know of each request whether it may
//! have run twice: a repeated insert no longer says "new".

pub(crate) mod blocking;
mod connector;
mod request;
mod round;
mod router;
mod slots;
#[cfg(feature = "tokio")]
pub(crate) mod tokio;
mod transport;

pub(crate) use self::request::{Delivery, Lua, Needs, Request};
pub(crate) use self::router::{Router, Survey};
pub(crate) use self::transport::{Transport, parse};
