//! Runs `rlck` in a temporary folder, and reads what it wrote.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use crate::gds::{self, Cell};

/// The path of the stack that most tests use: three metals in one dielectric, over an ideal ground.
pub const UNIFORM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/uniform.json");

/// The name of the built-in stack of IHP SG13G2, which has a lossy substrate.
pub const IHP: &str = "ihp-sg13g2";

/// The options for resistance and inductance alone, well below any skin effect.
pub const RL: &str = "--model rl --freq 1MHz";

/// The path of a file or folder in `testdata/`.
pub fn testdata(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("testdata")
        .join(name)
}

/// Asserts that the relative error of `got` is at most `tolerance`. A NaN fails.
#[track_caller]
pub fn assert_close(got: f64, want: f64, tolerance: f64) {
    let error = got / want - 1.0;
    assert!(
        error.abs() <= tolerance,
        "{got:e} is off {want:e} by {error:.2e}, above {tolerance:e}"
    );
}

/// Asserts that `text` contains every one of the `phrases`.
#[track_caller]
pub fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}");
    }
}

/// Asserts that a process ended with status 0, and shows its standard error if it did not.
#[track_caller]
pub fn assert_success(output: &Output) {
    assert!(output.status.success(), "{}", stderr(output));
}

/// The standard error of a process, which must be UTF-8.
pub fn stderr(output: &Output) -> String {
    String::from_utf8(output.stderr.clone()).unwrap()
}

/// The standard output of a process, followed by its standard error.
pub fn all_output(output: &Output) -> String {
    let bytes = [output.stdout.as_slice(), &output.stderr].concat();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A numeric field of a JSON object.
#[track_caller]
pub fn number(object: &Value, field: &str) -> f64 {
    object[field]
        .as_f64()
        .unwrap_or_else(|| panic!("no {field} in {object}"))
}

/// A string field of a JSON object.
#[track_caller]
pub fn string<'a>(object: &'a Value, field: &str) -> &'a str {
    object[field]
        .as_str()
        .unwrap_or_else(|| panic!("no {field} in {object}"))
}

/// An array field of a JSON object.
#[track_caller]
pub fn list<'a>(object: &'a Value, field: &str) -> &'a [Value] {
    object[field]
        .as_array()
        .unwrap_or_else(|| panic!("no {field} in {object}"))
}

/// The codes of a report's warnings, in their order.
pub fn warning_codes(report: &Value) -> Vec<&str> {
    list(report, "warnings")
        .iter()
        .map(|warning| string(warning, "code"))
        .collect()
}

/// Runs the program with `folder` as its working directory.
pub fn rlck(folder: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_rlck"))
        .current_dir(folder)
        .args(arguments)
        .output()
        .unwrap()
}

/// The Python that `scripts/test` sets up, which has KLayout and scikit-rf.
pub fn python() -> Command {
    Command::new(std::env::var("RLCK_PYTHON").unwrap_or("python3".into()))
}

/// A layout in a temporary folder, and the stack to run it with.
///
/// Methods that take `options` split them at white space.
pub struct Job {
    pub folder: TempDir,
    layout: &'static str,
    tech: String,
}

/// The results of `rlck extract`.
pub struct Extracted {
    pub deck: String,
    pub report: Value,
    /// The summary and the warnings, from standard error.
    pub messages: String,
}

/// The results of `rlck sweep`.
pub struct Swept {
    pub report: Value,
    /// The summary and the warnings, from standard error.
    pub messages: String,
}

impl Job {
    /// A job whose layout, `in.gds`, holds these cells.
    pub fn new(cells: &[&Cell], tech: &str) -> Self {
        Self::of_bytes(&gds::library(cells), tech)
    }

    /// A job whose layout, `in.gds`, is a copy of a file in `testdata/layouts`.
    pub fn of_testdata(layout: &str, tech: &str) -> Self {
        let bytes = std::fs::read(testdata("layouts").join(layout)).unwrap();
        Self::of_bytes(&bytes, tech)
    }

    /// A job whose layout, `in.gds`, holds these bytes, which need not be GDSII.
    pub fn of_bytes(bytes: &[u8], tech: &str) -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("in.gds"), bytes).unwrap();
        Self {
            folder,
            layout: "in.gds",
            tech: tech.into(),
        }
    }

    /// Makes another file of the job's folder its layout.
    pub fn with_layout(self, layout: &'static str) -> Self {
        Self { layout, ..self }
    }

    /// The full path of a file in the job's folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// Replaces every `old` in a file of the job's folder. There must be at least one.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert_mentions(&text, &[old]);
        self.write(name, &text.replace(old, new));
    }

    /// Runs Python with these arguments in the job's folder.
    pub fn python(&self, arguments: &[&str]) -> Output {
        python()
            .current_dir(self.folder.path())
            .args(arguments)
            .output()
            .unwrap()
    }

    /// Runs the program in the job's folder with `leading` arguments, which may hold spaces, and
    /// then `options`. The job's layout and stack are not passed.
    pub fn rlck(&self, leading: &[&str], options: &str) -> Output {
        let mut arguments = leading.to_vec();
        arguments.extend(options.split_whitespace());
        rlck(self.folder.path(), &arguments)
    }

    /// Runs a subcommand on the job's layout and stack. It may fail.
    pub fn run(&self, command: &str, options: &str) -> Output {
        self.rlck(&[command, self.layout, "--tech", &self.tech], options)
    }

    /// The exit status of a subcommand on the job's layout and stack, or `None` if a signal ended
    /// it.
    pub fn status(&self, command: &str, options: &str) -> Option<i32> {
        self.run(command, options).status.code()
    }

    /// Runs a subcommand that must succeed, and returns its JSON report.
    #[track_caller]
    pub fn report(&self, command: &str, options: &str) -> Value {
        assert_success(&self.run(command, &format!("{options} --report out.json")));
        self.read_json("out.json")
    }

    /// Runs `rlck extract`, which must succeed.
    #[track_caller]
    pub fn extract(&self, options: &str) -> Extracted {
        let output = self.run(
            "extract",
            &format!("{options} -o out.spice --report out.json"),
        );
        assert_success(&output);
        Extracted {
            deck: self.read("out.spice"),
            report: self.read_json("out.json"),
            messages: stderr(&output),
        }
    }

    /// Runs `rlck sweep`, which must succeed, and leaves its SPICE model in `model.spice`.
    #[track_caller]
    pub fn sweep(&self, options: &str) -> Swept {
        let output = self.run(
            "sweep",
            &format!("{options} --spice model.spice --report out.json"),
        );
        assert_success(&output);
        Swept {
            report: self.read_json("out.json"),
            messages: stderr(&output),
        }
    }

    /// Runs `rlck deembed`, which must succeed, and returns its JSON report.
    #[track_caller]
    pub fn deembed(&self, options: &str) -> Value {
        assert_success(&self.rlck(&["deembed"], &format!("{options} --report out.json")));
        self.read_json("out.json")
    }

    /// Runs `rlck extract`, which must fail as [`Job::fail_with`] describes, and returns its
    /// message.
    #[track_caller]
    pub fn fail(&self, options: &str) -> String {
        self.fail_with("extract", "out.spice", options)
    }

    /// Runs a subcommand that is to write `output_file`, and returns its message.
    ///
    /// The run must fail with status 1 and one line, add no file, and leave an earlier
    /// `output_file` as it was.
    #[track_caller]
    pub fn fail_with(&self, command: &str, output_file: &str, options: &str) -> String {
        self.write(output_file, "earlier");
        let count_files = || std::fs::read_dir(self.folder.path()).unwrap().count();
        let files_before = count_files();

        let output = self.run(command, &format!("{options} -o {output_file}"));
        let message = stderr(&output);
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert_eq!(message.lines().count(), 1, "{message}");
        assert_eq!(self.read(output_file), "earlier");
        assert_eq!(count_files(), files_before);
        message
    }
}

impl Extracted {
    /// One of the report's counts, such as that of `"inductors"`.
    pub fn count(&self, what: &str) -> u64 {
        self.report["counts"][what].as_u64().unwrap()
    }

    pub fn nets(&self) -> &[Value] {
        list(&self.report, "nets")
    }

    /// A numeric field of the net with this name.
    pub fn net(&self, name: &str, field: &str) -> f64 {
        let net = self.nets().iter().find(|net| net["name"] == name).unwrap();
        number(net, field)
    }

    /// A net's capacitance to ground and to all other nets, in farads.
    pub fn total_capacitance(&self, net: &str) -> f64 {
        self.net(net, "ground_capacitance_f") + self.net(net, "coupling_capacitance_f")
    }

    /// A numeric field of the report's first path between two terminals.
    pub fn first_path(&self, field: &str) -> f64 {
        number(&self.report["paths"][0], field)
    }

    /// A string field of every terminal, in the report's order.
    pub fn terminals(&self, field: &str) -> Vec<&str> {
        list(&self.report, "terminals")
            .iter()
            .map(|terminal| string(terminal, field))
            .collect()
    }

    pub fn warning_codes(&self) -> Vec<&str> {
        warning_codes(&self.report)
    }

    /// The deck's lines that start with `prefix`, each split into words.
    pub fn elements(&self, prefix: &str) -> Vec<Vec<&str>> {
        self.deck
            .lines()
            .filter(|line| line.starts_with(prefix))
            .map(|line| line.split(' ').collect())
            .collect()
    }

    /// The values of the deck's two-terminal elements whose names start with `prefix`.
    pub fn values(&self, prefix: &str) -> Vec<f64> {
        self.elements(prefix)
            .iter()
            .map(|words| words[3].parse().unwrap())
            .collect()
    }
}
