//! Changes to a stack that belong to one run: the corner, the temperature and the wafer.

use super::{Stack, Substrate, SubstrateLayer};
use crate::error::{Error, Result};

/// The resistance of metals and vias within the spread of the process.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Corner {
    /// The lowest.
    Min,
    /// The stack's own values.
    #[default]
    Typical,
    /// The highest.
    Max,
}

/// How a resistance varies.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Variation {
    /// Its lowest and highest value over the typical one.
    pub corners: [Option<f64>; 2],
    /// Its relative rise for each kelvin.
    pub per_kelvin: Option<f64>,
}

impl Stack {
    fn resistances(&mut self) -> impl Iterator<Item = (&mut f64, Variation)> {
        let sheets = self
            .conductors
            .iter_mut()
            .map(|conductor| (&mut conductor.sheet_resistance, conductor.variation));
        sheets.chain(
            self.vias
                .iter_mut()
                .map(|via| (&mut via.cut_resistance, via.variation)),
        )
    }

    /// Takes a stack as it was loaded to a corner. A layer without a figure for it stays typical.
    ///
    /// # Errors
    ///
    /// No layer has such a figure.
    pub fn move_to_corner(&mut self, corner: Corner) -> Result<()> {
        let Some((side, word)) = [Some((0, "min")), None, Some((1, "max"))][corner as usize] else {
            return Ok(());
        };
        if self
            .resistances()
            .all(|(_, variation)| variation.corners[side].is_none())
        {
            return self.refuse(format!(
                "it has no {word} corner; a stack file gives one by sheet_resistance_{word} and cut_resistance_{word}"
            ));
        }
        self.resistances()
            .for_each(|(ohm, variation)| *ohm *= variation.corners[side].unwrap_or(1.0));
        self.name += &format!(" ({word} corner)");
        Ok(())
    }

    /// Takes a stack from the temperature of its values to another, in °C. A via without a coefficient stays as it is.
    ///
    /// # Errors
    ///
    /// A conductor has no coefficient, or the temperature makes no sense for it.
    pub fn move_to_temperature(&mut self, celsius: f64) -> Result<()> {
        let rise = celsius - self.temperature;
        if let Some(bare) = self
            .conductors
            .iter()
            .find(|conductor| conductor.variation.per_kelvin.is_none() && rise != 0.0)
        {
            return self.refuse(format!(
                "conductor {} has no temperature_coefficient, so its values hold only at {} °C; add that field to a copy of the stack",
                bare.name, self.temperature
            ));
        }
        let factor = |variation: Variation| 1.0 + rise * variation.per_kelvin.unwrap_or(0.0);
        if !(-200.0..=600.0).contains(&celsius)
            || self
                .resistances()
                .any(|(_, variation)| factor(variation) < 0.1)
        {
            return self.refuse(format!(
                "linear temperature coefficients do not reach {celsius} °C"
            ));
        }
        self.resistances()
            .for_each(|(ohm, variation)| *ohm *= factor(variation));
        self.name += &format!(" (at {celsius} C)");
        Ok(())
    }

    fn refuse<T>(&self, message: String) -> Result<T> {
        Err(Error::Stack {
            origin: self.name.clone(),
            message,
        })
    }

    /// The layers above the lowest, and that one.
    fn silicon(&mut self) -> Result<(f64, &mut SubstrateLayer)> {
        let origin = self.name.clone();
        let layers = if let Substrate::Lossy(layers) = &mut self.substrate {
            layers.split_last_mut()
        } else {
            None
        };
        let found =
            layers.map(|(bulk, above)| (above.iter().map(|layer| layer.thickness).sum(), bulk));
        found.ok_or(Error::Stack {
            origin,
            message: "its substrate has no lossy layers, so there is no wafer to change".into(),
        })
    }

    /// Sets the thickness of all the silicon, in µm, by changing that of its lowest layer.
    ///
    /// # Errors
    ///
    /// The substrate has no layers, or the upper ones alone are thicker.
    pub fn set_wafer_thickness(&mut self, thickness: f64) -> Result<()> {
        let (above, bulk) = self.silicon()?;
        if !(thickness > above && thickness < 1e6) {
            return self.refuse(format!(
                "the wafer must be over {above} µm and under 1 m thick, not {thickness} µm"
            ));
        }
        bulk.thickness = thickness - above;
        Ok(())
    }

    /// Sets the resistivity of the lowest layer of silicon, in Ω·m.
    ///
    /// # Errors
    ///
    /// The substrate has no layers, or the value is not positive.
    pub fn set_wafer_resistivity(&mut self, resistivity: f64) -> Result<()> {
        if !(resistivity > 0.0 && resistivity.is_finite()) {
            return self.refuse(format!(
                "the wafer's resistivity must be above 0, not {resistivity}"
            ));
        }
        self.silicon()
            .map(|(_, bulk)| bulk.conductivity = 1.0 / resistivity)
    }

    /// Puts air under the wafer, in place of ground. Ground then lies far to the sides.
    ///
    /// # Errors
    ///
    /// The substrate has no layers.
    pub fn float_back_side(&mut self) -> Result<()> {
        self.silicon()?;
        self.floating_back = true;
        Ok(())
    }
}
