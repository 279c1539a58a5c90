//! One writer at a time for a filter file.
//!
//! Saving renames a new file over the old, so readers need no lock. A writer locks the file
//! itself, which leaves nothing behind and ends with the process, however that ends.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::messages;

/// The right to replace a file. It ends when dropped, or when the file is replaced by other means
/// than [`replace`](Self::replace).
pub(crate) struct Lock {
    file: Option<File>,
}

impl Lock {
    /// Waits for the lock on an existing file. A device or a pipe needs none.
    pub(crate) fn acquire(path: &Path) -> io::Result<Self> {
        loop {
            if !fs::metadata(path)?.is_file() {
                return Ok(Self { file: None });
            }
            let file = open(path)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => wait(&file, path)?,
                Err(TryLockError::Error(error)) => return Err(error),
            }
            // The writer that we waited for has put another file there, with a lock of its own.
            if is_current(&file, path)? {
                return Ok(Self { file: Some(file) });
            }
        }
    }

    /// [`acquire`](Self::acquire), or `None` if there is no file.
    pub(crate) fn acquire_if_present(path: &Path) -> io::Result<Option<Self>> {
        match Self::acquire(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Makes a file that is whole and locked from the moment it appears, or gives `None` if
    /// another process made one first.
    pub(crate) fn create(
        path: &Path,
        write: impl FnOnce(&mut File) -> anyhow::Result<()>,
    ) -> anyhow::Result<Option<Self>> {
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let mut temporary =
            tempfile::Builder::new().prefix(".maybeset-").suffix(".tmp").make_in(directory_of(path), create)?;
        write(temporary.as_file_mut())?;
        temporary.as_file().sync_all()?;
        let file = open(if cfg!(unix) { temporary.path() } else { path })?;
        file.lock()?;
        match temporary.persist_noclobber(path) {
            Ok(_) => Ok(Some(Self { file: Some(file) })),
            Err(failure) if failure.error.kind() == ErrorKind::AlreadyExists && path.exists() => Ok(None),
            Err(_) if path.is_symlink() => anyhow::bail!("this is a link to a file that does not exist"),
            Err(failure) => Err(failure.error.into()),
        }
    }

    /// Replaces the file in one step, with one that is locked from the moment it appears.
    pub(crate) fn replace(
        &mut self,
        path: &Path,
        write: impl FnOnce(&mut File) -> Result<(), maybeset::Error>,
    ) -> Result<(), maybeset::Error> {
        let mut next = None;
        maybeset::wire::write_atomically(path, |file| {
            if cfg!(unix) {
                next.insert(file.try_clone()?).lock()?;
            }
            write(file)
        })?;
        self.file = next.or(self.file.take());
        Ok(())
    }
}

pub(crate) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Takes the lock, and says why nothing is happening if that takes a while.
fn wait(file: &File, path: &Path) -> io::Result<()> {
    let (done, is_done) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            if is_done.recv_timeout(Duration::from_secs(2)) == Err(RecvTimeoutError::Timeout) {
                messages::note(format_args!("waiting for another process to finish with {}", messages::name(path)));
            }
        });
        let _done = done;
        file.lock()
    })
}

/// Opening for writing makes a read-only filter an error, though a rename could replace it.
#[cfg(unix)]
fn open(path: &Path) -> io::Result<File> {
    File::options().write(true).open(path)
}

#[cfg(unix)]
fn is_current(file: &File, path: &Path) -> io::Result<bool> {
    Ok(identity(&file.metadata()?) == identity(&fs::metadata(path)?))
}

/// Whether two paths lead to one existing regular file.
#[cfg(unix)]
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    let identify = |path| fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|metadata| identity(&metadata));
    identify(one).is_some_and(|one| identify(other) == Some(one))
}

#[cfg(unix)]
fn identity(metadata: &fs::Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;
    (metadata.dev(), metadata.ino())
}

/// Here a lock would keep readers out too, so it goes on a file beside the filter.
#[cfg(not(unix))]
fn open(path: &Path) -> io::Result<File> {
    File::options().append(true).read(true).create(true).open(path.with_added_extension("lock"))
}

#[cfg(not(unix))]
fn is_current(_: &File, path: &Path) -> io::Result<bool> {
    fs::metadata(path).map(|_| true)
}

#[cfg(not(unix))]
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    one.is_file() && fs::canonicalize(one).is_ok_and(|one| fs::canonicalize(other).is_ok_and(|other| one == other))
}
