//! URLs, which need no server.

use maybeset_redis::{Error, RedisUrl};

#[test]
fn each_form_is_shown_without_its_credentials() {
    for (text, shown) in [
        ("redis://host#f", "redis://host:6379#f"),
        ("REDIS://host:1/#f", "redis://host:1#f"),
        ("valkey://[::1]/2?timeout=0.5&retry=0&replicas=2#f", "redis://[::1]:6379/2#f"),
        ("redis://:s3cret@host:1#f", "redis://***@host:1#f"),
        ("redis://s3cret@host:1#f", "redis://***@host:1#f"),
        ("rediss://user:s3cret@:x@host:1?cacert=/a/b.pem#f", "rediss://***@host:1#f"),
        ("redis+cluster://a:1,[::1]:2#f:g/h?i", "redis+cluster://a:1,[::1]:2#f:g/h?i"),
        ("rediss+cluster://:s3cret@a:1#x%40y%0A", "rediss+cluster://***@a:1#x%40y%0A"),
    ] {
        let url: RedisUrl = text.parse().unwrap();
        assert!(RedisUrl::has_scheme(text));
        assert_eq!(url.to_string(), shown);
        assert_eq!(format!("{url:?}"), format!("RedisUrl({shown})"));
        assert_eq!(shown.parse::<RedisUrl>().unwrap().name(), url.name());
    }
    assert!(!["redis", "seen.redis", "./redis://x", "http://host#f"].into_iter().any(RedisUrl::has_scheme));
}

#[test]
fn a_bad_url_gets_a_reason_that_quotes_none_of_it() {
    for (text, mentioned) in [
        ("s3cret", "start with"),
        ("http://:s3cret@host#f", "start with"),
        ("redis://:s3cret@host", "#NAME"),
        ("redis://:s3cret@#f", "host"),
        ("redis://user:s3cret#f", "port"),
        ("redis://user:12#s3cret@host#f", "%23"),
        ("redis://:s3cret/x@host#f", "%2F"),
        ("redis://:s3cret%FF@host#f", "UTF-8"),
        ("redis://host/s3cret#f", "database"),
        ("redis://host?password=s3cret#f", "options"),
        ("redis://host?timeout=s3cret#f", "seconds"),
        ("redis://host?timeout=0#f", "seconds"),
        ("redis://host?retry=1e300#f", "seconds"),
        ("redis://host?retry=NaN#f", "seconds"),
        ("redis://host?replicas=-1#f", "count"),
        ("redis://host?cacert=s3cret#f", "rediss://"),
        ("rediss://host?cert=s3cret#f", "together"),
        ("redis://a,b#f", "several hosts"),
        ("redis+cluster://a/1#f", "database 0"),
        ("redis://host#{s3cret}", "braces"),
    ] {
        let Err(Error::InvalidUrl { reason }) = text.parse::<RedisUrl>() else { panic!("{text} was accepted") };
        assert!(reason.contains(mentioned) && !reason.contains("s3cret"), "{text}: {reason}");
    }
}

#[test]
fn a_lone_word_is_the_password_until_one_is_given_apart() {
    let url = |credentials| format!("redis://{credentials}host#f").parse::<RedisUrl>().unwrap();
    assert_eq!(url("word@"), url(":word@"));
    for (credentials, has_password, with_password) in [
        ("", false, ":pw@"),
        ("@", false, ":pw@"),
        ("ann@", false, "ann:pw@"),
        ("ann:@", false, "ann:pw@"),
        (":old@", true, ":pw@"),
        ("ann:old@", true, "ann:pw@"),
    ] {
        assert_eq!(url(credentials).has_password(), has_password, "{credentials}");
        assert_eq!(url(credentials).with_password("first").with_password("pw"), url(with_password), "{credentials}");
    }
}

#[test]
fn an_error_passes_through_io_result() {
    let parse = |text: &str| -> std::io::Result<RedisUrl> { Ok(text.parse()?) };
    let error = parse("no URL").unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::InvalidInput);
    assert!(matches!(error.downcast(), Ok(Error::InvalidUrl { .. })));
}
