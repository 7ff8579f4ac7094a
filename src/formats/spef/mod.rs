//! Writes a network in the Standard Parasitic Exchange Format (SPEF, IEEE 1481-1999), which static
//! timing analysers ("timers") read.
//!
//! A file has a header, a *name map* that gives each net and instance a number, the top-level pins
//! (*ports*), and then one `*D_NET` section for each net:
//!
//! ```text
//! *D_NET *1 2.5          net 1 of the name map, with 2.5 fF in all
//! *CONN
//! *P clk I               a port
//! *I *7:A I *D buf       pin A of instance 7, which is a cell called buf
//! *CAP
//! 1 *1:1 2               from inner node 1 of this net to ground
//! 2 *1:1 *2:4 0.5        from that node to a node of net 2
//! *RES
//! 1 clk *1:1 12
//! 2 *1:1 *7:A 8
//! *END
//! ```
//!
//! A timer looks up every net in its netlist, so only nets with terminals are written. Capacitance
//! to any other net goes to ground. A coupling capacitor is listed under both of its nets, and a
//! capacitor within one net is left out.

mod naming;
mod syntax;
mod writer;

pub(crate) use writer::{SpefInput, write};
