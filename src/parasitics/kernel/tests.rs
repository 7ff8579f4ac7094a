//! Tests of the inductance integrals, against tables of reference values in `testdata/reference`,
//! against closed forms, and against each other.

use proptest::prelude::*;

use super::angled::{AngledBar, Effort};
use super::estimates::*;
use super::*;
use crate::harness::testing::{assert_close, seeded};

/// The cosine and sine of 1e-4 radians.
const SLIGHT_TURN: [f64; 2] = [0.999_999_995, 1e-4];

/// The numbers in each row of a CSV table, without its header and without any cells of text.
fn rows(table: &str) -> impl Iterator<Item = Vec<f64>> {
    table.lines().skip(1).map(|line| {
        line.split(',')
            .filter_map(|cell| cell.parse().ok())
            .collect()
    })
}

/// The block that spans `[x0, x1, y0, y1, z0, z1]`. Further numbers are ignored.
fn block(spans: &[f64]) -> Block {
    Block {
        centre: [0, 2, 4].map(|k| 0.5 * (spans[k] + spans[k + 1])),
        size: [0, 2, 4].map(|k| spans[k + 1] - spans[k]),
    }
}

/// A block that is centred on the origin.
fn bar(length: f64, width: f64, thickness: f64) -> Block {
    Block {
        centre: [0.0; 3],
        size: [length, width, thickness],
    }
}

#[test]
fn elementary_functions_match_the_standard_library() {
    for x in (-400..400).map(|k| 1.37f64.powi(k / 3) * (1.0 + 0.001 * f64::from(k))) {
        assert!(
            (math::ln(x) - x.ln()).abs() <= 4.0 * f64::EPSILON * x.ln().abs().max(0.1),
            "ln {x}"
        );
        assert_close(math::atan_ratio(x, 1.3), x.atan2(1.3), 1e-15);
    }
    assert_eq!(math::atan_ratio(0.0, 0.0), 0.0);
}

#[test]
fn parallel_bars_match_sixty_digit_arithmetic() {
    // A row holds the spans of two blocks, and then their mutual inductance.
    let table: Vec<_> = rows(include_str!(
        "../../../testdata/reference/parallel_bars.csv"
    ))
    .collect();
    assert_eq!(table.len(), 600);
    let mut others = Blocks::default();
    for row in &table {
        others.push(block(&row[6..]));
    }

    let mut batch = vec![0.0; table.len()];
    let mut worst = 0.0f64;
    for (k, row) in table.iter().enumerate() {
        let a = block(row);
        let b = block(&row[6..]);
        // Seventeen pairs fill two of the widest vectors and leave a remainder.
        let end = (k + 17).min(table.len());
        parallel_batch(&a, &others, k, &mut batch[k..end]);
        assert_eq!(
            batch[k],
            parallel(&a, &b),
            "the vector and scalar paths differ in row {k}"
        );
        assert_close(batch[k], row[12], 1e-5);
        assert_close(parallel(&b, &a), row[12], 1e-5);
        worst = worst.max((batch[k] / row[12] - 1.0).abs());
    }
    println!("worst error {worst:.1e}");
}

#[test]
fn internal_inductance_matches_the_conformal_map() {
    // A row holds an aspect ratio and the internal inductance in H/m.
    let mut count = 0;
    for row in rows(include_str!(
        "../../../testdata/reference/internal_inductance.csv"
    )) {
        assert_close(1e6 * internal_inductance(2.0 * row[0], 2.0), row[1], 1e-5);
        assert_close(1e6 * internal_inductance(0.5, 0.5 * row[0]), row[1], 1e-5);
        count += 1;
    }
    assert!(count > 10);
}

#[test]
fn angled_bars_match_quadrature() {
    // A row holds two bars as x0, y0, x1, y1, width, bottom and thickness, and then their mutual
    // inductance. The first bar starts at the origin and runs along x.
    let mut count = 0;
    let mut worst = 0.0f64;
    for row in rows(include_str!("../../../testdata/reference/angled_bars.csv")) {
        let (a, b) = row.split_at(7);
        let length = (b[2] - b[0]).hypot(b[3] - b[1]);
        let other = AngledBar {
            centre: [
                0.5 * (b[0] + b[2] - a[2]),
                0.5 * (b[1] + b[3]),
                b[5] - a[5] + 0.5 * (b[6] - a[6]),
            ],
            size: [length, b[4], b[6]],
            direction: [(b[2] - b[0]) / length, (b[3] - b[1]) / length],
        };
        let [full, rough] = [Effort::Full, Effort::Rough]
            .map(|effort| angled::mutual([a[2], a[4], a[6]], &other, effort));
        assert_close(rough, row[14], 0.01);
        assert_close(full, row[14], 0.005);
        count += 1;
        worst = worst.max((full / row[14] - 1.0).abs());
    }
    assert_eq!(count, 30);
    println!("worst error {worst:.1e}");
}

#[test]
fn window_matches_the_filament_form() {
    let window = 20.0;
    let thin = [300.0, 1e-3, 1e-3];
    // The second filament is shifted by x along the first, and lies d to its side.
    for (x, d) in [(0.0, 2.0), (290.0, 10.0), (305.0, 1.0), (50.0, 19.0)] {
        let a = Block {
            centre: [0.0; 3],
            size: thin,
        };
        let b = Block {
            centre: [x, d, 0.0],
            size: thin,
        };

        // The windowed kernel integrated twice, for ends that are u apart. It vanishes beyond c.
        let g = |u: f64| {
            let c = f64::sqrt(window * window - d * d);
            let m = u.abs().min(c);
            m * (m / d).asinh() - m.hypot(d) + d - m * m / (2.0 * window)
                + (u.abs() - m) * ((c / d).asinh() - c / window)
        };
        let expected = 1e-13 * (g(x + 300.0) + g(x - 300.0) - 2.0 * g(x));
        assert_close(
            shift::parallel(parallel(&a, &b), &a, &b, window),
            expected,
            1e-5,
        );

        let turned = AngledBar {
            centre: b.centre,
            size: thin,
            direction: SLIGHT_TURN,
        };
        assert_close(
            shift::angled(
                angled::mutual(thin, &turned, Effort::Full),
                thin,
                &turned,
                window,
            ),
            expected,
            0.01,
        );
    }
}

#[test]
fn short_forms_hold_in_their_range() {
    let exact_self = |block: Block| parallel(&block, &block);
    assert_close(
        miyaji_self(100.0, 10.0, 1.0),
        exact_self(bar(100.0, 10.0, 1.0)),
        0.003,
    );
    assert_close(
        miyaji_self(10.0, 10.0, 1.0),
        1.05 * exact_self(bar(10.0, 10.0, 1.0)),
        0.005,
    );
    assert_close(
        kanamoto_self(100.0, 10.0, 1.0),
        exact_self(bar(100.0, 10.0, 1.0)),
        0.002,
    );

    let a = block(&[0.0, 50.0, 0.0, 1e-3, 0.0, 1e-3]);
    let b = block(&[30.0, 120.0, 4.0, 4.001, 0.0, 1e-3]);
    assert_close(
        miyaji_mutual(0.0..50.0, 30.0..120.0, 4.0),
        parallel(&a, &b),
        1e-6,
    );
    assert_close(
        kanamoto_mutual(100.0, 10.0),
        miyaji_mutual(0.0..100.0, 0.0..100.0, 10.0),
        0.002,
    );

    // Grover's square loop: 2 µ0 s/π (ln(s/(w + t)) + 0.2235 (w + t)/s + 0.726).
    let partial = |i: usize, j: usize| match (i + 4 - j) % 4 {
        0 => miyaji_self(1000.0, 10.0, 1.0),
        2 => miyaji_mutual(0.0..1000.0, 0.0..1000.0, 1000.0),
        _ => 0.0,
    };
    assert_close(
        miyaji_loop(&[1.0, 1.0, -1.0, -1.0], partial),
        8e-10 * ((1000f64 / 11.0).ln() + 0.0025 + 0.726),
        0.001,
    );

    // A signal between two returns, each of which carries half of its current.
    let wires = [0.0, -10.0, 10.0].map(|y| Block {
        centre: [0.0, y, 0.0],
        size: [1000.0, 2.0, 1.0],
    });
    let exact = miyaji_loop(&[1.0, -0.5, -0.5], |i, j| parallel(&wires[i], &wires[j]));
    let wire = kanamoto_self(1000.0, 2.0, 1.0);
    assert_close(
        kanamoto_loop(
            wire,
            kanamoto_mutual(1000.0, 10.0),
            wire,
            kanamoto_mutual(1000.0, 20.0),
        ),
        exact,
        0.005,
    );
}

/// Blocks whose sizes and distances from the origin range over several powers of ten.
fn any_block() -> impl Strategy<Value = Block> {
    let log_size = (-1.3..3.5f64, -1.3..2.0f64, -1.4..0.6f64);
    let position = [-1.0..1.0f64, -1.0..1.0, -0.1..0.1];
    let log_scale = -1.0..3.0f64;
    (log_size, position, log_scale).prop_map(|(log_size, position, log_scale)| {
        let (length, width, thickness) = log_size;
        Block {
            centre: position.map(|coordinate| coordinate * 10f64.powf(log_scale)),
            size: [length, width, thickness].map(|power| 10f64.powf(power)),
        }
    })
}

proptest! {
    #![proptest_config(seeded(3000))]

    /// The parts often take other formulas than the whole, so this compares the formulas with each
    /// other.
    #[test]
    fn cutting_a_bar_changes_nothing(
        a in any_block(),
        b in any_block(),
        axis in 0..3usize,
        fraction in 0.1..0.9f64,
    ) {
        let mut first = a;
        let mut second = a;
        first.size[axis] *= fraction;
        second.size[axis] *= 1.0 - fraction;
        first.centre[axis] -= 0.5 * second.size[axis];
        second.centre[axis] += 0.5 * first.size[axis];

        // Parts in series each carry the whole current, and parts side by side divide it.
        let weights = if axis == 0 { [1.0, 1.0] } else { [fraction, 1.0 - fraction] };
        let from_parts = weights[0] * parallel(&first, &b) + weights[1] * parallel(&second, &b);
        assert_close(from_parts, parallel(&a, &b), 1e-5);

        // The coupling factor is below one.
        prop_assert!(parallel(&a, &b).powi(2) < parallel(&a, &a) * parallel(&b, &b));
    }

    #[test]
    fn a_slight_turn_is_nearly_parallel(
        length in 2.0..200.0f64,
        width in 1.0..12.0f64,
        x in -150.0..150.0f64,
        y in 0.0..40.0f64,
        stacked: bool,
    ) {
        let a = bar(100.0, 8.0, 1.0);
        // The bars must not overlap.
        prop_assume!(stacked || y > 4.0 + 0.5 * width || x.abs() > 50.0 + 0.5 * length);

        let z = if stacked { 2.0 } else { 0.0 };
        let b = Block { centre: [x, y, z], size: [length, width, 1.0] };
        let turned = AngledBar { centre: b.centre, size: b.size, direction: SLIGHT_TURN };
        assert_close(angled::mutual(a.size, &turned, Effort::Full), parallel(&a, &b), 0.005);
    }
}
