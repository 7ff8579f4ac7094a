//! Seeded random layouts that use every kind of element.

use super::gds::*;
use crate::geometry::GridPoint;
use crate::layout::gds::records::*;

/// SplitMix64, so that a seed means the same layout for good.
pub struct Random(pub u64);

impl Random {
    /// A number from `low` to `high`, both included.
    pub fn between(&mut self, low: i32, high: i32) -> i32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + ((z ^ (z >> 31)) % (high - low + 1) as u64) as i32
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0, choices.len() as i32 - 1) as usize]
    }

    fn point(&mut self, reach: i32) -> GridPoint {
        [self.between(-reach, reach), self.between(-reach, reach)]
    }
}

/// Three levels of cells under `CELL3`. Unless `off_axis`, every edge follows an axis.
pub fn layout(seed: u64, off_axis: bool) -> Bytes {
    let mut maker = Maker {
        random: Random(seed),
        off_axis,
    };
    let cells = (0..4).map(|level| {
        let mut elements: Vec<Bytes> = (0..8).map(|_| maker.shape()).collect();
        elements.push(text(format!("net{level}"), maker.random.point(5000)));
        if level > 0 {
            let any_below = maker.random.between(0, level - 1);
            elements.extend(
                [level - 1, any_below].map(|child| maker.placement(&format!("CELL{child}"))),
            );
        }
        cell(format!("CELL{level}"), &elements)
    });
    library(&cells.collect::<Vec<_>>())
}

struct Maker {
    random: Random,
    off_axis: bool,
}

impl Maker {
    fn shape(&mut self) -> Bytes {
        let number = self.random.pick(&[1, 2, 3, 40000]);
        let property = [shorts(PROPATTR, &[1]), string(PROPVALUE, "note")].concat();
        match self.random.between(0, 5) {
            0 => {
                let ([x0, y0], [x1, y1]) = (self.random.point(2000), self.random.point(2000));
                element(
                    BOX,
                    &[
                        shorts(LAYER, &[number]),
                        shorts(BOXTYPE, &[0]),
                        xy(&corners([x0, y0, x1, y1])),
                    ],
                )
            }
            1 | 2 => {
                // A walk at random crosses itself and winds either way. Half of them are left unclosed.
                let mut points = self.walk(3, 9);
                points.push([points[0][0], points[points.len() - 1][1]]);
                if self.random.pick(&[false, true]) {
                    points.push(points[0]);
                }
                element(BOUNDARY, &[layer(number), xy(&points), property])
            }
            _ => {
                let kind = self.random.pick(if self.off_axis {
                    &[0, 1, 2, 4]
                } else {
                    &[0, 2, 4]
                });
                let mut fields = vec![layer(number), shorts(PATHTYPE, &[kind])];
                // KLayout facets a round dot of odd width unevenly, which rlck does not copy.
                let width = self.random.between(20, 400) & if kind == 1 { !1 } else { !0 };
                fields.push(longs(WIDTH, &[width * self.random.pick(&[1, 1, -1])]));
                if kind == 4 {
                    fields.extend(
                        [BGNEXTN, ENDEXTN].map(|end| longs(end, &[self.random.between(-100, 300)])),
                    );
                }
                fields.push(xy(&self.walk(0, 6)));
                element(PATH, &fields)
            }
        }
    }

    /// Steps that may repeat a point, go straight on, double back, or be shorter than a path is wide.
    fn walk(&mut self, fewest: i32, most: i32) -> Vec<GridPoint> {
        let mut points = vec![self.random.point(5000)];
        for _ in 0..self.random.between(fewest, most) {
            let reach = self.random.pick(&[0, 100, 2000, 2000, 2000]);
            let [a, b] = self.random.point(reach);
            let steps = [[a, 0], [0, a], [a, a], [a, -a], [a, b], [b, a]];
            let [dx, dy] = self
                .random
                .pick(&steps[..if self.off_axis { 6 } else { 2 }]);
            let [x, y] = points[points.len() - 1];
            points.push([x + dx, y + dy]);
        }
        points
    }

    fn placement(&mut self, name: &str) -> Bytes {
        let angles = [
            0.0,
            90.0,
            180.0,
            270.0,
            -90.0,
            45.0,
            30.0,
            f64::from(self.random.between(0, 3600)) / 10.0,
        ];
        let degrees = self
            .random
            .pick(&angles[..if self.off_axis { 8 } else { 5 }]);
        let magnification = self.random.pick(&[1.0, 1.0, 1.0, 1.0, 2.0, 0.5, 1.25]);
        let orientation = orientation(self.random.pick(&[false, true]), magnification, degrees);
        let origin = self.random.point(20_000);
        if self.random.pick(&[false, true]) {
            return place_turned(name, orientation, origin);
        }
        let counts = [self.random.between(1, 3), self.random.between(1, 2)];
        let [across, up] = counts.map(|count| {
            let pitch = self.random.point(9000);
            [origin[0] + count * pitch[0], origin[1] + count * pitch[1]]
        });
        let counts = shorts(COLROW, &counts.map(|count| count as u16));
        element(
            AREF,
            &[
                string(SNAME, name),
                orientation,
                counts,
                xy(&[origin, across, up]),
            ],
        )
    }
}
