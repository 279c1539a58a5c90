//! From a command's arguments to a filter that exists.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use maybeset::{AnyFilter, Decoder, Error, KeyRules, Membership, Persist, TextFilter};
use maybeset_interop::{Encoding, FileKind, Foreign, ForeignFilter, Format};
use maybeset_redis::{RedisFilter, RedisUrl};

use super::{Mapped, Store, as_url};
use crate::lock::Lock;
use crate::messages;
use crate::options::{FormatArgs, KeylessArgs, RuleArgs};
use crate::progress::Progress;

/// A smaller file is copied as fast as it is verified, and then nothing that happens to it matters.
const WORTH_MAPPING: u64 = 8 << 20;

/// How a command uses a filter in maybeset's own format.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    /// Only to answer from it, so that it can be mapped.
    Read(Decoder),
    /// To have a copy of its own, to change or to hand on.
    Own,
}

impl Store {
    /// Opens a file or a URL, and gives the rules that its keys follow.
    pub(crate) fn open(path: &Path, access: Access, format: &FormatArgs, rules: &RuleArgs) -> Result<(Self, KeyRules)> {
        let (stated, foreign_rules) = format.foreign(rules)?.unzip();
        let store = Self::open_as(path, access, stated)?;
        let opened = match foreign_rules {
            Some(rules) => Ok((store, rules)),
            None => store.with_rules(rules),
        };
        opened.with_context(|| messages::name(path))
    }

    /// Pairs one of maybeset's filters with the rules that it records, which `args` may repeat.
    ///
    /// The input applies the rules, so that a line that is no key is named, whatever the store.
    pub(crate) fn with_rules(self, args: &RuleArgs) -> Result<(Self, KeyRules)> {
        fn split<F: Persist>(filter: F) -> Result<(KeyRules, F), Error> {
            TextFilter::new(filter).map(|text| (text.rules(), text.into_inner()))
        }
        let (recorded, store) = match self {
            Self::Native(filter) => split(filter).map(|(rules, filter)| (rules, Self::Native(filter)))?,
            Self::Mapped(Mapped { filter, guard, name }) => {
                split(filter).map(|(rules, filter)| (rules, Self::Mapped(Mapped { filter, guard, name })))?
            }
            other => (KeyRules::from_metadata(other.metadata())?, other),
        };
        Ok((store, args.recorded(recorded)?))
    }

    /// Opens a file or a URL for a command that reads no keys.
    pub(crate) fn open_keyless(path: &Path, access: Access, args: &KeylessArgs) -> Result<Self> {
        Self::open_as(path, access, args.format.map(|format| (format, Encoding::Utf8)))
    }

    fn open_as(path: &Path, access: Access, stated: Option<(Format, Encoding)>) -> Result<Self> {
        match (as_url(path)?, stated) {
            (Some(_), Some(_)) => bail!("--format is for files: a filter in Redis is in maybeset's own format"),
            (Some(url), None) => Self::connect(&url),
            (None, None) => Self::load(path, access),
            (None, Some(stated)) => {
                let filter = load_foreign(path, stated).map_err(|error| diagnose(error, path, Some(stated.0)))?;
                warn_if_noise(&filter, path);
                Ok(Self::Foreign(filter))
            }
        }
    }

    /// Opens a file in maybeset's own format.
    pub(crate) fn load(path: &Path, access: Access) -> Result<Self> {
        let _progress = Progress::busy("loading");
        let copy = || Decoder::new().load::<AnyFilter>(path).map(Self::Native);
        let load = || match (access, path.metadata()?) {
            // Without the checksum, only the guard can tell that a file changed while it was read.
            (Access::Read(decoder), file)
                if file.is_file() && (file.len() >= WORTH_MAPPING || decoder != Decoder::new()) =>
            {
                match maybeset_mapped::open(&File::open(path)?, decoder) {
                    Ok((filter, guard)) => Ok(Self::Mapped(Mapped { filter, guard, name: messages::name(path) })),
                    // Not every file system can map. A copy is verified, so it is right or an error.
                    Err(Error::Io(_)) => copy(),
                    Err(error) => Err(error),
                }
            }
            (Access::Read(decoder), _) => decoder.load(path).map(Self::Native),
            (Access::Own, _) => copy(),
        };
        load().map_err(|error| diagnose(error, path, None))
    }

    fn connect(url: &RedisUrl) -> Result<Self> {
        let filter = RedisFilter::open(url).map_err(|error| match error {
            maybeset_redis::Error::NotFound => {
                anyhow!("{error}; `maybeset push` and `maybeset dedup --state` make one")
            }
            other => other.into(),
        });
        filter.map(Self::Shared).with_context(|| url.to_string())
    }

    /// Waits until no other process is changing the file. Redis needs no lock.
    pub(crate) fn lock(path: &Path) -> Result<Option<Lock>> {
        if as_url(path)?.is_some() {
            return Ok(None);
        }
        let lock = Lock::acquire(path).with_context(|| messages::name(path))?;
        ensure!(path.is_file(), "{}: only a regular file can be changed in place", messages::name(path));
        Ok(Some(lock))
    }
}

/// These formats have no checksum, so half of one file and half of another would pass for a filter.
fn load_foreign(path: &Path, stated: (Format, Encoding)) -> Result<ForeignFilter, Error> {
    let _progress = Progress::busy("loading");
    let file = File::open(path)?;
    let stamp = || file.metadata().map(|file| file.is_file().then(|| (file.len(), file.modified().ok())));
    let (before, filter) = (stamp()?, ForeignFilter::read_all(BufReader::new(&file), stated));
    if stamp()? == before { filter } else { Err(io::Error::other("the file changed while it was being read").into()) }
}

/// Any bytes load as a bare Parquet bitset. Noise gives a rate of 1/256, and at that fill a true
/// bitset of a kilobyte cannot be mistaken.
fn warn_if_noise(filter: &ForeignFilter, path: &Path) {
    let could_be_noise = matches!(filter, ForeignFilter::Parquet(_)) && filter.bits() >= 8 * 1024 && path.is_file();
    if could_be_noise && FileKind::of_file(path).is_none() && (0.002..0.008).contains(&filter.estimated_rate()) {
        messages::warn(format_args!(
            "{} looks like random bytes rather than a Parquet bitset, so its answers may mean nothing",
            messages::name(path)
        ));
    }
}

/// Names the file, and what it seems to be if that is not what was `stated`.
fn diagnose(error: Error, path: &Path, stated: Option<Format>) -> anyhow::Error {
    let stated = stated.map(|format| if format == Format::PybloomMd5 { Format::Pybloom } else { format });
    let hint = match FileKind::of_file(path) {
        Some(FileKind::Native) if stated.is_some() => "; this is a maybeset filter, which needs no --format".into(),
        Some(kind @ FileKind::ParquetFile) => {
            format!("; this is {kind}, and --format parquet reads one column's filter cut from it")
        }
        Some(kind @ FileKind::Packed(_)) => format!("; this is {kind}: if a filter is in it, unpack that first"),
        Some(FileKind::Foreign(format)) if Some(format) == stated => String::new(),
        Some(FileKind::Foreign(Format::Pybloom)) => {
            "; it looks like pybloom's: give --format pybloom if pybloom-live 4 wrote it, \
             or --format pybloom-md5 for an earlier release"
                .into()
        }
        Some(kind @ FileKind::Foreign(format)) => format!("; it looks like {kind}: give --format {format}"),
        _ => String::new(),
    };
    anyhow!("{}: {error}{hint}", messages::name(path))
}
