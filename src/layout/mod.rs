//! GDSII or DEF to flat shapes, texts and cell instances.
//!
//! `source` turns a file into GDSII bytes, which `records` cuts into records. `library` walks those cell by cell and
//! has gds21 parse the elements, once `mend` has put them into the one form it accepts. Each `cell` keeps outlines
//! (`path` makes those of paths), texts and placements. `hierarchy` picks the top cell and checks what it reaches, and
//! `flatten` places every outline by its transform, wound by `winding` so that none cancels another. The
//! result is [`Flat`]. A DEF becomes the same through `routed`, or lends its names to a GDSII layout through `matching`.
//!
//! Where the format leaves room, a file means what KLayout shows, because that is what its author has seen. Inside this
//! module an error is a message that names its place, and [`Layout::read`] adds the file.

mod flat;
mod gds;
pub(crate) mod lefdef;
pub(crate) mod lvsdb;
mod matching;
mod routed;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::stack::Stack;
use crate::support::patterns::NamePatterns;
pub(crate) use flat::{DeclaredPort, FlatLayout, Instance, Text};
use gds::library::Library;
use lefdef::{Design, Macro};
pub(crate) use routed::conductors;

/// One cell of a GDSII file, or the design of a DEF file.
#[derive(Clone)]
pub struct Layout {
    path: PathBuf,
    source: Source,
}

#[derive(Clone)]
enum Source {
    Gds {
        library: Arc<Library>,
        top: usize,
        names: Option<Arc<Design>>,
        macros: Vec<Macro>,
    },
    Def(Arc<Design>),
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
    /// Reads a GDSII file, gzipped or not, for the cell `top`, or else the file's only top cell.
    ///
    /// # Errors
    ///
    /// The file cannot be read or is malformed; the top cell is unknown or ambiguous; or it reaches a missing cell, a
    /// cell that contains itself, or more geometry than rlck can hold.
    pub fn read(path: impl AsRef<Path>, top: Option<&str>) -> Result<Self> {
        Self::read_with_lef(path, top, &[])
    }

    /// Reads a DEF file with its LEF files. It also reads GDSII, where the LEF only gives the directions of pins.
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
        let failed = |message| Error::Layout {
            path: path.into(),
            message,
        };
        let file = std::fs::read(path).map_err(|source| Error::Io {
            path: path.into(),
            source,
        })?;
        let source = if lefdef::is_def(&file) {
            drop(file);
            let design = lefdef::read(path, lefs)?;
            if let Some(top) = top.filter(|&top| top != design.name) {
                return Err(failed(format!(
                    "there is no cell {top:?}; this DEF holds the design {:?}",
                    design.name
                )));
            }
            Source::Def(Arc::new(design))
        } else {
            let (library, top) = library_and_top(file, top).map_err(failed)?;
            let macros = if lefs.is_empty() {
                Vec::new()
            } else {
                lefdef::read_macros(lefs)?
            };
            Source::Gds {
                library: Arc::new(library),
                top,
                names: None,
                macros,
            }
        };
        Ok(Self {
            path: path.into(),
            source,
        })
    }

    /// Takes the names of instances, nets and pins from the DEF file that this GDSII layout was made from.
    ///
    /// # Errors
    ///
    /// The file cannot be read or is malformed, or the layout is a DEF itself. Whether the two match shows in
    /// [`extract`](crate::extract).
    pub fn name_from_def(&mut self, def: impl AsRef<Path>) -> Result<()> {
        let Source::Gds { names, .. } = &mut self.source else {
            return Err(Error::Input(format!(
                "{} is a DEF and has its names; leave out --def",
                self.path.display()
            )));
        };
        *names = Some(Arc::new(lefdef::read_names(def.as_ref())?));
        Ok(())
    }

    /// The name of the cell that is extracted.
    pub fn top_cell(&self) -> &str {
        match &self.source {
            Source::Gds { library, top, .. } => &library.cells[*top].name,
            Source::Def(design) => &design.name,
        }
    }

    /// The cells that match the stack's patterns, unless those are not `by_stack`, or one of `more` stay black boxes.
    /// All cells of a DEF do.
    pub(crate) fn flatten(
        &self,
        stack: &Stack,
        by_stack: bool,
        more: &[String],
    ) -> Result<FlatLayout> {
        let failed = |message| Error::Layout {
            path: self.path.clone(),
            message,
        };
        let (library, top, names, macros) = match &self.source {
            Source::Def(design) => return routed::flatten(design, stack).map_err(failed),
            Source::Gds {
                library,
                top,
                names,
                macros,
            } => (library, *top, names, macros),
        };
        for pattern in more {
            let one = NamePatterns::new([pattern])?;
            if !library
                .cells
                .iter()
                .enumerate()
                .any(|(k, cell)| k != top && one.matches(&cell.name))
            {
                return Err(failed(format!(
                    "no cell below {:?} matches --black-box {pattern:?}",
                    self.top_cell()
                )));
            }
        }
        let patterns =
            NamePatterns::new(stack.black_boxes.iter().filter(|_| by_stack).chain(more))?;
        let components = names.iter().flat_map(|design| &design.components);
        let mut listed: rustc_hash::FxHashSet<&str> = components
            .map(|component| component.cell.as_str())
            .collect();
        let renamed: Vec<&Macro> = macros
            .iter()
            .filter(|own| listed.contains(own.name.as_str()) && library.find(&own.name).is_none())
            .collect();
        listed.extend(renamed.iter().map(|own| own.foreign.as_str()));
        let is_boxed = |name: &str| patterns.matches(name) || listed.contains(name);
        let mut flat =
            gds::flatten::flatten(library, top, &self.path, &is_boxed).map_err(failed)?;
        for master in &mut flat.masters {
            if let Some(own) = renamed.iter().find(|own| own.foreign == master.top) {
                master.top.clone_from(&own.name);
            }
        }
        matching::directions(&mut flat, macros);
        if let Some(design) = names {
            let mismatch = |message| Error::Layout {
                path: design.path.clone(),
                message,
            };
            matching::names(&mut flat, design, stack).map_err(mismatch)?;
        }
        Ok(flat)
    }
}

fn library_and_top(
    file: Vec<u8>,
    top: Option<&str>,
) -> std::result::Result<(Library, usize), String> {
    let library = Library::parse(&gds::source::gdsii_bytes(file)?)?;
    let top = gds::hierarchy::choose_top(&library, top)?;
    gds::flatten::check(&library, top)?;
    Ok((library, top))
}

/// Whether these bytes are a layout. Only a small one is flattened, to keep a fuzzer quick.
#[cfg(any(test, feature = "fuzz"))]
pub(crate) fn flattens(file: &[u8]) -> bool {
    let Ok((library, top)) = library_and_top(file.into(), None) else {
        return false;
    };
    let is_large = gds::flatten::check(&library, top).is_ok_and(|(_, points)| points[top] > 2e4);
    is_large
        || gds::flatten::flatten(&library, top, Path::new(""), &|name| name.len() % 4 == 0).is_ok()
}
