//! Escapes text for use within XML and HTML.

/// Makes `text` safe as the content of an element, or of an attribute in double quotes.
///
/// Markup characters become numeric references, so `a<b` gives `a&#60;b`. Control characters,
/// including line breaks, and the two code points that XML forbids become U+FFFD.
pub(super) fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if matches!(c, '&' | '<' | '>' | '"') {
            escaped += &format!("&#{};", u32::from(c));
        } else if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            escaped.push(char::REPLACEMENT_CHARACTER);
        } else {
            escaped.push(c);
        }
    }
    escaped
}
