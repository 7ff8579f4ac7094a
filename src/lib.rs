//! rlck extracts resistance, inductance and capacitance from chip layouts.

mod error;
mod geometry;
mod layer;
mod layout;
mod stack;

pub use error::{Error, Result, Warning};
pub use layout::Layout;
pub use stack::Stack;
