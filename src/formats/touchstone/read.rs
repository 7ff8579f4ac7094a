//! Reads Touchstone files of versions 1 and 2, as instruments and simulators write them.
//!
//! The data is a list of *records*. Each has a frequency and then a pair of numbers for each entry
//! of the matrix, and may run over several lines. Version 1 does not state its number of ports, so
//! that is taken from the file's extension and from the length of the first record. A file that
//! could be read in two ways is refused, with the number of the line.

use std::path::Path;

use super::lines::{LineError, NumberLine, SortedLines};
use super::matrix::MatrixDecoder;
use crate::circuit::scattering::Scattering;
use crate::error::{self, Error, Warning, WarningCode};
use crate::formats::read_bytes;
use crate::support::{gzip, text};

/// A frequency above this, in Hz, is taken for a mistake in the unit.
const MAX_FREQUENCY: f64 = 1e15;

/// A line of noise data has this many numbers. Noise data gives the noise parameters of a two-port,
/// and follows the records.
const NOISE_LINE_LENGTH: usize = 5;

/// The relative difference up to which a port impedance in a comment matches the reference.
const PORT_IMPEDANCE_TOLERANCE: f64 = 1e-3;

/// The S parameters of a network over frequency, as read from a file.
pub(crate) struct Measurement {
    /// Each frequency in Hz with its S matrix. There is at least one, and they strictly rise.
    pub points: Vec<(f64, Scattering)>,
    pub warnings: Vec<Warning>,
}

/// Reads the file at `path`, which may be compressed with gzip. Any noise data is skipped.
pub(crate) fn read(path: &Path) -> error::Result<Measurement> {
    let bytes = read_bytes(path)?;
    parse(&bytes, &path.to_string_lossy())
        .map_err(|cause| Error::Input(format!("{}: {cause}", path.display())))
}

/// Parses the `bytes` of a file. In version 1, a `file_name` with an extension such as `.s2p` gives
/// the number of ports. The error is a message for the user.
pub(crate) fn parse(bytes: &[u8], file_name: &str) -> Result<Measurement, String> {
    let bytes = gzip::unpacked(bytes)?;
    SortedLines::parse(&text::decode(&bytes))
        .and_then(|lines| interpret(&lines, ports_in_name(file_name)))
        .map_err(|LineError { line, cause }| format!("line {line}: {cause}"))
}

/// The number of ports that an extension such as `.s2p`, `.Z4P` or `.s1p.gz` stands for.
fn ports_in_name(file_name: &str) -> Option<usize> {
    let name = file_name.to_ascii_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit('.').next()?;
    let digits = extension.strip_prefix(['s', 'y', 'z'])?.strip_suffix('p')?;
    digits.parse().ok().filter(|&ports| ports > 0)
}

/// The number of ports that the first record of version 1 `data` has a full matrix for, if any.
/// `data` must not be empty.
///
/// A frequency and its pairs make an odd count of numbers, and each line that continues a record
/// has an even count.
fn ports_in_first_record(data: &[NumberLine]) -> Option<usize> {
    let continuations = data[1..]
        .iter()
        .map(|line| line.numbers.len())
        .take_while(|count| count % 2 == 0);
    let count = data[0].numbers.len() + continuations.sum::<usize>();
    let ports = (count / 2).isqrt();
    (ports > 0 && 2 * ports * ports + 1 == count).then_some(ports)
}

/// The number of ports of a file that has data. `named_ports` is what its extension says.
fn port_count(lines: &SortedLines, named_ports: Option<usize>) -> Result<usize, String> {
    if let Some(ports) = lines.keywords.port_count {
        return Ok(ports);
    }
    if lines.keywords.is_version_2 {
        return Err("[Number of Ports] is missing".into());
    }
    match (named_ports, ports_in_first_record(&lines.data)) {
        (Some(named), Some(counted)) if named != counted => Err(format!(
            "the file's name says {named} port(s), and its numbers are those of {counted}"
        )),
        (Some(ports), _) | (None, Some(ports)) => Ok(ports),
        (None, None) => {
            Err("the number of ports cannot be told; name the file .s1p, .s2p and so on".into())
        }
    }
}

/// Turns the sorted `lines` of a file into S parameters. `named_ports` is what its extension says.
fn interpret(lines: &SortedLines, named_ports: Option<usize>) -> Result<Measurement, LineError> {
    let (Some(options), Some(first_data)) = (&lines.options, lines.data.first()) else {
        let last_line = lines.line_count.max(1);
        return Err(LineError::new(
            last_line,
            "the file ends without any network data",
        ));
    };
    let decoder = port_count(lines, named_ports)
        .and_then(|ports| MatrixDecoder::new(options, &lines.keywords, ports))
        .map_err(|cause| LineError::new(first_data.line, cause))?;
    check_port_impedances(&lines.port_impedances, &decoder.references)?;

    let is_version_2 = lines.keywords.is_version_2;
    let mut measurement = Measurement {
        points: Vec::new(),
        warnings: Vec::new(),
    };
    let mut record_count = 0;
    let mut data = lines.data.iter();
    while let Some(first) = data.next() {
        // In a two-port of version 1, noise data begins where the frequency stops rising.
        let frequency = first.numbers[0] * options.frequency_unit;
        let starts_noise_data = !is_version_2
            && decoder.port_count() == 2
            && first.numbers.len() == NOISE_LINE_LENGTH
            && frequency <= measurement.last_frequency();
        if starts_noise_data {
            check_noise_data(first.line, data.as_slice())?;
            break;
        }

        let record = gather_record(first, &mut data, &decoder, is_version_2)?;
        measurement.add_record(frequency, &record, &decoder)?;
        record_count += 1;
    }

    match lines.keywords.frequency_count {
        Some(promised) if promised != record_count => Err(LineError::new(
            lines.line_count,
            format!("[Number of Frequencies] is {promised}, and the file has {record_count}"),
        )),
        _ => Ok(measurement),
    }
}

/// Refuses a file whose `comments` give a port an impedance other than its reference in Ω. A field
/// solver has then referred the data to that impedance, whatever the option line says.
fn check_port_impedances(comments: &[NumberLine], references: &[f64]) -> Result<(), LineError> {
    for comment in comments {
        for (impedance, reference) in comment.numbers.chunks_exact(2).zip(references) {
            let difference = (impedance[0] - reference).hypot(impedance[1]);
            if difference > PORT_IMPEDANCE_TOLERANCE * reference {
                return Err(LineError::new(
                    comment.line,
                    "this port impedance is not the reference of the file; export it renormalised",
                ));
            }
        }
    }
    Ok(())
}

/// Checks that all the `remaining` lines are noise data, which began on `first_line`.
fn check_noise_data(first_line: usize, remaining: &[NumberLine]) -> Result<(), LineError> {
    for NumberLine { line, numbers } in remaining {
        if numbers.len() != NOISE_LINE_LENGTH {
            let cause = format!("noise data began on line {first_line}, and has 5 numbers a line");
            return Err(LineError::new(*line, cause));
        }
    }
    Ok(())
}

/// Joins the line `first` with as many `following` lines as one record needs. It is an error if
/// that does not give exactly the right count of numbers.
///
/// Version 2 may break a record anywhere. In version 1 its first line has an odd count of numbers,
/// and the others an even count.
fn gather_record<'a>(
    first: &NumberLine,
    following: &mut impl Iterator<Item = &'a NumberLine>,
    decoder: &MatrixDecoder,
    is_version_2: bool,
) -> Result<NumberLine, LineError> {
    let wanted = decoder.numbers_per_frequency();
    let mut numbers = first.numbers.clone();
    while numbers.len() < wanted && (is_version_2 || numbers.len() % 2 == 1) {
        match following.next() {
            Some(next) if is_version_2 || next.numbers.len() % 2 == 0 => {
                numbers.extend(&next.numbers);
            }
            _ => break,
        }
    }

    let line = first.line;
    if numbers.len() != wanted {
        let cause = format!(
            "a frequency of {} port(s) has {wanted} numbers, and this one has {}",
            decoder.port_count(),
            numbers.len()
        );
        return Err(LineError::new(line, cause));
    }
    Ok(NumberLine { line, numbers })
}

impl Measurement {
    /// The frequency of the last point in Hz, or −1 if there is none yet, so that 0 Hz may follow.
    fn last_frequency(&self) -> f64 {
        self.points.last().map_or(-1.0, |&(frequency, _)| frequency)
    }

    /// Appends the point of one `record`, whose `frequency` is in Hz. A record that repeats the
    /// last frequency is dropped, with one warning for the whole file. A frequency that falls, is
    /// negative or is above the limit is an error.
    fn add_record(
        &mut self,
        frequency: f64,
        record: &NumberLine,
        decoder: &MatrixDecoder,
    ) -> Result<(), LineError> {
        let line = record.line;
        let last_frequency = self.last_frequency();
        if !(last_frequency.max(0.0)..=MAX_FREQUENCY).contains(&frequency) {
            let cause = format!(
                "the frequency {frequency:e} Hz is out of order, or out of range for its unit"
            );
            return Err(LineError::new(line, cause));
        }

        if frequency > last_frequency {
            let network = decoder
                .decode(&record.numbers[1..])
                .map_err(|cause| LineError::new(line, cause))?;
            self.points.push((frequency, network));
        } else if self.warnings.is_empty() {
            let message = format!(
                "line {line} repeats a frequency, as a sweep in segments does; \
                 the first of each counts"
            );
            self.warnings
                .push(Warning::new(WarningCode::FrequencyRepeated, message));
        }
        Ok(())
    }
}
