//! Places every shape under the top cell in that cell's coordinates.
//!
//! A few bytes of nested arrays can stand for more shapes than any memory holds, so they are counted first. A cell's
//! outlines are wound once and copied for each placement that maps the grid onto itself. Any other placement rounds the
//! outlines as drawn and winds them afterwards, because rounding can make a thin shape cross itself.

use std::collections::BTreeMap;
use std::path::Path;

use super::cell::{Cell, Fault};
use super::hierarchy;
use super::hierarchy::Reached;
use super::library::Library;
use super::winding::{fill, keep_corners};
use crate::error::{Warning, WarningCode};
use crate::geometry::transform::Transform;
use crate::geometry::{Bounds, Contours, GRID_LIMIT, GridPoint, Point};
use crate::layout::{FlatLayout, Instance, Text};
use crate::support::layer::LayerId;
use crate::support::memory::room_for;

/// The most points a flat layout may have. They take 16 GB.
const POINT_LIMIT: f64 = 2e9;

/// The most levels of cells below the top.
const DEPTH_LIMIT: usize = 1000;

/// An extraction takes at least this many bytes for each point, and for each instance of a black box.
const MIN_BYTES: [f64; 2] = [24.0, 200.0];

type Shapes = BTreeMap<LayerId, Contours>;

/// Finds what would stop [`flatten`], as far as that shows before shapes are placed.
pub(crate) fn check(library: &Library, top: usize) -> Result<(Reached, Vec<f64>), String> {
    let reached = hierarchy::reach(library, top, &|_| false)?;
    for cell in reached.bottom_up.iter().map(|&cell| &library.cells[cell]) {
        match &cell.fault {
            Some(Fault::OutOfRange(far)) => return Err(out_of_range(library, cell, *far)),
            Some(Fault::Magnification(child, factor)) => {
                return Err(format!(
                    "cell {:?} places {child:?} with a magnification of {factor}",
                    cell.name
                ));
            }
            None => {}
        }
    }
    let mut depths = vec![0; library.cells.len()];
    for &cell in &reached.bottom_up {
        depths[cell] = reached.children[cell]
            .iter()
            .map(|&child| depths[child] + 1)
            .max()
            .unwrap_or(0);
    }
    if depths[top] > DEPTH_LIMIT {
        let (name, depth) = (&library.cells[top].name, depths[top]);
        return Err(format!(
            "cell {name:?} has {depth} levels of cells below it, above the limit of {DEPTH_LIMIT}"
        ));
    }
    let points = count_points(library, &reached, &|_| None);
    if points[top] > POINT_LIMIT {
        return Err(format!(
            "cell {:?} flattens to {:.1e} points, above the limit of {POINT_LIMIT:.0e}; \
             extract a smaller cell with --top CELL",
            library.cells[top].name, points[top]
        ));
    }
    Ok((reached, points))
}

/// The outermost cells below `top` whose names are `boxed` become instances.
pub(crate) fn flatten(
    library: &Library,
    top: usize,
    path: &Path,
    boxed: &dyn Fn(&str) -> bool,
) -> Result<FlatLayout, String> {
    let (reached, points) = check(library, top)?;
    let mut canvas = Canvas::new(
        library,
        library.cells.iter().map(|cell| boxed(&cell.name)).collect(),
    );
    let as_instance = |cell: usize| {
        (canvas.boxed[cell] && points[cell] > 0.0).then_some(MIN_BYTES[1] / MIN_BYTES[0])
    };
    let needed = MIN_BYTES[0] * count_points(library, &reached, &as_instance)[top];
    if needed > room_for(needed) {
        let (name, needed, free) = (
            &library.cells[top].name,
            needed / 1e9,
            room_for(needed) / 1e9,
        );
        return Err(format!(
            "cell {name:?} needs over {needed:.1} GB once it is flat, and {free:.1} GB are free; extract a smaller cell with --top CELL"
        ));
    }
    let first = canvas.enter(top, Transform::IDENTITY)?;
    let own_counts = canvas
        .shapes
        .iter()
        .map(|(&layer, contours)| (layer, contours.len()))
        .collect();
    canvas.expand(first, &reached, &points)?;
    // Shapes can vanish when they are rounded.
    canvas.shapes.retain(|_, contours| !contours.is_empty());
    let masters: Vec<FlatLayout> = canvas
        .masters
        .iter()
        .map(|&cell| flatten(library, cell, path, &|_| false))
        .collect::<Result<_, _>>()?;
    let extent = |master: &FlatLayout| {
        let points = master.shapes.values().flat_map(Contours::iter).flatten();
        Bounds::of(points.chain([&[0, 0]]).map(|&p| Point::from_grid(p, 1.0)))
            .corners()
            .map(|p| p.to_grid(1.0))
    };
    let extents: Vec<_> = masters.iter().map(extent).collect();
    for instance in &canvas.instances {
        let cell = &library.cells[canvas.masters[instance.master]];
        for corner in extents[instance.master] {
            instance
                .transform
                .apply(corner)
                .map_err(|far| out_of_range(library, cell, far))?;
        }
    }

    let own = &library.cells[top];
    let warnings = reached
        .bottom_up
        .iter()
        .flat_map(|&cell| library.cells[cell].warnings.iter().cloned());
    Ok(FlatLayout {
        path: path.into(),
        top: own.name.clone(),
        unit: library.unit,
        shapes: canvas.shapes,
        own_counts,
        texts: own.texts.clone(),
        shape_names: own.shape_names.clone(),
        subcell_texts: subcell_texts(
            library,
            &hierarchy::reach(library, top, &|cell| canvas.boxed[cell])?,
        )?,
        masters,
        instances: canvas.instances,
        warnings: warnings.chain(canvas.warnings).collect(),
        ..FlatLayout::default()
    })
}

/// The points that each reached cell flattens to, in floating point because the count can pass any integer. A placed
/// cell counts as much as `instead` says, if that says anything.
fn count_points(
    library: &Library,
    reached: &Reached,
    instead: &dyn Fn(usize) -> Option<f64>,
) -> Vec<f64> {
    let mut points = vec![0.0; library.cells.len()];
    for &index in &reached.bottom_up {
        let cell = &library.cells[index];
        let own: usize = cell
            .drawn
            .values()
            .flat_map(Contours::iter)
            .map(<[GridPoint]>::len)
            .sum();
        let placements = cell.placements.iter().zip(&reached.children[index]);
        let placed: f64 = placements
            .map(|(placement, &child)| {
                f64::from(placement.copies()) * instead(child).unwrap_or(points[child])
            })
            .sum();
        points[index] = own as f64 + placed;
    }
    points
}

fn subcell_texts(library: &Library, reached: &Reached) -> Result<Vec<(String, Text)>, String> {
    let mut texts = Vec::new();
    for (index, transform) in &reached.first_placements {
        let cell = &library.cells[*index];
        for text in &cell.texts {
            let at = transform
                .apply(text.at)
                .map_err(|far| out_of_range(library, cell, far))?;
            texts.push((cell.name.clone(), Text { at, ..text.clone() }));
        }
    }
    Ok(texts)
}

fn out_of_range(library: &Library, cell: &Cell, far: Point) -> String {
    let ([x, y], limit) = (
        (far * library.unit).to_array(),
        f64::from(GRID_LIMIT) * library.unit,
    );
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
    /// By cell: whether it is a black box.
    boxed: Vec<bool>,
    /// The black boxes that have been placed, in the order of their first instances.
    masters: Vec<usize>,
    instances: Vec<Instance>,
}

/// A cell that is being expanded, and the next copy to place in it.
struct Frame {
    cell: usize,
    transform: Transform,
    placement: usize,
    copy: u32,
}

impl<'a> Canvas<'a> {
    fn new(library: &'a Library, boxed: Vec<bool>) -> Self {
        let count = library.cells.len();
        let (wound, warned) = (vec![None; count], vec![false; count]);
        let (shapes, warnings, outline, masters, instances) = Default::default();
        Self {
            library,
            shapes,
            warnings,
            wound,
            warned,
            outline,
            boxed,
            masters,
            instances,
        }
    }

    fn expand(&mut self, top: Frame, reached: &Reached, points: &[f64]) -> Result<(), String> {
        let mut stack = vec![top];
        while let Some(frame) = stack.last_mut() {
            let Some(placement) = self.library.cells[frame.cell]
                .placements
                .get(frame.placement)
            else {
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
            if self.boxed[child] {
                self.add_instance(&stack, child, transform);
            } else {
                stack.push(self.enter(child, transform)?);
            }
        }
        Ok(())
    }

    /// Each of the `frames` has just stepped past the copy that leads to the instance.
    fn add_instance(&mut self, frames: &[Frame], cell: usize, transform: Transform) {
        let (mut name, mut named) = (String::new(), true);
        for frame in frames {
            let placement = &self.library.cells[frame.cell].placements[frame.placement];
            name += if name.is_empty() { "" } else { "/" };
            match &placement.name {
                Some(given) => name += given,
                None => name += &format!("{}_{}", placement.cell, frame.placement + 1),
            }
            if placement.copies() > 1 {
                name += &format!("_{}", frame.copy);
            }
            named &= placement.name.is_some();
        }
        let master = self
            .masters
            .iter()
            .position(|&known| known == cell)
            .unwrap_or(self.masters.len());
        self.masters
            .extend((master == self.masters.len()).then_some(cell));
        self.instances.push(Instance {
            name,
            named,
            master,
            transform,
        });
    }

    fn enter(&mut self, index: usize, transform: Transform) -> Result<Frame, String> {
        let cell = &self.library.cells[index];
        if cell.has_absolute_width
            && transform.magnifies()
            && !std::mem::replace(&mut self.warned[index], true)
        {
            let message = format!(
                "cell {:?} has paths of absolute width, which are magnified as in KLayout",
                cell.name
            );
            self.warnings
                .push(Warning::new(WarningCode::AbsoluteWidth, message));
        }
        self.draw(index, &transform)
            .map_err(|far| out_of_range(self.library, cell, far))?;
        Ok(Frame {
            cell: index,
            transform,
            placement: 0,
            copy: 0,
        })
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
