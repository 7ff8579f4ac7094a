//! Output files that appear whole or not at all.
//!
//! Each output is first written to a temporary file in the folder where it belongs. Only when all
//! are complete are they renamed. So an error or an interrupt while writing leaves any earlier
//! files of those names as they were.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rlck::{Error, Result};
use tempfile::NamedTempFile;

use super::interrupt::lock_temporary_files;

/// An output file that still has a temporary name. Dropping it removes the file.
pub struct PendingFile {
    /// The path as the user gave it, for messages.
    path: PathBuf,
    /// The path that the file will be renamed to: `path` with its symbolic links resolved.
    destination: PathBuf,
    file: NamedTempFile,
}

impl PendingFile {
    /// Creates an empty temporary file that will become `path`. Fails if its folder cannot be
    /// written, or if `path` exists and is not a regular file.
    pub fn new(path: &Path) -> Result<Self> {
        let destination = resolved(path);
        let file = create_temporary(&destination).map_err(|source| io_error(path, source))?;
        Ok(Self {
            path: path.into(),
            destination,
            file,
        })
    }

    /// Lets `write_contents` write to the temporary file. An error names the output's final path.
    pub fn write(&self, write_contents: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        write_contents(self.file.as_file()).map_err(|source| io_error(&self.path, source))
    }

    /// Gives all `files` their final names, replacing any files that have those names. An interrupt
    /// cannot come between two of them. If one cannot be renamed, those before it stay.
    pub fn publish_all(files: Vec<Self>) -> Result<()> {
        let _interrupts_wait = lock_temporary_files();
        for pending in files {
            if let Err(failure) = pending.file.persist(&pending.destination) {
                return Err(io_error(&pending.path, failure.error));
            }
        }
        Ok(())
    }
}

/// Fails if one of `outputs` is the same file as an input or as another output. Inputs that do not
/// exist, such as the name of a built-in stack, are ignored.
pub fn check_distinct<'a>(
    outputs: impl Iterator<Item = &'a Path>,
    inputs: &[PathBuf],
) -> Result<()> {
    let mut taken: Vec<PathBuf> = inputs
        .iter()
        .filter(|input| input.exists())
        .map(|input| resolved(input))
        .collect();

    for output in outputs {
        let destination = resolved(output);
        if taken.contains(&destination) {
            return Err(Error::Input(format!(
                "{}: this output is also an input or another output",
                output.display()
            )));
        }
        taken.push(destination);
    }
    Ok(())
}

/// Creates a temporary file beside `destination`, and registers it for removal on an interrupt. It
/// gets the permissions of the file that it will replace, if there is one.
fn create_temporary(destination: &Path) -> io::Result<NamedTempFile> {
    let existing = fs::metadata(destination).ok();
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file())
    {
        return Err(io::Error::other("is not a regular file"));
    }
    // A missing folder is reported here, without the temporary name in the message.
    let folder = parent_folder(destination);
    fs::metadata(folder)?;

    let mut temporary_files = lock_temporary_files();
    // Created like any new file, it gets the user's usual permissions.
    let file = tempfile::Builder::new()
        .prefix(".rlck")
        .make_in(folder, |name| File::create_new(name))?;
    temporary_files.push(file.path().into());

    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    Ok(file)
}

/// `path` as an absolute path without symbolic links. If the file does not exist, only its folder
/// is resolved. If that does not exist either, `path` is returned unchanged.
fn resolved(path: &Path) -> PathBuf {
    if let Ok(resolved) = fs::canonicalize(path) {
        return resolved;
    }
    match (fs::canonicalize(parent_folder(path)), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => path.into(),
    }
}

/// The folder that holds `path`, which is `.` for a bare file name.
fn parent_folder(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn io_error(path: &Path, source: io::Error) -> Error {
    Error::Io {
        path: path.into(),
        source,
    }
}
