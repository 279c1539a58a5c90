//! How each golden file was made.

use maybeset::{AnyFilter, Config, Key, KeyHasher, RawKey, Variant, prelude::*};

/// Integers and text by turns. The text runs from 12 to 500 bytes, since XXH3 treats lengths differently.
#[derive(Clone, Copy)]
pub(crate) struct Numbered(pub(crate) usize);

impl Key for Numbered {
    fn with_raw<R>(&self, f: impl FnOnce(RawKey<'_>) -> R) -> R {
        match self.0 {
            even if even % 2 == 0 => even.with_raw(f),
            odd => format!("key-{odd};").repeat(1 + odd % 50).with_raw(f),
        }
    }
}

pub(crate) fn keys(count: usize) -> Vec<Numbered> {
    (0..count).map(Numbered).collect()
}

pub(crate) struct Case {
    pub(crate) name: &'static str,
    variant: Variant,
    config: Config,
    pub(crate) members: usize,
    /// Enough keys to meet some false positives, where the rate allows.
    pub(crate) probes: usize,
    /// What happens once the members are in.
    finish: fn(&mut AnyFilter),
}

impl Case {
    fn new(name: &'static str, variant: &str, config: Config, members: usize, probes: usize) -> Self {
        Self { name, variant: variant.parse().unwrap(), config, members, probes, finish: |_| {} }
    }

    fn then(self, finish: fn(&mut AnyFilter)) -> Self {
        Self { finish, ..self }
    }

    /// Builds the filter, with `insert` if its variant takes keys after it is made.
    pub(crate) fn build(&self, insert: fn(&mut AnyFilter, &[Numbered])) -> AnyFilter {
        if self.variant.is_static() {
            return self.variant.build_from_keys(keys(self.members), self.config).unwrap();
        }
        let mut filter = self.variant.build_with(self.config).unwrap();
        insert(&mut filter, &keys(self.members));
        (self.finish)(&mut filter);
        filter
    }
}

fn annotate(filter: &mut AnyFilter) {
    for (name, value) in [("source", "größe\n".repeat(20)), ("key.trim", "whitespace".into()), ("é", "".into())] {
        filter.metadata_mut().insert(name, value).unwrap();
    }
}

/// Adds copies of a key, as many as saturate a 4-bit counter or fit a cuckoo filter, and takes out all but one.
fn churn(filter: &mut AnyFilter) {
    let copies = (0..20).filter(|_| filter.try_insert("often").is_ok()).count();
    assert!((1..copies).all(|_| filter.try_remove("often").unwrap()));
}

fn overfill(filter: &mut AnyFilter) {
    let AnyFilter::Scalable(filter) = filter else { panic!("not scalable") };
    filter.extend(10_000..11_000);
    assert!(filter.is_over_capacity());
}

/// The members of each filter that [`age`] is applied to.
const AGED: usize = 650;

/// Leaves members of every age. The 200 keys after them have just expired, and are not all swept.
fn age(filter: &mut AnyFilter) {
    let filter = filter.as_expiring_mut().unwrap();
    let (start, slice) = (1_800_000_000_000, filter.window() / 12);
    filter.advance_to(start);
    let keys = keys(AGED + 200);
    for (number, keys) in (6..).zip([&keys[AGED..]].into_iter().chain(keys[..AGED].chunks(AGED / 13))) {
        filter.advance_to(start + number * slice);
        filter.try_insert_batch(keys).unwrap();
    }
}

/// Makes it a filter that was saved from a view, two slices after the view's table was written.
fn age_in_a_view(filter: &mut AnyFilter) {
    let timed = filter.as_expiring_mut().unwrap();
    timed.advance_to(7);
    timed.try_insert_batch(&keys(100)[50..]).unwrap();
    timed.advance_to(18);
    timed.try_insert_batch(&keys(50)).unwrap();
    *filter = AnyFilter::from_bytes(&filter.as_of(20).to_bytes()).unwrap();
}

pub(crate) fn cases() -> Vec<Case> {
    let sized = |capacity, rate| Config::new().capacity(capacity).rate(rate);
    let shaped = |bits, hashes| Config::new().geometry(bits, hashes);
    let secret = KeyHasher::keyed(*b"0123456789abcdef");
    vec![
        Case::new("standard", "standard", sized(500, 0.01), 500, 4000),
        Case::new("standard-empty", "standard", sized(1, 0.5), 0, 100),
        Case::new("standard-odd-size", "standard", shaped(1001, 2).seed(u64::MAX), 100, 2000),
        Case::new("standard-keyed", "standard", sized(200, 0.02).hasher(secret), 200, 2000),
        Case::new("standard-metadata", "standard", sized(100, 0.02), 100, 2000).then(annotate),
        Case::new("partitioned", "partitioned", sized(500, 0.01).seed(1), 500, 4000),
        Case::new("partitioned-pybloom", "partitioned:geometry=pybloom", sized(300, 0.1), 300, 1000),
        Case::new("counting", "counting", sized(301, 0.01), 300, 4000).then(churn),
        Case::new("counting-8-bit", "counting:bits=8", sized(101, 0.02), 100, 2000).then(churn),
        Case::new("blocked", "blocked", sized(1000, 0.01), 1000, 4000),
        Case::new("blocked-keyed", "blocked", sized(200, 0.02).hasher(secret), 200, 2000),
        Case::new("blocked-two-lines", "blocked", sized(200, 1e-6), 200, 1000),
        // A region of 32 blocks and one of 13, full enough for false positives.
        Case::new("blocked-short-region", "blocked", shaped(45 * 1024, 16), 4000, 8000),
        Case::new("scalable", "scalable", sized(100, 0.01), 2000, 12_000),
        Case::new("scalable-both-kinds", "scalable:growth=60.5,tightening=0.5", sized(40, 0.7), 2000, 2300),
        Case::new("scalable-two-lines", "scalable", sized(100, 1e-5), 800, 2000),
        Case::new("scalable-overfull", "scalable", sized(50, 0.01).memory(1024), 200, 1000).then(overfill),
        Case::new("cuckoo", "cuckoo", sized(1000, 0.01), 1000, 4000),
        Case::new("cuckoo-narrow", "cuckoo", sized(2000, 0.3).seed(2), 1500, 2500).then(churn),
        Case::new("cuckoo-wide", "cuckoo", sized(100, 1e-12), 100, 1000),
        Case::new("fuse", "fuse", Config::new().rate(1.0 / 250.0), 2000, 8000),
        Case::new("fuse-narrow", "fuse", Config::new().rate(0.04).hasher(secret), 300, 1500),
        Case::new("fuse-wide", "fuse", Config::new().rate(1e-12), 100, 1000),
        Case::new("fuse-empty", "fuse", Config::new().rate(0.5), 0, 100),
        Case::new("expiring", "expiring:window=1h", sized(1000, 0.01), AGED, 4000).then(age),
        Case::new("expiring-wide", "expiring:last=120", sized(1000, 1e-6).hasher(secret), AGED, 1000).then(age),
        Case::new("expiring-unswept", "expiring:ticks=12", sized(100, 0.1), 50, 2000).then(age_in_a_view),
        Case::new("expiring-unstarted", "expiring:window=1s", sized(20, 1e-12), 20, 100),
    ]
}
