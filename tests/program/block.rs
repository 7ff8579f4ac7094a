//! The routed block of `testdata/block`, and the same drawn as GDSII.

use crate::gds::{Cell, M1, M2, Point, V1};
use crate::run::{Extracted, Job, UNIFORM, testdata};

/// Options that read the GDSII, and those that read the DEF.
pub const GDS: &str = "--black-box inv";
pub const DEF: &str = "--lef cells.lef";

pub fn unlabelled_inverter() -> Cell {
    let metal = [
        [1., 8., 3., 12.],
        [7., 8., 9., 12.],
        [0., 19., 10., 21.],
        [0., -1., 10., 1.],
        [4., 4., 6., 16.],
    ];
    metal
        .into_iter()
        .fold(Cell::new("inv"), |cell, bounds| cell.rectangle(M1, bounds))
}

pub fn inverter() -> Cell {
    let pins = [
        ("A", (2.0, 10.0)),
        ("Y", (8.0, 10.0)),
        ("VDD", (5.0, 20.0)),
        ("VSS", (5.0, 0.0)),
    ];
    pins.into_iter()
        .fold(unlabelled_inverter(), |cell, (name, at)| {
            cell.label(M1, name, at)
        })
}

pub fn via() -> Cell {
    [M1, V1, M2]
        .into_iter()
        .fold(Cell::new("via12"), |cell, layer| {
            cell.square(layer, (0.0, 0.0), 1.0)
        })
}

/// The wires, vias and ports, without any cell or inner label.
pub fn routing() -> Cell {
    let mut top = Cell::new("block");
    for [from, to] in [[-40.0, 2.0], [8.0, 502.0], [508.0, 512.0], [518.0, 550.0]] {
        top = top.rectangle(M2, [from - 0.5, 9.5, to + 0.5, 10.5]);
    }
    for x in [2.0, 8.0, 502.0, 508.0, 512.0, 518.0] {
        top = top.place("via12", (x, 10.0), 0.0, false);
    }
    for (name, x) in [("din", -40.0), ("dout", 550.0)] {
        top = top
            .square((3, 2), (x, 10.0), 1.0)
            .label(M2, name, (x, 10.0));
    }
    for (name, y) in [("VSS", 0.0), ("VDD", 20.0)] {
        top = top.rectangle(M1, [-40.0, y - 1.0, 520.0, y + 1.0]);
        top = top
            .square((1, 2), (-39.0, y), 2.0)
            .label(M1, name, (-39.0, y));
    }
    top
}

pub const PLACES: [Point; 3] = [(0.0, 0.0), (500.0, 0.0), (510.0, 0.0)];

pub fn unnamed() -> Cell {
    PLACES
        .into_iter()
        .fold(routing(), |top, at| top.place("inv", at, 0.0, false))
}

pub fn named() -> Cell {
    let place = |top: Cell, k: usize| {
        top.place("inv", PLACES[k], 0.0, false)
            .property(61, &format!("u{}", k + 1))
    };
    (0..3)
        .fold(routing(), place)
        .label(M2, "clk", (100.0, 10.0))
        .label(M2, "hop", (510.0, 10.0))
}

/// A folder with these cells as its layout, and the block's files.
pub fn job_of(cells: &[&Cell]) -> Job {
    let job = Job::new(cells, UNIFORM);
    for file in std::fs::read_dir(testdata("block"))
        .unwrap()
        .map(Result::unwrap)
    {
        std::fs::copy(file.path(), job.folder.path().join(file.file_name())).unwrap();
    }
    job
}

pub fn job(top: &Cell) -> Job {
    job_of(&[&inverter(), &via(), top])
}

pub fn def_job() -> Job {
    job(&named()).on("block.def")
}

impl Extracted {
    pub fn total_capacitance(&self, net: &str) -> f64 {
        self.net(net, "ground_capacitance_f") + self.net(net, "coupling_capacitance_f")
    }

    pub fn warning_codes(&self) -> Vec<&str> {
        self.report["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|warning| warning["code"].as_str().unwrap())
            .collect()
    }
}
