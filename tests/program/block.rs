//! The routed block of `testdata/block`, as DEF and drawn again as GDSII.
//!
//! It is a chain of three inverters: `din`, `u1`, the long net `clk`, `u2`, the short net `hop`,
//! `u3`, `dout`.

use crate::gds::{Cell, M1, M1_PIN, M2, M2_PIN, Point, V1};
use crate::run::{Job, UNIFORM, testdata};

/// The option that makes the inverters of the GDSII layout black boxes.
pub const GDS: &str = "--black-box inv";

/// The option that gives the DEF layout its LEF.
pub const DEF: &str = "--lef cells.lef";

/// The origins of the three inverters.
pub const PLACES: [Point; 3] = [(0.0, 0.0), (500.0, 0.0), (510.0, 0.0)];

/// The GDSII property attribute that holds the name of an instance.
const INSTANCE_NAME: i16 = 61;

/// The metal of the inverter: its pins A, Y, VDD and VSS, and an inner bar between A and Y.
pub fn unlabelled_inverter() -> Cell {
    Cell::new("inv")
        .rectangle(M1, [1.0, 8.0, 3.0, 12.0])
        .rectangle(M1, [7.0, 8.0, 9.0, 12.0])
        .rectangle(M1, [0.0, 19.0, 10.0, 21.0])
        .rectangle(M1, [0.0, -1.0, 10.0, 1.0])
        .rectangle(M1, [4.0, 4.0, 6.0, 16.0])
}

/// The inverter with a label on each pin.
pub fn inverter() -> Cell {
    unlabelled_inverter()
        .label(M1, "A", (2.0, 10.0))
        .label(M1, "Y", (8.0, 10.0))
        .label(M1, "VDD", (5.0, 20.0))
        .label(M1, "VSS", (5.0, 0.0))
}

/// A via from m1 to m2 as a cell, with a pad on both metals.
pub fn via() -> Cell {
    Cell::new("via12")
        .square(M1, (0.0, 0.0), 1.0)
        .square(V1, (0.0, 0.0), 1.0)
        .square(M2, (0.0, 0.0), 1.0)
}

/// The block's wires, vias and ports, without its inverters or the labels of its inner nets.
pub fn routing() -> Cell {
    let mut top = Cell::new("block");
    for [from, to] in [[-40.0, 2.0], [8.0, 502.0], [508.0, 512.0], [518.0, 550.0]] {
        top = top.rectangle(M2, [from - 0.5, 9.5, to + 0.5, 10.5]);
    }
    for x in [2.0, 8.0, 502.0, 508.0, 512.0, 518.0] {
        top = top.place("via12", (x, 10.0));
    }
    for (name, x) in [("din", -40.0), ("dout", 550.0)] {
        top = top
            .square(M2_PIN, (x, 10.0), 1.0)
            .label(M2, name, (x, 10.0));
    }
    for (name, y) in [("VSS", 0.0), ("VDD", 20.0)] {
        top = top.rectangle(M1, [-40.0, y - 1.0, 520.0, y + 1.0]);
        top = top
            .square(M1_PIN, (-39.0, y), 2.0)
            .label(M1, name, (-39.0, y));
    }
    top
}

/// The whole block, without names for its instances or inner nets.
pub fn unnamed() -> Cell {
    let mut top = routing();
    for origin in PLACES {
        top = top.place("inv", origin);
    }
    top
}

/// The whole block, with the names that the DEF gives its instances and inner nets.
pub fn named() -> Cell {
    let mut top = routing();
    for (origin, name) in PLACES.into_iter().zip(["u1", "u2", "u3"]) {
        top = top.place("inv", origin).property(INSTANCE_NAME, name);
    }
    top.label(M2, "clk", (100.0, 10.0))
        .label(M2, "hop", (510.0, 10.0))
}

/// A job with these cells as its layout, and a copy of each file of `testdata/block`.
pub fn job_of(cells: &[&Cell]) -> Job {
    let job = Job::new(cells, UNIFORM);
    for file in std::fs::read_dir(testdata("block")).unwrap() {
        let file = file.unwrap();
        std::fs::copy(file.path(), job.folder.path().join(file.file_name())).unwrap();
    }
    job
}

/// A job whose GDSII layout is `top` with the usual inverter and via.
pub fn job(top: &Cell) -> Job {
    job_of(&[&inverter(), &via(), top])
}

/// A job whose layout is `block.def`.
pub fn def_job() -> Job {
    job(&named()).with_layout("block.def")
}
