//! Filters in streams and files.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::vec::Vec;

use super::decode::{Prefix, check_remaining};
use super::{Decoder, Persist};
use crate::{Buffer, Error};

/// The most that is allocated for a table before any of it has arrived.
const FIRST_STEP: u64 = 64 * 1024;
/// The most that is allocated for each byte that has arrived.
const GROWTH: u64 = 8;

impl Decoder {
    /// Reads one file or message from a stream, and not a byte more.
    ///
    /// The table grows as its bytes arrive. That takes the filter's memory and no other buffer,
    /// or for a moment an eighth more under an allocator that copies a block to grow it.
    ///
    /// # Errors
    /// Those of [`decode`](Self::decode), and [`Error::Io`].
    pub fn read<F: Persist<Storage = Buffer>>(&self, mut reader: impl Read) -> Result<F, Error> {
        let prefix = self.stream_prefix(&mut reader)?;
        let mut table = Buffer::zeroed(0)?;
        while (table.len() as u64) < prefix.table_len {
            let filled = table.len();
            table.resize(next_step(filled as u64, prefix.table_len))?;
            reader.read_exact(&mut table[filled..])?;
        }
        self.restore(self.verify(prefix, &table)?, table)
    }

    /// Loads a file into memory.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub fn load<F: Persist<Storage = Buffer>>(&self, path: impl AsRef<Path>) -> Result<F, Error> {
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return self.read(file);
        }
        let prefix = self.stream_prefix(&mut file)?;
        check_remaining(metadata.len().saturating_sub(file.stream_position()?), prefix.table_len)?;
        let mut table = Buffer::zeroed(prefix.table_len)?;
        file.read_exact(&mut table)?;
        // On Windows an open file can hold up whoever replaces it.
        drop(file);
        self.restore(self.verify(prefix, &table)?, table)
    }

    fn stream_prefix(&self, reader: &mut impl Read) -> Result<Prefix, Error> {
        self.prefix(|buffer| {
            let mut bytes = Vec::with_capacity(buffer.len());
            let len = reader.by_ref().take(buffer.len() as u64).read_to_end(&mut bytes)?;
            buffer[..len].copy_from_slice(&bytes);
            Ok(len)
        })
    }
}

/// How far to grow a table that has `filled` bytes and claims `len`. The steps are counted back
/// from `len`, so that the last one, which sets the peak, starts from as little as it can.
fn next_step(filled: u64, len: u64) -> u64 {
    let mut step = len;
    while step > filled.saturating_mul(GROWTH).max(FIRST_STEP) {
        step = step.div_ceil(GROWTH);
    }
    step
}

/// Replaces the file at `path` with what `write` writes, or leaves it as it was.
///
/// The bytes go to a temporary file beside it, which is synced and then renamed over it; the
/// directory is synced last. A file that was there keeps its permissions, and a symbolic link
/// stays a link. A kill can leave the temporary file, `.maybeset-*.tmp`, behind. A device or a
/// pipe cannot be replaced, and is written to directly.
///
/// # Errors
/// The error of `write`, or [`Error::Io`]. Only if the directory cannot be synced is the new file
/// in place despite an error.
pub fn write_atomically(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut File) -> Result<(), Error>,
) -> Result<(), Error> {
    let old = match fs::metadata(&path) {
        Ok(old) if !old.is_file() => return write(&mut File::options().write(true).open(path)?),
        Ok(old) => Some(old),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error.into()),
    };
    let path = follow_links(std::path::absolute(path)?);
    let directory = path.parent().unwrap_or(&path);

    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    if old.is_none() {
        // As for any new file, the umask decides.
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut temporary = builder.prefix(".maybeset-").suffix(".tmp").tempfile_in(directory)?;
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _not_always_allowed = fchown(temporary.as_file(), Some(old.uid()), Some(old.gid()));
        }
        temporary.as_file().set_permissions(old.permissions())?;
    }
    write(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    let (_, temporary) = temporary.keep().map_err(|failure| failure.error)?;
    rename(&temporary, &path).inspect_err(|_| drop(fs::remove_file(&temporary)))?;
    #[cfg(unix)]
    File::open(directory)?.sync_all()?;
    Ok(())
}

/// Renames `from` over `to`. Windows can refuse while a reader or a virus scanner has `to` open, so
/// there it is tried for some seconds.
fn rename(from: &Path, to: &Path) -> io::Result<()> {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    let tries = if cfg!(windows) { 5000 } else { 1 };
    for _ in 1..tries {
        match fs::rename(from, to) {
            Err(error) if matches!(error.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION)) => {
                std::thread::sleep(core::time::Duration::from_millis(1));
            }
            outcome => return outcome,
        }
    }
    fs::rename(from, to)
}

/// Where a chain of symbolic links ends, whether or not there is a file there yet.
fn follow_links(mut path: PathBuf) -> PathBuf {
    const MOST_LINKS: usize = 40;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    path
}
