//! The arguments that describe the logic gates at the ends of a signal net.
//!
//! A *gate* is a driver resistance and a receiver capacitance. These are either fixed, or a
//! *policy* sizes them for each wire as a multiple of a *unit gate*.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rlck::{Drivers, Gate, Sizing, quantity};

use super::usage::usage_error;

/// The gates of all wires: fixed values, or a policy with its unit gate.
#[derive(Args)]
#[command(next_help_heading = "Gates")]
pub struct Gates {
    /// The resistance of every driver [default: 50ohm]
    #[arg(long, value_name = "RESISTANCE", value_parser = quantity::ohms)]
    driver: Option<f64>,
    /// The capacitance of every receiver [default: 10fF]
    #[arg(long, value_name = "CAPACITANCE", value_parser = quantity::farads)]
    load: Option<f64>,
    /// Size driver and receivers to each wire
    #[arg(long, value_enum, ignore_case = true, conflicts_with_all = ["driver", "load"])]
    policy: Option<Policy>,
    /// The resistance of the unit gate that a policy multiplies [default: 3480ohm]
    #[arg(
        long,
        value_name = "RESISTANCE",
        value_parser = quantity::ohms,
        conflicts_with_all = ["driver", "load"]
    )]
    unit_driver: Option<f64>,
    /// Its capacitance [default: 3.3fF]
    #[arg(
        long,
        value_name = "CAPACITANCE",
        value_parser = quantity::farads,
        conflicts_with_all = ["driver", "load"]
    )]
    unit_load: Option<f64>,
}

/// The values of `--policy`: what the size of a gate is chosen to achieve.
#[derive(Clone, Copy, ValueEnum)]
enum Policy {
    /// The driver and the wire have the same delay
    #[value(alias = "1")]
    EqualDelays,
    /// The receiver has the rise time
    #[value(alias = "2")]
    RiseTime,
}

/// The gates of a layout's nets: those of [`Gates`], and a table for individual nets.
#[derive(Args)]
pub struct NetGates {
    #[command(flatten)]
    gates: Gates,
    /// A table with the columns net, driver, load and from. Other nets have no driver, unless
    /// --driver or --policy gives one
    #[arg(long = "drivers", value_name = "FILE.csv")]
    pub table: Option<PathBuf>,
}

impl Gates {
    /// The one way of sizing that the arguments ask for, or both policies if they ask for none.
    pub fn sizings(&self) -> Vec<Sizing> {
        let unit = overridden(Gate::UNIT, self.unit_driver, self.unit_load);
        match self.policy {
            Some(Policy::EqualDelays) => vec![Sizing::EqualDelays(unit)],
            Some(Policy::RiseTime) => vec![Sizing::RiseTime(unit)],
            None if self.driver.is_some() || self.load.is_some() => {
                let gate = overridden(Gate::default(), self.driver, self.load);
                vec![Sizing::Fixed(gate)]
            }
            None => vec![Sizing::EqualDelays(unit), Sizing::RiseTime(unit)],
        }
    }
}

impl NetGates {
    /// The library's description of the nets' drivers and receivers. Ends the process if a unit
    /// gate is given without a policy.
    pub fn drivers(&self) -> Drivers {
        let mut drivers = Drivers::default();
        // Two sizings mean that the arguments chose none. The default gate then stays, unless there
        // is a table.
        if let [sizing] = self.gates.sizings()[..] {
            drivers.sizing = Some(sizing);
        } else if self.gates.unit_driver.is_some() || self.gates.unit_load.is_some() {
            usage_error("a unit gate needs --policy");
        } else if self.table.is_some() {
            // Only the nets in the table have a driver.
            drivers.sizing = None;
        }
        drivers.table.clone_from(&self.table);
        drivers
    }
}

/// `gate` with its resistance (in Ω) and its load (in F) replaced by those that are given.
fn overridden(gate: Gate, resistance: Option<f64>, load: Option<f64>) -> Gate {
    Gate::new(
        resistance.unwrap_or(gate.resistance_ohm),
        load.unwrap_or(gate.load_f),
    )
}
