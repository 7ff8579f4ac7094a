//! The parsers as functions of bytes, for `scripts/fuzz`. None may panic, hang or fill the memory.

use crate::formats::touchstone;
use crate::layout;
use crate::layout::lefdef;
use crate::layout::lvsdb::Netlist;
use crate::support::quantity;

const LEF: [&[u8]; 2] = [
    include_bytes!("../../testdata/lefdef/tech.lef"),
    include_bytes!("../../testdata/lefdef/cells.lef"),
];
const DEF: &[u8] = include_bytes!("../../testdata/lefdef/every_construct.def");

/// Runs the parser with this name, and returns whether it took the bytes.
pub fn parse(parser: &str, bytes: &[u8]) -> bool {
    match parser {
        "gds" => layout::flattens(bytes),
        "def" => lefdef::parse(bytes, &LEF).is_ok(),
        "lef" => [&[bytes][..], &[bytes, LEF[1]], &[LEF[0], bytes]]
            .iter()
            .any(|lefs| lefdef::parse(DEF, lefs).is_ok()),
        "lvsdb" => Netlist::parse(bytes, &|_| false, 1e-3).is_ok(),
        "touchstone" => ["a.s2p", "a"]
            .map(|name| touchstone::read::parse(bytes, name).is_ok())
            .contains(&true),
        "quantity" => {
            use quantity::{
                farads, frequencies, henries, hertz, microns, ohm_metres, ohms, seconds, share,
                show, volts_or_amperes,
            };
            let text = &String::from_utf8_lossy(bytes);
            let values = [
                hertz,
                ohm_metres,
                farads,
                henries,
                ohms,
                share,
                quantity::bytes,
                seconds,
                microns,
            ]
            .map(|read| read(text).ok());
            let more = frequencies(text)
                .into_iter()
                .flatten()
                .chain(volts_or_amperes(text).map(|own| own.0.abs()));
            let all: Vec<f64> = values.into_iter().flatten().chain(more).collect();
            assert!(
                all.iter().all(|value| (0.0..f64::INFINITY).contains(value)),
                "{text:?} gives {all:?}"
            );
            all.first()
                .is_some_and(|&value| !show(value, "").is_empty())
        }
        _ => panic!("there is no parser {parser:?}"),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::Index;

    use super::*;
    use crate::harness::testing::{cases, seeded};

    const SEEDS: [(&str, &[u8]); 6] = [
        (
            "gds",
            include_bytes!("../../testdata/layouts/square_spiral_paths_and_array.gds"),
        ),
        ("def", DEF),
        ("lef", LEF[1]),
        ("lvsdb", include_bytes!("../../testdata/lvs/buffer.lvsdb")),
        (
            "touchstone",
            include_bytes!("../../testdata/touchstone/pair.ts"),
        ),
        ("quantity", b"1e3MHz:2.5GHz:5:log,7e9"),
    ];

    #[test]
    fn each_parser_takes_its_seed_and_not_the_next() {
        for (k, (parser, seed)) in SEEDS.into_iter().enumerate() {
            assert!(
                parse(parser, seed) && !parse(parser, SEEDS[(k + 1) % 6].1),
                "{parser}"
            );
        }
    }

    proptest! {
        #![proptest_config(seeded(cases(600)))]
        #[test]
        fn damage_is_never_a_panic(k in 0..6usize, edits in prop::collection::vec(any::<(Index, Index, u8)>(), 1..4)) {
            let mut bytes = SEEDS[k].1.to_vec();
            for (at, from, kind) in edits {
                let (at, byte) = (at.index(bytes.len()), *from.get(&bytes));
                match kind % 3 {
                    0 => bytes[at] = byte,
                    1 => bytes.insert(at, byte),
                    _ => _ = bytes.remove(at),
                }
            }
            parse(SEEDS[k].0, &bytes);
        }
    }
}
