//! What a Rust programmer expects of a collection and of an error.

use maybeset::layout::Shareable;
use maybeset::{Blocked, Config, CountingFilter, Filter, Partitioned, ScalableFilter, Standard, prelude::*};

#[test]
fn a_scalable_filter_needs_no_settings() {
    let mut expected = ScalableFilter::with_config(Config::new().rate(0.01)).unwrap();
    assert_eq!(ScalableFilter::default(), expected);
    (0..5000).for_each(|key| _ = expected.insert(key));
    assert_eq!((0..5000).collect::<ScalableFilter>(), expected);
}

#[test]
fn a_boxed_filter_may_name_its_markers() {
    let mut inserting: Box<dyn Insert + Send + Sync> = Box::new(ScalableFilter::default());
    assert!(inserting.insert("ant") && inserting.contains("ant"));
    let mut removing: Box<dyn Remove + Send> = Box::new(CountingFilter::from_keys(["ant"], 0.01).unwrap());
    assert!(removing.remove("ant") && removing.is_empty());
}

#[test]
fn the_bit_slice_has_exactly_the_bits_that_keys_set() {
    fn check<L: Shareable>() {
        let filter = Filter::<L>::from_keys(0..37, 0.003).unwrap();
        let positions = (0..37).flat_map(|key| filter.positions(maybeset::RawKey::Int(key)).unwrap().indices);
        let (expected, bits) = (std::collections::BTreeSet::from_iter(positions), filter.as_bitslice());
        assert_eq!(bits.len() as u64, filter.bits());
        assert!(bits.iter_ones().map(|bit| bit as u64).eq(expected));
        assert_eq!(Filter::<L, _>::view(filter.to_bytes()).unwrap().as_bitslice(), bits);
    }
    check::<Standard>();
    check::<Partitioned>();
    check::<Blocked>();
}

#[test]
#[cfg(feature = "std")]
fn errors_become_io_errors_and_come_back() {
    use std::io::{self, ErrorKind};

    use maybeset::{AnyFilter, BatchError, CuckooFilter, Error};

    let read = |bytes: &[u8]| -> io::Result<AnyFilter> { Ok(AnyFilter::from_bytes(bytes)?) };
    let error = read(b"apple\n").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidData);
    assert!(matches!(error.downcast(), Ok(Error::NotAFilter { found: "text" })));
    assert_eq!(read(&ScalableFilter::default().to_bytes()[..99]).unwrap_err().kind(), ErrorKind::UnexpectedEof);
    assert_eq!(io::Error::from(Error::Io(io::Error::from_raw_os_error(2))).raw_os_error(), Some(2));

    let fill = || -> io::Result<usize> { Ok(CuckooFilter::new(10, 0.01)?.try_insert_batch(&Vec::from_iter(0..999))?) };
    let error = fill().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::StorageFull);
    assert!(error.downcast::<BatchError>().unwrap().index >= 10);
}
