//! The arguments that say what filter to make.

use std::time::Duration;

use maybeset::{AnyFilter, Config, Error, ExpiringOptions, KeyHash, KeyHasher, KeyRules, TextFilter, Variant};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDelta, PyDict, PyFloat};

use crate::errors::raise;

/// The rate where nothing else settles it, as in the command.
const DEFAULT_RATE: f64 = 0.01;

pub(crate) type Argument<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// A count, as `1_000_000` or `1e6`.
pub(crate) fn whole(name: &str, number: &Bound<'_, PyAny>) -> PyResult<u64> {
    let int = match number.cast::<PyFloat>() {
        Ok(float) if float.value().fract() == 0.0 => number.call_method0("__int__")?,
        _ => number.clone(),
    };
    int.extract().map_err(|cause: PyErr| {
        let message = format!("{name} must be a whole number from 0 to 2**64 - 1, not {number:?}");
        let is_type = cause.is_instance_of::<PyTypeError>(number.py());
        if is_type { PyTypeError::new_err(message) } else { PyValueError::new_err(message) }
    })
}

pub(crate) fn parse<T: std::str::FromStr<Err = Error>>(text: &str) -> PyResult<T> {
    text.parse().map_err(raise)
}

/// A `timedelta` on the wall clock, or a number of the caller's ticks.
pub(crate) fn window(window: &Bound<'_, PyAny>) -> PyResult<ExpiringOptions> {
    if window.is_instance_of::<PyDelta>() {
        let negative = |_| PyValueError::new_err("window must not be negative");
        return window.extract::<Duration>().map(ExpiringOptions::duration).map_err(negative);
    }
    // A float is refused, since whoever writes 60.0 means seconds.
    window.extract().map(ExpiringOptions::ticks).map_err(|_: PyErr| {
        PyValueError::new_err(format!("window must be a timedelta, or an int that counts ticks, not {window:?}"))
    })
}

/// The sizes that were given, with the default rate if they leave it open.
pub(crate) fn sizes(
    capacity: Argument<'_, '_>,
    rate: Option<f64>,
    memory: Argument<'_, '_>,
    geometry: Option<(u64, u32)>,
) -> PyResult<Config> {
    let mut config = Config::new();
    if let Some(capacity) = capacity {
        config = config.capacity(whole("capacity", capacity)?);
    }
    if let Some(rate) = rate.or((memory.is_none() && geometry.is_none()).then_some(DEFAULT_RATE)) {
        config = config.rate(rate);
    }
    if let Some(memory) = memory {
        config = config.memory(whole("memory", memory)?);
    }
    Ok(geometry.map_or(config, |(bits, hashes)| config.geometry(bits, hashes)))
}

pub(crate) struct Settings {
    variant: Variant,
    config: Config,
    pub(crate) hasher: KeyHasher,
    pub(crate) rules: KeyRules,
}

const NAMES: [&str; 10] =
    ["variant", "memory", "geometry", "seed", "secret", "window", "trim", "ignore_case", "normalize", "key_type"];

struct Keywords<'a, 'py>(Option<&'a Bound<'py, PyDict>>);

impl<'py> Keywords<'_, 'py> {
    fn object(&self, name: &str) -> Option<Bound<'py, PyAny>> {
        self.0?.get_item(name).ok().flatten().filter(|value| !value.is_none())
    }

    fn get<T: FromPyObjectOwned<'py>>(&self, name: &str, expected: &str) -> PyResult<Option<T>> {
        let wrong = || PyTypeError::new_err(format!("{name} must be {expected}"));
        self.object(name).map(|value| value.extract().map_err(|_| wrong())).transpose()
    }

    fn parse<T: std::str::FromStr<Err = Error>>(&self, name: &str) -> PyResult<Option<T>> {
        self.get::<String>(name, "a str")?.as_deref().map(parse).transpose()
    }

    fn variant(&self) -> PyResult<Variant> {
        let no_window = |variant: &Variant| variant.can_expire() && variant.expiry().is_none();
        match (self.parse::<Variant>("variant")?, self.object("window")) {
            (None, None) => Ok(Variant::BLOCKED),
            (Some(variant), None) if no_window(&variant) => Err(PyValueError::new_err(
                "an expiring filter needs a window: give window=timedelta(hours=1), or an int that counts ticks",
            )),
            (Some(variant), None) => Ok(variant),
            (Some(variant), Some(_)) if !no_window(&variant) => {
                Err(PyValueError::new_err(format!("window does not go with variant='{variant}': leave one out")))
            }
            (_, Some(given)) => window(&given).map(Variant::from),
        }
    }

    fn hasher(&self) -> PyResult<KeyHasher> {
        match (self.object("seed"), self.get::<PyBackedBytes>("secret", "bytes")?) {
            (None, None) => Ok(KeyHasher::default()),
            (Some(seed), None) => whole("seed", &seed).map(KeyHasher::seeded),
            (None, Some(secret)) => (*secret)
                .try_into()
                .map(KeyHasher::keyed)
                .map_err(|_| PyValueError::new_err("secret must be 16 bytes, such as secrets.token_bytes(16) gives")),
            (Some(_), Some(_)) => Err(PyValueError::new_err("give a seed or a secret, not both")),
        }
    }
}

impl Settings {
    pub(crate) fn new(
        capacity: Argument<'_, '_>,
        rate: Option<f64>,
        keywords: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let mut names = keywords.into_iter().flat_map(|keywords| keywords.keys());
        if let Some(name) = names.find(|name| !NAMES.contains(&&*name.to_string())) {
            let known = NAMES.join(", ");
            return Err(PyTypeError::new_err(format!("unknown setting {name:?}: expected capacity, rate, {known}")));
        }
        let keywords = Keywords(keywords);
        let geometry = keywords.get("geometry", "a tuple of two whole numbers, (bits, hashes)")?;
        let hasher = keywords.hasher()?;
        let config = sizes(capacity, rate, keywords.object("memory").as_ref(), geometry)?.hasher(hasher);
        let mut rules = KeyRules::default();
        rules.trim = keywords.get("trim", "a bool")?.unwrap_or_default();
        rules.ignore_case = keywords.get("ignore_case", "a bool")?.unwrap_or_default();
        rules.normalization = keywords.parse("normalize")?;
        rules.key_type = keywords.parse("key_type")?.unwrap_or_default();
        Ok(Self { variant: keywords.variant()?, config, hasher, rules })
    }

    pub(crate) fn build(&self) -> Result<TextFilter, Error> {
        self.finish(self.variant.build_with(self.config)?)
    }

    /// Finds bad settings before an iterator of keys is used up.
    pub(crate) fn check_for_keys(&self) -> Result<(), Error> {
        self.variant.plan(self.config.capacity(1)).map(drop)
    }

    pub(crate) fn build_from(&self, hashes: Vec<KeyHash>) -> Result<TextFilter, Error> {
        self.finish(self.variant.build_from_keys(hashes, self.config)?)
    }

    fn finish(&self, mut filter: AnyFilter) -> Result<TextFilter, Error> {
        self.rules.record_in(filter.metadata_mut())?;
        if let Some(timed) = filter.as_expiring_mut() {
            timed.catch_up();
        }
        TextFilter::new(filter)
    }
}
