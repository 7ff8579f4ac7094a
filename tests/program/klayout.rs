//! The package of `scripts/klayout`, through its own tests.

use crate::run::python;

#[track_caller]
fn unittest(module: &str) {
    let output = python()
        .args(["-m", "unittest", module])
        .current_dir(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/scripts/klayout/tests"
        ))
        .env("RLCK", env!("CARGO_BIN_EXE_rlck"))
        .output()
        .expect("the tests of the KLayout package need Python");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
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
