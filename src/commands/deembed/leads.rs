//! The impedance of a coil's leads, and its subtraction from a measurement.
//!
//! A *lead* is the wire from a probe pad to one end of a coil. The leads are modelled as one
//! impedance in series with each end. Their capacitance and that of the pads stay in the
//! measurement.

use faer::c64;

use super::report::LeadFigures;
use crate::circuit::scattering::Scattering;

/// The leads of one coil at the measured frequencies.
pub(super) struct Leads {
    /// The totals at the lowest frequency, for the report.
    pub figures: LeadFigures,
    /// For each frequency, the impedance in Ω at the coil's first end and at its second.
    pub impedances: Vec<[c64; 2]>,
}

impl Leads {
    /// Subtracts these leads from every coil of a measurement. `points` has each frequency with its
    /// S matrix, and `coil_ports` the ports of each coil, counted from 0. A coil with one port has
    /// both leads in series with that port. The points must be at the frequencies of `impedances`,
    /// and each coil must have one port or two.
    pub fn subtract_from(
        &self,
        mut points: Vec<(f64, Scattering)>,
        coil_ports: &[Vec<usize>],
    ) -> Vec<(f64, Scattering)> {
        for ((_, network), &[first_lead, second_lead]) in points.iter_mut().zip(&self.impedances) {
            let mut in_series = vec![c64::ZERO; network.ports()];
            for ports in coil_ports {
                in_series[ports[0]] += first_lead;
                in_series[ports[ports.len() - 1]] += second_lead;
            }
            *network = network.without_series_impedances(&in_series);
        }
        points
    }
}
