//! Which nets of a layout need inductance.

mod pictures;
mod predicted;
pub(crate) mod report;

use std::path::PathBuf;

use rayon::prelude::*;

use super::mesh_view::MeshView;
use super::options::{Model, Options, significant_frequency};
use crate::analysis::screen::drivers::Drivers;
use crate::analysis::screen::loops::LoopModel;
use crate::analysis::screen::trial::{TrialScope, Trials};
use crate::analysis::surface::rules::Rules;
use crate::circuit::Network;
use crate::circuit::{Branch, SHORT_OHM};
use crate::commands::pipeline::{CutMesh, Hierarchy, Pipeline, deck};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::layout::Layout;
use crate::nets::Pin;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use crate::support::text::listed;
use report::{ScreenedNet, Screening, Verdict};

/// Metal without a name or a terminal is fill, unless it is this many stack heights long.
const LONGEST_FILL: f64 = 20.0;

/// Up to this many branches, the whole deck can be simulated for every net.
const SMALL_DECK: usize = 200;

/// The settings of a screen. Start from the default and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ScreenOptions {
    /// Of each driver's ramp, in seconds. The default is 100 ps.
    pub rise_time: f64,
    /// What drives and loads each net.
    pub drivers: Drivers,
    /// Patterns for the nets to screen. The default is all but the supplies.
    pub nets: Vec<String>,
    /// Patterns for the nets that current returns through. The default is the supplies that the stack names.
    pub returns: Vec<String>,
    /// Whether the nets that the screens clear are simulated too.
    pub simulate_all: bool,
    /// A saved [`Rules`], whose surface predicts the error in place of any simulation. Its rise time and drivers hold.
    pub surface: Option<PathBuf>,
    /// As in [`Options`].
    pub black_boxes: Vec<String>,
    /// As in [`Options`].
    pub flatten: bool,
    /// As in [`Options`].
    pub pins: Vec<Pin>,
}

impl Default for ScreenOptions {
    fn default() -> Self {
        let (drivers, nets, returns, black_boxes, pins) = Default::default();
        Self {
            rise_time: 100e-12,
            drivers,
            nets,
            returns,
            simulate_all: false,
            surface: None,
            black_boxes,
            flatten: false,
            pins,
        }
    }
}

/// A screened layout, ready to be written.
pub struct Screen {
    report: Screening,
    /// The number of each of the report's nets.
    numbers: Vec<usize>,
    mesh_view: MeshView,
}

impl Screen {
    /// The ranked nets, and the warnings.
    pub fn report(&self) -> &Screening {
        &self.report
    }
}

/// Ranks the nets of a layout by how much inductance changes their delay.
///
/// # Errors
///
/// As for [`extract`](crate::extract), or the table of drivers or the surface is malformed or does not fit.
pub fn screen(
    layout: &Layout,
    stack: &Stack,
    options: &ScreenOptions,
    progress: Progress,
) -> Result<Screen> {
    let surface = options
        .surface
        .as_deref()
        .map(|path| Rules::read(path, stack))
        .transpose()?;
    let rise = surface
        .as_ref()
        .map_or(options.rise_time, |surface| surface.rise_time_s);
    let whole = Options {
        model: Model::Rc,
        frequency: significant_frequency(rise),
        ..Options::default()
    };
    whole.check(stack.height())?;
    let stage = &Stage::new(progress);
    let mut pipeline = Pipeline::new(stack, stage);
    let hierarchy = Hierarchy {
        keeps_library_cells: !options.flatten,
        black_boxes: &options.black_boxes,
    };
    let flat = pipeline.read(layout, hierarchy)?;
    let nets = pipeline.trace(flat, &options.pins, &[])?;
    let asked = Options {
        nets: options.nets.clone(),
        returns: options.returns.clone(),
        ..Options::default()
    };
    let (chosen, returning) = (asked.chosen(&nets)?, asked.returning(&nets, stack)?);
    pipeline
        .warnings
        .extend(asked.doubt_supplies(&nets, stack)?);
    let gates = deck::read_drivers(&options.drivers, &nets)?;

    let mesh = pipeline.mesh(&nets, whole.mesh_settings())?;
    let all_nets = vec![true; chosen.len()];
    let (CutMesh { mesh, sectioning }, extracted) = if surface.is_some() {
        let cut = pipeline.cut(mesh, deck::ladders_up_to(whole.frequency), &all_nets);
        let network = cut.sectioning.resistances(&cut.mesh);
        (cut, network)
    } else {
        let model = if mesh.segments.len() <= 4 * SMALL_DECK {
            Model::Rlc
        } else {
            Model::Rc
        };
        let (cut, parasitics) = deck::build(
            &mut pipeline,
            mesh,
            &nets,
            &Options { model, ..whole },
            &all_nets,
        )?;
        (cut, parasitics.network)
    };
    let mut warnings = pipeline.warnings;
    let is_small = extracted.branches.len() <= SMALL_DECK
        && extracted.branches.iter().any(|own| own.inductance > 0.0);
    let deck = is_small.then(|| extracted.clone());
    let network = without_inductance(extracted);
    let wiring = LoopModel::new(&mesh, &sectioning, &nets, stack, &network, &returning);
    let is_signal = |&net: &usize| {
        let own = &nets.nets[net];
        let is_fill = !own.labelled
            && own.terminals.is_empty()
            && wiring.length(net) < LONGEST_FILL * stack.height();
        chosen[net] && !returning[net] && !own.supply && !is_fill
    };
    let signals: Vec<usize> = (0..nets.nets.len()).filter(is_signal).collect();
    if signals.is_empty() {
        return Err(Error::Input(
            "there is no net to screen: all that were chosen are supplies or returns".into(),
        ));
    }

    stage.begin("screening", signals.len());
    let mut trials = Trials::new(&wiring, rise);
    trials.deck = deck.as_ref();
    let effort = if options.simulate_all {
        TrialScope::All
    } else {
        TrialScope::Flagged
    };
    let judge = |&net: &usize| {
        let judged = match &surface {
            Some(surface) => predicted::judge(&wiring, &gates, net, surface),
            None => ScreenedNet::of(&wiring, net, &trials.of(net, &gates, effort)?),
        };
        stage.advance(1);
        Ok((judged, net))
    };
    let mut ranked: Vec<(ScreenedNet, usize)> = signals
        .par_iter()
        .with_max_len(4)
        .map(judge)
        .collect::<Result<_>>()?;
    let weight = |net: &ScreenedNet| {
        net.delay_error
            .map_or(-f64::from(net.verdict == Verdict::Cleared), f64::abs)
    };
    ranked.sort_by(|(a, _), (b, _)| {
        weight(b)
            .total_cmp(&weight(a))
            .then_with(|| a.net.cmp(&b.net))
    });
    let (ranked, numbers): (Vec<_>, _) = ranked.into_iter().unzip();

    warnings.extend(doubts(&ranked, stack, returning.contains(&true)));
    warnings.extend(surface.iter().flat_map(Rules::poor_fits));
    let report = Screening {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        cell: layout.top_cell().into(),
        stack: stack.name.clone(),
        rise_time_s: rise,
        nets: ranked,
        warnings,
    };
    drop(trials);
    drop(wiring);
    Ok(Screen {
        report,
        numbers,
        mesh_view: MeshView::new(layout.top_cell(), stack, &nets, mesh, sectioning),
    })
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

fn doubts(nets: &[ScreenedNet], stack: &Stack, has_returns: bool) -> Vec<Warning> {
    let no_return = match (has_returns, stack.supplies.is_empty()) {
        (true, _) => {
            "no supply runs alongside most of these nets, so their loops are unknown".into()
        }
        (false, true) => {
            "the stack names no supplies, so give the returns of these nets with --return".into()
        }
        (false, false) => format!(
            "no net is named like {}, so give the returns of these nets with --return",
            listed(&stack.supplies, 4)
        ),
    };
    let warning = |code, text: &str, wanted: &dyn Fn(&ScreenedNet) -> bool| {
        let first = nets.iter().find(|net| wanted(net))?;
        let names = listed(nets.iter().filter(|net| wanted(net)).map(|net| &net.net), 8);
        Some(Warning::new(code, format!("{text}: {names}")).at(first.at_um))
    };
    let all = [
        warning(WarningCode::NoReturn, &no_return, &|net| {
            net.verdict == Verdict::NoReturn
        }),
        warning(
            WarningCode::OpenReturn,
            "these nets return mostly through metal that is tied at one end only; their loop L takes it as tied at both",
            &|net| net.open_return,
        ),
        warning(
            WarningCode::AlongsideOnly,
            "a surface knows only the return through the ground wires alongside; screen these without it to close the loop both ways",
            &|net| net.verdict == Verdict::Predicted,
        ),
        warning(
            WarningCode::NoDriver,
            "these nets have no terminal that drives, or no row in the table",
            &|net| net.verdict == Verdict::NoDriver,
        ),
        warning(
            WarningCode::OutsideSurface,
            "the surface was not fitted to wires like these",
            &|net| net.verdict == Verdict::OutsideSurface,
        ),
        warning(
            WarningCode::PolicyUnmet,
            "no gate of up to 256 units meets the policy, so these nets got the fastest",
            &|net| net.meets_policy == Some(false),
        ),
        warning(
            WarningCode::NotConverged,
            "the delays of these nets still changed at the finest step",
            &|net| net.converged == Some(false),
        ),
    ];
    all.into_iter().flatten().collect()
}
