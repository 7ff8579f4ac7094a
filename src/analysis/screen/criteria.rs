//! Closed-form tests of whether inductance may change the delay of a net.
//!
//! Each test is a ratio that flags the net when it is below one. R and L belong to the loop from
//! the driver to its farthest receiver and back through the return, and C to the whole net. Rs is
//! the driver's resistance, and ω the significant angular frequency, 2π · 0.35 / rise time.
//!
//! | test | ratio | R and L are taken |
//! |---|---|---|
//! | damping | R / 2Z₀, with Z₀ = √(L/C) | at ω |
//! | reactance | (R + Rs) / mωL | at ω |
//! | lag | 4% of the charging time or rise time, whichever is longer, over L/R | at DC |
//!
//! The first two are eqs. 2 and 3 of Kanamoto et al., "A Statistical Methodology for Screening
//! Inductance Dominated Interconnects in Timing Analysis". The third is rlck's addition.
//!
//! Each test is applied for two *closures*, or assumptions about the return: the supplies alongside
//! the net carry all of it, or an ideal ground lies in parallel with them.

use super::drivers::Gate;

/// The factor m of the reactance test, which Kanamoto et al. leave open. With this value, a wire
/// passes if L/R is below a ninth of the rise time.
const REACTANCE_MARGIN: f64 = 4.0;

/// To first order, inductance changes a delay by the ratio of L/R to the time over which the signal
/// changes. The other two tests miss that on a long, slow wire, so this ratio flags a net too.
const MAX_LAG: f64 = 0.04;

/// Below this ratio of reactance to resistance, a net cannot ring.
const MAX_RESISTIVE_Q: f64 = 0.1;

/// A net as a lumped transmission line, from a driver to its farthest receiver.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LumpedLine {
    /// The resistance in Ω of the wire and its return.
    pub resistance: f64,
    /// The loop inductance in H of the wire and its return.
    pub inductance: f64,
    /// The capacitance in F of the whole net, without its receivers.
    pub capacitance: f64,
}

/// The lumped line of a net for one closure, that is, one assumption about its return path.
#[derive(Clone, Copy)]
pub(super) struct LineEstimates {
    /// With the return current distributed as it is at the significant frequency.
    pub at_frequency: LumpedLine,
    /// With the return current distributed as it is at DC.
    pub at_dc: LumpedLine,
}

/// The ratios of the damping, reactance and lag tests, each for the closure in which it is
/// smallest. `rise_time` is in s, and `omega` is its significant angular frequency in rad/s.
pub(super) fn ratios(
    lines: &[LineEstimates; 2],
    gate: Gate,
    rise_time: f64,
    omega: f64,
) -> [f64; 3] {
    let damping = min_over_closures(lines, |estimates| {
        let line = estimates.at_frequency;
        0.5 * line.resistance * (line.capacitance / line.inductance).sqrt()
    });
    let reactance = min_over_closures(lines, |estimates| {
        let line = estimates.at_frequency;
        (line.resistance + gate.resistance_ohm) / (REACTANCE_MARGIN * omega * line.inductance)
    });
    let lag = min_over_closures(lines, |estimates| {
        let line = estimates.at_dc;
        // The Elmore delay, with the load counted once and all capacitance behind half the line.
        let charging_time =
            (gate.resistance_ohm + 0.5 * line.resistance) * (line.capacitance + gate.load_f);
        MAX_LAG * charging_time.max(rise_time) * line.resistance / line.inductance
    });
    [damping, reactance, lag]
}

/// Whether resistance so dominates the reactance at `omega`, in both closures, that the net cannot
/// ring.
pub(super) fn is_resistive(lines: &[LineEstimates; 2], omega: f64) -> bool {
    let resistance_over_reactance = min_over_closures(lines, |estimates| {
        estimates.at_dc.resistance / (omega * estimates.at_dc.inductance)
    });
    resistance_over_reactance * MAX_RESISTIVE_Q > 1.0
}

/// The smaller `ratio` of the two closures. It is `f64::MAX` if neither is finite, as for a line
/// without inductance.
fn min_over_closures(lines: &[LineEstimates; 2], ratio: impl Fn(&LineEstimates) -> f64) -> f64 {
    lines.iter().map(ratio).fold(f64::MAX, f64::min)
}
