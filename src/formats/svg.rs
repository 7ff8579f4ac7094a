//! A picture of the mesh.

use std::io::{self, Write};

use super::xml::escaped;
use crate::geometry::{Bounds, Point};
use crate::mesh::{Mesh, SegmentShape, TileRole};

/// The longer side of the picture in pixels.
const SIZE: f64 = 1200.0;
const MARGIN: f64 = 40.0;

/// From the top conductor down.
const COLOURS: [&str; 8] = [
    "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a6d3b", "#777777",
];

pub(crate) fn write(
    out: &mut impl Write,
    mesh: &Mesh,
    conductors: &[&str],
    cell: &str,
    labels: &[(String, Point)],
) -> io::Result<()> {
    let bounds = Bounds::of(
        mesh.tiles
            .iter()
            .flat_map(|tile| tile.outline.bounds().corners()),
    );
    let scale = SIZE / bounds.size().x.max(bounds.size().y);
    let place = |p: Point| {
        Point::new(
            MARGIN + (p.x - bounds.min.x) * scale,
            1.5 * MARGIN + (bounds.max.y - p.y) * scale,
        )
    };
    let xy = |p: Point| format!("{:.3} {:.3}", place(p).x, place(p).y);
    let (width, height) = (
        (bounds.size().x * scale).max(600.0) + 2.0 * MARGIN,
        bounds.size().y * scale + 2.5 * MARGIN,
    );
    // Lines thin out as the mesh gets finer, so that a block is not all outline.
    let pen = (60.0 / (mesh.tiles.len() as f64).sqrt()).min(1.0);
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0} {height:.0}" font-family="sans-serif" font-size="14">"#
    )?;
    writeln!(
        out,
        r#"<title>Mesh of {}</title><rect width="100%" height="100%" fill="white"/>"#,
        escaped(cell)
    )?;

    let used: Vec<usize> = (0..conductors.len())
        .filter(|&k| mesh.tiles.iter().any(|tile| tile.conductor == k))
        .collect();
    for (order, &conductor) in used.iter().enumerate() {
        let (colour, name) = (
            COLOURS[(used.len() - 1 - order) % COLOURS.len()],
            escaped(conductors[conductor]),
        );
        writeln!(
            out,
            r#"<text x="{}" y="24" fill="{colour}">{name}</text>"#,
            MARGIN + 90.0 * order as f64
        )?;
        writeln!(
            out,
            r#"<g fill="{colour}" stroke="{colour}" stroke-width="{:.3}"><title>{name}</title>"#,
            0.6 * pen
        )?;
        for tile in mesh.tiles.iter().filter(|tile| tile.conductor == conductor) {
            let ring = |ring: &[_]| {
                format!(
                    "M{}Z",
                    ring.iter()
                        .map(|c: &crate::mesh::Corner| xy(c.at))
                        .collect::<Vec<_>>()
                        .join("L")
                )
            };
            let shade = match tile.role {
                TileRole::Cell(_) => 0.1,
                TileRole::Bar(_) => 0.2,
                TileRole::Junction(_) => 0.45,
                TileRole::Pin(_) => 0.8,
            };
            writeln!(
                out,
                r#"<path d="{}" fill-opacity="{shade}"/>"#,
                tile.outline.rings().map(ring).collect::<String>()
            )?;
        }
        write!(
            out,
            r#"<path fill="none" stroke-width="{:.3}" d=""#,
            1.6 * pen
        )?;
        for segment in &mesh.segments {
            if let SegmentShape::Flat {
                conductor: on,
                ends: [a, b],
                ..
            } = segment.shape
                && usize::from(on) == conductor
            {
                write!(out, "M{}L{}", xy(a), xy(b))?;
            }
        }
        writeln!(out, r#""/></g>"#)?;
    }
    write!(
        out,
        r#"<path fill="none" stroke="black" stroke-width="{:.3}" d=""#,
        0.8 * pen
    )?;
    for [a, b, c, d] in mesh
        .segments
        .iter()
        .filter_map(|segment| Some(segment.footprint()?.map(xy)))
    {
        write!(out, "M{a}L{b}L{c}L{d}Z")?;
    }
    writeln!(out, r#""/>"#)?;
    for (name, at) in labels {
        let [x, y] = place(*at).to_array();
        let name = escaped(name);
        writeln!(
            out,
            r#"<circle cx="{x:.2}" cy="{y:.2}" r="3"/><text x="{:.2}" y="{:.2}">{name}</text>"#,
            x + 5.0,
            y - 5.0
        )?;
    }
    writeln!(out, "</svg>")
}
