//! Tests of the Touchstone reader on small files, and of the writer by reading its output back.

use faer::{Mat, c64};
use proptest::prelude::*;

use super::read::parse;
use crate::harness::testing::seeded;

/// The first frequency in Hz and its S matrix, from a file with this `text` and `name`.
fn first_point(text: &str, name: &str) -> (f64, Mat<c64>) {
    let (frequency, network) = parse(text.as_bytes(), name).unwrap().points.swap_remove(0);
    (frequency, network.0)
}

/// Asserts that a file starts at 2 GHz with the real S matrix whose `rows` are given.
#[track_caller]
fn assert_reads(text: &str, name: &str, rows: &[&[f64]]) {
    let (frequency, s) = first_point(text, name);
    let expected = Mat::from_fn(rows.len(), rows.len(), |i, j| c64::from(rows[i][j]));
    assert!(
        frequency == 2e9 && (&s - expected).norm_max() < 1e-6,
        "{text}\n{frequency} {s:?}"
    );
}

#[test]
fn a_load_of_150_ohms_reads_the_same_in_every_form() {
    let version_2 = |options: &str, data: &str| {
        format!("[Version] 2.0\n{options}\n[Number of Ports] 1\n[Network Data]\n{data}\n[End]\n")
    };
    let texts = [
        "#\n2 0.5 0\n".into(),
        "! a\r\n  # mhz ri s r 50 ! b\r\n\r\n2000\t+5.0E-001 0 ! c\r\n\u{1a}".into(),
        "\u{feff}# R 50 DB kHz\r2e6 -6.020600 360\r".into(),
        "# Hz S MA R 450\n2D9 .5 180\n# Hz S MA R 450\n".into(),
        "# GHz Z RI R 75\n2 2 0\n".into(),
        "# GHz Y RI R 75\n2 0.5 0\n".into(),
        "# GHz S MA\n2 0.5 0\n! Port Impedance 50 0\n! Port impedances are 1 2\n".into(),
        version_2("# GHz Z RI R 75", "2 150 0"),
        version_2("# GHz Y MA R 75", "2\n0.006666667\n0"),
        version_2(
            "# GHz S RI R 50\n[Begin Information]\n[Any] 1\n[End Information]\n[reference] 150",
            "2 0 0",
        ),
    ];
    for text in texts {
        assert_reads(&text, "a.S1P", &[&[0.5]]);
        assert_reads(&text, "a.txt", &[&[0.5]]);
    }

    let utf16: Vec<u8> = "\u{feff}! 25 °C\n# GHz\n2 0.5 0\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(parse(&utf16, "a.s1p").unwrap().points.len(), 1);
}

#[test]
fn each_order_of_entries_gives_the_same_matrix() {
    let two_port: &[&[f64]] = &[&[0.1, 0.2], &[0.3, 0.4]];
    assert_reads(
        "# RI\n2 .1 0 .3 0 .2 0 .4 0\n3 0 0 0 0 0 0 0 0\n! noise\n2 1 .5 20 .3\n4 1 .5 20 .3\n",
        "a.s2p",
        two_port,
    );
    assert_reads("# RI\n2 .1 0 .3 0\n  .2 0 .4 0\n", "a", two_port);

    let version_2 = |ports: usize, keywords: &str, data: &str| {
        format!(
            "[Version] 2.1\n# RI\n[Number of Ports] {ports}\n{keywords}\n\
             [Number of Frequencies] 1\n[Network Data]\n{data}\n[End]"
        )
    };
    assert_reads(
        &version_2(
            2,
            "[Two-Port Data Order] 12_21",
            "2 .1 0 .2 0 .3 0 .4 0\n[Noise Data]\n2 1 .5 20 15",
        ),
        "a.ts",
        two_port,
    );
    assert_reads(
        &version_2(2, "[Two-Port Data Order] 21_12", "2 .1 0 .3 0 .2 0 .4 0"),
        "a.ts",
        two_port,
    );

    let three_port: &[&[f64]] = &[&[0.1, 0.2, 0.3], &[0.2, 0.4, 0.5], &[0.3, 0.5, 0.6]];
    assert_reads(
        &version_2(
            3,
            "[Matrix Format] Lower",
            "2 .1 0\n.2 0 .4 0\n.3 0 .5 0 .6 0",
        ),
        "a.ts",
        three_port,
    );
    assert_reads(
        &version_2(
            3,
            "[Matrix Format] upper",
            "2 .1 0 .2 0 .3 0\n.4 0 .5 0\n.6 0",
        ),
        "a.ts",
        three_port,
    );

    // A plain connection between 50 Ω and 200 Ω.
    let through: &[&[f64]] = &[&[0.0, 1.0], &[1.0, 0.0]];
    assert_reads(
        &version_2(
            2,
            "[Two-Port Data Order] 12_21\n[Reference]\n50\n200",
            "2 .6 0 .8 0 .8 0 -.6 0",
        ),
        "a.ts",
        through,
    );
    assert_reads("# RI R 50 200\n2 .6 0 .8 0 .8 0 -.6 0", "a.s2p", through);
}

#[test]
fn mixed_modes_become_ports() {
    // 150 Ω from each port to ground: 300 Ω differential, and 75 Ω in common.
    for (kind, data) in [
        ("S", ".5 0 0 0 0 0 .5 0"),
        ("Z", "300 0 0 0 0 0 75 0"),
        ("Y", ".003333333 0 0 0 0 0 .01333333 0"),
    ] {
        let head = format!(
            "[Version] 2.0\n# {kind} RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n\
             [Mixed-Mode Order] D1,2\nC1,2"
        );
        assert_reads(
            &format!("{head}\n[Network Data]\n2 {data}\n"),
            "a.ts",
            &[&[0.5, 0.0], &[0.0, 0.5]],
        );
    }
}

#[test]
fn a_malformed_or_ambiguous_file_gets_its_line() {
    let head = "[Version] 2.0\n# RI\n[Number of Ports] 2\n";
    // Each case has the extension, the text, the line at fault and a part of the message.
    let faults = [
        ("s1p", "", 1, "without any network data"),
        ("s1p", "! x\n1 0.5 0\n", 2, "before any option line"),
        ("s1p", "# GHz S XY\n", 1, "\"XY\" is no word"),
        ("s1p", "# GHz MHz\n", 1, "contradicts"),
        ("s2p", "# H\n", 1, "H parameters"),
        ("s1p", "# R 0\n", 1, "above 0"),
        ("s1p", "# R\n", 1, "no value"),
        ("s1p", "#\n1 0,5 0\n", 2, "a point for decimals"),
        ("s1p", "#\n1 nan 0\n", 2, "not a number"),
        ("s1p", "#\n1 -0.5 0\n", 2, "RI or DB"),
        (
            "s1p",
            "#\n1 .5 0\n# MHz\n2 .5 0\n",
            3,
            "differs from the first",
        ),
        ("s1p", "#\n2 .5 0\n1 .5 0\n", 3, "out of order"),
        ("s1p", "#\n1 .5 0\n2 .5\n3 .5 0\n", 3, "this one has 2"),
        ("s2p", "#\n1 .5 0\n2 .5 0\n3 .5 0\n", 2, "says 2 port(s)"),
        (
            "s2p",
            "#\n1 0 0 1 0 1 0 0 0\n2 0 0 1 0\n3 0 0 1 0 1 0 0 0\n",
            3,
            "this one has 5",
        ),
        (
            "s2p",
            "#\n2 0 0 1 0 1 0 0 0\n1 0 0 1 0\n3 0 0 1 0 1 0 0 0\n",
            4,
            "noise data began on line 3",
        ),
        ("dat", "#\n1 0 0 1 0\n", 2, "cannot be told"),
        (
            "s1p",
            "# S MA\n1 .5 0\n! Port Impedance 38 -1\n",
            3,
            "renormalised",
        ),
        ("s1p", "# Z RI\n1 -1 0\n", 2, "no network"),
        ("ts", "#\n[Number of Ports] 1\n", 2, "[Version] 2.0"),
        ("ts", "[Version] 3.0\n", 1, "version \"3.0\""),
        (
            "ts",
            &format!("{head}[Network Data]\n1 0 0 1 0 1 0 0 0\n"),
            5,
            "cannot be told apart",
        ),
        (
            "ts",
            &format!("{head}1 0 0 1 0 1 0 0 0\n"),
            4,
            "before [Network Data]",
        ),
        (
            "ts",
            &format!("{head}[Reference] 50\n[Network Data]\n1\n"),
            6,
            "1 reference impedances",
        ),
        (
            "ts",
            &format!(
                "{head}[Matrix Format] Lower\n[Number of Frequencies] 2\n\
                 [Network Data]\n1 0 0 1 0 0 0\n"
            ),
            7,
            "is 2, and the file has 1",
        ),
    ];
    for (extension, text, line, cause) in faults {
        let message = parse(text.as_bytes(), &format!("a.{extension}"))
            .err()
            .unwrap_or_default();
        assert!(
            message.starts_with(&format!("line {line}: ")) && message.contains(cause),
            "{text}\n{message}"
        );
    }
}

#[test]
fn a_repeated_frequency_counts_once_and_gets_a_warning() {
    let repeated = parse(b"#\n1 .5 0\n1 .4 0\n2 .5 0\n", "a.s1p").unwrap();
    assert_eq!(
        (repeated.points.len(), repeated.warnings[0].code),
        (2, "frequency-repeated")
    );
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn what_is_written_is_read(
        ports in 1..7usize,
        values in prop::collection::vec(-0.15..0.15, 72),
    ) {
        // The values are the real parts of a 6 × 6 matrix, and then its imaginary parts.
        let entry = |i: usize, j: usize| c64::new(values[6 * i + j], values[36 + 6 * i + j]);
        let written = Mat::from_fn(ports, ports, entry);

        let mut bytes = Vec::new();
        super::write(&mut bytes, "a", [(2e9, &written), (3e9, &written)].into_iter()).unwrap();
        let (_, read) = first_point(&String::from_utf8(bytes).unwrap(), "a");
        prop_assert!((read - written).norm_max() < 1e-14);
    }
}
