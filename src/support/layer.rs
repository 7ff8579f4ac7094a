//! The GDSII layer and datatype pair, which stacks and layouts share.

use std::fmt;
use std::str::FromStr;

/// A layer number with its datatype or text type, written `68/20`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LayerId {
    pub layer: u16,
    pub datatype: u16,
}

impl fmt::Display for LayerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.layer, self.datatype)
    }
}

impl FromStr for LayerId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.split_once('/')
            .and_then(|(layer, datatype)| {
                Some(Self {
                    layer: layer.trim().parse().ok()?,
                    datatype: datatype.trim().parse().ok()?,
                })
            })
            .ok_or_else(|| {
                format!(
                    "{text:?} is not a layer/datatype pair such as \"68/20\", each from 0 to 65535"
                )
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
