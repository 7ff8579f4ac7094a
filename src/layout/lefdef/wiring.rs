//! The routes of a net: paths of points, vias and patches.
//!
//! Vias and patches are drawn as they come. Wires wait as segments until the net's entry ends, because the rule that
//! sets their width may follow them. A regular wire reaches half its width beyond each point and a special wire ends
//! flush, unless the point gives an extension.

use super::def::Reader;
use super::figure::{Figure, Form, Repeat};
use super::tokens::Word;
use super::wire;
use crate::error::Result;
use crate::geometry::Point;

/// The keywords that open wiring.
pub(super) const STATUSES: &[&str] = &["ROUTED", "FIXED", "COVER", "NOSHIELD"];

pub(super) struct Segment<'a> {
    /// The word that opens its second point.
    word: Word<'a>,
    layer: usize,
    ends: [Point; 2],
    extensions: [Option<f64>; 2],
    width: Width<'a>,
    style: Option<Word<'a>>,
}

#[derive(Clone, Copy)]
enum Width<'a> {
    /// A special wire states its own.
    Given(f64),
    OfNet,
    OfRule(Word<'a>),
    OfLayer,
}

impl<'a> Reader<'a> {
    /// Reads the paths after `ROUTED` or the like. `rule` is that of the subnet that they belong to.
    pub fn read_wiring(&mut self, special: bool, rule: Option<Word<'a>>) -> Result<()> {
        // The status may stand alone before `+ RECT`, `+ POLYGON` or `+ VIA`.
        let mut more = !self.tokens.peek().is_any(&["+", ";"]);
        while more {
            self.read_path(special, rule)?;
            more = self.tokens.take("NEW") || self.take_status();
        }
        Ok(())
    }

    /// Takes a status without `+`, as a subnet has them.
    pub fn take_status(&mut self) -> bool {
        STATUSES.iter().any(|status| self.tokens.take(status))
    }

    fn read_path(&mut self, special: bool, rule: Option<Word<'a>>) -> Result<()> {
        let mut layer = self.technology.layer(self.tokens.word()?)?;
        let usual = if special {
            Width::Given(self.tokens.width()?)
        } else {
            rule.map_or(Width::OfNet, Width::OfRule)
        };
        let (mut width, mut style) = (usual, None);
        while !self.tokens.take("(") {
            let word = self.tokens.word()?;
            if word.is("TAPER") {
                width = Width::OfLayer;
            } else if word.is("TAPERRULE") {
                width = Width::OfRule(self.read_rule_name()?);
            } else if word.is("STYLE") {
                style = Some(self.tokens.word()?);
            } else if word.is_any(&["SHAPE", "MASK"]) {
                self.tokens.word()?;
            } else if !word.is("+") {
                return Err(word.unexpected("the first point of a path"));
            }
        }
        let (mut at, mut extension) = self.read_route_point(None)?;
        // The layer beyond a via is worked out only if the path goes on, since most paths end there.
        let mut last_via = None;
        // Whether the last segment ends at `at` on this layer.
        let mut joined = false;
        loop {
            let next = self.tokens.peek();
            // Keywords have no letter case, and a via may well be called `fixed`.
            let is_status = next.is_any(STATUSES) && !self.technology.vias.contains_key(next.text);
            if is_status || next.is_any(&[";", "+", "NEW"]) {
                return Ok(());
            }
            let word = self.tokens.word()?;
            if word.is("MASK") {
                self.tokens.word()?;
                continue;
            } else if word.is_any(&["-", "END"]) {
                return Err(word.unexpected("\";\" after the wiring"));
            }
            if let Some(via) = last_via.take() {
                // A taper holds only on the layer that it starts on.
                (layer, width) = (self.technology.layer_beyond(via, layer)?, usual);
            }
            if word.is("(") {
                let (to, beyond) = self.read_route_point(Some(at))?;
                if to == at {
                    // A point is repeated to give the wire before or after a via an extension.
                    extension = beyond.or(extension);
                    if joined && let Some(before) = self.segments.last_mut() {
                        before.extensions[1] = extension;
                    }
                    continue;
                }
                let segment = Segment {
                    word,
                    layer,
                    ends: [at, to],
                    extensions: [extension, beyond],
                    width,
                    style,
                };
                if joined && let Some(before) = self.segments.last_mut() {
                    before.fill_corner(&segment);
                }
                self.segments.push(segment);
                (at, extension, joined) = (to, beyond, true);
            } else if word.is("VIRTUAL") {
                self.tokens.expect("(")?;
                (at, extension, joined) = (self.read_route_point(Some(at))?.0, None, false);
            } else if word.is("RECT") {
                // OpenROAD puts the mask here, and not before the keyword.
                self.tokens.skip_pair("MASK")?;
                self.tokens.expect("(")?;
                let (a, b) = (at + self.tokens.point()?, at + self.tokens.point()?);
                self.tokens.expect(")")?;
                self.draw_outline(
                    layer,
                    &[a, Point::new(b.x, a.y), b, Point::new(a.x, b.y)],
                    word,
                )?;
            } else {
                let form = Form::Via(at, self.via_orientation()?);
                let repeat = Repeat::read(&mut self.tokens)?;
                self.draw(&Figure {
                    name: word,
                    form,
                    repeat,
                })?;
                (last_via, extension, joined) = (Some(word), None, false);
            }
        }
    }

    /// Reads a point and its extension, if it has one, from after the `(`.
    fn read_route_point(&mut self, before: Option<Point>) -> Result<(Point, Option<f64>)> {
        let tokens = &mut self.tokens;
        let point = Point::new(
            tokens.coordinate(before.map(|p| p.x))?,
            tokens.coordinate(before.map(|p| p.y))?,
        );
        let extension = if tokens.peek().is(")") || tokens.take("*") {
            None
        } else {
            Some(tokens.width()?)
        };
        tokens.expect(")")?;
        Ok((point, extension))
    }

    /// Draws the wires of a net whose non-default rule is `rule`.
    pub fn draw_segments(&mut self, rule: Option<Word>) -> Result<()> {
        let mut segments = std::mem::take(&mut self.segments);
        for segment in segments.drain(..) {
            let Segment {
                word, layer, ends, ..
            } = segment;
            if let Some(style) = segment.style {
                let cause = || {
                    style.error(format_args!(
                        "a wire has STYLE {style}, which STYLES does not define"
                    ))
                };
                let outline = wire::swept(ends, self.styles.get(style.text).ok_or_else(cause)?);
                self.draw_outline(layer, &outline, word)?;
                continue;
            }
            let way = ends[1] - ends[0];
            let (width, usual_extension) = match segment.width {
                Width::Given(width) => (width, 0.0),
                Width::OfNet => self.regular_size(&segment, rule)?,
                Width::OfRule(rule) => self.regular_size(&segment, Some(rule))?,
                Width::OfLayer => self.regular_size(&segment, None)?,
            };
            if wire::is_slanted(way) {
                self.draw_outline(
                    layer,
                    &wire::swept(ends, &wire::octagon(width, 1.0 / self.tokens.per_micron)),
                    word,
                )?;
            } else {
                let extensions = segment
                    .extensions
                    .map(|extension| extension.unwrap_or(usual_extension));
                self.draw_outline(layer, &wire::rectangle(ends, width, extensions), word)?;
            }
        }
        // The next net reuses the allocation.
        self.segments = segments;
        Ok(())
    }

    /// The width and the usual extension of a regular wire. One that runs the wrong way widens, but reaches no further.
    fn regular_size(&self, segment: &Segment, rule: Option<Word>) -> Result<(f64, f64)> {
        let layer = &self.technology.layers[segment.layer];
        let widths = rule.map_or(Ok(self.technology.rules.get("DEFAULT")), |rule| {
            self.technology.rule(rule)
        })?;
        let is_slanted = wire::is_slanted(segment.ends[1] - segment.ends[0]);
        let of_rule = widths.and_then(|widths| {
            widths
                .get(&(layer.name, is_slanted))
                .or(widths.get(&(layer.name, false)))
        });
        let width = match of_rule
            .copied()
            .or(layer.diagonal_width.filter(|_| is_slanted))
        {
            Some(width) => width,
            None => self.technology.default_width(segment.layer, segment.word)?,
        };
        Ok((
            layer.width_along(segment.ends[1] - segment.ends[0], width),
            0.5 * width,
        ))
    }
}

impl Segment<'_> {
    /// Two flush ends would leave a notch in the outer corner where a special wire turns into `next`.
    fn fill_corner(&mut self, next: &Self) {
        if let Width::Given(width) = self.width
            && (self.ends[1] - self.ends[0]).dot(next.ends[1] - next.ends[0]) == 0.0
        {
            self.extensions[1].get_or_insert(0.5 * width);
        }
    }
}
