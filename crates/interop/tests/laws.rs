//! The conformance kit's laws on every type. The formats fix their own hashing and sizing, so the
//! rates are held only to what the filters report, in `rates.rs`.

#![cfg(all(feature = "guava", feature = "parquet", feature = "pybloom", feature = "spark"))]

use maybeset_conformance::{Check, Effort, KeyKind, Run, Setup, Subject, laws};
use maybeset_interop::guava::{GuavaFilter, GuavaOptions, Strategy};
use maybeset_interop::parquet::ParquetFilter;
use maybeset_interop::pybloom::{PybloomFilter, Release, ScalablePybloomFilter};
use maybeset_interop::spark::{SparkFilter, Version};
use maybeset_interop::{Encoding, Foreign, ForeignFilter, Format};

/// The laws for a type that is built by `$build`, and read back with `$stated`.
macro_rules! foreign_laws {
    ($name:ident: $keys:ident, $stated:expr, $build:expr) => {
        laws!($name: Subject::new($build), keys(KeyKind::$keys), merges, serializes_with(
            |filter| Ok(filter.to_bytes()),
            |bytes| Foreign::from_bytes(bytes, $stated),
        ));
    };
}

foreign_laws!(guava: Text, Encoding::Utf8, |setup| GuavaFilter::new(setup.capacity, setup.rate, Encoding::Utf8));

foreign_laws!(guava_32: I32, Encoding::Int32, |Setup { capacity, rate, .. }| {
    GuavaFilter::with_options(capacity, rate, Encoding::Int32, GuavaOptions::new().strategy(Strategy::Mitz32))
});

foreign_laws!(spark_v1: Text, Encoding::Utf8, |Setup { capacity, rate, .. }| {
    SparkFilter::with_version(capacity, rate, Encoding::Utf8, Version::V1)
});

foreign_laws!(spark_v2: I64, Encoding::Int64, |Setup { capacity, rate, seed, .. }| {
    let seed = i32::from_le_bytes(seed.to_le_bytes().as_chunks().0[0]);
    SparkFilter::with_version(capacity, rate, Encoding::Int64, Version::V2 { seed })
});

foreign_laws!(parquet: I64, Encoding::Int64, |setup| ParquetFilter::new(setup.capacity, setup.rate, Encoding::Int64));

foreign_laws!(any: I32, (Format::Parquet, Encoding::Int32), |Setup { capacity, rate, .. }| {
    ForeignFilter::new(Format::Parquet, capacity, rate, Encoding::Int32)
});

#[track_caller]
fn assert_keeps<F>(subject: Subject<F>, stated: (Encoding, Release), checks: impl IntoIterator<Item = Check>)
where
    F: Foreign<Unrecorded = (Encoding, Release)> + 'static,
{
    let subject = subject.serializes_with(|filter| Ok(filter.to_bytes()), move |bytes| F::from_bytes(bytes, stated));
    let report = Run::new(Effort::Quick).subject(subject).checks(checks).run();
    assert!(report.passed(), "{report}");
}

fn all_laws() -> impl Iterator<Item = Check> {
    Check::ALL.iter().copied().filter(|check| check.is_law())
}

#[test]
fn pybloom() {
    let stated @ (encoding, release) = (Encoding::Utf8, Release::Live4);
    let subject = Subject::new(move |setup| PybloomFilter::new(setup.capacity, setup.rate, encoding, release));
    assert_keeps(subject.keys(KeyKind::Text).merges(), stated, all_laws());
}

/// The check of growth ends by holding the rate to its target, which pybloom's stages do not keep.
/// `behaviour.rs` has the rest of it.
#[test]
fn pybloom_scalable() {
    let stated @ (encoding, release) = (Encoding::Decimal, Release::Live3);
    let subject = Subject::new(move |setup| ScalablePybloomFilter::new(setup.capacity, setup.rate, encoding, release));
    assert_keeps(subject.keys(KeyKind::I64).grows(), stated, all_laws().filter(|&check| check != Check::Growth));
}
