//! The options of a screen: which nets to judge, and how they are driven.
//!
//! A *screen* ranks the nets of a layout by their *delay error*, the relative change that
//! inductance makes to their delay. A *response surface* is a polynomial that was fitted to the
//! errors of simulated wires. A *black box* is a placed cell whose inside is not extracted, and the
//! *stack* describes the process.

use std::path::PathBuf;

use crate::analysis::screen::drivers::Drivers;
use crate::commands::options::DEFAULT_RISE_TIME;
use crate::commands::pipeline::Hierarchy;
use crate::nets::Pin;

/// The settings of a screen. Start from the default and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ScreenOptions {
    /// The rise time of each driver's ramp, in seconds. The default is 100 ps.
    pub rise_time: f64,
    /// The driver and load of each net.
    pub drivers: Drivers,
    /// Patterns, with `*` and `?`, for the nets to screen. The default is all but the supplies.
    pub nets: Vec<String>,
    /// Patterns for the nets through which current returns. The default is the supplies that the
    /// stack names.
    pub returns: Vec<String>,
    /// Whether to simulate all nets, and not only those that the quick estimates flag.
    pub simulate_all: bool,
    /// A file with saved [`Rules`](crate::report::Rules), whose response surface predicts the delay
    /// errors in place of any simulation. Its rise time and drivers then apply.
    pub surface: Option<PathBuf>,
    /// Patterns for cells that stay black boxes, in addition to those of the stack.
    pub black_boxes: Vec<String>,
    /// Whether the cells that the stack calls black boxes are flattened like any other.
    pub flatten: bool,
    /// Terminals in addition to the layout's labels. One that has a label's name replaces it.
    pub pins: Vec<Pin>,
}

impl Default for ScreenOptions {
    fn default() -> Self {
        Self {
            rise_time: DEFAULT_RISE_TIME,
            drivers: Drivers::default(),
            nets: Vec::new(),
            returns: Vec::new(),
            simulate_all: false,
            surface: None,
            black_boxes: Vec::new(),
            flatten: false,
            pins: Vec::new(),
        }
    }
}

impl ScreenOptions {
    /// The choice of cells that stay black boxes when the layout is read.
    pub(super) fn hierarchy(&self) -> Hierarchy<'_> {
        Hierarchy {
            keeps_library_cells: !self.flatten,
            black_boxes: &self.black_boxes,
        }
    }
}
