//! Simulates a net with and without inductance, and measures the difference.
//!
//! A [`TestBench`] adds a driver and receivers to a network. The driver is a ramp from 0 to 1
//! behind a resistor, so all voltages are fractions of the swing. A *delay* runs from the moment
//! at which the driving terminal crosses a level, usually 50%, to the moment at which a receiver
//! does. Neighbouring nets are held low by their drivers, and are probed for crosstalk.

use super::drivers::Gate;
use crate::circuit::transient::{Method, MnaSystem, Simulation, Trace, Waveform};
use crate::circuit::{Branch, Capacitor, GROUND, Network, SHORT_OHM};
use crate::error::{Error, Result};

/// Above this overshoot a net counts as ringing. Its delay at any one level then depends on the
/// phase of the ringing, so several levels are measured.
const RINGING_OVERSHOOT: f64 = 0.005;

/// Two runs with different time steps agree if their delays differ by less than this fraction, and
/// their overshoots by less than this fraction of the swing.
const CONVERGENCE_TOLERANCE: f64 = 5e-3;

/// A delay up to this fraction of the rise time counts as no delay.
const NEGLIGIBLE_DELAY: f64 = 1e-7;

/// The resistance in Ω that stands in for an ideal driver, whose Norton current would be infinite.
const MIN_DRIVER_OHM: f64 = 1e3 * SHORT_OHM;

/// How a net's response with inductance differs from its response without. Times are in s, and
/// voltages are fractions of the swing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Outcome {
    /// The delay without inductance, to the receiver whose delay inductance changes most.
    pub rc_delay: f64,
    /// The delay with inductance, to the receiver whose delay inductance changes most.
    pub rlc_delay: f64,
    /// The longest delay without inductance to any receiver.
    pub longest_rc_delay: f64,
    /// The delay error: RLC delay minus RC delay, divided by the net's longest RC delay.
    pub delay_error: f64,
    /// The delay error of the largest magnitude at any level from 40% to 60%, if the net rings.
    pub ringing_error: Option<f64>,
    /// The largest overshoot at any receiver, with inductance.
    pub overshoot: f64,
    /// The noise at the neighbour's terminal where inductance changes it most. `None` if no
    /// neighbour was simulated.
    pub crosstalk: Option<Crosstalk>,
    /// False if the time step of the RLC run was refined, and the results still did not settle.
    pub converged: bool,
}

/// The noise that a switching net causes at one terminal of a quiet neighbour.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Crosstalk {
    /// The neighbour's net.
    pub victim: usize,
    /// The peak of the noise with inductance, as a fraction of the swing.
    pub peak: f64,
    /// The largest change that inductance makes to the noise, as a fraction of the swing.
    pub inductive_change: f64,
}

/// The drivers, loads and probes that are attached to a network to simulate one net.
#[derive(Default)]
pub(super) struct TestBench {
    /// Resistors to ground. The first is the driver of the simulated net.
    resistors: Vec<Branch>,
    loads: Vec<Capacitor>,
    /// Node pairs: the driving terminal, its receivers, and then the terminals of the neighbours.
    probes: Vec<[u32; 2]>,
    receiver_count: usize,
    /// For each probe on a neighbour, that neighbour's net.
    victim_nets: Vec<usize>,
}

impl TestBench {
    /// A bench that drives the node `driver`, and loads and measures the nodes `receivers`. `gate`
    /// has the resistance of the driver and the capacitance of each receiver.
    pub fn new(driver: u32, receivers: &[u32], gate: Gate) -> Self {
        let mut bench = Self {
            receiver_count: receivers.len(),
            ..Self::default()
        };
        bench.attach(driver, receivers, gate);
        bench
    }

    /// Adds a neighbouring `net` that is held low at the node `driver`, and probes it for noise.
    pub fn add_quiet_net(&mut self, net: usize, driver: u32, receivers: &[u32], gate: Gate) {
        self.attach(driver, receivers, gate);
        let victim_probes = self.probes.len() - self.receiver_count - 1;
        self.victim_nets.resize(victim_probes, net);
    }

    /// Shorts `node` to ground.
    pub fn ground(&mut self, node: u32) {
        self.resistors
            .push(Branch::resistor([node, GROUND], SHORT_OHM));
    }

    /// Adds the driver's resistor and the receivers' capacitors of one net, with a probe on each.
    fn attach(&mut self, driver: u32, receivers: &[u32], gate: Gate) {
        let resistance = gate.resistance_ohm.max(MIN_DRIVER_OHM);
        self.resistors
            .push(Branch::resistor([driver, GROUND], resistance));
        self.probes.push([driver, GROUND]);

        for &receiver in receivers {
            self.loads.push(Capacitor {
                nodes: [receiver, GROUND],
                capacitance: gate.load_f,
            });
            self.probes.push([receiver, GROUND]);
        }
    }

    /// The 50% delay to each receiver in s. It is NaN if that level is never reached.
    fn delays(&self, trace: &Trace) -> Vec<f64> {
        self.delays_at(trace, 0.5)
    }

    /// The delay to each receiver in s at the voltage `level`. It is NaN if that is never reached.
    fn delays_at(&self, trace: &Trace, level: f64) -> Vec<f64> {
        let crossing_time = |probe: usize| trace.crossing(probe, level).unwrap_or(f64::NAN);
        let start = crossing_time(0);
        (1..=self.receiver_count)
            .map(|probe| crossing_time(probe) - start)
            .collect()
    }

    /// How far the worst receiver rises above the final voltage, or zero if none does.
    fn overshoot(&self, trace: &Trace) -> f64 {
        (1..=self.receiver_count)
            .map(|probe| trace.overshoot(probe, 1.0))
            .fold(0.0, f64::max)
    }

    /// Whether two runs give the same delays and overshoot. A delay shorter than `delay_scale`, in
    /// s, is held only to the tolerance of that scale.
    fn runs_agree(&self, coarse: &Trace, fine: &Trace, delay_scale: f64) -> bool {
        let mut delays = self.delays(coarse).into_iter().zip(self.delays(fine));
        let delays_agree = delays.all(|(coarse, fine)| {
            (coarse - fine).abs() < CONVERGENCE_TOLERANCE * delay_scale.max(fine)
        });
        delays_agree
            && (self.overshoot(coarse) - self.overshoot(fine)).abs() < CONVERGENCE_TOLERANCE
    }

    /// Simulates `network` on this bench, and returns the trace and whether it converged.
    ///
    /// With a `delay_scale` in s, the time step is halved until two runs agree. Without one there
    /// is a single run, which counts as converged.
    fn run(
        &self,
        network: &Network,
        rise_time: f64,
        delay_scale: Option<f64>,
    ) -> Result<(Trace, bool)> {
        let mut network = network.clone();
        network.branches.extend(&self.resistors);
        network.capacitors.extend(&self.loads);

        // The ramp behind the driver's resistor enters as its Norton equivalent.
        let driver = self.resistors[0];
        let simulation = Simulation {
            system: &MnaSystem::new(&network)?,
            waveform: Waveform::Ramp { rise: rise_time },
            currents: &[(driver.nodes, 1.0 / driver.resistance)],
            probes: &self.probes,
            method: Method::Trapezoidal,
            stop: None,
        };

        let Some(delay_scale) = delay_scale else {
            // The step may grow once the response is smooth, and no progress is shown.
            let trace = simulation.run(simulation.first_step(), true, None)?;
            return Ok((trace, true));
        };
        let refined = simulation.refined(None, |coarse: &Trace, fine: &Trace| {
            self.runs_agree(coarse, fine, delay_scale)
        })?;
        Ok((refined.trace, refined.converged))
    }

    /// Simulates the networks `rc` and `rlc`, which have the same nodes, with a ramp of `rise_time`
    /// in s. With `refine_step`, each is repeated with finer time steps until it converges.
    ///
    /// The result is `None` if the net has no receiver, or a negligible delay. It is an error if a
    /// receiver never reaches half the swing.
    pub fn compare(
        &self,
        rc: &Network,
        rlc: &Network,
        rise_time: f64,
        refine_step: bool,
    ) -> Result<Option<Outcome>> {
        let negligible_delay = NEGLIGIBLE_DELAY * rise_time;
        let (rc_trace, _) = self.run(rc, rise_time, refine_step.then_some(negligible_delay))?;
        let rc_delays = self.delays(&rc_trace);
        let longest = rc_delays.iter().copied().fold(0.0, f64::max);

        // Delay errors are fractions of the longest RC delay, so that sets the accuracy needed.
        let delay_scale = refine_step.then_some(longest.max(negligible_delay));
        let (rlc_trace, converged) = self.run(rlc, rise_time, delay_scale)?;
        let rlc_delays = self.delays(&rlc_trace);

        let change = |receiver: usize| rlc_delays[receiver] - rc_delays[receiver];
        if (0..self.receiver_count).any(|receiver| change(receiver).is_nan()) {
            return Err(Error::Solver(
                "a receiver never reached half the swing".into(),
            ));
        }
        let most_changed =
            (0..self.receiver_count).max_by(|&a, &b| change(a).abs().total_cmp(&change(b).abs()));
        let Some(receiver) = most_changed.filter(|_| longest > negligible_delay) else {
            return Ok(None);
        };

        let overshoot = self.overshoot(&rlc_trace);
        let ringing_error = if overshoot > RINGING_OVERSHOOT {
            self.worst_error_over_levels(&rc_trace, &rlc_trace)
        } else {
            None
        };
        Ok(Some(Outcome {
            rc_delay: rc_delays[receiver],
            rlc_delay: rlc_delays[receiver],
            longest_rc_delay: longest,
            delay_error: change(receiver) / longest,
            ringing_error,
            overshoot,
            crosstalk: self.worst_crosstalk(&rc_trace, &rlc_trace),
            converged,
        }))
    }

    /// The delay error of the largest magnitude, over all receivers and the levels from 40% to 60%.
    fn worst_error_over_levels(&self, rc_trace: &Trace, rlc_trace: &Trace) -> Option<f64> {
        let mut errors = Vec::new();
        for percent in (40..=60u8).step_by(2) {
            let level = 0.01 * f64::from(percent);
            let rc_delays = self.delays_at(rc_trace, level);
            let rlc_delays = self.delays_at(rlc_trace, level);
            let longest = rc_delays.iter().copied().fold(0.0, f64::max);
            for (rc_delay, rlc_delay) in rc_delays.into_iter().zip(rlc_delays) {
                errors.push((rlc_delay - rc_delay) / longest);
            }
        }
        errors
            .into_iter()
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
    }

    /// The noise on the neighbour that inductance changes most, as in [`Outcome::crosstalk`].
    fn worst_crosstalk(&self, rc_trace: &Trace, rlc_trace: &Trace) -> Option<Crosstalk> {
        let first_victim_probe = self.receiver_count + 1;
        self.victim_nets
            .iter()
            .zip(first_victim_probe..)
            .map(|(&net, probe)| {
                let peak = rlc_trace.peak(probe).abs();
                let inductive_change = rlc_trace.difference(rc_trace, probe);
                Crosstalk {
                    victim: net,
                    peak,
                    inductive_change,
                }
            })
            .max_by(|a, b| a.inductive_change.total_cmp(&b.inductive_change))
    }
}
