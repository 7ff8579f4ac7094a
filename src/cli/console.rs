//! Writing to standard output and standard error, without a panic when either is closed.

use std::io::{self, Write};

use rlck::{Error, Result};

/// Prints `text` on standard error. Unlike `eprint!`, this ignores any failure.
pub fn print_to_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Lets `write` write to standard output. A broken pipe is not an error, since it only means that
/// the reader has seen enough, as `head` does.
pub fn write_to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    match write(&mut io::stdout().lock()) {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => Err(Error::Io {
            path: "standard output".into(),
            source,
        }),
        _ => Ok(()),
    }
}
