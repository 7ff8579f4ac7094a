//! Entry points for the benchmarks and the fuzzer, and helpers for the unit tests. None is public
//! API.

#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod bench;
#[cfg(any(test, feature = "fuzz"))]
#[doc(hidden)]
pub mod fuzz;
#[cfg(test)]
pub(crate) mod testing;
