//! Parses and prints numbers with units, such as `3.5GHz`, `20 µm` or `1.673 nH`.
//!
//! Each parser reads one kind of quantity, and its error is a message for the user. A value must be
//! positive unless the parser says otherwise. The case of a unit is mostly ignored, since nobody
//! means millihertz or megametres here. A *bare* number, one without a unit, is in SI units. Where
//! its size makes that implausible, as in a rise time of `100`, it is refused with a hint.
//!
//! The program shares this module with the library. It is no part of the public API.

use std::ops::Range;

/// The SI prefixes that [`show`] prints, each with its power of ten, in rising order.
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

/// The longest number that is read, in bytes. It bounds the work of finding where a number ends.
const MAX_NUMBER_LENGTH: usize = 64;

/// The numbers that are accepted in front of a unit. No unit can make these overflow.
const ACCEPTED_NUMBERS: Range<f64> = 1e-100..1e100;

/// The most frequencies in one list.
const MAX_FREQUENCIES: usize = 100_001;

/// A bare frequency below this, in Hz, is taken for a slip if another in its list has a prefix.
const MIN_BARE_HERTZ: f64 = 1e3;

/// A bare number is believed to be in farads only below this.
const MAX_BARE_FARADS: f64 = 1e-6;

/// A bare number is believed to be in henries only below this.
const MAX_BARE_HENRIES: f64 = 1e-3;

/// A bare number is believed to be in seconds only below this.
const MAX_BARE_SECONDS: f64 = 0.01;

/// A bare number is believed to be in metres only below this.
const MAX_BARE_METRES: f64 = 0.1;

const MICRONS_PER_INCH: f64 = 25_400.0;
const MICRONS_PER_MIL: f64 = 25.4;

/// The lower-case spellings of one unit, and the power of ten that converts it to the unit of the
/// result. The empty spelling stands for a bare number.
type Unit = (&'static [&'static str], i32);

/// Splits `text` into the longest number at its start and the unit after it. `None` if there is no
/// number, or it lies outside [`ACCEPTED_NUMBERS`].
fn split_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let split_at = |end: usize| {
        let number: f64 = text.get(..end)?.parse().ok()?;
        Some((number, text[end..].trim_start()))
    };
    (1..=text.len().min(MAX_NUMBER_LENGTH))
        .rev()
        .find_map(split_at)
        .filter(|(number, _)| ACCEPTED_NUMBERS.contains(number))
}

/// A positive number with one of the `units`, converted to the unit whose power of ten is zero. The
/// error message quotes the `examples`.
fn parse(text: &str, units: &[Unit], examples: &str) -> Result<f64, String> {
    let malformed = || format!("expected a positive number with a unit, such as {examples}");
    let (number, unit) = split_number(text).ok_or_else(malformed)?;

    // The micro sign and the Greek letter mu look alike.
    let unit = unit.replace(['\u{b5}', '\u{3bc}'], "u").to_lowercase();
    let &(_, power) = units
        .iter()
        .find(|(spellings, _)| spellings.contains(&unit.as_str()))
        .ok_or_else(malformed)?;

    // Positive powers of ten are exact in floating point, and negative ones are not.
    if power < 0 {
        Ok(number / 10f64.powi(-power))
    } else {
        Ok(number * 10f64.powi(power))
    }
}

/// Parses a frequency into Hz, as in `3.5GHz`, `100Meg` or `1e9`. A lone `m` is refused as
/// ambiguous, but a lone `M` is mega.
pub fn hertz(text: &str) -> Result<f64, String> {
    const UNITS: &[Unit] = &[
        (&["hz", ""], 0),
        (&["khz", "k"], 3),
        (&["mhz", "meg", "meghz", "m"], 6),
        (&["ghz", "g"], 9),
        (&["thz", "t"], 12),
    ];
    if let Some((_, "m")) = split_number(text) {
        return Err("m is milli in SPICE and mega elsewhere; write MHz".into());
    }
    parse(text, UNITS, "3.5GHz or 1e9")
}

/// Parses a list of frequencies into Hz, in the order given. Zero is allowed.
///
/// Commas separate the parts. Each is one frequency, or a range that includes both its ends:
/// `start:stop:count` or `start:stop:count:log`. For example, `0,1GHz:3GHz:3` is 0, 1, 2 and 3 GHz.
pub fn frequencies(text: &str) -> Result<Vec<f64>, String> {
    let mut frequencies = Vec::new();
    for part in text.split(',') {
        let max_count = MAX_FREQUENCIES.saturating_sub(frequencies.len());
        let range = FrequencyRange::parse(part, max_count)?;
        frequencies.extend((0..range.count).map(|index| range.frequency(index)));
    }

    // "1,5GHz" and "1,2,5GHz" are far likelier slips than wishes for 1 Hz.
    let is_small_and_bare = |part: &&str| {
        let number = part.trim().parse::<f64>();
        number.is_ok_and(|number| number > 0.0 && number < MIN_BARE_HERTZ)
    };
    let has_prefix = text.to_lowercase().contains(['k', 'm', 'g']);
    if has_prefix && let Some(bare) = text.split(',').find(is_small_and_bare) {
        return Err(format!(
            "a bare {bare} is in hertz; give each frequency its unit, and use a point for decimals"
        ));
    }
    Ok(frequencies)
}

/// One part of a list of frequencies. A single frequency is a range of one point.
struct FrequencyRange {
    /// In Hz.
    start: f64,
    /// In Hz.
    stop: f64,
    /// The number of points, including both ends.
    count: usize,
    is_logarithmic: bool,
}

impl FrequencyRange {
    /// Parses one frequency, or `start:stop:count` with an optional `:lin` or `:log`. `max_count`
    /// is how many more points the list has room for.
    fn parse(text: &str, max_count: usize) -> Result<Self, String> {
        let fields: Vec<&str> = text.split(':').collect();
        let [start, stop, count, scale] = match fields[..] {
            [single] => [single, single, "1", "lin"],
            [start, stop, count] => [start, stop, count, "lin"],
            [start, stop, count, scale] => [start, stop, count, scale],
            _ => {
                let usage =
                    "a range is start:stop:count or start:stop:count:log, such as 1GHz:10GHz:10";
                return Err(usage.into());
            }
        };

        let start = hertz_or_zero(start)?;
        let stop = hertz_or_zero(stop)?;
        let count = match count.trim().parse::<usize>() {
            Ok(count) if (1..=max_count).contains(&count) => count,
            _ => {
                return Err(format!(
                    "{count:?} is no count: expected a whole number of points, \
                     at most {MAX_FREQUENCIES} in all"
                ));
            }
        };
        if stop < start {
            return Err("a range must rise from its start to its stop".into());
        }
        if (count == 1) != (start == stop) {
            return Err("a range needs two points or more, and a stop above its start".into());
        }

        let is_logarithmic = match scale.trim().to_lowercase().as_str() {
            "lin" => false,
            "log" if start == 0.0 => return Err("a log range cannot start at 0".into()),
            "log" => true,
            scale => return Err(format!("{scale:?} is no scale: expected lin or log")),
        };
        Ok(Self {
            start,
            stop,
            count,
            is_logarithmic,
        })
    }

    /// The frequency of the point with this index, in Hz.
    fn frequency(&self, index: usize) -> f64 {
        let fraction = index as f64 / (self.count - 1).max(1) as f64;
        let frequency = if self.is_logarithmic {
            self.start * (self.stop / self.start).powf(fraction)
        } else {
            self.start + (self.stop - self.start) * fraction
        };
        // Twelve digits drop the rounding error, so that 1 GHz is written as such.
        format!("{frequency:.11e}").parse().unwrap_or(frequency)
    }
}

/// Parses a frequency into Hz, or zero with any unit. The error message quotes `text`.
fn hertz_or_zero(text: &str) -> Result<f64, String> {
    let number = text.trim().trim_end_matches(char::is_alphabetic).trim();
    if number.parse() == Ok(0.0) {
        return Ok(0.0);
    }
    hertz(text).map_err(|why| format!("{text:?}: {why}"))
}

/// Parses a resistivity into Ω·m, as in `10ohm-cm` or `0.1 Ω·m`. The unit is required.
pub fn ohm_metres(text: &str) -> Result<f64, String> {
    // All ways to write "ohm times" become the one letter z, which no prefix or length uses. The
    // prefix M is spelt out first, since lower case would turn it into milli.
    const UNITS: &[Unit] = &[
        (&["zm"], 0),
        (&["zcm"], -2),
        (&["mzcm"], -5),
        (&["kzcm"], 1),
        (&["megzcm"], 4),
    ];
    let normalised = text
        .replace(['\u{3a9}', '\u{2126}'], "ohm")
        .replace("Mohm", "megohm")
        .replace("MOhm", "megohm")
        .to_lowercase()
        .replace("ohm", "Z")
        .replace("Z-", "Z")
        .replace(['·', '*', ' '], "");
    parse(&normalised, UNITS, "10ohm-cm or 0.1ohm-m")
}

/// Parses a capacitance into F, as in `2fF` or `2e-15`. A bare zero is allowed. As in SPICE, a lone
/// `f` or `F` is femto.
pub fn farads(text: &str) -> Result<f64, String> {
    const UNITS: &[Unit] = &[
        (&["nf"], -9),
        (&["pf", "p"], -12),
        (&["ff", "f"], -15),
        (&["af"], -18),
    ];
    match text.trim().parse() {
        Ok(bare) if (0.0..MAX_BARE_FARADS).contains(&bare) => Ok(bare),
        _ => parse(text, UNITS, "0.1fF, or 0"),
    }
}

/// Parses an inductance into H, as in `2nH` or `2e-9`.
pub fn henries(text: &str) -> Result<f64, String> {
    const UNITS: &[Unit] = &[
        (&["h", ""], 0),
        (&["uh", "u"], -6),
        (&["nh", "n"], -9),
        (&["ph", "p"], -12),
    ];
    match split_number(text) {
        Some((value, "")) if value >= MAX_BARE_HENRIES => Err(format!(
            "a bare number is in henries; did you mean {value}nH?"
        )),
        _ => parse(text, UNITS, "2nH or 500pH"),
    }
}

/// Parses a resistance into Ω, as in `50`, `50 Ω` or `1.2k`. Zero is allowed.
///
/// Here case matters: `mohm` is milliohms, and `Mohm` is megohms. A lone `m` is refused. Zero must
/// be written as `0`, `0ohm` or `0Ω`.
pub fn ohms(text: &str) -> Result<f64, String> {
    const UNITS: &[Unit] = &[
        (&["ohm", "ohms", "r", ""], 0),
        (&["k", "kohm", "kohms"], 3),
        (&["meg", "megohm"], 6),
        (&["milli"], -3),
    ];
    // The Greek letter omega and the ohm sign look alike.
    let spelled_out = text.trim().replace(['\u{3a9}', '\u{2126}'], "ohm");
    if spelled_out == "0" || spelled_out == "0ohm" {
        return Ok(0.0);
    }
    let unambiguous = spelled_out
        .replace("mohm", "milli")
        .replace("mOhm", "milli")
        .replace("Mohm", "meg")
        .replace("MOhm", "meg");
    parse(&unambiguous, UNITS, "50ohm or 1.2k")
}

/// Parses a percentage into a fraction: `10%` is 0.1. The percent sign is required, since a bare 1
/// could mean either 1% or the whole.
pub fn share(text: &str) -> Result<f64, String> {
    parse(text, &[(&["%"], -2)], "10%")
}

/// Parses a voltage into V or a current into A, of either sign. The flag is true for a current. The
/// unit is required, except for zero, which is a voltage.
pub fn volts_or_amperes(text: &str) -> Result<(f64, bool), String> {
    const VOLTS: &[Unit] = &[(&["v"], 0), (&["mv"], -3), (&["uv"], -6)];
    const AMPERES: &[Unit] = &[(&["a"], 0), (&["ma"], -3), (&["ua"], -6)];
    const EXAMPLES: &str = "1.2V, -500mV or 5mA";

    let text = text.trim();
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    if magnitude.trim_end_matches(['v', 'V']).trim().parse() == Ok(0.0) {
        return Ok((0.0, false));
    }
    if let Ok(volts) = parse(magnitude, VOLTS, EXAMPLES) {
        return Ok((sign * volts, false));
    }
    let amperes = parse(magnitude, AMPERES, EXAMPLES)?;
    Ok((sign * amperes, true))
}

/// Parses an amount of memory into bytes, as in `4GB`. The unit is required, and is a power of
/// 1000.
pub fn bytes(text: &str) -> Result<f64, String> {
    const UNITS: &[Unit] = &[
        (&["kb", "k"], 3),
        (&["mb", "m"], 6),
        (&["gb", "g"], 9),
        (&["tb", "t"], 12),
    ];
    parse(text, UNITS, "4GB or 500MB")
}

/// Parses a time into seconds, as in `100ps` or `1e-10`.
pub fn seconds(text: &str) -> Result<f64, String> {
    const UNITS: &[Unit] = &[
        (&["s", ""], 0),
        (&["ms", "m"], -3),
        (&["us", "u"], -6),
        (&["ns", "n"], -9),
        (&["ps", "p"], -12),
        (&["fs", "f"], -15),
    ];
    match split_number(text) {
        Some((seconds, "")) if seconds >= MAX_BARE_SECONDS => Err(format!(
            "a bare number is in seconds; did you mean {seconds}ps or {seconds}ns?"
        )),
        _ => parse(text, UNITS, "100ps or 1e-10"),
    }
}

/// Parses a length into µm, as in `50um`, `1mm` or `4mil`. A bare number is in metres. `in`, `inch`
/// and `mil` must be in lower case.
pub fn microns(text: &str) -> Result<f64, String> {
    const UNITS: &[Unit] = &[
        (&["m", ""], 6),
        (&["cm"], 4),
        (&["mm"], 3),
        (&["um", "u"], 0),
        (&["nm", "n"], -3),
    ];
    match split_number(text) {
        Some((value, "")) if value >= MAX_BARE_METRES => Err(format!(
            "a bare number is in metres; did you mean {value}um?"
        )),
        Some((value, "in" | "inch")) => Ok(MICRONS_PER_INCH * value),
        Some((value, "mil")) => Ok(MICRONS_PER_MIL * value),
        _ => parse(text, UNITS, "50um or 1mm"),
    }
}

/// Prints a value with four significant digits and an SI prefix: 1.6734e-9 with the unit `H` gives
/// `1.673 nH`. A value beyond the range from atto to giga keeps the nearest of those prefixes.
pub fn show(value: f64, unit: &str) -> String {
    /// Half a unit in the fourth digit of 9.999. A value that rounds up to a power of ten must be
    /// printed as that power is.
    const ROUNDING_MARGIN: f64 = 5e-5;

    if value == 0.0 {
        return format!("0 {unit}");
    }
    let exponent = (value.abs() * (1.0 + ROUNDING_MARGIN)).log10().floor() as i32;
    let &(prefix, power) = PREFIXES
        .iter()
        .rfind(|&&(_, power)| power <= exponent)
        .unwrap_or(&PREFIXES[0]);
    let decimals = (3 - (exponent - power)).clamp(0, 3) as usize;
    let mantissa = value / 10f64.powi(power);
    format!("{mantissa:.decimals$} {prefix}{unit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resistivity_tells_mega_from_milli() {
        assert_eq!(ohm_metres("1Mohm-cm"), Ok(1e4));
        assert_eq!(ohm_metres("1mohm-cm"), Ok(1e-5));
    }

    #[test]
    fn a_resistivity_takes_the_ohm_sign_and_the_greek_omega() {
        assert_eq!(ohm_metres("2 \u{2126}·m"), Ok(2.0));
        assert_eq!(ohm_metres("2 \u{3a9}·m"), Ok(2.0));
    }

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
    fn drivers_loads_and_sources_read_with_their_units() {
        assert_eq!(
            ["50", "50 Ω", "0.05k", "50000mohm", "5e-5Mohm"].map(|text| ohms(text).map(f64::round)),
            [const { Ok(50.0) }; 5]
        );
        assert_eq!(
            ["-500mV", "0V", "5mA"].map(volts_or_amperes),
            [Ok((-0.5, false)), Ok((0.0, false)), Ok((5e-3, true))]
        );
        assert_eq!(share("10%"), Ok(0.1));
        assert_eq!(farads("2e-15"), Ok(2e-15));
        assert_eq!(farads("2fF"), Ok(2e-15));

        assert!(share("10").is_err());
        assert!(farads("10").is_err());
        assert!(ohms("5m").is_err());
        assert!(volts_or_amperes("1").is_err());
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
