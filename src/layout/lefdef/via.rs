//! A via that is given by the parameters of a `VIARULE`. They say all, so the rule itself is never looked up.
//!
//! The array of cuts is centred on the origin. Each metal is the array's box, grown by its enclosure and moved by its
//! offset, and `ORIGIN` then moves the whole.

use super::figure::{Figure, Form, Repeat};
use super::tokens::{Tokens, Word};
use crate::error::Result;
use crate::geometry::Point;

const ZERO: Point = Point::new(0.0, 0.0);

#[derive(Default)]
pub(super) struct Parameters<'a> {
    ruled: bool,
    /// Bottom, cut and top.
    layers: Option<[Word<'a>; 3]>,
    cut: Option<Point>,
    spacing: Option<Point>,
    enclosures: Option<[Point; 2]>,
    /// Rows, then columns.
    counts: Option<[u32; 2]>,
    origin: Option<Point>,
    offsets: Option<[Point; 2]>,
    pattern: Option<Word<'a>>,
}

impl<'a> Parameters<'a> {
    /// Reads the values of `keyword`, if it is a parameter.
    pub fn read(&mut self, keyword: Word, tokens: &mut Tokens<'a>) -> Result<()> {
        match keyword.keyword().as_str() {
            "VIARULE" => self.ruled = true,
            "LAYERS" => self.layers = Some([tokens.word()?, tokens.word()?, tokens.word()?]),
            "CUTSIZE" => self.cut = Some(tokens.point()?),
            "CUTSPACING" => self.spacing = Some(tokens.point()?),
            "ENCLOSURE" => self.enclosures = Some([tokens.point()?, tokens.point()?]),
            "ROWCOL" => self.counts = Some([tokens.count()?, tokens.count()?]),
            "ORIGIN" => self.origin = Some(tokens.point()?),
            "OFFSET" => self.offsets = Some([tokens.point()?, tokens.point()?]),
            "PATTERN" => self.pattern = Some(tokens.word()?),
            _ => {}
        }
        Ok(())
    }

    /// The shapes of the via `name`, or none if it names no rule.
    pub fn figures(&self, name: Word) -> Result<Vec<Figure<'a>>> {
        if !self.ruled {
            return Ok(Vec::new());
        }
        let (Some([bottom, cut_layer, top]), Some(cut), Some(spacing), Some(enclosures)) =
            (self.layers, self.cut, self.spacing, self.enclosures)
        else {
            return Err(name.error(format_args!(
                "via {name} needs all of CUTSIZE, LAYERS, CUTSPACING and ENCLOSURE"
            )));
        };
        let ([rows, columns], origin) =
            (self.counts.unwrap_or([1, 1]), self.origin.unwrap_or(ZERO));
        let step = cut + spacing;
        let steps =
            |column: u32, row: u32| Point::new(f64::from(column) * step.x, f64::from(row) * step.y);
        let half = (steps(columns, rows) - spacing) * 0.5;

        let mut figures = Vec::new();
        for ((layer, enclosure), offset) in [bottom, top]
            .into_iter()
            .zip(enclosures)
            .zip(self.offsets.unwrap_or([ZERO; 2]))
        {
            let (centre, reach) = (origin + offset, half + enclosure);
            figures.push(Figure::once(
                layer,
                Form::rectangle(centre - reach, centre + reach),
            ));
        }
        let blocks = match self.pattern {
            None => vec![([0, 0], [columns, rows])],
            Some(pattern) => blocks(pattern.text, rows, columns).ok_or_else(|| {
                pattern.error(format_args!(
                    "the PATTERN {pattern} of via {name} is malformed"
                ))
            })?,
        };
        figures.extend(blocks.into_iter().map(|([column, row], counts)| {
            let corner = origin - half + steps(column, row);
            Figure {
                name: cut_layer,
                form: Form::rectangle(corner, corner + cut),
                repeat: Repeat { counts, step },
            }
        }));
        Ok(figures)
    }
}

/// The cuts that a pattern keeps, as blocks: the first column and row, and the numbers of columns and rows.
///
/// A pattern is pairs of a number of rows and their cuts, from the bottom up and joined by `_`. Both are hexadecimal. A
/// digit stands for four cuts with the highest bit leftmost, and `Rnd` for `n` times the digit `d`.
fn blocks(pattern: &str, rows: u32, columns: u32) -> Option<Vec<([u32; 2], [u32; 2])>> {
    // These endings tell how the cuts are spread over masks.
    let pattern = pattern
        .strip_suffix("_MR")
        .or(pattern.strip_suffix("_MC"))
        .unwrap_or(pattern);
    let (mut parts, mut blocks, mut row) = (pattern.split('_'), Vec::new(), 0);
    while let Some(height) = parts.next() {
        let height = u32::from_str_radix(height, 16).ok()?.min(rows - row);
        let (mut digits, mut present) = (parts.next()?.chars(), Vec::new());
        while let Some(first) = digits.next() {
            let (times, digit) = match first {
                'R' | 'r' => (digits.next()?.to_digit(16)?, digits.next()?.to_digit(16)?),
                _ => (1, first.to_digit(16)?),
            };
            (0..times).for_each(|_| present.extend([8, 4, 2, 1].map(|bit| digit & bit != 0)));
        }
        present.truncate(columns as usize);
        let mut column = 0;
        for run in present.chunk_by(|a, b| a == b) {
            if run[0] {
                blocks.push(([column, row], [run.len() as u32, height]));
            }
            column += run.len() as u32;
        }
        row += height;
    }
    Some(blocks)
}
