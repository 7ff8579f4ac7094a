//! Merges the supply wires in a cross-section of a signal into a few *return bundles*.
//!
//! The axis across the signal is divided into bins, which grow wider with their distance from it.
//! All supply metal of one layer in one bin becomes one rectangular conductor, with the same
//! conductance, centre and spread. A plane under the signal is so divided into strips that can
//! carry different currents, while many distant wires of a grid become one conductor.
//!
//! Positions are in µm to the left of the signal's centre line. Each wire is given as a *bar*,
//! whose `size` is its length, width and thickness. A *dead end* is supply metal that is tied at
//! one end only. It is not *live*, and shares no bundle with live metal.

use std::collections::BTreeMap;

use super::cross_section::CrossedBar;
use crate::parasitics::inductance::bars::Bar;
use crate::stack::Stack;

/// Each bin is this many times as wide as the one before it.
const BIN_GROWTH: f64 = 1.8;

/// A wire that is narrower than this fraction of its distance from the signal is not divided.
const MAX_UNDIVIDED_WIDTH: f64 = 0.3;

/// A strip is dropped if it is no wider than this fraction of both its wire and the bins' scale.
const SLIVER_FRACTION: f64 = 1e-3;

/// One conductor that stands for the supply metal of one layer in one bin.
pub(super) struct ReturnBundle {
    /// The position across the signal and the height, in µm.
    pub centre: [f64; 2],
    /// The width and thickness in µm.
    pub size: [f64; 2],
    /// The conductance in S of a piece that is 1 µm long.
    pub conductance: f64,
    /// False if the bundle consists of dead ends, which cannot carry a through current.
    pub is_live: bool,
    /// For each strip in the bundle, its net and its fraction of the conductance.
    pub net_fractions: Vec<(usize, f64)>,
}

/// What the strips of one bundle have in common. Bundles are sorted by these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BundleKey {
    conductor: usize,
    bin: i32,
    is_live: bool,
}

/// The part of a supply wire that lies in one bin.
struct Strip {
    net: usize,
    /// The positions of its two edges, the lower first.
    edges: [f64; 2],
    /// The conductance in S of a piece that is 1 µm long.
    conductance: f64,
}

/// Bins whose borders lie at ±`scale` · ([`BIN_GROWTH`]ⁿ − 1). Bin 0 begins at the signal's centre
/// line and lies to its left. Bin −1 is its mirror image.
struct Bins {
    scale: f64,
}

impl Bins {
    /// The bin that holds `position`.
    fn containing(&self, position: f64) -> i32 {
        let bins_from_centre = (position.abs() / self.scale).ln_1p() / BIN_GROWTH.ln();
        bins_from_centre.copysign(position).floor() as i32
    }

    /// The lowest position in `bin`.
    fn start(&self, bin: i32) -> f64 {
        let distance = self.scale * (BIN_GROWTH.powi(bin.abs()) - 1.0);
        distance.copysign(bin.into())
    }
}

/// Merges the `supplies` that a cross-section through `signal` meets into bundles.
pub(super) fn gather(supplies: &[CrossedBar], signal: &Bar, stack: &Stack) -> Vec<ReturnBundle> {
    let mut strips = BTreeMap::new();
    for supply in supplies {
        add_strips(supply, signal, &mut strips);
    }
    strips
        .into_iter()
        .map(|(key, strips)| merge(&key, &strips, stack))
        .collect()
}

/// Divides one `supply` wire among the bins, and adds each strip to the list of its bundle.
fn add_strips(supply: &CrossedBar, signal: &Bar, strips: &mut BTreeMap<BundleKey, Vec<Strip>>) {
    // The return current spreads over a width like its vertical distance from the signal. On the
    // signal's layer, the signal's width sets the scale instead.
    let scale = (supply.bar.height - signal.height).hypot(0.25 * signal.size[1]);
    let bins = Bins { scale };

    let width = supply.bar.size[1];
    let low_edge = supply.offset - 0.5 * width;
    let high_edge = supply.offset + 0.5 * width;
    let mut add_strip = |bin: i32, low: f64, high: f64| {
        if high - low > SLIVER_FRACTION * width.min(scale) {
            let key = BundleKey {
                conductor: supply.conductor,
                bin,
                is_live: supply.is_live,
            };
            let fraction = (high - low) / width;
            strips.entry(key).or_default().push(Strip {
                net: supply.net,
                edges: [low, high],
                conductance: supply.conductance * fraction,
            });
        }
    };

    if width < MAX_UNDIVIDED_WIDTH * (supply.gap() + scale) {
        add_strip(bins.containing(supply.offset), low_edge, high_edge);
    } else {
        for bin in bins.containing(low_edge)..=bins.containing(high_edge) {
            let low = low_edge.max(bins.start(bin));
            let high = high_edge.min(bins.start(bin + 1));
            add_strip(bin, low, high);
        }
    }
}

/// The rectangle whose uniform current has the same mean position and variance as the DC current
/// in the `strips`.
fn merge(key: &BundleKey, strips: &[Strip], stack: &Stack) -> ReturnBundle {
    let conductance: f64 = strips.iter().map(|strip| strip.conductance).sum();
    let weighted_mean = |value_of: &dyn Fn(f64, f64) -> f64| {
        let weighted = strips.iter().map(|strip| {
            let [low, high] = strip.edges;
            value_of(0.5 * (low + high), high - low) * strip.conductance
        });
        weighted.sum::<f64>() / conductance
    };

    // A uniform strip of width w has the variance w²/12.
    let centre = weighted_mean(&|middle, _| middle);
    let width_squared =
        weighted_mean(&|middle, width| 12.0 * (middle - centre).powi(2) + width * width);

    let layer = &stack.conductors[key.conductor];
    ReturnBundle {
        centre: [centre, layer.middle()],
        size: [width_squared.sqrt(), layer.thickness],
        conductance,
        is_live: key.is_live,
        net_fractions: strips
            .iter()
            .map(|strip| (strip.net, strip.conductance / conductance))
            .collect(),
    }
}
