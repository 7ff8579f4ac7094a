//! A network's response in time.
//!
//! The equations follow Park, Yoon and Won, "Modeling Interconnect Wiring using the Partial Element
//! Equivalent Circuit Approach in Time Domain".
//!
//! [`MnaSystem`] holds the network's equations. A [`Simulation`] drives them from rest with one
//! [`Waveform`], and records the voltages of some *probes*, which are pairs of nodes, in a
//! [`Trace`]. The equations are factored once for each size of time step. The step is halved, run
//! by run, until the result stays the same. Within a run it doubles again in the slow tail of the
//! response.

mod settling;
mod simulation;
mod system;
#[cfg(test)]
mod tests;
mod trace;
mod waveform;

pub use simulation::Method;
pub(crate) use simulation::{MAX_STEPS, Refined, Simulation};
pub(crate) use system::MnaSystem;
pub(crate) use trace::Trace;
pub use waveform::Waveform;
