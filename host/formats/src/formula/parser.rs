//! Parses formulas by precedence climbing.

use tenon_model::INFINITY;

use super::lexer::{Text, Token, tokens};
use super::{Ast, Call, Generator, Kind, Level, Op, Pattern};
use crate::error::{Error, Result};
use crate::limits::{NESTING, too_deep};
use crate::number::Number;
use crate::source::Span;

/// Parses a whole formula.
pub fn parse(text: &Text) -> Result<Ast> {
    let mut parser = Parser { tokens: tokens(text, 0)?, position: 0, depth: 0 };
    let ast = parser.expression(Level::Any)?;
    parser.end("an operator or the end of the formula")?;
    Ok(ast)
}

/// Parses the `[i in I, j in J]` of a key, which starts at the offset `from`.
pub fn parse_index(text: &Text, from: usize) -> Result<Vec<Generator>> {
    let mut parser = Parser { tokens: tokens(text, from)?, position: 0, depth: 0 };
    parser.expect("[")?;
    let generators = parser.generators()?;
    parser.expect("]")?;
    parser.end("the end of the key")?;
    Ok(generators)
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Span)>,
    position: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.position].0
    }

    fn here(&self) -> Span {
        self.tokens[self.position].1
    }

    /// From `start` to the last token that was taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position - 1].1)
    }

    fn take(&mut self, mark: &'static str) -> bool {
        let found = self.peek() == Token::Mark(mark);
        self.position += usize::from(found);
        found
    }

    fn expect(&mut self, mark: &'static str) -> Result<()> {
        if self.take(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn end(&self, wanted: &str) -> Result<()> {
        if self.peek() == Token::End { Ok(()) } else { Err(self.expected(wanted)) }
    }

    fn expected(&self, wanted: &str) -> Error {
        let found = match self.peek() {
            Token::End => "the end of the formula".into(),
            Token::Mark(word) | Token::Name(word) => format!("`{word}`"),
            Token::Number(number) => format!("`{number}`"),
            Token::Text(_) => "a string".into(),
            Token::Op(_) => "an operator".into(),
        };
        let error = Error::new(format!("expected {wanted}, found {found}")).at(self.here());
        match self.peek() {
            Token::Name("and") => error.help("write `&&` for conjunction"),
            Token::Name("or") => error.help("write `||` for disjunction"),
            Token::Name("not") => error.help("write `!(x in s)` for negation"),
            Token::Mark("if") => error.help("a filter starts with `where`"),
            Token::Mark("for") => error.help("write a comprehension as `[f(i, j) for i in I, j in J]`"),
            _ => error,
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == NESTING {
            return Err(too_deep().at(self.here()));
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    /// An expression whose operators all bind tighter than `floor`.
    fn expression(&mut self, floor: Level) -> Result<Ast> {
        let start = self.here();
        let mut ast = self.nested(|parser| parser.prefixed(floor))?;
        while let Token::Op(first) = self.peek()
            && first.level() > floor
        {
            let level = first.level();
            let mut rest = Vec::with_capacity(1);
            while let Token::Op(op) = self.peek()
                && op.level() == level
            {
                if level == Level::Range && !rest.is_empty() {
                    let error = Error::new("a range cannot be the end of another range").at(self.here());
                    return Err(error.help("put each range in parentheses: `(1..=3) union (7..=9)`"));
                }
                self.position += 1;
                rest.push((op, self.nested(|parser| parser.expression(level))?));
            }
            ast = Ast { kind: Kind::Chain(Box::new(ast), rest), span: self.since(start) };
        }
        Ok(ast)
    }

    fn prefixed(&mut self, floor: Level) -> Result<Ast> {
        let start = self.here();
        let kind = if self.take("!") {
            Kind::Not(Box::new(self.expression(floor.max(Level::Not))?))
        } else if self.peek() == Token::Op(Op::Minus) {
            self.position += 1;
            Kind::Negate(Box::new(self.expression(Level::Negate)?))
        } else if self.take("if") {
            self.conditional()?
        } else {
            let base = self.atom()?;
            let mut indices = Vec::new();
            while self.take("[") {
                if self.peek() == Token::Mark("]") {
                    return Err(self.expected("a subscript"));
                }
                let items = self.items("]")?;
                indices.reserve_exact(items.len());
                indices.extend(items);
            }
            if indices.is_empty() {
                return Ok(base);
            }
            Kind::Subscript(Box::new(base), indices)
        };
        Ok(Ast { kind, span: self.since(start) })
    }

    fn conditional(&mut self) -> Result<Kind> {
        let mut branches = Vec::new();
        loop {
            let condition = self.expression(Level::Any)?;
            self.expect("then")?;
            branches.push((condition, self.expression(Level::Any)?));
            self.expect("else")?;
            if !self.take("if") {
                return Ok(Kind::If(branches, Box::new(self.expression(Level::Any)?)));
            }
        }
    }

    fn atom(&mut self) -> Result<Ast> {
        let (token, start) = self.tokens[self.position];
        self.position += 1;
        let kind = match token {
            Token::Number(number) => Kind::Number(number),
            Token::Text(text) => Kind::Text(text.replace("''", "'").into()),
            Token::Mark("true") => Kind::Bool(true),
            Token::Mark("false") => Kind::Bool(false),
            Token::Mark("inf") => Kind::Number(Number::Exact(INFINITY, 1)),
            Token::Name(name) => self.name_or_call(name, start)?,
            Token::Mark("[") => self.collection("]")?,
            Token::Mark("{") => Kind::Set(Box::new(Ast { kind: self.collection("}")?, span: self.since(start) })),
            Token::Mark("(") => match self.collection(")")? {
                Kind::List(mut items) if items.len() == 1 && self.tokens[self.position - 2].0 != Token::Mark(",") => {
                    return Ok(items.remove(0));
                }
                tuple => tuple,
            },
            _ => {
                self.position -= 1;
                return Err(self.expected("a value"));
            }
        };
        Ok(Ast { kind, span: self.since(start) })
    }

    fn name_or_call(&mut self, first: &str, start: Span) -> Result<Kind> {
        let mut name = first.to_string();
        if self.take("::") {
            let Token::Name(second) = self.peek() else { return Err(self.expected("a constraint or goal")) };
            self.position += 1;
            name = format!("{first}::{second}");
        } else if self.peek() != Token::Mark("(") {
            return Ok(Kind::Name(name));
        }
        let name_span = self.since(start);
        self.expect("(")?;
        let mut args = self.separated(")")?;
        if self.peek() == Token::Mark("for")
            && let Some(body) = args.pop()
        {
            let start = body.span;
            args.push(Ast { kind: self.comprehension(body)?, span: self.since(start) });
        }
        self.close(")")?;
        Ok(Kind::Call(Box::new(Call { name, name_span, function: 0, args })))
    }

    /// The items or the comprehension between brackets.
    fn collection(&mut self, close: &'static str) -> Result<Kind> {
        let mut items = self.separated(close)?;
        let kind = match self.peek() {
            Token::Mark("for") if items.len() == 1 => self.comprehension(items.remove(0))?,
            _ => Kind::List(items),
        };
        self.close(close)?;
        Ok(kind)
    }

    fn items(&mut self, close: &'static str) -> Result<Vec<Ast>> {
        let items = self.separated(close)?;
        self.close(close)?;
        Ok(items)
    }

    fn separated(&mut self, close: &'static str) -> Result<Vec<Ast>> {
        let mut items = Vec::new();
        while self.peek() != Token::Mark(close) {
            items.push(self.expression(Level::Any)?);
            if !self.take(",") {
                break;
            }
        }
        Ok(items)
    }

    fn close(&mut self, close: &'static str) -> Result<()> {
        if self.take(close) { Ok(()) } else { Err(self.expected(&format!("`,` or `{close}`"))) }
    }

    fn comprehension(&mut self, body: Ast) -> Result<Kind> {
        self.expect("for")?;
        Ok(Kind::Comprehension(Box::new(body), self.generators()?))
    }

    fn generators(&mut self) -> Result<Vec<Generator>> {
        let mut generators = Vec::new();
        loop {
            let start = self.here();
            let pattern = self.pattern()?;
            let pattern_span = self.since(start);
            if self.peek() != Token::Op(Op::In) {
                return Err(self.expected("`in`").help("each index is written `name in collection`"));
            }
            self.position += 1;
            let collection = self.expression(Level::Any)?;
            let filter = if self.take("where") { Some(self.expression(Level::Any)?) } else { None };
            generators.push(Generator { pattern, pattern_span, collection, filter, is_independent: false });
            if !self.take(",") || matches!(self.peek(), Token::Mark(")" | "]" | "}")) {
                return Ok(generators);
            }
        }
    }

    fn pattern(&mut self) -> Result<Pattern> {
        if let (Token::Name(name), span) = self.tokens[self.position] {
            self.position += 1;
            return Ok(Pattern::Name(name.into(), span));
        }
        if !self.take("(") {
            return Err(self.expected("an index such as `i in 0..<n`"));
        }
        let mut parts = vec![self.nested(Self::pattern)?];
        while self.take(",") {
            parts.push(self.nested(Self::pattern)?);
        }
        self.close(")")?;
        Ok(if parts.len() == 1 { parts.remove(0) } else { Pattern::Tuple(parts) })
    }
}
