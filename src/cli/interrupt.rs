//! Removes the program's temporary files when Ctrl-C, `SIGTERM` or `SIGHUP` ends it.

use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The exit status after any of these signals. It is the one that a shell gives for Ctrl-C.
const INTERRUPTED_STATUS: i32 = 130;

/// The path of every temporary file that has been created. Some may no longer exist.
static TEMPORARY_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Locks the list of files that an interrupt removes. An interrupt waits while the lock is held.
pub fn lock_temporary_files() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARY_FILES
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
}

/// Makes the signals remove the temporary files and exit.
///
/// A signal that is ignored, as under `nohup` or in a background job, stays ignored, and the others
/// are still caught. A failure to install a handler is not reported.
pub fn install_handlers() {
    let _ = ctrlc::try_set_handler(|| clean_up_and_exit());
    #[cfg(unix)]
    install_termination_handler();
}

/// Starts a thread that waits for those of `SIGTERM` and `SIGHUP` that are not ignored.
#[cfg(unix)]
fn install_termination_handler() {
    use signal_hook::consts::{SIGHUP, SIGTERM};
    use signal_hook::iterator::Signals;

    let ignored = ignored_signals();
    let should_catch = |&signal: &i32| match ignored {
        Some(mask) => (mask >> (signal - 1)) & 1 == 0,
        // On a system that does not tell, the program may be running under `nohup`.
        None => signal != SIGHUP,
    };
    let Ok(mut signals) = Signals::new([SIGTERM, SIGHUP].into_iter().filter(should_catch)) else {
        return;
    };

    let _ = std::thread::Builder::new().spawn(move || {
        if signals.forever().next().is_some() {
            clean_up_and_exit();
        }
    });
}

/// The signals that this process ignores, as a mask in which bit n − 1 stands for signal n. It is
/// `None` on a system without Linux's `/proc`.
#[cfg(unix)]
fn ignored_signals() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| {
        let digits = line.strip_prefix("SigIgn:")?.trim();
        u64::from_str_radix(digits, 16).ok()
    })
}

/// Removes the temporary files and ends the process. The lock is held to the end, so that no new
/// file can appear.
fn clean_up_and_exit() -> ! {
    let paths = lock_temporary_files();
    for path in paths.iter() {
        // The file may already have been renamed or removed.
        let _ = fs::remove_file(path);
    }
    std::process::exit(INTERRUPTED_STATUS);
}
