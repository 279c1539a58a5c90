//! The `maybeset` command. `docs/cli.md` is its manual.

mod advice;
mod census;
mod commands;
mod distinct;
mod exit;
mod human;
mod input;
mod interrupt;
mod lock;
mod messages;
mod options;
mod output;
mod progress;
mod reader;
mod store;
mod strings;
mod window;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;

const EXAMPLES: &str = "\
Examples:
  maybeset build blocklist.txt -o blocked.filter
  maybeset check blocked.filter requests.txt
  tail -f urls.log | maybeset dedup
  maybeset plan --capacity 10M --rate 0.1%

Exit status: 0 for success; 1 if `check` found no line or `conform` found a fault; 2 for an error.";

/// Bloom filters and their relatives: small sets that may wrongly say yes, and never wrongly say no
#[derive(Parser, Debug)]
#[command(name = "maybeset", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Print no warnings and no progress
    #[arg(long, global = true, display_order = 100)]
    quiet: bool,
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(help) if !help.use_stderr() => help.exit(),
        Err(error) => {
            messages::hide_passwords(&error.to_string()).lines().for_each(messages::print);
            return exit::ERROR.into();
        }
    };
    if cli.quiet {
        messages::silence();
        progress::stop();
    }
    exit::report(cli.command.run()).into()
}
