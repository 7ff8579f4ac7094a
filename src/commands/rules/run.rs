//! Runs a study: simulates a grid of wires, fits their delay errors, and derives design rules.
//!
//! A *case* is one set of wires with one policy for sizing the drivers. Its *delay error* is (RLC
//! delay − RC delay) / RC delay. A *response surface* is a polynomial that is fitted to those
//! errors. A *rule* gives the widest wire whose error stays within a limit, for ground wires up to
//! a given pitch.
//!
//! The method is that of Kanamoto et al., "A Statistical Methodology for Screening Inductance
//! Dominated Interconnects in Timing Analysis". The rules here are not read from the surface: they
//! come from simulated cases, with further widths found by bisection.

use rayon::prelude::*;

use super::grid::{MIN_CASES, SizeGrid, WireGeometry, round_to_nanometres};
use super::options::RulesOptions;
use super::structure::TestStructure;
use crate::analysis::screen::drivers::Sizing;
use crate::analysis::surface::polynomial;
use crate::analysis::surface::rules::{Case, Rule, Rules, Study};
use crate::error::{Error, Result};
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};

/// The cases of one geometry, one for each sizing policy. A case is `None` if no driver meets its
/// policy.
type CasesBySizing = Vec<Option<Case>>;

/// Sweeps three parallel wires over a grid of ground wires, and fits the error that an RC model
/// makes in their delay.
///
/// # Errors
///
/// Fails if a layer or its minimum width is unknown, or if the sweep has too few or too many cases.
pub fn rules(stack: &Stack, options: &RulesOptions, progress: Progress) -> Result<Rules> {
    options.check(stack)?;
    let layers = options.layers(stack)?;
    let grid = SizeGrid::new(stack, layers, options)?;
    let structure = TestStructure::new(stack, layers, &grid, options)?;
    let geometries = grid.geometries()?;

    let stage = Stage::new(progress);
    let grid_results = simulate(&structure, &geometries, &stage)?;

    let mut rules = Rules {
        format: 1,
        version: env!("CARGO_PKG_VERSION").into(),
        stack: stack.name.clone(),
        layer: layers.signal.name.clone(),
        sheet_resistance_ohm: layers.signal.sheet_resistance,
        ground_layer: layers.ground.name.clone(),
        ground_width_um: grid.ground_width,
        min_width_um: grid.min_width,
        min_pitch_um: grid.min_pitch,
        rise_time_s: options.rise_time,
        limit: options.limit,
        studies: Vec::new(),
        warnings: Vec::new(),
    };
    let mut bisection = WidthBisection {
        structure: &structure,
        grid: &grid,
        stage: &stage,
        limit: options.limit,
        results: Vec::new(),
    };
    for (sizing_index, &sizing) in options.sizings.iter().enumerate() {
        let cases = cases_of_sizing(&grid_results, sizing_index);
        // A policy scales a unit gate, and counts as unmet if it needs 256 times that or more.
        if cases.len() < MIN_CASES {
            return Err(Error::Input(format!(
                "a gate of under 256 units meets the policy in only {} cases; sweep \
                 other wires, or give --unit-driver",
                cases.len()
            )));
        }

        let width_rules = bisection.find_rules(&cases, sizing_index)?;
        let left_out = geometries.len() - cases.len();
        let study = fit_study(&rules, sizing, cases, width_rules, left_out);
        rules.studies.push(study);
    }
    rules.warnings = rules.poor_fits();
    Ok(rules)
}

/// Simulates each geometry with each sizing policy, in parallel.
fn simulate(
    structure: &TestStructure,
    geometries: &[WireGeometry],
    stage: &Stage,
) -> Result<Vec<CasesBySizing>> {
    stage.begin("cases", geometries.len());
    let simulate_one = |&geometry: &WireGeometry| {
        let cases = structure.simulate(geometry)?;
        stage.advance(1);
        Ok(cases)
    };
    geometries
        .par_iter()
        // Each geometry is a task of its own.
        .with_max_len(1)
        .map(simulate_one)
        .collect()
}

/// The cases of one sizing policy, without the geometries in which no driver meets it.
fn cases_of_sizing(results: &[CasesBySizing], sizing_index: usize) -> Vec<Case> {
    results
        .iter()
        .filter_map(|cases| cases[sizing_index].clone())
        .collect()
}

/// Narrows down the widest safe wire. The widths of the grid lie far apart, so whole multiples of
/// the minimum width between them are simulated too.
struct WidthBisection<'a> {
    structure: &'a TestStructure<'a>,
    grid: &'a SizeGrid,
    stage: &'a Stage<'a>,
    /// The delay error that a rule allows, as a fraction.
    limit: f64,
    /// The results for the widths that were added so far, which all sizing policies share.
    results: Vec<CasesBySizing>,
}

impl WidthBisection<'_> {
    /// The rule for each ground pitch of the grid, for the sizing policy that gave `grid_cases`.
    /// The bisection refines only the rule that covers all ground pitches.
    fn find_rules(&mut self, grid_cases: &[Case], sizing_index: usize) -> Result<Vec<Rule>> {
        loop {
            let mut cases = grid_cases.to_vec();
            cases.extend(cases_of_sizing(&self.results, sizing_index));

            let for_any_ground_pitch = width_rule(&cases, self.limit, f64::MAX);
            let middle = self.middle_width(&for_any_ground_pitch);
            let geometries = self.grid.geometries_with(middle.as_slice());
            let results = simulate(self.structure, &geometries, self.stage)?;

            // The bisection ends if no width is left between, or no driver meets the policy at it.
            if cases_of_sizing(&results, sizing_index).is_empty() {
                let rule_up_to = |&ground_pitch: &f64| width_rule(&cases, self.limit, ground_pitch);
                return Ok(self.grid.ground_pitches.iter().map(rule_up_to).collect());
            }
            self.results.extend(results);
        }
    }

    /// The multiple of the minimum width that is nearest to the middle between a rule's safe and
    /// unsafe width. Returns `None` unless it lies strictly between them.
    fn middle_width(&self, rule: &Rule) -> Option<f64> {
        let safe = rule.widest_um?;
        let too_wide = rule.too_wide_um?;
        let multiple = (0.5 * (safe + too_wide) / self.grid.min_width).round();
        let middle = round_to_nanometres(multiple * self.grid.min_width);
        (safe < middle && middle < too_wide).then_some(middle)
    }
}

/// The rule for ground pitches up to `max_ground_pitch`: the narrowest wire with an error above
/// `limit`, and the widest wire that is narrower than that one.
fn width_rule(cases: &[Case], limit: f64, max_ground_pitch: f64) -> Rule {
    let covered = cases
        .iter()
        .filter(|case| case.ground_pitch_um <= max_ground_pitch);
    let too_wide_um = covered
        .clone()
        .filter(|case| case.delay_error.abs() > limit)
        .map(|case| case.width_um)
        .reduce(f64::min);
    let widest_um = covered
        .map(|case| case.width_um)
        .filter(|&width| too_wide_um.is_none_or(|too_wide| width < too_wide))
        .reduce(f64::max);
    Rule {
        ground_pitch_um: max_ground_pitch,
        widest_um,
        too_wide_um,
    }
}

/// Fits three response surfaces to the cases of the grid, in percent: over all four sizes, over
/// width and ground pitch alone, and over the line's reactance and resistance. The variables are
/// the width W, the pitch P, the ground pitch Pg, the length l, the reactance wL and the resistance
/// R.
///
/// `rules` supplies the units of the sizes. `left_out` counts the geometries in which no driver met
/// the policy.
fn fit_study(
    rules: &Rules,
    sizing: Sizing,
    cases: Vec<Case>,
    width_rules: Vec<Rule>,
    left_out: usize,
) -> Study {
    let mut percent_errors = Vec::new();
    let mut all_sizes = Vec::new();
    let mut widths_and_ground_pitches = Vec::new();
    let mut impedances = Vec::new();
    for case in &cases {
        let [width, pitch, ground_pitch, length] = rules.scaled(case.geometry());
        percent_errors.push(100.0 * case.delay_error);
        all_sizes.push(vec![width, pitch, ground_pitch, length]);
        widths_and_ground_pitches.push(vec![width, ground_pitch]);
        impedances.push(vec![case.reactance_ohm, case.resistance_ohm]);
    }

    let fit_plain = |names: &[&str], points: &[Vec<f64>]| {
        polynomial::best_fit(names, points, &percent_errors, false)
    };
    let fit_plain_or_logarithmic = |names: &[&str], points: &[Vec<f64>]| {
        polynomial::best_fit(names, points, &percent_errors, true)
    };
    Study {
        sizing,
        rules: width_rules,
        geometry: fit_plain_or_logarithmic(&["W", "P", "Pg", "l"], &all_sizes),
        width_and_ground_pitch: fit_plain(&["W", "Pg"], &widths_and_ground_pitches),
        impedance: fit_plain_or_logarithmic(&["wL", "R"], &impedances),
        left_out,
        cases,
    }
}
