//! Where a filter is kept.

use std::env::VarError;
use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use maybeset_redis::RedisUrl;

use super::Store;
use crate::lock::{self, Lock};
use crate::messages;

/// Lets a password stay out of the command line, which other users can see.
const PASSWORD: &str = "MAYBESET_REDIS_PASSWORD";

/// The URL that a filter argument is, or `None` if it is the name of a file.
pub(crate) fn as_url(argument: &Path) -> Result<Option<RedisUrl>> {
    argument.to_str().filter(|text| RedisUrl::has_scheme(text)).map(parse_url).transpose()
}

pub(crate) fn parse_url(text: &str) -> Result<RedisUrl> {
    let url: RedisUrl = text.parse()?;
    Ok(match std::env::var(PASSWORD) {
        _ if url.has_password() => url,
        Ok(password) if !password.is_empty() => url.with_password(password),
        Err(VarError::NotUnicode(_)) => bail!("{PASSWORD} is not UTF-8"),
        _ => url,
    })
}

/// Where a command puts the filter that it makes: a file, or `-` for standard output.
pub(crate) struct Destination {
    path: Option<PathBuf>,
    lock: Option<Lock>,
}

impl Destination {
    /// Finds the common mistakes before any work is done.
    pub(crate) fn new(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            ensure!(!stdout().is_terminal(), "a filter is binary: redirect standard output, or name a file");
            return Ok(Self { path: None, lock: None });
        }
        let name = messages::name(path);
        if as_url(path)?.is_some() {
            bail!("{name}: -o takes a file; send it to Redis afterwards with `maybeset push`");
        }
        ensure!(!path.is_dir(), "{name} is a directory");
        ensure!(lock::directory_of(path).is_dir(), "{name}: no such directory");
        Ok(Self { path: Some(path.into()), lock: None })
    }

    /// Keeps other writers away from now on. A command that may read the file has to call this first.
    pub(crate) fn lock(&mut self) -> Result<()> {
        if let Some(path) = self.path.as_deref().filter(|_| self.lock.is_none()) {
            self.lock = Lock::acquire_if_present(path).with_context(|| messages::name(path))?;
        }
        Ok(())
    }

    pub(crate) fn save(mut self, store: &Store) -> Result<()> {
        self.lock()?;
        match &self.path {
            Some(path) => store.save(path),
            None => store.write_to(stdout().lock()).map_err(|error| match error {
                maybeset::Error::Io(error) => crate::output::failure(error),
                other => other.into(),
            }),
        }
    }
}
