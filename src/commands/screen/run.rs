//! Runs a screen: extracts R and C of a layout, judges each signal net, and ranks the nets.
//!
//! The inductance matrix of a whole block would be far too large. Instead, a [`LoopModel`] finds
//! the loop that each net forms with the returns beside it. A net's *delay error* is (RLC delay −
//! RC delay) / RC delay. It is simulated, or predicted by a *response surface*, the polynomial that
//! the `rules` command has fitted.
//!
//! A *return* is a net through which a signal's current flows back, by default a supply. A net is
//! *cleared* if quick estimates show that it needs no simulation. A *deck* is the extracted network
//! of the whole layout. *Fill* is dummy metal, and a *stack height* is the distance from the
//! silicon to the top of the highest conductor.

use rayon::prelude::*;

use super::options::ScreenOptions;
use super::report::{ScreenedNet, Screening, Verdict};
use super::result::Screen;
use super::{checks, predicted, simulated};
use crate::analysis::screen::loops::LoopModel;
use crate::analysis::screen::trial::{TrialScope, Trials};
use crate::analysis::surface::rules::Rules;
use crate::circuit::{Branch, Network, SHORT_OHM};
use crate::commands::mesh_view::MeshView;
use crate::commands::options::{Model, Options, significant_frequency};
use crate::commands::pipeline::{CutMesh, Pipeline, deck};
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::nets::Nets;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};

/// Metal without a name or a terminal counts as fill if it is shorter than this many stack heights.
const MAX_FILL_LENGTH: f64 = 20.0;

/// Up to this many branches, the whole RLC deck can be simulated for every net.
const MAX_SMALL_DECK_BRANCHES: usize = 200;

/// A mesh of up to this many segments may give a small deck, and is therefore extracted with
/// inductance.
const MAX_SMALL_DECK_SEGMENTS: usize = 4 * MAX_SMALL_DECK_BRANCHES;

/// The largest number of nets in one parallel task.
const MAX_NETS_PER_TASK: usize = 4;

/// Ranks the nets of a layout by how much inductance changes their delay.
///
/// # Errors
///
/// Fails in the same cases as [`extract`](crate::extract), or if the table of drivers or the
/// response surface is malformed or does not fit, or if no signal net is left to screen.
pub fn screen(
    layout: &Layout,
    stack: &Stack,
    options: &ScreenOptions,
    progress: Progress,
) -> Result<Screen> {
    let surface = match &options.surface {
        Some(path) => Some(Rules::read(path, stack)?),
        None => None,
    };
    // A surface holds only for the rise time at which it was fitted.
    let rise_time = surface
        .as_ref()
        .map_or(options.rise_time, |surface| surface.rise_time_s);
    let rc_options = Options {
        model: Model::Rc,
        frequency: significant_frequency(rise_time),
        ..Options::default()
    };
    rc_options.check(stack.height())?;

    let stage = Stage::new(progress);
    let mut pipeline = Pipeline::new(stack, &stage);
    let flat = pipeline.read(layout, options.hierarchy())?;
    let nets = pipeline.trace(flat, &options.pins, &[])?;
    let selection = NetSelection::new(&mut pipeline, &nets, options)?;
    let drivers = deck::read_drivers(&options.drivers, &nets)?;

    let (cut, network) = if surface.is_some() {
        extract_resistance(&mut pipeline, &nets, &rc_options)?
    } else {
        extract_for_simulation(&mut pipeline, &nets, rc_options)?
    };
    // For the case with an ideal ground, a small deck is simulated in place of a net's local loop.
    let small_deck = is_small_rlc_deck(&network).then(|| network.clone());
    let rc_network = without_inductance(network);

    let (ranked, net_indices) = {
        let loop_model = LoopModel::new(
            &cut.mesh,
            &cut.sectioning,
            &nets,
            stack,
            &rc_network,
            &selection.is_return,
        );
        let signals = selection.signal_nets(&loop_model)?;

        stage.begin("screening", signals.len());
        let mut trials = Trials::new(&loop_model, rise_time);
        trials.deck = small_deck.as_ref();
        let scope = if options.simulate_all {
            TrialScope::All
        } else {
            TrialScope::Flagged
        };
        rank_nets(&signals, &stage, |net| match &surface {
            Some(surface) => Ok(predicted::judge(&loop_model, &drivers, net, surface)),
            None => {
                let trial = trials.run(net, &drivers, scope)?;
                Ok(simulated::judge(&loop_model, net, &trial))
            }
        })?
    };

    let mut warnings = pipeline.warnings;
    let has_returns = selection.is_return.contains(&true);
    warnings.extend(checks::net_warnings(&ranked, stack, has_returns));
    warnings.extend(surface.iter().flat_map(Rules::poor_fits));
    let report = Screening {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        cell: layout.top_cell().into(),
        stack: stack.name.clone(),
        rise_time_s: rise_time,
        nets: ranked,
        warnings,
    };
    Ok(Screen {
        report,
        net_indices,
        mesh_view: MeshView::new(layout.top_cell(), stack, &nets, cut),
    })
}

/// The roles that the options give to the nets.
struct NetSelection {
    /// For each net, whether the user wants it screened.
    is_chosen: Vec<bool>,
    /// For each net, whether return current may flow through it.
    is_return: Vec<bool>,
}

impl NetSelection {
    /// Matches the options' patterns in the same way as an extraction does, and warns of ambiguous
    /// supplies.
    fn new(pipeline: &mut Pipeline, nets: &Nets, options: &ScreenOptions) -> Result<Self> {
        let stack = pipeline.stack;
        let patterns = Options {
            nets: options.nets.clone(),
            returns: options.returns.clone(),
            ..Options::default()
        };
        let selection = Self {
            is_chosen: patterns.chosen_nets(nets)?,
            is_return: patterns.return_nets(nets, stack)?,
        };
        let warning = patterns.ambiguous_supply_warning(nets, stack)?;
        pipeline.warnings.extend(warning);
        Ok(selection)
    }

    /// The indices of the chosen nets that are neither returns, supplies nor fill. Fails if there
    /// is none.
    fn signal_nets(&self, loop_model: &LoopModel) -> Result<Vec<usize>> {
        let max_fill_length = MAX_FILL_LENGTH * loop_model.stack.height();
        let mut signals = Vec::new();
        for (index, net) in loop_model.nets.nets.iter().enumerate() {
            let is_fill = !net.labelled
                && net.terminals.is_empty()
                && loop_model.length(index) < max_fill_length;
            if self.is_chosen[index] && !self.is_return[index] && !net.supply && !is_fill {
                signals.push(index);
            }
        }

        if signals.is_empty() {
            return Err(Error::Input(
                "there is no net to screen: all that were chosen are supplies or returns".into(),
            ));
        }
        Ok(signals)
    }
}

/// The mesh of all nets, with a network of resistors only. A response surface needs no more.
fn extract_resistance(
    pipeline: &mut Pipeline,
    nets: &Nets,
    rc_options: &Options,
) -> Result<(CutMesh, Network)> {
    let mesh = pipeline.mesh(nets, rc_options.mesh_settings())?;
    let all_nets = vec![true; nets.nets.len()];
    let cut = pipeline.cut(
        mesh,
        deck::pi_sections_up_to(rc_options.frequency),
        &all_nets,
    );
    let network = cut.sectioning.resistor_network(&cut.mesh);
    Ok((cut, network))
}

/// The mesh of all nets, with their RC network. The network of a small mesh has inductance too.
fn extract_for_simulation(
    pipeline: &mut Pipeline,
    nets: &Nets,
    rc_options: Options,
) -> Result<(CutMesh, Network)> {
    let mesh = pipeline.mesh(nets, rc_options.mesh_settings())?;
    let model = if mesh.segments.len() <= MAX_SMALL_DECK_SEGMENTS {
        Model::Rlc
    } else {
        Model::Rc
    };
    let options = Options {
        model,
        ..rc_options
    };
    let all_nets = vec![true; nets.nets.len()];
    let (cut, parasitics) = deck::build(pipeline, mesh, nets, &options, &all_nets)?;
    Ok((cut, parasitics.network))
}

/// Whether a network has inductance, and is small enough to be simulated as a whole for every net.
fn is_small_rlc_deck(network: &Network) -> bool {
    let branches = &network.branches;
    branches.len() <= MAX_SMALL_DECK_BRANCHES
        && branches.iter().any(|branch| branch.inductance > 0.0)
}

/// The RC part of a network. A branch that had only inductance becomes a short.
fn without_inductance(network: Network) -> Network {
    let resistor =
        |branch: &Branch| Branch::resistor(branch.nodes, branch.resistance.max(SHORT_OHM));
    Network {
        branches: network.branches.iter().map(resistor).collect(),
        couplings: Vec::new(),
        ..network
    }
}

/// Judges the `signals` in parallel, and sorts them by falling severity and then by name. Returns
/// their entries and their net indices, both in that order.
fn rank_nets(
    signals: &[usize],
    stage: &Stage,
    judge: impl Fn(usize) -> Result<ScreenedNet> + Sync,
) -> Result<(Vec<ScreenedNet>, Vec<usize>)> {
    let judge_and_count = |&net: &usize| {
        let entry = judge(net)?;
        stage.advance(1);
        Ok((entry, net))
    };
    let mut judged: Vec<(ScreenedNet, usize)> = signals
        .par_iter()
        .with_max_len(MAX_NETS_PER_TASK)
        .map(judge_and_count)
        .collect::<Result<_>>()?;

    judged.sort_by(|(a, _), (b, _)| {
        severity(b)
            .total_cmp(&severity(a))
            .then_with(|| a.net.cmp(&b.net))
    });
    Ok(judged.into_iter().unzip())
}

/// The key by which nets are ranked: first those with a delay error, then those that could not be
/// judged, and last those that were cleared.
fn severity(net: &ScreenedNet) -> f64 {
    match net.delay_error {
        Some(error) => error.abs(),
        None if net.verdict == Verdict::Cleared => -1.0,
        // `total_cmp` puts this just below an error of zero.
        None => -0.0,
    }
}
