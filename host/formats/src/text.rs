//! The one place where bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::error::{Error, Result, bail};
use crate::limits::FILE_BYTES;
use crate::source::Source;

/// Reads a file that is within the limit. A pipe has no length, so it is read up to the limit to find out.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let length = File::open(path).and_then(|file| match file.metadata()?.len() {
        length if length > FILE_BYTES => Ok(length),
        length => {
            bytes.reserve_exact(length as usize + 1);
            file.take(FILE_BYTES + 1).read_to_end(&mut bytes).map(|read| read as u64)
        }
    });
    match length {
        Err(cause) => bail!("cannot read `{}`: {cause}", path.display()),
        Ok(..=FILE_BYTES) => Ok(bytes),
        Ok(_) => bail!("`{}` is larger than the limit of {FILE_BYTES} bytes", path.display()),
    }
}

/// Reads a file and [decodes](decode) it. An error names the file.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = read_bytes(path)?;
    decode(&bytes).map_err(|error| error.within(&Source::new(&path.to_string_lossy(), String::new())))
}

/// Decodes UTF-8, UTF-16 or Windows-1252, drops a byte-order mark, ends every line with `\n`, and
/// composes accents with their letters.
pub fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.len() as u64 > FILE_BYTES {
        bail!("the file is larger than the limit of {FILE_BYTES} bytes");
    }
    let resave = |problem: String| Error::new(problem).help("save it as UTF-8 text, and a spreadsheet as CSV");
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let (text, is_broken) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') {
        return Err(resave("the file is not text in UTF-8, UTF-16 or Windows-1252".into()));
    }
    if is_broken {
        let line = 1 + text.chars().take_while(|&c| c != char::REPLACEMENT_CHARACTER).filter(|&c| c == '\n').count();
        return Err(resave(format!("the file is in {}, but line {line} is not", encoding.name())));
    }
    if encoding == WINDOWS_1252
        && let Some(line) = text.lines().position(is_other_script)
    {
        return Err(resave(format!("line {} is in a code page other than Windows-1252", line + 1)));
    }
    Ok(normalize(&text))
}

/// Drops byte-order marks at the start and the end-of-file mark of DOS, and unifies line ends and the
/// two ways to spell an accented letter.
pub fn normalize(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    let text = if text.is_ascii() || is_nfc(text) { text.to_string() } else { text.nfc().collect() };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Western words have few accents in a row, while in other code pages whole words lie outside ASCII.
fn is_other_script(line: &str) -> bool {
    let is_long = |run: &str| run.chars().count() >= 4 && !run.chars().all(|c| run.starts_with(c));
    line.split(|c: char| c.is_ascii()).any(is_long) || line.contains(|c| ('\u{80}'..='\u{9f}').contains(&c))
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    // All our formats are mostly ASCII, which in UTF-16 makes every other byte zero.
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |from| head.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count() * 4 > head.len();
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if is_meant_as_utf8(bytes) {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// Windows-1252 seldom forms a UTF-8 sequence by chance. A file where those outnumber the stray bytes is
/// damaged UTF-8, and reading it as Windows-1252 would garble its names silently.
fn is_meant_as_utf8(bytes: &[u8]) -> bool {
    let (mut sequences, mut strays) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sequences += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        strays += usize::from(!chunk.invalid().is_empty());
    }
    sequences >= strays
}
