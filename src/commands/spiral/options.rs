//! The options of a spiral.
//!
//! They either give its turns, width and size, which are then drawn as they are, or a target
//! inductance and a frequency, for which the best spiral is searched.
//!
//! The *underpass* is the wire on a lower layer that leads out from the inner end. A
//! `SpiralTemplate` holds the layers that were chosen from the *stack*, the description of the
//! process, and knows their minimum width and space.

use super::draw::SpiralTemplate;
use super::winding::{MAX_TURNS, SpiralShape};
use crate::error::{Error, Result};

/// The frequency at which L and Q are taken if the options give none, in Hz.
const DEFAULT_FREQUENCY: f64 = 1e6;

/// The largest value of any length, in µm.
const MAX_LENGTH: f64 = 5e5;

/// The amount in µm by which a width or space may fall short of the minimum, to allow for rounding.
const RULE_TOLERANCE: f64 = 1e-9;

/// The largest number of characters in the name of the cell.
const MAX_NAME_LENGTH: usize = 255;

/// The settings of a spiral. Start from the default and change fields. Lengths are in µm.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct SpiralOptions {
    /// The outline of a turn.
    pub shape: SpiralShape,
    /// The name of the conductor for the turns. The default is the highest one that has a via to a
    /// conductor below.
    pub layer: Option<String>,
    /// The name of the cell. The default is `spiral`.
    pub cell: Option<String>,
    /// The number of turns, a multiple of 0.5. A search varies it if it is not given.
    pub turns: Option<f64>,
    /// The width of the wire. A search varies it if it is not given.
    pub width: Option<f64>,
    /// The space between turns. The default is the metal's thickness, or its minimum space if that
    /// is larger.
    pub space: Option<f64>,
    /// The distance across the outer edges. For a search it is the largest that is allowed.
    pub size: Option<f64>,
    /// The length by which each lead extends beyond the outer edge. The default is twice the width.
    pub lead: Option<f64>,
    /// The inductance in H to search for. It needs a [`Self::frequency`].
    pub target: Option<f64>,
    /// The frequency in Hz at which L and Q are taken. With `None`, they are taken at 1 MHz and
    /// without capacitance.
    pub frequency: Option<f64>,
    /// Whether the inner end is grounded. Otherwise the spiral is driven differentially.
    pub single_ended: bool,
}

impl SpiralOptions {
    /// The name of the cell, with the default applied.
    pub(super) fn cell_name(&self) -> &str {
        self.cell.as_deref().unwrap_or("spiral")
    }

    /// The frequency in Hz at which L and Q are taken, with the default applied.
    pub(super) fn frequency_hz(&self) -> f64 {
        self.frequency.unwrap_or(DEFAULT_FREQUENCY)
    }

    /// The space between turns in µm, with the default applied.
    pub(super) fn space_um(&self, template: &SpiralTemplate) -> f64 {
        let default = template.min_space().max(template.coil_layer.thickness);
        self.space.unwrap_or(default)
    }

    /// Refuses dimensions that are out of range or break the stack's rules, and an invalid cell
    /// name.
    pub(super) fn check(&self, template: &SpiralTemplate) -> Result<()> {
        let is_valid_turns =
            |turns: f64| (1.0..=MAX_TURNS).contains(&turns) && (2.0 * turns).fract() == 0.0;
        if !self.turns.is_none_or(is_valid_turns) {
            return Err(Error::Input(format!(
                "the turns must be a multiple of 0.5, from 1 to {MAX_TURNS}"
            )));
        }

        let mut lengths = [self.width, self.space, self.size, self.lead]
            .into_iter()
            .flatten();
        if !lengths.all(|length| length > 0.0 && length <= MAX_LENGTH) {
            return Err(Error::Input(
                "each length of a spiral must be above 0 and at most 500 mm".into(),
            ));
        }

        let layer = &template.coil_layer.name;
        let min_width = template.min_width();
        if self
            .width
            .is_some_and(|width| width < min_width - RULE_TOLERANCE)
        {
            return Err(Error::Input(format!(
                "on {layer}, with its via and underpass, the width must be at least \
                 {min_width} µm"
            )));
        }
        let min_space = template.min_space();
        if self
            .space
            .is_some_and(|space| space < min_space - RULE_TOLERANCE)
        {
            return Err(Error::Input(format!(
                "on {layer}, the space must be at least {min_space} µm"
            )));
        }

        let cell = self.cell_name();
        if cell.is_empty()
            || cell.len() > MAX_NAME_LENGTH
            || !cell.chars().all(|c| c.is_ascii_graphic())
        {
            return Err(Error::Input(
                "the name of a cell has 1 to 255 characters of ASCII, and no space".into(),
            ));
        }
        Ok(())
    }
}
