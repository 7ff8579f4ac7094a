//! Capacitance by two methods: 2-D cross-sections, and a 3-D boundary element method (BEM).

pub(crate) mod bem;
pub(crate) mod cross_section;
