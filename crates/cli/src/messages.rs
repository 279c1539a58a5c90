//! What goes to standard error. All of it passes through here, so that no message carries a
//! password or a control character to the terminal.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::progress;

static QUIET: AtomicBool = AtomicBool::new(false);

/// Turns off warnings and notes.
pub(crate) fn silence() {
    QUIET.store(true, Ordering::Relaxed);
}

fn is_quiet() -> bool {
    QUIET.load(Ordering::Relaxed)
}

pub(crate) fn error(message: impl Display) {
    print(&format!("maybeset: error: {message}"));
}

pub(crate) fn warn(message: impl Display) {
    if !is_quiet() {
        print(&format!("maybeset: warning: {message}"));
    }
}

pub(crate) fn note(message: impl Display) {
    if !is_quiet() {
        print(&format!("maybeset: {message}"));
    }
}

/// Writes one line.
pub(crate) fn print(line: &str) {
    let line = escape(&hide_passwords(line)) + "\n";
    let _nowhere_to_report_it = progress::suspend(|| std::io::stderr().write_all(line.as_bytes()));
}

/// The text with control characters, and those that reorder a terminal's line, spelled out.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\0'..='\x1f' | '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                escaped.extend(character.escape_default());
            }
            _ => escaped.push(character),
        }
    }
    escaped
}

/// The start of a line of input, in quotes.
pub(crate) fn quote(line: &[u8]) -> String {
    const SHOWN: usize = 60;
    let text = String::from_utf8_lossy(&line[..line.len().min(4 * SHOWN + 1)]);
    let start: String = text.chars().take(SHOWN).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
}

/// A path or URL as messages show it.
pub(crate) fn name(path: &Path) -> String {
    without_password(&path.to_string_lossy()).into_owned()
}

/// The text with every URL from the command line stripped of its password, wherever the URL was
/// given: a misplaced one is echoed by the argument parser, or as a file that is not found.
pub(crate) fn hide_passwords(text: &str) -> String {
    std::env::args_os().fold(text.to_owned(), |text, argument| {
        let argument = argument.to_string_lossy();
        let from_scheme = argument.find("://").map_or("", |start| &argument[start..]);
        match without_password(from_scheme) {
            Cow::Owned(safe) => text.replace(from_scheme, &safe),
            Cow::Borrowed(_) => text,
        }
    })
}

/// Leaves out a URL's credentials and query. It need not be well formed.
fn without_password(url: &str) -> Cow<'_, str> {
    let Some((scheme, rest)) = url.split_once("://").filter(|(_, rest)| rest.contains(['@', '?'])) else {
        return url.into();
    };
    let (credentials, rest) = rest.rsplit_once('@').map_or(("", rest), |(_, rest)| ("***@", rest));
    match rest.split_once('?') {
        None => format!("{scheme}://{credentials}{rest}").into(),
        Some((address, query)) => {
            let name = query.rfind('#').map_or("", |start| &query[start..]);
            format!("{scheme}://{credentials}{address}?***{name}").into()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_are_left_out() {
        for (url, shown) in [
            ("redis://host:1#seen", "redis://host:1#seen"),
            ("rediss://ann:p@ss#/w@host:1#seen", "rediss://***@host:1#seen"),
            ("redis+unix:///run/r.sock?pass=secret#seen", "redis+unix:///run/r.sock?***#seen"),
            ("ann@home.txt", "ann@home.txt"),
        ] {
            assert_eq!(without_password(url), shown);
        }
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(escape("é\x1b[2J\n\u{202e}"), r"é\u{1b}[2J\n\u{202e}");
        assert_eq!(quote("é".repeat(61).as_bytes()), format!("\"{}\"...", "é".repeat(60)));
    }
}
