//! Capacitance from a 3-D field solution on panels.
//!
//! The faces and walls of the metal become [`panels`], graded by [`sizes`]. Each carries an even charge, whose
//! [`potentials`] come from the [`green`] function of the layered stack, so the dielectrics and the substrate need no
//! panels. [`coats`] accounts for conformal films, and [`blocks`] solves the dense system for some [`patterns`] of
//! potential. A [`view`] limits it to one net of a large layout, and [`nodes`] turns the result into capacitors. Black
//! boxes come in through [`surround`].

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

pub(crate) use green::VACUUM;
pub(crate) use panels::Panel;

use crate::error::{Error, Result, Warning, WarningCode};
use crate::geometry::Bounds;
use crate::mesh::{Mesh, TileRole};
use crate::nets::Island;
use crate::stack::Stack;
use crate::support::progress::Stage;
use excitations::Excitations;
use green::{Green, Level};
use panels::Surfaces;
use potentials::Source;
use view::View;

/// A dense solve of this many takes about a minute and a gigabyte for each state of the substrate.
const MAX_PANELS: usize = 16_000;

/// A mesh that is coarser than this scale errs by several percent, so it may exceed its budget to stay finer.
const COARSEST_GOOD: f64 = 2.5;

/// The same for one net of a block, whose wires are short and have many corners.
const COARSEST_IN_FOCUS: f64 = 1.5;

/// The rates at which to solve a field for frequencies up to `omega`: a slow one, and for silicon that conducts, one where
/// it is half way to a dielectric and one where it is all the way.
pub(crate) fn rates(stack: &Stack, omega: f64) -> Vec<f64> {
    let layers = stack.substrate.layers();
    let relaxations = layers
        .iter()
        .map(|layer| 1e-6 * layer.conductivity / (layer.permittivity * VACUUM));
    relaxations
        .filter(|&rate| rate > 0.0)
        .reduce(f64::min)
        .map_or(vec![0.0], |rate| {
            vec![0.0, rate.min(30.0 * omega), f64::INFINITY]
        })
}

#[derive(Clone, Copy)]
pub(crate) struct PanelSettings<'a> {
    /// About how many panels to make.
    pub budget: usize,
    /// No panel is longer.
    pub longest: f64,
    /// The one net whose capacitances are wanted.
    pub focus: Option<usize>,
    /// Makes all panels this many times as large as the budget allows.
    pub enlarged: f64,
    /// What ends the message if there is too much metal.
    pub advice: &'a str,
}

/// What some patterns of potential draw.
pub(crate) struct Response {
    /// Their Maxwell matrix at each rate.
    pub capacitances: Vec<Mat<f64>>,
    /// The charge of each panel at the first rate, as a column for each pattern.
    pub charges: Mat<f64>,
}

pub(crate) struct BemSolver<'a> {
    stack: &'a Stack,
    pub panels: Vec<Panel>,
    levels: Vec<Level>,
    /// Of each panel, counted among those in view.
    nets: Vec<usize>,
    /// Whether the limit on panels made them too large for the usual accuracy.
    coarse: bool,
}

impl<'a> BemSolver<'a> {
    pub fn new(
        mesh: &Mesh,
        islands: &[Island],
        stack: &'a Stack,
        &PanelSettings {
            budget,
            longest,
            focus,
            enlarged,
            advice,
        }: &PanelSettings,
    ) -> Result<Self> {
        let refuse = |count: usize| {
            Error::Input(format!(
                "the 3-D capacitance solver takes {MAX_PANELS} panels, and this metal needs {count} or more; {advice}"
            ))
        };
        let view = View::new(mesh, islands, stack, focus);
        let least = 2 * view
            .tiles
            .iter()
            .filter(|&&k| !matches!(mesh.tiles[k].role, TileRole::Cell(_)))
            .count();
        if least > MAX_PANELS {
            return Err(refuse(least));
        }
        let mut seen: Vec<usize> = view
            .tiles
            .iter()
            .map(|&k| mesh.tiles[k].island as usize)
            .collect();
        seen.sort_unstable();
        seen.dedup();
        let seen: Vec<&Island> = seen.into_iter().map(|k| &islands[k]).collect();
        let swellings = (0..stack.conductors.len())
            .into_par_iter()
            .map(|conductor| coats::swelling(stack, conductor, &seen));
        let surfaces = Surfaces::new(
            mesh,
            islands,
            stack,
            &swellings.collect::<Result<Vec<_>>>()?,
            &view,
            longest,
        );
        let (mut scale, good) = (
            surfaces.scale_for(budget),
            focus.map_or(COARSEST_GOOD, |_| COARSEST_IN_FOCUS),
        );
        if scale > good {
            scale = surfaces.scale_for((3 * budget).min(MAX_PANELS)).max(good);
        }
        let needed = surfaces.count(scale);
        if needed > MAX_PANELS {
            return Err(refuse(needed));
        }
        let (panels, levels) = surfaces.divide(enlarged * scale);
        let mut numbers = FxHashMap::default();
        let number = |panel: &Panel| {
            let next = numbers.len();
            *numbers
                .entry(islands[mesh.tiles[panel.tile].island as usize].net)
                .or_insert(next)
        };
        let nets = panels.iter().map(number).collect();
        Ok(Self {
            stack,
            panels,
            levels,
            nets,
            coarse: scale > 1.5 * good,
        })
    }

    pub fn warning(&self) -> Option<Warning> {
        let message = format!(
            "{} panels are few for this much metal, and capacitance may be 5% or more too low",
            self.panels.len()
        );
        self.coarse
            .then(|| Warning::new(WarningCode::CoarseCapacitance, message))
    }

    pub fn bytes(&self, states: usize) -> f64 {
        (4 * states * self.panels.len().pow(2)) as f64
    }

    /// Solves for some patterns of potential, in a field that grows at each of up to three `rates`.
    /// Each column of `patterns` gives the potential of every panel.
    pub fn solve(&self, patterns: &Mat<f32>, rates: &[f64], stage: &Stage) -> Result<Response> {
        let n = self.panels.len();
        if n == 0 {
            return Err(Error::Input(
                "the layout has no metal but the plates of capacitors".into(),
            ));
        }
        let extent = Bounds::of(self.panels.iter().flat_map(|panel| panel.quad.corners()))
            .size()
            .length();
        let thinnest = self
            .levels
            .iter()
            .map(|level| level[1] - level[0])
            .filter(|&span| span > 0.0)
            .fold(extent, f64::min);
        let green = Green::new(self.stack, &self.levels, rates, 2e-4 * thinnest, extent);

        stage.begin("capacitance", n * (1 + rates.len()));
        let fill = |sources: &[Panel]| {
            let mut states = vec![vec![0f32; n * sources.len()]; rates.len()];
            for (column, source) in sources.iter().enumerate() {
                Source::new(source).fill(&green, &self.panels, |row, values| {
                    states
                        .iter_mut()
                        .zip(values)
                        .for_each(|(state, value)| state[column * n + row] = value);
                });
            }
            stage.advance(sources.len());
            states
        };
        let mut filled: Vec<Vec<Vec<f32>>> = self
            .panels
            .par_chunks(blocks::WIDTH)
            .with_max_len(1)
            .map(fill)
            .collect();
        let mut slow_charges = Mat::zeros(n, patterns.ncols());
        let patterns = Excitations::new(patterns, &self.panels, &self.nets);
        let solve = |state: usize| {
            let matrix = filled
                .iter_mut()
                .map(|states| std::mem::take(&mut states[state]))
                .collect();
            let mut charges: Vec<f32> = patterns
                .columns
                .col_iter()
                .flat_map(|column| column.iter().copied())
                .collect();
            blocks::solve(n, matrix, &mut charges, |columns| stage.advance(columns));
            let charges = MatRef::from_column_major_slice(&charges, n, patterns.columns.ncols());
            if state == 0 {
                slow_charges = Mat::from_fn(n, slow_charges.ncols(), |i, j| {
                    VACUUM * f64::from(charges[(i, j)])
                });
            }
            let maxwell = patterns.maxwell(charges);
            if maxwell.is_all_finite() {
                Ok(maxwell * VACUUM)
            } else {
                Err(Error::Solver(
                    "the coefficients of potential are singular".into(),
                ))
            }
        };
        let capacitances = (0..rates.len()).map(solve).collect::<Result<_>>()?;
        Ok(Response {
            capacitances,
            charges: slow_charges,
        })
    }
}
