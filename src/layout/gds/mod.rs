//! Reads a GDSII file and flattens its hierarchy.
//!
//! A GDSII file is a *library* of named *cells*. A cell is a list of *elements*: shapes, texts, and
//! *placements* of other cells. To *flatten* a cell is to replace each placement by the shapes that
//! it stands for. Coordinates are integers in the file's *database unit*, usually 1 nm, and so lie
//! on a *grid*.
//!
//! The modules, in the order in which a file passes through them:
//!
//! | module | job |
//! |---|---|
//! | [`source`] | Unpacks the file and checks that it is GDSII. |
//! | [`records`] | Cuts the bytes into records. |
//! | [`library`] | Walks the records cell by cell. |
//! | [`repair`] | Rewrites elements in the one form that the gds21 crate parses correctly. |
//! | [`cell`], [`path`], [`placement`] | Turn elements into outlines, texts and placements. |
//! | [`hierarchy`] | Chooses the top cell and finds the cells below it. |
//! | [`limits`] | Refuses a hierarchy that is faulty or too large. |
//! | [`flatten`], [`expand`] | Place every outline in the top cell's coordinates. |
//! | [`winding`] | Orients outlines so that overlapping shapes do not cancel. |
//!
//! Where the format is ambiguous, a file means what KLayout shows, because that is what its author
//! has seen. An error here is a message that names the byte or the cell at fault; the caller adds
//! the file's name.

mod cell;
mod expand;
pub(crate) mod flatten;
pub(crate) mod hierarchy;
pub(crate) mod library;
pub(crate) mod limits;
mod path;
mod placement;
pub(crate) mod records;
mod repair;
pub(crate) mod source;
mod winding;
