//! Runs a transient: extracts the layout, adds sources and loads, and integrates the network from
//! rest.
//!
//! The network's equations are set up by modified nodal analysis (MNA). Unless the user fixes the
//! time step, the simulation is repeated with half the step until two runs agree.
//!
//! A *test bench* is the network with its sources, loads and *probes*, which are the voltages to
//! record. The source's *edge* is the time scale that the steps must resolve, such as its rise
//! time. A *black box* is a placed cell whose inside is not extracted.

use super::measure::{CONVERGENCE_TOLERANCE, WaveformMeter};
use super::options::TransientOptions;
use super::report::TransientReport;
use super::result::Transient;
use super::test_bench::TestBench;
use crate::circuit::transient::{MnaSystem, Refined, Simulation, Waveform};
use crate::commands::extract::{self, Extraction};
use crate::commands::options::Model;
use crate::commands::pipeline::Pipeline;
use crate::error::{Result, Warning, WarningCode};
use crate::layout::Layout;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};

/// The final voltages are those under a source that has been on for much longer than this many
/// edges.
const SETTLING_EDGES: f64 = 1e3;

/// The warnings of an extraction that concern only SPICE or a timer, and are therefore left out.
const IRRELEVANT_WARNINGS: [WarningCode; 2] = [WarningCode::LargeDeck, WarningCode::Unnamed];

/// Extracts a layout and simulates it from rest.
///
/// # Errors
///
/// Fails in the same cases as [`extract`](crate::extract), or if a terminal is unknown, or if the
/// times in the options do not fit each other.
pub fn transient(
    layout: &Layout,
    stack: &Stack,
    options: &TransientOptions,
    progress: Progress,
) -> Result<Transient> {
    options.check()?;
    let stage = Stage::new(progress);
    let extraction = extract_network(layout, stack, options, &stage)?;
    let (network, nets) = extraction.circuit();
    let is_supply = options.extraction.return_nets(nets, stack)?;
    let bench = TestBench::new(network, nets, &is_supply, options)?;
    let (meter, run) = simulate(&bench, options, &stage)?;

    let extracted = extraction.report();
    let mut warnings = extracted.warnings.clone();
    warnings.retain(|warning| !IRRELEVANT_WARNINGS.contains(&warning.kind));
    // With the automatic model, the extraction has already given this warning.
    if options.extraction.model != Model::Auto {
        warnings.extend(options.extraction.ambiguous_supply_warning(nets, stack)?);
    }

    let trace = run.trace;
    let stop_s = trace.times[trace.times.len() - 1];
    if trace.never_settled {
        let message = format!(
            "the network still rings or drifts at {stop_s:.2e} s; give --stop, or a \
             resistance for the current to pass"
        );
        warnings.push(Warning::new(WarningCode::NotSettled, message));
    }
    if !run.converged {
        let message = format!(
            "a waveform or delay still changed by over {}% when the step was halved \
             to {:.2e} s",
            100.0 * CONVERGENCE_TOLERANCE,
            run.step
        );
        warnings.push(Warning::new(WarningCode::NotConverged, message));
    }

    let swing_v = meter.swing(&trace);
    let probes = (0..bench.probes.len())
        .map(|probe| meter.figures(&trace, probe, swing_v, nets))
        .collect();
    let report = TransientReport {
        format: 1,
        version: extracted.version,
        cell: extracted.cell.clone(),
        stack: extracted.stack.clone(),
        counts: extracted.counts.clone(),
        method: options.method,
        step_s: run.step,
        stop_s,
        swing_v,
        probes,
        warnings,
    };
    Ok(Transient {
        extraction,
        trace,
        report,
    })
}

/// Extracts the layout, with a terminal at each label that the options use.
fn extract_network(
    layout: &Layout,
    stack: &Stack,
    options: &TransientOptions,
    stage: &Stage,
) -> Result<Extraction> {
    options.extraction.check(stack.height())?;
    let pipeline = Pipeline::new(stack, stage);
    let flat = pipeline.read(layout, options.extraction.hierarchy())?;

    // In a block with black boxes, their pins are the terminals and a label only names a net.
    let has_black_boxes = !flat.masters.is_empty();
    let mut wanted_labels = options.named_terminals();
    wanted_labels
        .retain(|&name| !has_black_boxes && flat.texts.iter().any(|text| text.text == name));
    extract::solve(pipeline, flat, &options.extraction, &wanted_labels)
}

/// Simulates a test bench. Returns the meter that reads its waveforms, and the run with the finest
/// step.
fn simulate<'a>(
    bench: &'a TestBench,
    options: &TransientOptions,
    stage: &Stage,
) -> Result<(WaveformMeter<'a>, Refined)> {
    stage.begin("factoring", 1);
    let waveform = options.waveform;
    let simulation = Simulation {
        system: &MnaSystem::new(&bench.network)?,
        waveform,
        currents: &bench.currents,
        probes: &bench.probe_nodes(),
        method: options.method,
        stop: options.stop_time(),
    };

    // A sine settles to no final voltage.
    let meter = if matches!(waveform, Waveform::Sine { .. }) {
        WaveformMeter {
            probes: &bench.probes,
            settled_voltages: vec![None; bench.probes.len()],
            sine_period: waveform.period(),
        }
    } else {
        WaveformMeter {
            probes: &bench.probes,
            settled_voltages: simulation.settled(SETTLING_EDGES * waveform.edge())?,
            sine_period: None,
        }
    };

    let run = match options.step {
        Some(step) => {
            let step_may_grow = false;
            Refined {
                trace: simulation.run(step, step_may_grow, Some(stage))?,
                step,
                // A step that the user has fixed is not tested, and gives no warning.
                converged: true,
            }
        }
        None => simulation.refined(Some(stage), |coarse, fine| {
            meter.runs_agree(coarse, fine, waveform.edge())
        })?,
    };
    Ok((meter, run))
}
