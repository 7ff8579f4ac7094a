//! Rewrites GDSII elements in a standard form, and has the gds21 crate parse them.
//!
//! An *element* is a shape, a text or a placement of a cell: the records from an opening one, such
//! as BOUNDARY, to ENDEL. gds21 refuses, misreads or panics on much that real files hold, so it is
//! never given the file itself. An [`ElementBatch`] copies from each element only the records that
//! affect geometry, in the standard order and with the standard data types, and presents them as
//! the only cell of a made-up library.
//!
//! So gds21 never sees the file's dates, library records or properties, and the memory that it
//! reserves for a cell is freed at once. Whatever it would refuse is caught here first, where the
//! byte offset is known.

use gds21::{GdsElement, GdsLibrary, GdsPoint};

use super::records::{
    ANGLE, AREF, BGNEXTN, BGNLIB, BGNSTR, BOUNDARY, BOX, BOXTYPE, COLROW, DATATYPE, ENDEL, ENDEXTN,
    ENDLIB, ENDSTR, HEADER, LAYER, LIBNAME, MAG, MAX_DATA, NAMES, NODE, PATH, PATHTYPE, PROPATTR,
    PROPVALUE, Record, Records, SNAME, SREF, STRANS, STRING, STRNAME, TEXT, TEXTTYPE, UNITS, WIDTH,
    XY, write,
};

/// The number of elements that gds21 reserves for a cell. A batch of this size never grows that
/// allocation, and stays in the cache.
const BATCH_ELEMENTS: usize = 1024;

/// The size of one point in an XY record: two 32-bit integers.
const POINT_BYTES: usize = 8;

/// The numbers of the properties that hold the name of an instance or a net, as big-endian bytes in
/// order of preference: 61 as Magic writes it, and 1 as KLayout does.
const NAME_PROPERTIES: [[u8; 2]; 2] = [[0, 61], [0, 1]];

/// The records that open the made-up library and its cell, each with its data length in bytes.
/// Their data is all zeros.
const LIBRARY_OPENING: [(u8, usize); 6] = [
    (HEADER, 2),
    (BGNLIB, 24),
    (LIBNAME, 2),
    (UNITS, 16),
    (BGNSTR, 24),
    (STRNAME, 2),
];

/// The optional records of a path in their standard order, each with its data length in bytes.
const PATH_OPTIONS: [(u8, usize); 4] = [(PATHTYPE, 2), (WIDTH, 4), (BGNEXTN, 4), (ENDEXTN, 4)];

/// Rewritten elements that wait to be parsed.
#[derive(Default)]
pub(crate) struct ElementBatch<'a> {
    /// The made-up library so far, without its closing records.
    bytes: Vec<u8>,
    /// For each element in the batch, the name that a property gives it.
    names: Vec<Option<String>>,
    /// The index and the points of each element that is too long for one XY record. These points
    /// bypass gds21, which keeps only the last of several XY records.
    long_point_lists: Vec<(usize, Vec<GdsPoint>)>,
    /// The records of the current element, without its opening record and its ENDEL.
    element_records: Vec<Record<'a>>,
    /// The data of all the current element's XY records, joined.
    element_xy: Vec<u8>,
}

impl<'a> ElementBatch<'a> {
    /// Whether it is time to call [`Self::parse`].
    pub fn is_full(&self) -> bool {
        self.names.len() >= BATCH_ELEMENTS
    }

    /// Reads the element that `opening` begins, through its ENDEL, and adds it to the batch.
    pub fn add(&mut self, opening: Record<'a>, records: &mut Records<'a>) -> Result<(), String> {
        self.read_element(opening, records)?;
        // A node marks a connection for other tools and draws nothing.
        if opening.kind == NODE {
            return Ok(());
        }

        if self.names.is_empty() {
            self.open_library();
        }
        self.write_element(opening)
            .map_err(|cause| format!("{}: {cause}", opening.describe()))?;
        self.names.push(self.element_name());
        Ok(())
    }

    /// Parses the elements added so far and empties the batch. Each element comes with the name
    /// that a property gives it.
    pub fn parse(&mut self) -> Result<Vec<(GdsElement, Option<String>)>, String> {
        if self.names.is_empty() {
            return Ok(Vec::new());
        }

        write(&mut self.bytes, ENDSTR, &[]);
        write(&mut self.bytes, ENDLIB, &[]);
        let mut library = GdsLibrary::from_bytes(&self.bytes)
            .map_err(|error| format!("unreadable element: {error}"))?;
        let only_cell = library.structs.pop();
        let mut elements = only_cell.map(|cell| cell.elems).unwrap_or_default();

        for (index, points) in self.long_point_lists.drain(..) {
            match &mut elements[index] {
                GdsElement::GdsBoundary(boundary) => boundary.xy = points,
                GdsElement::GdsPath(path) => path.xy = points,
                _ => {}
            }
        }
        for element in &mut elements {
            trim_string_padding(element);
        }
        Ok(elements.into_iter().zip(self.names.drain(..)).collect())
    }

    /// Starts the made-up library afresh, up to the first element of its cell.
    fn open_library(&mut self) {
        self.bytes.clear();
        for (kind, length) in LIBRARY_OPENING {
            // 24 bytes is the longest of these records.
            write(&mut self.bytes, kind, &[0; 24][..length]);
        }
    }

    /// Reads records through the next ENDEL, and makes them the current element.
    fn read_element(
        &mut self,
        opening: Record<'a>,
        records: &mut Records<'a>,
    ) -> Result<(), String> {
        self.element_records.clear();
        self.element_xy.clear();
        loop {
            let record = records.read()?;
            match record.kind {
                ENDEL => return Ok(()),
                XY if !record.data.len().is_multiple_of(POINT_BYTES) => {
                    return Err(format!(
                        "{} ends in the middle of a point",
                        record.describe()
                    ));
                }
                XY => self.element_xy.extend(record.data),
                _ if record.is_structural() => {
                    return Err(format!(
                        "{} has no ENDEL before {}",
                        opening.describe(),
                        record.describe()
                    ));
                }
                _ => {}
            }
            self.element_records.push(record);
        }
    }

    /// The name that one of the [`NAME_PROPERTIES`] gives the current element.
    fn element_name(&self) -> Option<String> {
        NAME_PROPERTIES
            .iter()
            .find_map(|number| self.property(number))
    }

    /// The value of the current element's first property with this number, unless it is empty. A
    /// property is a PROPATTR record with the number, followed by a PROPVALUE record.
    fn property(&self, number: &[u8; 2]) -> Option<String> {
        let pair = self.element_records.windows(2).find(|pair| {
            pair[0].kind == PROPATTR && pair[0].data == number && pair[1].kind == PROPVALUE
        })?;
        let value = pair[1].string();
        (!value.is_empty()).then_some(value)
    }

    /// The current element's record of this kind. If there are several, the last one counts.
    fn find_record(&self, kind: u8) -> Option<Record<'a>> {
        self.element_records
            .iter()
            .rfind(|record| record.kind == kind)
            .copied()
    }

    /// The current element's last record of this kind, or an error that says it is missing.
    fn required_record(&self, kind: u8) -> Result<Record<'a>, String> {
        self.find_record(kind).ok_or_else(|| missing(kind))
    }

    /// The points of all the current element's XY records.
    fn points(&self) -> impl Iterator<Item = GdsPoint> {
        let (coordinates, _) = self.element_xy.as_chunks();
        coordinates
            .chunks_exact(2)
            .map(|xy| GdsPoint::new(i32::from_be_bytes(xy[0]), i32::from_be_bytes(xy[1])))
    }

    /// Appends the current element to the made-up library, in the standard form. SREF places a cell
    /// once, at one point. AREF places an array: COLROW holds its two 16-bit counts, and its three
    /// points are the origin and the far ends of the columns and of the rows.
    fn write_element(&mut self, opening: Record) -> Result<(), String> {
        write(&mut self.bytes, opening.kind, &[]);
        match opening.kind {
            SREF => {
                self.write_placement()?;
                self.write_first_points(1)?;
            }
            AREF => {
                self.write_placement()?;
                self.copy_required(COLROW, 4)?;
                self.write_first_points(3)?;
            }
            TEXT => {
                self.write_layer(TEXTTYPE)?;
                self.write_first_points(1)?;
                self.write_string(STRING)?;
            }
            BOX => {
                self.write_layer(BOXTYPE)?;
                self.write_box_corners()?;
            }
            BOUNDARY => {
                self.write_layer(DATATYPE)?;
                self.write_all_points()?;
            }
            PATH => {
                self.write_layer(DATATYPE)?;
                for (kind, length) in PATH_OPTIONS {
                    self.copy_optional(kind, length)?;
                }
                self.write_all_points()?;
            }
            _ => return Err("it opens no element".into()),
        }
        write(&mut self.bytes, ENDEL, &[]);
        Ok(())
    }

    /// Copies the record of this kind, which must be present and hold `length` bytes.
    fn copy_required(&mut self, kind: u8, length: usize) -> Result<(), String> {
        let data = self.required_record(kind)?.sized(length)?;
        write(&mut self.bytes, kind, data);
        Ok(())
    }

    /// Copies the record of this kind if it is present, in which case it must hold `length` bytes.
    fn copy_optional(&mut self, kind: u8, length: usize) -> Result<(), String> {
        if let Some(record) = self.find_record(kind) {
            write(&mut self.bytes, kind, record.sized(length)?);
        }
        Ok(())
    }

    /// Writes LAYER, and then the record of `type_kind`: DATATYPE, TEXTTYPE or BOXTYPE. Some
    /// writers give a text or a box a DATATYPE instead of its proper record, so that is accepted
    /// too.
    fn write_layer(&mut self, type_kind: u8) -> Result<(), String> {
        self.copy_required(LAYER, 2)?;
        let record = self
            .find_record(type_kind)
            .or_else(|| self.find_record(DATATYPE))
            .ok_or_else(|| missing(type_kind))?;
        write(&mut self.bytes, type_kind, record.sized(2)?);
        Ok(())
    }

    /// Writes the name of a placed cell and its orientation. gds21 accepts MAG and ANGLE only
    /// straight after STRANS, so a STRANS is always written.
    fn write_placement(&mut self) -> Result<(), String> {
        self.write_string(SNAME)?;
        // Without STRANS no flag is set, so the cell is not mirrored.
        let flags = match self.find_record(STRANS) {
            Some(record) => record.sized(2)?,
            None => &[0, 0],
        };
        write(&mut self.bytes, STRANS, flags);
        self.copy_optional(MAG, 8)?;
        self.copy_optional(ANGLE, 8)
    }

    /// Writes the required string record of this kind as UTF-8. It is padded to an even length with
    /// at least one NUL, because gds21 panics on a record without data.
    fn write_string(&mut self, kind: u8) -> Result<(), String> {
        let mut bytes = self.required_record(kind)?.string().into_bytes();
        bytes.resize((bytes.len() + 1).next_multiple_of(2), 0);
        if bytes.len() > MAX_DATA {
            return Err(format!("its {} is too long", NAMES[usize::from(kind)]));
        }
        write(&mut self.bytes, kind, &bytes);
        Ok(())
    }

    /// Writes the first `count` points, and drops any others. Too few points are an error.
    fn write_first_points(&mut self, count: usize) -> Result<(), String> {
        let Some(data) = self.element_xy.get(..count * POINT_BYTES) else {
            return Err(format!(
                "its XY holds {} of the {count} points it needs",
                self.element_xy.len() / POINT_BYTES
            ));
        };
        write(&mut self.bytes, XY, data);
        Ok(())
    }

    /// Writes all the points as one XY record. If they do not fit, the record is left empty and
    /// [`Self::parse`] puts them back.
    fn write_all_points(&mut self) -> Result<(), String> {
        self.required_record(XY)?;
        if self.element_xy.len() > MAX_DATA {
            let element_index = self.names.len();
            let points = self.points().collect();
            self.long_point_lists.push((element_index, points));
            self.element_xy.clear();
        }
        write(&mut self.bytes, XY, &self.element_xy);
        Ok(())
    }

    /// Writes a BOX as the five points that gds21 requires. A box is taken to be the bounding box
    /// of its points, however many the file gives.
    fn write_box_corners(&mut self) -> Result<(), String> {
        let [x0, y0, x1, y1] = bounding_box(self.points()).ok_or_else(|| missing(XY))?;
        let closed_outline = [x0, y0, x1, y0, x1, y1, x0, y1, x0, y0];
        let data = closed_outline.map(i32::to_be_bytes);
        write(&mut self.bytes, XY, data.as_flattened());
        Ok(())
    }
}

/// The left, bottom, right and top of the box around `points`, or `None` if there are none.
fn bounding_box(mut points: impl Iterator<Item = GdsPoint>) -> Option<[i32; 4]> {
    let first = points.next()?;
    let mut min = first.clone();
    let mut max = first;
    for point in points {
        min.x = min.x.min(point.x);
        min.y = min.y.min(point.y);
        max.x = max.x.max(point.x);
        max.y = max.y.max(point.y);
    }
    Some([min.x, min.y, max.x, max.y])
}

/// Removes the NUL padding that gds21 leaves on a text or on the name of a placed cell.
fn trim_string_padding(element: &mut GdsElement) {
    let string = match element {
        GdsElement::GdsTextElem(text) => &mut text.string,
        GdsElement::GdsStructRef(single) => &mut single.name,
        GdsElement::GdsArrayRef(array) => &mut array.name,
        _ => return,
    };
    string.truncate(string.trim_end_matches('\0').len());
}

/// The message for an element that lacks a record of this kind.
fn missing(kind: u8) -> String {
    format!("it has no {}", NAMES[usize::from(kind)])
}
