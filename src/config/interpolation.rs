//! The percent signs of INI files: `%%` is one sign, and `%(key)s` is another key's value.

use std::collections::BTreeSet;

use super::{Document, Section, Value, limits};
use crate::error::{Faults, Result};

/// As in Python's `configparser`.
const DEEPEST: usize = 10;

/// An entry's section, and its place in it.
type Place = (usize, usize);

struct Expansion<'a> {
    sections: &'a [Section],
    defaults: Option<usize>,
    quoted: BTreeSet<Place>,
    /// How much more text may be read, which ends references that multiply.
    budget: usize,
}

/// Expands the values of the file. Those from `--set` stay as they are, but can be referred to.
pub(super) fn expand(document: &mut Document) -> Result<()> {
    let (sections, defaults) = (&document.sections, document.position("DEFAULT"));
    let budget = 8 * limits::TEXT_BYTES as usize;
    let mut expansion = Expansion { sections, defaults, quoted: BTreeSet::new(), budget };
    let places =
        (0..sections.len()).flat_map(|section| (0..sections[section].entries.len()).map(move |at| (section, at)));
    let texts = Faults::all(
        places.filter(|&(section, at)| sections[section].entries[at].value.as_str().contains('%')).map(|place| {
            let mut text = String::new();
            expansion.append(place, place.0, 0, &mut text).map(|()| (place, text))
        }),
    )?;
    for (section, at) in expansion.quoted {
        document.sections[section].entries[at].is_quoted = true;
    }
    for ((section, at), text) in texts {
        let value = &mut document.sections[section].entries[at].value;
        *value = Value::rewritten(text, value.span.clone());
    }
    Ok(())
}

impl Expansion<'_> {
    /// Appends an entry's value, with the keys that it names as the section `home` has them.
    fn append(&mut self, (section, at): Place, home: usize, depth: usize, text: &mut String) -> Result<()> {
        let entry = &self.sections[section].entries[at];
        let (value, mut rest) = (&entry.value, entry.value.as_str());
        if depth > DEEPEST || rest.len() >= self.budget {
            let fault = value.fault("this value refers to itself, or to too many others".into());
            return Err(fault.help("write the value out").into());
        }
        self.budget -= rest.len() + 1;
        while let Some((before, after)) = rest.split_once('%').filter(|_| !entry.is_override) {
            *text += before;
            let Some(reference) = after.strip_prefix('(') else {
                text.push('%');
                rest = after.strip_prefix('%').unwrap_or(after);
                continue;
            };
            let Some((key, after)) = reference.split_once(")s") else {
                return Err(value.fault("expected `%(key)s`".into()).help("write a percent sign as %%").into());
            };
            let place = self.find(&key.to_lowercase(), home, value)?;
            self.quoted.insert(place);
            self.append(place, home, depth + 1, text)?;
            rest = after;
        }
        *text += rest;
        Ok(())
    }

    fn find(&self, key: &str, home: usize, value: &Value) -> Result<Place> {
        let within = |section: usize| {
            self.sections[section].entries.iter().position(|entry| entry.key == key).map(|at| (section, at))
        };
        // Python expands a default anew for each section, and here it has one value for all.
        if Some(home) == self.defaults
            && let Some((other, _)) = (0..self.sections.len()).filter(|&section| section != home).find_map(within)
        {
            let message = format!("a default cannot refer to `{key}`, which [{}] sets", self.sections[other].name);
            return Err(value.fault(message).help("move this line into the sections that need it").into());
        }
        within(home).or_else(|| within(self.defaults?)).ok_or_else(|| {
            let fault = value.fault(format!("neither this section nor [DEFAULT] has the key `{key}`"));
            fault.help("add the key, or write a percent sign as %%").into()
        })
    }
}
