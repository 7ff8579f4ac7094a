//! The equations of a [`Peec`] circuit with constant matrices, and their projection onto a few
//! states.
//!
//! (G + sC) v + N i = the currents into the pins, and (R + sL) i = Nᵀ v.
//!
//! The *potentials* v are the variables of the capacitive nodes, followed by one inner state for
//! each relaxation of the substrate. The *currents* i are those of the paths, followed by those of
//! the eddy-current modes. The incidence matrix N ties each path to the variable that is its
//! voltage.
//!
//! A *capacitive node* is one at which charge is drawn, and a *pin* is one to which the outside
//! connects. Its *variable* is its potential if it is the reference of its net, and otherwise its
//! voltage along the *path* to that reference. The variables of the pins come first. A *mode* is a
//! shorted loop of 1 Ω, and its *residues* are its mutual inductances with the paths. A
//! *relaxation* is a term u uᵀ sτ/(1 + sτ) that the silicon adds to S₀, the inverse of the
//! capacitance in a slow field.

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};

use super::matrices::{PrincipalComponents, scaled_rows, side_by_side, stacked};
use super::reduced_model::ReducedModel;
use crate::circuit::peec::Peec;
use crate::circuit::ports::REFERENCE_OHM;
use crate::error::Result;
use crate::numerics::dense;

/// The slowest decay of a potential state, and the shortest time constant of a current state, in
/// units of the highest angular frequency. It gives a state that floats a DC operating point.
const LEAK: f64 = 1e-9;

/// The matrices G, C, R and L of a whole [`Peec`] circuit.
pub(super) struct FullModel<'a> {
    /// Its modal impedance holds R and L.
    peec: &'a Peec,
    /// C, between all potentials.
    capacitance: Mat<f64>,
    /// The diagonal of G, which has no other entries. Only the relaxations conduct.
    conductances: Vec<f64>,
}

/// All unknowns at DC, with a column for 1 V on each pin while the other pins are grounded.
pub(super) struct DcSolution {
    pub potentials: Mat<f64>,
    pub currents: Mat<f64>,
}

/// The current states of a reduced model. Each is scaled to act as a node with a capacitor.
struct CurrentStates {
    /// L/R of each state, in s.
    time_constants: Vec<f64>,
    /// The projected Nᵀ: the gyration conductance of each current (row) with each potential
    /// (column).
    gyrators: Mat<f64>,
}

impl<'a> FullModel<'a> {
    /// Expands the frequency-dependent elastance of `peec` into constant matrices G and C.
    pub fn new(peec: &'a Peec) -> Self {
        let elastance = &peec.elastance;
        let variables = elastance.slow.nrows();

        // The slow capacitance S₀⁻¹ sees the variables less the substrate's part, Σ u × state.
        let oxide_voltages = side_by_side(
            &Mat::identity(variables, variables),
            &-&elastance.relaxations,
        );
        let slow_capacitance = elastance.slow.partial_piv_lu().inverse();
        let mut capacitance = oxide_voltages.transpose() * slow_capacitance * &oxide_voltages;

        // Each relaxation has a unit capacitance in parallel with a conductance 1/τ.
        for state in variables..variables + elastance.relaxations.ncols() {
            capacitance[(state, state)] += 1.0;
        }
        let mut conductances = vec![0.0; variables];
        conductances.extend(elastance.time_constants.iter().map(|tau| 1.0 / tau));
        Self {
            peec,
            capacitance,
            conductances,
        }
    }

    /// C times each column of `potentials`.
    pub fn charges(&self, potentials: &Mat<f64>) -> Mat<f64> {
        &self.capacitance * potentials
    }

    /// R times each column of `currents`. Every mode has a resistance of 1 Ω.
    pub fn resistive_voltages(&self, currents: &Mat<f64>) -> Mat<f64> {
        let (of_paths, of_modes) = currents.as_ref().split_at_row(self.peec.paths.len());
        stacked(&self.peec.modal.resistance * of_paths, of_modes.to_owned())
    }

    /// L times each column of `currents`.
    pub fn fluxes(&self, currents: &Mat<f64>) -> Mat<f64> {
        let modal = &self.peec.modal;
        let (of_paths, of_modes) = currents.as_ref().split_at_row(self.peec.paths.len());
        let path_fluxes = &modal.inductance * of_paths + modal.residues.transpose() * of_modes;
        let mode_fluxes = &modal.residues * of_paths + scaled_rows(of_modes, &modal.time_constants);
        stacked(path_fluxes, mode_fluxes)
    }

    /// Vᵀ G V, for the columns V of `potentials`.
    fn projected_conductance(&self, potentials: &Mat<f64>) -> Mat<f64> {
        potentials.transpose() * scaled_rows(potentials.as_ref(), &self.conductances)
    }

    /// The potentials and the currents at DC, for 1 V on each pin in turn.
    pub fn dc_solution(&self) -> DcSolution {
        let peec = self.peec;
        let resistance = &peec.modal.resistance;
        let pins = peec.pins.nrows();
        let mut potentials = stacked(
            peec.pins.partial_piv_lu().inverse(),
            Mat::zeros(self.conductances.len() - pins, pins),
        );

        // Only the paths of pins carry current, and they come first.
        let pin_paths = peec.paths.partition_point(|&variable| variable < pins);
        let voltages = Mat::from_fn(pin_paths, pins, |path, pin| {
            potentials[(peec.paths[path], pin)]
        });
        let currents = resistance
            .submatrix(0, 0, pin_paths, pin_paths)
            .partial_piv_lu()
            .solve(voltages);

        // The other capacitive nodes take the voltage drops of those currents.
        let drops = resistance.subcols(0, pin_paths) * &currents;
        for (path, &variable) in peec.paths.iter().enumerate().skip(pin_paths) {
            potentials.row_mut(variable).copy_from(drops.row(path));
        }

        let idle_currents = peec.paths.len() + peec.modal.time_constants.len() - pin_paths;
        DcSolution {
            potentials,
            currents: stacked(currents, Mat::zeros(idle_currents, pins)),
        }
    }

    /// Projects the equations onto the columns of three matrices, for use up to `omega` in rad/s.
    ///
    /// `pin_potentials` has a column for each pin. `inner_potentials` must be orthonormal in C, and
    /// `currents` may be any vectors. Within each kind, the states are combined so that they are
    /// not coupled to each other, which keeps the subcircuit sparse.
    pub fn project(
        &self,
        pin_potentials: &Mat<f64>,
        inner_potentials: &Mat<f64>,
        currents: &Mat<f64>,
        omega: f64,
    ) -> Result<ReducedModel> {
        // Every state gets this capacitance, which makes its impedance about that of a port.
        let state_farad = 1.0 / (omega * REFERENCE_OHM);

        // Make the pins' vectors orthogonal in C to the inner ones, and G diagonal among those.
        let overlaps = inner_potentials.transpose() * self.charges(pin_potentials);
        let pin_potentials = pin_potentials - inner_potentials * overlaps;
        let (_, rotation) = dense::eigen(&self.projected_conductance(inner_potentials))?;
        let inner_potentials = inner_potentials * rotation * state_farad.sqrt();
        let potentials = side_by_side(&pin_potentials, &inner_potentials);

        let CurrentStates {
            time_constants,
            gyrators,
        } = self.current_states(currents, &potentials, omega, state_farad)?;

        let pins = pin_potentials.ncols();
        let first_current = potentials.ncols();
        let size = first_current + time_constants.len();

        // Symmetric blocks are read from their lower triangle, so that they are exactly symmetric.
        let potential_conductance = self.projected_conductance(&potentials);
        let conductance = Mat::from_fn(size, size, |i, j| {
            match (i.checked_sub(first_current), j.checked_sub(first_current)) {
                (None, None) if i.min(j) >= pins => {
                    // G is diagonal among the inner potentials. Only rounding can make it negative
                    // there, and the leak keeps it above zero.
                    let siemens = potential_conductance[(i, i)].max(0.0) + LEAK / REFERENCE_OHM;
                    f64::from(i == j) * siemens
                }
                (None, None) => potential_conductance[(i.max(j), i.min(j))],
                (None, Some(current)) => gyrators[(current, i)],
                (Some(current), None) => -gyrators[(current, j)],
                (Some(current), Some(_)) => {
                    f64::from(i == j) * state_farad / time_constants[current]
                }
            }
        });

        let pin_capacitance = pin_potentials.transpose() * &self.capacitance * &pin_potentials;
        let capacitance = Mat::from_fn(size, size, |i, j| {
            if i.max(j) < pins {
                pin_capacitance[(i.max(j), i.min(j))]
            } else {
                f64::from(i == j) * state_farad
            }
        });
        Ok(ReducedModel {
            conductance,
            capacitance,
            pins,
        })
    }

    /// Combines the columns of `currents` into states that neither R nor L couples, and scales each
    /// so that its inductance has the value `state_farad`. The columns of `potentials` are the
    /// potential states.
    fn current_states(
        &self,
        currents: &Mat<f64>,
        potentials: &Mat<f64>,
        omega: f64,
        state_farad: f64,
    ) -> Result<CurrentStates> {
        // Where R is the identity, the eigenvalues of L are time constants.
        let resistance_metric = |columns: &Mat<f64>| self.resistive_voltages(columns);
        let currents = PrincipalComponents::of(currents, resistance_metric)?.vectors;
        let inductance = currents.transpose() * &self.fluxes(&currents);
        let (mut time_constants, rotation) = dense::eigen(&inductance)?;
        for tau in &mut time_constants {
            *tau = tau.max(LEAK / omega);
        }
        let scales: Vec<f64> = time_constants
            .iter()
            .map(|tau| (state_farad / tau).sqrt())
            .collect();

        let paths = &self.peec.paths;
        let path_voltages = Mat::from_fn(paths.len(), potentials.ncols(), |path, state| {
            potentials[(paths[path], state)]
        });
        let path_currents = currents.subrows(0, paths.len()) * rotation;
        let incidence = path_currents.transpose() * path_voltages;
        Ok(CurrentStates {
            time_constants,
            gyrators: scaled_rows(incidence.as_ref(), &scales),
        })
    }
}
