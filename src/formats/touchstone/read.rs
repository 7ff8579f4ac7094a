//! Touchstone 1 and 2, as instruments and simulators write it.

use std::path::Path;

use super::header::{Header, Keywords, Options, number, resistance};
use crate::circuit::scattering::Scattering;
use crate::error::{Error, Result, Warning, WarningCode};
use crate::support::{gzip, text};

/// A network over frequency.
pub(crate) struct Measurement {
    /// At least one, by rising frequency.
    pub points: Vec<(f64, Scattering)>,
    pub warnings: Vec<Warning>,
}

/// A line's number, and the cause.
type Fault = (usize, String);

/// A line of numbers.
struct Row {
    line: usize,
    numbers: Vec<f64>,
}

#[derive(Default)]
struct Lines {
    options: Option<Options>,
    keywords: Keywords,
    rows: Vec<Row>,
    /// The impedances that a field solver's comments give the ports.
    solved: Vec<Row>,
    count: usize,
}

pub(crate) fn read(path: &Path) -> Result<Measurement> {
    let file = std::fs::read(path).map_err(|source| Error::Io {
        path: path.into(),
        source,
    })?;
    parse(&file, &path.to_string_lossy())
        .map_err(|cause| Error::Input(format!("{}: {cause}", path.display())))
}

/// The extension of the `name` gives the number of ports in version 1, unless it is not of the usual kind.
pub(crate) fn parse(file: &[u8], name: &str) -> std::result::Result<Measurement, String> {
    let name = name.to_ascii_lowercase();
    let extension = name
        .trim_end_matches(".gz")
        .rsplit('.')
        .next()
        .unwrap_or_default();
    let named = extension
        .strip_prefix(['s', 'y', 'z'])
        .and_then(|rest| rest.strip_suffix('p')?.parse().ok());
    let lines = Lines::parse(&text::decode(&gzip::unpacked(file)?));
    lines
        .and_then(|lines| lines.measurement(named.filter(|&ports| ports > 0)))
        .map_err(|(line, cause)| format!("line {line}: {cause}"))
}

#[derive(PartialEq)]
enum Section {
    Head,
    Information,
    Network,
    Noise,
    End,
}

impl Lines {
    fn parse(text: &str) -> std::result::Result<Self, Fault> {
        let (mut all, mut section) = (Self::default(), Section::Head);
        for (whole, line) in text.lines().zip(1..) {
            all.count = line;
            let (content, comment) = whole.split_once('!').unwrap_or((whole, ""));
            if let Some(values) = comment
                .trim_start()
                .to_ascii_lowercase()
                .strip_prefix("port impedance")
                && let Ok(numbers) = values.split_whitespace().map(number).collect()
            {
                all.solved.push(Row { line, numbers });
            }
            let content = content.trim_matches(|c: char| {
                c.is_whitespace() || matches!(c, '\0' | '\u{1a}' | '\u{feff}')
            });
            if !content.is_empty() {
                all.add(content, line, &mut section)
                    .map_err(|cause| (line, cause))?;
            }
        }
        Ok(all)
    }

    fn add(
        &mut self,
        content: &str,
        line: usize,
        section: &mut Section,
    ) -> std::result::Result<(), String> {
        let keyword = content
            .strip_prefix('[')
            .and_then(|rest| rest.split_once(']'));
        let name = keyword.map(|own| {
            own.0
                .to_ascii_lowercase()
                .replace(['-', '_'], " ")
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        });
        let is_version_2 = self.keywords.is_version_2;
        match (name.as_deref(), &*section) {
            (Some("end information"), Section::Information) => *section = Section::Head,
            (_, Section::Information) => {}
            (_, Section::End) => return Err("there is more after [End]".into()),
            (Some("begin information"), Section::Head) => *section = Section::Information,
            (Some("network data"), Section::Head) if is_version_2 => *section = Section::Network,
            (Some("noise data"), Section::Network) => *section = Section::Noise,
            (Some("end"), _) => *section = Section::End,
            (Some(name), Section::Head) => self
                .keywords
                .set(name, keyword.unwrap_or_default().1.trim())?,
            (Some(name), _) => return Err(format!("[{name}] cannot follow the data")),
            (None, Section::Noise) => {}
            _ if content.starts_with('#') => {
                let options = Options::parse(&content[1..])?;
                if *self.options.get_or_insert_with(|| options.clone()) != options {
                    return Err("this option line differs from the first".into());
                }
            }
            _ if self.options.is_none() => {
                let opening: String = content.chars().take(20).collect();
                return Err(format!(
                    "{opening:?} comes before any option line, such as \"# GHz S RI R 50\"; a comment starts with !"
                ));
            }
            (None, Section::Head) if is_version_2 && content.starts_with(char::is_alphabetic) => {
                self.keywords.add_modes(content)?
            }
            (None, Section::Head) if is_version_2 => match &mut self.keywords.references {
                Some(all) if Some(all.len()) < self.keywords.ports => {
                    all.extend(
                        content
                            .split_whitespace()
                            .map(resistance)
                            .collect::<std::result::Result<Vec<_>, _>>()?,
                    );
                }
                _ => return Err("data comes before [Network Data]".into()),
            },
            _ => {
                *section = Section::Network;
                self.rows.push(Row {
                    line,
                    numbers: content
                        .split_whitespace()
                        .map(number)
                        .collect::<std::result::Result<_, _>>()?,
                });
            }
        }
        Ok(())
    }

    /// A frequency and pairs make an odd count, and the lines that go on from it have an even one.
    fn counted_ports(&self) -> Option<usize> {
        let more = self.rows[1..]
            .iter()
            .map(|row| row.numbers.len())
            .take_while(|count| count % 2 == 0);
        let count = self.rows[0].numbers.len() + more.sum::<usize>();
        Some((count / 2).isqrt()).filter(|&ports| ports > 0 && 2 * ports * ports + 1 == count)
    }

    fn measurement(self, named: Option<usize>) -> std::result::Result<Measurement, Fault> {
        let (Some(options), Some(first)) = (self.options.clone(), self.rows.first()) else {
            return Err((
                self.count.max(1),
                "the file ends without any network data".into(),
            ));
        };
        let (hertz, is_version_2) = (options.hertz, self.keywords.is_version_2);
        let ports = match (self.keywords.ports, named, self.counted_ports()) {
            (Some(ports), ..) => Ok(ports),
            _ if is_version_2 => Err("[Number of Ports] is missing".into()),
            (_, Some(named), Some(counted)) if named != counted => Err(format!(
                "the file's name says {named} port(s), and its numbers are those of {counted}"
            )),
            (_, named, counted) => named.or(counted).ok_or(
                "the number of ports cannot be told; name the file .s1p, .s2p and so on".into(),
            ),
        };
        let header = ports
            .and_then(|ports| Header::new(options, &self.keywords, ports))
            .map_err(|cause| (first.line, cause))?;
        let differs = |(own, ohm): (&[f64], &f64)| (own[0] - ohm).hypot(own[1]) > 1e-3 * ohm;
        if let Some(row) = self.solved.iter().find(|row| {
            row.numbers
                .chunks_exact(2)
                .zip(&header.references)
                .any(differs)
        }) {
            return Err((
                row.line,
                "this port impedance is not the reference of the file; export it renormalised"
                    .into(),
            ));
        }

        let (mut points, mut warnings, mut rows, mut count) =
            (Vec::<(f64, _)>::new(), Vec::new(), self.rows.iter(), 0);
        while let Some(Row { line, numbers }) = rows.next() {
            let (frequency, before) = (
                numbers[0] * hertz,
                points.last().map_or(-1.0, |point| point.0),
            );
            if !is_version_2
                && header.references.len() == 2
                && numbers.len() == 5
                && frequency <= before
            {
                match rows.find(|row| row.numbers.len() != 5) {
                    Some(row) => {
                        return Err((
                            row.line,
                            format!("noise data began on line {line}, and has 5 numbers a line"),
                        ));
                    }
                    None => break,
                }
            }
            let mut numbers = numbers.clone();
            while numbers.len() < header.numbers() && (is_version_2 || numbers.len() % 2 == 1) {
                let Some(row) = rows
                    .next()
                    .filter(|row| is_version_2 || row.numbers.len() % 2 == 0)
                else {
                    break;
                };
                numbers.extend(&row.numbers);
            }
            count += 1;
            if numbers.len() != header.numbers() {
                let (ports, wanted) = (header.references.len(), header.numbers());
                return Err((
                    *line,
                    format!(
                        "a frequency of {ports} port(s) has {wanted} numbers, and this one has {}",
                        numbers.len()
                    ),
                ));
            } else if !(before.max(0.0)..=1e15).contains(&frequency) {
                return Err((
                    *line,
                    format!(
                        "the frequency {frequency:e} Hz is out of order, or out of range for its unit"
                    ),
                ));
            } else if frequency > before {
                points.push((
                    frequency,
                    header
                        .network(&numbers[1..])
                        .map_err(|cause| (*line, cause))?,
                ));
            } else if warnings.is_empty() {
                let message = format!(
                    "line {line} repeats a frequency, as a sweep in segments does; the first of each counts"
                );
                warnings.push(Warning::new(WarningCode::FrequencyRepeated, message));
            }
        }
        match self.keywords.frequencies {
            Some(promised) if promised != count => Err((
                self.count,
                format!("[Number of Frequencies] is {promised}, and the file has {count}"),
            )),
            _ => Ok(Measurement { points, warnings }),
        }
    }
}
