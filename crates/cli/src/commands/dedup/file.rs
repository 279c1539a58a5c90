//! The file that keeps a state: saving it at the end and on the way, and leaving it as it was.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::lock::Lock;
use crate::output::Closed;
use crate::store::Store;
use crate::{messages, reader};

/// The least time between checkpoints, which leaves most of 5 seconds for the saving.
const INTERVAL: Duration = Duration::from_secs(2);
/// The time between checkpoints over the time that one takes, at least.
const WORK_PER_SAVE: u32 = 9;

pub(super) struct StateFile {
    path: PathBuf,
    lock: Lock,
    /// Whether this run made it, and has saved nothing in it.
    is_new: bool,
    checkpoints: Option<Checkpoints>,
}

struct Checkpoints {
    due: Instant,
    has_news: bool,
    /// The bytes printed when the file was last saved.
    printed: u64,
    /// If the output is a pipe: the last version of the file whose lines have all been read from
    /// it, and perhaps one that waits to take that place, each with the bytes printed by then.
    /// A file that is open keeps its contents when another is renamed over it.
    versions: Vec<(u64, File)>,
}

impl StateFile {
    pub(super) fn new(path: &Path, lock: Lock, is_new: bool, with_checkpoints: bool) -> io::Result<Self> {
        let mut checkpoints = with_checkpoints.then(|| Checkpoints {
            due: Instant::now() + INTERVAL,
            has_news: false,
            printed: 0,
            versions: Vec::new(),
        });
        checkpoints.iter_mut().try_for_each(|checkpoints| checkpoints.keep_version(path))?;
        Ok(Self { path: path.into(), lock, is_new, checkpoints })
    }

    pub(super) fn name(&self) -> String {
        messages::name(&self.path)
    }

    pub(super) fn has_checkpoints(&self) -> bool {
        self.checkpoints.is_some()
    }

    /// Takes note that the filter has changed since it was saved.
    pub(super) fn touch(&mut self) {
        self.checkpoints.iter_mut().for_each(|checkpoints| checkpoints.has_news = true);
    }

    /// Saves the filter if that is due. All its lines are among the `printed` bytes.
    pub(super) fn checkpoint(&mut self, store: &Store, printed: u64) -> Result<()> {
        let start = Instant::now();
        let Some(checkpoints) = self.checkpoints.as_mut().filter(|checkpoints| start >= checkpoints.due) else {
            return Ok(());
        };
        if reader::has_left_lines() {
            return Err(Closed.into());
        }
        checkpoints.confirm(printed);
        if checkpoints.has_news {
            // The state is synced, and must not outlast the lines that it records.
            reader::sync().context("standard output")?;
            let name = || messages::name(&self.path);
            self.lock.replace(&self.path, |file| store.write_to(file)).with_context(name)?;
            (self.is_new, checkpoints.has_news, checkpoints.printed) = (false, false, printed);
            checkpoints.keep_version(&self.path).with_context(name)?;
            checkpoints.due = Instant::now() + INTERVAL.max(start.elapsed() * WORK_PER_SAVE);
        }
        Ok(())
    }

    pub(super) fn save(self, store: &Store) -> Result<()> {
        if self.has_checkpoints() {
            reader::sync().context("standard output")?;
        }
        store.save(&self.path)
    }

    /// Ends without saving. If the reader of the output has gone, a checkpoint with lines that it
    /// never read is taken back.
    pub(super) fn abandon(mut self, printed: u64, is_output_closed: bool) -> Result<()> {
        let name = self.name();
        if self.is_new {
            let _an_empty_filter_does_no_harm = fs::remove_file(&self.path);
        }
        if !is_output_closed {
            return Ok(());
        }
        if let Some(checkpoints) = &mut self.checkpoints
            && !checkpoints.confirm(printed)
            && let Some((_, version)) = checkpoints.versions.first_mut()
        {
            let restore = |file: &mut File| Ok(version.rewind().and_then(|()| io::copy(version, file)).map(drop)?);
            let failure = || format!("the output was closed early, and {name} records lines that were never read");
            self.lock.replace(&self.path, restore).with_context(failure)?;
        }
        let run = if self.has_checkpoints() { "the end of this run" } else { "this run" };
        messages::warn(format_args!("the output was closed early, so {name} does not record {run}"));
        Ok(())
    }
}

impl Checkpoints {
    fn keep_version(&mut self, path: &Path) -> io::Result<()> {
        if self.versions.len() < 2 && reader::unread().is_some() {
            self.versions.push((self.printed, File::open(path)?));
        }
        Ok(())
    }

    /// Lets go of a version that is no longer needed, and says whether all the lines of the last
    /// checkpoint have been read.
    fn confirm(&mut self, printed: u64) -> bool {
        let read = printed.saturating_sub(reader::unread().unwrap_or(0));
        if self.versions.get(1).is_some_and(|&(printed, _)| printed <= read) {
            self.versions.remove(0);
        }
        self.printed <= read
    }
}
