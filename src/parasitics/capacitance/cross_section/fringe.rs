//! The capacitance of an edge beyond the parallel-plate part, by what lies beside, under and over it.
//!
//! The table is filled as it is read. An entry is the field solution of half a wire, with a wire like it alongside and
//! planes on the nearest layers under and over it. Between entries the logarithm of the value is interpolated.

use std::sync::OnceLock;

use super::conductor_index::Scene;
use super::finite_difference::{Medium, Strip};
use crate::error::{Error, Result};

/// Half widths in the table, from a sixteenth of the thickness on, each three times the last.
const WIDTHS: usize = 8;

/// Gaps in the table, from the reach down, each half the last. One more entry is for no neighbour.
const GAPS: usize = 13;

/// In F/µm.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fringe {
    pub beside: f64,
    pub under: f64,
    pub over: f64,
}

/// The conductor of an edge and those under and over it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layers {
    pub own: usize,
    pub under: Option<usize>,
    pub over: Option<usize>,
}

/// The logarithms of an entry's values, or nothing if it has no solution.
type Entry = OnceLock<Option<[f32; 3]>>;

/// The four entries of a page round a width and a gap, each with its weight.
pub(super) type Place = [(usize, f32); 4];

pub(super) struct Table<'a> {
    medium: &'a Medium<'a>,
    reach: f64,
    pages: Vec<OnceLock<Vec<Entry>>>,
}

impl<'a> Table<'a> {
    pub fn new(scene: &'a Scene<'a>) -> Self {
        let count = scene.medium.stack.conductors.len();
        Self {
            medium: &scene.medium,
            reach: scene.reach,
            pages: (0..(count + 1).pow(3)).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The width of parallel plate that has the fringe of an edge on `other` towards a plane on `own`.
    pub fn spill(&self, own: usize, other: usize) -> Result<f64> {
        let layers = Layers {
            own: other,
            under: (own < other).then_some(own),
            over: (own > other).then_some(own),
        };
        let fringe = self.get(layers, &self.place(2.0, None))?;
        Ok(if own < other {
            fringe.under
        } else {
            fringe.over
        } / self.medium.plate(own, Some(other)))
    }

    /// The same where nothing on `own` screens the edge, so that its field reaches the planes beyond.
    pub fn open_spill(&self, layers: Layers) -> Result<f64> {
        Ok(self.get(layers, &self.place(2.0, None))?.under
            / self.medium.plate(layers.own, layers.under))
    }

    /// The place of a half width in the table, which is the same all along a tile.
    pub fn width_place(&self, conductor: usize, half_width: f64) -> f64 {
        (half_width / self.narrowest(conductor))
            .log(3.0)
            .clamp(0.0, WIDTHS as f64 - 1.0)
    }

    fn narrowest(&self, conductor: usize) -> f64 {
        self.medium.stack.conductors[conductor].thickness / 16.0
    }

    pub fn place(&self, width_place: f64, gap: Option<f64>) -> Place {
        // Gaps under the last entry follow its slope.
        let gap_place = gap.map(|gap| f64::from(((self.reach / gap) as f32).log2()).max(0.0));
        let gap_index = gap_place.map_or(GAPS, |place| (place as usize).min(GAPS - 2));
        let (width_index, gap_share) = (
            width_place as usize,
            gap_place.map_or(0.0, |place| place - gap_index as f64),
        );
        let share = |step: usize, share: f64| if step == 0 { 1.0 - share } else { share };
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(wider, closer)| {
            let weight = share(wider, width_place - width_index as f64) * share(closer, gap_share);
            (
                (width_index + wider) * (GAPS + 1) + gap_index + closer,
                weight as f32,
            )
        })
    }

    pub fn get(&self, layers: Layers, place: &Place) -> Result<Fringe> {
        let count = self.medium.stack.conductors.len();
        let page = (layers.own * (count + 1) + layers.under.unwrap_or(count)) * (count + 1)
            + layers.over.unwrap_or(count);
        let page = self.pages[page]
            .get_or_init(|| (0..WIDTHS * (GAPS + 1)).map(|_| OnceLock::new()).collect());
        let mut logs = [0.0f32; 3];
        for &(index, weight) in place.iter().filter(|entry| entry.1 != 0.0) {
            let entry = page[index].get_or_init(|| {
                self.solve(layers, index / (GAPS + 1), index % (GAPS + 1))
                    .ok()
            });
            let entry = entry.ok_or_else(|| {
                Error::Solver("a cross-section of the stack has no field solution".into())
            })?;
            (0..3).for_each(|k| logs[k] += weight * entry[k]);
        }
        let [beside, under, over] = logs.map(|log| f64::from(log.exp()) * ATTOFARAD);
        Ok(Fringe {
            beside,
            under,
            over,
        })
    }

    fn solve(&self, layers: Layers, width: usize, gap: usize) -> Result<[f32; 3]> {
        let half = self.narrowest(layers.own) * 3f64.powi(width as i32);
        let start = half + self.reach / 2f64.powi(gap as i32);
        let plane = |conductor| Strip {
            conductor,
            ends: [f64::NEG_INFINITY, f64::INFINITY],
        };
        let beside = (gap < GAPS).then_some(Strip {
            conductor: layers.own,
            ends: [start, start + 2.0 * half],
        });
        let others = [beside, layers.under.map(plane), layers.over.map(plane)];
        let own = Strip {
            conductor: layers.own,
            ends: [-half, half],
        };
        let row = self.medium.solve(
            &[own]
                .into_iter()
                .chain(others.into_iter().flatten())
                .collect::<Vec<_>>(),
            true,
        )?;
        let mut values = row[1..].iter().copied();
        let [beside, under, over] = others.map(|strip| strip.and_then(|_| values.next()));
        let plate = |other: Option<usize>| half * self.medium.plate(layers.own, other);
        let fringes = [
            beside.unwrap_or(0.0),
            under.unwrap_or(row[0]) - plate(layers.under),
            over.map_or(0.0, |over| over - plate(layers.over)),
        ];
        Ok(fringes.map(|fringe| (fringe / ATTOFARAD).max(1e-3).ln() as f32))
    }
}

/// Entries are kept in this unit, where single precision has digits to spare.
const ATTOFARAD: f64 = 1e-18;
