//! The forms of input in which a record is more than its key.

pub(super) mod domains;
mod field;
pub(super) mod header;
mod json;
mod record;
mod rival;
pub(super) mod row;
mod table;

use anyhow::Result;

use self::domains::Domains;
use self::field::Field;
pub(super) use self::header::Header;
use self::json::JsonField;
pub(super) use self::record::{Flaw, Line, Record};
use self::table::Table;
use super::args::InputArgs;
use super::lines;
use crate::strings::Strings;

/// The reader of one source.
pub(super) enum Form {
    Field(Box<Field>),
    Json(JsonField),
    Domains(Domains),
    Table(Box<Table>),
}

impl Form {
    /// `None` if each line is its own key.
    pub(super) fn new(args: &InputArgs) -> Result<Option<Self>> {
        Ok(Some(match (&args.column, args.field, &args.json_field) {
            (Some(name), ..) => Self::Table(Table::new(name, args)?.into()),
            (_, Some(number), _) => Self::Field(Field::new(number, args.delimiter.as_deref()).into()),
            (.., Some(path)) => Self::Json(JsonField::new(path)),
            _ if args.domains => Self::Domains(Domains::default()),
            _ => return Ok(None),
        }))
    }

    /// If the line ends a record, gives that, and adds the texts of its keys to `keys`.
    #[inline]
    pub(super) fn read<'s, 'a>(&'a mut self, line: Line<'s, 'a>, keys: &mut Strings) -> Result<Option<Record<'s, 'a>>> {
        let flaw = match self {
            Self::Table(table) => return table.read(line, keys),
            _ if lines::is_blank(line.text) => {
                keys.push(line.text);
                None
            }
            Self::Field(field) => field.read(line.text, keys),
            Self::Json(json) => json.read(line.text, keys).err().map(Flaw::Keyless),
            Self::Domains(domains) => domains.read(line.text, keys),
        };
        Ok(Some(Record { place: line.place, bytes: line.text, flaw }))
    }

    /// Fails if the source has ended too soon.
    pub(super) fn finish(&mut self, source: &str) -> Result<()> {
        if let Self::Table(table) = self { table.finish(source) } else { Ok(()) }
    }

    /// A table's header, once, when it is beyond doubt.
    #[inline]
    pub(super) fn new_header(&mut self) -> Option<&Header> {
        if let Self::Table(table) = self { table.new_header() } else { None }
    }
}
