//! The fast method: capacitance to ground and between wires, from 2-D field solutions of the stack.
//!
//! The mesh divides the metal into *tiles*: the outlines of *bars* (straight lengths of wire),
//! *junctions* (bends, branches and via landings), *plate cells* (the grid on wide metal) and pins.
//! For each tile the method finds the *flux* that leaves it, which is its charge at one volt and so
//! is in farads, and the metal on which that flux ends. It works at one of two levels of detail:
//!
//! - The longest bars with few neighbours get a field solution of their whole cross-section.
//!   [`scan`] finds those cross-sections, and [`profiles`] solves and applies them.
//! - Every other surface is handled by [`surfaces`], with a parallel-plate term and a table of edge
//!   capacitances ([`fringe`]). The table is read for the metal on the same layer ([`beside`]) and
//!   on the layers under and over it ([`facing`]).
//!
//! Both use the solver in [`finite_difference`] and find metal through [`conductor_index`].
//! [`accumulator`] turns the flux into capacitors between the nodes of the network.
//!
//! The division into area, fringe and lateral terms is that of 2.5-D extractors; see N. D. Arora,
//! K. V. Raol, R. Schumann and L. M. Richardson, "Modeling and extraction of interconnect
//! capacitances for multilayer VLSI circuits", IEEE Transactions on Computer-Aided Design, 1996.
//! Here the terms come from field solutions made on demand, and not from fitted formulas.

mod accumulator;
mod beside;
mod conductor_index;
mod device_exclusion;
mod facing;
pub(crate) mod finite_difference;
mod fringe;
mod profiles;
mod rounding;
mod scan;
mod surfaces;
mod tile_geometry;
mod visibility_mask;
mod walls;

use rayon::prelude::*;

use crate::circuit::Capacitor;
use crate::circuit::reduce::weak_couplings::summed;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::NodeInterpolation;
use crate::nets::Nets;
use crate::stack::Stack;
use crate::support::progress::Stage;
use accumulator::Accumulator;
use conductor_index::ConductorIndex;
use facing::FacingLayers;
use fringe::FringeTable;
use profiles::Profiles;
use surfaces::SurfaceFlux;

/// The number of tiles in one parallel task. It is fixed so that the order of the sums, and hence
/// the result, does not depend on the number of threads.
const TILES_PER_TASK: usize = 512;

/// Returns the capacitors of the whole mesh: positive, sorted by their nodes, and at most one for
/// each pair of nodes.
///
/// `interpolations` gives the place of each mesh node between the nodes of the network.
pub(crate) fn extract(
    mesh: &Mesh,
    nets: &Nets,
    interpolations: &[NodeInterpolation],
    stack: &Stack,
    stage: &Stage,
) -> Result<Vec<Capacitor>> {
    let index = ConductorIndex::new(mesh, nets, interpolations, stack);
    let profiles = Profiles::solve(&index, stage)?;
    let table = FringeTable::new(&index);
    let facing_layers: Vec<FacingLayers> = (0..stack.conductors.len())
        .into_par_iter()
        .map(|conductor| FacingLayers::new(&index, &table, conductor))
        .collect::<Result<_>>()?;

    stage.begin("capacitance", mesh.tiles.len());
    let extract_tiles = |tiles: &[([i32; 2], u32)]| {
        let mut accumulator = Accumulator::new(&index, interpolations, &profiles.is_solved);
        let mut surfaces = SurfaceFlux::new(&index, &table, &facing_layers);
        for &(_, tile_index) in tiles {
            let tile_index = tile_index as usize;
            let tile = &mesh.tiles[tile_index];
            accumulator.begin_tile(tile_index, nets.islands[tile.island as usize].net);
            // The first call adds a solved bar except for its ends. The second adds those ends, or
            // the whole of any other tile.
            profiles.add_tile(&index, &table, tile_index, &mut accumulator)?;
            surfaces.add_tile(tile, profiles.is_solved[tile_index], &mut accumulator)?;
        }
        stage.advance(tiles.len());
        Ok(accumulator.finish())
    };
    let order = tiles_by_location(mesh, index.reach);
    let by_task: Vec<Vec<Capacitor>> = order
        .par_chunks(TILES_PER_TASK)
        .with_max_len(1)
        .map(extract_tiles)
        .collect::<Result<_>>()?;

    // Free the search structures before the capacitors are copied into one list.
    drop(order);
    drop(profiles);
    drop(index);

    let mut all = Vec::with_capacity(by_task.iter().map(Vec::len).sum());
    for capacitors in by_task {
        all.extend(capacitors);
    }
    let mut capacitors = summed(all);
    // The corrections at crossing wires take flux back, so a sum need not be positive.
    capacitors.retain(|capacitor| capacitor.capacitance > 0.0);
    Ok(capacitors)
}

/// Returns the grid square and the index of every tile, sorted, on a grid of `pitch` µm.
///
/// Tiles that lie together look at the same metal, which then stays in the processor's cache.
fn tiles_by_location(mesh: &Mesh, pitch: f64) -> Vec<([i32; 2], u32)> {
    let mut order: Vec<_> = mesh
        .tiles
        .par_iter()
        .enumerate()
        .map(|(tile_index, tile)| {
            let square = tile.outline.corners[0].at.to_grid(pitch);
            (square, tile_index as u32)
        })
        .collect();
    order.par_sort_unstable();
    order
}
