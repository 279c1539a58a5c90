//! The integer types of columns.

#[derive(Clone, Copy)]
pub(super) enum IntType {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
}

/// Evaluates the body with `$int` as the Rust type, so that a loop in it is compiled for each.
macro_rules! with_int {
    ($type:expr, |$int:ident| $body:expr) => {
        with_int!($type, $int, $body, I8 i8, U8 u8, I16 i16, U16 u16, I32 i32, U32 u32, I64 i64, U64 u64)
    };
    ($type:expr, $int:ident, $body:expr, $($name:ident $rust:ty),*) => {
        match $type {$(
            IntType::$name => {
                type $int = $rust;
                $body
            }
        )*}
    };
}

pub(super) use with_int;

impl IntType {
    pub(super) fn new(signed: bool, width: usize) -> Option<Self> {
        let (yes, no) = match width {
            1 => (Self::I8, Self::U8),
            2 => (Self::I16, Self::U16),
            4 => (Self::I32, Self::U32),
            8 => (Self::I64, Self::U64),
            _ => return None,
        };
        Some(if signed { yes } else { no })
    }

    pub(super) fn width(self) -> usize {
        with_int!(self, |Int| size_of::<Int>())
    }

    /// The item at `index` among integers in the machine's byte order.
    #[inline(always)]
    pub(super) fn get(self, items: &[u8], index: usize) -> Option<i128> {
        with_int!(self, |Int| items.as_chunks().0.get(index).map(|&bytes| Int::from_ne_bytes(bytes).into()))
    }
}
