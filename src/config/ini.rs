//! INI files, as Python's `configparser` reads them.

use std::ops::Range;
use std::sync::Arc;

use super::{Document, Entry, Section, Value};
use crate::error::{Faults, Result, Source, Span};

/// Unless `has_semicolon_comments`, a `;` starts a comment only at the start of a line.
pub fn parse(source: &Arc<Source>, has_semicolon_comments: bool) -> Result<Document> {
    let text = Value::rewritten(
        without_comments(&source.text, has_semicolon_comments),
        Span::new(source, 0..source.text.len()),
    );
    let mut document = Document { sections: Vec::new() };
    let mut section: Option<Section> = None;
    let mut faults = Faults::default();
    for range in statements(text.as_str()) {
        if faults.is_full() {
            break;
        }
        let statement = text.part(range);
        if statement.as_str().starts_with('[') {
            let name = faults.keep(header(&statement)).unwrap_or(statement);
            if let Some(finished) = section.replace(Section::new(name.as_str(), name.span.clone())) {
                faults.keep(add(&mut document, finished));
            }
        } else if let Some(entry) = faults.keep(entry(&statement)) {
            faults.keep(match &mut section {
                Some(section) => section.add(entry),
                None => Err(statement.fault("this key stands before the first [Section]".into()).into()),
            });
        }
    }
    faults.keep(section.map_or(Ok(()), |last| add(&mut document, last)));
    faults.finish().map(|()| document)
}

/// `[DEFAULT]` alone may stand more than once.
fn add(document: &mut Document, section: Section) -> Result<()> {
    match document.position(&section.name).filter(|_| section.name == "DEFAULT") {
        Some(place) => section.entries.into_iter().try_for_each(|entry| document.sections[place].add(entry)),
        None => document.add(section),
    }
}

/// The text with blanks in place of its comments, so that every byte keeps its place.
pub(super) fn without_comments(text: &str, has_semicolon_comments: bool) -> String {
    let blank = |line: &str| {
        // In `run#2.dat` the sign is part of a name.
        let is_comment = |&place: &usize| {
            let is_edge = |letter: Option<char>| letter.is_none_or(char::is_whitespace);
            let (before, after) = (&line[..place], &line[place + 1..]);
            is_edge(before.chars().next_back()) || is_edge(after.chars().next()) || before.ends_with([']', ','])
        };
        let is_remark = |&place: &usize| {
            line[..place].trim().is_empty() || has_semicolon_comments && line[..place].ends_with(char::is_whitespace)
        };
        let places = |sign: char| line.match_indices(sign).map(|(place, _)| place);
        let starts = places('#').find(is_comment).into_iter().chain(places(';').find(is_remark));
        let start = starts.min().unwrap_or(line.len());
        line[..start].to_owned() + &" ".repeat(line.len() - start)
    };
    text.split('\n').map(blank).collect::<Vec<_>>().join("\n")
}

/// Each header, and each key with the lines that continue it: those that are indented further than the key.
fn statements(text: &str) -> Vec<Range<usize>> {
    let mut statements: Vec<Range<usize>> = Vec::new();
    let (mut end, mut key_indent) = (0, None);
    for line in text.split_inclusive('\n') {
        end += line.len();
        if line.trim().is_empty() {
            continue;
        }
        let indent = line.chars().take_while(|letter| letter.is_whitespace()).count();
        match statements.last_mut() {
            Some(last) if key_indent.is_some_and(|key| indent > key) => last.end = end,
            _ => {
                statements.push(end - line.len()..end);
                key_indent = (!line.trim_start().starts_with('[')).then_some(indent);
            }
        }
    }
    statements
}

fn header(line: &Value) -> Result<Value> {
    match line.part(1..line.as_str().len()).split_once(&[']']) {
        Some((name, rest)) if !name.is_empty() && (rest.is_empty() || rest.as_str().starts_with(';')) => Ok(name),
        _ => Err(line.fault("expected a section header, `[Name]`, alone on its line".into()).into()),
    }
}

fn entry(statement: &Value) -> Result<Entry> {
    let is_key = |key: &Value| !key.is_empty() && !key.as_str().contains('\n');
    let Some((key, value)) = statement.split_once(&['=', ':']).filter(|(key, _)| is_key(key)) else {
        let fault = statement.fault("expected `key = value` or `[Section]`".into());
        return Err(fault.help("indent a line that continues a value, and start a comment with #").into());
    };
    Ok(Entry::new(key.as_str(), key.span.clone(), value))
}
