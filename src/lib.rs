//! rlck extracts resistance, inductance and capacitance from chip layouts.

mod error;
mod geometry;
mod kernel;
mod layer;
mod layout;
mod stack;
#[cfg(test)]
mod testing;

pub use error::{Error, Result, Warning};
pub use kernel::estimates;
pub use layout::Layout;
pub use stack::Stack;
