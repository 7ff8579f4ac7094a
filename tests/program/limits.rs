//! What is too large is refused, and a run that is cut short leaves nothing half written.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};

use crate::gds::{self, Cell, M1};
use crate::run::{Job, UNIFORM, assert_mentions, stderr};

/// The shell command that does nothing.
const NO_SETUP: &str = ":";

/// Starts `rlck extract` from a shell that has first run `setup`, such as a `ulimit`.
fn start(job: &Job, setup: &str, options: &str) -> Child {
    let script = format!("{setup}; exec \"$0\" extract in.gds --tech \"$1\" --threads 1 {options}");
    Command::new("sh")
        .current_dir(job.folder.path())
        .args(["-c", &script, env!("CARGO_BIN_EXE_rlck"), UNIFORM])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// Runs `rlck extract` to its end, from a shell that has first run `setup`.
fn run_after(job: &Job, setup: &str, options: &str) -> Output {
    start(job, setup, options).wait_with_output().unwrap()
}

/// The names of the files in a job's folder, sorted.
fn files(job: &Job) -> Vec<String> {
    let mut names = Vec::new();
    for entry in std::fs::read_dir(job.folder.path()).unwrap() {
        names.push(entry.unwrap().file_name().into_string().unwrap());
    }
    names.sort();
    names
}

#[test]
fn a_million_million_shapes_are_refused_before_any_is_placed() {
    let one = Cell::new("one").square(M1, (0.0, 0.0), 0.002);
    let many = Cell::new("many").array("one", (0.0, 0.0), [1000; 2], 0.004);
    let top = Cell::new("top").array("many", (0.0, 0.0), [1000; 2], 4.0);
    let cells = [&one, &many, &top];
    assert!(gds::library(&cells).len() < 1000);

    // The run gets 100 MB of memory.
    let output = run_after(&Job::new(&cells, UNIFORM), "ulimit -d 100000", "");
    assert_mentions(
        &stderr(&output),
        &["\"top\" flattens to 4.0e12 points", "limit", "--top"],
    );
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn a_full_disk_leaves_every_output_as_it_was() {
    let job = Job::of_testdata("bus.gds", UNIFORM);
    job.write("a.spice", "earlier");
    // No file may grow past 100 kB, which the picture fits and the deck does not.
    let output = run_after(&job, "trap '' XFSZ; ulimit -f 200", "-o a.svg -o a.spice");
    assert_mentions(&stderr(&output), &["error: a.spice: "]);
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(files(&job), ["a.spice", "in.gds"]);
    assert_eq!(job.read("a.spice"), "earlier");

    let output = run_after(&job, NO_SETUP, ">/dev/full");
    assert_mentions(&stderr(&output), &["error: standard output: "]);
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn a_reader_that_leaves_is_no_failure() {
    let job = Job::of_testdata("bus.gds", UNIFORM);
    let mut process = start(&job, NO_SETUP, "--report a.json");
    drop(process.stdout.take());
    drop(process.stderr.take());
    assert!(process.wait().unwrap().success());
    assert!(job.read_json("a.json").is_object());
}

#[test]
fn an_interrupt_during_the_writing_leaves_no_file() {
    let outputs: String = (0..300).map(|k| format!("-o{k}.spice ")).collect();
    // A background job under `nohup` ignores INT and HUP. They must neither end it nor keep it from
    // catching TERM.
    for (setup, signals) in [(NO_SETUP, "TERM"), ("trap '' INT HUP", "INT HUP TERM")] {
        let job = Job::of_testdata("bus.gds", UNIFORM);
        let mut process = start(&job, setup, &format!("{outputs} --progress"));
        let mut lines = BufReader::new(process.stderr.take().unwrap()).lines();
        for (signal, files_written) in signals.split(' ').zip([2, 12, 22]) {
            let awaited = format!("progress {files_written} 300 writing");
            assert!(lines.any(|line| line.unwrap() == awaited));
            let kill = format!("kill -{signal} {}", process.id());
            assert!(
                Command::new("sh")
                    .args(["-c", &kill])
                    .status()
                    .unwrap()
                    .success()
            );
        }
        assert_eq!(process.wait().unwrap().code(), Some(130));
        assert_eq!(files(&job), ["in.gds"]);
    }
}
