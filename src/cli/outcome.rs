//! One interface to the results of all subcommands, so that the same code can write and show any of
//! them.

use std::io::{self, Write};

use rlck::report::Rules;
use rlck::{Deembedded, Extraction, Screen, Spiral, Transient, Warning};

use super::args::Format;
use super::summary;

/// The result of a subcommand.
pub trait Outcome: 'static {
    /// Writes the result in `format`. The arguments allow only formats that the result has, so each
    /// implementation lets its last arm stand for the one that remains.
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()>;

    /// The summary for standard error. It is empty for a command whose summary is its main result,
    /// and so goes to standard output as [`Format::Summary`].
    fn summary(&self) -> String {
        String::new()
    }

    /// The warnings, which are printed even with `--quiet`.
    fn warnings(&self) -> &[Warning];
}

/// The result of `rlck screen`, with the length of its table.
pub struct ScreenTable {
    pub screen: Screen,
    /// The most nets that the summary shows.
    pub max_rows: usize,
}

impl Outcome for Extraction {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Spef { with_inductors } => self.write_spef(out, with_inductors),
            Format::FastHenry => self.write_fasthenry(out),
            Format::Svg => self.write_mesh_svg(out),
            Format::Report => self.write_report(out),
            Format::Markers => self.write_markers(out),
            Format::Html => self.write_html(out),
            _ => self.write_spice(out),
        }
    }

    fn summary(&self) -> String {
        summary::extraction(self.report())
    }

    fn warnings(&self) -> &[Warning] {
        &self.report().warnings
    }
}

impl Outcome for rlck::Sweep {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Touchstone { .. } => self.write_touchstone(out),
            Format::FastHenry => self.write_fasthenry(out),
            Format::Svg => self.write_mesh_svg(out),
            Format::Report => self.write_report(out),
            Format::Markers => self.write_markers(out),
            Format::Html => self.write_html(out),
            _ => self.write_spice(out),
        }
    }

    fn summary(&self) -> String {
        summary::sweep(self.report())
    }

    fn warnings(&self) -> &[Warning] {
        &self.report().warnings
    }
}

impl Outcome for Transient {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Csv => self.write_csv(out),
            Format::Report => self.write_report(out),
            Format::Markers => self.write_markers(out),
            Format::Html => self.write_html(out),
            // The SPICE subcircuit that was simulated.
            _ => self.extraction().write(format, out),
        }
    }

    fn summary(&self) -> String {
        summary::transient(self.report())
    }

    fn warnings(&self) -> &[Warning] {
        &self.report().warnings
    }
}

impl Outcome for ScreenTable {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Csv => self.screen.report().write_csv(out),
            Format::Report => self.screen.report().write_json(out),
            Format::Markers => self.screen.write_markers(out),
            Format::Html => self.screen.write_html(out),
            _ => {
                let text = summary::screening(self.screen.report(), self.max_rows);
                out.write_all(text.as_bytes())
            }
        }
    }

    fn warnings(&self) -> &[Warning] {
        &self.screen.report().warnings
    }
}

impl Outcome for Rules {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Csv => self.write_csv(out),
            Format::Report => self.write_json(out),
            Format::Html => self.write_html(out),
            _ => out.write_all(summary::rules(self).as_bytes()),
        }
    }

    fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl Outcome for Deembedded {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            // The number of ports is known only once the measurement has been read.
            Format::Touchstone { ports } if ports != self.report().ports => {
                Err(io::Error::other(format!(
                    "the extension for this measurement is .s{}p",
                    self.report().ports
                )))
            }
            Format::Touchstone { .. } => self.write_touchstone(out),
            Format::Csv => self.write_csv(out),
            Format::Report => self.write_report(out),
            Format::Html => self.write_html(out),
            _ => out.write_all(summary::deembedded(self.report()).as_bytes()),
        }
    }

    fn warnings(&self) -> &[Warning] {
        &self.report().warnings
    }
}

impl Outcome for Spiral {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Report => self.write_report(out),
            Format::Html => self.write_html(out),
            _ => self.write_gds(out),
        }
    }

    fn summary(&self) -> String {
        summary::spiral(self.report())
    }

    fn warnings(&self) -> &[Warning] {
        &self.report().warnings
    }
}
