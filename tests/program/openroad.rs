//! The command and the hook of `scripts/openroad`, in OpenSTA.

use crate::block::{self, DEF};
use crate::run::{Job, UNIFORM, assert_mentions};
use crate::{spef, timer};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/openroad");

fn command(job: &Job, before: &str, options: &str) -> String {
    let call = format!("rlck_extract -tech {{{UNIFORM}}} {options}");
    let script = format!(
        "source {{{SCRIPTS}/rlck.tcl}}\n{before}\nif {{[catch {{{call}}} why]}} {{puts \"$errorCode $why\"}}"
    );
    timer::run(job, &script)
}

/// The slack with the program's own SPEF, as the command rounds it.
fn expected(job: &Job) -> f64 {
    spef::extract(job, &format!("{DEF} --model rc"));
    (timer::slack_with(job, "out.spef") * 1e3).round() / 1e3
}

#[test]
fn the_command_writes_the_def_extracts_it_and_reports() {
    let job = block::def_job();
    let write_def =
        "proc write_def {path} {file copy -force block.def $path; puts \"wrote $path\"}";
    let printed = command(&job, write_def, "-lef cells.lef");
    assert_eq!(timer::slack(&printed), expected(&job));
    let temporary = printed
        .lines()
        .find_map(|line| line.strip_prefix("wrote "))
        .unwrap();
    assert!(!std::path::Path::new(temporary).exists());
}

#[test]
fn the_command_keeps_files_with_odd_names_and_chooses_nets() {
    let job = block::def_job();
    let options = "-lef cells.lef -def block.def -spef {a [b] $c.spef} -spice {>d.spice} -nets clk* -cell_spice cells.spice";
    assert_eq!(timer::slack(&command(&job, "", options)), expected(&job));
    assert_mentions(&job.read(">d.spice"), &["\nK1 ", "\nXu1 "]);
    assert!(!job.read("a [b] $c.spef").contains("*INDUC"));
}

#[test]
fn a_failure_is_a_tcl_error_with_its_cause() {
    let job = block::def_job();
    assert_mentions(
        &command(&job, "", "-lef cells.lef"),
        &["RLCK 9001", "no write_def"],
    );
    assert_mentions(
        &command(&job, "", "-lef cells.lef -def block.def -program ./none"),
        &["RLCK 9002"],
    );
    let printed = command(&job, "", "-lef absent.lef -def block.def");
    assert_mentions(&printed, &["RLCK 9003", "absent.lef"]);
    assert!(!printed.contains("worst slack"));
}

#[test]
fn the_hook_extracts_the_final_def_of_a_flow() {
    let job = block::def_job();
    job.write("6_final.def", &job.read("block.def"));
    job.write("tech.lef", "VERSION 5.8 ;\nEND LIBRARY\n");
    let hook = format!("{SCRIPTS}/post_final_report.tcl");
    let variables = format!(
        "RLCK_TECH {{{UNIFORM}}} TECH_LEF tech.lef SC_LEF cells.lef RESULTS_DIR . REPORTS_DIR . NUM_CORES 1 \
         POST_FINAL_REPORT_TCL {{{hook}}}"
    );
    let printed = timer::run(
        &job,
        &format!("array set ::env {{{variables}}}\nsource {{{hook}}}"),
    );
    assert_eq!(timer::slack(&printed), expected(&job));
    assert_eq!(job.read("6_final_rlck.spef"), job.read("out.spef"));
    assert_mentions(&job.read("6_final_rlck.json"), &["\"clk\""]);
}
