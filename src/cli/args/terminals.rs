//! Parsers for the arguments that name terminals, which are the places where the outside world
//! connects to a net.

use rlck::{Pin, Port};

/// Splits `text` at its colons. A colon after a backslash is part of a name, so `a\:1:b` gives
/// `a:1` and `b`.
pub fn split_names(text: &str) -> Vec<String> {
    // No argument can contain NUL, so it can stand in for an escaped colon.
    text.replace("\\:", "\0")
        .split(':')
        .map(|name| name.replace('\0', ":"))
        .collect()
}

/// Parses a port: `A:B` between two terminals, or `A` from one terminal to ground.
pub fn parse_port(text: &str) -> Result<Port, String> {
    match &split_names(text)[..] {
        [terminal] if !terminal.is_empty() => Ok(Port::to_ground(terminal)),
        [plus, minus] if !plus.is_empty() && !minus.is_empty() => Ok(Port::between(plus, minus)),
        _ => Err("expected one terminal, or two with a colon between, such as P1:P2".into()),
    }
}

/// Parses the value of `--pin`, `NAME=LAYER@X,Y`, which makes a terminal at a point given in µm.
pub fn parse_pin(text: &str) -> Result<Pin, String> {
    pin_from_text(text)
        .ok_or_else(|| "expected NAME=LAYER@X,Y with X and Y in µm, such as A=met3@10,-2.5".into())
}

/// The pin that `NAME=LAYER@X,Y` describes, or `None` if `text` has another form. The name may
/// itself contain `=` and `@`.
fn pin_from_text(text: &str) -> Option<Pin> {
    let (name_and_layer, position) = text.rsplit_once('@')?;
    let (name, layer) = name_and_layer.rsplit_once('=')?;
    let (x, y) = position.split_once(',')?;
    if name.is_empty() {
        return None;
    }
    Some(Pin::new(
        name,
        layer.trim(),
        finite_number(x)?,
        finite_number(y)?,
    ))
}

fn finite_number(text: &str) -> Option<f64> {
    let number: f64 = text.trim().parse().ok()?;
    number.is_finite().then_some(number)
}
