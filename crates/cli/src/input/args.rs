//! The options that describe an input. No filter records them.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use clap::builder::NonEmptyStringValueParser;
use encoding_rs::Encoding;

/// Where the keys come from.
#[derive(clap::Args, Clone, Debug)]
#[command(group(clap::ArgGroup::new("split").args(["field", "column"]).multiple(true)))]
pub(crate) struct InputArgs {
    /// Files with a record on each line, plain or in gzip, zstd, xz or bzip2; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,

    /// The key is the Nth field, from 1, as in awk. For a web log's paths: --field 7
    #[arg(long, value_name = "N", value_parser = ordinal::<NonZeroUsize>, help_heading = "Input")]
    pub(super) field: Option<NonZeroUsize>,

    /// What stands between fields, or `tab`. For lines of HASH:count: --field 1 --delimiter : [default:
    /// runs of spaces and tabs; for --column, what the header has]
    #[arg(long, value_name = "D", value_parser = delimiter, requires = "split", help_heading = "Input")]
    #[arg(allow_hyphen_values = true)]
    pub(super) delimiter: Option<String>,

    /// The key is in this column of a CSV or TSV file. For a mailing list's export: --column e-mail
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new(), help_heading = "Input")]
    pub(super) column: Option<String>,

    /// The header's line, where that is in doubt. Below two lines of notes: --header-line 3
    #[arg(long, value_name = "N", value_parser = ordinal::<NonZeroU64>, requires = "column", help_heading = "Input")]
    pub(super) header_line: Option<NonZeroU64>,

    /// The key is at this path in each line of JSON. For a crawler's events: --json-field page.url
    #[arg(long, value_name = "PATH", value_parser = NonEmptyStringValueParser::new(), help_heading = "Input")]
    #[arg(conflicts_with = "split")]
    pub(super) json_field: Option<String>,

    /// The keys are the domains of a hosts file, an adblock list or a plain list, as ad blockers use
    #[arg(long, conflicts_with_all = ["split", "json_field"], help_heading = "Input")]
    pub(super) domains: bool,

    /// Skip and count records without the key, such as a log's torn lines, rather than stop
    #[arg(long, help_heading = "Input")]
    pub(super) skip_keyless: bool,

    /// Let records without the key through `dedup` and `check -v`, such as events that have no id
    #[arg(long, conflicts_with = "skip_keyless", help_heading = "Input")]
    pub(super) keep_keyless: bool,

    /// The input's encoding, such as latin1 or shift_jis [default: UTF-8, or UTF-16 if it looks so]
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = "Input")]
    pub(super) encoding: Option<&'static Encoding>,

    /// Take each line's bytes as they are, whether or not they are UTF-8
    #[arg(long, conflicts_with = "encoding", help_heading = "Input")]
    pub(super) raw: bool,

    /// Take blank lines and empty cells as keys too, rather than skip them
    #[arg(long, help_heading = "Input")]
    pub(super) keep_blank: bool,
}

impl InputArgs {
    pub(super) fn splits_at_spaces(&self) -> bool {
        self.field.is_some() && self.column.is_none() && self.delimiter.is_none()
    }

    pub(crate) fn has_several_keys_a_record(&self) -> bool {
        self.domains
    }
}

fn ordinal<T: std::str::FromStr>(text: &str) -> Result<T, &'static str> {
    text.parse().map_err(|_| "expected a whole number, where the first is 1")
}

fn delimiter(text: &str) -> Result<String, &'static str> {
    match text {
        "tab" | r"\t" => Ok("\t".into()),
        _ if text.is_empty() || text.contains(['\n', '\r']) => Err("expected some text other than a line break"),
        _ => Ok(text.into()),
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    // The standard's labels include `latin1` and `shift_jis`, but not Python's `latin-1`.
    find(label)
        .or_else(|| find(&label.replace('_', "-")))
        .or_else(|| find(&label.replace(['-', '_'], "")))
        .or_else(|| find(&label.to_ascii_lowercase().replace("utf16", "utf-16")))
        .ok_or("expected a name such as utf-8, utf-16le, latin1, windows-1251, shift_jis or gbk")
}
