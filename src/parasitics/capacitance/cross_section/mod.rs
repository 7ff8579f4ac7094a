//! Capacitance to ground and between neighbours, from 2-D field solutions of the stack.
//!
//! Each tile finds its own flux and where in the [`scene`] that ends, at one of two levels of detail. Long bars with few
//! neighbours get the [`field`] solution of their whole cross-section ([`profiles`], from [`survey`]). All other
//! [`surfaces`] take theirs from a table that the same solver fills ([`fringe`]), by the metal [`beside`] them and
//! [`facing`] them on a [`canvas`]. The [`sink`] turns the flux into capacitors, but for that in the [`shade`] of a device.

mod accumulator;
mod beside;
mod conductor_index;
mod device_exclusion;
mod facing;
pub(crate) mod finite_difference;
mod fringe;
mod profiles;
mod scan;
mod surfaces;
mod visibility_mask;

use rayon::prelude::*;

use crate::circuit::Capacitor;
use crate::circuit::reduce::weak_couplings::summed;
use crate::error::Result;
use crate::mesh::sections::cutting::NodeInterpolation;
use crate::mesh::{Mesh, Tile};
use crate::nets::Nets;
use crate::stack::Stack;
use crate::support::progress::Stage;
use accumulator::Sink;
use conductor_index::Scene;
use facing::Levels;
use surfaces::Surfaces;

/// Tiles in one task. A fixed number keeps the order of the sums, and so the result, free of the number of threads.
const TASK: usize = 512;

pub(crate) fn extract(
    mesh: &Mesh,
    nets: &Nets,
    interpolations: &[NodeInterpolation],
    stack: &Stack,
    stage: &Stage,
) -> Result<Vec<Capacitor>> {
    let scene = Scene::new(mesh, nets, interpolations, stack);
    let profiles = profiles::Profiles::solve(&scene, stage)?;
    let table = fringe::Table::new(&scene);
    let levels = (0..stack.conductors.len())
        .into_par_iter()
        .map(|own| Levels::new(&scene, &table, own));
    let levels: Vec<Levels> = levels.collect::<Result<_>>()?;
    stage.begin("capacitance", mesh.tiles.len());
    let task = |tiles: &[(_, u32)]| {
        let (mut sink, mut surfaces) = (
            Sink::new(&scene, interpolations, &profiles.solved),
            Surfaces::new(&scene, &table, &levels),
        );
        for (tile, index) in tiles
            .iter()
            .map(|&(_, index)| (&mesh.tiles[index as usize], index as usize))
        {
            sink.begin(index, nets.islands[tile.island as usize].net);
            profiles.add(&scene, &table, index, &mut sink)?;
            surfaces.add(tile, profiles.solved[index], &mut sink)?;
        }
        stage.advance(tiles.len());
        Ok(sink.finish())
    };
    // Tiles that lie together look at the same metal, which then stays in the processor's cache.
    let square = |(index, tile): (usize, &Tile)| {
        (
            tile.outline.corners[0].at.to_grid(scene.reach),
            index as u32,
        )
    };
    let mut order: Vec<_> = mesh.tiles.par_iter().enumerate().map(square).collect();
    order.par_sort_unstable();
    let parts: Vec<Vec<Capacitor>> = order
        .par_chunks(TASK)
        .with_max_len(1)
        .map(task)
        .collect::<Result<_>>()?;
    drop((order, profiles));
    drop(scene);
    let mut all = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    parts.into_iter().for_each(|part| all.extend(part));
    let mut capacitors = summed(all);
    capacitors.retain(|capacitor| capacitor.capacitance > 0.0);
    Ok(capacitors)
}
