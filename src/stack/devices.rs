//! How a deck calls the devices that LVS finds.

use super::Stack;
use super::field::{Checked, Field};
use crate::support::patterns::NamePatterns;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DeviceModel {
    /// A pattern for the classes of LVS.
    pub name: String,
    /// Whether the device is metal whose parasitics stand in place of a model.
    pub extracted: bool,
    /// The first letter of the line.
    pub element: char,
    /// The names that LVS gives them, in the model's order. If there are none, the order of LVS holds.
    pub terminals: Vec<String>,
    /// The rest of the line, where `<W>` stands for a parameter.
    pub call: String,
    /// Of one cut to the device, in place of that of the lowest via.
    pub contact_resistance: Option<f64>,
}

pub(super) fn read(field: &Field) -> Checked<DeviceModel> {
    let device = field.object(&[
        "name",
        "extracted",
        "element",
        "terminals",
        "call",
        "contact_resistance",
    ])?;
    let extracted = device.optional("extracted", Field::flag)?;
    let letter = |field: Field| match field.name()?.as_bytes() {
        &[letter] if letter.is_ascii_alphabetic() => Ok(char::from(letter)),
        _ => field.wrong_kind("one letter, such as \"X\" or \"M\""),
    };
    let call = |field: Field| match field.name()? {
        call if call.contains(char::is_control) => field.place.fail("must be one line"),
        call if call.split('<').skip(1).any(|rest| !rest.contains('>')) => {
            field.place.fail("has a < without its >")
        }
        call => Ok(call),
    };
    Ok(DeviceModel {
        name: device.required("name")?.name()?,
        extracted,
        element: device.get("element").map_or(Ok('X'), letter)?,
        terminals: device.optional("terminals", |list| list.list(Field::name))?,
        call: if extracted {
            String::new()
        } else {
            call(device.required("call")?)?
        },
        contact_resistance: device
            .optional("contact_resistance", |field| field.at_least(0.0).map(Some))?,
    })
}

impl Stack {
    /// The first entry that matches a class of LVS.
    pub(crate) fn device(&self, class: &str) -> Option<&DeviceModel> {
        self.devices.iter().find(|model| {
            NamePatterns::in_any_case([&model.name]).is_ok_and(|pattern| pattern.matches(class))
        })
    }
}
