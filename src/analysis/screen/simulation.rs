//! Simulates a net between its gates with and without inductance, and measures the difference.

use super::drivers::Gate;
use crate::circuit::transient::{Method, MnaSystem, Simulation, Trace, Waveform};
use crate::circuit::{Branch, Capacitor, GROUND, Network, SHORT_OHM};
use crate::error::{Error, Result};

/// From this overshoot a net rings, and its delay at one level is a matter of phase.
const RINGING: f64 = 0.005;

/// Two runs agree if their delays do to this share, and their overshoots to this share of the swing.
const AGREEMENT: f64 = 5e-3;

/// Voltages are shares of the swing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Outcome {
    /// To the receiver at which the two differ most.
    pub rc_delay: f64,
    pub rlc_delay: f64,
    /// The net's longest RC delay, and that difference over it.
    pub longest: f64,
    pub error: f64,
    /// If it rings, the largest such error at any level from 40% to 60%.
    pub ringing_error: Option<f64>,
    pub overshoot: f64,
    /// On the worse neighbour: the peak, and the most that inductance changes.
    pub crosstalk: Option<(usize, f64, f64)>,
    pub converged: bool,
}

/// The gates on a local network. The probes are the driver, its receivers, and then the terminals of the neighbours.
#[derive(Default)]
pub(super) struct Circuit {
    drivers: Vec<Branch>,
    loads: Vec<Capacitor>,
    probes: Vec<[u32; 2]>,
    receivers: usize,
    /// The net of each probe on a neighbour.
    victims: Vec<usize>,
}

impl Circuit {
    pub fn new(from: u32, to: &[u32], gate: Gate) -> Self {
        let mut circuit = Self {
            receivers: to.len(),
            ..Self::default()
        };
        circuit.add(from, to, gate);
        circuit
    }

    /// Adds a quiet net.
    pub fn hold(&mut self, net: usize, from: u32, to: &[u32], gate: Gate) {
        self.add(from, to, gate);
        self.victims
            .resize(self.probes.len() - self.receivers - 1, net);
    }

    pub fn ground(&mut self, node: u32) {
        self.drivers
            .push(Branch::resistor([node, GROUND], SHORT_OHM));
    }

    fn add(&mut self, from: u32, to: &[u32], gate: Gate) {
        self.drivers.push(Branch::resistor(
            [from, GROUND],
            gate.resistance_ohm.max(1e3 * SHORT_OHM),
        ));
        self.loads.extend(to.iter().map(|&node| Capacitor {
            nodes: [node, GROUND],
            capacitance: gate.load_f,
        }));
        self.probes
            .extend([from].iter().chain(to).map(|&node| [node, GROUND]));
    }

    fn delays(&self, trace: &Trace) -> Vec<f64> {
        self.delays_at(trace, 0.5)
    }

    fn delays_at(&self, trace: &Trace, level: f64) -> Vec<f64> {
        let reached = |probe: usize| trace.crossing(probe, level).unwrap_or(f64::NAN);
        let start = reached(0);
        (1..=self.receivers)
            .map(|probe| reached(probe) - start)
            .collect()
    }

    fn overshoot(&self, trace: &Trace) -> f64 {
        (1..=self.receivers)
            .map(|probe| trace.overshoot(probe, 1.0))
            .fold(0.0, f64::max)
    }

    /// With a `scale` of the delays, the step is refined until they hold to a small share of that.
    fn run(&self, network: &Network, rise: f64, scale: Option<f64>) -> Result<(Trace, bool)> {
        let mut network = network.clone();
        network.branches.extend(&self.drivers);
        network.capacitors.extend(&self.loads);
        let bench = Simulation {
            system: &MnaSystem::new(&network)?,
            waveform: Waveform::Ramp { rise },
            currents: &[(self.drivers[0].nodes, 1.0 / self.drivers[0].resistance)],
            probes: &self.probes,
            method: Method::Trapezoidal,
            stop: None,
        };
        let Some(scale) = scale else {
            return Ok((bench.run(bench.first_step(), true, None)?, true));
        };
        let agree = |a: &Trace, b: &Trace| {
            self.delays(a)
                .into_iter()
                .zip(self.delays(b))
                .all(|(a, b)| (a - b).abs() < AGREEMENT * scale.max(b))
                && (self.overshoot(a) - self.overshoot(b)).abs() < AGREEMENT
        };
        bench
            .refined(None, agree)
            .map(|refined| (refined.trace, refined.converged))
    }

    /// Nothing if the wire has no delay to speak of.
    pub fn compare(
        &self,
        rc: &Network,
        rlc: &Network,
        rise: f64,
        refines: bool,
    ) -> Result<Option<Outcome>> {
        let (rc, _) = self.run(rc, rise, refines.then_some(1e-7 * rise))?;
        let slow = self.delays(&rc);
        let longest = slow.iter().copied().fold(0.0, f64::max);
        let (rlc, converged) = self.run(rlc, rise, refines.then_some(longest.max(1e-7 * rise)))?;
        let pairs: Vec<(f64, f64)> = slow.into_iter().zip(self.delays(&rlc)).collect();
        if pairs.iter().any(|(a, b)| (a - b).is_nan()) {
            return Err(Error::Solver(
                "a receiver never reached half the swing".into(),
            ));
        }
        let Some(&(rc_delay, rlc_delay)) = pairs
            .iter()
            .max_by(|a, b| (a.1 - a.0).abs().total_cmp(&(b.1 - b.0).abs()))
            .filter(|_| longest > 1e-7 * rise)
        else {
            return Ok(None);
        };
        let noise = |(&net, probe): (&usize, usize)| {
            (net, rlc.peak(probe).abs(), rlc.difference(&rc, probe))
        };
        let crosstalk = self
            .victims
            .iter()
            .zip(self.receivers + 1..)
            .map(noise)
            .max_by(|a, b| a.2.total_cmp(&b.2));
        let (error, overshoot) = ((rlc_delay - rc_delay) / longest, self.overshoot(&rlc));
        let errors = |percent: u8| {
            let [rc, rlc] =
                [&rc, &rlc].map(|trace| self.delays_at(trace, 0.01 * f64::from(percent)));
            let longest = rc.iter().copied().fold(0.0, f64::max);
            rc.into_iter()
                .zip(rlc)
                .map(move |(rc, rlc)| (rlc - rc) / longest)
        };
        let levels = (40..=60).step_by(2).filter(|_| overshoot > RINGING);
        let ringing_error = levels
            .flat_map(errors)
            .max_by(|a, b| a.abs().total_cmp(&b.abs()));
        Ok(Some(Outcome {
            rc_delay,
            rlc_delay,
            longest,
            error,
            ringing_error,
            overshoot,
            crosstalk,
            converged,
        }))
    }
}
