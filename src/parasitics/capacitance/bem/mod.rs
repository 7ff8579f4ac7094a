//! The BEM solver: capacitance from a 3-D field solution by the boundary element method.
//!
//! The surface of the metal is divided into *panels*, small patches that each carry a uniform
//! charge. The potential at the centre of each panel is matched to that of its metal, which gives a
//! dense linear system for the charges. This is the method of moments with pulse functions and
//! point matching: R. F. Harrington, "Field Computation by Moment Methods", Macmillan, 1968. The
//! Green's function is that of the layered stack, so the dielectrics and the substrate need no
//! panels.
//!
//! An *excitation* gives a potential to every panel. The result is the *Maxwell matrix* of some
//! excitations: entry (i, j) is the charge that excitation j draws, weighted by the potentials of
//! excitation i. Lossy silicon makes it depend on the *rate* s, in 1/s, of a field that grows as
//! exp(st).
//!
//! 1. [`view`] chooses the metal, and [`surround`] adds that of black boxes.
//! 2. [`coats`] replaces conformal films by slightly larger metal.
//! 3. [`panels`] divides the surfaces, as finely as [`sizes`] asks.
//! 4. [`potentials`] fills the matrix from the tables of [`green`], and [`blocks`] solves it.
//! 5. [`excitations`] makes the result symmetric, and [`nodes`] turns it into capacitors.
//!
//! The mesh divides each *island*, a connected polygon of one conductor, into *tiles*. Those of a
//! *plate*, which is wide metal, are the cells of a grid. The *scale* is one factor on the sizes of
//! all panels, and the *focus* is the one net whose capacitances are wanted, if there is one. A
//! *black box* is a cell whose inside is not extracted.

mod blocks;
mod coats;
mod excitations;
mod green;
pub(crate) mod nodes;
mod panels;
mod potentials;
mod sizes;
mod surround;
#[cfg(test)]
mod tests;
mod view;

use faer::{Mat, MatRef};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub(crate) use green::VACUUM_PERMITTIVITY;
pub(crate) use panels::Panel;

use crate::error::{Error, Result, Warning, WarningCode};
use crate::geometry::Bounds;
use crate::mesh::{Mesh, TileRole};
use crate::nets::Island;
use crate::stack::Stack;
use crate::support::progress::Stage;
use coats::EquivalentBias;
use excitations::Excitations;
use green::{Green, Level};
use panels::Surfaces;
use potentials::SourcePanel;
use view::View;

/// The limit on panels. A dense solve of this many takes about a minute and a gigabyte for each
/// rate.
const MAX_PANELS: usize = 16_000;

/// Panels at a coarser scale than this err by several percent, so the budget may be exceeded to
/// stay at this scale.
const MAX_ACCURATE_SCALE: f64 = 2.5;

/// The coarsest accurate scale for one net of a block, whose wires are short and have many corners.
const MAX_ACCURATE_SCALE_IN_FOCUS: f64 = 1.5;

/// The factor by which the budget of panels may be exceeded to keep an accurate scale.
const MAX_BUDGET_OVERRUN: usize = 3;

/// A scale that exceeds the coarsest accurate one by more than this factor causes a warning.
const WARNING_SCALE_RATIO: f64 = 1.5;

/// The middle rate is at most this multiple of the highest angular frequency.
const MAX_RATE_PER_OMEGA: f64 = 30.0;

/// The shortest distance in the Green's function tables, as a fraction of the thinnest wall strip.
const FINEST_PER_STRIP: f64 = 2e-4;

/// Returns the rates in 1/s at which to solve the field for angular frequencies up to `omega`.
///
/// The first is zero, where silicon is a conductor. If the substrate conducts, two more follow: one
/// where the silicon is half way to a dielectric, and infinity, where it is a dielectric.
pub(crate) fn rates(stack: &Stack, omega: f64) -> Vec<f64> {
    // A layer relaxes at the rate σ/ε. The factor 10⁻⁶ turns S/m into S/µm.
    let slowest_relaxation = stack
        .substrate
        .layers()
        .iter()
        .map(|layer| 1e-6 * layer.conductivity / (layer.permittivity * VACUUM_PERMITTIVITY))
        .filter(|&rate| rate > 0.0)
        .reduce(f64::min);
    match slowest_relaxation {
        Some(rate) => vec![0.0, rate.min(MAX_RATE_PER_OMEGA * omega), f64::INFINITY],
        None => vec![0.0],
    }
}

/// Which metal the BEM solver divides into panels, and how finely.
#[derive(Clone, Copy)]
pub(crate) struct PanelSettings<'a> {
    /// About how many panels to make.
    pub budget: usize,
    /// The limit on the length of a panel, in µm.
    pub max_length: f64,
    /// The one net whose capacitances are wanted, or `None` for all metal.
    pub focus: Option<usize>,
    /// Makes all panels this many times as large as the budget allows.
    pub size_factor: f64,
    /// The advice that ends the error message if there is too much metal.
    pub advice: &'a str,
}

/// The charges that some excitations draw.
pub(crate) struct BemSolution {
    /// The Maxwell matrix of the excitations at each rate, in F.
    pub capacitances: Vec<Mat<f64>>,
    /// The charge in C of each panel at the first rate, with a column for each excitation.
    pub charges: Mat<f64>,
}

/// Metal that has been divided into panels and is ready to be solved.
pub(crate) struct BemSolver<'a> {
    stack: &'a Stack,
    pub panels: Vec<Panel>,
    /// The ranges of height that the panels lie at.
    levels: Vec<Level>,
    /// The net of each panel, renumbered from 0 among the nets that have panels.
    panel_nets: Vec<usize>,
    /// Whether the limit on panels made them too large for the usual accuracy.
    is_coarse: bool,
}

impl<'a> BemSolver<'a> {
    /// Divides the metal into panels. Fails if even the coarsest need more than [`MAX_PANELS`].
    pub fn new(
        mesh: &Mesh,
        islands: &[Island],
        stack: &'a Stack,
        settings: &PanelSettings,
    ) -> Result<Self> {
        let too_many_panels = |count: usize| {
            let advice = settings.advice;
            Error::Input(format!(
                "the 3-D capacitance solver takes {MAX_PANELS} panels, and this metal needs \
                 {count} or more; {advice}"
            ))
        };
        let view = View::new(mesh, islands, stack, settings.focus);
        // Every tile but the cell of a plate needs a panel on its top and one on its bottom.
        let needs_panels = |&&tile: &&usize| !matches!(mesh.tiles[tile].role, TileRole::Cell(_));
        let min_panels = 2 * view.tiles.iter().filter(needs_panels).count();
        if min_panels > MAX_PANELS {
            return Err(too_many_panels(min_panels));
        }

        let biases = equivalent_biases(mesh, islands, stack, &view)?;
        let surfaces = Surfaces::new(mesh, islands, stack, &biases, &view, settings.max_length);

        let accurate_scale = match settings.focus {
            Some(_) => MAX_ACCURATE_SCALE_IN_FOCUS,
            None => MAX_ACCURATE_SCALE,
        };
        let mut scale = surfaces.scale_for(settings.budget);
        if scale > accurate_scale {
            let raised_budget = (MAX_BUDGET_OVERRUN * settings.budget).min(MAX_PANELS);
            scale = surfaces.scale_for(raised_budget).max(accurate_scale);
        }
        let needed = surfaces.panel_count(scale);
        if needed > MAX_PANELS {
            return Err(too_many_panels(needed));
        }

        let (panels, levels) = surfaces.divide(settings.size_factor * scale);
        let mut net_numbers = FxHashMap::default();
        let mut panel_nets = Vec::with_capacity(panels.len());
        for panel in &panels {
            let net = islands[mesh.tiles[panel.tile].island as usize].net;
            let next = net_numbers.len();
            panel_nets.push(*net_numbers.entry(net).or_insert(next));
        }
        Ok(Self {
            stack,
            panels,
            levels,
            panel_nets,
            is_coarse: scale > WARNING_SCALE_RATIO * accurate_scale,
        })
    }

    /// Returns a warning if the panels are too large for the usual accuracy.
    pub fn warning(&self) -> Option<Warning> {
        let message = format!(
            "{} panels are few for this much metal, and capacitance may be 5% or more too low",
            self.panels.len()
        );
        self.is_coarse
            .then(|| Warning::new(WarningCode::CoarseCapacitance, message))
    }

    /// The memory in bytes that the dense matrices take when `rate_count` rates are solved.
    pub fn matrix_bytes(&self, rate_count: usize) -> f64 {
        (size_of::<f32>() * rate_count * self.panels.len().pow(2)) as f64
    }

    /// Solves for some excitations at each of up to three `rates`. Each column of `potentials` is
    /// one excitation, with the potential in volts of every panel.
    pub fn solve(
        &self,
        potentials: &Mat<f32>,
        rates: &[f64],
        stage: &Stage,
    ) -> Result<BemSolution> {
        let size = self.panels.len();
        // The top plates of metal-insulator-metal capacitors belong to the device, and get no
        // panels.
        if size == 0 {
            return Err(Error::Input(
                "the layout has no metal but the plates of capacitors".into(),
            ));
        }
        let green = self.green_function(rates);
        // Progress counts each column once when it is filled, and once for each rate that is
        // solved.
        stage.begin("capacitance", size * (1 + rates.len()));
        let mut column_blocks: Vec<Vec<Vec<f32>>> = self
            .panels
            .par_chunks(blocks::WIDTH)
            .with_max_len(1)
            .map(|sources| {
                let by_rate = self.fill_columns(&green, sources, rates.len());
                stage.advance(sources.len());
                by_rate
            })
            .collect();

        let excitations = Excitations::new(potentials, &self.panels, &self.panel_nets);
        let mut solution = BemSolution {
            capacitances: Vec::new(),
            charges: Mat::zeros(size, potentials.ncols()),
        };
        for rate in 0..rates.len() {
            let matrix = column_blocks
                .iter_mut()
                .map(|by_rate| std::mem::take(&mut by_rate[rate]))
                .collect();
            // The solve turns these potentials into charges in place.
            let mut charges: Vec<f32> = excitations
                .columns
                .col_iter()
                .flat_map(|column| column.iter().copied())
                .collect();
            blocks::solve(size, matrix, &mut charges, |columns| stage.advance(columns));
            let charges =
                MatRef::from_column_major_slice(&charges, size, excitations.columns.ncols());
            if rate == 0 {
                solution.charges = Mat::from_fn(size, potentials.ncols(), |i, j| {
                    VACUUM_PERMITTIVITY * f64::from(charges[(i, j)])
                });
            }

            let maxwell = excitations.maxwell(charges);
            if !maxwell.is_all_finite() {
                return Err(Error::Solver(
                    "the coefficients of potential are singular".into(),
                ));
            }
            solution.capacitances.push(maxwell * VACUUM_PERMITTIVITY);
        }
        Ok(solution)
    }

    /// Tabulates the Green's function for all distances that occur between the panels.
    fn green_function(&self, rates: &[f64]) -> Green {
        let corners = self.panels.iter().flat_map(|panel| panel.quad.corners());
        let extent = Bounds::of(corners).size().length();
        // A level with a height is a horizontal strip of the metal's side. A top or bottom has
        // none.
        let thinnest = self
            .levels
            .iter()
            .map(|[bottom, top]| top - bottom)
            .filter(|&height| height > 0.0)
            .fold(extent, f64::min);
        Green::new(
            self.stack,
            &self.levels,
            rates,
            FINEST_PER_STRIP * thinnest,
            extent,
        )
    }

    /// Returns, for each rate, the columns of the coefficients of potential that belong to
    /// `sources`, one column after another.
    fn fill_columns(&self, green: &Green, sources: &[Panel], rate_count: usize) -> Vec<Vec<f32>> {
        let size = self.panels.len();
        let mut by_rate = vec![vec![0f32; size * sources.len()]; rate_count];
        for (column, source) in sources.iter().enumerate() {
            SourcePanel::new(source).fill(green, &self.panels, |row, values| {
                for (columns, value) in by_rate.iter_mut().zip(values) {
                    columns[column * size + row] = value;
                }
            });
        }
        by_rate
    }
}

/// Returns, for each conductor, how much its metal in `view` must grow to stand for its coats.
fn equivalent_biases(
    mesh: &Mesh,
    islands: &[Island],
    stack: &Stack,
    view: &View,
) -> Result<Vec<EquivalentBias>> {
    let mut indices: Vec<usize> = view
        .tiles
        .iter()
        .map(|&tile| mesh.tiles[tile].island as usize)
        .collect();
    indices.sort_unstable();
    indices.dedup();
    let in_view: Vec<&Island> = indices.into_iter().map(|k| &islands[k]).collect();
    (0..stack.conductors.len())
        .into_par_iter()
        .map(|conductor| coats::equivalent_bias(stack, conductor, &in_view))
        .collect()
}
