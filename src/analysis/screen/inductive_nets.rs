//! The nets that a deck gives inductance to when it is left to choose.

use rayon::prelude::*;

use super::loops::LoopModel;
use super::net_drivers::NetDrivers;
use super::simulation::Outcome;
use super::trial::{TrialScope, Trials};
use crate::error::Result;
use crate::support::progress::Stage;

/// Inductance matters from this share of a net's delay, or of the swing.
const MIN_SHARE: f64 = 0.01;

/// A change of delay under this share of the rise time does not, however short the delay.
const MIN_CHANGE: f64 = 3e-4;

/// By net: whether inductance changes it, or it is a close neighbour of one that it changes.
pub(crate) fn inductive(
    wiring: &LoopModel,
    gates: &NetDrivers,
    rise: f64,
    stage: &Stage,
) -> Result<Vec<bool>> {
    let (nets, trials) = (&wiring.nets.nets, Trials::new(wiring, rise));
    let matters = |outcome: Outcome| {
        let error = outcome.ringing_error.unwrap_or(outcome.error).abs();
        error > MIN_SHARE && error * outcome.longest > MIN_CHANGE * rise
            || outcome.overshoot > MIN_SHARE
            || outcome.crosstalk.is_some_and(|noise| noise.2 > MIN_SHARE)
    };
    stage.begin("screening", nets.len());
    let needy = |net: usize| {
        stage.advance(1);
        if wiring.returning[net] || nets[net].supply || nets[net].terminals.is_empty() {
            return Ok(Vec::new());
        }
        let trial = trials.of(net, gates, TrialScope::All)?;
        let is_needy = trial.outcomes.into_iter().flatten().any(matters);
        Ok(trial
            .neighbours
            .into_iter()
            .chain([net])
            .filter(|_| is_needy)
            .collect())
    };
    let found: Vec<Vec<usize>> = (0..nets.len())
        .into_par_iter()
        .with_max_len(4)
        .map(needy)
        .collect::<Result<_>>()?;
    let mut inductive = vec![false; nets.len()];
    found
        .into_iter()
        .flatten()
        .for_each(|net| inductive[net] = true);
    Ok(inductive)
}
