//! Steps a network through time, and chooses the size of the steps.
//!
//! A *run* starts from rest with a given step. It goes on to a stop time or, without one, until the
//! network is at rest again. Once the source is constant and the response smooth, the step doubles
//! from time to time, so a slow tail costs few steps. There is no estimate of the local error.
//! Instead, [`Simulation::refined`] repeats the whole run at half the step until two runs agree.
//!
//! The trapezoidal rule does not damp what is too fast for its step, so it rings after a *corner*:
//! a jump in the slope of the source. The step after each corner, and the first of each size, is
//! therefore taken as two half steps of backward Euler, which use the same factorisation.
//!
//! The source's *edge* is the time that it takes from its lowest value to its highest, and its
//! *duration* is the time until it is constant. The *swing* is the largest magnitude that any
//! potential has had so far.

use super::settling::SettlingMonitor;
use super::system::{MnaSystem, Stepper};
use super::trace::Trace;
use super::waveform::Waveform;
use crate::error::{Error, Result};
use crate::support::progress::Stage;

/// The number of steps in one edge of the source, in the first and coarsest run.
const STEPS_IN_EDGE: f64 = 24.0;

/// How many times the first run's step may be halved.
const MAX_HALVINGS: usize = 7;

/// The most time steps in one run.
pub(crate) const MAX_STEPS: usize = 1_000_000;

/// A run to rest gives up if it takes this many times the steps of the source's duration without
/// being able to double its step. Such a network keeps ringing.
const MAX_SOURCE_DURATIONS: f64 = 400.0;

/// A run to rest gives up when its step has doubled more often than this.
const MAX_DOUBLINGS: i32 = 30;

/// Two times that differ by less than this fraction of a step count as equal.
const TIME_TOLERANCE: f64 = 1e-6;

/// A step is smooth if no second difference, relative to the swing, reaches this multiple of
/// (first step / edge)². A finer run so also keeps finer steps in its tail.
const SMOOTHNESS: f64 = 0.1;

/// The step doubles after this many smooth steps in a row.
const SMOOTH_STEPS_TO_DOUBLE: usize = 16;

/// The step doubles only if more than this many doubled steps remain before the stop time.
const MIN_STEPS_LEFT: f64 = 16.0;

/// The step doubles only if the doubled steps that remain are within this of a whole number, so
/// that the run still ends at its stop time.
const MAX_STEP_MISFIT: f64 = 0.25;

/// For showing progress, a run to rest is expected to last this many times as long as its source.
const EXPECTED_SOURCE_DURATIONS: f64 = 4.0;

/// The step with which final values are found, as a multiple of the time scale of interest.
const SETTLING_STEP_FACTOR: f64 = 1e3;

/// The number of those long steps before each of the two readings of the final values.
const SETTLING_STEPS: usize = 8;

/// A probe has a final value if its two readings differ by no more than this fraction.
const MAX_SETTLED_DRIFT: f64 = 1e-4;

/// The rule by which a transient simulation integrates over one time step.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The trapezoidal rule, which is of second order and preserves the network's ringing.
    #[default]
    Trapezoidal,
    /// Backward Euler, which is of first order and damps ringing.
    Euler,
}

/// A network with its sources and probes, ready to be run at any time step.
pub(crate) struct Simulation<'a> {
    pub system: &'a MnaSystem,
    /// The shape in time that all sources share.
    pub waveform: Waveform,
    /// The current sources: two nodes, and the current in A at the waveform's full amplitude. It
    /// flows into the first node and out of the second.
    pub currents: &'a [([u32; 2], f64)],
    /// The voltages to record. Each is the potential of the first node over the second.
    pub probes: &'a [[u32; 2]],
    pub method: Method,
    /// The time at which a run ends, in s. Without one, it goes on until all is at rest. A source
    /// that repeats never rests, and so needs one.
    pub stop: Option<f64>,
}

/// The last of a series of ever finer runs.
pub(crate) struct Refined {
    pub trace: Trace,
    /// The step with which that run began, in s.
    pub step: f64,
    /// Whether it agreed with the run before. If not, a limit on the work ended the series.
    pub converged: bool,
}

/// Where a run stands in time, and the history of its step.
struct Clock {
    /// The time reached, in s.
    time: f64,
    /// The present step, in s.
    step: f64,
    /// The step with which the run began, in s.
    first_step: f64,
    /// The number of steps taken at the present size.
    steps_at_size: u32,
    /// How many of those, up to the latest, were smooth and had a constant source.
    smooth_steps: usize,
}

impl Clock {
    fn new(first_step: f64) -> Self {
        Self {
            time: 0.0,
            step: first_step,
            first_step,
            steps_at_size: 0,
            smooth_steps: 0,
        }
    }

    /// Moves on by one step.
    fn tick(&mut self) {
        self.time += self.step;
        self.steps_at_size += 1;
    }

    fn double_step(&mut self) {
        self.step *= 2.0;
        self.steps_at_size = 0;
        self.smooth_steps = 0;
    }

    /// Whether a run that ends at `stop` needs another step.
    fn is_before(&self, stop: f64) -> bool {
        self.time < stop - TIME_TOLERANCE * self.step
    }

    /// Whether the time up to `stop` holds many doubled steps, and about a whole number of them.
    fn doubled_step_fits(&self, stop: f64) -> bool {
        let steps_left = (stop - self.time) / (2.0 * self.step);
        steps_left > MIN_STEPS_LEFT && (steps_left - steps_left.round()).abs() < MAX_STEP_MISFIT
    }
}

impl Simulation<'_> {
    /// The step of the first and coarsest run, in s.
    pub fn first_step(&self) -> f64 {
        self.waveform.edge() / STEPS_IN_EDGE
    }

    /// Halves the step, run by run, until `agree` accepts two successive runs, the coarser first.
    /// If the limits on halvings or steps come first, the finest run is returned as not converged.
    pub fn refined(
        &self,
        stage: Option<&Stage>,
        agree: impl Fn(&Trace, &Trace) -> bool,
    ) -> Result<Refined> {
        let mut step = self.first_step();
        let mut trace = self.run(step, true, stage)?;
        let mut converged = false;
        for _ in 0..MAX_HALVINGS {
            // The next run would take about twice as many steps as the last.
            if converged || 2 * trace.times.len() > MAX_STEPS {
                break;
            }
            step /= 2.0;
            let finer = self.run(step, true, stage)?;
            converged = agree(&trace, &finer);
            trace = finer;
        }
        Ok(Refined {
            trace,
            step,
            converged,
        })
    }

    /// Runs once from rest, beginning with a step of `first_step` seconds. If `step_may_grow`, the
    /// step doubles wherever the source is constant and the response smooth.
    ///
    /// Fails if the equations cannot be factored, or the response grows without bound. A run to
    /// rest that gives up does not fail, but sets `never_settled` in its trace. Progress is
    /// reported to `stage`, if there is one.
    pub fn run(
        &self,
        first_step: f64,
        step_may_grow: bool,
        stage: Option<&Stage>,
    ) -> Result<Trace> {
        let source_end = self.waveform.end();
        let max_curvature = SMOOTHNESS * (first_step / self.waveform.edge()).powi(2);
        let mut state = vec![0.0; self.system.size()];
        let mut stepper = self.stepper(first_step, &state)?;
        let mut clock = Clock::new(first_step);
        let mut monitor = SettlingMonitor::new(self.system.nodes, source_end);
        let mut trace = Trace::starting_at_rest(self.probes.len());
        let mut corners_passed = 0;

        let expected_end = self.stop.unwrap_or(EXPECTED_SOURCE_DURATIONS * source_end);
        let expected_steps = expected_end / first_step;
        if let Some(stage) = stage {
            stage.begin("stepping", expected_steps as usize);
        }

        while self.stop.is_none_or(|stop| clock.is_before(stop)) {
            let just_after_start = clock.time + TIME_TOLERANCE * clock.step;
            let corners = self.waveform.corners(just_after_start);
            let needs_damping = corners != corners_passed || clock.steps_at_size == 0;
            corners_passed = corners;

            self.take_step(&mut stepper, &mut state, &clock, needs_damping);
            clock.tick();
            trace.record(clock.time, self.probe_voltages(&state));
            if let Some(stage) = stage
                && (trace.times.len() as f64) < expected_steps
            {
                stage.advance(1);
            }

            let observation = monitor.observe(&state[..self.system.nodes], clock.time);
            if self.stop.is_none() {
                trace.never_settled = self.should_give_up(&clock, trace.times.len(), step_may_grow);
                if trace.never_settled || observation.is_at_rest {
                    break;
                }
            }

            if clock.time > source_end && observation.curvature < max_curvature {
                clock.smooth_steps += 1;
            } else {
                clock.smooth_steps = 0;
            }
            if step_may_grow
                && clock.smooth_steps >= SMOOTH_STEPS_TO_DOUBLE
                && self.stop.is_none_or(|stop| clock.doubled_step_fits(stop))
            {
                clock.double_step();
                stepper = self.stepper(clock.step, &state)?;
            }
        }

        if state.iter().all(|value| value.is_finite()) {
            Ok(trace)
        } else {
            Err(Error::Solver(
                "the network's response grows without bound".into(),
            ))
        }
    }

    /// The final voltage of each probe, after the sources have been at full amplitude for much
    /// longer than `time_scale` seconds. It is `None` for a probe that still drifts then.
    pub fn settled(&self, time_scale: f64) -> Result<Vec<Option<f64>>> {
        let mut state = vec![0.0; self.system.size()];
        // Backward Euler damps all that is faster than its step, so long steps approach DC quickly.
        let long_step = SETTLING_STEP_FACTOR * time_scale;
        let mut stepper = self.system.stepper(long_step, &state)?;
        let mut next_reading = || {
            for _ in 0..SETTLING_STEPS {
                stepper.euler_step(&mut state, self.source_currents(1.0));
            }
            self.probe_voltages(&state).collect::<Vec<f64>>()
        };
        let first_reading = next_reading();
        let second_reading = next_reading();

        let final_value = |(first, second): (f64, f64)| {
            let is_steady = (first - second).abs() <= MAX_SETTLED_DRIFT * second.abs();
            is_steady.then_some(second)
        };
        let readings = first_reading.into_iter().zip(second_reading);
        Ok(readings.map(final_value).collect())
    }

    /// Factors the equations for time steps of `step` seconds, starting from `state`.
    fn stepper(&self, step: f64, state: &[f64]) -> Result<Stepper<'_>> {
        // A trapezoidal step is a step of backward Euler to its middle, extrapolated as far again.
        let euler_step = match self.method {
            Method::Trapezoidal => 0.5 * step,
            Method::Euler => step,
        };
        self.system.stepper(euler_step, state)
    }

    /// Advances `state` by the clock's step. If it `needs_damping`, the trapezoidal rule gives way
    /// to two half steps of backward Euler.
    fn take_step(
        &self,
        stepper: &mut Stepper,
        state: &mut [f64],
        clock: &Clock,
        needs_damping: bool,
    ) {
        let level_at = |fraction: f64| self.waveform.at(clock.time + fraction * clock.step);
        match self.method {
            Method::Euler => stepper.euler_step(state, self.source_currents(level_at(1.0))),
            Method::Trapezoidal if needs_damping => {
                stepper.euler_step(state, self.source_currents(level_at(0.5)));
                stepper.euler_step(state, self.source_currents(level_at(1.0)));
            }
            Method::Trapezoidal => {
                let mean_level = 0.5 * (level_at(0.0) + level_at(1.0));
                stepper.trapezoidal_step(state, self.source_currents(mean_level));
            }
        }
    }

    /// Whether a run without a stop time, which has `sample_count` samples, will never come to
    /// rest.
    fn should_give_up(&self, clock: &Clock, sample_count: usize, step_may_grow: bool) -> bool {
        let source_end = self.waveform.end();
        let keeps_ringing = step_may_grow
            && clock.time > source_end
            && f64::from(clock.steps_at_size) * clock.first_step
                > MAX_SOURCE_DURATIONS * source_end;
        let keeps_drifting = clock.step > clock.first_step * 2f64.powi(MAX_DOUBLINGS);
        sample_count > MAX_STEPS || keeps_drifting || keeps_ringing
    }

    /// The voltage of each probe in `state`.
    fn probe_voltages<'a>(&'a self, state: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        // The number of ground lies beyond the end of the state.
        let potential = |node: u32| state.get(node as usize).copied().unwrap_or(0.0);
        self.probes
            .iter()
            .map(move |&[plus, minus]| potential(plus) - potential(minus))
    }

    /// The nodes and the current of each source, at the fraction `level` of its full amplitude.
    fn source_currents(&self, level: f64) -> impl Iterator<Item = ([u32; 2], f64)> {
        self.currents
            .iter()
            .map(move |&(nodes, current)| (nodes, current * level))
    }
}
