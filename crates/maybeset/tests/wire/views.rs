//! Filters queried in place.

#![allow(unsafe_code)]

use std::fs::File;
use std::sync::Arc;

use maybeset::{AnyFilter, Config, Decoder, Error, Storage, prelude::*};
use memmap2::Mmap;

use crate::{file_of, filters, small_filters};

fn assert_reads_like(mut view: AnyFilter<impl Storage>, filter: &AnyFilter) {
    let probes = Vec::from_iter(0..3000);
    let answers = filter.contains_batch(&probes);
    assert_eq!(view.contains_batch(&probes), answers);
    assert_eq!(Vec::from_iter(probes.iter().map(|key| view.contains(key))), answers);
    assert_eq!(view.estimated_count(), filter.estimated_count());
    assert!(matches!(view.try_insert("new"), Err(Error::ReadOnly)));
    assert!(matches!(view.try_insert_batch(&["new"]).unwrap_err().cause, Error::ReadOnly));
    assert!(matches!(view.try_clear(), Err(Error::ReadOnly)));
    assert_eq!(view.to_bytes(), filter.to_bytes());
}

#[test]
fn a_slice_is_queried_in_place_at_any_address() {
    for filter in filters(1000, Config::new().rate(0.01)) {
        let message = filter.to_bytes();
        for offset in 0..64 {
            let bytes = [&vec![0; offset][..], &message].concat();
            let view = AnyFilter::view(&bytes[offset..]).unwrap();
            assert_eq!(view.to_record().table.as_ptr_range().end, bytes.as_ptr_range().end);
            assert_reads_like(view, &filter);
        }
        assert_reads_like(AnyFilter::view(Arc::<[u8]>::from(file_of(&filter))).unwrap(), &filter);
    }
}

#[test]
fn a_mapped_file_has_its_table_on_a_cache_line() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("mapped.filter");
    for filter in filters(1000, Config::new().rate(0.01)) {
        filter.save(&path).unwrap();
        // SAFETY: the file is this test's own, and saving replaces it without writing to it.
        let map = unsafe { Mmap::map(&File::open(&path).unwrap()) }.unwrap();
        let mapped = map.as_ptr_range();
        let view = AnyFilter::view(map).unwrap();
        let table = view.to_record().table.as_ptr();
        assert!(mapped.contains(&table));
        assert_eq!(table.addr() % 64, 0);
        #[cfg(unix)]
        small_filters().next().unwrap().save(&path).unwrap();
        assert_reads_like(view, &filter);
    }
}

#[test]
fn only_an_explicit_choice_skips_the_checksum() {
    for filter in small_filters() {
        let mut file = file_of(&filter);
        let table_start = file.len() - filter.to_record().table.len();
        file[table_start] ^= 1;
        assert!(matches!(AnyFilter::view(&file), Err(Error::ChecksumMismatch { part: "table" })));
        let view: AnyFilter<_> = Decoder::new().skip_checksum().view(&file).unwrap();
        assert_eq!(view.to_record().table, &file[table_start..]);
    }
}

#[test]
fn a_fuse_filter_that_denies_its_keys_is_refused_even_unverified() {
    let mut envelope = crate::envelope::Envelope::of(&maybeset::FuseFilter::from_keys(0..100_000, 0.01).unwrap());
    envelope.parameters[4] = 0;
    let error = Decoder::new().skip_checksum().view::<AnyFilter<_>, _>(envelope.message()).unwrap_err();
    assert!(error.to_string().contains("counts no keys"), "{error}");
}

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod pages {
    use maybeset::layout::Layout;
    use maybeset::{Blocked, Counting, Cuckoo, Filter, Fuse, Partitioned, Scalable, Standard, Variant};
    use memmap2::{Advice, MmapMut};

    use super::*;
    use crate::envelope::Envelope;

    /// The pages that opening an empty filter of about `bytes` touches, in memory that has
    /// never been touched but for the header.
    fn touched<L: Layout>(bytes: u64, decoder: Decoder) -> usize {
        let config = Config::new().rate(0.01).memory(bytes);
        let table_len = Filter::<L>::plan(config, Default::default()).unwrap().bytes();
        assert!(table_len > bytes / 2);
        let header = Filter::<L>::plan_header(config, Default::default()).unwrap();
        let prefix = Envelope::new(header, &[]).prefix(table_len);
        let mut map = MmapMut::map_anon(prefix.len() + usize::try_from(table_len).unwrap()).unwrap();
        let _not_in_every_kernel = map.advise(Advice::NoHugePage);
        map[..prefix.len()].copy_from_slice(&prefix);

        // The checksum is that of no bytes, so only a decoder that skips it succeeds.
        assert_eq!(decoder.view::<AnyFilter<_>, _>(&map).is_ok(), decoder != Decoder::new());
        let mut resident = vec![0; map.len().div_ceil(4096)];
        // SAFETY: the range is mapped, and `resident` has a byte for each of its pages.
        assert_eq!(unsafe { libc::mincore(map.as_mut_ptr().cast(), map.len(), resident.as_mut_ptr()) }, 0);
        resident.iter().filter(|&page| page & 1 != 0).count()
    }

    #[test]
    fn an_unverified_open_touches_two_pages_at_most_of_a_gigabyte() {
        let variants: [fn(u64, Decoder) -> usize; Variant::ALL.len()] = [
            touched::<Standard>,
            touched::<Partitioned>,
            touched::<Counting>,
            touched::<Scalable>,
            touched::<Blocked>,
            touched::<Cuckoo>,
            touched::<Fuse>,
            touched::<maybeset::Expiring>,
        ];
        for touched in variants {
            // The header's page, and the last one if the table has spare bits.
            for bytes in [1 << 20, 1 << 30] {
                assert!(touched(bytes, Decoder::new().skip_checksum()) <= 2);
            }
            assert!(touched(1 << 20, Decoder::new()) > 8, "reading the table should show");
        }
    }
}
