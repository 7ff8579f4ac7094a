//! Waveforms, and what is read from them.

use std::f64::consts::TAU;

#[derive(Default)]
pub(crate) struct Trace {
    pub times: Vec<f64>,
    /// By probe, in V.
    pub values: Vec<Vec<f64>>,
    /// Whether it was to run until all is at rest, and was cut short.
    pub restless: bool,
}

impl Trace {
    /// By the cubic through the four nearest samples, since delays may be much shorter than a step.
    pub fn at(&self, probe: usize, time: f64) -> f64 {
        let (times, time) = (&self.times, time.min(self.times[self.times.len() - 1]));
        let first = times
            .partition_point(|&t| t < time)
            .saturating_sub(2)
            .min(times.len().saturating_sub(4));
        let near = || first..times.len().min(first + 4);
        let weight = |k: usize| {
            near()
                .filter(|&j| j != k)
                .map(|j| (time - times[j]) / (times[k] - times[j]))
                .product::<f64>()
        };
        near().map(|k| self.values[probe][k] * weight(k)).sum()
    }

    /// When a probe first reaches a level, on its way from zero.
    pub fn crossing(&self, probe: usize, level: f64) -> Option<f64> {
        let after = self.values[probe]
            .iter()
            .position(|value| value / level >= 1.0)?;
        let mut ends = [self.times[after.checked_sub(1)?], self.times[after]];
        for _ in 0..30 {
            let middle = 0.5 * (ends[0] + ends[1]);
            ends[usize::from(self.at(probe, middle) / level >= 1.0)] = middle;
        }
        Some(ends[1])
    }

    /// The value furthest from zero.
    pub fn peak(&self, probe: usize) -> f64 {
        self.values[probe].iter().copied().fold(0.0, |peak, value| {
            if value.abs() > peak.abs() {
                value
            } else {
                peak
            }
        })
    }

    /// The share by which a probe passes its final value.
    pub fn overshoot(&self, probe: usize, last: f64) -> f64 {
        self.values[probe]
            .iter()
            .fold(0.0, |most, value| most.max(value / last - 1.0))
    }

    /// The amplitude of a sine over the last period, and its lag in radians.
    pub fn phasor(&self, probe: usize, period: f64) -> (f64, f64) {
        let end = self.times[self.times.len() - 1];
        let part = |wave: fn(f64) -> f64| {
            let times = (0..32).map(|k| end - period * f64::from(k) / 32.0);
            times
                .map(|time| self.at(probe, time) * wave(TAU * time / period))
                .sum::<f64>()
                / 16.0
        };
        let (sine, cosine) = (part(f64::sin), part(f64::cos));
        (sine.hypot(cosine), (-cosine).atan2(sine))
    }

    /// The most that a probe differs from the same in another trace.
    pub fn difference(&self, other: &Self, probe: usize) -> f64 {
        let apart = self
            .times
            .iter()
            .zip(&self.values[probe])
            .map(|(&time, value)| value - other.at(probe, time));
        apart.fold(0.0, |most, apart| most.max(apart.abs()))
    }
}
