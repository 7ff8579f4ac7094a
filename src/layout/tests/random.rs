//! Generates random GDSII files that use every kind of shape and placement.
//!
//! The files are meant to be awkward: outlines cross themselves, paths double back, and cells are
//! mirrored, magnified and turned. The same seed always gives the same file. Lengths are in
//! database units.

use super::builder::*;
use crate::geometry::GridPoint;
use crate::layout::gds::records::*;

/// The number of cells in a file. They are called `CELL0`, `CELL1` and so on.
const CELL_COUNT: i32 = 4;
const SHAPES_PER_CELL: usize = 8;

/// The SplitMix64 generator, written out so that a seed's layout cannot change with a dependency.
///
/// G. L. Steele, D. Lea and C. H. Flood, "Fast splittable pseudorandom number generators",
/// OOPSLA 2014.
pub struct Random {
    state: u64,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self { state: seed }
    }

    /// A number from `low` to `high`, both included.
    pub fn between(&mut self, low: i32, high: i32) -> i32 {
        let choice_count = (high - low + 1) as u64;
        low + (self.next_u64() % choice_count) as i32
    }

    fn next_u64(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut z = self.state;
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// One of `choices`. A choice that is listed twice is twice as likely.
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0, choices.len() as i32 - 1) as usize]
    }

    fn coin_flip(&mut self) -> bool {
        self.pick(&[false, true])
    }

    /// A point whose coordinates are both at most `extent` in magnitude.
    fn point(&mut self, extent: i32) -> GridPoint {
        [self.between(-extent, extent), self.between(-extent, extent)]
    }
}

/// A file with the top cell `CELL3` and three levels of cells below it. Unless `off_axis` is set,
/// every edge is parallel to x or y.
pub fn layout(seed: u64, off_axis: bool) -> Bytes {
    let mut generator = LayoutGenerator {
        random: Random::new(seed),
        off_axis,
    };
    let cells: Vec<Bytes> = (0..CELL_COUNT).map(|level| generator.cell(level)).collect();
    library(&cells)
}

/// Makes the cells and elements of one file.
struct LayoutGenerator {
    random: Random,
    /// Whether slanted edges, round path ends and arbitrary angles may occur.
    off_axis: bool,
}

impl LayoutGenerator {
    /// The cell of one level, with shapes and a text. Above level 0, it places the cell just below
    /// it and one more of any lower level.
    fn cell(&mut self, level: i32) -> Bytes {
        let mut elements: Vec<Bytes> = (0..SHAPES_PER_CELL).map(|_| self.shape()).collect();
        elements.push(text(format!("net{level}"), self.random.point(5000)));
        if level > 0 {
            let any_lower_level = self.random.between(0, level - 1);
            for child in [level - 1, any_lower_level] {
                elements.push(self.placement(&format!("CELL{child}")));
            }
        }
        cell(format!("CELL{level}"), &elements)
    }

    /// A box, a boundary or a path. One of its possible layer numbers needs all 16 bits.
    fn shape(&mut self) -> Bytes {
        let layer_number = self.random.pick(&[1, 2, 3, 40000]);
        match self.random.between(0, 5) {
            0 => self.box_element(layer_number),
            1 | 2 => self.boundary(layer_number),
            _ => self.path(layer_number),
        }
    }

    fn box_element(&mut self, layer_number: u16) -> Bytes {
        let [x0, y0] = self.random.point(2000);
        let [x1, y1] = self.random.point(2000);
        let records = [
            int16s(LAYER, &[layer_number]),
            int16s(BOXTYPE, &[0]),
            xy(&corners([x0, y0, x1, y1])),
        ];
        element(BOX, &records)
    }

    /// A random walk as a polygon with a property. It may cross itself and wind in either
    /// direction, and half the time it lacks the closing point.
    fn boundary(&mut self, layer_number: u16) -> Bytes {
        let mut points = self.walk(3, 9);
        // This corner leads back to the start along the axes.
        let [first_x, _] = points[0];
        let [_, last_y] = points[points.len() - 1];
        points.push([first_x, last_y]);
        if self.random.coin_flip() {
            points.push(points[0]);
        }

        let property = [int16s(PROPATTR, &[1]), string(PROPVALUE, "note")].concat();
        element(BOUNDARY, &[layer(layer_number), xy(&points), property])
    }

    /// A path along a random walk. A third of the paths have a negative width.
    fn path(&mut self, layer_number: u16) -> Bytes {
        let path_types: &[u16] = if self.off_axis {
            &[FLUSH_ENDS, ROUND_ENDS, SQUARE_ENDS, CUSTOM_ENDS]
        } else {
            &[FLUSH_ENDS, SQUARE_ENDS, CUSTOM_ENDS]
        };
        let path_type = self.random.pick(path_types);

        let mut width = self.random.between(20, 400);
        if path_type == ROUND_ENDS {
            // KLayout facets a round dot of odd width unevenly, which rlck does not copy.
            width -= width % 2;
        }
        let sign = self.random.pick(&[1, 1, -1]);

        let mut records = vec![
            layer(layer_number),
            int16s(PATHTYPE, &[path_type]),
            int32s(WIDTH, &[width * sign]),
        ];
        if path_type == CUSTOM_ENDS {
            for end in [BGNEXTN, ENDEXTN] {
                records.push(int32s(end, &[self.random.between(-100, 300)]));
            }
        }
        records.push(xy(&self.walk(0, 6)));
        element(PATH, &records)
    }

    /// The points of a random walk. A step may repeat a point, go straight on, double back, or be
    /// shorter than a path is wide.
    fn walk(&mut self, min_steps: i32, max_steps: i32) -> Vec<GridPoint> {
        let mut points = vec![self.random.point(5000)];
        for _ in 0..self.random.between(min_steps, max_steps) {
            let max_length = self.random.pick(&[0, 100, 2000, 2000, 2000]);
            let [a, b] = self.random.point(max_length);
            let steps: &[GridPoint] = if self.off_axis {
                &[[a, 0], [0, a], [a, a], [a, -a], [a, b], [b, a]]
            } else {
                &[[a, 0], [0, a]]
            };
            let [dx, dy] = self.random.pick(steps);
            let [x, y] = points[points.len() - 1];
            points.push([x + dx, y + dy]);
        }
        points
    }

    /// A placement of the cell `name`: half the time a single one, and otherwise a skewed array.
    fn placement(&mut self, name: &str) -> Bytes {
        let orientation = self.orientation();
        let origin = self.random.point(20_000);
        if self.random.coin_flip() {
            return place_oriented(name, orientation, origin);
        }

        let counts = [self.random.between(1, 3), self.random.between(1, 2)];
        let [columns_end, rows_end] = counts.map(|count| {
            let pitch = self.random.point(9000);
            [origin[0] + count * pitch[0], origin[1] + count * pitch[1]]
        });
        let records = [
            string(SNAME, name),
            orientation,
            int16s(COLROW, &counts.map(|count| count as u16)),
            xy(&[origin, columns_end, rows_end]),
        ];
        element(AREF, &records)
    }

    /// The records for a random mirroring, magnification and angle.
    fn orientation(&mut self) -> Bytes {
        let any_angle = f64::from(self.random.between(0, 3600)) / 10.0;
        let angles: &[f64] = if self.off_axis {
            &[0.0, 90.0, 180.0, 270.0, -90.0, 45.0, 30.0, any_angle]
        } else {
            &[0.0, 90.0, 180.0, 270.0, -90.0]
        };
        let degrees = self.random.pick(angles);
        let magnification = self.random.pick(&[1.0, 1.0, 1.0, 1.0, 2.0, 0.5, 1.25]);
        let mirrored = self.random.coin_flip();
        orientation(mirrored, magnification, degrees)
    }
}
