//! What each command found, as plain data. `--report` writes it as JSON with these field names.

pub use crate::analysis::coils::{CoilCurve, CoilPoint, View};
pub use crate::analysis::surface::polynomial::{Polynomial, Term};
pub use crate::analysis::surface::rules::{Case, Rule, Rules, Study};
pub use crate::commands::deembed::report::{DeembedReport, LeadFigures, MutualCurve, MutualPoint};
pub use crate::commands::extract::report::{Counts, Net, Path, Place, Report, Terminal};
pub use crate::commands::screen::report::{ScreenedNet, Screening, Verdict};
pub use crate::commands::spiral::SpiralReport;
pub use crate::commands::sweep::report::{
    Coil, Comparison, Drive, LineFigures, PortCoupling, PortFigures, SweepPoint, SweepPort,
    SweepReport,
};
pub use crate::commands::transient::report::{ProbeFigures, Role, TransientReport};
pub use crate::parasitics::peec::solver::SweepCounts;
