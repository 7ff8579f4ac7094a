//! Compares transient runs of small series circuits with their closed-form responses.

use super::settling::max_magnitude;
use super::{Method, MnaSystem, Simulation, Trace, Waveform};
use crate::circuit::{Branch, Capacitor, Coupling, GROUND, Network, Rung};
use crate::harness::testing::assert_close;

/// The rise time of [`RAMP`], in s.
const RISE: f64 = 1e-11;
const RAMP: Waveform = Waveform::Ramp { rise: RISE };

/// A branch of `resistance` Ω and 1 nH from node 0 to node 1.
fn one_nanohenry(resistance: f64) -> Branch {
    Branch {
        nodes: [0, 1],
        resistance,
        inductance: 1e-9,
    }
}

/// A source resistance from node 0 to ground, `branch` from node 0 to node 1, and a capacitor from
/// node 1 to ground.
fn series_circuit(source_ohm: f64, branch: Branch, capacitance: f64) -> Network {
    Network {
        node_nets: vec![0; 2],
        branches: vec![branch, Branch::resistor([0, GROUND], source_ohm)],
        capacitors: vec![Capacitor {
            nodes: [1, GROUND],
            capacitance,
        }],
        ..Network::default()
    }
}

/// Calls `measure` with a simulation of a [`series_circuit`]. It is driven by the Norton equivalent
/// of 1 V behind the source resistance, and probe 0 is the capacitor's voltage.
fn simulate<T>(
    network: &Network,
    waveform: Waveform,
    method: Method,
    stop: Option<f64>,
    measure: impl Fn(&Simulation) -> T,
) -> T {
    let source_ohm = network.branches[1].resistance;
    measure(&Simulation {
        system: &MnaSystem::new(network).unwrap(),
        waveform,
        currents: &[([0, GROUND], 1.0 / source_ohm)],
        probes: &[[1, GROUND]],
        method,
        stop,
    })
}

/// The response to [`RAMP`] until all is at rest, by the trapezoidal rule with a growing step.
fn run_to_rest(network: &Network, first_step: f64) -> Trace {
    simulate(network, RAMP, Method::Trapezoidal, None, |simulation| {
        simulation.run(first_step, true, None).unwrap()
    })
}

/// The worst error of a response to [`RAMP`], in V, given the integral of the exact step response.
fn worst_error(trace: &Trace, integral: impl Fn(f64) -> f64) -> f64 {
    let exact = |time: f64| (integral(time) - integral((time - RISE).max(0.0))) / RISE;
    let samples = trace.times.iter().zip(&trace.values[0]);
    max_magnitude(samples.map(|(&time, voltage)| voltage - exact(time)))
}

#[test]
fn each_method_has_its_order_on_a_ringing_circuit() {
    // 10 Ω, 1 nH and 0.1 pF give R/2L = 5e9 and 1/LC = 1e22.
    let network = series_circuit(4.0, one_nanohenry(6.0), 1e-13);
    let decay = 5e9;
    let omega = (1e22f64 - 25e18).sqrt();
    let integral = |t: f64| {
        let wave = 2.0 * decay * (omega * t).cos()
            + (decay * decay - omega * omega) / omega * (omega * t).sin();
        t + ((-decay * t).exp() * wave - 2.0 * decay) / 1e22
    };

    let expectations = [(Method::Trapezoidal, 4.0, 1e-4), (Method::Euler, 2.0, 0.02)];
    for (method, gain_by_halving, max_error) in expectations {
        let error_at = |step: f64| {
            let trace = simulate(&network, RAMP, method, Some(3e-10), |simulation| {
                simulation.run(step, false, None).unwrap()
            });
            worst_error(&trace, integral)
        };
        let coarse = error_at(1e-13);
        let fine = error_at(5e-14);
        assert!(fine < max_error, "{fine}");
        assert_close(coarse / fine, gain_by_halving, 0.05);
    }
}

#[test]
fn a_slow_tail_takes_few_steps_and_is_followed_to_its_end() {
    for tau in [1e-11, 1e-8, 1e-5] {
        let network = series_circuit(1.0, Branch::resistor([0, 1], 9999.0), tau / 1e4);
        let trace = run_to_rest(&network, RISE / 48.0);

        let sample_count = trace.times.len();
        assert!(
            !trace.never_settled && sample_count < 2000,
            "{sample_count}"
        );
        assert!(worst_error(&trace, |t| t + tau * (-t / tau).exp_m1()) < 3e-4);
        assert_close(trace.peak(0), 1.0, 2e-3);
    }
}

#[test]
fn a_crossing_is_placed_far_more_finely_than_a_step() {
    // The time constant equals the rise time.
    let network = series_circuit(1.0, Branch::resistor([0, 1], 9.0), 1e-12);
    let trace = run_to_rest(&network, RISE / 48.0);
    let exact = RISE * (2.0 * (1f64.exp() - 1.0)).ln();
    assert_close(trace.crossing(0, 0.5).unwrap(), exact, 2e-4);
}

/// A shorted secondary winding acts as a skin-effect rung does, and both have a closed form at one
/// frequency.
#[test]
fn a_sine_settles_to_the_phasor_of_coupled_inductors_and_of_a_rung() {
    let plain = series_circuit(10.0, one_nanohenry(10.0), 1e-12);

    let mut coupled = plain.clone();
    coupled.branches.push(Branch {
        nodes: [GROUND; 2],
        resistance: 20.0,
        inductance: 1e-9,
    });
    coupled.couplings.push(Coupling {
        branches: [0, 2],
        factor: 0.5,
    });

    let mut with_rung = plain;
    with_rung.branches[0].inductance = 0.75e-9;
    with_rung.rungs.push(Rung {
        branch: 0,
        resistance: 5.0,
        inductance: 0.25e-9,
    });

    let s = faer::c64::new(0.0, std::f64::consts::TAU * 4e9);
    let series_impedance = 20.0 + s * 1e-9 - s * s * 0.25e-18 / (20.0 + s * 1e-9);
    let exact = 1.0 / (1.0 + s * 1e-12 * series_impedance);
    let sine = Waveform::Sine { frequency: 4e9 };
    for network in [coupled, with_rung] {
        let run = |simulation: &Simulation| simulation.run(5e-13, false, None).unwrap();
        let trace = simulate(&network, sine, Method::Trapezoidal, Some(3e-9), run);
        let (amplitude, lag) = trace.phasor(0, 0.25e-9);
        assert_close(amplitude, exact.norm(), 2e-4);
        assert_close(lag, -exact.arg(), 2e-4);
    }
}

#[test]
fn a_lossless_ring_is_cut_short_and_a_divider_settles() {
    let mut network = series_circuit(1e-6, one_nanohenry(0.0), 1e-13);
    assert!(run_to_rest(&network, RISE / 24.0).never_settled);

    network.branches[0].resistance = 30.0;
    network.branches.push(Branch::resistor([1, GROUND], 10.0));
    let final_voltage = simulate(&network, RAMP, Method::Euler, None, |simulation| {
        simulation.settled(1e-9).unwrap()[0].unwrap()
    });
    assert_close(final_voltage, 0.25, 1e-5);
}

#[test]
fn a_pulse_repeats_with_four_corners() {
    let pulse = Waveform::Pulse {
        rise: 1.0,
        width: 2.0,
        period: Some(10.0),
    };
    let times = [0.5, 2.0, 3.75, 5.0, 10.25];
    assert_eq!(
        times.map(|time| pulse.at(time)),
        [0.5, 1.0, 0.25, 0.0, 0.25]
    );
    assert_eq!(times.map(|time| pulse.corners(time)), [1, 2, 3, 4, 5]);
}
