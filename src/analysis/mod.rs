//! What inductance does to a net, and polynomials that predict it.
//!
//! [`loops`] finds each net's return and its loop inductance. [`gates`] says what drives and loads it, [`trial`] applies the
//! screens and has [`compare`] simulate RC against RLC, [`choice`] picks the nets for a deck by that, and [`fit`] makes a response
//! surface of many trials.

pub(crate) mod coils;
pub(crate) mod screen;
pub(crate) mod surface;
