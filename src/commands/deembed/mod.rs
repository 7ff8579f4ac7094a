//! The inductance of measured coils, without their leads.

mod leads;
mod page;
pub(crate) mod report;

use std::f64::consts::TAU;
use std::io::{self, Write};
use std::path::Path;

use faer::c64;

pub use leads::{Fixture, StraightLeads};

use crate::analysis::coils;
use crate::analysis::coils::{CoilCurve, View};
use crate::circuit::scattering::Scattering;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::formats;
use crate::formats::{buffered, csv, quoted, touchstone};
use crate::stack::propagation;
use crate::support::progress::Progress;
use crate::support::quantity::show;
use report::{DeembedReport, MutualCurve, MutualPoint};

/// What is known of a measurement. Start from the default and change fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DeembedOptions {
    /// The numbers, from 1, of the two ports at the ends of each coil, or of one if its other end is ground. Without any
    /// they are found from the lowest frequency.
    pub coils: Vec<Vec<usize>>,
    /// The leads of each coil, by their dimensions.
    pub leads: Option<StraightLeads>,
    /// The layout, in place of those.
    pub fixture: Option<Fixture>,
    /// The length of the coil's wire in µm, and the relative permittivity round it. The default is from the layout.
    pub wire: Option<[f64; 2]>,
}

/// A measurement without its leads, ready to be written.
pub struct Deembedded {
    report: DeembedReport,
    points: Vec<(f64, Scattering)>,
    /// The coils with their leads, if any were subtracted.
    measured: Vec<CoilCurve>,
}

/// Reads a Touchstone file, and gives L, R, Q, M and k of its coils over frequency.
///
/// # Errors
///
/// The file cannot be read, is malformed or is ambiguous; or the options do not fit it or the layout.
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
    points.retain(|point| point.0 > 0.0);
    let Some((_, lowest)) = points.first() else {
        return Err(Error::Input(format!(
            "{}: there is no frequency above 0",
            path.display()
        )));
    };
    let (ports, frequencies) = (
        lowest.ports(),
        Vec::from_iter(points.iter().map(|point| point.0)),
    );
    let ends = options.ends(lowest)?;
    let (drawn, solved) = options.fixture.as_ref().map_or(Ok((None, None)), |own| {
        own.solve(&frequencies, progress, &mut warnings)
    })?;
    let leads = match (&options.leads, solved) {
        (Some(_), Some(_)) => {
            return Err(Error::Input(
                "give the leads by their dimensions or in the layout, not both".into(),
            ));
        }
        (_, Some(_)) if ends.len() > 1 => {
            return Err(Error::Input(format!(
                "the leads of a layout are those of one coil, and there are {}; choose it with --coil",
                ends.len()
            )));
        }
        (Some(straight), None) => Some(straight.solve(&frequencies, &mut warnings)?),
        (None, solved) => solved,
    };

    let measured = coils::curves(&points, &ends);
    for ((_, network), impedances) in points
        .iter_mut()
        .zip(leads.iter().flat_map(|own| &own.impedances))
    {
        let mut series = vec![c64::ZERO; ports];
        ends.iter()
            .for_each(|own| (0..2).for_each(|end| series[own[end % own.len()]] += impedances[end]));
        *network = network.less(&series);
    }
    let coils = coils::curves(&points, &ends);
    let wire = options.wire.or(drawn
        .zip(options.fixture.as_ref())
        .map(|(length, own)| [length, propagation::permittivity(&own.stack)]));
    let quarter_waves = measured
        .iter()
        .filter(|own| matches!(own.view, View::SingleEnded | View::Open));
    let resonance = quarter_waves
        .filter_map(|own| own.self_resonance_hz)
        .reduce(f64::min);
    warnings.extend(doubts(&measured, &coils));
    let report = DeembedReport {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        file: path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into(),
        ports,
        lumped_limit_hz: wire
            .map(|[length, permittivity]| propagation::lumped_limit(length, permittivity))
            .or(resonance.map(|hertz| 0.4 * hertz)),
        length_um: wire.map(|own| own[0]),
        couplings: couplings(&points, &ends, &coils),
        coils,
        warnings,
        leads: leads.map(|own| own.figures),
    };
    Ok(Deembedded {
        measured: if report.leads.is_some() {
            measured
        } else {
            Vec::new()
        },
        report,
        points,
    })
}

impl DeembedOptions {
    /// The ports of each coil, from 0.
    fn ends(&self, lowest: &Scattering) -> Result<Vec<Vec<usize>>> {
        let (all, count) = (self.coils.concat(), lowest.ports());
        if let Some(port) = all.iter().find(|port| !(1..=count).contains(port)) {
            return Err(Error::Input(format!(
                "there is no port {port}; the file has {count}, which count from 1"
            )));
        } else if (1..all.len()).any(|k| all[..k].contains(&all[k]))
            || self.coils.iter().any(|own| !(1..=2).contains(&own.len()))
        {
            return Err(Error::Input(
                "each coil needs one port or two of its own".into(),
            ));
        }
        Ok(if all.is_empty() {
            coils::find(lowest)
        } else {
            self.coils
                .iter()
                .map(|own| own.iter().map(|port| port - 1).collect())
                .collect()
        })
    }
}

fn couplings(
    points: &[(f64, Scattering)],
    ends: &[Vec<usize>],
    coils: &[CoilCurve],
) -> Vec<MutualCurve> {
    let open = coils
        .iter()
        .filter(|own| matches!(own.view, View::Differential | View::Open));
    let resonances: Vec<f64> = open
        .map(|own| own.self_resonance_hz.unwrap_or(f64::MAX))
        .collect();
    let drives: Vec<&[usize]> = ends.iter().map(Vec::as_slice).collect();
    let matrices: Vec<_> = points
        .iter()
        .map(|(frequency, network)| (*frequency, network.impedances(&drives, |_| false)))
        .collect();
    let curve = |a: usize, b: usize| {
        let point = |(frequency_hz, z): &(f64, faer::Mat<c64>)| MutualPoint {
            frequency_hz: *frequency_hz,
            inductance_h: z[(b, a)].im / (TAU * frequency_hz),
            k: (z[(a, a)].im.min(z[(b, b)].im) > 0.0
                && *frequency_hz < resonances[a].min(resonances[b]))
            .then(|| z[(b, a)].im / (z[(a, a)].im * z[(b, b)].im).sqrt()),
        };
        MutualCurve {
            coils: [a, b].map(|k| ends[k].iter().map(|port| port + 1).collect()),
            points: matrices.iter().map(point).collect(),
        }
    };
    (0..ends.len())
        .flat_map(|a| (a + 1..ends.len()).map(move |b| (a, b)))
        .map(|(a, b)| curve(a, b))
        .collect()
}

fn doubts(measured: &[CoilCurve], coils: &[CoilCurve]) -> Vec<Warning> {
    let doubt = |(before, own): (&CoilCurve, &CoilCurve)| {
        let (name, lossless) = (
            own.name(),
            own.points.iter().find(|point| point.resistance_ohm <= 0.0),
        );
        let (code, message) = if before.inductance_h <= 0.0 {
            (
                WarningCode::NotACoil,
                format!(
                    "{name} is not inductive at low frequency; name the ports of each coil with --coil"
                ),
            )
        } else if let Some(resonance) = own
            .self_resonance_hz
            .filter(|resonance| own.points[0].frequency_hz > 0.15 * resonance)
        {
            let (first, resonance) = (
                show(own.points[0].frequency_hz, "Hz"),
                show(resonance, "Hz"),
            );
            (
                WarningCode::StartsHigh,
                format!(
                    "{name} is measured from {first} and resonates at {resonance}, so its L at low frequency is too high"
                ),
            )
        } else if own.inductance_h < 0.2 * before.inductance_h {
            let (left, all) = (show(own.inductance_h, "H"), show(before.inductance_h, "H"));
            (
                WarningCode::LeadsDominate,
                format!(
                    "{name} keeps only {left} of the measured {all}, so small errors of the leads are large ones here"
                ),
            )
        } else {
            let at = show(lossless?.frequency_hz, "Hz");
            (
                WarningCode::NegativeResistance,
                format!(
                    "{name} has no loss at {at}, where its Q means nothing; check the calibration and the leads"
                ),
            )
        };
        Some(Warning::new(code, message))
    };
    measured
        .iter()
        .zip(coils)
        .filter(|own| matches!(own.1.view, View::Differential | View::Open))
        .filter_map(doubt)
        .collect()
}

impl Deembedded {
    /// The figures, and the warnings.
    pub fn report(&self) -> &DeembedReport {
        &self.report
    }

    /// Writes the [`DeembedReport`] as JSON.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, &self.report)
    }

    /// Writes the network without its leads, as Touchstone of version 1.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_touchstone(&self, out: impl Write) -> io::Result<()> {
        let DeembedReport {
            file,
            version,
            leads,
            ..
        } = &self.report;
        let heading = format!(
            "{}{}, by rlck {version}",
            quoted(file),
            if leads.is_some() {
                " without its leads"
            } else {
                ""
            }
        );
        buffered(out, |out| {
            touchstone::write(
                out,
                &heading,
                self.points.iter().map(|(frequency, s)| (*frequency, &s.0)),
            )
        })
    }

    /// Writes a row for each frequency, with L, R and Q of each view, and M and k of each two coils.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let DeembedReport {
            coils,
            couplings,
            lumped_limit_hz,
            ..
        } = &self.report;
        let own = coils.iter().flat_map(|own| {
            ["inductance_h", "resistance_ohm", "q"].map(|field| format!("{} {field}", own.name()))
        });
        let mutual = couplings
            .iter()
            .flat_map(|own| ["inductance_h", "k"].map(|field| format!("{} {field}", own.name())));
        let heading = ["frequency_hz".into(), "lumped".into()]
            .into_iter()
            .chain(own)
            .chain(mutual)
            .collect();
        let row = |(k, &(frequency, _)): (usize, &(f64, _))| {
            let own = coils
                .iter()
                .map(|own| own.points[k])
                .flat_map(|own| [own.inductance_h, own.resistance_ohm, own.q].map(Some));
            let values = own.chain(
                couplings
                    .iter()
                    .flat_map(|own| [Some(own.points[k].inductance_h), own.points[k].k]),
            );
            let is_lumped =
                lumped_limit_hz.map_or(String::new(), |limit| (frequency <= limit).to_string());
            [format!("{frequency:e}"), is_lumped]
                .into_iter()
                .chain(values.map(|value| value.map_or(String::new(), csv::number)))
                .collect()
        };
        csv::write(
            out,
            [heading]
                .into_iter()
                .chain(self.points.iter().enumerate().map(row)),
        )
    }
}
