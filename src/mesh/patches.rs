//! What remains of a polygon once its runs of bars are taken out.

use smallvec::SmallVec;

use super::Outline;
use super::outline::Ring;
use super::part::Contact;
use super::piles::JunctionPort;
use super::wires::bars::BarChain;
use super::wires::runs::Foot;
use crate::geometry::{EdgeIndex, Point, encloses, ring_area, ring_edges};

/// In widths of the wire.
const LONGEST_CROSSING: f64 = 4.0;

/// Metal in which current may run any way, with the vias that land on it.
#[derive(Clone)]
pub(super) struct Patch {
    pub island: usize,
    pub conductor: usize,
    pub outline: Outline,
    pub contacts: Vec<Contact>,
    /// By port: the squares in the wire that leads there, with what lies beyond its plain bends. A pin has none.
    pub leads: SmallVec<[f64; 4]>,
    /// The nodes of the ports that are terminals.
    pub pins: Vec<u32>,
    /// Those of them that are end faces under a text. For the electric field those are walls.
    pub end_faces: Vec<u32>,
}

impl Patch {
    pub fn new(island: usize, conductor: usize, outline: Outline) -> Self {
        let (contacts, leads, pins, end_faces) = Default::default();
        Self {
            island,
            conductor,
            outline,
            contacts,
            leads,
            pins,
            end_faces,
        }
    }

    /// If one wire only passes through it, round a mitred or bevelled corner or straight on: the way in at each end.
    pub fn plain_bend(&self) -> Option<[Point; 2]> {
        let outline = &self.outline;
        let mut ports =
            (0..outline.corners.len()).filter(|&edge| outline.corners[edge].port().is_some());
        let (Some(first), Some(second), None) = (ports.next(), ports.next(), ports.next()) else {
            return None;
        };
        let is_plain = outline.corners.len() <= 7
            && (outline.length(first) / outline.length(second) - 1.0).abs() < 0.1
            && self.contacts.iter().all(|contact| contact.is_tap);
        is_plain.then(|| [first, second].map(|edge| outline.direction(edge).left()))
    }

    /// Whether it is a short stretch of a straight wire, as where a power rail crosses another and has vias to it.
    pub fn is_crossing(&self) -> bool {
        let outline = &self.outline;
        let is_port = |edge: usize| outline.corners[edge].port().is_some();
        let spans_wire = |edge: usize| {
            let is_short = outline.length(edge + 1) < LONGEST_CROSSING * outline.length(edge);
            is_port(edge) && is_port(edge + 2) && is_short
        };
        outline.corners.len() == 4 && (0..2).any(spans_wire)
    }

    /// Whether a wall leads to the port of a node along `inward`, and one leads away from it.
    fn has_walls_from(&self, node: u32, inward: Point) -> bool {
        let corners = &self.outline.corners;
        let is_along = |edge: usize, way: Point| {
            corners[edge].port().is_none() && self.outline.direction(edge).dot(way) > 0.99
        };
        let leads_to = |edge: usize| {
            corners[corners[edge].next()].port() == Some(node) && is_along(edge, -inward)
        };
        let leads_away = |edge: usize| {
            corners[edge].port() == Some(node) && is_along(corners[edge].next(), inward)
        };
        (0..corners.len()).any(leads_to) && (0..corners.len()).any(leads_away)
    }

    /// The ports in order of appearance, then the contacts.
    pub fn junction_ports(&self) -> Vec<JunctionPort> {
        let mut ports: Vec<(u32, f64, Point, Point)> = Vec::new();
        for (corner, (a, b)) in self.outline.corners.iter().zip(self.outline.edges()) {
            let Some(node) = corner.port() else { continue };
            let k = ports
                .iter()
                .position(|port| port.0 == node)
                .unwrap_or_else(|| {
                    ports.push((node, 0.0, Point::default(), Point::default()));
                    ports.len() - 1
                });
            let (_, length, centre, normal) = &mut ports[k];
            *length += a.distance(b);
            *centre = centre.lerp(a.lerp(b, 0.5), a.distance(b) / *length);
            *normal = *normal + (b - a).left();
        }
        let port = |(node, length, centre, normal): (u32, f64, Point, Point)| {
            let inward = (normal.length() > 0.9 * length).then(|| normal.unit());
            JunctionPort {
                node,
                conductor: self.conductor,
                centre,
                width: if inward.is_some() {
                    length
                } else {
                    length / 3.0
                },
                inward,
                contact_resistance: 0.0,
                is_ideal: self.pins.contains(&node),
                spans_metal: self.pins.contains(&node)
                    && inward.is_some_and(|way| self.has_walls_from(node, way)),
            }
        };
        let contact = |c: &Contact| JunctionPort {
            node: c.node,
            conductor: self.conductor,
            centre: c.centre(),
            width: c.side(),
            inward: None,
            contact_resistance: c.resistance,
            is_ideal: false,
            spans_metal: false,
        };
        ports
            .into_iter()
            .map(port)
            .chain(self.contacts.iter().map(contact))
            .collect()
    }
}

/// Where the walk round the remaining metal leaves the outline, to cross the end of a run.
struct Crossing {
    from: Foot,
    to: Foot,
    node: u32,
}

/// The remaining outlines, given each run with its end nodes; or nothing if the runs do not fit together.
pub(super) fn remainder(outline: &Outline, runs: &[(&BarChain, [u32; 2])]) -> Option<Vec<Outline>> {
    let (mut crossings, mut touched) = (Vec::new(), vec![false; outline.corners.len()]);
    for &(run, nodes) in runs {
        let (first, last) = (&run.stations[0], &run.stations[run.stations.len() - 1]);
        crossings.extend(first.cap.is_none().then_some(Crossing {
            from: first.cut.near,
            to: first.cut.far,
            node: nodes[0],
        }));
        crossings.extend(last.cap.is_none().then_some(Crossing {
            from: last.cut.far,
            to: last.cut.near,
            node: nodes[1],
        }));
        (touched[first.cut.near.edge], touched[first.cut.far.edge]) = (true, true);
    }
    let place = |foot: Foot| (foot.edge, foot.at.distance(outline.corners[foot.edge].at));
    crossings.sort_by(|a, b| {
        a.from
            .edge
            .cmp(&b.from.edge)
            .then(place(a.from).1.total_cmp(&place(b.from).1))
    });

    let (mut rings, mut used) = (Vec::new(), vec![false; crossings.len()]);
    for start in 0..crossings.len() {
        let (mut ring, mut k) = (Ring::new(), start);
        while !used[k] {
            used[k] = true;
            let Crossing { from, to, node } = crossings[k];
            ring.extend([
                (from.at, Some(node)),
                (to.at, outline.corners[to.edge].port()),
            ]);
            let mut at = place(to);
            k = loop {
                let next = crossings.partition_point(|crossing| place(crossing.from) < at);
                if crossings
                    .get(next)
                    .is_some_and(|crossing| crossing.from.edge == at.0)
                {
                    break next;
                }
                at = (outline.corners[at.0].next(), 0.0);
                ring.push((outline.corners[at.0].at, outline.corners[at.0].port()));
                if ring.len() > outline.corners.len() + 2 * crossings.len() {
                    return None;
                }
            };
        }
        if k != start {
            return None;
        }
        let n = ring.len();
        let ring: Ring = (0..n)
            .filter(|&k| ring[k].0.distance(ring[(k + 1) % n].0) > 1e-7)
            .map(|k| ring[k])
            .collect();
        rings.extend((!ring.is_empty()).then_some(ring));
    }
    let mut first = 0;
    for ring in outline.rings() {
        if !touched[first..first + ring.len()].contains(&true) {
            rings.push(
                ring.iter()
                    .map(|corner| (corner.at, corner.port()))
                    .collect(),
            );
        }
        first += ring.len();
    }
    nest(rings)
}

/// Puts each clockwise ring into the smallest anticlockwise ring around it.
fn nest(rings: Vec<Ring>) -> Option<Vec<Outline>> {
    let points = |ring: &Ring| ring.iter().map(|corner| corner.0).collect::<Vec<_>>();
    let (outer, holes): (Vec<Ring>, Vec<Ring>) = rings
        .into_iter()
        .partition(|ring| ring_area(&points(ring)) > 0.0);
    let mut outlines: Vec<Outline> = outer
        .iter()
        .map(|ring| Outline::from_ring(ring.iter().copied()))
        .collect();
    if !holes.is_empty() {
        let outer: Vec<Vec<Point>> = outer.iter().map(points).collect();
        let boxes = EdgeIndex::new(
            outlines
                .iter()
                .map(|outline| (outline.bounds().min, outline.bounds().max)),
        );
        for hole in holes {
            let p = hole[0].0.lerp(hole[1].0, 0.5);
            let around = boxes
                .near(crate::geometry::Bounds::of([p]))
                .filter(|&k| encloses(ring_edges(&outer[k]), p));
            outlines
                [around.min_by(|&a, &b| ring_area(&outer[a]).total_cmp(&ring_area(&outer[b])))?]
            .push_ring(hole);
        }
    }
    Some(outlines)
}
