//! Summaries: the few lines and tables about a result that a command prints on the terminal.
//!
//! Each is made from the command's report, and is returned as text that ends in a line break. Long
//! lists are cut short, since the report has them in full.

mod comparison;
mod deembed;
mod extraction;
mod rules;
mod screen;
mod spiral;
mod sweep;
mod table;
mod text;
mod transient;

pub use deembed::deembedded;
pub use extraction::extraction;
pub use rules::rules;
pub use screen::screening;
pub use spiral::spiral;
pub use sweep::sweep;
pub use text::{count, first_few, printable, warnings};
pub use transient::transient;
