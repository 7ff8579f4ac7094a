//! Reads an entry of a stack file's `devices` list.
//!
//! An entry says how a SPICE deck writes the devices of one class that layout-versus-schematic
//! (LVS) has found:
//!
//! ```json
//! { "name": "*nmos*", "terminals": ["D", "G", "S", "B"], "call": "<class> w=<W>u l=<L>u" }
//! ```
//!
//! The *call* is a template for the text after the nodes. Each `<...>` in it is a placeholder,
//! which is filled in when the deck is written. A device that is *extracted* consists only of
//! metal, such as a coil, and the deck has its parasitics instead of a call.

use super::field::{Checked, JsonField};
use super::model::DeviceModel;

/// The SPICE letter for an instance of a subcircuit.
const DEFAULT_ELEMENT: char = 'X';

/// Reads one entry. It needs a `call` unless it is marked `extracted`, when any `call` is ignored.
pub(super) fn device_model(field: &JsonField) -> Checked<DeviceModel> {
    let device = field.object(&[
        "name",
        "extracted",
        "element",
        "terminals",
        "call",
        "contact_resistance",
    ])?;
    let extracted = device.or_default("extracted", JsonField::flag)?;
    Ok(DeviceModel {
        name: device.required("name")?.name()?,
        extracted,
        element: device
            .optional("element", element_letter)?
            .unwrap_or(DEFAULT_ELEMENT),
        terminals: device.or_default("terminals", JsonField::names)?,
        call: if extracted {
            String::new()
        } else {
            call_template(&device.required("call")?)?
        },
        contact_resistance: device.optional("contact_resistance", |ohms| ohms.at_least(0.0))?,
    })
}

/// Reads the first letter of the SPICE line, which must be one ASCII letter.
fn element_letter(field: &JsonField) -> Checked<char> {
    match field.name()?.as_bytes() {
        &[letter] if letter.is_ascii_alphabetic() => Ok(char::from(letter)),
        _ => field.wrong_kind("one letter, such as \"X\" or \"M\""),
    }
}

/// Reads a call: one line in which every `<` is closed before the next one opens.
fn call_template(field: &JsonField) -> Checked<String> {
    let call = field.name()?;
    if call.contains(char::is_control) {
        return field.path.fail("must be one line");
    }
    if call.split('<').skip(1).any(|rest| !rest.contains('>')) {
        return field.path.fail("has a < without its >");
    }
    Ok(call)
}
