//! Finds the metal that a text, a declared port or a `--pin` option refers to.
//!
//! A *site* is a place where a terminal touches metal. A *pin shape* is a polygon on a pin layer,
//! which marks the metal that a terminal covers. A point inside a pin shape gives a site on each
//! island (connected polygon of metal) under that shape. Any other point gives one site without
//! extent, if there is metal at it.
//!
//! A *terminal* is a named place on a net where the outside world connects, and a *label* is a text
//! on one of a conductor's label layers.

use super::finder::{IslandFinder, ON_EDGE_STEPS};
use super::islands::shapes_on;
use super::terminals::{Pin, Site, SiteExtent};
use crate::error::{Error, Result};
use crate::geometry::boolean::difference;
use crate::geometry::{Point, Polygon};
use crate::layout::{DeclaredPort, FlatLayout, Text};
use crate::stack::Stack;
use crate::support::layer::LayerId;
use crate::support::text::listed;

/// The metal and the pin shapes of a cell, in which sites are looked up.
pub(super) struct SiteLocator<'a> {
    pub layout: &'a FlatLayout,
    pub stack: &'a Stack,
    pub finder: &'a IslandFinder<'a>,
    /// Whether the top cell itself draws a pin shape on any conductor.
    top_has_pin_shapes: bool,
    /// The merged pin shapes of each conductor: the top cell's, or if it has none, its subcells'.
    pin_shapes: Vec<Vec<Polygon>>,
}

/// An island that lies at some point, with its conductor.
pub(super) struct MetalHit {
    pub conductor: usize,
    pub island: usize,
}

impl<'a> SiteLocator<'a> {
    /// Merges the pin shapes of a layout, whose islands are in `finder`.
    pub fn new(layout: &'a FlatLayout, stack: &'a Stack, finder: &'a IslandFinder<'a>) -> Self {
        let top_has_pin_shapes = stack
            .conductors
            .iter()
            .flat_map(|conductor| &conductor.pins)
            .any(|&layer| layout.top_cell_shapes(layer).next().is_some());
        let merge_layers = |layers: &[LayerId]| {
            // A difference with nothing to subtract is the union of the shapes.
            let shapes = if top_has_pin_shapes {
                let in_top_cell = layers
                    .iter()
                    .flat_map(|&layer| layout.top_cell_shapes(layer));
                difference(in_top_cell, [])
            } else {
                difference(shapes_on(layout, layers), [])
            };
            shapes
                .iter()
                .map(|shape| Polygon::from_grid(shape, layout.unit))
                .collect()
        };
        let pin_shapes = stack
            .conductors
            .iter()
            .map(|conductor| merge_layers(&conductor.pins))
            .collect();

        Self {
            layout,
            stack,
            finder,
            top_has_pin_shapes,
            pin_shapes,
        }
    }

    /// The position of a text in µm.
    pub fn position(&self, text: &Text) -> Point {
        Point::from_grid(text.at, self.layout.unit)
    }

    /// The first conductor that has the text's layer among its label layers.
    pub fn labelled_conductor(&self, text: &Text) -> Option<usize> {
        self.stack
            .conductors
            .iter()
            .position(|conductor| conductor.labels.contains(&text.layer))
    }

    /// Whether a label at this site makes a terminal. If the top cell has pin shapes, only a label
    /// on one of them does.
    pub fn makes_terminal(&self, site: &Site) -> bool {
        site.extent != SiteExtent::Point || !self.top_has_pin_shapes
    }

    /// The sites of a text on a conductor's label layer. A text on any other layer has none.
    pub fn sites_of_label(&self, text: &Text) -> Vec<Site> {
        match self.labelled_conductor(text) {
            Some(conductor) => self.sites_at(conductor, self.position(text)),
            None => Vec::new(),
        }
    }

    /// The sites of a terminal at a point of a conductor. There are none if it has no metal there.
    pub fn sites_at(&self, conductor: usize, at: Point) -> Vec<Site> {
        // A point just outside still counts, since rounding to the grid may have moved it off the
        // edge.
        let reach = ON_EDGE_STEPS * self.layout.unit;
        let pin_shape = self.pin_shapes[conductor]
            .iter()
            .find(|shape| shape.bounds().grown(reach).contains(at) && shape.distance(at) <= reach);
        if let Some(shape) = pin_shape {
            return self.sites_under_shape(conductor, shape, at);
        }

        match self.finder.at(conductor, at) {
            Some(island) => vec![Site::point(island, at)],
            None => Vec::new(),
        }
    }

    /// The sites under the shapes of a port that a LEF or DEF declares.
    pub fn sites_of_port(&self, port: &DeclaredPort) -> Vec<Site> {
        let mut sites = Vec::new();
        for (conductor, outline) in &port.shapes {
            let shape = Polygon::from_grid(&vec![outline.clone()], self.layout.unit);
            let centroid = shape.centroid();
            // The centroid of an L or a U may lie outside it.
            let at = if shape.contains(centroid) {
                centroid
            } else {
                shape.rings[0][0]
            };
            sites.extend(self.sites_under_shape(*conductor, &shape, at));
        }
        sites
    }

    /// The sites of a pin that is placed by hand. It is an error if the stack lacks its conductor,
    /// or if that conductor has no metal at its position.
    pub fn sites_of_pin(&self, pin: &Pin) -> Result<Vec<Site>> {
        let conductor = self.conductor_of_pin(pin)?;
        let sites = self.sites_at(conductor, pin.at);
        if !sites.is_empty() {
            return Ok(sites);
        }

        let mut hint = self.pin_hint(&pin.name, pin.at);
        if hint.is_empty() {
            let nearest = self
                .finder
                .islands
                .iter()
                .filter(|island| island.conductor == conductor)
                .map(|island| island.polygon.distance(pin.at))
                .min_by(f64::total_cmp);
            hint = match nearest {
                Some(gap) => format!("; the nearest is {gap:.3} µm away"),
                None => "; the cell has none at all".into(),
            };
        }
        let layer = &self.stack.conductors[conductor].name;
        let [x, y] = pin.at.to_array();
        Err(Error::Input(format!(
            "pin {}: there is no {layer} at ({x}, {y}) µm{hint}",
            pin.name
        )))
    }

    /// The islands of all conductors at a point, from the top down.
    pub fn metal_at(&self, at: Point) -> Vec<MetalHit> {
        (0..self.stack.conductors.len())
            .rev()
            .filter_map(|conductor| {
                let island = self.finder.at(conductor, at)?;
                Some(MetalHit { conductor, island })
            })
            .collect()
    }

    /// The `--pin` option that puts a terminal at a point, as in `--pin A=met1@1.5,2`. A name with
    /// other characters than letters, digits and `_` is shown as `NAME`.
    pub fn pin_option(&self, name: &str, conductor: usize, at: Point) -> String {
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let name = if is_plain { name } else { "NAME" };
        let layer = &self.stack.conductors[conductor].name;
        // Four decimals are shown. Adding zero turns −0 into 0.
        let rounded = |value: f64| (value * 1e4).round() / 1e4 + 0.0;
        format!("--pin {name}={layer}@{},{}", rounded(at.x), rounded(at.y))
    }

    /// The end of a message that suggests a `--pin` option for each conductor at a point. It is
    /// empty if there is no metal there.
    pub fn pin_hint(&self, name: &str, at: Point) -> String {
        let options: Vec<String> = self
            .metal_at(at)
            .iter()
            .map(|hit| self.pin_option(name, hit.conductor, at))
            .collect();
        if options.is_empty() {
            String::new()
        } else {
            format!("; {} would do", options.join(" or "))
        }
    }

    /// A site, marked at `at`, on each island of a conductor that a pin shape overlaps or touches.
    fn sites_under_shape(&self, conductor: usize, shape: &Polygon, at: Point) -> Vec<Site> {
        self.finder
            .meeting(conductor, shape)
            .into_iter()
            .map(|(island, _)| Site {
                island,
                at,
                extent: SiteExtent::Shape(shape.clone()),
            })
            .collect()
    }

    /// The conductor that a pin names: exactly, or else in any case or by its GDS layer.
    fn conductor_of_pin(&self, pin: &Pin) -> Result<usize> {
        let conductors = &self.stack.conductors;
        let exact = conductors.iter().position(|c| c.name == pin.layer);
        let loose = conductors.iter().position(|conductor| {
            let mut layers = conductor.drawing.iter();
            conductor.name.eq_ignore_ascii_case(&pin.layer)
                || layers.any(|layer| layer.to_string() == pin.layer)
        });

        exact.or(loose).ok_or_else(|| {
            Error::Input(format!(
                "pin {}: stack {} has no conductor {:?}; it has {}",
                pin.name,
                self.stack.name,
                pin.layer,
                listed(conductors.iter().map(|conductor| &conductor.name), 40)
            ))
        })
    }
}
