//! Turns the trial of a net into its entry in the report.
//!
//! A *trial* evaluates three quick screens, and simulates the net with and without inductance if
//! one flags it. It has up to two *outcomes*: one with all current returning through the supplies
//! alongside, and one with an ideal ground in parallel with them. Where the report has one figure
//! for both, it is the worse one.
//!
//! A *screen* is a ratio that flags the net if it is under 1. The *delay error* is (RLC delay − RC
//! delay) / RC delay. A trial's `line` is the net as one lumped R, L and C, and its `gate` is the
//! driver's resistance with each receiver's load.

use super::report::{ScreenedNet, Verdict};
use crate::analysis::screen::loops::LoopModel;
use crate::analysis::screen::trial::Trial;

/// The entry of the net with index `net`, from its trial.
pub(super) fn judge(loop_model: &LoopModel, net: usize, trial: &Trial) -> ScreenedNet {
    let nets = loop_model.nets;
    let net_name = |net: usize| nets.nets[net].name.clone();
    let [alongside, ideal_ground] = trial.outcomes;
    let outcomes = || trial.outcomes.into_iter().flatten();
    let worst = trial.worst();

    let ringing_error = outcomes()
        .filter_map(|outcome| outcome.ringing_error)
        .max_by(|a, b| a.abs().total_cmp(&b.abs()));
    let crosstalk = outcomes()
        .filter_map(|outcome| outcome.crosstalk)
        .max_by(|a, b| a.inductive_change.total_cmp(&b.inductive_change));
    let line = trial.line;
    let loop_inductance = (!trial.lacks_return).then_some(line.inductance);
    let [damping_screen, reactance_screen, lag_screen] = trial.test_ratios.map(if_bounded);

    ScreenedNet {
        delay_error: worst.map(|worst| worst.delay_error),
        delay_error_alongside: alongside.map(|outcome| outcome.delay_error),
        delay_error_ideal_ground: ideal_ground.map(|outcome| outcome.delay_error),
        ringing_error,
        rc_delay_s: worst.map(|worst| worst.rc_delay),
        rlc_delay_s: worst.map(|worst| worst.rlc_delay),
        longest_delay_s: outcomes()
            .map(|outcome| outcome.longest_rc_delay)
            .reduce(f64::max),
        overshoot: outcomes().map(|outcome| outcome.overshoot).reduce(f64::max),
        victim: crosstalk.map(|noise| net_name(noise.victim)),
        crosstalk: crosstalk.map(|noise| noise.peak),
        inductive_crosstalk: crosstalk.map(|noise| noise.inductive_change),
        resistance_ohm: Some(line.resistance),
        loop_inductance_h: loop_inductance,
        capacitance_f: Some(line.capacitance),
        z0_ohm: loop_inductance.and_then(|henries| if_bounded((henries / line.capacitance).sqrt())),
        damping_screen,
        reactance_screen,
        lag_screen,
        from: trial
            .driving_terminal
            .map(|terminal| nets.terminals[terminal].name.clone()),
        driver_ohm: Some(trial.gate.resistance_ohm),
        load_f: Some(trial.gate.load_f),
        open_return: trial.has_open_return,
        returns: trial.returns.iter().map(|&net| net_name(net)).collect(),
        meets_policy: Some(trial.meets_policy),
        // This is `None` if the trial has no outcome.
        converged: worst.map(|_| outcomes().all(|outcome| outcome.converged)),
        ..ScreenedNet::without_figures(loop_model, net, verdict(trial))
    }
}

/// How a trial judged its net. A missing driver or return outranks the simulation.
fn verdict(trial: &Trial) -> Verdict {
    if trial.lacks_driver {
        Verdict::NoDriver
    } else if trial.lacks_return {
        Verdict::NoReturn
    } else if trial.worst().is_some() {
        Verdict::Simulated
    } else {
        Verdict::Cleared
    }
}

/// The value, or `None` if it is `f64::MAX`, infinite or NaN, as after a division by zero.
fn if_bounded(value: f64) -> Option<f64> {
    (value < f64::MAX).then_some(value)
}
