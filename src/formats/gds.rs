//! A flat layout as GDSII.

use std::io::{self, Write};

use gds21::{
    GdsBoundary, GdsDateTimes, GdsElement, GdsLibrary, GdsPoint, GdsStruct, GdsTextElem, GdsUnits,
};

use crate::geometry::GridPoint;
use crate::layout::FlatLayout;

pub(crate) fn write(out: impl Write, flat: &FlatLayout) -> io::Result<()> {
    let point = |&[x, y]: &GridPoint| GdsPoint::new(x, y);
    let boundaries = flat.shapes.iter().flat_map(|(id, contours)| {
        contours.iter().map(move |ring| {
            let xy = ring.iter().chain(&ring[..1]).map(point).collect();
            GdsElement::from(GdsBoundary {
                layer: id.layer as i16,
                datatype: id.datatype as i16,
                xy,
                ..Default::default()
            })
        })
    });
    let texts = flat.texts.iter().map(|text| {
        let (layer, texttype) = (text.layer.layer as i16, text.layer.datatype as i16);
        GdsTextElem {
            string: text.text.clone(),
            layer,
            texttype,
            xy: point(&text.at),
            ..Default::default()
        }
        .into()
    });
    // A fixed date makes the same layout the same file.
    let [modified, accessed] = [&[70i16, 1, 1, 0, 0, 0]; 2].map(Into::into);
    let dates = GdsDateTimes { modified, accessed };
    let cell = GdsStruct {
        name: flat.top.clone(),
        dates: dates.clone(),
        elems: boundaries.chain(texts).collect(),
    };
    let library = GdsLibrary {
        dates,
        units: GdsUnits::new(flat.unit, flat.unit * 1e-6),
        structs: vec![cell],
        ..GdsLibrary::new("rlck")
    };
    let mut bytes = Vec::new();
    library
        .write(&mut bytes)
        .map_err(|error| io::Error::other(error.to_string()))?;
    super::buffered(out, |out| out.write_all(&bytes))
}
