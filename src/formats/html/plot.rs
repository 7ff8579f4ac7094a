//! The line plots and colour maps of the HTML page, as the data that `plots.js` draws.

use serde::Serialize;

/// A long curve is cut into at most this many buckets of consecutive points, and keeps only the
/// lowest and the highest point of each. This min-max decimation loses no spike.
const MAX_BUCKETS: usize = 1000;

/// Frequencies count as logarithmically spaced if the middle one lies within this first fraction
/// of their range.
const MAX_LOGARITHMIC_MIDDLE: f64 = 0.2;

/// The label and scale of one axis.
#[derive(Serialize, Clone, Copy)]
pub(crate) struct Axis {
    pub name: &'static str,
    /// The unit of the values, such as `Hz`. With `%`, they are fractions shown as percentages.
    pub unit: &'static str,
    /// Whether the scale is logarithmic.
    pub log: bool,
}

/// Some curves over a common pair of axes.
#[derive(Serialize)]
pub(crate) struct Plot {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// The lowest and highest value that the y axis may reach. It is set where a pole would
    /// otherwise flatten the rest of the plot.
    pub within: Option<[f64; 2]>,
}

/// One curve of a [`Plot`].
#[derive(Serialize)]
pub(crate) struct Series {
    /// The curve's entry in the legend.
    name: String,
    /// Whether the line is dashed. The nth dashed curve has the colour of the nth solid one.
    dashed: bool,
    /// Whether the points are drawn as dots, with no line between them.
    dots: bool,
    /// The x and y of each point, by rising x.
    points: Vec<[f32; 2]>,
}

/// A colour map of a fraction, such as a delay error, over two variables. It has one slice for each
/// setting of any further variables, and shows one slice at a time.
#[derive(Serialize)]
pub(crate) struct ColourMap {
    pub title: String,
    /// A caption.
    pub note: String,
    /// The x axis, and the x of each column of the grid.
    pub x: (Axis, Vec<f64>),
    /// The y axis, and the y of each row of the grid.
    pub y: (Axis, Vec<f64>),
    /// The magnitude at which a contour is drawn. It is also the middle of the colour scale.
    pub limit: f64,
    pub slices: Vec<MapSlice>,
}

/// The values of a [`ColourMap`] for one setting of the variables that are not on its axes.
#[derive(Serialize)]
pub(crate) struct MapSlice {
    /// A description of that setting.
    pub name: String,
    /// The value at each point of the grid, row by row. `None` leaves the point blank.
    pub values: Vec<Option<f32>>,
    /// The x, y and value of each simulated case, which is drawn as a dot.
    pub cases: Vec<[f64; 3]>,
}

impl Axis {
    /// An axis with a linear scale.
    pub fn new(name: &'static str, unit: &'static str) -> Self {
        Self {
            name,
            unit,
            log: false,
        }
    }

    /// This axis with a logarithmic scale if `log` is true, and a linear one if not.
    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    /// An axis for one or more rising `frequencies` in Hz, whose scale suits their spacing.
    pub fn frequency(frequencies: &[f64]) -> Self {
        let first = frequencies[0];
        let middle = frequencies[frequencies.len() / 2];
        let last = frequencies[frequencies.len() - 1];
        let is_logarithmic =
            first > 0.0 && middle - first < MAX_LOGARITHMIC_MIDDLE * (last - first);
        Self::new("Frequency", "Hz").log(is_logarithmic)
    }
}

impl Plot {
    /// A plot of those `series` that have any points.
    pub fn new(x: Axis, y: Axis, series: impl IntoIterator<Item = Series>) -> Self {
        Self {
            x,
            y,
            series: series
                .into_iter()
                .filter(|series| !series.points.is_empty())
                .collect(),
            within: None,
        }
    }
}

impl Series {
    /// A solid curve through `points`, given as x and y. Points whose y is not finite are dropped,
    /// and a long curve is thinned out; see [`MAX_BUCKETS`].
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points: Vec<[f32; 2]> = points
            .into_iter()
            .map(|(x, y)| [x as f32, y as f32])
            .filter(|[_, y]| y.is_finite())
            .collect();
        Self {
            name: name.into(),
            dashed: false,
            dots: false,
            points: decimate(&points),
        }
    }

    /// This curve with a dashed line.
    pub fn dashed(self) -> Self {
        Self {
            dashed: true,
            ..self
        }
    }

    /// This curve as dots without a line. A long series has already been thinned out like any
    /// curve.
    pub fn dots(self) -> Self {
        Self { dots: true, ..self }
    }
}

/// The two ends of a curve, and the lowest and highest point of each bucket, sorted by x.
fn decimate(points: &[[f32; 2]]) -> Vec<[f32; 2]> {
    let by_y = |a: &&[f32; 2], b: &&[f32; 2]| a[1].total_cmp(&b[1]);
    let bucket_size = points.len().div_ceil(MAX_BUCKETS).max(1);

    let mut kept: Vec<[f32; 2]> = Vec::new();
    for bucket in points.chunks(bucket_size) {
        kept.extend(bucket.iter().min_by(by_y));
        kept.extend(bucket.iter().max_by(by_y));
    }
    kept.extend(points.first());
    kept.extend(points.last());

    kept.sort_by(|a, b| a[0].total_cmp(&b[0]));
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_curve_keeps_its_ends_and_its_spikes() {
        let height = |x: u32| match x {
            54_321 => 9.0,
            70_000 => -4.0,
            _ => 1.0,
        };
        let points = Series::new("", (0..100_000).map(|x| (f64::from(x), height(x)))).points;

        assert!(points.len() <= 2 * MAX_BUCKETS + 2);
        for kept in [
            [0.0, 1.0],
            [54_321.0, 9.0],
            [70_000.0, -4.0],
            [99_999.0, 1.0],
        ] {
            assert!(points.contains(&kept), "{kept:?}");
        }
    }
}
