//! A network that is known only by its S parameters, as a measured one is.
//!
//! A *state* is a set of port voltages and currents that the network allows. Every state has the
//! form V = (1 + S) x and I = (1 − S) x / 50 Ω, where x holds the incident waves. This module works
//! with that pair of matrices rather than with Z or Y, because it exists where they do not: a coil
//! in series between two ports has no Z matrix.

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

use super::ports::REFERENCE_OHM;
use crate::numerics::dense;

/// A conductance from each open port to ground, which gives a potential to metal that floats.
const LEAK_SIEMENS: f64 = 1e-12;

/// The S matrix of a network at one frequency, for a reference impedance of 50 Ω at every port.
#[derive(Debug, Clone)]
pub(crate) struct Scattering(pub Mat<c64>);

/// The voltage and current of each port (row) for a unit wave incident on each port (column).
struct PortStates {
    voltages: Mat<c64>,
    currents: Mat<c64>,
}

impl Scattering {
    /// The S matrix of the network that allows these port voltages and currents. Each column is one
    /// state, and there must be as many independent states as ports.
    ///
    /// For example, a Z matrix gives the states (Z, 1), and a Y matrix gives (1, Y).
    pub fn of_states(voltages: &Mat<c64>, currents: &Mat<c64>) -> Self {
        let reflected = voltages - currents * REFERENCE_OHM;
        let incident = voltages + currents * REFERENCE_OHM;
        Self(reflected * dense::inverse(&incident))
    }

    /// The number of ports.
    pub fn ports(&self) -> usize {
        self.0.nrows()
    }

    /// The states in which a unit wave is incident on one port at a time.
    fn states(&self) -> PortStates {
        let Self(matrix) = self;
        let identity = Mat::<c64>::identity(self.ports(), self.ports());
        PortStates {
            voltages: &identity + matrix,
            currents: (&identity - matrix) / REFERENCE_OHM,
        }
    }

    /// The network that remains when an impedance in series with each port, in Ω, is de-embedded.
    pub fn without_series_impedances(&self, series_impedances: &[c64]) -> Self {
        let PortStates { voltages, currents } = self.states();
        let inner_voltages = Mat::from_fn(self.ports(), self.ports(), |port, state| {
            voltages[(port, state)] - series_impedances[port] * currents[(port, state)]
        });
        Self::of_states(&inner_voltages, &currents)
    }

    /// The impedance matrix, in Ω, that some current sources see.
    ///
    /// Each of the `drives` lists one port or two. Its current enters by the first, and leaves by
    /// the second or else by ground. The ports for which `is_shorted` holds are shorted to ground,
    /// and all others are open.
    pub fn impedances(&self, drives: &[&[usize]], is_shorted: impl Fn(usize) -> bool) -> Mat<c64> {
        let PortStates { voltages, currents } = self.states();

        // The outside prescribes the voltage of a shorted port, and the current of any other.
        let prescribed = Mat::from_fn(self.ports(), self.ports(), |port, state| {
            if is_shorted(port) {
                voltages[(port, state)]
            } else {
                currents[(port, state)] + voltages[(port, state)] * LEAK_SIEMENS
            }
        });
        let drive_currents = Mat::from_fn(self.ports(), drives.len(), |port, drive| {
            let end = drives[drive].iter().position(|&driven| driven == port);
            c64::from(end.map_or(0.0, |end| [1.0, -1.0][end]))
        });

        let incident_waves = prescribed.partial_piv_lu().solve(&drive_currents);
        drive_currents.transpose() * &voltages * incident_waves
    }

    /// The series impedance of the π model between two ports, in Ω, with all other ports open.
    /// That is −1/Y₂₁, for the mean of Y₂₁ and Y₁₂.
    pub fn series_impedance(&self, [a, b]: [usize; 2]) -> c64 {
        let PortStates { voltages, currents } = self.states();
        let prescribed = Mat::from_fn(self.ports(), self.ports(), |port, state| {
            if port == a || port == b {
                voltages[(port, state)]
            } else {
                currents[(port, state)]
            }
        });
        let admittance = currents * dense::inverse(&prescribed);
        -2.0 / (admittance[(a, b)] + admittance[(b, a)])
    }
}
