//! Numerical methods that know nothing of layouts.

pub(crate) mod dense;
pub(crate) mod grading;
pub(crate) mod laplace;
