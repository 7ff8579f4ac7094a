//! Runs `rlck` in a folder of its own.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use crate::gds::Cell;

pub const UNIFORM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/uniform.json");

/// Resistance and inductance, well below any skin effect.
pub const RL: &str = "--model rl --freq 1MHz";

pub fn testdata(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("testdata")
        .join(name)
}

#[track_caller]
pub fn assert_close(got: f64, want: f64, tolerance: f64) {
    let error = got / want - 1.0;
    assert!(
        error.abs() <= tolerance,
        "{got:e} is off {want:e} by {error:.2e}, above {tolerance:e}"
    );
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &[&str]) {
    words
        .iter()
        .for_each(|word| assert!(text.contains(word), "{word:?} is not in:\n{text}"));
}

pub fn number(value: &Value, field: &str) -> f64 {
    value[field]
        .as_f64()
        .unwrap_or_else(|| panic!("no {field} in {value}"))
}

pub fn rlck(folder: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_rlck"))
        .current_dir(folder)
        .args(arguments)
        .output()
        .unwrap()
}

/// The Python of `scripts/test`, which has KLayout and scikit-rf.
pub fn python() -> Command {
    Command::new(std::env::var("RLCK_PYTHON").unwrap_or("python3".into()))
}

/// A layout in a temporary folder.
pub struct Job {
    pub folder: TempDir,
    layout: &'static str,
    tech: String,
}

/// What a run wrote.
pub struct Extracted {
    pub deck: String,
    pub report: Value,
    pub messages: String,
}

impl Job {
    pub fn new(cells: &[&Cell], tech: &str) -> Self {
        Self::of_bytes(&crate::gds::library(cells), tech)
    }

    pub fn of_testdata(layout: &str, tech: &str) -> Self {
        Self::of_bytes(
            &std::fs::read(testdata("layouts").join(layout)).unwrap(),
            tech,
        )
    }

    pub fn of_bytes(bytes: &[u8], tech: &str) -> Self {
        let folder = TempDir::new().unwrap();
        std::fs::write(folder.path().join("in.gds"), bytes).unwrap();
        Self {
            folder,
            layout: "in.gds",
            tech: tech.into(),
        }
    }

    /// The same folder, with another file of it as the layout.
    pub fn on(self, layout: &'static str) -> Self {
        Self { layout, ..self }
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    /// Replaces every `old` in a file of the folder.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert_mentions(&self.read(name), &[old]);
        self.write(name, &self.read(name).replace(old, new));
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    /// `options` is split at spaces.
    pub fn run(&self, command: &str, options: &str) -> Output {
        let fixed = [command, self.layout, "--tech", &self.tech];
        rlck(
            self.folder.path(),
            &fixed
                .into_iter()
                .chain(options.split_whitespace())
                .collect::<Vec<_>>(),
        )
    }

    #[track_caller]
    pub fn extract(&self, options: &str) -> Extracted {
        let output = self.run(
            "extract",
            &format!("{options} -o out.spice --report out.json"),
        );
        let messages = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{messages}");
        Extracted {
            deck: self.read("out.spice"),
            report: serde_json::from_str(&self.read("out.json")).unwrap(),
            messages,
        }
    }

    /// The report of a command that must succeed.
    #[track_caller]
    pub fn report(&self, command: &str, options: &str) -> Value {
        let output = self.run(command, &format!("{options} --report out.json"));
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        serde_json::from_str(&self.read("out.json")).unwrap()
    }

    /// The message of a run that must fail with status 1 and one line, and leave the folder as it was.
    #[track_caller]
    pub fn fail(&self, options: &str) -> String {
        self.fail_with("extract", "out.spice", options)
    }

    #[track_caller]
    pub fn fail_with(&self, command: &str, out: &str, options: &str) -> String {
        std::fs::write(self.folder.path().join(out), "earlier").unwrap();
        let files = || std::fs::read_dir(self.folder.path()).unwrap().count();
        let (before, output) = (files(), self.run(command, &format!("{options} -o {out}")));
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(
            (output.status.code(), message.lines().count()),
            (Some(1), 1),
            "{message}"
        );
        assert_eq!((self.read(out).as_str(), files()), ("earlier", before));
        message
    }
}

impl Extracted {
    pub fn count(&self, what: &str) -> u64 {
        self.report["counts"][what].as_u64().unwrap()
    }

    pub fn nets(&self) -> &[Value] {
        self.report["nets"].as_array().unwrap()
    }

    /// A number of the net with this name.
    pub fn net(&self, name: &str, field: &str) -> f64 {
        self.nets().iter().find(|net| net["name"] == name).unwrap()[field]
            .as_f64()
            .unwrap()
    }

    pub fn terminals(&self, field: &str) -> Vec<&str> {
        self.report["terminals"]
            .as_array()
            .unwrap()
            .iter()
            .map(|terminal| terminal[field].as_str().unwrap())
            .collect()
    }

    /// The lines of the elements whose names start with this, split into words.
    pub fn elements(&self, start: &str) -> Vec<Vec<&str>> {
        self.deck
            .lines()
            .filter(|line| line.starts_with(start))
            .map(|line| line.split(' ').collect())
            .collect()
    }
}
