//! The state of one pass through a DEF file, and the ways to add shapes and warnings to its design.
//!
//! The methods that read the file's sections are in `def` and in the modules that it names.
//!
//! A *macro* is a library cell, a *component* is a placed copy of one, and a *port* is a top-level
//! pin. The *technology* holds the layers, the vias and the *rules*, which set wire widths. A
//! *figure* is a shape or via in µm that refers to these by name. To *draw* it is to have the
//! *snapper* round it to outlines on the integer grid.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::design::{Design, LayerKind};
use super::figure::Figure;
use super::lef::Library;
use super::macros::LefMacro;
use super::outline::point_inside;
use super::segment::WireSegment;
use super::snapper::GridSnapper;
use super::source::SourceFile;
use super::technology::Technology;
use super::tokens::Tokens;
use super::word::Word;
use crate::error::{Result, Warning, WarningCode};
use crate::geometry::{Contours, GridPoint, Point};

/// The database units per µm of a DEF that has no `UNITS`.
pub(super) const DEFAULT_UNITS_PER_MICRON: f64 = 100.0;
/// The most names that a warning lists.
const MAX_LISTED_NAMES: usize = 8;

/// One pass through a DEF file, which builds a [`Design`].
pub(super) struct DefReader<'a> {
    pub tokens: Tokens<'a>,
    /// The contents of the LEF files, or `None` if only names are read.
    pub library: Option<&'a Library<'a>>,
    /// A copy of the library's technology, to which the DEF's vias and rules are added.
    pub technology: Technology<'a>,
    pub snapper: GridSnapper,
    /// Into how many grid steps this pass divides the DEF's database unit.
    steps_per_unit: u32,
    /// What has been read so far.
    pub design: Design,
    /// The polygon of each of the DEF's `STYLES`, in µm, by the style's number. A wire with that
    /// style is the area that the polygon covers as it moves along the centre line.
    pub styles: FxHashMap<&'a str, Vec<Point>>,
    /// The macros that the components so far use, by name. All have been added to `design`.
    pub used_macros: FxHashMap<&'a str, &'a LefMacro<'a>>,
    /// The index into `design.components` of each name, as the DEF spells it.
    pub component_indices: FxHashMap<&'a str, usize>,
    /// The index into `design.nets` of each name, with standard delimiters.
    pub net_indices: FxHashMap<String, usize>,
    /// For each of `design.ports`, what its net needs to know about it.
    pub port_entries: Vec<PortEntry>,
    /// The wires of the current net. They are drawn at the end of its entry, when its rule is
    /// known.
    pub pending_segments: Vec<WireSegment<'a>>,
    /// The layer index and an interior point of each outline that has been drawn since the current
    /// net's entry began, except for via cuts. The net keeps these points, by which its metal is
    /// found again once all shapes are merged.
    pub interior_points: Vec<(usize, GridPoint)>,
}

/// What a port's entry in `PINS` passes on to the port's net.
pub(super) struct PortEntry {
    /// The line on which the entry starts.
    pub line: usize,
    /// Whether the port's `USE` is `POWER` or `GROUND`.
    pub is_supply: bool,
}

impl<'a> DefReader<'a> {
    /// A reader at the start of `source`, whose grid has `steps_per_unit` steps in each database
    /// unit. Without a `library` it reads only names and the shapes of ports.
    pub fn new(
        source: &'a SourceFile,
        library: Option<&'a Library<'a>>,
        steps_per_unit: u32,
    ) -> Self {
        let technology = library
            .map(|library| library.technology.clone())
            .unwrap_or_default();
        let design = Design {
            path: source.path.clone(),
            shapes: vec![Contours::default(); technology.layers.len()],
            ..Design::default()
        };
        let mut reader = Self {
            tokens: Tokens::new(source),
            library,
            technology,
            snapper: GridSnapper::new(DEFAULT_UNITS_PER_MICRON),
            steps_per_unit,
            design,
            styles: FxHashMap::default(),
            used_macros: FxHashMap::default(),
            component_indices: FxHashMap::default(),
            net_indices: FxHashMap::default(),
            port_entries: Vec::new(),
            pending_segments: Vec::new(),
            interior_points: Vec::new(),
        };
        reader.set_units(DEFAULT_UNITS_PER_MICRON);
        reader
    }

    /// Whether this pass reads geometry, which needs the LEF files, and not only names.
    pub fn reads_geometry(&self) -> bool {
        self.library.is_some()
    }

    /// Sets the DEF's database unit, and with it the grid. Nothing may have been drawn yet.
    pub fn set_units(&mut self, units_per_micron: f64) {
        self.tokens.units_per_micron = units_per_micron;
        self.snapper = GridSnapper::new(units_per_micron * f64::from(self.steps_per_unit));
    }

    /// Adds `figure`, which is in die coordinates, to the design's shapes.
    pub fn draw_figure(&mut self, figure: &Figure) -> Result<()> {
        let technology = &self.technology;
        let mut record = recorder(
            technology,
            &mut self.design.shapes,
            &mut self.interior_points,
        );
        self.snapper
            .draw_figure(technology, figure, &|point| point, figure.name, &mut record)
    }

    /// Adds a polygon, whose `corners` are die coordinates in µm, to the design's shapes. Errors
    /// name the line of `location`.
    pub fn draw_outline(&mut self, layer: usize, corners: &[Point], location: Word) -> Result<()> {
        let technology = &self.technology;
        let mut record = recorder(
            technology,
            &mut self.design.shapes,
            &mut self.interior_points,
        );
        self.snapper
            .draw_outline(layer, corners.iter().copied(), location, &mut record)
    }

    /// Adds a warning to the design, unless it already has one with this `code`.
    pub fn warn_once(&mut self, code: WarningCode, message: String) {
        let warnings = &mut self.design.warnings;
        if warnings.iter().all(|warning| warning.kind != code) {
            warnings.push(Warning::new(code, message));
        }
    }
}

/// A callback that adds an outline to its layer's `shapes`. Unless that layer is one of via cuts,
/// it also adds a point inside the outline to `interior_points`.
fn recorder(
    technology: &Technology,
    shapes: &mut [Contours],
    interior_points: &mut Vec<(usize, GridPoint)>,
) -> impl FnMut(usize, &[GridPoint]) {
    |layer, outline| {
        shapes[layer].push(outline.iter().copied());
        if technology.layers[layer].kind != LayerKind::Cut
            && let Some(point) = point_inside(outline)
        {
            interior_points.push((layer, point));
        }
    }
}

/// A warning that gives `cause` and the first few distinct `names` in sorted order, or `None` if
/// there are no names.
pub(super) fn warning_with_names<'n>(
    code: WarningCode,
    cause: &str,
    names: impl Iterator<Item = &'n str>,
) -> Option<Warning> {
    let names: BTreeSet<&str> = names.collect();
    if names.is_empty() {
        return None;
    }

    let listed: Vec<&str> = names.iter().copied().take(MAX_LISTED_NAMES).collect();
    let mut message = format!("{cause}: {}", listed.join(", "));
    if names.len() > MAX_LISTED_NAMES {
        message += &format!(" and {} more", names.len() - MAX_LISTED_NAMES);
    }
    Some(Warning::new(code, message))
}
