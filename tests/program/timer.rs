//! Runs OpenSTA on the block in a job's folder.

use std::process::Command;

use crate::run::Job;

const LOAD: &str = "read_liberty cells.lib\nread_verilog block.v\nlink_design block\n\
    create_clock -name tick -period 1\nset_input_delay -clock tick 0 [all_inputs]\n\
    set_output_delay -clock tick 0 [all_outputs]\n";

/// All that a script prints, once the block is loaded with a clock of 1 ns.
pub fn run(job: &Job, script: &str) -> String {
    job.write("script.tcl", &format!("{LOAD}{script}\n"));
    let mut command = Command::new("sta");
    command
        .current_dir(job.folder.path())
        .env("RLCK", env!("CARGO_BIN_EXE_rlck"));
    let output = command
        .args(["-no_init", "-no_splash", "-exit", "script.tcl"])
        .output();
    let output = output.expect("these tests need OpenSTA, which scripts/test installs");
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

/// The last slack that a run reports, in ns. The timer must have had no complaint.
#[track_caller]
pub fn slack(printed: &str) -> f64 {
    assert!(
        !["Warning", "Error", "not found"]
            .iter()
            .any(|word| printed.contains(word)),
        "{printed}"
    );
    let line = printed
        .lines()
        .rfind(|line| line.starts_with("worst slack"));
    line.and_then(|line| line.rsplit(' ').next()?.parse().ok())
        .unwrap_or_else(|| panic!("{printed}"))
}

#[track_caller]
pub fn slack_with(job: &Job, spef: &str) -> f64 {
    slack(&run(
        job,
        &format!("read_spef {spef}\nreport_worst_slack -digits 5"),
    ))
}
