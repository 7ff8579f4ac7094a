//! The one adapter to gds21, which refuses, misreads or panics on much that real files hold.
//!
//! A [`Batch`] rewrites each element with just the records that bear on geometry, in the standard order and with the
//! standard data types, and has gds21 parse them as the only cell of a made-up library. So gds21 never sees the
//! file's dates, library records or properties, and what it reserves for a cell is freed at once. Whatever it would
//! refuse is caught here first, where the byte offset is known.

use gds21::{GdsElement, GdsLibrary, GdsPoint};

use super::records::{
    ANGLE, AREF, BGNEXTN, BGNLIB, BGNSTR, BOUNDARY, BOX, BOXTYPE, COLROW, DATATYPE, ENDEL, ENDEXTN,
    ENDLIB, ENDSTR, HEADER, LAYER, LIBNAME, MAG, MAX_DATA, NAMES, NODE, PATH, PATHTYPE, PROPATTR,
    PROPVALUE, Record, Records, SNAME, SREF, STRANS, STRING, STRNAME, TEXT, TEXTTYPE, UNITS, WIDTH,
    XY, write,
};

/// What gds21 reserves for a cell. Batches of this size never grow that, and stay in the cache.
const BATCH_ELEMENTS: usize = 1024;
const POINT_BYTES: usize = 8;

/// The properties that hold the name of an instance or a net: 61 as Magic writes it, and 1 as KLayout does.
const NAME_PROPERTIES: [[u8; 2]; 2] = [[0, 61], [0, 1]];

/// Mended elements that wait to be parsed.
#[derive(Default)]
pub(crate) struct Batch<'a> {
    bytes: Vec<u8>,
    /// For each element, the name that a property gives it.
    names: Vec<Option<String>>,
    /// The points of elements too long for one XY record, by element: gds21 keeps only the last of several.
    long: Vec<(usize, Vec<GdsPoint>)>,
    /// The records of the element at hand, and its XY data joined.
    fields: Vec<Record<'a>>,
    xy: Vec<u8>,
}

impl<'a> Batch<'a> {
    pub fn is_full(&self) -> bool {
        self.names.len() >= BATCH_ELEMENTS
    }

    /// Reads the element that `opening` begins, through its ENDEL.
    pub fn add(&mut self, opening: Record<'a>, records: &mut Records<'a>) -> Result<(), String> {
        self.gather(opening, records)?;
        // A node marks a connection for other tools and draws nothing.
        if opening.kind == NODE {
            return Ok(());
        }
        if self.names.is_empty() {
            self.open_library();
        }
        self.rewrite(opening)
            .map_err(|cause| format!("{}: {cause}", opening.describe()))?;
        self.names.push(self.name());
        Ok(())
    }

    /// Parses the elements added so far, each with its name, and empties the batch.
    pub fn parse(&mut self) -> Result<Vec<(GdsElement, Option<String>)>, String> {
        if self.names.is_empty() {
            return Ok(Vec::new());
        }
        write(&mut self.bytes, ENDSTR, &[]);
        write(&mut self.bytes, ENDLIB, &[]);
        let mut library = GdsLibrary::from_bytes(&self.bytes)
            .map_err(|error| format!("unreadable element: {error}"))?;
        let mut elements = library
            .structs
            .pop()
            .map(|cell| cell.elems)
            .unwrap_or_default();
        for (index, points) in self.long.drain(..) {
            match &mut elements[index] {
                GdsElement::GdsBoundary(boundary) => boundary.xy = points,
                GdsElement::GdsPath(path) => path.xy = points,
                _ => {}
            }
        }
        for element in &mut elements {
            let string = match element {
                GdsElement::GdsTextElem(text) => &mut text.string,
                GdsElement::GdsStructRef(single) => &mut single.name,
                GdsElement::GdsArrayRef(array) => &mut array.name,
                _ => continue,
            };
            string.truncate(string.trim_end_matches('\0').len());
        }
        Ok(elements.into_iter().zip(self.names.drain(..)).collect())
    }

    fn name(&self) -> Option<String> {
        let property = |number: &[u8; 2]| {
            let holds = |pair: &&[Record]| {
                pair[0].kind == PROPATTR && pair[0].data == number && pair[1].kind == PROPVALUE
            };
            self.fields
                .windows(2)
                .find(holds)
                .map(|pair| pair[1].string())
                .filter(|name| !name.is_empty())
        };
        NAME_PROPERTIES.iter().find_map(property)
    }

    fn open_library(&mut self) {
        self.bytes.clear();
        for (kind, length) in [
            (HEADER, 2),
            (BGNLIB, 24),
            (LIBNAME, 2),
            (UNITS, 16),
            (BGNSTR, 24),
            (STRNAME, 2),
        ] {
            write(&mut self.bytes, kind, &[0; 24][..length]);
        }
    }

    fn gather(&mut self, opening: Record<'a>, records: &mut Records<'a>) -> Result<(), String> {
        self.fields.clear();
        self.xy.clear();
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
                XY => self.xy.extend(record.data),
                _ if record.is_structural() => {
                    return Err(format!(
                        "{} has no ENDEL before {}",
                        opening.describe(),
                        record.describe()
                    ));
                }
                _ => {}
            }
            self.fields.push(record);
        }
    }

    fn rewrite(&mut self, opening: Record) -> Result<(), String> {
        write(&mut self.bytes, opening.kind, &[]);
        match opening.kind {
            SREF => {
                self.placement()?;
                self.first_points(1)?;
            }
            AREF => {
                self.placement()?;
                self.required(COLROW, 4)?;
                self.first_points(3)?;
            }
            TEXT => {
                self.layer(TEXTTYPE)?;
                self.first_points(1)?;
                self.string(STRING)?;
            }
            BOX => {
                self.layer(BOXTYPE)?;
                self.box_corners()?;
            }
            BOUNDARY | PATH => {
                self.layer(DATATYPE)?;
                if opening.kind == PATH {
                    for (kind, length) in [(PATHTYPE, 2), (WIDTH, 4), (BGNEXTN, 4), (ENDEXTN, 4)] {
                        self.optional(kind, length)?;
                    }
                }
                self.all_points()?;
            }
            _ => return Err("it opens no element".into()),
        }
        write(&mut self.bytes, ENDEL, &[]);
        Ok(())
    }

    fn field(&self, kind: u8) -> Result<Record<'a>, u8> {
        self.fields
            .iter()
            .rfind(|record| record.kind == kind)
            .copied()
            .ok_or(kind)
    }

    fn required(&mut self, kind: u8, length: usize) -> Result<(), String> {
        let data = self.field(kind).map_err(missing)?.sized(length)?;
        write(&mut self.bytes, kind, data);
        Ok(())
    }

    fn optional(&mut self, kind: u8, length: usize) -> Result<(), String> {
        if self.field(kind).is_ok() {
            self.required(kind, length)
        } else {
            Ok(())
        }
    }

    /// Writes the layer and its type. Some writers give a text or a box a DATATYPE in place of its own kind.
    fn layer(&mut self, type_kind: u8) -> Result<(), String> {
        self.required(LAYER, 2)?;
        let record = self
            .field(type_kind)
            .or_else(|_| self.field(DATATYPE))
            .map_err(|_| missing(type_kind))?;
        write(&mut self.bytes, type_kind, record.sized(2)?);
        Ok(())
    }

    /// gds21 takes MAG and ANGLE only straight after STRANS, so there always is one.
    fn placement(&mut self) -> Result<(), String> {
        self.string(SNAME)?;
        let flags = self
            .field(STRANS)
            .map_or(Ok([0, 0].as_slice()), |record| record.sized(2))?;
        write(&mut self.bytes, STRANS, flags);
        self.optional(MAG, 8)?;
        self.optional(ANGLE, 8)
    }

    /// Writes a string as UTF-8 with at least one NUL, since gds21 panics on a record without data.
    fn string(&mut self, kind: u8) -> Result<(), String> {
        let mut bytes = self.field(kind).map_err(missing)?.string().into_bytes();
        bytes.resize((bytes.len() + 1).next_multiple_of(2), 0);
        if bytes.len() > MAX_DATA {
            return Err(format!("its {} is too long", NAMES[usize::from(kind)]));
        }
        write(&mut self.bytes, kind, &bytes);
        Ok(())
    }

    fn points(&self) -> impl Iterator<Item = GdsPoint> {
        let (numbers, _) = self.xy.as_chunks();
        numbers
            .chunks_exact(2)
            .map(|pair| GdsPoint::new(i32::from_be_bytes(pair[0]), i32::from_be_bytes(pair[1])))
    }

    fn first_points(&mut self, count: usize) -> Result<(), String> {
        let too_few = || {
            format!(
                "its XY holds {} of the {count} points it needs",
                self.xy.len() / POINT_BYTES
            )
        };
        let data = self.xy.get(..count * POINT_BYTES).ok_or_else(too_few)?;
        write(&mut self.bytes, XY, data);
        Ok(())
    }

    fn all_points(&mut self) -> Result<(), String> {
        self.field(XY).map_err(missing)?;
        if self.xy.len() > MAX_DATA {
            self.long.push((self.names.len(), self.points().collect()));
            self.xy.clear();
        }
        write(&mut self.bytes, XY, &self.xy);
        Ok(())
    }

    /// A box is the bounding box of its points, however many there are. gds21 wants five.
    fn box_corners(&mut self) -> Result<(), String> {
        let bounds = self.points().map(|p| [p.x, p.y, p.x, p.y]);
        let [x0, y0, x1, y1] = bounds
            .reduce(|a, b| {
                [
                    a[0].min(b[0]),
                    a[1].min(b[1]),
                    a[2].max(b[2]),
                    a[3].max(b[3]),
                ]
            })
            .ok_or_else(|| missing(XY))?;
        write(
            &mut self.bytes,
            XY,
            [x0, y0, x1, y0, x1, y1, x0, y1, x0, y0]
                .map(i32::to_be_bytes)
                .as_flattened(),
        );
        Ok(())
    }
}

fn missing(kind: u8) -> String {
    format!("it has no {}", NAMES[usize::from(kind)])
}
