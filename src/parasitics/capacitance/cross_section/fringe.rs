//! A table of fringe capacitance: what the edge of a wire has beyond the parallel-plate part.
//!
//! An entry is the 2-D field solution of half a wire, with an equal wire alongside and planes on
//! the layers under and over it:
//!
//! ```text
//!   ========================  plane over, if any
//!   |#####      ##########    half of the wire, a gap, and its neighbour, if any
//!   ========================  plane under, or ground
//! ```
//!
//! The table has a *page* for each choice of the three layers, and each page has entries on a
//! logarithmic grid of half widths and gaps. Between entries, the logarithm of the capacitance is
//! interpolated bilinearly. An entry is solved when it is first read.
//!
//! A *conductor* is one metal layer of the stack, and a *plane* is metal that covers all of one.
//! The *width coordinate* is the fractional index of a half width on a page.

use std::sync::OnceLock;

use super::conductor_index::ConductorIndex;
use super::finite_difference::{Medium, Strip};
use crate::error::{Error, Result};

/// The number of half widths on a page.
const WIDTH_COUNT: usize = 8;

/// The ratio of each half width in the table to the one before.
const WIDTH_RATIO: f64 = 3.0;

/// The thickness of a conductor divided by its smallest half width in the table.
const THICKNESS_PER_MIN_HALF_WIDTH: f64 = 16.0;

/// The number of gaps on a page. The first is the reach of the search for neighbours, and each
/// other is half the one before.
const GAP_COUNT: usize = 13;

/// The number of entries for one half width: one for each gap, and a last one for no neighbour.
const ENTRIES_PER_WIDTH: usize = GAP_COUNT + 1;

/// The width coordinate at which fringe extensions are read: a wire about as wide as it is thick.
const EXTENSION_WIDTH_COORDINATE: f64 = 2.0;

/// The unit of the entries, in which single precision has digits to spare.
const ATTOFARAD: f64 = 1e-18;

/// The smallest value of an entry in aF/µm, which keeps its logarithm finite.
const MIN_ENTRY: f64 = 1e-3;

/// The fringe capacitance of one edge in F/µm, by where the flux ends.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fringe {
    /// To the neighbour on the same layer.
    pub beside: f64,
    /// To the plane under the wire, or to ground.
    pub under: f64,
    /// To the plane over the wire.
    pub over: f64,
}

/// The conductors that select a page of the table.
#[derive(Debug, Clone, Copy)]
pub(super) struct EdgeLayers {
    /// The conductor that the edge is on.
    pub edge: usize,
    /// The conductor of the plane under the edge, or `None` for ground.
    pub under: Option<usize>,
    /// The conductor of the plane over the edge, or `None` if there is none.
    pub over: Option<usize>,
}

/// The natural logarithms of the fringe beside, under and over an edge in aF/µm, or `None` if the
/// field solution failed.
type LogEntry = OnceLock<Option<[f32; 3]>>;

/// The four entries of a page around a width and a gap, each as its index and its interpolation
/// weight. An index whose weight is zero may lie outside the page.
pub(super) type Stencil = [(usize, f32); 4];

/// The fringe capacitances of a stack. Threads share the table and fill it as they read it.
pub(super) struct FringeTable<'a> {
    medium: &'a Medium<'a>,
    /// The largest gap in the table, in µm.
    reach: f64,
    pages: Vec<OnceLock<Vec<LogEntry>>>,
}

impl<'a> FringeTable<'a> {
    /// Makes a table in which no entry is solved yet.
    pub fn new(index: &'a ConductorIndex<'a>) -> Self {
        let conductor_count = index.medium.stack.conductors.len();
        let page_count = (conductor_count + 1).pow(3);
        Self {
            medium: &index.medium,
            reach: index.reach,
            pages: (0..page_count).map(|_| OnceLock::new()).collect(),
        }
    }

    /// Returns the *fringe extension* in µm of a lone wire on conductor `edge` towards a plane on
    /// conductor `plane`: the width of parallel plate that has the fringe capacitance of one edge.
    pub fn extension(&self, plane: usize, edge: usize) -> Result<f64> {
        let layers = EdgeLayers {
            edge,
            under: (plane < edge).then_some(plane),
            over: (plane > edge).then_some(plane),
        };
        let fringe = self.get(layers, &self.stencil(EXTENSION_WIDTH_COORDINATE, None))?;
        let to_plane = if plane < edge {
            fringe.under
        } else {
            fringe.over
        };
        Ok(to_plane / self.medium.plate_capacitance(plane, Some(edge)))
    }

    /// Returns the fringe extension in µm of a lone wire towards `layers.under`, when nothing
    /// screens its edge from the planes of `layers`.
    pub fn unscreened_extension(&self, layers: EdgeLayers) -> Result<f64> {
        let fringe = self.get(layers, &self.stencil(EXTENSION_WIDTH_COORDINATE, None))?;
        Ok(fringe.under / self.medium.plate_capacitance(layers.edge, layers.under))
    }

    /// Returns the fractional index of a half width in µm among those of the table, clamped to
    /// their range. It is the same all along one element of the mesh, so callers compute it once.
    pub fn width_coordinate(&self, conductor: usize, half_width: f64) -> f64 {
        (half_width / self.min_half_width(conductor))
            .log(WIDTH_RATIO)
            .clamp(0.0, WIDTH_COUNT as f64 - 1.0)
    }

    /// The smallest half width that the table has for a conductor, in µm.
    fn min_half_width(&self, conductor: usize) -> f64 {
        self.medium.stack.conductors[conductor].thickness / THICKNESS_PER_MIN_HALF_WIDTH
    }

    /// Returns the entries and weights for a width and a `gap` in µm, which is `None` without a
    /// neighbour. A gap below the smallest in the table is extrapolated from the last two entries.
    pub fn stencil(&self, width_coordinate: f64, gap: Option<f64>) -> Stencil {
        let width_index = width_coordinate as usize;
        let width_fraction = width_coordinate - width_index as f64;

        // A gap beyond the reach counts as the reach.
        let gap_coordinate = gap.map(|gap| f64::from(((self.reach / gap) as f32).log2()).max(0.0));
        let gap_index = gap_coordinate.map_or(GAP_COUNT, |at| (at as usize).min(GAP_COUNT - 2));
        let gap_fraction = gap_coordinate.map_or(0.0, |at| at - gap_index as f64);

        let width_weights = [1.0 - width_fraction, width_fraction];
        let gap_weights = [1.0 - gap_fraction, gap_fraction];
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(wider, closer)| {
            let entry = (width_index + wider) * ENTRIES_PER_WIDTH + gap_index + closer;
            let weight = width_weights[wider] * gap_weights[closer];
            (entry, weight as f32)
        })
    }

    /// Interpolates the fringe of an edge, and solves the entries that are still missing. Fails if
    /// one of them has no field solution.
    pub fn get(&self, layers: EdgeLayers, stencil: &Stencil) -> Result<Fringe> {
        let page = self.page(layers);
        let mut logs = [0.0f32; 3];
        for &(index, weight) in stencil.iter().filter(|&&(_, weight)| weight != 0.0) {
            let entry = page[index].get_or_init(|| {
                let width_index = index / ENTRIES_PER_WIDTH;
                let gap_index = index % ENTRIES_PER_WIDTH;
                self.solve_entry(layers, width_index, gap_index).ok()
            });
            let entry = entry.ok_or_else(|| {
                Error::Solver("a cross-section of the stack has no field solution".into())
            })?;
            for k in 0..3 {
                logs[k] += weight * entry[k];
            }
        }

        let [beside, under, over] = logs.map(|log| f64::from(log.exp()) * ATTOFARAD);
        Ok(Fringe {
            beside,
            under,
            over,
        })
    }

    /// Returns the entries for these layers, and allocates them on first use.
    #[inline]
    fn page(&self, layers: EdgeLayers) -> &[LogEntry] {
        // The index after the last conductor stands for "no plane".
        let count = self.medium.stack.conductors.len();
        let under = layers.under.unwrap_or(count);
        let over = layers.over.unwrap_or(count);
        let page = (layers.edge * (count + 1) + under) * (count + 1) + over;
        self.pages[page].get_or_init(|| {
            (0..WIDTH_COUNT * ENTRIES_PER_WIDTH)
                .map(|_| OnceLock::new())
                .collect()
        })
    }

    /// Solves the cross-section of one entry. Returns the logarithms of the fringe beside, under
    /// and over the edge in aF/µm.
    fn solve_entry(
        &self,
        layers: EdgeLayers,
        width_index: usize,
        gap_index: usize,
    ) -> Result<[f32; 3]> {
        let half_width = self.min_half_width(layers.edge) * WIDTH_RATIO.powi(width_index as i32);
        let neighbour_start = half_width + self.reach / 2f64.powi(gap_index as i32);
        let neighbour = (gap_index < GAP_COUNT).then_some(Strip {
            conductor: layers.edge,
            ends: [neighbour_start, neighbour_start + 2.0 * half_width],
        });
        let others = [
            neighbour,
            layers.under.map(Strip::plane),
            layers.over.map(Strip::plane),
        ];
        let mut strips = vec![Strip {
            conductor: layers.edge,
            ends: [-half_width, half_width],
        }];
        strips.extend(others.into_iter().flatten());

        let capacitances = self.medium.solve(&strips, true)?;
        let to_ground = capacitances[0];
        let mut to_others = capacitances[1..].iter().copied();
        let [beside, under, over] = others.map(|strip| strip.and_then(|_| to_others.next()));

        let plate = |other| half_width * self.medium.plate_capacitance(layers.edge, other);
        // The parallel-plate part is taken off. A plane under the wire takes the place of ground.
        let fringes = [
            beside.unwrap_or(0.0),
            under.unwrap_or(to_ground) - plate(layers.under),
            over.map_or(0.0, |over| over - plate(layers.over)),
        ];
        Ok(fringes.map(|fringe| (fringe / ATTOFARAD).max(MIN_ENTRY).ln() as f32))
    }
}
