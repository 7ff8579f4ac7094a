//! What each command has computed, as the program writes and shows it.

use std::io::{self, Write};

use rlck::report::Rules;
use rlck::{Deembedded, Extraction, Screen, Spiral, Transient, Warning};

use super::args::Format;
use super::summary;

/// The arguments allow only the formats that an outcome has.
pub trait Outcome: 'static {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()>;
    /// For standard error, unless the table is the output itself.
    fn summary(&self) -> String {
        String::new()
    }

    fn warnings(&self) -> &[Warning];
}

impl Outcome for Extraction {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Spef(inductance) => self.write_spef(out, inductance),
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
            Format::Touchstone(_) => self.write_touchstone(out),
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

/// With the number of nets to show.
impl Outcome for (Screen, usize) {
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Csv => self.0.report().write_csv(out),
            Format::Report => self.0.report().write_json(out),
            Format::Markers => self.0.write_markers(out),
            Format::Html => self.0.write_html(out),
            _ => out.write_all(summary::screening(self.0.report(), self.1).as_bytes()),
        }
    }

    fn warnings(&self) -> &[Warning] {
        &self.0.report().warnings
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
            Format::Touchstone(ports) if ports != self.report().ports => {
                Err(io::Error::other(format!(
                    "the extension for this measurement is .s{}p",
                    self.report().ports
                )))
            }
            Format::Touchstone(_) => self.write_touchstone(out),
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
