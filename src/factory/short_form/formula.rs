//! A pair potential as a formula in r.
//!
//! The crates for this read `-r^2` as (−r)² or `1/2` as 0, which would silently give another potential. Here a formula
//! means what it does on paper.

use std::ops::Range;

use crate::config::limits;
use crate::error::{Diagnostic, Error, Result, Span};

type Function = fn(f64) -> f64;
type Operation = fn(f64, f64) -> f64;

const FUNCTIONS: [(&str, Function); 14] = [
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("erf", libm::erf),
    ("erfc", libm::erfc),
];
/// Unlike those of `f64`, these pass on what is no number, so that it is found.
const OPERATIONS: [(&str, Operation); 2] = [
    ("min", |one, other| if one < other || one.is_nan() { one } else { other }),
    ("max", |one, other| if one > other || one.is_nan() { one } else { other }),
];
const DEEPEST: usize = 50;

pub enum Formula {
    Number(f64),
    Distance,
    Unary(Function, Box<Formula>),
    Binary(Operation, Box<[Formula; 2]>),
}

impl Formula {
    /// Reads a text that stands at a span.
    pub fn parse(text: &str, span: &Span) -> Result<Self> {
        if text.chars().count() > limits::FORMULA_LETTERS {
            let message = format!("the formula is longer than the limit of {} characters", limits::FORMULA_LETTERS);
            return Err(Diagnostic::new(message).at(span).help("give the potential as a `table`").into());
        }
        let mut parser = Parser { text, span, place: 0, depth: 0 };
        let formula = parser.sum()?;
        match parser.rest().chars().next() {
            None => Ok(formula),
            Some(')') => Err(parser.here("this parenthesis closes none", "remove it")),
            Some(',') => Err(parser.here("a comma cannot stand here", "write a decimal point")),
            Some(_) => Err(parser.here("expected one of + - * / ^", "a product needs its sign, as in `2 * r`")),
        }
    }

    pub fn at(&self, distance: f64) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Distance => distance,
            Self::Unary(function, inner) => function(inner.at(distance)),
            Self::Binary(operation, both) => operation(both[0].at(distance), both[1].at(distance)),
        }
    }

    fn joined(self, operation: Operation, other: Self) -> Self {
        Self::Binary(operation, Box::new([self, other]))
    }
}

struct Parser<'a> {
    text: &'a str,
    span: &'a Span,
    place: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        self.place = self.text.len() - self.text[self.place..].trim_start().len();
        &self.text[self.place..]
    }

    fn takes(&mut self, sign: &str) -> bool {
        let is_next = self.rest().starts_with(sign);
        self.place += if is_next { sign.len() } else { 0 };
        is_next
    }

    fn takes_minus(&mut self) -> bool {
        self.takes("-") || self.takes("−")
    }

    fn sum(&mut self) -> Result<Formula> {
        let mut sum = self.product()?;
        loop {
            if self.takes("+") {
                sum = sum.joined(|one, other| one + other, self.product()?);
            } else if self.takes_minus() {
                sum = sum.joined(|one, other| one - other, self.product()?);
            } else {
                return Ok(sum);
            }
        }
    }

    fn product(&mut self) -> Result<Formula> {
        let mut product = self.power()?;
        loop {
            if self.takes("*") {
                product = product.joined(|one, other| one * other, self.power()?);
            } else if self.takes("/") {
                product = product.joined(|one, other| one / other, self.power()?);
            } else {
                return Ok(product);
            }
        }
    }

    /// A sign applies to the whole power, and powers are taken from the right.
    fn power(&mut self) -> Result<Formula> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(self.here(&format!("the formula nests deeper than the limit of {DEEPEST}"), "use a `table`"));
        }
        let power = if self.takes_minus() {
            Formula::Unary(|value| -value, Box::new(self.power()?))
        } else if self.takes("+") {
            self.power()?
        } else {
            let base = self.operand()?;
            if self.takes("^") || self.takes("**") { base.joined(f64::powf, self.power()?) } else { base }
        };
        self.depth -= 1;
        Ok(power)
    }

    fn operand(&mut self) -> Result<Formula> {
        if self.takes("(") {
            return self.sum_before(")");
        }
        let (rest, start) = (self.rest(), self.place);
        if rest.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') {
            let most = rest.find(|letter: char| !"0123456789.eE+-".contains(letter)).unwrap_or(rest.len());
            if let Some((length, number)) = (1..=most).rev().find_map(|end| Some((end, rest[..end].parse().ok()?))) {
                self.place += length;
                return Ok(Formula::Number(number));
            }
        }
        let name = &rest[..rest.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(rest.len())];
        self.place += name.len();
        if let Some(&(_, function)) = FUNCTIONS.iter().find(|known| known.0 == name) {
            self.expect("(")?;
            return Ok(Formula::Unary(function, Box::new(self.sum_before(")")?)));
        } else if let Some(&(_, operation)) = OPERATIONS.iter().find(|known| known.0 == name) {
            self.expect("(")?;
            return Ok(self.sum_before(",")?.joined(operation, self.sum_before(")")?));
        }
        match name {
            "r" => Ok(Formula::Distance),
            "pi" => Ok(Formula::Number(std::f64::consts::PI)),
            "" => Err(self.here("expected a number, r, a function or a parenthesis", "complete the formula")),
            _ => {
                let known: Vec<&str> = FUNCTIONS.iter().map(|one| one.0).chain(OPERATIONS.map(|one| one.0)).collect();
                let help = format!("write parameters as numbers; a formula knows r, pi, {}", known.join(", "));
                Err(self.fault(start..self.place, &format!("unknown name `{name}` in the formula"), &help))
            }
        }
    }

    fn sum_before(&mut self, sign: &str) -> Result<Formula> {
        let sum = self.sum()?;
        self.expect(sign).map(|()| sum)
    }

    fn expect(&mut self, sign: &str) -> Result<()> {
        let help = "a function's argument stands in parentheses, and a product needs its sign, as in `exp(-2 * r)`";
        if self.takes(sign) { Ok(()) } else { Err(self.here(&format!("expected `{sign}`"), help)) }
    }

    fn here(&self, message: &str, help: &str) -> Error {
        self.fault(self.place..self.place + 1, message, help)
    }

    fn fault(&self, range: Range<usize>, message: &str, help: &str) -> Error {
        let mut span = self.span.clone();
        if span.range.len() == self.text.len() {
            span.range = span.range.start + range.start..span.range.start + range.end;
        }
        Diagnostic::new(message).at(&span).help(help).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_means_what_it_does_on_paper() {
        for (text, value) in [
            ("-r^2", -9.0),
            ("2*-r**2", -18.0),
            ("r^-2*9", 1.0),
            ("2^r^2", 512.0),
            ("1/2*r", 1.5),
            ("12/r/2", 2.0),
            ("1-r-1+2", -1.0),
            ("1e-1*r+1E+1−.5", 9.8),
            ("max(0, 1 - r)^2 + min(r, 4) * cos(pi) + ln(exp(r))", 0.0),
        ] {
            let found = Formula::parse(text, &Span::whole("formula", text)).unwrap().at(3.0);
            assert!((found - value).abs() < 1e-12, "{text} = {found}");
        }
    }
}
