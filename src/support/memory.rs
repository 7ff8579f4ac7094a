//! Asks the operating system how much memory is free, so that a problem that is too large can be
//! refused with a message before it is started.

use sysinfo::System;

/// Any machine has this many bytes free, so the system is not asked about a smaller problem.
const SURELY_FREE_BYTES: f64 = 2e8;

/// The number of bytes available, to be compared with the bytes `needed`.
///
/// It is the smaller of the free memory and the limit of this process's control group (cgroup), or
/// `f64::MAX` if neither is known. For a small need it is merely a number that is large enough.
pub(crate) fn available_bytes(needed: f64) -> f64 {
    if needed < SURELY_FREE_BYTES {
        return SURELY_FREE_BYTES;
    }
    let Ok(mut system) = System::new() else {
        return f64::MAX;
    };
    system.refresh_memory();
    let free_memory = Some(system.available_memory());
    let cgroup_limit = system.cgroup_limits().map(|limits| limits.total_memory);

    // A figure of zero means that it is unknown.
    [free_memory, cgroup_limit]
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0)
        .min()
        .map_or(f64::MAX, |bytes| bytes as f64)
}
