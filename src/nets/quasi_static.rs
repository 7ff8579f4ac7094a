//! Warns when the metal is too large for a quasi-static model, one that neglects the travel time of
//! fields.
//!
//! The limit is a tenth of a wavelength in the dielectric, as in Miyaji, Ikeda and Asada,
//! "Verification of Analytical Model for Wiring Inductance with Measurement". They apply it to the
//! length of a loop. Here it applies to the diagonal of the box around all coupled nets.
//!
//! A net is *coupled* if the caller includes it in the model that is checked. An *island* is one
//! connected polygon of a net's metal.

use super::net::Nets;
use crate::error::{Warning, WarningCode};
use crate::geometry::Bounds;
use crate::stack::Stack;
use crate::stack::propagation::lumped_limit;

/// The number of bits in a set of conductors. In a taller stack conductors share bits, which can
/// only make the warning come sooner.
const CONDUCTOR_BITS: usize = u128::BITS as usize;

/// The permittivity under a conductor is read this fraction of its thickness below its bottom face.
const PROBE_DEPTH: f64 = 0.01;

/// Where the metal of one net lies.
struct NetExtent {
    /// The box around the net in plan, in µm.
    bounds: Bounds,
    /// One bit for each conductor that the net has metal on.
    conductors: u128,
}

/// Where the metal of each net lies, in the order of the nets.
pub(crate) struct Extents(Vec<NetExtent>);

impl Extents {
    /// Measures every net.
    pub fn of(nets: &Nets) -> Self {
        let mut boxes = vec![None::<Bounds>; nets.nets.len()];
        let mut conductor_sets = vec![0; nets.nets.len()];
        for island in &nets.islands {
            let added = island.polygon.bounds();
            boxes[island.net] = Some(match boxes[island.net] {
                Some(known) => Bounds::of([known.min, known.max, added.min, added.max]),
                None => added,
            });
            conductor_sets[island.net] |= conductor_bit(island.conductor);
        }

        let extents = boxes
            .into_iter()
            .zip(conductor_sets)
            .map(|(bounds, conductors)| NetExtent {
                // Every net has an island, so the empty box is never used.
                bounds: bounds.unwrap_or(Bounds::of([])),
                conductors,
            });
        Self(extents.collect())
    }

    /// A warning if the nets for which `is_coupled` holds together span more than a tenth of a
    /// wavelength at `frequency`, in Hz. The wavelength is that in the densest dielectric directly
    /// under their conductors. There is no warning if no net is coupled.
    pub fn check(
        &self,
        is_coupled: impl Fn(usize) -> bool,
        stack: &Stack,
        frequency: f64,
    ) -> Option<Warning> {
        let coupled: Vec<&NetExtent> = (0..self.0.len())
            .filter(|&net| is_coupled(net))
            .map(|net| &self.0[net])
            .collect();

        let used_conductors = coupled.iter().fold(0, |set, net| set | net.conductors);
        let permittivity = (0..stack.conductors.len())
            .filter(|&index| used_conductors & conductor_bit(index) != 0)
            .map(|index| &stack.conductors[index])
            .map(|metal| stack.permittivity_at(metal.bottom - PROBE_DEPTH * metal.thickness))
            .reduce(f64::max)?;

        let corners = coupled
            .iter()
            .flat_map(|net| [net.bounds.min, net.bounds.max]);
        let span = Bounds::of(corners).size().length();
        let max_frequency = lumped_limit(span, permittivity);
        let message = format!(
            "the metal spans {span:.0} µm, which is a tenth of a wavelength at {:.3} GHz; the \
             quasi-static model does not hold above that, except along a line with its return \
             close by",
            max_frequency / 1e9
        );
        (frequency > max_frequency).then(|| Warning::new(WarningCode::NotQuasiStatic, message))
    }
}

/// The bit that stands for a conductor in [`NetExtent::conductors`].
fn conductor_bit(conductor: usize) -> u128 {
    1 << (conductor % CONDUCTOR_BITS)
}
