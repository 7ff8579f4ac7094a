//! The GDSII layer and datatype pair, which stacks and layouts share.

use std::fmt;

/// A layer number with its datatype or text type, written `68/20`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LayerId {
    pub layer: u16,
    pub datatype: u16,
}

impl fmt::Display for LayerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.layer, self.datatype)
    }
}
