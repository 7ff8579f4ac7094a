//! The conductances between the openings of a pile, from Laplace's equation in the plane of each of its patches.
//!
//! A port is an edge at one potential. A contact is a conductance spread evenly over a via's footprint. A stitch is a
//! conductance between two patches, spread over its cut. A lone rectilinear patch is solved on a [`tensor`] grid, and
//! everything else on [`triangles`].
//!
//! A routed block repeats few junctions, so each is first put into a [`canonical`] form and looked up.

mod canonical;
mod flows;
mod tensor;
mod triangles;
mod triangulation;

use std::sync::{Arc, OnceLock, RwLock};

use rustc_hash::FxHashMap;

use super::Outline;
use super::piles::{JunctionPort, Pile};
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::geometry::quad::Quad;
use crate::stack::Stack;
use canonical::{Key, Pose};
use flows::Field;
pub(crate) use flows::Flow;
pub(super) use flows::Grain;

/// A pile in a frame of its own. Its openings are numbered from zero, and its conductances are in units of the sheet
/// conductance of the first layer.
struct Sheet {
    layers: Vec<Layer>,
    stitches: Vec<Stitch>,
    openings: usize,
    /// By opening: whether it is a terminal.
    ideal: Vec<bool>,
    /// How fast cells may grow away from a singular corner.
    slope: f64,
    /// A factor on the size of all elements.
    coarseness: f64,
}

/// One patch of a [`Sheet`].
struct Layer {
    outline: Outline,
    /// The conductance of a square.
    conductance: f64,
    /// Its conductor, counted from that of the first layer.
    level: i16,
    contacts: Vec<Contact>,
}

struct Contact {
    opening: u32,
    footprint: [Point; 4],
    conductance: f64,
}

/// What one end of a stitch stands on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum End {
    Layer(u32),
    Opening(u32),
}

struct Stitch {
    /// The lower end and the upper one.
    ends: [End; 2],
    levels: [i16; 2],
    cut: Quad,
    conductance: f64,
    /// The length over which the current in the cuts changes here, unless that needs no elements of its own.
    detail: Option<f64>,
}

pub(super) struct SheetSolution {
    /// Between each two openings, by rows.
    pub conductances: Vec<f64>,
    /// If they were asked for: for each opening, the flow of a unit current from there to one of the others.
    pub flows: Vec<Vec<Flow>>,
}

/// How far the solution of a junction goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum SheetEffort {
    /// Resistances to about a hundredth of a square.
    Quick,
    /// Resistances to a few thousandths.
    Exact,
    /// Those, and the paths of the current.
    Flows(Grain),
}

type Slot = Arc<OnceLock<Option<SheetSolution>>>;

pub(super) struct SheetSolver<'a> {
    stack: &'a Stack,
    step: f64,
    coarseness: f64,
    solved: RwLock<FxHashMap<(Key, SheetEffort), Slot>>,
}

impl<'a> SheetSolver<'a> {
    /// `unit` is the layout's grid, and `coarseness` a factor on the size of all elements.
    pub fn new(stack: &'a Stack, unit: f64, coarseness: f64) -> Self {
        // Cuts lie half a width from corners, and so on half steps of the grid.
        Self {
            stack,
            step: unit / 4.0,
            coarseness,
            solved: RwLock::default(),
        }
    }

    /// The conductances in siemens between all openings, and the flows if the `effort` has them.
    pub fn junction(
        &self,
        pile: &Pile,
        openings: &[JunctionPort],
        effort: SheetEffort,
    ) -> Result<SheetSolution> {
        let failed = || pile.failure("solved for its resistance");
        let etched = canonical::Etched::new(pile, openings, self.stack, self.step);
        let (key, order, pose) = etched.canonical().ok_or_else(failed)?;

        let count = openings.len();
        let entry = (key, effort);
        let known = self
            .solved
            .read()
            .ok()
            .and_then(|solved| solved.get(&entry).cloned());
        let slot = known
            .or_else(|| {
                Some(
                    self.solved
                        .write()
                        .ok()?
                        .entry(entry.clone())
                        .or_default()
                        .clone(),
                )
            })
            .ok_or_else(failed)?;
        // The solution depends on the key alone, so it is the same whichever copy of a junction comes first. Only one with
        // fine flows costs enough to gain from being coarser than normal.
        let coarseness = if effort == SheetEffort::Flows(Grain::Fine) {
            self.coarseness
        } else {
            self.coarseness.min(1.0)
        };
        let solve = || entry.0.sheet(0.9, coarseness).solve(count, effort).ok();
        let solution = slot.get_or_init(solve).as_ref().ok_or_else(failed)?;

        let mut conductances = vec![0.0; count * count];
        for (entry, value) in solution.conductances.iter().enumerate() {
            conductances[order[entry / count] * count + order[entry % count]] =
                value / etched.ohm_per_square();
        }
        let mut flows = vec![Vec::new(); solution.flows.len()];
        for (found, &opening) in solution.flows.iter().zip(&order) {
            flows[opening] = found
                .iter()
                .map(|flow| pose.place(flow, pile.patches[0].conductor))
                .collect();
        }
        Ok(SheetSolution {
            conductances,
            flows,
        })
    }

    /// The conductances in siemens between the first `kept` openings, with the others open.
    pub fn plate(&self, pile: &Pile, openings: &[JunctionPort], kept: usize) -> Result<Vec<f64>> {
        let etched = canonical::Etched::new(pile, openings, self.stack, self.step);
        let key =
            etched.numbered_as_given(Pose::along_main_axis(&pile.patches[0].outline, self.step));
        let solution = key
            .sheet(0.45, self.coarseness)
            .solve(kept, SheetEffort::Quick)?;
        Ok(solution
            .conductances
            .into_iter()
            .map(|value| value / etched.ohm_per_square())
            .collect())
    }
}

impl Sheet {
    fn solve(&self, kept: usize, effort: SheetEffort) -> Result<SheetSolution> {
        let grain = if let SheetEffort::Flows(grain) = effort {
            Some(grain)
        } else {
            None
        };
        let with_flows = grain.is_some();
        let (mut conductances, field): (Vec<f64>, Field) =
            match tensor::Grid::new(self, effort != SheetEffort::Quick) {
                Some(grid) => grid.solve(self, kept, with_flows)?,
                None => triangles::solve(self, kept, with_flows)?,
            };
        // Obtuse triangles can leave a trace of negative conductance between openings that barely see each other.
        conductances
            .iter_mut()
            .for_each(|value| *value = value.max(0.0));
        if !conductances.iter().all(|value| value.is_finite()) {
            return Err(Error::Solver("a sheet has no solution".into()));
        }
        let flows = grain
            .map(|grain| flows::condense(self, &field, grain))
            .transpose()?
            .unwrap_or_default();
        Ok(SheetSolution {
            conductances,
            flows,
        })
    }
}

impl Layer {
    /// The side of a square of the same area.
    fn scale(&self) -> f64 {
        self.outline.area().abs().sqrt()
    }

    /// The width of the narrowest port, or else [`Self::scale`].
    fn narrowest(&self) -> f64 {
        let ports = (0..self.outline.corners.len())
            .filter(|&edge| self.outline.corners[edge].port().is_some());
        ports
            .map(|edge| self.outline.length(edge))
            .fold(self.scale(), f64::min)
    }

    /// For each corner where the current density is infinite, the size of the detail there and how sharp it is (0 to 1).
    fn singular_corners(&self) -> Vec<Option<(f64, f64)>> {
        let outline = &self.outline;
        let (narrowest, scale) = (self.narrowest(), self.scale());
        let corner = |(edge, &before): (usize, &usize)| {
            let (incoming, outgoing) = (outline.direction(before), outline.direction(edge));
            let inward_turn = outgoing.cross(incoming).atan2(outgoing.dot(incoming))
                / std::f64::consts::FRAC_PI_2;
            // Where a port meets a wall, the field is that of a corner twice as wide.
            let mixed = outline.corners[edge].port() != outline.corners[before].port();
            let sharpness = if mixed {
                2.0 * inward_turn + 2.0
            } else {
                inward_turn
            };
            let detail = (2.0 * outline.length(edge).min(outline.length(before)))
                .clamp(0.4 * narrowest, scale);
            (sharpness > 0.15).then_some((detail, sharpness.min(1.0)))
        };
        outline.previous().iter().enumerate().map(corner).collect()
    }
}
