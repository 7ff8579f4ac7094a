//! Bad input gets one message, and leaves an earlier output as it was.

use crate::gds::{Cell, M1};
use crate::run::{Job, UNIFORM, assert_mentions, testdata};

/// A cell of this name with one short wire from A to B.
fn wire_cell(name: &str) -> Cell {
    Cell::new(name).straight(M1, 1.0, 0.0, 10.0, ["A", "B"])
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
    for (bytes, phrases) in files {
        assert_mentions(&Job::of_bytes(bytes, UNIFORM).fail(""), phrases);
    }
}

#[test]
fn a_broken_hierarchy_names_its_cells() {
    let placing = |parent: &str, child: &str| wire_cell(parent).place(child, (0.0, 0.0));

    let missing_child = Job::new(&[&placing("top", "gone")], UNIFORM);
    assert_mentions(&missing_child.fail(""), &["top", "gone"]);

    let cycle = [
        placing("top", "hen"),
        placing("hen", "egg"),
        placing("egg", "hen"),
    ];
    assert_mentions(
        &Job::new(&cycle.each_ref(), UNIFORM).fail(""),
        &["hen", "egg"],
    );

    let two_tops = Job::new(&[&wire_cell("left"), &wire_cell("right")], UNIFORM);
    assert_mentions(&two_tops.fail(""), &["left", "right", "--top"]);
    assert_mentions(&two_tops.fail("--top middle"), &["middle", "left"]);
    assert_eq!(
        two_tops.extract("--top right").report["subcircuit"],
        "right"
    );
}

#[test]
fn a_stack_that_does_not_fit_says_what_would() {
    let sky130_met1 = Cell::new("top").rectangle((68, 20), [0.0, 0.0, 9.0, 1.0]);
    let refusal = |tech: &str, options: &str| Job::new(&[&sky130_met1], tech).fail(options);
    assert_mentions(
        &refusal("gf180mcuD", ""),
        &["no shape", "68/20", "34/0", "sky130A"],
    );
    assert_mentions(&refusal("sky130", ""), &["sky130A"]);
    assert_mentions(
        &refusal("sky130A", "--pin A=metal1@0,0"),
        &["\"metal1\"", "met1"],
    );
}

#[test]
fn outputs_are_checked_before_any_is_written() {
    let job = Job::new(&[&wire_cell("top")], UNIFORM);
    assert_mentions(
        &job.fail("--report missing/out.json"),
        &["missing/out.json"],
    );
    assert_mentions(&job.fail("--report in.gds"), &["in.gds", "also an input"]);
    assert_mentions(&job.fail("--window 1nm"), &["window"]);
}

#[test]
fn bad_usage_has_its_own_status() {
    let job = Job::new(&[&wire_cell("top")], UNIFORM);
    for options in [
        "-o out.txt",
        "--freq fast",
        "--freq 1GHz --rise-time 1ns",
        "--pin A",
        "--model lc",
        "--threads 0",
        "--window 20",
    ] {
        assert_eq!(job.status("extract", options), Some(2), "{options}");
    }
}
