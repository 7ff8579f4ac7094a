//! Changes to a stack that belong to one run: the wafer.

use super::{Stack, Substrate, SubstrateLayer};
use crate::error::{Error, Result};

impl Stack {
    fn refuse<T>(&self, message: String) -> Result<T> {
        Err(Error::Stack { origin: self.name.clone(), message })
    }

    /// The layers above the lowest, and that one.
    fn silicon(&mut self) -> Result<(f64, &mut SubstrateLayer)> {
        let origin = self.name.clone();
        let layers = if let Substrate::Lossy(layers) = &mut self.substrate { layers.split_last_mut() } else { None };
        let found = layers.map(|(bulk, above)| (above.iter().map(|layer| layer.thickness).sum(), bulk));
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
            return self.refuse(format!("the wafer must be over {above} µm and under 1 m thick, not {thickness} µm"));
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
            return self.refuse(format!("the wafer's resistivity must be above 0, not {resistivity}"));
        }
        self.silicon().map(|(_, bulk)| bulk.conductivity = 1.0 / resistivity)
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
