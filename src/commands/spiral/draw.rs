//! The shapes of a spiral. Its lead comes from the left along the x axis, it winds inwards clockwise, and its underpass
//! leaves to the right along that axis. So neither couples much to it.

use std::f64::consts::{PI, SQRT_2, TAU};

use super::SpiralShape;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point, Polygon};
use crate::layout::{FlatLayout, Text};
use crate::stack::{Conductor, Stack, Via};
use crate::support::layer::LayerId;
use crate::support::text::listed;

/// The database unit, and the grid that all corners lie on, in µm.
const UNIT: f64 = 1e-3;
const GRID: f64 = 5e-3;

/// The pitch of cuts and the metal round them, in their own size. A stack states neither.
const CUT_PITCH: f64 = 2.25;
const ENCLOSURE: f64 = 0.6;
const MAX_CUTS_A_SIDE: f64 = 40.0;

pub(super) const MAX_TURNS: f64 = 50.0;

/// Lengths are in µm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Dimensions {
    pub turns: f64,
    pub width: f64,
    pub space: f64,
    /// Across the outer edges.
    pub size: f64,
}

pub(super) struct Pattern<'a> {
    pub shape: SpiralShape,
    pub metal: &'a Conductor,
    pub under: &'a Conductor,
    via: &'a Via,
    lead: Option<f64>,
}

fn snapped(value: f64, grid: f64) -> f64 {
    (value / grid).round() * grid
}

impl<'a> Pattern<'a> {
    pub fn new(
        stack: &'a Stack,
        layer: Option<&str>,
        shape: SpiralShape,
        lead: Option<f64>,
    ) -> Result<Self> {
        let is_plain = |k: usize| {
            stack.conductors[k].capacitor_over.is_none() && !stack.conductors[k].labels.is_empty()
        };
        let vias = || {
            stack
                .vias
                .iter()
                .filter(|via| is_plain(via.lower) && is_plain(via.upper))
        };
        let fits = |via: &&Via| {
            layer.is_none_or(|name| stack.conductors[via.upper].name.eq_ignore_ascii_case(name))
        };
        let Some(via) = vias().filter(fits).max_by_key(|via| (via.upper, via.lower)) else {
            let names = listed(vias().map(|via| &stack.conductors[via.upper].name), 20);
            return Err(Error::Input(format!(
                "a spiral needs a conductor with a via to one below, and a layer of labels on both; stack {} has {}",
                stack.name,
                if names.is_empty() { "none" } else { &names }
            )));
        };
        Ok(Self {
            shape,
            metal: &stack.conductors[via.upper],
            under: &stack.conductors[via.lower],
            via,
            lead,
        })
    }

    /// The least width and space that the stack states.
    pub fn least(&self) -> [f64; 2] {
        let width = [self.metal.min_width, self.under.min_width]
            .into_iter()
            .flatten()
            .fold(self.via.cut_size, f64::max);
        [width, self.metal.min_space.unwrap_or(2.0 * GRID)]
    }

    /// On the grid. Slanted edges move by up to a step of it, so those keep that far from the least sizes.
    pub fn rounded(&self, own: Dimensions) -> Dimensions {
        let margin = if self.shape == SpiralShape::Square {
            0.0
        } else {
            2.0 * GRID
        };
        let [width, space] = self
            .least()
            .map(|least| ((least + margin) / (2.0 * GRID) - 1e-6).ceil() * 2.0 * GRID);
        let on_grid =
            |value: f64, least: f64| (1e6 * snapped(value, 2.0 * GRID).max(least)).round() / 1e6;
        Dimensions {
            width: on_grid(own.width, width),
            space: on_grid(own.space, space),
            size: on_grid(own.size, 0.0),
            ..own
        }
    }

    /// One edge of the winding, `inset` from the outer one. It starts at the height `from`, and ends half a width past the
    /// axis.
    fn edge(
        &self,
        Dimensions {
            turns,
            width,
            space,
            size,
        }: Dimensions,
        inset: f64,
        from: f64,
    ) -> Option<Vec<Point>> {
        let count = [4, 8, 64][self.shape as usize];
        let (step, last) = (TAU / f64::from(count), (turns * f64::from(count)) as i32);
        let normal = |side: i32| {
            Point::new(
                (PI - step * f64::from(side)).cos(),
                (PI - step * f64::from(side)).sin(),
            )
        };
        let distance = |side: i32| match (self.shape, 0.5 * size - inset) {
            (SpiralShape::Round, outer) => {
                outer - (width + space) * (f64::from(side) / f64::from(count) - 0.25)
            }
            // An octagon's corners are on the grid if its diagonals cross the axes on that.
            (_, outer) => snapped(
                outer - (width + space) * f64::from(side.max(0) / count),
                if count == 8 && side % 2 != 0 {
                    GRID / SQRT_2
                } else {
                    GRID
                },
            ),
        };
        // Where a side meets the next or the one before, measured along it.
        let reach =
            |side: i32, other: i32| (distance(other) - distance(side) * step.cos()) / step.sin();
        let corner =
            |side: i32| normal(side) * distance(side) - normal(side).left() * reach(side, side + 1);
        let (rising, half) = (if turns.fract() == 0.0 { 1.0 } else { -1.0 }, 0.5 * width);
        let first = (-count / 4..=count / 8)
            .rev()
            .find(|&side| corner(side).y < from)?;
        let end =
            (last - count / 8..=last + count / 4).find(|&side| rising * corner(side).y > half)?;
        if distance(last) < 0.75 * width
            || (first + 1..=end)
                .any(|side| reach(side, side + 1) + reach(side, side - 1) < 4.0 * GRID)
        {
            return None;
        }
        let crossing = |side: i32, y: f64| {
            corner(side).lerp(
                corner(side + 1),
                (y - corner(side).y) / (corner(side + 1).y - corner(side).y),
            )
        };
        Some(
            [crossing(first, from)]
                .into_iter()
                .chain((first + 1..end).map(corner))
                .chain([crossing(end - 1, rising * half)])
                .collect(),
        )
    }

    /// Nothing if the turns do not fit.
    pub fn draw(&self, own: Dimensions, cell: &str) -> Option<FlatLayout> {
        let (half, lead) = (0.5 * own.width, self.lead.unwrap_or(2.0 * own.width));
        let (outer, inner) = (
            self.edge(own, 0.0, half)?,
            self.edge(own, own.width, -half)?,
        );
        let (start, reach) = (outer[0].x - lead, 0.5 * own.size + lead);
        let ring = inner
            .iter()
            .chain(outer.iter().rev())
            .copied()
            .chain([half, -half].map(|y| Point::new(start, y)));
        let winding = Polygon {
            rings: vec![ring.collect()],
        };
        let last_on_axis = |edge: &[Point]| {
            let pair = edge
                .windows(2)
                .rfind(|pair| (pair[0].y < 0.0) != (pair[1].y < 0.0))?;
            Some(pair[0].lerp(pair[1], pair[0].y / (pair[0].y - pair[1].y)).x)
        };
        let end = snapped(0.5 * (last_on_axis(&outer)? + last_on_axis(&inner)?), GRID);

        let mut flat = FlatLayout {
            path: "the spiral".into(),
            top: cell.into(),
            unit: UNIT,
            ..FlatLayout::default()
        };
        let place = |p: Point| Point::new(snapped(p.x, GRID), snapped(p.y, GRID)).to_grid(UNIT);
        let mut add = |layer: LayerId, ring: &[Point]| {
            flat.shapes
                .entry(layer)
                .or_default()
                .push(ring.iter().map(|&p| place(p)));
            *flat.own_counts.entry(layer).or_default() += 1;
        };
        add(self.metal.drawing[0], &winding.rings[0]);
        add(
            self.under.drawing[0],
            &Bounds::between(Point::new(end - half, -half), Point::new(reach, half)).corners(),
        );
        let cut = (self.via.cut_size / GRID - 1e-6).ceil() * GRID;
        let (pitch, room) = (
            snapped(CUT_PITCH * cut, GRID),
            own.width - (1.0 + 2.0 * ENCLOSURE) * cut,
        );
        let count = (room / pitch).floor().clamp(0.0, MAX_CUTS_A_SIDE - 1.0) as i32;
        let offsets = || {
            (0..=count).map(|k| {
                snapped(-0.5 * (f64::from(count) * pitch + cut), GRID) + f64::from(k) * pitch
            })
        };
        for corner in offsets().flat_map(|x| offsets().map(move |y| Point::new(end + x, y))) {
            let square = Bounds::between(corner, corner + Point::new(cut, cut)).corners();
            if count == 0 || square.iter().all(|&p| winding.contains(p)) {
                add(self.via.drawing[0], &square);
            }
        }
        let ends = [("P1", self.metal, start), ("P2", self.under, reach)];
        flat.texts = ends
            .map(|(name, on, x)| Text {
                text: name.into(),
                layer: on.labels[0],
                at: place(Point::new(x, 0.0)),
            })
            .into();
        flat.shapes
            .contains_key(&self.via.drawing[0])
            .then_some(flat)
    }
}
