//! Reads the devices and nets that KLayout's layout-versus-schematic check (LVS) has extracted.
//!
//! rlck does not recognise transistors itself. It takes them from the *LVS database*, a `.lvsdb` or
//! `.l2n` text file that holds a hierarchy of circuits with the shapes of every net and device
//! terminal. The result is a flat [`Netlist`]. Its layers are those of the LVS rule deck; which of
//! them are metal is decided later.
//!
//! | module | job |
//! |---|---|
//! | [`read`] | Opens the file and runs the steps below. |
//! | [`tokens`] | Cuts the text into words and brackets. |
//! | [`parse`] | Reads those into the hierarchical types of [`database`]. |
//! | [`flatten`] | Places every circuit in the top one, giving the types of [`netlist`]. |

mod database;
mod flatten;
mod netlist;
mod parse;
mod read;
#[cfg(test)]
mod tests;
mod tokens;

pub(crate) use netlist::{DeviceClass, DeviceImport, LvsDevice, LvsLayer, LvsShape, Netlist};
