//! A network's response in time, after Park, Yoon and Won.
//!
//! A [`Bench`] drives the [`system`] of equations from rest with one [`waveform`], and gives a [`trace`]. The system is
//! factored once for each size of step. The step is halved until the result stays the same, and doubles again in a slow tail.

mod system;
#[cfg(test)]
mod tests;
mod trace;
mod waveform;

pub(crate) use system::MnaSystem;
pub(crate) use trace::Trace;
pub use waveform::Waveform;

use crate::error::{Error, Result};
use crate::support::progress::Stage;

/// The steps in an edge at first, and how many times they may be halved.
const STEPS_IN_EDGE: f64 = 24.0;
const MAX_HALVINGS: usize = 7;

pub(crate) const MAX_STEPS: usize = 1_000_000;

/// A run to rest gives up after this many edges without a longer step, or after this many doublings.
const MAX_EDGES: f64 = 400.0;
const MAX_DOUBLINGS: i32 = 30;

/// A network is at rest when no node has moved by this share of the swing for a third of the time.
const AT_REST: f64 = 1e-3;

/// How a step of time is taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Backward Euler with the trapezoidal corrector, which is of second order and keeps ringing.
    #[default]
    Trapezoidal,
    /// Backward Euler alone, which is of first order and damps.
    Euler,
}

pub(crate) struct Simulation<'a> {
    pub system: &'a MnaSystem,
    pub waveform: Waveform,
    /// At the full amplitude: into the first node and out of the second.
    pub currents: &'a [([u32; 2], f64)],
    /// Each is the potential of the first node over the second.
    pub probes: &'a [[u32; 2]],
    pub method: Method,
    /// Without one, it runs until all is at rest.
    pub stop: Option<f64>,
}

/// The last of a series of ever finer runs.
pub(crate) struct Refined {
    pub trace: Trace,
    pub step: f64,
    pub converged: bool,
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| most.max(value.abs()))
}

impl Simulation<'_> {
    pub fn first_step(&self) -> f64 {
        self.waveform.edge() / STEPS_IN_EDGE
    }

    fn probed<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let at = |node: u32| x.get(node as usize).copied().unwrap_or(0.0);
        self.probes
            .iter()
            .map(move |&[plus, minus]| at(plus) - at(minus))
    }

    fn at_level(&self, level: f64) -> impl Iterator<Item = ([u32; 2], f64)> {
        self.currents
            .iter()
            .map(move |&(nodes, current)| (nodes, current * level))
    }

    /// Halves the step until `agree` is content with two runs, the coarser first.
    pub fn refined(
        &self,
        stage: Option<&Stage>,
        agree: impl Fn(&Trace, &Trace) -> bool,
    ) -> Result<Refined> {
        let mut step = self.first_step();
        let mut trace = self.run(step, true, stage)?;
        for _ in 0..MAX_HALVINGS {
            if 2 * trace.times.len() > MAX_STEPS {
                break;
            }
            step /= 2.0;
            let coarse = std::mem::replace(&mut trace, self.run(step, true, stage)?);
            if agree(&coarse, &trace) {
                return Ok(Refined {
                    trace,
                    step,
                    converged: true,
                });
            }
        }
        Ok(Refined {
            trace,
            step,
            converged: false,
        })
    }

    /// If it `grows`, the step doubles wherever the source is still and the response smooth.
    pub fn run(&self, first_step: f64, grows: bool, stage: Option<&Stage>) -> Result<Trace> {
        let (waveform, nodes, is_trapezoidal) = (
            self.waveform,
            self.system.nodes,
            self.method == Method::Trapezoidal,
        );
        let stepper = |step: f64, x: &[f64]| {
            self.system
                .stepper(if is_trapezoidal { 0.5 * step } else { step }, x)
        };
        let mut x = vec![0.0; self.system.size()];
        let (mut step, mut time, mut taken, mut factored) =
            (first_step, 0.0, 0, stepper(first_step, &x)?);
        let mut trace = Trace {
            times: vec![0.0],
            values: vec![vec![0.0]; self.probes.len()],
            restless: false,
        };
        let (mut watch, mut corners) = (Watch::new(nodes, waveform.end()), 0);
        let smooth = 0.1 * (first_step / waveform.edge()).powi(2);
        let expected = self.stop.unwrap_or(4.0 * waveform.end()) / first_step;
        stage.inspect(|stage| stage.begin("stepping", expected as usize));
        while self.stop.is_none_or(|stop| time < stop - 1e-6 * step) {
            // Uncorrected half steps after a corner or a new step damp what the trapezoidal rule would leave to ring.
            let passed = waveform.corners(time + 1e-6 * step);
            let is_damped = std::mem::replace(&mut corners, passed) != passed || taken == 0;
            let [start, middle, end] =
                [0.0, 0.5, 1.0].map(|share| waveform.at(time + share * step));
            if is_trapezoidal && !is_damped {
                factored.step(&mut x, self.at_level(0.5 * (start + end)), true);
            } else {
                let levels = &[middle, end][usize::from(!is_trapezoidal)..];
                levels
                    .iter()
                    .for_each(|&level| factored.step(&mut x, self.at_level(level), false));
            }
            (time, taken) = (time + step, taken + 1);
            trace.times.push(time);
            trace
                .values
                .iter_mut()
                .zip(self.probed(&x))
                .for_each(|(values, value)| values.push(value));
            stage
                .inspect(|stage| stage.advance(usize::from((trace.times.len() as f64) < expected)));

            let is_still = time > waveform.end();
            let (bend, at_rest) = watch.see(&x[..nodes], time);
            watch.calm = if is_still && bend < smooth {
                watch.calm + 1
            } else {
                0
            };
            trace.restless = self.stop.is_none()
                && (trace.times.len() > MAX_STEPS
                    || step > first_step * 2f64.powi(MAX_DOUBLINGS)
                    || is_still
                        && grows
                        && f64::from(taken) * first_step > MAX_EDGES * waveform.end());
            if trace.restless || at_rest && self.stop.is_none() {
                break;
            }
            let fits = self.stop.is_none_or(|stop| {
                let left = (stop - time) / (2.0 * step);
                left > 16.0 && (left - left.round()).abs() < 0.25
            });
            if grows && fits && watch.calm >= 16 {
                (step, taken, watch.calm) = (2.0 * step, 0, 0);
                factored = stepper(step, &x)?;
            }
        }
        if x.iter().all(|value| value.is_finite()) {
            Ok(trace)
        } else {
            Err(Error::Solver(
                "the network's response grows without bound".into(),
            ))
        }
    }

    /// The probes under a source that has been on for much longer than `time`, each unless it still drifts.
    pub fn settled(&self, time: f64) -> Result<Vec<Option<f64>>> {
        let mut x = vec![0.0; self.system.size()];
        let mut stepper = self.system.stepper(1e3 * time, &x)?;
        let mut after = |steps: usize| {
            (0..steps).for_each(|_| stepper.step(&mut x, self.at_level(1.0), false));
            self.probed(&x).collect::<Vec<f64>>()
        };
        let (before, last) = (after(8), after(8));
        Ok(before
            .into_iter()
            .zip(last)
            .map(|(a, b)| ((a - b).abs() <= 1e-4 * b.abs()).then_some(b))
            .collect())
    }
}

/// Follows the potentials of all nodes, to tell when they are smooth and when at rest.
struct Watch {
    /// The last two states.
    before: [Vec<f64>; 2],
    swing: f64,
    /// For how many steps all have been smooth.
    calm: usize,
    /// The state at the last check, the time of the next, and the most that any node has moved between.
    checked: Vec<f64>,
    check: f64,
    moved: f64,
}

impl Watch {
    fn new(nodes: usize, check: f64) -> Self {
        let zeros = vec![0.0; nodes];
        Self {
            before: [zeros.clone(), zeros.clone()],
            swing: f64::MIN_POSITIVE,
            calm: 0,
            checked: zeros,
            check,
            moved: 0.0,
        }
    }

    /// The largest second difference as a share of the swing, and whether all is at rest.
    fn see(&mut self, x: &[f64], time: f64) -> (f64, bool) {
        let [last, older] = &mut self.before;
        let bend = largest(
            x.iter()
                .zip(&*last)
                .zip(&*older)
                .map(|((x, last), older)| x - 2.0 * last + older),
        );
        older.copy_from_slice(x);
        self.before.swap(0, 1);
        self.swing = self.swing.max(largest(x.iter().copied()));
        self.moved = self.moved.max(largest(
            x.iter().zip(&self.checked).map(|(x, checked)| x - checked),
        ));
        if time < self.check {
            return (bend / self.swing, false);
        }
        // A node behind a large resistance moves little at first, but steadily.
        let starts = |(x, checked): (&f64, &f64)| {
            x.abs() > 1e-7 * self.swing && (0.0..0.8).contains(&(checked / x))
        };
        let at_rest = self.moved < AT_REST * self.swing && !x.iter().zip(&self.checked).any(starts);
        self.checked.copy_from_slice(x);
        (self.check, self.moved) = (1.5 * time, 0.0);
        (bend / self.swing, at_rest)
    }
}
