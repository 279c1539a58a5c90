//! `maybeset push`.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use maybeset::AnyFilter;
use maybeset_redis::RedisFilter;

use crate::messages;
use crate::progress::Progress;
use crate::store::{Access, Store, as_url, parse_url};

const EXAMPLES: &str = "\
If Redis has a filter of that name, the keys are added to it, and what others insert meanwhile is kept.
A password goes in the URL, or in the environment variable MAYBESET_REDIS_PASSWORD.

Examples:
  maybeset build urls.txt -o seen.filter --variant blocked --capacity 100M
  maybeset push seen.filter redis://localhost:6379#seen
  maybeset push seen.filter redis+cluster://localhost:7000#seen";

/// Copy a blocked filter to Redis, for many workers to share
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A file with a blocked filter
    filter: PathBuf,

    /// redis://HOST:PORT#NAME or redis+cluster://HOST:PORT#NAME
    url: String,
}

pub(super) fn run(args: &Args) -> Result<()> {
    ensure!(as_url(&args.filter)?.is_none(), "the file comes first: maybeset push FILTER URL");
    let url = parse_url(&args.url)?;
    // Not mapped: bits from a file that is overwritten meanwhile could not be taken back.
    let store = Store::load(&args.filter, Access::Own)?;
    let _progress = Progress::busy("pushing");
    let shared = match &store {
        Store::Native(AnyFilter::Blocked(filter)) => RedisFilter::push(&url, filter),
        other => bail!(
            "the {} filter in {} cannot be shared, as only a blocked one can; \
             build it with `maybeset build --variant blocked`",
            other.variant(),
            messages::name(&args.filter)
        ),
    };
    Store::Shared(shared.with_context(|| url.to_string())?).warn_if_overfull(0)
}
