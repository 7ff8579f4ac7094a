//! The options of a de-embedding: which ports belong to which coil, and what is known of the leads.
//!
//! *De-embedding* subtracts the *leads*, the wires between the probe pads and a coil, from measured
//! S parameters.

use super::fixture::Fixture;
use super::straight_leads::StraightLeads;
use crate::analysis::coils;
use crate::circuit::scattering::Scattering;
use crate::error::{Error, Result};

/// What is known about a measured structure. Start from the default and change fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DeembedOptions {
    /// For each coil, the two ports at its ends, or one port if its other end is ground. Ports
    /// count from 1. If the list is empty, the coils are recognised from the S parameters at the
    /// lowest frequency.
    pub coils: Vec<Vec<usize>>,
    /// The dimensions of the leads, which are the same for every coil.
    pub leads: Option<StraightLeads>,
    /// The layout that was measured. If it names leads, [`Self::leads`] must be `None`.
    pub fixture: Option<Fixture>,
    /// The length of the coil's wire in µm, and the relative permittivity around it. They give the
    /// frequency up to which the coil is lumped, where that wire is a tenth of a wavelength long.
    /// By default they come from the layout.
    pub wire: Option<[f64; 2]>,
}

impl DeembedOptions {
    /// The ports of each coil, counted from 0. `lowest` is the measurement at its lowest frequency.
    /// Fails if a port does not exist or is used twice, or if a coil has neither one port nor two.
    pub(super) fn coil_ports(&self, lowest: &Scattering) -> Result<Vec<Vec<usize>>> {
        let named = self.coils.concat();
        let count = lowest.ports();
        if let Some(port) = named.iter().find(|port| !(1..=count).contains(port)) {
            return Err(Error::Input(format!(
                "there is no port {port}; the file has {count}, which count from 1"
            )));
        }

        let has_duplicate = (1..named.len()).any(|k| named[..k].contains(&named[k]));
        let has_valid_sizes = self.coils.iter().all(|ports| matches!(ports.len(), 1 | 2));
        if has_duplicate || !has_valid_sizes {
            return Err(Error::Input(
                "each coil needs one port or two of its own".into(),
            ));
        }

        if named.is_empty() {
            return Ok(coils::find(lowest));
        }
        let from_zero = |ports: &Vec<usize>| ports.iter().map(|port| port - 1).collect();
        Ok(self.coils.iter().map(from_zero).collect())
    }
}
