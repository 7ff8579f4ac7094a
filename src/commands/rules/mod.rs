//! The `rules` command: the widest wire on a layer whose delay an RC model still gets right.
//!
//! The method is that of Kanamoto et al., "A Statistical Methodology for Screening Inductance
//! Dominated Interconnects in Timing Analysis". [`options`] chooses the layers, and [`grid`] the
//! sizes of the wires. [`structure`] draws and simulates one set of wires. [`run`] does so for the
//! whole grid, fits polynomials to the delay errors and derives the rules. The result is a
//! [`Rules`](crate::report::Rules), which [`page`] shows as HTML.

mod grid;
mod options;
mod page;
mod run;
mod structure;

pub use options::RulesOptions;
pub use run::rules;
