//! Sizing every variant, and choosing one.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use maybeset_core::{Config, Error, Key, Plan};

use crate::{AnyFilter, ExpiringOptions, Variant};

/// The variants by the speed of their queries, fastest first.
const BY_SPEED: &[Variant] = &[Variant::BLOCKED, Variant::FUSE, Variant::CUCKOO, Variant::STANDARD];

/// Every variant's size for these settings, or why it has none. Nothing is allocated for tables.
///
/// Given two of capacity, rate and memory, each plan has the third; given a geometry, the rate.
///
/// ```
/// use maybeset::Config;
///
/// for (variant, plan) in maybeset::plan(Config::new().capacity(1_000_000).rate(0.001)) {
///     let plan = plan?;
///     println!("{variant}: {:.1} bits a key, of {:.1} at least", plan.bits_per_key(), plan.lower_bound());
/// }
/// # Ok::<(), maybeset::Error>(())
/// ```
pub fn plan(config: Config) -> impl Iterator<Item = (Variant, Result<Plan, Error>)> {
    Variant::ALL.iter().map(move |variant| (variant.clone(), variant.plan(config)))
}

/// What a filter has to do, for [`recommend`]. Unless speed is favoured, space is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Needs {
    removal: bool,
    unknown_size: bool,
    merging: bool,
    fixed_set: bool,
    speed: bool,
    expiry: Option<ExpiringOptions>,
}

impl Needs {
    /// Inserting and querying, in little space.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether keys are removed.
    pub fn removal(self, removal: bool) -> Self {
        Self { removal, ..self }
    }

    /// Whether the number of keys is unknown, so that the capacity is only a guess.
    pub fn unknown_size(self, unknown_size: bool) -> Self {
        Self { unknown_size, ..self }
    }

    /// Whether filters are merged.
    pub fn merging(self, merging: bool) -> Self {
        Self { merging, ..self }
    }

    /// Whether all the keys are at hand when the filter is built.
    pub fn fixed_set(self, fixed_set: bool) -> Self {
        Self { fixed_set, ..self }
    }

    /// That keys are forgotten after this window: a `Duration`, or any other [`ExpiringOptions`].
    /// The capacity is then the most distinct keys that come in any 1.1 windows.
    pub fn expiry(self, window: impl Into<ExpiringOptions>) -> Self {
        Self { expiry: Some(window.into()), ..self }
    }

    /// Whether speed counts for more than space.
    pub fn favor_speed(self, speed: bool) -> Self {
        Self { speed, ..self }
    }

    /// A fixed set is counted as it is built, so it needs no growth.
    fn growth(&self) -> bool {
        self.unknown_size && !self.fixed_set
    }

    fn are_met_by(&self, variant: &Variant) -> bool {
        (variant.can_remove() || !self.removal)
            && (variant.can_merge() || !self.merging)
            && (self.fixed_set || !variant.is_static())
            && variant.grows() == self.growth()
            && variant.can_expire() == self.expiry.is_some()
    }

    /// Why no variant meets them.
    fn conflict(&self) -> Error {
        let (variant, operation) = match self.expiry {
            Some(_) => ("expiring", "removal, merging or growth, and no other variant forgets keys with time"),
            None => ("scalable", "removal or merging, and no other variant grows: size the filter up front"),
        };
        Error::Unsupported { variant, operation }
    }

    /// Completes "the only variant that".
    fn describe(&self) -> String {
        let abilities = [
            (self.removal, "removes keys"),
            (self.merging, "merges"),
            (self.growth(), "grows as keys come"),
            (self.expiry.is_some(), "forgets keys with time"),
        ];
        let needed: Vec<_> = abilities.iter().filter(|(needed, _)| *needed).map(|&(_, ability)| ability).collect();
        match (needed.join(" and "), self.fixed_set) {
            (needed, _) if !needed.is_empty() => needed,
            (_, true) => "holds a fixed set".into(),
            (_, false) => "takes keys one at a time".into(),
        }
    }
}

/// The variant that [`recommend`] chose.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recommendation {
    /// The variant.
    pub variant: Variant,
    /// Its size.
    pub plan: Plan,
    /// Why, in a line for people to read.
    pub reason: String,
    config: Config,
}

impl Recommendation {
    /// The empty filter.
    ///
    /// # Errors
    /// As [`Variant::build_with`].
    pub fn build(&self) -> Result<AnyFilter, Error> {
        self.variant.build_with(self.config)
    }

    /// The filter with these keys in it, which is how a fixed set is built.
    ///
    /// # Errors
    /// As [`Variant::build_from_keys`].
    pub fn build_from_keys(&self, keys: impl IntoIterator<Item: Key>) -> Result<AnyFilter, Error> {
        self.variant.build_from_keys(keys, self.config.capacity(self.plan.capacity))
    }
}

/// The variant that best meets these needs with these settings.
///
/// ```
/// use maybeset::{Config, Needs, Variant};
///
/// let advice = maybeset::recommend(Needs::new().removal(true), Config::new().capacity(1_000_000).rate(0.001))?;
/// assert_eq!(advice.variant, Variant::CUCKOO);
/// println!("{}", advice.reason);
/// let filter = advice.build()?;
/// # Ok::<(), maybeset::Error>(())
/// ```
///
/// # Errors
/// [`Error::Unsupported`] if no variant has all the abilities, or an error of
/// [`Variant::plan`] if none of those that do can be sized this way.
pub fn recommend(needs: Needs, config: Config) -> Result<Recommendation, Error> {
    let able = Variant::ALL.iter().filter(|variant| needs.are_met_by(variant));
    // Only the expiring variant meets a need for a window, and it is to be built with that one.
    let able: Vec<_> = able.map(|variant| needs.expiry.map_or_else(|| variant.clone(), Variant::from)).collect();
    let merit = match (able.len(), needs.speed) {
        (1, _) => "only",
        (_, true) => "fastest",
        (_, false) => "most compact",
    };
    let slowness = |variant: &Variant| match needs.speed {
        true => BY_SPEED.iter().take_while(|faster| *faster != variant).count(),
        false => 0,
    };
    let (mut sized, mut refusal) = (Vec::new(), None);
    for variant in able {
        match variant.plan(config) {
            Ok(plan) => sized.push((variant, plan)),
            Err(error) => _ = refusal.get_or_insert(error),
        }
    }
    let best = sized
        .into_iter()
        .min_by(|one, other| slowness(&one.0).cmp(&slowness(&other.0)).then_with(|| config.rank(&one.1, &other.1)));
    let Some((variant, plan)) = best else {
        return Err(refusal.unwrap_or_else(|| needs.conflict()));
    };
    let fills_up = variant == Variant::CUCKOO || variant.can_expire();
    let caveat = if fills_up { "; past its capacity it refuses keys" } else { "" };
    let reason =
        format!("the {merit} variant that {}, at {:.1} bits a key{caveat}", needs.describe(), plan.bits_per_key());
    Ok(Recommendation { variant, plan, reason, config })
}
