//! The layers, vias and routing rules of a process, looked up by name.
//!
//! The LEF files fill a [`Technology`], and the DEF adds its vias and rules to a copy of it. A
//! *non-default rule* gives the wires of a net other widths than their layers' defaults. A
//! *wrong-way* wire is one that runs across its layer's preferred direction, and some processes
//! require it to be wider. All widths are in µm.
//!
//! A *figure* is a shape in µm that refers to its layer by name. A `Word` is a word of a LEF or DEF
//! file with its line, which an error about it names.

use rustc_hash::FxHashMap;

use super::design::LayerKind;
use super::figure::Figure;
use super::word::Word;
use crate::error::{Error, Result};
use crate::geometry::Point;

/// Widths that differ by less than this, in µm, are equal. It keeps rounding noise from deciding
/// which of two widths is larger.
const WIDTH_TOLERANCE: f64 = 1e-9;

/// The layers, vias and non-default rules that have been defined so far.
#[derive(Clone, Default)]
pub(super) struct Technology<'a> {
    /// The layers, in the order of their first definition.
    pub layers: Vec<LayerRules<'a>>,
    /// The index into `layers` of each layer's name.
    layer_indices: FxHashMap<&'a str, usize>,
    /// The figures of each via. They are all polygons, so no via contains another.
    pub vias: FxHashMap<&'a str, Vec<Figure<'a>>>,
    /// The non-default rules.
    pub rules: FxHashMap<&'a str, RuleWidths<'a>>,
}

/// The wire widths that one non-default rule sets, in µm.
#[derive(Clone, Default)]
pub(super) struct RuleWidths<'a> {
    /// The `WIDTH` for each layer's name.
    pub widths: FxHashMap<&'a str, f64>,
    /// The `DIAGWIDTH` for each layer's name, which holds for diagonal wires.
    pub diagonal_widths: FxHashMap<&'a str, f64>,
}

/// What the LEF says about the wires on one layer.
#[derive(Clone)]
pub(super) struct LayerRules<'a> {
    pub name: &'a str,
    pub kind: LayerKind,
    /// The default width of a wire, in µm.
    pub width: Option<f64>,
    /// The default width of a diagonal wire, in µm.
    pub diagonal_width: Option<f64>,
    /// Whether the preferred direction is horizontal rather than vertical. `None` if it is neither.
    pub prefers_horizontal: Option<bool>,
    /// The widths that a wrong-way wire may have, in µm and in rising order.
    pub wrong_way_widths: Vec<f64>,
}

impl RuleWidths<'_> {
    /// The width in µm of a wire on `layer`, or `None` if the rule sets none. A diagonal wire has
    /// the ordinary width unless the rule gives a diagonal one.
    pub fn width(&self, layer: &str, is_diagonal: bool) -> Option<f64> {
        if is_diagonal && let Some(&width) = self.diagonal_widths.get(layer) {
            return Some(width);
        }
        self.widths.get(layer).copied()
    }
}

impl LayerRules<'_> {
    /// The width in µm of a wire along `direction` whose rule asks for `width`. A wrong-way wire is
    /// widened to the next allowed width, if there is one. Any other wire keeps `width`.
    pub fn width_along(&self, direction: Point, width: f64) -> f64 {
        let is_wrong_way = match self.prefers_horizontal {
            Some(true) => direction.x == 0.0,
            Some(false) => direction.y == 0.0,
            None => false,
        };
        if !is_wrong_way {
            return width;
        }
        self.wrong_way_widths
            .iter()
            .copied()
            .find(|&allowed| allowed > width - WIDTH_TOLERANCE)
            .unwrap_or(width)
    }
}

impl<'a> Technology<'a> {
    /// The layer `name`. If it is new, it is added with `kind`; otherwise `kind` is ignored.
    pub fn declare_layer(&mut self, name: &'a str, kind: LayerKind) -> &mut LayerRules<'a> {
        let index = *self.layer_indices.entry(name).or_insert(self.layers.len());
        if index == self.layers.len() {
            self.layers.push(LayerRules {
                name,
                kind,
                width: None,
                diagonal_width: None,
                prefers_horizontal: None,
                wrong_way_widths: Vec::new(),
            });
        }
        &mut self.layers[index]
    }

    /// The index of the layer `name`. Fails if it is not defined.
    pub fn layer_index(&self, name: Word) -> Result<usize> {
        self.layer_indices
            .get(name.text)
            .copied()
            .ok_or_else(|| undefined(name, "layer", self.layer_indices.keys()))
    }

    /// The figures of the via `name`, about the via's origin. Fails if it is not defined.
    pub fn via(&self, name: Word) -> Result<&[Figure<'a>]> {
        self.vias
            .get(name.text)
            .map(Vec::as_slice)
            .ok_or_else(|| undefined(name, "via", self.vias.keys()))
    }

    /// The widths of the non-default rule `name`. The name `DEFAULT` needs no definition, and gives
    /// `None` if it has none. Any other undefined name is an error.
    pub fn rule(&self, name: Word) -> Result<Option<&RuleWidths<'a>>> {
        let rule = self.rules.get(name.text);
        if rule.is_none() && !name.is("DEFAULT") {
            return Err(undefined(name, "non-default rule", self.rules.keys()));
        }
        Ok(rule)
    }

    /// The default width in µm of a wire on `layer`. If the LEF gives none, the error names the
    /// line of `location`.
    pub fn default_width(&self, layer: usize, location: Word) -> Result<f64> {
        let LayerRules { name, width, .. } = self.layers[layer];
        width.ok_or_else(|| {
            location.error(format_args!(
                "a wire lies on layer {name}, for which no LEF gives a WIDTH"
            ))
        })
    }

    /// The layer on which a wire continues after `via`, when it arrived on `layer`.
    ///
    /// That is the via's other routing layer, or else another of its layers that is not a cut, such
    /// as polysilicon. Fails if there is none, or if the via has no shape on `layer`.
    pub fn layer_beyond(&self, via: Word, layer: usize) -> Result<usize> {
        let mut touches_layer = false;
        let mut other_layer = None;
        for figure in self.via(via)? {
            let index = self.layer_index(figure.name)?;
            if index == layer {
                touches_layer = true;
                continue;
            }
            match self.layers[index].kind {
                LayerKind::Routing => other_layer = Some(index),
                LayerKind::Other => other_layer = other_layer.or(Some(index)),
                LayerKind::Cut => {}
            }
        }

        match other_layer {
            Some(other_layer) if touches_layer => Ok(other_layer),
            _ => {
                let name = self.layers[layer].name;
                Err(via.error(format_args!(
                    "a wire goes on after via {via}, which leads nowhere from layer {name}"
                )))
            }
        }
    }
}

/// The error for an undefined `name`, where `kind` is "layer", "via" or the like. If one of the
/// `known` names differs from it only in letter case, the message points that out.
fn undefined<'a>(name: Word, kind: &str, known: impl Iterator<Item = &'a &'a str>) -> Error {
    let hint = match known.filter(|known| name.is(known)).min() {
        Some(similar) => format!("names are case-sensitive, and there is {similar}"),
        None => "give every LEF of the design with --lef".into(),
    };
    // A DEF can define vias and rules, but not layers.
    let nor_def = if kind == "layer" {
        ""
    } else {
        ", nor does the DEF"
    };
    name.error(format_args!(
        "no LEF defines the {kind} {name}{nor_def}; {hint}"
    ))
}
