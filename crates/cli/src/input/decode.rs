//! Any text encoding as UTF-8.

use std::io::{self, Cursor, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Stands for input that is malformed. It is never valid UTF-8, so the check that every block of
/// lines gets finds it, and knows the line.
const MALFORMED: u8 = 0xff;
const BLOCK: usize = 32 * 1024;

/// The encoding of `source`, and its text as UTF-8. A byte-order mark overrules `declared`.
pub(super) fn open<'a>(
    source: impl Read + 'a,
    declared: Option<&'static Encoding>,
) -> io::Result<(&'static Encoding, Box<dyn Read + 'a>)> {
    // Four bytes tell the encoding. So does a shorter line, which a live pipe may not follow soon.
    let (start, source) = peek(source, |start| {
        start.len() >= 4 || (matches!(start, [.., b'\n' | b'\r']) && start.is_ascii() && !start.contains(&0))
    })?;
    let encoding = Encoding::for_bom(&start).map(|(encoding, _)| encoding).or(declared).unwrap_or(match start[..] {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    });
    if encoding == UTF_8 {
        return Ok((encoding, Box::new(source)));
    }
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    Ok((encoding, Box::new(Transcoder { source, decoder, text: Cursor::default() })))
}

/// The start of `source`, read until it is `enough` or there is no more, and then all of `source`.
pub(super) fn peek<R: Read>(mut source: R, enough: fn(&[u8]) -> bool) -> io::Result<(Vec<u8>, impl Read)> {
    let (mut start, mut bytes, mut has_ended) = (Vec::new(), [0; 512], false);
    while !has_ended && !enough(&start) {
        let len = read(&mut source, &mut bytes)?;
        start.extend_from_slice(&bytes[..len]);
        has_ended = len == 0;
    }
    // At the end of a terminal's input, reading again would wait for more.
    let rest = source.take(if has_ended { 0 } else { u64::MAX });
    Ok((start.clone(), Cursor::new(start).chain(rest)))
}

/// One successful read.
pub(super) fn read(source: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match source.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

struct Transcoder<R> {
    source: R,
    /// `None` once the input has ended, or turned out to be malformed.
    decoder: Option<Decoder>,
    text: Cursor<Vec<u8>>,
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.text.read(buffer)?;
            let Some(decoder) = self.decoder.as_mut().filter(|_| len == 0) else { return Ok(len) };

            let mut block = [0; BLOCK];
            let len = read(&mut self.source, &mut block)?;
            self.text.set_position(0);
            let text = self.text.get_mut();
            text.resize(decoder.max_utf8_buffer_length_without_replacement(len).expect("a block is small"), 0);
            let (result, _, written) = decoder.decode_to_utf8_without_replacement(&block[..len], text, len == 0);
            text.truncate(written);
            if result != DecoderResult::InputEmpty {
                text.push(MALFORMED);
            }
            if result != DecoderResult::InputEmpty || len == 0 {
                self.decoder = None;
            }
        }
    }
}
