//! A network that is known only by its S parameters, as a measured one is.
//!
//! Its voltages and currents are V = (1 + S) x and I = (1 − S) x / 50 Ω for any x. That form holds where Z or Y does not
//! exist, as for a coil between two ports.

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

use super::ports::REFERENCE_OHM;
use crate::numerics::dense;

/// From each port to ground, which gives a potential to what floats.
const LEAK_SIEMENS: f64 = 1e-12;

/// For 50 Ω.
#[derive(Debug, Clone)]
pub(crate) struct Scattering(pub Mat<c64>);

impl Scattering {
    /// From the voltages and the currents of as many states as there are ports, each a column.
    pub fn of_states(voltages: &Mat<c64>, currents: &Mat<c64>) -> Self {
        Self(
            (voltages - currents * REFERENCE_OHM)
                * dense::inverse(&(voltages + currents * REFERENCE_OHM)),
        )
    }

    pub fn ports(&self) -> usize {
        self.0.nrows()
    }

    fn states(&self) -> [Mat<c64>; 2] {
        let unit = Mat::<c64>::identity(self.ports(), self.ports());
        [&unit + &self.0, (&unit - &self.0) / REFERENCE_OHM]
    }

    /// Without an impedance that lay in series with each port.
    pub fn less(&self, series: &[c64]) -> Self {
        let ([voltages, currents], n) = (self.states(), self.ports());
        Self::of_states(
            &Mat::from_fn(n, n, |i, j| voltages[(i, j)] - series[i] * currents[(i, j)]),
            &currents,
        )
    }

    /// The impedance matrix of some drives. Each enters by its first port, and leaves by the second if it has one. Ports
    /// that are not `shorted` are open.
    pub fn impedances(&self, drives: &[&[usize]], shorted: impl Fn(usize) -> bool) -> Mat<c64> {
        let ([voltages, currents], n) = (self.states(), self.ports());
        let fixed = |i, j| {
            if shorted(i) {
                voltages[(i, j)]
            } else {
                currents[(i, j)] + voltages[(i, j)] * LEAK_SIEMENS
            }
        };
        let sign = |port: usize, k: usize| {
            drives[k]
                .iter()
                .position(|&own| own == port)
                .map_or(0.0, |end| [1.0, -1.0][end])
        };
        let drives = Mat::from_fn(n, drives.len(), |port, k| c64::from(sign(port, k)));
        drives.transpose() * &voltages * Mat::from_fn(n, n, fixed).partial_piv_lu().solve(&drives)
    }

    /// The branch between two ports of their π model, which is −1/Y21, with all others open.
    pub fn series(&self, [a, b]: [usize; 2]) -> c64 {
        let ([voltages, currents], n) = (self.states(), self.ports());
        let fixed = Mat::from_fn(n, n, |i, j| {
            if i == a || i == b {
                voltages[(i, j)]
            } else {
                currents[(i, j)]
            }
        });
        let admittance = currents * dense::inverse(&fixed);
        -2.0 / (admittance[(a, b)] + admittance[(b, a)])
    }
}
