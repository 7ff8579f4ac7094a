//! Turns the numbers of one frequency of a Touchstone file into S parameters.
//!
//! A file may hold S, Y or Z parameters, as a full matrix or a triangle, with any real reference
//! impedance at each port. It may also be a *mixed-mode* matrix, whose rows are the differential
//! and common modes of pairs of ports. All of these become a [`Scattering`] matrix of plain ports,
//! at rlck's one reference impedance.

use faer::{Mat, c64};

use super::header::{
    ComplexFormat, Keywords, MAX_PORTS, MatrixFormat, MixedMode, ModeKind, OptionLine,
    ParameterKind,
};
use crate::circuit::scattering::Scattering;

/// All that it takes to interpret the numbers of one frequency.
pub(super) struct MatrixDecoder {
    kind: ParameterKind,
    complex_format: ComplexFormat,
    /// The file's reference impedance for each port, in Ω.
    pub references: Vec<f64>,
    /// Whether Y and Z are in units of the reference impedance, as they are in version 1.
    is_normalised: bool,
    /// The row and column of each pair of numbers, in the order of the file.
    entries: Vec<[usize; 2]>,
    /// Whether each entry also stands for its mirror image.
    is_triangle: bool,
    /// For a mixed-mode file, the matrix T for which Tᵀ M T converts the file's matrix M to ports.
    mode_transform: Option<Mat<c64>>,
}

impl MatrixDecoder {
    /// Combines a file's option line and keywords. The error says why they do not describe a
    /// network of `port_count` ports.
    pub fn new(
        options: &OptionLine,
        keywords: &Keywords,
        port_count: usize,
    ) -> Result<Self, String> {
        if port_count > MAX_PORTS {
            return Err(format!(
                "there are {port_count} ports, and rlck reads up to {MAX_PORTS}"
            ));
        }

        let references = match (&keywords.references, &options.references[..]) {
            (Some(references), _) => references.clone(),
            (None, &[reference]) => vec![reference; port_count],
            (None, references) => references.to_vec(),
        };
        if references.len() != port_count {
            return Err(format!(
                "there are {} reference impedances for {port_count} port(s)",
                references.len()
            ));
        }

        Ok(Self {
            kind: options.kind,
            complex_format: options.complex_format,
            references,
            is_normalised: !keywords.is_version_2,
            entries: entry_order(keywords, port_count)?,
            is_triangle: keywords.matrix_format != MatrixFormat::Full,
            mode_transform: mode_transform(&keywords.modes, options.kind, port_count)?,
        })
    }

    pub fn port_count(&self) -> usize {
        self.references.len()
    }

    /// How many numbers one frequency has: the frequency itself, and two for each entry.
    pub fn numbers_per_frequency(&self) -> usize {
        1 + 2 * self.entries.len()
    }

    /// The S parameters for the `numbers` that follow a frequency. It is an error if they are not
    /// finite, as for an impedance of minus the reference. The caller has checked that there are
    /// two numbers for each entry.
    pub fn decode(&self, numbers: &[f64]) -> Result<Scattering, String> {
        let n = self.port_count();
        let mut matrix = Mat::zeros(n, n);
        for (&[i, j], pair) in self.entries.iter().zip(numbers.chunks(2)) {
            let value = self.complex(pair[0], pair[1])?;
            matrix[(i, j)] = value;
            if self.is_triangle {
                matrix[(j, i)] = value;
            }
        }
        if let Some(transform) = &self.mode_transform {
            matrix = transform.transpose() * matrix * transform;
        }

        let network = self.to_scattering(matrix);
        if network.0.is_all_finite() {
            Ok(network)
        } else {
            Err("these numbers make no network".into())
        }
    }

    /// The complex value of a pair of numbers. A negative magnitude is an error.
    fn complex(&self, first: f64, second: f64) -> Result<c64, String> {
        match self.complex_format {
            ComplexFormat::RealImaginary => Ok(c64::new(first, second)),
            ComplexFormat::MagnitudeAngle if first < 0.0 => Err(format!(
                "a magnitude is {first}; the option line says MA, and these may be RI or DB"
            )),
            ComplexFormat::MagnitudeAngle => Ok(c64::from_polar(first, second.to_radians())),
            ComplexFormat::DecibelAngle => {
                let magnitude = 10f64.powf(first / 20.0);
                Ok(c64::from_polar(magnitude, second.to_radians()))
            }
        }
    }

    /// Converts the file's S, Y or Z `matrix` of plain ports to rlck's reference impedance.
    ///
    /// Each column of the matrix describes one state of the network, with a voltage and a current
    /// at each port. Going through those states needs no inverse of Y or Z, which may not exist.
    fn to_scattering(&self, matrix: Mat<c64>) -> Scattering {
        let n = self.port_count();
        let identity = Mat::<c64>::identity(n, n);
        // In state j, port j alone is driven: by a unit incident wave for S, a unit voltage for Y,
        // and a unit current for Z. With waves a and b, v = a + b and i = a − b.
        let (voltages, currents) = match self.kind {
            ParameterKind::S => (&identity + &matrix, &identity - &matrix),
            ParameterKind::Y => (identity, matrix),
            ParameterKind::Z => (matrix, identity),
        };

        // With the reference R, normalised voltages are in units of √R, and currents of 1/√R.
        // Scaling by those gives volts and amperes, which Y and Z of version 2 have already.
        let exponent = if self.is_normalised || self.kind == ParameterKind::S {
            0.5
        } else {
            0.0
        };
        let scale_rows = |states: Mat<c64>, exponent: f64| {
            Mat::from_fn(n, n, |i, j| {
                states[(i, j)] * self.references[i].powf(exponent)
            })
        };
        let voltages = scale_rows(voltages, exponent);
        let currents = scale_rows(currents, -exponent);
        Scattering::of_states(&voltages, &currents)
    }
}

/// The row and column of each entry that the file lists. Entries go row by row, except in a full
/// two-port: that goes by columns in version 1, and must state its order in version 2.
fn entry_order(keywords: &Keywords, port_count: usize) -> Result<Vec<[usize; 2]>, String> {
    let is_full_two_port = port_count == 2 && keywords.matrix_format == MatrixFormat::Full;
    if is_full_two_port && keywords.is_version_2 && keywords.two_port_by_columns.is_none() {
        return Err("[Two-Port Data Order] is missing, so S12 and S21 cannot be told apart".into());
    }
    if is_full_two_port && keywords.two_port_by_columns.unwrap_or(true) {
        return Ok(vec![[0, 0], [1, 0], [0, 1], [1, 1]]);
    }

    let mut entries = Vec::new();
    for row in 0..port_count {
        let columns = match keywords.matrix_format {
            MatrixFormat::Full => 0..port_count,
            MatrixFormat::Lower => 0..row + 1,
            MatrixFormat::Upper => row..port_count,
        };
        entries.extend(columns.map(|column| [row, column]));
    }
    Ok(entries)
}

/// The weight of each port (column) in each of the `modes` (row). `None` if there are no modes. It
/// is an error unless the modes cover each port exactly.
fn mode_transform(
    modes: &[MixedMode],
    kind: ParameterKind,
    port_count: usize,
) -> Result<Option<Mat<c64>>, String> {
    if modes.is_empty() {
        return Ok(None);
    }

    let is_covered = |port: usize| {
        let count = |mode_kind: ModeKind| {
            let is_match = |mode: &&MixedMode| mode.kind == mode_kind && mode.ports.contains(&port);
            modes.iter().filter(is_match).count()
        };
        let kinds = [
            ModeKind::SingleEnded,
            ModeKind::Differential,
            ModeKind::Common,
        ];
        matches!(kinds.map(count), [1, 0, 0] | [0, 1, 1])
    };
    if modes.len() != port_count || !(0..port_count).all(is_covered) {
        return Err(
            "[Mixed-Mode Order] must have each port once alone, or in one D and one C".into(),
        );
    }

    Ok(Some(Mat::from_fn(port_count, port_count, |mode, port| {
        c64::from(port_weight(&modes[mode], port, kind))
    })))
}

/// The weight of `port` in the quantity that drives `mode`, which depends on the kind of matrix.
///
/// | matrix | driven by | differential | common |
/// |---|---|---|---|
/// | S | waves | (a₁ − a₂)/√2 | (a₁ + a₂)/√2 |
/// | Y | voltages | v₁ − v₂ | (v₁ + v₂)/2 |
/// | Z | currents | (i₁ − i₂)/2 | i₁ + i₂ |
fn port_weight(mode: &MixedMode, port: usize, kind: ParameterKind) -> f64 {
    let magnitude = match (mode.kind, kind) {
        (ModeKind::SingleEnded, _)
        | (ModeKind::Differential, ParameterKind::Y)
        | (ModeKind::Common, ParameterKind::Z) => 1.0,
        (_, ParameterKind::S) => 0.5f64.sqrt(),
        _ => 0.5,
    };
    match mode.ports.iter().position(|&other| other == port) {
        None => 0.0,
        Some(1) if mode.kind == ModeKind::Differential => -magnitude,
        Some(_) => magnitude,
    }
}
