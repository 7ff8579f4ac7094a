//! Writes a mesh as an input deck for FastHenry, so that results can be compared with that solver.
//!
//! The deck lists nodes (`N`), rectangular segments between them (`E`), nodes that are joined
//! outside the layout (`.equiv`), ports (`.external`) and the frequencies (`.freq`). The solver is
//! described in Kamon, Tsuk and White, "FASTHENRY: A Multipole-Accelerated 3-D Inductance
//! Extraction Program", IEEE Transactions on Microwave Theory and Techniques, 1994.

use std::io::{self, Write};

use crate::parasitics::fasthenry_segments::{FastHenrySegments, distance};

/// The number of frequencies in each decade of the sweep.
const POINTS_PER_DECADE: f64 = 3.0;

/// Keeps rounding from adding a step to a band that spans a whole number of steps.
const STEP_TOLERANCE: f64 = 1e-6;

/// A port: its name, which is written as a comment, and its two nodes in the network.
pub(crate) type External = (String, [u32; 2]);

/// Writes a deck that opens with the comment `heading`, and covers the `band` from its lowest to
/// its highest frequency in Hz. Both must be above zero. A port is left out if one of its nodes has
/// no point on a segment.
pub(crate) fn write(
    out: &mut impl Write,
    heading: &str,
    segments: &FastHenrySegments,
    ports: &[External],
    band: [f64; 2],
) -> io::Result<()> {
    super::write_comment(out, "*", heading)?;
    writeln!(out, ".units um")?;
    for (k, [x, y, z]) in segments.points.iter().enumerate() {
        writeln!(out, "N{k} x={x:.7} y={y:.7} z={z:.7}")?;
    }

    for (k, segment) in segments.bars.iter().enumerate() {
        // A segment is one filament wide (`nwinc`), and `layers` filaments thick (`nhinc`).
        let [from, to] = segment.ends;
        let [width, height] = segment.size;
        // Each segment gets the conductivity, in S/µm, that gives it the resistance of rlck's.
        let length = distance(segments.points[from], segments.points[to]);
        let conductivity = length / (segment.resistance * width * height);
        writeln!(
            out,
            "E{k} N{from} N{to} w={width:.7} h={height:.7} sigma={conductivity:.7e} \
             nwinc=1 nhinc={}",
            segment.layers
        )?;
    }

    for [a, b] in &segments.joins {
        writeln!(out, ".equiv N{a} N{b}")?;
    }
    for (name, nodes) in ports {
        if let [Some(from), Some(to)] = nodes.map(|node| segments.point_of(node)) {
            super::write_comment(out, "*", name)?;
            writeln!(out, ".external N{from} N{to}")?;
        }
    }

    // FastHenry steps up from fmin. That is lowered so that whole steps reach the top of the band.
    let [min_hz, max_hz] = band;
    let steps = (POINTS_PER_DECADE * (max_hz / min_hz).log10() - STEP_TOLERANCE)
        .ceil()
        .max(0.0);
    let start_hz = max_hz / 10f64.powf(steps / POINTS_PER_DECADE);
    writeln!(
        out,
        ".freq fmin={start_hz:.9e} fmax={max_hz:.9e} ndec={POINTS_PER_DECADE}\n.end"
    )
}
