//! What is too large is refused, and a run that is cut short leaves nothing half written.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};

use crate::gds::{Cell, M1};
use crate::run::{Job, UNIFORM, assert_mentions};

/// `setting` is run by the shell first.
fn start(job: &Job, setting: &str, options: &str) -> Child {
    let script =
        format!("{setting}; exec \"$0\" extract in.gds --tech \"$1\" --threads 1 {options}");
    let mut command = Command::new("sh");
    command.current_dir(job.folder.path()).args([
        "-c",
        &script,
        env!("CARGO_BIN_EXE_rlck"),
        UNIFORM,
    ]);
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn limited(job: &Job, setting: &str, options: &str) -> Output {
    start(job, setting, options).wait_with_output().unwrap()
}

fn files(job: &Job) -> Vec<String> {
    let entries = std::fs::read_dir(job.folder.path()).unwrap();
    let mut names: Vec<String> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_million_million_shapes_are_refused_before_any_is_placed() {
    let cells = [
        Cell::new("one").square(M1, (0.0, 0.0), 0.002),
        Cell::new("many").array("one", (0.0, 0.0), [1000; 2], 0.004),
        Cell::new("top").array("many", (0.0, 0.0), [1000; 2], 4.0),
    ];
    assert!(crate::gds::library(&cells.each_ref()).len() < 1000);
    let output = limited(
        &Job::new(&cells.each_ref(), UNIFORM),
        "ulimit -d 100000",
        "",
    );
    assert_mentions(
        &String::from_utf8_lossy(&output.stderr),
        &["\"top\" flattens to 4.0e12 points", "limit", "--top"],
    );
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn a_full_disk_leaves_every_output_as_it_was() {
    let job = Job::of_testdata("bus.gds", UNIFORM);
    job.write("a.spice", "earlier");
    // No file may grow past 100 kB, which the picture fits and the deck does not.
    let output = limited(&job, "trap '' XFSZ; ulimit -f 200", "-o a.svg -o a.spice");
    assert_mentions(
        &String::from_utf8_lossy(&output.stderr),
        &["error: a.spice: "],
    );
    assert_eq!(
        (output.status.code(), files(&job), job.read("a.spice")),
        (
            Some(1),
            vec!["a.spice".into(), "in.gds".into()],
            "earlier".into()
        )
    );
    let output = limited(&job, ":", ">/dev/full");
    assert_mentions(
        &String::from_utf8_lossy(&output.stderr),
        &["error: standard output: "],
    );
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn a_reader_that_leaves_is_no_failure() {
    let job = Job::of_testdata("bus.gds", UNIFORM);
    let mut run = start(&job, ":", "--report a.json");
    drop((run.stdout.take(), run.stderr.take()));
    assert!(run.wait().unwrap().success());
    assert!(serde_json::from_str::<serde_json::Value>(&job.read("a.json")).is_ok());
}

#[test]
fn an_interrupt_during_the_writing_leaves_no_file() {
    let outputs: String = (0..300).map(|k| format!("-o{k}.spice ")).collect();
    // A background job under `nohup` ignores two signals, which must neither end it nor keep it from catching the third.
    for (setting, signals) in [(":", "TERM"), ("trap '' INT HUP", "INT HUP TERM")] {
        let job = Job::of_testdata("bus.gds", UNIFORM);
        let mut run = start(&job, setting, &format!("{outputs} --progress"));
        let mut lines = BufReader::new(run.stderr.take().unwrap()).lines();
        for (signal, done) in signals.split(' ').zip([2, 12, 22]) {
            lines
                .find(|line| *line.as_ref().unwrap() == format!("progress {done} 300 writing"))
                .unwrap()
                .unwrap();
            let kill = format!("kill -{signal} {}", run.id());
            assert!(
                Command::new("sh")
                    .args(["-c", &kill])
                    .status()
                    .unwrap()
                    .success()
            );
        }
        assert_eq!(
            (run.wait().unwrap().code(), files(&job)),
            (Some(130), vec!["in.gds".into()])
        );
    }
}
