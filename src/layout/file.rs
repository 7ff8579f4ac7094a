//! [`Layout`], a layout file that has been read but not yet flattened.
//!
//! Reading and flattening are separate steps, because the stack and the options of a run decide
//! which cells stay *black boxes*: cells that appear as instances, and whose inside is not
//! extracted. The GDSII modules report errors as plain messages, and this file adds the path.
//!
//! To *flatten* is to move the shapes of all placed cells into the coordinates of the top cell. The
//! contents of a black box are kept once, as its *master*. In LEF and DEF, a library cell is a
//! *macro*, and a placed copy of one is a *component*.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::flat::FlatLayout;
use super::gds::library::Library;
use super::lefdef::{Design, Macro};
use super::{gds, lefdef, matching, routed};
use crate::error::{Error, Result};
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;

/// The layout to extract: one cell of a GDSII file, or the design of a DEF file.
///
/// Clones share the geometry, so they are cheap.
#[derive(Clone)]
pub struct Layout {
    path: PathBuf,
    contents: LayoutContents,
}

/// What a layout file holds, by format.
#[derive(Clone)]
enum LayoutContents {
    Gds(GdsLayout),
    Def(Arc<Design>),
}

/// A GDSII library with its chosen top cell, and what LEF and DEF files add to it.
#[derive(Clone)]
struct GdsLayout {
    library: Arc<Library>,
    /// The index of the cell to extract.
    top: usize,
    /// The DEF design that names the instances, nets and pins, if the user gave one.
    def_names: Option<Arc<Design>>,
    /// The cells of the LEF files, without shapes. They give the directions of pins.
    macros: Vec<Macro>,
}

impl fmt::Debug for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layout")
            .field("path", &self.path)
            .field("top", &self.top_cell())
            .finish_non_exhaustive()
    }
}

impl Layout {
    /// Reads a GDSII file, which may be gzipped.
    ///
    /// `top` names the cell to extract. With `None`, the file must have exactly one top cell, which
    /// is a cell that no other places.
    ///
    /// # Errors
    ///
    /// The file cannot be read or is malformed; the top cell is unknown or ambiguous; or it reaches
    /// a missing cell, a cell that contains itself, or more geometry than rlck can hold.
    pub fn read(path: impl AsRef<Path>, top: Option<&str>) -> Result<Self> {
        Self::read_with_lef(path, top, &[])
    }

    /// Reads a DEF or GDSII file, together with LEF files. The content decides the format.
    ///
    /// For a DEF, the LEF files define the layers, vias and cells, and `top` must be `None` or the
    /// name of the design. For GDSII, they only give the directions of the cells' pins.
    ///
    /// # Errors
    ///
    /// As for [`Self::read`], or the DEF uses something that no LEF defines.
    pub fn read_with_lef(
        path: impl AsRef<Path>,
        top: Option<&str>,
        lefs: &[PathBuf],
    ) -> Result<Self> {
        let path = path.as_ref();
        let file = std::fs::read(path).map_err(|source| Error::Io {
            path: path.into(),
            source,
        })?;

        let contents = if lefdef::is_def(&file) {
            // The DEF reader opens the file itself.
            drop(file);
            LayoutContents::Def(Arc::new(read_def(path, top, lefs)?))
        } else {
            LayoutContents::Gds(GdsLayout::parse(path, file, top, lefs)?)
        };
        Ok(Self {
            path: path.into(),
            contents,
        })
    }

    /// Takes the names of instances, nets and pins from the DEF file that this GDSII layout was
    /// made from. Every cell that the DEF places becomes a black box.
    ///
    /// # Errors
    ///
    /// The file cannot be read or is malformed, or the layout is itself a DEF. A DEF that does not
    /// match the layout is reported later, by [`extract`](crate::extract).
    pub fn name_from_def(&mut self, def: impl AsRef<Path>) -> Result<()> {
        let LayoutContents::Gds(layout) = &mut self.contents else {
            return Err(Error::Input(format!(
                "{} is a DEF and has its names; leave out --def",
                self.path.display()
            )));
        };
        layout.def_names = Some(Arc::new(lefdef::read_names(def.as_ref())?));
        Ok(())
    }

    /// The name of the cell that is extracted. For a DEF, it is the name of the design.
    pub fn top_cell(&self) -> &str {
        match &self.contents {
            LayoutContents::Gds(layout) => layout.top_name(),
            LayoutContents::Def(design) => &design.name,
        }
    }

    /// Flattens the layout, except for its black boxes.
    ///
    /// In a DEF, every cell is a black box. In GDSII, the black boxes are the cells that match one
    /// of `extra_patterns`, those that match the stack's patterns if `use_stack_patterns` is set,
    /// and those that the DEF of [`Self::name_from_def`] places. Each extra pattern must match a
    /// cell other than the top.
    pub(crate) fn flatten(
        &self,
        stack: &Stack,
        use_stack_patterns: bool,
        extra_patterns: &[String],
    ) -> Result<FlatLayout> {
        let layout = match &self.contents {
            LayoutContents::Gds(layout) => layout,
            LayoutContents::Def(design) => {
                return routed::flatten(design, stack)
                    .map_err(|message| layout_error(&self.path, message));
            }
        };

        layout.check_patterns_match(&self.path, extra_patterns)?;
        let stack_patterns: &[String] = if use_stack_patterns {
            &stack.black_boxes
        } else {
            &[]
        };
        let black_boxes = NamePatterns::new(stack_patterns.iter().chain(extra_patterns))?;
        layout.flatten(&self.path, stack, &black_boxes)
    }
}

impl GdsLayout {
    /// Parses `file`, which holds the contents of `path`, and reads the cells of the LEF files.
    fn parse(path: &Path, file: Vec<u8>, top: Option<&str>, lefs: &[PathBuf]) -> Result<Self> {
        let (library, top) =
            library_and_top(file, top).map_err(|message| layout_error(path, message))?;
        let macros = if lefs.is_empty() {
            Vec::new()
        } else {
            lefdef::read_macros(lefs)?
        };
        Ok(Self {
            library: Arc::new(library),
            top,
            def_names: None,
            macros,
        })
    }

    fn top_name(&self) -> &str {
        &self.library.cells[self.top].name
    }

    /// Fails on the first `--black-box` pattern that matches no cell of the file but the top.
    fn check_patterns_match(&self, path: &Path, patterns: &[String]) -> Result<()> {
        for pattern in patterns {
            let matcher = NamePatterns::new([pattern])?;
            let mut cells = self.library.cells.iter().enumerate();
            if !cells.any(|(index, cell)| index != self.top && matcher.matches(&cell.name)) {
                let message = format!(
                    "no cell below {:?} matches --black-box {pattern:?}",
                    self.top_name()
                );
                return Err(layout_error(path, message));
            }
        }
        Ok(())
    }

    /// Flattens the top cell, and adds what the LEF and DEF files know. The cells that match
    /// `patterns`, and those that the DEF places, stay black boxes.
    fn flatten(&self, path: &Path, stack: &Stack, patterns: &NamePatterns) -> Result<FlatLayout> {
        let components = self.def_names.iter().flat_map(|design| &design.components);
        let mut def_cells: FxHashSet<&str> = components
            .map(|component| component.cell.as_str())
            .collect();

        // GDSII may know a cell only by the FOREIGN name that its LEF macro gives.
        let foreign_macros: Vec<&Macro> = self
            .macros
            .iter()
            .filter(|cell| def_cells.contains(cell.name.as_str()))
            .filter(|cell| self.library.find(&cell.name).is_none())
            .collect();
        def_cells.extend(foreign_macros.iter().map(|cell| cell.foreign.as_str()));

        let is_black_box = |name: &str| patterns.matches(name) || def_cells.contains(name);
        let mut flat = gds::flatten::flatten(&self.library, self.top, path, &is_black_box)
            .map_err(|message| layout_error(path, message))?;

        // From here on, such a cell goes by its name in the LEF and DEF.
        for master in &mut flat.masters {
            if let Some(cell) = foreign_macros
                .iter()
                .find(|cell| cell.foreign == master.top)
            {
                master.top.clone_from(&cell.name);
            }
        }

        matching::add_pin_directions(&mut flat, &self.macros);
        if let Some(design) = &self.def_names {
            matching::add_def_names(&mut flat, design, stack)
                .map_err(|message| layout_error(&design.path, message))?;
        }
        Ok(flat)
    }
}

/// Reads a DEF file with its LEF files. If `top` is given, it must be the name of the design.
fn read_def(path: &Path, top: Option<&str>, lefs: &[PathBuf]) -> Result<Design> {
    let design = lefdef::read(path, lefs)?;
    if let Some(top) = top
        && top != design.name
    {
        let message = format!(
            "there is no cell {top:?}; this DEF holds the design {:?}",
            design.name
        );
        return Err(layout_error(path, message));
    }
    Ok(design)
}

fn layout_error(path: &Path, message: String) -> Error {
    Error::Layout {
        path: path.into(),
        message,
    }
}

/// Parses the contents of a GDSII file, chooses the top cell and checks the hierarchy below it.
/// Returns the library and the index of that cell.
pub(super) fn library_and_top(
    file: Vec<u8>,
    top: Option<&str>,
) -> std::result::Result<(Library, usize), String> {
    let library = Library::parse(&gds::source::gdsii_bytes(file)?)?;
    let top = gds::hierarchy::choose_top(&library, top)?;
    gds::limits::check(&library, top)?;
    Ok((library, top))
}

/// Whether these bytes are a valid GDSII layout. This is the fuzzer's entry to the reader. A large
/// layout counts as valid once its hierarchy has passed the checks.
#[cfg(any(test, feature = "fuzz"))]
pub(crate) fn flattens(file: &[u8]) -> bool {
    /// A layout with more points is only checked and not flattened, to keep the fuzzer quick.
    const MAX_FLATTENED_POINTS: f64 = 2e4;

    let Ok((library, top)) = library_and_top(file.into(), None) else {
        return false;
    };
    let is_large = gds::limits::check(&library, top)
        .is_ok_and(|checked| checked.point_counts[top] > MAX_FLATTENED_POINTS);

    // An arbitrary rule, so that some cells take the path of black boxes.
    let is_black_box = |name: &str| name.len().is_multiple_of(4);
    is_large || gds::flatten::flatten(&library, top, Path::new(""), &is_black_box).is_ok()
}
