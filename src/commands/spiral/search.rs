//! Finds the turns, width and size of the spiral with the best Q at a target inductance.
//!
//! For given turns and width, only one size reaches the target. The secant method finds it, with
//! the field solver in the loop. That leaves a lattice of turns and widths, over which a pattern
//! search climbs: it tries the neighbours of the best spiral so far, and shortens its stride when
//! none is better. The search uses the solver's fast accuracy, and the winner is sized again at
//! normal accuracy.
//!
//! The first size for each solve comes from the current-sheet formula of Mohan, Hershenson, Boyd
//! and Lee, "Simple Accurate Expressions for Planar Spiral Inductances", IEEE Journal of
//! Solid-State Circuits, 1999. Their coefficients for a circle are used for all shapes, since the
//! solver corrects the estimate anyway. All lengths are in µm.
//!
//! A spiral's *size* is the distance across its outer edges, and *sizing* it means finding the size
//! that reaches the target. The *estimate* is the inductance by Mohan's formula, and the *aim* is
//! the estimate for which the next size is chosen.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use rayon::prelude::*;

use super::draw::SpiralTemplate;
use super::winding::{Dimensions, MAX_TURNS};
use crate::mesh::accuracy::Accuracy;
use crate::support::constants::HENRY_PER_MICRON;
use crate::support::progress::Stage;

/// The coefficients c₂ and c₄ of Mohan et al. for a circular spiral, whose c₁ is 1 and c₃ is 0.
const MOHAN_C2: f64 = 2.46;
const MOHAN_C4: f64 = 0.2;

/// The ratio between neighbouring widths of the lattice.
const WIDTH_RATIO: f64 = 1.2;

/// The search for the widest step of the lattice ends after this many.
const MAX_WIDTH_STEPS: i32 = 100;

/// The widths at which the search starts, in tenths of the way from the narrowest step to the
/// widest.
const START_WIDTH_TENTHS: [i32; 4] = [0, 4, 7, 9];

/// The turns at which the search starts, as fractions of the way through those that can reach the
/// target.
const START_TURN_FRACTIONS: [f64; 2] = [0.3, 0.7];

/// A start must bring the logarithm of the estimate this close to that of the target.
const START_TOLERANCE: f64 = 0.1;

/// The number of lattice steps by which the search moves at first.
const FIRST_STRIDE: i32 = 2;

/// The moves to a neighbour, in half turns and steps of width. The diagonal ones trade turns for
/// width.
const MOVES: [(i32, i32); 6] = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)];

/// The largest number of rounds of the pattern search.
const MAX_ROUNDS: usize = 12;

/// The number of the best candidates that are sized at normal accuracy, in turn, until one meets
/// the target.
const FINALISTS: usize = 3;

/// The fraction by which a candidate may miss the target inductance.
const CANDIDATE_TOLERANCE: f64 = 0.015;

/// The fraction by which the final spiral may miss the target inductance.
const FINAL_TOLERANCE: f64 = 0.003;

/// The number of bisections that find the size for an estimated inductance.
const SIZE_BISECTIONS: usize = 30;

/// The largest number of solves that are spent on sizing one candidate.
const MAX_SECANT_STEPS: usize = 6;

/// The limits on the secant's slope, which keep a noisy solution from throwing the next size far
/// off.
const MIN_SLOPE: f64 = 0.3;
const MAX_SLOPE: f64 = 5.0;

/// If the logarithm of the estimate stays further than this from its aim, no allowed size reaches
/// the target.
const MAX_AIM_MISS: f64 = 0.2;

/// What the solver finds for a spiral at the frequency of the search.
pub(super) struct SpiralFigures {
    /// The inductance in H.
    pub inductance: f64,
    pub q: f64,
}

/// Solves a spiral. It gives `None` if the spiral cannot be drawn or is too near its
/// self-resonance.
pub(super) type SpiralSolver<'a> =
    &'a (dyn Fn(Dimensions, Accuracy) -> Option<SpiralFigures> + Sync);

/// The goal and the limits of a search. A minimum that equals its maximum fixes that dimension.
pub(super) struct SpiralSearch<'a> {
    pub template: &'a SpiralTemplate<'a>,
    pub solver: SpiralSolver<'a>,
    /// The inductance to reach, in H.
    pub target: f64,
    /// The space between turns, which is not varied.
    pub space: f64,
    pub min_turns: f64,
    pub max_turns: f64,
    pub min_width: f64,
    pub max_width: f64,
    /// The largest distance across the outer edges.
    pub max_size: f64,
}

/// The dimensions that were chosen for a spiral.
pub(super) struct SpiralChoice {
    pub dimensions: Dimensions,
    /// The number of combinations of turns and width that were tried to find them.
    pub candidates: usize,
}

/// A point of the lattice of turns and widths.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct LatticePoint {
    half_turns: i32,
    /// The width is the minimum times [`WIDTH_RATIO`] to this power.
    width_step: i32,
}

/// A spiral that has been sized to the target inductance.
#[derive(Clone, Copy)]
struct SizedSpiral {
    dimensions: Dimensions,
    q: f64,
    /// The solved inductance divided by the estimate. It improves the first guess for similar
    /// spirals.
    correction: f64,
}

/// One solve of the secant method.
#[derive(Clone, Copy)]
struct SecantSample {
    /// The logarithm of the estimated inductance, which stands for the size.
    log_estimate: f64,
    /// The logarithm of the solved inductance over the target.
    log_miss: f64,
}

/// The lattice points that were tried. One has `None` if it is not allowed or no size reaches the
/// target.
type TriedPoints = BTreeMap<LatticePoint, Option<SizedSpiral>>;

/// The inductance in H by Mohan's current-sheet formula, L = (µ₀/2) n² d (ln(c₂/ρ) + c₄ρ²). n is
/// the number of turns, d the mean diameter, and the fill ratio ρ is the radial width of the
/// winding over d.
fn estimated_inductance(dimensions: Dimensions) -> f64 {
    let Dimensions {
        turns,
        width,
        space,
        size,
    } = dimensions;
    let radial_width = turns * (width + space) - space;
    let mean_diameter = size - radial_width;
    let fill = radial_width / mean_diameter;
    let shape_factor = (MOHAN_C2 / fill).ln() + MOHAN_C4 * fill * fill;
    // `HENRY_PER_MICRON` is µ₀/4π, so 2π times it is µ₀/2.
    TAU * HENRY_PER_MICRON * turns.powi(2) * mean_diameter * shape_factor
}

/// The tried spirals that reach the target, with the highest Q first.
fn ranked_by_q(tried: &TriedPoints) -> Vec<(LatticePoint, SizedSpiral)> {
    let mut ranked: Vec<(LatticePoint, SizedSpiral)> = tried
        .iter()
        .filter_map(|(&point, &spiral)| Some((point, spiral?)))
        .collect();
    ranked.sort_by(|(_, a), (_, b)| b.q.total_cmp(&a.q));
    ranked
}

impl SpiralSearch<'_> {
    /// Runs the search. Returns `None` if it finds no spiral that reaches the target.
    pub fn run(&self, stage: &Stage) -> Option<SpiralChoice> {
        let tried = self.climb(stage)?;
        let winner = ranked_by_q(&tried)
            .iter()
            .take(FINALISTS)
            .find_map(|(_, spiral)| {
                self.size_by_solver(spiral.dimensions, spiral.correction, Accuracy::Normal)
            })?;
        Some(SpiralChoice {
            dimensions: winner.dimensions,
            candidates: tried.len(),
        })
    }

    /// The pattern search. Returns all points that it tried, or `None` if none of the starts
    /// reaches the target.
    fn climb(&self, stage: &Stage) -> Option<TriedPoints> {
        let mut tried = TriedPoints::new();
        let mut pending = self.starts();
        let mut stride = FIRST_STRIDE;
        let mut best_point = None;
        let mut correction = 1.0;

        stage.begin("searching", MAX_ROUNDS);
        for _ in 0..MAX_ROUNDS {
            pending.sort_unstable();
            pending.dedup();
            pending.retain(|point| !tried.contains_key(point));
            let results: Vec<_> = pending
                .par_iter()
                .with_max_len(1)
                .map(|&point| (point, self.try_point(point, correction)))
                .collect();
            tried.extend(results);
            stage.advance(1);

            let (point, spiral) = *ranked_by_q(&tried).first()?;
            // The last round found nothing better.
            if best_point == Some(point) {
                stride -= 1;
            }
            if stride == 0 {
                break;
            }

            best_point = Some(point);
            correction = spiral.correction;
            pending = MOVES
                .iter()
                .map(|(more_turns, wider)| LatticePoint {
                    half_turns: point.half_turns + more_turns * stride,
                    width_step: point.width_step + wider * stride,
                })
                .collect();
        }
        Some(tried)
    }

    /// The points at which the search starts: for a few widths, two of the numbers of turns that
    /// can reach the target by the estimate.
    fn starts(&self) -> Vec<LatticePoint> {
        let min_half_turns = (2.0 * self.min_turns) as i32;
        let is_allowed = |&width_step: &i32| {
            let point = LatticePoint {
                half_turns: min_half_turns,
                width_step,
            };
            self.dimensions_at(point).is_some()
        };
        let widest_step = (0..MAX_WIDTH_STEPS)
            .take_while(is_allowed)
            .last()
            .unwrap_or(0);

        let mut starts = Vec::new();
        for tenths in START_WIDTH_TENTHS {
            let width_step = widest_step * tenths / 10;
            // These are the half turns from one whole turn up to the limit.
            let feasible: Vec<LatticePoint> = (2..=2 * MAX_TURNS as i32)
                .map(|half_turns| LatticePoint {
                    half_turns,
                    width_step,
                })
                .filter(|&point| self.can_reach_target(point))
                .collect();
            for fraction in START_TURN_FRACTIONS {
                let index = (fraction * feasible.len() as f64) as usize;
                starts.extend(feasible.get(index));
            }
        }
        starts
    }

    /// Whether a point is allowed, and some allowed size brings its estimate near the target.
    fn can_reach_target(&self, point: LatticePoint) -> bool {
        self.dimensions_at(point).is_some_and(|dimensions| {
            let estimate = estimated_inductance(self.size_by_estimate(dimensions, self.target));
            (estimate / self.target).ln().abs() < START_TOLERANCE
        })
    }

    /// Sizes the spiral at a point with the fast solver, if the point is allowed.
    fn try_point(&self, point: LatticePoint, correction: f64) -> Option<SizedSpiral> {
        self.size_by_solver(self.dimensions_at(point)?, correction, Accuracy::Fast)
    }

    /// The turns, width and space at a point, with a size of zero. Returns `None` outside the
    /// limits. The first step that passes the maximum width is still allowed, and gets that width.
    fn dimensions_at(&self, point: LatticePoint) -> Option<Dimensions> {
        let turns = 0.5 * f64::from(point.half_turns);
        let mut width = self.min_width * WIDTH_RATIO.powi(point.width_step);
        // The small margin excludes the step that lands exactly one ratio above the maximum.
        let width_limit = WIDTH_RATIO * self.max_width * (1.0 - 1e-9);
        let is_allowed = (self.min_turns..=self.max_turns).contains(&turns)
            && point.width_step >= 0
            && width < width_limit;
        if !is_allowed {
            return None;
        }

        if self.min_width < self.max_width {
            // A width that the search chooses is rounded up to 0.1 µm.
            width = ((10.0 * width).ceil() / 10.0).min(self.max_width);
        }
        Some(self.template.rounded(Dimensions {
            turns,
            width,
            space: self.space,
            size: 0.0,
        }))
    }

    /// The dimensions with the size at which the estimate equals `inductance`, in H. If that size
    /// leaves no hole or is too large, the nearest allowed one is taken.
    fn size_by_estimate(&self, dimensions: Dimensions, inductance: f64) -> Dimensions {
        let Dimensions {
            turns,
            width,
            space,
            ..
        } = dimensions;
        // The smallest size leaves a hole of about three widths.
        let mut low = 2.0 * turns * (width + space) + 3.0 * width;
        let mut high = self.max_size;
        for _ in 0..SIZE_BISECTIONS {
            let size = 0.5 * (low + high);
            if estimated_inductance(Dimensions { size, ..dimensions }) < inductance {
                low = size;
            } else {
                high = size;
            }
        }
        self.template.rounded(Dimensions {
            size: high.min(self.max_size),
            ..dimensions
        })
    }

    /// Finds the size at which the solver gives the target inductance, or `None` if it finds none.
    /// `correction` is the expected ratio of the solved inductance to the estimate.
    ///
    /// The secant method works on the logarithm of the estimate rather than on the size, because
    /// the logarithm of the solution follows that with a slope near 1.
    fn size_by_solver(
        &self,
        mut dimensions: Dimensions,
        correction: f64,
        accuracy: Accuracy,
    ) -> Option<SizedSpiral> {
        let tolerance = if accuracy == Accuracy::Fast {
            CANDIDATE_TOLERANCE
        } else {
            FINAL_TOLERANCE
        };
        let mut log_aim = (self.target / correction).ln();
        let mut previous: Option<SecantSample> = None;

        for _ in 0..MAX_SECANT_STEPS {
            dimensions = self.size_by_estimate(dimensions, log_aim.exp());
            let log_estimate = estimated_inductance(dimensions).ln();
            let is_out_of_reach = (log_estimate - log_aim).abs() > MAX_AIM_MISS;
            // Rounding or a limit on the size may give the same spiral again.
            let is_stuck = previous.is_some_and(|previous| previous.log_estimate == log_estimate);
            if is_out_of_reach || is_stuck {
                return None;
            }

            let SpiralFigures { inductance, q } = (self.solver)(dimensions, accuracy)?;
            let log_miss = (inductance / self.target).ln();
            if log_miss.abs() <= tolerance {
                return Some(SizedSpiral {
                    dimensions,
                    q,
                    correction: inductance / log_estimate.exp(),
                });
            }

            let slope = previous.map_or(1.0, |previous| {
                let slope = (log_miss - previous.log_miss) / (log_estimate - previous.log_estimate);
                slope.clamp(MIN_SLOPE, MAX_SLOPE)
            });
            log_aim = log_estimate - log_miss / slope;
            previous = Some(SecantSample {
                log_estimate,
                log_miss,
            });
        }
        None
    }
}
