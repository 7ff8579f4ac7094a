//! Checks that catch an extraction whose output would not serve its purpose.
//!
//! The *deck* is the SPICE subcircuit that is written. A *terminal* is a named place where a net
//! connects to the outside, and `Nets::ports` gives those of the top cell. A *black box* is a
//! placed cell whose inside is not extracted, and a *timer* is a static timing analyser.

use crate::circuit::Network;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::nets::{Nets, Terminal};
use crate::support::text::listed;

/// ngspice needs half a minute for one frequency with this many inductors, all coupled.
const SLOW_INDUCTORS: usize = 600;

/// A warning if signal nets on black boxes, or the instances on them, have no name in the layout. A
/// timer finds nets and instances by their names alone, so it could not use their parasitics.
pub(super) fn unnamed_warning(nets: &Nets) -> Option<Warning> {
    let mut is_on_signal = vec![false; nets.cells.instances.len()];
    for terminal in &nets.terminals {
        if let Some([instance, _]) = terminal.cell_pin
            && !nets.nets[terminal.net].supply
        {
            is_on_signal[instance as usize] = true;
        }
    }

    let instances = nets.cells.instances.iter().zip(is_on_signal);
    let instance_count = instances
        .filter(|(instance, is_on_signal)| *is_on_signal && !instance.named)
        .count();
    let net_count = nets
        .nets
        .iter()
        .filter(|net| net.on_cells && !net.supply && !net.labelled)
        .count();
    if net_count + instance_count == 0 {
        return None;
    }

    let message = format!(
        "the layout does not name {net_count} net(s) and {instance_count} \
         instance(s), so a timer will not find them; give its DEF with --def"
    );
    Some(Warning::new(WarningCode::Unnamed, message))
}

/// Checks a deck without capacitance for top-level terminals that are alone on their nets.
///
/// No current can pass such a terminal, which nearly always means that it is misplaced. That is an
/// error if the user placed one of them by hand or if no other terminal is left, and otherwise a
/// warning.
pub(super) fn check_open_terminals(nets: &Nets) -> Result<Option<Warning>> {
    let is_alone = |terminal: &&Terminal| nets.nets[terminal.net].terminals.len() == 1;
    let open: Vec<&Terminal> = nets.ports().iter().filter(is_alone).collect();
    if open.is_empty() {
        return Ok(None);
    }

    let names = listed(
        open.iter().map(|terminal| format!("{:?}", terminal.name)),
        8,
    );
    let message = format!(
        "no metal joins these terminals to any other, so without capacitance no \
         current can pass them: {names}"
    );
    if open.len() == nets.terminals.len() || open.iter().any(|terminal| terminal.by_hand) {
        return Err(Error::Input(format!(
            "{message}; check their layers and places, or use --model rlc"
        )));
    }

    let warning = Warning::new(WarningCode::OpenTerminal, message);
    // The warning points to the first place at which the first such terminal meets metal.
    Ok(Some(warning.at(open[0].sites[0].at.into())))
}

/// A warning if the deck has so many mutual couplings that SPICE will be slow.
pub(super) fn large_deck_warning(network: &Network) -> Option<Warning> {
    // n inductors that are all coupled have about n²/2 couplings.
    if network.couplings.len() <= SLOW_INDUCTORS * SLOW_INDUCTORS / 2 {
        return None;
    }

    let branches = network.branches.iter();
    let inductors = branches.filter(|branch| branch.inductance > 0.0).count();
    let message = format!(
        "{inductors} coupled inductors are slow to simulate; --model auto, \
         --nets or --model rc gives a smaller deck"
    );
    Some(Warning::new(WarningCode::LargeDeck, message))
}
