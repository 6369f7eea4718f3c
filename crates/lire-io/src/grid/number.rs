//! The ways that people write a number.

use std::borrow::Cow;

use lire_core::Complex64;
use lire_table::text::trim;

use crate::options::Decimal;

/// No number is written with more bytes than this, not even a double in full.
const LONGEST: usize = 2500;

/// UTF-8, or else Windows-1252, without the spaces around it.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => trim(text).into(),
        Err(_) => {
            let (text, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes);
            trim(&text).to_owned().into()
        }
    }
}

/// A number as programs write it, Fortran's `1D-3` included.
pub(crate) fn parse_plain(text: &[u8]) -> Option<f64> {
    fast_float2::parse(text).ok().or_else(|| {
        let mut text = text.to_vec();
        *text.iter_mut().find(|byte| byte.eq_ignore_ascii_case(&b'd'))? = b'e';
        fast_float2::parse(text).ok()
    })
}

/// The common spellings, with no allocation. [`parse`] gives the same value wherever this gives one.
#[inline]
pub(crate) fn parse_fast(text: &[u8], decimal: Option<Decimal>) -> Option<f64> {
    if decimal == Some(Decimal::Point) {
        return fast_float2::parse(text).ok();
    }
    let mut buffer = [0; 40];
    let copy = buffer.get_mut(..text.len())?;
    for (copied, &byte) in copy.iter_mut().zip(text) {
        *copied = match byte {
            b'.' => return None,
            b',' if decimal.is_some() => b'.',
            _ => byte,
        };
    }
    fast_float2::parse(copy).ok()
}

/// Any spelling of a real or complex number.
pub(super) fn parse(text: &str, decimal: Decimal) -> Option<Complex64> {
    if text.len() > LONGEST {
        return None;
    }
    if let Some(truth) = ["false", "true"].iter().position(|word| text.eq_ignore_ascii_case(word)) {
        return Some((truth as f64).into());
    }
    let text: String = text.chars().map(to_ascii).collect();
    let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    if let Some(sum) = bracketed.unwrap_or(&text).strip_suffix(['i', 'j']) {
        return parse_sum(sum, decimal);
    }
    // Accountants write a negative number as (1.5), and some ledgers as 1.5-.
    match bracketed.or_else(|| text.strip_suffix('-')) {
        Some(size) if size.starts_with(|c: char| c.is_ascii_digit()) => {
            parse_real(size, decimal).map(|size| (-size).into())
        }
        _ => parse_real(&text, decimal).map(Complex64::from),
    }
}

fn to_ascii(c: char) -> char {
    match c {
        '\u{2212}' | '\u{2010}'..='\u{2013}' | '\u{fe63}' => '-',
        '\u{a0}' | '\u{2009}' | '\u{202f}' => ' ',
        '\u{2019}' => '\'',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    }
}

/// `1.5-2` of `1.5-2j`, or `2` of `2j`, as NumPy and MATLAB write complex numbers.
fn parse_sum(sum: &str, decimal: Decimal) -> Option<Complex64> {
    let sum = sum.replace(' ', "").replace("+-", "-");
    let sign = sum.rmatch_indices(['+', '-']).find(|&(at, _)| !sum[..at].ends_with(['e', 'E']));
    match sum.split_at(sign.map_or(0, |(at, _)| at)) {
        // "Nani" is a name, and not NaN times i.
        ("", imaginary) => {
            parse_real(imaginary, decimal).filter(|x| x.is_finite()).map(|x| Complex64::I * x)
        }
        (real, imaginary) => {
            Some(Complex64::new(parse_real(real, decimal)?, parse_real(imaginary, decimal)?))
        }
    }
}

fn parse_real(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    let (whole, fraction) = text.split_at(text.find(mark).unwrap_or(text.len()));
    if fraction.contains(other) || fraction == "," {
        return None;
    }
    let whole = match whole.chars().find(|&c| c == other || c == ' ' || c == '\'') {
        Some(gap) => {
            let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
            let mut groups = whole.trim_start_matches(['+', '-']).split(gap);
            let lead = groups.next()?;
            let leads = (1..=3).contains(&lead.len()) && digits(lead) && !lead.starts_with('0');
            (leads && groups.all(|g| g.len() == 3 && digits(g))).then(|| whole.replace(gap, ""))?
        }
        None => whole.to_owned(),
    };
    parse_plain((whole + &fraction.replacen(mark, ".", 1)).as_bytes())
}

/// What one field says about the decimal mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    Nothing,
    For(Decimal),
    /// `1.234` or `1,234`: this is the decimal mark, unless it groups thousands.
    Either(Decimal),
}

pub(super) fn evidence(text: &str) -> Evidence {
    match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
        (Some(_), None) => Evidence::For(Decimal::Point),
        (None, Some(_)) => Evidence::For(Decimal::Comma),
        (Some(point), Some(comma)) if point.norm() < comma.norm() => {
            Evidence::Either(Decimal::Point)
        }
        (Some(point), Some(comma)) if point.norm() > comma.norm() => {
            Evidence::Either(Decimal::Comma)
        }
        _ => Evidence::Nothing,
    }
}
