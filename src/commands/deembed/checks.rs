//! Warns of de-embedded curves that should not be trusted.
//!
//! Each coil is judged by its *main view*: its impedance between its two ports, or from its one
//! port to ground, with all other ports open.
//!
//! A *curve* is a coil's impedance over frequency, at one or more rising frequencies. De-embedding
//! subtracts the *leads*, the wires between the probe pads and the coil.

use crate::analysis::coils::{CoilCurve, View};
use crate::error::{Warning, WarningCode};
use crate::support::quantity::show;

/// A measurement must start below this fraction of the self-resonance. Nearer to the resonance,
/// capacitance raises the apparent inductance.
const MAX_START_FRACTION: f64 = 0.15;

/// The leads dominate if less than this fraction of the measured inductance is left without them.
const MIN_REMAINING_FRACTION: f64 = 0.2;

/// Whether a view is the main one of its coil. Each coil has exactly one.
pub(super) fn is_main_view(view: View) -> bool {
    matches!(view, View::Differential | View::Open)
}

/// At most one warning for each coil. `measured` and `deembedded` hold the same curves, before and
/// after the leads were subtracted.
pub(super) fn curve_warnings(measured: &[CoilCurve], deembedded: &[CoilCurve]) -> Vec<Warning> {
    measured
        .iter()
        .zip(deembedded)
        .filter(|(_, deembedded)| is_main_view(deembedded.view))
        .filter_map(|(measured, deembedded)| curve_warning(measured, deembedded))
        .collect()
}

/// The first problem that is found with one curve, if there is any.
fn curve_warning(measured: &CoilCurve, deembedded: &CoilCurve) -> Option<Warning> {
    let name = deembedded.name();
    if measured.inductance_h <= 0.0 {
        let message = format!(
            "{name} is not inductive at low frequency; name the ports of each coil \
             with --coil"
        );
        return Some(Warning::new(WarningCode::NotACoil, message));
    }

    let start = deembedded.points[0].frequency_hz;
    if let Some(resonance) = deembedded.self_resonance_hz
        && start > MAX_START_FRACTION * resonance
    {
        let start = show(start, "Hz");
        let resonance = show(resonance, "Hz");
        let message = format!(
            "{name} is measured from {start} and resonates at {resonance}, so its L \
             at low frequency is too high"
        );
        return Some(Warning::new(WarningCode::StartsHigh, message));
    }

    if deembedded.inductance_h < MIN_REMAINING_FRACTION * measured.inductance_h {
        let remaining = show(deembedded.inductance_h, "H");
        let total = show(measured.inductance_h, "H");
        let message = format!(
            "{name} keeps only {remaining} of the measured {total}, so small errors \
             of the leads are large ones here"
        );
        return Some(Warning::new(WarningCode::LeadsDominate, message));
    }

    let lossless = deembedded
        .points
        .iter()
        .find(|point| point.resistance_ohm <= 0.0)?;
    let frequency = show(lossless.frequency_hz, "Hz");
    let message = format!(
        "{name} has no loss at {frequency}, where its Q means nothing; check \
         the calibration and the leads"
    );
    Some(Warning::new(WarningCode::NegativeResistance, message))
}
