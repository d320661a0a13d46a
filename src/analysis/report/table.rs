//! Tables, and the numbers in them.

use std::fmt;

/// Rows of text, the first of which is the header.
#[derive(Clone, Debug)]
pub struct Table {
    pub rows: Vec<Vec<String>>,
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        self.rows.iter().try_for_each(|row| {
            let line: String = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
            writeln!(out, "{}", line.trim_end())
        })
    }
}

/// The power of ten of a number's first digit.
fn magnitude(value: f64) -> i32 {
    if value == 0.0 || !value.is_finite() { 0 } else { value.abs().log10().floor() as i32 }
}

/// A number down to the digit of this power of ten.
fn down_to(value: f64, last: i32) -> String {
    if (-10..=6).contains(&last) {
        format!("{value:.*}", (-last).max(0) as usize)
    } else {
        format!("{value:.*e}", (magnitude(value) - last).clamp(0, 16) as usize)
    }
}

/// A number with at least so many significant digits.
pub fn significant(value: f64, digits: i32) -> String {
    down_to(value, magnitude(value) + 1 - digits)
}

/// A value and its error, both down to the error's second digit.
pub fn with_error(value: f64, error: f64) -> String {
    if error == 0.0 {
        return format!("{value:?} ± 0");
    }
    let last = magnitude(error) - 1;
    format!("{} ± {}", down_to(value, last), down_to(error, last))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_the_digits_that_matter() {
        assert_eq!(with_error(0.612345, 0.00123), "0.6123 ± 0.0012");
        assert_eq!(with_error(-12345.6, 230.0), "-12346 ± 230");
        assert_eq!(with_error(1.23456e-20, 2.5e-23), "1.2346e-20 ± 2.5e-23");
        assert_eq!(significant(19.04, 3), "19.0");
    }
}
