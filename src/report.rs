//! The results of all commands as plain data.
//!
//! Each command has one top-level type: [`Report`] for an extraction, [`SweepReport`],
//! [`TransientReport`], [`Screening`], [`Rules`], [`DeembedReport`] and [`SpiralReport`]. The other
//! types are their parts. The option `--report` writes them as JSON with the same field names.
//!
//! A field's suffix gives its unit: `_ohm`, `_h` (henries), `_f` (farads), `_hz`, `_s`, `_v`, `_db`
//! or `_um`. Errors, overshoot and crosstalk are fractions, so 0.1 means 10%.

pub use crate::analysis::coils::{CoilCurve, CoilPoint, View};
pub use crate::analysis::surface::polynomial::{Polynomial, Term};
pub use crate::analysis::surface::rules::{Case, Rule, Rules, Study};
pub use crate::commands::deembed::{DeembedReport, LeadFigures, MutualCurve, MutualPoint};
pub use crate::commands::extract::{Counts, Net, Path, Place, Report, Terminal};
pub use crate::commands::screen::{ScreenedNet, Screening, Verdict};
pub use crate::commands::spiral::SpiralReport;
pub use crate::commands::sweep::{
    Coil, Comparison, Drive, LineFigures, PortCoupling, PortFigures, SweepPoint, SweepPort,
    SweepReport,
};
pub use crate::commands::transient::{ProbeFigures, Role, TransientReport};
pub use crate::parasitics::peec::solver::SweepCounts;
