//! A key is the same key whatever type the writer and the reader hold it in.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ffi::CString;
use std::io::BufRead;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::num::{NonZeroI8, NonZeroU16, NonZeroU128, NonZeroUsize};
use std::rc::Rc;
use std::sync::Arc;

use maybeset::{AnyFilter, Backend, Config, Key, KeyHasher, SerdeKey, Variant, prelude::*};
use twox_hash::XxHash3_64;

/// Filters of every variant and hash that hold only `key`, as their readers get them.
fn holding(key: impl Key) -> Vec<AnyFilter> {
    let hashers = [KeyHasher::default(), KeyHasher::seeded(u64::MAX), KeyHasher::keyed([7; 16])];
    let configs = hashers.map(|hasher| Config::new().rate(1e-9).hasher(hasher));
    let pairs = Variant::ALL.iter().flat_map(|variant| configs.map(|config| (variant, config)));
    let written = pairs.map(|(variant, config)| variant.build_from_keys([&key], config).unwrap().to_bytes());
    written.map(|message| AnyFilter::from_bytes(&message).unwrap()).collect()
}

/// Checks that each of the keys, alone, in a batch and hashed beforehand, gets this answer.
macro_rules! assert_answer {
    ($filters:expr, $answer:expr, [$($key:expr),+ $(,)?]) => {
        for filter in &$filters {
            $(check(filter, $key, $answer, stringify!($key));)+
        }
    };
}

fn check(filter: &AnyFilter, key: impl Key, answer: bool, name: &str) {
    let answers =
        [filter.contains(&key), filter.contains_batch(&[&key])[0], filter.contains(filter.hasher().hash(key))];
    assert_eq!(answers, [answer; 3], "{name} in {filter:?}");
}

#[test]
fn an_integer_is_one_key_at_every_width() {
    let nine = holding(9i16);
    assert_answer!(nine, true, [9, 9i8, 9u8, 9u16, 9u32, 9i64, 9u64, 9i128, 9u128, 9isize, 9usize]);
    assert_answer!(nine, false, [-9, "9", [9u8], 9 + (1u64 << 32), 9 + (1u128 << 64)]);
    assert_answer!(holding(-9i8), true, [-9, -9i16, -9i64, -9i128, -9isize]);
    assert_answer!(holding(-9i8), false, [247u8, u32::MAX - 8, u128::MAX - 8]);
    assert_answer!(holding(u64::MAX), true, [u128::from(u64::MAX), i128::from(u64::MAX), -1]);
    assert_answer!(holding(1u128 << 100), true, [1i128 << 100]);
}

#[test]
fn booleans_and_non_zero_integers_are_their_integers() {
    assert_answer!(holding(1), true, [true, NonZeroU16::MIN, NonZeroUsize::MIN, NonZeroU128::MIN]);
    assert_answer!(holding(0), true, [false]);
    assert_answer!(holding(-128), true, [NonZeroI8::MIN]);
    assert_answer!(holding(u128::MAX), true, [NonZeroU128::MAX]);
    assert_answer!(holding(true), false, [false, [1u8], "true"]);
}

#[test]
fn a_c_string_is_its_text() {
    assert_answer!(holding("größe"), true, [c"größe", CString::from(c"größe")]);
    assert_answer!(holding("größe\0"), false, [c"größe"]);
}

#[test]
fn a_socket_address_is_its_address_and_port() {
    let ip = Ipv4Addr::new(192, 0, 2, 1);
    let scoped = SocketAddrV6::new(ip.to_ipv6_mapped(), 443, 7, 9);
    let filters = holding((ip, 443));
    assert_answer!(filters, true, [SocketAddr::from((ip, 443)), SocketAddrV4::new(ip, 443)]);
    assert_answer!(filters, true, [scoped, SocketAddr::V6(scoped)]);
    assert_answer!(filters, false, [SocketAddr::from((ip, 80)), ip]);
}

#[test]
#[cfg(feature = "uuid")]
fn a_uuid_is_its_bytes_as_written() {
    let id = uuid::Uuid::parse_str("00010203-0405-0607-0809-0a0b0c0d0e0f").unwrap();
    assert_answer!(holding(id), true, [[0u8, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]]);
    assert_answer!(holding(id), false, [id.as_u128(), id.to_bytes_le()]);
}

#[test]
fn text_is_one_key_in_every_container() {
    let line = || "größe\r\nnext\n".as_bytes().lines().next().unwrap().unwrap();
    let text = holding("größe");
    assert_answer!(text, true, [line(), line().into_bytes(), "größe".as_bytes(), b"gr\xc3\xb6\xc3\x9fe"]);
    assert_answer!(text, true, [Cow::from("größe"), Box::<str>::from(line()), Rc::new(line()), Arc::new("größe")]);
    assert_answer!(text, false, ["größe\n", "Größe", "gro\u{308}ße", ""]);
    assert_answer!(holding('ß'), true, ["ß"]);
}

#[test]
fn an_address_is_one_key_on_either_stack() {
    let address = Ipv4Addr::new(192, 0, 2, 1);
    let mapped = address.to_ipv6_mapped();
    assert_answer!(holding(address), true, [IpAddr::V4(address), mapped, IpAddr::V6(mapped), [192u8, 0, 2, 1]]);
    assert_answer!(holding(address), false, [address.to_ipv6_compatible(), "192.0.2.1"]);
    assert_answer!(holding(Ipv6Addr::LOCALHOST), true, [IpAddr::V6(Ipv6Addr::LOCALHOST)]);
}

#[test]
fn compound_keys_keep_their_boundaries() {
    assert_answer!(holding(("ab", "c")), true, [(String::from("ab"), b"c"), (b"ab", 'c')]);
    assert_answer!(holding(("ab", "c")), false, [("a", "bc"), ("c", "ab"), ("ab", "c", ""), "abc"]);
    assert_answer!(holding((7u8, ("a", 1))), true, [(7i64, ("a", 1usize))]);
    assert_answer!(holding((7u8, ("a", 1))), false, [(7, "a", 1), ((7, "a"), 1)]);
    let serde = |parts: &[&str]| SerdeKey::new(parts).unwrap();
    assert_answer!(holding(serde(&["ab", "c"])), true, [SerdeKey::new(&vec![String::from("ab"), "c".into()]).unwrap()]);
    assert_answer!(holding(serde(&["ab", "c"])), false, [serde(&["a", "bc"])]);
}

#[test]
fn the_inline_xxh3_is_the_reference_on_every_back_end() {
    let edges = (0..64).flat_map(|shift| [1u64 << shift, (1 << shift) - 1, u64::MAX << shift]);
    let scattered = (0..64u64).map(|number| XxHash3_64::oneshot(&number.to_le_bytes()));
    let words = Vec::from_iter(edges.chain(scattered).collect::<BTreeSet<_>>());
    for &seed in &words {
        let hasher = KeyHasher::seeded(seed);
        let bytes = Vec::from_iter(words.iter().map(|word| word.to_le_bytes()));
        for (word, bytes) in words.iter().zip(&bytes) {
            assert_eq!(hasher.hash(word).get(), XxHash3_64::oneshot_with_seed(seed, bytes), "{word} under {seed}");
        }
        // Batches of integers are hashed in vectors, and bytes by the reference.
        let filter = Variant::STANDARD.build_from_keys(&bytes, Config::new().rate(1e-6).seed(seed)).unwrap();
        for backend in Backend::supported() {
            backend.select().unwrap();
            assert!(!filter.contains_batch(&words).contains(&false), "{backend} under {seed}");
        }
    }
}
