//! Curves and colour maps.

use serde::Serialize;

/// A longer curve keeps the lowest and the highest point of each of this many stretches.
const STRETCHES: usize = 1000;

#[derive(Serialize, Clone, Copy)]
pub(crate) struct Axis {
    pub name: &'static str,
    pub unit: &'static str,
    pub log: bool,
}

#[derive(Serialize)]
pub(crate) struct Plot {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// The most that the y axis spans, where a pole would flatten all else.
    pub within: Option<[f64; 2]>,
}

#[derive(Serialize)]
pub(crate) struct Series {
    name: String,
    /// A dashed curve has the colour of the solid one of the same rank.
    dashed: bool,
    dots: bool,
    points: Vec<[f32; 2]>,
}

/// A share over two variables, for each of some values of the others.
#[derive(Serialize)]
pub(crate) struct Map {
    pub title: String,
    pub note: String,
    pub x: (Axis, Vec<f64>),
    pub y: (Axis, Vec<f64>),
    pub limit: f64,
    pub slices: Vec<Slice>,
}

#[derive(Serialize)]
pub(crate) struct Slice {
    pub name: String,
    /// With x counting fastest.
    pub values: Vec<Option<f32>>,
    /// The x, y and value of what was simulated.
    pub cases: Vec<[f64; 3]>,
}

impl Axis {
    pub fn new(name: &'static str, unit: &'static str) -> Self {
        Self {
            name,
            unit,
            log: false,
        }
    }

    pub fn log(self, log: bool) -> Self {
        Self { log, ..self }
    }

    /// Logarithmic if the frequencies are spaced so.
    pub fn frequency(rising: &[f64]) -> Self {
        let (first, middle, last) = (
            rising[0],
            rising[rising.len() / 2],
            rising[rising.len() - 1],
        );
        Self::new("Frequency", "Hz").log(first > 0.0 && middle - first < 0.2 * (last - first))
    }
}

impl Plot {
    pub fn new(x: Axis, y: Axis, series: impl IntoIterator<Item = Series>) -> Self {
        Self {
            x,
            y,
            series: series
                .into_iter()
                .filter(|own| !own.points.is_empty())
                .collect(),
            within: None,
        }
    }
}

impl Series {
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let all: Vec<[f32; 2]> = points
            .into_iter()
            .map(|(x, y)| [x as f32, y as f32])
            .filter(|p| p[1].is_finite())
            .collect();
        let mut points = Vec::new();
        for stretch in all.chunks(all.len().div_ceil(STRETCHES).max(1)) {
            let by_height = |a: &&[f32; 2], b: &&[f32; 2]| a[1].total_cmp(&b[1]);
            points.extend(
                [
                    stretch.iter().min_by(by_height),
                    stretch.iter().max_by(by_height),
                ]
                .into_iter()
                .flatten(),
            );
        }
        points.extend([all.first(), all.last()].into_iter().flatten());
        points.sort_by(|a: &[f32; 2], b| a[0].total_cmp(&b[0]));
        points.dedup();
        Self {
            name: name.into(),
            dashed: false,
            dots: false,
            points,
        }
    }

    pub fn dashed(self) -> Self {
        Self {
            dashed: true,
            ..self
        }
    }

    pub fn dots(self) -> Self {
        Self { dots: true, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_curve_keeps_its_ends_and_its_spikes() {
        let height = |k: u32| {
            [(54_321, 9.0), (70_000, -4.0)]
                .iter()
                .find(|own| own.0 == k)
                .map_or(1.0, |own| own.1)
        };
        let points = Series::new("", (0..100_000).map(|k| (f64::from(k), height(k)))).points;
        assert!(points.len() <= 2 * STRETCHES + 2);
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
