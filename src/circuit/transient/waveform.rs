//! The shape in time of a transient source, scaled to an amplitude of one.

use std::f64::consts::TAU;

use crate::circuit::ladder::significant_frequency;

/// The shape of a source, which starts from zero at time zero. Times are in seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Waveform {
    /// A linear rise to the full amplitude, which then stays.
    Ramp {
        /// The time from zero to the full amplitude.
        rise: f64,
    },
    /// A linear rise, a flat top, and a fall that takes as long as the rise.
    Pulse {
        /// The time from zero to the full amplitude.
        rise: f64,
        /// The duration of the flat top, without the rise and the fall.
        width: f64,
        /// The time from the start of one pulse to that of the next, or `None` for a single pulse.
        period: Option<f64>,
    },
    /// A sine that starts upwards.
    Sine {
        /// The frequency in Hz.
        frequency: f64,
    },
}

impl Waveform {
    /// The source's value at `time`, which must not be negative, as a fraction of its amplitude.
    pub(crate) fn at(self, time: f64) -> f64 {
        match self {
            Self::Ramp { rise } => (time / rise).min(1.0),
            Self::Pulse {
                rise,
                width,
                period,
            } => {
                let time_in_period = period.map_or(time, |period| time % period);
                let rising_edge = time_in_period / rise;
                // The line that falls from 1 at `rise + width` to 0 one rise time later.
                let falling_edge = 2.0 + (width - time_in_period) / rise;
                rising_edge.min(falling_edge).clamp(0.0, 1.0)
            }
            Self::Sine { frequency } => (TAU * frequency * time).sin(),
        }
    }

    /// How many times the slope has jumped, up to and including `time`. The start counts as one.
    pub(crate) fn corners(self, time: f64) -> usize {
        match self {
            Self::Ramp { rise } if time >= rise => 2,
            Self::Ramp { .. } | Self::Sine { .. } => 1,
            Self::Pulse {
                rise,
                width,
                period,
            } => {
                let whole_periods = period.map_or(0, |period| (time / period).floor() as usize);
                let time_in_period = period.map_or(time, |period| time % period);
                let corner_times = [0.0, rise, rise + width, 2.0 * rise + width];
                let in_this_period = corner_times.partition_point(|&at| at <= time_in_period);
                corner_times.len() * whole_periods + in_this_period
            }
        }
    }

    /// The time after which the source repeats, or `None` if it does not.
    pub(crate) fn period(self) -> Option<f64> {
        match self {
            Self::Ramp { .. } => None,
            Self::Pulse { period, .. } => period,
            Self::Sine { frequency } => Some(1.0 / frequency),
        }
    }

    /// The time from which the source is constant. It is infinite for one that repeats.
    pub(crate) fn end(self) -> f64 {
        match self {
            Self::Ramp { rise } => rise,
            Self::Pulse {
                rise,
                width,
                period: None,
            } => 2.0 * rise + width,
            _ => f64::INFINITY,
        }
    }

    /// The time that the source takes from its lowest value to its highest.
    pub(crate) fn edge(self) -> f64 {
        match self {
            Self::Ramp { rise } | Self::Pulse { rise, .. } => rise,
            Self::Sine { frequency } => 0.5 / frequency,
        }
    }

    /// The highest frequency that matters, in Hz: that of a sine, or else the significant frequency
    /// of the edge, which is 0.35 divided by its rise time.
    pub(crate) fn frequency(self) -> f64 {
        if let Self::Sine { frequency } = self {
            frequency
        } else {
            significant_frequency(self.edge())
        }
    }
}
