//! Tests of stack files, through the functions that a user of the library calls.

mod built_ins;
mod loading;
mod messages;

/// A stack file with three metals, `m1` to `m3`, in one dielectric over an ideal ground.
const UNIFORM: &str = include_str!("../../../testdata/uniform.json");

/// A stack file with three metals, `m1` to `m3`, in four dielectrics, `d1` to `d4`.
const LAYERED: &str = include_str!("../../../testdata/layered.json");
