//! The current density in the metal, for a picture.

use std::f64::consts::TAU;

use faer::c64;

use crate::circuit::loops::LoopSolver;
use crate::circuit::reduce::lanczos::MagneticSystem;
use crate::circuit::steady_state;
use crate::error::Result;
use crate::geometry::Polygon;
use crate::mesh::sections::cutting::Sectioning;
use crate::mesh::{Mesh, SegmentKind, SegmentShape, TileRole};
use crate::parasitics::eddy::InductanceOperator;
use crate::stack::Stack;

/// The current density at one frequency.
pub(crate) struct CurrentDensity {
    pub frequency: f64,
    /// The later cover the earlier.
    pub patches: Vec<DensityPatch>,
}

pub(crate) struct DensityPatch {
    pub conductor: usize,
    pub polygon: Polygon,
    /// In A/µm² for each ampere, as the mean over the thickness.
    pub value: f64,
}

/// The magnetic problem before its reduction.
pub(crate) struct EddyProblem {
    pub inductance: InductanceOperator,
    pub loops: LoopSolver,
    pub paths: Vec<[u32; 2]>,
}

impl EddyProblem {
    pub fn solve<T>(&self, with: impl FnOnce(&MagneticSystem) -> T) -> T {
        with(&MagneticSystem {
            loops: &self.loops,
            mode_resistances: &self.inductance.plan.mode_resistances,
            inductance: &|currents| self.inductance.apply(currents),
        })
    }

    /// Each tile gets its mean, and then each wire its lanes. `entering` has the current of each path.
    pub fn density(
        &self,
        (mesh, sectioning): (&Mesh, &Sectioning),
        stack: &Stack,
        entering: &[c64],
        frequency: f64,
    ) -> Result<CurrentDensity> {
        let currents = self.solve(|system| {
            steady_state::currents(system, &self.paths, entering, TAU * frequency)
        })?;
        // In A/µm: by segment, and by node as the vector of a plate's cell. By node also the arms' currents times lengths.
        let (mut along, mut cells, mut arms) = (
            vec![0.0; mesh.segments.len()],
            vec![[c64::ZERO; 2]; mesh.node_nets.len()],
            vec![0.0; mesh.node_nets.len()],
        );
        for (section, current) in sectioning.sections.iter().zip(&currents) {
            for step in sectioning.steps(section) {
                let segment = &mesh.segments[step.segment as usize];
                let SegmentShape::Flat {
                    ends: [a, b],
                    width,
                    ..
                } = segment.shape
                else {
                    continue;
                };
                let half = (b - a).unit() * (if step.forward { 0.5 } else { -0.5 } / width);
                along[step.segment as usize] = current.norm() / width;
                for node in segment
                    .nodes
                    .map(|node| node as usize)
                    .into_iter()
                    .filter(|_| a != b)
                {
                    cells[node] = [
                        cells[node][0] + current * half.x,
                        cells[node][1] + current * half.y,
                    ];
                    arms[node] += if segment.kind == SegmentKind::Wire {
                        0.0
                    } else {
                        current.norm() * segment.length()
                    };
                }
            }
        }
        let tiles = mesh.tiles.iter().filter_map(|tile| {
            let sheet = match tile.role {
                TileRole::Bar(segment) => along[segment as usize],
                TileRole::Cell(node) => cells[node as usize][0]
                    .norm()
                    .hypot(cells[node as usize][1].norm()),
                TileRole::Junction(node) if arms[node as usize] > 0.0 => {
                    arms[node as usize] / tile.outline.area()
                }
                TileRole::Junction(_) | TileRole::Pin(_) => return None,
            };
            Some((tile.conductor, tile.outline.polygon(), sheet))
        });
        let patch = |(conductor, polygon, sheet): (usize, _, f64)| DensityPatch {
            conductor,
            polygon,
            value: sheet / stack.conductors[conductor].thickness,
        };
        Ok(CurrentDensity {
            frequency,
            patches: tiles
                .chain(self.inductance.plan.strips(&currents))
                .map(patch)
                .collect(),
        })
    }
}
