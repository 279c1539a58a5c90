//! `--domains`: hosts files, adblock lists and plain lists, in any mixture.

use std::net::IpAddr;

use super::record::Flaw;
use crate::strings::Strings;

/// What hosts files call the machine itself and its neighbours. Names under `localhost` are such too.
const OWN_NAMES: &str = "localhost localhost4 localhost6 localhost.localdomain localhost4.localdomain4 \
    localhost6.localdomain6 local broadcasthost ip6-localhost ip6-loopback ip6-localnet ip6-mcastprefix \
    ip6-allnodes ip6-allrouters ip6-allhosts";
/// Where Debian puts the machine's own name.
const OWN_ADDRESS: [u8; 4] = [127, 0, 1, 1];

#[derive(Default)]
pub(in crate::input) struct Domains {
    /// Whether the source has shown adblock syntax, in which `##` starts a rule and not a comment.
    is_adblock: bool,
}

impl Domains {
    pub(super) fn read(&mut self, line: &[u8], keys: &mut Strings) -> Option<Flaw> {
        let line = String::from_utf8_lossy(line);
        let line = line.trim();
        self.is_adblock |= line.starts_with(['!', '[', '|']);
        let (entry, comment) = line.split_once('#').unwrap_or((line, ""));
        let is_understood = if line.starts_with(['!', ';']) || (line.starts_with('[') && line.ends_with(']')) {
            true
        } else if let Some(rule) = line.strip_prefix("||") {
            whole_domain(rule).is_some_and(|domain| !is_address(domain) && add(domain, keys))
        } else if (self.is_adblock || !entry.is_empty()) && hides_elements(entry, comment) {
            false
        } else {
            add_entry(entry, keys)
        };
        (!is_understood).then_some(Flaw::PartialRule)
    }
}

/// The domain of a rule that started with `||`, if the rule blocks every request to it.
fn whole_domain(rule: &str) -> Option<&str> {
    let rule = rule.split_once(" #").map_or(rule, |(rule, _)| rule.trim_end());
    let (pattern, options) = rule.split_once('$').unwrap_or((rule, "all"));
    let ended = ["^", "^|", "^*", "/", "/*"].iter().find_map(|end| pattern.strip_suffix(end));
    // With nothing after it, `||ads.` is the start of many names.
    let domain = ended.or((pattern.contains('.') && !pattern.ends_with('.')).then_some(pattern))?;
    options.split(',').all(|option| matches!(option, "all" | "important")).then_some(domain)
}

/// Whether the line, cut at its first `#`, is a rule such as `example.org##.banner` or `#@#.ad`.
fn hides_elements(domains: &str, rest: &str) -> bool {
    let selector = rest.trim_start_matches(['@', '?', '$', '%']).strip_prefix('#');
    let is_selector = |text: &str| text.trim_start_matches('#').starts_with(|first: char| !first.is_whitespace());
    !domains.contains(char::is_whitespace) && selector.is_some_and(is_selector)
}

/// Adds the domains of a line of a hosts file or a plain list. Says whether it had nothing else.
fn add_entry(entry: &str, keys: &mut Strings) -> bool {
    let words = entry.split_whitespace();
    let names = words.clone().filter(|word| !is_address(word));
    let add_all =
        |names: &mut dyn Iterator<Item = &str>, keys: &mut Strings| names.filter(|name| !add(name, keys)).count() == 0;
    match words.clone().next().and_then(address) {
        Some(address) if address == IpAddr::from(OWN_ADDRESS) => true,
        // A name without a dot is a machine's own, unless it is sent nowhere.
        Some(address) => add_all(&mut names.filter(|name| address.is_unspecified() || name.contains('.')), keys),
        // Several words are prose, unless each has a dot inside it.
        None if words.count() > 1 && !names.clone().all(|name| name.trim_end_matches('.').contains('.')) => false,
        None => add_all(&mut { names }, keys),
    }
}

/// Adds the name, unless it is a machine's own. Says whether it is a name at all.
fn add(name: &str, keys: &mut Strings) -> bool {
    let name = name.strip_suffix('.').unwrap_or(name).to_lowercase();
    let may_be_own = name.starts_with("local") || !name.contains('.');
    let is_own = name.ends_with(".localhost") || (may_be_own && OWN_NAMES.split(' ').any(|own| own == name));
    let is_name = is_name(&name);
    if is_name && !is_own {
        keys.push(name.as_bytes());
    }
    is_name
}

/// Whether the text is a host's name, without a final dot. Real lists have underscores in names.
pub(in crate::input) fn is_name(text: &str) -> bool {
    let is_allowed = |letter: char| match letter {
        '-' | '_' => true,
        _ if letter.is_ascii() => letter.is_ascii_alphanumeric(),
        _ => !letter.is_whitespace() && !letter.is_control() && letter != char::REPLACEMENT_CHARACTER,
    };
    let last = text.rsplit('.').next().unwrap_or(text);
    text.split('.').all(|label| !label.is_empty() && label.chars().all(is_allowed))
        && !last.bytes().all(|byte| byte.is_ascii_digit())
        && !last.starts_with(['-', '_'])
        && !last.ends_with(['-', '_'])
}

/// The address that starts a line of a hosts file. It may have a zone.
pub(in crate::input) fn address(word: &str) -> Option<IpAddr> {
    match word {
        "0" => Some([0; 4].into()),
        _ => word.split('%').next()?.parse().ok(),
    }
}

/// Whether the word is an address or a range of them.
fn is_address(word: &str) -> bool {
    address(word.split_once('/').filter(|(_, bits)| bits.parse::<u8>().is_ok()).map_or(word, |(start, _)| start))
        .is_some()
}
