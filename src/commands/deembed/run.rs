//! Runs a de-embedding: reads a measurement, subtracts the leads, and computes the curves of its
//! coils.
//!
//! Each coil gets one curve for each *view*, which is a way of taking its impedance from the
//! network, such as differentially or with one end grounded.
//!
//! A coil's *main view* is the differential one if it has two ports, and that with all other ports
//! open if it has one. The *leads* are the wires between the probe pads and the coil, and the
//! *fixture* is the layout that was measured.

use std::f64::consts::TAU;
use std::path::Path;

use faer::{Mat, c64};

use super::checks::{curve_warnings, is_main_view};
use super::fixture::FixtureSolution;
use super::leads::Leads;
use super::options::DeembedOptions;
use super::report::{DeembedReport, MutualCurve, MutualPoint};
use super::result::Deembedded;
use crate::analysis::coils::definitions::inductance;
use crate::analysis::coils::{self, CoilCurve, View};
use crate::circuit::scattering::Scattering;
use crate::error::{Error, Result, Warning};
use crate::formats::touchstone;
use crate::stack::propagation;
use crate::support::progress::Progress;

/// A coil with one end grounded resonates where it is a quarter of a wavelength long. At this
/// fraction of that frequency it is a tenth of a wavelength long.
const LUMPED_FRACTION_OF_RESONANCE: f64 = 0.4;

/// Reads a Touchstone file, subtracts the leads, and gives L, R, Q, M and k of its coils over
/// frequency.
///
/// # Errors
///
/// Fails if the file cannot be read, is malformed or is ambiguous, or if the options do not fit the
/// file or the layout.
pub fn deembed(
    file: impl AsRef<Path>,
    options: &DeembedOptions,
    progress: Progress,
) -> Result<Deembedded> {
    let path = file.as_ref();
    let touchstone::Measurement {
        mut points,
        mut warnings,
    } = touchstone::read(path)?;
    // Inductance is reactance over ω, which has no value at DC.
    points.retain(|&(frequency, _)| frequency > 0.0);
    let Some((_, lowest)) = points.first() else {
        return Err(Error::Input(format!(
            "{}: there is no frequency above 0",
            path.display()
        )));
    };
    let port_count = lowest.ports();
    let coil_ports = options.coil_ports(lowest)?;

    let frequencies: Vec<f64> = points.iter().map(|&(frequency, _)| frequency).collect();
    let from_layout = match &options.fixture {
        Some(fixture) => fixture.solve(&frequencies, progress, &mut warnings)?,
        None => FixtureSolution::default(),
    };
    let leads = choose_leads(
        options,
        from_layout.leads,
        coil_ports.len(),
        &frequencies,
        &mut warnings,
    )?;

    let measured_coils = coils::curves(&points, &coil_ports);
    let points = match &leads {
        Some(leads) => leads.subtract_from(points, &coil_ports),
        None => points,
    };
    let coils = coils::curves(&points, &coil_ports);
    warnings.extend(curve_warnings(&measured_coils, &coils));

    let wire = wire_length_and_permittivity(options, from_layout.wire_length);
    let file_name = path.file_name().unwrap_or_default();
    let report = DeembedReport {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        file: file_name.to_string_lossy().into(),
        ports: port_count,
        lumped_limit_hz: lumped_limit(wire, &measured_coils),
        length_um: wire.map(|[length, _]| length),
        couplings: mutual_curves(&points, &coil_ports, &coils),
        coils,
        warnings,
        leads: leads.map(|leads| leads.figures),
    };
    let coils_with_leads = if report.leads.is_some() {
        measured_coils
    } else {
        Vec::new()
    };
    Ok(Deembedded {
        report,
        points,
        coils_with_leads,
    })
}

/// The leads to subtract, if any: those that the options give by their dimensions, or those
/// `from_layout`. Fails if there are both, or if the layout's leads would have to serve several
/// coils.
fn choose_leads(
    options: &DeembedOptions,
    from_layout: Option<Leads>,
    coil_count: usize,
    frequencies: &[f64],
    warnings: &mut Vec<Warning>,
) -> Result<Option<Leads>> {
    match (&options.leads, from_layout) {
        (Some(_), Some(_)) => Err(Error::Input(
            "give the leads by their dimensions or in the layout, not both".into(),
        )),
        (None, Some(_)) if coil_count > 1 => Err(Error::Input(format!(
            "the leads of a layout are those of one coil, and there are \
             {coil_count}; choose it with --coil"
        ))),
        (Some(straight), None) => Ok(Some(straight.solve(frequencies, warnings)?)),
        (None, from_layout) => Ok(from_layout),
    }
}

/// The length of the coil's wire in µm and the relative permittivity around it, from the options or
/// else from the layout.
fn wire_length_and_permittivity(
    options: &DeembedOptions,
    length_in_layout: Option<f64>,
) -> Option<[f64; 2]> {
    if options.wire.is_some() {
        return options.wire;
    }
    let stack = &options.fixture.as_ref()?.stack;
    Some([length_in_layout?, propagation::permittivity(stack)])
}

/// The frequency in Hz at which the coil is a tenth of a wavelength long. It comes from the
/// `wire`'s length and permittivity, or else from the lowest self-resonance that was measured with
/// one end grounded.
fn lumped_limit(wire: Option<[f64; 2]>, measured_coils: &[CoilCurve]) -> Option<f64> {
    if let Some([length, permittivity]) = wire {
        return Some(propagation::lumped_limit(length, permittivity));
    }

    let resonance = measured_coils
        .iter()
        .filter(|curve| matches!(curve.view, View::SingleEnded | View::Open))
        .filter_map(|curve| curve.self_resonance_hz)
        .reduce(f64::min)?;
    Some(LUMPED_FRACTION_OF_RESONANCE * resonance)
}

/// The coupling of each two coils over frequency, with all other ports open.
fn mutual_curves(
    points: &[(f64, Scattering)],
    coil_ports: &[Vec<usize>],
    curves: &[CoilCurve],
) -> Vec<MutualCurve> {
    // Each coil has one main view, so these are in the order of `coil_ports`.
    let resonances: Vec<f64> = curves
        .iter()
        .filter(|curve| is_main_view(curve.view))
        .map(|curve| curve.self_resonance_hz.unwrap_or(f64::MAX))
        .collect();
    let drives: Vec<&[usize]> = coil_ports.iter().map(Vec::as_slice).collect();
    // The closure says which ports are shorted to ground, which is none.
    let impedances: Vec<(f64, Mat<c64>)> = points
        .iter()
        .map(|(frequency, network)| (*frequency, network.impedances(&drives, |_| false)))
        .collect();
    let port_numbers = |coil: usize| coil_ports[coil].iter().map(|port| port + 1).collect();

    let mut mutuals = Vec::new();
    for a in 0..coil_ports.len() {
        for b in a + 1..coil_ports.len() {
            let resonance = resonances[a].min(resonances[b]);
            let points = impedances
                .iter()
                .map(|(frequency, z)| mutual_point(*frequency, z, [a, b], resonance))
                .collect();
            mutuals.push(MutualCurve {
                coils: [a, b].map(port_numbers),
                points,
            });
        }
    }
    mutuals
}

/// The coupling of coils `a` and `b` at a frequency in Hz, from the impedance matrix `z` of all
/// coils. k has a meaning only below `resonance`, the lower of their self-resonances.
fn mutual_point(frequency: f64, z: &Mat<c64>, [a, b]: [usize; 2], resonance: f64) -> MutualPoint {
    let mutual = z[(b, a)];
    let reactance_a = z[(a, a)].im;
    let reactance_b = z[(b, b)].im;
    let are_inductive = reactance_a.min(reactance_b) > 0.0 && frequency < resonance;
    MutualPoint {
        frequency_hz: frequency,
        inductance_h: inductance(mutual, TAU * frequency),
        k: are_inductive.then(|| mutual.im / (reactance_a * reactance_b).sqrt()),
    }
}
