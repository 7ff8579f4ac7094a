//! Chooses the nets that get inductance in a deck, when the user leaves that choice to rlck.
//!
//! Every signal net is simulated with and without inductance. A net is chosen if its delay, its
//! overshoot or the crosstalk that it causes shows an effect. Its closest neighbours are chosen
//! with it, because a mutual inductance needs an inductor on both sides.
//!
//! A *deck* is the extracted SPICE subcircuit. A *trial* is the simulation of one net. It has up to
//! two *outcomes*: with the return in the supplies alongside, and with an ideal ground as well.

use rayon::prelude::*;

use super::loops::LoopModel;
use super::net_drivers::NetDrivers;
use super::simulation::Outcome;
use super::trial::{TrialScope, Trials};
use crate::error::Result;
use crate::support::progress::Stage;

/// Inductance matters if it changes a delay by more than this fraction, or a voltage by more than
/// this fraction of the swing.
const MIN_EFFECT: f64 = 0.01;

/// A change of delay below this fraction of the rise time never matters, however short the delay.
const MIN_DELAY_CHANGE: f64 = 3e-4;

/// The most nets in one parallel task. Nets differ widely in cost, so tasks are kept small.
const MAX_NETS_PER_TASK: usize = 4;

/// For each net, whether inductance affects it or a net that it is a close neighbour of.
/// `rise_time` is that of the drivers, in s. Progress is reported to `stage`.
pub(crate) fn inductive(
    model: &LoopModel,
    drivers: &NetDrivers,
    rise_time: f64,
    stage: &Stage,
) -> Result<Vec<bool>> {
    let nets = &model.nets.nets;
    let trials = Trials::new(model, rise_time);
    stage.begin("screening", nets.len());

    let nets_chosen_by = |net: usize| {
        stage.advance(1);
        // Supplies and returns are not signals, and metal without a terminal is never driven.
        if model.is_return[net] || nets[net].supply || nets[net].terminals.is_empty() {
            return Ok(Vec::new());
        }
        let trial = trials.run(net, drivers, TrialScope::All)?;
        let mut outcomes = trial.outcomes.iter().flatten();
        if !outcomes.any(|outcome| inductance_matters(outcome, rise_time)) {
            return Ok(Vec::new());
        }
        let mut chosen = trial.neighbours;
        chosen.push(net);
        Ok(chosen)
    };
    let chosen: Vec<Vec<usize>> = (0..nets.len())
        .into_par_iter()
        .with_max_len(MAX_NETS_PER_TASK)
        .map(nets_chosen_by)
        .collect::<Result<_>>()?;

    let mut is_inductive = vec![false; nets.len()];
    for net in chosen.into_iter().flatten() {
        is_inductive[net] = true;
    }
    Ok(is_inductive)
}

/// Whether a simulation shows that inductance changes the delay, overshoot or crosstalk.
fn inductance_matters(outcome: &Outcome, rise_time: f64) -> bool {
    // Only a net that rings has a ringing error: its worst delay error at any level from 40% to 60%
    // of the swing. Both errors are fractions of the longest delay without inductance.
    let delay_error = outcome.ringing_error.unwrap_or(outcome.delay_error).abs();
    let changes_delay = delay_error > MIN_EFFECT
        && delay_error * outcome.longest_rc_delay > MIN_DELAY_CHANGE * rise_time;
    let changes_crosstalk = outcome
        .crosstalk
        .is_some_and(|noise| noise.inductive_change > MIN_EFFECT);
    changes_delay || outcome.overshoot > MIN_EFFECT || changes_crosstalk
}
