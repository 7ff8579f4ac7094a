//! A port, as the user names it.

use std::fmt;

/// Two terminals, or one and ground. Current enters by the first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Port {
    pub(crate) plus: String,
    pub(crate) minus: Option<String>,
}

impl Port {
    /// A port between two terminals.
    pub fn between(plus: impl Into<String>, minus: impl Into<String>) -> Self {
        Self {
            plus: plus.into(),
            minus: Some(minus.into()),
        }
    }

    /// A port between a terminal and ground.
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
        self.minus
            .iter()
            .try_for_each(|minus| write!(f, ":{minus}"))
    }
}

/// The terminals of the ports, each once, in the order in which they are named.
pub(crate) fn terminals_of(ports: &[Port]) -> Vec<&str> {
    let mut names = Vec::new();
    for name in ports
        .iter()
        .flat_map(|port| [&port.plus].into_iter().chain(&port.minus))
    {
        names.extend((!names.contains(&name.as_str())).then_some(name.as_str()));
    }
    names
}
