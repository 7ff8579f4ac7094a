//! One straight segment of a DEF wire, and the rules that give its width and its ends.
//!
//! A *special* wire, from `SPECIALNETS`, states its width and ends flush at its points. A *regular*
//! wire, from `NETS`, takes its width from a non-default rule or from its layer, and reaches half
//! that width beyond its points. For both, a point may give another *extension*: the distance by
//! which the wire reaches beyond it. All lengths are in µm.
//!
//! A *non-default rule* is a named set of widths by layer. A *subnet* is a part of a net that may
//! have its own rule, and `TAPER` and `TAPERRULE` override the rule for the start of one path. A
//! *style* is a polygon that is swept along the centre line.

use super::technology::Technology;
use super::wire;
use super::word::Word;
use crate::error::Result;
use crate::geometry::Point;

/// A straight segment of wire whose width may not be known yet.
pub(super) struct WireSegment<'a> {
    /// The `(` of the segment's second point, whose line errors name.
    pub location: Word<'a>,
    /// An index into the technology's layers.
    pub layer: usize,
    /// The start and the end of the centre line.
    pub ends: [Point; 2],
    /// The extension at each end, or `None` for the default.
    pub extensions: [Option<f64>; 2],
    pub width: WireWidth<'a>,
    /// The number of the style whose polygon gives the outline, in place of width and extensions.
    pub style: Option<Word<'a>>,
}

/// Where the width of a segment comes from.
#[derive(Clone, Copy)]
pub(super) enum WireWidth<'a> {
    /// The width that a special wire states, in µm.
    Given(f64),
    /// The net's non-default rule, or the layer's default if the net has none.
    FromNetRule,
    /// The non-default rule of this name, which a subnet or a `TAPERRULE` gives.
    FromRule(Word<'a>),
    /// The layer's default, whatever the net's rule is, as `TAPER` asks.
    FromLayer,
}

/// The dimensions of a segment once its rule is known, in µm.
pub(super) struct WireSize {
    pub width: f64,
    /// The extension at an end whose point gives none.
    pub default_extension: f64,
}

impl WireSegment<'_> {
    /// The vector from the start to the end.
    pub fn direction(&self) -> Point {
        self.ends[1] - self.ends[0]
    }

    /// Extends the end of a special wire by half its width if it turns at a right angle into
    /// `next`, since two flush ends would leave a notch in the outer corner. An extension that the
    /// DEF gives is kept.
    pub fn fill_corner(&mut self, next: &Self) {
        if let WireWidth::Given(width) = self.width
            && self.direction().dot(next.direction()) == 0.0
        {
            self.extensions[1].get_or_insert(0.5 * width);
        }
    }

    /// The segment's width and default extension, if its net has the non-default rule `net_rule`.
    pub fn size(&self, technology: &Technology, net_rule: Option<Word>) -> Result<WireSize> {
        match self.width {
            WireWidth::Given(width) => Ok(WireSize {
                width,
                default_extension: 0.0,
            }),
            WireWidth::FromNetRule => self.regular_size(technology, net_rule),
            WireWidth::FromRule(rule) => self.regular_size(technology, Some(rule)),
            WireWidth::FromLayer => self.regular_size(technology, None),
        }
    }

    /// The size of a regular wire under `rule`, or without one under any rule named `DEFAULT`. If
    /// the rule has no width for the wire's layer, the layer's default applies.
    ///
    /// A wire across the layer's preferred direction may be widened, but its extension is not.
    fn regular_size(&self, technology: &Technology, rule: Option<Word>) -> Result<WireSize> {
        let layer = &technology.layers[self.layer];
        let is_diagonal = wire::is_diagonal(self.direction());
        let rule = match rule {
            Some(name) => technology.rule(name)?,
            None => technology.rules.get("DEFAULT"),
        };

        let rule_width = rule.and_then(|rule| rule.width(layer.name, is_diagonal));
        let nominal_width = if let Some(width) = rule_width {
            width
        } else if is_diagonal && let Some(width) = layer.diagonal_width {
            width
        } else {
            technology.default_width(self.layer, self.location)?
        };

        Ok(WireSize {
            width: layer.width_along(self.direction(), nominal_width),
            default_extension: 0.5 * nominal_width,
        })
    }
}
