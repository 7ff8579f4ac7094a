//! Simplifies the cross-section around a bar, so that similar cross-sections become equal.
//!
//! Each distinct cross-section costs a field solution. Metal that cannot matter is therefore left
//! out: layers behind a plane, and all but the nearest three or so wires on each side of each
//! layer. The gaps and widths that remain are rounded to a few binary digits, and to fewer the
//! further they are from the bar.
//!
//! Positions are in µm across the bar, from its centre line. Metal that runs out of view has an
//! infinite end, and metal with two infinite ends is a *plane*.
//!
//! A *bar* is a straight length of wire in the mesh. A *tile* is the outline of one element of the
//! mesh, and a *piece* is a convex part of one. A *strip* is one rectangle of metal in the
//! cross-section, and *flux* is the bar's charge per volt.

use std::ops::RangeInclusive;

use super::conductor_index::MetalPiece;
use super::finite_difference::Strip;

/// The bits of mantissa kept of each gap and width in turn, outwards from the bar. Their count
/// limits the wires on each side. Layers other than the bar's start at the second entry.
const KEPT_BITS: [u32; 6] = [7, 4, 4, 3, 2, 2];

/// An edge that lies over or under the bar is rounded to one of this many steps of its half width.
const STEPS_OVER_BAR: f64 = 32.0;

/// The part of a straight line that lies on one tile of the mesh.
#[derive(Debug, Clone, Copy)]
pub(super) struct Chord<'a> {
    /// Its two positions along the line in µm, the lower first.
    pub ends: [f64; 2],
    /// A piece of the tile.
    pub piece: &'a MetalPiece,
    pub conductor: usize,
}

impl Chord<'_> {
    /// The distance from position 0 to the nearest point of the chord.
    fn distance_from_centre(&self) -> f64 {
        self.ends[0].max(-self.ends[1]).max(0.0)
    }
}

/// The simplified cross-section of a bar and the metal around it.
pub(super) struct CrossSection<'a> {
    /// The strips of metal, of which the first is the bar itself.
    pub strips: Vec<Strip>,
    /// For each strip, the piece of metal that takes the flux which ends on it.
    pub pieces: Vec<&'a MetalPiece>,
}

/// The conductor and the bit patterns of the ends of each strip, as a key to sort or hash by.
pub(super) type CrossSectionKey = Vec<(usize, [u64; 2])>;

impl<'a> CrossSection<'a> {
    /// Simplifies the cross-section of `bar`, which is centred on 0, among the `others`. Returns
    /// `None` if other metal touches a side of the bar.
    ///
    /// Metal closer than `touching` µm on one layer counts as joined. `unit` is the database unit
    /// in µm.
    pub fn simplified(
        bar: Chord<'a>,
        mut others: Vec<Chord<'a>>,
        touching: f64,
        unit: f64,
    ) -> Option<Self> {
        merge_touching(&mut others, touching);
        let touches_bar = |other: &Chord| {
            other.conductor == bar.conductor
                && other.distance_from_centre() < bar.ends[1] + touching
        };
        if others.iter().any(touches_bar) {
            return None;
        }

        let half_width = rounded(bar.ends[1], KEPT_BITS[0]);
        let mut strips = vec![Strip {
            conductor: bar.conductor,
            ends: [-half_width, half_width],
        }];
        let mut pieces = vec![bar.piece];

        let visible = visible_conductors(bar.conductor, &others);
        for layer in others.chunk_by(|a, b| a.conductor == b.conductor) {
            if !visible.contains(&layer[0].conductor) {
                continue;
            }
            let mut rounded_ends = vec![[None; 2]; layer.len()];
            for sign in [-1.0, 1.0] {
                round_side(&bar, layer, sign, unit, &mut rounded_ends);
            }
            for (chord, ends) in layer.iter().zip(rounded_ends) {
                // A chord with an end that was too far out to be kept is dropped.
                if let [Some(left), Some(right)] = ends {
                    strips.push(Strip {
                        conductor: chord.conductor,
                        ends: [left, right],
                    });
                    pieces.push(chord.piece);
                }
            }
        }
        Some(Self { strips, pieces })
    }

    /// Returns a key that is equal for cross-sections with exactly the same strips.
    pub fn key(&self) -> CrossSectionKey {
        self.strips
            .iter()
            .map(|strip| (strip.conductor, strip.ends.map(f64::to_bits)))
            .collect()
    }
}

/// Sorts chords by conductor and position, and joins those on one conductor that are closer than
/// `touching` µm. A joined chord keeps the piece that is nearest to the bar.
fn merge_touching(chords: &mut Vec<Chord>, touching: f64) {
    chords.sort_by(|a, b| {
        a.conductor
            .cmp(&b.conductor)
            .then(a.ends[0].total_cmp(&b.ends[0]))
    });
    chords.dedup_by(|next, kept| {
        let is_joined = next.conductor == kept.conductor && next.ends[0] - kept.ends[1] < touching;
        if is_joined {
            if next.distance_from_centre() < kept.distance_from_centre() {
                kept.piece = next.piece;
            }
            kept.ends[1] = kept.ends[1].max(next.ends[1]);
        }
        is_joined
    });
}

/// Returns the conductors from the nearest plane under `conductor` to the nearest plane over it.
/// The range is unlimited on a side without a plane.
fn visible_conductors(conductor: usize, chords: &[Chord]) -> RangeInclusive<usize> {
    let planes = || {
        chords
            .iter()
            .filter(|chord| chord.ends.iter().all(|x| x.is_infinite()))
            .map(|chord| chord.conductor)
    };
    let under = planes().filter(|&plane| plane < conductor).max();
    let over = planes().filter(|&plane| plane > conductor).min();
    under.unwrap_or(0)..=over.unwrap_or(usize::MAX)
}

/// One end of a chord.
struct ChordEnd {
    /// Its distance in µm from the bar's centre line.
    distance: f64,
    /// The index of the chord in its layer.
    chord: usize,
    /// 0 for the chord's lower end, and 1 for its upper end.
    end: usize,
}

/// Returns the ends of the chords on the side of the bar that has this `sign`, the nearest first.
/// An end exactly on the centre line belongs to the positive side.
fn ends_on_side(layer: &[Chord], sign: f64) -> Vec<ChordEnd> {
    let mut ends = Vec::with_capacity(2 * layer.len());
    for (chord, metal) in layer.iter().enumerate() {
        for end in 0..2 {
            let distance = sign * metal.ends[end];
            if distance > 0.0 || (distance == 0.0 && sign > 0.0) {
                ends.push(ChordEnd {
                    distance,
                    chord,
                    end,
                });
            }
        }
    }
    ends.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    ends
}

/// Rounds the ends of one layer's chords on the side of `bar` that has this `sign`, and stores them
/// in `rounded_ends` by chord. Ends that are too far out to be kept stay `None`.
///
/// It is the step from one end to the next that is rounded, so a narrow gap far from the bar stays
/// narrow.
fn round_side(
    bar: &Chord,
    layer: &[Chord],
    sign: f64,
    unit: f64,
    rounded_ends: &mut [[Option<f64>; 2]],
) {
    let half_width = bar.ends[1];
    let rounded_half_width = rounded(half_width, KEPT_BITS[0]);
    let mut kept_bits = if layer[0].conductor == bar.conductor {
        KEPT_BITS.iter()
    } else {
        KEPT_BITS[1..].iter()
    };

    let mut last_exact = half_width;
    let mut last_rounded = rounded_half_width;
    for ChordEnd {
        distance,
        chord,
        end,
    } in ends_on_side(layer, sign)
    {
        let position = if distance.is_infinite() {
            distance
        } else if distance <= half_width + unit {
            let steps = (distance / half_width * STEPS_OVER_BAR).round();
            steps.min(STEPS_OVER_BAR) / STEPS_OVER_BAR * rounded_half_width
        } else if let Some(&bits) = kept_bits.next() {
            last_rounded += rounded(distance - last_exact, bits);
            last_exact = distance;
            last_rounded
        } else {
            // Past the last edge that is kept, a wire that has begun is ended very roughly, and the
            // rest are dropped.
            let has_begun = rounded_ends[chord][1 - end].is_some();
            rounded_ends[chord][end] =
                has_begun.then(|| sign * (last_rounded + rounded(distance - last_exact, 1)));
            break;
        };
        // Adding zero turns −0 into +0, so that equal positions have equal bits.
        rounded_ends[chord][end] = Some(sign * position + 0.0);
    }
}

/// Rounds a positive value to `bits` bits of mantissa after the leading one.
fn rounded(value: f64, bits: u32) -> f64 {
    // An `f64` has 52 bits of mantissa.
    let dropped_bits = 52 - bits;
    // Adding 33/64 of a step, and not a half, keeps a value that lies exactly between two steps
    // from being tipped either way by noise.
    let bias: u64 = 33 << (dropped_bits - 6);
    f64::from_bits((value.to_bits() + bias) >> dropped_bits << dropped_bits)
}
