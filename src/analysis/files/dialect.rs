//! How a table is written: what parts its cells, how it marks decimals, and which lines hold no samples.

/// What spreadsheets and other programs write in place of a number, in lower case.
const MISSING: [&str; 9] = ["nan", "inf", "infinity", "na", "n/a", "null", "none", "missing", "err"];
/// What follows the `#` of a spreadsheet's "not available", in its languages. Its other errors end in `!` or `?`.
const NOT_AVAILABLE: [&str; 6] = ["N/A", "NV", "N/D", "N/B", "Н/Д", "I/T"];

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug)]
pub struct Dialect {
    /// Without one, any run of blanks and tabs parts two cells.
    separator: Option<char>,
    decimal: Decimal,
}

impl Dialect {
    /// Tells it from the first rows of numbers and the line above them. A comma that could mean two things is refused,
    /// unless the decimal mark is given.
    pub fn of(rows: &[&str], heading: Option<&str>, given: Option<Decimal>) -> Result<Self, String> {
        let first = rows.first().map_or("", |row| row.trim());
        let any = |mark: char| rows.iter().any(|row| row.contains(mark));
        let unquoted: String = first.split('"').step_by(2).collect::<Vec<_>>().join("\"");
        let is_digit = |letter: char| letter.is_ascii_digit();
        let is_decimal =
            |(at, _): (usize, &str)| unquoted[..at].ends_with(is_digit) && unquoted[at + 1..].starts_with(is_digit);
        let ambiguous = |cell: &str, other: &str| {
            let mend = "say which with --decimal comma or --decimal point";
            Err(format!("the comma in {} may mark decimals or {other}: {mend}", quoted(cell)))
        };
        let separator = if unquoted.contains(';') {
            Some(';')
        } else if !unquoted.contains(',') {
            None
        } else if !unquoted.match_indices(',').all(is_decimal) {
            Some(',')
        } else if unquoted.contains('\t') {
            Some('\t')
        } else if unquoted.contains(' ') && !heading.is_some_and(|heading| heading.contains(',')) {
            None
        } else if given.is_some() || heading.is_some_and(|heading| heading.contains(',')) {
            (given != Some(Decimal::Comma)).then_some(',')
        } else if rows.iter().all(|row| is_grouped(row.trim())) {
            return ambiguous(first, "thousands, or part two columns");
        } else if any('.') || rows.iter().any(|row| row.matches(',').count() > 1 || row.contains(",-")) {
            Some(',')
        } else if heading.is_some() {
            None
        } else {
            return ambiguous(first, "part two columns");
        };
        let mut dialect = Self { separator, decimal: given.unwrap_or(Decimal::Point) };
        let cells = || rows.iter().flat_map(move |row| dialect.cells(row));
        let is_bare_column = heading.is_none() && dialect.cells(first).count() == 1;
        if let Some(example) = cells().find(|cell| cell.contains(','))
            && given.is_none()
            && !is_bare_column
            && !cells().any(|cell| cell.contains('.') && !cell.contains(','))
        {
            // Semicolons part the columns just where the comma marks decimals.
            let has_points = cells().any(|cell| cell.rfind('.') > cell.rfind(','));
            if !has_points && separator != Some(';') && cells().filter(|cell| cell.contains(',')).all(is_grouped) {
                return ambiguous(example, "thousands");
            }
            dialect.decimal = if has_points { Decimal::Point } else { Decimal::Comma };
        }
        Ok(dialect)
    }

    /// The cells of a line, without their quotes and the blanks around them.
    pub fn cells(self, line: &str) -> impl Iterator<Item = &str> {
        let mut is_quoted = false;
        let parts = move |letter: char| {
            is_quoted ^= letter == '"';
            !is_quoted && self.separator.map_or(letter.is_ascii_whitespace(), |separator| letter == separator)
        };
        let cells = line.split(parts).filter(move |cell| self.separator.is_some() || !cell.is_empty());
        cells.map(|cell| cell.trim_matches(|letter: char| letter == '"' || letter.is_whitespace()))
    }

    /// The cells of a heading, whose names may hold blanks if tabs part them.
    pub fn names(self, line: &str) -> Vec<&str> {
        let separator = self.separator.or(line.trim().contains('\t').then_some('\t'));
        Self { separator, ..self }.cells(line).collect()
    }

    pub fn number(self, cell: &str) -> Result<f64, String> {
        let value = match self.decimal {
            Decimal::Point => cell.parse().ok().or_else(|| respelled(cell)),
            Decimal::Comma => respelled(&cell.replace(',', ".")).filter(|_| !cell.contains('.')),
        };
        let cause = match (value, self.decimal) {
            // Sums of squares of larger values could overflow.
            (Some(value), _) if value.abs() <= 1e100 => return Ok(value),
            (Some(_), _) => "is not a finite number below 1e100 in size",
            _ if cell.is_empty() => return Err("a cell is empty".into()),
            (_, Decimal::Point) if cell.contains(',') => {
                "is not a number: decimals take a point, unless --decimal comma is given, and thousands take no mark"
            }
            (_, Decimal::Comma) if cell.contains(['.', ',']) => {
                "is not a number: this table's decimals take a comma, and thousands take no mark"
            }
            _ => "is not a number",
        };
        Err(format!("{} {cause}", quoted(cell)))
    }
}

pub fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(40).collect::<String>())
}

/// A number that may have a typographic minus or Fortran's `D` exponent.
fn respelled(cell: &str) -> Option<f64> {
    cell.replace('\u{2212}', "-").replace(['D', 'd'], "e").parse().ok()
}

/// Whether commas might part the thousands of this number, as in 12,345.6.
fn is_grouped(cell: &str) -> bool {
    let whole = cell.trim_start_matches(['-', '+']).split('.').next().unwrap_or_default();
    let mut groups = whole.split(',');
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && whole.matches(',').count() == cell.matches(',').count()
        && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}

/// A line's values and its comment. A spreadsheet's `#DIV/0!` and the `1.#INF` of Windows are values, if broken ones.
pub fn split_comment(line: &str) -> (&str, &str) {
    let Some(at) = line.bytes().position(|byte| byte == b'#') else { return (line, "") };
    let word = line[at + 1..].split([' ', '\t', ',', ';', '"']).next().unwrap_or_default();
    let is_capitals = word.contains(char::is_uppercase) && !word.contains(char::is_lowercase);
    let is_error = word.ends_with(['!', '?']) || NOT_AVAILABLE.contains(&word) || line[..at].ends_with('.');
    if is_capitals && is_error { (line, "") } else { line.split_at(at) }
}

/// Whether a line holds nothing but separators.
pub fn is_empty(line: &str) -> bool {
    line.chars().all(|letter| parts_words(letter) || letter == '\u{1a}')
}

fn parts_words(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, ',' | ';' | '"')
}

/// Whether a line speaks to another program: a command of xmgrace, a comment of MATLAB, or Excel's `sep=;`.
pub fn is_directive(line: &str) -> bool {
    ["@", "%", "sep="].iter().any(|start| line.trim_start().starts_with(start))
}

/// Whether a line above the samples is a title, the columns' names or the like, and no row of numbers, even a broken one.
pub fn is_heading(line: &str) -> bool {
    let is_missing = |token: &str| {
        let name = token.trim_start_matches(['-', '+']).split([':', '(']).next().unwrap_or_default();
        MISSING.contains(&name.to_lowercase().as_str())
            || (token.contains('#') && token.len() > 1)
            || token.starts_with("***")
    };
    let is_word = |token: &str| token.contains(char::is_alphabetic) && respelled(token).is_none() && !is_missing(token);
    let tokens: Vec<&str> = line.split(parts_words).filter(|token| !token.is_empty()).collect();
    let words = tokens.iter().filter(|token| is_word(token)).count();
    is_directive(line)
        || tokens.first().is_some_and(|first| is_word(first) && !first.starts_with(char::is_numeric))
        || 2 * words > tokens.len()
        || !tokens.iter().any(|token| token.contains(char::is_numeric) || is_missing(token))
}
