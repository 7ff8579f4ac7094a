//! The regions where a net's flux to the silicon must not become capacitance to ground.
//!
//! *Flux* is the charge per volt that leaves the metal. There are two kinds of region. Metal over
//! its own diffusion is at the potential of the silicon under it, so it stores no charge there. At
//! the gate of a transistor, the device model already holds the capacitance. A region excludes only
//! the net that it belongs to.

use crate::geometry::{Bounds, BoxIndex, Point};
use crate::nets::Nets;

/// A searchable set of the boxes in which some net has no capacitance to the substrate.
pub(super) struct DeviceExclusion {
    regions: Vec<ExcludedRegion>,
    /// The bounds of `regions`.
    rtree: BoxIndex,
}

/// A box in which one net has no capacitance to the substrate.
#[derive(Clone, Copy)]
struct ExcludedRegion {
    bounds: Bounds,
    net: u32,
}

impl DeviceExclusion {
    /// Collects the regions of all devices in `nets`.
    pub fn new(nets: &Nets) -> Self {
        let regions: Vec<ExcludedRegion> = nets
            .devices
            .substrate_exclusions
            .iter()
            .map(|&(bounds, island)| ExcludedRegion {
                bounds,
                net: nets.islands[island].net as u32,
            })
            .collect();
        Self {
            rtree: BoxIndex::new(regions.iter().map(|region| region.bounds)),
            regions,
        }
    }

    /// Returns the fraction of a line on `net` that lies outside all of that net's regions.
    /// Regions that overlap count once.
    #[inline]
    pub fn fraction_outside(&self, net: u32, (from, to): (Point, Point)) -> f64 {
        if self.regions.is_empty() {
            return 1.0;
        }
        let mut inside: Vec<Interval> = self
            .rtree
            .meeting(Bounds::of([from, to]))
            .into_iter()
            .map(|k| self.regions[k])
            .filter(|region| region.net == net)
            .map(|region| clip_to_box(from, to, region.bounds))
            .collect();
        inside.sort_by(|a, b| a.start.total_cmp(&b.start));

        // Sweep along the line. `reached` starts at zero, which cuts off what lies before the line.
        let mut outside = 1.0;
        let mut reached = 0.0f64;
        for Interval { start, end } in inside {
            if start < end {
                outside -= (end - start.max(reached)).max(0.0);
                reached = reached.max(end);
            }
        }
        outside
    }
}

/// A part of a line, in a parameter that runs from 0 to 1 along it. It is empty unless
/// `start < end`.
struct Interval {
    start: f64,
    end: f64,
}

/// Returns the part of the line from `from` to `to` that lies in a box. Its end is at most 1, but
/// its start may be negative.
fn clip_to_box(from: Point, to: Point, Bounds { min, max }: Bounds) -> Interval {
    let x = clip_to_range(from.x, to.x, min.x, max.x);
    let y = clip_to_range(from.y, to.y, min.y, max.y);
    Interval {
        start: x.start.max(y.start),
        end: x.end.min(y.end).min(1.0),
    }
}

/// Returns the parameters for which a coordinate that runs from `from` to `to` lies between `low`
/// and `high`.
fn clip_to_range(from: f64, to: f64, low: f64, high: f64) -> Interval {
    let step = to - from;
    if step == 0.0 {
        // A constant coordinate is in range along the whole line or nowhere.
        let start = if (low..=high).contains(&from) {
            0.0
        } else {
            1.0
        };
        return Interval {
            start,
            end: 1.0 - start,
        };
    }
    let at_low = (low - from) / step;
    let at_high = (high - from) / step;
    Interval {
        start: at_low.min(at_high),
        end: at_low.max(at_high),
    }
}
