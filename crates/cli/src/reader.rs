//! What can be known of whoever reads standard output. Only Unix tells, and not every Unix all of it.

#[cfg(not(unix))]
pub(crate) use self::other::*;
#[cfg(unix)]
pub(crate) use self::unix::*;

#[cfg(unix)]
mod unix {
    use std::io::{self, stdout};
    use std::time::{Duration, Instant};

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::fs::{FileType, fstat, fsync};
    use rustix::io::{Errno, ioctl_fionread};

    /// A parent that reads our output only once we have ended must not be waited for for ever.
    const PATIENCE: Duration = Duration::from_secs(5);

    fn is(kind: FileType) -> bool {
        fstat(stdout()).is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode) == kind)
    }

    /// The bytes that are written and not read yet, if the output is a pipe.
    pub(crate) fn unread() -> Option<u64> {
        ioctl_fionread(stdout()).ok().filter(|_| is(FileType::Fifo))
    }

    /// Whether the reader has left a pipe without reading all that was written.
    pub(crate) fn has_left_lines() -> bool {
        has_left_within(0) && has_unread()
    }

    /// [`has_left_lines`], or it does so within a moment.
    pub(crate) fn is_leaving_lines() -> bool {
        (0..20).take_while(|_| has_unread()).any(|_| has_left_within(5_000_000)) && has_unread()
    }

    /// Waits until the reader has taken all that was written, has left, or has stood still for a while.
    pub(crate) fn wait_until_read() {
        let (mut least, mut since) = (u64::MAX, Instant::now());
        while let Some(bytes @ 1..) = unread() {
            if bytes < least {
                (least, since) = (bytes, Instant::now());
            }
            if since.elapsed() > PATIENCE || has_left_within(2_000_000) {
                return;
            }
        }
    }

    fn has_unread() -> bool {
        unread().is_some_and(|bytes| bytes > 0)
    }

    fn has_left_within(nanoseconds: i32) -> bool {
        let timeout = Timespec { tv_sec: 0, tv_nsec: nanoseconds.into() };
        poll(&mut [PollFd::new(&stdout(), PollFlags::empty())], Some(&timeout)) == Ok(1)
    }

    /// Makes what is written outlast a power cut, if the output is a file that can.
    pub(crate) fn sync() -> io::Result<()> {
        match is(FileType::RegularFile).then(|| fsync(stdout())) {
            Some(Err(error)) if error != Errno::INVAL && error != Errno::NOTSUP => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// The bytes that can be written without blocking after [`wait_for_room`], if the reader can
    /// hold a write up at all.
    pub(crate) fn room() -> Option<usize> {
        (!is(FileType::RegularFile)).then_some(libc::PIPE_BUF)
    }

    /// Waits until a write would make progress, or fail.
    pub(crate) fn wait_for_room() {
        while poll(&mut [PollFd::new(&stdout(), PollFlags::OUT)], None) == Err(Errno::INTR) {}
    }
}

#[cfg(not(unix))]
mod other {
    pub(crate) fn unread() -> Option<u64> {
        None
    }

    pub(crate) fn has_left_lines() -> bool {
        false
    }

    pub(crate) fn is_leaving_lines() -> bool {
        false
    }

    pub(crate) fn wait_until_read() {}

    pub(crate) fn sync() -> std::io::Result<()> {
        Ok(())
    }

    pub(crate) fn room() -> Option<usize> {
        None
    }

    pub(crate) fn wait_for_room() {}
}
