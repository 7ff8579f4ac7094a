//! Replaces conformal coats by metal that is a little larger.
//!
//! A *coat* is a dielectric film that follows the top and the sides of the metal. The field leaves
//! metal at right angles, so a thin coat acts as if the surface had moved. That distance is the
//! *equivalent bias*. The biases of the top and the sides are fitted so that a pair of bare wires
//! has the capacitances that the 2-D solver finds for the pair with its true coats. The pair has
//! the width and the gap that are typical of the layout.
//!
//! A *conductor* is one metal layer of the stack, and an *island* is one connected polygon on it.

use crate::error::Result;
use crate::geometry::{Bounds, EdgeIndex, segment_distance};
use crate::nets::Island;
use crate::parasitics::capacitance::cross_section::finite_difference::{Medium, Strip};
use crate::stack::Stack;

/// In the fit, moving the top by the whole thickness of its coats costs as much as this relative
/// error in a capacitance.
const TOP_PENALTY: f64 = 0.01;

/// The largest gap that counts towards the typical gap, in thicknesses of the metal.
const MAX_GAP: f64 = 8.0;

/// The smallest gap that counts towards the typical gap, in thicknesses of the metal.
const MIN_GAP: f64 = 0.05;

/// At most this many edges are sampled for the typical gap.
const MAX_SAMPLED_EDGES: usize = 2000;

/// The number of Gauss-Newton steps, each of which solves three cross-sections.
const NEWTON_STEPS: usize = 2;

/// The number of sweeps of coordinate descent that solve each linearised problem.
const DESCENT_SWEEPS: usize = 200;

/// How far the top and each side of the metal move outwards, in µm. Either may be negative.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct EquivalentBias {
    pub top: f64,
    pub side: f64,
}

/// Two equal parallel wires that stand for the metal of one conductor.
struct TypicalPair {
    conductor: usize,
    /// The width of each wire in µm.
    width: f64,
    /// The gap between the wires in µm.
    gap: f64,
}

impl TypicalPair {
    /// Takes the mean width of `islands`, and the mean gap in front of their edges. Each edge is
    /// weighted by its length over its gap, as its capacitance is, and the reciprocals of the gaps
    /// are averaged.
    fn new(conductor: usize, islands: &[&Island], thickness: f64) -> Self {
        let index = EdgeIndex::new(islands.iter().flat_map(|island| island.polygon.edges()));
        let perimeter: f64 = index.edges.iter().map(|(a, b)| a.distance(*b)).sum();
        let area: f64 = islands.iter().map(|island| island.polygon.area()).sum();

        let reach = MAX_GAP * thickness;
        let stride = index.edges.len() / MAX_SAMPLED_EDGES + 1;
        let mut weights = 0.0;
        let mut weighted_reciprocals = 0.0;
        for &(a, b) in index.edges.iter().step_by(stride) {
            let middle = a.lerp(b, 0.5);
            let direction = (b - a).unit();
            // An edge faces this one if it runs the opposite way to within about 25°, on the outer
            // side.
            let gap = index
                .near(Bounds::of([middle]).grown(reach))
                .map(|k| index.edges[k])
                .filter(|&(p, q)| {
                    (q - p).unit().dot(direction) < -0.9
                        && direction.cross(p.lerp(q, 0.5) - middle) < 0.0
                })
                .map(|(p, q)| segment_distance(middle, p, q))
                .fold(reach, f64::min)
                .max(MIN_GAP * thickness);
            weights += a.distance(b) / gap;
            weighted_reciprocals += a.distance(b) / (gap * gap);
        }
        Self {
            conductor,
            // This is the width of a long wire with that area and perimeter.
            width: 2.0 * area / perimeter,
            gap: weights / weighted_reciprocals,
        }
    }

    /// Returns the logarithms of one wire's capacitance to ground and to the other wire, when each
    /// side of both is moved outwards by `side` µm.
    fn log_capacitances(&self, stack: &Stack, side: f64) -> Result<[f64; 2]> {
        let strips = [0.0, self.width + self.gap].map(|left| Strip {
            conductor: self.conductor,
            ends: [left - side, left + self.width + side],
        });
        let capacitances = Medium::new(stack, self.width).solve(&strips, false)?;
        Ok([capacitances[0].ln(), capacitances[1].ln()])
    }

    /// Returns the lowest and highest bias in µm, for the top and for the sides. Metal moves by no
    /// more than its coats are thick. It also grows by at most 60% of the room up to the next
    /// conductor and 40% of the gap on each side, so that nothing touches. It shrinks by at most
    /// 30% of its thickness and 20% of its width on each side.
    fn bias_limits(&self, stack: &Stack) -> [[f64; 2]; 2] {
        let layer = &stack.conductors[self.conductor];
        let over: f64 = layer.coats.iter().map(|coat| coat.top).sum();
        let beside: f64 = layer.coats.iter().map(|coat| coat.side).sum();
        let room = stack
            .conductors
            .get(self.conductor + 1)
            .map_or(f64::MAX, |next| 0.6 * (next.bottom - layer.top()));
        [
            [-over.min(0.3 * layer.thickness), over.min(room)],
            [-beside.min(0.2 * self.width), beside.min(0.4 * self.gap)],
        ]
    }
}

/// Returns the bias that stands for the coats of `conductor`, fitted to those of `islands` that lie
/// on it. It is zero if the conductor has no coats or no metal.
pub(super) fn equivalent_bias(
    stack: &Stack,
    conductor: usize,
    islands: &[&Island],
) -> Result<EquivalentBias> {
    let layer = &stack.conductors[conductor];
    let on_layer: Vec<&Island> = islands
        .iter()
        .copied()
        .filter(|island| island.conductor == conductor)
        .collect();
    if on_layer.is_empty() || layer.coats.is_empty() {
        return Ok(EquivalentBias::default());
    }

    let pair = TypicalPair::new(conductor, &on_layer, layer.thickness);
    let wanted = pair.log_capacitances(stack, 0.0)?;
    let residuals_at = |[top, side]: [f64; 2]| -> Result<[f64; 2]> {
        let mut bare = stack.clone();
        bare.conductors[conductor].coats = Vec::new();
        bare.conductors[conductor].thickness = layer.thickness + top;
        let found = pair.log_capacitances(&bare, side)?;
        Ok([found[0] - wanted[0], found[1] - wanted[1]])
    };

    // The two capacitances can hardly tell the top from the sides, so a penalty draws the top
    // towards its value for a flat coat. That on the sides only prevents a division by zero.
    let over: f64 = layer.coats.iter().map(|coat| coat.top).sum();
    // The permittivity is read just above the coats. A flat coat of thickness t acts as a bias of t
    // (1 − ε around it / ε of the coat).
    let surrounding = stack.permittivity_at(layer.top() + 1.001 * over);
    let flat_bias: f64 = layer
        .coats
        .iter()
        .map(|coat| coat.top * (1.0 - surrounding / coat.permittivity))
        .sum();
    let penalties = [
        (TOP_PENALTY / over.max(0.01 * layer.thickness)).powi(2),
        1e-30,
    ];

    // The unknowns are the bias of the top and that of the sides.
    let limits = pair.bias_limits(stack);
    // The slopes are backward differences over these steps, which are small beside the wire.
    let probe_steps = [0.05 * layer.thickness, 0.03 * pair.gap.min(pair.width)];
    let mut bias = [flat_bias.clamp(limits[0][0], limits[0][1]), 0.0];
    for _ in 0..NEWTON_STEPS {
        let mut residuals = residuals_at(bias)?;
        let mut slopes = [[0.0; 2]; 2];
        for k in 0..2 {
            let mut probe = bias;
            probe[k] -= probe_steps[k];
            let probed = residuals_at(probe)?;
            slopes[k] = [0, 1].map(|j| (residuals[j] - probed[j]) / probe_steps[k]);
        }

        // Least squares, one unknown at a time, so that each stays within its limits.
        for _ in 0..DESCENT_SWEEPS {
            for k in 0..2 {
                let [a, b] = slopes[k];
                let gradient =
                    a * residuals[0] + b * residuals[1] + penalties[k] * (bias[k] - flat_bias);
                let curvature = a * a + b * b + penalties[k];
                let next = (bias[k] - gradient / curvature).clamp(limits[k][0], limits[k][1]);
                residuals[0] += a * (next - bias[k]);
                residuals[1] += b * (next - bias[k]);
                bias[k] = next;
            }
        }
    }
    let [top, side] = bias;
    Ok(EquivalentBias { top, side })
}
