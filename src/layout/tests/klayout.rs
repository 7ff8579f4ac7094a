//! Tests that rlck reads the same shapes and texts from a GDSII file as KLayout does.
//!
//! rlck's merged shapes are written to a temporary file, one line of JSON for each top cell.
//! `scripts/reference/compare_shapes.py` then reads the same layouts with KLayout and compares.
//! Edges along the axes must agree exactly, and slanted ones to within rounding.
//!
//! `RLCK_PYTHON` names an interpreter that has the `klayout` package, if `python3` lacks it.
//! `RLCK_LAYOUTS` names a folder of further layouts to compare. With `--nocapture`, the tests print
//! every difference in rounding.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use serde_json::json;
use tempfile::{NamedTempFile, tempdir};

use super::builder::*;
use super::{area, random, read};
use crate::geometry::boolean;
use crate::layout::gds::hierarchy;
use crate::layout::gds::library::Library;
use crate::layout::gds::source::{OASIS_CONVERSION, gdsii_bytes};
use crate::layout::{FlatLayout, Layout};

const PACKAGE_ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The endings of GDSII file names, each of which may be followed by `.gz`.
const GDSII_EXTENSIONS: [&str; 3] = [".gds", ".gds2", ".gdsii"];

/// A command that starts the Python interpreter with KLayout's package.
fn python() -> Command {
    Command::new(env::var_os("RLCK_PYTHON").unwrap_or_else(|| "python3".into()))
}

/// Reads and flattens the cell `top` of a file, or its only top cell. No cell is a black box.
fn flattened(file: &Path, top: Option<&str>) -> FlatLayout {
    let layout = Layout::read(file, top).unwrap();
    let stack = crate::harness::testing::uniform();
    layout.flatten(&stack, false, &[]).unwrap()
}

/// Writes a layout's texts and merged shapes as the line of JSON that the script expects.
fn write_json_line(out: &mut impl Write, layout: &FlatLayout) {
    let texts: Vec<_> = layout
        .texts
        .iter()
        .map(|text| (text.layer.layer, text.layer.datatype, text.at, &text.text))
        .collect();
    let header =
        json!({ "path": layout.path, "top": layout.top, "unit": layout.unit, "texts": texts });

    let mut layers = Vec::new();
    for (id, contours) in &layout.shapes {
        let merged = boolean::difference(contours.iter(), []);
        layers.push((id.layer, id.datatype, merged));
    }

    serde_json::to_writer(&mut *out, &(header, layers)).unwrap();
    writeln!(out).unwrap();
}

/// Compares each layout with what KLayout reads from the file at its path. Returns whether all of
/// them agree, and the script's report.
fn compare(layouts: impl IntoIterator<Item = FlatLayout>) -> (bool, String) {
    let dump = NamedTempFile::new().unwrap();
    let mut out = BufWriter::new(dump.as_file());
    let mut count = 0;
    for layout in layouts {
        write_json_line(&mut out, &layout);
        count += 1;
    }
    out.flush().unwrap();

    let script = Path::new(PACKAGE_ROOT).join("scripts/reference/compare_shapes.py");
    let output = python()
        .arg(script)
        .arg(dump.path())
        .output()
        .expect("Python should start; see RLCK_PYTHON");

    let report = String::from_utf8_lossy(&output.stdout).into_owned();
    let finished = report.contains(&format!("compared {count} cells"));
    assert!(
        finished,
        "the comparison did not finish: {report}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    (output.status.success(), report)
}

/// Asserts that KLayout agrees on every top cell of every layout under `folder`, and returns the
/// script's report.
fn assert_agrees(folder: &Path) -> String {
    let files = layout_files(folder);
    assert!(!files.is_empty(), "no layouts under {}", folder.display());
    let (agrees, report) = compare(files.iter().flat_map(|file| flattened_top_cells(file)));
    assert!(agrees, "{report}");
    print!("{report}");
    report
}

/// Flattens the top cells of a file, one at a time.
fn flattened_top_cells(file: &Path) -> impl Iterator<Item = FlatLayout> {
    let bytes = gdsii_bytes(fs::read(file).unwrap()).unwrap();
    let library = Library::parse(&bytes).unwrap();
    let tops = hierarchy::top_cells(&library).into_iter();
    tops.map(move |top| flattened(file, Some(&library.cells[top].name)))
}

/// The GDSII files in `folder` and its subfolders, sorted by path.
fn layout_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".gz");
        if path.is_dir() {
            files.extend(layout_files(&path));
        } else if GDSII_EXTENSIONS.iter().any(|ending| name.ends_with(ending)) {
            files.push(path);
        }
    }
    files.sort();
    files
}

/// Asserts that KLayout agrees on `count` random layouts, and returns the script's report. With
/// `off_axis`, the layouts have slanted edges.
fn assert_random_layouts_agree(count: u64, off_axis: bool) -> String {
    let folder = tempdir().unwrap();
    for seed in 0..count {
        let path = folder.path().join(format!("seed_{seed}.gds"));
        fs::write(path, random::layout(seed, off_axis)).unwrap();
    }
    assert_agrees(folder.path())
}

#[test]
fn stored_layouts_agree() {
    assert_agrees(&Path::new(PACKAGE_ROOT).join("testdata/layouts"));
    if let Some(folder) = env::var_os("RLCK_LAYOUTS") {
        assert_agrees(Path::new(&folder));
    }
}

#[test]
fn random_layouts_along_the_axes_agree_exactly() {
    let report = assert_random_layouts_agree(60, false);
    assert!(report.contains("60 identical"), "{report}");
}

#[test]
fn random_layouts_at_any_angle_agree() {
    assert_random_layouts_agree(30, true);
}

#[test]
fn the_comparison_finds_small_differences() {
    let wedge = |tip| boundary(&[[0, 0], [1000, 0], [tip, 700], [0, 0]]);
    let truth = [
        rectangle([2000, 0, 3000, 100]),
        wedge(300),
        text("A", [0, 0]),
    ];
    let folder = tempdir().unwrap();
    let path = folder.path().join("truth.gds");
    fs::write(&path, single_cell_file(&truth)).unwrap();

    // Each change replaces the element at one index.
    let changes = [
        (0, rectangle([2000, 0, 3001, 100])),
        (0, Vec::new()),
        (1, wedge(304)),
        (2, text("A", [1, 0])),
        (
            2,
            [text("A", [0, 0]), rectangle([5000, 0, 5001, 1])].concat(),
        ),
    ];
    let changed = changes.map(|(index, element)| {
        let mut elements = truth.clone();
        elements[index] = element;
        single_cell_file(&elements)
    });

    // Every variant, and the unchanged layout, is compared with the unchanged file.
    let files = changed.into_iter().chain([single_cell_file(&truth)]);
    let (agrees, report) = compare(files.map(|file| FlatLayout {
        path: path.clone(),
        ..read(&file)
    }));
    assert!(
        !agrees && report.contains("1 identical, 0 within rounding, 5 different"),
        "{report}"
    );
}

#[test]
fn the_advice_for_oasis_files_works() {
    let folder = tempdir().unwrap();
    let run = |program: &str| {
        let status = python().args(["-c", program]).current_dir(&folder).status();
        assert!(status.unwrap().success());
    };

    let gds = single_cell_file(&[rectangle([0, 0, 30, 20])]);
    fs::write(folder.path().join("in.gds"), gds).unwrap();
    run("import klayout.db as k; l = k.Layout(); l.read('in.gds'); l.write('in.oas')");

    let error = Layout::read(folder.path().join("in.oas"), None).unwrap_err();
    let message = error.to_string();
    assert!(
        message.contains("OASIS") && message.contains(OASIS_CONVERSION),
        "{message}"
    );

    run(OASIS_CONVERSION);
    let converted = flattened(&folder.path().join("out.gds"), None);
    assert_eq!(area(&converted), 600.0);
}
