//! Arrow's types as numbers and text.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, PrimitiveArray};
use arrow_schema::{DataType, TimeUnit};
use lire_core::Result;

use crate::budget::damaged;
use crate::grid::{Field, Record};

/// What a column of this type holds, if that is neither numbers nor text.
pub(super) fn unreadable(kind: &DataType) -> Option<&'static str> {
    match kind {
        DataType::Dictionary(_, values) => unreadable(values),
        DataType::Null | DataType::Boolean => None,
        DataType::Interval(_) => Some("intervals"),
        _ if kind.is_numeric() || kind.is_string() || kind.is_temporal() => None,
        DataType::RunEndEncoded(..) => Some("run-end encoded values"),
        _ if kind.is_nested() => Some("lists or records"),
        _ => Some("binary data"),
    }
}

/// Some rows of a column.
pub(super) enum Cells {
    /// NaN is missing.
    Numbers(Vec<f64>),
    /// What is written out: dates, times, and whole numbers too long for a double, which may be labels.
    Spelt(Vec<Option<String>>),
    /// Booleans, strings or nulls, which are used in place.
    Plain(ArrayRef),
    /// Each row's word of a dictionary.
    Coded(Vec<Option<Cells>>),
}

impl Cells {
    pub fn of(array: &ArrayRef) -> Result<Self> {
        use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
        Ok(match array.data_type() {
            DataType::Int8 => numbers::<Int8Type>(array, f64::from),
            DataType::Int16 => numbers::<Int16Type>(array, f64::from),
            DataType::Int32 => numbers::<Int32Type>(array, f64::from),
            DataType::Int64 => long_integers::<Int64Type>(array),
            DataType::UInt8 => numbers::<UInt8Type>(array, f64::from),
            DataType::UInt16 => numbers::<UInt16Type>(array, f64::from),
            DataType::UInt32 => numbers::<UInt32Type>(array, f64::from),
            DataType::UInt64 => long_integers::<UInt64Type>(array),
            DataType::Float16 => numbers::<Float16Type>(array, f64::from),
            DataType::Float32 => numbers::<Float32Type>(array, f64::from),
            DataType::Float64 => numbers::<Float64Type>(array, f64::from),
            DataType::Decimal32(_, scale) => decimals::<Decimal32Type>(array, *scale),
            DataType::Decimal64(_, scale) => decimals::<Decimal64Type>(array, *scale),
            DataType::Decimal128(_, scale) => decimals::<Decimal128Type>(array, *scale),
            DataType::Decimal256(_, scale) => decimals::<Decimal256Type>(array, *scale),
            DataType::Duration(Second) => seconds::<DurationSecondType>(array, 1.0),
            DataType::Duration(Millisecond) => seconds::<DurationMillisecondType>(array, 1e3),
            DataType::Duration(Microsecond) => seconds::<DurationMicrosecondType>(array, 1e6),
            DataType::Duration(Nanosecond) => seconds::<DurationNanosecondType>(array, 1e9),
            DataType::Date32 => dates::<Date32Type>(array),
            DataType::Date64 => dates::<Date64Type>(array),
            DataType::Timestamp(Second, _) => dates::<TimestampSecondType>(array),
            DataType::Timestamp(Millisecond, _) => dates::<TimestampMillisecondType>(array),
            DataType::Timestamp(Microsecond, _) => dates::<TimestampMicrosecondType>(array),
            DataType::Timestamp(Nanosecond, _) => dates::<TimestampNanosecondType>(array),
            DataType::Time32(Second) => times::<Time32SecondType>(array),
            DataType::Time32(_) => times::<Time32MillisecondType>(array),
            DataType::Time64(Microsecond) => times::<Time64MicrosecondType>(array),
            DataType::Time64(_) => times::<Time64NanosecondType>(array),
            DataType::Dictionary(..) => coded(array)?,
            kind if unreadable(kind).is_none() => Self::Plain(array.clone()),
            _ => return Err(damaged("its columns are not those of its schema")),
        })
    }

    pub fn push_to(&self, record: &mut Record, row: usize) {
        match self {
            Self::Numbers(numbers) if numbers[row].is_nan() => record.push_text(""),
            Self::Numbers(numbers) => record.push_number(numbers[row]),
            Self::Spelt(texts) => record.push_text(texts[row].as_deref().unwrap_or_default()),
            Self::Coded(words) => match &words[row] {
                Some(word) => word.push_to(record, 0),
                None => record.push_text(""),
            },
            Self::Plain(array) if array.is_null(row) => record.push_text(""),
            Self::Plain(array) => match array.data_type() {
                DataType::Boolean => record.fields.push(Field::Bool(array.as_boolean().value(row))),
                DataType::Utf8 => record.push_text(array.as_string::<i32>().value(row)),
                DataType::LargeUtf8 => record.push_text(array.as_string::<i64>().value(row)),
                DataType::Utf8View => record.push_text(array.as_string_view().value(row)),
                _ => record.push_text(""),
            },
        }
    }
}

fn numbers<T: ArrowPrimitiveType>(array: &ArrayRef, widen: impl Fn(T::Native) -> f64) -> Cells {
    let values = array.as_primitive::<T>().iter();
    Cells::Numbers(values.map(|value| value.map_or(f64::NAN, &widen)).collect())
}

fn long_integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &ArrayRef) -> Cells {
    let is_exact = |value: T::Native| value.into().abs() <= 1 << f64::MANTISSA_DIGITS;
    match array.as_primitive::<T>().iter().flatten().all(is_exact) {
        true => numbers::<T>(array, |value| value.into() as i64 as f64),
        false => spelt::<T>(array, |array, row| Some(array.value(row).into().to_string())),
    }
}

/// Parsing the digits rounds once, and so gives the double that the same table's CSV would.
fn decimals<T: ArrowPrimitiveType<Native: ToString>>(array: &ArrayRef, scale: i8) -> Cells {
    let exponent = -i16::from(scale);
    numbers::<T>(array, |value| {
        format!("{}e{exponent}", value.to_string()).parse().unwrap_or(f64::NAN)
    })
}

fn seconds<T: ArrowPrimitiveType<Native = i64>>(array: &ArrayRef, per_second: f64) -> Cells {
    numbers::<T>(array, |ticks| ticks as f64 / per_second)
}

fn spelt<T: ArrowPrimitiveType>(
    array: &ArrayRef,
    spell: impl Fn(&PrimitiveArray<T>, usize) -> Option<String>,
) -> Cells {
    let array = array.as_primitive::<T>();
    let text = |row: usize| array.is_valid(row).then(|| spell(array, row)).flatten();
    Cells::Spelt((0..array.len()).map(text).collect())
}

/// ISO 8601 in UTC, with no time at midnight.
fn dates<T: ArrowTemporalType>(array: &ArrayRef) -> Cells
where
    i64: From<T::Native>,
{
    spelt::<T>(array, |array, row| {
        Some(array.value_as_datetime(row)?.to_string().trim_end_matches(" 00:00:00").to_owned())
    })
}

fn times<T: ArrowTemporalType>(array: &ArrayRef) -> Cells
where
    i64: From<T::Native>,
{
    spelt::<T>(array, |array, row| Some(array.value_as_time(row)?.to_string()))
}

/// Word by word, as a dictionary may be far longer than the slice.
fn coded(array: &ArrayRef) -> Result<Cells> {
    let dictionary = array.as_any_dictionary();
    let words = dictionary.values();
    let keys = if words.is_empty() { Vec::new() } else { dictionary.normalized_keys() };
    let word = |row: usize| {
        let key = keys.get(row).filter(|_| array.is_valid(row))?;
        Some(Cells::of(&words.slice(*key, 1)))
    };
    (0..array.len()).map(|row| word(row).transpose()).collect::<Result<_>>().map(Cells::Coded)
}
