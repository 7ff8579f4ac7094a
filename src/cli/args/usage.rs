//! Errors of usage that clap cannot find by itself, because they depend on the arguments' values.

use clap::error::ErrorKind;

/// Prints `message` as clap prints its errors, and ends the process with status 2.
pub fn usage_error(message: &str) -> ! {
    clap::Error::raw(ErrorKind::ArgumentConflict, format!("{message}\n")).exit()
}
