//! The pair of numbers by which GDSII says what a shape or a text is: its layer and its datatype.
//!
//! A layout tags its shapes with these pairs, and a stack file says which pair is which conductor.

use std::fmt;
use std::str::FromStr;

/// A GDSII layer number with its datatype, written and parsed as `68/20`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LayerId {
    pub layer: u16,
    /// Tells the purposes on one layer apart, such as drawing and pin. A text has its text type
    /// here.
    pub datatype: u16,
}

impl fmt::Display for LayerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.layer, self.datatype)
    }
}

impl FromStr for LayerId {
    type Err = String;

    /// Parses `layer/datatype`, with any spaces round the numbers.
    fn from_str(text: &str) -> Result<Self, String> {
        let malformed = || {
            format!("{text:?} is not a layer/datatype pair such as \"68/20\", each from 0 to 65535")
        };
        let (layer, datatype) = text.split_once('/').ok_or_else(malformed)?;
        Ok(Self {
            layer: layer.trim().parse().map_err(|_| malformed())?,
            datatype: datatype.trim().parse().map_err(|_| malformed())?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pair_reads_back_as_it_prints() {
        for text in ["0/0", "68/20", "65535/40000"] {
            assert_eq!(text.parse::<LayerId>().unwrap().to_string(), text);
        }
        assert_eq!(
            " 68 / 20 ".parse(),
            Ok(LayerId {
                layer: 68,
                datatype: 20
            })
        );
    }

    #[test]
    fn anything_else_is_refused() {
        for text in [
            "", "68", "68/", "/20", "68:20", "68/20/1", "-1/0", "65536/0", "68/*", "6.8/20",
        ] {
            assert!(text.parse::<LayerId>().is_err(), "{text}");
        }
    }
}
