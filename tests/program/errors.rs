//! Bad input gets one message, and leaves an earlier output as it was.

use crate::gds::{Cell, M1};
use crate::run::{Job, UNIFORM, assert_mentions, testdata};

fn wire(name: &str) -> Cell {
    Cell::new(name).line(M1, 1.0, &[(0.0, 0.0), (10.0, 0.0)], ["A", "B"])
}

#[test]
fn a_file_that_is_no_whole_gdsii_is_named_for_what_it_is() {
    let whole = std::fs::read(testdata("layouts/square_spiral.gds")).unwrap();
    let files: [(&[u8], &[&str]); 4] = [
        (&whole[..1001], &["in.gds", "truncated"]),
        (b"", &["in.gds", "empty"]),
        (b"VERSION 5.8 ;\nMACRO top\n", &["not a GDSII"]),
        (b"%SEMI-OASIS\r\n\x01\x031.0", &["OASIS", "klayout"]),
    ];
    files
        .into_iter()
        .for_each(|(bytes, words)| assert_mentions(&Job::of_bytes(bytes, UNIFORM).fail(""), words));
}

#[test]
fn a_broken_hierarchy_names_its_cells() {
    let placing = |name: &str, other: &str| wire(name).place(other, (0.0, 0.0), 0.0, false);
    assert_mentions(
        &Job::new(&[&placing("top", "gone")], UNIFORM).fail(""),
        &["top", "gone"],
    );
    let circle = [
        placing("top", "hen"),
        placing("hen", "egg"),
        placing("egg", "hen"),
    ];
    assert_mentions(
        &Job::new(&circle.each_ref(), UNIFORM).fail(""),
        &["hen", "egg"],
    );
    let two = Job::new(&[&wire("left"), &wire("right")], UNIFORM);
    assert_mentions(&two.fail(""), &["left", "right", "--top"]);
    assert_mentions(&two.fail("--top middle"), &["middle", "left"]);
    assert_eq!(two.extract("--top right").report["subcircuit"], "right");
}

#[test]
fn a_stack_that_does_not_fit_says_what_would() {
    let sky = Cell::new("top").rectangle((68, 20), [0.0, 0.0, 9.0, 1.0]);
    assert_mentions(
        &Job::new(&[&sky], "gf180mcuD").fail(""),
        &["no shape", "68/20", "34/0", "sky130A"],
    );
    assert_mentions(&Job::new(&[&sky], "sky130").fail(""), &["sky130A"]);
    assert_mentions(
        &Job::new(&[&sky], "sky130A").fail("--pin A=metal1@0,0"),
        &["\"metal1\"", "met1"],
    );
}

#[test]
fn outputs_are_checked_before_any_is_written() {
    let job = Job::new(&[&wire("top")], UNIFORM);
    assert_mentions(
        &job.fail("--report missing/out.json"),
        &["missing/out.json"],
    );
    assert_mentions(&job.fail("--report in.gds"), &["in.gds", "also an input"]);
    assert_mentions(&job.fail("--window 1nm"), &["window"]);
}

#[test]
fn bad_usage_has_its_own_status() {
    let job = Job::new(&[&wire("top")], UNIFORM);
    for options in [
        "-o out.txt",
        "--freq fast",
        "--freq 1GHz --rise-time 1ns",
        "--pin A",
        "--model lc",
        "--threads 0",
        "--window 20",
    ] {
        assert_eq!(
            job.run("extract", options).status.code(),
            Some(2),
            "{options}"
        );
    }
}
