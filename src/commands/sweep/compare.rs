//! Compares a sweep with measured S parameters from a Touchstone file.
//!
//! The layout's solution is evaluated at the measured frequencies, so nothing is interpolated. The
//! file must have as many ports as the sweep, with one exception: a coil that was measured as a
//! two-port can be compared with a single port across its ends.

use std::path::Path;

use faer::{Mat, c64};
use rayon::prelude::*;

use super::options::SweepOptions;
use super::report::Comparison;
use super::solution::Solution;
use crate::analysis::coils::{self, View};
use crate::circuit::scattering::Scattering;
use crate::error::{Error, Result, Warning};
use crate::formats::touchstone;
use crate::parasitics::peec::port_map::PortMap;
use crate::support::quantity::show;

/// The fraction by which a measured frequency may lie outside the sweep's band, to allow for
/// rounding.
const BAND_TOLERANCE: f64 = 1e-9;

/// A measurement, converted to the ports of the sweep and limited to its band.
pub(super) struct Measured {
    /// The name of the Touchstone file, without its folder.
    file: String,
    /// Each frequency in Hz with its S matrix, in rising order. There is at least one, and none is
    /// DC.
    pub points: Vec<(f64, Scattering)>,
}

impl Measured {
    /// Reads a Touchstone file. Fails if none of its frequencies lies within the sweep, or if its
    /// ports do not fit those of the sweep.
    pub fn read(path: &Path, options: &SweepOptions, warnings: &mut Vec<Warning>) -> Result<Self> {
        let refuse = |cause: String| Err(Error::Input(format!("{}: {cause}", path.display())));
        let measurement = touchstone::read(path)?;
        warnings.extend(measurement.warnings);

        let all_points = measurement.points;
        // The reader gives at least one point, and their frequencies rise.
        let (first_frequency, _) = all_points[0];
        let (last_frequency, _) = all_points[all_points.len() - 1];
        let mut points = within_band(all_points, &options.frequencies);
        let Some((_, lowest)) = points.first() else {
            let first = show(first_frequency, "Hz");
            let last = show(last_frequency, "Hz");
            return refuse(format!(
                "none of its frequencies, {first} to {last}, lies within the sweep; \
                 leave out --freq to take them"
            ));
        };

        let port_count = lowest.ports();
        match &options.ports[..] {
            ports if ports.len() == port_count => {}
            [port] if port_count == 2 && port.minus.is_some() => {
                if coils::find(lowest).len() != 1 {
                    return refuse(
                        "at its lowest frequency its two ports are not the ends of one coil; \
                         give the sweep two ports"
                            .into(),
                    );
                }
                for (_, network) in &mut points {
                    *network = differential_one_port(network);
                }
            }
            ports => {
                return refuse(format!(
                    "it has {port_count} port(s), and the sweep has {}",
                    ports.len()
                ));
            }
        }

        let file_name = path.file_name().unwrap_or_default();
        Ok(Self {
            file: file_name.to_string_lossy().into(),
            points,
        })
    }

    /// The measured frequencies in Hz, in rising order.
    pub fn frequencies(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|&(frequency, _)| frequency)
    }

    /// Evaluates the solution at the measured frequencies, and compares the S parameters and the
    /// curves of any coils.
    pub fn compare(&self, solution: &Solution, port_map: &PortMap) -> Comparison {
        let computed: Vec<(f64, Scattering)> = self
            .points
            .par_iter()
            .map(|&(frequency, _)| {
                let (_, s) = solution.point(frequency, &port_map.ports);
                (frequency, Scattering(s))
            })
            .collect();

        let (worst_s_difference, worst_s_difference_hz) = computed
            .iter()
            .zip(&self.points)
            .map(|((frequency, computed), (_, measured))| {
                (max_difference(computed, measured), *frequency)
            })
            .max_by(|(a, _), (b, _)| a.total_cmp(b))
            .unwrap_or_default();

        let (_, lowest) = &computed[0];
        // The two ends of a transmission line are not taken for a coil.
        let coil_ports = if port_map.is_line() {
            Vec::new()
        } else {
            coils::find(lowest)
        };
        Comparison {
            file: self.file.clone(),
            worst_s_difference,
            worst_s_difference_hz,
            measured: coils::curves(&self.points, &coil_ports),
            computed: coils::curves(&computed, &coil_ports),
        }
    }
}

/// The points above DC that lie between the lowest and the highest of the `swept` frequencies.
/// Without any swept frequency, the band is unlimited.
fn within_band(mut points: Vec<(f64, Scattering)>, swept: &[f64]) -> Vec<(f64, Scattering)> {
    let lowest = swept.iter().copied().reduce(f64::min).unwrap_or(0.0);
    let highest = swept.iter().copied().reduce(f64::max).unwrap_or(f64::MAX);
    let band = lowest * (1.0 - BAND_TOLERANCE)..=highest * (1.0 + BAND_TOLERANCE);
    points.retain(|(frequency, _)| *frequency > 0.0 && band.contains(frequency));
    points
}

/// The one-port whose impedance is that between the two ports of `two_port`.
fn differential_one_port(two_port: &Scattering) -> Scattering {
    let voltage: Mat<c64> = Mat::full(1, 1, View::Differential.impedance(two_port, &[0, 1]));
    let unit_current = Mat::identity(1, 1);
    Scattering::of_states(&voltage, &unit_current)
}

/// The largest magnitude of the difference between corresponding S parameters.
fn max_difference(Scattering(first): &Scattering, Scattering(second): &Scattering) -> f64 {
    (first - second)
        .col_iter()
        .flat_map(|column| column.iter())
        .map(|difference| difference.norm())
        .fold(0.0, f64::max)
}
