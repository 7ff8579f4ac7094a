//! Linear electrical networks, and what can be computed from them without geometry.
//!
//! [`Network`] is the list of elements that an extraction produces and a SPICE deck prints. The
//! modules work on it, or on the matrices of a frequency sweep:
//!
//! | module | job |
//! |---|---|
//! | [`dc`], [`loops`] | Currents, resistance and inductance at DC. |
//! | [`steady_state`] | Every current of a network at one frequency. |
//! | [`transient`] | The response in time. |
//! | [`peec`] | The complete model of a passive device, with its capacitance. |
//! | [`ports`], [`scattering`] | Conversions between impedance, admittance and S parameters. |
//! | [`reduce`] | Model order reduction. |
//! | [`passivity`] | The proof that printed coupling factors cannot generate energy. |
//! | [`ladder`] | The number of π sections that a wire needs. |

pub(crate) mod dc;
mod elastance;
pub(crate) mod ladder;
pub(crate) mod loops;
mod network;
pub(crate) mod passivity;
pub(crate) mod peec;
pub(crate) mod ports;
pub(crate) mod reduce;
pub(crate) mod scattering;
pub(crate) mod steady_state;
pub(crate) mod transient;

pub(crate) use network::{
    Branch, Capacitor, ControlledSource, Coupling, GROUND, Network, Rung, SHORT_OHM,
};
