//! TOML files of sections, which nest only to give names such as [Atom.X].

use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::value::{DECIMAL_COMMA, is_tight_comma};
use super::{Document, Entry, NAMED_SECTIONS, Section, Value};
use crate::error::{Diagnostic, Faults, Result, Source, Span};

pub fn parse(source: &Arc<Source>) -> Result<Document> {
    // After a syntax error, the parser's further complaints mostly follow from the first.
    let root = DeTable::parse(&source.text).map_err(|error| syntax_fault(source, &error))?;
    let (mut sections, mut faults) = (Vec::new(), Faults::default());
    for (name, table) in in_file_order(root.get_ref()) {
        let span = Span::new(source, name.span());
        let Some(table) = table.get_ref().as_table() else {
            faults.push(Diagnostic::new(format!("`{}` must be a key within a [Section]", name.get_ref())).at(&span));
            continue;
        };
        add_sections(source, Section::new(name.get_ref(), span), table, &mut sections, &mut faults);
    }
    sections.sort_by_key(|section| section.span.range.start);
    let mut document = Document { sections: Vec::new() };
    for section in sections {
        if !faults.is_full() {
            faults.keep(document.add(section));
        }
    }
    faults.finish().map(|()| document)
}

/// Fills a section from its table. In a family with names, the tables within it are sections too.
fn add_sections(
    source: &Arc<Source>,
    mut section: Section,
    table: &DeTable<'_>,
    all: &mut Vec<Section>,
    faults: &mut Faults,
) {
    let known = all.len();
    for (key, item) in in_file_order(table) {
        let (name, span) = (key.get_ref(), Span::new(source, key.span()));
        match item.get_ref().as_table().filter(|_| section.family().is_some()) {
            _ if faults.is_full() => {}
            Some(_) if name.contains('.') => {
                faults.push(Diagnostic::new("a name cannot hold a dot").at(&span).help("write _ in its place"));
            }
            Some(inner) => {
                add_sections(source, Section::new(&format!("{}.{name}", section.name), span), inner, all, faults)
            }
            None => drop(faults.keep(value(source, item).and_then(|value| section.add(Entry::new(name, span, value))))),
        }
    }
    if all.len() == known || !section.entries.is_empty() {
        all.push(section);
    }
}

fn in_file_order<'a, 'i>(table: &'a DeTable<'i>) -> Vec<(&'a Spanned<DeString<'i>>, &'a Spanned<DeValue<'i>>)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

fn value(source: &Arc<Source>, item: &Spanned<DeValue<'_>>) -> Result<Value> {
    let mut span = Span::new(source, item.span());
    let text = match item.get_ref() {
        DeValue::String(text) => {
            if text.contains(char::is_control) && source.text[item.span()].contains('\\') {
                let fault = Diagnostic::new("a backslash in this string makes a control character").at(&span);
                return Err(fault.help("write paths with /").into());
            }
            if span.range.len() == text.len() + 2 {
                span.range = span.range.start + 1..span.range.end - 1;
            }
            text.to_string()
        }
        DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix())
            .map_or_else(|_| source.text[item.span()].to_owned(), |integer| integer.to_string()),
        DeValue::Float(real) => real.as_str().to_owned(),
        DeValue::Boolean(truth) => truth.to_string(),
        DeValue::Datetime(date) => date.to_string(),
        DeValue::Array(items) => {
            return Ok(Value::list(items.iter().map(|item| value(source, item)).collect::<Result<_>>()?, span));
        }
        DeValue::Table(_) => {
            let fault = Diagnostic::new("sections do not nest").at(&span);
            let help = match source.text.contains("[System]") {
                true => format!("only these have names: [{}]", NAMED_SECTIONS.map(|known| known.1).join("], [")),
                false => "write `key = \"alias (class)\"`, and put its keys under [Alias]".to_owned(),
            };
            return Err(fault.help(help).into());
        }
    };
    Ok(Value::rewritten(text, span))
}

fn syntax_fault(source: &Arc<Source>, error: &toml::de::Error) -> Diagnostic {
    let range = error.span().unwrap_or_default();
    let (text, span) = (&source.text, Span::new(source, range.clone()));
    let fault = Diagnostic::new(format!("invalid TOML: {}", error.message())).at(&span);
    let rest = text.get(range.start..).and_then(|rest| rest.lines().next()).unwrap_or_default();
    let line = text.lines().nth(span.line() - 1).and_then(|line| line.split('#').next()).unwrap_or_default();
    if line.contains(['\u{a0}', '\u{202f}', '“', '”']) {
        fault.help("this line has a no-break space or typographic quotes; type plain ones")
    } else if line.starts_with("```") {
        fault.help("remove the code fence")
    } else if is_tight_comma(text, range.start) {
        fault.help(DECIMAL_COMMA)
    } else if rest.trim_end() == "," {
        fault.help("remove the comma")
    } else if rest.starts_with(',') {
        fault.help("a list stands in brackets: [1, 2]")
    } else if error.message().contains("escape") {
        fault.help("write paths with /")
    } else {
        fault
    }
}
