//! Shapes as the files give them: in µm, with their layer or via by name, and perhaps repeated.

use super::Orientation;
use super::tokens::{Tokens, Word};
use crate::error::Result;
use crate::geometry::Point;

#[derive(Clone)]
pub(super) struct Figure<'a> {
    /// The via of a [`Form::Via`], and otherwise the layer.
    pub name: Word<'a>,
    pub form: Form,
    pub repeat: Repeat,
}

#[derive(Clone)]
pub(super) enum Form {
    Outline(Vec<Point>),
    /// A centre line, and a width unless it is the layer's.
    Path(Vec<Point>, Option<f64>),
    Via(Point, Orientation),
}

/// The copies along x and y, and their pitch.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub counts: [u32; 2],
    pub step: Point,
}

impl<'a> Figure<'a> {
    pub fn once(name: Word<'a>, form: Form) -> Self {
        Self {
            name,
            form,
            repeat: Repeat::ONCE,
        }
    }
}

impl Form {
    pub fn rectangle(a: Point, b: Point) -> Self {
        let (low, high) = (
            Point::new(a.x.min(b.x), a.y.min(b.y)),
            Point::new(a.x.max(b.x), a.y.max(b.y)),
        );
        Self::Outline(vec![
            low,
            Point::new(high.x, low.y),
            high,
            Point::new(low.x, high.y),
        ])
    }

    /// Reads the points of a `POLYGON`, or after any other keyword those of a rectangle.
    pub fn read(keyword: Word, tokens: &mut Tokens) -> Result<Self> {
        if keyword.is("POLYGON") {
            return Ok(Self::Outline(tokens.points(3)?));
        }
        match tokens.points(2)?[..] {
            [a, b] => Ok(Self::rectangle(a, b)),
            _ => Err(keyword.error("a rectangle has more than two points")),
        }
    }
}

impl Repeat {
    pub const ONCE: Self = Self {
        counts: [1, 1],
        step: Point::new(0.0, 0.0),
    };

    /// Reads `DO columns BY rows STEP x y`, if that is next.
    pub fn read(tokens: &mut Tokens) -> Result<Self> {
        if !tokens.take("DO") {
            return Ok(Self::ONCE);
        }
        let columns = tokens.count()?;
        tokens.expect("BY")?;
        let rows = tokens.count()?;
        tokens.expect("STEP")?;
        Ok(Self {
            counts: [columns, rows],
            step: tokens.point()?,
        })
    }

    pub fn copies(self) -> u64 {
        u64::from(self.counts[0]) * u64::from(self.counts[1])
    }

    pub fn shifts(self) -> impl Iterator<Item = Point> {
        let shift = move |column, row| {
            Point::new(
                f64::from(column) * self.step.x,
                f64::from(row) * self.step.y,
            )
        };
        (0..self.counts[1])
            .flat_map(move |row| (0..self.counts[0]).map(move |column| shift(column, row)))
    }
}

/// `point` in `orientation` about the origin.
pub(super) fn turned(point: Point, orientation: Orientation) -> Point {
    let mirrored = if orientation.mirrored {
        Point::new(point.x, -point.y)
    } else {
        point
    };
    (0..orientation.quarter_turns).fold(mirrored, |point, _| point.left())
}

/// Reads the point and orientation that follow `PLACED`, `FIXED` or `COVER`.
pub(super) fn placement(tokens: &mut Tokens) -> Result<(Point, Orientation)> {
    let (at, word) = (tokens.point()?, tokens.word()?);
    Ok((
        at,
        word.orientation()
            .ok_or_else(|| word.unexpected("an orientation such as N or FS"))?,
    ))
}

/// Skips the `+ MASK n` and `+ OPC` that a DEF may put before the points of a shape. Every mask is metal alike.
pub(super) fn skip_masks(tokens: &mut Tokens) -> Result<()> {
    while tokens.take("+") {
        if !tokens.skip_pair("MASK")? {
            tokens.expect("OPC")?;
        }
    }
    Ok(())
}
