//! Refuses a sweep that will not fit in memory, before the work starts.
//!
//! The peak is reached either in the magnetic solution or in the capacitance solver. The first
//! holds the inductance operator and the vectors of a block Lanczos process. One *block* is a
//! vector of all unknown currents for each path whose impedance is wanted. A *path* is a pair of
//! nodes, and the *plan* lists the unknowns before any inductance is computed.

use crate::circuit::reduce::lanczos::KEPT_BYTES;
use crate::error::{Error, Result};
use crate::mesh::accuracy::Accuracy;
use crate::parasitics::eddy::EddyPlan;
use crate::support::memory::available_bytes;

/// The blocks that are allowed for the work of one Lanczos step.
const WORKING_BLOCKS: f64 = 8.0;

/// The blocks that are allowed for the basis that the Lanczos process keeps, up to its limit of
/// [`KEPT_BYTES`].
const BASIS_BLOCKS: f64 = 60.0;

/// Fails, with advice, if solving `plan` for `path_count` paths needs too much memory.
///
/// `other_peak_bytes` is what the rest of the sweep needs at another time. `limit` is the user's
/// limit in bytes; without it, the limit is the machine's free memory.
pub(crate) fn check(
    plan: &EddyPlan,
    path_count: usize,
    other_peak_bytes: f64,
    limit: Option<f64>,
    accuracy: Accuracy,
) -> Result<()> {
    let block_bytes = (size_of::<f64>() * plan.unknowns() * path_count) as f64;
    let basis_bytes = (BASIS_BLOCKS * block_bytes).min(KEPT_BYTES as f64);
    let magnetic_bytes = plan.estimated_bytes() + WORKING_BLOCKS * block_bytes + basis_bytes;
    let needed = other_peak_bytes.max(magnetic_bytes);
    let available = limit.unwrap_or_else(|| available_bytes(needed));
    if needed <= available {
        return Ok(());
    }

    let coarser = match accuracy {
        Accuracy::Fine => "use --accuracy normal or fast, ",
        Accuracy::Normal => "use --accuracy fast, ",
        Accuracy::Fast => "",
    };
    Err(Error::Input(format!(
        "{} unknowns need about {:.3} GB, and {:.3} GB are {}; {coarser}lower the highest --freq, \
         sweep a smaller cell with --top, or allow more with --memory",
        plan.unknowns(),
        needed / 1e9,
        available / 1e9,
        if limit.is_some() { "allowed" } else { "free" }
    )))
}
