//! The commands, tested through the real binary.

mod change;
mod checkpoint;
mod compressed;
mod dedup;
mod everyday;
mod form_hints;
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
mod records;
mod redis;
mod reports;
mod sandbox;
mod tables;
mod window;
