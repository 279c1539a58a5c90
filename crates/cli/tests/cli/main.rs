//! The commands, tested through the real binary.

mod change;
mod checkpoint;
mod dedup;
mod everyday;
mod formats;
mod full;
mod hints;
mod input;
#[cfg(target_os = "linux")]
mod memory;
#[cfg(unix)]
mod overwrite;
#[cfg(unix)]
mod pipes;
mod redis;
mod reports;
mod sandbox;
mod window;
