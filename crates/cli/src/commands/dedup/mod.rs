//! `maybeset dedup`.

mod args;
mod file;
mod loss;
mod room;
mod seen;
mod state;

use std::time::Duration;

use anyhow::Result;

pub(crate) use self::args::Args;
use self::seen::Seen;
use self::state::State;
use crate::input::{Batch, Input, Pass};
use crate::interrupt::Interruptible;
use crate::{exit, reader};

/// How often a run whose input has gone quiet sees whether a checkpoint is due.
const TICK: Duration = Duration::from_millis(200);

pub(super) fn run(args: &Args) -> Result<()> {
    let mut input = Input::new(&args.input, args.rules.rules())?;
    let state = State::open(args)?;
    input.set_rules(state.rules);
    let has_checkpoints = state.has_checkpoints();
    let mut seen = Seen::new(state, args)?;
    let pass = Pass::Print("reading");
    if args.state.is_none() {
        let outcome = input.read(pass, |batch| seen.print_new(&batch));
        return seen.finish(outcome);
    }
    let wind_up = |seen: Seen, outcome| exit::report(seen.finish(outcome).map(|()| exit::SUCCESS));
    let if_stuck = seen.if_cut_short();
    let seen = Interruptible::new(seen, move |seen| _ = wind_up(seen, Ok(())), if_stuck)?;
    let outcome = if has_checkpoints {
        seen.tend(TICK, Seen::checkpoint, move |seen, error| wind_up(seen, Err(error)))?;
        let piece = reader::room().unwrap_or(usize::MAX);
        input.read(pass, |batch| batch.try_pieces(piece, |piece| print_between_checkpoints(&seen, piece)))
    } else {
        input.read(pass, |batch| seen.step(|seen| seen.print_new(&batch)))
    };
    // Lines in the pipe are not passed on yet. This is no step, so that a signal need not wait for it.
    reader::wait_until_read();
    seen.finish(|seen| seen.finish(outcome))
}

/// The state cannot be saved while it has lines that are not written yet. So a slow reader is
/// waited for before they go in, and they are few enough to be written at once.
fn print_between_checkpoints(seen: &Interruptible<Seen>, piece: &Batch<'_>) -> Result<()> {
    reader::wait_for_room();
    seen.step(|seen| seen.print_new(piece))?;
    seen.long_step(Seen::checkpoint)
}
