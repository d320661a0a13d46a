//! A walk through an XML file whose data are all in attributes. It keeps no tree, and never calls itself.

use std::ops::Range;
use std::sync::Arc;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::error::{Diagnostic, Source, Span, shortened};

pub const REWRITE: &str = "write the file again, with openmm.XmlSerializer.serialize(system)";
/// OpenMM nests about ten deep.
const DEEPEST: usize = 50;
/// No number of a force field is larger, which keeps all sums and powers finite.
const LARGEST: f64 = 1e12;

pub struct Xml<'a> {
    source: &'a Arc<Source>,
    reader: Reader<&'a [u8]>,
    /// The start tags of the elements that are open.
    open: Vec<Range<usize>>,
}

/// An element's start tag.
pub struct Tag<'a> {
    source: &'a Arc<Source>,
    start: BytesStart<'a>,
    pub range: Range<usize>,
}

impl<'a> Xml<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        let mut reader = Reader::from_str(&source.text);
        reader.config_mut().expand_empty_elements = true;
        Self { source, reader, open: Vec::new() }
    }

    /// Enters the next child of the open element. If there is none, leaves that element.
    pub fn enter(&mut self) -> Result<Option<Tag<'a>>, Diagnostic> {
        loop {
            let first = self.reader.buffer_position() as usize;
            let event = self.reader.read_event();
            let range = first..self.reader.buffer_position() as usize;
            let (cause, range) = match event {
                Ok(Event::Start(_)) if self.open.len() == DEEPEST => {
                    (format!("its elements are nested more than {DEEPEST} deep"), range)
                }
                Ok(Event::Start(start)) => {
                    self.open.push(range.clone());
                    return Ok(Some(Tag { source: self.source, start, range }));
                }
                Ok(Event::End(_)) => {
                    self.open.pop();
                    return Ok(None);
                }
                Ok(Event::Eof) => match self.open.pop() {
                    Some(open) => ("it ends before this element does".to_owned(), open),
                    None => return Ok(None),
                },
                Ok(Event::Comment(_) | Event::Decl(_) | Event::PI(_)) => continue,
                Ok(Event::Text(text)) if text.trim().is_empty() => continue,
                Ok(Event::DocType(_)) => ("OpenMM writes no DOCTYPE".to_owned(), range),
                Ok(Event::Text(text)) => {
                    ("there is text outside the tags".to_owned(), range.end - text.trim_start().len()..range.end)
                }
                Ok(_) => ("there is text outside the tags".to_owned(), range),
                Err(cause) => (shortened(&cause.to_string(), 150), self.reader.error_position() as usize..range.end),
            };
            let message = format!("the file is damaged, or is no XML from OpenMM: {cause}");
            return Err(Diagnostic::new(message).at(&Span::new(self.source, range)).help(REWRITE));
        }
    }

    /// Leaves the open element, whatever else it holds.
    pub fn skip(&mut self) -> Result<(), Diagnostic> {
        let depth = self.open.len().max(1);
        while self.open.len() >= depth {
            self.enter()?;
        }
        Ok(())
    }

    /// Leaves the open element, which must hold nothing more.
    pub fn leave(&mut self) -> Result<(), Diagnostic> {
        self.enter()?.map_or(Ok(()), |child| Err(child.unexpected()))
    }

    /// Reads the rest of the open element, which must be a list of empty elements of one name.
    pub fn rows<T>(
        &mut self,
        name: &str,
        rows: &mut Vec<T>,
        read: impl Fn(&Tag) -> Result<T, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        while let Some(tag) = self.enter()? {
            rows.push(read(tag.named(name)?)?);
            self.leave()?;
        }
        Ok(())
    }
}

impl Tag<'_> {
    pub fn name(&self) -> &str {
        self.start.name().0
    }

    pub fn named(&self, name: &str) -> Result<&Self, Diagnostic> {
        if self.name() == name { Ok(self) } else { Err(self.unexpected()) }
    }

    pub fn span(&self) -> Span {
        Span::new(self.source, self.range.clone())
    }

    pub fn fault(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(&self.span())
    }

    pub fn unexpected(&self) -> Diagnostic {
        self.fault(format!("an element <{}> is not expected here", shortened(self.name(), 40))).help(REWRITE)
    }

    /// An attribute as `read` takes it, if it is there.
    fn optional<T>(&self, key: &str, what: &str, read: impl Fn(&str) -> Option<T>) -> Result<Option<T>, Diagnostic> {
        let mut found = None;
        for attribute in self.start.attributes().with_checks(false) {
            let attribute =
                attribute.map_err(|cause| self.fault(format!("the tag is damaged: {cause}")).help(REWRITE))?;
            if attribute.key.0 == key && found.replace(attribute.value).is_some() {
                return Err(self.fault(format!("`{key}` is given twice")).help(REWRITE));
            }
        }
        let Some(text) = found else { return Ok(None) };
        read(text.trim()).map(Some).ok_or_else(|| {
            let help = "correct it in the script or the force field that made the system";
            self.fault(format!("`{key}` must be {what}, but is \"{}\"", shortened(&text, 40))).help(help)
        })
    }

    pub fn required<T>(&self, key: &str, what: &str, read: impl Fn(&str) -> Option<T>) -> Result<T, Diagnostic> {
        self.optional(key, what, read)?.ok_or_else(|| self.fault(format!("`{key}` is missing")).help(REWRITE))
    }

    pub fn text(&self, key: &str) -> Result<String, Diagnostic> {
        self.required(key, "a name", |text| Some(shortened(text, 60)))
    }

    /// A number that passes a test, which `what` puts in words.
    pub fn real_that(&self, key: &str, what: &str, test: impl Fn(f64) -> bool) -> Result<f64, Diagnostic> {
        self.required(key, what, |text| text.parse().ok().filter(|&value: &f64| value.abs() <= LARGEST && test(value)))
    }

    pub fn real(&self, key: &str) -> Result<f64, Diagnostic> {
        self.real_that(key, "a number between -1e12 and 1e12", |_| true)
    }

    pub fn magnitude(&self, key: &str) -> Result<f64, Diagnostic> {
        self.real_that(key, "a number from 0 to 1e12", |value| value >= 0.0)
    }

    pub fn whole(&self, key: &str) -> Result<usize, Diagnostic> {
        self.required(key, "a whole number from 0", |text| text.parse().ok())
    }

    /// A switch that older versions of OpenMM do not write.
    pub fn switch(&self, key: &str, default: bool) -> Result<bool, Diagnostic> {
        let read = |text: &str| ["0", "1"].contains(&text).then_some(text == "1");
        Ok(self.optional(key, "0 or 1", read)?.unwrap_or(default))
    }

    /// Refuses a later layout than the one known, since that may hold what would be overlooked.
    pub fn check_version(&self, what: &str, known: usize) -> Result<(), Diagnostic> {
        match self.whole("version")? {
            version if version <= known => Ok(()),
            version => Err(self
                .fault(format!("this {what} has version {version} of its format, but the latest one known is {known}"))
                .help("write the file with OpenMM 8.6, or update this program")),
        }
    }
}
