//! Puts figures on the grid: looks up their layers and vias, repeats them, and winds them anticlockwise.

use super::DefShape;
use super::figure::{Figure, Form, turned};
use super::technology::Technology;
use super::tokens::Word;
use super::wire;
use crate::error::Result;
use crate::geometry::{GRID_LIMIT, GridPoint, Point};

/// The most steps per µm that the grid is refined to. It halves the finest unit of LEF, and still spans 26 mm.
const FINEST: f64 = 40_000.0;
/// The most parts that a step is divided into, which takes the coarsest unit of DEF to [`FINEST`].
const MAX_PARTS: u32 = 400;
/// In steps: far above rounding noise, and far below the smallest part.
const SLACK: f64 = 1e-4;
/// Arrays let a short file ask for any number of corners. These take 2 GB.
const MAX_CORNERS: u64 = 200_000_000;

/// Takes each outline with the index of its layer.
pub(super) type Sink<'s> = dyn FnMut(usize, &[GridPoint]) + 's;

pub(super) struct Canvas {
    pub per_micron: f64,
    /// How many parts a step must be divided into for all corners so far to be exact.
    pub parts: u32,
    /// The first corner that no allowed grid makes exact.
    pub rounded: Option<Point>,
    corners_left: u64,
    outline: Vec<GridPoint>,
}

impl Canvas {
    pub fn new(per_micron: f64) -> Self {
        Self {
            per_micron,
            parts: 1,
            rounded: None,
            corners_left: MAX_CORNERS,
            outline: Vec::new(),
        }
    }

    /// The grid point nearest to `point`. `owner` takes the blame if it is out of range.
    pub fn snap(&mut self, point: Point, owner: Word) -> Result<GridPoint> {
        let mut snapped = [0; 2];
        for (snapped, length) in snapped.iter_mut().zip([point.x, point.y]) {
            let steps = length * self.per_micron;
            // The cast saturates, so the range check below holds for any number.
            *snapped = (steps + 0.5_f64.copysign(steps)) as i32;
            if steps.is_nan() || snapped.unsigned_abs() >= GRID_LIMIT.unsigned_abs() {
                let limit = f64::from(GRID_LIMIT) / self.per_micron;
                let cause = format!(
                    "a coordinate of {length:.0} µm is beyond the {limit:.0} µm that the grid can hold"
                );
                return Err(owner.error(cause));
            }
            let rest = steps - f64::from(*snapped);
            if rest.abs() > SLACK {
                self.refine(rest, point);
            }
        }
        Ok(snapped)
    }

    /// Notes the division that makes `rest` of a step exact, along with all that came before.
    fn refine(&mut self, rest: f64, point: Point) {
        let multiples = (self.parts..=MAX_PARTS).step_by(self.parts as usize);
        let mut allowed =
            multiples.take_while(|&parts| f64::from(parts) * self.per_micron <= FINEST);
        match allowed.find(|&parts| {
            (rest * f64::from(parts) - (rest * f64::from(parts)).round()).abs() <= SLACK
        }) {
            Some(parts) => self.parts = parts,
            None => self.rounded = self.rounded.or(Some(point)),
        }
    }

    /// Draws one outline. One without area is dropped.
    pub fn outline(
        &mut self,
        layer: usize,
        corners: impl IntoIterator<Item = Point>,
        owner: Word,
        sink: &mut Sink,
    ) -> Result<()> {
        self.outline.clear();
        for corner in corners {
            let corner = self.snap(corner, owner)?;
            self.outline.push(corner);
        }
        self.spend(self.outline.len() as u64, owner)?;
        self.outline.dedup();
        if self.outline.first() == self.outline.last() {
            self.outline.pop();
        }
        let area: i128 = edges(&self.outline)
            .map(|(a, b)| i128::from(a[0] * b[1] - a[1] * b[0]))
            .sum();
        if area < 0 {
            self.outline[1..].reverse();
        }
        if area != 0 {
            sink(layer, &self.outline);
        }
        Ok(())
    }

    fn spend(&mut self, corners: u64, owner: Word) -> Result<()> {
        let cause = || {
            owner.error(format_args!(
                "the shapes have more than the {MAX_CORNERS} corners that rlck can hold"
            ))
        };
        self.corners_left = self.corners_left.checked_sub(corners).ok_or_else(cause)?;
        Ok(())
    }

    /// Draws every copy of `figure`, with its points moved by `place`.
    pub fn figure(
        &mut self,
        technology: &Technology,
        figure: &Figure,
        place: &dyn Fn(Point) -> Point,
        sink: &mut Sink,
    ) -> Result<()> {
        self.figure_of(figure.name, technology, figure, place, sink)
    }

    /// The shapes of a via have the place that uses it as their `owner`, since that is what puts them out of range.
    fn figure_of(
        &mut self,
        owner: Word,
        technology: &Technology,
        figure: &Figure,
        place: &dyn Fn(Point) -> Point,
        sink: &mut Sink,
    ) -> Result<()> {
        // Paying for the copies first stops an absurd array before it takes any time or memory.
        self.spend(figure.repeat.copies(), owner)?;
        for shift in figure.repeat.shifts() {
            let place = |point| place(point + shift);
            match &figure.form {
                Form::Outline(corners) => {
                    self.outline(
                        technology.layer(figure.name)?,
                        corners.iter().copied().map(place),
                        owner,
                        sink,
                    )?;
                }
                Form::Path(points, width) => {
                    let layer = technology.layer(figure.name)?;
                    let width = width.map_or_else(|| technology.default_width(layer, owner), Ok)?;
                    for k in 0..points.len().max(2) - 1 {
                        let ends = [points[k], points[(k + 1).min(points.len() - 1)]];
                        let corners = if wire::is_slanted(ends[1] - ends[0]) {
                            wire::swept(ends, &wire::octagon(width, 1.0 / self.per_micron))
                        } else {
                            wire::rectangle(ends, width, [0.5 * width; 2]).to_vec()
                        };
                        self.outline(layer, corners.into_iter().map(place), owner, sink)?;
                    }
                }
                &Form::Via(at, orientation) => {
                    for part in technology.via(figure.name)? {
                        self.figure_of(
                            owner,
                            technology,
                            part,
                            &|point| place(at + turned(point, orientation)),
                            sink,
                        )?;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn shapes(
        &mut self,
        technology: &Technology,
        figures: &[Figure],
        place: &dyn Fn(Point) -> Point,
    ) -> Result<Vec<DefShape>> {
        let mut shapes = Vec::new();
        for figure in figures {
            self.figure(technology, figure, place, &mut |layer, outline| {
                shapes.push((layer, outline.to_vec()))
            })?;
        }
        Ok(shapes)
    }
}

/// The edges of an outline, in a type that holds products of coordinates.
fn edges(outline: &[GridPoint]) -> impl Iterator<Item = ([i64; 2], [i64; 2])> {
    let points = outline.iter().map(|point| point.map(i64::from));
    points.clone().zip(points.cycle().skip(1))
}

/// A point well inside an outline, convex or not: the middle of its widest stretch at half its height.
pub(super) fn point_inside(outline: &[GridPoint]) -> Option<GridPoint> {
    let heights = outline.iter().map(|point| point[1]);
    let middle = heights.clone().min()?.midpoint(heights.max()?);
    let y = i64::from(middle);
    let crossing = edges(outline).filter(|(a, b)| (a[1] <= y) != (b[1] <= y));
    let mut xs: Vec<i64> = crossing
        .map(|(a, b)| a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1]))
        .collect();
    xs.sort_unstable();
    let widest = xs
        .as_chunks::<2>()
        .0
        .iter()
        .max_by_key(|[left, right]| right - left)?;
    Some([widest[0].midpoint(widest[1]) as i32, middle])
}
