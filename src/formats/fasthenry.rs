//! A mesh as an input deck for FastHenry.

use std::io::{self, Write};

use crate::parasitics::fasthenry_segments::{FastHenrySegments, distance};

const PER_DECADE: f64 = 3.0;

/// A port: what to call it in a comment, and its two nodes.
pub(crate) type External = (String, [u32; 2]);

/// `band` is the lowest and the highest frequency.
pub(crate) fn write(
    out: &mut impl Write,
    heading: &str,
    frame: &FastHenrySegments,
    ports: &[External],
    band: [f64; 2],
) -> io::Result<()> {
    super::write_comment(out, "*", heading)?;
    writeln!(out, ".units um")?;
    for ([x, y, z], k) in frame.points.iter().zip(0..) {
        writeln!(out, "N{k} x={x:.7} y={y:.7} z={z:.7}")?;
    }
    for (line, k) in frame.lines.iter().zip(0..) {
        let ([from, to], [w, h], layers) = (line.ends, line.size, line.layers);
        let sigma = distance(frame.points[from], frame.points[to]) / (line.resistance * w * h);
        writeln!(
            out,
            "E{k} N{from} N{to} w={w:.7} h={h:.7} sigma={sigma:.7e} nwinc=1 nhinc={layers}"
        )?;
    }
    for [a, b] in &frame.joins {
        writeln!(out, ".equiv N{a} N{b}")?;
    }
    for (name, nodes) in ports {
        if let [Some(from), Some(to)] = nodes.map(|node| frame.point_of(node)) {
            super::write_comment(out, "*", name)?;
            writeln!(out, ".external N{from} N{to}")?;
        }
    }
    // Counted down from the highest frequency, so that whole steps reach it.
    let steps = (PER_DECADE * (band[1] / band[0]).log10() - 1e-6)
        .ceil()
        .max(0.0);
    writeln!(
        out,
        ".freq fmin={:.9e} fmax={:.9e} ndec={PER_DECADE}\n.end",
        band[1] / 10f64.powf(steps / PER_DECADE),
        band[1]
    )
}
