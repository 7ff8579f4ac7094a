//! Refuses a problem that cannot fit, before the work starts.

use crate::circuit::reduce::lanczos::KEPT_BYTES;
use crate::error::{Error, Result};
use crate::mesh::accuracy::Accuracy;
use crate::parasitics::eddy::EddyPlan;
use crate::support::memory::room_for;

pub(crate) fn check(
    plan: &EddyPlan,
    paths: usize,
    besides: f64,
    limit: Option<f64>,
    accuracy: Accuracy,
) -> Result<()> {
    let block = (8 * plan.unknowns() * paths) as f64;
    let needed = besides.max(plan.bytes() + 8.0 * block + (60.0 * block).min(KEPT_BYTES as f64));
    let room = limit.unwrap_or_else(|| room_for(needed));
    if needed <= room {
        return Ok(());
    }
    let coarser = match accuracy {
        Accuracy::Fine => "use --accuracy normal or fast, ",
        Accuracy::Normal => "use --accuracy fast, ",
        Accuracy::Fast => "",
    };
    Err(Error::Input(format!(
        "{} unknowns need about {:.3} GB, and {:.3} GB are {}; {coarser}lower the highest --freq, sweep a smaller cell \
         with --top, or allow more with --memory",
        plan.unknowns(),
        needed / 1e9,
        room / 1e9,
        if limit.is_some() { "allowed" } else { "free" }
    )))
}
