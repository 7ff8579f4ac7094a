//! The few ways in which current rearranges itself over one cross-section.
//!
//! The section is divided into filaments that are graded to the skin depth. It is then driven by its own current and by
//! line currents around it, at a few rates up to the highest frequency. The responses span its modes. A mode carries no
//! net current and has the wire's DC resistance, and in an endless wire no two modes couple.
//!
//! The two mirror symmetries split the problem into four, each on a quarter of the filaments.

use std::f64::consts::{PI, TAU};

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use crate::error::Result;
use crate::mesh::accuracy::Refinement;
use crate::numerics::dense;
use crate::numerics::dense::Basis;
use crate::numerics::grading;
use crate::parasitics::kernel::filaments;
use crate::parasitics::kernel::filaments::Rectangles;
use crate::parasitics::kernel::internal_inductance;
use crate::support::constants::HENRY_PER_MICRON;

/// The signs of a mode's mirror images in y and z.
const SYMMETRIES: [[f64; 2]; 4] = [[1.0, 1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]];

/// A cross-section. One without a width is a slab: a piece of a plate, whose current varies with height alone.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CrossSection {
    pub width: Option<f64>,
    pub thickness: f64,
    pub sheet_resistance: f64,
}

pub(crate) struct Mode {
    /// Its inductance over the DC resistance, in seconds.
    pub time: f64,
    /// Its mutual inductance with an even current, in the same measure.
    pub own: f64,
    /// The signs of its mirror images in y and z.
    pub symmetry: [f64; 2],
    /// The current in each filament of a quarter together with its images, with z counting fastest.
    pub currents: Vec<f64>,
}

pub(crate) struct Profile {
    pub section: CrossSection,
    /// The borders of the filaments along y and z, from 0 in the middle to 1 at the surface.
    pub borders: [Vec<f64>; 2],
    pub modes: Vec<Mode>,
}

/// A filament of the quarter: its centre and size.
type Filament = ([f64; 2], [f64; 2]);

impl CrossSection {
    pub fn skin_depth(&self, frequency: f64) -> f64 {
        (self.sheet_resistance * self.thickness / (PI * frequency * 2.0 * TAU * HENRY_PER_MICRON))
            .sqrt()
    }

    /// A slab is taken a micron wide.
    fn size(&self) -> [f64; 2] {
        [self.width.unwrap_or(1.0), self.thickness]
    }

    /// In Ω/µm.
    pub fn resistance(&self) -> f64 {
        self.sheet_resistance / self.size()[0]
    }

    /// The exact internal inductance over the DC resistance, in seconds.
    pub fn internal_time(&self) -> f64 {
        let slab = 2.0 * TAU * HENRY_PER_MICRON * self.thickness / 12.0;
        self.width
            .map_or(slab, |width| internal_inductance(width, self.thickness))
            / self.resistance()
    }

    fn borders(&self, frequency: f64, detail: &Refinement) -> [Vec<f64>; 2] {
        let longest = self
            .width
            .map_or(self.thickness, |width| width.max(self.thickness));
        let largest = 0.2 * detail.filament_slope * longest;
        let along = |side: f64| {
            let outer = (detail.outer_filament * self.skin_depth(frequency))
                .min(largest)
                .min(0.25 * side);
            // With this floor a section of any size has some hundred filaments in its quarter.
            let marks = [
                (0.0, largest.min(0.25 * side)),
                (0.5 * side, outer.max(2e-5 * side)),
            ];
            grading::lines(&marks, detail.filament_slope, 1)
                .iter()
                .map(|line| 2.0 * line / side)
                .collect()
        };
        [
            self.width.map_or(vec![0.0, 1.0], along),
            along(self.thickness),
        ]
    }

    /// By mirror image: the mutual inductances for each length, as a lower triangle by rows.
    fn inductances(&self, filaments: &[Filament]) -> [Vec<f64>; 4] {
        let pairs = || {
            filaments
                .iter()
                .enumerate()
                .flat_map(|(k, a)| filaments[..=k].iter().map(move |b| (a, b)))
        };
        SYMMETRIES.map(|[y, z]| {
            if self.width.is_none() {
                let apart = |(a, b): (&Filament, &Filament)| {
                    (a.0[1] - z * b.0[1]).abs().max(a.1[1].min(b.1[1]) / 3.0)
                };
                return pairs()
                    .map(|pair| -TAU * HENRY_PER_MICRON * apart(pair))
                    .collect();
            }
            let mut batch = Rectangles::default();
            pairs().for_each(|(a, b)| {
                batch.push([
                    a.0[0] - y * b.0[0],
                    a.0[1] - z * b.0[1],
                    a.1[0],
                    a.1[1],
                    b.1[0],
                    b.1[1],
                ])
            });
            filaments::mean_distances(&batch)
                .into_iter()
                .map(filaments::endless)
                .collect()
        })
    }

    /// The flux in each filament from currents outside, of about the strength that neighbours have.
    fn outside_fluxes(&self, filaments: &[Filament], symmetry: [f64; 2]) -> Vec<Vec<f64>> {
        let Some(width) = self.width else {
            let sheet = filaments
                .iter()
                .map(|(centre, _)| TAU * HENRY_PER_MICRON * centre[1])
                .collect();
            return if symmetry[1] < 0.0 {
                vec![sheet]
            } else {
                Vec::new()
            };
        };
        let (y, z, longest) = (0.5 * width, 0.5 * self.thickness, width.max(self.thickness));
        let (near, far) = (0.15 * longest, 2.0 * longest);
        let sources = [
            ([far, 0.0], 8.0),
            ([0.0, far], 8.0),
            ([y + near, 0.0], 0.7),
            ([0.0, z + near], 0.7),
            ([0.6 * y, z + near], 0.7),
            ([y + near, z + near], 0.7),
        ];
        let flux = |(at, current): ([f64; 2], f64), centre: [f64; 2]| {
            let image = |mirror: &[f64; 2]| {
                let square = (centre[0] - mirror[0] * at[0]).powi(2)
                    + (centre[1] - mirror[1] * at[1]).powi(2);
                sign(symmetry, *mirror) * filaments::endless(square)
            };
            0.25 * current * SYMMETRIES.iter().map(image).sum::<f64>()
        };
        sources
            .iter()
            .map(|&source| {
                filaments
                    .iter()
                    .map(|filament| flux(source, filament.0))
                    .collect()
            })
            .collect()
    }
}

/// The sign of a mode of this symmetry in a mirror image.
fn sign(symmetry: [f64; 2], mirror: [f64; 2]) -> f64 {
    symmetry[0].max(mirror[0]) * symmetry[1].max(mirror[1])
}

impl Profile {
    /// The modes up to `frequency`. A wire that is `alone` has only those of its own skin effect.
    pub fn new(
        section: CrossSection,
        frequency: f64,
        detail: &Refinement,
        alone: bool,
    ) -> Result<Self> {
        let (size, omega) = (section.size(), TAU * frequency);
        // No mode is slower than this.
        let slowest = TAU * HENRY_PER_MICRON * section.width.map_or(section.thickness, |_| 1.0)
            / section.resistance();
        if (omega * slowest).powi(2) < detail.mode_tolerance {
            return Ok(Self {
                section,
                borders: [vec![0.0, 1.0], vec![0.0, 1.0]],
                modes: Vec::new(),
            });
        }
        let borders = section.borders(frequency, detail);
        let cells = |axis: usize| {
            borders[axis].windows(2).map(move |cell| {
                (
                    0.25 * size[axis] * (cell[0] + cell[1]),
                    0.5 * size[axis] * (cell[1] - cell[0]),
                )
            })
        };
        let filaments: Vec<Filament> = cells(0)
            .flat_map(|y| cells(1).map(move |z| ([y.0, z.0], [y.1, z.1])))
            .collect();
        let (n, images) = (filaments.len(), section.inductances(&filaments));
        // Currents are measured in units of this, so that the loss is the square of their length.
        let even = Col::from_fn(n, |k| {
            (4.0 * filaments[k].1[0] * filaments[k].1[1] / (size[0] * size[1])).sqrt()
        });

        let mut modes = Vec::new();
        let possible = |symmetry: &[f64; 2]| {
            (symmetry[0] > 0.0 || section.width.is_some()) && (!alone || *symmetry == [1.0; 2])
        };
        for symmetry in SYMMETRIES.into_iter().filter(possible) {
            let signs =
                SYMMETRIES.map(|mirror| 0.25 * sign(symmetry, mirror) / section.resistance());
            let mut times = Mat::from_fn(n, n, |i, j| {
                let entry = i.max(j) * (i.max(j) + 1) / 2 + i.min(j);
                even[i]
                    * even[j]
                    * (0..4)
                        .map(|image| signs[image] * images[image][entry])
                        .sum::<f64>()
            });
            let outside = if alone {
                Vec::new()
            } else {
                section.outside_fluxes(&filaments, symmetry)
            };
            let mut drives: Vec<Col<f64>> = outside
                .iter()
                .map(|flux| Col::from_fn(n, |k| even[k] * flux[k] / section.resistance()))
                .collect();
            let mut own = Col::zeros(n);
            if symmetry == [1.0; 2] {
                let without_net = |x: &Col<f64>| x - &even * (even.transpose() * x);
                let whole = &times * &even;
                own = without_net(&whole);
                times = Mat::from_fn(n, n, |i, j| {
                    times[(i, j)] - even[i] * whole[j] - own[i] * even[j]
                });
                drives = [own.clone()]
                    .into_iter()
                    .chain(drives.iter().map(without_net))
                    .collect();
            }
            let basis = responses(&times, &drives, omega, slowest, detail.mode_tolerance)?;
            let (values, vectors) = dense::eigen(&(basis.transpose() * &times * &basis))?;
            let shapes = &basis * &vectors;
            modes.extend(
                values
                    .into_iter()
                    .zip(shapes.col_iter())
                    .map(|(time, shape)| Mode {
                        time,
                        own: shape.transpose() * &own,
                        symmetry,
                        currents: (0..n).map(|k| even[k] * shape[k]).collect(),
                    }),
            );
        }
        Ok(Self {
            section,
            borders,
            modes,
        })
    }

    pub fn filaments(&self) -> usize {
        let across = |axis: usize| 2 * (self.borders[axis].len() - 1);
        match (self.modes.is_empty(), self.section.width) {
            (true, _) => 1,
            (false, None) => across(1),
            (false, Some(_)) => across(0) * across(1),
        }
    }
}

/// An orthonormal basis for the responses to `drives` that grow at real rates, which span those to any sine as well.
fn responses(
    times: &Mat<f64>,
    drives: &[Col<f64>],
    omega: f64,
    slowest: f64,
    tolerance: f64,
) -> Result<Mat<f64>> {
    let (n, mut snapshots) = (times.nrows(), Vec::new());
    let rates = std::iter::successors(Some(3.0 * omega), |rate| {
        (rate * slowest > 3.0).then_some(rate / 4.0)
    });
    for rate in rates {
        let system = Mat::from_fn(n, n, |i, j| f64::from(i == j) / rate + times[(i, j)]);
        let mut solved = Mat::from_fn(n, drives.len(), |i, j| drives[j][i]);
        system
            .llt(Side::Lower)
            .map_err(|_| dense::failure())?
            .solve_in_place(solved.as_mut());
        // Where the skin is thin, the loss that a mode is compared with is higher.
        let scale = |column: usize| 1.0 / (1.0 + solved.col(column).squared_norm_l2()).sqrt();
        snapshots.extend((0..drives.len()).map(|column| solved.col(column) * scale(column)));
    }
    let mut basis = Basis::new(n);
    basis.add_largest(snapshots, tolerance.sqrt());
    Ok(basis.matrix())
}
