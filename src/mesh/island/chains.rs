//! Cuts all the wire runs of one piece of metal into chains of bars, and checks that they fit.
//!
//! A *wire run* is a stretch between two nearly parallel sides, and a *chain* is a series of bars
//! along a part of one. Slanted runs are found with tolerances, and a terminal may lie just where a
//! run ends, so the chains can overlap or leave gaps. There are therefore two fallbacks: to use
//! only runs with straight sides, and to use no bars at all, which leaves the whole piece to the
//! 2-D field solution.
//!
//! A *bar* is a straight block of metal that carries current lengthwise. A *station* is a cut
//! across the wire at which a bar ends. A *label* is a point that marks a terminal, and a *port* is
//! an edge of the outline through which current passes to a node. Metal is *slanted* if any edge is
//! parallel to neither axis. A *lumped via* is a group of via holes that acts as one.

use super::labels::Label;
use crate::geometry::{Bounds, EdgeIndex, Point, segments_cross};
use crate::mesh::contact::Contact;
use crate::mesh::context::IslandContext;
use crate::mesh::outline::Outline;
use crate::mesh::remainder::remainder;
use crate::mesh::wires::bars::{RunAttachments, RunPoint, cut_into_chains};
use crate::mesh::wires::chain::BarChain;
use crate::mesh::wires::runs::WireRun;
use crate::mesh::wires::search::{SideShape, find_wire_runs};

/// The bars and the remaining metal must add up to the piece's area to within this fraction of the
/// bars' area.
const AREA_TOLERANCE: f64 = 0.02;

/// How far outside a wire run a label or the centre of a via may lie, in grid steps.
const LOCATE_TOLERANCE_STEPS: f64 = 2.0;

/// One connected piece of metal with all that meets it, ready to be cut into bars.
pub(super) struct ChainCutter<'a> {
    pub outline: &'a Outline,
    pub labels: &'a [Label],
    /// The ends of lumped vias.
    pub contacts: &'a [Contact],
    /// The rectangles round long via arrays, which *stitch* this metal to that of another layer so
    /// closely that both must be solved as one field. They get no bars.
    pub stitched_footprints: &'a [[Point; 4]],
    pub context: &'a IslandContext<'a>,
}

/// The wire runs of a piece, and the chains of bars that they were cut into.
pub(super) struct CutWires {
    pub runs: Vec<WireRun>,
    pub chains: Vec<BarChain>,
    /// Whether every run could be cut, and no chain had to be dropped.
    is_complete: bool,
}

impl ChainCutter<'_> {
    /// Finds the wire runs and cuts them into chains. If that fails in part for runs with curved
    /// sides, runs with straight sides are tried, and the result with more area in bars is kept.
    pub fn cut(&self) -> CutWires {
        let curved = self.attempt(SideShape::Curved);
        // A rectilinear outline has no curved sides, so a second attempt would gain nothing.
        if curved.is_complete || self.outline.is_rectilinear() {
            return curved;
        }
        let straight = self.attempt(SideShape::Straight);
        if total_area(&straight.chains) > total_area(&curved.chains) {
            straight
        } else {
            curved
        }
    }

    /// Finds and cuts the wire runs whose sides this shape allows. The result has no chains if they
    /// do not fit together.
    ///
    /// `Curved` allows straight sides too. A curved side is a series of edges that turns gradually.
    fn attempt(&self, side_shape: SideShape) -> CutWires {
        let outline = self.outline;
        // The return current of a wire on another layer gathers under it, in a band a few times as
        // wide as their distance. No distance exceeds the height of the stack, so `plate_width` is a
        // few times that height. A bar's uniform current cannot follow such a band, so
        // `find_wire_runs` leaves wider metal to the field solution. It applies that limit only to a
        // polygon that fills most of its bounding box, as a ground plane or a wide strap does. Any
        // other shape, such as a wide coil, is taken for a wire. The limit is also lifted for a lone
        // strap, a plain strip with no narrow wire near it, since no return current gathers there.
        //
        // A strap with a hole keeps the limit. The hole may be a terminal's area, which has been cut
        // out of the outline, and current that enters there need not run along the strap.
        let is_wire_at_any_width = self.context.is_lone_strap && outline.rings().count() == 1;
        let plate_width = if is_wire_at_any_width {
            f64::MAX
        } else {
            self.context.plate_width
        };
        let mut wires = self.cut_runs(find_wire_runs(outline, plate_width, side_shape));

        let is_slanted = !outline.is_rectilinear();
        if is_slanted {
            wires.drop_crossing_chains();
        }
        // Chains misfit at terminals and on slanted runs, so other metal is not checked here.
        let has_terminals = !self.labels.is_empty() || outline.port_nodes().next().is_some();
        if (has_terminals || is_slanted) && !fit_together(outline, &wires.chains) {
            wires.chains = Vec::new();
            wires.is_complete = false;
        }
        wires
    }

    /// Cuts each run into chains, given the labels, contacts and stitched footprints on it.
    fn cut_runs(&self, runs: Vec<WireRun>) -> CutWires {
        let locator = RunLocator::new(&runs, self.outline, self.context.unit);
        let labels = locator.points_by_run(self.labels.iter().map(|label| label.at));
        // Cutting a run sorts its vias along it, in place.
        let mut vias = locator.points_by_run(self.contacts.iter().map(Contact::centre));
        let stitched = locator.stretches_by_run(self.stitched_footprints);

        let mut chains = Vec::new();
        let mut is_complete = true;
        for (index, run) in runs.iter().enumerate() {
            let attachments = RunAttachments {
                labels: &labels[index],
                vias: &mut vias[index],
                stitched: &stitched[index],
            };
            match cut_into_chains(run, self.outline, attachments, self.contacts, self.context) {
                Some(run_chains) => chains.extend(run_chains),
                None => is_complete = false,
            }
        }
        CutWires {
            runs,
            chains,
            is_complete,
        }
    }
}

impl CutWires {
    /// Drops each chain with a cut across the wire that crosses an earlier cut of any chain.
    fn drop_crossing_chains(&mut self) {
        let mut chain_of_cut = Vec::new();
        let mut cuts = Vec::new();
        for (index, chain) in self.chains.iter().enumerate() {
            for station in &chain.stations {
                chain_of_cut.push(index);
                cuts.push((station.cut.near.at, station.cut.far.at));
            }
        }

        let cuts = EdgeIndex::new(cuts);
        let mut keep = vec![true; self.chains.len()];
        for (index, &(near, far)) in cuts.edges.iter().enumerate() {
            let crosses_earlier = cuts
                .near(Bounds::of([near, far]))
                .any(|other| other < index && segments_cross((near, far), cuts.edges[other]));
            if crosses_earlier {
                keep[chain_of_cut[index]] = false;
                self.is_complete = false;
            }
        }

        let mut keep = keep.into_iter();
        self.chains.retain(|_| keep.next() == Some(true));
    }
}

/// The area of all bars, in µm².
fn total_area(chains: &[BarChain]) -> f64 {
    chains.iter().map(BarChain::area).sum()
}

/// Whether the chains and the metal that remains between them add up to the outline.
fn fit_together(outline: &Outline, chains: &[BarChain]) -> bool {
    // The chains have no nodes yet, and any numbers will do for measuring areas.
    let with_nodes: Vec<_> = chains
        .iter()
        .map(|chain| (chain, [0, chain.stations.len() as u32 - 1]))
        .collect();
    // There is no remainder if the chains do not fit together, as when they overlap.
    let Some(remaining) = remainder(outline, &with_nodes) else {
        return false;
    };

    let bar_area = total_area(chains);
    let remaining_area: f64 = remaining.iter().map(Outline::area).sum();
    (bar_area + remaining_area - outline.area()).abs() < AREA_TOLERANCE * bar_area
}

/// Finds the wire runs that points and rectangles lie on.
struct RunLocator<'a> {
    runs: &'a [WireRun],
    outline: &'a Outline,
    /// A box round each run, with a small margin for points that lie just outside it.
    bounds: Vec<Bounds>,
    /// The diagonals of `bounds`, indexed to find the boxes near a place.
    diagonals: EdgeIndex,
    /// How far outside a run a point may lie, in µm.
    tolerance: f64,
}

impl<'a> RunLocator<'a> {
    /// Indexes the runs of an outline. `unit` is the grid step in µm.
    fn new(runs: &'a [WireRun], outline: &'a Outline, unit: f64) -> Self {
        let bounds: Vec<Bounds> = runs.iter().map(|run| run.bounds(outline)).collect();
        let diagonals = EdgeIndex::new(bounds.iter().map(|bounds| (bounds.min, bounds.max)));
        Self {
            runs,
            outline,
            bounds,
            diagonals,
            tolerance: LOCATE_TOLERANCE_STEPS * unit,
        }
    }

    /// For each run, the points that lie on it, numbered as in `points`. Each point goes to one run
    /// at most.
    fn points_by_run(&self, points: impl Iterator<Item = Point>) -> Vec<Vec<RunPoint>> {
        let mut by_run = vec![Vec::new(); self.runs.len()];
        for (index, point) in points.enumerate() {
            if let Some((run, along)) = self.locate(point) {
                by_run[run].push(RunPoint { index, along });
            }
        }
        by_run
    }

    /// The index of the run that a point lies on, and its position along that run. Of several runs,
    /// it takes the one in which the point is furthest from the ends.
    fn locate(&self, point: Point) -> Option<(usize, f64)> {
        let position_on = |run: usize| {
            let along = self.runs[run].locate(self.outline, point, self.tolerance)?;
            Some((run, along))
        };
        // This is negative inside the run, and lowest in its middle.
        let overshoot = |&(run, along): &(usize, f64)| {
            let [start, end] = self.runs[run].range();
            (start - along).max(along - end)
        };
        self.diagonals
            .near(Bounds::of([point]))
            .filter(|&run| self.bounds[run].contains(point))
            .filter_map(position_on)
            .min_by(|a, b| overshoot(a).total_cmp(&overshoot(b)))
    }

    /// For each run, the start and the end of each stretch that one of the rectangles overlaps.
    fn stretches_by_run(&self, rectangles: &[[Point; 4]]) -> Vec<Vec<[f64; 2]>> {
        let mut by_run = vec![Vec::new(); self.runs.len()];
        for rectangle in rectangles {
            let bounds = Bounds::of(*rectangle);
            for run in self.diagonals.near(bounds) {
                if self.bounds[run].meets(bounds)
                    && let Some(stretch) = self.runs[run].stretch_under(self.outline, rectangle)
                {
                    by_run[run].push(stretch);
                }
            }
        }
        by_run
    }
}
