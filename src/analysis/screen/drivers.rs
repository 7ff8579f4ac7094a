//! The model of the logic gates that drive and load a net, and policies that size them.
//!
//! A *driver* is a voltage ramp behind a resistor, and a *receiver* is a capacitor to ground. A
//! [`Gate`] holds both values. A gate of *size* N is N unit gates in parallel, so it has 1/N of the
//! unit's resistance and N times its capacitance.
//!
//! The sizing policies are eqs. 6 to 11 of Kanamoto et al., "A Statistical Methodology for
//! Screening Inductance Dominated Interconnects in Timing Analysis". They use the Elmore delay,
//! which is the sum of each resistance times the capacitance that it charges. Here a net may have
//! several receivers, which are all placed at the far end of the wire.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Kanamoto et al. leave out wires that need a gate of this size or more.
const MAX_GATE_SIZE: f64 = 256.0;

/// The smallest size of a gate, which keeps its resistance finite on a wire without capacitance.
const MIN_GATE_SIZE: f64 = 1e-3;

/// The logic gates on a net: a voltage ramp behind a resistance at the driving terminal, and a
/// capacitor to ground at each other terminal.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gate {
    /// The output resistance of the driver.
    pub resistance_ohm: f64,
    /// The input capacitance of each receiver.
    pub load_f: f64,
}

impl Gate {
    /// The smallest inverter of the 100 nm process of Kanamoto et al.: 3480 Ω and 3.3 fF.
    pub const UNIT: Self = Self::new(3480.0, 3.3e-15);

    /// Combines a driver's resistance in Ω with a receiver's capacitance in F.
    pub const fn new(resistance_ohm: f64, load_f: f64) -> Self {
        Self {
            resistance_ohm,
            load_f,
        }
    }
}

impl Default for Gate {
    /// A driver of 50 Ω, and receivers of 10 fF.
    fn default() -> Self {
        Self::new(50.0, 10e-15)
    }
}

/// How the driver and receivers of a net are chosen. The two sizing policies hold a unit gate, and
/// make the driver and the receivers the same multiple of it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "policy", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sizing {
    /// Every net gets this gate as it is.
    Fixed(Gate),
    /// Sized so that the driver and the wire have the same Elmore delay, as between repeaters.
    EqualDelays(Gate),
    /// Sized so that the receiver goes from 10% to 90% of the swing in the rise time.
    RiseTime(Gate),
}

impl Sizing {
    /// Refuses a gate with a negative or non-finite value, and a unit gate with a value of zero.
    pub(crate) fn check(self) -> Result<()> {
        let (Self::Fixed(gate) | Self::EqualDelays(gate) | Self::RiseTime(gate)) = self;
        let min_value = if matches!(self, Self::Fixed(_)) {
            0.0
        } else {
            f64::MIN_POSITIVE
        };
        let allowed = min_value..f64::MAX;
        if allowed.contains(&gate.resistance_ohm) && allowed.contains(&gate.load_f) {
            return Ok(());
        }
        Err(Error::Input(format!(
            "a gate of {} Ω and {:e} F cannot be used or sized",
            gate.resistance_ohm, gate.load_f
        )))
    }

    /// The gate for a wire with this total resistance and capacitance, and whether that gate meets
    /// the policy. `rise_time` is in s. If no size below [`MAX_GATE_SIZE`] meets the policy, the
    /// result is the fastest gate up to that size.
    pub(crate) fn gate(
        self,
        wire_ohm: f64,
        wire_farad: f64,
        receiver_count: usize,
        rise_time: f64,
    ) -> (Gate, bool) {
        let unit = match self {
            Self::Fixed(gate) => return (gate, true),
            Self::EqualDelays(unit) | Self::RiseTime(unit) => unit,
        };

        // Each of these is the Elmore delay of one resistance into one capacitance, at size 1. At
        // size N the driver's delay is gate_into_load + gate_into_wire / N, and the wire's is
        // wire_into_wire + wire_into_load · N.
        let load = unit.load_f * receiver_count as f64;
        let gate_into_load = unit.resistance_ohm * load;
        let gate_into_wire = unit.resistance_ohm * wire_farad;
        let wire_into_wire = 0.5 * wire_ohm * wire_farad;
        let wire_into_load = wire_ohm * load;

        // Each policy is a quadratic equation in N. Its root is written as 2c/(b + √(b² ± 4ac)),
        // which holds for a wire without resistance too. It is NaN if there is no real root.
        let four_ac = 4.0 * wire_into_load * gate_into_wire;
        let ideal_size = if let Self::EqualDelays(_) = self {
            let imbalance = wire_into_wire - gate_into_load;
            2.0 * gate_into_wire / (imbalance + (imbalance.powi(2) + four_ac).sqrt())
        } else {
            // An exponential takes ln 9 time constants from 10% to 90%.
            let slack = rise_time / 9f64.ln() - gate_into_load - wire_into_wire;
            2.0 * gate_into_wire / (slack + (slack * slack - four_ac).sqrt())
        };

        let meets_policy = ideal_size > 0.0 && ideal_size < MAX_GATE_SIZE;
        let size = if meets_policy {
            ideal_size
        } else {
            // This size minimises the sum of the two delays.
            let fastest_size = (gate_into_wire / wire_into_load).sqrt();
            fastest_size.min(MAX_GATE_SIZE)
        };
        let size = size.max(MIN_GATE_SIZE);
        let gate = Gate::new(unit.resistance_ohm / size, unit.load_f * size);
        (gate, meets_policy)
    }
}

/// The drivers and receivers of all nets. Start from the default, which gives every net
/// [`Gate::default`], and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Drivers {
    /// The policy for nets that the table does not list. With `None`, those nets have no driver.
    pub sizing: Option<Sizing>,
    /// A CSV file with the columns `net` and `driver`, and optionally `load` and `from`.
    pub table: Option<PathBuf>,
}

impl Default for Drivers {
    fn default() -> Self {
        Self {
            sizing: Some(Sizing::Fixed(Gate::default())),
            table: None,
        }
    }
}

/// One row of the user's table of drivers.
#[derive(Debug, PartialEq)]
pub(crate) struct DriverRow {
    /// The file and line of the row, for messages.
    pub location: String,
    /// The name of a net or of one of its terminals. It may have the wildcards `*` and `?`.
    pub net: String,
    /// The driver's resistance in Ω.
    pub resistance: f64,
    /// The capacitance of each receiver in F, if the row gives one.
    pub load: Option<f64>,
    /// The name of the terminal that drives, if the row gives one.
    pub from: Option<String>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    #[test]
    fn sized_gates_satisfy_the_papers_equations() {
        let wire_ohm = 60.0;
        let wire_farad = 150e-15;
        let elmore_delays = |sizing: Sizing| {
            let (gate, meets_policy) = sizing.gate(wire_ohm, wire_farad, 1, 102e-12);
            assert!(meets_policy);
            assert_close(gate.resistance_ohm * gate.load_f, 3480.0 * 3.3e-15, 1e-12);

            let driver_delay = gate.resistance_ohm * (wire_farad + gate.load_f);
            let wire_delay = wire_ohm * (0.5 * wire_farad + gate.load_f);
            (driver_delay, wire_delay)
        };

        let (driver_delay, wire_delay) = elmore_delays(Sizing::EqualDelays(Gate::UNIT));
        assert_close(driver_delay, wire_delay, 1e-12);

        let (driver_delay, wire_delay) = elmore_delays(Sizing::RiseTime(Gate::UNIT));
        assert_close((driver_delay + wire_delay) * 9f64.ln(), 102e-12, 1e-12);
    }

    #[test]
    fn a_wire_that_no_gate_suits_gets_the_fastest() {
        let (gate, meets_policy) = Sizing::RiseTime(Gate::UNIT).gate(300.0, 400e-15, 1, 102e-12);
        assert!(!meets_policy);
        assert_close(gate.resistance_ohm * 400e-15, 300.0 * gate.load_f, 1e-12);

        assert_eq!(
            Sizing::EqualDelays(Gate::UNIT).gate(0.1, 5e-14, 1, 1e-10),
            (Gate::new(3480.0 / 256.0, 3.3e-15 * 256.0), false)
        );
    }
}
