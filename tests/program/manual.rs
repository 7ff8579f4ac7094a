//! The commands and links of the manual, the schema of stack files, the completions and the man
//! page.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::gds::Cell;
use crate::run::{IHP, Job, UNIFORM, all_output, assert_mentions, assert_success, rlck};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The README and the Markdown pages in `docs/`.
fn pages() -> Vec<PathBuf> {
    let mut pages = vec![Path::new(ROOT).join("README.md")];
    for entry in std::fs::read_dir(format!("{ROOT}/docs")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().unwrap() == "md" {
            pages.push(path);
        }
    }
    pages
}

/// Each part of `text` that lies between an `opening` and the next `closing`.
fn enclosed<'a>(text: &'a str, opening: &str, closing: &str) -> Vec<&'a str> {
    text.split(opening)
        .skip(1)
        .map(|rest| rest.split(closing).next().unwrap())
        .collect()
}

/// Whether a Markdown page has a heading that a link with this anchor leads to.
fn has_anchor(page: &Path, anchor: &str) -> bool {
    let anchor_of = |heading: &str| {
        heading
            .trim_start_matches(['#', ' '])
            .to_lowercase()
            .replace(' ', "-")
            .replace(['`', ',', '\''], "")
    };
    let text = std::fs::read_to_string(page).unwrap();
    text.lines()
        .any(|line| line.starts_with('#') && anchor_of(line) == anchor)
}

/// What the program prints to standard output.
fn stdout_of(arguments: &[&str]) -> String {
    String::from_utf8(rlck(Path::new(ROOT), arguments).stdout).unwrap()
}

/// Runs every `sh` block of the manual, except those that build, install or run a script.
///
/// A block that needs the reader's files is marked `text`, and is not run.
#[test]
fn the_commands_of_each_page_run() {
    const SKIPPED: [&str; 4] = ["cargo ", "scripts/", "pip ", "python3 scripts/"];
    let program_folder = Path::new(env!("CARGO_BIN_EXE_rlck")).parent().unwrap();
    let search_path = format!(
        "{}:{}",
        program_folder.display(),
        std::env::var("PATH").unwrap()
    );
    let is_complaint = |line: &str| {
        ["Error", "Warning", "error"]
            .iter()
            .any(|word| line.starts_with(word))
    };

    let mut blocks_run = 0;
    for page in pages() {
        // The blocks of one page share a folder, so that one may read what another wrote.
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(format!("{ROOT}/testdata"), folder.path().join("testdata"))
            .unwrap();
        let text = std::fs::read_to_string(&page).unwrap();
        for block in enclosed(&text, "```sh\n", "```") {
            if SKIPPED.iter().any(|start| block.starts_with(start)) {
                continue;
            }
            let output = Command::new("bash")
                .current_dir(folder.path())
                .env("PATH", &search_path)
                .args(["-ec", block])
                .output()
                .unwrap();
            let printed = all_output(&output);
            let complains = printed.lines().any(is_complaint);
            assert!(
                output.status.success() && !complains,
                "{page:?}\n{block}\n{printed}"
            );
            blocks_run += 1;
        }
    }
    assert!(blocks_run >= 20, "{blocks_run}");
}

#[test]
fn every_link_of_the_manual_leads_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in enclosed(&text, "](", ")") {
            if link.starts_with("http") {
                continue;
            }
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{page:?}: {link}");
            assert!(
                anchor.is_empty() || has_anchor(&target, anchor),
                "{page:?}: {link}"
            );
        }
    }
}

/// Users' flows may name any script that a released manual gave, so a script that moves leaves a
/// link behind.
#[test]
fn the_scripts_that_a_release_documented_still_exist() {
    let documented = [
        "scripts/benchmark_block.py",
        "scripts/benchmark_page.py",
        "scripts/benchmark_sweep.py",
        "scripts/benchmark_transient.py",
        "scripts/check_install",
        "scripts/check_licences.py",
        "scripts/check_screen.py",
        "scripts/compare_capacitance.py",
        "scripts/compare_lvs.py",
        "scripts/fuzz/run",
        "scripts/klayout",
        "scripts/klayout/install.py",
        "scripts/klayout/python",
        "scripts/line_reference.py",
        "scripts/openroad/post_final_report.tcl",
        "scripts/openroad/rlck.tcl",
        "scripts/plot_coil.py",
        "scripts/stage_times.py",
        "scripts/test",
    ];
    for path in documented {
        assert!(Path::new(ROOT).join(path).exists(), "{path} is gone");
    }
}

#[test]
fn the_schema_takes_every_stack_and_has_the_fields_of_the_reader() {
    const VALIDATE: &str = "
import glob, json, sys, jsonschema
check = jsonschema.Draft202012Validator(json.load(open('schema.json')))
check.check_schema(check.schema)
for path in glob.glob(sys.argv[1] + '/techfiles/*.json') + sys.argv[2:]:
    stack = json.load(open(path))
    check.validate(stack)
    stack['conductors'][0]['thickness'] = -1
    assert not check.is_valid(stack)";
    let job = Job::new(&[&Cell::new("top")], "edited.json");
    job.write("schema.json", &stdout_of(&["tech", "--schema"]));
    assert_success(&job.python(&["-c", VALIDATE, ROOT, UNIFORM]));

    let schema = job.read_json("schema.json");
    let mut full_stack: Value = serde_json::from_str(&stdout_of(&["tech", IHP, "--json"])).unwrap();
    full_stack["body_pins"] = json!([{"name": "VNB", "tied_to": "VSS"}]);
    // Each definition of the schema, with a JSON pointer to an object of that kind. The first is
    // the stack itself.
    let definitions = [
        ("", ""),
        ("silicon", "/substrate/0"),
        ("dielectric", "/dielectrics/0"),
        ("conductor", "/conductors/0"),
        ("coat", "/conductors/0/coats/0"),
        ("via", "/vias/0"),
        ("notes", "/note_labels/0"),
        ("body_pin", "/body_pins/0"),
        ("device", "/devices/0"),
    ];
    for (name, pointer) in definitions {
        // The reader answers an unknown field with the list of those that it knows.
        let mut stack = full_stack.clone();
        stack.pointer_mut(pointer).unwrap()["qqq"] = 1.into();
        job.write("edited.json", &stack.to_string());
        let message = job.fail("");
        let listed = message.trim().rsplit("are ").next().unwrap();
        let reader_fields: BTreeSet<&str> = listed.split(", ").collect();

        let definition = if name.is_empty() {
            &schema
        } else {
            &schema["$defs"][name]
        };
        let properties = definition["properties"].as_object().unwrap();
        let schema_fields: BTreeSet<&str> = properties.keys().map(String::as_str).collect();
        assert_eq!(reader_fields, schema_fields);
    }
}

#[test]
fn completions_and_the_man_page_come_from_the_arguments() {
    let complete =
        "\nCOMP_WORDS=(rlck extract --lv); COMP_CWORD=2; _rlck rlck --lv extract; echo $COMPREPLY";
    let script = stdout_of(&["completions", "bash"]) + complete;
    let completed = Command::new("bash").args(["-c", &script]).output().unwrap();
    assert_eq!(completed.stdout, b"--lvsdb\n");

    assert_mentions(&stdout_of(&["completions", "zsh"]), &["#compdef rlck"]);
    assert_mentions(
        &stdout_of(&["man"]),
        &[
            ".TH rlck 1",
            ".SH RLCK DEEMBED",
            "\\-\\-lead\\-section",
            "bad usage",
        ],
    );
}
