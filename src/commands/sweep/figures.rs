//! Turns the matrices of the ports at one frequency into the figures of the report.
//!
//! A port is *closed* if both its terminals are on one net. Its impedance is then Zₖₖ, with all
//! other ports open. The current of any other port must return through other ports, so its
//! impedance is 1/Yₖₖ, with all others shorted. L and Q follow from that impedance by the same
//! [definitions](crate::analysis::coils::definitions) as for a measured coil.

use faer::{Mat, c64};

use super::report::{PortCoupling, PortFigures, SweepPoint};
use crate::analysis::coils::definitions::{inductance, quality};

impl PortFigures {
    /// The figures of an impedance in Ω at a frequency in Hz. `omega` is the angular frequency at
    /// which the impedance was evaluated, and is above zero even at DC.
    pub(super) fn new(impedance: c64, frequency: f64, omega: f64) -> Self {
        Self {
            resistance_ohm: impedance.re,
            inductance_h: inductance(impedance, omega),
            q: if frequency > 0.0 {
                quality(impedance)
            } else {
                0.0
            },
            capacitance_f: (impedance.im < 0.0).then(|| impedance.inv().im / omega),
        }
    }
}

impl SweepPoint {
    /// The figures of all ports at one frequency, without those of a transmission line, which the
    /// caller adds. Only pairs of closed ports get a coupling.
    ///
    /// `r_and_l` holds the resistance and inductance matrices, which apply to the ports that are
    /// `closed`. The other ports take their impedance from the `admittance` matrix, which may be
    /// `None` if all are closed.
    pub(super) fn new(
        frequency: f64,
        omega: f64,
        closed: &[bool],
        r_and_l: &[Mat<f64>; 2],
        admittance: Option<&Mat<c64>>,
    ) -> Self {
        let [r, l] = r_and_l;
        let port_count = closed.len();

        let mut ports = Vec::with_capacity(port_count);
        for (port, &is_closed) in closed.iter().enumerate() {
            let impedance = match admittance {
                Some(y) if !is_closed => y[(port, port)].inv(),
                _ => c64::new(r[(port, port)], omega * l[(port, port)]),
            };
            ports.push(PortFigures::new(impedance, frequency, omega));
        }

        let mut couplings = Vec::new();
        for a in 0..port_count {
            for b in a + 1..port_count {
                if closed[a] && closed[b] {
                    couplings.push(PortCoupling {
                        ports: [a + 1, b + 1],
                        resistance_ohm: r[(a, b)],
                        inductance_h: l[(a, b)],
                        // A self-inductance is negative beyond its resonance, hence the magnitude.
                        k: l[(a, b)] / (l[(a, a)] * l[(b, b)]).abs().sqrt(),
                    });
                }
            }
        }

        Self {
            frequency_hz: frequency,
            ports,
            couplings,
            line: None,
        }
    }
}
