//! The command line of rlck: arguments, progress, messages and exit status. All computing is done
//! by the library.
//!
//! `args` parses the arguments, and `commands` turns each subcommand into a call of the library.
//! `job` runs that call and writes its result: `outcome` picks the writer for each format, `output`
//! makes the files appear whole or not at all, and `summary` gives the tables for the terminal.

mod args;
mod commands;
mod console;
mod interrupt;
mod job;
mod manual;
mod outcome;
mod output;
mod progress;
mod summary;

use std::process::ExitCode;

use clap::Parser;
use rlck::Result;

use args::{Arguments, Command};
use console::{print_to_stderr, write_to_stdout};

/// Runs the program with the arguments of the process, and returns its exit status. Bad usage does
/// not return: it ends the process with status 2.
pub fn run() -> ExitCode {
    match run_command(Arguments::parse().command) {
        Ok(status) => status,
        Err(error) => {
            let message = summary::printable(&error.to_string());
            print_to_stderr(&format!("error: {message}\n"));
            ExitCode::FAILURE
        }
    }
}

/// Runs one subcommand. Only `screen` can complete with another status than success.
fn run_command(command: Command) -> Result<ExitCode> {
    match command {
        Command::Extract(arguments) => commands::extract(&arguments)?,
        Command::Sweep(arguments) => commands::sweep(&arguments)?,
        Command::Transient(arguments) => commands::transient(&arguments)?,
        Command::Screen(arguments) => return commands::screen(&arguments),
        Command::Rules(arguments) => commands::rules(&arguments)?,
        Command::Deembed(arguments) => commands::deembed(&arguments)?,
        Command::Spiral(arguments) => commands::spiral(&arguments)?,
        Command::Tech(arguments) => commands::tech(&arguments)?,
        Command::Completions { shell } => {
            write_to_stdout(|out| manual::write_completions(shell, out))?
        }
        Command::Man => write_to_stdout(manual::write_man_page)?,
    }
    Ok(ExitCode::SUCCESS)
}
