use super::*;
use crate::circuit::{Branch, Capacitor, Coupling, GROUND, Network, Rung};
use crate::harness::testing::assert_close;

const RISE: f64 = 1e-11;
const RAMP: Waveform = Waveform::Ramp { rise: RISE };

/// One volt behind `ohm` on node 0, and a capacitor on node 1.
fn series(ohm: f64, branch: Branch, capacitance: f64) -> Network {
    Network {
        node_nets: vec![0; 2],
        branches: vec![branch, Branch::resistor([0, GROUND], ohm)],
        capacitors: vec![Capacitor {
            nodes: [1, GROUND],
            capacitance,
        }],
        ..Network::default()
    }
}

fn on<T>(
    network: &Network,
    waveform: Waveform,
    method: Method,
    stop: Option<f64>,
    work: impl Fn(&Simulation) -> T,
) -> T {
    let (system, currents) = (
        &MnaSystem::new(network).unwrap(),
        &[([0, GROUND], 1.0 / network.branches[1].resistance)],
    );
    work(&Simulation {
        system,
        waveform,
        currents,
        probes: &[[1, GROUND]],
        method,
        stop,
    })
}

/// The worst error against the response to a step, whose integral is given.
fn error(trace: &Trace, integral: impl Fn(f64) -> f64) -> f64 {
    let exact = |time: f64| (integral(time) - integral((time - RISE).max(0.0))) / RISE;
    largest(
        trace
            .times
            .iter()
            .zip(&trace.values[0])
            .map(|(&time, value)| value - exact(time)),
    )
}

#[test]
fn each_method_has_its_order_on_a_ringing_circuit() {
    let network = series(
        4.0,
        Branch {
            nodes: [0, 1],
            resistance: 6.0,
            inductance: 1e-9,
        },
        1e-13,
    );
    let (decay, omega) = (5e9, (1e22f64 - 25e18).sqrt());
    let integral = |t: f64| {
        let wave = 2.0 * decay * (omega * t).cos()
            + (decay * decay - omega * omega) / omega * (omega * t).sin();
        t + ((-decay * t).exp() * wave - 2.0 * decay) / 1e22
    };
    for (method, gain, limit) in [(Method::Trapezoidal, 4.0, 1e-4), (Method::Euler, 2.0, 0.02)] {
        let of = |step: f64| {
            on(&network, RAMP, method, Some(3e-10), |bench| {
                bench.run(step, false, None).unwrap()
            })
        };
        let [coarse, fine] = [1e-13, 5e-14].map(|step| error(&of(step), integral));
        assert!(fine < limit, "{fine}");
        assert_close(coarse / fine, gain, 0.05);
    }
}

#[test]
fn a_slow_tail_takes_few_steps_and_is_followed_to_its_end() {
    for tau in [1e-11, 1e-8, 1e-5] {
        let network = series(1.0, Branch::resistor([0, 1], 9999.0), tau / 1e4);
        let trace = on(&network, RAMP, Method::Trapezoidal, None, |bench| {
            bench.run(RISE / 48.0, true, None).unwrap()
        });
        assert!(
            !trace.restless && trace.times.len() < 2000,
            "{}",
            trace.times.len()
        );
        assert!(error(&trace, |t| t + tau * (-t / tau).exp_m1()) < 3e-4);
        assert_close(trace.peak(0), 1.0, 2e-3);
    }
}

#[test]
fn a_crossing_is_placed_far_more_finely_than_a_step() {
    let network = series(1.0, Branch::resistor([0, 1], 9.0), 1e-12);
    let trace = on(&network, RAMP, Method::Trapezoidal, None, |bench| {
        bench.run(RISE / 48.0, true, None).unwrap()
    });
    assert_close(
        trace.crossing(0, 0.5).unwrap(),
        RISE * (2.0 * (1f64.exp() - 1.0)).ln(),
        2e-4,
    );
}

/// A shorted secondary acts as a rung does, and both have a closed form at one frequency.
#[test]
fn a_sine_settles_to_the_phasor_of_coupled_inductors_and_of_a_rung() {
    let plain = series(
        10.0,
        Branch {
            nodes: [0, 1],
            resistance: 10.0,
            inductance: 1e-9,
        },
        1e-12,
    );
    let (mut coupled, mut with_rung) = (plain.clone(), plain);
    coupled.branches.push(Branch {
        nodes: [GROUND; 2],
        resistance: 20.0,
        inductance: 1e-9,
    });
    coupled.couplings.push(Coupling {
        branches: [0, 2],
        factor: 0.5,
    });
    with_rung.branches[0].inductance = 0.75e-9;
    with_rung.rungs.push(Rung {
        branch: 0,
        resistance: 5.0,
        inductance: 0.25e-9,
    });
    let s = faer::c64::new(0.0, std::f64::consts::TAU * 4e9);
    let want = 1.0 / (1.0 + s * 1e-12 * (20.0 + s * 1e-9 - s * s * 0.25e-18 / (20.0 + s * 1e-9)));
    for network in [coupled, with_rung] {
        let run = |bench: &Simulation| bench.run(5e-13, false, None).unwrap().phasor(0, 0.25e-9);
        let (amplitude, lag) = on(
            &network,
            Waveform::Sine { frequency: 4e9 },
            Method::Trapezoidal,
            Some(3e-9),
            run,
        );
        assert_close(amplitude, want.norm(), 2e-4);
        assert_close(lag, -want.arg(), 2e-4);
    }
}

#[test]
fn a_lossless_ring_is_cut_short_and_a_divider_settles() {
    let mut network = series(
        1e-6,
        Branch {
            nodes: [0, 1],
            resistance: 0.0,
            inductance: 1e-9,
        },
        1e-13,
    );
    assert!(on(&network, RAMP, Method::Trapezoidal, None, |bench| bench
        .run(RISE / 24.0, true, None)
        .unwrap()
        .restless));
    network.branches[0].resistance = 30.0;
    network.branches.push(Branch::resistor([1, GROUND], 10.0));
    assert_close(
        on(&network, RAMP, Method::Euler, None, |bench| {
            bench.settled(1e-9).unwrap()[0].unwrap()
        }),
        0.25,
        1e-5,
    );
}

#[test]
fn a_pulse_repeats_with_four_corners() {
    let pulse = Waveform::Pulse {
        rise: 1.0,
        width: 2.0,
        period: Some(10.0),
    };
    assert_eq!(
        [0.5, 2.0, 3.75, 5.0, 10.25].map(|time| pulse.at(time)),
        [0.5, 1.0, 0.25, 0.0, 0.25]
    );
    assert_eq!(
        [0.5, 2.0, 3.75, 5.0, 10.25].map(|time| pulse.corners(time)),
        [1, 2, 3, 4, 5]
    );
}
