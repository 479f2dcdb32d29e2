//! The bytes under a sheet: unzipped, out of UTF-16, and with a limit on each row.

use crate::read::text::utf16_flavour;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use std::io::{self, Cursor, Read};

/// Backblaze's rows, with 197 columns, are under 2 KiB.
const MAX_ROW_BYTES: usize = 1 << 20;
/// The heading must be within this much of the start.
const PREVIEW_BYTES: u64 = 64 << 10;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A stream whose start can be looked at before it is read.
pub struct Previewed<'a> {
    pub start: Vec<u8>,
    /// With the start.
    pub whole: Box<dyn Read + 'a>,
}

impl<'a> Previewed<'a> {
    fn new(mut source: impl Read + 'a) -> io::Result<Self> {
        let mut start = Vec::new();
        source
            .by_ref()
            .take(PREVIEW_BYTES)
            .read_to_end(&mut start)?;

        let whole = Box::new(Cursor::new(start.clone()).chain(source));
        Ok(Self { start, whole })
    }
}

/// Unzips `source` if it is gzipped, and turns UTF-16 into UTF-8. Other bytes pass as they are.
pub fn unpack<'a>(source: impl Read + 'a) -> io::Result<Previewed<'a>> {
    let mut stream = Previewed::new(source)?;
    if stream.start.starts_with(&GZIP_MAGIC) {
        stream = Previewed::new(MultiGzDecoder::new(stream.whole))?;
    }

    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(utf16_flavour(&stream.start))
        .utf8_passthru(true)
        .strip_bom(true)
        .build(stream.whole);
    Previewed::new(decoder)
}

/// Stops an unclosed quote from swallowing the whole file.
pub struct RowLimit<'a> {
    source: Box<dyn Read + 'a>,
    bytes_left: usize,
}

impl<'a> RowLimit<'a> {
    pub fn new(source: Box<dyn Read + 'a>) -> Self {
        Self {
            source,
            bytes_left: MAX_ROW_BYTES,
        }
    }

    pub fn start_row(&mut self) {
        self.bytes_left = MAX_ROW_BYTES;
    }
}

impl Read for RowLimit<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        if count > self.bytes_left {
            let cause = "a row is longer than the limit of 1 MiB; is a quote left open?";
            return Err(io::Error::other(cause));
        }
        self.bytes_left -= count;
        Ok(count)
    }
}
