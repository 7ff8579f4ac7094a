//! Each of rlck's parsers as a function of bytes, for the fuzzer in `scripts/fuzz`.
//!
//! A parser may refuse any input, but none may panic, hang or fill the memory. The unit tests below
//! are a small fuzzer too: they damage a valid file of each format, its *seed*.

use crate::formats::touchstone;
use crate::layout;
use crate::layout::lefdef;
use crate::layout::lvsdb::Netlist;
use crate::support::quantity;

// A DEF file can be read only with its LEF files, so these accompany whichever one is fuzzed.
const TECHNOLOGY_LEF: &[u8] = include_bytes!("../../testdata/lefdef/tech.lef");
const CELLS_LEF: &[u8] = include_bytes!("../../testdata/lefdef/cells.lef");
const DEF: &[u8] = include_bytes!("../../testdata/lefdef/every_construct.def");

/// Runs a parser on `bytes`, and returns whether it accepted them.
///
/// `parser` is `gds`, `def`, `lef`, `lvsdb`, `touchstone` or `quantity`. Any other name panics.
pub fn parse(parser: &str, bytes: &[u8]) -> bool {
    match parser {
        "gds" => layout::flattens(bytes),
        "def" => lefdef::parse(bytes, &[TECHNOLOGY_LEF, CELLS_LEF]).is_ok(),
        "lef" => parse_lef(bytes),
        // No cell is left out as a black box, and the layout's grid step is 1 nm.
        "lvsdb" => Netlist::parse(bytes, &|_| false, 1e-3).is_ok(),
        "touchstone" => parse_touchstone(bytes),
        "quantity" => parse_quantity(&String::from_utf8_lossy(bytes)),
        _ => panic!("there is no parser {parser:?}"),
    }
}

/// Whether `bytes` serve as the only LEF file of a design, as its technology, or as its cells.
fn parse_lef(bytes: &[u8]) -> bool {
    lefdef::parse(DEF, &[bytes]).is_ok()
        || lefdef::parse(DEF, &[bytes, CELLS_LEF]).is_ok()
        || lefdef::parse(DEF, &[TECHNOLOGY_LEF, bytes]).is_ok()
}

/// Whether `bytes` are a Touchstone file, under a name that gives the number of ports or under one
/// that does not. Both are always tried.
fn parse_touchstone(bytes: &[u8]) -> bool {
    let with_extension = touchstone::read::parse(bytes, "a.s2p").is_ok();
    let without_extension = touchstone::read::parse(bytes, "a").is_ok();
    with_extension || without_extension
}

/// Whether `text` is a quantity of any kind. Panics if it gives a magnitude that is negative or not
/// finite.
fn parse_quantity(text: &str) -> bool {
    let parsers = [
        quantity::hertz,
        quantity::ohm_metres,
        quantity::farads,
        quantity::henries,
        quantity::ohms,
        quantity::share,
        quantity::bytes,
        quantity::seconds,
        quantity::microns,
    ];
    let mut values: Vec<f64> = parsers.iter().filter_map(|read| read(text).ok()).collect();
    if let Ok(frequencies) = quantity::frequencies(text) {
        values.extend(frequencies);
    }
    if let Ok((amplitude, _)) = quantity::volts_or_amperes(text) {
        // An amplitude alone may be negative.
        values.push(amplitude.abs());
    }

    let is_valid = |value: &f64| (0.0..f64::INFINITY).contains(value);
    assert!(values.iter().all(is_valid), "{text:?} gives {values:?}");

    // Printing a value must not panic either.
    values
        .first()
        .is_some_and(|&value| !quantity::show(value, "").is_empty())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;

    use super::*;
    use crate::harness::testing::{cases, seeded};

    /// The name of each parser, with an input that it accepts.
    const SEEDS: [(&str, &[u8]); 6] = [
        (
            "gds",
            include_bytes!("../../testdata/layouts/square_spiral_paths_and_array.gds"),
        ),
        ("def", DEF),
        ("lef", CELLS_LEF),
        ("lvsdb", include_bytes!("../../testdata/lvs/buffer.lvsdb")),
        (
            "touchstone",
            include_bytes!("../../testdata/touchstone/pair.ts"),
        ),
        ("quantity", b"1e3MHz:2.5GHz:5:log,7e9"),
    ];

    #[test]
    fn each_parser_takes_its_seed_and_not_the_next() {
        for (index, (parser, seed)) in SEEDS.into_iter().enumerate() {
            let (_, next_seed) = SEEDS[(index + 1) % SEEDS.len()];
            assert!(parse(parser, seed), "{parser}");
            assert!(!parse(parser, next_seed), "{parser}");
        }
    }

    proptest! {
        #![proptest_config(seeded(cases(600)))]
        /// Each edit overwrites, inserts or removes one byte. A new byte is copied from the file.
        #[test]
        fn damage_is_never_a_panic(
            seed_index in 0..SEEDS.len(),
            edits in prop::collection::vec(any::<(Index, Index, u8)>(), 1..4),
        ) {
            let (parser, seed) = SEEDS[seed_index];
            let mut bytes = seed.to_vec();
            for (target, source, kind) in edits {
                let position = target.index(bytes.len());
                let byte = *source.get(&bytes);
                match kind % 3 {
                    0 => bytes[position] = byte,
                    1 => bytes.insert(position, byte),
                    _ => {
                        bytes.remove(position);
                    }
                }
            }
            parse(parser, &bytes);
        }
    }
}
