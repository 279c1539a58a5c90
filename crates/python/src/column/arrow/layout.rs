//! The Arrow types whose values are keys.

use pyo3::exceptions::PyTypeError;
use pyo3::{PyErr, PyResult};

use super::ffi::Schema;
use crate::column::int::IntType;

pub(super) enum Layout {
    Null,
    Int(IntType),
    /// Strings one after another, between offsets of this type.
    Offsets {
        offset: IntType,
        text: bool,
    },
    /// Short strings in place, and references to the others.
    Views {
        text: bool,
    },
    FixedBytes(usize),
    Dictionary {
        index: IntType,
        values: Box<Layout>,
    },
    Runs {
        end: IntType,
        values: Box<Layout>,
    },
}

impl Layout {
    pub(super) fn of(schema: &Schema) -> PyResult<Self> {
        let format = schema.format();
        // An extension's storage is not its values: it may be integers for booleans or periods.
        if let Some(name) = schema.metadata(b"ARROW:extension:name").filter(|&name| name != b"arrow.json") {
            return Err(not_keys(&format!("the extension type {}", name.escape_ascii())));
        }
        let layout = match (format, schema.dictionary()) {
            (_, Some(values)) => {
                let values = Box::new(Self::of(values)?);
                int_type(format).map(|index| Self::Dictionary { index, values })
            }
            (b"n", _) => Some(Self::Null),
            (b"u" | b"z", _) => Some(Self::Offsets { offset: IntType::I32, text: format == b"u" }),
            (b"U" | b"Z", _) => Some(Self::Offsets { offset: IntType::I64, text: format == b"U" }),
            (b"vu" | b"vz", _) => Some(Self::Views { text: format == b"vu" }),
            ([b'w', b':', width @ ..], _) => String::from_utf8_lossy(width).parse().ok().map(Self::FixedBytes),
            (b"+r", _) => {
                let values = schema.child(1).map(Self::of).transpose()?.map(Box::new);
                let end = schema.child(0).and_then(|ends| int_type(ends.format()));
                end.zip(values).map(|(end, values)| Self::Runs { end, values })
            }
            (b"+s", _) => return Err(PyTypeError::new_err("a table is not a column of keys: pick one of its columns")),
            _ => int_type(format).map(Self::Int),
        };
        layout.ok_or_else(|| match format {
            b"e" | b"f" | b"g" => not_keys("floats"),
            b"b" => not_keys("booleans"),
            [b'd', ..] => not_keys("decimals"),
            [b't', ..] => not_keys("dates or times"),
            [b'+', ..] => not_keys("nested values"),
            _ => not_keys(&format!("the Arrow type {}", format.escape_ascii())),
        })
    }
}

fn int_type(format: &[u8]) -> Option<IntType> {
    let &[letter] = format else { return None };
    let log_width = b"csil".iter().position(|&signed| signed == letter.to_ascii_lowercase())?;
    IntType::new(letter.is_ascii_lowercase(), 1 << log_width)
}

fn not_keys(found: &str) -> PyErr {
    PyTypeError::new_err(format!("a column of keys has strings, binary or integers, not {found}: cast it first"))
}
