//! How much a caller asks of the field solution of a junction.
//!
//! Errors of resistance are given in *squares*: multiples of the metal's sheet resistance.

/// What the solution of a junction contains, and how accurate it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::mesh) enum SheetEffort {
    /// Resistances to about a hundredth of a square.
    Quick,
    /// Resistances to a few thousandths of a square.
    Accurate,
    /// Resistances to a few thousandths of a square, and the paths of the current as weighted bars.
    Flows(FlowResolution),
}

/// How finely the weighted bars follow the current in a junction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::mesh) enum FlowResolution {
    /// The junction's inductance errs by a few percent, which does not show between long wires.
    Coarse,
    /// The junction's inductance errs by a few tenths of a percent.
    Fine,
}
