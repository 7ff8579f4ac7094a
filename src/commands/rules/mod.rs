//! Design rules for a layer, from a sweep of wires through the extractor and the solver, after Kanamoto et al.

mod page;
mod structure;

use rayon::prelude::*;

use super::options::{Options, significant_frequency};
use crate::analysis::screen::drivers::{Gate, Sizing};
use crate::analysis::surface::polynomial;
use crate::analysis::surface::rules::{Case, Rule, Rules, Study};
use crate::error::{Error, Result};
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use crate::support::text::listed;
use structure::Structure;

/// The paper's Table 2: widths in least widths, both pitches in least pitches, and lengths in µm.
const SWEEP: [&[f64]; 4] = [
    &[1.0, 5.0, 10.0, 20.0],
    &[1.0, 2.0, 5.0, 10.0, 20.0],
    &[2.0, 16.0, 32.0],
    &[500.0, 1000.0, 1500.0, 2000.0],
];

const FEWEST_CASES: usize = 8;
const MAX_CASES: usize = 5000;

/// The settings of a study. Start from [`RulesOptions::new`] and change fields. Lengths are in µm.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RulesOptions {
    /// The conductor of the signals.
    pub layer: String,
    /// That of the ground wires. The default is the second routing layer below, or the nearest to that.
    pub ground_layer: Option<String>,
    /// The default is the least width on their layer.
    pub ground_width: Option<f64>,
    /// The least width and pitch of the signals, in which the sweep and the polynomials count. The defaults are the stack's.
    pub least: [Option<f64>; 2],
    /// The widths, pitches, ground pitches and lengths. Each that is empty is the paper's.
    pub sweep: [Vec<f64>; 4],
    /// Of the drivers' ramp, in seconds. The default is 100 ps.
    pub rise_time: f64,
    /// Each gets a study. The default is the paper's two policies.
    pub sizings: Vec<Sizing>,
    /// The delay error that a rule allows. The default is 0.2.
    pub limit: f64,
}

impl RulesOptions {
    /// The paper's study, on this conductor.
    pub fn new(layer: impl Into<String>) -> Self {
        Self {
            layer: layer.into(),
            ground_layer: None,
            ground_width: None,
            least: [None; 2],
            sweep: Default::default(),
            rise_time: 100e-12,
            sizings: vec![
                Sizing::EqualDelays(Gate::UNIT),
                Sizing::RiseTime(Gate::UNIT),
            ],
            limit: 0.2,
        }
    }

    /// The conductors of the signals and of the ground.
    fn conductors(&self, stack: &Stack) -> Result<[usize; 2]> {
        let routing: Vec<usize> = (0..stack.conductors.len())
            .filter(|&k| stack.conductors[k].capacitor_over.is_none())
            .collect();
        let find = |name: &String| {
            routing
                .iter()
                .position(|&k| stack.conductors[k].name.eq_ignore_ascii_case(name))
                .ok_or_else(|| {
                    let names = listed(routing.iter().map(|&k| &stack.conductors[k].name), 20);
                    Error::Input(format!(
                        "stack {} has no routing layer {name:?}; it has {names}",
                        stack.name
                    ))
                })
        };
        let signal = find(&self.layer)?;
        // Poly and local interconnect carry no supply.
        let conducts = |k: &usize| {
            stack.conductors[routing[*k]].sheet_resistance
                < 30.0 * stack.conductors[routing[signal]].sheet_resistance
        };
        let usual = [-2, -1, 2, 1]
            .into_iter()
            .filter_map(|step| signal.checked_add_signed(step));
        match self
            .ground_layer
            .as_ref()
            .map(find)
            .transpose()?
            .or_else(|| usual.filter(|&k| k < routing.len()).find(conducts))
        {
            Some(ground) if ground != signal => Ok([routing[signal], routing[ground]]),
            _ => Err(Error::Input(format!(
                "the ground wires need another layer than {}; give it with --ground-layer",
                self.layer
            ))),
        }
    }
}

/// Sweeps three parallel wires over a grid of ground wires, and fits the error that an RC model makes in their delay.
///
/// # Errors
///
/// A layer is unknown, its least width is, or the sweep has too few cases or too many.
pub fn rules(stack: &Stack, options: &RulesOptions, progress: Progress) -> Result<Rules> {
    Options {
        frequency: significant_frequency(options.rise_time),
        ..Options::default()
    }
    .check(stack.height())?;
    options
        .sizings
        .iter()
        .try_for_each(|sizing| sizing.check())?;
    let conductors = options.conductors(stack)?;
    let [own, ground] = conductors.map(|k| &stack.conductors[k]);
    let width = options.least[0].or(own.min_width).ok_or_else(|| {
        Error::Input(format!(
            "stack {} states no min_width for {}; give it with --min-width",
            stack.name, own.name
        ))
    })?;
    let pitch = options.least[1].unwrap_or(width + own.min_space.unwrap_or(width));
    let ground_width = options.ground_width.or(ground.min_width).unwrap_or(width);
    let axis = |k: usize| {
        let usual = SWEEP[k]
            .iter()
            .map(|times| times * [width, pitch, pitch, 1.0][k])
            .collect();
        let mut values: Vec<f64> = if options.sweep[k].is_empty() {
            usual
        } else {
            options.sweep[k].clone()
        };
        values
            .iter_mut()
            .for_each(|value| *value = (*value * 1e3).round() / 1e3);
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    };
    let [widths, pitches, ground_pitches, lengths] = std::array::from_fn(axis);
    let mut all = [&widths, &pitches, &ground_pitches, &lengths]
        .into_iter()
        .flatten()
        .chain([&width, &ground_width]);
    if let Some(value) = all.find(|value| !(0.01..=1e5).contains(*value)) {
        return Err(Error::Input(format!(
            "{value} µm cannot be swept: sizes run from 0.01 µm to 100 mm"
        )));
    }
    if pitch <= width || ground_pitches[0] <= ground_width {
        let pitch = format!(
            "a pitch of {pitch} µm for wires of {width} µm, or of {} µm for ground wires of {ground_width} µm",
            ground_pitches[0]
        );
        return Err(Error::Input(format!(
            "there is no space between wires at {pitch}"
        )));
    }
    let structure = Structure::new(stack, conductors, ground_width, &ground_pitches, options)?;
    let geometries = |widths: &[f64]| {
        let fits = |&own: &f64| {
            pitches
                .iter()
                .filter(move |&&other| other - own > pitch - width - 1e-6)
                .map(move |&other| (own, other))
        };
        let grounded = widths
            .iter()
            .flat_map(fits)
            .flat_map(|wires| ground_pitches.iter().map(move |&ground| (wires, ground)));
        grounded
            .flat_map(|((a, b), c)| lengths.iter().map(move |&d| [a, b, c, d]))
            .take(MAX_CASES + 1)
            .collect::<Vec<_>>()
    };
    let (swept, stage) = (geometries(&widths), Stage::new(progress));
    if !(FEWEST_CASES..=MAX_CASES).contains(&swept.len()) {
        return Err(Error::Input(format!(
            "the sweep must have {FEWEST_CASES} to {MAX_CASES} cases whose pitch leaves the least space, and has {}{}",
            swept.len().min(MAX_CASES),
            if swept.len() > MAX_CASES {
                " and more"
            } else {
                ""
            }
        )));
    }
    // By geometry and then by sizing.
    let simulate = |geometries: &[[f64; 4]]| {
        stage.begin("cases", geometries.len());
        let one = |&geometry: &[f64; 4]| structure.cases(geometry).inspect(|_| stage.advance(1));
        geometries
            .par_iter()
            .with_max_len(1)
            .map(one)
            .collect::<Result<Vec<Vec<Option<Case>>>>>()
    };
    let (fitted, mut between) = (simulate(&swept)?, Vec::<Vec<Option<Case>>>::new());

    let mut rules = Rules {
        format: 1,
        version: env!("CARGO_PKG_VERSION").into(),
        stack: stack.name.clone(),
        layer: own.name.clone(),
        sheet_resistance_ohm: own.sheet_resistance,
        ground_layer: ground.name.clone(),
        ground_width_um: ground_width,
        min_width_um: width,
        min_pitch_um: pitch,
        rise_time_s: options.rise_time,
        limit: options.limit,
        studies: Vec::new(),
        warnings: Vec::new(),
    };
    for (k, &sizing) in options.sizings.iter().enumerate() {
        let of = |all: &[Vec<Option<Case>>]| {
            all.iter()
                .filter_map(|cases| cases[k].clone())
                .collect::<Vec<Case>>()
        };
        let cases = of(&fitted);
        if cases.len() < FEWEST_CASES {
            return Err(Error::Input(format!(
                "a gate of under 256 units meets the policy in only {} cases; sweep other wires, or give --unit-driver",
                cases.len()
            )));
        }
        // The widths of the sweep lie far apart, so the rule is found by simulating whole least widths between them.
        let all = loop {
            let all = [cases.clone(), of(&between)].concat();
            let (safe, unsafe_) = widest(&all, options.limit, f64::MAX);
            let middle = safe
                .zip(unsafe_)
                .map(|(a, b)| ((0.5 * (a + b) / width).round() * width * 1e3).round() / 1e3);
            let is_new = |&middle: &f64| Some(middle) > safe && Some(middle) < unsafe_;
            let more = simulate(&geometries(middle.filter(is_new).as_slice()))?;
            if of(&more).is_empty() {
                break all;
            }
            between.extend(more);
        };
        let rule = |&ground_pitch_um: &f64| {
            let (widest_um, too_wide_um) = widest(&all, options.limit, ground_pitch_um);
            Rule {
                ground_pitch_um,
                widest_um,
                too_wide_um,
            }
        };
        let errors: Vec<f64> = cases.iter().map(|case| 100.0 * case.delay_error).collect();
        let fit = |names: &[&str], of: &dyn Fn(&Case) -> Vec<f64>, logarithms: bool| {
            polynomial::best(
                names,
                &cases.iter().map(of).collect::<Vec<_>>(),
                &errors,
                logarithms,
            )
        };
        let scaled = |case: &Case| rules.scaled(case.geometry());
        let study = Study {
            sizing,
            rules: ground_pitches.iter().map(rule).collect(),
            geometry: fit(&["W", "P", "Pg", "l"], &|case| scaled(case).to_vec(), true),
            width_and_ground_pitch: fit(
                &["W", "Pg"],
                &|case| vec![scaled(case)[0], scaled(case)[2]],
                false,
            ),
            impedance: fit(
                &["wL", "R"],
                &|case| vec![case.reactance_ohm, case.resistance_ohm],
                true,
            ),
            left_out: swept.len() - cases.len(),
            cases,
        };
        rules.studies.push(study);
    }
    rules.warnings = rules.poor_fits();
    Ok(rules)
}

/// Up to a ground pitch: the widest wire up to which all cases stay within the limit, and the narrowest that does not.
fn widest(cases: &[Case], limit: f64, ground_pitch: f64) -> (Option<f64>, Option<f64>) {
    let cases = || {
        cases
            .iter()
            .filter(|case| case.ground_pitch_um <= ground_pitch)
    };
    let too_wide = cases()
        .filter(|case| case.delay_error.abs() > limit)
        .map(|case| case.width_um)
        .reduce(f64::min);
    (
        cases()
            .map(|case| case.width_um)
            .filter(|&width| too_wide.is_none_or(|limit| width < limit))
            .reduce(f64::max),
        too_wide,
    )
}
