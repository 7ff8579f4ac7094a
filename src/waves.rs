//! Where a model without retardation ends.

use crate::error::Warning;
use crate::geometry::Bounds;
use crate::nets::Nets;
use crate::parasitics::sections::LIGHT_SPEED;
use crate::stack::Stack;

/// In the dielectric under the top metal.
pub(crate) fn wavelength(stack: &Stack, frequency: f64) -> f64 {
    let top = &stack.conductors[stack.conductors.len() - 1];
    LIGHT_SPEED / frequency / stack.permittivity_at(top.bottom - 0.01 * top.thickness).sqrt()
}

/// A warning if the `coupled` nets together span more than a tenth of a wavelength, which is Miyaji's limit.
pub(crate) fn check(nets: &Nets, coupled: impl Fn(usize) -> bool, stack: &Stack, frequency: f64) -> Option<Warning> {
    let islands = || nets.islands.iter().filter(|island| coupled(island.net));
    let conductors = islands().map(|island| &stack.conductors[island.conductor]);
    let permittivity = conductors
        .map(|conductor| stack.permittivity_at(conductor.bottom - 0.01 * conductor.thickness))
        .reduce(f64::max)?;
    let span = Bounds::of(islands().flat_map(|island| island.polygon.bounds().corners())).size().length();
    let limit = 0.1 * LIGHT_SPEED / permittivity.sqrt() / span;
    let message = format!(
        "the metal spans {span:.0} µm, which is a tenth of a wavelength at {:.3} GHz; the quasi-static model does not \
         hold above that, except along a line with its return close by",
        limit / 1e9
    );
    (frequency > limit).then(|| Warning::new("not-quasi-static", message))
}
