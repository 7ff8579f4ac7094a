//! A sweep beside a measurement.

use std::path::Path;

use faer::{Mat, c64};
use rayon::prelude::*;

use super::SweepOptions;
use super::report::Comparison;
use crate::analysis::coils;
use crate::analysis::coils::View;
use crate::circuit::scattering::Scattering;
use crate::error::{Error, Result, Warning};
use crate::formats::touchstone;
use crate::support::quantity::show;

/// With the ports of the sweep, and within its band.
pub(super) struct Measured {
    file: String,
    pub points: Vec<(f64, Scattering)>,
}

impl Measured {
    pub fn read(path: &Path, options: &SweepOptions, warnings: &mut Vec<Warning>) -> Result<Self> {
        let touchstone::Measurement {
            mut points,
            warnings: own,
        } = touchstone::read(path)?;
        let (refuse, ports) = (
            |cause: String| Err(Error::Input(format!("{}: {cause}", path.display()))),
            points[0].1.ports(),
        );
        let [low, high] =
            [f64::min, f64::max].map(|pick| options.frequencies.iter().copied().reduce(pick));
        let span = [0, points.len() - 1]
            .map(|k| show(points[k].0, "Hz"))
            .join(" to ");
        points.retain(|point| {
            point.0 > 0.0
                && (low.unwrap_or(0.0) * (1.0 - 1e-9)..=high.unwrap_or(f64::MAX) * (1.0 + 1e-9))
                    .contains(&point.0)
        });
        warnings.extend(own);
        match &options.ports[..] {
            _ if points.is_empty() => {
                return refuse(format!(
                    "none of its frequencies, {span}, lies within the sweep; leave out --freq to take them"
                ));
            }
            all if all.len() == ports => {}
            [port]
                if ports == 2 && port.minus.is_some() && coils::find(&points[0].1).len() == 1 =>
            {
                for (_, network) in &mut points {
                    *network = Scattering::of_states(
                        &Mat::full(1, 1, View::Differential.of(network, &[0, 1])),
                        &Mat::identity(1, 1),
                    );
                }
            }
            [port] if ports == 2 && port.minus.is_some() => {
                return refuse(
                    "at its lowest frequency its two ports are not the ends of one coil; give the sweep two ports"
                        .into(),
                );
            }
            all => {
                return refuse(format!(
                    "it has {ports} port(s), and the sweep has {}",
                    all.len()
                ));
            }
        }
        Ok(Self {
            file: path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            points,
        })
    }

    /// `solve` gives the S matrix at a frequency. A line has no coils.
    pub fn compare(&self, solve: impl Fn(f64) -> Mat<c64> + Sync, is_line: bool) -> Comparison {
        let solved: Vec<(f64, Scattering)> = self
            .points
            .par_iter()
            .map(|point| (point.0, Scattering(solve(point.0))))
            .collect();
        let difference = |(a, b): (&(f64, Scattering), &(f64, Scattering))| {
            (
                (&a.1.0 - &b.1.0)
                    .col_iter()
                    .flat_map(|column| column.iter())
                    .map(|own| own.norm())
                    .fold(0.0, f64::max),
                a.0,
            )
        };
        let worst = solved
            .iter()
            .zip(&self.points)
            .map(difference)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();
        let ends = if is_line {
            Vec::new()
        } else {
            coils::find(&solved[0].1)
        };
        Comparison {
            file: self.file.clone(),
            worst_s_difference: worst.0,
            worst_s_difference_hz: worst.1,
            measured: coils::curves(&self.points, &ends),
            computed: coils::curves(&solved, &ends),
        }
    }
}
