//! Shapes as LEF and DEF files give them, before they are put on the grid.
//!
//! A *figure* is a polygon, a path or a via, which may be repeated in an array. Its coordinates are
//! in µm, and it refers to its layer or via by name, so it can be read before that name is defined.

use super::design::Orientation;
use super::tokens::Tokens;
use super::word::Word;
use crate::error::Result;
use crate::geometry::Point;

/// A polygon, path or via in µm, or an array of copies of one.
#[derive(Clone)]
pub(super) struct Figure<'a> {
    /// The name of the via for a [`Primitive::Via`], and otherwise the name of the layer.
    pub name: Word<'a>,
    pub primitive: Primitive,
    pub repeat: Repeat,
}

/// The geometry of one copy of a [`Figure`], in µm.
#[derive(Clone)]
pub(super) enum Primitive {
    /// The corners of a polygon, clockwise or anticlockwise.
    Polygon(Vec<Point>),
    /// A wire along a centre line of at least one point.
    Path {
        centre_line: Vec<Point>,
        /// The wire's width, or `None` for the layer's default.
        width: Option<f64>,
    },
    /// A via whose origin lies at the point, and which is oriented about that origin.
    Via(Point, Orientation),
}

/// A rectangular array of copies.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub columns: u32,
    pub rows: u32,
    /// The distance between columns (x) and between rows (y), in µm.
    pub pitch: Point,
}

impl<'a> Figure<'a> {
    /// A figure that is not repeated. `name` is that of its layer or via.
    pub fn once(name: Word<'a>, primitive: Primitive) -> Self {
        Self {
            name,
            primitive,
            repeat: Repeat::ONCE,
        }
    }
}

impl Primitive {
    /// The rectangle that has `a` and `b` as any two opposite corners.
    pub fn rectangle(a: Point, b: Point) -> Self {
        let low = Point::new(a.x.min(b.x), a.y.min(b.y));
        let high = Point::new(a.x.max(b.x), a.y.max(b.y));
        Self::Polygon(vec![
            low,
            Point::new(high.x, low.y),
            high,
            Point::new(low.x, high.y),
        ])
    }

    /// Reads the corners of a polygon if `keyword` is `POLYGON`, and otherwise the two opposite
    /// corners of a rectangle.
    pub fn read(keyword: Word, tokens: &mut Tokens) -> Result<Self> {
        if keyword.is("POLYGON") {
            // `points` reads all that follow, and its argument is the fewest allowed.
            return Ok(Self::Polygon(tokens.points(3)?));
        }
        match tokens.points(2)?[..] {
            [a, b] => Ok(Self::rectangle(a, b)),
            _ => Err(keyword.error("a rectangle has more than two points")),
        }
    }
}

impl Repeat {
    /// A single copy.
    pub const ONCE: Self = Self {
        columns: 1,
        rows: 1,
        pitch: Point::new(0.0, 0.0),
    };

    /// Reads `DO columns BY rows STEP x y` if that is next, and otherwise gives a single copy.
    pub fn read(tokens: &mut Tokens) -> Result<Self> {
        if !tokens.take("DO") {
            return Ok(Self::ONCE);
        }
        let columns = tokens.count()?;
        tokens.expect("BY")?;
        let rows = tokens.count()?;
        tokens.expect("STEP")?;
        let pitch = tokens.point()?;
        Ok(Self {
            columns,
            rows,
            pitch,
        })
    }

    /// The number of copies, including the first.
    pub fn copies(self) -> u64 {
        u64::from(self.columns) * u64::from(self.rows)
    }

    /// The offset in µm of the copy in `column` and `row` from the first copy.
    pub fn offset(self, column: u32, row: u32) -> Point {
        Point::new(
            f64::from(column) * self.pitch.x,
            f64::from(row) * self.pitch.y,
        )
    }

    /// The offset in µm of each copy from the first, row by row.
    pub fn offsets(self) -> impl Iterator<Item = Point> {
        (0..self.rows)
            .flat_map(move |row| (0..self.columns).map(move |column| self.offset(column, row)))
    }
}

/// `point` after it has been mirrored and rotated about the origin as `orientation` says.
pub(super) fn oriented(mut point: Point, orientation: Orientation) -> Point {
    if orientation.mirrored {
        point = Point::new(point.x, -point.y);
    }
    for _ in 0..orientation.quarter_turns {
        point = point.left();
    }
    point
}

/// Skips the `+ MASK n` and `+ OPC` that a DEF may put before the points of a shape. The metal is
/// the same whichever mask prints it.
pub(super) fn skip_masks(tokens: &mut Tokens) -> Result<()> {
    while tokens.take("+") {
        if !tokens.skip_pair("MASK")? {
            tokens.expect("OPC")?;
        }
    }
    Ok(())
}
