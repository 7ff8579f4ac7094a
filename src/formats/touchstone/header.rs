//! Parses what a Touchstone file says about its data: the option line, and version 2's keywords.
//!
//! The *option line* `# GHz S RI R 50` gives the unit of frequency, the kind of parameter, the form
//! of complex numbers and the reference impedance. Its words may come in any order, or be left out.
//! A *keyword* line, such as `[Matrix Format] Lower`, has a name in brackets and a value.
//!
//! Errors are messages for the user, to which the caller adds the line number.

use std::ops::Range;

/// The most ports that are read. One matrix of this many has 16 MB.
pub(super) const MAX_PORTS: usize = 1000;

/// The largest value that `[Number of Frequencies]` may have.
const MAX_FREQUENCIES: usize = 1 << 30;

/// The reference impedances in Ω that are accepted.
const REFERENCE_RANGE: Range<f64> = 1e-6..1e9;

/// A message quotes at most this many characters of a word that is not a number.
const MAX_QUOTED_CHARACTERS: usize = 40;

/// The kind of matrix that a file holds: scattering, admittance or impedance.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ParameterKind {
    S,
    Y,
    Z,
}

/// How a pair of numbers gives a complex value. Angles are in degrees.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ComplexFormat {
    RealImaginary,
    MagnitudeAngle,
    DecibelAngle,
}

/// The settings of an option line.
#[derive(Clone, PartialEq)]
pub(super) struct OptionLine {
    /// The unit of the file's frequencies, in Hz.
    pub frequency_unit: f64,
    pub kind: ParameterKind,
    pub complex_format: ComplexFormat,
    /// The reference impedances in Ω: one for all ports, or one for each.
    pub references: Vec<f64>,
}

/// Which entries of the matrix a file lists. A triangle includes the diagonal, and stands for a
/// symmetric matrix.
#[derive(Clone, Copy, PartialEq, Default)]
pub(super) enum MatrixFormat {
    #[default]
    Full,
    Lower,
    Upper,
}

/// How a row and column of a mixed-mode matrix drives its ports.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ModeKind {
    /// One port alone.
    SingleEnded,
    /// Two ports in opposition.
    Differential,
    /// Two ports alike.
    Common,
}

/// One entry of `[Mixed-Mode Order]`, such as `D1,2`.
pub(super) struct MixedMode {
    pub kind: ModeKind,
    /// Its one or two ports, numbered from 0.
    pub ports: Vec<usize>,
}

/// The values of the keywords that a file has given so far. Version 1 has none.
#[derive(Default)]
pub(super) struct Keywords {
    pub is_version_2: bool,
    /// `[Number of Ports]`.
    pub port_count: Option<usize>,
    /// `[Number of Frequencies]`.
    pub frequency_count: Option<usize>,
    /// `[Reference]`: an impedance in Ω for each port, which overrides the option line.
    pub references: Option<Vec<f64>>,
    /// `[Two-Port Data Order]`: whether S21 comes before S12.
    pub two_port_by_columns: Option<bool>,
    pub matrix_format: MatrixFormat,
    /// `[Mixed-Mode Order]`: the mode of each row. It is empty if the rows are plain ports.
    pub modes: Vec<MixedMode>,
}

/// Parses a number, which may have Fortran's exponent letter, as in `2D9`. NaN and +∞ are refused.
/// −∞ is allowed, as it is a magnitude of zero in dB.
fn parse_number(word: &str) -> Result<f64, String> {
    let parsed = word
        .parse()
        .or_else(|_| word.replace(['d', 'D'], "e").parse::<f64>());
    if let Ok(value) = parsed
        && value < f64::INFINITY
    {
        return Ok(value);
    }

    let hint = if word.contains([',', ';']) {
        "; Touchstone has a point for decimals, and spaces between numbers"
    } else {
        ""
    };
    let opening: String = word.chars().take(MAX_QUOTED_CHARACTERS).collect();
    Err(format!("{opening:?} is not a number{hint}"))
}

/// Parses numbers that are separated by white space.
pub(super) fn parse_numbers(words: &str) -> Result<Vec<f64>, String> {
    words.split_whitespace().map(parse_number).collect()
}

/// Parses a reference impedance in Ω, which must lie in [`REFERENCE_RANGE`].
fn parse_reference(word: &str) -> Result<f64, String> {
    match parse_number(word) {
        Ok(ohm) if REFERENCE_RANGE.contains(&ohm) => Ok(ohm),
        _ => Err(format!(
            "a reference impedance must be a real number above 0, not {word:?}"
        )),
    }
}

/// Parses reference impedances in Ω that are separated by white space.
pub(super) fn parse_references(words: &str) -> Result<Vec<f64>, String> {
    words.split_whitespace().map(parse_reference).collect()
}

impl OptionLine {
    /// Parses what follows the `#`. Anything left out gets the standard's default: `GHz S MA R 50`.
    pub fn parse(line: &str) -> Result<Self, String> {
        let mut unit = None;
        let mut kind = None;
        let mut format = None;
        let mut references = None;

        let mut words = line.split_whitespace().peekable();
        while let Some(word) = words.next() {
            match word.to_ascii_lowercase().as_str() {
                "hz" => set_once(&mut unit, 1.0, word)?,
                "khz" => set_once(&mut unit, 1e3, word)?,
                "mhz" => set_once(&mut unit, 1e6, word)?,
                "ghz" => set_once(&mut unit, 1e9, word)?,
                "thz" => set_once(&mut unit, 1e12, word)?,
                "s" => set_once(&mut kind, ParameterKind::S, word)?,
                "y" => set_once(&mut kind, ParameterKind::Y, word)?,
                "z" => set_once(&mut kind, ParameterKind::Z, word)?,
                "ri" => set_once(&mut format, ComplexFormat::RealImaginary, word)?,
                "ma" => set_once(&mut format, ComplexFormat::MagnitudeAngle, word)?,
                "db" => set_once(&mut format, ComplexFormat::DecibelAngle, word)?,
                "r" => {
                    // The R is followed by one impedance for all ports, or by one for each.
                    let first = words
                        .next()
                        .ok_or("the R of the option line has no value")?;
                    let mut values = vec![parse_reference(first)?];
                    while let Some(next) = words.next_if(|next| parse_number(next).is_ok()) {
                        values.push(parse_reference(next)?);
                    }
                    set_once(&mut references, values, word)?;
                }
                "g" | "h" => {
                    return Err(format!(
                        "these are {word} parameters; save the network as S, Y or Z"
                    ));
                }
                _ => {
                    return Err(format!(
                        "{word:?} is no word of an option line, such as \"# GHz S RI R 50\""
                    ));
                }
            }
        }

        Ok(Self {
            frequency_unit: unit.unwrap_or(1e9),
            kind: kind.unwrap_or(ParameterKind::S),
            complex_format: format.unwrap_or(ComplexFormat::MagnitudeAngle),
            references: references.unwrap_or(vec![50.0]),
        })
    }
}

/// Stores the `value` that a `word` of the option line stands for. It is an error if an earlier
/// word gave the same `setting` another value.
fn set_once<T: PartialEq>(setting: &mut Option<T>, value: T, word: &str) -> Result<(), String> {
    if setting.as_ref().is_some_and(|earlier| *earlier != value) {
        return Err(format!(
            "{word:?} contradicts an earlier word of the option line"
        ));
    }
    *setting = Some(value);
    Ok(())
}

impl Keywords {
    /// Appends the mixed modes in `words`, such as `D1,2 C1,2 S3`.
    pub fn add_modes(&mut self, words: &str) -> Result<(), String> {
        for word in words.to_ascii_lowercase().split_whitespace() {
            self.modes.push(MixedMode::parse(word)?);
        }
        Ok(())
    }

    /// Applies the line `[name] value`. The `name` must be in lower case, with single spaces
    /// between its words and in place of hyphens. `[Version]` must come before any other keyword.
    /// The caller handles the keywords that begin or end a section, such as `[Network Data]`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let count_up_to = |max: usize| match value.parse() {
            Ok(count) if (1..=max).contains(&count) => Ok(count),
            _ => Err(format!(
                "[{name}] must be a whole number from 1 to {max}, not {value:?}"
            )),
        };

        match (name, value.to_ascii_lowercase().as_str()) {
            ("version", "2" | "2.0" | "2.1") => self.is_version_2 = true,
            ("version", _) => {
                return Err(format!(
                    "rlck reads Touchstone 1, 2.0 and 2.1, not version {value:?}"
                ));
            }
            _ if !self.is_version_2 => {
                return Err(format!("[{name}] needs a line \"[Version] 2.0\" before it"));
            }
            ("number of ports", _) => self.port_count = Some(count_up_to(MAX_PORTS)?),
            ("number of frequencies", _) => {
                self.frequency_count = Some(count_up_to(MAX_FREQUENCIES)?);
            }
            // Noise data is skipped, so its count is not needed.
            ("number of noise frequencies", _) => {}
            ("two port data order", "12_21") => self.two_port_by_columns = Some(false),
            ("two port data order", "21_12") => self.two_port_by_columns = Some(true),
            ("matrix format", "full") => self.matrix_format = MatrixFormat::Full,
            ("matrix format", "lower") => self.matrix_format = MatrixFormat::Lower,
            ("matrix format", "upper") => self.matrix_format = MatrixFormat::Upper,
            ("reference", _) => self.references = Some(parse_references(value)?),
            ("mixed mode order", modes) => self.add_modes(modes)?,
            ("two port data order" | "matrix format", _) => {
                return Err(format!("[{name}] cannot be {value:?}"));
            }
            _ => return Err(format!("[{name}] is no keyword of Touchstone 2")),
        }
        Ok(())
    }
}

impl MixedMode {
    /// Parses a `word` in lower case, such as `d1,2`, `c1,2` or `s3`.
    fn parse(word: &str) -> Result<Self, String> {
        let invalid = || format!("{word:?} is no mode such as D1,2 or C1,2 or S3");
        let (letter, numbers) = word.split_at_checked(1).unwrap_or_default();
        let ports: Option<Vec<usize>> = numbers
            .split(',')
            .map(|number| number.parse::<usize>().ok()?.checked_sub(1))
            .collect();
        let ports = ports.ok_or_else(invalid)?;

        let kind = match (letter, &ports[..]) {
            ("d", [a, b]) if a != b => ModeKind::Differential,
            ("c", [a, b]) if a != b => ModeKind::Common,
            ("s", [_]) => ModeKind::SingleEnded,
            _ => return Err(invalid()),
        };
        Ok(Self { kind, ports })
    }
}
