//! Places every shape under the top cell in that cell's coordinates.
//!
//! A few bytes of nested arrays can stand for more shapes than any memory holds, so they are counted first. A cell's
//! outlines are wound once and copied for each placement that maps the grid onto itself. Any other placement rounds the
//! outlines as drawn and winds them afterwards, because rounding can make a thin shape cross itself.

use std::collections::BTreeMap;
use std::path::Path;

use super::cell::{Cell, Fault};
use super::hierarchy::{self, Reached};
use super::library::Library;
use super::transform::Transform;
use super::winding::{fill, keep_corners};
use super::{Layout, Text};
use crate::error::Warning;
use crate::geometry::{Contours, GRID_LIMIT, GridPoint, Point};
use crate::layer::LayerId;

/// The most points a flat layout may have. They take 16 GB.
const POINT_LIMIT: f64 = 2e9;

type Shapes = BTreeMap<LayerId, Contours>;

pub(super) fn flatten(library: &Library, top: usize, path: &Path) -> Result<Layout, String> {
    let reached = hierarchy::reach(library, top)?;
    let mut warnings = Vec::new();
    for cell in reached.bottom_up.iter().map(|&cell| &library.cells[cell]) {
        match &cell.fault {
            Some(Fault::OutOfRange(far)) => return Err(out_of_range(library, cell, *far)),
            Some(Fault::Magnification(child, factor)) => {
                return Err(format!("cell {:?} places {child:?} with a magnification of {factor}", cell.name));
            }
            None => warnings.extend(cell.warnings.iter().cloned()),
        }
    }

    let name = &library.cells[top].name;
    let points = count_points(library, &reached);
    if points[top] > POINT_LIMIT {
        return Err(format!(
            "cell {name:?} flattens to {:.1e} points, above the limit of {POINT_LIMIT:.0e}; \
             extract a smaller cell with --top CELL",
            points[top]
        ));
    }
    let mut canvas = Canvas::new(library);
    let first = canvas.enter(top, Transform::IDENTITY)?;
    let own_counts = canvas.shapes.iter().map(|(&layer, contours)| (layer, contours.len())).collect();
    canvas.expand(first, &reached, &points)?;
    warnings.append(&mut canvas.warnings);
    // Shapes can vanish when they are rounded.
    canvas.shapes.retain(|_, contours| !contours.is_empty());

    Ok(Layout {
        path: path.into(),
        top: name.clone(),
        unit: library.unit,
        shapes: canvas.shapes,
        own_counts,
        texts: library.cells[top].texts.clone(),
        subcell_texts: subcell_texts(library, &reached)?,
        warnings,
    })
}

/// The points that each reached cell flattens to, in floating point because the count can pass any integer.
fn count_points(library: &Library, reached: &Reached) -> Vec<f64> {
    let mut points = vec![0.0; library.cells.len()];
    for &index in &reached.bottom_up {
        let cell = &library.cells[index];
        let own: usize = cell.drawn.values().flat_map(Contours::iter).map(<[GridPoint]>::len).sum();
        let placements = cell.placements.iter().zip(&reached.children[index]);
        let placed: f64 = placements.map(|(placement, &child)| f64::from(placement.copies()) * points[child]).sum();
        points[index] = own as f64 + placed;
    }
    points
}

fn subcell_texts(library: &Library, reached: &Reached) -> Result<Vec<(String, Text)>, String> {
    let mut texts = Vec::new();
    for (index, transform) in &reached.first_placements {
        let cell = &library.cells[*index];
        for text in &cell.texts {
            let at = transform.apply(text.at).map_err(|far| out_of_range(library, cell, far))?;
            texts.push((cell.name.clone(), Text { at, ..text.clone() }));
        }
    }
    Ok(texts)
}

fn out_of_range(library: &Library, cell: &Cell, far: Point) -> String {
    let (Point { x, y }, limit) = (far * library.unit, f64::from(GRID_LIMIT) * library.unit);
    format!(
        "cell {:?} has a point at ({x:.3}, {y:.3}) µm, beyond the ±{limit:.3} µm that rlck can hold \
         with a database unit of {} µm",
        cell.name, library.unit
    )
}

/// The flat layout as it grows.
struct Canvas<'a> {
    library: &'a Library,
    shapes: Shapes,
    warnings: Vec<Warning>,
    /// The wound outlines of each cell that has been placed on the grid.
    wound: Vec<Option<Shapes>>,
    /// For each cell, whether its negative widths have been warned of.
    warned: Vec<bool>,
    outline: Vec<GridPoint>,
}

/// A cell that is being expanded, and the next copy to place in it.
struct Frame {
    cell: usize,
    transform: Transform,
    placement: usize,
    copy: u32,
}

impl<'a> Canvas<'a> {
    fn new(library: &'a Library) -> Self {
        let count = library.cells.len();
        let (wound, warned) = (vec![None; count], vec![false; count]);
        Self { library, shapes: Shapes::new(), warnings: Vec::new(), wound, warned, outline: Vec::new() }
    }

    fn expand(&mut self, top: Frame, reached: &Reached, points: &[f64]) -> Result<(), String> {
        let mut stack = vec![top];
        while let Some(frame) = stack.last_mut() {
            let Some(placement) = self.library.cells[frame.cell].placements.get(frame.placement) else {
                stack.pop();
                continue;
            };
            let child = reached.children[frame.cell][frame.placement];
            // Arrays of cells without shapes pass the limit on points at any size, so they must not be walked.
            if frame.copy == placement.copies() || points[child] == 0.0 {
                (frame.placement, frame.copy) = (frame.placement + 1, 0);
                continue;
            }
            let transform = frame.transform.after(&placement.copy(frame.copy));
            frame.copy += 1;
            stack.push(self.enter(child, transform)?);
        }
        Ok(())
    }

    fn enter(&mut self, index: usize, transform: Transform) -> Result<Frame, String> {
        let cell = &self.library.cells[index];
        if cell.has_absolute_width && transform.magnifies() && !std::mem::replace(&mut self.warned[index], true) {
            let message =
                format!("cell {:?} has paths of absolute width, which are magnified as in KLayout", cell.name);
            self.warnings.push(Warning::new("absolute-width", message));
        }
        self.draw(index, &transform).map_err(|far| out_of_range(self.library, cell, far))?;
        Ok(Frame { cell: index, transform, placement: 0, copy: 0 })
    }

    /// Adds the cell's own shapes, or returns a point that falls beyond the grid.
    fn draw(&mut self, index: usize, transform: &Transform) -> Result<(), Point> {
        let drawn = &self.library.cells[index].drawn;
        let Some(exact) = transform.on_grid() else {
            for (layer, contours) in drawn {
                let flat = self.shapes.entry(*layer).or_default();
                for outline in contours.iter() {
                    map_outline(outline, |p| transform.apply(p), &mut self.outline)?;
                    keep_corners(&mut self.outline);
                    fill(&self.outline, flat);
                }
            }
            return Ok(());
        };
        for (layer, contours) in self.wound[index].get_or_insert_with(|| wind(drawn)).iter() {
            let flat = self.shapes.entry(*layer).or_default();
            for outline in contours.iter() {
                map_outline(outline, |p| exact.apply(p), &mut self.outline)?;
                if transform.is_mirrored() {
                    self.outline.reverse();
                }
                flat.push(self.outline.iter().copied());
            }
        }
        Ok(())
    }
}

fn wind(drawn: &Shapes) -> Shapes {
    let mut wound = Shapes::new();
    for (layer, contours) in drawn {
        let filled = wound.entry(*layer).or_default();
        contours.iter().for_each(|outline| fill(outline, filled));
    }
    wound
}

fn map_outline(
    outline: &[GridPoint],
    place: impl Fn(GridPoint) -> Result<GridPoint, Point>,
    placed: &mut Vec<GridPoint>,
) -> Result<(), Point> {
    placed.clear();
    for &p in outline {
        placed.push(place(p)?);
    }
    Ok(())
}
