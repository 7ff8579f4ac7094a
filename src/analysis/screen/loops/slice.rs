//! The impedance of a *slice*: a short stretch of a signal, with the wires that run beside it.
//!
//! A slice has two kinds of conductor. The *members* are the signal and its neighbours, which
//! become branches of a simulated network. The *return bundles* stand for the supplies. They are
//! tied together at both ends, and are eliminated here. All values are for 1 µm of length.
//!
//! At DC the bundles divide the return current by their conductance. Towards the significant
//! frequency, that current gathers near the signal. The change has one part in phase with the
//! signal and one in quadrature, and each part becomes a closed current loop of its own.
//!
//! The reduced model so has a few current *modes*: one for each member with its DC return, and up
//! to two closed loops. Its inductance matrix is the Galerkin projection of the partial inductances
//! onto these modes. It is therefore passive, and exact for the signal at both frequencies.
//!
//! A *bundle* is one rectangular conductor in place of nearby supply wires of one layer. It is
//! *live* unless it consists of *dead ends*, which are tied at one end only. A *bar* is a straight
//! piece of metal, whose `size` is its length, width and thickness in µm. The *significant
//! frequency* is 0.35 divided by the drivers' rise time.

use faer::{Mat, c64};

use super::cross_section::{CrossedBar, WireCrossSection};
use super::return_bundles::ReturnBundle;
use crate::numerics::dense;
use crate::numerics::laplace::dot;
use crate::parasitics::kernel::{self, Block, Blocks};

/// A closed loop is left out if it changes the signal's impedance by less than about this fraction.
/// The test compares the loop's loss with a tenth of this.
const MIN_LOOP_EFFECT: f64 = 1e-3;

/// An assumption about how a signal's return path is closed. The two are the limits of what may
/// lie beyond the supplies alongside the signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Closure {
    /// The supplies alongside carry all of the return current.
    Alongside,
    /// An ideal ground lies in parallel with the supplies, as node 0 does in a deck. The supplies
    /// then carry only the current that the signal induces in them.
    IdealGround,
}

impl Closure {
    /// Both closures, in the order of every array that is indexed by closure.
    pub const ALL: [Self; 2] = [Self::Alongside, Self::IdealGround];
}

/// A short stretch of a signal and its neighbours, with the supplies beside them eliminated.
pub(crate) struct Slice {
    /// The members that pass through the slice: the signal, and then its neighbours.
    pub conductors: Vec<SliceConductor>,
    /// The length of the stretch in µm.
    pub length: f64,
    /// The values for 1 µm, for each [`Closure`].
    pub impedances: [SliceImpedance; 2],
}

/// A branch of the layout's network that passes through a slice.
pub(crate) struct SliceConductor {
    pub branch: u32,
    /// +1 if its current is counted in the signal's direction, and −1 if against it.
    pub sign: f64,
}

/// The reduced model of 1 µm of a slice, for one closure.
pub(crate) struct SliceImpedance {
    /// The DC resistance of the return, in Ω/µm. It is zero with an ideal ground.
    pub return_resistance: f64,
    /// The inductance matrix in H/µm. Its rows are the slice's conductors, and then the closed
    /// loops, each of which is scaled to have a resistance of 1 Ω/µm.
    pub inductances: Mat<f64>,
    /// The impedance in Ω/µm of the signal's loop at the significant frequency, without the
    /// resistance of the signal wire itself.
    pub loop_impedance: c64,
}

impl Slice {
    /// Solves a cross-section at the angular frequency `omega` in rad/s. `signal_resistance` is in
    /// Ω/µm. It only sets the scale below which a closed loop is left out.
    ///
    /// Also returns the fraction of the return current that each bundle carries in phase with the
    /// signal at that frequency, for [`Closure::Alongside`].
    pub(super) fn new<'a>(
        cross_section: WireCrossSection,
        signal_resistance: f64,
        neighbours: impl Iterator<Item = &'a CrossedBar<'a>>,
        bundles: &[ReturnBundle],
        omega: f64,
    ) -> (Self, Vec<f64>) {
        let signal = cross_section.bar;
        // Partial inductance for each µm grows with length. So every conductor is given the length
        // of the whole straight wire that the signal's bar is a piece of.
        let span = cross_section.span;
        let block = |[offset, height]: [f64; 2], [width, thickness]: [f64; 2]| Block {
            centre: [0.0, offset, height],
            size: [span, width, thickness],
        };

        let mut conductors = vec![SliceConductor {
            branch: signal.branch,
            sign: 1.0,
        }];
        let mut blocks = Blocks::default();
        blocks.push(block(
            [0.0, signal.height],
            [signal.size[1], signal.size[2]],
        ));
        for neighbour in neighbours {
            let bar = neighbour.bar;
            conductors.push(SliceConductor {
                branch: bar.branch,
                sign: neighbour.sign,
            });
            blocks.push(block(
                [neighbour.offset, bar.height],
                [bar.size[1], bar.size[2]],
            ));
        }
        for bundle in bundles {
            blocks.push(block(bundle.centre, bundle.size));
        }
        let partial = partial_inductances_per_um(&blocks, span);

        let [(alongside, return_fractions), (ideal_ground, _)] = Closure::ALL.map(|closure| {
            ReturnProblem::new(closure, &partial, bundles).reduce(signal_resistance, omega)
        });
        let slice = Self {
            conductors,
            length: cross_section.length,
            impedances: [alongside, ideal_ground],
        };
        (slice, return_fractions)
    }
}

/// The partial inductance matrix in H/µm of parallel `blocks` that are all `span` µm long.
fn partial_inductances_per_um(blocks: &Blocks, span: f64) -> Mat<f64> {
    let mut matrix = Mat::zeros(blocks.len(), blocks.len());
    let mut row = Vec::new();
    for i in 0..blocks.len() {
        row.resize(blocks.len() - i, 0.0);
        kernel::parallel_batch(&blocks.get(i), blocks, i, &mut row);
        for (j, inductance) in (i..).zip(&row) {
            let per_um = inductance / span;
            matrix[(i, j)] = per_um;
            matrix[(j, i)] = per_um;
        }
    }
    matrix
}

/// The division of the return current among the bundles, for one closure and 1 A in the signal.
///
/// Its conductors are numbered with the signal as 0, then the other members, and then the bundles
/// that can carry current. A mode is a vector with a current for each conductor.
struct ReturnProblem<'a> {
    /// The partial inductances in H/µm of the members and all bundles, whether in use or not.
    partial: &'a Mat<f64>,
    member_count: usize,
    /// The indices of the bundles that can carry current.
    used_bundles: Vec<usize>,
    /// The resistance in Ω/µm of each bundle in use.
    bundle_resistances: Vec<f64>,
    /// Whether the bundles must carry the whole return current, for lack of an ideal ground.
    carries_whole_return: bool,
    /// The DC resistance of the return in Ω/µm.
    return_resistance: f64,
}

impl<'a> ReturnProblem<'a> {
    /// Selects the bundles that carry current. Without any bundle, both closures return the current
    /// through the ideal ground.
    fn new(closure: Closure, partial: &'a Mat<f64>, bundles: &[ReturnBundle]) -> Self {
        let carries_whole_return = closure == Closure::Alongside && !bundles.is_empty();

        // A dead end carries nothing, unless the driver and receivers are taken to be tied to it.
        let used_bundles: Vec<usize> = (0..bundles.len())
            .filter(|&k| carries_whole_return || bundles[k].is_live)
            .collect();
        let bundle_resistances = used_bundles
            .iter()
            .map(|&k| 1.0 / bundles[k].conductance)
            .collect();
        let return_resistance = if carries_whole_return {
            1.0 / bundles.iter().map(|bundle| bundle.conductance).sum::<f64>()
        } else {
            0.0
        };

        Self {
            partial,
            member_count: partial.nrows() - bundles.len(),
            used_bundles,
            bundle_resistances,
            carries_whole_return,
            return_resistance,
        }
    }

    /// The partial inductance in H/µm between conductors `i` and `j`.
    fn inductance(&self, i: usize, j: usize) -> f64 {
        let matrix_row = |conductor: usize| {
            if conductor < self.member_count {
                conductor
            } else {
                self.member_count + self.used_bundles[conductor - self.member_count]
            }
        };
        self.partial[(matrix_row(i), matrix_row(j))]
    }

    /// The reduced model, and the in-phase fraction of the return in each bundle in use at `omega`.
    fn reduce(&self, signal_resistance: f64, omega: f64) -> (SliceImpedance, Vec<f64>) {
        // The return runs against the signal, hence the sign. With an ideal ground all are zero.
        let dc_currents: Vec<f64> = self
            .bundle_resistances
            .iter()
            .map(|resistance| -self.return_resistance / resistance)
            .collect();
        let (ac_currents, loop_impedance) = self.solve_at(omega);

        let min_loss = 0.1 * MIN_LOOP_EFFECT * (signal_resistance + loop_impedance).norm();
        let modes = self.modes(&dc_currents, &ac_currents, min_loss);

        let impedance = SliceImpedance {
            return_resistance: self.return_resistance,
            inductances: self.project_inductances(&modes),
            loop_impedance,
        };
        let return_fractions = ac_currents.iter().map(|current| -current.re).collect();
        (impedance, return_fractions)
    }

    /// The current in each bundle in use at the angular frequency `omega`, and the impedance of
    /// the signal's loop in Ω/µm. The neighbours carry no current.
    ///
    /// All bundles have the same voltage drop V, so their currents I satisfy Z I + jωM = V. Z is
    /// their impedance matrix, and M has their mutual inductances with the signal.
    fn solve_at(&self, omega: f64) -> (Vec<c64>, c64) {
        let count = self.used_bundles.len();
        let first_bundle = self.member_count;
        let mutual = |bundle: usize| self.inductance(0, first_bundle + bundle);

        let impedances = Mat::from_fn(count, count, |i, j| {
            let resistance = if i == j {
                self.bundle_resistances[i]
            } else {
                0.0
            };
            let reactance = omega * self.inductance(first_bundle + i, first_bundle + j);
            c64::new(resistance, reactance)
        });
        let admittances = dense::inverse(&impedances);
        let currents_for = |voltage_of: &dyn Fn(usize) -> c64| -> Vec<c64> {
            (0..count)
                .map(|i| {
                    (0..count)
                        .map(|j| admittances[(i, j)] * voltage_of(j))
                        .sum()
                })
                .collect()
        };

        // An ideal ground holds V at zero. Without one, V makes the currents sum to −1 A.
        let mut currents = currents_for(&|bundle| c64::new(0.0, -omega * mutual(bundle)));
        let currents_per_volt = currents_for(&|_| 1.0.into());
        let voltage = if self.carries_whole_return {
            -(1.0 + currents.iter().sum::<c64>()) / currents_per_volt.iter().sum::<c64>()
        } else {
            0.0.into()
        };
        for (current, per_volt) in currents.iter_mut().zip(&currents_per_volt) {
            *current += voltage * per_volt;
        }

        let return_flux: c64 = (0..count).map(|k| currents[k] * mutual(k)).sum();
        let flux = self.inductance(0, 0) + return_flux;
        let loop_impedance = c64::new(0.0, omega) * flux - voltage;
        (currents, loop_impedance)
    }

    /// The modes of the reduced model: one for each member, and then up to two closed loops. A
    /// closed loop is kept only if its loss exceeds `min_loss`, in Ω/µm.
    fn modes(&self, dc_currents: &[f64], ac_currents: &[c64], min_loss: f64) -> Vec<Vec<f64>> {
        let mode_with = |bundle_currents: &[f64]| {
            let mut mode = Vec::with_capacity(self.member_count + bundle_currents.len());
            mode.resize(self.member_count, 0.0);
            mode.extend(bundle_currents);
            mode
        };

        let mut modes = Vec::new();
        for member in 0..self.member_count {
            let mut mode = mode_with(dc_currents);
            mode[member] = 1.0;
            modes.push(mode);
        }

        let in_phase_change: Vec<f64> = ac_currents
            .iter()
            .zip(dc_currents)
            .map(|(ac, dc)| ac.re - dc)
            .collect();
        let quadrature_change: Vec<f64> = ac_currents.iter().map(|ac| ac.im).collect();

        // Gram–Schmidt in the inner product of the loss gives the closed loops a resistance of
        // 1 Ω/µm each, and no resistance in common.
        for change in [in_phase_change, quadrature_change] {
            let mut mode = mode_with(&change);
            for earlier_loop in &modes[self.member_count..] {
                let overlap = self.loss_product(earlier_loop, &mode);
                for (current, earlier_current) in mode.iter_mut().zip(earlier_loop) {
                    *current -= overlap * earlier_current;
                }
            }

            let loss = self.loss_product(&mode, &mode);
            if loss > min_loss {
                for current in &mut mode {
                    *current /= loss.sqrt();
                }
                modes.push(mode);
            }
        }
        modes
    }

    /// The resistance in Ω/µm that the modes `a` and `b` have in common in the bundles.
    fn loss_product(&self, a: &[f64], b: &[f64]) -> f64 {
        let first_bundle = self.member_count;
        self.bundle_resistances
            .iter()
            .enumerate()
            .map(|(k, resistance)| a[first_bundle + k] * resistance * b[first_bundle + k])
            .sum()
    }

    /// The inductance matrix between the `modes`, in H/µm.
    fn project_inductances(&self, modes: &[Vec<f64>]) -> Mat<f64> {
        let conductor_count = self.member_count + self.used_bundles.len();
        let flux_through = |conductor: usize, mode: &[f64]| -> f64 {
            mode.iter()
                .enumerate()
                .map(|(source, current)| self.inductance(conductor, source) * current)
                .sum()
        };
        let fluxes: Vec<Vec<f64>> = modes
            .iter()
            .map(|mode| {
                (0..conductor_count)
                    .map(|k| flux_through(k, mode))
                    .collect()
            })
            .collect();
        Mat::from_fn(modes.len(), modes.len(), |i, j| dot(&modes[i], &fluxes[j]))
    }
}
