//! Layers, vias and routing rules by name. The LEF files fill this, and the DEF adds its own vias and rules to a copy.

use rustc_hash::FxHashMap;

use super::LayerKind;
use super::figure::Figure;
use super::tokens::Word;
use crate::error::{Error, Result};
use crate::geometry::Point;

/// Keeps rounding noise in µm from deciding which of two equal widths is larger.
const SLACK: f64 = 1e-9;

#[derive(Clone, Default)]
pub(super) struct Technology<'a> {
    pub layers: Vec<LayerRules<'a>>,
    indices: FxHashMap<&'a str, usize>,
    /// These figures are outlines only, so no via contains another.
    pub vias: FxHashMap<&'a str, Vec<Figure<'a>>>,
    pub rules: FxHashMap<&'a str, Widths<'a>>,
}

/// The widths of a non-default rule, by the name of the layer and whether they are for diagonal wires.
pub(super) type Widths<'a> = FxHashMap<(&'a str, bool), f64>;

#[derive(Clone)]
pub(super) struct LayerRules<'a> {
    pub name: &'a str,
    pub kind: LayerKind,
    pub width: Option<f64>,
    pub diagonal_width: Option<f64>,
    /// Whether the preferred direction is horizontal, if it is along an axis.
    pub horizontal: Option<bool>,
    /// The widths that a wire across the preferred direction may have.
    pub wrong_way_widths: Vec<f64>,
}

impl LayerRules<'_> {
    /// The width of a wire in the direction `way`, where its rule asks for `width`.
    pub fn width_along(&self, way: Point, width: f64) -> f64 {
        let wrong_way = self.horizontal.is_some_and(|horizontal| {
            if horizontal {
                way.x == 0.0
            } else {
                way.y == 0.0
            }
        });
        let allowed = self
            .wrong_way_widths
            .iter()
            .find(|&&allowed| wrong_way && allowed > width - SLACK);
        allowed.copied().unwrap_or(width)
    }
}

impl<'a> Technology<'a> {
    /// The layer `name`, which is added if it is new.
    pub fn declare(&mut self, name: &'a str, kind: LayerKind) -> &mut LayerRules<'a> {
        let index = *self.indices.entry(name).or_insert(self.layers.len());
        if index == self.layers.len() {
            self.layers.push(LayerRules {
                name,
                kind,
                width: None,
                diagonal_width: None,
                horizontal: None,
                wrong_way_widths: Vec::new(),
            });
        }
        &mut self.layers[index]
    }

    pub fn layer(&self, name: Word) -> Result<usize> {
        self.indices
            .get(name.text)
            .copied()
            .ok_or_else(|| undefined(name, "layer", self.indices.keys()))
    }

    pub fn via(&self, name: Word) -> Result<&[Figure<'a>]> {
        self.vias
            .get(name.text)
            .map(Vec::as_slice)
            .ok_or_else(|| undefined(name, "via", self.vias.keys()))
    }

    pub fn rule(&self, name: Word) -> Result<Option<&Widths<'a>>> {
        match self.rules.get(name.text) {
            None if !name.is("DEFAULT") => {
                Err(undefined(name, "non-default rule", self.rules.keys()))
            }
            rule => Ok(rule),
        }
    }

    /// The width of a wire on `layer` that has none of its own. `user` takes the blame if there is none.
    pub fn default_width(&self, layer: usize, user: Word) -> Result<f64> {
        let LayerRules { name, width, .. } = self.layers[layer];
        width.ok_or_else(|| {
            user.error(format_args!(
                "a wire lies on layer {name}, for which no LEF gives a WIDTH"
            ))
        })
    }

    /// The layer on which a wire goes on after `via`, when it came on `layer`.
    pub fn layer_beyond(&self, via: Word, layer: usize) -> Result<usize> {
        let (mut reaches, mut other) = (false, None);
        for figure in self.via(via)? {
            match self.layer(figure.name)? {
                index if index == layer => reaches = true,
                index if self.layers[index].kind == LayerKind::Routing => other = Some(index),
                index if self.layers[index].kind == LayerKind::Other => {
                    other = other.or(Some(index))
                }
                _ => {}
            }
        }
        let name = self.layers[layer].name;
        let cause = || {
            via.error(format_args!(
                "a wire goes on after via {via}, which leads nowhere from layer {name}"
            ))
        };
        other.filter(|_| reaches).ok_or_else(cause)
    }
}

fn undefined<'a>(name: Word, what: &str, known: impl Iterator<Item = &'a &'a str>) -> Error {
    let hint = match known.filter(|known| name.is(known)).min() {
        Some(known) => format!("names are case-sensitive, and there is {known}"),
        None => "give every LEF of the design with --lef".into(),
    };
    let or_def = if what == "layer" {
        ""
    } else {
        ", nor does the DEF"
    };
    name.error(format_args!(
        "no LEF defines the {what} {name}{or_def}; {hint}"
    ))
}
