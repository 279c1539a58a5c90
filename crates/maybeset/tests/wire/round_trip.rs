//! What is read back is what was written, by every route.

use std::io::{self, Read};

use maybeset::wire::MAGIC;
use maybeset::{AnyFilter, Concurrent, Config, Decoder, Error, KeyHasher, Standard, StandardFilter, prelude::*};
use serde::{Deserialize, Serialize};

use crate::envelope::Envelope;
use crate::{file_of, filters, small_filters, variants};

/// Filters whose settings a careless format would round, narrow or drop.
fn awkward_filters() -> impl Iterator<Item = AnyFilter> {
    let config = Config::new().rate(0.1 + 0.2).seed(u64::MAX);
    let odd_sizes = variants()
        .filter_map(|variant| variant.build_from_keys(0..100, Config::new().geometry(1001, 8).seed(u64::MAX)).ok());
    let keyed = filters(100, Config::new().rate(1e-9).hasher(KeyHasher::random().unwrap())).map(|mut filter| {
        filter.metadata_mut().insert("key.case", "größe\n\"\0").unwrap();
        filter.metadata_mut().insert("", "").unwrap();
        filter
    });
    filters(100, config).chain(odd_sizes).chain(keyed)
}

#[track_caller]
fn assert_same(read: &AnyFilter, written: &AnyFilter) {
    let probes = Vec::from_iter(0..1000);
    assert_eq!(read.contains_batch(&probes), written.contains_batch(&probes), "{written:?}");
    assert_eq!(read, written);
    assert_eq!(read.to_bytes(), written.to_bytes());
}

#[test]
fn every_route_keeps_every_setting() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("saved.filter");
    for filter in awkward_filters() {
        let (message, file) = (filter.to_bytes(), file_of(&filter));
        assert_eq!(message, postcard::to_allocvec(&filter).unwrap());
        assert_eq!(message, Envelope::of(&filter).message());
        assert_eq!(file, [&MAGIC[..], &message].concat());

        assert_same(&postcard::from_bytes(&message).unwrap(), &filter);
        assert_same(&serde_json::from_str(&serde_json::to_string(&filter).unwrap()).unwrap(), &filter);
        for bytes in [&message, &file] {
            std::fs::write(&path, bytes).unwrap();
            assert_same(&AnyFilter::from_bytes(bytes).unwrap(), &filter);
            assert_same(&AnyFilter::read_from(&bytes[..]).unwrap(), &filter);
            assert_same(&AnyFilter::load(&path).unwrap(), &filter);
        }
        filter.save(&path).unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), file);
    }
}

#[test]
fn a_reloaded_filter_goes_on_as_the_original_does() {
    for mut filter in awkward_filters() {
        let mut reloaded = AnyFilter::from_bytes(&filter.to_bytes()).unwrap();
        for key in 100..2000 {
            assert_eq!(reloaded.try_insert(key).ok(), filter.try_insert(key).ok(), "{filter:?}");
        }
        assert_same(&AnyFilter::from_bytes(&reloaded.to_bytes()).unwrap(), &filter);
    }
}

#[test]
fn whatever_can_be_built_can_be_loaded() {
    let mut configs = Vec::new();
    for capacity in [1, 2, 9, 1000] {
        let config = Config::new().capacity(capacity);
        configs.extend([1f64.next_down(), 0.9, 0.5, 1e-3, 1e-14, 6e-18].map(|rate| config.rate(rate)));
        configs.extend([8, 64, 200, 100_000].map(|bytes| config.memory(bytes)));
        configs.extend([(1, 1), (8, 255), (512, 8), (1 << 20, 16)].map(|(bits, k)| config.geometry(bits, k)));
    }
    configs.push(Config::new().capacity(u64::MAX).geometry(1024, 8));
    configs.push(Config::new().rate(0.01).memory(1000));
    for variant in variants().chain(["partitioned:geometry=pybloom".parse().unwrap()]) {
        let built: Vec<_> = configs.iter().filter_map(|&config| variant.build_from_keys([7], config).ok()).collect();
        assert!(built.len() >= 20, "{variant} built only {}", built.len());
        for filter in built {
            assert_eq!(AnyFilter::from_bytes(&filter.to_bytes()).map_err(|error| error.to_string()), Ok(filter));
        }
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Update {
    epoch: u32,
    filters: Vec<AnyFilter>,
    typed: Option<StandardFilter>,
    note: String,
}

#[test]
fn filters_travel_inside_a_message_of_the_users() {
    /// Serde reads a tagged enum into a buffer of its own first.
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "type")]
    enum Event {
        Update(Update),
    }

    let typed = StandardFilter::from_keys(["a"], 0.01).ok();
    let update = Update { epoch: 7, filters: small_filters().collect(), typed, note: "after the filters".into() };
    assert_eq!(postcard::from_bytes::<Update>(&postcard::to_allocvec(&update).unwrap()).unwrap(), update);
    let event = Event::Update(update);
    assert_eq!(serde_json::from_slice::<Event>(&serde_json::to_vec(&event).unwrap()).unwrap(), event);
}

#[test]
fn a_concurrent_filter_has_the_bytes_of_a_plain_one() {
    let plain = StandardFilter::from_keys(0..100, 0.01).unwrap();
    let shared: Concurrent<Standard> = postcard::from_bytes(&plain.to_bytes()).unwrap();
    assert_eq!(postcard::to_allocvec(&shared).unwrap(), plain.to_bytes());
}

/// Gives three bytes a read, and is interrupted before each.
struct Trickle<'a> {
    bytes: &'a [u8],
    interrupted: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.interrupted = !self.interrupted;
        if self.interrupted { Err(io::ErrorKind::Interrupted.into()) } else { (&mut self.bytes).take(3).read(buffer) }
    }
}

#[test]
fn a_stream_gives_up_exactly_one_filter_at_a_time() {
    // The last one's table is read in several steps.
    let large = StandardFilter::from_keys(0..60_000, 0.01).unwrap();
    let sent: Vec<_> = small_filters().chain([large.into()]).collect();
    let mut bytes: Vec<u8> = sent.iter().flat_map(|filter| [file_of(filter), filter.to_bytes()]).flatten().collect();
    bytes.extend(b"rest");
    let mut stream = Trickle { bytes: &bytes, interrupted: false };
    for filter in sent.iter().flat_map(|filter| [filter, filter]) {
        assert_eq!(AnyFilter::read_from(&mut stream).unwrap(), *filter);
    }
    assert_eq!(stream.bytes, b"rest");
}

#[test]
fn a_failing_stream_is_not_taken_for_a_bad_filter() {
    struct Reset;
    impl Read for Reset {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::ConnectionReset.into())
        }
    }

    let file = file_of(&small_filters().next().unwrap());
    for len in 0..file.len() {
        let error = AnyFilter::read_from(file[..len].chain(Reset)).unwrap_err();
        assert!(matches!(&error, Error::Io(error) if error.kind() == io::ErrorKind::ConnectionReset), "{error}");
    }
}

#[test]
fn overhead_is_at_most_192_bytes() {
    let config = Config::new().rate(1e-6).hasher(KeyHasher::keyed([0xff; 16]));
    for filter in [1, 1000, 100_000].into_iter().flat_map(|keys| filters(keys, config)) {
        let overhead = file_of(&filter).len() as u64 - filter.bits() / 8;
        assert!(overhead <= 192, "{overhead} bytes over {filter:?}");
        // Nor can any size make it more, with every number at its longest.
        if filter.variant() != "scalable" {
            let mut longest = Envelope { capacity: u64::MAX, ..Envelope::of(&filter) };
            longest.parameters.fill(u64::MAX);
            let most = if filter.as_expiring().is_some() { 192 } else { 128 };
            assert!(MAGIC.len() + longest.prefix(u64::MAX).len() <= most);
        }
    }
}

#[test]
fn the_table_is_aligned_whatever_the_metadata() {
    let mut filter = small_filters().next().unwrap();
    // The header's length takes a further byte at 128 and at 16,384. The last is the most allowed.
    for len in (0..200).chain(16_250..16_450).chain([32 * 1024 - 3]) {
        filter.metadata_mut().insert("n", "x".repeat(len)).unwrap();
        let file = file_of(&filter);
        assert_eq!((file.len() - filter.to_record().table.len()) % 64, 0);
        assert_eq!(AnyFilter::from_bytes(&file).unwrap(), filter);
    }
}

#[test]
fn the_size_limit_is_exact_on_every_route() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("saved.filter");
    for filter in small_filters() {
        let (file, size) = (file_of(&filter), filter.to_record().table.len() as u64);
        std::fs::write(&path, &file).unwrap();
        let routes = |decoder: Decoder| {
            let view = decoder.view::<AnyFilter<_>, _>(&file).map(drop);
            let owned = [decoder.decode::<AnyFilter>(&file), decoder.read(&file[..]), decoder.load(&path)];
            owned.map(|result| result.map(drop)).into_iter().chain([view])
        };
        routes(Decoder::new().max_bytes(size)).for_each(Result::unwrap);
        for result in routes(Decoder::new().max_bytes(size - 1)) {
            assert!(matches!(result, Err(Error::OverLimit { bytes, limit }) if (bytes, limit) == (size, size - 1)));
        }
    }
}
