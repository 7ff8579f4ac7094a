//! Predicts a net's delay error from its geometry and a saved response surface.
//!
//! A *response surface* is a polynomial in width, pitch, ground pitch and length that the `rules`
//! command has fitted to simulations of straight wires. A net is sampled at *cuts* across its
//! wires. Each cut whose surroundings resemble those wires predicts an error for the net's whole
//! length. The result is the mean of those errors, weighted by the length that each cut stands for.
//!
//! The *delay error* is (RLC delay − RC delay) / RC delay. A *return* is a supply wire beside the
//! net, through which its current flows back. The wires that the surface was fitted to are called
//! *swept*.

use super::report::{ScreenedNet, Verdict};
use crate::analysis::screen::loops::{LoopModel, WireCrossSection};
use crate::analysis::screen::net_drivers::NetDrivers;
use crate::analysis::surface::rules::Rules;

/// Vias, jogs and ends differ from the wires that were swept. They may make up this fraction of a
/// net's length.
const MAX_UNCOVERED_FRACTION: f64 = 0.1;

/// Neighbours are looked for up to this multiple of the largest pitch that was swept.
const SEARCH_MARGIN: f64 = 1.1;

/// The fraction by which a ground wire's width may differ from the one that was swept.
const GROUND_WIDTH_TOLERANCE: f64 = 0.1;

/// The entry of the net with index `net`, with its predicted error or the reason why there is none.
pub(super) fn judge(
    loop_model: &LoopModel,
    drivers: &NetDrivers,
    net: usize,
    rules: &Rules,
) -> ScreenedNet {
    let entry = |verdict: Verdict| ScreenedNet::without_figures(loop_model, net, verdict);
    if drivers.driving_terminals(net).is_empty() {
        return entry(Verdict::NoDriver);
    }
    if loop_model.lacks_return(
        loop_model.length(net),
        loop_model.length_without_return(net),
    ) {
        return entry(Verdict::NoReturn);
    }

    match predict_net(loop_model, net, rules) {
        Ok(error) => ScreenedNet {
            delay_error: Some(error),
            ..entry(Verdict::Predicted)
        },
        Err(reason) => ScreenedNet {
            reason: Some(reason),
            ..entry(Verdict::OutsideSurface)
        },
    }
}

/// A net's delay error as a fraction. If the surface covers too little of the net, the result is
/// the reason why it does not cover the longest such cut.
fn predict_net(loop_model: &LoopModel, net: usize, rules: &Rules) -> Result<f64, String> {
    // The swept wires have one driver and one receiver.
    if loop_model.nets.nets[net].terminals.len() > 2 {
        return Err("it has more than one receiver".into());
    }

    let net_length = loop_model.length(net);
    let max_pitch = rules
        .studies
        .iter()
        .flat_map(|study| &study.cases)
        .map(|case| case.pitch_um.max(case.ground_pitch_um))
        .fold(0.0, f64::max);
    let search_distance = SEARCH_MARGIN * max_pitch;

    let mut predictions = Vec::new();
    let mut refusals = Vec::new();
    for cut in loop_model.cross_sections(net) {
        match predict_cut(loop_model, cut, search_distance, net_length, rules) {
            Ok(error) => predictions.push((cut.length, error)),
            Err(reason) => refusals.push((cut.length, reason)),
        }
    }

    let covered_length: f64 = predictions.iter().map(|(length, _)| length).sum();
    if covered_length <= (1.0 - MAX_UNCOVERED_FRACTION) * net_length {
        let longest = refusals.into_iter().max_by(|(a, _), (b, _)| a.total_cmp(b));
        return Err(match longest {
            Some((_, reason)) => reason,
            None => "it is no long, straight wire".into(),
        });
    }

    let weighted_sum: f64 = predictions
        .iter()
        .map(|(length, error)| length * error)
        .sum();
    Ok(weighted_sum / covered_length)
}

/// The delay error of a wire that is `net_length` long and has the surroundings of this cut
/// throughout, or the reason why the surface does not apply. Lengths are in µm.
fn predict_cut(
    loop_model: &LoopModel,
    cut: WireCrossSection,
    search_distance: f64,
    net_length: f64,
    rules: &Rules,
) -> Result<f64, String> {
    let conductors = &loop_model.stack.conductors;
    let surroundings = loop_model.surroundings(cut, search_distance);
    let layer = &conductors[surroundings.conductor].name;
    if *layer != rules.layer {
        return Err(format!("it runs on {layer}, not on {}", rules.layer));
    }

    let ground_pitch = match surroundings.ground {
        Some(ground)
            if conductors[ground.conductor].name == rules.ground_layer
                && (ground.width / rules.ground_width_um - 1.0).abs() < GROUND_WIDTH_TOLERANCE =>
        {
            ground.pitch
        }
        _ => {
            return Err(format!(
                "it does not run between supplies {} µm wide on {}",
                rules.ground_width_um, rules.ground_layer
            ));
        }
    };
    let pitch = surroundings
        .pitch
        .ok_or("it has no neighbour as near as any that was swept")?;
    rules.predict([surroundings.width, pitch, ground_pitch, net_length])
}
