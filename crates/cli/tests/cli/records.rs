//! Keys that are part of a record: fields, JSON and domains, and records that lack them.

use maybeset::prelude::*;

use crate::sandbox::{Sandbox, keys};

pub(crate) const HOSTS: &str = "# A blocklist\n127.0.0.1 localhost\n::1 localhost\n\n0.0.0.0 ads.example.com\n\
    0.0.0.0\ttrack.example.net pixel.example.net # two names\n";
pub(crate) const ADBLOCK: &str = "[Adblock Plus 2.0]\n! Title: a list\n||ads.example.com^\n||Track.Example.net^\n\
    @@||shop.example.org^\nexample.org##.banner\n";
pub(crate) const COUNTS: &str =
    "A9993E364706816ABA3E25717850C26C9CD0D89D:12\r\nDA39A3EE5E6B4B0D3255BFEF95601890AFD80709:3\r\n";
pub(crate) const EVENTS: &str = r#"{"id":1,"page":{"url":"https://example.org/a"}}
{"page":{"url":"https:\/\/example.org\/a"},"id":2}
{"id":3,"page":{"url":"https://example.org/caf\u00e9"}}
"#;

/// Asserts that the input makes the very filter that the bare keys do, and gives any warnings.
#[track_caller]
pub(crate) fn build_like(input: impl AsRef<[u8]>, options: &str, keys: &str) -> String {
    let sandbox = Sandbox::new();
    let key_type = options.find(" --key-type").map_or("", |start| &options[start..]);
    let bare = sandbox.pipe(keys, &format!("build -o - --rate 1e-9 --quiet{key_type}"));
    let ran = sandbox.pipe(&input, &format!("build -o - --rate 1e-9 {options}"));
    let shown = String::from_utf8_lossy(input.as_ref());
    assert_eq!((bare.status, ran.status), (Some(0), Some(0)), "{shown:?}: {}", ran.stderr);
    assert!(ran.stdout == bare.stdout, "{shown:?} does not have just the keys {keys:?}");
    ran.stderr
}

#[track_caller]
pub(crate) fn assert_keys(input: impl AsRef<[u8]>, options: &str, keys: &str) {
    assert_eq!(build_like(input, options, keys), "");
}

#[test]
fn fields_are_split_as_in_awk() {
    assert_keys("  a \t b c\nd\te\n\n \n", "--field 2", "b\ne\n");
    assert_keys("a\u{a0}b c\n", "--field 2", "c\n");
    assert_keys("a,,c\n,e,f\ng,h\n", "--field 2 --delimiter ,", "e\nh\n");
    assert_keys("a b\tc d\n", "--field 2 --delimiter tab", "c d\n");
    assert_keys("a→b→c\n", "--field 3 --delimiter →", "c\n");
    assert_keys("a::b:c::d\n", "--field 2 --delimiter ::", "b:c\n");
    assert_eq!(Sandbox::new().pipe("a,\nb,\n", "dedup --field 2 --delimiter , --keep-blank").ok(), "a,\n");
}

#[test]
fn a_password_list_gives_its_digests() {
    let digests = "a9993e364706816aba3e25717850c26c9cd0d89d\nda39a3ee5e6b4b0d3255bfef95601890afd80709\n";
    assert_keys(COUNTS, "--field 1 --delimiter : --key-type hex", digests);
}

#[test]
fn addresses_and_uuids_are_recorded_key_types() {
    let sandbox = Sandbox::new();
    sandbox.pipe("2001:DB8:0:0:0:0:0:1\n::ffff:203.0.113.7\n", "build -o ip --key-type ip --rate 1e-9").ok();
    assert!(sandbox.load("ip").contains(std::net::IpAddr::from([203, 0, 113, 7])));
    let log = "GET 2001:db8::1\nGET 203.0.113.8\nGET 203.0.113.7\n";
    assert_eq!(sandbox.pipe(log, "check ip --field 2").ok(), "GET 2001:db8::1\nGET 203.0.113.7\n");
    sandbox.pipe("10.0.0.0/8\n", "check ip").fails(&["line 1", "range"]);

    sandbox.pipe("{123E4567-E89B-12D3-A456-426614174000}\n", "build -o id --key-type uuid --rate 1e-9").ok();
    assert!(sandbox.load("id").contains(0x123e4567_e89b_12d3_a456_426614174000_u128.to_be_bytes()));
    assert_eq!(sandbox.pipe("123e4567e89b12d3a456426614174000\n", "check -c id").ok(), "1\n");
}

#[test]
fn splitting_quoted_csv_by_field_is_mentioned() {
    let sandbox = Sandbox::new();
    sandbox.pipe("a,b\n\"Doe,Jo\",c\n", "dedup --field 2 --delimiter ,").warns(&["line 2", "--column"]);
    sandbox.pipe("\"a\",b,\"c, d\"\n", "dedup --field 2 --delimiter ,").ok();
}

#[test]
fn json_strings_are_unescaped_and_numbers_keep_their_digits() {
    assert_keys(EVENTS, "--json-field page.url", "https://example.org/a\nhttps://example.org/café\n");
    let lines: Vec<_> = EVENTS.split_inclusive('\n').collect();
    assert_eq!(Sandbox::new().pipe(EVENTS, "dedup --json-field .page.url").ok(), [lines[0], lines[2]].concat());

    let values = ["18446744073709551617", "1.10", "-0", "1E400", "true"];
    let records: String = values.iter().map(|value| format!(" {{ \"n\" : {value} }} \n")).collect();
    assert_keys(records, "--json-field n", &values.join("\n"));
    for (record, path, key) in [
        (r#"{"\u0061":"\ud83d\ude00\"\\"}"#, "a", "😀\"\\"),
        (r#"{"x":{"a":1},"ab":2,"a":3,"y":[{"a":4}]}"#, "a", "3"),
        (r#"{"a":1,"a":2}"#, "a", "2"),
        (r#"{"source":7,"source.ip":"x"}"#, "source.ip", "x"),
        (r#"{"to":[{"at":"p"},{"at":"q"}]}"#, "to.1.at", "q"),
        ("{\"a\":\"\"}\n\n{\"a\":\"k\"}", "a", "k"),
    ] {
        assert_keys(record, &format!("--json-field {path}"), key);
    }
    let deep = format!("{{\"x\":{}{},\"a\":1}}", "[".repeat(1_000_000), "]".repeat(1_000_000));
    assert_keys(deep, "--json-field a", "1");
}

#[test]
fn a_record_without_the_key_is_an_error_after_those_before_it() {
    let sandbox = Sandbox::new();
    let good = "{\"a\":{\"b\":1}}\n";
    for (record, why) in [
        (r#"{"a":{"b":2}"#, "not JSON"),
        (r#"{"a":{"b":2}} {}"#, "not JSON"),
        (r#"{"a":{"b":2},"c":tru}"#, "not JSON"),
        (r#"{"a":{"c":2}}"#, "no a.b"),
        (r#"{"a":"b"}"#, "no a.b"),
        (r#"{"a":{"b":null}}"#, "null"),
        (r#"{"a":{"b":{}}}"#, "an object"),
        (r#"{"a":{"b":[1]}}"#, "an array"),
        (r#"{"a":{"b":"\ud83d"}}"#, "surrogate"),
        (r#"[{"a":{"b":2}}]"#, "jq -c '.[]'"),
        ("{", "jq -c ."),
    ] {
        let ran = sandbox.pipe(format!("{good}\n{record}\n"), "dedup --json-field a.b");
        assert_eq!(ran.fails(&["standard input, line 3", why, "--skip-keyless"]).stdout, good.as_bytes());
    }
    let many = keys(0..10_000).replace("https:", "GET ");
    let ran = sandbox.pipe(format!("{many}GET\n"), "dedup --field 2").fails(&["line 10001", "1 field"]);
    assert!(ran.stdout == many.as_bytes());
    let ran = sandbox.pipe("a 1\nb x\nc 2\n", "dedup --field 2 --key-type int").fails(&["line 2", "\"x\"", "integer"]);
    assert_eq!(ran.stdout, b"a 1\n");
}

#[test]
fn keyless_records_are_skipped_or_kept_and_are_never_repeats() {
    let (sandbox, log) = (Sandbox::new(), "torn\na 1\ntorn\nb -\nb -\nc 01\nd 2\ntorn\n");
    let run = |line: &str| {
        let ran = sandbox.pipe(log, &format!("{line} --field 2 --key-type int"));
        String::from_utf8(ran.warns(&["5 records without the key", "line 1"]).stdout).unwrap()
    };
    assert_eq!(run("dedup --skip-keyless"), "a 1\nd 2\n");
    assert_eq!(run("dedup --keep-keyless"), log.replace("c 01\n", ""));
    // It reads its input twice, and counts them once.
    run("build -o both --skip-keyless");

    sandbox.pipe("1\n", "build -o f --key-type int --rate 1e-9").ok();
    assert_eq!(run("check f --keep-keyless"), "a 1\nc 01\n");
    assert_eq!(run("check f -v --skip-keyless"), "d 2\n");
    assert_eq!(run("check f -vc --keep-keyless"), "6\n");
    sandbox.pipe("1\nx\n", "check f --skip-keyless").warns(&["1 record ", "line 2"]);
}

#[test]
fn blocklists_give_their_domains() {
    assert_keys(HOSTS, "--domains", "ads.example.com\ntrack.example.net\npixel.example.net\n");
    let warning = build_like(ADBLOCK, "--domains", "ads.example.com\ntrack.example.net\n");
    assert!(warning.lines().count() == 1 && warning.contains("2 rules") && warning.contains("line 5"), "{warning}");

    let no_keys = "## Section\n####\n; note\n0.0.0.0 0.0.0.0\n255.255.255.255 broadcasthost\nfe80::1%lo0 localhost\n\
        ff02::1 ip6-allnodes\n127.0.0.1 LOCALHOST.localdomain. local mybox app.localhost\n127.0.1.1 box.example.org box\n\
        localhost\n192.0.2.1\n10.0.0.0/8\n2001:db8::1\n";
    let spellings = " A.Example. \nb.example#note\n0 c.example\n:: d_d.example\n||e.example^$important\n||f.example^|\n\
        BÜCHER.example # note\n0.0.0.0 wpad\n||zip^\n192.0.2.1 g.example g\nh.example i.example\nlocal.example\n";
    let keys = "a.example b.example c.example d_d.example e.example f.example bücher.example wpad zip g.example \
        h.example i.example local.example";
    assert_keys([no_keys, spellings].concat(), "--domains", &keys.replace(' ', "\n"));
}

#[test]
fn rules_that_block_less_or_more_than_a_domain_are_counted() {
    let rules =
        "||a.example/ads||b.example^$third-party||c.example^$important,badfilter||*.d.example^||ads.||192.0.2.1^"
            .replace("||", "\n||")
            + "\n##.ad\n###ad\ne.example#@#.ad\nf.example,g.example##div > p\n/banner/*\n-ad-300.\n*.h.example\n\
           |https://i.example\nhttps://j.example/\nDomains by somebody\n";
    let warning = build_like(format!("! A list{rules}||k.example^\n"), "--domains", "k.example");
    assert!(warning.contains("16 rules"), "{warning}");
}

#[test]
fn a_line_with_several_domains_is_printed_once() {
    let (sandbox, two) = (Sandbox::new(), "0.0.0.0\ttrack.example.net pixel.example.net # two names\n");
    sandbox.pipe("pixel.example.net\n", "build -o f --rate 1e-9").ok();
    assert_eq!(sandbox.pipe(HOSTS, "check f --domains").ok(), two);
    assert_eq!(sandbox.pipe(HOSTS, "check f --domains -v").ok(), "0.0.0.0 ads.example.com\n");
    let again = format!("Track.example.net\n{two}{two}pixel.example.net\n");
    assert_eq!(sandbox.pipe(again, "dedup --domains").ok(), format!("Track.example.net\n{two}"));
    assert_eq!(sandbox.pipe(HOSTS, "dedup --domains --keep-keyless").ok(), HOSTS.replace("\n\n", "\n"));
}

#[test]
fn every_command_that_reads_keys_takes_a_form() {
    let sandbox = Sandbox::new();
    sandbox.pipe("id,url\n1,https://example.org/a\n", "build -o f --column url --variant counting --capacity 9").ok();
    assert_eq!(sandbox.pipe(EVENTS, "check f -c --json-field page.url").ok(), "2\n");
    sandbox.pipe("x https://example.org/café\n", "add f --field 2").ok();
    sandbox.pipe("x https://example.org/a\n", "remove f --field 2").ok();
    assert_eq!(sandbox.pipe(EVENTS, "check f -c --json-field page.url").ok(), "1\n");
    assert_eq!(sandbox.pipe(HOSTS, "compare - --domains --variant standard --rate 0.1 --json").json()[0]["keys"], 3);
}

#[test]
fn options_that_make_no_form_are_refused() {
    for (options, part) in [
        ("--field 0", "the first is 1"),
        ("--delimiter ,", "--field"),
        ("--field 1 --json-field a", "cannot be used"),
        ("--column a --domains", "cannot be used"),
        ("--column a --delimiter ::", "one ASCII character"),
    ] {
        Sandbox::new().run(&format!("dedup {options}")).fails(&[part]);
    }
}
