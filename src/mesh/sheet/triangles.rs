//! A sheet of any shape and any number of layers, by quadratic finite elements.
//!
//! Each layer has a [`Triangulation`] of its own. A cut joins the potentials that the two layers have at its place, so
//! their triangles need not match.

use std::collections::BTreeMap;

use super::flows::{Element, Field, Probe, Transfer};
use super::triangulation::{Seed, Triangulation};
use super::{End, Sheet, Stitch};
use crate::error::Result;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point};
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// The four linear quarters of a quadratic triangle, by its six points.
const QUARTERS: [[usize; 3]; 4] = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]];

/// The barycentric coordinates of those six points.
const NODES: [[f64; 3]; 6] = [
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [0.5, 0.5, 0.0],
    [0.0, 0.5, 0.5],
    [0.5, 0.0, 0.5],
];

/// A cut counts as a point once it is no longer than this share of the triangles that it lands on.
const POINT_CUT: f64 = 0.4;

/// With more contacts than this, how current spreads from each one matters little.
const MANY_CONTACTS: usize = 50;

/// The layers, and the node of each of their points.
struct Meshes {
    layers: Vec<Triangulation>,
    nodes: Vec<Vec<u32>>,
    node_count: usize,
}

pub(super) fn solve(sheet: &Sheet, kept: usize, with_field: bool) -> Result<(Vec<f64>, Field)> {
    let meshes = Meshes::new(sheet)?;
    let mut links: Vec<Link> = Vec::new();
    let mut elements = Vec::new();
    for (index, layer) in sheet.layers.iter().enumerate() {
        meshes.add_stiffness(index, layer.conductance, &mut links);
        if with_field {
            meshes.add_elements(index, layer.conductance, &mut elements);
        }
    }

    let mut transfers = Vec::new();
    for (layer, index) in sheet.layers.iter().zip(0..) {
        for contact in &layer.contacts {
            let stitch = Stitch {
                ends: [End::Opening(contact.opening), End::Layer(index)],
                levels: [layer.level; 2],
                cut: Quad::new(contact.footprint),
                conductance: contact.conductance,
                detail: None,
            };
            meshes.add_transfers(&stitch, &mut transfers);
        }
    }
    sheet
        .stitches
        .iter()
        .for_each(|stitch| meshes.add_transfers(stitch, &mut transfers));
    add_transfer_links(&transfers, &mut links);

    let reduced = laplace::kron_reduce(meshes.node_count, &links, kept, kept)?;
    Ok((
        reduced.conductances.clone(),
        Field {
            reduced,
            elements,
            transfers,
        },
    ))
}

impl Meshes {
    fn new(sheet: &Sheet) -> Result<Self> {
        let triangulate = |index: usize| {
            Triangulation::new(
                &sheet.layers[index],
                &seeds(sheet, index),
                sheet.coarseness,
                !sheet.stitches.is_empty(),
            )
        };
        let layers = (0..sheet.layers.len())
            .map(triangulate)
            .collect::<Result<Vec<_>>>()?;

        // Numbering all layers together from one end to the other keeps the matrix's envelope narrow.
        let size = Bounds::of(
            sheet
                .layers
                .iter()
                .flat_map(|layer| layer.outline.bounds().corners()),
        )
        .size();
        let along = |p: Point| if size.x > size.y { p.x } else { p.y };
        let mut used: Vec<(f64, usize, usize)> = Vec::new();
        for (index, layer) in layers.iter().enumerate() {
            let mut is_used = vec![false; layer.points.len()];
            layer
                .triangles
                .iter()
                .flatten()
                .for_each(|&point| is_used[point] = true);
            used.extend(
                (0..is_used.len())
                    .filter(|&k| is_used[k])
                    .map(|k| (along(layer.points[k]), index, k)),
            );
        }
        used.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut nodes: Vec<Vec<u32>> = layers
            .iter()
            .map(|layer| vec![0; layer.points.len()])
            .collect();
        let mut node_count = sheet.openings;
        for (_, layer, point) in used {
            let port = layers[layer].ports[point];
            nodes[layer][point] = port.unwrap_or(node_count as u32);
            node_count += usize::from(port.is_none());
        }
        Ok(Self {
            layers,
            nodes,
            node_count,
        })
    }

    /// The stiffness of a quadratic element is 4/3 that of its four linear quarters, less 1/3 that of the linear whole.
    fn add_stiffness(&self, layer: usize, conductance: f64, links: &mut Vec<Link>) {
        let (points, nodes) = (&self.layers[layer].points, &self.nodes[layer]);
        let parts = QUARTERS
            .map(|quarter| (quarter, 4.0 / 3.0))
            .into_iter()
            .chain([([0, 1, 2], -1.0 / 3.0)]);
        for triangle in &self.layers[layer].triangles {
            for (part, weight) in parts.clone() {
                for first in 0..3 {
                    let [a, b, c] = [0, 1, 2].map(|k| triangle[part[(first + k) % 3]]);
                    let (ab, ac) = (points[b] - points[a], points[c] - points[a]);
                    links.push((
                        nodes[b],
                        nodes[c],
                        0.5 * conductance * weight * ab.dot(ac) / ab.cross(ac),
                    ));
                }
            }
        }
    }

    /// Adds each quarter of each triangle. The gradient is linear, so its mean is its value at the quarter's centre.
    fn add_elements(&self, layer: usize, conductance: f64, elements: &mut Vec<Element>) {
        let mesh = &self.layers[layer];
        for triangle in &mesh.triangles {
            let places = triangle.map(|point| mesh.points[point]);
            let area = 0.125 * (places[1] - places[0]).cross(places[2] - places[0]);
            // The integral over a quarter of the gradient of each barycentric coordinate.
            let linear =
                [0, 1, 2].map(|k| (places[(k + 2) % 3] - places[(k + 1) % 3]).left() * 0.125);
            for quarter in QUARTERS {
                let at = [0, 1, 2]
                    .map(|k| quarter.iter().map(|&node| NODES[node][k]).sum::<f64>() / 3.0);
                let slopes = std::array::from_fn(|node| {
                    let (k, next) = (node % 3, (node + 1) % 3);
                    if node < 3 {
                        linear[k] * (4.0 * at[k] - 1.0)
                    } else {
                        (linear[k] * at[next] + linear[next] * at[k]) * 4.0
                    }
                });
                let corners = quarter.map(|node| places[node]);
                let centre = (corners[0] + corners[1] + corners[2]) / 3.0;
                let squares =
                    corners.map(|p| Point::new((p.x - centre.x).powi(2), (p.y - centre.y).powi(2)));
                elements.push(Element {
                    layer,
                    conductance,
                    centre,
                    variance: (squares[0] + squares[1] + squares[2]) / 12.0,
                    area,
                    places,
                    nodes: triangle.map(|point| self.nodes[layer][point]),
                    slopes,
                });
            }
        }
    }

    /// What an end of a stitch reads at a point, and the size of the triangle there.
    fn probe(&self, end: End, at: Point) -> (Probe, f64) {
        match end {
            End::Opening(opening) => (Probe::of_opening(opening, at), f64::MAX),
            End::Layer(layer) => {
                let (mesh, nodes) = (&self.layers[layer as usize], &self.nodes[layer as usize]);
                let location = mesh.locate(at);
                let probe = Probe {
                    at: mesh.position(location),
                    nodes: mesh.triangles[location.triangle].map(|point| nodes[point]),
                    weights: location.weights(),
                };
                // What lies off the patch acts on its edge, and needs no more detail than its distance.
                (
                    probe,
                    mesh.size(location.triangle).max(probe.at.distance(at)),
                )
            }
        }
    }

    /// Divides a cut until each part is small beside the triangles that it joins.
    fn add_transfers(&self, stitch: &Stitch, transfers: &mut Vec<Transfer>) {
        let area = stitch.cut.area().abs();
        stitch.cut.subdivide(&mut |part| {
            let [lower, upper] = stitch.ends.map(|end| self.probe(end, part.centre));
            let is_small = part.length() <= (POINT_CUT * lower.1.min(upper.1)).max(4.0);
            if is_small {
                transfers.push(Transfer {
                    ends: [lower.0, upper.0],
                    levels: stitch.levels,
                    conductance: stitch.conductance
                        * if area > 0.0 {
                            part.area().abs() / area
                        } else {
                            1.0
                        },
                    side: part.area().abs().sqrt(),
                });
            }
            is_small
        });
    }
}

/// The loss g (Σ wᵢuᵢ)² of a transfer, whose weights sum to zero, is that of links −g wᵢwⱼ between each two of its nodes.
fn add_transfer_links(transfers: &[Transfer], links: &mut Vec<Link>) {
    let pairs = || (0..12).flat_map(|i| (0..i).map(move |j| (i, j)));
    let mut sums: BTreeMap<[[u32; 6]; 2], [f64; 66]> = BTreeMap::new();
    for transfer in transfers {
        let [lower, upper] = &transfer.ends;
        let weights: [f64; 12] = std::array::from_fn(|k| {
            if k < 6 {
                lower.weights[k]
            } else {
                -upper.weights[k - 6]
            }
        });
        let sum = sums.entry([lower.nodes, upper.nodes]).or_insert([0.0; 66]);
        sum.iter_mut()
            .zip(pairs())
            .for_each(|(sum, (i, j))| *sum -= transfer.conductance * weights[i] * weights[j]);
    }
    for (nodes, sum) in sums {
        let nodes = nodes.as_flattened();
        let all = pairs()
            .zip(sum)
            .map(|((i, j), conductance)| (nodes[i], nodes[j], conductance));
        links.extend(all.filter(|&(a, b, conductance)| a != b && conductance != 0.0));
    }
}

/// Points under each contact, and round the border of each array, where its current crosses.
fn seeds(sheet: &Sheet, layer: usize) -> Vec<Seed> {
    let mut seeds = Vec::new();
    let contacts = &sheet.layers[layer].contacts;
    let side: u32 = if contacts.len() > MANY_CONTACTS { 1 } else { 3 };
    for footprint in contacts.iter().map(|contact| Quad::new(contact.footprint)) {
        let place = |k: u32| (f64::from(k) + 0.5) / f64::from(side) - 0.5;
        let size = footprint.length() / f64::from(side);
        seeds.extend((0..side * side).map(|k| Seed {
            at: footprint.at(place(k % side), place(k / side)),
            size,
        }));
    }

    // The cuts are sorted into square bins as large as their detail, rounded to a power of √2.
    let mut bins: BTreeMap<[i64; 3], (Point, f64)> = BTreeMap::new();
    let bin_size = |rank: i64| 2f64.powf(0.5 * rank as f64);
    for stitch in sheet
        .stitches
        .iter()
        .filter(|stitch| stitch.ends.contains(&End::Layer(layer as u32)))
    {
        let Some(detail) = stitch.detail else {
            continue;
        };
        let rank = (2.0 * detail.log2()).ceil() as i64;
        let size = bin_size(rank);
        stitch.cut.subdivide(&mut |part| {
            let is_small = part.length() <= 0.7 * size;
            if is_small {
                let [column, row] =
                    [part.centre.x, part.centre.y].map(|place| (place / size).floor() as i64);
                let (sum, count) = bins.entry([rank, column, row]).or_default();
                *sum = *sum + part.centre;
                *count += 1.0;
            }
            is_small
        });
    }
    for (&[rank, column, row], &(sum, count)) in &bins {
        let neighbours = [
            [column - 1, row],
            [column + 1, row],
            [column, row - 1],
            [column, row + 1],
        ];
        if !neighbours
            .iter()
            .all(|&[column, row]| bins.contains_key(&[rank, column, row]))
        {
            seeds.push(Seed {
                at: sum / count,
                size: bin_size(rank),
            });
        }
    }
    thinned(seeds)
}

/// Drops each seed that lies within half its size of an earlier one.
fn thinned(seeds: Vec<Seed>) -> Vec<Seed> {
    let index = crate::geometry::BoxIndex::new(seeds.iter().map(|seed| Bounds::of([seed.at])));
    let mut is_kept = vec![false; seeds.len()];
    for (k, seed) in seeds.iter().enumerate() {
        let is_near =
            |other: usize| is_kept[other] && seeds[other].at.distance(seed.at) < 0.5 * seed.size;
        is_kept[k] = index
            .find(Bounds::of([seed.at]).grown(0.5 * seed.size), is_near)
            .is_none();
    }
    seeds
        .into_iter()
        .zip(is_kept)
        .filter(|entry| entry.1)
        .map(|entry| entry.0)
        .collect()
}
