//! The current density in the metal at one frequency, for a picture.
//!
//! The reduced model of a sweep knows only its ports, so the unreduced circuit is solved once more.
//! Its currents are then painted on the *tiles* of the mesh, the polygons into which the metal is
//! divided: bars of wires, cells of plates, and junctions. Over the bars go narrow strips, which
//! show how the current crowds across each wire. A *sheet current* is a current per width, in A/µm.
//!
//! A *plate* is wide metal, divided into a grid of *cells*. A *junction* is a small area where
//! wires meet or bend, and a *link* is a plain resistor with no place. A *section* is the chain of
//! mesh segments that makes one branch of the network, and a *step* passes one of them, forward or
//! backward.

use std::f64::consts::TAU;

use faer::c64;

use crate::circuit::loops::LoopSolver;
use crate::circuit::reduce::lanczos::MagneticSystem;
use crate::circuit::steady_state;
use crate::error::Result;
use crate::geometry::Polygon;
use crate::mesh::sections::cutting::{Sectioning, Step};
use crate::mesh::{Mesh, SegmentKind, SegmentShape, Tile, TileRole};
use crate::parasitics::eddy::InductanceOperator;
use crate::stack::Stack;

/// The magnitude of the current density over all metal, at one frequency.
pub(crate) struct CurrentDensity {
    /// The frequency in Hz.
    pub frequency: f64,
    /// The patches in the order of drawing: later ones cover earlier ones.
    pub patches: Vec<DensityPatch>,
}

/// A polygon of metal that is drawn with one current density.
pub(crate) struct DensityPatch {
    pub conductor: usize,
    pub polygon: Polygon,
    /// The density in A/µm² for each ampere at the port, as the mean over the thickness.
    pub value: f64,
}

/// The resistances and inductances of all metal, with its eddy currents, before any reduction.
pub(crate) struct EddyProblem {
    /// Multiplies currents by the partial inductance matrix.
    pub inductance: InductanceOperator,
    /// Solves the resistive network for its branch currents.
    pub loops: LoopSolver,
    /// The pairs of nodes between which current is driven.
    pub paths: Vec<[u32; 2]>,
}

impl EddyProblem {
    /// Runs `solver` on this problem, in the form that the circuit solvers take.
    pub fn solve<T>(&self, solver: impl FnOnce(&MagneticSystem) -> T) -> T {
        solver(&MagneticSystem {
            loops: &self.loops,
            mode_resistances: &self.inductance.plan.mode_resistances,
            inductance: &|currents| self.inductance.apply(currents),
        })
    }

    /// The current density at `frequency`, in Hz, when each path carries its entry of
    /// `path_currents`, in A. Each tile gets its mean, and then each wire gets its strips.
    pub fn density(
        &self,
        (mesh, sectioning): (&Mesh, &Sectioning),
        stack: &Stack,
        path_currents: &[c64],
        frequency: f64,
    ) -> Result<CurrentDensity> {
        let currents = self.solve(|system| {
            steady_state::currents(system, &self.paths, path_currents, TAU * frequency)
        })?;
        let mut sheet_currents = SheetCurrents::new(mesh);
        // The branch currents come first. The eddy currents after them show only in the strips.
        for (section, &current) in sectioning.sections.iter().zip(&currents) {
            for step in sectioning.steps(section) {
                sheet_currents.add(mesh, step, current);
            }
        }

        let patch = |conductor: usize, polygon: Polygon, sheet_current: f64| DensityPatch {
            conductor,
            polygon,
            value: sheet_current / stack.conductors[conductor].thickness,
        };
        let mut patches = Vec::new();
        for tile in &mesh.tiles {
            if let Some(sheet_current) = sheet_currents.mean_in(tile) {
                patches.push(patch(tile.conductor, tile.outline.polygon(), sheet_current));
            }
        }
        for (conductor, polygon, sheet_current) in self.inductance.plan.strips(&currents) {
            patches.push(patch(conductor, polygon, sheet_current));
        }
        Ok(CurrentDensity { frequency, patches })
    }
}

/// The currents of the mesh's horizontal segments, in the form that each kind of tile needs.
struct SheetCurrents {
    /// For each segment, the magnitude of its sheet current in A/µm.
    in_segments: Vec<f64>,
    /// For each node, the x and y components of the sheet current in A/µm if it is a plate cell.
    /// Each component is the mean of the segments on the cell's two sides.
    in_cells: Vec<[c64; 2]>,
    /// For each node, the sum of current times length, in A·µm, over the segments at it that are
    /// not wires. For a junction, this sum over its area is its mean sheet current.
    junction_moments: Vec<f64>,
}

impl SheetCurrents {
    /// No current anywhere.
    fn new(mesh: &Mesh) -> Self {
        Self {
            in_segments: vec![0.0; mesh.segments.len()],
            in_cells: vec![[c64::ZERO; 2]; mesh.node_nets.len()],
            junction_moments: vec![0.0; mesh.node_nets.len()],
        }
    }

    /// Records the `current`, in A, along one step of a branch. Vias and links are ignored.
    fn add(&mut self, mesh: &Mesh, step: &Step, current: c64) {
        let segment = &mesh.segments[step.segment as usize];
        let SegmentShape::Flat {
            ends: [start, end],
            width,
            ..
        } = segment.shape
        else {
            return;
        };
        self.in_segments[step.segment as usize] = current.norm() / width;
        // A segment of no length has no direction, and adds nothing to a cell or a junction.
        if start == end {
            return;
        }

        // Half, because a cell takes the mean of the segments on its two sides.
        let signed_half = if step.forward { 0.5 } else { -0.5 };
        let weight = (end - start).unit() * (signed_half / width);
        for node in segment.nodes {
            let [along_x, along_y] = &mut self.in_cells[node as usize];
            *along_x += current * weight.x;
            *along_y += current * weight.y;
            if segment.kind != SegmentKind::Wire {
                self.junction_moments[node as usize] += current.norm() * segment.length();
            }
        }
    }

    /// The magnitude of the mean sheet current in a tile, in A/µm. It is `None` for the metal of a
    /// terminal, and for a junction without horizontal current.
    fn mean_in(&self, tile: &Tile) -> Option<f64> {
        match tile.role {
            TileRole::Bar(segment) => Some(self.in_segments[segment as usize]),
            TileRole::Cell(node) => {
                let [along_x, along_y] = self.in_cells[node as usize];
                Some(along_x.norm().hypot(along_y.norm()))
            }
            TileRole::Junction(node) => {
                let moment = self.junction_moments[node as usize];
                (moment > 0.0).then(|| moment / tile.outline.area())
            }
            TileRole::Pin(_) => None,
        }
    }
}
