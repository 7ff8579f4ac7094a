//! The choices that decide which branches of a deck get inductance, and which pairs are coupled.

/// Which branches get inductance, and how far their couplings reach.
pub(crate) struct Settings<'a> {
    /// The highest frequency, in Hz.
    pub frequency: f64,
    /// Whether the network has capacitance. Without it, no inductance is dropped as negligible.
    pub capacitance: bool,
    /// The distance in µm beyond which inductors are not coupled. With `None`, a small layout keeps
    /// all couplings, and a window is chosen for a large one.
    pub window: Option<f64>,
    /// For each net, whether it gets inductance.
    pub inductive: &'a [bool],
    /// For each net, whether it carries return current, and so gets inductance where it runs near
    /// an inductive net. This is `None` unless only some nets were chosen to be inductive.
    pub returns: Option<Vec<bool>>,
    /// Whether the return nets get inductance everywhere, provided that their branches are few.
    pub all_returns: bool,
}
