//! Values, which stay text until a key says what type they have.

use std::ops::Range;

use super::limits;
use crate::error::{Diagnostic, Result, Span, shortened};

#[derive(Clone, Debug)]
pub struct Value {
    pub span: Span,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Text(String),
    List(Vec<Value>),
}

pub(super) const DECIMAL_COMMA: &str = "write a decimal point, not a comma, and no thousands separator";

/// Whether the byte at a place is a comma between two digits.
pub(super) fn is_tight_comma(text: &str, place: usize) -> bool {
    matches!(text.as_bytes().get(place.wrapping_sub(1)..), Some([b'0'..=b'9', b',', b'0'..=b'9', ..]))
}

impl Value {
    /// The text that a span covers.
    pub fn text(span: Span) -> Self {
        Self::rewritten(span.source.text[span.range.clone()].to_owned(), span)
    }

    /// A text that stands for what a span covers. Its parts get spans of their own if the two are equally long.
    pub fn rewritten(text: String, span: Span) -> Self {
        Self { span, form: Form::Text(text) }
    }

    pub fn list(items: Vec<Value>, span: Span) -> Self {
        Self { span, form: Form::List(items) }
    }

    pub(super) fn as_str(&self) -> &str {
        match &self.form {
            Form::Text(text) => text,
            Form::List(_) => "[…]",
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.as_str().is_empty()
    }

    /// A range of the text, without the blanks around it.
    pub(super) fn part(&self, range: Range<usize>) -> Self {
        let text = self.as_str();
        let part = text[range.clone()].trim();
        let mut span = self.span.clone();
        if text.len() == span.range.len() {
            let blanks = if part.is_empty() { 0 } else { range.len() - text[range.clone()].trim_start().len() };
            let start = span.range.start + range.start + blanks;
            span.range = start..start + part.len();
        }
        Self::rewritten(part.to_owned(), span)
    }

    pub(super) fn split_once(&self, marks: &[char]) -> Option<(Self, Self)> {
        let place = self.as_str().find(marks)?;
        Some((self.part(0..place), self.part(place + 1..self.as_str().len())))
    }

    pub fn is_list(&self) -> bool {
        self.as_str().starts_with('[')
    }

    /// The items of a list. A text is split at its commas, so a single value is a list of one.
    pub fn items(&self) -> Result<Vec<Value>> {
        let items = match &self.form {
            Form::List(items) => items.clone(),
            Form::Text(text)
                if text.len() > 1 && text.starts_with('"') && text[1..].find('"') == Some(text.len() - 2) =>
            {
                self.part(1..text.len() - 1).split()?
            }
            Form::Text(_) => {
                let items = self.split()?;
                match &items[..] {
                    [only] if only.is_list() && only.as_str().ends_with(']') => {
                        only.part(1..only.as_str().len() - 1).split()?
                    }
                    _ => items,
                }
            }
        };
        if items.len() > limits::LIST_ITEMS {
            return Err(self
                .fault(format!("the list is longer than the limit of {} items", limits::LIST_ITEMS))
                .into());
        }
        Ok(items)
    }

    fn split(&self) -> Result<Vec<Value>> {
        let text = self.as_str().trim_end_matches(|letter: char| letter == ',' || letter.is_whitespace());
        let (mut items, mut start, mut depth) = (Vec::new(), 0, 0);
        for (place, letter) in text.char_indices().chain((!text.is_empty()).then_some((text.len(), ','))) {
            match letter {
                '[' => depth += 1,
                ']' => depth -= 1,
                ',' if depth == 0 => {
                    items.push(self.part(start..place));
                    start = place + 1;
                }
                _ => {}
            }
        }
        if depth != 0 {
            return Err(self.fault("the brackets of this list do not match".into()).into());
        }
        match items.iter().find(|item| item.is_empty()) {
            Some(gap) => Err(gap.fault("an item is missing before this comma".into()).into()),
            None => Ok(items),
        }
    }

    /// Refuses a list of reals such as `1,5, 2`, in which some commas look like decimal commas and others do not.
    pub fn check_decimal_commas(&self, items: &[Value]) -> Result<()> {
        let is_tight = |item: &Value| is_tight_comma(&item.span.source.text, item.span.range.end);
        let separated = &items[..items.len().saturating_sub(1)];
        let is_loose =
            |item: &Value| item.span.source.text.get(item.span.range.end..).is_some_and(|rest| rest.starts_with(", "));
        match separated.iter().find(|item| is_tight(item) && !item.as_str().contains('.')) {
            Some(item) if separated.iter().any(is_loose) => {
                let fault = item.fault("is the comma after this a decimal comma, or does it part two numbers?".into());
                Err(fault.help("write a decimal point, or a blank after every comma").into())
            }
            _ => Ok(()),
        }
    }

    /// The text of a single value, without a trailing comma or quotes.
    pub fn word(&self, expected: &str) -> Result<&str> {
        let text = self.as_str().trim_end_matches(|letter: char| letter == ',' || letter.is_whitespace()).trim_start();
        let unquoted = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
        let text = unquoted('"').or_else(|| unquoted('\'')).unwrap_or(text);
        if text.is_empty() || matches!(self.form, Form::List(_)) {
            return Err(self.expected(expected).into());
        }
        if text.contains('\n') {
            let help = "an indented line continues the value above it: part items by commas, and do not indent keys";
            return Err(self.fault(format!("expected {expected}, found several lines")).help(help).into());
        }
        Ok(text)
    }

    /// A number as Python or TOML spell it. It may be infinite or NaN.
    pub fn real(&self) -> Result<f64> {
        self.number("a number")?.parse().map_err(|_| self.expected("a number").into())
    }

    /// A whole number, which may be spelled as a real, like `1e4`.
    pub fn integer(&self) -> Result<i128> {
        let text = self.number("a whole number")?;
        // `1.000` may well be a thousand.
        let is_whole = |real: &f64| real.fract() == 0.0 && !text.ends_with(".000");
        let from_real = || text.parse().ok().filter(is_whole).map(|real: f64| real as i128);
        text.parse().ok().or_else(from_real).ok_or_else(|| self.expected("a whole number").into())
    }

    fn number(&self, expected: &str) -> Result<String> {
        let text = self.word(expected)?;
        if (0..text.len()).any(|place| is_tight_comma(text, place)) {
            return Err(self.expected(expected).help(DECIMAL_COMMA).into());
        }
        // Text that was pasted from a paper has the typographic minus.
        Ok(text.replace('_', "").replace('−', "-"))
    }

    pub fn boolean(&self) -> Result<bool> {
        match self.word("true or false")?.to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Ok(true),
            "false" | "no" | "off" | "0" => Ok(false),
            _ => Err(self.expected("true or false").into()),
        }
    }

    /// A name of letters, digits and underscores, in lower case.
    pub fn name(&self) -> Result<String> {
        let word = self.word("a name")?;
        if word.len() > 200 || !word.chars().all(|letter| letter.is_alphanumeric() || letter == '_') {
            let help = "a name has letters, digits and underscores, and commas part the names of a list";
            return Err(self.expected("a name").help(help).into());
        }
        Ok(word.to_lowercase())
    }

    /// The alias and the class in `alias (class)`. A bare class is its own alias.
    pub fn alias_and_class(&self) -> Result<(Value, Value)> {
        // A line may break beside a parenthesis. Between two words, a comma is missing.
        let is_whole = |piece: &str| !piece.trim().contains('\n');
        if self.as_str().contains('\n') && self.as_str().split(['(', ')']).all(is_whole) {
            return Self::rewritten(self.as_str().replace('\n', " "), self.span.clone()).alias_and_class();
        }
        let word = self.word("a component")?;
        let start = self.as_str().find(word).unwrap_or_default();
        let whole = self.part(start..start + word.len());
        let Some((alias, rest)) = whole.split_once(&['(']) else { return Ok((whole.clone(), whole)) };
        match rest.split_once(&[')']) {
            Some((class, end)) if end.is_empty() => Ok((alias, class)),
            _ => Err(self.expected("`class` or `alias (class)`").help("is a comma or a parenthesis missing?").into()),
        }
    }

    pub fn fault(&self, message: String) -> Diagnostic {
        Diagnostic::new(message).at(&self.span)
    }

    fn expected(&self, expected: &str) -> Diagnostic {
        self.fault(match &self.form {
            Form::List(_) => format!("expected {expected}, found a list"),
            Form::Text(text) if text.is_empty() => format!("expected {expected}, found nothing"),
            Form::Text(text) => format!("expected {expected}, found `{}`", shortened(text, 80)),
        })
    }
}
