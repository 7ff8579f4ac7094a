//! The `deembed` command: the inductance of measured coils, without their leads.
//!
//! *De-embedding* removes from a measurement what lies between the probes and the device. Here that
//! is the series impedance of the leads, which comes from a formula in [`straight_leads`] or from a
//! sweep of the layout in [`fixture`]; both give the type of [`leads`]. [`run`] subtracts it as the
//! [`options`] ask, and [`checks`] looks for implausible curves. The [`Deembedded`] of [`result`]
//! holds the [`report`] and writes the files and the [`page`].

mod checks;
mod fixture;
mod leads;
mod options;
mod page;
mod report;
mod result;
mod run;
mod straight_leads;

pub use fixture::Fixture;
pub use options::DeembedOptions;
pub use report::{DeembedReport, LeadFigures, MutualCurve, MutualPoint};
pub use result::Deembedded;
pub use run::deembed;
pub use straight_leads::StraightLeads;
