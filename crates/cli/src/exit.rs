//! The statuses that a command ends with.

use crate::{messages, output};

pub(crate) const SUCCESS: u8 = 0;
/// `check` selected no line, or `conform` did not pass.
pub(crate) const NO: u8 = 1;
/// The status of any error, as it is for `grep` and for bad arguments.
pub(crate) const ERROR: u8 = 2;

/// Tells the user how a command ended, if there is anything to tell, and gives its status.
pub(crate) fn report(outcome: anyhow::Result<u8>) -> u8 {
    match outcome {
        Ok(status) => status,
        Err(error) if error.is::<output::Closed>() => SUCCESS,
        Err(error) => {
            messages::error(format_args!("{error:#}"));
            ERROR
        }
    }
}
