//! The report of a screen, as plain data that is written as JSON or CSV.
//!
//! Each net first meets three *screens*: quick estimates of whether inductance can matter, each of
//! which flags the net if its value is under 1. A flagged net is simulated with and without
//! inductance. The first two screens are eqs. 2 and 3 of Kanamoto et al., "A Statistical
//! Methodology for Screening Inductance Dominated Interconnects in Timing Analysis". The third
//! catches long, slow wires that those miss.
//!
//! The *significant frequency* is 0.35 divided by the rise time, and ω is 2π times that. A
//! *response surface* is a polynomial that was fitted to the delay errors of simulated wires. A
//! *deck* is the SPICE subcircuit of an extraction, and a *sizing policy* chooses a net's driver
//! and loads to suit its wire.

use std::io::{self, Write};

use serde::Serialize;

use crate::analysis::screen::loops::LoopModel;
use crate::error::Warning;
use crate::formats;
use crate::formats::csv;

/// The nets of a layout, ranked by how much inductance changes their delay.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Screening {
    /// The version of this format. Fields may be added without a new version.
    pub format: u32,
    /// The version of rlck.
    pub version: &'static str,
    /// The cell that was screened.
    pub cell: String,
    /// The name of the stack.
    pub stack: String,
    /// The rise time of the drivers' ramp.
    pub rise_time_s: f64,
    /// The screened nets. Those with a delay error come first, the largest at the top. Then follow
    /// those that could not be judged, and last those that were cleared.
    pub nets: Vec<ScreenedNet>,
    /// Anything that may make the result differ from what the user expects.
    pub warnings: Vec<Warning>,
}

/// How a net was judged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// No screen flags the net, so it was not simulated.
    Cleared,
    /// The net was simulated with and without inductance.
    Simulated,
    /// A saved response surface gives the net's delay error.
    Predicted,
    /// No supply runs alongside most of the net. Its error is the one with an ideal ground as its
    /// return.
    NoReturn,
    /// Nothing is known to drive the net. Its error is the one with a driver at the worse end.
    NoDriver,
    /// The saved response surface was not fitted to wires like this net.
    OutsideSurface,
}

impl Verdict {
    /// The verdict as it is written in JSON and CSV, such as `no-return`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cleared => "cleared",
            Self::Simulated => "simulated",
            Self::Predicted => "predicted",
            Self::NoReturn => "no-return",
            Self::NoDriver => "no-driver",
            Self::OutsideSurface => "outside-surface",
        }
    }
}

/// The findings for one net. Errors, overshoot and crosstalk are fractions, so 0.1 is 10%. A figure
/// that was not computed for the net is `None`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScreenedNet {
    /// The name of the net.
    pub net: String,
    /// How the net was judged.
    pub verdict: Verdict,
    /// (RLC delay − RC delay)/RC delay. For a simulated net it is whichever of
    /// `delay_error_alongside` and `delay_error_ideal_ground` has the larger magnitude.
    pub delay_error: Option<f64>,
    /// The delay error with all current returning through the supplies that run alongside.
    pub delay_error_alongside: Option<f64>,
    /// The delay error with an ideal ground in parallel with the supplies, as in a deck.
    pub delay_error_ideal_ground: Option<f64>,
    /// If the net rings, the largest delay error at any threshold from 40% to 60% of the swing.
    pub ringing_error: Option<f64>,
    /// The delay without inductance, from the driver's 50% point to that of the receiver whose
    /// delay inductance changes most.
    pub rc_delay_s: Option<f64>,
    /// The delay with inductance, to the same receiver as `rc_delay_s`.
    pub rlc_delay_s: Option<f64>,
    /// The RC delay to the slowest receiver. The errors are fractions of this delay.
    pub longest_delay_s: Option<f64>,
    /// The largest overshoot at any receiver.
    pub overshoot: Option<f64>,
    /// The name of the quiet neighbouring net whose voltage inductance changes most.
    pub victim: Option<String>,
    /// The peak voltage on the victim.
    pub crosstalk: Option<f64>,
    /// The largest change that inductance makes to the victim's voltage.
    pub inductive_crosstalk: Option<f64>,
    /// The total length of the net's metal.
    pub length_um: f64,
    /// The loop resistance from the driver to the farthest receiver and back, at the significant
    /// frequency.
    pub resistance_ohm: Option<f64>,
    /// The loop inductance from the driver to the farthest receiver and back, at the significant
    /// frequency. It is `None` if the net has no return.
    pub loop_inductance_h: Option<f64>,
    /// The capacitance of the whole net, without the loads.
    pub capacitance_f: Option<f64>,
    /// The characteristic impedance Z0 = √(L/C).
    pub z0_ohm: Option<f64>,
    /// The screen R/(2 Z0), which flags the net if it is under 1.
    pub damping_screen: Option<f64>,
    /// The screen (R + Rs)/(4ωL), with the driver's resistance Rs. It flags the net if it is under
    /// 1.
    pub reactance_screen: Option<f64>,
    /// 4% of the time in which the net charges or the source rises, divided by L/R at DC. It flags
    /// the net if it is under 1.
    pub lag_screen: Option<f64>,
    /// The terminal that drives the net. Where directions are unknown, it is the worse end.
    pub from: Option<String>,
    /// The driver's resistance.
    pub driver_ohm: Option<f64>,
    /// Each receiver's capacitance.
    pub load_f: Option<f64>,
    /// The supplies that carry the net's return current, starting with the one that carries most.
    pub returns: Vec<String>,
    /// Whether most of the return current passes through metal that is connected at one end only.
    pub open_return: bool,
    /// Why the response surface does not apply to the net, if it does not.
    pub reason: Option<String>,
    /// Whether the driver and loads have the sizes that the sizing policy asks for.
    pub meets_policy: Option<bool>,
    /// Whether a finer time step left the delays unchanged.
    pub converged: Option<bool>,
    /// The x and y coordinates of a point on the net.
    pub at_um: [f64; 2],
}

impl ScreenedNet {
    /// Whether the net fails a check. It does if it could not be judged, or if its delay error or
    /// ringing error exceeds the fraction `limit` and amounts to `least` seconds or more. `least`
    /// is ignored if the delay is unknown.
    pub fn fails(&self, limit: f64, least: f64) -> bool {
        let is_judged = matches!(
            self.verdict,
            Verdict::Cleared | Verdict::Simulated | Verdict::Predicted
        );
        let is_too_large = |error: f64| {
            let is_long_enough = self
                .longest_delay_s
                .is_none_or(|delay| error.abs() * delay >= least);
            error.abs() > limit && is_long_enough
        };
        !is_judged
            || self.delay_error.is_some_and(is_too_large)
            || self.ringing_error.is_some_and(is_too_large)
    }

    /// The entry of a net with only its name, length and position filled in.
    pub(super) fn without_figures(loop_model: &LoopModel, net: usize, verdict: Verdict) -> Self {
        Self {
            net: loop_model.nets.nets[net].name.clone(),
            verdict,
            delay_error: None,
            delay_error_alongside: None,
            delay_error_ideal_ground: None,
            ringing_error: None,
            rc_delay_s: None,
            rlc_delay_s: None,
            longest_delay_s: None,
            overshoot: None,
            victim: None,
            crosstalk: None,
            inductive_crosstalk: None,
            length_um: loop_model.length(net),
            resistance_ohm: None,
            loop_inductance_h: None,
            capacitance_f: None,
            z0_ohm: None,
            damping_screen: None,
            reactance_screen: None,
            lag_screen: None,
            from: None,
            driver_ohm: None,
            load_f: None,
            returns: Vec::new(),
            open_return: false,
            reason: None,
            meets_policy: None,
            converged: None,
            at_um: loop_model.marker_position(net).into(),
        }
    }
}

impl Screening {
    /// Writes the whole report as JSON.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, self)
    }

    /// Writes a CSV row for each net, with the fields of [`ScreenedNet`] as columns, except
    /// `longest_delay_s`, `open_return`, `meets_policy`, `converged` and `at_um`.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        const COLUMNS: &str = "\
            net verdict delay_error delay_error_alongside delay_error_ideal_ground \
            ringing_error rc_delay_s rlc_delay_s overshoot victim crosstalk \
            inductive_crosstalk length_um resistance_ohm loop_inductance_h \
            capacitance_f z0_ohm damping_screen reactance_screen lag_screen from \
            driver_ohm load_f returns reason";
        csv::write_fields(out, COLUMNS, &self.nets)
    }
}
