//! Warns of screened nets whose result is in doubt.
//!
//! Each kind of doubt gives one warning, which lists the first few nets that it applies to and
//! points to the first.
//!
//! A *screen* judges how much inductance changes each net's delay, with the current returning
//! through the supplies beside the net. A *surface* is a polynomial, fitted to simulated wires,
//! that may predict that change in place of a simulation. A *policy* sizes each net's driver as a
//! multiple of a unit gate, and the *table* is the user's list of drivers.

use super::report::{ScreenedNet, Verdict};
use crate::error::{Warning, WarningCode};
use crate::stack::Stack;
use crate::support::text::listed;

/// The largest number of nets that one warning names.
const MAX_NAMED_NETS: usize = 8;

/// The warnings about the ranked `nets`. `has_returns` says whether the layout has any net through
/// which current may return.
pub(super) fn net_warnings(nets: &[ScreenedNet], stack: &Stack, has_returns: bool) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut warn = |code: WarningCode, text: &str, applies: fn(&ScreenedNet) -> bool| {
        let affected: Vec<&ScreenedNet> = nets.iter().filter(|net| applies(net)).collect();
        if let Some(first) = affected.first() {
            let names = listed(affected.iter().map(|net| &net.net), MAX_NAMED_NETS);
            warnings.push(Warning::new(code, format!("{text}: {names}")).at(first.at_um));
        }
    };

    warn(
        WarningCode::NoReturn,
        &no_return_advice(stack, has_returns),
        |net| net.verdict == Verdict::NoReturn,
    );
    warn(
        WarningCode::OpenReturn,
        "these nets return mostly through metal that is tied at one end only; \
         their loop L takes it as tied at both",
        |net| net.open_return,
    );
    warn(
        WarningCode::AlongsideOnly,
        "a surface knows only the return through the ground wires alongside; \
         screen these without it to close the loop both ways",
        |net| net.verdict == Verdict::Predicted,
    );
    warn(
        WarningCode::NoDriver,
        "these nets have no terminal that drives, or no row in the table",
        |net| net.verdict == Verdict::NoDriver,
    );
    warn(
        WarningCode::OutsideSurface,
        "the surface was not fitted to wires like these",
        |net| net.verdict == Verdict::OutsideSurface,
    );
    warn(
        WarningCode::PolicyUnmet,
        "no gate of up to 256 units meets the policy, so these nets got the fastest",
        |net| net.meets_policy == Some(false),
    );
    warn(
        WarningCode::NotConverged,
        "the delays of these nets still changed at the finest step",
        |net| net.converged == Some(false),
    );
    warnings
}

/// Explains why nets have no return, and what the user can do about it.
fn no_return_advice(stack: &Stack, has_returns: bool) -> String {
    if has_returns {
        "no supply runs alongside most of these nets, so their loops are unknown".into()
    } else if stack.supplies.is_empty() {
        "the stack names no supplies, so give the returns of these nets with \
         --return"
            .into()
    } else {
        let supplies = listed(&stack.supplies, 4);
        format!(
            "no net is named like {supplies}, so give the returns of these nets \
             with --return"
        )
    }
}
