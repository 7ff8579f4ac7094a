//! Turns a sheet's solved potentials into a cloud of small current elements, called samples.
//!
//! A horizontal [`Sample`] holds a *current moment*: the integral of the sheet current over a piece
//! of a layer, which is a current times a length. A vertical one holds the current through a piece
//! of a via.
//!
//! The samples must form an unbroken path with the bars outside the junction. A wire's bar delivers
//! its current evenly over a port, and a via to the middle of its footprint, but the field solution
//! takes the current unevenly. Each port therefore gets an [`Inlet`], one more sample for the
//! sideways current that makes up the difference. Without it a corner would seem to be cut twice as
//! much as it is, and the current would jump along a via array.
//!
//! A *sheet* is the 2-D conduction problem of one or more layers of metal that vias join. Its
//! *ports* are where current enters, and a *terminal* is a port to the outside world. A *contact*
//! is a via from a port into a layer, and a *stitch* is a via cut between two layers. A *transfer*
//! is a small piece of either, as one conductance between two points.

use std::collections::BTreeMap;

use super::field::{ELEMENT_NODES, SheetField, Transfer};
use super::problem::Sheet;
use crate::geometry::{Bounds, Point};

/// The ends of a transfer count as one point unless they are farther apart than this, in steps of
/// the solver's grid.
const MIN_TRANSFER_OFFSET: f64 = 1.0;

/// The current in a small piece of a sheet.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    /// The centre of the piece.
    pub at: Point,
    /// The variance of x and of y over the piece.
    pub variance: Point,
    /// For horizontal current, current times length as a vector. For vertical current, x is the
    /// upward current and y is zero.
    pub moment: Point,
}

/// Samples by the lower and the upper level that their current runs between. Horizontal current has
/// its level twice. A level is a conductor, counted from that of the sheet's first layer.
pub(super) type SamplesByLevels = BTreeMap<[i16; 2], Vec<Sample>>;

/// The current that runs sideways in a port, from its middle to where the field solution takes it.
#[derive(Clone, Copy)]
struct Inlet {
    level: i16,
    sample: Sample,
}

/// The inlet of each junction port. A terminal is ideal, and its edge has none.
struct Inlets {
    by_port: Vec<Option<Inlet>>,
}

impl Inlet {
    /// An inlet without current, over the edge or the box from `start` to `end`.
    fn spanning(level: i16, start: Point, end: Point) -> Self {
        // The sideways current rises from nothing at both ends, about as a parabola does. The
        // variance of a parabola of width w is w²/20.
        let extent = end - start;
        let sample = Sample {
            at: start.lerp(end, 0.5),
            variance: Point::new(extent.x.powi(2), extent.y.powi(2)) / 20.0,
            moment: Point::default(),
        };
        Self { level, sample }
    }
}

impl Inlets {
    /// Inlets without current for the edge ports and the contacts of a sheet. A port with several
    /// edges has its inlet on the last.
    fn new(sheet: &Sheet) -> Self {
        let mut by_port = vec![None; sheet.port_count];
        for layer in &sheet.layers {
            for (corner, (start, end)) in layer.outline.corners.iter().zip(layer.outline.edges()) {
                if let Some(port) = corner.port()
                    && !sheet.is_terminal[port as usize]
                {
                    by_port[port as usize] = Some(Inlet::spanning(layer.level, start, end));
                }
            }
            for contact in &layer.contacts {
                let Bounds { min, max } = Bounds::of(contact.footprint);
                by_port[contact.port as usize] = Some(Inlet::spanning(layer.level, min, max));
            }
        }
        Self { by_port }
    }

    /// Records that `current` enters the sheet from `node` at the point `at`. It does nothing
    /// unless the node is a port with an inlet.
    fn add_current(&mut self, node: u32, at: Point, current: f64) {
        if let Some(Some(Inlet { sample, .. })) = self.by_port.get_mut(node as usize) {
            sample.moment = sample.moment + (at - sample.at) * current;
        }
    }
}

/// All current in a sheet whose nodes have these `potentials`.
pub(super) fn sample_current(
    sheet: &Sheet,
    field: &SheetField,
    potentials: &[f64],
) -> SamplesByLevels {
    let mut inlets = Inlets::new(sheet);
    let mut samples = SamplesByLevels::new();

    for elements in field.elements.chunk_by(|a, b| a.layer == b.layer) {
        let level = sheet.layers[elements[0].layer].level;
        let layer_samples = samples.entry([level; 2]).or_default();
        for element in elements {
            let moment = element.current_moment(potentials);
            layer_samples.push(Sample {
                at: element.centre,
                variance: element.variance,
                moment,
            });
            for k in 0..ELEMENT_NODES {
                // The current that a node feeds into the element is −∫∇N·J, for its shape function
                // N. Here J is taken as its mean, the moment over the area.
                let current_from_node = -element.gradient_integrals[k].dot(moment) / element.area;
                inlets.add_current(
                    element.nodes[k],
                    element.node_positions[k],
                    current_from_node,
                );
            }
        }
    }

    for transfer in &field.transfers {
        let [from, to] = &transfer.ends;
        let voltage = from.potential(potentials) - to.potential(potentials);
        let current = transfer.conductance * voltage;
        let is_contact = transfer.levels[0] == transfer.levels[1];
        if is_contact {
            // The first end of a contact is its port.
            inlets.add_current(from.nodes[0], to.at, current);
        } else {
            add_stitch_samples(transfer, current, &mut samples);
        }
    }

    for Inlet { level, sample } in inlets.by_port.into_iter().flatten() {
        samples.entry([level; 2]).or_default().push(sample);
    }
    samples
}

/// Adds the upward `current` in a `transfer` between two different levels.
fn add_stitch_samples(transfer: &Transfer, current: f64, samples: &mut SamplesByLevels) {
    let [from, to] = &transfer.ends;
    // A uniform square of side s has the variance s²/12 along each axis.
    let variance = Point::new(1.0, 1.0) * (transfer.side * transfer.side / 12.0);
    samples.entry(transfer.levels).or_default().push(Sample {
        at: from.at,
        variance,
        moment: Point::X * current,
    });

    // A cut that lies off one of the layers acts on that layer's edge. Its current covers the
    // distance horizontally, on the upper level.
    let offset = to.at - from.at;
    if offset.length() > MIN_TRANSFER_OFFSET {
        let upper_level = transfer.levels[1];
        samples.entry([upper_level; 2]).or_default().push(Sample {
            at: from.at + offset * 0.5,
            variance,
            moment: offset * current,
        });
    }
}
