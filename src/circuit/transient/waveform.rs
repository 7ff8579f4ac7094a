//! The shape in time of a source.

use std::f64::consts::TAU;

use crate::circuit::ladder::significant_frequency;

/// The shape of a source, which starts from zero at time zero. Times are in seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Waveform {
    /// A straight rise to the full amplitude, which then stays.
    Ramp {
        /// From nothing to all.
        rise: f64,
    },
    /// A rise, a flat top and a fall as long as the rise.
    Pulse {
        /// From nothing to all.
        rise: f64,
        /// Of the flat top.
        width: f64,
        /// From one rise to the next, if the pulse repeats.
        period: Option<f64>,
    },
    /// A sine.
    Sine {
        /// In Hz.
        frequency: f64,
    },
}

impl Waveform {
    pub(crate) fn at(self, time: f64) -> f64 {
        match self {
            Self::Ramp { rise } => (time / rise).min(1.0),
            Self::Pulse {
                rise,
                width,
                period,
            } => {
                let time = period.map_or(time, |period| time % period);
                (time / rise)
                    .min(2.0 + (width - time) / rise)
                    .clamp(0.0, 1.0)
            }
            Self::Sine { frequency } => (TAU * frequency * time).sin(),
        }
    }

    /// How many times its slope has jumped up to and at this time.
    pub(crate) fn corners(self, time: f64) -> usize {
        match self {
            Self::Ramp { rise } => 1 + usize::from(time >= rise),
            Self::Pulse {
                rise,
                width,
                period,
            } => {
                let (whole, time) = period.map_or((0.0, time), |period| {
                    ((time / period).floor(), time % period)
                });
                4 * whole as usize
                    + [0.0, rise, rise + width, 2.0 * rise + width]
                        .partition_point(|&at| at <= time)
            }
            Self::Sine { .. } => 1,
        }
    }

    pub(crate) fn period(self) -> Option<f64> {
        match self {
            Self::Ramp { .. } => None,
            Self::Pulse { period, .. } => period,
            Self::Sine { frequency } => Some(1.0 / frequency),
        }
    }

    /// The time from which it stays as it is.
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

    /// The time in which it goes from its lowest to its highest.
    pub(crate) fn edge(self) -> f64 {
        match self {
            Self::Ramp { rise } | Self::Pulse { rise, .. } => rise,
            Self::Sine { frequency } => 0.5 / frequency,
        }
    }

    /// The highest frequency that matters.
    pub(crate) fn frequency(self) -> f64 {
        if let Self::Sine { frequency } = self {
            frequency
        } else {
            significant_frequency(self.edge())
        }
    }
}
