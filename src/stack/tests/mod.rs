//! Tests of stack files, through the functions that a user of the library calls.

mod built_ins;
mod loading;
mod messages;

const UNIFORM: &str = include_str!("../../../testdata/uniform.json");
const LAYERED: &str = include_str!("../../../testdata/layered.json");
