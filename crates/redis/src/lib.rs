//! One Bloom filter that many workers share, on stock Redis 7 or Redis Cluster.
//!
//! The table of a blocked filter is cut into *shards*, each a Redis string, so that it can be
//! larger than one machine. One atomic script tests and sets a key's bits: when workers race on a
//! key, at most one is told that it is new. A shard that Redis has lost is an error, never
//! "absent". `docs/redis.md` has the stored layout, and what a failover or a retry can cost.
//!
//! ```no_run
//! use maybeset_redis::{Config, Metadata, RedisFilter};
//!
//! let url = "redis://cache.example:6379#seen".parse()?;
//! let config = Config::new().capacity(1_000_000_000).rate(1e-4);
//! let seen = RedisFilter::open_or_create(&url, config, &Metadata::new())?;
//! if seen.insert("https://example.com/")? {
//!     println!("no other worker has had this page");
//! }
//! # Ok::<(), maybeset_redis::Error>(())
//! ```
//!
//! # Features
//!
//! - `tokio`: `AsyncRedisFilter`, which has the methods of [`RedisFilter`] as `async fn`.
//! - `tls`: `rediss://` URLs, through rustls. Unless the process has chosen a crypto provider by
//!   its first TLS connection, *ring* becomes its default.

#![forbid(unsafe_code)]

#[cfg(feature = "tokio")]
mod asynchronous;
mod blocking;
mod error;
mod header;
mod insert;
mod lifecycle;
mod net;
mod place;
mod query;
mod receipt;
mod room;
mod settings;
mod shard;
mod shared;
mod stamp;
mod sync;
mod table;
mod union;
mod url;

#[cfg(feature = "tokio")]
pub use asynchronous::AsyncRedisFilter;
pub use blocking::RedisFilter;
pub use error::Error;
pub use maybeset_blocked::BlockedFilter;
pub use maybeset_core::{Config, Metadata};
pub use settings::{Settings, Statistics};
pub use url::RedisUrl;
