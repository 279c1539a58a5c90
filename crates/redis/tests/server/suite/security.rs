//! Passwords, permissions and TLS.

use maybeset_redis::{Error, RedisUrl};

use super::{RedisFilter, open_or_create};
use crate::servers::Server;
use crate::{assert_fails, url};

fn login(server: &Server, credentials: &str) -> RedisUrl {
    url(server.url("f").replace("://", &format!("://{credentials}@")))
}

#[test]
#[ignore = "needs redis-server"]
fn passwords_work_and_are_never_shown() {
    let server = Server::start_with(&["--requirepass", "s3cret/#@"]);
    let shared = open_or_create(&login(&server, ":s3cret%2F%23%40")).unwrap();
    assert!(shared.insert(1).unwrap());
    assert!(!format!("{shared:?}").contains("s3cret"));
    assert!(RedisFilter::open(&url(server.url("f")).with_password("s3cret/#@")).unwrap().contains(1).unwrap());
    assert!(RedisFilter::open(&login(&server, "s3cret%2F%23%40")).unwrap().contains(1).unwrap());
    assert_fails!(RedisFilter::open(&url(server.url("f"))), Error::Server { reason } if reason.contains("NOAUTH"));

    // A server without AUTH quotes its arguments back.
    for server in [server, Server::start_with(&["--rename-command", "AUTH", ""])] {
        let error = RedisFilter::open(&login(&server, ":s3cret-typo")).unwrap_err();
        let shown = format!("{error} {error:?}");
        assert!(shown.contains("authentication failed") && !shown.contains("s3cret"), "{shown}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn the_documented_permissions_are_enough() {
    let server = Server::start();
    let add_user = |rules: &str| assert_eq!(server.cli(&rules.split(' ').collect::<Vec<_>>()), "OK");
    add_user("ACL SETUSER writer on >pw ~maybeset:* +@read +@write +evalsha +script|load +time +wait +select");
    add_user("ACL SETUSER reader on >pw ~maybeset:* +@read +evalsha +script|load");
    let writer = open_or_create(&login(&server, "writer:pw")).unwrap();
    writer.union_with(&crate::local(0..10)).unwrap();
    assert!(writer.insert(10).unwrap());
    writer.add_batch(&crate::keys(100..10_000)).unwrap();
    // Enough workers for receipts to be pruned.
    for key in 10_000..10_300 {
        assert!(RedisFilter::open(writer.url()).unwrap().insert(key).unwrap());
    }

    let reader = open_or_create(&login(&server, "reader:pw")).unwrap();
    assert!(reader.contains(10).unwrap() && reader.statistics().unwrap().ones > 0);
    assert_fails!(reader.insert(11), Error::Server { .. });
    assert_fails!(reader.insert_batch(&crate::keys(11..100)), Error::Server { .. });
    assert!(!reader.contains(11).unwrap());
    assert!(RedisFilter::open(&login(&server, "reader").with_password("pw")).unwrap().contains(10).unwrap());
    assert!(RedisFilter::delete(writer.url()).unwrap());
}

#[test]
#[ignore = "needs redis-server"]
fn databases_are_apart() {
    let server = Server::start();
    let third = url(server.url("f").replace('#', "/3#"));
    open_or_create(&third).unwrap();
    assert_fails!(RedisFilter::open(&url(server.url("f"))), Error::NotFound);
    RedisFilter::open(&third).unwrap();
}

#[cfg(feature = "tls")]
#[test]
#[ignore = "needs redis-server and openssl"]
fn tls_checks_both_ends() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name).to_str().unwrap().to_owned();
    let certify = |name: &str, more: &str| {
        let arguments = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} \
             -keyout {name}.key -out {name}.pem {more}"
        );
        let mut openssl = std::process::Command::new("openssl");
        let output = openssl.args(arguments.split_whitespace()).current_dir(&directory).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    };
    certify("ca", "");
    certify("stranger", "");
    certify("leaf", "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1");
    let (ca, cert, key) = (path("ca.pem"), path("leaf.pem"), path("leaf.key"));
    let files = ["--tls-ca-cert-file", &ca, "--tls-cert-file", &cert, "--tls-key-file", &key];
    let server =
        Server::start_with(&[&["--port", "0", "--tls-port", "{port}", "--requirepass", "pw"], &files[..]].concat());
    let secure = |options: &str| url(format!("rediss://:pw@127.0.0.1:{}?{options}#f", server.port));

    let good = secure(&format!("cacert={ca}&cert={cert}&key={key}"));
    let shared = RedisFilter::push(&good, &crate::local(0..500)).unwrap();
    assert_eq!(shared.insert_batch(&crate::keys(0..5_000)).unwrap(), 4_500);
    assert_eq!(shared.pull().unwrap(), crate::local(0..5_000));

    let distrustful = secure(&format!("cacert={}&cert={cert}&key={key}", path("stranger.pem")));
    assert_fails!(RedisFilter::open(&distrustful), Error::Connection { reason, .. } if reason.contains("certificate"));
    assert_fails!(RedisFilter::open(&secure(&format!("cacert={ca}"))), Error::Connection { .. });
    assert_fails!(RedisFilter::open(&secure(&format!("cacert={}", path("none.pem")))), Error::InvalidUrl { .. });
    assert_fails!(RedisFilter::open(&login(&server, ":pw")), Error::Connection { .. });
}
