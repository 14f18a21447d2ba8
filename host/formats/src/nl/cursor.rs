//! The numbers and keys of a file, whichever way they are encoded.

use crate::error::{Error, Result, bail};
use crate::source::{Source, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

pub struct Cursor<'a> {
    pub name: &'a str,
    bytes: &'a [u8],
    /// The header is always text.
    pub encoding: Encoding,
    at: usize,
    token: usize,
    /// The line of `at` in a text file.
    line: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Self {
        Self { name, bytes, encoding: Encoding::Text, at: 0, token: 0, line: 1 }
    }

    /// Where the last token starts.
    pub fn token(&self) -> usize {
        self.token
    }

    /// The present line, or 0 in a binary file.
    pub fn line(&self) -> u32 {
        if self.encoding == Encoding::Text { self.line } else { 0 }
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    /// Gives an error the place of the token at `at`.
    pub fn place(&self, error: Error, at: usize) -> Error {
        if self.encoding != Encoding::Text {
            return error
                .note(format!("at byte {at} of the binary file"))
                .within(&Source::new(self.name, String::new()));
        }
        let text = self.bytes.iter().map(|&byte| if byte.is_ascii() { char::from(byte) } else { '?' }).collect();
        let length = self.bytes[at..].iter().take_while(|byte| !byte.is_ascii_whitespace()).count();
        error.at(Span::new(at, at + length)).within(&Source::new(self.name, text))
    }

    /// Whether nothing but blank lines is left.
    pub fn is_at_end(&mut self) -> bool {
        self.token = self.at;
        let rest = &self.bytes[self.at..];
        if self.encoding == Encoding::Text { rest.iter().all(u8::is_ascii_whitespace) } else { rest.is_empty() }
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.token = self.at;
        let Some(bytes) = self.bytes[self.at..].get(..count) else { bail!("the file ends too early") };
        self.at += count;
        Ok(bytes)
    }

    /// The bytes of a binary number, least significant first.
    fn binary<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// The letter or digit that says what follows.
    pub fn key(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    /// Whether the line has another word before its comment.
    pub fn has_word(&mut self) -> bool {
        self.at += self.bytes[self.at..].iter().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r')).count();
        self.token = self.at;
        !matches!(self.bytes.get(self.at), None | Some(b'\n' | b'#'))
    }

    fn word(&mut self) -> Result<&'a str> {
        self.has_word();
        let length = self.bytes[self.at..].iter().take_while(|&&byte| byte > b' ' && byte != b'#').count();
        // A word at the very end may have been cut short.
        if length == self.remaining() {
            bail!("the file ends too early");
        }
        Ok(str::from_utf8(self.take(length)?).unwrap_or_default())
    }

    pub fn end_line(&mut self) -> Result<()> {
        if self.encoding == Encoding::Text {
            if self.has_word() {
                bail!("expected the end of the line");
            }
            let length = self.bytes[self.at..].iter().take_while(|&&byte| byte != b'\n').count();
            self.take(length + 1)?;
            self.line += 1;
        }
        Ok(())
    }

    pub fn int(&mut self) -> Result<i64> {
        match self.encoding {
            Encoding::Text => self.word()?.parse().map_err(|_| Error::new("expected an integer")),
            _ => Ok(i32::from_le_bytes(self.binary()?).into()),
        }
    }

    pub fn short(&mut self) -> Result<i64> {
        if self.encoding == Encoding::Text { self.int() } else { Ok(i16::from_le_bytes(self.binary()?).into()) }
    }

    pub fn real(&mut self) -> Result<f64> {
        let value = match self.encoding {
            Encoding::Text => self.word()?.parse().unwrap_or(f64::NAN),
            _ => f64::from_le_bytes(self.binary()?),
        };
        if value.is_nan() { Err(Error::new("expected a number")) } else { Ok(value) }
    }

    /// The number of items that follow, each of which takes at least a byte.
    pub fn count(&mut self) -> Result<usize> {
        match usize::try_from(self.int()?) {
            Ok(count) if count <= self.remaining() => Ok(count),
            Ok(count) => bail!("the file ends too early to hold {count} items"),
            Err(_) => bail!("a count is negative"),
        }
    }

    /// The index of one of `count` things.
    pub fn index(&mut self, count: usize, things: &str) -> Result<usize> {
        let index = self.int()?;
        let valid = usize::try_from(index).ok().filter(|&index| index < count);
        valid.ok_or_else(|| Error::new(format!("the index {index} is out of range: there are {count} {things}")))
    }

    pub fn name(&mut self) -> Result<&'a str> {
        if self.encoding == Encoding::Text {
            return self.word();
        }
        let length = self.count()?;
        Ok(str::from_utf8(self.take(length)?).unwrap_or_default())
    }
}
