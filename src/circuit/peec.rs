//! The whole network of a passive device: resistance and inductance as modes, and capacitance over a lossy substrate.
//!
//! Charge is drawn at a few anchors on each net. One of them is the net's reference, and its variable is its potential.
//! The variable of any other is its voltage over that reference, and it has a path of the [`Modal`] impedance. A net that
//! floats so keeps its tiny admittance apart from the large ones, at any frequency.

use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, c64};

use super::reduce::modal::ModalImpedance;
use crate::error::Result;
use crate::numerics::dense;

/// A relaxation with this product of time and frequency is a resistance to within 0.1%.
const FAST_RELAXATION: f64 = 0.03;

/// A mode of a series resistance is left out if it has less than this share of the largest one's time constant.
const MIN_RESISTANCE: f64 = 1e-6;

/// Potentials over charges: S(s) = S₀ + Σ u uᵀ sτ/(1 + sτ). That is an oxide capacitance in series with a network of
/// conductance and capacitance in the silicon, so it is passive.
pub(crate) struct Elastance {
    pub slow: Mat<f64>,
    /// The u as columns.
    pub relaxations: Mat<f64>,
    pub times: Vec<f64>,
}

impl Elastance {
    /// From the Maxwell matrix of a slow field, and for lossy silicon those of one that grows at `rate` and of an
    /// infinitely fast one. All but the first `kept` conductors float. A relaxation must change some elastance by
    /// the `least_relaxation` to count.
    pub fn new(states: &[Mat<f64>], rate: f64, kept: usize, least_relaxation: f64) -> Result<Self> {
        let trace = trace(&states[0]);
        let inverse = |state: &Mat<f64>| {
            (state + &trace)
                .partial_piv_lu()
                .inverse()
                .submatrix(0, 0, kept, kept)
                .to_owned()
        };
        let (values, vectors) = dense::eigen(&inverse(&states[0]))?;
        let least = 1e-13 * values.iter().fold(0.0, |most, value| value.abs().max(most));
        let root = |power: f64| {
            Mat::from_fn(kept, kept, |i, j| {
                vectors[(i, j)] * values[j].abs().max(least).powf(power)
            })
        };
        let (root, whitening) = (root(0.5), root(-0.5));
        let slow = &root * root.transpose();
        let [_, between, fast] = states else {
            return Ok(Self {
                slow,
                relaxations: Mat::zeros(kept, 0),
                times: Vec::new(),
            });
        };

        let added =
            |state: &Mat<f64>| whitening.transpose() * (inverse(state) - &slow) * &whitening;
        let (sizes, shapes) = dense::eigen(&added(fast))?;
        let first = sizes.partition_point(|&size| size < least_relaxation);
        let scaled = |power: f64| {
            Mat::from_fn(kept, kept - first, |i, j| {
                shapes[(i, first + j)] * sizes[first + j].powf(power)
            })
        };
        let (shares, turn) =
            dense::eigen(&(scaled(-0.5).transpose() * added(between) * scaled(-0.5)))?;
        let times = shares
            .into_iter()
            .map(|share| share.clamp(1e-6, 1.0 - 1e-4))
            .map(|share| share / (1.0 - share) / rate)
            .collect();
        Ok(Self {
            slow,
            relaxations: root * scaled(0.5) * turn,
            times,
        })
    }

    /// Puts a resistance in series, whose loss is vᵀWv for rates of change v of the potentials in the `maxwell` matrix.
    /// It takes the form of relaxations that are far faster than `omega`.
    pub fn add_resistance(
        &mut self,
        maxwell: &Mat<f64>,
        loss: &Mat<f64>,
        omega: f64,
    ) -> Result<()> {
        let kept = self.slow.nrows();
        let potentials = (maxwell + trace(maxwell))
            .partial_piv_lu()
            .inverse()
            .subcols(0, kept)
            .to_owned();
        // Scaled by the elastances, each eigenvalue is about a time constant.
        let roots: Vec<f64> = (0..kept).map(|k| self.slow[(k, k)].sqrt()).collect();
        let scaled = Mat::from_fn(potentials.nrows(), kept, |i, j| {
            potentials[(i, j)] / roots[j]
        });
        let (values, vectors) = dense::eigen(&(scaled.transpose() * loss * &scaled))?;
        let least = values
            .iter()
            .fold(0.0, |most, &value| f64::max(most, MIN_RESISTANCE * value));
        let first = values.partition_point(|&value| value <= least);
        let (known, time) = (self.times.len(), FAST_RELAXATION / omega);
        let column = |i: usize, k: usize| {
            roots[i] * vectors[(i, first + k)] * (values[first + k] / time).sqrt()
        };
        self.times.resize(known + kept - first, time);
        self.relaxations = Mat::from_fn(kept, self.times.len(), |i, k| {
            if k < known {
                self.relaxations[(i, k)]
            } else {
                column(i, k - known)
            }
        });
        Ok(())
    }

    /// How far each relaxation has come: sτ/(1 + sτ).
    fn shares(&self, omega: f64) -> Vec<c64> {
        self.times
            .iter()
            .map(|time| c64::new(0.0, omega * time) / c64::new(1.0, omega * time))
            .collect()
    }

    fn capacitance(&self, omega: f64) -> Mat<c64> {
        let (shares, u) = (self.shares(omega), &self.relaxations);
        let part = |part: fn(&c64) -> f64| {
            Mat::from_fn(u.nrows(), u.ncols(), |i, k| u[(i, k)] * part(&shares[k])) * u.transpose()
        };
        dense::inverse(&dense::joined(
            &(&self.slow + part(|share| share.re)),
            &part(|share| share.im),
        ))
    }
}

/// A pin may be so small that no panel takes its potential. This trace of capacitance keeps a Maxwell matrix regular.
fn trace(maxwell: &Mat<f64>) -> Mat<f64> {
    let (n, most) = (maxwell.nrows(), maxwell.norm_max());
    Mat::from_fn(n, n, |i, j| {
        f64::from(i == j) * (1e-6 * maxwell[(i, i)].abs() + 1e-9 * most)
    })
}

pub(crate) struct Peec {
    pub modal: ModalImpedance,
    pub elastance: Elastance,
    /// The variable of each path.
    pub paths: Vec<usize>,
    /// The potential of each pin as a row over the first variables, which are the pins' own.
    pub pins: Mat<f64>,
}

/// All unknowns at one frequency, as a column for a unit value of each pin's variable.
pub(crate) struct State {
    /// The variables, and then the relaxations.
    pub potentials: Mat<c64>,
    /// Of the paths, and then of the modes.
    pub currents: Mat<c64>,
    /// What the pins' variables draw.
    pub admittance: Mat<c64>,
}

impl Peec {
    /// The capacitance, the admittance of the paths, the variables, and the admittance of the pins' variables.
    fn solve(&self, omega: f64) -> [Mat<c64>; 4] {
        let ([r, l], capacitance) = (self.modal.at(omega), self.elastance.capacitance(omega));
        let of_paths = dense::inverse(&dense::joined(&r, &(l * omega)));
        let (n, pins) = (capacitance.nrows(), self.pins.nrows());
        let mut y = Mat::from_fn(n, n, |i, j| capacitance[(i, j)] * c64::new(0.0, omega));
        for ((i, &row), (j, &column)) in self
            .paths
            .iter()
            .enumerate()
            .flat_map(|a| self.paths.iter().enumerate().map(move |b| (a, b)))
        {
            y[(row, column)] += of_paths[(i, j)];
        }
        let mut variables = Mat::<c64>::identity(n, pins);
        let inner = y
            .submatrix(pins, pins, n - pins, n - pins)
            .partial_piv_lu()
            .solve(y.submatrix(pins, 0, n - pins, pins));
        variables.subrows_mut(pins, n - pins).copy_from(-inner);
        let admittance = y.subrows(0, pins) * &variables;
        [capacitance, of_paths, variables, admittance]
    }

    /// Between the variables of the pins.
    pub fn admittance(&self, omega: f64) -> Mat<c64> {
        let [.., admittance] = self.solve(omega);
        admittance
    }

    pub fn state(&self, omega: f64) -> State {
        let ([capacitance, of_paths, variables, admittance], one) =
            (self.solve(omega), c64::new(1.0, 0.0));
        let (shares, s) = (self.elastance.shares(omega), c64::new(0.0, omega));
        let relaxed = dense::complex(&self.elastance.relaxations, one).transpose()
            * (capacitance * &variables);
        let paths = of_paths
            * Mat::from_fn(self.paths.len(), variables.ncols(), |i, j| {
                variables[(self.paths[i], j)]
            });
        let driven = dense::complex(&self.modal.residues, -s) * &paths;
        let stacked = |top: &Mat<c64>, under: &Mat<c64>, factor: &dyn Fn(usize) -> c64| {
            let entry = |i: usize, j: usize| {
                i.checked_sub(top.nrows())
                    .map_or_else(|| top[(i, j)], |k| under[(k, j)] * factor(k))
            };
            Mat::from_fn(top.nrows() + under.nrows(), top.ncols(), entry)
        };
        State {
            potentials: stacked(&variables, &relaxed, &|k| shares[k]),
            currents: stacked(&paths, &driven, &|k| {
                (one + s * self.modal.time_constants[k]).inv()
            }),
            admittance,
        }
    }
}

/// The S matrix of ports, each a column of the voltages that it takes of the variables of an `admittance`.
pub(crate) fn scattering(admittance: &Mat<c64>, ports: &Mat<f64>) -> Mat<c64> {
    let (ohm, ports) = (
        super::ports::REFERENCE_OHM,
        dense::complex(ports, c64::new(1.0, 0.0)),
    );
    let z = ports.transpose()
        * (admittance + &ports * ports.transpose() / ohm)
            .partial_piv_lu()
            .solve(&ports);
    Mat::from_fn(z.nrows(), z.nrows(), |i, j| {
        (z[(i, j)] + z[(j, i)]) / ohm - f64::from(i == j)
    })
}
