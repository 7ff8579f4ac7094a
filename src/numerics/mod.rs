//! Numerical methods that know nothing of layouts: small dense matrices in [`dense`], graded grids
//! in [`grading`], and networks of conductances in [`laplace`].

pub(crate) mod dense;
pub(crate) mod grading;
pub(crate) mod laplace;
