//! The figures of a network with capacitance: those of its ports, and those of the coil or line that they make.

use std::f64::consts::TAU;

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};
use rayon::prelude::*;

use super::report::{Coil, Drive, LineFigures, SweepPoint};
use crate::analysis::coils::solved;
use crate::circuit::peec::{Peec, scattering};
use crate::circuit::ports::{Ports, REFERENCE_OHM};
use crate::numerics::dense;
use crate::parasitics::peec::port_map::PortMap;

/// What grounds an end of a coil.
const SHORT_SIEMENS: f64 = 1e6;

/// The peak of Q and the resonance are first looked for among this many frequencies.
const SEARCHED: usize = 48;

pub(super) struct Device {
    pub peec: Peec,
    /// For each port, a column of what it takes of each pin's potential.
    pub ports: Mat<f64>,
    /// The same for the pins' variables.
    drives: Mat<f64>,
    highest: f64,
}

impl Device {
    pub fn new(peec: Peec, wiring: &PortMap, pins: &[u32], highest: f64) -> Self {
        let ends = &wiring.ends;
        let ports = Mat::from_fn(pins.len(), ends.len(), |pin, port| {
            f64::from(ends[port][0] == pins[pin]) - f64::from(ends[port][1] == pins[pin])
        });
        Self {
            drives: peec.pins.transpose() * &ports,
            ports,
            peec,
            highest,
        }
    }

    /// At DC a net that floats has no potential, so a frequency far below all effects stands for it.
    fn omega(&self, frequency: f64) -> f64 {
        TAU * frequency.max(1e-7 * self.highest)
    }

    pub fn scattering(&self, frequency: f64) -> Mat<c64> {
        scattering(&self.peec.admittance(self.omega(frequency)), &self.drives)
    }

    /// The current in each path when a unit current enters the first port, and the others are matched.
    pub fn path_currents(&self, frequency: f64) -> Vec<c64> {
        let (state, drives) = (
            self.peec.state(self.omega(frequency)),
            dense::complex(&self.drives, c64::ONE),
        );
        let others = drives.subcols(1, drives.ncols() - 1);
        let pins = (&state.admittance + others * others.transpose() / REFERENCE_OHM)
            .partial_piv_lu()
            .solve(drives.col(0));
        (state.currents.subrows(0, self.peec.paths.len()) * pins)
            .iter()
            .copied()
            .collect()
    }

    pub fn point(&self, frequency: f64, ports: &Ports) -> (SweepPoint, Mat<c64>) {
        let (omega, drives) = (
            self.omega(frequency),
            dense::complex(&self.drives, c64::new(1.0, 0.0)),
        );
        let y = self.peec.admittance(omega);
        let (s, z) = (
            scattering(&y, &self.drives),
            drives.transpose() * y.partial_piv_lu().solve(&drives),
        );
        let unit = Mat::<c64>::identity(s.nrows(), s.nrows());
        // Ports in parallel would short each other, but for this trace of resistance.
        let mut shorted = (&unit * (1.0 + 1e-12) + &s)
            .partial_piv_lu()
            .solve(&unit - &s)
            / REFERENCE_OHM;
        // At low frequency the loss of a capacitor is lost in the rounding of S, and not in that of Z.
        let open: Vec<usize> = (0..z.nrows()).filter(|&port| ports.is_open(port)).collect();
        if !open.is_empty() {
            let y = dense::inverse(&(&z + &unit * 1e-9));
            open.into_iter()
                .for_each(|port| shorted[(port, port)] = y[(port, port)]);
        }
        let values = [
            Mat::from_fn(z.nrows(), z.nrows(), |i, j| z[(i, j)].re),
            Mat::from_fn(z.nrows(), z.nrows(), |i, j| z[(i, j)].im / omega),
        ];
        (
            SweepPoint::new(frequency, omega, &ports.closed, &values, Some(&shorted)),
            s,
        )
    }

    /// A port on one net is a coil. So are two ports from one net to ground, if no metal takes their current back.
    pub fn coils(&self, wiring: &PortMap, pins: &[u32]) -> Vec<Coil> {
        let own = (0..wiring.ends.len())
            .filter(|&k| wiring.ports.closed[k])
            .map(|k| (vec![k + 1], wiring.ends[k]));
        let shared = wiring.series_element().map(|ends| (vec![1, 2], ends));
        let wanted: Vec<(Vec<usize>, [u32; 2])> = own.chain(shared).collect();
        let steps = (1..=SEARCHED).map(|k| k as f64 / SEARCHED as f64);
        let grid: Vec<f64> = [1e-6, 1e-3, 3e-3, 1e-2]
            .into_iter()
            .chain(steps)
            .map(|share| share * self.highest)
            .filter(|_| !wanted.is_empty())
            .collect();
        let admittances: Vec<Mat<c64>> = grid
            .par_iter()
            .map(|&frequency| self.peec.admittance(TAU * frequency))
            .collect();
        let potential = |node: u32| {
            let pin = pins.iter().position(|&pin| pin == node);
            Mat::from_fn(pins.len(), 1, |k, _| {
                c64::from(pin.map_or(0.0, |pin| self.peec.pins[(pin, k)]))
            })
        };
        let coil = |((ports, ends), drive): (&(Vec<usize>, [u32; 2]), Drive)| {
            let (far, across) = (potential(ends[1]), potential(ends[0]) - potential(ends[1]));
            let short = &far
                * far.transpose()
                * if drive == Drive::SingleEnded {
                    SHORT_SIEMENS
                } else {
                    0.0
                };
            let seen = |y: &Mat<c64>| {
                (across.transpose() * (y + &short).partial_piv_lu().solve(&across))[(0, 0)]
            };
            let z: Vec<c64> = admittances.iter().map(seen).collect();
            let at = |frequency: f64| seen(&self.peec.admittance(TAU * frequency));
            let solved::Figures {
                inductance_h,
                peak_q,
                peak_q_hz,
                self_resonance_hz,
            } = solved::figures(&grid, &z, at);
            Coil {
                ports: ports.clone(),
                drive,
                inductance_h,
                peak_q,
                peak_q_hz,
                self_resonance_hz,
            }
        };
        let drives = wanted
            .iter()
            .flat_map(|entry| [(entry, Drive::Differential), (entry, Drive::SingleEnded)]);
        let drives: Vec<_> = drives
            .filter(|(entry, drive)| {
                *drive == Drive::SingleEnded || !entry.1.contains(&wiring.ground)
            })
            .collect();
        drives.into_par_iter().map(coil).collect()
    }
}

/// Gives the points of a two-port the figures of the even line that has the same ABCD matrix.
pub(super) fn add_line_figures(device: &Device, points: &mut [SweepPoint], all: &[Mat<c64>]) {
    // The impedance, and the propagation with the phase that is nearest to a guess.
    let line = |s: &Mat<c64>, guess: f64| {
        let (one, through) = (c64::new(1.0, 0.0), s[(0, 1)] * s[(1, 0)]);
        let [b, c] = [1.0, -1.0].map(|sign| {
            ((one + s[(0, 0)] * sign) * (one + s[(1, 1)] * sign) - through) / (s[(1, 0)] * 2.0)
        });
        let (impedance, mean) = (
            (b / c).sqrt(),
            (one - s[(0, 0)] * s[(1, 1)] + through) / (s[(1, 0)] * 2.0),
        );
        let gamma = (mean + c * impedance).ln();
        (
            impedance * REFERENCE_OHM,
            gamma.re,
            gamma.im + TAU * ((guess - gamma.im) / TAU).round(),
        )
    };
    // Octave by octave, each delay is the guess for the next.
    let mut delays = vec![(0.0, 0.0)];
    for frequency in (0..12)
        .rev()
        .map(|octave| device.highest / 2f64.powi(octave))
    {
        let phase = line(
            &device.scattering(frequency),
            TAU * frequency * delays[delays.len() - 1].1,
        )
        .2;
        delays.push((frequency, phase / (TAU * frequency)));
    }
    for (point, s) in points
        .iter_mut()
        .zip(all)
        .filter(|entry| entry.0.frequency_hz > 0.0)
    {
        let (omega, known) = (
            TAU * point.frequency_hz,
            delays.partition_point(|delay| delay.0 <= point.frequency_hz) - 1,
        );
        let (impedance, nepers, phase) = line(s, omega * delays[known].1);
        point.line = Some(LineFigures {
            impedance_ohm: impedance.re,
            reactance_ohm: impedance.im,
            delay_s: phase / omega,
            loss_db: nepers * 20.0 / 10f64.ln(),
        });
    }
}
