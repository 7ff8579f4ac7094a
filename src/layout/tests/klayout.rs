//! Compares merged shapes and texts with KLayout's, through `scripts/compare_shapes.py`.
//!
//! `RLCK_PYTHON` names an interpreter that has the `klayout` package, if `python3` has not. `RLCK_LAYOUTS` names a
//! folder of further layouts to compare. With `--nocapture` the tests print every difference in rounding.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use serde_json::json;
use tempfile::{NamedTempFile, tempdir};

use super::gds::*;
use super::{area, random, read};
use crate::geometry::boolean;
use crate::layout::gds::hierarchy;
use crate::layout::gds::library::Library;
use crate::layout::gds::source::{OASIS_CONVERSION, gdsii_bytes};
use crate::layout::{FlatLayout, Layout};

const PACKAGE: &str = env!("CARGO_MANIFEST_DIR");

fn python() -> Command {
    Command::new(env::var_os("RLCK_PYTHON").unwrap_or_else(|| "python3".into()))
}

/// Whether KLayout finds the same in each layout's file, and the script's report.
fn compare(layouts: impl IntoIterator<Item = FlatLayout>) -> (bool, String) {
    let dump = NamedTempFile::new().unwrap();
    let mut out = BufWriter::new(dump.as_file());
    let mut count = 0;
    for layout in layouts {
        let merged = layout
            .shapes
            .iter()
            .map(|(id, all)| (id.layer, id.datatype, boolean::difference(all.iter(), [])));
        let texts: Vec<_> = layout
            .texts
            .iter()
            .map(|t| (t.layer.layer, t.layer.datatype, t.at, &t.text))
            .collect();
        let head =
            json!({ "path": layout.path, "top": layout.top, "unit": layout.unit, "texts": texts });
        serde_json::to_writer(&mut out, &(head, merged.collect::<Vec<_>>())).unwrap();
        writeln!(out).unwrap();
        count += 1;
    }
    out.flush().unwrap();
    let script = Path::new(PACKAGE).join("scripts/compare_shapes.py");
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

/// Every top cell of every layout under `folder` must agree. Returns the report.
fn assert_agrees(folder: &Path) -> String {
    let files = layout_files(folder);
    assert!(!files.is_empty(), "no layouts under {}", folder.display());
    let (agrees, report) = compare(files.iter().flat_map(|file| {
        let library = Library::parse(&gdsii_bytes(fs::read(file).unwrap()).unwrap()).unwrap();
        let tops = hierarchy::top_cells(&library).into_iter();
        tops.map(move |top| flattened(file, Some(&library.cells[top].name)))
    }));
    assert!(agrees, "{report}");
    print!("{report}");
    report
}

fn layout_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.to_string_lossy().to_lowercase();
        if path.is_dir() {
            files.extend(layout_files(&path));
        } else if [".gds", ".gds2", ".gdsii"]
            .iter()
            .any(|end| name.trim_end_matches(".gz").ends_with(end))
        {
            files.push(path);
        }
    }
    files.sort();
    files
}

fn assert_random_layouts_agree(count: u64, off_axis: bool) -> String {
    let folder = tempdir().unwrap();
    for seed in 0..count {
        fs::write(
            folder.path().join(format!("seed_{seed}.gds")),
            random::layout(seed, off_axis),
        )
        .unwrap();
    }
    assert_agrees(folder.path())
}

#[test]
fn stored_layouts_agree() {
    assert_agrees(&Path::new(PACKAGE).join("testdata/layouts"));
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
    fs::write(&path, flat(&truth)).unwrap();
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
        flat(&elements)
    });
    let files = changed.into_iter().chain([flat(&truth)]);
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
        assert!(
            python()
                .args(["-c", program])
                .current_dir(&folder)
                .status()
                .unwrap()
                .success()
        )
    };
    fs::write(
        folder.path().join("in.gds"),
        flat(&[rectangle([0, 0, 30, 20])]),
    )
    .unwrap();
    run("import klayout.db as k; l = k.Layout(); l.read('in.gds'); l.write('in.oas')");
    let message = Layout::read(folder.path().join("in.oas"), None)
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("OASIS") && message.contains(OASIS_CONVERSION),
        "{message}"
    );
    run(OASIS_CONVERSION);
    assert_eq!(
        area(&flattened(&folder.path().join("out.gds"), None)),
        600.0
    );
}

fn flattened(file: &Path, top: Option<&str>) -> FlatLayout {
    Layout::read(file, top)
        .unwrap()
        .flatten(&crate::harness::testing::uniform(), false, &[])
        .unwrap()
}
