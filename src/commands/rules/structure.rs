//! The paper's wires as a layout: three signals side by side, over ground wires that run the same way.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::RulesOptions;
use crate::analysis::screen::drivers::Sizing;
use crate::analysis::screen::loops::LoopModel;
use crate::analysis::screen::net_drivers::NetDrivers;
use crate::analysis::screen::trial::{TrialScope, Trials};
use crate::analysis::surface::rules::Case;
use crate::commands::options::{Model, Options, significant_frequency};
use crate::commands::pipeline::{Pipeline, deck};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Contours, Point};
use crate::layout::FlatLayout;
use crate::layout::lefdef::Direction;
use crate::nets::Pin;
use crate::stack::Stack;
use crate::support::progress::Stage;

/// In µm.
const UNIT: f64 = 5e-4;

/// The ground wires reach this many of the largest ground pitches to each side.
const GROUND_REACH: f64 = 4.0;
const MAX_GROUND_WIRES: f64 = 2000.0;

pub(super) struct Structure<'a> {
    stack: &'a Stack,
    /// Of the signals and of the ground.
    conductors: [usize; 2],
    ground_width: f64,
    reach: f64,
    options: &'a RulesOptions,
}

impl<'a> Structure<'a> {
    pub fn new(
        stack: &'a Stack,
        conductors: [usize; 2],
        ground_width: f64,
        ground_pitches: &[f64],
        options: &'a RulesOptions,
    ) -> Result<Self> {
        let reach = GROUND_REACH * ground_pitches[ground_pitches.len() - 1];
        if 2.0 * reach / ground_pitches[0] > MAX_GROUND_WIRES {
            let most = MAX_GROUND_WIRES / (2.0 * GROUND_REACH);
            return Err(Error::Input(format!(
                "the largest ground pitch may be at most {most} times the smallest"
            )));
        }
        Ok(Self {
            stack,
            conductors,
            ground_width,
            reach,
            options,
        })
    }

    /// The middle signal lies midway between two ground wires.
    fn draw(&self, [width, pitch, ground_pitch, length]: [f64; 4]) -> (FlatLayout, Vec<Pin>) {
        let [own, ground] = self.conductors.map(|k| &self.stack.conductors[k]);
        let mut shapes = BTreeMap::<_, Contours>::new();
        let mut wire = |layer, y: f64, width: f64| {
            let bounds = Bounds::between(
                Point::new(0.0, y - 0.5 * width),
                Point::new(length, y + 0.5 * width),
            );
            shapes
                .entry(layer)
                .or_default()
                .push(bounds.corners().map(|corner| corner.to_grid(UNIT)));
        };
        let mut pins = Vec::new();
        for (name, y) in [("a", 0.0), ("b", -pitch), ("c", pitch)] {
            wire(own.drawing[0], y, width);
            pins.extend(
                [("in", 0.0), ("out", length)]
                    .map(|(end, x)| Pin::new(format!("{name}_{end}"), &own.name, x, y)),
            );
        }
        let count = (self.reach / ground_pitch).round() as i32;
        (-count..count).for_each(|k| {
            wire(
                ground.drawing[0],
                (f64::from(k) + 0.5) * ground_pitch,
                self.ground_width,
            )
        });
        (
            FlatLayout {
                path: "the swept wires".into(),
                top: "wires".into(),
                unit: UNIT,
                shapes,
                ..FlatLayout::default()
            },
            pins,
        )
    }

    /// By sizing, unless no gate meets it.
    pub fn cases(&self, geometry: [f64; 4]) -> Result<Vec<Option<Case>>> {
        let ((flat, pins), stack, rise) = (self.draw(geometry), self.stack, self.options.rise_time);
        let stage = Stage::new(&|_, _, _| ());
        let mut pipeline = Pipeline::new(stack, &stage);
        let mut nets = pipeline.trace(flat, &pins, &[])?;
        nets.terminals
            .iter_mut()
            .step_by(2)
            .for_each(|terminal| terminal.direction = Direction::Input);
        let options = Options {
            model: Model::Rc,
            frequency: significant_frequency(rise),
            ..Options::default()
        };
        let mesh = pipeline.mesh(&nets, options.mesh_settings())?;
        let (cut, found) = deck::build(
            &mut pipeline,
            mesh,
            &nets,
            &options,
            &vec![true; nets.nets.len()],
        )?;
        let returning: Vec<bool> = nets
            .nets
            .iter()
            .map(|net| net.terminals.is_empty())
            .collect();
        let wiring = LoopModel::new(
            &cut.mesh,
            &cut.sectioning,
            &nets,
            stack,
            &found.network,
            &returning,
        );
        let (trials, [width_um, pitch_um, ground_pitch_um, length_um]) =
            (Trials::new(&wiring, rise), geometry);
        let case = |&sizing: &Sizing| {
            let gates = NetDrivers::new(Some(sizing), Vec::new(), &nets)?;
            let trial = trials.of(nets.terminals[0].net, &gates, TrialScope::Paper)?;
            Ok(trial.outcomes[0].map(|outcome| Case {
                width_um,
                pitch_um,
                ground_pitch_um,
                length_um,
                resistance_ohm: trial.line.resistance,
                reactance_ohm: TAU * options.frequency * trial.line.inductance,
                capacitance_f: trial.line.capacitance,
                driver_ohm: trial.gate.resistance_ohm,
                load_f: trial.gate.load_f,
                rc_delay_s: outcome.rc_delay,
                rlc_delay_s: outcome.rlc_delay,
                delay_error: outcome.error,
            }))
        };
        self.options.sizings.iter().map(case).collect()
    }
}
