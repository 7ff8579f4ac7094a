//! A port, as the user names it.
//!
//! A *port* is a pair of terminals, or one terminal and ground, at which voltage and current are
//! measured. It is written `P1:P2` or `P1`.

use std::fmt;

/// A pair of terminals, or one terminal and ground, at which voltage and current are measured.
///
/// Current enters by the first terminal, and the voltage is that of the first over the second.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Port {
    /// The name of the terminal by which current enters.
    pub(crate) plus: String,
    /// The name of the terminal by which current leaves, or `None` for ground.
    pub(crate) minus: Option<String>,
}

impl Port {
    /// A port between the terminals with these names. Current enters by `plus`.
    pub fn between(plus: impl Into<String>, minus: impl Into<String>) -> Self {
        Self {
            plus: plus.into(),
            minus: Some(minus.into()),
        }
    }

    /// A port between the terminal with this name and ground.
    pub fn to_ground(terminal: impl Into<String>) -> Self {
        Self {
            plus: terminal.into(),
            minus: None,
        }
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plus)?;
        if let Some(minus) = &self.minus {
            write!(f, ":{minus}")?;
        }
        Ok(())
    }
}

/// The names of the ports' terminals, each once, in the order in which they first appear.
pub(crate) fn terminals_of(ports: &[Port]) -> Vec<&str> {
    let mut names = Vec::new();
    for port in ports {
        for name in std::iter::once(port.plus.as_str()).chain(port.minus.as_deref()) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
    }
    names
}
