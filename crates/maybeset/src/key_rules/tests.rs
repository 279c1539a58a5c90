use maybeset_core::KeyHasher;

use super::*;

const EXACT: KeyRules = KeyRules { trim: false, ignore_case: false, normalization: None, key_type: KeyType::Text };

fn bytes(key: impl Key) -> Vec<u8> {
    key.with_raw(|key| key.with_bytes(<[u8]>::to_vec))
}

#[track_caller]
fn assert_key(rules: KeyRules, text: impl AsRef<[u8]>, key: impl Key) {
    assert_eq!(bytes(rules.apply(&text).unwrap()), bytes(key));
}

#[test]
fn text_is_exact_unless_told() {
    assert_key(EXACT, " Cafe\u{301}\t", " Cafe\u{301}\t");
    let trim = KeyRules { trim: true, ..EXACT };
    assert_key(trim, "\u{a0} a b\t\u{3000}", "a b");
    assert_key(trim, " \t", "");
    assert_key(trim, b" \xff \xfe ", b"\xff \xfe");
    assert_key(trim, b"a \xff", b"a \xff");
}

#[test]
fn case_is_folded_in_full() {
    let fold = KeyRules { ignore_case: true, ..EXACT };
    assert_key(fold, "Ab", "ab");
    assert_key(fold, "MAẞE Maße ΟΔΟΣ οδος", "masse masse οδοσ οδοσ");
    assert_key(fold, b"A\xffB", b"a\xffb");
}

#[test]
fn normal_forms() {
    for (form, exact, folded) in [
        (Normalization::Nfc, "É℡", "é℡"),
        (Normalization::Nfd, "E\u{301}℡", "e\u{301}℡"),
        (Normalization::Nfkc, "ÉTEL", "étel"),
        (Normalization::Nfkd, "E\u{301}TEL", "e\u{301}tel"),
    ] {
        let rules = KeyRules { normalization: Some(form), ..EXACT };
        for text in ["É℡", "E\u{301}℡"] {
            assert_key(rules, text, exact);
            assert_key(KeyRules { ignore_case: true, ..rules }, text, folded);
        }
    }
}

#[test]
fn numbers_and_bytes_are_the_library_s_keys() {
    let (int, hex) = (KeyRules { key_type: KeyType::Int, ..EXACT }, KeyRules { key_type: KeyType::Hex, ..EXACT });
    assert_key(int, " +009 ", 9u8);
    assert_key(int, "-5", -5i64);
    assert_key(int, "340282366920938463463374607431768211455", u128::MAX);
    assert_key(hex, "0x00fF", [0u8, 255]);
    for (rules, text) in [(int, ""), (int, "1.0"), (int, "0x1"), (hex, "abc"), (hex, "+1"), (hex, "é")] {
        assert!(matches!(rules.apply(text), Err(Error::InvalidKey { .. })), "{text}");
    }
}

#[test]
fn entries_are_fixed() {
    let normalization = Some(Normalization::Nfkc);
    let rules = KeyRules { trim: true, ignore_case: true, normalization, key_type: KeyType::Hex };
    let mut metadata = Metadata::new();
    metadata.insert("source", "feed").unwrap();
    rules.record_in(&mut metadata).unwrap();
    let entries = [("key.case", "fold"), ("key.normalize", "nfkc"), ("key.trim", "whitespace"), ("key.type", "hex")];
    assert!(metadata.iter().eq(entries.into_iter().chain([("source", "feed")])));
    assert_eq!(KeyRules::from_metadata(&metadata).unwrap(), rules);
    EXACT.record_in(&mut metadata).unwrap();
    assert!(metadata.iter().eq([("source", "feed")]));
}

#[test]
fn unknown_entries_are_errors() {
    for (name, value) in
        [("key.stem", "en"), ("key.trim", "left"), ("key.normalize", "NFC"), ("key.type", "text"), ("key.type", "mac")]
    {
        let mut metadata = Metadata::new();
        metadata.insert(name, value).unwrap();
        let message = alloc::format!("{}", KeyRules::from_metadata(&metadata).unwrap_err());
        assert!(message.contains(name) && message.contains(value), "{message}");
    }
}

#[test]
fn every_key_type_is_recorded_by_its_name() {
    for name in ["int", "hex", "ip", "uuid"] {
        let (rules, mut metadata) = (KeyRules { key_type: name.parse().unwrap(), ..EXACT }, Metadata::new());
        rules.record_in(&mut metadata).unwrap();
        assert!(metadata.iter().eq([("key.type", name)]));
        assert_eq!(KeyRules::from_metadata(&metadata).unwrap(), rules);
    }
}

#[track_caller]
fn assert_refused(rules: KeyRules, text: &str, why: &str) {
    assert!(matches!(rules.apply(text), Err(Error::InvalidKey { reason }) if reason.contains(why)), "{text}");
}

#[test]
fn an_address_is_one_key_in_every_spelling() {
    let ip = KeyRules { key_type: KeyType::Ip, ..EXACT };
    let v4 = "203.0.113.7 ::ffff:203.0.113.7 ::FFFF:CB00:7107 [::ffff:203.0.113.7] 203.000.113.007 203.00.113.07 \
              203.0.113.7/32";
    v4.split(' ').for_each(|text| assert_key(ip, text, IpAddr::from([203, 0, 113, 7])));
    let v6 = "2001:db8::1 2001:DB8:0:0:0:0:0:1 2001:0db8::0001 2001:db8::0.0.0.1 [2001:db8::1] 2001:db8::1%eth0 \
              [2001:db8::1%25en1] 2001:db8::1/128";
    v6.split(' ').for_each(|text| assert_key(ip, text, IpAddr::from([0x2001, 0xdb8, 0, 0, 0, 0, 0, 1])));
    assert_key(ip, " 010.020.030.099\t", [10u8, 20, 30, 99]);
    assert_key(ip, "::1.2.3.4", IpAddr::from([0, 0, 0, 0, 0, 0, 0x102, 0x304]));

    for text in ["", "1.2.3", "1.2.3.4.5", "1.2.3.256", "1.2.3.+4", "1.2.3.4:80", "[::1]:80", "::1%", "::1%a b", "7"] {
        assert_refused(ip, text, "not an IP address");
    }
    assert_refused(ip, "010.0.0.1", "octal");
    for text in ["10.0.0.0/8", "2001:db8::/32", "1.2.3.4/128"] {
        assert_refused(ip, text, "range");
    }
}

#[test]
fn a_uuid_is_its_bytes_in_every_spelling() {
    let uuid = KeyRules { key_type: KeyType::Uuid, ..EXACT };
    for text in [
        "123e4567-e89b-12d3-a456-426614174000",
        " 123E4567E89B12D3A456426614174000 ",
        "0x123E4567E89B12D3A456426614174000",
        "{123E4567-E89B-12D3-A456-426614174000}",
        "(123e4567-e89b-12d3-a456-426614174000)",
        "URN:uuid:123e4567-e89b-12d3-a456-426614174000",
    ] {
        assert_key(uuid, text, 0x123e4567_e89b_12d3_a456_426614174000_u128.to_be_bytes());
    }
    for text in [
        "",
        "123e4567-e89b-12d3-a456-42661417400",
        "123e4567e-89b-12d3-a456-426614174000",
        "123e4567-e89b-12d3-a456-42661417400g",
        "123e4567-e89b-12d3-a456-42661417",
        "{123e4567-e89b-12d3-a456-426614174000",
    ] {
        assert_refused(uuid, text, "not a UUID");
    }
}

/// A digest of what the rules make of each code point. The marks round it show its combining
/// class, and recomposing its decomposition shows the compositions.
fn digest(rules: KeyRules, before: &str, after: &str) -> u64 {
    (char::MIN..=char::MAX).fold(0, |digest, character| {
        let text = alloc::format!("{before}{character}{after}");
        KeyHasher::seeded(digest).hash(rules.apply(&text).unwrap()).get()
    })
}

/// If this fails after an update of Rust, `unicase` or `unicode-normalization`, some text has a new
/// key. Check that only newly assigned characters are affected, and then name the new version in
/// `docs/format.md`, in the docs of `KeyRules` and in the changelog.
#[test]
fn the_tables_are_those_of_unicode_18() {
    assert_eq!(unicode_normalization::UNICODE_VERSION, (18, 0, 0));
    let normal = |form| KeyRules { normalization: Some(form), ..EXACT };
    let digests = [
        digest(KeyRules { trim: true, ..EXACT }, "", ""),
        digest(KeyRules { ignore_case: true, ..EXACT }, "", ""),
        digest(normal(Normalization::Nfd), "\u{301}", "\u{323}"),
        digest(normal(Normalization::Nfkc), "", ""),
    ];
    assert_eq!(digests, [2666457365224217613, 5659882524745500156, 271907233699154811, 18263873396956901239]);
}
