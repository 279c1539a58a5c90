//! Where a filter is, and how to reach it.

use std::fmt;
use std::net::Ipv6Addr;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::Error;

const DEFAULT_PORT: u16 = 6379;
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 60 * 60);
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(2);
/// What a name cannot hold unescaped.
const RESERVED: &AsciiSet = &CONTROLS.add(b' ').add(b'#').add(b'%').add(b'@');

/// The servers that hold a filter, its name, and how to talk to them.
///
/// ```text
/// redis[s][+cluster]://[[USER]:PASSWORD@]HOST[:PORT][,HOST[:PORT]...][/DB][?OPTION=VALUE&...]#NAME
/// ```
///
/// `rediss` is TLS, and `valkey` can stand for `redis`. Only a cluster takes several hosts, of
/// which one has to answer.
///
/// | Option | Default | Meaning |
/// |---|---|---|
/// | `timeout` | 5 | seconds to wait for a connection or a reply |
/// | `retry` | 5 | seconds to keep trying after a failure that may pass; 0 for never |
/// | `replicas` | 0 | replicas that must confirm each write, within half the timeout |
/// | `cacert` | the system's | a PEM file of the authorities to trust |
/// | `cert`, `key` | none | PEM files of the client's certificate and private key |
///
/// `Display` and `Debug` leave out the credentials and the options.
///
/// ```
/// use maybeset_redis::RedisUrl;
///
/// let url: RedisUrl = "redis+cluster://:hunter2@a.example:7000?replicas=1#seen".parse()?;
/// assert_eq!(url.name(), "seen");
/// assert_eq!(url.to_string(), "redis+cluster://***@a.example:7000#seen");
/// # Ok::<(), maybeset_redis::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct RedisUrl {
    pub(crate) tls: Option<TlsFiles>,
    pub(crate) cluster: bool,
    pub(crate) user: Option<String>,
    pub(crate) password: Option<String>,
    is_lone_word: LoneWord,
    /// At least one.
    pub(crate) nodes: Vec<Node>,
    pub(crate) database: u32,
    pub(crate) timeout: Duration,
    pub(crate) retry: Duration,
    pub(crate) replicas: u32,
    name: String,
}

/// Whether the password stood alone before the `@`, and so could be a user's name. It is no part of
/// a URL's identity: `WORD@` and `:WORD@` log in alike.
#[derive(Clone, Copy, Eq)]
struct LoneWord(bool);

impl PartialEq for LoneWord {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct TlsFiles {
    pub(crate) cacert: Option<PathBuf>,
    pub(crate) cert: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
}

/// One server.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub(crate) host: String,
    pub(crate) port: u16,
}

impl RedisUrl {
    /// Whether `text` starts like such a URL, valid or not, rather than like a file's name.
    pub fn has_scheme(text: &str) -> bool {
        text.split_once("://").is_some_and(|(scheme, _)| parse_scheme(scheme).is_some())
    }

    /// The filter's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// This URL with a password that is kept elsewhere. It needs no escaping.
    ///
    /// The word in `redis://WORD@HOST` is then the user, where otherwise it is the password.
    #[must_use]
    pub fn with_password(self, password: impl Into<String>) -> Self {
        let user = if self.is_lone_word.0 { self.password } else { self.user };
        Self { user, password: Some(password.into()), is_lone_word: LoneWord(false), ..self }
    }

    /// Whether it has a password that is surely one: after a colon, or from
    /// [`with_password`](Self::with_password).
    pub fn has_password(&self) -> bool {
        self.password.is_some() && !self.is_lone_word.0
    }

    fn set(&mut self, option: &str, value: &str) -> Result<(), Error> {
        let seconds = |least| {
            let duration = value.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            duration.filter(|duration| (least..=LONGEST_WAIT).contains(duration)).ok_or_else(|| {
                Error::url(format!("`{option}` has to be a number of seconds from {} to 86400", least.as_secs_f64()))
            })
        };
        match (option, &mut self.tls) {
            ("timeout", _) => self.timeout = seconds(SHORTEST_TIMEOUT)?,
            ("retry", _) => self.retry = seconds(Duration::ZERO)?,
            ("replicas", _) => self.replicas = value.parse().map_err(|_| Error::url("`replicas` has to be a count"))?,
            ("cacert", Some(tls)) => tls.cacert = Some(value.into()),
            ("cert", Some(tls)) => tls.cert = Some(value.into()),
            ("key", Some(tls)) => tls.key = Some(value.into()),
            ("cacert" | "cert" | "key", None) => return Err(Error::url(format!("`{option}` needs rediss://"))),
            _ => return Err(Error::url("the options are timeout, retry, replicas, cacert, cert and key")),
        }
        Ok(())
    }
}

/// No error quotes the text: in a mistyped URL, any part could be the password.
impl FromStr for RedisUrl {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let ((tls, cluster), rest) =
            text.split_once("://").and_then(|(scheme, rest)| Some((parse_scheme(scheme)?, rest))).ok_or_else(|| {
                Error::url("it has to start with redis://, rediss://, redis+cluster:// or rediss+cluster://")
            })?;
        let (credentials, rest) = rest.rsplit_once('@').unwrap_or(("", rest));
        if credentials.contains(['/', '?', '#']) {
            return Err(Error::url("write / ? # in a password as %2F %3F %23, and @ after the host as %40"));
        }
        // A lone word is a password, as it is to redis-cli.
        let (user, password) = credentials.split_once(':').unwrap_or(("", credentials));
        let (rest, name) = rest.split_once('#').unwrap_or((rest, ""));
        let (rest, options) = rest.split_once('?').unwrap_or((rest, ""));
        let (hosts, database) = rest.split_once('/').unwrap_or((rest, ""));

        let mut url = Self {
            tls: tls.then(TlsFiles::default),
            cluster,
            user: Some(decode(user)?).filter(|user| !user.is_empty()),
            password: Some(decode(password)?).filter(|password| !password.is_empty()),
            is_lone_word: LoneWord(!credentials.contains(':')),
            nodes: hosts.split(',').map(parse_node).collect::<Result<_, _>>()?,
            database: match database {
                "" => 0,
                number => number.parse().map_err(|_| Error::url("the path has to be a database number"))?,
            },
            timeout: Duration::from_secs(5),
            retry: Duration::from_secs(5),
            replicas: 0,
            name: decode(name)?,
        };
        for option in options.split('&').filter(|option| !option.is_empty()) {
            let (option, value) = option.split_once('=').unwrap_or((option, ""));
            url.set(option, &decode(value)?)?;
        }
        let fault = match &url {
            Self { name, .. } if name.is_empty() => "it has to end in #NAME, the name of the filter",
            Self { name, .. } if name.contains(['{', '}']) => "braces in the name would pin the filter to one node",
            Self { cluster: false, nodes, .. } if nodes.len() > 1 => "only redis+cluster:// takes several hosts",
            Self { cluster: true, database: 1.., .. } => "a cluster has only database 0",
            Self { tls: Some(tls), .. } if tls.cert.is_some() != tls.key.is_some() => "`cert` and `key` go together",
            _ => return Ok(url),
        };
        Err(Error::url(fault))
    }
}

/// Whether the scheme means TLS, and whether a cluster.
fn parse_scheme(scheme: &str) -> Option<(bool, bool)> {
    let scheme = scheme.to_ascii_lowercase();
    let (base, cluster) = scheme.strip_suffix("+cluster").map_or((&*scheme, false), |base| (base, true));
    match base {
        "redis" | "valkey" => Some((false, cluster)),
        "rediss" | "valkeys" => Some((true, cluster)),
        _ => None,
    }
}

fn parse_node(text: &str) -> Result<Node, Error> {
    let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
        Some((host, port)) => (host, port.parse().map_err(|_| Error::url("a port has to be a number below 65536"))?),
        None => (text, DEFAULT_PORT),
    };
    let is_name = !host.is_empty() && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(address) if address.parse::<Ipv6Addr>().is_ok() => address,
        None if is_name => host,
        _ => return Err(Error::url("a host has to be a name, an IPv4 address, or an IPv6 address in brackets")),
    };
    Ok(Node { host: host.into(), port })
}

fn decode(text: &str) -> Result<String, Error> {
    percent_decode_str(text).decode_utf8().map(Into::into).map_err(|_| Error::url("a percent escape is not UTF-8"))
}

impl fmt::Display for RedisUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.tls.is_some() { "rediss" } else { "redis" })?;
        f.write_str(if self.cluster { "+cluster://" } else { "://" })?;
        if self.user.is_some() || self.password.is_some() {
            f.write_str("***@")?;
        }
        f.write_str(&self.nodes.iter().map(Node::to_string).collect::<Vec<_>>().join(","))?;
        if self.database != 0 {
            write!(f, "/{}", self.database)?;
        }
        write!(f, "#{}", utf8_percent_encode(&self.name, RESERVED))
    }
}

impl fmt::Debug for RedisUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RedisUrl({self})")
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}
