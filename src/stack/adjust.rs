//! Changes a loaded stack for one run: its process corner, its temperature and its wafer.
//!
//! A *process corner* is the minimum, typical or maximum resistance that manufacturing gives the
//! metals and vias. Temperature scales the same resistances linearly, as R = R₀ (1 + α (T − T₀)),
//! where α is the temperature coefficient. The *wafer* is the lossy substrate, and its *bulk* is
//! the lowest layer of that.
//!
//! The *stack* describes the layers of a process. A *cut* is one hole of a via, and a layer's
//! *variation* holds its corner ratios and its temperature coefficient.

use std::ops::RangeInclusive;

use super::model::{Stack, Substrate, SubstrateLayer, Variation};
use crate::error::{Error, Result};

/// The temperatures, in °C, to which linear coefficients may be applied.
const TEMPERATURE_RANGE: RangeInclusive<f64> = -200.0..=600.0;

/// A temperature is refused if it would lower any resistance below this fraction of its value.
const MIN_TEMPERATURE_FACTOR: f64 = 0.1;

/// The wafer must be thinner than this, in µm.
const MAX_WAFER_THICKNESS: f64 = 1e6;

/// A process corner: where the resistance of metals and vias lies within the manufacturing spread.
///
/// It changes no dimension or permittivity, and is not a timing corner.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Corner {
    /// The lowest resistances: `sheet_resistance_min` and `cut_resistance_min` of the stack file.
    Min,
    /// The nominal resistances: `sheet_resistance` and `cut_resistance` of the stack file.
    #[default]
    Typical,
    /// The highest resistances: `sheet_resistance_max` and `cut_resistance_max` of the stack file.
    Max,
}

impl Stack {
    /// Scales the resistances from their typical values to a process corner. A layer without a
    /// value for that corner stays typical. The stack's name gains the corner, unless that is the
    /// typical one.
    ///
    /// Call this once on a loaded stack: a second call would scale the resistances again.
    ///
    /// # Errors
    ///
    /// No layer has a value for the corner.
    pub fn move_to_corner(&mut self, corner: Corner) -> Result<()> {
        match corner {
            Corner::Min => self.scale_to_corner("min", |variation| variation.min_ratio),
            Corner::Typical => Ok(()),
            Corner::Max => self.scale_to_corner("max", |variation| variation.max_ratio),
        }
    }

    /// Scales the resistances from the temperature of the stack file to `celsius` °C. A via without
    /// a temperature coefficient stays as it is. The stack's name gains the temperature.
    ///
    /// Call this once on a loaded stack: a second call would scale the resistances again.
    ///
    /// # Errors
    ///
    /// The temperature differs from the file's and a conductor has no coefficient; or it lies
    /// outside −200 to 600 °C, or would lower a resistance below a tenth.
    pub fn move_to_temperature(&mut self, celsius: f64) -> Result<()> {
        let rise = celsius - self.temperature;
        let without_coefficient = self
            .conductors
            .iter()
            .find(|conductor| conductor.variation.temperature_coefficient.is_none());
        if rise != 0.0
            && let Some(conductor) = without_coefficient
        {
            return self.refuse(format!(
                "conductor {} has no temperature_coefficient, so its values hold only at {} °C; \
                 add that field to a copy of the stack",
                conductor.name, self.temperature
            ));
        }

        let factor =
            |variation: Variation| 1.0 + rise * variation.temperature_coefficient.unwrap_or(0.0);
        let is_any_too_low = self
            .resistances_mut()
            .any(|(_, variation)| factor(variation) < MIN_TEMPERATURE_FACTOR);
        if !TEMPERATURE_RANGE.contains(&celsius) || is_any_too_low {
            return self.refuse(format!(
                "linear temperature coefficients do not reach {celsius} °C"
            ));
        }

        for (resistance, variation) in self.resistances_mut() {
            *resistance *= factor(variation);
        }
        self.name += &format!(" (at {celsius} C)");
        Ok(())
    }

    /// Sets the total thickness of the substrate, in µm, by changing that of its lowest layer.
    ///
    /// # Errors
    ///
    /// The substrate has no lossy layers, its upper layers alone are at least this thick, or the
    /// thickness is 1 m or more.
    pub fn set_wafer_thickness(&mut self, thickness: f64) -> Result<()> {
        let (bulk, upper_layers) = self.bulk_and_upper_layers()?;
        let upper_thickness: f64 = upper_layers.iter().map(|layer| layer.thickness).sum();
        if !(thickness > upper_thickness && thickness < MAX_WAFER_THICKNESS) {
            return self.refuse(format!(
                "the wafer must be over {upper_thickness} µm and under 1 m thick, \
                 not {thickness} µm"
            ));
        }
        bulk.thickness = thickness - upper_thickness;
        Ok(())
    }

    /// Sets the resistivity of the substrate's lowest layer, in Ω·m. 10 Ω·cm is 0.1 Ω·m.
    ///
    /// # Errors
    ///
    /// The substrate has no lossy layers, or the value is not positive and finite.
    pub fn set_wafer_resistivity(&mut self, resistivity: f64) -> Result<()> {
        if !(resistivity > 0.0 && resistivity.is_finite()) {
            return self.refuse(format!(
                "the wafer's resistivity must be above 0, not {resistivity}"
            ));
        }
        let (bulk, _) = self.bulk_and_upper_layers()?;
        bulk.conductivity = 1.0 / resistivity;
        Ok(())
    }

    /// Puts air under the wafer instead of a ground plane. Ground then lies far away to the sides.
    ///
    /// # Errors
    ///
    /// The substrate has no lossy layers.
    pub fn float_back_side(&mut self) -> Result<()> {
        // This only checks that there is a wafer.
        self.bulk_and_upper_layers()?;
        self.floating_back = true;
        Ok(())
    }

    /// Multiplies each resistance by the ratio that `ratio_of` picks from its variation. `label` is
    /// `min` or `max`, as in the field names of the stack file.
    fn scale_to_corner(
        &mut self,
        label: &str,
        ratio_of: fn(Variation) -> Option<f64>,
    ) -> Result<()> {
        let has_corner = self
            .resistances_mut()
            .any(|(_, variation)| ratio_of(variation).is_some());
        if !has_corner {
            return self.refuse(format!(
                "it has no {label} corner; a stack file gives one by sheet_resistance_{label} and \
                 cut_resistance_{label}"
            ));
        }

        for (resistance, variation) in self.resistances_mut() {
            *resistance *= ratio_of(variation).unwrap_or(1.0);
        }
        self.name += &format!(" ({label} corner)");
        Ok(())
    }

    /// Every sheet resistance and then every cut resistance, each with its variation.
    fn resistances_mut(&mut self) -> impl Iterator<Item = (&mut f64, Variation)> {
        let sheets = self
            .conductors
            .iter_mut()
            .map(|conductor| (&mut conductor.sheet_resistance, conductor.variation));
        let cuts = self
            .vias
            .iter_mut()
            .map(|via| (&mut via.cut_resistance, via.variation));
        sheets.chain(cuts)
    }

    /// The lowest layer of the substrate and the layers above it. It is an error if the substrate
    /// has no lossy layers.
    fn bulk_and_upper_layers(&mut self) -> Result<(&mut SubstrateLayer, &[SubstrateLayer])> {
        if let Substrate::Lossy(layers) = &mut self.substrate
            && let Some((bulk, upper_layers)) = layers.split_last_mut()
        {
            return Ok((bulk, upper_layers));
        }
        Err(Error::Stack {
            origin: self.name.clone(),
            message: "its substrate has no lossy layers, so there is no wafer to change".into(),
        })
    }

    /// An error with this message, under the name of the stack.
    fn refuse<T>(&self, message: String) -> Result<T> {
        Err(Error::Stack {
            origin: self.name.clone(),
            message,
        })
    }
}
