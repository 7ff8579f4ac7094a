//! Chooses the lines that cut a stack of plates into cells: close where the current changes quickly, and along edges.

use super::sizing;
use super::sizing::{Feature, axis_across, on_axis};
use crate::geometry::{Bounds, Polygon};
use crate::mesh::part::IslandContext;
use crate::numerics::grading;
use crate::numerics::grading::SizeMark;
use crate::stack::propagation;

/// How fast cells grow with their distance from a feature, in a sweep and in a deck.
const SLOPES: [f64; 2] = [0.5, 0.8];

/// The largest cell as a share of the plate's length, in a sweep and in a deck.
const LARGEST: [f64; 2] = [0.15, 0.3];

/// The fewest cells in a wavelength.
const CELLS_PER_WAVE: f64 = 15.0;

pub(super) struct Grading {
    axes: [Axis; 2],
    slope: f64,
}

/// What decides the lines across one axis.
struct Axis {
    ends: [f64; 2],
    features: Vec<Feature>,
    largest: f64,
    /// Places that deserve a line, each with its weight, heaviest first.
    wishes: Vec<(f64, f64)>,
    /// The rows of perforations, in order.
    hole_rows: Vec<[f64; 2]>,
}

impl Grading {
    pub fn new(polygons: &[Polygon], features: Vec<Feature>, metal: &IslandContext) -> Self {
        let settings = metal.settings;
        let bounds = Bounds::of(
            polygons
                .iter()
                .flat_map(|polygon| polygon.bounds().corners()),
        );
        let (first, second) = features.into_iter().partition(|feature| feature.axis == 0);
        let axes = [(0, first), (1, second)].map(|(axis, features): (usize, Vec<Feature>)| {
            let [length, across] = [axis, 1 - axis].map(|axis| on_axis(bounds.size(), axis));
            let of_plate =
                LARGEST[usize::from(!settings.is_sweep)] * (0.75 * length + 0.25 * across);
            let of_wave = propagation::wavelength(metal.stack, settings.frequency) / CELLS_PER_WAVE;
            let largest = settings.scale
                * if settings.capacitance {
                    of_plate.min(of_wave)
                } else {
                    of_plate
                };

            let mut wishes: Vec<(f64, f64)> = features
                .iter()
                .flat_map(|f| f.ends.map(|x| (f.weight, x)))
                .collect();
            let mut holes = Vec::new();
            for polygon in polygons {
                let square = polygon
                    .edges()
                    .filter(|&(a, b)| axis_across(b - a) == Some(axis));
                wishes.extend(square.map(|(a, b)| (a.distance(b) / across, on_axis(a, axis))));
                let breadth = sizing::breadth(polygon);
                for hole in polygon.rings[1..]
                    .iter()
                    .filter(|hole| sizing::is_perforation(hole, breadth))
                {
                    let Bounds { min, max } = Bounds::of(hole.iter().copied());
                    holes.push([on_axis(min, axis), on_axis(max, axis)]);
                }
            }
            wishes.retain(|wish| wish.0 > 0.01);
            // Rounded, so that weights which tie do so at any angle of the layout.
            wishes.sort_by(|a, b| {
                (200.0 * b.0)
                    .round()
                    .total_cmp(&(200.0 * a.0).round())
                    .then(a.1.total_cmp(&b.1))
            });
            wishes.dedup();
            let ends = [bounds.min, bounds.max].map(|corner| on_axis(corner, axis));
            Axis {
                ends,
                features,
                largest,
                wishes,
                hole_rows: grading::merged(holes, 4.0 * metal.unit),
            }
        });
        Self {
            axes,
            slope: SLOPES[usize::from(!settings.is_sweep)] * settings.scale,
        }
    }

    /// The lines on both axes, with all cells `coarseness` times as large as the features ask for.
    pub fn lines(&self, coarseness: f64) -> [Vec<f64>; 2] {
        [0, 1].map(|axis| self.axes[axis].lines(self.slope, coarseness))
    }
}

/// About how many cells these lines cut the polygons into.
pub(super) fn cell_count(polygons: &[Polygon], lines: &[Vec<f64>; 2]) -> usize {
    let count = |polygon: &Polygon| {
        let bounds = polygon.bounds();
        let spanned = |axis: usize| {
            let (low, high) = (on_axis(bounds.min, axis), on_axis(bounds.max, axis));
            let is_filled = |cell: &&[f64]| {
                cell[1].min(high) - cell[0].max(low) > 0.2 * (cell[1] - cell[0]).min(high - low)
            };
            lines[axis].windows(2).filter(is_filled).count()
        };
        spanned(0) * spanned(1)
    };
    polygons.iter().map(count).sum()
}

impl Axis {
    fn lines(&self, slope: f64, coarseness: f64) -> Vec<f64> {
        let [low, high] = self.ends;
        let size = |x: f64| {
            let sizes = self
                .features
                .iter()
                .map(|f| f.size + slope * (f.ends[0] - x).max(x - f.ends[1]).max(0.0));
            coarseness * sizes.fold(self.largest, f64::min)
        };
        let mut fixed = vec![low, high];
        let outermost = self
            .hole_rows
            .first()
            .zip(self.hole_rows.last())
            .map(|(first, last)| [first[0], last[1]]);
        for edge in outermost.into_iter().flatten() {
            let is_rim =
                |line: &f64| (line - low).min(high - line) < 2.0 * size(*line) && coarseness < 2.0;
            fixed.extend(self.web_near(edge, size(edge)).filter(is_rim));
        }
        fixed.sort_by(f64::total_cmp);
        for &(weight, x) in self
            .wishes
            .iter()
            .filter(|wish| low < wish.1 && wish.1 < high)
        {
            // A long edge, as of a slot, steers the current, and is worth a narrow cell.
            let room = size(x) * if weight > 0.25 { 0.3 } else { 0.7 };
            let place = fixed.partition_point(|&line| line < x);
            if x - fixed[place - 1] > room
                && fixed[place] - x > room
                && self.web_near(x, size(x)).is_none()
            {
                fixed.insert(place, x);
            }
        }
        let mut lines = vec![low];
        for span in fixed.windows(2) {
            let inner = grading::sized(span[0], span[1], &size);
            lines.extend(inner.into_iter().map(|x| {
                self.web_near(x, size(x))
                    .unwrap_or(x)
                    .clamp(span[0], span[1])
            }));
            lines.push(span[1]);
        }
        let mut marks: Vec<SizeMark> = lines.into_iter().map(|line| (line, 0.0)).collect();
        grading::tidy(&mut marks, 1e-4 * (high - low));
        marks.last_mut().into_iter().for_each(|last| last.0 = high);
        marks.into_iter().map(|mark| mark.0).collect()
    }

    /// The line in the web on one `side` of a row of holes. The web is `width` wide, and the opposite one `other_width`.
    fn line_in_web(&self, row: usize, side: usize, width: f64, other_width: f64) -> f64 {
        let [from, to] = self.hole_rows[row];
        let is_outermost = row == side * (self.hole_rows.len() - 1);
        // Current crowds into the web along the plate's edge, so that is a solid lane of its own.
        let margin = if is_outermost && width < 2.0 * other_width {
            0.02 * width
        } else {
            0.5 * width.min(other_width.max(0.5 * (to - from)))
        };
        if side == 0 {
            from - margin
        } else {
            to + margin
        }
    }

    /// Among perforations that cells of this size cannot resolve, the nearest middle of a web. A cell between two of those
    /// holds whole holes.
    fn web_near(&self, x: f64, size: f64) -> Option<f64> {
        let rows = &self.hole_rows;
        let next = rows.partition_point(|row| row[1] < x);
        let distance = |&k: &usize| (rows[k][0] - x).max(x - rows[k][1]);
        let nearest = (next.saturating_sub(1)..rows.len().min(next + 1))
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let [from, to] = rows[nearest];
        let before = from
            - if nearest > 0 {
                rows[nearest - 1][1]
            } else {
                self.ends[0]
            };
        let after = rows.get(nearest + 1).map_or(self.ends[1], |row| row[0]) - to;
        let webs = [
            self.line_in_web(nearest, 0, before, after),
            self.line_in_web(nearest, 1, after, before),
        ];
        let is_unresolved = webs[0] <= x && x <= webs[1] && webs[1] - webs[0] < 3.0 * size;
        is_unresolved.then(|| {
            if x - webs[0] < webs[1] - x {
                webs[0]
            } else {
                webs[1]
            }
        })
    }
}
