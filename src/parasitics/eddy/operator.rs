//! Multiplies a vector of currents by the inductance matrix, without forming that matrix.
//!
//! The vector holds the branch currents, and then the amplitudes of the eddy-current *modes*: fixed
//! patterns over a cross-section that carry no net current. The result holds the magnetic flux that
//! is linked with each. A product has three steps:
//!
//! 1. Convert the unknowns to the two forms in which pieces of metal act on each other. These are
//!    each piece's [`Moments`] (its uniform current, and the first moments of its eddy currents),
//!    and the currents in its *equivalent filaments* (a coarse grid over its cross-section).
//! 2. Apply the stored matrix between near pieces and the H² matrix between far ones. That gives
//!    fluxes in the same two forms.
//! 3. Convert those fluxes back by the transpose of step 1, so that the product is symmetric. Add
//!    each segment's inductance with itself as an infinite wire, which step 2 leaves out.
//!
//! A *piece* is a short part of the metal, whose *uniform current* is distributed as at DC. Its
//! straight *segment*, if it has one, carries the modes. A *cap* is a piece across a segment's end,
//! through which eddy currents turn back. It has no unknown: the segments that end at it *feed* it.

use super::far::FarMatrix;
use super::near::NearMatrix;
use super::piece::{Feed, Moments, THICKNESS_MOMENT, UNIFORM, WIDTH_MOMENT};
use super::plan::{EddyPlan, PieceModes};
use super::straight_segment::StraightSegment;
use crate::numerics::laplace::dot;
use crate::support::progress::Stage;

/// The symmetric inductance matrix between all branch currents and eddy-current modes of a mesh.
pub(crate) struct InductanceOperator {
    /// The unknowns that the matrix acts on.
    pub plan: EddyPlan,
    near: NearMatrix,
    /// `None` if the mesh is small enough that all pairs of pieces are stored.
    far: Option<FarMatrix>,
}

impl EddyPlan {
    /// Computes the inductances between the planned unknowns, and reports progress to `stage`.
    pub fn fill(self, stage: &Stage) -> InductanceOperator {
        let near = NearMatrix::new(
            &self.tree,
            &self.pieces,
            &self.profiles,
            &self.refinement,
            self.unit,
            stage,
        );
        let far = (self.tree.clusters.len() > 1)
            .then(|| FarMatrix::new(&self.tree, &self.pieces, self.refinement.far_tolerance));
        InductanceOperator {
            plan: self,
            near,
            far,
        }
    }
}

impl InductanceOperator {
    /// The flux linked with each unknown, in Wb, given the current of each in A. Both vectors are
    /// in the order of [`EddyPlan`]: branches first, and then modes.
    pub fn apply(&self, currents: &[f64]) -> Vec<f64> {
        let mut fluxes = vec![0.0; currents.len()];
        let moments = self.moments(currents);
        let filament_currents = self.filament_currents(currents, &moments);

        let mut moment_fluxes = vec![[0.0; 3]; moments.len()];
        let filament_fluxes = self
            .near
            .apply(&moments, &filament_currents, &mut moment_fluxes);
        if let Some(far) = &self.far {
            far.apply(&self.plan.tree, &moments, &mut moment_fluxes);
        }

        self.collect_filament_fluxes(&filament_fluxes, &mut moment_fluxes, &mut fluxes);
        self.collect_moment_fluxes(currents, &moments, &mut moment_fluxes, &mut fluxes);
        fluxes
    }

    /// The uniform current and the two first moments of each piece, given all unknowns.
    fn moments(&self, currents: &[f64]) -> Vec<Moments> {
        let pieces = &self.plan.pieces;
        let of_piece = |piece: usize| {
            let mut moments = [0.0; 3];
            if let Feed::Branch(branch) = pieces[piece].feed {
                moments[UNIFORM] = currents[branch as usize];
            }
            if let Some(modes) = self.plan.modes(piece) {
                let amplitudes = &currents[modes.unknowns];
                let [across, up] = &modes.matched.first_moments;
                moments[WIDTH_MOMENT] = modes.segment.width * dot(across, amplitudes);
                moments[THICKNESS_MOMENT] = modes.segment.thickness * dot(up, amplitudes);
            }
            moments
        };
        let mut moments: Vec<Moments> = (0..pieces.len()).map(of_piece).collect();

        // A cap's current follows from the moments of the segments that end at it.
        for (index, piece) in pieces.iter().enumerate() {
            if let Feed::Cap(feeds) = piece.feed {
                moments[index][UNIFORM] = feeds
                    .iter()
                    .map(|feed| feed.factor * moments[feed.piece as usize][WIDTH_MOMENT])
                    .sum();
            }
        }
        moments
    }

    /// [`StraightSegment::dc_skew`] of a piece, or zero if it has no segment.
    fn dc_skew(&self, piece: usize) -> f64 {
        let segment = self.plan.pieces[piece].segment.as_ref();
        segment.map_or(0.0, StraightSegment::dc_skew)
    }

    /// The current in every equivalent filament, in A: its part of the piece's uniform current plus
    /// its part of each mode. Every grid of a piece carries the whole of the piece's current.
    fn filament_currents(&self, currents: &[f64], moments: &[Moments]) -> Vec<f64> {
        let mut all_filaments = vec![0.0; self.near.filament_count];
        for (piece, grids) in self.near.piece_grids.iter().enumerate() {
            let skew = self.dc_skew(piece);
            for grid in grids.in_use() {
                let filaments = &mut all_filaments[grids.start(grid)..][..grid.len()];
                for (current, fraction) in filaments.iter_mut().zip(grid.dc_fractions(skew)) {
                    *current = fraction * moments[piece][UNIFORM];
                }

                if let Some(modes) = self.plan.modes(piece) {
                    let rows = modes.matched.currents(grid).chunks(modes.unknowns.len());
                    for (current, row) in filaments.iter_mut().zip(rows) {
                        *current += dot(row, &currents[modes.unknowns.clone()]);
                    }
                }
            }
        }
        all_filaments
    }

    /// The transpose of [`Self::filament_currents`]: adds the flux of every equivalent filament to
    /// that of its piece's uniform current in `moment_fluxes`, and to those of its modes in
    /// `fluxes`. It also passes each cap's flux on to the moments that feed the cap. So the near
    /// and far fluxes must be in `moment_fluxes` already.
    fn collect_filament_fluxes(
        &self,
        filament_fluxes: &[f64],
        moment_fluxes: &mut [Moments],
        fluxes: &mut [f64],
    ) {
        for (piece, grids) in self.near.piece_grids.iter().enumerate() {
            let skew = self.dc_skew(piece);
            for grid in grids.in_use() {
                let filaments = &filament_fluxes[grids.start(grid)..][..grid.len()];
                moment_fluxes[piece][UNIFORM] += filaments
                    .iter()
                    .zip(grid.dc_fractions(skew))
                    .map(|(flux, fraction)| flux * fraction)
                    .sum::<f64>();

                if let Some(modes) = self.plan.modes(piece) {
                    let rows = modes.matched.currents(grid).chunks(modes.unknowns.len());
                    for (row, flux) in rows.zip(filaments) {
                        for (sum, weight) in fluxes[modes.unknowns.clone()].iter_mut().zip(row) {
                            *sum += weight * flux;
                        }
                    }
                }
            }

            if let Feed::Cap(feeds) = self.plan.pieces[piece].feed {
                for feed in feeds {
                    moment_fluxes[feed.piece as usize][WIDTH_MOMENT] +=
                        feed.factor * moment_fluxes[piece][UNIFORM];
                }
            }
        }
    }

    /// Adds the fluxes of each piece's moments to those of its branch and modes in `fluxes`,
    /// together with the inductance that its segment has with itself as an infinite wire.
    fn collect_moment_fluxes(
        &self,
        currents: &[f64],
        moments: &[Moments],
        moment_fluxes: &mut [Moments],
        fluxes: &mut [f64],
    ) {
        for (piece, flux) in moment_fluxes.iter_mut().enumerate() {
            if let Some(PieceModes {
                segment,
                matched,
                unknowns,
            }) = self.plan.modes(piece)
            {
                // A mode holds its inductances as times, which this resistance turns into henries.
                let resistance = segment.profile_resistance(&matched.profile.section);
                let skew = segment.dc_skew();
                let [across, up] = &matched.first_moments;
                let width_flux = segment.width * flux[WIDTH_MOMENT];
                let thickness_flux = segment.thickness * flux[THICKNESS_MOMENT];

                for (k, (mode, unknown)) in matched.profile.modes.iter().zip(unknowns).enumerate() {
                    // In a bend, DC current has already crowded to the inside, and so contains some
                    // of each mode that is odd across the width.
                    let coupling = mode.uniform_coupling + mode.time_constant * skew * across[k];
                    let self_flux = resistance
                        * (mode.time_constant * currents[unknown]
                            + coupling * moments[piece][UNIFORM]);
                    fluxes[unknown] += self_flux + width_flux * across[k] + thickness_flux * up[k];
                    flux[UNIFORM] += resistance * coupling * currents[unknown];
                }
            }

            if let Feed::Branch(branch) = self.plan.pieces[piece].feed {
                fluxes[branch as usize] += flux[UNIFORM];
            }
        }
    }
}
