//! The filter in which `dedup` remembers lines: finding it, or making it.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use maybeset::{Config, Error, KeyRules, Metadata, Persist, Variant};
use maybeset_redis::{RedisFilter, RedisUrl};

use super::args::Args;
use super::file::StateFile;
use crate::lock::Lock;
use crate::store::{Access, Store, as_url};
use crate::{advice, human, messages, window};

const DEFAULT_RATE: f64 = 1e-6;
/// The first stage of a filter that grows.
const FIRST_CAPACITY: u64 = 250_000;
const SHARED_CAPACITY: u64 = 10_000_000;

pub(super) struct State {
    pub(super) store: Store,
    pub(super) rules: KeyRules,
    pub(super) keeping: Keeping,
}

pub(super) enum Keeping {
    Nowhere,
    File(StateFile),
    Redis,
}

impl State {
    pub(super) fn open(args: &Args) -> Result<Self> {
        let variant = args.window.variant(args.variant.as_ref())?;
        let variant = variant.as_ref();
        let (store, keeping) = match args.state.as_deref() {
            None => (new_filter(args, variant)?, Keeping::Nowhere),
            Some(path) => match as_url(path)? {
                Some(url) => (in_redis(args, variant, &url).with_context(|| url.to_string())?, Keeping::Redis),
                None => in_file(args, variant, path)?,
            },
        };
        store.ensure_insertable()?;
        let name = args.state.as_deref().map(messages::name).unwrap_or_default();
        let checked = ensure_as_asked(&store, args, variant).and_then(|()| store.with_rules(&args.rules));
        let (store, rules) = checked.with_context(|| name.clone())?;
        mention_differences(&store, args, &name)?;
        Ok(Self { store, rules, keeping })
    }

    pub(super) fn has_checkpoints(&self) -> bool {
        matches!(&self.keeping, Keeping::File(file) if file.has_checkpoints())
    }
}

fn config(args: &Args, default_capacity: u64) -> Result<Config> {
    let config = Config::new().capacity(args.capacity.unwrap_or(default_capacity));
    Ok(config.rate(args.rate.unwrap_or(DEFAULT_RATE)).hasher(args.hash.hasher()?))
}

fn new_filter(args: &Args, variant: Option<&Variant>) -> Result<Store> {
    let variant = variant.cloned().unwrap_or(Variant::SCALABLE);
    if variant.is_static() {
        return Err(advice::lacks(variant.name(), "take keys one by one", |variant| !variant.is_static()));
    }
    ensure!(variant != Variant::EXPIRING, "an expiring filter needs a window: write --window 1h, say, or --last 100k");
    let capacity = match args.capacity.or(window::capacity(&variant)) {
        Some(capacity) => capacity,
        None if variant.grows() => FIRST_CAPACITY,
        None if variant.can_expire() => {
            bail!("a window needs --capacity: the most distinct lines that come in 1.1 windows, as in --capacity 5M")
        }
        None => bail!("a {} filter does not grow: give --capacity", variant.name()),
    };
    let mut filter = variant.build_with(config(args, capacity)?)?;
    args.rules.rules().record_in(filter.metadata_mut())?;
    Ok(Store::Native(filter))
}

fn in_file(args: &Args, variant: Option<&Variant>, path: &Path) -> Result<(Store, Keeping)> {
    let name = || messages::name(path);
    let keep = |lock, is_new| StateFile::new(path, lock, is_new, args.checkpoint).map(Keeping::File).with_context(name);
    loop {
        if let Some(lock) = Lock::acquire_if_present(path).with_context(name)? {
            ensure!(path.is_file(), "{}: the state has to be a regular file", name());
            // An empty file, such as `mktemp` makes, is a state with no lines.
            let is_empty = path.metadata().with_context(name)?.len() == 0;
            let store = if is_empty { new_filter(args, variant)? } else { Store::load(path, Access::Own)? };
            return Ok((store, keep(lock, false)?));
        }
        let store = new_filter(args, variant)?;
        if let Some(lock) = Lock::create(path, |file| Ok(store.write_to(file)?)).with_context(name)? {
            return Ok((store, keep(lock, true)?));
        }
    }
}

fn in_redis(args: &Args, variant: Option<&Variant>, url: &RedisUrl) -> Result<Store> {
    use maybeset_redis::Error::{Filter, Incomplete, NotFound};

    ensure!(
        !variant.is_some_and(Variant::can_expire),
        "a filter in Redis cannot expire keys: with --window or --last, write --state FILE"
    );
    let is_blocked = variant.is_none_or(|variant| *variant == Variant::BLOCKED);
    ensure!(is_blocked, "only a blocked filter can be shared: leave out --variant");
    match RedisFilter::open(url) {
        Err(NotFound | Incomplete) => {}
        outcome => return Ok(Store::Shared(outcome?)),
    }
    let mut metadata = Metadata::new();
    args.rules.rules().record_in(&mut metadata)?;
    let shared = match RedisFilter::open_or_create(url, config(args, SHARED_CAPACITY)?, &metadata) {
        // Another process made it first, with a secret of its own or with options not given here.
        Err(Filter(Error::Incompatible { .. })) => RedisFilter::open(url)?,
        outcome => outcome?,
    };
    if args.capacity.is_none() {
        let room = human::counted(shared.settings().capacity(), "line");
        messages::note(format_args!("{url} is new, has room for {room} and cannot grow; --capacity sets its size"));
    }
    Ok(Store::Shared(shared))
}

/// The options that make a filter may be repeated once it exists, but cannot change it.
fn ensure_as_asked(store: &Store, args: &Args, variant: Option<&Variant>) -> Result<()> {
    let seed = store.hasher().and_then(|hasher| hasher.seed());
    let expiry = variant.and_then(Variant::expiry);
    ensure!(
        expiry.is_none() || store.expiry().is_some(),
        "a {} filter cannot expire keys: leave out --window and --last, or start a new state",
        store.variant()
    );
    let made_with = if variant.is_some_and(|variant| variant.name() != store.variant()) {
        format!("--variant {}", store.variant())
    } else if let Some(own) = store.expiry().filter(|&own| expiry.is_some_and(|asked| asked != own)) {
        window::flag(own)
    } else if args.rate.is_some_and(|rate| rate != store.target_rate()) {
        format!("--rate {:e}", store.target_rate())
    } else if args.capacity.is_some_and(|capacity| capacity != store.capacity()) && !store.is(Variant::grows) {
        format!("--capacity {}", store.capacity())
    } else if (args.hash.keyed || args.hash.seed.is_some()) && args.hash.seed != seed {
        seed.map_or("--keyed".into(), |seed| format!("--seed {seed}"))
    } else {
        return Ok(());
    };
    bail!("the filter was made with {made_with}, which cannot be changed; leave the option out, or start a new state")
}

/// Warns of what is not as the user would expect, and need not stop the run.
fn mention_differences(store: &Store, args: &Args, name: &str) -> Result<()> {
    if args.rate.is_none() && store.target_rate() > DEFAULT_RATE {
        messages::warn(format_args!(
            "{name} was made for a rate of {}, and may drop that share of the new lines; \
             give --rate {:e} to accept this, or start a new state",
            human::rate(store.target_rate()),
            store.target_rate()
        ));
    }
    let Store::Native(filter) = store else { return Ok(()) };
    let made = filter.to_record().header;
    if args.capacity.is_some_and(|capacity| capacity != made.capacity) {
        messages::warn(format_args!(
            "{name} was made with --capacity {}, and grows from that; --capacity has no effect on it now",
            made.capacity
        ));
    }
    if let Some(variant) =
        args.variant.as_ref().filter(|variant| variant.to_string() != variant.name() && !variant.can_expire())
    {
        let config = Config::new().rate(made.rate);
        let is_alike = if variant.grows() {
            // The rate, the growth and the tightening.
            variant.build_with(config.capacity(1))?.to_record().header.parameters[..3] == made.parameters[..3]
        } else {
            variant.plan(config.capacity(made.capacity)).is_ok_and(|plan| plan.bits == store.bits())
        };
        if !is_alike {
            messages::warn(format_args!("{name} was not made with --variant {variant}, and keeps its own options"));
        }
    }
    Ok(())
}
