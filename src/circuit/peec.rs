//! The complete circuit of a passive device, and its solution at one frequency.
//!
//! It is a partial element equivalent circuit (PEEC): Ruehli, "Equivalent Circuit Models for
//! Three-Dimensional Multiconductor Systems", IEEE Transactions on Microwave Theory and Techniques,
//! 1974. Unlike the paper's circuit, its resistance and inductance are already reduced to a
//! [`ModalImpedance`]. Its capacitance, over a lossy substrate, is an [`Elastance`].
//!
//! The two parts meet at the *capacitive nodes*: the few nodes of each net at which charge is
//! drawn. Each has one unknown, called its *variable*:
//!
//! - One capacitive node of each net is the net's reference. Its variable is its potential.
//! - The variable of any other is its voltage over that reference. The *path* from it to the
//!   reference is one row and column of the modal impedance.
//!
//! The large admittance of the metal so never touches the variable of a reference. The tiny
//! admittance of a floating net is therefore not lost in rounding, at any frequency.
//!
//! A *pin* is a capacitive node to which the outside connects. A *mode* is a shorted loop of eddy
//! current with a time constant τ, whose mutual inductances b with the paths are its *residues*. A
//! *relaxation* is a term u uᵀ sτ/(1 + sτ) of the elastance, by which the silicon turns from a
//! conductor into a dielectric as the frequency rises.

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

pub(crate) use super::elastance::Elastance;
use super::ports::REFERENCE_OHM;
use super::reduce::modal::ModalImpedance;
use crate::numerics::dense;

/// The partial element equivalent circuit of a passive device, in terms of the variables of its
/// capacitive nodes. The variables of the pins come first.
pub(crate) struct Peec {
    /// The resistance and inductance of the paths.
    pub modal: ModalImpedance,
    /// The inverse of the capacitance between all variables.
    pub elastance: Elastance,
    /// For each path, the index of the variable that is the voltage along it.
    pub paths: Vec<usize>,
    /// The square matrix that gives the pins' potentials (rows) from their variables (columns).
    pub pins: Mat<f64>,
}

/// All unknowns of a [`Peec`] at one frequency. Each matrix has a column for each pin, in which
/// that pin's variable is 1 V and those of the other pins are zero.
pub(crate) struct State {
    /// A row for each variable, and then one for the inner state of each substrate relaxation.
    pub potentials: Mat<c64>,
    /// A row for the current of each path, and then one for that of each eddy-current mode.
    pub currents: Mat<c64>,
    /// The admittance matrix between the variables of the pins, in S.
    pub admittance: Mat<c64>,
}

/// The result of nodal analysis at one frequency.
struct NodalSolution {
    /// The complex capacitance matrix between all variables.
    capacitance: Mat<c64>,
    /// The inverse of the paths' impedance matrix.
    path_admittance: Mat<c64>,
    /// All variables (rows), for a unit value of each pin's variable (columns).
    variables: Mat<c64>,
    /// The admittance matrix between the variables of the pins.
    pin_admittance: Mat<c64>,
}

impl Peec {
    /// Assembles the admittance matrix of all variables, and eliminates all but those of the pins.
    fn solve(&self, omega: f64) -> NodalSolution {
        let [resistance, inductance] = self.modal.at(omega);
        let capacitance = self.elastance.capacitance(omega);
        let path_admittance =
            dense::inverse(&dense::from_parts(&resistance, &(inductance * omega)));

        let size = capacitance.nrows();
        let s = c64::new(0.0, omega);
        let mut admittance = Mat::from_fn(size, size, |i, j| capacitance[(i, j)] * s);
        for (i, &row) in self.paths.iter().enumerate() {
            for (j, &column) in self.paths.iter().enumerate() {
                admittance[(row, column)] += path_admittance[(i, j)];
            }
        }

        // No current enters the inner variables from outside.
        let pins = self.pins.nrows();
        let inner = size - pins;
        let inner_response = admittance
            .submatrix(pins, pins, inner, inner)
            .partial_piv_lu()
            .solve(admittance.submatrix(pins, 0, inner, pins));
        let mut variables = Mat::<c64>::identity(size, pins);
        variables
            .subrows_mut(pins, inner)
            .copy_from(-inner_response);

        let pin_admittance = admittance.subrows(0, pins) * &variables;
        NodalSolution {
            capacitance,
            path_admittance,
            variables,
            pin_admittance,
        }
    }

    /// The admittance matrix between the variables of the pins, in S, at `omega` in rad/s.
    pub fn admittance(&self, omega: f64) -> Mat<c64> {
        self.solve(omega).pin_admittance
    }

    /// All potentials and currents at `omega` in rad/s, for a unit value of each pin's variable.
    pub fn state(&self, omega: f64) -> State {
        let solution = self.solve(omega);
        let variables = solution.variables;
        let s = c64::new(0.0, omega);

        // The state of a relaxation is uᵀq sτ/(1 + sτ), for the charges q.
        let charges = solution.capacitance * &variables;
        let relaxation_drives =
            dense::complex(&self.elastance.relaxations, c64::ONE).transpose() * charges;
        let weights = self.elastance.relaxation_weights(omega);

        // The current of a mode is −s bᵀi/(1 + sτ), for the path currents i.
        let path_voltages = Mat::from_fn(self.paths.len(), variables.ncols(), |path, pin| {
            variables[(self.paths[path], pin)]
        });
        let path_currents = solution.path_admittance * path_voltages;
        let mode_voltages = dense::complex(&self.modal.residues, -s) * &path_currents;
        let mode_admittance = |mode: usize| (c64::ONE + s * self.modal.time_constants[mode]).inv();

        State {
            potentials: append_scaled_rows(&variables, &relaxation_drives, |row| weights[row]),
            currents: append_scaled_rows(&path_currents, &mode_voltages, mode_admittance),
            admittance: solution.pin_admittance,
        }
    }
}

/// The rows of `top`, followed by each row k of `bottom` times `factor(k)`.
fn append_scaled_rows(
    top: &Mat<c64>,
    bottom: &Mat<c64>,
    factor: impl Fn(usize) -> c64,
) -> Mat<c64> {
    let entry = |row: usize, column: usize| match row.checked_sub(top.nrows()) {
        None => top[(row, column)],
        Some(row) => bottom[(row, column)] * factor(row),
    };
    Mat::from_fn(top.nrows() + bottom.nrows(), top.ncols(), entry)
}

/// The S matrix of some ports on a network with this `admittance` matrix.
///
/// Each column of `ports` gives one port's voltage as a combination of the network's variables.
pub(crate) fn scattering(admittance: &Mat<c64>, ports: &Mat<f64>) -> Mat<c64> {
    let ports = dense::complex(ports, c64::ONE);
    let terminated = admittance + &ports * ports.transpose() / REFERENCE_OHM;
    let impedance = ports.transpose() * terminated.partial_piv_lu().solve(&ports);

    // S = 2Z/Z₀ − 1 for the impedance Z with all ports terminated in Z₀. Z + Zᵀ for 2Z makes it
    // exactly reciprocal.
    Mat::from_fn(impedance.nrows(), impedance.nrows(), |i, j| {
        (impedance[(i, j)] + impedance[(j, i)]) / REFERENCE_OHM - f64::from(i == j)
    })
}
