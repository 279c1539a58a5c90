//! Compressed streams, told by their content and read to the end of their last member.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use maybeset_interop::FileKind;
use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::decode;

/// The most memory that an xz stream may ask for. `xz -9` needs 65 MiB.
const XZ_LIMIT_KIB: u32 = 256 << 10;
/// A download is sometimes compressed twice. A stream that unpacks to itself must not go on for ever.
const MAX_LAYERS: usize = 3;

type Bytes<'a> = Box<dyn Read + 'a>;
type Packed<'a> = BufReader<Bytes<'a>>;

/// The name of the compression that `source` has, if any, and its bytes without it.
pub(super) fn open<'a>(source: impl Read + 'a) -> io::Result<(Option<&'static str>, Bytes<'a>)> {
    let (mut outermost, mut source) = (None, Box::new(source) as Bytes<'a>);
    for _ in 0..=MAX_LAYERS {
        // No magic number has a line break, and a live pipe may not follow one soon.
        let (start, bytes) =
            decode::peek(source, |start| start.len() >= 10 || start.iter().any(|byte| b"\n\r".contains(byte)))?;
        let Some(FileKind::Packed(name)) = FileKind::of(&start, u64::MAX) else {
            return Ok((outermost, Box::new(bytes)));
        };
        let start_member = match name {
            "gzip" => gzip,
            "zstd" => zstd,
            "xz" => xz,
            "bzip2" => bzip2,
            "zip" => {
                let advice = "pipe in the list from it with `unzip -p`, or if it is a spreadsheet, save that as CSV";
                return Err(io::Error::other(format!("this is a zip archive; {advice}")));
            }
            _ => return Err(io::Error::other(format!("this is {name} data; unpack it, and pipe in the list"))),
        };
        let packed = BufReader::with_capacity(64 << 10, Box::new(bytes) as Bytes<'a>);
        source = Box::new(Members { name, start_member, member: Some(Box::new(Between(packed))) });
        outermost.get_or_insert(name);
    }
    Err(io::Error::other(format!("this is compressed more than {MAX_LAYERS} times over")))
}

/// The decoder of one member of a stream.
trait Member<'a>: Read {
    /// What follows the member, once it has been read and found whole.
    fn finish(self: Box<Self>) -> io::Result<Packed<'a>>;
}

type Started<'a> = io::Result<Box<dyn Member<'a> + 'a>>;

struct Members<'a> {
    name: &'static str,
    start_member: fn(Packed<'a>) -> Started<'a>,
    /// `None` after the last.
    member: Option<Box<dyn Member<'a> + 'a>>,
}

impl Members<'_> {
    fn unpack(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.member.take() {
            let len = decode::read(&mut member, buffer)?;
            if len > 0 || buffer.is_empty() {
                self.member = Some(member);
                return Ok(len);
            }
            let mut rest = member.finish()?;
            // These two allow zeros between and after members.
            while matches!(self.name, "gzip" | "xz") && rest.fill_buf()?.first() == Some(&0) {
                rest.consume(1);
            }
            if !rest.fill_buf()?.is_empty() {
                self.member = Some((self.start_member)(rest)?);
            }
        }
        Ok(0)
    }
}

impl Read for Members<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.name;
        self.unpack(buffer).map_err(|error| match error.kind() {
            _ if error.raw_os_error().is_some() => error,
            ErrorKind::OutOfMemory => io::Error::other(format!(
                "the {name} data asks for more memory than is usual, or is damaged; pipe it through `{name} -dc`"
            )),
            ErrorKind::UnexpectedEof => io::Error::other(format!("the {name} data is cut short or damaged")),
            _ => io::Error::other(format!("the {name} data is cut short or damaged: {error}")),
        })
    }
}

/// A member with nothing in it.
struct Between<'a>(Packed<'a>);

impl Read for Between<'_> {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Ok(0)
    }
}

impl<'a> Member<'a> for Between<'a> {
    fn finish(self: Box<Self>) -> io::Result<Packed<'a>> {
        Ok(self.0)
    }
}

fn gzip(packed: Packed<'_>) -> Started<'_> {
    Ok(Box::new(GzDecoder::new(packed)))
}

impl<'a> Member<'a> for GzDecoder<Packed<'a>> {
    fn finish(self: Box<Self>) -> io::Result<Packed<'a>> {
        Ok(self.into_inner())
    }
}

fn bzip2(packed: Packed<'_>) -> Started<'_> {
    Ok(Box::new(BzDecoder::new(packed)))
}

impl<'a> Member<'a> for BzDecoder<Packed<'a>> {
    fn finish(self: Box<Self>) -> io::Result<Packed<'a>> {
        Ok(self.into_inner())
    }
}

fn xz(packed: Packed<'_>) -> Started<'_> {
    Ok(Box::new(XzReader::new_mem_limit(packed, false, XZ_LIMIT_KIB)))
}

impl<'a> Member<'a> for XzReader<Packed<'a>> {
    fn finish(self: Box<Self>) -> io::Result<Packed<'a>> {
        Ok(self.into_inner())
    }
}

/// Starts a frame, or passes over a skippable one: a magic number, a length, and that many bytes.
fn zstd(mut packed: Packed<'_>) -> Started<'_> {
    if let [0x50..=0x5f, ..] = packed.fill_buf()? {
        let mut header = [0; 8];
        packed.read_exact(&mut header)?;
        let [_, 0x2a, 0x4d, 0x18, len @ ..] = header else { return Err(io::Error::other("other data follows it")) };
        let len = u32::from_le_bytes(len).into();
        let is_whole = io::copy(&mut packed.by_ref().take(len), &mut io::sink())? == len;
        return if is_whole { Ok(Box::new(Between(packed))) } else { Err(ErrorKind::UnexpectedEof.into()) };
    }
    match StreamingDecoder::new(packed) {
        Ok(frame) => Ok(Box::new(frame.take(u64::MAX))),
        Err(FrameDecoderError::WindowSizeTooBig { .. }) => Err(ErrorKind::OutOfMemory.into()),
        Err(error) => Err(io::Error::other(error)),
    }
}

/// This decoder leaves the checks to its caller. The `Take` counts its bytes.
impl<'a> Member<'a> for io::Take<StreamingDecoder<Packed<'a>, FrameDecoder>> {
    fn finish(self: Box<Self>) -> io::Result<Packed<'a>> {
        let len = u64::MAX - self.limit();
        let (rest, frame) = self.into_inner().into_parts();
        if frame.get_checksum_from_data().is_some_and(|stored| Some(stored) != frame.get_calculated_checksum()) {
            return Err(io::Error::other("its checksum is wrong"));
        }
        // A frame that does not state its length says 0.
        if ![0, len].contains(&frame.content_size()) {
            return Err(io::Error::other("its length is wrong"));
        }
        Ok(rest)
    }
}
