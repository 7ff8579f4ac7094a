//! Helpers for the unit tests.

use proptest::test_runner::{Config, RngSeed};

#[track_caller]
pub(crate) fn assert_close(got: f64, want: f64, tolerance: f64) {
    let error = got / want - 1.0;
    assert!(error.abs() <= tolerance, "{got:e} is off {want:e} by {error:.2e}, above {tolerance:e}");
}

/// Property tests draw the same cases in every run.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
