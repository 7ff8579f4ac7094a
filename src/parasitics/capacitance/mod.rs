//! Capacitance to ground and between neighbours, from 2-D field solutions of the stack.
//!
//! It is the sum of two parts. [`area`] gives the parallel-plate part of every tile to whatever lies under it. The rest
//! comes from the edges, at one of two levels of detail. Long bars with few neighbours get the [`field`] solution of
//! their whole cross-section ([`profiles`]). All other edges look up their nearest neighbours ([`edges`]) in a table
//! that the same solver fills ([`fringe`]). At both levels, [`spilling`] accounts for the third dimension of a crossing.

mod area;
mod edges;
pub(super) mod field;
mod fringe;
mod profiles;
mod scene;
mod spilling;

use rayon::prelude::*;

use super::sections::Home;
use crate::circuit::thinning::summed;
use crate::circuit::{Capacitor, GROUND};
use crate::error::Result;
use crate::geometry::Point;
use crate::mesh::{Mesh, Role, Shape};
use crate::progress::Stage;
use crate::stack::Stack;
use scene::Scene;

/// Tiles in one task. A fixed number keeps the order of the sums, and so the result, free of the number of threads.
const TASK: usize = 512;

pub(super) fn extract(mesh: &Mesh, homes: &[Home], stack: &Stack, stage: &Stage) -> Result<Vec<Capacitor>> {
    let scene = Scene::new(mesh, stack);
    let profiles = profiles::Profiles::solve(&scene, stage)?;
    let table = fringe::Table::new(&scene);
    stage.begin("capacitance", mesh.tiles.len());
    let task = |first: usize| {
        let mut sink = Sink { mesh, stack, homes, entries: Vec::new() };
        let (mut over_and_under, mut scratch) = (Vec::new(), scene::Scratch::default());
        for tile in first..mesh.tiles.len().min(first + TASK) {
            scene.other_layers(tile, &mut over_and_under);
            area::add(&scene, tile, &over_and_under, &mut scratch, &mut sink);
            let sides_done = profiles.add(&scene, &table, tile, &mut sink)?;
            edges::add(&scene, &table, tile, sides_done, &over_and_under, &mut scratch, &mut sink)?;
        }
        stage.advance(TASK.min(mesh.tiles.len() - first));
        Ok(summed(sink.entries))
    };
    let parts: Vec<Vec<Capacitor>> =
        (0..mesh.tiles.len().div_ceil(TASK)).into_par_iter().map(|k| task(k * TASK)).collect::<Result<_>>()?;
    drop(scene);
    let mut capacitors = summed(parts.into_iter().flatten().collect());
    capacitors.retain(|capacitor| capacitor.capacitance > 0.0);
    Ok(capacitors)
}

/// Takes capacitance between places on tiles, and keeps it between nodes of the network.
struct Sink<'a> {
    mesh: &'a Mesh,
    stack: &'a Stack,
    homes: &'a [Home],
    entries: Vec<Capacitor>,
}

impl Sink<'_> {
    /// Adds a capacitance that is spread evenly along a line on `tile`, to another tile or else to ground.
    fn add(&mut self, tile: usize, (from, to): (Point, Point), other: Option<usize>, farad: f64) {
        let (own, other) = (&self.mesh.tiles[tile], other.map(|other| &self.mesh.tiles[other]));
        let over = |a: usize, b: usize| self.stack.conductors[a].capacitor_over == Some(b);
        if farad == 0.0
            || other.is_some_and(|other| over(own.conductor, other.conductor) || over(other.conductor, own.conductor))
        {
            return;
        }
        // Each half of a bar belongs to the node at its end, so the line is cut where it passes the middle of either.
        let middle = |tile: Option<&crate::mesh::Tile>| match tile?.role {
            Role::Bar(segment) => match self.mesh.segments[segment as usize].shape {
                Shape::Flat { ends: [a, b], .. } => Some((a.lerp(b, 0.5) - from).dot(b - a) / (to - from).dot(b - a)),
                _ => None,
            },
            _ => None,
        };
        let [a, b] =
            [Some(own), other].map(|tile| middle(tile).filter(|share| (0.0..1.0).contains(share)).unwrap_or(0.0));
        for (start, end) in [(0.0, a.min(b)), (a.min(b), a.max(b)), (a.max(b), 1.0)] {
            if end - start > 1e-9 {
                let at = from.lerp(to, 0.5 * (start + end));
                let home = |tile| self.homes[self.mesh.node_at(tile, at) as usize];
                self.between(home(own), other.map(home), farad * (end - start));
            }
        }
    }

    fn between(&mut self, a: Home, b: Option<Home>, farad: f64) {
        match (a.nearer(), b.map_or(GROUND, Home::nearer)) {
            (first, second) if first == second => {}
            (GROUND, _) => b.into_iter().for_each(|b| self.grounded(b, farad)),
            (_, GROUND) => self.grounded(a, farad),
            (first, second) => self.push([first.min(second), first.max(second)], farad),
        }
    }

    /// Shared by distance, capacitance inside a section keeps its Elmore delay.
    fn grounded(&mut self, home: Home, farad: f64) {
        let share = f64::from(home.share);
        self.push([home.nodes[0], GROUND], farad * (1.0 - share));
        self.push([home.nodes[1], GROUND], farad * share);
    }

    fn push(&mut self, nodes: [u32; 2], capacitance: f64) {
        match self.entries.iter_mut().rev().take(6).find(|recent| recent.nodes == nodes) {
            Some(recent) => recent.capacitance += capacitance,
            None if capacitance != 0.0 => self.entries.push(Capacitor { nodes, capacitance }),
            None => {}
        }
    }
}
