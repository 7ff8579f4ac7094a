//! Two conventions for names in a DEF: the `.extra` suffix of a port (a top-level pin), and
//! wildcards in the names of components.

/// The name of the port that an entry of `PINS` belongs to.
///
/// A port that lies in several places may have one entry for each: `a.extra1` is one more place of
/// `a`, and `a.extra1[0]` is one of `a[0]`. Any other name is returned unchanged, as is one whose
/// dot is escaped.
pub(super) fn logical_port_name(name: String) -> String {
    let Some((stem, suffix)) = name.rsplit_once(".extra") else {
        return name;
    };
    let bus_index = suffix.trim_start_matches(|c: char| c.is_ascii_digit());

    let has_number = bus_index.len() < suffix.len();
    let ends_properly = bus_index.is_empty() || bus_index.starts_with('[');
    let is_escaped = stem.ends_with('\\');
    if has_number && ends_properly && !is_escaped {
        format!("{stem}{bus_index}")
    } else {
        name
    }
}

/// Where matching resumes after a mismatch, as byte offsets.
#[derive(Clone, Copy)]
struct LastStar {
    /// The offset in the pattern just after the `*`.
    pattern_end: usize,
    /// The offset in the name just after the text that the `*` stands for so far.
    name_end: usize,
}

/// Whether all of `name` matches `pattern`, in which `*` stands for any text and `%` for one byte.
pub(super) fn matches_wildcards(pattern: &str, name: &str) -> bool {
    let pattern = pattern.as_bytes();
    let name = name.as_bytes();

    let mut in_pattern = 0;
    let mut in_name = 0;
    let mut last_star = None;
    while in_name < name.len() {
        match pattern.get(in_pattern) {
            Some(b'*') => {
                in_pattern += 1;
                last_star = Some(LastStar {
                    pattern_end: in_pattern,
                    name_end: in_name,
                });
            }
            Some(&byte) if byte == b'%' || byte == name[in_name] => {
                in_pattern += 1;
                in_name += 1;
            }
            _ => {
                // After a mismatch it is enough to let the last star take one more byte.
                let Some(star) = &mut last_star else {
                    return false;
                };
                star.name_end += 1;
                in_pattern = star.pattern_end;
                in_name = star.name_end;
            }
        }
    }
    pattern[in_pattern..].iter().all(|&byte| byte == b'*')
}
