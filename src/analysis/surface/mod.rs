//! Response surfaces: polynomials that predict a wire's delay error from its geometry.
//!
//! The delay error is the relative change in a net's delay when inductance is included.
//! [`polynomial`] fits a surface to simulated errors, with the help of [`regression`]. [`rules`]
//! holds the surfaces together with the simulations that they rest on.

pub(crate) mod polynomial;
mod regression;
pub(crate) mod rules;
