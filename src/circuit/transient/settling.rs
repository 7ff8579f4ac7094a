//! Watches the potentials of all nodes during a transient run, to tell when the response is smooth
//! enough for a longer time step, and when it has come to rest.
//!
//! Both are judged against the *swing*: the largest magnitude that any potential has had so far.
//! Rest is tested only at *checkpoints*, each half as late again as the one before, so a slow
//! response is watched for a correspondingly long time.

/// A network is at rest when no node has moved by this fraction of the swing between two
/// checkpoints.
const MAX_MOVEMENT_AT_REST: f64 = 1e-3;

/// The ratio of the times of successive checkpoints. Their interval is the last third of the run.
const CHECKPOINT_RATIO: f64 = 1.5;

/// A node is still rising if it had less than this fraction of its potential at the last
/// checkpoint. A steady ramp from time zero had two thirds.
const STILL_RISING_FRACTION: f64 = 0.8;

/// A potential of no more than this fraction of the swing does not count as rising.
const NEGLIGIBLE_POTENTIAL: f64 = 1e-7;

/// The history of the node potentials, as far as it is needed to judge smoothness and rest.
pub(super) struct SettlingMonitor {
    /// The potentials one step ago.
    previous: Vec<f64>,
    /// The potentials two steps ago.
    before_previous: Vec<f64>,
    /// The largest magnitude of any potential so far, in V. It is never zero.
    swing: f64,
    /// The potentials at the last checkpoint.
    at_checkpoint: Vec<f64>,
    /// The time of the next checkpoint, in s.
    next_checkpoint: f64,
    /// The furthest that any node has been from its potential at the last checkpoint, in V.
    movement: f64,
}

/// What a [`SettlingMonitor`] concludes from one more time step.
pub(super) struct Observation {
    /// The largest second difference in time of any potential, as a fraction of the swing.
    pub curvature: f64,
    /// Whether this step is a checkpoint at which all nodes are at rest.
    pub is_at_rest: bool,
}

impl SettlingMonitor {
    /// A monitor for nodes that start at zero. `first_checkpoint` is in s, and is infinite for a
    /// source that never stops changing. Otherwise it is the time from which the source is
    /// constant.
    pub fn new(node_count: usize, first_checkpoint: f64) -> Self {
        Self {
            previous: vec![0.0; node_count],
            before_previous: vec![0.0; node_count],
            swing: f64::MIN_POSITIVE,
            at_checkpoint: vec![0.0; node_count],
            next_checkpoint: first_checkpoint,
            movement: 0.0,
        }
    }

    /// Takes in the `potentials` of all nodes after the step that ends at `time`.
    pub fn observe(&mut self, potentials: &[f64], time: f64) -> Observation {
        let second_differences = potentials
            .iter()
            .zip(&self.previous)
            .zip(&self.before_previous)
            .map(|((now, previous), before_previous)| now - 2.0 * previous + before_previous);
        let second_difference = max_magnitude(second_differences);
        std::mem::swap(&mut self.previous, &mut self.before_previous);
        self.previous.copy_from_slice(potentials);

        self.swing = self.swing.max(max_magnitude(potentials.iter().copied()));
        let movements = potentials
            .iter()
            .zip(&self.at_checkpoint)
            .map(|(now, then)| now - then);
        self.movement = self.movement.max(max_magnitude(movements));

        let curvature = second_difference / self.swing;
        if time < self.next_checkpoint {
            return Observation {
                curvature,
                is_at_rest: false,
            };
        }

        let is_at_rest =
            self.movement < MAX_MOVEMENT_AT_REST * self.swing && !self.is_any_rising(potentials);
        self.at_checkpoint.copy_from_slice(potentials);
        self.next_checkpoint = CHECKPOINT_RATIO * time;
        self.movement = 0.0;
        Observation {
            curvature,
            is_at_rest,
        }
    }

    /// Whether any potential has grown by much of its own size since the last checkpoint. A node
    /// behind a large resistance moves little at first, but steadily, and is not at rest.
    fn is_any_rising(&self, potentials: &[f64]) -> bool {
        let is_rising = |(now, then): (&f64, &f64)| {
            now.abs() > NEGLIGIBLE_POTENTIAL * self.swing
                && (0.0..STILL_RISING_FRACTION).contains(&(then / now))
        };
        potentials.iter().zip(&self.at_checkpoint).any(is_rising)
    }
}

/// The largest absolute value among `values`, or zero if there are none.
pub(super) fn max_magnitude(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |max, value| max.max(value.abs()))
}
