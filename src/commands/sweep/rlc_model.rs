//! Evaluates a PEEC model with capacitance at its ports.
//!
//! The model's *pins* are the ports' terminals that are not grounded. The model does not use their
//! potentials directly, but one *variable* for each pin, of which the potentials are linear
//! combinations. It gives the admittance matrix Y of those variables. If the matrix D gives the
//! port voltages as Dᵀ times the variables, then the ports' impedance matrix is Z = Dᵀ Y⁻¹ D.
//!
//! PEEC stands for partial element equivalent circuit. A *path* leads through the metal of one net,
//! from one of the model's nodes to that net's reference node. A port is *closed* if both its
//! terminals are on one net, and *open* if no current can pass it without capacitance.

use std::f64::consts::TAU;

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

use super::report::SweepPoint;
use crate::analysis::coils::definitions::inductance;
use crate::circuit::peec::{Peec, scattering};
use crate::circuit::ports::{Ports, REFERENCE_OHM};
use crate::numerics::dense;
use crate::parasitics::peec::port_map::PortMap;

/// At DC a floating net has no defined potential. So this fraction of the highest frequency, which
/// lies far below all effects, stands for DC.
const DC_FRACTION: f64 = 1e-7;

/// Added to the diagonal of 1 + S before that is inverted. It acts as a tiny resistance, without
/// which ports in parallel would short each other.
const S_REGULARISATION: f64 = 1e-12;

/// Added to the diagonal of Z before that is inverted, in Ω, so that the inverse exists.
const Z_REGULARISATION: f64 = 1e-9;

/// A reduced PEEC model with capacitance, and how the ports connect to it.
pub(super) struct RlcModel {
    pub peec: Peec,
    /// A row for each pin and a column for each port: +1 at the port's first terminal, and −1 at
    /// its second.
    pub pin_incidence: Mat<f64>,
    /// The matrix D, with a row for each pin's variable and a column for each port.
    variable_incidence: Mat<f64>,
    /// The frequency up to which the model is valid, in Hz.
    pub highest_frequency: f64,
}

impl RlcModel {
    /// Connects the ports to a model that is valid up to `highest_frequency`, in Hz.
    pub fn new(peec: Peec, port_map: &PortMap, highest_frequency: f64) -> Self {
        let pins = port_map.ungrounded_pins();
        let pin_incidence = Mat::from_fn(pins.len(), port_map.ends.len(), |pin, port| {
            let [plus, minus] = port_map.ends[port];
            f64::from(plus == pins[pin]) - f64::from(minus == pins[pin])
        });
        Self {
            variable_incidence: peec.pins.transpose() * &pin_incidence,
            pin_incidence,
            peec,
            highest_frequency,
        }
    }

    /// The angular frequency at which a frequency in Hz is evaluated. It is above zero even at DC.
    fn omega(&self, frequency: f64) -> f64 {
        TAU * frequency.max(DC_FRACTION * self.highest_frequency)
    }

    /// The S matrix of the ports for 50 Ω, at a frequency in Hz.
    pub fn scattering(&self, frequency: f64) -> Mat<c64> {
        let admittance = self.peec.admittance(self.omega(frequency));
        scattering(&admittance, &self.variable_incidence)
    }

    /// The current in each of the model's paths at a frequency in Hz, when 1 A enters the first
    /// port and the other ports are terminated in 50 Ω.
    pub fn path_currents(&self, frequency: f64) -> Vec<c64> {
        let state = self.peec.state(self.omega(frequency));
        let incidence = dense::complex(&self.variable_incidence, c64::ONE);
        let other_ports = incidence.subcols(1, incidence.ncols() - 1);
        let terminated = &state.admittance + other_ports * other_ports.transpose() / REFERENCE_OHM;
        let variables = terminated.partial_piv_lu().solve(incidence.col(0));

        // The rows of the paths come first, and those of the eddy currents follow.
        let currents = state.currents.subrows(0, self.peec.paths.len()) * variables;
        currents.iter().copied().collect()
    }

    /// The figures of the ports, and their S matrix, at a frequency in Hz.
    pub fn point(&self, frequency: f64, ports: &Ports) -> (SweepPoint, Mat<c64>) {
        let omega = self.omega(frequency);
        let incidence = dense::complex(&self.variable_incidence, c64::ONE);
        let y = self.peec.admittance(omega);
        let s = scattering(&y, &self.variable_incidence);
        let z = incidence.transpose() * y.partial_piv_lu().solve(&incidence);

        let size = z.nrows();
        let r_and_l = [
            Mat::from_fn(size, size, |i, j| z[(i, j)].re),
            Mat::from_fn(size, size, |i, j| inductance(z[(i, j)], omega)),
        ];
        let admittance = port_admittance(&s, &z, ports);
        let point = SweepPoint::new(frequency, omega, &ports.closed, &r_and_l, Some(&admittance));
        (point, s)
    }
}

/// The admittance matrix of the ports, (1 + S)⁻¹ (1 − S) / 50 Ω.
///
/// An open port takes its diagonal entry from Z⁻¹ instead. At low frequency the loss of a capacitor
/// vanishes in the rounding of S, but not in that of Z.
fn port_admittance(s: &Mat<c64>, z: &Mat<c64>, ports: &Ports) -> Mat<c64> {
    let identity = Mat::<c64>::identity(s.nrows(), s.nrows());
    let one_plus_s = &identity * (1.0 + S_REGULARISATION) + s;
    let mut admittance = one_plus_s.partial_piv_lu().solve(&identity - s) / REFERENCE_OHM;

    let open_ports: Vec<usize> = (0..z.nrows()).filter(|&port| ports.is_open(port)).collect();
    if !open_ports.is_empty() {
        let inverse_of_z = dense::inverse(&(z + &identity * Z_REGULARISATION));
        for port in open_ports {
            admittance[(port, port)] = inverse_of_z[(port, port)];
        }
    }
    admittance
}
