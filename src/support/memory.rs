//! How much memory there is room for.

use sysinfo::System;

/// Any machine has this much, so a smaller problem does not ask.
const SURELY_FREE: f64 = 2e8;

/// The free bytes, as far as that matters to what is `needed`.
pub(crate) fn room_for(needed: f64) -> f64 {
    if needed < SURELY_FREE {
        return SURELY_FREE;
    }
    let Ok(mut system) = System::new() else {
        return f64::MAX;
    };
    system.refresh_memory();
    let known = [
        Some(system.available_memory()),
        system.cgroup_limits().map(|limits| limits.total_memory),
    ];
    known
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0)
        .min()
        .map_or(f64::MAX, |bytes| bytes as f64)
}
