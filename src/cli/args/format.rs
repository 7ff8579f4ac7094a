//! The formats in which a result can be written, and how a file's extension picks one.

use std::path::{Path, PathBuf};

/// A form in which a result can be written. Each command allows only some of them.
#[derive(Clone, Copy)]
pub enum Format {
    /// A SPICE subcircuit: the network of an extraction, or the small passive model of a frequency
    /// sweep.
    Spice,
    /// The Standard Parasitic Exchange Format, for a timer.
    Spef {
        with_inductors: bool,
    },
    /// S parameters. `ports` is the number that the extension names, such as 2 for `.s2p`.
    Touchstone {
        ports: usize,
    },
    /// The mesh as input for FastHenry.
    FastHenry,
    /// A picture of the mesh.
    Svg,
    Csv,
    /// A GDSII layout.
    Gds,
    /// A marker database for KLayout.
    Markers,
    /// One self-contained page that shows the result.
    Html,
    /// The report in JSON.
    Report,
    /// The tables that are meant for the terminal.
    Summary,
}

impl Format {
    /// The format that the extension of `path` names, in any letter case, or `None` if it names
    /// none. SPEF is without inductors.
    pub fn from_extension(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_string_lossy().to_lowercase();
        match extension.as_str() {
            "spice" | "sp" | "cir" => Some(Self::Spice),
            "spef" => Some(Self::Spef {
                with_inductors: false,
            }),
            "inp" => Some(Self::FastHenry),
            "csv" => Some(Self::Csv),
            "json" => Some(Self::Report),
            "gds" | "gds2" | "gdsii" => Some(Self::Gds),
            "lyrdb" => Some(Self::Markers),
            "html" | "htm" => Some(Self::Html),
            "svg" => Some(Self::Svg),
            other => {
                let digits = other.strip_prefix('s')?.strip_suffix('p')?;
                let ports = digits.parse().ok()?;
                Some(Self::Touchstone { ports })
            }
        }
    }
}

/// A file to write, with its format.
#[derive(Clone)]
pub struct OutputFile {
    pub path: PathBuf,
    pub format: Format,
}

impl OutputFile {
    /// A file of the given `format`, whatever its extension is.
    pub fn new(path: &Path, format: Format) -> Self {
        Self {
            path: path.into(),
            format,
        }
    }

    /// Parses the value of `-o`, whose extension must name a format that `is_allowed` accepts.
    /// `allowed_extensions` lists those in words, for the error message.
    pub fn parse(
        path: PathBuf,
        is_allowed: fn(Format) -> bool,
        allowed_extensions: &str,
    ) -> Result<Self, String> {
        match Format::from_extension(&path) {
            Some(format) if is_allowed(format) => Ok(Self { path, format }),
            Some(Format::Html) => Err("give the page's file to --html".into()),
            _ => Err(format!(
                "the extension picks the format, and must be {allowed_extensions}"
            )),
        }
    }
}
