//! What a screen found, as plain data.

use std::io::{self, Write};

use serde::Serialize;

use crate::analysis::screen::loops::LoopModel;
use crate::analysis::screen::trial::Trial;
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
    /// Of the drivers' ramp.
    pub rise_time_s: f64,
    /// The largest delay error first, then those that could not be judged, then those that were cleared.
    pub nets: Vec<ScreenedNet>,
    /// What may make the result differ from what is expected.
    pub warnings: Vec<Warning>,
}

/// How a net was judged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// No screen flags it.
    Cleared,
    /// It was simulated with and without inductance.
    Simulated,
    /// A saved surface gives its error.
    Predicted,
    /// No supply runs alongside most of it. Its error is that with an ideal ground.
    NoReturn,
    /// Nothing is known to drive it. Its error is that with a driver at the worse end.
    NoDriver,
    /// The saved surface was not fitted to wires like it.
    OutsideSurface,
}

impl Verdict {
    /// As it is written in JSON and CSV.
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

/// One net. Errors, overshoot and crosstalk are shares, so 0.1 is 10%.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScreenedNet {
    /// Its name.
    pub net: String,
    /// How it was judged.
    pub verdict: Verdict,
    /// (RLC delay − RC delay)/RC delay: the larger of the next two in size.
    pub delay_error: Option<f64>,
    /// With all current returning in the supplies alongside.
    pub delay_error_alongside: Option<f64>,
    /// With an ideal ground in parallel with those, as in a deck.
    pub delay_error_ideal_ground: Option<f64>,
    /// If the net rings, the largest error at any level from 40% to 60% of the swing.
    pub ringing_error: Option<f64>,
    /// From the driver's 50% point to the receiver's.
    pub rc_delay_s: Option<f64>,
    /// The same with inductance.
    pub rlc_delay_s: Option<f64>,
    /// The RC delay to the slowest receiver, which the errors are shares of.
    pub longest_delay_s: Option<f64>,
    /// At any receiver.
    pub overshoot: Option<f64>,
    /// The quiet neighbour that inductance changes most.
    pub victim: Option<String>,
    /// The peak on that.
    pub crosstalk: Option<f64>,
    /// The most that inductance changes its voltage.
    pub inductive_crosstalk: Option<f64>,
    /// Of all its metal.
    pub length_um: f64,
    /// From the driver to the farthest receiver and back, at the significant frequency.
    pub resistance_ohm: Option<f64>,
    /// The same for inductance, if it has a return.
    pub loop_inductance_h: Option<f64>,
    /// Of the whole net, without the loads.
    pub capacitance_f: Option<f64>,
    /// √(L/C).
    pub z0_ohm: Option<f64>,
    /// R/2Z0, which flags the net under one: Kanamoto's eq. 2.
    pub damping_screen: Option<f64>,
    /// (R + Rs)/4ωL, which flags it under one: eq. 3.
    pub reactance_screen: Option<f64>,
    /// 4% of the time in which the net charges or the source rises, over L/R at DC. That flags it under one too.
    pub lag_screen: Option<f64>,
    /// The terminal that drives. Where directions are unknown, it is the worse end.
    pub from: Option<String>,
    /// The driver's resistance.
    pub driver_ohm: Option<f64>,
    /// Each receiver's capacitance.
    pub load_f: Option<f64>,
    /// The supplies that carry its return, the most first.
    pub returns: Vec<String>,
    /// Whether most of that passes through metal that is tied at one end only.
    pub open_return: bool,
    /// Why the surface does not apply.
    pub reason: Option<String>,
    /// Whether its gates are those that the policy asks for.
    pub meets_policy: Option<bool>,
    /// Whether a finer step left its delays as they were.
    pub converged: Option<bool>,
    /// A point on it.
    pub at_um: [f64; 2],
}

impl ScreenedNet {
    /// Whether it could not be judged, or an error is above `limit` and amounts to `least` seconds or more.
    pub fn fails(&self, limit: f64, least: f64) -> bool {
        let is_large = |error: f64| {
            error.abs() > limit
                && self
                    .longest_delay_s
                    .is_none_or(|delay| error.abs() * delay >= least)
        };
        !matches!(
            self.verdict,
            Verdict::Cleared | Verdict::Simulated | Verdict::Predicted
        ) || self
            .delay_error
            .into_iter()
            .chain(self.ringing_error)
            .any(is_large)
    }

    pub(super) fn blank(wiring: &LoopModel, net: usize, verdict: Verdict) -> Self {
        Self {
            net: wiring.nets.nets[net].name.clone(),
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
            length_um: wiring.length(net),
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
            at_um: wiring.place(net).into(),
        }
    }

    pub(super) fn of(wiring: &LoopModel, net: usize, trial: &Trial) -> Self {
        let (worst, outcomes, line) = (
            trial.worst(),
            || trial.outcomes.into_iter().flatten(),
            trial.line,
        );
        let verdict = match worst {
            _ if trial.lacks_driver => Verdict::NoDriver,
            _ if trial.lacks_return => Verdict::NoReturn,
            Some(_) => Verdict::Simulated,
            None => Verdict::Cleared,
        };
        let (name, finite) = (
            |net: usize| wiring.nets.nets[net].name.clone(),
            |value: f64| Some(value).filter(|value| *value < f64::MAX),
        );
        let crosstalk = outcomes()
            .filter_map(|own| own.crosstalk)
            .max_by(|a, b| a.2.total_cmp(&b.2));
        let inductance = (!trial.lacks_return).then_some(line.inductance);
        Self {
            delay_error: worst.map(|worst| worst.error),
            delay_error_alongside: trial.outcomes[0].map(|own| own.error),
            delay_error_ideal_ground: trial.outcomes[1].map(|own| own.error),
            ringing_error: outcomes()
                .filter_map(|own| own.ringing_error)
                .max_by(|a, b| a.abs().total_cmp(&b.abs())),
            rc_delay_s: worst.map(|worst| worst.rc_delay),
            rlc_delay_s: worst.map(|worst| worst.rlc_delay),
            longest_delay_s: outcomes().map(|own| own.longest).reduce(f64::max),
            overshoot: outcomes().map(|own| own.overshoot).reduce(f64::max),
            victim: crosstalk.map(|noise| name(noise.0)),
            crosstalk: crosstalk.map(|noise| noise.1),
            inductive_crosstalk: crosstalk.map(|noise| noise.2),
            resistance_ohm: Some(line.resistance),
            loop_inductance_h: inductance,
            capacitance_f: Some(line.capacitance),
            z0_ohm: inductance.and_then(|henry| finite((henry / line.capacitance).sqrt())),
            damping_screen: finite(trial.screens[0]),
            reactance_screen: finite(trial.screens[1]),
            lag_screen: finite(trial.screens[2]),
            from: trial
                .from
                .map(|terminal| wiring.nets.terminals[terminal].name.clone()),
            driver_ohm: Some(trial.gate.resistance_ohm),
            load_f: Some(trial.gate.load_f),
            open_return: trial.is_open,
            returns: trial.returns.iter().map(|&net| name(net)).collect(),
            meets_policy: Some(trial.meets_policy),
            converged: worst.map(|_| outcomes().all(|own| own.converged)),
            ..Self::blank(wiring, net, verdict)
        }
    }
}

impl Screening {
    /// Writes all of it as JSON.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, self)
    }

    /// Writes a row for each net, with the fields of [`ScreenedNet`] as columns.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        const COLUMNS: &str = "net verdict delay_error delay_error_alongside delay_error_ideal_ground ringing_error rc_delay_s rlc_delay_s \
            overshoot victim crosstalk inductive_crosstalk length_um resistance_ohm loop_inductance_h capacitance_f z0_ohm \
            damping_screen reactance_screen lag_screen from driver_ohm load_f returns reason";
        csv::write_fields(out, COLUMNS, &self.nets)
    }
}
