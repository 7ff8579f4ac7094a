//! The Tcl command and the flow hook of `scripts/plugins/openroad`, run in OpenSTA.

use std::path::Path;

use crate::block::{self, DEF};
use crate::run::{Job, UNIFORM, assert_mentions};
use crate::{spef, timer};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/plugins/openroad");

/// Runs the Tcl `setup` and then `rlck_extract`, and returns all that is printed, with the code and
/// text of any error.
fn rlck_extract(job: &Job, setup: &str, options: &str) -> String {
    let call = format!("rlck_extract -tech {{{UNIFORM}}} {options}");
    let script = format!(
        "source {{{SCRIPTS}/rlck.tcl}}\n\
         {setup}\n\
         if {{[catch {{{call}}} why]}} {{puts \"$errorCode $why\"}}"
    );
    timer::run(job, &script)
}

/// The slack with the SPEF of a direct run of the program, rounded to 1 ps as the Tcl command
/// reports it.
///
/// The SPEF is left in `out.spef`.
fn expected_slack(job: &Job) -> f64 {
    spef::extract(job, &format!("{DEF} --model rc"));
    (timer::slack_with(job, "out.spef") * 1e3).round() / 1e3
}

#[test]
fn the_command_writes_the_def_extracts_it_and_reports() {
    let job = block::def_job();
    // OpenSTA lacks OpenROAD's `write_def`, so this stands in for it.
    let write_def =
        "proc write_def {path} {file copy -force block.def $path; puts \"wrote $path\"}";
    let printed = rlck_extract(&job, write_def, "-lef cells.lef");
    assert_eq!(timer::slack(&printed), expected_slack(&job));

    let temporary_def = printed
        .lines()
        .find_map(|line| line.strip_prefix("wrote "))
        .unwrap();
    assert!(!Path::new(temporary_def).exists());
}

#[test]
fn the_command_keeps_files_with_odd_names_and_chooses_nets() {
    let job = block::def_job();
    let options = "-lef cells.lef -def block.def -spef {a [b] $c.spef} -spice {>d.spice} \
        -nets clk* -cell_spice cells.spice";
    let printed = rlck_extract(&job, "", options);
    assert_eq!(timer::slack(&printed), expected_slack(&job));
    assert_mentions(&job.read(">d.spice"), &["\nK1 ", "\nXu1 "]);
    assert!(!job.read("a [b] $c.spef").contains("*INDUC"));
}

#[test]
fn a_failure_is_a_tcl_error_with_its_cause() {
    let job = block::def_job();
    let no_def = rlck_extract(&job, "", "-lef cells.lef");
    assert_mentions(&no_def, &["RLCK 9001", "no write_def"]);

    let no_program = rlck_extract(&job, "", "-lef cells.lef -def block.def -program ./none");
    assert_mentions(&no_program, &["RLCK 9002"]);

    let no_lef = rlck_extract(&job, "", "-lef absent.lef -def block.def");
    assert_mentions(&no_lef, &["RLCK 9003", "absent.lef"]);
    assert!(!no_lef.contains("worst slack"));
}

#[test]
fn the_hook_extracts_the_final_def_of_a_flow() {
    let job = block::def_job();
    job.write("6_final.def", &job.read("block.def"));
    job.write("tech.lef", "VERSION 5.8 ;\nEND LIBRARY\n");
    let hook = format!("{SCRIPTS}/post_final_report.tcl");
    let variables = format!(
        "RLCK_TECH {{{UNIFORM}}} TECH_LEF tech.lef SC_LEF cells.lef RESULTS_DIR . REPORTS_DIR . \
         NUM_CORES 1 POST_FINAL_REPORT_TCL {{{hook}}}"
    );
    let printed = timer::run(
        &job,
        &format!("array set ::env {{{variables}}}\nsource {{{hook}}}"),
    );
    assert_eq!(timer::slack(&printed), expected_slack(&job));
    assert_eq!(job.read("6_final_rlck.spef"), job.read("out.spef"));
    assert_mentions(&job.read("6_final_rlck.json"), &["\"clk\""]);
}
