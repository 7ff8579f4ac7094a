//! Runs OpenSTA on the routed block in a job's folder.

use std::process::Command;

use crate::run::{Job, all_output};

/// The Tcl that loads the block, and constrains it with a clock of 1 ns.
const LOAD_BLOCK: &str = "\
read_liberty cells.lib
read_verilog block.v
link_design block
create_clock -name tick -period 1
set_input_delay -clock tick 0 [all_inputs]
set_output_delay -clock tick 0 [all_outputs]
";

/// Loads the block, runs a Tcl script, and returns all that OpenSTA prints.
pub fn run(job: &Job, script: &str) -> String {
    job.write("script.tcl", &format!("{LOAD_BLOCK}{script}\n"));
    let output = Command::new("sta")
        .current_dir(job.folder.path())
        .env("RLCK", env!("CARGO_BIN_EXE_rlck"))
        .args(["-no_init", "-no_splash", "-exit", "script.tcl"])
        .output()
        .expect("these tests need OpenSTA, which scripts/test installs");
    all_output(&output)
}

/// The last worst slack in OpenSTA's output, in ns. The output must hold no warning or error.
#[track_caller]
pub fn slack(printed: &str) -> f64 {
    for complaint in ["Warning", "Error", "not found"] {
        assert!(!printed.contains(complaint), "{printed}");
    }
    let line = printed
        .lines()
        .rfind(|line| line.starts_with("worst slack"));
    line.and_then(|line| line.rsplit(' ').next()?.parse().ok())
        .unwrap_or_else(|| panic!("{printed}"))
}

/// The block's worst slack in ns, with the parasitics of a SPEF file in the job's folder.
#[track_caller]
pub fn slack_with(job: &Job, spef: &str) -> f64 {
    slack(&run(
        job,
        &format!("read_spef {spef}\nreport_worst_slack -digits 5"),
    ))
}
