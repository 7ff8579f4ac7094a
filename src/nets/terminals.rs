//! Turns texts, pin shapes and pins given by hand into terminals and net names.

use std::collections::{BTreeMap, BTreeSet};

use super::islands::Finder;
use super::{Pin, Site, SiteExtent, Terminal};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::geometry::boolean::difference;
use crate::geometry::{Point, Polygon};
use crate::layout::lefdef::Direction;
use crate::layout::{DeclaredPort, FlatLayout, Text};
use crate::stack::Stack;
use crate::support::text::listed;
use crate::support::union_find::UnionFind;

/// Each kind of warning about a text is given for this many, and the rest are counted.
const MAX_WARNINGS: usize = 20;

/// An island, and a text that names its net.
type NetName = (usize, String);

/// The terminals, and the names of inner nets. `groups` holds the islands that vias join.
pub(super) fn place(
    layout: &FlatLayout,
    stack: &Stack,
    pins: &[Pin],
    asked: &[&str],
    finder: &Finder,
    groups: &mut UnionFind,
    warnings: &mut Vec<Warning>,
) -> Result<(Vec<Terminal>, Vec<NetName>)> {
    let placer = Placer::new(layout, stack, finder);
    let mut sites: BTreeMap<&str, Vec<Site>> = BTreeMap::new();
    for pin in pins {
        sites
            .entry(&pin.name)
            .or_default()
            .extend(placer.by_hand(pin)?);
    }
    let by_hand: BTreeSet<&str> = sites.keys().copied().collect();

    // Where a name has a terminal by the usual rules, asking for it adds no other place.
    let is_proper = |text: &&Text| {
        let conductor = stack
            .conductors
            .iter()
            .position(|c| c.labels.contains(&text.layer));
        let found = |conductor| placer.sites(conductor, Point::from_grid(text.at, layout.unit));
        asked.contains(&text.text.as_str())
            && conductor.is_some_and(|c| {
                found(c)
                    .iter()
                    .any(|site| site.extent != SiteExtent::Point || !placer.top_has_pins)
            })
    };
    let proper: BTreeSet<&str> = layout
        .texts
        .iter()
        .filter(is_proper)
        .map(|text| text.text.as_str())
        .collect();

    let mut lost_names = Vec::new();
    let (mut names, mut off_pins, mut lost) = (Vec::new(), BTreeSet::new(), Vec::new());
    for text in layout
        .texts
        .iter()
        .filter(|text| !text.text.is_empty() && !by_hand.contains(text.text.as_str()))
    {
        let at = Point::from_grid(text.at, layout.unit);
        let mut miss = |why: String| {
            let message = format!(
                "text {:?} on {} makes no terminal: {why}",
                text.text, text.layer
            );
            lost.push(Warning::new(WarningCode::LabelOffMetal, message).at(at.into()));
            lost_names.push(text.text.as_str());
        };
        let is_asked = asked.contains(&text.text.as_str());
        let labelled = stack
            .conductors
            .iter()
            .position(|c| c.labels.contains(&text.layer));
        if let Some(conductor) = labelled.or(stack
            .conductors
            .iter()
            .position(|c| c.net_names.contains(&text.layer)))
        {
            let found = placer.sites(conductor, at);
            match found.first() {
                None => miss(format!(
                    "there is no {} under it{}",
                    stack.conductors[conductor].name,
                    placer.hint(&text.text, at)
                )),
                Some(_) if is_asked && !proper.contains(text.text.as_str()) => {
                    sites.entry(&text.text).or_default().extend(found);
                }
                Some(site) if labelled.is_none() => names.push((site.island, text.text.clone())),
                Some(site) if placer.top_has_pins && site.extent == SiteExtent::Point => {
                    names.push((site.island, text.text.clone()));
                    off_pins.insert(text.text.as_str());
                }
                Some(_) => sites.entry(&text.text).or_default().extend(found),
            }
        } else if placer.is_label(text)
            || (is_asked && placer.is_note(text) && !proper.contains(text.text.as_str()))
        {
            let under = placer.under(at);
            match under
                .iter()
                .map(|hit| groups.find(hit.1))
                .collect::<BTreeSet<_>>()
                .len()
            {
                1 => sites
                    .entry(&text.text)
                    .or_default()
                    .extend(placer.sites(under[0].0, at)),
                0 => miss("there is no metal under it".into()),
                nets => miss(format!(
                    "{nets} nets lie under it{}",
                    placer.hint(&text.text, at)
                )),
            }
        }
    }
    let plain = |name: &str| name.replace('\\', "");
    let labelled: BTreeSet<String> = sites.keys().map(|name| plain(name)).collect();
    for port in layout
        .ports
        .iter()
        .filter(|port| !labelled.contains(&plain(&port.name)))
    {
        let found = placer.declared(port);
        if !found.is_empty() {
            sites.entry(&port.name).or_default().extend(found);
        }
    }
    if let Some(name) = asked.iter().find(|&name| !sites.contains_key(name)) {
        let why = lost_names
            .iter()
            .position(|lost_name| lost_name == name)
            .map(|index| &lost[index]);
        return Err(match why {
            Some(warning) => Error::Input(warning.message.clone()),
            None => placer.missing(Some(name), sites.keys().copied().collect()),
        });
    }
    if lost.len() > MAX_WARNINGS {
        let message = format!("{} more texts make no terminal", lost.len() - MAX_WARNINGS);
        lost.splice(
            MAX_WARNINGS..,
            [Warning::new(WarningCode::LabelOffMetal, message)],
        );
    }
    warnings.extend(lost);
    off_pins.retain(|name| !sites.contains_key(name));
    // A routed block labels its inner nets on purpose.
    if !off_pins.is_empty() && layout.masters.is_empty() {
        let message = format!(
            "the cell has pin shapes, so texts off them only name nets: {}",
            listed(&off_pins, 8)
        );
        warnings.push(Warning::new(WarningCode::LabelOffPin, message));
    }
    warnings.extend(placer.subcell_labels(|name| sites.contains_key(name)));

    let directions: BTreeMap<String, Direction> = layout
        .ports
        .iter()
        .map(|p| (plain(&p.name), p.direction))
        .collect();
    let mut terminals = Vec::new();
    for (name, mut sites) in sites {
        sites.dedup_by(|a, b| {
            a.island == b.island
                && a.extent == b.extent
                && (a.at == b.at || a.extent != SiteExtent::Point)
        });
        let direction = directions
            .get(&plain(name))
            .copied()
            .unwrap_or(Direction::Both);
        terminals.push(Terminal {
            by_hand: by_hand.contains(name),
            ..Terminal::new(name.into(), sites, direction)
        });
    }
    names.sort_by(|a, b| a.1.cmp(&b.1));
    let mut seen = BTreeSet::new();
    for text in &layout.shape_names {
        let conductor = stack
            .conductors
            .iter()
            .position(|c| c.drawing.contains(&text.layer));
        let at = Point::from_grid(text.at, layout.unit);
        if let Some(island) = conductor
            .filter(|_| !seen.contains(&text.text))
            .and_then(|c| finder.at(c, at))
        {
            seen.insert(&text.text);
            names.push((island, text.text.clone()));
        }
    }
    Ok((terminals, names))
}

pub(super) fn none_found(layout: &FlatLayout, stack: &Stack, finder: &Finder) -> Error {
    Placer::new(layout, stack, finder).missing(None, Vec::new())
}

/// The labels of a black box that name its pins, each with an island. In a cell with pin shapes, those are the names
/// that lie on one somewhere.
pub(super) fn pin_labels<'a>(
    cell: &'a FlatLayout,
    stack: &Stack,
    finder: &Finder,
) -> Vec<(&'a str, usize)> {
    let (placer, mut found, mut pins) = (
        Placer::new(cell, stack, finder),
        Vec::new(),
        BTreeSet::new(),
    );
    for text in cell.texts.iter().filter(|text| !text.text.is_empty()) {
        let conductor = stack
            .conductors
            .iter()
            .position(|c| c.labels.contains(&text.layer));
        for site in conductor
            .into_iter()
            .flat_map(|c| placer.sites(c, Point::from_grid(text.at, cell.unit)))
        {
            found.push((text.text.as_str(), site.island));
            pins.extend(
                (site.extent != SiteExtent::Point || !placer.top_has_pins)
                    .then_some(text.text.as_str()),
            );
        }
    }
    found.retain(|label| pins.contains(label.0));
    found.sort_unstable();
    found
}

struct Placer<'a> {
    layout: &'a FlatLayout,
    stack: &'a Stack,
    finder: &'a Finder<'a>,
    top_has_pins: bool,
    /// By conductor: the top cell's own, or if it has none, those of its subcells.
    pin_shapes: Vec<Vec<Polygon>>,
}

impl<'a> Placer<'a> {
    fn new(layout: &'a FlatLayout, stack: &'a Stack, finder: &'a Finder<'a>) -> Self {
        let top_has_pins = stack
            .conductors
            .iter()
            .flat_map(|c| &c.pins)
            .any(|id| layout.own_shapes(*id).next().is_some());
        let merged = |layers: &[_]| {
            let shapes = if top_has_pins {
                difference(layers.iter().flat_map(|&id| layout.own_shapes(id)), [])
            } else {
                difference(super::islands::shapes_on(layout, layers), [])
            };
            shapes
                .iter()
                .map(|shape| Polygon::from_grid(shape, layout.unit))
                .collect()
        };
        let pin_shapes = stack
            .conductors
            .iter()
            .map(|conductor| merged(&conductor.pins))
            .collect();
        Self {
            layout,
            stack,
            finder,
            top_has_pins,
            pin_shapes,
        }
    }

    fn sites(&self, conductor: usize, at: Point) -> Vec<Site> {
        let reach = 1.5 * self.layout.unit;
        let holds = |shape: &&Polygon| {
            shape.bounds().grown(reach).contains(at) && shape.distance(at) <= reach
        };
        match self.pin_shapes[conductor].iter().find(holds) {
            Some(shape) => {
                let islands = self.finder.meeting(conductor, shape).into_iter();
                islands
                    .map(|(island, _)| Site {
                        island,
                        at,
                        extent: SiteExtent::Shape(shape.clone()),
                    })
                    .collect()
            }
            None => self
                .finder
                .at(conductor, at)
                .map(|island| Site {
                    island,
                    at,
                    extent: SiteExtent::Point,
                })
                .into_iter()
                .collect(),
        }
    }

    fn declared(&self, port: &DeclaredPort) -> Vec<Site> {
        let mut sites = Vec::new();
        for (conductor, outline) in &port.shapes {
            let shape = Polygon::from_grid(&vec![outline.clone()], self.layout.unit);
            let at = Some(shape.centroid())
                .filter(|&middle| shape.contains(middle))
                .unwrap_or(shape.rings[0][0]);
            let islands = self.finder.meeting(*conductor, &shape).into_iter();
            sites.extend(islands.map(|(island, _)| Site {
                island,
                at,
                extent: SiteExtent::Shape(shape.clone()),
            }));
        }
        sites
    }

    /// The conductors and islands at a point, from the top down.
    fn under(&self, at: Point) -> Vec<(usize, usize)> {
        (0..self.stack.conductors.len())
            .rev()
            .filter_map(|c| Some((c, self.finder.at(c, at)?)))
            .collect()
    }

    fn option(&self, name: &str, conductor: usize, at: Point) -> String {
        let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let rounded = |value: f64| (value * 1e4).round() / 1e4 + 0.0;
        let (name, layer) = (
            if plain { name } else { "NAME" },
            &self.stack.conductors[conductor].name,
        );
        format!("--pin {name}={layer}@{},{}", rounded(at.x), rounded(at.y))
    }

    /// The options that would put a terminal on the metal at a point.
    fn hint(&self, name: &str, at: Point) -> String {
        let options: Vec<_> = self
            .under(at)
            .iter()
            .map(|hit| self.option(name, hit.0, at))
            .collect();
        if options.is_empty() {
            String::new()
        } else {
            format!("; {} would do", options.join(" or "))
        }
    }

    fn by_hand(&self, pin: &Pin) -> Result<Vec<Site>> {
        let conductors = &self.stack.conductors;
        let named = conductors
            .iter()
            .position(|c| c.name == pin.layer)
            .or(conductors.iter().position(|c| {
                c.name.eq_ignore_ascii_case(&pin.layer)
                    || c.drawing.iter().any(|id| id.to_string() == pin.layer)
            }));
        let Some(conductor) = named else {
            return Err(Error::Input(format!(
                "pin {}: stack {} has no conductor {:?}; it has {}",
                pin.name,
                self.stack.name,
                pin.layer,
                listed(conductors.iter().map(|c| &c.name), 40)
            )));
        };
        let sites = self.sites(conductor, pin.at);
        if !sites.is_empty() {
            return Ok(sites);
        }
        let mut hint = self.hint(&pin.name, pin.at);
        if hint.is_empty() {
            let own = self
                .finder
                .islands
                .iter()
                .filter(|island| island.conductor == conductor);
            hint = match own
                .map(|island| island.polygon.distance(pin.at))
                .min_by(f64::total_cmp)
            {
                Some(gap) => format!("; the nearest is {gap:.3} µm away"),
                None => "; the cell has none at all".into(),
            };
        }
        let (layer, [x, y]) = (&conductors[conductor].name, pin.at.to_array());
        Err(Error::Input(format!(
            "pin {}: there is no {layer} at ({x}, {y}) µm{hint}",
            pin.name
        )))
    }

    fn is_label(&self, text: &Text) -> bool {
        self.stack
            .conductors
            .iter()
            .any(|conductor| conductor.labels.contains(&text.layer))
            || self
                .stack
                .note_labels
                .iter()
                .any(|n| n.layers.contains(&text.layer) && n.names.contains(&text.text))
    }

    fn is_note(&self, text: &Text) -> bool {
        self.stack
            .note_labels
            .iter()
            .any(|notes| notes.layers.contains(&text.layer))
    }

    fn subcell_labels(&self, is_terminal: impl Fn(&str) -> bool) -> Option<Warning> {
        let mut seen = BTreeSet::new();
        let wanted = |(_, text): &&'a (String, Text)| {
            self.is_label(text) && !is_terminal(&text.text) && seen.insert(&text.text)
        };
        let labels: Vec<_> = self.layout.subcell_texts.iter().filter(wanted).collect();
        let at = Point::from_grid(labels.first()?.1.at, self.layout.unit);
        let names = labels
            .iter()
            .map(|(cell, text)| format!("{:?} in {cell}", text.text));
        let message = format!("texts in subcells make no terminals: {}", listed(names, 4));
        Some(Warning::new(WarningCode::LabelInSubcell, message).at(at.into()))
    }

    /// The layout lacks the `wanted` terminal, or any at all.
    fn missing(&self, wanted: Option<&str>, terminals: Vec<&str>) -> Error {
        let own = self.layout.texts.iter().map(|text| (None, text));
        let inner = self
            .layout
            .subcell_texts
            .iter()
            .map(|(cell, text)| (Some(cell), text));
        let mut texts: Vec<_> = own.chain(inner).collect();
        let unlike = |text: &Text| {
            wanted.map(|wanted| {
                strsim::levenshtein(&text.text.to_lowercase(), &wanted.to_lowercase())
            })
        };
        texts.sort_by_cached_key(|(_, text)| unlike(text));
        let place = |text: &Text| Point::from_grid(text.at, self.layout.unit);
        let describe = |(cell, text): &(Option<&String>, &Text)| {
            let ([x, y], inside) = (
                place(text).to_array(),
                cell.map_or(String::new(), |cell| format!(" in subcell {cell}")),
            );
            format!(
                "{:?} on {} at ({x:.3}, {y:.3}){inside}",
                text.text.chars().take(40).collect::<String>(),
                text.layer
            )
        };
        let found = if self
            .layout
            .netlist
            .as_ref()
            .is_some_and(|own| own.0.path == self.layout.path)
        {
            "the DEF has no such pin with a place".into()
        } else if texts.is_empty() {
            "it has no texts".into()
        } else {
            let lead = if wanted.is_some() {
                "its texts are"
            } else {
                "none of its texts labels metal:"
            };
            format!("{lead} {}", listed(texts.iter().map(describe), 8))
        };
        let on_metal = |(_, text): &(_, &Text)| {
            Some(self.option(
                wanted.unwrap_or(&text.text),
                self.under(place(text)).first()?.0,
                place(text),
            ))
        };
        let example = texts.iter().find_map(on_metal).unwrap_or_else(|| {
            let island = &self.finder.islands[self.finder.islands.len() - 1];
            let shortest = island
                .polygon
                .edges()
                .min_by(|a, b| a.0.distance(a.1).total_cmp(&b.0.distance(b.1)));
            self.option(
                wanted.unwrap_or("A"),
                island.conductor,
                shortest.map_or(Point::default(), |(a, b)| a.lerp(b, 0.5)),
            )
        });
        let (cell, others) = (
            &self.layout.top,
            if terminals.is_empty() {
                String::new()
            } else {
                format!(", only {}", listed(terminals, 12))
            },
        );
        let message = match wanted {
            Some(name) => {
                format!(
                    "cell {cell} has no terminal {name:?}{others}: {found}; place one by hand, as in {example}"
                )
            }
            None => format!(
                "cell {cell} has no terminals: {found}; place each by hand, as in {example}"
            ),
        };
        Error::Layout {
            path: self.layout.path.clone(),
            message,
        }
    }
}
