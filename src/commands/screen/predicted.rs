//! A net's delay error from its geometry and a saved response surface.

use super::report::{ScreenedNet, Verdict};
use crate::analysis::screen::loops::{Cut, LoopModel};
use crate::analysis::screen::net_drivers::NetDrivers;
use crate::analysis::surface::rules::Rules;

/// Vias, jogs and ends may be this share of a net's length, and differ from the wires that were swept.
const ODD_SHARE: f64 = 0.1;

pub(super) fn judge(
    wiring: &LoopModel,
    gates: &NetDrivers,
    net: usize,
    rules: &Rules,
) -> ScreenedNet {
    let (length, name) = (wiring.length(net), |conductor: usize| {
        &wiring.stack.conductors[conductor].name
    });
    let cases = || rules.studies.iter().flat_map(|study| &study.cases);
    let reach = 1.1
        * cases()
            .map(|case| case.pitch_um.max(case.ground_pitch_um))
            .fold(0.0, f64::max);
    let predict = |cut: Cut| {
        let found = wiring.surroundings(cut, reach);
        if *name(found.conductor) != rules.layer {
            return Err(format!(
                "it runs on {}, not on {}",
                name(found.conductor),
                rules.layer
            ));
        }
        let is_swept = |&(_, conductor, width): &(f64, usize, f64)| {
            *name(conductor) == rules.ground_layer
                && (width / rules.ground_width_um - 1.0).abs() < 0.1
        };
        let (ground_pitch, ..) = found.ground.filter(is_swept).ok_or_else(|| {
            format!(
                "it does not run between supplies {} µm wide on {}",
                rules.ground_width_um, rules.ground_layer
            )
        })?;
        let pitch = found
            .pitch
            .ok_or("it has no neighbour as near as any that was swept")?;
        rules.predict([found.width, pitch, ground_pitch, length])
    };
    let predictions: Vec<(f64, Result<f64, String>)> = wiring
        .cuts(net)
        .into_iter()
        .map(|cut| (cut.length, predict(cut)))
        .collect();
    let known = || {
        predictions
            .iter()
            .filter_map(|(length, error)| Some((*length, *error.as_ref().ok()?)))
    };
    let covered: f64 = known().map(|known| known.0).sum();

    let mut judged = ScreenedNet::blank(wiring, net, Verdict::OutsideSurface);
    if gates.driving(net).is_empty() {
        judged.verdict = Verdict::NoDriver;
    } else if wiring.lacks_return(length, wiring.alone(net)) {
        judged.verdict = Verdict::NoReturn;
    } else if wiring.nets.nets[net].terminals.len() > 2 {
        judged.reason = Some("it has more than one receiver".into());
    } else if covered <= (1.0 - ODD_SHARE) * length {
        let refusals = predictions
            .iter()
            .filter_map(|(length, error)| Some((length, error.as_ref().err()?)));
        let longest = refusals.max_by(|a, b| a.0.total_cmp(b.0));
        judged.reason = Some(
            longest.map_or("it is no long, straight wire".into(), |refusal| {
                refusal.1.clone()
            }),
        );
    } else {
        judged.verdict = Verdict::Predicted;
        judged.delay_error =
            Some(known().map(|(length, error)| length * error).sum::<f64>() / covered);
    }
    judged
}
