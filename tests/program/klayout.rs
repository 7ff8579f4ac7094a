//! Runs the Python tests of the KLayout package in `scripts/plugins/klayout`.

use crate::run::{assert_success, python};

const TESTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/plugins/klayout/tests");

/// Runs one module of the package's tests against the built program.
#[track_caller]
fn unittest(module: &str) {
    let output = python()
        .args(["-m", "unittest", module])
        .current_dir(TESTS)
        .env("RLCK", env!("CARGO_BIN_EXE_rlck"))
        .output()
        .expect("the tests of the KLayout package need Python");
    assert_success(&output);
}

#[test]
fn the_module_runs_on_files() {
    unittest("test_files");
}

#[test]
fn the_module_runs_on_layouts_of_the_klayout_module() {
    unittest("test_pypi");
}

#[test]
fn the_package_runs_in_klayout_in_batch_and_in_its_window() {
    unittest("test_application");
}
