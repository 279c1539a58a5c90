//! The wrong input gets an error that says what it is.

use maybeset::wire::MAGIC;
use maybeset::{AnyFilter, BlockedFilter, Error, prelude::*};

use crate::envelope::Envelope;
use crate::{file_of, refusal, small_filters};

#[test]
fn other_files_are_described() {
    let file = file_of(&small_filters().next().unwrap());
    let padded = |start: &[u8]| [start, &[0x55; 300]].concat();
    let strangers = [
        (vec![], "empty input"),
        (b"apple\npear\n".to_vec(), "text"),
        (b"\n".to_vec(), "text"),
        (padded("\u{feff}größer\r\n".as_bytes()), "text"),
        (padded(b"PK\x03\x04\x14\0\0\0"), "other binary data"),
        (padded(b"\x1f\x8b\x08\0\0\0\0\0"), "other binary data"),
        (padded(b"\x89PNG\r\n\x1a\n"), "other binary data"),
        (vec![0; 300], "other binary data"),
        // Guava's files start with a 1, as our messages do.
        (padded(b"\x01\x07\0\0\0\x20"), "other binary data"),
        ([&file[..6], &file[7..]].concat(), "one whose line ends were converted as if it were text"),
    ];
    for (bytes, found) in strangers {
        assert_eq!(refusal(&bytes).to_string(), format!("expected a maybeset filter, found {found}"));
    }
}

#[test]
fn another_variant_is_named() {
    for filter in small_filters().filter(|filter| filter.variant() != "blocked") {
        let error = BlockedFilter::from_bytes(&file_of(&filter)).unwrap_err();
        let article = if filter.variant() == "expiring" { "an" } else { "a" };
        assert_eq!(
            error.to_string(),
            format!("expected a blocked filter, found {article} {} filter", filter.variant())
        );
        assert!(postcard::from_bytes::<BlockedFilter>(&filter.to_bytes()).is_err());
    }
}

#[test]
fn an_unknown_variant_is_named_beside_the_known_ones() {
    let envelope = Envelope { variant: "acme-ribbon".into(), ..Envelope::of(&small_filters().next().unwrap()) };
    let Error::UnknownVariant { found, known } = refusal(&envelope.message()) else { panic!("another error") };
    assert_eq!(found, "acme-ribbon");
    assert!(small_filters().all(|filter| known.contains(filter.variant())));
}

#[test]
fn an_unknown_version_is_named() {
    let filter = small_filters().next().unwrap();
    for version in (0..=u8::MAX).filter(|&version| version != 1) {
        let mut message = filter.to_bytes();
        message[0] = version;
        for bytes in [&message, &[&MAGIC[..], &message].concat(), &[&MAGIC[..], &[version]].concat()] {
            assert!(matches!(refusal(bytes), Error::UnknownVersion { found } if found == version));
        }
        assert!(postcard::from_bytes::<AnyFilter>(&message).is_err());
        let mut json = serde_json::to_value(&filter).unwrap();
        json[0] = version.into();
        let error = serde_json::from_value::<AnyFilter>(json).unwrap_err();
        assert!(error.to_string().contains(&format!("unknown format version {version}")), "{error}");
    }
}
