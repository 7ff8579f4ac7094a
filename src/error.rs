//! Errors and warnings.
//!
//! An [`Error`] stops a run. A [`Warning`] comes with a result, and tells the user why that may
//! differ from what was expected. Each kind of warning has a stable *code*, such as
//! `label-off-metal`, under which the manual explains it. All codes are listed at the end of this
//! file.

use std::path::PathBuf;

use serde::Serialize;

/// Why rlck gave no result. Its message names the cause, and the place where there is one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file that could not be read or written.
        path: PathBuf,
        /// What the operating system reported.
        source: std::io::Error,
    },
    /// The layout is malformed, or lacks what was asked for.
    #[error("{}: {message}", path.display())]
    Layout {
        /// The layout file.
        path: PathBuf,
        /// The cause and its place in the file.
        message: String,
    },
    /// The stack is unknown or malformed.
    #[error("{origin}: {message}")]
    Stack {
        /// The stack's file or built-in name.
        origin: String,
        /// The cause, and the field of the stack file that it concerns.
        message: String,
    },
    /// The options do not fit the layout and the stack.
    #[error("{0}")]
    Input(String),
    /// A numerical method failed on valid input.
    #[error("{0}")]
    Solver(String),
}

/// The result of every fallible rlck function.
pub type Result<T> = std::result::Result<T, Error>;

/// Something that may make a result differ from what the user expects.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name for this kind of warning, such as `label-off-metal`.
    pub code: &'static str,
    /// What happened, and what to do about it.
    pub message: String,
    /// The x and y in the layout, in µm, or `None` if the warning concerns no single place.
    pub place: Option<[f64; 2]>,
    /// The kind that `code` names. Logic compares this, never the text of the code or the message.
    #[serde(skip)]
    pub(crate) kind: WarningCode,
}

impl Warning {
    /// A warning that has no place in the layout.
    pub(crate) fn new(kind: WarningCode, message: String) -> Self {
        Self {
            code: kind.name(),
            message,
            place: None,
            kind,
        }
    }

    /// This warning, located at `place`: an x and y in the layout, in µm.
    pub(crate) fn at(self, place: [f64; 2]) -> Self {
        Self {
            place: Some(place),
            ..self
        }
    }
}

/// Defines [`WarningCode`] from a list of its variants, each with the code that users see.
macro_rules! warning_codes {
    ($($variant:ident => $name:literal,)*) => {
        /// Every kind of warning. The manual explains each one under its name.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum WarningCode {
            $($variant,)*
        }

        impl WarningCode {
            #[cfg(test)]
            const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name in messages and reports. Users' scripts rely on it, so it never changes.
            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

warning_codes! {
    AbsoluteTransform => "absolute-transform",
    AbsoluteWidth => "absolute-width",
    AlongsideOnly => "alongside-only",
    BeyondResonance => "beyond-resonance",
    CellNotInLef => "cell-not-in-lef",
    CellNotInLibrary => "cell-not-in-library",
    CellWithoutPins => "cell-without-pins",
    CoarseCapacitance => "coarse-capacitance",
    CoarsePlate => "coarse-plate",
    ComponentUnplaced => "component-unplaced",
    CountedTwice => "counted-twice",
    CouplingWeakened => "coupling-weakened",
    DefWithoutUnits => "def-without-units",
    DeviceCallGuessed => "device-call-guessed",
    DeviceExtracted => "device-extracted",
    DeviceLeftOut => "device-left-out",
    FrequencyRepeated => "frequency-repeated",
    GateNotInLvsdb => "gate-not-in-lvsdb",
    JoinedBelowMetal => "joined-below-metal",
    LabelInSubcell => "label-in-subcell",
    LabelOffMetal => "label-off-metal",
    LabelOffPin => "label-off-pin",
    LargeDeck => "large-deck",
    LeadCoupling => "lead-coupling",
    LeadCouplingUnknown => "lead-coupling-unknown",
    LeadResistanceKept => "lead-resistance-kept",
    LeadsDominate => "leads-dominate",
    LibraryPinOpen => "library-pin-open",
    NegativePathWidth => "negative-path-width",
    NegativeResistance => "negative-resistance",
    NoDriver => "no-driver",
    NoReturn => "no-return",
    NoReturnInWindow => "no-return-in-window",
    NotACoil => "not-a-coil",
    NotConverged => "not-converged",
    NotQuasiStatic => "not-quasi-static",
    NotSettled => "not-settled",
    OpenPort => "open-port",
    OpenReturn => "open-return",
    OpenTerminal => "open-terminal",
    OutsideSurface => "outside-surface",
    PartsInSeries => "parts-in-series",
    PartsJoined => "parts-joined",
    PointContact => "point-contact",
    PolicyUnmet => "policy-unmet",
    PoorFit => "poor-fit",
    PortNotInDef => "port-not-in-def",
    RoutingOnCellMetal => "routing-on-cell-metal",
    ShapeOffGrid => "shape-off-grid",
    SkinLimited => "skin-limited",
    SlotsIgnored => "slots-ignored",
    StartsHigh => "starts-high",
    SupplyOpen => "supply-open",
    TakenAsSupply => "taken-as-supply",
    TerminalsCoincide => "terminals-coincide",
    TinyPort => "tiny-port",
    UnknownPathType => "unknown-path-type",
    Unnamed => "unnamed",
    ViaOverhang => "via-overhang",
    WideTerminal => "wide-terminal",
    WidestTried => "widest-tried",
    WiringOnly => "wiring-only",
}

#[cfg(test)]
mod tests {
    use super::WarningCode;

    #[test]
    fn the_manual_explains_every_warning() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
        let manual: String = folder
            .filter_map(|entry| std::fs::read_to_string(entry.unwrap().path()).ok())
            .collect();

        let names = WarningCode::ALL.iter().map(|code| code.name());
        let missing: Vec<_> = names
            .filter(|name| !manual.contains(&format!("`{name}`")))
            .collect();
        assert!(missing.is_empty(), "{missing:?}");
    }
}
