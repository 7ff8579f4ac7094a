//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rlck::{Error, Result};
use tempfile::NamedTempFile;

/// The exit status after Ctrl-C, as a shell gives it.
const INTERRUPTED: i32 = 130;

/// Every temporary name that has been used.
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// An interrupt waits while this is held.
fn temporary() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Signals that are ignored, as under `nohup` or in a background job, stay so. Each of the others is still caught.
pub fn clean_up_on_interrupt() {
    let _ = ctrlc::try_set_handler(|| interrupted());
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGTERM};
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status
            .lines()
            .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        // A system that does not tell may be running us under `nohup`.
        let is_live =
            |signal: &i32| mask.map_or(*signal != SIGHUP, |mask| mask >> (signal - 1) & 1 == 0);
        if let Ok(mut signals) =
            signal_hook::iterator::Signals::new([SIGTERM, SIGHUP].into_iter().filter(is_live))
        {
            let _ = std::thread::Builder::new()
                .spawn(move || signals.forever().next().map(|_| interrupted()));
        }
    }
}

fn interrupted() -> ! {
    let names = temporary();
    names.iter().for_each(|name| _ = fs::remove_file(name));
    std::process::exit(INTERRUPTED);
}

/// An output under a temporary name beside its place. Dropping it leaves no trace.
pub struct Pending {
    path: PathBuf,
    /// Where `path` leads, if it is a link.
    target: PathBuf,
    file: NamedTempFile,
}

fn resolved(path: &Path) -> PathBuf {
    let beside = || Some(fs::canonicalize(folder(path)).ok()?.join(path.file_name()?));
    fs::canonicalize(path)
        .ok()
        .or_else(beside)
        .unwrap_or_else(|| path.into())
}

fn folder(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Refuses outputs that would overwrite an input or each other.
pub fn check_distinct<'a>(outputs: impl Iterator<Item = &'a Path>, inputs: &[&Path]) -> Result<()> {
    let mut taken: Vec<PathBuf> = inputs
        .iter()
        .filter(|input| input.exists())
        .map(|input| resolved(input))
        .collect();
    for output in outputs {
        if taken.contains(&resolved(output)) {
            return Err(Error::Input(format!(
                "{}: this output is also an input or another output",
                output.display()
            )));
        }
        taken.push(resolved(output));
    }
    Ok(())
}

impl Pending {
    pub fn new(path: &Path) -> Result<Self> {
        let target = resolved(path);
        let create = || {
            let existing = fs::metadata(&target).ok();
            if existing
                .as_ref()
                .is_some_and(|existing| !existing.is_file())
            {
                return Err(io::Error::other("is not a regular file"));
            }
            fs::metadata(folder(&target))?;
            let mut names = temporary();
            // Made like any new file, it gets the user's usual permissions.
            let file = tempfile::Builder::new()
                .prefix(".rlck")
                .make_in(folder(&target), |name| File::create_new(name))?;
            names.push(file.path().into());
            existing.map_or(Ok(()), |existing| {
                file.as_file().set_permissions(existing.permissions())
            })?;
            Ok(file)
        };
        let file = create().map_err(|source| Error::Io {
            path: path.into(),
            source,
        })?;
        Ok(Self {
            path: path.into(),
            target,
            file,
        })
    }

    pub fn fill(self, write: impl FnOnce(&File) -> io::Result<()>) -> Result<Self> {
        write(self.file.as_file()).map_err(|source| Error::Io {
            path: self.path.clone(),
            source,
        })?;
        Ok(self)
    }

    /// No interrupt comes between them.
    pub fn publish(all: Vec<Self>) -> Result<()> {
        let _held = temporary();
        all.into_iter().try_for_each(|Self { path, target, file }| {
            file.persist(target).map(drop).map_err(|own| Error::Io {
                path,
                source: own.error,
            })
        })
    }
}
