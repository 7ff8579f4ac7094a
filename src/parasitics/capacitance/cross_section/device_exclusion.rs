//! Where a net's flux to the silicon is no capacitance to ground: over its own diffusion, and at a gate, whose model
//! holds it.

use crate::geometry::{Bounds, BoxIndex, Point};
use crate::nets::Nets;

pub(super) struct Shade {
    /// Each with its net.
    boxes: Vec<(Bounds, u32)>,
    index: BoxIndex,
}

impl Shade {
    pub fn new(nets: &Nets) -> Self {
        let of_net =
            |&(bounds, island): &(Bounds, usize)| (bounds, nets.islands[island].net as u32);
        let boxes: Vec<_> = nets.devices.shaded.iter().map(of_net).collect();
        Self {
            index: BoxIndex::new(boxes.iter().map(|own| own.0)),
            boxes,
        }
    }

    /// The share of a line on a net that lies in the open.
    #[inline]
    pub fn open(&self, net: u32, (from, to): (Point, Point)) -> f64 {
        if self.boxes.is_empty() {
            return 1.0;
        }
        let clip = |Bounds { min, max }: Bounds| {
            let along = |start: f64, end: f64, low: f64, high: f64| match end - start {
                0.0 if (low..=high).contains(&start) => (0.0, 1.0),
                0.0 => (1.0, 0.0),
                step => (
                    ((low - start) / step).min((high - start) / step),
                    ((low - start) / step).max((high - start) / step),
                ),
            };
            let (x, y) = (
                along(from.x, to.x, min.x, max.x),
                along(from.y, to.y, min.y, max.y),
            );
            (x.0.max(y.0), x.1.min(y.1).min(1.0))
        };
        let near = self
            .index
            .meeting(Bounds::of([from, to]))
            .into_iter()
            .map(|k| self.boxes[k]);
        let mut spans: Vec<(f64, f64)> = near
            .filter(|own| own.1 == net)
            .map(|own| clip(own.0))
            .collect();
        spans.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut open, mut reached) = (1.0, 0.0f64);
        for (start, end) in spans.into_iter().filter(|span| span.0 < span.1) {
            open -= (end - start.max(reached)).max(0.0);
            reached = reached.max(end);
        }
        open
    }
}
