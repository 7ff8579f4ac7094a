//! Solves the sheets of junctions and plates, and remembers the solutions of junctions.
//!
//! A routed block repeats a few junction shapes many times. Each junction is therefore described by
//! a key that does not depend on its position or orientation, and only a new key is solved. The
//! solution is then mapped back to the junction's own port order, position and sheet resistance.
//!
//! A *junction* is a small region where current turns or spreads, such as a bend or a via landing.
//! A *plate* is wide metal that is meshed as a grid of cells. The metal of either is a *pile* of
//! *patches*, each on one layer, and its *sheet* is its 2-D conduction problem. A *port* is a place
//! where current enters the metal: the end of a wire, a terminal or a via. A *flow* is a bar that
//! carries a fraction of the solved current.

use std::sync::{Arc, OnceLock, RwLock};

use rustc_hash::FxHashMap;

use super::canonical::{CanonicalForm, EtchedPile};
use super::condense::condense;
use super::effort::{FlowResolution, SheetEffort};
use super::flow::Flow;
use super::key::SheetKey;
use super::pose::Pose;
use super::problem::Sheet;
use super::tensor::TensorGrid;
use super::triangles;
use crate::error::{Error, Result};
use crate::mesh::piles::{JunctionPort, Pile};
use crate::stack::Stack;

/// The steps of the solver's grid in one database unit. Wire runs are cut half a width from
/// corners, and so on half units, which the grid must hold.
const STEPS_PER_UNIT: f64 = 4.0;

/// The [`Sheet::grading_slope`] of a junction.
const JUNCTION_GRADING_SLOPE: f64 = 0.9;

/// The [`Sheet::grading_slope`] of a plate.
const PLATE_GRADING_SLOPE: f64 = 0.45;

/// A junction as its ports see it.
pub(in crate::mesh) struct SheetSolution {
    /// The conductance between each two ports, as a symmetric matrix by rows with a zero diagonal.
    /// [`SheetSolver::junction`] returns it in siemens.
    pub conductances: Vec<f64>,
    /// For each port, the path of a unit current that enters there and leaves by a reference port.
    /// The reference port's own list is empty. Without [`SheetEffort::Flows`] there are no lists.
    pub flows: Vec<Vec<Flow>>,
}

/// The place of one solution in the cache, which holds `None` if solving failed. The first thread
/// to need it fills it, without holding the lock on the whole cache.
type CacheSlot = Arc<OnceLock<Option<SheetSolution>>>;

/// The 2-D field solver for the junctions and plates of one layout. Threads share it.
pub(in crate::mesh) struct SheetSolver<'a> {
    stack: &'a Stack,
    /// The step of the grid to which all geometry is rounded, in µm.
    step: f64,
    /// A factor on the size of all elements.
    coarseness: f64,
    /// The solutions of junctions, in the frame, units and port order of their keys.
    cache: RwLock<FxHashMap<(SheetKey, SheetEffort), CacheSlot>>,
}

impl<'a> SheetSolver<'a> {
    /// `unit` is the layout's database unit in µm, and `coarseness` a factor on the size of all
    /// elements, which is one at the normal accuracy.
    pub fn new(stack: &'a Stack, unit: f64, coarseness: f64) -> Self {
        Self {
            stack,
            step: unit / STEPS_PER_UNIT,
            coarseness,
            cache: RwLock::default(),
        }
    }

    /// The conductances in siemens between all `ports` of a junction, in their given order, and the
    /// paths of the current if `effort` asks for them.
    pub fn junction(
        &self,
        pile: &Pile,
        ports: &[JunctionPort],
        effort: SheetEffort,
    ) -> Result<SheetSolution> {
        let failed = || pile.failure("solved for its resistance");
        // An etched pile has its conductors' width bias applied.
        let etched = EtchedPile::new(pile, ports, self.stack, self.step);
        let CanonicalForm {
            key,
            port_order,
            pose,
        } = etched.canonical_form().ok_or_else(failed)?;

        // The solution depends on the key and the effort alone, so it is the same whichever copy of
        // a junction comes first.
        let port_count = ports.len();
        let cache_key = (key, effort);
        let slot = self.cache_slot(&cache_key).ok_or_else(failed)?;
        let cached = slot.get_or_init(|| {
            let (key, _) = &cache_key;
            let sheet = key.to_sheet(JUNCTION_GRADING_SLOPE, self.junction_coarseness(effort));
            solve(&sheet, port_count, effort).ok()
        });
        let solution = cached.as_ref().ok_or_else(failed)?;

        // The key has its own port order, and its conductances are relative to a square of the
        // first patch.
        let mut conductances = vec![0.0; port_count * port_count];
        for (entry, conductance) in solution.conductances.iter().enumerate() {
            let row = port_order[entry / port_count];
            let column = port_order[entry % port_count];
            conductances[row * port_count + column] = conductance / etched.ohm_per_square();
        }

        let mut flows = vec![Vec::new(); solution.flows.len()];
        for (port_flows, &port) in solution.flows.iter().zip(&port_order) {
            flows[port] = port_flows
                .iter()
                .map(|flow| pose.flow_in_layout(flow, pile.patches[0].conductor))
                .collect();
        }
        Ok(SheetSolution {
            conductances,
            flows,
        })
    }

    /// The conductances in siemens between the first `kept_ports` of a plate's `ports`, as a matrix
    /// by rows. The other ports are left open. The result is not cached.
    pub fn plate(
        &self,
        pile: &Pile,
        ports: &[JunctionPort],
        kept_ports: usize,
    ) -> Result<Vec<f64>> {
        let etched = EtchedPile::new(pile, ports, self.stack, self.step);
        let pose = Pose::along_main_axis(&pile.patches[0].outline, self.step);
        let key = etched.key_with_given_port_order(pose);
        let sheet = key.to_sheet(PLATE_GRADING_SLOPE, self.coarseness);

        let solution = solve(&sheet, kept_ports, SheetEffort::Quick)?;
        Ok(solution
            .conductances
            .into_iter()
            .map(|conductance| conductance / etched.ohm_per_square())
            .collect())
    }

    /// The slot of a junction in the cache, which is added empty if the junction is new. It is
    /// `None` only if another thread panicked while it held the lock.
    fn cache_slot(&self, cache_key: &(SheetKey, SheetEffort)) -> Option<CacheSlot> {
        if let Ok(cache) = self.cache.read()
            && let Some(slot) = cache.get(cache_key)
        {
            return Some(slot.clone());
        }

        let mut cache = self.cache.write().ok()?;
        Some(cache.entry(cache_key.clone()).or_default().clone())
    }

    /// The factor on the size of a junction's elements. Only a solution with fine flows costs
    /// enough to gain from being coarser than normal.
    fn junction_coarseness(&self, effort: SheetEffort) -> f64 {
        if effort == SheetEffort::Flows(FlowResolution::Fine) {
            self.coarseness
        } else {
            self.coarseness.min(1.0)
        }
    }
}

/// Solves a sheet for its first `kept_ports` ports, in the sheet's own frame and units. If `effort`
/// asks for flows, all ports must be kept.
fn solve(sheet: &Sheet, kept_ports: usize, effort: SheetEffort) -> Result<SheetSolution> {
    let with_field = matches!(effort, SheetEffort::Flows(_));
    let is_fine = effort != SheetEffort::Quick;
    let (mut conductances, field) = match TensorGrid::new(sheet, is_fine) {
        Some(grid) => grid.solve(sheet, kept_ports, with_field)?,
        None => triangles::solve(sheet, kept_ports, with_field)?,
    };

    // Obtuse triangles can leave a trace of negative conductance between ports that barely see
    // each other.
    for conductance in &mut conductances {
        *conductance = conductance.max(0.0);
    }
    if !conductances.iter().all(|value| value.is_finite()) {
        return Err(Error::Solver("a sheet has no solution".into()));
    }

    let flows = match effort {
        SheetEffort::Flows(resolution) => condense(sheet, &field, resolution)?,
        SheetEffort::Quick | SheetEffort::Accurate => Vec::new(),
    };
    Ok(SheetSolution {
        conductances,
        flows,
    })
}
