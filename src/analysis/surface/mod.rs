//! Response surfaces that predict the delay error of an RC model.

pub(crate) mod polynomial;
pub(crate) mod rules;
