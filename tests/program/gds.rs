//! Draws small layouts, in µm on a grid of 1 nm.

use gds21::{
    GdsArrayRef, GdsBoundary, GdsElement, GdsLibrary, GdsPath, GdsPoint, GdsProperty, GdsStrans,
    GdsStruct, GdsStructRef, GdsTextElem,
};

/// A layer and a datatype.
pub type Layer = (i16, i16);
pub type Point = (f64, f64);

// The layers of `testdata/uniform.json`.
pub const M1: Layer = (1, 0);
pub const V1: Layer = (2, 0);
pub const M2: Layer = (3, 0);
pub const V2: Layer = (4, 0);
pub const M3: Layer = (5, 0);

#[derive(Clone)]
pub struct Cell(GdsStruct);

fn grid(&(x, y): &Point) -> GdsPoint {
    GdsPoint::new((x * 1e3).round() as i32, (y * 1e3).round() as i32)
}

pub fn library(cells: &[&Cell]) -> Vec<u8> {
    let (mut library, mut bytes) = (GdsLibrary::new("test"), Vec::new());
    library.structs = cells.iter().map(|cell| cell.0.clone()).collect();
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

    /// A boundary of exactly these points, closed or not.
    pub fn boundary(self, (layer, datatype): Layer, points: &[Point]) -> Self {
        self.with(GdsBoundary {
            layer,
            datatype,
            xy: points.iter().map(grid).collect(),
            ..Default::default()
        })
    }

    pub fn rectangle(self, layer: Layer, [x0, y0, x1, y1]: [f64; 4]) -> Self {
        self.boundary(layer, &[(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)])
    }

    pub fn square(self, layer: Layer, (x, y): Point, side: f64) -> Self {
        self.rectangle(
            layer,
            [
                x - 0.5 * side,
                y - 0.5 * side,
                x + 0.5 * side,
                y + 0.5 * side,
            ],
        )
    }

    pub fn wire(self, layer: Layer, width: f64, points: &[Point]) -> Self {
        self.path(layer, width, points, 0, 0.0)
    }

    /// `extension` counts for the path type 4.
    pub fn path(
        self,
        (layer, datatype): Layer,
        width: f64,
        points: &[Point],
        kind: i16,
        extension: f64,
    ) -> Self {
        let extension = (kind == 4).then_some((extension * 1e3) as i32);
        self.with(GdsPath {
            layer,
            datatype,
            xy: points.iter().map(grid).collect(),
            width: Some((width * 1e3) as i32),
            path_type: Some(kind),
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
            xy: grid(&at),
            ..Default::default()
        })
    }

    /// A text on the datatype 25 of a metal's layer.
    pub fn label(self, metal: Layer, text: &str, at: Point) -> Self {
        self.text((metal.0, 25), text, at)
    }

    /// A wire with a label on each end.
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

    pub fn place(self, name: &str, at: Point, degrees: f64, mirrored: bool) -> Self {
        let strans = Some(GdsStrans {
            reflected: mirrored,
            angle: Some(degrees),
            ..Default::default()
        });
        self.with(GdsStructRef {
            name: name.into(),
            xy: grid(&at),
            strans,
            ..Default::default()
        })
    }

    /// Gives the last placement or boundary a property.
    pub fn property(mut self, attr: i16, value: &str) -> Self {
        let properties = match self.0.elems.last_mut() {
            Some(GdsElement::GdsStructRef(placed)) => &mut placed.properties,
            Some(GdsElement::GdsBoundary(boundary)) => &mut boundary.properties,
            other => panic!("{other:?} takes no property"),
        };
        properties.push(GdsProperty {
            attr,
            value: value.into(),
        });
        self
    }

    pub fn array(self, name: &str, (x, y): Point, [cols, rows]: [i16; 2], pitch: f64) -> Self {
        let xy = [
            (x, y),
            (x + pitch * f64::from(cols), y),
            (x, y + pitch * f64::from(rows)),
        ]
        .map(|p| grid(&p));
        self.with(GdsArrayRef {
            name: name.into(),
            xy,
            cols,
            rows,
            ..Default::default()
        })
    }
}
