//! Generated vias: those that LEF or DEF gives by the parameters of a `VIARULE`, not by shapes.
//!
//! Such a via is an array of rectangular cuts between a bottom and a top metal. The array is
//! centred on the origin. Each metal is the array's bounding box, grown by that metal's
//! *enclosure* and moved by its *offset*. `ORIGIN` then moves the whole via. The parameters
//! determine all of this, so the rule itself is never looked up.
//!
//! A *cut* is one via hole. A *figure* is a shape on a named layer, which may be repeated in an
//! array.

use super::figure::{Figure, Primitive, Repeat};
use super::tokens::Tokens;
use super::word::Word;
use crate::error::Result;
use crate::geometry::Point;

const ZERO: Point = Point::new(0.0, 0.0);

/// The parameters that have been read for one via. Lengths are in µm, each along x and along y.
#[derive(Default)]
pub(super) struct ViaParameters<'a> {
    /// Whether the via names a `VIARULE`. If not, the other parameters are ignored.
    has_rule: bool,
    /// The names of the bottom metal, the cut layer and the top metal.
    layers: Option<[Word<'a>; 3]>,
    cut_size: Option<Point>,
    /// The gap between the edges of neighbouring cuts.
    cut_spacing: Option<Point>,
    /// How far the bottom and the top metal reach beyond the array of cuts.
    enclosures: Option<[Point; 2]>,
    /// The size of the array. By default it is a single cut.
    rows_and_columns: Option<[u32; 2]>,
    /// The centre of the array.
    origin: Option<Point>,
    /// How far the bottom and the top metal are moved from the centre of the array.
    offsets: Option<[Point; 2]>,
    /// Which cuts are present, as [`pattern_blocks`] decodes it. By default all are.
    pattern: Option<Word<'a>>,
}

/// A rectangular part of the array in which every cut is present. Rows count from the bottom.
struct CutBlock {
    first_column: u32,
    first_row: u32,
    columns: u32,
    rows: u32,
}

impl<'a> ViaParameters<'a> {
    /// Reads the values of the parameter `keyword`. Any other keyword is ignored.
    pub fn read(&mut self, keyword: Word, tokens: &mut Tokens<'a>) -> Result<()> {
        match keyword.keyword().as_str() {
            "VIARULE" => self.has_rule = true,
            "LAYERS" => self.layers = Some([tokens.word()?, tokens.word()?, tokens.word()?]),
            "CUTSIZE" => self.cut_size = Some(tokens.point()?),
            "CUTSPACING" => self.cut_spacing = Some(tokens.point()?),
            "ENCLOSURE" => self.enclosures = Some([tokens.point()?, tokens.point()?]),
            "ROWCOL" => self.rows_and_columns = Some([tokens.count()?, tokens.count()?]),
            "ORIGIN" => self.origin = Some(tokens.point()?),
            "OFFSET" => self.offsets = Some([tokens.point()?, tokens.point()?]),
            "PATTERN" => self.pattern = Some(tokens.word()?),
            _ => {}
        }
        Ok(())
    }

    /// The bottom metal, the top metal and the cuts of the via `name`. The list is empty if the via
    /// names no rule. Fails if a required parameter is missing or the pattern is malformed.
    pub fn figures(&self, name: Word) -> Result<Vec<Figure<'a>>> {
        if !self.has_rule {
            return Ok(Vec::new());
        }
        let (Some([bottom, cut_layer, top]), Some(cut_size), Some(spacing), Some(enclosures)) = (
            self.layers,
            self.cut_size,
            self.cut_spacing,
            self.enclosures,
        ) else {
            return Err(name.error(format_args!(
                "via {name} needs all of CUTSIZE, LAYERS, CUTSPACING and ENCLOSURE"
            )));
        };
        let [rows, columns] = self.rows_and_columns.unwrap_or([1, 1]);
        let origin = self.origin.unwrap_or(ZERO);
        let offsets = self.offsets.unwrap_or([ZERO; 2]);

        let pitch = cut_size + spacing;
        let array = Repeat {
            columns,
            rows,
            pitch,
        };
        // A row of n cuts is n pitches long, less the gap after the last cut.
        let array_half_size = (array.offset(columns, rows) - spacing) * 0.5;

        let mut figures = Vec::new();
        for (side, metal) in [bottom, top].into_iter().enumerate() {
            let centre = origin + offsets[side];
            let half_size = array_half_size + enclosures[side];
            let rectangle = Primitive::rectangle(centre - half_size, centre + half_size);
            figures.push(Figure::once(metal, rectangle));
        }

        for block in self.cut_blocks(name, rows, columns)? {
            let corner =
                origin - array_half_size + array.offset(block.first_column, block.first_row);
            figures.push(Figure {
                name: cut_layer,
                primitive: Primitive::rectangle(corner, corner + cut_size),
                repeat: Repeat {
                    columns: block.columns,
                    rows: block.rows,
                    pitch,
                },
            });
        }
        Ok(figures)
    }

    /// The cuts that are present in the array of the via `name`: all, unless it has a pattern.
    fn cut_blocks(&self, name: Word, rows: u32, columns: u32) -> Result<Vec<CutBlock>> {
        let Some(pattern) = self.pattern else {
            return Ok(vec![CutBlock {
                first_column: 0,
                first_row: 0,
                columns,
                rows,
            }]);
        };
        pattern_blocks(pattern.text, rows, columns).ok_or_else(|| {
            pattern.error(format_args!(
                "the PATTERN {pattern} of via {name} is malformed"
            ))
        })
    }
}

/// The cuts that `pattern` keeps in an array of `rows` and `columns`, or `None` if it is malformed.
/// Anything beyond the array is ignored.
///
/// A pattern is a list of pairs, from the bottom up and all joined by `_`. Each pair is a
/// hexadecimal number of rows, and the cuts in each of those rows as [`decode_row`] reads them. For
/// example, `2_F_1_9` is two rows of four cuts, under one row that has only the outer two.
fn pattern_blocks(pattern: &str, rows: u32, columns: u32) -> Option<Vec<CutBlock>> {
    // These endings only tell how the cuts are distributed over masks.
    let pattern = pattern
        .strip_suffix("_MR")
        .or(pattern.strip_suffix("_MC"))
        .unwrap_or(pattern);

    let mut fields = pattern.split('_');
    let mut blocks = Vec::new();
    let mut row = 0;
    while let Some(row_count) = fields.next() {
        let row_count = u32::from_str_radix(row_count, 16).ok()?.min(rows - row);
        let mut has_cut = decode_row(fields.next()?)?;
        has_cut.truncate(columns as usize);

        let mut column = 0;
        for run in has_cut.chunk_by(|a, b| a == b) {
            let run_length = run.len() as u32;
            if run[0] {
                blocks.push(CutBlock {
                    first_column: column,
                    first_row: row,
                    columns: run_length,
                    rows: row_count,
                });
            }
            column += run_length;
        }
        row += row_count;
    }
    Some(blocks)
}

/// Whether each cut in one row of a pattern is present, from the left, or `None` if the row is
/// malformed. A hexadecimal digit stands for four cuts, with its highest bit leftmost, and `Rnd`
/// stands for `n` times the digit `d`.
fn decode_row(row: &str) -> Option<Vec<bool>> {
    let mut characters = row.chars();
    let mut has_cut = Vec::new();
    while let Some(mut character) = characters.next() {
        let mut repeats = 1;
        if matches!(character, 'R' | 'r') {
            repeats = characters.next()?.to_digit(16)?;
            character = characters.next()?;
        }
        let digit = character.to_digit(16)?;
        for _ in 0..repeats {
            has_cut.extend([8, 4, 2, 1].map(|bit| digit & bit != 0));
        }
    }
    Some(has_cut)
}
