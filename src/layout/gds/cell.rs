//! One GDSII cell in its own coordinates, built from the elements that the gds21 crate has parsed.
//!
//! Boundaries, boxes and paths become *outlines*: closed polygons whose corners lie on the grid of
//! database units. Texts and placements of other cells are kept as they are.
//!
//! Adding an element never fails. A library often holds broken cells that the top cell does not
//! use, so a cell only records its fault and its warnings, and they count if it is flattened.

use std::collections::BTreeMap;

use gds21::{GdsArrayRef, GdsElement, GdsPath, GdsPoint, GdsStrans, GdsTextElem};

use super::path::Stroke;
use super::placement::{ArrayAxis, Placement};
use super::winding::keep_corners;
use crate::error::{Warning, WarningCode};
use crate::geometry::transform::{Transform, snap};
use crate::geometry::{Contours, Point};
use crate::layout::Text;
use crate::support::layer::LayerId;

/// The PATHTYPE of a path that stops at its end points. It is the default.
const FLUSH_ENDS: i16 = 0;
/// The PATHTYPE of a path that ends in half circles.
const ROUND_ENDS: i16 = 1;
/// The PATHTYPE of a path that extends half its width beyond its end points.
const SQUARE_ENDS: i16 = 2;
/// The PATHTYPE of a path whose BGNEXTN and ENDEXTN records give the extensions.
const CUSTOM_ENDS: i16 = 4;

/// The contents of one cell, in database units.
#[derive(Default)]
pub(crate) struct Cell {
    pub name: String,
    /// The byte of the unpacked file at which the cell starts.
    pub offset: usize,
    /// One outline for each shape, by layer. Each keeps the direction in which it was drawn.
    pub drawn: BTreeMap<LayerId, Contours>,
    pub texts: Vec<Text>,
    /// The names that GDSII properties give to shapes, each at the first point of its shape.
    pub shape_names: Vec<Text>,
    pub placements: Vec<Placement>,
    /// Whether a path has a negative width, which in GDSII means that it must not be magnified.
    pub has_absolute_width: bool,
    /// The first warning of each code.
    pub warnings: Vec<Warning>,
    /// The last reason found why the cell cannot be flattened. It is an error only if the top cell
    /// reaches this cell.
    pub fault: Option<Fault>,
}

/// Why a cell cannot be flattened.
pub(crate) enum Fault {
    /// A point, in database units, lies beyond the limit of the grid.
    OutOfRange(Point),
    /// The cell `child` is placed with a magnification `factor` of zero or less.
    Magnification { child: String, factor: f64 },
}

impl Cell {
    /// An empty cell that starts at byte `offset` of the unpacked file.
    pub fn new(name: String, offset: usize) -> Self {
        Self {
            name,
            offset,
            ..Self::default()
        }
    }

    /// Whether the cell has no shape, text, placement or fault.
    pub fn is_empty(&self) -> bool {
        self.drawn.is_empty()
            && self.texts.is_empty()
            && self.placements.is_empty()
            && self.fault.is_none()
    }

    /// Adds an element. `name` comes from the element's properties: for a shape it names the net,
    /// for a placement it names the instance, and for a text it is ignored.
    pub fn add(&mut self, element: GdsElement, name: Option<String>) {
        if let Some(name) = &name
            && let Some((layer, at)) = layer_and_first_point(&element)
        {
            self.shape_names.push(Text {
                text: name.clone(),
                layer,
                at: [at.x, at.y],
            });
        }

        match element {
            GdsElement::GdsBoundary(boundary) => {
                let layer = layer_id(boundary.layer, boundary.datatype);
                self.add_outline(layer, boundary.xy.iter().map(point));
            }
            GdsElement::GdsBox(rectangle) => {
                let layer = layer_id(rectangle.layer, rectangle.boxtype);
                self.add_outline(layer, rectangle.xy.iter().map(point));
            }
            GdsElement::GdsPath(path) => self.add_path(&path),
            GdsElement::GdsTextElem(text) => self.add_text(text),
            GdsElement::GdsStructRef(single) => {
                let origin = point(&single.xy);
                let axes = [ArrayAxis::SINGLE; 2];
                self.add_placement(single.name, name, single.strans, origin, axes);
            }
            GdsElement::GdsArrayRef(array) => self.add_array(array, name),
            // A node marks a connection for other tools and draws nothing.
            GdsElement::GdsNode(_) => {}
        }
    }

    /// Rounds a polygon to the grid and adds it, unless fewer than three corners remain. A point
    /// beyond the limit of the grid becomes the cell's fault.
    fn add_outline(&mut self, layer: LayerId, points: impl IntoIterator<Item = Point>) {
        match points.into_iter().map(snap).collect() {
            Ok(mut outline) => {
                keep_corners(&mut outline);
                if !outline.is_empty() {
                    self.drawn.entry(layer).or_default().push(outline);
                }
            }
            Err(far_point) => self.fault = Some(Fault::OutOfRange(far_point)),
        }
    }

    fn add_text(&mut self, text: GdsTextElem) {
        match snap(point(&text.xy)) {
            Ok(at) => self.texts.push(Text {
                text: text.string,
                layer: layer_id(text.layer, text.texttype),
                at,
            }),
            Err(far_point) => self.fault = Some(Fault::OutOfRange(far_point)),
        }
    }

    /// Adds the outline of a path. A path of zero width draws nothing.
    fn add_path(&mut self, path: &GdsPath) {
        let width = path.width.unwrap_or(0);
        self.has_absolute_width |= width < 0;

        let path_type = path.path_type.unwrap_or(FLUSH_ENDS);
        let default_extension = self.default_extension(path_type, width);
        // The format allows explicit extensions only with custom ends, but KLayout honours them
        // with any path type.
        let extensions = [path.begin_extn, path.end_extn]
            .map(|explicit| explicit.map_or(default_extension, f64::from));
        let stroke = Stroke {
            half_width: f64::from(width.unsigned_abs()) / 2.0,
            extensions,
            round_ends: path_type == ROUND_ENDS,
        };

        if width != 0 {
            let outline = stroke.outline(path.xy.iter().map(point));
            self.add_outline(layer_id(path.layer, path.datatype), outline);
        }
    }

    /// How far a path without explicit extensions reaches beyond its end points, in database units.
    /// Warns of the cases that tools read differently.
    fn default_extension(&mut self, path_type: i16, width: i32) -> f64 {
        match path_type {
            FLUSH_ENDS | CUSTOM_ENDS => 0.0,
            ROUND_ENDS | SQUARE_ENDS => {
                // KLayout keeps the sign of the width here, where other tools drop it.
                if width < 0 {
                    self.warn(
                        WarningCode::NegativePathWidth,
                        "has a path of negative width, read with its ends drawn in",
                    );
                }
                // The integer division drops the half unit of an odd width.
                f64::from(width / 2)
            }
            _ => {
                self.warn(
                    WarningCode::UnknownPathType,
                    &format!("has a path of the unknown type {path_type}, read with flush ends"),
                );
                0.0
            }
        }
    }

    /// Adds an AREF. Its three points are the origin, the origin moved by the width of all columns,
    /// and the origin moved by the height of all rows.
    fn add_array(&mut self, array: GdsArrayRef, name: Option<String>) {
        let [origin, columns_end, rows_end] = array.xy.each_ref().map(point);
        let axes = [
            ArrayAxis::new(array.cols, columns_end - origin),
            ArrayAxis::new(array.rows, rows_end - origin),
        ];
        self.add_placement(array.name, name, array.strans, origin, axes);
    }

    /// Adds a placement of the cell called `cell`, under the instance name `name`. `strans` holds
    /// its mirroring, magnification and angle. A magnification of zero or less becomes the cell's
    /// fault.
    fn add_placement(
        &mut self,
        cell: String,
        name: Option<String>,
        strans: Option<GdsStrans>,
        origin: Point,
        [columns, rows]: [ArrayAxis; 2],
    ) {
        let strans = strans.unwrap_or_default();
        if strans.abs_mag || strans.abs_angle {
            let finding = format!(
                "places {cell:?} with an absolute angle or magnification, read as relative"
            );
            self.warn(WarningCode::AbsoluteTransform, &finding);
        }

        let magnification = strans.mag.unwrap_or(1.0);
        if magnification <= 0.0 {
            self.fault = Some(Fault::Magnification {
                child: cell.clone(),
                factor: magnification,
            });
        }

        let degrees = strans.angle.unwrap_or(0.0);
        self.placements.push(Placement {
            cell,
            name,
            first_copy: Transform::new(strans.reflected, magnification, degrees, origin),
            columns,
            rows,
        });
    }

    /// Records a warning, unless the cell has one of this code. `finding` follows the cell's name,
    /// and must say how the case was read, because the message ends in "as in KLayout".
    fn warn(&mut self, code: WarningCode, finding: &str) {
        if self.warnings.iter().all(|warning| warning.kind != code) {
            let message = format!("cell {:?} {finding} as in KLayout", self.name);
            self.warnings.push(Warning::new(code, message));
        }
    }
}

/// The layer and the first point of a boundary, box or path. Any other element, and a shape without
/// points, gives `None`.
fn layer_and_first_point(element: &GdsElement) -> Option<(LayerId, &GdsPoint)> {
    match element {
        GdsElement::GdsBoundary(boundary) => {
            let layer = layer_id(boundary.layer, boundary.datatype);
            Some((layer, boundary.xy.first()?))
        }
        GdsElement::GdsBox(rectangle) => {
            let layer = layer_id(rectangle.layer, rectangle.boxtype);
            Some((layer, &rectangle.xy[0]))
        }
        GdsElement::GdsPath(path) => Some((layer_id(path.layer, path.datatype), path.xy.first()?)),
        _ => None,
    }
}

/// Reads a layer and a datatype as unsigned. gds21 takes them as signed, but files use all 16 bits.
fn layer_id(layer: i16, datatype: i16) -> LayerId {
    LayerId {
        layer: layer as u16,
        datatype: datatype as u16,
    }
}

fn point(p: &GdsPoint) -> Point {
    Point::new(p.x.into(), p.y.into())
}
