//! A mesh as an input deck for FastHenry.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use crate::parasitics::centre_lines::Line;

/// A port: what to call it in a comment, and its two nodes.
pub(crate) type External = (String, [u32; 2]);

/// `joined` are nodes that are one, and `band` is the lowest and the highest frequency.
pub(crate) fn write(
    out: &mut impl Write,
    heading: &str,
    lines: &[Line],
    ports: &[External],
    joined: &[u32],
    band: [f64; 2],
) -> io::Result<()> {
    super::write_comment(out, "*", heading)?;
    writeln!(out, ".units um")?;
    // By node of the network: the deck's points that it has.
    let (mut points, mut count) = (FxHashMap::<u32, Vec<([f64; 3], usize)>>::default(), 0);
    let mut numbers = Vec::new();
    for (node, at) in lines.iter().flat_map(|line| line.nodes.into_iter().zip(line.ends)) {
        let known = points.entry(node).or_default();
        let same = known.iter().find(|point| (0..3).all(|axis| (point.0[axis] - at[axis]).abs() < 1e-6));
        numbers.push(same.map_or(count, |point| point.1));
        if same.is_none() {
            writeln!(out, "N{count} x={:.6} y={:.6} z={:.6}", at[0], at[1], at[2])?;
            known.push((at, count));
            count += 1;
        }
    }
    for (k, (line, ends)) in lines.iter().zip(numbers.chunks(2)).enumerate() {
        let length = (0..3).map(|axis| (line.ends[1][axis] - line.ends[0][axis]).powi(2)).sum::<f64>().sqrt();
        let ([width, height], [across, up]) = (line.size, line.filaments);
        let sigma = length / (line.resistance * width * height);
        writeln!(
            out,
            "E{k} N{} N{} w={width:.6} h={height:.6} sigma={sigma:.7e} nwinc={across} nhinc={up} rw=2 rh=2",
            ends[0], ends[1]
        )?;
    }
    let first = |node: &u32| points.get(node).map(|known| known[0].1);
    let mut sets: Vec<Vec<usize>> = points.values().map(|known| known.iter().map(|point| point.1).collect()).collect();
    sets.sort_unstable();
    for set in sets.into_iter().chain([joined.iter().filter_map(first).collect()]) {
        set.iter().skip(1).try_for_each(|other| writeln!(out, ".equiv N{} N{other}", set[0]))?;
    }
    for (name, nodes) in ports {
        if let [Some(from), Some(to)] = nodes.each_ref().map(first) {
            super::write_comment(out, "*", name)?;
            writeln!(out, ".external N{from} N{to}")?;
        }
    }
    // A whole number of steps, about three a decade, reaches the highest frequency.
    let decades = (band[1] / band[0]).log10();
    let per_decade = if decades > 0.0 { (3.0 * decades).round().max(1.0) / decades } else { 1.0 };
    writeln!(out, ".freq fmin={:e} fmax={:e} ndec={per_decade}\n.end", band[0], band[1])
}
