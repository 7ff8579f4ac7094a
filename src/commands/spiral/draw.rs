//! Draws the layout of a spiral: its winding, underpass, via array and two labels.
//!
//! The lead comes in from the left along the x axis, and the wire winds inward clockwise. A via
//! array joins the inner end to the *underpass*, a straight wire on a lower layer that leaves to
//! the right along the same axis. On that axis, neither the lead nor the underpass couples much to
//! the winding. The label `P1` is on the lead, and `P2` on the underpass. All lengths are in µm.
//!
//! A *cut* is one via hole. The *stack* describes the layers of the process, and all corners lie on
//! a grid with the step `GRID`.

use super::winding::{Dimensions, GRID, SpiralShape, WindingEdge, snapped};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, GridPoint, Point, Polygon};
use crate::layout::{FlatLayout, Text};
use crate::stack::{Conductor, Stack, Via};
use crate::support::layer::LayerId;
use crate::support::text::listed;

/// The database unit of the layout, in µm.
const DATABASE_UNIT: f64 = 1e-3;

/// Widths, spaces and sizes are multiples of this, so that their halves are on the grid too.
const DIMENSION_GRID: f64 = 2.0 * GRID;

/// The fraction of a grid step by which a size may exceed a multiple of the grid without being
/// rounded up to the next.
const ROUNDING_SLACK: f64 = 1e-6;

/// The pitch of via cuts, in multiples of their size. A stack does not state it.
const CUT_PITCH: f64 = 2.25;

/// The metal that surrounds the via cuts, in multiples of their size. A stack does not state it.
const CUT_ENCLOSURE: f64 = 0.6;

/// The largest number of cuts along each side of the via array.
const MAX_CUTS_PER_SIDE: f64 = 40.0;

/// All that defines a spiral except its [`Dimensions`]: its shape, its layers and its leads.
pub(super) struct SpiralTemplate<'a> {
    shape: SpiralShape,
    /// The conductor of the turns.
    pub coil_layer: &'a Conductor,
    /// The conductor of the underpass.
    pub underpass_layer: &'a Conductor,
    via: &'a Via,
    /// The length of each lead beyond the outer edge. `None` stands for twice the width.
    lead: Option<f64>,
}

impl<'a> SpiralTemplate<'a> {
    /// Chooses the layers: the conductor named `layer` or else the highest possible, and the
    /// highest one below it that a via reaches. Both need a label layer, and neither may be a
    /// capacitor's plate.
    pub fn new(
        stack: &'a Stack,
        layer: Option<&str>,
        shape: SpiralShape,
        lead: Option<f64>,
    ) -> Result<Self> {
        let conductors = &stack.conductors;
        let is_usable = |index: usize| {
            conductors[index].capacitor_over.is_none() && !conductors[index].labels.is_empty()
        };
        let usable_vias = stack
            .vias
            .iter()
            .filter(|via| is_usable(via.lower) && is_usable(via.upper));
        let is_under_layer = |via: &&Via| {
            layer.is_none_or(|name| conductors[via.upper].name.eq_ignore_ascii_case(name))
        };
        let highest_via = usable_vias
            .clone()
            .filter(is_under_layer)
            .max_by_key(|via| (via.upper, via.lower));

        let Some(via) = highest_via else {
            let names = listed(usable_vias.map(|via| &conductors[via.upper].name), 20);
            let names = if names.is_empty() { "none" } else { &names };
            return Err(Error::Input(format!(
                "a spiral needs a conductor with a via to one below, and a layer of \
                 labels on both; stack {} has {names}",
                stack.name
            )));
        };
        Ok(Self {
            shape,
            coil_layer: &conductors[via.upper],
            underpass_layer: &conductors[via.lower],
            via,
            lead,
        })
    }

    /// The narrowest wire that both layers allow and that holds a via cut.
    pub fn min_width(&self) -> f64 {
        [self.coil_layer.min_width, self.underpass_layer.min_width]
            .into_iter()
            .flatten()
            .fold(self.via.cut_size, f64::max)
    }

    /// The smallest space between turns: the one that the stack states, or else the smallest that
    /// can be drawn.
    pub fn min_space(&self) -> f64 {
        self.coil_layer.min_space.unwrap_or(DIMENSION_GRID)
    }

    /// Rounds dimensions to the grid, and raises the width and the space to their minimum.
    pub fn rounded(&self, dimensions: Dimensions) -> Dimensions {
        // Each slanted edge moves by up to a grid step when its corners are rounded.
        let margin = if self.shape == SpiralShape::Square {
            0.0
        } else {
            2.0 * GRID
        };
        let with_margin = |minimum: f64| {
            let steps = ((minimum + margin) / DIMENSION_GRID - ROUNDING_SLACK).ceil();
            steps * DIMENSION_GRID
        };
        let on_grid = |value: f64, minimum: f64| {
            let value = snapped(value, DIMENSION_GRID).max(minimum);
            // This removes the error of the multiplication, so that the value prints without a
            // tail.
            (1e6 * value).round() / 1e6
        };

        Dimensions {
            turns: dimensions.turns,
            width: on_grid(dimensions.width, with_margin(self.min_width())),
            space: on_grid(dimensions.space, with_margin(self.min_space())),
            size: on_grid(dimensions.size, 0.0),
        }
    }

    /// The layout of a spiral, in a cell of this name. Returns `None` if the turns or the via cuts
    /// do not fit.
    pub fn draw(&self, dimensions: Dimensions, cell: &str) -> Option<FlatLayout> {
        let Dimensions { width, size, .. } = dimensions;
        let half_width = 0.5 * width;
        let outer = WindingEdge::new(self.shape, dimensions, 0.0).points(half_width)?;
        let inner = WindingEdge::new(self.shape, dimensions, width).points(-half_width)?;

        // The outline runs in along the inner edge, out along the outer one, and around the lead.
        let lead = self.lead.unwrap_or(2.0 * width);
        let p1_x = outer[0].x - lead;
        let mut outline = inner.clone();
        outline.extend(outer.iter().rev());
        outline.push(Point::new(p1_x, half_width));
        outline.push(Point::new(p1_x, -half_width));
        let winding = Polygon {
            rings: vec![outline],
        };

        // The via array sits in the middle of the wire, where that last crosses the axis.
        let via_x = snapped(
            0.5 * (last_axis_crossing(&outer)? + last_axis_crossing(&inner)?),
            GRID,
        );
        let p2_x = 0.5 * size + lead;
        let underpass = Bounds::between(
            Point::new(via_x - half_width, -half_width),
            Point::new(p2_x, half_width),
        );

        let mut layout = FlatLayout {
            path: "the spiral".into(),
            top: cell.into(),
            unit: DATABASE_UNIT,
            texts: vec![
                label("P1", self.coil_layer, p1_x),
                label("P2", self.underpass_layer, p2_x),
            ],
            ..FlatLayout::default()
        };
        add_shape(&mut layout, self.coil_layer.drawing[0], &winding.rings[0]);
        add_shape(
            &mut layout,
            self.underpass_layer.drawing[0],
            &underpass.corners(),
        );
        let via_layer = self.via.drawing[0];
        for cut in self.via_cuts(via_x, width, &winding) {
            add_shape(&mut layout, via_layer, &cut);
        }
        // The via layer has no shapes if every cut was left out.
        layout.shapes.contains_key(&via_layer).then_some(layout)
    }

    /// The corners of each cut in a square array that is centred on the x axis at `centre_x` and
    /// fits a wire of this `width`. Cuts that would stick out of the `winding` are left out, unless
    /// the array has only one.
    fn via_cuts(&self, centre_x: f64, width: f64, winding: &Polygon) -> Vec<[Point; 4]> {
        // The size of a cut is rounded up to the grid.
        let cut_size = (self.via.cut_size / GRID - ROUNDING_SLACK).ceil() * GRID;
        let pitch = snapped(CUT_PITCH * cut_size, GRID);
        let room_beside_one_cut = width - (1.0 + 2.0 * CUT_ENCLOSURE) * cut_size;
        let extra_cuts = (room_beside_one_cut / pitch)
            .floor()
            .clamp(0.0, MAX_CUTS_PER_SIDE - 1.0) as i32;
        let first_offset = snapped(-0.5 * (f64::from(extra_cuts) * pitch + cut_size), GRID);
        let offset = |index: i32| first_offset + f64::from(index) * pitch;

        let mut cuts = Vec::new();
        for column in 0..=extra_cuts {
            for row in 0..=extra_cuts {
                let lower_left = Point::new(centre_x + offset(column), offset(row));
                let upper_right = lower_left + Point::new(cut_size, cut_size);
                let corners = Bounds::between(lower_left, upper_right).corners();
                if extra_cuts == 0 || corners.iter().all(|&corner| winding.contains(corner)) {
                    cuts.push(corners);
                }
            }
        }
        cuts
    }
}

/// The x coordinate at which an edge crosses the x axis for the last time, if it ever does.
fn last_axis_crossing(edge: &[Point]) -> Option<f64> {
    let side = edge
        .windows(2)
        .rfind(|side| (side[0].y < 0.0) != (side[1].y < 0.0))?;
    let from = side[0];
    let to = side[1];
    Some(from.lerp(to, from.y / (from.y - to.y)).x)
}

/// A point rounded to the grid, in database units.
fn to_database_units(point: Point) -> GridPoint {
    Point::new(snapped(point.x, GRID), snapped(point.y, GRID)).to_grid(DATABASE_UNIT)
}

/// Adds a polygon to the top cell of a layout.
fn add_shape(layout: &mut FlatLayout, layer: LayerId, corners: &[Point]) {
    let corners = corners.iter().map(|&corner| to_database_units(corner));
    layout.shapes.entry(layer).or_default().push(corners);
    // The layout counts how many shapes of each layer the top cell draws itself.
    *layout.top_cell_counts.entry(layer).or_default() += 1;
}

/// A label for a conductor, on the x axis.
fn label(name: &str, conductor: &Conductor, x: f64) -> Text {
    Text {
        text: name.into(),
        layer: conductor.labels[0],
        at: to_database_units(Point::new(x, 0.0)),
    }
}
