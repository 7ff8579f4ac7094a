//! The routes of a net in a DEF.
//!
//! Wiring is a list of *paths*, separated by `NEW`. A path names a layer and a first point, and
//! continues with more points, vias and *patches* (rectangles relative to the last point). For
//! example, `m1 ( 0 0 ) ( 900 * ) via12 ( * 500 )` runs along x on `m1`, and then along y on the
//! via's other metal. A `*` repeats a coordinate. A third number in a point is its *extension*: how
//! far the wire reaches beyond the point.
//!
//! Vias and patches are drawn as they are read. Wires are kept as segments until the net's entry
//! ends, because the non-default rule that sets their width may come after them.
//!
//! A *non-default rule* is a named set of wire widths, and a *subnet* is a part of a net that may
//! have its own. A *style* is a polygon that is swept along a wire's centre line to give its
//! outline. To *draw* a shape is to add it to the design, on the integer grid.

use super::figure::{Figure, Primitive, Repeat};
use super::reader::DefReader;
use super::segment::{WireSegment, WireWidth};
use super::wire;
use super::word::Word;
use crate::error::Result;
use crate::geometry::Point;

/// The keywords that begin wiring. They all give the same metal.
pub(super) const WIRING_KEYWORDS: &[&str] = &["ROUTED", "FIXED", "COVER", "NOSHIELD"];

/// Which section of the DEF a net's entry is in.
#[derive(Clone, Copy)]
pub(super) enum NetKind {
    /// `NETS`, whose wires take their widths from rules.
    Regular,
    /// `SPECIALNETS`, in which each path states its width.
    Special,
}

/// A point of a path, in µm.
#[derive(Clone, Copy)]
struct RoutePoint {
    position: Point,
    /// How far the wire reaches beyond `position`, or `None` for the default.
    extension: Option<f64>,
}

/// How far a path has got, and how its next segment will be drawn.
struct PathCursor<'a> {
    /// The index of the current layer.
    layer: usize,
    /// The width of the next segment. On the first layer it may be a *taper*, which overrides the
    /// net's rule.
    width: WireWidth<'a>,
    /// The width that holds after a via.
    untapered_width: WireWidth<'a>,
    /// The number of the path's `STYLE`, if it has one.
    style: Option<Word<'a>>,
    last_point: RoutePoint,
    /// Whether the last pending segment ends at `last_point` on the current layer.
    at_segment_end: bool,
    /// The via that was just placed. The layer beyond it is looked up only if the path continues,
    /// since most paths end at their via.
    last_via: Option<Word<'a>>,
}

impl PathCursor<'_> {
    /// Makes the next segment start at `position`, unconnected to the previous segment.
    fn restart_at(&mut self, position: Point) {
        self.last_point = RoutePoint {
            position,
            extension: None,
        };
        self.at_segment_end = false;
    }
}

impl<'a> DefReader<'a> {
    /// Reads the paths that follow one of the [`WIRING_KEYWORDS`]. `subnet_rule` is the non-default
    /// rule of the subnet that they belong to, if any.
    pub fn read_wiring(&mut self, kind: NetKind, subnet_rule: Option<Word<'a>>) -> Result<()> {
        // The keyword may stand alone before `+ RECT`, `+ POLYGON` or `+ VIA`.
        if self.tokens.peek().is_any(&["+", ";"]) {
            return Ok(());
        }
        loop {
            self.read_path(kind, subnet_rule)?;
            // In a subnet, the next wiring keyword follows without a `+`.
            let has_more = self.tokens.take("NEW") || self.tokens.take_any(WIRING_KEYWORDS);
            if !has_more {
                return Ok(());
            }
        }
    }

    /// Reads one path, from the name of its layer on. The word that ends it is not consumed.
    fn read_path(&mut self, kind: NetKind, subnet_rule: Option<Word<'a>>) -> Result<()> {
        let mut path = self.read_path_start(kind, subnet_rule)?;
        while !self.is_at_path_end() {
            let word = self.tokens.word()?;
            // The metal is the same whichever mask prints it.
            if word.is("MASK") {
                self.tokens.word()?;
                continue;
            }
            if word.is_any(&["-", "END"]) {
                return Err(word.unexpected("\";\" after the wiring"));
            }

            if let Some(via) = path.last_via.take() {
                path.layer = self.technology.layer_beyond(via, path.layer)?;
                // A taper holds only on the layer that it starts on.
                path.width = path.untapered_width;
            }

            if word.is("(") {
                self.read_next_point(&mut path, word)?;
            } else if word.is("VIRTUAL") {
                // The path jumps to a virtual point without any metal.
                self.tokens.expect("(")?;
                let target = self.read_route_point(Some(path.last_point.position))?;
                path.restart_at(target.position);
            } else if word.is("RECT") {
                self.read_patch(&path, word)?;
            } else {
                self.read_path_via(&mut path, word)?;
            }
        }
        Ok(())
    }

    /// Reads the layer of a path, its width and options, and its first point. `TAPER` asks for the
    /// layer's default width, and `TAPERRULE` for that of another rule. `SHAPE` and `MASK` do not
    /// change the metal, and are skipped with their values.
    fn read_path_start(
        &mut self,
        kind: NetKind,
        subnet_rule: Option<Word<'a>>,
    ) -> Result<PathCursor<'a>> {
        let layer = self.technology.layer_index(self.tokens.word()?)?;
        let untapered_width = match kind {
            NetKind::Special => WireWidth::Given(self.tokens.width()?),
            NetKind::Regular => subnet_rule.map_or(WireWidth::FromNetRule, WireWidth::FromRule),
        };

        let mut width = untapered_width;
        let mut style = None;
        while !self.tokens.take("(") {
            let word = self.tokens.word()?;
            if word.is("TAPER") {
                width = WireWidth::FromLayer;
            } else if word.is("TAPERRULE") {
                width = WireWidth::FromRule(self.read_rule_name()?);
            } else if word.is("STYLE") {
                style = Some(self.tokens.word()?);
            } else if word.is_any(&["SHAPE", "MASK"]) {
                self.tokens.word()?;
            } else if !word.is("+") {
                return Err(word.unexpected("the first point of a path"));
            }
        }

        Ok(PathCursor {
            layer,
            width,
            untapered_width,
            style,
            last_point: self.read_route_point(None)?,
            at_segment_end: false,
            last_via: None,
        })
    }

    /// Whether the next word ends the current path.
    fn is_at_path_end(&self) -> bool {
        let next = self.tokens.peek();
        // Keywords match in any letter case, and a via may well be called `fixed`.
        let begins_wiring =
            next.is_any(WIRING_KEYWORDS) && !self.technology.vias.contains_key(next.text);
        begins_wiring || next.is_any(&[";", "+", "NEW"])
    }

    /// Reads the point that follows `parenthesis`, and adds the segment that leads to it.
    fn read_next_point(&mut self, path: &mut PathCursor<'a>, parenthesis: Word<'a>) -> Result<()> {
        let from = path.last_point;
        let to = self.read_route_point(Some(from.position))?;
        let previous_segment = if path.at_segment_end {
            self.pending_segments.last_mut()
        } else {
            None
        };

        if to.position == from.position {
            // A point is repeated to give the wire before or after a via an extension.
            path.last_point.extension = to.extension.or(from.extension);
            if let Some(previous) = previous_segment {
                previous.extensions[1] = path.last_point.extension;
            }
            return Ok(());
        }

        let segment = WireSegment {
            location: parenthesis,
            layer: path.layer,
            ends: [from.position, to.position],
            extensions: [from.extension, to.extension],
            width: path.width,
            style: path.style,
        };
        if let Some(previous) = previous_segment {
            // Special wires end flush, which would leave a notch in the outside of a right angle.
            previous.fill_corner(&segment);
        }
        self.pending_segments.push(segment);
        path.last_point = to;
        path.at_segment_end = true;
        Ok(())
    }

    /// Reads and draws the patch that follows the keyword `RECT`: `( dx1 dy1 dx2 dy2 )`, which are
    /// two opposite corners relative to the path's last point.
    fn read_patch(&mut self, path: &PathCursor, keyword: Word) -> Result<()> {
        // OpenROAD puts the mask here, and not before the keyword.
        self.tokens.skip_pair("MASK")?;
        self.tokens.expect("(")?;
        let a = path.last_point.position + self.tokens.point()?;
        let b = path.last_point.position + self.tokens.point()?;
        self.tokens.expect(")")?;

        let corners = [a, Point::new(b.x, a.y), b, Point::new(a.x, b.y)];
        self.draw_outline(path.layer, &corners, keyword)
    }

    /// Reads the orientation and array that may follow the via `name`, and draws the via at the
    /// path's last point.
    fn read_path_via(&mut self, path: &mut PathCursor<'a>, name: Word<'a>) -> Result<()> {
        let position = path.last_point.position;
        let orientation = self.read_via_orientation()?;
        let repeat = Repeat::read(&mut self.tokens)?;
        self.draw_figure(&Figure {
            name,
            primitive: Primitive::Via(position, orientation),
            repeat,
        })?;

        path.last_via = Some(name);
        path.restart_at(position);
        Ok(())
    }

    /// Reads `x y )` or `x y extension )`. A `*` repeats a coordinate of `previous`, or stands for
    /// the default extension.
    fn read_route_point(&mut self, previous: Option<Point>) -> Result<RoutePoint> {
        let tokens = &mut self.tokens;
        let position = tokens.coordinates(previous)?;
        let extension = if tokens.peek().is(")") || tokens.take("*") {
            None
        } else {
            Some(tokens.width()?)
        };
        tokens.expect(")")?;
        Ok(RoutePoint {
            position,
            extension,
        })
    }

    /// Draws the wires of the net whose entry has just ended. `net_rule` is its non-default rule.
    pub fn draw_pending_segments(&mut self, net_rule: Option<Word>) -> Result<()> {
        let mut segments = std::mem::take(&mut self.pending_segments);
        for segment in segments.drain(..) {
            self.draw_segment(&segment, net_rule)?;
        }
        // The next net reuses the allocation.
        self.pending_segments = segments;
        Ok(())
    }

    /// Adds the outline of `segment` to the design. Extensions apply only to a segment that runs
    /// along an axis and has no style.
    fn draw_segment(&mut self, segment: &WireSegment, net_rule: Option<Word>) -> Result<()> {
        if let Some(style) = segment.style {
            let Some(pen) = self.styles.get(style.text) else {
                return Err(style.error(format_args!(
                    "a wire has STYLE {style}, which STYLES does not define"
                )));
            };
            let corners = wire::swept(segment.ends, pen);
            return self.draw_outline(segment.layer, &corners, segment.location);
        }

        let size = segment.size(&self.technology, net_rule)?;
        if wire::is_diagonal(segment.direction()) {
            // The octagon is rounded to the DEF's own unit, and so is the same on any finer grid.
            let database_unit = 1.0 / self.tokens.units_per_micron;
            let corners = wire::swept(segment.ends, &wire::octagon(size.width, database_unit));
            self.draw_outline(segment.layer, &corners, segment.location)
        } else {
            let extensions = segment
                .extensions
                .map(|given| given.unwrap_or(size.default_extension));
            let corners = wire::rectangle(segment.ends, size.width, extensions);
            self.draw_outline(segment.layer, &corners, segment.location)
        }
    }
}
