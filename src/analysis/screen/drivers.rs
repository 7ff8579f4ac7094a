//! What drives each net and what loads it: given, or sized by a policy of Kanamoto et al.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The paper leaves out wires that need a gate of this many units or more.
pub(crate) const LARGEST_GATE: f64 = 256.0;

/// A ramp behind a resistance at one terminal of a net, and a capacitor at each of the others.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Gate {
    /// Of the driver.
    pub resistance_ohm: f64,
    /// Of each receiver.
    pub load_f: f64,
}

impl Gate {
    /// The smallest inverter of the paper's 100 nm process.
    pub const UNIT: Self = Self::new(3480.0, 3.3e-15);

    /// A driver's resistance in Ω, and a receiver's capacitance in F.
    pub const fn new(resistance_ohm: f64, load_f: f64) -> Self {
        Self {
            resistance_ohm,
            load_f,
        }
    }
}

impl Default for Gate {
    /// 50 Ω and 10 fF.
    fn default() -> Self {
        Self::new(50.0, 10e-15)
    }
}

/// How a net gets its gates. A policy makes driver and receivers the same multiple of a unit gate.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "policy", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sizing {
    /// The same for every net.
    Fixed(Gate),
    /// The driver and the wire have the same Elmore delay, as between repeaters.
    EqualDelays(Gate),
    /// The receiver goes from 10% to 90% in the rise time.
    RiseTime(Gate),
}

impl Sizing {
    pub(crate) fn check(self) -> Result<()> {
        let (Self::Fixed(gate) | Self::EqualDelays(gate) | Self::RiseTime(gate)) = self;
        let values = [gate.resistance_ohm, gate.load_f];
        let least = if matches!(self, Self::Fixed(_)) {
            0.0
        } else {
            f64::MIN_POSITIVE
        };
        if values.iter().all(|value| (least..f64::MAX).contains(value)) {
            return Ok(());
        }
        Err(Error::Input(format!(
            "a gate of {} Ω and {:e} F cannot be used or sized",
            values[0], values[1]
        )))
    }

    /// The gate for a wire of this resistance and capacitance, and whether it meets the policy. If none does, it is the
    /// fastest up to the largest.
    pub(crate) fn gate(self, ohm: f64, farad: f64, receivers: usize, rise: f64) -> (Gate, bool) {
        let unit = match self {
            Self::Fixed(gate) => return (gate, true),
            Self::EqualDelays(unit) | Self::RiseTime(unit) => unit,
        };
        // With N units the driver's delay is own + c/N, and the wire's is half + aN.
        let load = unit.load_f * receivers as f64;
        let (a, half, own, c) = (
            ohm * load,
            0.5 * ohm * farad,
            unit.resistance_ohm * load,
            unit.resistance_ohm * farad,
        );
        let size = if let Self::EqualDelays(_) = self {
            2.0 * c / (half - own + ((half - own).powi(2) + 4.0 * a * c).sqrt())
        } else {
            let left = rise / 9f64.ln() - own - half;
            2.0 * c / (left + (left * left - 4.0 * a * c).sqrt())
        };
        let meets = size > 0.0 && size < LARGEST_GATE;
        let size = if meets {
            size
        } else {
            (c / a).sqrt().min(LARGEST_GATE)
        }
        .max(1e-3);
        (
            Gate::new(unit.resistance_ohm / size, unit.load_f * size),
            meets,
        )
    }
}

/// The gates of all nets. Start from the default, which is [`Gate::default`] on each, and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Drivers {
    /// For the nets that the table lacks. Without it, those have no driver.
    pub sizing: Option<Sizing>,
    /// A CSV file with the columns `net` and `driver`, and if wanted `load` and `from`.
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

/// One line of a table of drivers.
#[derive(Debug, PartialEq)]
pub(crate) struct DriverRow {
    /// The file and the line.
    pub place: String,
    pub net: String,
    pub resistance: f64,
    pub load: Option<f64>,
    /// The terminal that drives.
    pub from: Option<String>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::testing::assert_close;

    #[test]
    fn sized_gates_satisfy_the_papers_equations() {
        let (ohm, farad) = (60.0, 150e-15);
        let delays = |sizing: Sizing| {
            let (gate, meets) = sizing.gate(ohm, farad, 1, 102e-12);
            assert!(meets);
            assert_close(gate.resistance_ohm * gate.load_f, 3480.0 * 3.3e-15, 1e-12);
            (
                gate.resistance_ohm * (farad + gate.load_f),
                ohm * (0.5 * farad + gate.load_f),
            )
        };
        let (driver, wire) = delays(Sizing::EqualDelays(Gate::UNIT));
        assert_close(driver, wire, 1e-12);
        let (driver, wire) = delays(Sizing::RiseTime(Gate::UNIT));
        assert_close((driver + wire) * 9f64.ln(), 102e-12, 1e-12);
    }

    #[test]
    fn a_wire_that_no_gate_suits_gets_the_fastest() {
        let (gate, meets) = Sizing::RiseTime(Gate::UNIT).gate(300.0, 400e-15, 1, 102e-12);
        assert!(!meets);
        assert_close(gate.resistance_ohm * 400e-15, 300.0 * gate.load_f, 1e-12);
        assert_eq!(
            Sizing::EqualDelays(Gate::UNIT).gate(0.1, 5e-14, 1, 1e-10),
            (Gate::new(3480.0 / 256.0, 3.3e-15 * 256.0), false)
        );
    }
}
