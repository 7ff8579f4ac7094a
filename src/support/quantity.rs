//! Numbers with units, read and printed. The program shares this with the library, and it is no part of the public API.

const PREFIXES: [(&str, i32); 10] = [
    ("a", -18),
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("µ", -6),
    ("m", -3),
    ("", 0),
    ("k", 3),
    ("M", 6),
    ("G", 9),
];

/// The number and what follows it.
fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let number = |end: usize| {
        Some((
            text.get(..end)?.parse::<f64>().ok()?,
            text[end..].trim_start(),
        ))
    };
    (1..=text.len().min(64))
        .rev()
        .find_map(number)
        .filter(|(value, _)| (1e-100..1e100).contains(value))
}

/// The value in the unit whose power of ten is zero in `units`. No two units of one kind differ by case alone, since
/// nobody means millihertz or megametres here.
fn parse(text: &str, units: &[(&str, i32)], examples: &str) -> Result<f64, String> {
    let scaled = |(value, unit): (f64, &str)| {
        let unit = unit.replace(['µ', 'μ'], "u").to_lowercase();
        let power = units
            .iter()
            .find(|(names, _)| names.split(' ').any(|name| name == unit))?
            .1;
        Some(if power < 0 {
            value / 10f64.powi(-power)
        } else {
            value * 10f64.powi(power)
        })
    };
    split(text)
        .and_then(scaled)
        .ok_or_else(|| format!("expected a positive number with a unit, such as {examples}"))
}

pub fn hertz(text: &str) -> Result<f64, String> {
    if split(text).is_some_and(|(_, unit)| unit == "m") {
        return Err("m is milli in SPICE and mega elsewhere; write MHz".into());
    }
    parse(
        text,
        &[
            ("hz ", 0),
            ("khz k", 3),
            ("mhz meg meghz m", 6),
            ("ghz g", 9),
            ("thz t", 12),
        ],
        "3.5GHz or 1e9",
    )
}

/// `a,b,c`, where each part may be a range: `start:stop:count` or `start:stop:count:log`.
pub fn frequencies(text: &str) -> Result<Vec<f64>, String> {
    const MOST: usize = 100_001;
    let one = |text: &str| match text
        .trim()
        .trim_end_matches(char::is_alphabetic)
        .trim()
        .parse::<f64>()
    {
        Ok(0.0) => Ok(0.0),
        _ => hertz(text).map_err(|why| format!("{text:?}: {why}")),
    };
    let mut all = Vec::new();
    for part in text.split(',') {
        let (start, stop, count, scale) =
            match part.split(':').collect::<Vec<_>>()[..] {
                [single] => (single, single, "1", "lin"),
                [start, stop, count] => (start, stop, count, "lin"),
                [start, stop, count, scale] => (start, stop, count, scale),
                _ => return Err(
                    "a range is start:stop:count or start:stop:count:log, such as 1GHz:10GHz:10"
                        .into(),
                ),
            };
        let (start, stop, scale) = (one(start)?, one(stop)?, scale.trim().to_lowercase());
        let Some(count) = count
            .trim()
            .parse::<usize>()
            .ok()
            .filter(|&count| (1..=MOST.saturating_sub(all.len())).contains(&count))
        else {
            return Err(format!(
                "{count:?} is no count: expected a whole number of points, at most {MOST} in all"
            ));
        };
        match scale.as_str() {
            _ if stop < start => return Err("a range must rise from its start to its stop".into()),
            _ if (count == 1) != (start == stop) => {
                return Err("a range needs two points or more, and a stop above its start".into());
            }
            "log" if start == 0.0 => return Err("a log range cannot start at 0".into()),
            "lin" | "log" => {}
            _ => return Err(format!("{scale:?} is no scale: expected lin or log")),
        }
        let at = |share: f64| {
            if scale == "log" {
                start * (stop / start).powf(share)
            } else {
                start + (stop - start) * share
            }
        };
        // Twelve digits drop the rounding, so that 1 GHz is written as such.
        let tidy = |value: f64| format!("{value:.11e}").parse().unwrap_or(value);
        all.extend((0..count).map(|k| tidy(at(k as f64 / (count - 1).max(1) as f64))));
    }
    // "1,5GHz" and "1,2,5GHz" are far likelier slips than wishes for 1 Hz.
    let bare = text.split(',').find(|part| {
        part.trim()
            .parse::<f64>()
            .is_ok_and(|value| value > 0.0 && value < 1e3)
    });
    match bare.filter(|_| text.to_lowercase().contains(['k', 'm', 'g'])) {
        Some(bare) => Err(format!(
            "a bare {bare} is in hertz; give each frequency its unit, and use a point for decimals"
        )),
        None => Ok(all),
    }
}

pub fn ohm_metres(text: &str) -> Result<f64, String> {
    let plain = text
        .replace(['Ω', 'Ω'], "ohm")
        .to_lowercase()
        .replace("ohm", "Z")
        .replace("Z-", "Z")
        .replace(['·', '*', ' '], "");
    parse(
        &plain,
        &[("zm", 0), ("zcm", -2), ("mzcm", -5), ("kzcm", 1)],
        "10ohm-cm or 0.1ohm-m",
    )
}

pub fn farads(text: &str) -> Result<f64, String> {
    const FARADS: &[(&str, i32)] = &[("nf", -9), ("pf p", -12), ("ff f", -15), ("af", -18)];
    // A bare number is in farads, and only a tiny one can be meant so.
    if let Some(value) = text
        .trim()
        .parse()
        .ok()
        .filter(|value| (0.0..1e-6).contains(value))
    {
        Ok(value)
    } else {
        parse(text, FARADS, "0.1fF, or 0")
    }
}

pub fn henries(text: &str) -> Result<f64, String> {
    match split(text) {
        Some((value, "")) if value >= 1e-3 => Err(format!(
            "a bare number is in henries; did you mean {value}nH?"
        )),
        _ => parse(
            text,
            &[("h ", 0), ("uh u", -6), ("nh n", -9), ("ph p", -12)],
            "2nH or 500pH",
        ),
    }
}

pub fn ohms(text: &str) -> Result<f64, String> {
    let plain = text.trim().replace(['Ω', '\u{2126}'], "ohm");
    let (milli, mega) = (
        plain.replace("mohm", "milli").replace("mOhm", "milli"),
        |text: String| text.replace("Mohm", "meg").replace("MOhm", "meg"),
    );
    if ["0", "0ohm"].contains(&plain.as_str()) {
        return Ok(0.0);
    }
    parse(
        &mega(milli),
        &[
            ("ohm ohms r ", 0),
            ("k kohm kohms", 3),
            ("meg megohm", 6),
            ("milli", -3),
        ],
        "50ohm or 1.2k",
    )
}

/// A share, such as `10%`. The sign is needed, since a bare 1 could be either.
pub fn share(text: &str) -> Result<f64, String> {
    parse(text, &[("%", -2)], "10%")
}

/// A value of either sign, and whether it is a current.
pub fn volts_or_amperes(text: &str) -> Result<(f64, bool), String> {
    let (sign, size) = text
        .trim()
        .strip_prefix('-')
        .map_or((1.0, text.trim()), |size| (-1.0, size));
    if size.trim_end_matches(['v', 'V']).trim().parse() == Ok(0.0) {
        return Ok((0.0, false));
    }
    let of = |units| parse(size, units, "1.2V, -500mV or 5mA").map(|value| sign * value);
    of(&[("v", 0), ("mv", -3), ("uv", -6)])
        .map(|volts| (volts, false))
        .or_else(|_| Ok((of(&[("a", 0), ("ma", -3), ("ua", -6)])?, true)))
}

pub fn bytes(text: &str) -> Result<f64, String> {
    parse(
        text,
        &[("kb k", 3), ("mb m", 6), ("gb g", 9), ("tb t", 12)],
        "4GB or 500MB",
    )
}

pub fn seconds(text: &str) -> Result<f64, String> {
    match parse(
        text,
        &[
            ("s ", 0),
            ("ms m", -3),
            ("us u", -6),
            ("ns n", -9),
            ("ps p", -12),
            ("fs f", -15),
        ],
        "100ps or 1e-10",
    )? {
        seconds if seconds >= 0.01 && split(text).is_some_and(|(_, unit)| unit.is_empty()) => Err(
            format!("a bare number is in seconds; did you mean {seconds}ps or {seconds}ns?"),
        ),
        seconds => Ok(seconds),
    }
}

pub fn microns(text: &str) -> Result<f64, String> {
    match split(text) {
        Some((value, "")) if value >= 0.1 => Err(format!(
            "a bare number is in metres; did you mean {value}um?"
        )),
        Some((value, "in" | "inch")) => Ok(25_400.0 * value),
        Some((value, "mil")) => Ok(25.4 * value),
        _ => parse(
            text,
            &[("m ", 6), ("cm", 4), ("mm", 3), ("um u", 0), ("nm n", -3)],
            "50um or 1mm",
        ),
    }
}

/// Four significant digits with a prefix.
pub fn show(value: f64, unit: &str) -> String {
    if value == 0.0 {
        return format!("0 {unit}");
    }
    let magnitude = (value.abs() * (1.0 + 5e-5)).log10().floor() as i32;
    let (prefix, power) = PREFIXES
        .iter()
        .rev()
        .find(|prefix| prefix.1 <= magnitude)
        .unwrap_or(&PREFIXES[0]);
    format!(
        "{:.*} {prefix}{unit}",
        (3 - (magnitude - power)).clamp(0, 3) as usize,
        value / 10f64.powi(*power)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_read_as_people_write_them() {
        for text in [
            "3.5GHz", "3.5e9", "3500 MHz", "3500mhz", "3500Meg", "3.5G", "3.5e6kHz",
        ] {
            assert_eq!(hertz(text), Ok(3.5e9), "{text}");
        }
        for text in ["100ps", "0.1ns", "1e-10", "100p", "100 PS"] {
            assert_eq!(seconds(text), Ok(1e-10), "{text}");
        }
        for text in ["20um", "20µm", "20μm", "0.02mm", "20e-6", "20000nm"] {
            assert!((microns(text).unwrap() - 20.0).abs() < 1e-12, "{text}");
        }
    }

    #[test]
    fn gates_and_sources_read_with_their_units() {
        assert_eq!(
            ["50", "50 Ω", "0.05k", "50000mohm", "5e-5Mohm"].map(|text| ohms(text).map(f64::round)),
            [const { Ok(50.0) }; 5]
        );
        assert_eq!(
            ["-500mV", "0V", "5mA"].map(volts_or_amperes),
            [Ok((-0.5, false)), Ok((0.0, false)), Ok((5e-3, true))]
        );
        assert_eq!(
            (share("10%"), farads("2e-15"), farads("2fF")),
            (Ok(0.1), Ok(2e-15), Ok(2e-15))
        );
        assert!(
            share("10").is_err()
                && farads("10").is_err()
                && ohms("5m").is_err()
                && volts_or_amperes("1").is_err()
        );
    }

    #[test]
    fn doubtful_quantities_are_refused() {
        for text in [
            "", "GHz", "-1GHz", "0", "1ns", "inf", "nan", "1,5GHz", "5m", "1e999",
        ] {
            assert!(hertz(text).is_err(), "{text}");
        }
        assert!(seconds("100").unwrap_err().contains("100ps"));
        assert!(microns("20").unwrap_err().contains("20um"));
    }

    #[test]
    fn values_print_with_four_digits() {
        assert_eq!(show(1.6734e-9, "H"), "1.673 nH");
        assert_eq!(show(0.99999, "Ω"), "1.000 Ω");
        assert_eq!(show(2.5e-13, "F"), "250.0 fF");
    }
}
