//! One cell in its own coordinates: what gds21's elements mean as outlines, texts and placements.

use std::collections::BTreeMap;

use gds21::{GdsArrayRef, GdsElement, GdsPath, GdsPoint, GdsStrans};

use super::path::Stroke;
use super::winding::keep_corners;
use crate::error::{Warning, WarningCode};
use crate::geometry::transform::{Transform, snap};
use crate::geometry::{Contours, Point};
use crate::layout::Text;
use crate::support::layer::LayerId;

#[derive(Default)]
pub(crate) struct Cell {
    pub name: String,
    /// Where the cell starts in the file.
    pub offset: usize,
    /// One outline for each shape, wound as it was drawn.
    pub drawn: BTreeMap<LayerId, Contours>,
    pub texts: Vec<Text>,
    /// The names that properties give to shapes, each at a corner of its shape.
    pub shape_names: Vec<Text>,
    pub placements: Vec<Placement>,
    /// Whether a path has a negative width, which asks not to be magnified.
    pub has_absolute_width: bool,
    /// At most one of each code.
    pub warnings: Vec<Warning>,
    /// Why the cell cannot be flattened. That is an error only if the top cell reaches it.
    pub fault: Option<Fault>,
}

pub(crate) enum Fault {
    /// A point, in database units, that the grid cannot hold.
    OutOfRange(Point),
    /// A placement of the named cell with a magnification of zero or less.
    Magnification(String, f64),
}

/// A cell placed once, or as an array.
pub(crate) struct Placement {
    pub cell: String,
    pub name: Option<String>,
    first: Transform,
    columns: Steps,
    rows: Steps,
}

/// One direction of an array. It need not follow an axis.
#[derive(Clone, Copy)]
struct Steps {
    count: u32,
    /// The pitch times `count`, as the file gives it. The pitch itself may lie off the grid.
    span: Point,
}

impl Steps {
    const SINGLE: Self = Self {
        count: 1,
        span: Point::new(0.0, 0.0),
    };

    fn new(count: i16, span: Point) -> Self {
        // A count of zero places one copy in KLayout, and copies on top of each other add nothing.
        if count == 0 || span == Point::default() {
            Self::SINGLE
        } else {
            Self {
                count: (count as u16).into(),
                span,
            }
        }
    }

    fn offset(self, index: u32) -> Point {
        self.span * f64::from(index) / f64::from(self.count)
    }
}

impl Placement {
    pub fn copies(&self) -> u32 {
        self.columns.count * self.rows.count
    }

    /// The transform of one copy. It sits on the grid point nearest to its place in the array.
    pub fn copy(&self, index: u32) -> Transform {
        let offset = self.columns.offset(index % self.columns.count)
            + self.rows.offset(index / self.columns.count);
        self.first
            .shifted(Point::new(offset.x.round(), offset.y.round()))
    }
}

impl Cell {
    pub fn new(name: String, offset: usize) -> Self {
        Self {
            name,
            offset,
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.drawn.is_empty()
            && self.texts.is_empty()
            && self.placements.is_empty()
            && self.fault.is_none()
    }

    pub fn add(&mut self, element: GdsElement, name: Option<String>) {
        let first = match &element {
            GdsElement::GdsBoundary(b) => {
                b.xy.first().map(|at| (layer_id(b.layer, b.datatype), at))
            }
            GdsElement::GdsBox(b) => Some((layer_id(b.layer, b.boxtype), &b.xy[0])),
            GdsElement::GdsPath(path) => path
                .xy
                .first()
                .map(|at| (layer_id(path.layer, path.datatype), at)),
            _ => None,
        };
        if let (Some((layer, at)), Some(text)) = (first, &name) {
            self.shape_names.push(Text {
                text: text.clone(),
                layer,
                at: [at.x, at.y],
            });
        }
        match element {
            GdsElement::GdsBoundary(b) => {
                self.add_outline(layer_id(b.layer, b.datatype), b.xy.iter().map(point))
            }
            GdsElement::GdsBox(b) => {
                self.add_outline(layer_id(b.layer, b.boxtype), b.xy.iter().map(point))
            }
            GdsElement::GdsPath(path) => self.add_path(&path),
            GdsElement::GdsTextElem(text) => match snap(point(&text.xy)) {
                Ok(at) => self.texts.push(Text {
                    text: text.string,
                    layer: layer_id(text.layer, text.texttype),
                    at,
                }),
                Err(far) => self.fault = Some(Fault::OutOfRange(far)),
            },
            GdsElement::GdsStructRef(single) => {
                self.add_placement(
                    single.name,
                    name,
                    single.strans,
                    point(&single.xy),
                    [Steps::SINGLE; 2],
                );
            }
            GdsElement::GdsArrayRef(GdsArrayRef {
                name: cell,
                strans,
                xy,
                cols,
                rows,
                ..
            }) => {
                let [origin, across, up] = xy.each_ref().map(point);
                let steps = [
                    Steps::new(cols, across - origin),
                    Steps::new(rows, up - origin),
                ];
                self.add_placement(cell, name, strans, origin, steps);
            }
            GdsElement::GdsNode(_) => {}
        }
    }

    fn add_outline(&mut self, layer: LayerId, points: impl IntoIterator<Item = Point>) {
        match points.into_iter().map(snap).collect() {
            Ok(mut outline) => {
                keep_corners(&mut outline);
                if !outline.is_empty() {
                    self.drawn.entry(layer).or_default().push(outline);
                }
            }
            Err(far) => self.fault = Some(Fault::OutOfRange(far)),
        }
    }

    fn add_path(&mut self, path: &GdsPath) {
        let width = path.width.unwrap_or(0);
        self.has_absolute_width |= width < 0;
        let kind = path.path_type.unwrap_or(0);
        let extension = match kind {
            0 | 4 => 0.0,
            1 | 2 => {
                // KLayout keeps the sign here, where other tools drop it.
                if width < 0 {
                    self.warn(
                        WarningCode::NegativePathWidth,
                        "has a path of negative width, read with its ends drawn in",
                    );
                }
                f64::from(width / 2)
            }
            _ => {
                self.warn(
                    WarningCode::UnknownPathType,
                    &format!("has a path of the unknown type {kind}, read with flush ends"),
                );
                0.0
            }
        };
        let stroke = Stroke {
            half_width: f64::from(width.unsigned_abs()) / 2.0,
            // The format allows these with type 4 only, but KLayout honours them with any.
            extensions: [path.begin_extn, path.end_extn]
                .map(|given| given.map_or(extension, f64::from)),
            round: kind == 1,
        };
        if width != 0 {
            self.add_outline(
                layer_id(path.layer, path.datatype),
                stroke.outline(path.xy.iter().map(point)),
            );
        }
    }

    fn add_placement(
        &mut self,
        cell: String,
        name: Option<String>,
        strans: Option<GdsStrans>,
        origin: Point,
        [columns, rows]: [Steps; 2],
    ) {
        let strans = strans.unwrap_or_default();
        if strans.abs_mag || strans.abs_angle {
            let what = format!(
                "places {cell:?} with an absolute angle or magnification, read as relative"
            );
            self.warn(WarningCode::AbsoluteTransform, &what);
        }
        let magnification = strans.mag.unwrap_or(1.0);
        if magnification <= 0.0 {
            self.fault = Some(Fault::Magnification(cell.clone(), magnification));
        }
        let first = Transform::new(
            strans.reflected,
            magnification,
            strans.angle.unwrap_or(0.0),
            origin,
        );
        self.placements.push(Placement {
            cell,
            name,
            first,
            columns,
            rows,
        });
    }

    fn warn(&mut self, code: WarningCode, what: &str) {
        if self.warnings.iter().all(|warning| warning.kind != code) {
            self.warnings.push(Warning::new(
                code,
                format!("cell {:?} {what} as in KLayout", self.name),
            ));
        }
    }
}

/// gds21 reads these numbers as signed, but files use all 16 bits.
fn layer_id(layer: i16, datatype: i16) -> LayerId {
    LayerId {
        layer: layer as u16,
        datatype: datatype as u16,
    }
}

fn point(p: &GdsPoint) -> Point {
    Point::new(p.x.into(), p.y.into())
}
