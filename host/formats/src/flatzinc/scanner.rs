//! The tokens of FlatZinc and of JSON, read on demand.

use crate::error::{Error, Result, bail};
use crate::limits::{NESTING, too_deep, too_large};
use crate::source::Span;

use super::value::Value;

/// An error that has no place of its own is about the [last](Scanner::last) token.
#[derive(Clone)]
pub struct Scanner<'a> {
    text: &'a str,
    /// Where the last token starts.
    start: usize,
    at: usize,
    depth: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, start: 0, at: 0, depth: 0 }
    }

    pub fn last(&self) -> Span {
        Span::new(self.start, self.at)
    }

    fn byte(&self, ahead: usize) -> Option<u8> {
        self.text.as_bytes().get(self.at + ahead).copied()
    }

    fn skip(&mut self, wanted: impl Fn(u8) -> bool) {
        while self.byte(0).is_some_and(&wanted) {
            self.at += 1;
        }
    }

    /// The first byte of the next token.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.byte(0)? {
                b' ' | b'\n' | b'\t' | b'\r' => self.at += 1,
                b'%' => self.skip(|byte| byte != b'\n'),
                byte => return Some(byte),
            }
        }
    }

    /// Takes the punctuation if it comes next.
    pub fn eat(&mut self, mark: &str) -> bool {
        let found = self.peek().is_some() && self.text.as_bytes()[self.at..].starts_with(mark.as_bytes());
        if found {
            (self.start, self.at) = (self.at, self.at + mark.len());
        }
        found
    }

    pub fn expect(&mut self, mark: &str) -> Result<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    /// An error about the next token.
    pub fn expected(&mut self, what: &str) -> Error {
        if self.peek().is_some() {
            return Error::new(format!("expected {what}")).at(Span::new(self.at, self.at + 1));
        }
        let end = self.text.trim_end().len();
        Error::new(format!("expected {what}, but the file ends")).at(Span::new(end, end))
    }

    pub fn end(&mut self) -> Result<()> {
        if self.peek().is_none() { Ok(()) } else { Err(self.expected("the end of the file")) }
    }

    pub fn word(&mut self) -> Result<&'a str> {
        if !self.peek().is_some_and(|byte| byte.is_ascii_alphabetic() || byte == b'_') {
            return Err(self.expected("a name"));
        }
        self.start = self.at;
        self.skip(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        Ok(&self.text[self.start..self.at])
    }

    /// Takes the word if it comes next.
    pub fn eat_word(&mut self, word: &str) -> bool {
        let mut ahead = self.clone();
        let found = ahead.peek() == word.bytes().next() && ahead.word().is_ok_and(|next| next == word);
        if found {
            *self = ahead;
        }
        found
    }

    pub fn expect_word(&mut self, word: &str) -> Result<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    pub fn is_at_number(&mut self) -> bool {
        matches!(self.peek(), Some(b'-' | b'0'..=b'9'))
    }

    pub fn number(&mut self) -> Result<Value<'a>> {
        if !self.is_at_number() {
            return Err(self.expected("a number"));
        }
        self.start = self.at;
        let is_negative = self.byte(0) == Some(b'-');
        self.at += usize::from(is_negative);
        let radix = match (self.byte(0), self.byte(1)) {
            (Some(b'0'), Some(b'x')) => 16,
            (Some(b'0'), Some(b'o')) => 8,
            _ => 10,
        };
        self.at += if radix == 10 { 0 } else { 2 };
        let (first, mut value) = (self.at, 0_i64);
        while let Some(digit) = self.byte(0).and_then(|byte| char::from(byte).to_digit(radix)) {
            value = value.saturating_mul(radix.into()).saturating_add(digit.into());
            self.at += 1;
        }
        if self.at == first {
            return Err(self.expected("a digit"));
        }
        let has_decimals = self.byte(0) == Some(b'.') && self.byte(1).is_some_and(|byte| byte.is_ascii_digit());
        if has_decimals || matches!(self.byte(0), Some(b'e' | b'E')) {
            return self.float();
        }
        if value > tenon_model::LIMIT {
            return Err(too_large());
        }
        Ok(Value::Int(if is_negative { -value } else { value }))
    }

    /// The rest of a number whose whole part has been passed.
    fn float(&mut self) -> Result<Value<'a>> {
        self.at += usize::from(self.byte(0) == Some(b'.'));
        self.skip(|byte| byte.is_ascii_digit());
        if matches!(self.byte(0), Some(b'e' | b'E')) {
            self.at += 1 + usize::from(matches!(self.byte(1), Some(b'+' | b'-')));
            self.skip(|byte| byte.is_ascii_digit());
        }
        self.text[self.start..self.at].parse().map(Value::Float).map_err(|_| Error::new("this is not a number"))
    }

    /// The text between quotes, with its escapes as they are written.
    pub fn string(&mut self) -> Result<&'a str> {
        self.expect("\"")?;
        loop {
            self.skip(|byte| !matches!(byte, b'"' | b'\\' | b'\n'));
            match (self.byte(0), self.byte(1)) {
                (Some(b'"'), _) => break,
                (Some(b'\\'), Some(_)) => self.at += 2,
                _ => bail!("this string does not end"),
            }
        }
        self.at += 1;
        Ok(&self.text[self.start + 1..self.at - 1])
    }

    /// Reads items with commas between them, up to and including `close`.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.depth += 1;
        if self.depth > NESTING {
            return Err(too_deep());
        }
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(",") && self.peek() != close.bytes().next() {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        self.depth -= 1;
        Ok(items)
    }
}
