//! Runs the `spiral` command: chooses the dimensions, draws the layout, and sweeps it for L, R and
//! Q.
//!
//! The *underpass* is the wire on a lower layer that leads out from the inner end. A *stack height*
//! is the distance from the silicon to the top of the highest conductor. A *candidate* is a spiral
//! that the search tries.

use std::ops::Range;

use super::draw::SpiralTemplate;
use super::options::SpiralOptions;
use super::report::SpiralReport;
use super::result::Spiral;
use super::search::{SpiralChoice, SpiralFigures, SpiralSearch};
use super::winding::{Dimensions, MAX_TURNS};
use crate::commands::options::Model;
use crate::commands::sweep::{self, Sweep, SweepOptions};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::FlatLayout;
use crate::mesh::accuracy::Accuracy;
use crate::parasitics::peec::port::Port;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use crate::support::quantity::show;

/// The largest size that a search tries by default, in stack heights.
const DEFAULT_MAX_SIZE: f64 = 50.0;

/// The largest width that a search tries, in stack heights.
const MAX_WIDTH: f64 = 2.0;

/// The smallest width that a search tries, as a fraction of the largest.
const MIN_WIDTH_FRACTION: f64 = 0.05;

/// A width above this fraction of the largest counts as the widest that was tried.
const WIDEST_FRACTION: f64 = 0.99;

/// The first point of each sweep lies at this fraction of the frequency.
const LOW_FREQUENCY_FRACTION: f64 = 0.01;

/// The number of evenly spaced points that follow the first in the sweep of the final spiral.
const FINAL_SWEEP_STEPS: u32 = 25;

/// A candidate's inductance over its value at low frequency must lie in this range. Otherwise it is
/// near or beyond its self-resonance.
const USABLE_INDUCTANCE_RATIOS: Range<f64> = 0.5..2.0;

/// Draws a spiral with its underpass, vias and the labels `P1` and `P2`, and solves it. With a
/// target inductance it searches for the best Q. It keeps the widths, spaces and via sizes of the
/// stack, and knows no other design rule.
///
/// # Errors
///
/// Fails if the stack has no such layer, if the dimensions break its rules or leave no hole, or if
/// no spiral meets the target.
pub fn spiral(stack: &Stack, options: &SpiralOptions, progress: Progress) -> Result<Spiral> {
    let template =
        SpiralTemplate::new(stack, options.layer.as_deref(), options.shape, options.lead)?;
    options.check(&template)?;

    let mut warnings = Vec::new();
    let choice = match options.target {
        Some(target) if options.frequency.is_some() => {
            search_for(target, stack, &template, options, progress, &mut warnings)?
        }
        // This also refuses a target without a frequency.
        _ => given_dimensions(&template, options)?,
    };
    let Dimensions {
        turns,
        width,
        space,
        size,
    } = choice.dimensions;
    let Some(layout) = template.draw(choice.dimensions, options.cell_name()) else {
        return Err(Error::Input(format!(
            "{turns} turns that are {width} µm wide and {space} µm apart leave too \
             small a hole in {size} µm"
        )));
    };

    let sweep = sweep_spiral(
        layout.clone(),
        stack,
        options,
        Accuracy::Normal,
        FINAL_SWEEP_STEPS,
    )?;
    let points = &sweep.report().points;
    if points.iter().any(|point| point.ports[0].inductance_h < 0.0) {
        let frequency = show(options.frequency_hz(), "Hz");
        let message = format!("the spiral resonates below {frequency}, and is no inductor there");
        warnings.push(Warning::new(WarningCode::BeyondResonance, message));
    }
    warnings.extend(sweep.report().warnings.iter().cloned());

    // This is the last point, at the options' frequency.
    let figures = &points[FINAL_SWEEP_STEPS as usize].ports[0];
    let report = SpiralReport {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        cell: options.cell_name().into(),
        stack: stack.name.clone(),
        shape: options.shape,
        layer: template.coil_layer.name.clone(),
        underpass: template.underpass_layer.name.clone(),
        turns,
        width_um: width,
        space_um: space,
        size_um: size,
        frequency_hz: options.frequency_hz(),
        inductance_h: figures.inductance_h,
        resistance_ohm: figures.resistance_ohm,
        q: figures.q,
        single_ended: options.single_ended,
        candidates: choice.candidates,
        warnings,
    };
    Ok(Spiral {
        layout,
        sweep,
        report,
    })
}

/// The dimensions that the options give, rounded to the grid. Fails if one is missing, or if there
/// is a target inductance.
fn given_dimensions(template: &SpiralTemplate, options: &SpiralOptions) -> Result<SpiralChoice> {
    let SpiralOptions {
        target: None,
        turns: Some(turns),
        width: Some(width),
        size: Some(size),
        ..
    } = *options
    else {
        return Err(Error::Input(
            "a spiral needs --turns, --width and --size, or --target and --freq".into(),
        ));
    };
    let dimensions = Dimensions {
        turns,
        width,
        space: options.space_um(template),
        size,
    };
    Ok(SpiralChoice {
        dimensions: template.rounded(dimensions),
        candidates: 0,
    })
}

/// Searches for the spiral with the best Q at the `target` inductance in H. Turns and width stay
/// fixed if the options give them. Warns if the best width is the widest that was tried, and fails
/// if no spiral reaches the target.
fn search_for(
    target: f64,
    stack: &Stack,
    template: &SpiralTemplate,
    options: &SpiralOptions,
    progress: Progress,
    warnings: &mut Vec<Warning>,
) -> Result<SpiralChoice> {
    let widest = MAX_WIDTH * stack.height();
    let narrowest = MIN_WIDTH_FRACTION * widest;
    let search = SpiralSearch {
        template,
        solver: &|dimensions, accuracy| {
            let layout = template.draw(dimensions, options.cell_name())?;
            solve_candidate(layout, stack, options, accuracy)
        },
        target,
        space: options.space_um(template),
        min_turns: options.turns.unwrap_or(1.0),
        max_turns: options.turns.unwrap_or(MAX_TURNS),
        min_width: options.width.unwrap_or(template.min_width().max(narrowest)),
        max_width: options.width.unwrap_or(widest.max(template.min_width())),
        max_size: options.size.unwrap_or(DEFAULT_MAX_SIZE * stack.height()),
    };

    let Some(choice) = search.run(&Stage::new(progress)) else {
        let inductance = show(target, "H");
        let frequency = show(options.frequency_hz(), "Hz");
        return Err(Error::Input(format!(
            "no spiral of up to {:.0} µm was found with {inductance} at {frequency} \
             well below its resonance; change --size, --turns or --width",
            search.max_size
        )));
    };
    if options.width.is_none() && choice.dimensions.width > WIDEST_FRACTION * search.max_width {
        let message = "the best is the widest that was tried; a wider --width may be better";
        warnings.push(Warning::new(WarningCode::WidestTried, message.into()));
    }
    Ok(choice)
}

/// L and Q of a candidate at the options' frequency. Returns `None` if the sweep fails, or if the
/// candidate is near its self-resonance.
fn solve_candidate(
    layout: FlatLayout,
    stack: &Stack,
    options: &SpiralOptions,
    accuracy: Accuracy,
) -> Option<SpiralFigures> {
    // One step gives two points: the low frequency, and the options' frequency.
    let sweep = sweep_spiral(layout, stack, options, accuracy, 1).ok()?;
    let points = &sweep.report().points;
    let at_low_frequency = &points[0].ports[0];
    let at_frequency = &points[1].ports[0];

    let ratio = at_frequency.inductance_h / at_low_frequency.inductance_h;
    USABLE_INDUCTANCE_RATIOS
        .contains(&ratio)
        .then_some(SpiralFigures {
            inductance: at_frequency.inductance_h,
            q: at_frequency.q,
        })
}

/// Sweeps a spiral at one low frequency and then in `steps` even steps up to the options'
/// frequency. Capacitance is included only if the options give a frequency.
fn sweep_spiral(
    layout: FlatLayout,
    stack: &Stack,
    options: &SpiralOptions,
    accuracy: Accuracy,
    steps: u32,
) -> Result<Sweep> {
    let highest = options.frequency_hz();
    let mut frequencies = vec![LOW_FREQUENCY_FRACTION * highest];
    frequencies.extend((1..=steps).map(|step| f64::from(step) / f64::from(steps) * highest));

    let mut grounds = Vec::new();
    let port = if options.single_ended {
        grounds.push("P2".into());
        Port::to_ground("P1")
    } else {
        Port::between("P1", "P2")
    };
    let model = if options.frequency.is_some() {
        Model::Rlc
    } else {
        Model::Rl
    };

    let sweep_options = SweepOptions {
        model,
        grounds,
        accuracy,
        ..SweepOptions::new(vec![port], frequencies)
    };
    let silent = Stage::new(&|_, _, _| ());
    sweep::solve(
        layout,
        stack,
        &sweep_options,
        accuracy.refinement(),
        &silent,
    )
}
