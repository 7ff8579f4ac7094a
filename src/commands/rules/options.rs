//! The options of a study of design rules, and the choice of its two layers.
//!
//! A study sweeps three parallel signal wires on one layer, over ground wires on another. The
//! defaults follow Kanamoto et al., "A Statistical Methodology for Screening Inductance Dominated
//! Interconnects in Timing Analysis".
//!
//! A *rule* gives the widest wire whose *delay error*, the relative change that inductance makes to
//! its delay, stays within a limit. A *routing layer* is any conductor of the stack but the plate
//! of a metal-insulator-metal (MIM) capacitor.

use crate::analysis::screen::drivers::{Gate, Sizing};
use crate::commands::options::{DEFAULT_RISE_TIME, Options, significant_frequency};
use crate::error::{Error, Result};
use crate::stack::{Conductor, Stack};
use crate::support::text::listed;

/// The candidates for the default ground layer, in order of preference, as routing layers above the
/// signals. Negative ones lie below.
const GROUND_LAYER_OFFSETS: [isize; 4] = [-2, -1, 2, 1];

/// The default ground layer has less than this multiple of the signals' sheet resistance. That
/// excludes polysilicon and local interconnect, which carry no supply.
const MAX_GROUND_RESISTANCE_RATIO: f64 = 30.0;

/// The settings of a study. Start from [`RulesOptions::new`] and change fields. Lengths are in µm.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RulesOptions {
    /// The name of the conductor that the signal wires are on.
    pub layer: String,
    /// The name of the conductor that the ground wires are on. The default is the second routing
    /// layer below the signals, or failing that another one nearby.
    pub ground_layer: Option<String>,
    /// The width of the ground wires. The default is the minimum width on their layer.
    pub ground_width: Option<f64>,
    /// The minimum width and the minimum pitch of the signals. They are the units of the default
    /// sweep and of the fitted polynomials. The defaults are the stack's.
    pub least: [Option<f64>; 2],
    /// The signal widths, signal pitches, ground pitches and lengths to sweep. An empty list stands
    /// for the values of Kanamoto et al.
    pub sweep: [Vec<f64>; 4],
    /// The rise time of the drivers' ramp, in seconds. The default is 100 ps.
    pub rise_time: f64,
    /// The policies for sizing the drivers, each of which is studied separately. The default is two
    /// policies: the driver and the wire have equal delays, and the receiver switches in the rise
    /// time. Both scale the smallest inverter of Kanamoto et al.
    pub sizings: Vec<Sizing>,
    /// The delay error that a rule allows, as a fraction. The default is 0.2.
    pub limit: f64,
}

/// The two conductors of a study.
#[derive(Clone, Copy)]
pub(super) struct StudyLayers<'a> {
    pub signal: &'a Conductor,
    pub ground: &'a Conductor,
}

impl RulesOptions {
    /// The study of Kanamoto et al., for signals on the conductor with this name.
    pub fn new(layer: impl Into<String>) -> Self {
        Self {
            layer: layer.into(),
            ground_layer: None,
            ground_width: None,
            least: [None; 2],
            sweep: Default::default(),
            rise_time: DEFAULT_RISE_TIME,
            sizings: vec![
                Sizing::EqualDelays(Gate::UNIT),
                Sizing::RiseTime(Gate::UNIT),
            ],
            limit: 0.2,
        }
    }

    /// Refuses a rise time that an extraction would not accept, and invalid drivers.
    pub(super) fn check(&self, stack: &Stack) -> Result<()> {
        let extraction = Options {
            frequency: significant_frequency(self.rise_time),
            ..Options::default()
        };
        extraction.check(stack.height())?;
        for sizing in &self.sizings {
            sizing.check()?;
        }
        Ok(())
    }

    /// Finds the conductors of the signals and of the ground. They must be two different routing
    /// layers, which excludes the plates of MIM capacitors.
    pub(super) fn layers<'a>(&self, stack: &'a Stack) -> Result<StudyLayers<'a>> {
        let routing: Vec<&Conductor> = stack
            .conductors
            .iter()
            .filter(|conductor| conductor.capacitor_over.is_none())
            .collect();
        let signal = find_layer(&routing, &self.layer, stack)?;
        let ground = match &self.ground_layer {
            Some(name) => Some(find_layer(&routing, name, stack)?),
            None => default_ground_layer(&routing, signal),
        };

        match ground {
            Some(ground) if ground != signal => Ok(StudyLayers {
                signal: routing[signal],
                ground: routing[ground],
            }),
            _ => Err(Error::Input(format!(
                "the ground wires need another layer than {}; give it with --ground-layer",
                self.layer
            ))),
        }
    }
}

/// The index among the `routing` layers of the one with this name, in any case.
fn find_layer(routing: &[&Conductor], name: &str, stack: &Stack) -> Result<usize> {
    let index = routing
        .iter()
        .position(|layer| layer.name.eq_ignore_ascii_case(name));
    index.ok_or_else(|| {
        let names = listed(routing.iter().map(|layer| &layer.name), 20);
        Error::Input(format!(
            "stack {} has no routing layer {name:?}; it has {names}",
            stack.name
        ))
    })
}

/// The index of the preferred ground layer for signals on `routing[signal]`, or `None` if no layer
/// nearby conducts well enough.
fn default_ground_layer(routing: &[&Conductor], signal: usize) -> Option<usize> {
    let max_resistance = MAX_GROUND_RESISTANCE_RATIO * routing[signal].sheet_resistance;
    GROUND_LAYER_OFFSETS
        .into_iter()
        .filter_map(|offset| signal.checked_add_signed(offset))
        .find(|&layer| layer < routing.len() && routing[layer].sheet_resistance < max_resistance)
}
