//! Which nets of a layout need inductance.

mod pictures;
mod predicted;
pub(crate) mod report;

use std::path::PathBuf;

use rayon::prelude::*;

use crate::analysis::gates::Gates;
use crate::analysis::loops::Wiring;
use crate::analysis::trial::{Effort, Trials};
use crate::circuit::{Branch, SHORT_OHM};
use crate::drivers::Drivers;
use crate::error::{Error, Result, Warning};
use crate::layout::Layout;
use crate::mesh;
use crate::meshed::Meshed;
use crate::nets::{self, Pin, listed};
use crate::options::{Model, Options, significant_frequency};
use crate::parasitics::sections::{self, Cutting};
use crate::parasitics::{self, Choice};
use crate::progress::{Progress, Stage};
use crate::rules::report::Rules;
use crate::stack::Stack;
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
    meshed: Meshed,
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
pub fn screen(layout: &Layout, stack: &Stack, options: &ScreenOptions, progress: Progress) -> Result<Screen> {
    let surface = options.surface.as_deref().map(|path| Rules::read(path, stack)).transpose()?;
    let rise = surface.as_ref().map_or(options.rise_time, |surface| surface.rise_time_s);
    let whole = Options { model: Model::Rc, frequency: significant_frequency(rise), ..Options::default() };
    whole.check(stack.height())?;
    let (flat, stage) = (layout.flatten(stack, !options.flatten, &options.black_boxes)?, &Stage::new(progress));
    let mut warnings = Vec::new();
    stage.begin("tracing nets", 1);
    let nets = nets::trace(flat, stack, &options.pins, &[], &mut warnings)?;
    let asked = Options { nets: options.nets.clone(), returns: options.returns.clone(), ..Options::default() };
    let (chosen, returning) = (asked.chosen(&nets)?, asked.returning(&nets, stack)?);
    warnings.extend(asked.doubt_supplies(&nets, stack)?);
    let gates = Gates::new(&options.drivers, &nets)?;

    let (mut mesh, all) =
        (mesh::build(&nets, stack, mesh::Settings::for_deck(&whole), stage, &mut warnings)?, vec![true; chosen.len()]);
    let (ladders, mut network) = if surface.is_some() {
        let ladders = sections::cut(&mut mesh, stack, Cutting::Ladders(whole.frequency), &all);
        let network = ladders.resistances(&mesh);
        (ladders, network)
    } else {
        let model = if mesh.segments.len() <= 4 * SMALL_DECK { Model::Rlc } else { Model::Rc };
        let (whole, choice) = (Options { model, ..whole }, Choice::Given(&all));
        let found = parasitics::extract(&mut mesh, &nets, stack, &whole, choice, stage, &mut warnings)?;
        (found.ladders, found.network)
    };
    let is_small = network.branches.len() <= SMALL_DECK && network.branches.iter().any(|own| own.inductance > 0.0);
    let deck = is_small.then(|| network.clone());
    network.couplings = Vec::new();
    network.branches.iter_mut().for_each(|own| *own = Branch::resistor(own.nodes, own.resistance.max(SHORT_OHM)));
    let wiring = Wiring::new(&mesh, &ladders, &nets, stack, &network, &returning);
    let is_signal = |&net: &usize| {
        let own = &nets.nets[net];
        let is_fill = !own.labelled && own.terminals.is_empty() && wiring.length(net) < LONGEST_FILL * stack.height();
        chosen[net] && !returning[net] && !own.supply && !is_fill
    };
    let signals: Vec<usize> = (0..nets.nets.len()).filter(is_signal).collect();
    if signals.is_empty() {
        return Err(Error::Input("there is no net to screen: all that were chosen are supplies or returns".into()));
    }

    stage.begin("screening", signals.len());
    let mut trials = Trials::new(&wiring, rise);
    trials.deck = deck.as_ref();
    let effort = if options.simulate_all { Effort::All } else { Effort::Flagged };
    let judge = |&net: &usize| {
        let judged = match &surface {
            Some(surface) => predicted::judge(&wiring, &gates, net, surface),
            None => ScreenedNet::of(&wiring, net, &trials.of(net, &gates, effort)?),
        };
        stage.advance(1);
        Ok((judged, net))
    };
    let mut ranked: Vec<(ScreenedNet, usize)> = signals.par_iter().with_max_len(4).map(judge).collect::<Result<_>>()?;
    let weight = |net: &ScreenedNet| net.delay_error.map_or(-f64::from(net.verdict == Verdict::Cleared), f64::abs);
    ranked.sort_by(|(a, _), (b, _)| weight(b).total_cmp(&weight(a)).then_with(|| a.net.cmp(&b.net)));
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
    Ok(Screen { report, numbers, meshed: Meshed::new(layout.top_cell(), stack, &nets, mesh, ladders) })
}

fn doubts(nets: &[ScreenedNet], stack: &Stack, has_returns: bool) -> Vec<Warning> {
    let no_return = match (has_returns, stack.supplies.is_empty()) {
        (true, _) => "no supply runs alongside most of these nets, so their loops are unknown".into(),
        (false, true) => "the stack names no supplies, so give the returns of these nets with --return".into(),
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
        warning("no-return", &no_return, &|net| net.verdict == Verdict::NoReturn),
        warning(
            "open-return",
            "these nets return mostly through metal that is tied at one end only; their loop L takes it as tied at both",
            &|net| net.open_return,
        ),
        warning(
            "alongside-only",
            "a surface knows only the return through the ground wires alongside; screen these without it to close the loop both ways",
            &|net| net.verdict == Verdict::Predicted,
        ),
        warning("no-driver", "these nets have no terminal that drives, or no row in the table", &|net| {
            net.verdict == Verdict::NoDriver
        }),
        warning("outside-surface", "the surface was not fitted to wires like these", &|net| {
            net.verdict == Verdict::OutsideSurface
        }),
        warning("policy-unmet", "no gate of up to 256 units meets the policy, so these nets got the fastest", &|net| {
            net.meets_policy == Some(false)
        }),
        warning("not-converged", "the delays of these nets still changed at the finest step", &|net| {
            net.converged == Some(false)
        }),
    ];
    all.into_iter().flatten().collect()
}
