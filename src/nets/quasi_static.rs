//! Where a model without retardation ends.

use super::Nets;
use crate::error::{Warning, WarningCode};
use crate::geometry::Bounds;
use crate::stack::Stack;
use crate::stack::propagation::lumped_limit;

/// By net: its box, and a bit for each conductor that it is on.
pub(crate) struct Extents(Vec<(Bounds, u128)>);

impl Extents {
    pub fn of(nets: &Nets) -> Self {
        let mut all = vec![(None::<Bounds>, 0); nets.nets.len()];
        for island in &nets.islands {
            let ((bounds, conductors), own) = (&mut all[island.net], island.polygon.bounds());
            *bounds = Some(bounds.map_or(own, |known| {
                Bounds::of([known.min, known.max, own.min, own.max])
            }));
            *conductors |= 1 << (island.conductor % 128);
        }
        Self(
            all.into_iter()
                .map(|(bounds, conductors)| (bounds.unwrap_or(Bounds::of([])), conductors))
                .collect(),
        )
    }

    /// A warning if the `coupled` nets together span more than a tenth of a wavelength, which is Miyaji's limit.
    pub fn check(
        &self,
        coupled: impl Fn(usize) -> bool,
        stack: &Stack,
        frequency: f64,
    ) -> Option<Warning> {
        let nets = || {
            self.0
                .iter()
                .enumerate()
                .filter(|net| coupled(net.0))
                .map(|net| net.1)
        };
        let used = nets().fold(0, |all, net| all | net.1);
        let conductors = stack
            .conductors
            .iter()
            .enumerate()
            .filter(|(k, _)| used >> (k % 128) & 1 == 1);
        let permittivity = conductors
            .map(|(_, own)| stack.permittivity_at(own.bottom - 0.01 * own.thickness))
            .reduce(f64::max)?;
        let span = Bounds::of(nets().flat_map(|net| [net.0.min, net.0.max]))
            .size()
            .length();
        let limit = lumped_limit(span, permittivity);
        let message = format!(
            "the metal spans {span:.0} µm, which is a tenth of a wavelength at {:.3} GHz; the quasi-static model does not \
         hold above that, except along a line with its return close by",
            limit / 1e9
        );
        (frequency > limit).then(|| Warning::new(WarningCode::NotQuasiStatic, message))
    }
}
