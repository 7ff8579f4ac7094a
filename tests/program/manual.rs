//! The commands of the manual, the schema, the completions and the man page.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::gds::Cell;
use crate::run::{Job, UNIFORM, assert_mentions, python, rlck};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn pages() -> Vec<std::path::PathBuf> {
    let docs = std::fs::read_dir(format!("{ROOT}/docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().unwrap() == "md")
        .chain([Path::new(ROOT).join("README.md")])
        .collect()
}

fn printed(arguments: &[&str]) -> String {
    String::from_utf8(rlck(Path::new(ROOT), arguments).stdout).unwrap()
}

/// A block of `sh` runs unless it builds or installs. Those that need the user's own files are `text`.
#[test]
fn the_commands_of_each_page_run() {
    let mut count = 0;
    for page in pages() {
        let (text, folder) = (
            std::fs::read_to_string(&page).unwrap(),
            tempfile::tempdir().unwrap(),
        );
        std::os::unix::fs::symlink(format!("{ROOT}/testdata"), folder.path().join("testdata"))
            .unwrap();
        let path = format!(
            "{}:{}",
            Path::new(env!("CARGO_BIN_EXE_rlck"))
                .parent()
                .unwrap()
                .display(),
            std::env::var("PATH").unwrap()
        );
        let blocks = text
            .split("```sh\n")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap());
        for block in blocks.filter(|block| {
            !["cargo ", "scripts/", "pip ", "python3 scripts/"]
                .iter()
                .any(|start| block.starts_with(start))
        }) {
            let output = Command::new("bash")
                .current_dir(folder.path())
                .env("PATH", &path)
                .args(["-ec", block])
                .output()
                .unwrap();
            let said =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            let complains = said.lines().any(|line| {
                ["Error", "Warning", "error"]
                    .iter()
                    .any(|word| line.starts_with(word))
            });
            assert!(
                output.status.success() && !complains,
                "{page:?}\n{block}\n{said}"
            );
            count += 1;
        }
    }
    assert!(count >= 20, "{count}");
}

#[test]
fn every_link_of_the_manual_leads_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, part) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let anchor = |line: &str| {
                line.trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(['`', ',', '\''], "")
            };
            let has_part = || {
                std::fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == part)
            };
            assert!(
                target.exists() && (part.is_empty() || has_part()),
                "{page:?}: {link}"
            );
        }
    }
}

#[test]
fn the_schema_takes_every_stack_and_has_the_fields_of_the_reader() {
    let job = Job::new(&[&Cell::new("top")], "edited.json");
    job.write("schema.json", &printed(&["tech", "--schema"]));
    let script = "import glob, json, sys, jsonschema
check = jsonschema.Draft202012Validator(json.load(open('schema.json')))
check.check_schema(check.schema)
for path in glob.glob(sys.argv[1] + '/techfiles/*.json') + sys.argv[2:]:
    stack = json.load(open(path))
    check.validate(stack)
    stack['conductors'][0]['thickness'] = -1
    assert not check.is_valid(stack)";
    let output = python()
        .current_dir(job.folder.path())
        .args(["-c", script, ROOT, UNIFORM])
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );

    let schema: Value = serde_json::from_str(&job.read("schema.json")).unwrap();
    let mut whole: Value =
        serde_json::from_str(&printed(&["tech", "ihp-sg13g2", "--json"])).unwrap();
    whole["body_pins"] = serde_json::json!([{"name": "VNB", "tied_to": "VSS"}]);
    let kinds = [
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
    for (kind, place) in kinds {
        let mut stack = whole.clone();
        stack.pointer_mut(place).unwrap()["qqq"] = 1.into();
        job.write("edited.json", &stack.to_string());
        let message = job.fail("");
        let read: BTreeSet<&str> = message
            .trim()
            .rsplit("are ")
            .next()
            .unwrap()
            .split(", ")
            .collect();
        let own = if kind.is_empty() {
            &schema
        } else {
            &schema["$defs"][kind]
        };
        assert_eq!(
            read,
            own["properties"]
                .as_object()
                .unwrap()
                .keys()
                .map(String::as_str)
                .collect()
        );
    }
}

#[test]
fn completions_and_the_man_page_come_from_the_arguments() {
    let script = printed(&["completions", "bash"])
        + "\nCOMP_WORDS=(rlck extract --lv); COMP_CWORD=2; _rlck rlck --lv extract; echo $COMPREPLY";
    assert_eq!(
        Command::new("bash")
            .args(["-c", &script])
            .output()
            .unwrap()
            .stdout,
        b"--lvsdb\n"
    );
    assert_mentions(&printed(&["completions", "zsh"]), &["#compdef rlck"]);
    assert_mentions(
        &printed(&["man"]),
        &[
            ".TH rlck 1",
            ".SH RLCK DEEMBED",
            "\\-\\-lead\\-section",
            "bad usage",
        ],
    );
}
