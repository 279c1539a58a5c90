//! The errors of a shared filter.

use std::fmt;
use std::io::{self, ErrorKind};

/// Why an operation failed. No error holds a password.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The URL is not understood, or names a certificate that cannot be used.
    InvalidUrl {
        /// What is wrong with it.
        reason: String,
    },
    /// The settings are out of range or differ from the stored ones, or the stored ones are damaged.
    Filter(maybeset_core::Error),
    /// A server could not be reached, or dropped the connection.
    Connection {
        /// Its host and port.
        server: String,
        /// What happened.
        reason: String,
    },
    /// A server did not answer in time.
    Timeout {
        /// Its host and port.
        server: String,
    },
    /// A server refused a password or a command, or gave an answer that makes no sense.
    Server {
        /// What it said.
        reason: String,
    },
    /// Too few replicas confirmed a write in time. The primary has it all the same.
    NotReplicated {
        /// The number that confirmed it.
        confirmed: u32,
        /// The number that the URL asks for.
        required: u32,
    },
    /// A batch of inserts failed with keys in flight, or could not learn what a lost reply had said.
    ///
    /// Inserting the keys that are named here again would not say "new". Any other key that has no
    /// answer was not new, or has not gone in.
    #[non_exhaustive]
    InDoubt {
        /// The keys that may have gone in as new, by their ascending positions in the batch.
        keys: Vec<usize>,
        /// Likewise, the keys that are known to have, beyond those that the call gave answers for.
        new: Vec<usize>,
        /// What went wrong. If nothing else did, it is [`Error::AnswerLost`].
        cause: Box<Error>,
    },
    /// The reply to an insert was lost, and Redis has no record of what it said. The key is in the
    /// filter, and may have been new.
    AnswerLost,
    /// The filter needs more memory than is free. None of it was written.
    NoRoom {
        /// What it needs of a primary that is short, or its size if all of them together are too small.
        bytes: u64,
        /// What is free on that primary, or else the memory limits of all primaries together.
        limit: u64,
    },
    /// No filter has this name.
    NotFound,
    /// A filter has this name already.
    AlreadyExists,
    /// The filter is being created, pushed or deleted, or that was interrupted.
    Incomplete,
    /// The name has the remains of a push that was interrupted, or undone by a restart or failover.
    /// Only another push or a delete clears them: an empty filter would call all its keys new.
    UnfinishedPush,
    /// The filter has been deleted or flushed since it was opened. Another may have its name by now.
    Deleted,
    /// A part of the filter is gone: evicted, flushed, overwritten or lost in a restart.
    Lost {
        /// The name of that part in Redis.
        key: String,
    },
    /// A shard is older than when this handle last saw it: a server restarted from a snapshot, or
    /// a replica that lagged took over. Opening the filter again accepts the loss of those keys.
    RolledBack {
        /// The shard's name in Redis.
        key: String,
    },
    /// The name is taken by something other than a filter in a layout that this release reads.
    Foreign {
        /// The name in Redis.
        key: String,
    },
}

impl Error {
    pub(crate) fn url(reason: impl Into<String>) -> Self {
        Self::InvalidUrl { reason: reason.into() }
    }

    fn io_kind(&self) -> ErrorKind {
        match self {
            Self::InDoubt { cause, .. } => cause.io_kind(),
            Self::InvalidUrl { .. } => ErrorKind::InvalidInput,
            Self::Connection { .. } => ErrorKind::NotConnected,
            Self::Timeout { .. } | Self::NotReplicated { .. } => ErrorKind::TimedOut,
            Self::NoRoom { .. } => ErrorKind::StorageFull,
            Self::NotFound | Self::Deleted => ErrorKind::NotFound,
            Self::AlreadyExists => ErrorKind::AlreadyExists,
            Self::UnfinishedPush | Self::Lost { .. } | Self::RolledBack { .. } | Self::Foreign { .. } => {
                ErrorKind::InvalidData
            }
            Self::Filter(_) | Self::Server { .. } | Self::AnswerLost | Self::Incomplete => ErrorKind::Other,
        }
    }

    pub(crate) fn unexpected_reply() -> Self {
        Self::Server { reason: "the reply is not of the form that Redis 7 gives".into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidUrl { reason } => write!(f, "invalid Redis URL: {reason}"),
            Self::Filter(error) => error.fmt(f),
            Self::Connection { server, reason } => write!(f, "no connection to Redis at {server}: {reason}"),
            Self::Timeout { server } => write!(f, "timed out waiting for Redis at {server}"),
            Self::Server { reason } => write!(f, "Redis refused: {reason}"),
            Self::NotReplicated { confirmed, required } => {
                write!(f, "only {confirmed} of {required} replicas confirmed the write in time")
            }
            Self::InDoubt { keys, cause, .. } => match keys.len() {
                0 => cause.fmt(f),
                1 => write!(f, "{cause}; 1 key is in doubt: it may have gone in as new"),
                count => write!(f, "{cause}; {count} keys are in doubt: they may have gone in as new"),
            },
            Self::AnswerLost => f.write_str("the reply to an insert was lost, and Redis has no record of it"),
            Self::NoRoom { bytes, limit } => {
                write!(f, "the filter does not fit: it needs {bytes} bytes where Redis has room for {limit}")
            }
            Self::NotFound => f.write_str("no filter of this name exists in Redis"),
            Self::AlreadyExists => f.write_str("a filter of this name exists in Redis already"),
            Self::Incomplete => {
                f.write_str("the filter is incomplete: it is being created, pushed or deleted, or that was interrupted")
            }
            Self::UnfinishedPush => f.write_str(
                "only the remains of a push have this name: it was interrupted, or undone by a restart; \
                 push the filter again, or delete it",
            ),
            Self::Deleted => f.write_str("the filter is gone from Redis: it was deleted, flushed or lost in a restart"),
            Self::Lost { key } => write!(
                f,
                "part of the filter is gone: {key:?} was evicted, flushed, overwritten or lost in a restart; \
                 delete the filter and build it again"
            ),
            Self::RolledBack { key } => {
                write!(f, "the filter has lost recent keys: {key:?} went back in time in a restart or failover")
            }
            Self::Foreign { key } => {
                write!(f, "{key:?} holds something other than this filter, or a layout from a later release")
            }
        }
    }
}

impl std::error::Error for Error {}

impl From<maybeset_core::Error> for Error {
    fn from(error: maybeset_core::Error) -> Self {
        Self::Filter(error)
    }
}

/// Lets `?` work in a function that returns `io::Result`. [`Error::Filter`] converts as the error in
/// it does, and any other can be had again with [`downcast`](io::Error::downcast).
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Filter(error) => error.into(),
            _ => Self::new(error.io_kind(), error),
        }
    }
}
