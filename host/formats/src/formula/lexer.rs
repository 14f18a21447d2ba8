//! Splits a formula into tokens.

use super::Op;
use crate::error::{Error, Result};
use crate::number::Number;
use crate::source::{Span, shorten};

/// The content of a string literal, and where its characters stand in the file.
pub struct Text {
    pub content: String,
    /// Pairs of an offset in the content and its offset in the file: one at the start, one after each escape.
    pub anchors: Vec<(usize, usize)>,
}

impl Text {
    /// The place in the file of a range of the content.
    pub fn span(&self, start: usize, end: usize) -> Span {
        let locate = |offset: usize| {
            let (inside, outside) = self.anchors[self.anchors.partition_point(|anchor| anchor.0 <= offset) - 1];
            outside + (offset - inside)
        };
        Span::new(locate(start), locate(end))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Number(Number),
    Name(&'a str),
    /// A string without its quotes, in which a quote is still doubled.
    Text(&'a str),
    Op(Op),
    /// A keyword or punctuation.
    Mark(&'static str),
    End,
}

/// A longer spelling comes before any that it starts with.
const SIGNS: [(&str, Op); 17] = [
    ("<=>", Op::Iff),
    ("..=", Op::Through),
    ("..<", Op::Until),
    ("=>", Op::Implies),
    ("||", Op::Or),
    ("&&", Op::And),
    ("==", Op::Equal),
    ("!=", Op::NotEqual),
    ("<=", Op::LessEqual),
    (">=", Op::GreaterEqual),
    ("<", Op::Less),
    (">", Op::Greater),
    ("+", Op::Plus),
    ("-", Op::Minus),
    ("*", Op::Times),
    ("/", Op::Over),
    ("^", Op::Power),
];
const WORDS: [(&str, Op); 8] = [
    ("xor", Op::Xor),
    ("in", Op::In),
    ("subset", Op::Subset),
    ("union", Op::Union),
    ("diff", Op::Diff),
    ("intersect", Op::Intersect),
    ("div", Op::Div),
    ("mod", Op::Mod),
];
const KEYWORDS: [&str; 8] = ["if", "then", "else", "for", "where", "true", "false", "inf"];
const PUNCTUATION: [&str; 9] = ["(", ")", "[", "]", "{", "}", ",", "!", "::"];

/// Spellings from other languages, with ours. Some would otherwise be read as two valid operators.
const FOREIGN: [(&str, &str); 14] = [
    ("<->", "write `<=>` for equivalence"),
    ("->", "write `=>` for implication"),
    ("<>", "write `!=` for inequality"),
    ("**", "write `^` for a power"),
    ("//", "write `div` for whole division; comments go outside the formula's quotes"),
    ("/\\", "write `&&` for conjunction"),
    ("\\/", "write `||` for disjunction"),
    ("=<", "write `<=`"),
    ("..", "write `a..=b` to include the end, or `a..<b` to leave it out"),
    ("=", "write `==` to compare"),
    ("&", "write `&&` for conjunction"),
    ("|", "write `||` for disjunction, `abs(x)` for an absolute value, or `where` for a filter"),
    ("%", "write `mod` for the remainder"),
    ("\"", "strings in a formula go in single quotes: 'north'"),
];

fn continues_name(c: char) -> bool {
    // Some accents have no composed form with their letter.
    c.is_alphanumeric() || c == '_' || ('\u{300}'..='\u{36f}').contains(&c)
}

/// Whether a formula can refer to something called `text`.
pub fn is_name(text: &str) -> bool {
    matches!(token(text), Ok((Token::Name(_), length)) if length == text.len())
}

/// The tokens of the content from the offset `from` on, ending with [`Token::End`].
pub fn tokens(text: &Text, from: usize) -> Result<Vec<(Token<'_>, Span)>> {
    let mut tokens = Vec::new();
    let mut rest = &text.content[from..];
    loop {
        rest = rest.trim_start();
        let start = text.content.len() - rest.len();
        let (token, length) = token(rest).map_err(|(error, length)| error.at(text.span(start, start + length)))?;
        tokens.push((token, text.span(start, start + length)));
        if token == Token::End {
            return Ok(tokens);
        }
        rest = &rest[length..];
    }
}

/// The token or the fault that `rest` starts with, and its length.
fn token(rest: &str) -> Result<(Token<'_>, usize), (Error, usize)> {
    let Some(first) = rest.chars().next() else { return Ok((Token::End, 0)) };
    if first.is_ascii_digit() {
        return number(rest);
    }
    if first.is_alphabetic() || first == '_' {
        let word = &rest[..rest.find(|c| !continues_name(c)).unwrap_or(rest.len())];
        let operator = WORDS.iter().find(|entry| entry.0 == word).map(|entry| Token::Op(entry.1));
        let keyword = KEYWORDS.into_iter().find(|&keyword| keyword == word).map(Token::Mark);
        return Ok((operator.or(keyword).unwrap_or(Token::Name(word)), word.len()));
    }
    if first == '\'' {
        let mut end = 0;
        while rest[end..].starts_with('\'') {
            let unclosed = || (Error::new("this string has no closing `'`"), rest.len());
            end += 2 + rest[end + 1..].find('\'').ok_or_else(unclosed)?;
        }
        return Ok((Token::Text(&rest[1..end - 1]), end));
    }
    let sign = SIGNS.iter().find(|entry| rest.starts_with(entry.0)).map(|entry| (Token::Op(entry.1), entry.0.len()));
    let mark = || PUNCTUATION.into_iter().find(|mark| rest.starts_with(mark));
    let ours = sign.or_else(|| mark().map(|mark| (Token::Mark(mark), mark.len())));
    match FOREIGN.iter().find(|entry| rest.starts_with(entry.0) && ours.is_none_or(|ours| ours.1 < entry.0.len())) {
        Some(("..", help)) => Err((Error::new("a range needs `..=` or `..<`").help(*help), 2)),
        Some((sign, help)) => Err((Error::new(format!("`{sign}` is not an operator")).help(*help), sign.len())),
        None => ours.ok_or_else(|| {
            (Error::new(format!("unexpected character `{first}` (U+{:04X})", first as u32)), first.len_utf8())
        }),
    }
}

fn number(rest: &str) -> Result<(Token<'_>, usize), (Error, usize)> {
    let ends_at = |&(at, c): &(usize, char)| {
        let before_digit = || rest[at + 1..].starts_with(|c: char| c.is_ascii_digit());
        let joins = c == '.' || (matches!(c, '+' | '-') && rest[..at].ends_with(['e', 'E']));
        !(continues_name(c) || joins && before_digit())
    };
    let text = &rest[..rest.char_indices().find(ends_at).map_or(rest.len(), |(at, _)| at)];
    let malformed = || Err(Error::new(format!("`{}` is not a number", shorten(text))).help("a product needs its `*`"));
    match Number::parse(&text.replace('_', "")).unwrap_or_else(malformed) {
        Ok(number) => Ok((Token::Number(number), text.len())),
        Err(error) => Err((error, text.len())),
    }
}
