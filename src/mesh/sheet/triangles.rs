//! Solves a sheet of any shape and any number of layers by the finite element method, with
//! quadratic (six-node) Lagrange triangles.
//!
//! The stiffness matrix is assembled as a resistor network, in which an off-diagonal entry −g is a
//! *link* of conductance g between two nodes. Some links are negative. Kron reduction of that
//! network gives the conductances between the junction ports, which are its first nodes.
//!
//! Each layer has a [`Triangulation`] of its own. A via cut is divided into small parts, and each
//! part joins the interpolated potentials that the two layers have at its centre. The triangles of
//! different layers therefore need not match.
//!
//! A *sheet* is the 2-D conduction problem of one or more layers of metal that vias join. Its
//! *junction ports* are where current enters. A *contact* is a via from a port into a layer, and a
//! *stitch* is a via cut between two layers. A *transfer* is one small part of either, and a
//! *probe* reads the interpolated potential at one of its ends. A *seed* is an extra vertex under a
//! via. Lengths are in *steps*, each a quarter of a database unit.

use std::collections::BTreeMap;

use super::field::{ELEMENT_NODES, Element, Probe, SheetField, Transfer};
use super::problem::{Sheet, SheetStitch, StitchEnd};
use super::seeds::seeds_of_layer;
use super::triangulation::Triangulation;
use crate::error::Result;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point};
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// The barycentric coordinates of a quadratic triangle's nodes: its three corners, and then the
/// middles of the sides that start at those.
const NODE_COORDINATES: [[f64; 3]; ELEMENT_NODES] = [
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [0.5, 0.5, 0.0],
    [0.0, 0.5, 0.5],
    [0.5, 0.0, 0.5],
];

/// The four similar triangles into which the middles of its sides divide a triangle, by their
/// nodes.
const QUARTERS: [[usize; 3]; 4] = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]];

/// The stiffness of a quadratic triangle is 4/3 of that of its four linear quarters, less 1/3 of
/// that of the linear whole. These are the nodes and the weights of those five linear triangles.
const STIFFNESS_TERMS: [([usize; 3], f64); 5] = [
    (QUARTERS[0], 4.0 / 3.0),
    (QUARTERS[1], 4.0 / 3.0),
    (QUARTERS[2], 4.0 / 3.0),
    (QUARTERS[3], 4.0 / 3.0),
    ([0, 1, 2], -1.0 / 3.0),
];

/// A part of a cut counts as a point once it is no longer than this fraction of the triangles that
/// it lands on.
const POINT_CUT_FRACTION: f64 = 0.4;

/// A part of a cut is not divided once it is this short, in steps. That is one database unit.
const MIN_CUT_LENGTH: f64 = 4.0;

/// The nodes that a transfer joins: those of one triangle at each end.
const TRANSFER_NODES: usize = 2 * ELEMENT_NODES;

/// The number of pairs among the nodes of a transfer.
const TRANSFER_PAIRS: usize = TRANSFER_NODES * (TRANSFER_NODES - 1) / 2;

/// The conductances between the first `kept_ports` ports of a sheet as a matrix by rows, and its
/// field. The field has elements only if `with_field` is set. The other ports are left open.
pub(super) fn solve(
    sheet: &Sheet,
    kept_ports: usize,
    with_field: bool,
) -> Result<(Vec<f64>, SheetField)> {
    let mesh = SheetMesh::new(sheet)?;

    let mut links: Vec<Link> = Vec::new();
    let mut elements = Vec::new();
    for (index, layer) in sheet.layers.iter().enumerate() {
        mesh.add_stiffness(index, layer.conductance, &mut links);
        if with_field {
            mesh.add_elements(index, layer.conductance, &mut elements);
        }
    }

    let transfers = mesh.transfers(sheet);
    add_transfer_links(&transfers, &mut links);

    // Keeps the ports, and computes the row of every one of them.
    let reduction = laplace::kron_reduce(mesh.node_count, &links, kept_ports, kept_ports)?;
    let conductances = reduction.conductances.clone();
    let field = SheetField {
        reduction,
        elements,
        transfers,
    };
    Ok((conductances, field))
}

/// The triangulations of all layers of a sheet, with one numbering of their nodes.
struct SheetMesh {
    layers: Vec<Triangulation>,
    /// The node of each point of each layer. All points on an edge port share that port's node.
    nodes: Vec<Vec<u32>>,
    /// The number of nodes, with the ports.
    node_count: usize,
}

/// A point of one layer's triangulation, while the nodes are being numbered.
struct LayerPoint {
    /// Its coordinate along the longer side of the sheet.
    coordinate: f64,
    layer: usize,
    point: usize,
}

/// What one end of a via stands on at some point.
struct Foothold {
    probe: Probe,
    /// The length over which the potential there is smooth: about the size of a triangle.
    resolution: f64,
}

impl SheetMesh {
    /// Triangulates each layer and numbers the nodes.
    fn new(sheet: &Sheet) -> Result<Self> {
        // A sheet with stitches has several layers and many seeds. To limit the cost of its
        // solution, the triangles at its sharp corners are larger.
        let coarse_corners = !sheet.stitches.is_empty();
        let mut layers = Vec::with_capacity(sheet.layers.len());
        for (index, layer) in sheet.layers.iter().enumerate() {
            let seeds = seeds_of_layer(sheet, index);
            let triangulation =
                Triangulation::new(layer, &seeds, sheet.coarseness, coarse_corners)?;
            layers.push(triangulation);
        }

        let mut nodes: Vec<Vec<u32>> = layers
            .iter()
            .map(|layer| vec![0; layer.points.len()])
            .collect();
        let mut node_count = sheet.port_count;
        for LayerPoint { layer, point, .. } in points_in_numbering_order(sheet, &layers) {
            if let Some(port) = layers[layer].ports[point] {
                nodes[layer][point] = port;
            } else {
                nodes[layer][point] = node_count as u32;
                node_count += 1;
            }
        }
        Ok(Self {
            layers,
            nodes,
            node_count,
        })
    }

    /// Adds the links of a layer with this sheet `conductance`. In a linear triangle, each side
    /// conducts in proportion to half the cotangent of the opposite angle.
    fn add_stiffness(&self, layer: usize, conductance: f64, links: &mut Vec<Link>) {
        let points = &self.layers[layer].points;
        let nodes = &self.nodes[layer];
        for triangle in &self.layers[layer].triangles {
            for (corners, weight) in STIFFNESS_TERMS {
                for apex in 0..3 {
                    let [a, b, c] = [0, 1, 2].map(|k| triangle[corners[(apex + k) % 3]]);
                    let ab = points[b] - points[a];
                    let ac = points[c] - points[a];
                    let side_conductance = 0.5 * conductance * weight * ab.dot(ac) / ab.cross(ac);
                    links.push((nodes[b], nodes[c], side_conductance));
                }
            }
        }
    }

    /// Adds an element for each quarter of each triangle of a layer with this sheet `conductance`.
    fn add_elements(&self, layer: usize, conductance: f64, elements: &mut Vec<Element>) {
        let triangulation = &self.layers[layer];
        for triangle in &triangulation.triangles {
            let positions = triangle.map(|point| triangulation.points[point]);
            let [a, b, c, ..] = positions;
            // The cross product is twice the triangle's area, and so eight times a quarter's.
            let quarter_area = 0.125 * (b - a).cross(c - a);
            // The integral over any quarter of the gradient of each barycentric coordinate.
            let linear_integrals = [c - b, a - c, b - a].map(|opposite| opposite.left() * 0.125);

            for quarter in QUARTERS {
                let corners = quarter.map(|node| positions[node]);
                let centre = (corners[0] + corners[1] + corners[2]) / 3.0;
                let squared_offsets =
                    corners.map(|p| Point::new((p.x - centre.x).powi(2), (p.y - centre.y).powi(2)));
                elements.push(Element {
                    layer,
                    conductance,
                    centre,
                    variance: (squared_offsets[0] + squared_offsets[1] + squared_offsets[2]) / 12.0,
                    area: quarter_area,
                    nodes: triangle.map(|point| self.nodes[layer][point]),
                    node_positions: positions,
                    gradient_integrals: gradient_integrals(quarter, linear_integrals),
                });
            }
        }
    }

    /// The small parts of all contacts, and then those of all stitches.
    fn transfers(&self, sheet: &Sheet) -> Vec<Transfer> {
        let mut transfers = Vec::new();
        for (layer, index) in sheet.layers.iter().zip(0..) {
            for contact in &layer.contacts {
                // A level says which conductor of the stack a layer is on. A contact leads from a
                // port into one layer and spans no height, so both its ends have that level.
                let from_port_to_layer = SheetStitch {
                    ends: [StitchEnd::Port(contact.port), StitchEnd::Layer(index)],
                    levels: [layer.level; 2],
                    cut: Quad::new(contact.footprint),
                    conductance: contact.conductance,
                    feature_size: None,
                };
                self.add_transfers(&from_port_to_layer, &mut transfers);
            }
        }
        for stitch in &sheet.stitches {
            self.add_transfers(stitch, &mut transfers);
        }
        transfers
    }

    /// Divides a stitch's cut until each part is small beside the triangles that it joins, and adds
    /// the parts. They share its conductance in proportion to their areas.
    fn add_transfers(&self, stitch: &SheetStitch, transfers: &mut Vec<Transfer>) {
        let cut_area = stitch.cut.area().abs();
        stitch.cut.subdivide(&mut |part| {
            let [lower, upper] = stitch.ends.map(|end| self.foothold(end, part.centre));
            let resolution = lower.resolution.min(upper.resolution);
            let is_small = part.length() <= (POINT_CUT_FRACTION * resolution).max(MIN_CUT_LENGTH);
            if is_small {
                let area = part.area().abs();
                // Rounding can leave a sliver of a cut without area. Each of its parts then takes
                // the sliver's whole conductance. That counts it too often, but it is proportional
                // to the sliver's true area, which is next to none.
                let fraction = if cut_area > 0.0 { area / cut_area } else { 1.0 };
                transfers.push(Transfer {
                    ends: [lower.probe, upper.probe],
                    levels: stitch.levels,
                    conductance: stitch.conductance * fraction,
                    side: area.sqrt(),
                });
            }
            is_small
        });
    }

    /// How one `end` of a stitch reads its potential at the point `at`.
    fn foothold(&self, end: StitchEnd, at: Point) -> Foothold {
        match end {
            StitchEnd::Port(port) => Foothold {
                probe: Probe::of_port(port, at),
                // A port has one potential everywhere, so it never asks for smaller parts.
                resolution: f64::MAX,
            },
            StitchEnd::Layer(layer) => {
                let triangulation = &self.layers[layer as usize];
                let nodes = &self.nodes[layer as usize];
                let location = triangulation.locate(at);
                let probe = Probe {
                    at: triangulation.position(location),
                    nodes: triangulation.triangles[location.triangle].map(|point| nodes[point]),
                    weights: location.shape_functions(),
                };

                // A point off the layer acts on its edge, and needs no finer parts than its
                // distance.
                let triangle_size = triangulation.size(location.triangle);
                let resolution = triangle_size.max(probe.at.distance(at));
                Foothold { probe, resolution }
            }
        }
    }
}

/// The points that belong to a triangle, in order along the longer side of the sheet. Numbering all
/// layers together from one end to the other keeps the matrix's envelope narrow.
fn points_in_numbering_order(sheet: &Sheet, layers: &[Triangulation]) -> Vec<LayerPoint> {
    let layer_bounds = sheet.layers.iter().map(|layer| layer.outline.bounds());
    let size = Bounds::of(layer_bounds.flat_map(Bounds::corners)).size();

    let mut points = Vec::new();
    for (layer, triangulation) in layers.iter().enumerate() {
        let mut is_used = vec![false; triangulation.points.len()];
        for &point in triangulation.triangles.iter().flatten() {
            is_used[point] = true;
        }

        for (point, at) in triangulation.points.iter().enumerate() {
            if is_used[point] {
                points.push(LayerPoint {
                    coordinate: if size.x > size.y { at.x } else { at.y },
                    layer,
                    point,
                });
            }
        }
    }
    points.sort_by(|a, b| a.coordinate.total_cmp(&b.coordinate));
    points
}

/// The integral over one `quarter` of a triangle of the gradient of each quadratic shape function.
/// `linear_integrals` are the same integrals of the three barycentric coordinates λ.
///
/// The shape functions are λᵢ(2λᵢ − 1) for a corner and 4λᵢλⱼ for the middle of a side. Their
/// gradients are linear, so the mean of each is its value at the quarter's centre.
fn gradient_integrals(quarter: [usize; 3], linear_integrals: [Point; 3]) -> [Point; ELEMENT_NODES] {
    let centre = [0, 1, 2].map(|k| {
        let at_corners = quarter.iter().map(|&node| NODE_COORDINATES[node][k]);
        at_corners.sum::<f64>() / 3.0
    });
    std::array::from_fn(|node| {
        let i = node % 3;
        let j = (node + 1) % 3;
        let is_corner = node < 3;
        if is_corner {
            linear_integrals[i] * (4.0 * centre[i] - 1.0)
        } else {
            (linear_integrals[i] * centre[j] + linear_integrals[j] * centre[i]) * 4.0
        }
    })
}

/// Adds the links that are equivalent to the `transfers`.
///
/// A transfer of conductance g dissipates g (Σ wᵢuᵢ)², where uᵢ are the potentials of its nodes,
/// and wᵢ are the weights of its lower probe and the negated weights of its upper one. These sum to
/// zero, so the loss is that of a link −g wᵢwⱼ between each two nodes. Transfers between the same
/// two triangles are summed first.
fn add_transfer_links(transfers: &[Transfer], links: &mut Vec<Link>) {
    let pairs = || (0..TRANSFER_NODES).flat_map(|i| (0..i).map(move |j| (i, j)));

    let mut by_triangles = BTreeMap::new();
    for transfer in transfers {
        let [lower, upper] = &transfer.ends;
        let signed_weights = [lower.weights, upper.weights.map(|weight| -weight)];
        let weights = signed_weights.as_flattened();
        let conductances = by_triangles
            .entry([lower.nodes, upper.nodes])
            .or_insert([0.0; TRANSFER_PAIRS]);
        for (conductance, (i, j)) in conductances.iter_mut().zip(pairs()) {
            *conductance -= transfer.conductance * weights[i] * weights[j];
        }
    }

    for (nodes, conductances) in by_triangles {
        let nodes = nodes.as_flattened();
        for ((i, j), conductance) in pairs().zip(conductances) {
            if nodes[i] != nodes[j] && conductance != 0.0 {
                links.push((nodes[i], nodes[j], conductance));
            }
        }
    }
}
