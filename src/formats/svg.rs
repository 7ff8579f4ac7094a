//! Writes a picture of the mesh, seen from above, as SVG.
//!
//! Each conductor has a colour. Its *tiles*, the polygons into which the mesh divides the metal,
//! are filled more or less densely by their role. Thick lines show the paths of the current, black
//! outlines the vias, and labelled dots the terminals.

use std::io::{self, Write};

use super::xml::escaped;
use crate::geometry::{Bounds, Point};
use crate::mesh::{Mesh, SegmentShape, TileRole};

/// The longer side of the layout in the picture, in pixels.
const LAYOUT_PIXELS: f64 = 1200.0;

/// The space around the layout, in pixels. Above it there is half as much again, for the legend.
const MARGIN: f64 = 40.0;

/// The least width in pixels between the margins, which leaves room for the legend.
const MIN_WIDTH: f64 = 600.0;

/// The distance in pixels from one name in the legend to the next.
const LEGEND_PITCH: f64 = 90.0;

/// How far in pixels a label stands to the right of its dot, and above it.
const LABEL_OFFSET: f64 = 5.0;

/// Lines get thinner once the square root of the number of tiles exceeds this, so that a large
/// block is not all outline.
const FULL_PEN_TILES_ACROSS: f64 = 60.0;

/// The widths in pixels, before any thinning, of the lines for tiles, current paths and vias.
const TILE_STROKE: f64 = 0.6;
const PATH_STROKE: f64 = 1.6;
const VIA_STROKE: f64 = 0.8;

/// The colours of the conductors that are in use, from the top one down.
const COLOURS: [&str; 8] = [
    "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a6d3b", "#777777",
];

/// Writes the picture of `mesh`, which belongs to `cell`. `conductors` has the names of the stack's
/// conductors from the bottom up, and `labels` has the names and positions in µm of the terminals.
pub(crate) fn write(
    out: &mut impl Write,
    mesh: &Mesh,
    conductors: &[&str],
    cell: &str,
    labels: &[(String, Point)],
) -> io::Result<()> {
    let picture = MeshPicture::new(mesh);
    picture.write_opening(out, cell)?;

    let used_conductors: Vec<usize> = (0..conductors.len())
        .filter(|&k| mesh.tiles.iter().any(|tile| tile.conductor == k))
        .collect();
    for (from_bottom, &conductor) in used_conductors.iter().enumerate() {
        let from_top = used_conductors.len() - 1 - from_bottom;
        let colour = COLOURS[from_top % COLOURS.len()];
        let name = escaped(conductors[conductor]);
        let legend_x = MARGIN + LEGEND_PITCH * from_bottom as f64;
        writeln!(
            out,
            r#"<text x="{legend_x}" y="24" fill="{colour}">{name}</text>"#
        )?;

        let stroke = TILE_STROKE * picture.pen;
        write!(
            out,
            r#"<g fill="{colour}" stroke="{colour}" stroke-width="{stroke:.3}">"#
        )?;
        writeln!(out, "<title>{name}</title>")?;
        picture.write_tiles(out, conductor)?;
        picture.write_current_paths(out, conductor)?;
        writeln!(out, "</g>")?;
    }

    picture.write_vias(out)?;
    picture.write_labels(out, labels)?;
    writeln!(out, "</svg>")
}

/// A mesh with the scale at which it is drawn.
struct MeshPicture<'a> {
    mesh: &'a Mesh,
    /// The extent of the mesh in µm.
    bounds: Bounds,
    pixels_per_um: f64,
    /// The factor, at most one, by which all lines are thinned.
    pen: f64,
}

impl<'a> MeshPicture<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let tiles = mesh.tiles.iter();
        let bounds = Bounds::of(tiles.flat_map(|tile| tile.outline.bounds().corners()));
        Self {
            mesh,
            bounds,
            pixels_per_um: LAYOUT_PIXELS / bounds.size().x.max(bounds.size().y),
            pen: (FULL_PEN_TILES_ACROSS / (mesh.tiles.len() as f64).sqrt()).min(1.0),
        }
    }

    /// The position in the picture of a `point` of the layout. In the picture, y runs downwards.
    fn to_pixels(&self, point: Point) -> Point {
        Point::new(
            MARGIN + (point.x - self.bounds.min.x) * self.pixels_per_um,
            1.5 * MARGIN + (self.bounds.max.y - point.y) * self.pixels_per_um,
        )
    }

    /// A `point` of the layout as the coordinates of an SVG path.
    fn coordinates(&self, point: Point) -> String {
        let [x, y] = self.to_pixels(point).to_array();
        format!("{x:.3} {y:.3}")
    }

    /// Writes the opening tag, the title and a white background.
    fn write_opening(&self, out: &mut impl Write, cell: &str) -> io::Result<()> {
        let size = self.bounds.size();
        let width = (size.x * self.pixels_per_um).max(MIN_WIDTH) + 2.0 * MARGIN;
        let height = size.y * self.pixels_per_um + 2.5 * MARGIN;
        write!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" "#)?;
        write!(out, r#"viewBox="0 0 {width:.0} {height:.0}" "#)?;
        writeln!(out, r#"font-family="sans-serif" font-size="14">"#)?;
        write!(out, "<title>Mesh of {}</title>", escaped(cell))?;
        writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)
    }

    /// Writes a filled path for each tile on `conductor`.
    fn write_tiles(&self, out: &mut impl Write, conductor: usize) -> io::Result<()> {
        let tiles = self.mesh.tiles.iter();
        for tile in tiles.filter(|tile| tile.conductor == conductor) {
            let mut outline = String::new();
            for ring in tile.outline.rings() {
                let corners: Vec<String> = ring
                    .iter()
                    .map(|corner| self.coordinates(corner.at))
                    .collect();
                outline += &format!("M{}Z", corners.join("L"));
            }
            // From light to dark: a cell of the grid over wide metal, a straight stretch of wire, a
            // bend, branch or via landing, and the metal under a pin shape.
            let opacity = match tile.role {
                TileRole::Cell(_) => 0.1,
                TileRole::Bar(_) => 0.2,
                TileRole::Junction(_) => 0.45,
                TileRole::Pin(_) => 0.8,
            };
            writeln!(out, r#"<path d="{outline}" fill-opacity="{opacity}"/>"#)?;
        }
        Ok(())
    }

    /// Writes one path with the centre lines of all segments, the straight pieces of the current's
    /// path, that run on `conductor`.
    fn write_current_paths(&self, out: &mut impl Write, conductor: usize) -> io::Result<()> {
        let stroke = PATH_STROKE * self.pen;
        write!(out, r#"<path fill="none" stroke-width="{stroke:.3}" d=""#)?;
        for segment in &self.mesh.segments {
            if let SegmentShape::Flat {
                conductor: layer,
                ends: [a, b],
                ..
            } = segment.shape
                && usize::from(layer) == conductor
            {
                write!(out, "M{}L{}", self.coordinates(a), self.coordinates(b))?;
            }
        }
        write!(out, r#""/>"#)
    }

    /// Writes one path with the outlines of all vias.
    fn write_vias(&self, out: &mut impl Write) -> io::Result<()> {
        let stroke = VIA_STROKE * self.pen;
        write!(
            out,
            r#"<path fill="none" stroke="black" stroke-width="{stroke:.3}" d=""#
        )?;
        for segment in &self.mesh.segments {
            // Only a vertical segment, which is a via, has a footprint.
            if let Some(corners) = segment.footprint() {
                let [a, b, c, d] = corners.map(|corner| self.coordinates(corner));
                write!(out, "M{a}L{b}L{c}L{d}Z")?;
            }
        }
        writeln!(out, r#""/>"#)
    }

    /// Writes a dot and a name for each label.
    fn write_labels(&self, out: &mut impl Write, labels: &[(String, Point)]) -> io::Result<()> {
        for (name, position) in labels {
            let [x, y] = self.to_pixels(*position).to_array();
            write!(out, r#"<circle cx="{x:.2}" cy="{y:.2}" r="3"/>"#)?;
            writeln!(
                out,
                r#"<text x="{:.2}" y="{:.2}">{}</text>"#,
                x + LABEL_OFFSET,
                y - LABEL_OFFSET,
                escaped(name)
            )?;
        }
        Ok(())
    }
}
