//! Makes networks smaller while keeping what their terminals see.

pub(crate) mod compact;
pub(crate) mod lanczos;
pub(crate) mod modal;
pub(crate) mod node_elimination;
pub(crate) mod realisation;
pub(crate) mod weak_couplings;
