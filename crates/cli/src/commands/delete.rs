//! `maybeset delete`.

use anyhow::{Context, Result, ensure};
use maybeset_redis::RedisFilter;

use crate::progress::Progress;
use crate::store::parse_url;

const EXAMPLES: &str = "\
It also clears what is left of a damaged filter, or of a push that was interrupted. Workers that
have the filter open stop with an error. It is an error if there is nothing of that name.

Examples:
  maybeset delete redis://localhost:6379#seen";

/// Delete a filter from Redis
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// redis://HOST:PORT#NAME or redis+cluster://HOST:PORT#NAME
    url: String,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let url = parse_url(&args.url)?;
    let _progress = Progress::busy("deleting");
    let was_there = RedisFilter::delete(&url).with_context(|| url.to_string())?;
    ensure!(was_there, "{url}: {}", maybeset_redis::Error::NotFound);
    Ok(())
}
