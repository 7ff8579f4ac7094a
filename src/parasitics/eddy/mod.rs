//! The inductance of a mesh together with its eddy currents, as a product with a vector.
//!
//! The unknowns are the current of each branch and the modes of each straight [`strand`]. The [`pieces`] hold both, and
//! a [`profile`] gives the modes of a cross-section. A [`tree`] sorts pairs of pieces into [`near`] ones, which are
//! stored, and [`far`] ones, which are interpolated. Near strands see each other as [`lanes`], in [`pairs`].

mod cuts;
mod equivalent_filaments;
mod far;
mod near;
mod pairs;
pub(crate) mod pieces;
pub(crate) mod profile;
pub(crate) mod straight_segment;
mod tree;

use faer::c64;
use rayon::prelude::*;

use crate::error::Result;
use crate::geometry::{Point, Polygon};
use crate::mesh::Mesh;
use crate::mesh::accuracy::Refinement;
use crate::mesh::sections::cutting::Sectioning;
use crate::numerics::laplace::dot;
use crate::stack::Stack;
use crate::support::progress::Stage;
use equivalent_filaments::Laned;
use far::{Far, Source};
use near::Near;
use pieces::{Feed, Piece};
use profile::{CrossSection, Profile};
use straight_segment::StraightSegment;
use tree::Tree;

/// Strands whose widths are within this share of each other have one profile. Each keeps its own resistance.
const SAME_WIDTH: f64 = 0.02;

/// The distinct cross-sections of some strands, each of which gets the number of its own.
fn sort_into_sections(mut strands: Vec<&mut StraightSegment>, stack: &Stack) -> Vec<CrossSection> {
    // The longest strands set the widths, as they matter most.
    strands.sort_by(|a, b| b.length.total_cmp(&a.length));
    let (mut sections, mut known) = (
        Vec::new(),
        vec![Vec::<(f64, u32)>::new(); 2 * stack.conductors.len()],
    );
    for strand in strands {
        let known = &mut known[2 * strand.conductor + usize::from(strand.slab)];
        let same = known
            .iter()
            .find(|entry| strand.slab || (entry.0 / strand.width - 1.0).abs() < SAME_WIDTH);
        strand.profile = Some(same.map(|entry| entry.1).unwrap_or_else(|| {
            known.push((strand.width, sections.len() as u32));
            sections.push(strand.section(stack));
            sections.len() as u32 - 1
        }));
    }
    sections
}

/// The unknowns of a mesh, before any inductance is computed.
pub(crate) struct EddyPlan {
    pieces: Vec<Piece>,
    profiles: Vec<Laned>,
    tree: Tree,
    branches: usize,
    /// By piece: its first mode among the unknowns.
    firsts: Vec<usize>,
    pub mode_resistances: Vec<f64>,
    detail: Refinement,
    unit: f64,
}

pub(crate) struct InductanceOperator {
    pub plan: EddyPlan,
    near: Near,
    far: Option<Far>,
}

impl EddyPlan {
    pub fn new(
        mesh: &Mesh,
        sectioning: &Sectioning,
        stack: &Stack,
        frequency: f64,
        detail: Refinement,
    ) -> Result<Self> {
        let (mut pieces, mut joints) = pieces::divide(mesh, sectioning, stack);
        let sections = sort_into_sections(
            pieces
                .iter_mut()
                .filter_map(|piece| piece.strand.as_mut())
                .collect(),
            stack,
        );
        let profile = |section| Profile::new(section, frequency, &detail, false).map(Laned::new);
        let profiles: Vec<Laned> = sections
            .into_par_iter()
            .map(profile)
            .collect::<Result<_>>()?;
        for strand in pieces.iter_mut().filter_map(|piece| piece.strand.as_mut()) {
            strand.profile = strand
                .profile
                .filter(|&profile| !profiles[profile as usize].profile.modes.is_empty());
        }
        pieces::refine(&mut pieces, &mut joints, &detail);
        let is_odd = |strand: &StraightSegment| {
            strand
                .profile
                .is_some_and(|profile| profiles[profile as usize].odd[0])
        };
        let caps: Vec<Piece> = joints
            .into_iter()
            .filter_map(|joint| pieces::cap(&pieces, joint, is_odd, stack))
            .collect();
        pieces.extend(caps);

        let tree = Tree::new(&pieces, detail.dense_pieces);
        let mut places = vec![0; pieces.len()];
        tree.order
            .iter()
            .zip(0..)
            .for_each(|(&piece, place)| places[piece] = place);
        let mut pieces: Vec<(u32, Piece)> = places.iter().copied().zip(pieces).collect();
        pieces.sort_unstable_by_key(|entry| entry.0);
        let mut pieces: Vec<Piece> = pieces.into_iter().map(|entry| entry.1).collect();
        let (branches, mut firsts, mut mode_resistances) =
            (sectioning.sections.len(), Vec::new(), Vec::new());
        for piece in &mut pieces {
            if let Feed::Cap(feeds) = &mut piece.feed {
                feeds
                    .iter_mut()
                    .for_each(|feed| feed.0 = places[feed.0 as usize]);
            }
            firsts.push(branches + mode_resistances.len());
            if let Some((strand, profile)) = piece
                .strand
                .and_then(|strand| Some((strand, strand.profile?)))
            {
                mode_resistances.extend(
                    profiles[profile as usize]
                        .profile
                        .modes
                        .iter()
                        .map(|_| strand.resistance),
                );
            }
        }
        Ok(Self {
            pieces,
            profiles,
            tree,
            branches,
            firsts,
            mode_resistances,
            detail,
            unit: mesh.unit,
        })
    }

    pub fn unknowns(&self) -> usize {
        self.branches + self.mode_resistances.len()
    }

    pub fn filaments(&self) -> usize {
        let conducting =
            (0..self.pieces.len()).filter(|&k| !matches!(self.pieces[k].feed, Feed::Cap(_)));
        conducting
            .map(|k| {
                self.modes(k)
                    .map_or(1, |(_, laned, _)| laned.profile.filaments())
            })
            .sum()
    }

    /// About how much memory the inductance will take.
    pub fn bytes(&self) -> f64 {
        let linear = 5000.0 * self.pieces.len() as f64;
        if self.tree.clusters.len() == 1 {
            return linear + 20.0 * (self.pieces.len() as f64).powi(2);
        }
        linear + near::estimate_bytes(&self.tree, &self.pieces, &self.profiles, &self.detail)
    }

    pub fn fill(self, stage: &Stage) -> InductanceOperator {
        let near = Near::new(
            &self.tree,
            &self.pieces,
            &self.profiles,
            &self.detail,
            self.unit,
            stage,
        );
        let far = (self.tree.clusters.len() > 1)
            .then(|| Far::new(&self.tree, &self.pieces, self.detail.far_tolerance));
        InductanceOperator {
            plan: self,
            near,
            far,
        }
    }

    /// A piece's strand, its profile, and its modes among the unknowns.
    fn modes(&self, piece: usize) -> Option<(&StraightSegment, &Laned, std::ops::Range<usize>)> {
        let strand = self.pieces[piece].strand.as_ref()?;
        let laned = &self.profiles[strand.profile? as usize];
        Some((
            strand,
            laned,
            self.firsts[piece]..self.firsts[piece] + laned.profile.modes.len(),
        ))
    }

    /// The filaments of each wire as seen from above: the conductor, the outline, and the current in A/µm.
    pub fn strips(&self, currents: &[c64]) -> Vec<(usize, Polygon, f64)> {
        let mut strips = Vec::new();
        for (index, piece) in self.pieces.iter().enumerate() {
            let Some((strand, Laned { profile, .. }, modes)) =
                self.modes(index).filter(|own| !own.0.slab)
            else {
                continue;
            };
            let even = match piece.feed {
                Feed::Branch(branch) => currents[branch as usize],
                Feed::Floating => c64::ZERO,
                Feed::Cap(_) => continue,
            };
            let up = profile.borders[1].len() - 1;
            for ((k, borders), side) in profile.borders[0]
                .windows(2)
                .enumerate()
                .flat_map(|lane| [(lane, 1.0), (lane, -1.0)])
            {
                let level = profile
                    .modes
                    .iter()
                    .zip(&currents[modes.clone()])
                    .filter(|(mode, _)| mode.symmetry[1] > 0.0);
                let eddy = level.map(|(mode, size)| {
                    size * (mode.symmetry[0].max(side)
                        * mode.currents[k * up..][..up].iter().sum::<f64>())
                });
                let sheet =
                    (even + eddy.sum::<c64>() / (borders[1] - borders[0])).norm() / strand.width;
                let edge = |border: f64| {
                    let y = 0.5 * side * border * strand.width;
                    strand
                        .lane(y)
                        .map(|x| strand.centre() + Point::new(x, y).out_of_frame(strand.way))
                };
                let ([a, b], [d, c]) = (edge(borders[0]), edge(borders[1]));
                strips.push((
                    strand.conductor,
                    Polygon {
                        rings: vec![vec![a, b, c, d]],
                    },
                    sheet,
                ));
            }
        }
        strips
    }

    fn sources(&self, currents: &[f64]) -> Vec<Source> {
        let source = |piece: usize| {
            let mut source = [0.0; 3];
            if let Feed::Branch(branch) = self.pieces[piece].feed {
                source[0] = currents[branch as usize];
            }
            if let Some((strand, laned, modes)) = self.modes(piece) {
                source[1] = strand.width * dot(&laned.dipoles[0], &currents[modes.clone()]);
                source[2] = strand.thickness * dot(&laned.dipoles[1], &currents[modes]);
            }
            source
        };
        let mut sources: Vec<Source> = (0..self.pieces.len()).map(source).collect();
        for (k, piece) in self.pieces.iter().enumerate() {
            if let Feed::Cap(feeds) = piece.feed {
                sources[k][0] = feeds
                    .iter()
                    .map(|&(other, factor)| factor * sources[other as usize][1])
                    .sum();
            }
        }
        sources
    }
}

impl InductanceOperator {
    /// The flux of each unknown.
    pub fn apply(&self, currents: &[f64]) -> Vec<f64> {
        let (plan, mut result) = (&self.plan, vec![0.0; currents.len()]);
        let sources = plan.sources(currents);
        let (mut lanes, mut fluxes) = (vec![0.0; self.near.lanes], vec![[0.0; 3]; sources.len()]);
        for (piece, (used, starts)) in self.near.grids.iter().enumerate() {
            let skew = plan.pieces[piece]
                .strand
                .as_ref()
                .map_or(0.0, StraightSegment::dc_skew);
            for grid in near::in_use(*used) {
                let lanes = &mut lanes[starts[usize::from(grid.0)] as usize..][..grid.len()];
                lanes
                    .iter_mut()
                    .zip(grid.shares(skew))
                    .for_each(|(lane, share)| *lane = share * sources[piece][0]);
                if let Some((_, laned, modes)) = plan.modes(piece) {
                    let rows = laned.currents(grid).chunks(modes.len());
                    lanes
                        .iter_mut()
                        .zip(rows)
                        .for_each(|(lane, row)| *lane += dot(row, &currents[modes.clone()]));
                }
            }
        }
        let lanes = self.near.apply(&sources, &lanes, &mut fluxes);
        self.far
            .iter()
            .for_each(|far| far.apply(&plan.tree, &sources, &mut fluxes));

        for (piece, (used, starts)) in self.near.grids.iter().enumerate() {
            let skew = plan.pieces[piece]
                .strand
                .as_ref()
                .map_or(0.0, StraightSegment::dc_skew);
            for grid in near::in_use(*used) {
                let lanes = &lanes[starts[usize::from(grid.0)] as usize..][..grid.len()];
                fluxes[piece][0] += lanes
                    .iter()
                    .zip(grid.shares(skew))
                    .map(|(flux, share)| flux * share)
                    .sum::<f64>();
                if let Some((_, laned, modes)) = plan.modes(piece) {
                    for (row, flux) in laned.currents(grid).chunks(modes.len()).zip(lanes) {
                        result[modes.clone()]
                            .iter_mut()
                            .zip(row)
                            .for_each(|(sum, share)| *sum += share * flux);
                    }
                }
            }
            if let Feed::Cap(feeds) = plan.pieces[piece].feed {
                feeds.into_iter().for_each(|(other, factor)| {
                    fluxes[other as usize][1] += factor * fluxes[piece][0]
                });
            }
        }
        for (piece, flux) in fluxes.iter_mut().enumerate() {
            if let Some((strand, laned, modes)) = plan.modes(piece) {
                let ohm = strand.ohms_of(&laned.profile.section);
                let skew = strand.dc_skew();
                let moments = [strand.width * flux[1], strand.thickness * flux[2]];
                for (k, (mode, unknown)) in laned.profile.modes.iter().zip(modes).enumerate() {
                    // In a bend, DC has already crowded to the inside, and so holds some of each odd mode.
                    let with_even = mode.own + mode.time * skew * laned.dipoles[0][k];
                    result[unknown] += ohm
                        * (mode.time * currents[unknown] + with_even * sources[piece][0])
                        + moments[0] * laned.dipoles[0][k]
                        + moments[1] * laned.dipoles[1][k];
                    flux[0] += ohm * with_even * currents[unknown];
                }
            }
            if let Feed::Branch(branch) = plan.pieces[piece].feed {
                result[branch as usize] += flux[0];
            }
        }
        result
    }
}
