//! The electric field in a cross-section of the stack, by finite differences on a graded grid.
//!
//! The grid follows every metal face, dielectric and conformal coat. Its error falls with the square of the cell size,
//! so the problem is solved twice and extrapolated.

use crate::error::Result;
use crate::numerics::grading;
use crate::numerics::grading::{SizeMark, nearest};
use crate::numerics::laplace;
use crate::numerics::laplace::Link;
use crate::parasitics::capacitance::bem::VACUUM;
use crate::stack::{Stack, Substrate};

/// A cell beside the first strip is this many times smaller than the finest detail there.
const FINENESS: f64 = 6.0;

/// How fast cells grow with their distance from metal, on the coarser grid.
const SLOPE: f64 = 1.1;

/// The cross-section of a wire. An infinite end makes it a plane on that side.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Strip {
    pub conductor: usize,
    pub ends: [f64; 2],
}

/// The stack with the ground under it.
pub(crate) struct Medium<'a> {
    pub stack: &'a Stack,
    /// Its height.
    pub ground: f64,
    /// By upper conductor, then by what lies under it, with ground first: the parallel-plate capacitance in F/µm².
    plates: Vec<Vec<f64>>,
}

impl<'a> Medium<'a> {
    /// Without a substrate a long wire has no capacitance of its own. A ground as far below as the layout is large,
    /// its `extent`, gives it about what it has to infinity.
    pub fn new(stack: &'a Stack, extent: f64) -> Self {
        let lowest = stack.conductors[0].bottom.min(0.0);
        let ground = if stack.substrate == Substrate::None {
            lowest - extent.max(4.0 * stack.height())
        } else {
            0.0
        };
        let plate = |from: f64, to: f64| {
            let interfaces = stack
                .dielectrics
                .iter()
                .map(|dielectric| dielectric.top)
                .chain([0.0])
                .filter(|&z| from < z && z < to);
            let mut levels: Vec<f64> = interfaces.chain([from, to]).collect();
            levels.sort_by(f64::total_cmp);
            VACUUM
                / levels
                    .windows(2)
                    .map(|z| (z[1] - z[0]) / stack.permittivity_at(0.5 * (z[0] + z[1])))
                    .sum::<f64>()
        };
        let under = |upper: usize| {
            let floors = [ground]
                .into_iter()
                .chain(stack.conductors[..upper].iter().map(|lower| lower.top()));
            floors
                .map(|floor| plate(floor, stack.conductors[upper].bottom))
                .collect()
        };
        Self {
            stack,
            ground,
            plates: (0..stack.conductors.len()).map(under).collect(),
        }
    }

    /// The capacitance in F/µm² between a conductor and another, or else ground.
    pub fn plate(&self, conductor: usize, other: Option<usize>) -> f64 {
        other.map_or(self.plates[conductor][0], |other| {
            self.plates[conductor.max(other)][conductor.min(other) + 1]
        })
    }

    /// How far out from a wall its fringe field lies, so that a corner adds an arc of this radius to the wall's length.
    ///
    /// Between the wall and a plane that is half the geometric mean of the wall's height and the gap, and towards a
    /// neighbour a third of the `gap`. A plane that is far beside the wire's own size no longer counts.
    pub fn fringe_radius(
        &self,
        own: usize,
        [under, over]: [Option<usize>; 2],
        half_width: f64,
        gap: Option<f64>,
    ) -> f64 {
        let (all, own) = (&self.stack.conductors, &self.stack.conductors[own]);
        let below = own.bottom - under.map_or(self.ground, |under| all[under].top());
        let planes = 1.0 / below + over.map_or(0.0, |over| 1.0 / (all[over].bottom - own.top()));
        let planes = planes.max(0.25 / own.thickness.max(2.0 * half_width));
        1.0 / (4.0 * planes / own.thickness + gap.map_or(0.0, |gap| 9.0 / (gap * gap))).sqrt()
    }

    /// The capacitance in F/µm from the first strip to each strip, with that to ground in its own place. If `mirrored`,
    /// this is the right half of a cross-section that is symmetric about x = 0.
    pub fn solve(&self, strips: &[Strip], mirrored: bool) -> Result<Vec<f64>> {
        let marks = self.marks(strips, mirrored);
        let on_grid = |parts: usize| {
            self.on_grid(
                strips,
                &grading::lines(&marks[0], SLOPE, parts),
                &grading::lines(&marks[1], SLOPE, parts),
            )
        };
        let (coarse, fine) = (on_grid(1)?, on_grid(2)?);
        Ok(coarse
            .iter()
            .zip(fine)
            .map(|(coarse, fine)| VACUUM * (fine + (fine - coarse) / 3.0).max(0.5 * fine))
            .collect())
    }

    fn heights(&self, strip: &Strip) -> [f64; 2] {
        let conductor = &self.stack.conductors[strip.conductor];
        [conductor.bottom, conductor.top()]
    }

    /// Each coat of each strip, outermost first, as its left, right, bottom and top.
    fn coats(&self, strips: &[Strip]) -> Vec<([f64; 4], &crate::stack::Coat)> {
        let mut result = Vec::new();
        for strip in strips {
            let ([left, right], [bottom, top]) = (strip.ends, self.heights(strip));
            let mut outline = [left, right, bottom, top];
            for (depth, coat) in self.stack.conductors[strip.conductor]
                .coats
                .iter()
                .enumerate()
            {
                outline = [
                    outline[0] - coat.side,
                    outline[1] + coat.side,
                    bottom,
                    outline[3] + coat.top,
                ];
                result.push((depth, outline, coat));
            }
        }
        result.sort_by_key(|coat| std::cmp::Reverse(coat.0));
        result
            .into_iter()
            .map(|(_, outline, coat)| (outline, coat))
            .collect()
    }

    fn marks(&self, strips: &[Strip], mirrored: bool) -> [Vec<SizeMark>; 2] {
        let (own, own_z) = (strips[0].ends, self.heights(&strips[0]));
        let outside = |value: f64, [low, high]: [f64; 2]| (low - value).max(value - high).max(0.0);
        let gap = |[a, b]: [f64; 2], [low, high]: [f64; 2]| (a - high).max(low - b).max(0.0);
        let clearances = strips[1..]
            .iter()
            .map(|strip| gap(strip.ends, own).hypot(gap(self.heights(strip), own_z)));
        let detail = clearances
            .chain([own[1] - own[0], own_z[1] - own_z[0], own_z[0] - self.ground])
            .fold(f64::MAX, f64::min);
        let finest = detail.max(1e-3 * (own_z[1] - own_z[0])) / FINENESS;

        let finite = strips
            .iter()
            .flat_map(|strip| strip.ends)
            .filter(|x| x.is_finite());
        let top = strips
            .iter()
            .map(|strip| self.heights(strip)[1])
            .fold(f64::MIN, f64::max);
        let far = 15.0 * finite.fold(top - self.ground, |far, x| far.max(x.abs()));
        // A plane hides everything behind it.
        let planes = || {
            strips
                .iter()
                .filter(|strip| strip.ends.iter().all(|x| x.is_infinite()))
                .map(|strip| self.heights(strip))
        };
        let floor = planes()
            .map(|z| z[1])
            .filter(|&z| z <= own_z[0])
            .fold(self.ground, f64::max);
        let ceiling = planes()
            .map(|z| z[0])
            .filter(|&z| z >= own_z[1])
            .fold(top + far, f64::min);
        let limits = [[if mirrored { 0.0 } else { -far }, far], [floor, ceiling]];

        let mut marks = limits.map(|limits| limits.map(|limit| (limit, far)).to_vec());
        for (k, strip) in strips.iter().enumerate() {
            for (x, z) in strip
                .ends
                .into_iter()
                .filter(|x| x.is_finite())
                .flat_map(|x| self.heights(strip).map(|z| (x, z)))
            {
                let size = if k == 0 {
                    finest
                } else {
                    finest.max(0.2 * outside(x, own).hypot(outside(z, own_z)))
                };
                marks[0].push((x, size));
                marks[1].push((z, size));
            }
        }
        for (outline, _) in self.coats(strips) {
            // Across a wide gap, where a thin coat ends makes no difference.
            marks[0].extend(
                outline[..2]
                    .iter()
                    .filter(|&&x| outside(x, own) < 60.0 * finest)
                    .map(|&x| (x, far)),
            );
            marks[1].push((outline[3], far));
        }
        marks[1].extend(
            self.stack
                .dielectrics
                .iter()
                .map(|dielectric| dielectric.top)
                .chain([0.0])
                .map(|z| (z, far)),
        );
        for (marks, [low, high]) in marks.iter_mut().zip(limits) {
            marks.retain(|mark| (low..=high).contains(&mark.0));
            grading::tidy(marks, 1e-3 * finest);
        }
        marks
    }

    fn on_grid(&self, strips: &[Strip], xs: &[f64], zs: &[f64]) -> Result<Vec<f64>> {
        // Counting along the shorter axis keeps the matrix's envelope narrow.
        let steps = if xs.len() >= zs.len() {
            [zs.len(), 1]
        } else {
            [1, xs.len()]
        };
        let index = |i: usize, j: usize| i * steps[0] + j * steps[1];
        let ground = strips.len() as u32;
        let mut nodes = vec![u32::MAX; xs.len() * zs.len()];
        if zs[0] == self.ground {
            (0..xs.len()).for_each(|i| nodes[index(i, 0)] = ground);
        }
        for (strip, number) in strips.iter().zip(0..ground).rev() {
            let [bottom, top] = self.heights(strip);
            if bottom <= zs[zs.len() - 1] && top >= zs[0] {
                for i in nearest(xs, strip.ends[0])..=nearest(xs, strip.ends[1]) {
                    (nearest(zs, bottom)..=nearest(zs, top))
                        .for_each(|j| nodes[index(i, j)] = number);
                }
            }
        }
        let mut count = ground + 1;
        nodes
            .iter_mut()
            .filter(|node| **node == u32::MAX)
            .for_each(|node| (*node, count) = (count, count + 1));

        let coats = self.coats(strips);
        let mut links: Vec<Link> = Vec::with_capacity(4 * nodes.len());
        for (j, z) in zs.windows(2).enumerate() {
            let height = 0.5 * (z[0] + z[1]);
            let planar = (
                self.stack.dielectric_at(height),
                self.stack.permittivity_at(height),
            );
            let level: Vec<_> = coats
                .iter()
                .filter(|(outline, _)| outline[2] < height && height < outline[3])
                .collect();
            for (i, x) in xs.windows(2).enumerate() {
                let around = level.iter().filter(|(outline, _)| {
                    outline[0] < 0.5 * (x[0] + x[1]) && 0.5 * (x[0] + x[1]) < outline[1]
                });
                let (_, permittivity) = around.fold(planar, |(film, permittivity), (_, coat)| {
                    match coat.dielectric {
                        Some(own) if film < own => (film, permittivity),
                        own => (own.unwrap_or(film), coat.permittivity),
                    }
                });
                let [a, b, c, d] = [(i, j), (i + 1, j), (i, j + 1), (i + 1, j + 1)]
                    .map(|(i, j)| nodes[index(i, j)]);
                let aspect = (z[1] - z[0]) / (x[1] - x[0]);
                let (sideways, upwards) =
                    (0.5 * permittivity * aspect, 0.5 * permittivity / aspect);
                links.extend([
                    (a, b, sideways),
                    (c, d, sideways),
                    (a, c, upwards),
                    (b, d, upwards),
                ]);
            }
        }
        let mut row =
            laplace::kron_reduce(count as usize, &links, strips.len() + 1, 1)?.conductances;
        row.swap_remove(0);
        Ok(row)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::harness::testing::assert_close;

    const PLANE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

    fn stack(dielectrics: &str, metals: &[(f64, f64, &str)]) -> Stack {
        let metal = |(k, (bottom, thickness, more)): (usize, &(f64, f64, &str))| {
            format!(
                r#"{{"name":"m{k}","drawing":["{k}/0"],"bottom":{bottom},"thickness":{thickness},"sheet_resistance":0.1{more}}}"#
            )
        };
        let metals = metals
            .iter()
            .enumerate()
            .map(metal)
            .collect::<Vec<_>>()
            .join(",");
        let text = format!(
            r#"{{"format":1,"name":"t","substrate":"ground","dielectrics":[{dielectrics}],"conductors":[{metals}],"vias":[]}}"#
        );
        Stack::from_json(&text).unwrap()
    }

    /// Cohn's conformal map gives the fringe of a wide, thick strip midway between two planes.
    #[test]
    fn a_thick_stripline_has_cohns_capacitance() {
        let stack = stack(
            r#"{"name":"d","top":20,"permittivity":4}"#,
            &[(1.0, 0.5, ""), (2.5, 0.5, "")],
        );
        let row = Medium::new(&stack, 0.0).solve(
            &[
                Strip {
                    conductor: 0,
                    ends: [-4.0, 4.0],
                },
                Strip {
                    conductor: 1,
                    ends: PLANE,
                },
            ],
            false,
        );
        let x: f64 = 1.0 / (1.0 - 0.5 / 2.5);
        let fringe = (2.0 * x * (x + 1.0).ln() - (x - 1.0) * (x * x - 1.0).ln()) / PI;
        row.unwrap()
            .into_iter()
            .for_each(|side| assert_close(side, 4.0 * VACUUM * (8.0 + 2.0 * fringe), 0.003));
    }

    /// Far above a plane, a square wire is a round one of 0.5902 times its side in radius.
    #[test]
    fn a_high_square_wire_is_a_round_one() {
        let stack = stack("", &[(19.5, 1.0, "")]);
        let (medium, wire) = (
            Medium::new(&stack, 0.0),
            [Strip {
                conductor: 0,
                ends: [-0.5, 0.5],
            }],
        );
        let whole = medium.solve(&wire, false).unwrap()[0];
        assert_close(whole, VACUUM * 2.0 * PI / (20.0f64 / 0.5902).acosh(), 0.01);
        assert_close(2.0 * medium.solve(&wire, true).unwrap()[0], whole, 0.003);
    }

    /// Between tall walls the field is uniform, so coats and gap are capacitors in series.
    #[test]
    fn coats_lie_in_series_between_side_walls() {
        let sidewall = |thickness: f64| {
            let stack = stack(
                "",
                &[(
                    1.0,
                    thickness,
                    r#","coats":[{"permittivity":7,"top":0.2,"side":0.2}]"#,
                )],
            );
            let walls = [[-1.0, 0.0], [1.0, 2.0]].map(|ends| Strip { conductor: 0, ends });
            Medium::new(&stack, 0.0).solve(&walls, false).unwrap()[1]
        };
        assert_close(
            (sidewall(60.0) - sidewall(40.0)) / 20.0,
            VACUUM / (0.4 / 7.0 + 0.6),
            0.01,
        );
    }
}
