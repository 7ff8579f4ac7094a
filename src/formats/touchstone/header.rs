//! The option line, and the keywords of version 2.

use faer::{Mat, c64};

use crate::circuit::scattering::Scattering;

/// A matrix of this many ports has 16 MB.
const MAX_PORTS: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    S,
    Y,
    Z,
}

#[derive(Clone, Copy, PartialEq)]
enum Pair {
    RealImaginary,
    MagnitudeAngle,
    DecibelAngle,
}

#[derive(Clone, PartialEq)]
pub(super) struct Options {
    pub hertz: f64,
    kind: Kind,
    pair: Pair,
    /// One for all ports, or one for each.
    pub references: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Default)]
enum Part {
    #[default]
    Full,
    Lower,
    Upper,
}

#[derive(Default)]
pub(super) struct Keywords {
    pub is_version_2: bool,
    pub ports: Option<usize>,
    pub frequencies: Option<usize>,
    pub references: Option<Vec<f64>>,
    /// Whether a two-port has S21 before S12.
    by_columns: Option<bool>,
    part: Part,
    /// The letter of each mixed mode, and its ports.
    modes: Vec<(char, Vec<usize>)>,
}

pub(super) fn number(word: &str) -> Result<f64, String> {
    let parsed = word
        .parse()
        .or_else(|_| word.replace(['d', 'D'], "e").parse::<f64>());
    parsed
        .ok()
        .filter(|value| *value < f64::INFINITY)
        .ok_or_else(|| {
            let hint = if word.contains([',', ';']) {
                "; Touchstone has a point for decimals, and spaces between numbers"
            } else {
                ""
            };
            format!(
                "{:?} is not a number{hint}",
                word.chars().take(40).collect::<String>()
            )
        })
}

pub(super) fn resistance(word: &str) -> Result<f64, String> {
    let ohm = number(word).ok().filter(|ohm| (1e-6..1e9).contains(ohm));
    ohm.ok_or_else(|| format!("a reference impedance must be a real number above 0, not {word:?}"))
}

impl Options {
    /// From what follows the `#`.
    pub fn parse(line: &str) -> Result<Self, String> {
        fn once<T: PartialEq>(slot: &mut Option<T>, value: T, word: &str) -> Result<(), String> {
            let differs = slot.as_ref().is_some_and(|known| *known != value);
            *slot = Some(value);
            if differs {
                Err(format!(
                    "{word:?} contradicts an earlier word of the option line"
                ))
            } else {
                Ok(())
            }
        }
        let (mut hertz, mut kind, mut pair, mut references) = (None, None, None, None);
        let mut words = line.split_whitespace().peekable();
        while let Some(word) = words.next() {
            match word.to_ascii_lowercase().as_str() {
                "hz" => once(&mut hertz, 1.0, word),
                "khz" => once(&mut hertz, 1e3, word),
                "mhz" => once(&mut hertz, 1e6, word),
                "ghz" => once(&mut hertz, 1e9, word),
                "thz" => once(&mut hertz, 1e12, word),
                "s" => once(&mut kind, Kind::S, word),
                "y" => once(&mut kind, Kind::Y, word),
                "z" => once(&mut kind, Kind::Z, word),
                "ri" => once(&mut pair, Pair::RealImaginary, word),
                "ma" => once(&mut pair, Pair::MagnitudeAngle, word),
                "db" => once(&mut pair, Pair::DecibelAngle, word),
                "r" => {
                    let first = words
                        .next()
                        .ok_or("the R of the option line has no value")?;
                    let all = [first].into_iter().chain(std::iter::from_fn(|| {
                        words.next_if(|word| number(word).is_ok())
                    }));
                    once(
                        &mut references,
                        all.map(resistance).collect::<Result<_, _>>()?,
                        word,
                    )
                }
                "g" | "h" => Err(format!(
                    "these are {word} parameters; save the network as S, Y or Z"
                )),
                _ => Err(format!(
                    "{word:?} is no word of an option line, such as \"# GHz S RI R 50\""
                )),
            }?;
        }
        let (kind, pair) = (
            kind.unwrap_or(Kind::S),
            pair.unwrap_or(Pair::MagnitudeAngle),
        );
        Ok(Self {
            hertz: hertz.unwrap_or(1e9),
            kind,
            pair,
            references: references.unwrap_or(vec![50.0]),
        })
    }
}

impl Keywords {
    pub fn add_modes(&mut self, words: &str) -> Result<(), String> {
        words
            .to_ascii_lowercase()
            .split_whitespace()
            .try_for_each(|word| mode(word).map(|own| self.modes.push(own)))
    }

    /// `name` is in lower case, with single spaces.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let count = |most: usize| {
            let count = value
                .parse()
                .ok()
                .filter(|count| (1..=most).contains(count));
            count.ok_or_else(|| {
                format!("[{name}] must be a whole number from 1 to {most}, not {value:?}")
            })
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
            ("number of ports", _) => self.ports = Some(count(MAX_PORTS)?),
            ("number of frequencies", _) => self.frequencies = Some(count(1 << 30)?),
            ("number of noise frequencies", _) => {}
            ("two port data order", order @ ("12_21" | "21_12")) => {
                self.by_columns = Some(order == "21_12")
            }
            ("matrix format", "full") => self.part = Part::Full,
            ("matrix format", "lower") => self.part = Part::Lower,
            ("matrix format", "upper") => self.part = Part::Upper,
            ("reference", _) => {
                self.references = Some(
                    value
                        .split_whitespace()
                        .map(resistance)
                        .collect::<Result<_, _>>()?,
                )
            }
            ("mixed mode order", modes) => self.add_modes(modes)?,
            ("two port data order" | "matrix format", _) => {
                return Err(format!("[{name}] cannot be {value:?}"));
            }
            _ => return Err(format!("[{name}] is no keyword of Touchstone 2")),
        }
        Ok(())
    }
}

fn mode(word: &str) -> Result<(char, Vec<usize>), String> {
    let (letter, rest) = word.split_at_checked(1).unwrap_or_default();
    let ports: Option<Vec<usize>> = rest
        .split(',')
        .map(|port| port.parse::<usize>().ok()?.checked_sub(1))
        .collect();
    match (letter.chars().next(), ports) {
        (Some(letter @ ('d' | 'c')), Some(ports)) if ports.len() == 2 && ports[0] != ports[1] => {
            Ok((letter, ports))
        }
        (Some('s'), Some(ports)) if ports.len() == 1 => Ok(('s', ports)),
        _ => Err(format!("{word:?} is no mode such as D1,2 or C1,2 or S3")),
    }
}

/// All that it takes to read the numbers of one frequency.
pub(super) struct Header {
    options: Options,
    pub references: Vec<f64>,
    /// Version 1 has Y and Z in units of the reference.
    is_normalised: bool,
    /// The row and column of each pair of numbers.
    entries: Vec<[usize; 2]>,
    is_triangle: bool,
    /// What each mixed mode takes of each port.
    mixing: Option<Mat<c64>>,
}

impl Header {
    pub fn new(options: Options, keywords: &Keywords, n: usize) -> Result<Self, String> {
        let Keywords {
            is_version_2,
            part,
            modes,
            ..
        } = keywords;
        let references = match (&keywords.references, &options.references[..]) {
            _ if n > MAX_PORTS => {
                return Err(format!(
                    "there are {n} ports, and rlck reads up to {MAX_PORTS}"
                ));
            }
            (None, &[all]) => vec![all; n],
            (own, listed) => own.as_deref().unwrap_or(listed).into(),
        };
        if references.len() != n {
            return Err(format!(
                "there are {} reference impedances for {n} port(s)",
                references.len()
            ));
        } else if n == 2 && *is_version_2 && *part == Part::Full && keywords.by_columns.is_none() {
            return Err(
                "[Two-Port Data Order] is missing, so S12 and S21 cannot be told apart".into(),
            );
        }
        let by_columns = n == 2 && *part == Part::Full && keywords.by_columns != Some(false);
        let is_listed = |&[i, j]: &[usize; 2]| [true, j <= i, j >= i][*part as usize];
        let entries = (0..n * n)
            .map(|k| {
                if by_columns {
                    [k % n, k / n]
                } else {
                    [k / n, k % n]
                }
            })
            .filter(is_listed)
            .collect();

        let has = |letter: char, port: usize| {
            modes
                .iter()
                .filter(move |own| own.0 == letter && own.1.contains(&port))
                .count()
        };
        let is_whole = |port: usize| {
            matches!(
                [has('s', port), has('d', port), has('c', port)],
                [1, 0, 0] | [0, 1, 1]
            )
        };
        if !modes.is_empty() && (modes.len() != n || !(0..n).all(is_whole)) {
            return Err(
                "[Mixed-Mode Order] must have each port once alone, or in one D and one C".into(),
            );
        }
        let weight = |mode: usize, port: usize| {
            let (letter, ports) = &modes[mode];
            let size = match (letter, options.kind) {
                ('s', _) | ('d', Kind::Y) | ('c', Kind::Z) => 1.0,
                (_, Kind::S) => 0.5f64.sqrt(),
                _ => 0.5,
            };
            c64::from(
                ports
                    .iter()
                    .position(|&own| own == port)
                    .map_or(0.0, |end| {
                        if (*letter, end) == ('d', 1) {
                            -size
                        } else {
                            size
                        }
                    }),
            )
        };
        let mixing = (!modes.is_empty()).then(|| Mat::from_fn(n, n, weight));
        Ok(Self {
            options,
            references,
            is_normalised: !is_version_2,
            entries,
            is_triangle: *part != Part::Full,
            mixing,
        })
    }

    /// With the frequency.
    pub fn numbers(&self) -> usize {
        1 + 2 * self.entries.len()
    }

    /// From the numbers that follow a frequency.
    pub fn network(&self, numbers: &[f64]) -> Result<Scattering, String> {
        let n = self.references.len();
        let (mut matrix, unit) = (Mat::zeros(n, n), Mat::<c64>::identity(n, n));
        for (&[i, j], pair) in self.entries.iter().zip(numbers.chunks(2)) {
            matrix[(i, j)] = match self.options.pair {
                Pair::RealImaginary => c64::new(pair[0], pair[1]),
                Pair::MagnitudeAngle if pair[0] < 0.0 => {
                    return Err(format!(
                        "a magnitude is {}; the option line says MA, and these may be RI or DB",
                        pair[0]
                    ));
                }
                Pair::MagnitudeAngle => c64::from_polar(pair[0], pair[1].to_radians()),
                Pair::DecibelAngle => {
                    c64::from_polar(10f64.powf(pair[0] / 20.0), pair[1].to_radians())
                }
            };
            if self.is_triangle {
                matrix[(j, i)] = matrix[(i, j)];
            }
        }
        if let Some(mixing) = &self.mixing {
            matrix = mixing.transpose() * matrix * mixing;
        }
        let (voltages, currents) = match self.options.kind {
            Kind::S => (&unit + &matrix, &unit - &matrix),
            Kind::Y => (unit, matrix),
            Kind::Z => (matrix, unit),
        };
        let power = if self.is_normalised || self.options.kind == Kind::S {
            0.5
        } else {
            0.0
        };
        let scaled = |rows: Mat<c64>, power: f64| {
            Mat::from_fn(n, n, |i, j| rows[(i, j)] * self.references[i].powf(power))
        };
        let network = Scattering::of_states(&scaled(voltages, power), &scaled(currents, -power));
        if network.0.is_all_finite() {
            Ok(network)
        } else {
            Err("these numbers make no network".into())
        }
    }
}
