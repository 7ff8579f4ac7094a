//! Draws small GDSII layouts, in µm on a grid of 1 nm.

use gds21::{
    GdsArrayRef, GdsBoundary, GdsElement, GdsLibrary, GdsPath, GdsPoint, GdsProperty, GdsStrans,
    GdsStruct, GdsStructRef, GdsTextElem,
};

/// A GDSII layer and datatype.
pub type Layer = (i16, i16);

/// An x and a y in µm.
pub type Point = (f64, f64);

// The metals, vias and pin layers of `testdata/uniform.json`.
pub const M1: Layer = (1, 0);
pub const V1: Layer = (2, 0);
pub const M2: Layer = (3, 0);
pub const V2: Layer = (4, 0);
pub const M3: Layer = (5, 0);
pub const M1_PIN: Layer = (1, 2);
pub const M2_PIN: Layer = (3, 2);
pub const M3_PIN: Layer = (5, 2);

// Metal1 and TopMetal2 of IHP SG13G2.
pub const IHP_METAL_1: Layer = (8, 0);
pub const IHP_TOP_METAL_2: Layer = (134, 0);

/// The datatype of a metal's labels, in `testdata/uniform.json` and in IHP SG13G2.
const LABEL_DATATYPE: i16 = 25;

/// The GDSII path type whose ends reach past its end points by a given length.
const CUSTOM_EXTENSION: i16 = 4;

/// A GDSII cell. Each drawing method returns the cell with the new element added.
#[derive(Clone)]
pub struct Cell(GdsStruct);

fn on_grid(&(x, y): &Point) -> GdsPoint {
    GdsPoint::new((x * 1e3).round() as i32, (y * 1e3).round() as i32)
}

/// A point turned anticlockwise about the origin.
pub fn turned((x, y): Point, degrees: f64) -> Point {
    let (sin, cos) = degrees.to_radians().sin_cos();
    (x * cos - y * sin, x * sin + y * cos)
}

/// The bytes of a GDSII file with these cells.
pub fn library(cells: &[&Cell]) -> Vec<u8> {
    let mut library = GdsLibrary::new("test");
    library.structs = cells.iter().map(|cell| cell.0.clone()).collect();
    let mut bytes = Vec::new();
    library.write(&mut bytes).unwrap();
    bytes
}

impl Cell {
    pub fn new(name: &str) -> Self {
        Self(GdsStruct::new(name))
    }

    fn with(mut self, element: impl Into<GdsElement>) -> Self {
        self.0.elems.push(element.into());
        self
    }

    /// Adds a boundary of exactly these points, closed or not.
    pub fn boundary(self, (layer, datatype): Layer, points: &[Point]) -> Self {
        self.with(GdsBoundary {
            layer,
            datatype,
            xy: points.iter().map(on_grid).collect(),
            ..Default::default()
        })
    }

    pub fn rectangle(self, layer: Layer, [left, bottom, right, top]: [f64; 4]) -> Self {
        self.boundary(
            layer,
            &[
                (left, bottom),
                (right, bottom),
                (right, top),
                (left, top),
                (left, bottom),
            ],
        )
    }

    /// Adds a square with its centre at the given point.
    pub fn square(self, layer: Layer, (x, y): Point, side: f64) -> Self {
        let half = 0.5 * side;
        self.rectangle(layer, [x - half, y - half, x + half, y + half])
    }

    /// Adds a path with flush ends.
    pub fn wire(self, layer: Layer, width: f64, points: &[Point]) -> Self {
        self.path(layer, width, points, 0, 0.0)
    }

    /// Adds a path of any GDSII path type. Only type 4 uses the `extension`, at both ends.
    pub fn path(
        self,
        (layer, datatype): Layer,
        width: f64,
        points: &[Point],
        path_type: i16,
        extension: f64,
    ) -> Self {
        let extension = if path_type == CUSTOM_EXTENSION {
            Some((extension * 1e3) as i32)
        } else {
            None
        };
        self.with(GdsPath {
            layer,
            datatype,
            xy: points.iter().map(on_grid).collect(),
            width: Some((width * 1e3) as i32),
            path_type: Some(path_type),
            begin_extn: extension,
            end_extn: extension,
            ..Default::default()
        })
    }

    pub fn text(self, (layer, texttype): Layer, text: &str, at: Point) -> Self {
        self.with(GdsTextElem {
            string: text.into(),
            layer,
            texttype,
            xy: on_grid(&at),
            ..Default::default()
        })
    }

    /// Adds a text on the label layer of a metal.
    pub fn label(self, (layer, _): Layer, text: &str, at: Point) -> Self {
        self.text((layer, LABEL_DATATYPE), text, at)
    }

    /// Adds a wire with a label on each end.
    pub fn line(
        self,
        metal: Layer,
        width: f64,
        points: &[Point],
        [first, last]: [&str; 2],
    ) -> Self {
        self.wire(metal, width, points)
            .label(metal, first, points[0])
            .label(metal, last, points[points.len() - 1])
    }

    /// Adds a wire from (0, `y`) to (`length`, `y`), with a label on each end.
    pub fn straight(
        self,
        metal: Layer,
        width: f64,
        y: f64,
        length: f64,
        labels: [&str; 2],
    ) -> Self {
        self.line(metal, width, &[(0.0, y), (length, y)], labels)
    }

    /// Places the cell of this name upright.
    pub fn place(self, name: &str, at: Point) -> Self {
        self.place_turned(name, at, 0.0, false)
    }

    /// Places the cell of this name. It is mirrored about the x axis, if at all, before it is
    /// turned.
    pub fn place_turned(self, name: &str, at: Point, degrees: f64, mirrored: bool) -> Self {
        let strans = Some(GdsStrans {
            reflected: mirrored,
            angle: Some(degrees),
            ..Default::default()
        });
        self.with(GdsStructRef {
            name: name.into(),
            xy: on_grid(&at),
            strans,
            ..Default::default()
        })
    }

    /// Gives a property to the last element, which must be a placement or a boundary.
    pub fn property(mut self, attribute: i16, value: &str) -> Self {
        let properties = match self.0.elems.last_mut() {
            Some(GdsElement::GdsStructRef(placed)) => &mut placed.properties,
            Some(GdsElement::GdsBoundary(boundary)) => &mut boundary.properties,
            other => panic!("{other:?} takes no property"),
        };
        properties.push(GdsProperty {
            attr: attribute,
            value: value.into(),
        });
        self
    }

    /// Places the cell of this name as an array, with the same pitch along both axes.
    pub fn array(self, name: &str, (x, y): Point, [cols, rows]: [i16; 2], pitch: f64) -> Self {
        let corners = [
            (x, y),
            (x + pitch * f64::from(cols), y),
            (x, y + pitch * f64::from(rows)),
        ];
        self.with(GdsArrayRef {
            name: name.into(),
            xy: corners.each_ref().map(on_grid),
            cols,
            rows,
            ..Default::default()
        })
    }
}
