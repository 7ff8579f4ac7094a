//! Turns figures, which are shapes in µm, into anticlockwise outlines on the integer grid.
//!
//! To *draw* a figure is to look up its layer or via, expand its array, and round each corner to
//! the grid. The snapper also works out how much finer the grid would have to be for no corner to
//! move. For example, a wire that is 5 steps wide has its edges 2.5 steps from its centre line, and
//! so needs 2 *subdivisions* of each step. The caller can then start again with that finer grid.

use super::design::DefShape;
use super::figure::{Figure, Primitive, oriented};
use super::outline::twice_signed_area;
use super::technology::Technology;
use super::wire;
use super::word::Word;
use crate::error::Result;
use crate::geometry::{GRID_LIMIT, GridPoint, Point};

/// The finest grid that is asked for. It halves the finest unit of LEF, and still spans 26 mm.
const MAX_STEPS_PER_MICRON: f64 = 40_000.0;
/// The most subdivisions of a step. They take the coarsest unit of DEF, 100 per µm, to
/// [`MAX_STEPS_PER_MICRON`].
const MAX_SUBDIVISIONS: u32 = 400;
/// A coordinate within this many steps of a grid point is on the grid. This is far above rounding
/// noise, and far below the smallest subdivision.
const ON_GRID_TOLERANCE: f64 = 1e-4;
/// The most corners in a design, which take 2 GB. Arrays let a short file ask for any number.
const MAX_CORNERS: u64 = 200_000_000;

/// A callback that receives the layer index and the corners of each outline that is drawn.
pub(super) type EmitOutline<'s> = dyn FnMut(usize, &[GridPoint]) + 's;

/// Rounds shapes to one grid, and records whether a finer grid would have been exact.
pub(super) struct GridSnapper {
    pub steps_per_micron: f64,
    /// Into how many parts a step must be divided for the corners so far to lie on the grid. It is
    /// 1 if they already do.
    pub subdivisions: u32,
    /// The first corner, in µm, that lies on no allowed grid.
    pub first_off_grid: Option<Point>,
    /// What remains of [`MAX_CORNERS`].
    corners_left: u64,
    /// The outline that is being drawn. It is kept to reuse its allocation.
    outline: Vec<GridPoint>,
}

impl GridSnapper {
    pub fn new(steps_per_micron: f64) -> Self {
        Self {
            steps_per_micron,
            subdivisions: 1,
            first_off_grid: None,
            corners_left: MAX_CORNERS,
            outline: Vec::new(),
        }
    }

    /// The grid point nearest to `point`, which is in µm. If it is beyond the range of the grid,
    /// the error names the line of `location`.
    pub fn snap(&mut self, point: Point, location: Word) -> Result<GridPoint> {
        let mut snapped = [0; 2];
        for (rounded, length) in snapped.iter_mut().zip([point.x, point.y]) {
            let steps = length * self.steps_per_micron;
            // The cast saturates, so the range check below holds for any number.
            *rounded = (steps + 0.5_f64.copysign(steps)) as i32;
            if steps.is_nan() || rounded.unsigned_abs() >= GRID_LIMIT.unsigned_abs() {
                let limit = f64::from(GRID_LIMIT) / self.steps_per_micron;
                return Err(location.error(format_args!(
                    "a coordinate of {length:.0} µm is beyond the {limit:.0} µm that the grid can \
                     hold"
                )));
            }

            let remainder = steps - f64::from(*rounded);
            if remainder.abs() > ON_GRID_TOLERANCE {
                self.note_off_grid(remainder, point);
            }
        }
        Ok(snapped)
    }

    /// Raises `subdivisions` so that `remainder`, a fraction of a step, falls on the finer grid.
    /// If no allowed grid is fine enough, `point` is recorded instead.
    fn note_off_grid(&mut self, remainder: f64, point: Point) {
        let is_exact = |subdivisions: u32| {
            let fine_steps = remainder * f64::from(subdivisions);
            (fine_steps - fine_steps.round()).abs() <= ON_GRID_TOLERANCE
        };
        // Only a multiple of the present number keeps the earlier corners exact.
        let sufficient = (self.subdivisions..=MAX_SUBDIVISIONS)
            .step_by(self.subdivisions as usize)
            .take_while(|&count| f64::from(count) * self.steps_per_micron <= MAX_STEPS_PER_MICRON)
            .find(|&count| is_exact(count));

        match sufficient {
            Some(subdivisions) => self.subdivisions = subdivisions,
            None => self.first_off_grid = self.first_off_grid.or(Some(point)),
        }
    }

    /// Rounds `corners` from µm to the grid, and passes them to `emit` in anticlockwise order and
    /// without repeats. An outline without area is dropped. Errors name the line of `location`.
    pub fn draw_outline(
        &mut self,
        layer: usize,
        corners: impl IntoIterator<Item = Point>,
        location: Word,
        emit: &mut EmitOutline,
    ) -> Result<()> {
        self.outline.clear();
        for corner in corners {
            let corner = self.snap(corner, location)?;
            self.outline.push(corner);
        }
        self.count_corners(self.outline.len() as u64, location)?;

        self.outline.dedup();
        // A file may close a polygon by repeating its first corner.
        if self.outline.first() == self.outline.last() {
            self.outline.pop();
        }

        let twice_area = twice_signed_area(&self.outline);
        if twice_area < 0 {
            // The first corner stays first.
            self.outline[1..].reverse();
        }
        if twice_area != 0 {
            emit(layer, &self.outline);
        }
        Ok(())
    }

    /// Counts `corners` toward [`MAX_CORNERS`], and fails if that is exceeded.
    fn count_corners(&mut self, corners: u64, location: Word) -> Result<()> {
        let Some(corners_left) = self.corners_left.checked_sub(corners) else {
            return Err(location.error(format_args!(
                "the shapes have more than the {MAX_CORNERS} corners that rlck can hold"
            )));
        };
        self.corners_left = corners_left;
        Ok(())
    }

    /// Draws every copy of `figure`. Each point passes through `transform` before it is rounded.
    ///
    /// An error about the grid's range names the line of `location`. For the shapes of a via, that
    /// is where the via is used and not where it is defined, since the use puts them out of range.
    pub fn draw_figure(
        &mut self,
        technology: &Technology,
        figure: &Figure,
        transform: &dyn Fn(Point) -> Point,
        location: Word,
        emit: &mut EmitOutline,
    ) -> Result<()> {
        // Counting the copies first stops an absurd array before it takes any time or memory. Each
        // copy is charged as one corner, on top of its real ones.
        self.count_corners(figure.repeat.copies(), location)?;

        for offset in figure.repeat.offsets() {
            let transform_copy = |point| transform(point + offset);
            match &figure.primitive {
                Primitive::Polygon(corners) => {
                    let layer = technology.layer_index(figure.name)?;
                    let corners = corners.iter().copied().map(transform_copy);
                    self.draw_outline(layer, corners, location, emit)?;
                }
                Primitive::Path { centre_line, width } => {
                    let layer = technology.layer_index(figure.name)?;
                    let width = match *width {
                        Some(width) => width,
                        None => technology.default_width(layer, location)?,
                    };
                    for ends in wire::segments(centre_line) {
                        let corners = self.path_segment_corners(ends, width);
                        let corners = corners.into_iter().map(transform_copy);
                        self.draw_outline(layer, corners, location, emit)?;
                    }
                }
                &Primitive::Via(origin, orientation) => {
                    let transform_via =
                        |point| transform_copy(origin + oriented(point, orientation));
                    // A via holds only polygons, so this recursion is one level deep.
                    for via_figure in technology.via(figure.name)? {
                        self.draw_figure(technology, via_figure, &transform_via, location, emit)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The corners, in µm, of one segment of a LEF path. It reaches half its width beyond `ends`. A
    /// diagonal one is the area that an octagon of that width covers as it moves between them.
    fn path_segment_corners(&self, ends: [Point; 2], width: f64) -> Vec<Point> {
        if wire::is_diagonal(ends[1] - ends[0]) {
            wire::swept(ends, &wire::octagon(width, 1.0 / self.steps_per_micron))
        } else {
            wire::rectangle(ends, width, [0.5 * width; 2]).to_vec()
        }
    }

    /// Draws `figures` and returns their outlines. Each point passes through `transform` before it
    /// is rounded.
    pub fn draw_to_shapes(
        &mut self,
        technology: &Technology,
        figures: &[Figure],
        transform: &dyn Fn(Point) -> Point,
    ) -> Result<Vec<DefShape>> {
        let mut shapes = Vec::new();
        let mut collect =
            |layer: usize, outline: &[GridPoint]| shapes.push((layer, outline.to_vec()));
        for figure in figures {
            self.draw_figure(technology, figure, transform, figure.name, &mut collect)?;
        }
        Ok(shapes)
    }
}
