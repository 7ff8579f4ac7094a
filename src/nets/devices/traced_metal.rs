//! The layout's metal, against which an LVS database is matched.
//!
//! LVS is the layout-versus-schematic check, whose database holds the nets and devices with their
//! shapes.

use crate::error::Error;
use crate::layout::FlatLayout;
use crate::layout::lvsdb::Netlist;
use crate::nets::arrays::ViaArray;
use crate::nets::finder::IslandFinder;
use crate::stack::Stack;

/// A layout whose metal has been merged into islands (connected polygons of one conductor), and
/// whose vias have been found.
pub(in crate::nets) struct TracedMetal<'a> {
    pub layout: &'a FlatLayout,
    pub stack: &'a Stack,
    pub finder: &'a IslandFinder<'a>,
    pub vias: &'a [ViaArray],
}

impl TracedMetal<'_> {
    /// The error for an LVS database that was not made from this layout. `cause` names the
    /// difference.
    pub(super) fn mismatch(&self, netlist: &Netlist, cause: &str) -> Error {
        // Masters are the kinds of black box, the cells whose inside is not extracted. A flat LVS
        // run has the metal inside them, which this layout then lacks.
        let black_box_advice = if self.layout.masters.is_empty() {
            ""
        } else {
            "; if it ran flat, add --flatten"
        };
        let message = format!(
            "this LVS database does not match {}: {cause}; run LVS on the layout as it is \
             now{black_box_advice}",
            self.layout.path.display()
        );
        Error::Layout {
            path: netlist.path.clone(),
            message,
        }
    }
}
