//! Reading a filter from a file or from bytes.

use std::fs::File;
use std::path::{Path, PathBuf};

use maybeset::{Decoder, Error};
use maybeset_interop::{Encoding, FileKind, Foreign, ForeignFilter, Format};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::{FormatError, raise, raise_at};
use crate::settings::{Argument, parse, whole};
use crate::store::Store;
use crate::wait::abandonable;

/// How the bytes are to be read.
#[derive(Clone, Copy)]
pub(crate) enum Reader {
    Native(Decoder),
    Foreign(Format, Encoding),
}

fn only_native(argument: &str) -> PyErr {
    PyValueError::new_err(format!("{argument} is for maybeset's own files, and does not go with format"))
}

fn is_not_about_the_bytes(error: &Error) -> bool {
    matches!(error, Error::OutOfMemory { .. } | Error::InvalidParameter { name: "key encoding", .. })
}

impl Reader {
    pub(crate) fn new(format: Option<&str>, encoding: Option<&str>, max_bytes: Argument<'_, '_>) -> PyResult<Self> {
        match (format, encoding, max_bytes) {
            (None, None, None) => Ok(Self::Native(Decoder::new())),
            (None, None, Some(limit)) => Ok(Self::Native(Decoder::new().max_bytes(whole("max_bytes", limit)?))),
            (None, Some(_), _) => Err(PyValueError::new_err("encoding is for another library's file: give its format")),
            (Some(format), _, None) => Ok(Self::Foreign(parse(format)?, encoding.map_or(Ok(Encoding::Utf8), parse)?)),
            (Some(_), _, Some(_)) => Err(only_native("max_bytes")),
        }
    }

    pub(crate) fn skip_checksum(self) -> Self {
        if let Self::Native(decoder) = self { Self::Native(decoder.skip_checksum()) } else { self }
    }

    pub(crate) fn decode(self, py: Python<'_>, bytes: &[u8]) -> PyResult<Store> {
        let read = py.detach(|| match self {
            Self::Native(decoder) => decoder.decode(bytes).map(Store::Owned),
            Self::Foreign(format, encoding) => {
                ForeignFilter::from_bytes(bytes, (format, encoding)).map(|filter| Store::Foreign(filter, format))
            }
        });
        read.map_err(|error| match error {
            _ if is_not_about_the_bytes(&error) => raise(error),
            _ => FormatError::new_err(format!("{error}{}", self.hint(FileKind::of(bytes, bytes.len() as u64)))),
        })
    }

    pub(crate) fn load(self, py: Python<'_>, path: PathBuf, mmap: bool) -> PyResult<Store> {
        if mmap && matches!(self, Self::Foreign(..)) {
            return Err(only_native("mmap"));
        }
        abandonable(py, move || {
            self.open(&path, mmap).map_err(|error| match error {
                _ if matches!(error, Error::Io(_)) || is_not_about_the_bytes(&error) => raise_at(&path, error),
                _ => {
                    FormatError::new_err(format!("{}: {error}{}", path.display(), self.hint(FileKind::of_file(&path))))
                }
            })
        })?
    }

    fn open(self, path: &Path, mmap: bool) -> Result<Store, Error> {
        match self {
            Self::Native(decoder) if mmap && path.is_file() => {
                maybeset_mapped::open(&File::open(path)?, decoder).map(|(filter, guard)| Store::Mapped(filter, guard))
            }
            Self::Native(decoder) => decoder.load(path).map(Store::Owned),
            Self::Foreign(format, encoding) => {
                ForeignFilter::load(path, (format, encoding)).map(|filter| Store::Foreign(filter, format))
            }
        }
    }

    /// What to do, if the input seems to be something other than was stated.
    fn hint(self, kind: Option<FileKind>) -> String {
        let Some(kind) = kind else { return String::new() };
        let remedy = match (kind, self) {
            (FileKind::Native, Self::Native(_)) => return String::new(),
            (FileKind::Foreign(Format::Pybloom), Self::Foreign(Format::PybloomMd5, _)) => return String::new(),
            (FileKind::Foreign(found), Self::Foreign(stated, _)) if found == stated => return String::new(),
            (FileKind::Native, _) => "leave out format".into(),
            (FileKind::Foreign(Format::Pybloom), _) => {
                "give format='pybloom' if pybloom-live 4 wrote it, or 'pybloom-md5' for an earlier release".into()
            }
            (FileKind::Foreign(format), _) => format!("give format='{format}'"),
            (FileKind::ParquetFile, _) => "format='parquet' reads one column's filter cut from it".into(),
            _ => "unpack it first".into(),
        };
        format!("; this looks like {kind}: {remedy}")
    }
}
