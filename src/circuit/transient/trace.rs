//! The voltages that a transient run records, and the measurements that are read from them.
//!
//! A *probe* is a pair of nodes whose voltage is recorded. It is named here by its index.

use std::f64::consts::TAU;

/// The number of samples through which a voltage is interpolated, which makes a cubic.
const INTERPOLATION_POINTS: usize = 4;

/// The bisections that place a crossing between two samples, to a billionth of their distance.
const BISECTIONS: usize = 30;

/// The number of evenly spaced points in a period from which a phasor is found.
const PHASOR_POINTS: i32 = 32;

/// The voltage of each probe at each time step of one run.
#[derive(Default)]
pub(crate) struct Trace {
    /// The time of each sample, in s. They rise from zero, and need not be evenly spaced.
    pub times: Vec<f64>,
    /// For each probe, its voltage at each time, in V.
    pub values: Vec<Vec<f64>>,
    /// Whether the run was to go on until all is at rest, but gave up before that.
    pub never_settled: bool,
}

impl Trace {
    /// A trace with one sample, at time zero, in which all probes read zero.
    pub(super) fn starting_at_rest(probe_count: usize) -> Self {
        Self {
            times: vec![0.0],
            values: vec![vec![0.0]; probe_count],
            never_settled: false,
        }
    }

    /// Appends a sample, with one of the `voltages` for each probe.
    pub(super) fn record(&mut self, time: f64, voltages: impl Iterator<Item = f64>) {
        self.times.push(time);
        for (values, voltage) in self.values.iter_mut().zip(voltages) {
            values.push(voltage);
        }
    }

    /// The time of the last sample, in s.
    fn end_time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The voltage of a probe at any `time`. Beyond the end of the trace, it is the last value.
    ///
    /// It is read from the cubic through the four nearest samples (Lagrange interpolation), since a
    /// delay may be much shorter than a time step.
    pub fn at(&self, probe: usize, time: f64) -> f64 {
        let times = &self.times;
        let time = time.min(self.end_time());
        let next_sample = times.partition_point(|&sample_time| sample_time < time);
        let first = next_sample
            .saturating_sub(INTERPOLATION_POINTS / 2)
            .min(times.len().saturating_sub(INTERPOLATION_POINTS));
        let end = times.len().min(first + INTERPOLATION_POINTS);

        let weight = |sample: usize| {
            (first..end)
                .filter(|&other| other != sample)
                .map(|other| (time - times[other]) / (times[sample] - times[other]))
                .product::<f64>()
        };
        (first..end)
            .map(|sample| self.values[probe][sample] * weight(sample))
            .sum()
    }

    /// The time at which a probe, coming from zero, first reaches `level`, which may be negative.
    /// `None` if no sample reaches it, or if the very first does.
    pub fn crossing(&self, probe: usize, level: f64) -> Option<f64> {
        let has_reached = |voltage: f64| voltage / level >= 1.0;
        let first_beyond = self.values[probe]
            .iter()
            .position(|&voltage| has_reached(voltage))?;

        let mut before = self.times[first_beyond.checked_sub(1)?];
        let mut after = self.times[first_beyond];
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (before + after);
            if has_reached(self.at(probe, middle)) {
                after = middle;
            } else {
                before = middle;
            }
        }
        Some(after)
    }

    /// The sample of a probe that is furthest from zero, with its sign.
    pub fn peak(&self, probe: usize) -> f64 {
        let mut peak: f64 = 0.0;
        for &voltage in &self.values[probe] {
            if voltage.abs() > peak.abs() {
                peak = voltage;
            }
        }
        peak
    }

    /// The fraction of `final_value` by which a probe goes beyond that value, or zero if it never
    /// does.
    pub fn overshoot(&self, probe: usize, final_value: f64) -> f64 {
        self.values[probe]
            .iter()
            .map(|voltage| voltage / final_value - 1.0)
            .fold(0.0, f64::max)
    }

    /// The amplitude in V of a probe's sine over the last `period` of the trace, and its lag in
    /// radians behind sin(2πt/`period`).
    pub fn phasor(&self, probe: usize, period: f64) -> (f64, f64) {
        let end = self.end_time();
        let point_count = f64::from(PHASOR_POINTS);
        let fourier_coefficient = |wave: fn(f64) -> f64| {
            let sum: f64 = (0..PHASOR_POINTS)
                .map(|point| end - period * f64::from(point) / point_count)
                .map(|time| self.at(probe, time) * wave(TAU * time / period))
                .sum();
            sum / (0.5 * point_count)
        };
        let sine = fourier_coefficient(f64::sin);
        let cosine = fourier_coefficient(f64::cos);
        (sine.hypot(cosine), (-cosine).atan2(sine))
    }

    /// The largest difference in V between a probe's samples and the same probe in an `other`
    /// trace, which is interpolated to this one's times.
    pub fn difference(&self, other: &Self, probe: usize) -> f64 {
        self.times
            .iter()
            .zip(&self.values[probe])
            .map(|(&time, voltage)| (voltage - other.at(probe, time)).abs())
            .fold(0.0, f64::max)
    }
}
