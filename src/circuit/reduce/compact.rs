//! A [`Peec`] network as a subcircuit of a few states.
//!
//! Its equations are (G + sC) v + N i = pins and (R + sL) i = Nᵀ v. Potentials and currents are each projected onto the
//! main directions of their solutions over the band. That keeps the form, with G, C, R and L positive, so the model is
//! passive. Each state becomes a node with a capacitor and a resistor, and N becomes gyrators, which lose nothing.

use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, c64};
use rayon::prelude::*;

use crate::circuit::peec::{Peec, State, scattering};
use crate::circuit::ports::REFERENCE_OHM;
use crate::circuit::{Branch, Capacitor, ControlledSource, GROUND, Network};
use crate::error::{Error, Result};
use crate::numerics::dense;

/// How closely the model follows any S parameter, and the share of its power that each port loses.
const TOLERANCES: [f64; 2] = [0.004, 0.015];
const SAMPLES: usize = 48;

/// Gives a state that floats an operating point, as a share of the highest frequency.
const LEAK: f64 = 1e-9;

/// Does the same for a device that has no DC path to ground outside.
const PIN_LEAK_OHM: f64 = 1e10;

/// The pins come first, then the other potentials, then the currents.
struct Small {
    conductance: Mat<f64>,
    capacitance: Mat<f64>,
    pins: usize,
}

/// The matrices of the whole network.
struct Whole<'a> {
    peec: &'a Peec,
    capacitance: Mat<f64>,
    conductances: Vec<f64>,
}

fn with_rows(top: Mat<f64>, under: Mat<f64>) -> Mat<f64> {
    Mat::from_fn(top.nrows() + under.nrows(), top.ncols(), |i, j| {
        if i < top.nrows() {
            top[(i, j)]
        } else {
            under[(i - top.nrows(), j)]
        }
    })
}

fn beside(left: &Mat<f64>, right: &Mat<f64>) -> Mat<f64> {
    with_rows(left.transpose().to_owned(), right.transpose().to_owned())
        .transpose()
        .to_owned()
}

fn scaled_rows(matrix: faer::MatRef<f64>, factors: &[f64]) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        factors[i] * matrix[(i, j)]
    })
}

/// Combinations of the `columns` that are orthonormal in a `metric`, the strongest first, each with its strength.
fn main_directions(
    columns: &Mat<f64>,
    metric: impl Fn(&Mat<f64>) -> Mat<f64>,
) -> Result<(Mat<f64>, Vec<f64>)> {
    let (mut values, vectors) = dense::eigen(&(columns.transpose() * metric(columns)))?;
    values.reverse();
    values.truncate(
        values
            .iter()
            .take_while(|&&value| value > 1e-12 * values[0])
            .count(),
    );
    let mixed = Mat::from_fn(vectors.nrows(), values.len(), |i, j| {
        vectors[(i, vectors.ncols() - 1 - j)] / values[j].sqrt()
    });
    Ok((columns * mixed, values))
}

impl<'a> Whole<'a> {
    fn new(peec: &'a Peec) -> Self {
        let (u, n) = (&peec.elastance.relaxations, peec.elastance.slow.nrows());
        let across = beside(&Mat::identity(n, n), &-u);
        let mut capacitance =
            across.transpose() * peec.elastance.slow.partial_piv_lu().inverse() * &across;
        (n..n + u.ncols()).for_each(|k| capacitance[(k, k)] += 1.0);
        Self {
            peec,
            capacitance,
            conductances: vec![0.0; n]
                .into_iter()
                .chain(peec.elastance.times.iter().map(|time| 1.0 / time))
                .collect(),
        }
    }

    /// R and L times some currents.
    fn magnetic(&self, currents: &Mat<f64>) -> [Mat<f64>; 2] {
        let (modal, (paths, modes)) = (
            &self.peec.modal,
            currents.as_ref().split_at_row(self.peec.paths.len()),
        );
        let fluxes = with_rows(
            &modal.inductance * paths + modal.residues.transpose() * modes,
            &modal.residues * paths + scaled_rows(modes, &modal.time_constants),
        );
        [
            with_rows(&modal.resistance * paths, modes.to_owned()),
            fluxes,
        ]
    }

    /// The potentials and the currents at DC for a volt on each pin.
    fn direct(&self) -> (Mat<f64>, Mat<f64>) {
        let (peec, pins) = (self.peec, self.peec.pins.nrows());
        let mut potentials = with_rows(
            peec.pins.partial_piv_lu().inverse(),
            Mat::zeros(self.conductances.len() - pins, pins),
        );
        // Only the paths of pins carry current, and they come first.
        let own = peec.paths.partition_point(|&variable| variable < pins);
        let voltages = Mat::from_fn(own, pins, |i, j| potentials[(peec.paths[i], j)]);
        let currents = peec
            .modal
            .resistance
            .submatrix(0, 0, own, own)
            .partial_piv_lu()
            .solve(voltages);
        let drops = peec.modal.resistance.subcols(0, own) * &currents;
        (own..peec.paths.len()).for_each(|path| {
            potentials
                .row_mut(peec.paths[path])
                .copy_from(drops.row(path))
        });
        (
            potentials,
            with_rows(
                currents,
                Mat::zeros(
                    peec.paths.len() + peec.modal.time_constants.len() - own,
                    pins,
                ),
            ),
        )
    }

    /// `inner` must be orthonormal in C.
    fn project(
        &self,
        of_pins: &Mat<f64>,
        inner: &Mat<f64>,
        currents: &Mat<f64>,
        omega: f64,
    ) -> Result<Small> {
        let conducted = |columns: &Mat<f64>| {
            columns.transpose() * scaled_rows(columns.as_ref(), &self.conductances)
        };
        // The sizes make each node's impedance about that of a port.
        let farad = 1.0 / (omega * REFERENCE_OHM);
        let of_pins = of_pins - inner * (inner.transpose() * (&self.capacitance * of_pins));
        let potentials = beside(
            &of_pins,
            &(inner * dense::eigen(&conducted(inner))?.1 * farad.sqrt()),
        );
        let (currents, _) = main_directions(currents, |columns| {
            self.magnetic(columns)
                .into_iter()
                .next()
                .unwrap_or(Mat::new())
        })?;
        let (times, turn) = dense::eigen(&(currents.transpose() * &self.magnetic(&currents)[1]))?;
        let times: Vec<f64> = times
            .into_iter()
            .map(|time| time.max(LEAK / omega))
            .collect();
        let sizes: Vec<f64> = times.iter().map(|time| (farad / time).sqrt()).collect();
        let on_paths = Mat::from_fn(self.peec.paths.len(), potentials.ncols(), |i, j| {
            potentials[(self.peec.paths[i], j)]
        });
        let gyrators = scaled_rows(
            ((currents.subrows(0, on_paths.nrows()) * turn).transpose() * on_paths).as_ref(),
            &sizes,
        );

        let (pins, first, lossy) = (of_pins.ncols(), potentials.ncols(), conducted(&potentials));
        let (size, held) = (
            first + times.len(),
            of_pins.transpose() * &self.capacitance * &of_pins,
        );
        let conductance = Mat::from_fn(size, size, |i, j| {
            match (i.checked_sub(first), j.checked_sub(first)) {
                (None, None) if i.min(j) >= pins => {
                    f64::from(i == j) * (lossy[(i, i)].max(0.0) + LEAK / REFERENCE_OHM)
                }
                (None, None) => lossy[(i.max(j), i.min(j))],
                (None, Some(current)) => gyrators[(current, i)],
                (Some(current), None) => -gyrators[(current, j)],
                (Some(current), Some(_)) => f64::from(i == j) * farad / times[current],
            }
        });
        let capacitance = Mat::from_fn(size, size, |i, j| {
            if i.max(j) < pins {
                held[(i.max(j), i.min(j))]
            } else {
                f64::from(i == j) * farad
            }
        });
        Ok(Small {
            conductance,
            capacitance,
            pins,
        })
    }
}

impl Small {
    fn admittance(&self, omega: f64) -> Mat<c64> {
        let y = dense::joined(&self.conductance, &(&self.capacitance * omega));
        let (own, outward, inward, inner) = y.as_ref().split_at(self.pins, self.pins);
        own - outward * inner.partial_piv_lu().solve(inward)
    }

    fn network(&self) -> Network {
        let size = self.conductance.nrows();
        let mut network = Network {
            node_nets: vec![0; size],
            terminals: (0..self.pins as u32).collect(),
            ..Network::default()
        };
        for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
            let (siemens, nodes) = (
                self.conductance[(i, j)],
                [i as u32, if i == j { GROUND } else { j as u32 }],
            );
            let capacitance = if i == j {
                self.capacitance.row(i).sum()
            } else {
                -self.capacitance[(i, j)]
            };
            network
                .capacitors
                .extend((i <= j && capacitance != 0.0).then_some(Capacitor { nodes, capacitance }));
            network.branches.extend(
                (i == j && siemens > 0.0).then_some(Branch::resistor(nodes, 1.0 / siemens)),
            );
            network
                .sources
                .extend((i != j && siemens != 0.0).then_some(ControlledSource { nodes, siemens }));
        }
        let leak = |&pin: &u32| Branch::resistor([pin, GROUND], PIN_LEAK_OHM);
        network.branches.extend(network.terminals.iter().map(leak));
        network
    }
}

/// A model up to `omega`, whose terminals are the pins. `ports` has a column of their potentials for each port.
pub(crate) fn realise(peec: &Peec, ports: &Mat<f64>, omega: f64) -> Result<Network> {
    let (whole, pins, one) = (Whole::new(peec), peec.pins.nrows(), c64::new(1.0, 0.0));
    let (of_pins, direct) = whole.direct();
    let (to_variables, grounded) = (
        dense::complex(&peec.pins.partial_piv_lu().inverse(), one),
        Mat::<f64>::identity(pins, pins),
    );
    let omegas: Vec<f64> = (1..=SAMPLES)
        .map(|k| omega * k as f64 / SAMPLES as f64)
        .chain((2..8).map(|k| omega / SAMPLES as f64 / 2f64.powi(k - 1)))
        .collect();
    let states: Vec<State> = omegas.par_iter().map(|&omega| peec.state(omega)).collect();
    let admittances: Vec<Mat<c64>> = states
        .iter()
        .map(|state| to_variables.transpose() * &state.admittance * &to_variables)
        .collect();
    let both = |y: &Mat<c64>| [ports, &grounded].map(|ports| scattering(y, ports));
    let wanted: Vec<[Mat<c64>; 2]> = admittances.iter().map(both).collect();

    // The response to a wave at each pin, less what the pins' own potentials and DC currents explain.
    let (mut potentials, mut currents) = (
        Mat::zeros(of_pins.nrows(), 0),
        Mat::zeros(direct.nrows(), 0),
    );
    for (state, y) in states.iter().zip(&admittances).step_by(2) {
        let volts = dense::inverse(&(y + dense::complex(&grounded, one / REFERENCE_OHM)));
        let inner = (&state.potentials * &to_variables - dense::complex(&of_pins, one)) * &volts;
        for (all, found) in [
            (&mut potentials, inner),
            (&mut currents, &state.currents * &to_variables * &volts),
        ] {
            *all = beside(
                all,
                &Mat::from_fn(found.nrows(), 2 * pins, |i, j| {
                    if j < pins {
                        found[(i, j)].re
                    } else {
                        found[(i, j - pins)].im
                    }
                }),
            );
        }
    }
    let stored = |columns: &Mat<f64>| {
        let [lost, held] = whole.magnetic(columns);
        held + lost * (10.0 / omega)
    };
    let (direct, _) = main_directions(&direct, stored)?;
    let (currents, magnetic) = main_directions(
        &(&currents - &direct * (direct.transpose() * stored(&currents))),
        stored,
    )?;
    let (potentials, electric) =
        main_directions(&potentials, |columns| &whole.capacitance * columns)?;

    let mut counts = [0, 0];
    loop {
        let currents = beside(&direct, &currents.subcols(0, counts[1]).to_owned());
        let small = whole.project(
            &of_pins,
            &potentials.subcols(0, counts[0]).to_owned(),
            &currents,
            omega,
        )?;
        let miss = |(&omega, wanted): (&f64, &[Mat<c64>; 2])| {
            let got = both(&small.admittance(omega));
            let lost = |s: &Mat<c64>, port: usize| 1.0 - s.col(port).squared_norm_l2();
            let losses = (0..ports.ncols()).map(|port| {
                (lost(&got[0], port) - lost(&wanted[0], port)).abs()
                    / (lost(&wanted[0], port) + 1e-3)
            });
            let apart = (&got[0] - &wanted[0])
                .norm_max()
                .max((&got[1] - &wanted[1]).norm_max());
            losses.fold(apart / TOLERANCES[0], |worst, loss| {
                worst.max(loss / TOLERANCES[1])
            })
        };
        let worst = omegas
            .par_iter()
            .zip(&wanted)
            .map(miss)
            .reduce(|| 0.0, f64::max);
        match [electric.get(counts[0]), magnetic.get(counts[1])] {
            _ if worst <= 1.0 => return Ok(small.network()),
            [None, None] if worst <= 4.0 => return Ok(small.network()),
            [None, None] => {
                return Err(Error::Solver(
                    "no compact model follows this sweep; lower its highest frequency".into(),
                ));
            }
            [electric, magnetic] => {
                counts[usize::from(magnetic > electric)] += 1 + (counts[0] + counts[1]) / 30
            }
        }
        counts = [counts[0].min(electric.len()), counts[1].min(magnetic.len())];
    }
}
