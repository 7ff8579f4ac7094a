//! Draws and simulates the test structure of a study: three signal wires side by side, over
//! parallel ground wires.
//!
//! In cross-section, with signal `a` midway between two ground wires:
//!
//! ```text
//!              b   a   c              signal layer
//!   g       g         g       g       ground layer
//! ```
//!
//! All wires run along x from 0, where the signals are driven. The delay of `a` is simulated with
//! and without inductance, with all current returning through the ground wires. The structure
//! follows Kanamoto et al., "A Statistical Methodology for Screening Inductance Dominated
//! Interconnects in Timing Analysis".
//!
//! A *study* repeats this over a grid of sizes. A *sizing policy* chooses the driver and the load
//! to suit the wire. A *trial* simulates one net with one policy, and a *case* is its record.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::grid::{SizeGrid, WireGeometry};
use super::options::{RulesOptions, StudyLayers};
use crate::analysis::screen::loops::LoopModel;
use crate::analysis::screen::net_drivers::NetDrivers;
use crate::analysis::screen::trial::{Trial, TrialScope, Trials};
use crate::analysis::surface::rules::Case;
use crate::commands::options::{Model, Options, significant_frequency};
use crate::commands::pipeline::{Pipeline, deck};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Contours, Point};
use crate::layout::FlatLayout;
use crate::layout::lefdef::Direction;
use crate::nets::{Nets, Pin};
use crate::stack::{Conductor, Stack};
use crate::support::progress::Stage;

/// The database unit of the drawn layout, in µm.
const DATABASE_UNIT: f64 = 5e-4;

/// The ground wires extend to each side by this many of the largest ground pitch.
const GROUND_EXTENT_IN_PITCHES: f64 = 4.0;

/// The largest number of ground wires in one structure.
const MAX_GROUND_WIRES: f64 = 2000.0;

/// What all test structures of one study have in common.
pub(super) struct TestStructure<'a> {
    stack: &'a Stack,
    layers: StudyLayers<'a>,
    /// The width of each ground wire, in µm.
    ground_width: f64,
    /// The distance to each side that ground wires cover, in µm. It is the same at every ground
    /// pitch.
    ground_extent: f64,
    options: &'a RulesOptions,
}

impl<'a> TestStructure<'a> {
    /// Prepares the structures of a grid. Fails if its smallest ground pitch would need too many
    /// ground wires.
    pub fn new(
        stack: &'a Stack,
        layers: StudyLayers<'a>,
        grid: &SizeGrid,
        options: &'a RulesOptions,
    ) -> Result<Self> {
        let pitches = &grid.ground_pitches;
        let ground_extent = GROUND_EXTENT_IN_PITCHES * pitches[pitches.len() - 1];
        if 2.0 * ground_extent / pitches[0] > MAX_GROUND_WIRES {
            let max_ratio = MAX_GROUND_WIRES / (2.0 * GROUND_EXTENT_IN_PITCHES);
            return Err(Error::Input(format!(
                "the largest ground pitch may be at most {max_ratio} times the smallest"
            )));
        }
        Ok(Self {
            stack,
            layers,
            ground_width: grid.ground_width,
            ground_extent,
            options,
        })
    }

    /// Extracts one geometry and simulates it with each sizing policy of the options. A policy that
    /// no driver meets gives `None`.
    pub fn simulate(&self, geometry: WireGeometry) -> Result<Vec<Option<Case>>> {
        let rise_time = self.options.rise_time;
        // Only R and C are extracted. The loop model below supplies the inductance.
        let extraction = Options {
            model: Model::Rc,
            frequency: significant_frequency(rise_time),
            ..Options::default()
        };

        let (layout, pins) = self.draw(geometry);
        // The progress of a single structure is not reported.
        let stage = Stage::new(&|_, _, _| ());
        let mut pipeline = Pipeline::new(self.stack, &stage);
        let nets = with_driven_inputs(pipeline.trace(layout, &pins, &[])?);
        let mesh = pipeline.mesh(&nets, extraction.mesh_settings())?;
        let all_nets = vec![true; nets.nets.len()];
        let (cut, parasitics) = deck::build(&mut pipeline, mesh, &nets, &extraction, &all_nets)?;

        // Only the ground wires have no terminals.
        let is_return: Vec<bool> = nets
            .nets
            .iter()
            .map(|net| net.terminals.is_empty())
            .collect();
        let loop_model = LoopModel::new(
            &cut.mesh,
            &cut.sectioning,
            &nets,
            self.stack,
            &parasitics.network,
            &is_return,
        );
        let trials = Trials::new(&loop_model, rise_time);
        // Terminals are sorted by name, so the first is `a_in`.
        let middle_signal = nets.terminals[0].net;

        let mut cases = Vec::new();
        for &sizing in &self.options.sizings {
            let drivers = NetDrivers::new(Some(sizing), Vec::new(), &nets)?;
            // This scope simulates only if the driver meets the policy, as the paper does.
            let trial = trials.run(middle_signal, &drivers, TrialScope::Paper)?;
            cases.push(case_of(geometry, &trial, extraction.frequency));
        }
        Ok(cases)
    }

    /// The layout of one geometry, and the terminals `a_in`, `a_out`, `b_in` and so on at the ends
    /// of its signals.
    fn draw(&self, geometry: WireGeometry) -> (FlatLayout, Vec<Pin>) {
        let WireGeometry {
            width,
            pitch,
            ground_pitch,
            length,
        } = geometry;
        let StudyLayers { signal, ground } = self.layers;
        let mut shapes = BTreeMap::<_, Contours>::new();
        let mut add_wire = |conductor: &Conductor, y: f64, width: f64| {
            let bounds = Bounds::between(
                Point::new(0.0, y - 0.5 * width),
                Point::new(length, y + 0.5 * width),
            );
            let corners = bounds.corners().map(|corner| corner.to_grid(DATABASE_UNIT));
            shapes
                .entry(conductor.drawing[0])
                .or_default()
                .push(corners);
        };

        let mut pins = Vec::new();
        for (name, y) in [("a", 0.0), ("b", -pitch), ("c", pitch)] {
            add_wire(signal, y, width);
            pins.push(Pin::new(format!("{name}_in"), &signal.name, 0.0, y));
            pins.push(Pin::new(format!("{name}_out"), &signal.name, length, y));
        }

        let wires_per_side = (self.ground_extent / ground_pitch).round() as i32;
        for index in -wires_per_side..wires_per_side {
            let y = (f64::from(index) + 0.5) * ground_pitch;
            add_wire(ground, y, self.ground_width);
        }

        let layout = FlatLayout {
            path: "the swept wires".into(),
            top: "wires".into(),
            unit: DATABASE_UNIT,
            shapes,
            ..FlatLayout::default()
        };
        (layout, pins)
    }
}

/// Marks the `_in` terminals as inputs, so that they get the drivers. Terminals are sorted by name,
/// so these are every second one.
fn with_driven_inputs(mut nets: Nets) -> Nets {
    for terminal in nets.terminals.iter_mut().step_by(2) {
        terminal.direction = Direction::Input;
    }
    nets
}

/// The record of one trial, with the reactance at `frequency` in Hz. Returns `None` if the trial
/// was not simulated.
fn case_of(geometry: WireGeometry, trial: &Trial, frequency: f64) -> Option<Case> {
    // The second outcome, with an ideal ground as a further return, is not simulated in a study.
    let [return_alongside, _] = trial.outcomes;
    let outcome = return_alongside?;
    Some(Case {
        width_um: geometry.width,
        pitch_um: geometry.pitch,
        ground_pitch_um: geometry.ground_pitch,
        length_um: geometry.length,
        resistance_ohm: trial.line.resistance,
        reactance_ohm: TAU * frequency * trial.line.inductance,
        capacitance_f: trial.line.capacitance,
        driver_ohm: trial.gate.resistance_ohm,
        load_f: trial.gate.load_f,
        rc_delay_s: outcome.rc_delay,
        rlc_delay_s: outcome.rlc_delay,
        delay_error: outcome.delay_error,
    })
}
