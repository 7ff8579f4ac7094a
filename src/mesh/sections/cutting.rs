//! Cuts wires into π sections, and says where in the network each node of the mesh belongs.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

pub(crate) use super::chains::Step;
use crate::circuit::{Branch, GROUND, Network, ladder};
use crate::geometry::Point;
use crate::mesh::{Mesh, SegmentShape, TileRole};
use crate::stack::Stack;
use crate::support::constants::LIGHT_SPEED;

/// Segments in series, which become one branch.
pub(crate) struct Section {
    pub nodes: [u32; 2],
    steps: Range<u32>,
}

/// A place in the network: `share` of the way from one node to another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NodeInterpolation {
    pub nodes: [u32; 2],
    pub weight: f32,
}

impl NodeInterpolation {
    pub fn at(node: u32) -> Self {
        Self {
            nodes: [node; 2],
            weight: 0.0,
        }
    }

    pub fn nearer(self) -> u32 {
        self.nodes[usize::from(self.weight > 0.5)]
    }
}

pub(crate) struct Sectioning {
    /// The net of each node of the network.
    pub node_nets: Vec<u32>,
    pub sections: Vec<Section>,
    steps: Vec<Step>,
    /// By node of the mesh. Metal that is not in the network is at home on ground.
    pub interpolations: Vec<NodeInterpolation>,
    /// By net: the length of its longest wire that turns three quarters of a circle or more.
    pub coil_lengths: Vec<f64>,
}

impl Sectioning {
    pub fn steps(&self, section: &Section) -> &[Step] {
        &self.steps[section.steps.start as usize..section.steps.end as usize]
    }

    /// The network with its resistances at DC, and nothing else.
    pub fn resistances(&self, mesh: &Mesh) -> Network {
        let branch = |section: &Section| Branch {
            nodes: section.nodes,
            resistance: self
                .steps(section)
                .iter()
                .map(|step| mesh.segments[step.segment as usize].resistance)
                .sum(),
            inductance: 0.0,
        };
        Network {
            node_nets: self.node_nets.clone(),
            terminals: mesh
                .terminals
                .iter()
                .map(|&node| self.interpolations[node as usize].nearer())
                .collect(),
            branches: self.sections.iter().map(branch).collect(),
            ..Network::default()
        }
    }

    fn node_for(&mut self, mesh: &Mesh, node: u32) -> u32 {
        if self.interpolations[node as usize].nodes[0] == GROUND {
            self.interpolations[node as usize] = NodeInterpolation::at(self.node_nets.len() as u32);
            self.node_nets.push(mesh.node_nets[node as usize]);
        }
        self.interpolations[node as usize].nodes[0]
    }

    fn add_section(&mut self, mesh: &Mesh, steps: &[Step]) {
        let nodes = [
            steps[0].nodes(mesh)[0],
            steps[steps.len() - 1].nodes(mesh)[1],
        ]
        .map(|node| self.node_for(mesh, node));
        let length = |step: &Step| mesh.segments[step.segment as usize].length();
        let (total, mut passed) = (
            steps.iter().map(length).sum::<f64>().max(f64::MIN_POSITIVE),
            0.0,
        );
        for step in &steps[..steps.len() - 1] {
            passed += length(step);
            self.interpolations[step.nodes(mesh)[1] as usize] = NodeInterpolation {
                nodes,
                weight: (passed / total) as f32,
            };
        }
        if nodes[0] != nodes[1] || passed > 0.0 || length(&steps[steps.len() - 1]) > 0.0 {
            self.sections.push(Section {
                nodes,
                steps: self.steps.len() as u32..(self.steps.len() + steps.len()) as u32,
            });
            self.steps.extend(steps);
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Cutting {
    /// One section for each wire. Without capacitance, dead ends carry nothing and are left out.
    Wires,
    /// The same with the dead ends, in which eddy currents can run, and with no section much longer than this.
    AllMetal(f64),
    /// The π sections that capacitance needs.
    Ladders(LadderRule),
}

/// What decides the number of π sections in a wire.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LadderRule {
    /// The highest frequency, in Hz.
    pub frequency: f64,
    /// The partial self inductance of a straight bar with this length, width and thickness.
    pub self_inductance: fn([f64; 3]) -> f64,
}

/// Cuts the wires of the nets that are `kept` into sections. Returns the mesh too, with a node at the end of each section.
pub(crate) fn cut(
    mut mesh: Mesh,
    stack: &Stack,
    cutting: Cutting,
    kept: &[bool],
) -> (Mesh, Sectioning) {
    let sectioning = add_sections(&mut mesh, stack, cutting, kept);
    (mesh, sectioning)
}

fn add_sections(mesh: &mut Mesh, stack: &Stack, cutting: Cutting, kept: &[bool]) -> Sectioning {
    let shortest = 0.5 * stack.height();
    let stub = match cutting {
        Cutting::Wires => f64::MAX,
        Cutting::AllMetal(_) => 0.0,
        Cutting::Ladders(_) => shortest,
    };
    let wires = super::chains::find(mesh, stub);
    let mut tiles = vec![None; mesh.segments.len()];
    for (k, tile) in mesh.tiles.iter().enumerate() {
        if let TileRole::Bar(segment) = tile.role {
            tiles[segment as usize] = Some(k as u32);
        }
    }
    let interpolations = vec![NodeInterpolation::at(GROUND); mesh.node_nets.len()];
    let mut sectioning = Sectioning {
        node_nets: Vec::new(),
        sections: Vec::new(),
        steps: Vec::new(),
        interpolations,
        coil_lengths: vec![0.0; kept.len()],
    };
    for wire in wires.iter() {
        let net = mesh.node_nets[wire[0].nodes(mesh)[0] as usize] as usize;
        if !kept[net] {
            continue;
        }
        let course = Course::of(mesh, wire, &tiles);
        if course.turning.abs() > 1.49 * PI {
            sectioning.coil_lengths[net] = sectioning.coil_lengths[net].max(course.length);
        }
        let (count, exact) = match cutting {
            Cutting::Wires => (1, false),
            Cutting::AllMetal(longest) => {
                ((course.length / longest).round().max(1.0) as usize, false)
            }
            Cutting::Ladders(rule) => course.sections(stack, rule, shortest),
        };
        let pieces = divide(mesh, wire, &tiles, count, exact);
        sectioning
            .interpolations
            .resize(mesh.node_nets.len(), NodeInterpolation::at(GROUND));
        pieces
            .iter()
            .for_each(|steps| sectioning.add_section(mesh, steps));
    }

    let mut lone = vec![!matches!(cutting, Cutting::Wires); mesh.node_nets.len()];
    mesh.terminals
        .iter()
        .for_each(|&node| lone[node as usize] = true);
    wires
        .folded
        .iter()
        .for_each(|&[leaf, _]| lone[leaf as usize] = false);
    for node in (0..lone.len()).filter(|&node| lone[node] && kept[mesh.node_nets[node] as usize]) {
        sectioning.node_for(mesh, node as u32);
    }
    wires.folded.iter().rev().for_each(|&[leaf, parent]| {
        sectioning.interpolations[leaf as usize] = sectioning.interpolations[parent as usize]
    });
    sectioning
}

/// What the rules need to know of a wire. The cells of a plate are no wire, and have none of this.
#[derive(Default)]
struct Course {
    length: f64,
    resistance: f64,
    pieces: usize,
    /// In radians, anticlockwise.
    turning: f64,
    /// The length, conductor and width of the longest bar.
    main: (f64, usize, f64),
}

impl Course {
    fn of(mesh: &Mesh, wire: &[Step], tiles: &[Option<u32>]) -> Self {
        let (mut course, mut heading) = (Self::default(), None::<Point>);
        for step in wire {
            let segment = &mesh.segments[step.segment as usize];
            course.resistance += segment.resistance;
            if let (
                SegmentShape::Flat {
                    conductor,
                    ends,
                    width,
                },
                Some(_),
            ) = (segment.shape, tiles[step.segment as usize])
            {
                let way = (ends[1] - ends[0]).unit() * if step.forward { 1.0 } else { -1.0 };
                // A full reversal has no sense of its own.
                let turn = heading
                    .replace(way)
                    .map(|before| before.cross(way).atan2(before.dot(way)));
                course.turning += turn.filter(|turn| turn.abs() < 0.99 * PI).unwrap_or(0.0);
                course.pieces += usize::from(turn.is_none_or(|turn| turn.abs() > 0.01));
                course.length += segment.length();
                if segment.length() > course.main.0 {
                    course.main = (segment.length(), conductor.into(), width);
                }
            }
        }
        course
    }

    /// The number of sections, and whether they must be of equal length to stay under a tenth of a wavelength.
    fn sections(&self, stack: &Stack, rule: LadderRule, shortest: f64) -> (usize, bool) {
        let LadderRule {
            frequency,
            self_inductance,
        } = rule;
        if self.length == 0.0 {
            return (1, false);
        }
        let (conductor, width) = (&stack.conductors[self.main.1], self.main.2);
        let around = [-0.01, 0.5, 1.01]
            .map(|share| stack.permittivity_at(conductor.bottom + share * conductor.thickness));
        let wire = ladder::Wire {
            resistance: self.resistance,
            reactance: TAU * frequency * self_inductance([self.length, width, conductor.thickness]),
            length: self.length,
            wavelength: LIGHT_SPEED / frequency / around.into_iter().fold(1.0, f64::max).sqrt(),
            pieces: self.pieces,
            shortest_section: shortest.max(width),
        };
        (
            wire.sections(),
            2 * wire.sections_for_waves() > wire.sections(),
        )
    }
}

/// Cuts a wire into `count` parts of about equal length. Unless they must be `exact`, a cut prefers a node nearby.
fn divide(
    mesh: &mut Mesh,
    wire: &[Step],
    tiles: &[Option<u32>],
    count: usize,
    exact: bool,
) -> Vec<Vec<Step>> {
    let section = wire
        .iter()
        .map(|step| mesh.segments[step.segment as usize].length())
        .sum::<f64>()
        / count as f64;
    let slack = section * if exact { 1e-6 } else { 0.2 };
    let (mut parts, mut passed) = (vec![Vec::new()], 0.0);
    for &step in wire {
        let (mut step, mut tile) = (step, tiles[step.segment as usize].map(|tile| tile as usize));
        loop {
            let (length, last) = (
                mesh.segments[step.segment as usize].length(),
                parts.len() - 1,
            );
            let room = section * parts.len() as f64 - passed;
            if parts.len() < count && room < slack && room < 0.5 * length && !parts[last].is_empty()
            {
                parts.push(Vec::new());
            } else if parts.len() < count && room > 0.0 && length - room > slack {
                let share = room / length;
                let (second, second_tile) = mesh.split(
                    step.segment as usize,
                    tile,
                    if step.forward { share } else { 1.0 - share },
                );
                let mut other = Step {
                    segment: second as u32,
                    ..step
                };
                if step.forward {
                    (step, other, tile) = (other, step, second_tile);
                }
                parts[last].push(other);
                parts.push(Vec::new());
                passed += room;
            } else {
                parts[last].push(step);
                passed += length;
                break;
            }
        }
    }
    parts
}
