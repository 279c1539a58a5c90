//! The options that several commands share.

use anyhow::{Result, bail};
use maybeset::{Config, KeyHasher, KeyRules, KeyType, Normalization, parse};
use maybeset_interop::{Encoding, Format};

use crate::messages;

pub(crate) const DEFAULT_RATE: f64 = 0.01;

/// How large a filter is.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Size")]
pub(crate) struct SizeArgs {
    /// The number of distinct keys to hold, such as 50000, 1e6 or 10M
    #[arg(long, value_name = "N", value_parser = parse::count)]
    pub(crate) capacity: Option<u64>,

    /// The false-positive rate at capacity, such as 0.001, 1e-6 or 0.1% [default: 1%]
    #[arg(long, value_name = "P", value_parser = parse::rate, allow_negative_numbers = true)]
    pub(crate) rate: Option<f64>,

    /// The memory to spend, such as 4GB or 512MiB; with both a capacity and a rate, a limit
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes)]
    pub(crate) memory: Option<u64>,

    /// The size of the table in bits, in place of a rate or memory
    #[arg(long, value_name = "M", value_parser = parse::count, requires = "hashes")]
    #[arg(conflicts_with_all = ["rate", "memory"])]
    pub(crate) bits: Option<u64>,

    /// The number of cells that a key maps to, with --bits
    #[arg(long, value_name = "K", requires = "bits")]
    pub(crate) hashes: Option<u32>,
}

impl SizeArgs {
    /// Whether the options settle the size, with no need to know the number of keys.
    pub(crate) fn is_complete(&self) -> bool {
        self.capacity.is_some() || self.bits.is_some() || (self.rate.is_some() && self.memory.is_some())
    }

    pub(crate) fn config(&self) -> Config {
        let rate = self.rate.or((self.memory.is_none() && self.bits.is_none()).then_some(DEFAULT_RATE));
        let mut config = Config::new();
        config = self.capacity.map_or(config, |capacity| config.capacity(capacity));
        config = rate.map_or(config, |rate| config.rate(rate));
        config = self.memory.map_or(config, |bytes| config.memory(bytes));
        self.bits.zip(self.hashes).map_or(config, |(bits, hashes)| config.geometry(bits, hashes))
    }
}

/// How keys are hashed.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Hash")]
pub(crate) struct HashArgs {
    /// The seed of the hash, XXH3; only filters with the same seed can be merged [default: 0]
    #[arg(long, value_name = "S", value_parser = seed)]
    pub(crate) seed: Option<u64>,

    /// For keys that an adversary chooses: hash with SipHash and a random secret, kept in the filter
    #[arg(long, conflicts_with = "seed")]
    pub(crate) keyed: bool,
}

impl HashArgs {
    pub(crate) fn hasher(&self) -> Result<KeyHasher> {
        Ok(if self.keyed { KeyHasher::random()? } else { self.seed.map(KeyHasher::seeded).unwrap_or_default() })
    }
}

/// A seed in decimal, or in hex after `0x`.
pub(crate) fn seed(text: &str) -> Result<u64> {
    Ok(match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(&digits.replace('_', ""), 16)?,
        None => parse::count(text)?,
    })
}

/// How a line becomes a key.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Keys (a filter records these, and later commands apply them unasked)")]
pub(crate) struct RuleArgs {
    /// What a key is: text, int (decimal), hex (bytes), ip (an address) or uuid [default: text]
    #[arg(long, value_name = "TYPE")]
    key_type: Option<KeyType>,

    /// Ignore white space around a key
    #[arg(long)]
    trim: bool,

    /// Ignore case, by Unicode case folding
    #[arg(short, long)]
    ignore_case: bool,

    /// Put keys in a Unicode normal form: nfc, nfd, nfkc or nfkd
    #[arg(long, value_name = "FORM", alias = "normalise")]
    normalize: Option<Normalization>,
}

impl RuleArgs {
    /// The rules for a new filter.
    pub(crate) fn rules(&self) -> KeyRules {
        let mut rules = KeyRules::default();
        rules.trim = self.trim;
        rules.ignore_case = self.ignore_case;
        rules.normalization = self.normalize;
        rules.key_type = self.key_type.unwrap_or_default();
        rules
    }

    /// The rules that a filter records. The options may repeat them, but not contradict them.
    pub(crate) fn recorded(&self, mut rules: KeyRules) -> Result<KeyRules> {
        let recorded = match flags(rules) {
            flags if flags.is_empty() => "no key options".into(),
            flags => flags,
        };
        // A program that inserts integers or bytes need not have recorded any rules.
        if let Some(key_type) = self.key_type.filter(|&given| given != KeyType::Text && rules == KeyRules::default()) {
            rules.key_type = key_type;
            messages::warn(format_args!(
                "the filter records no key type: --key-type {key_type} is right only if a program put such keys in it"
            ));
        }
        let agrees = (rules.trim || !self.trim)
            && (rules.ignore_case || !self.ignore_case)
            && self.normalize.is_none_or(|form| rules.normalization == Some(form))
            && self.key_type.is_none_or(|key_type| rules.key_type == key_type);
        if !agrees {
            bail!(
                "the filter was made with {recorded}, and would miss keys under other rules; \
                 leave out --trim, --ignore-case, --normalize and --key-type, or build it again"
            );
        }
        Ok(rules)
    }
}

/// The options that give these rules.
pub(crate) fn flags(rules: KeyRules) -> String {
    let flags = [
        (rules.key_type != KeyType::Text).then(|| format!("--key-type {}", rules.key_type)),
        rules.trim.then(|| "--trim".into()),
        rules.ignore_case.then(|| "--ignore-case".into()),
        rules.normalization.map(|form| format!("--normalize {form}")),
    ];
    flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// Whose file a filter is.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Other libraries' filters (these record no key options: give them every time)")]
pub(crate) struct FormatArgs {
    /// The file's format: pybloom (pybloom-live 4), pybloom-md5 (earlier releases), guava, spark or parquet
    #[arg(long, value_name = "FORMAT")]
    pub(crate) format: Option<Format>,

    /// The bytes that the library hashes: utf8, utf16, bytes, bytes-repr, decimal, int32, int64, float32 or
    /// float64 [default: the format's usual one for --key-type]
    #[arg(long, value_name = "NAME", requires = "format")]
    key_encoding: Option<Encoding>,
}

impl FormatArgs {
    /// What a foreign file leaves out, and the rules that make keys to suit it.
    pub(crate) fn foreign(&self, args: &RuleArgs) -> Result<Option<((Format, Encoding), KeyRules)>> {
        use Encoding::{Bytes, BytesRepr, Decimal, Float32, Float64, Int32, Int64, Utf8, Utf16};

        let Some(format) = self.format else { return Ok(None) };
        let is_python = matches!(format, Format::Pybloom | Format::PybloomMd5);
        let mut rules = args.rules();
        let encoding = self.key_encoding.unwrap_or(match (rules.key_type, is_python) {
            (KeyType::Int, true) => Decimal,
            (KeyType::Int, false) => Int64,
            (KeyType::Hex | KeyType::Ip | KeyType::Uuid, true) => BytesRepr,
            (KeyType::Hex | KeyType::Ip | KeyType::Uuid, false) => Bytes,
            _ => Utf8,
        });
        match (encoding, args.key_type) {
            (Int32 | Int64, None | Some(KeyType::Int)) => rules.key_type = KeyType::Int,
            // These read the digits themselves: Python's integers have no limit, and `-0` is a float.
            (Decimal, None | Some(KeyType::Int)) | (Float32 | Float64, None | Some(KeyType::Int | KeyType::Text)) => {
                (rules.key_type, rules.trim) = (KeyType::Text, true);
            }
            (Utf8 | Utf16 | Bytes | BytesRepr, Some(KeyType::Text | KeyType::Hex))
            | (Bytes | BytesRepr, Some(KeyType::Ip | KeyType::Uuid))
            | (_, None) => {}
            (_, Some(key_type)) => bail!("--key-encoding {encoding} does not go with --key-type {key_type}"),
        }
        Ok(Some(((format, encoding), rules)))
    }
}

/// Whose file a filter is, for a command that reads no keys.
#[derive(clap::Args, Clone, Copy, Debug)]
pub(crate) struct KeylessArgs {
    /// Another library's format: pybloom, pybloom-md5, guava, spark or parquet
    #[arg(long, value_name = "FORMAT")]
    pub(crate) format: Option<Format>,

    /// Makes no difference, but lets a script give every command the same options
    #[arg(long, hide = true)]
    key_type: Option<KeyType>,

    /// The same
    #[arg(long, hide = true)]
    key_encoding: Option<Encoding>,
}
