//! The first pass: from a document to a tree of checked [`Node`]s, by the registry's declarations alone.
//!
//! No kind of component holds its own kind, however indirectly, so sections cannot name each other in a circle.

use std::sync::Arc;

use crate::config::{Document, Section, Value, camel_case, canonical, limits};
use crate::error::{Diagnostic, Error, Faults, Result, Span};
use crate::factory::components;
use crate::factory::components::{CUSTOM_POTENTIAL, MEASURE, RUN, SYSTEM};
use crate::factory::schema::suggest::{distance, nearest, unknown};
use crate::factory::schema::{Component, Field, Item, Key, Kind, Node, Presence, Type, Typed};

pub struct Tree {
    pub root: Arc<Node>,
    /// Each node once, parents before their children.
    pub nodes: Vec<Arc<Node>>,
    pub warnings: Vec<Diagnostic>,
}

struct Resolver<'a> {
    document: &'a Document,
    custom_potentials: &'a [&'a str],
    visits: Vec<Visit>,
    /// Whether a component was not understood, so that the sections below it only seem unused.
    is_cut_short: bool,
    /// The section of the mediator that is not chosen, with the keys that the chosen one takes from it, if any.
    loan: Option<(&'a Section, Vec<&'static str>)>,
    faults: Faults,
}

struct Visit {
    /// Canonical.
    alias: String,
    class: String,
    component: &'static Component,
    /// Nothing while it is being read, or if it has faults.
    node: Option<Arc<Node>>,
}

const DEFAULTS: &str = "DEFAULT";

pub fn resolve(document: &Document, start: &Span, custom_potentials: &[&str]) -> Result<Tree> {
    if document.sections.is_empty() {
        let fault = Diagnostic::new("the configuration is empty").at(start);
        return Err(fault.help("`jellyfysh examples` writes out files to start from").into());
    }
    let mut resolver = Resolver::new(document, custom_potentials);
    let root = resolver.node(RUN.name, RUN.name, &RUN, start);
    if resolver.visits.iter().any(|visit| visit.component.name == SYSTEM.name) {
        resolver.named_sections();
    }
    let warnings = resolver.unused();
    resolver.finish(root, warnings)
}

/// The sections of a short form: a tree with [System] at its root and those that have names, and [Measure].
pub fn resolve_short(document: &Document, start: &Span) -> Result<(Tree, Arc<Node>)> {
    let mut resolver = Resolver::new(document, &[]);
    let root = resolver.node(SYSTEM.name, SYSTEM.name, &SYSTEM, start);
    resolver.named_sections();
    let measure = resolver.node(MEASURE.name, MEASURE.name, &MEASURE, start);
    Ok((resolver.finish(root, Vec::new())?, measure.expect(ONLY_FAULTS)))
}

const ONLY_FAULTS: &str = "a node is missing only where there is a fault";

impl<'a> Resolver<'a> {
    fn new(document: &'a Document, custom_potentials: &'a [&'a str]) -> Self {
        Self {
            document,
            custom_potentials,
            visits: Vec::new(),
            is_cut_short: false,
            loan: None,
            faults: Faults::default(),
        }
    }

    fn finish(self, root: Option<Arc<Node>>, warnings: Vec<Diagnostic>) -> Result<Tree> {
        self.faults.finish()?;
        let nodes = self.visits.into_iter().filter_map(|visit| visit.node).collect();
        Ok(Tree { root: root.expect(ONLY_FAULTS), nodes, warnings })
    }

    /// Reads the sections of a mixture's atoms and molecules, which no key names.
    fn named_sections(&mut self) {
        for section in &self.document.sections {
            if let Some(component) = section.family().and_then(components::find).filter(|_| !self.faults.is_full()) {
                self.node(&section.name, component.name, component, &section.span);
            }
        }
    }

    fn node(&mut self, alias: &str, class: &str, component: &'static Component, named: &Span) -> Option<Arc<Node>> {
        let section = self.document.section(alias);
        let name = canonical(alias);
        if let Some(visit) = self.visits.iter().find(|visit| visit.alias == name) {
            if visit.class == class {
                return visit.node.clone();
            }
            let message = format!("`{alias}` is the name of both a {} and a {class}", visit.class);
            return self.give_up(Diagnostic::new(message).at(named).help("give one of them another alias"));
        }
        if self.visits.len() >= limits::SECTIONS && component.kind() != Kind::Section {
            let message = format!("there are more components than the limit of {}", limits::SECTIONS);
            return self.give_up(Diagnostic::new(message).at(named));
        }
        let place = self.visits.len();
        self.visits.push(Visit { alias: name, class: class.to_owned(), component, node: None });

        let span = section.map_or(named, |section| &section.span).clone();
        let mut node = Node { component, class: class.to_owned(), alias: alias.to_owned(), span, fields: Vec::new() };
        let misspelt = section.map(|section| self.unknown_keys(section, component)).unwrap_or_default();
        let lender = self.borrow_keys(component, section);
        let mut is_whole = true;
        for key in component.keys() {
            let defaults = section.or(lender).and(self.document.section(DEFAULTS));
            let entry = [section, lender, defaults].into_iter().flatten().find_map(|one| one.entry(key.name));
            let default = |text: &str| Value::rewritten(text.to_owned(), node.span.clone());
            let value = match (entry, key.presence) {
                (Some(entry), _) => Some(entry.value.clone()),
                (None, Presence::Optional(_) | Presence::Ignored) => continue,
                (None, Presence::Default(text)) => Some(default(text)),
                (None, Presence::ByAlias(usual)) => usual.iter().find(|one| one.0 == alias).map(|one| default(one.1)),
                (None, Presence::Required) => None,
            };
            if value.is_none() {
                self.is_cut_short |= matches!(key.value, Type::Component(_) | Type::List(Type::Component(_)));
                // A slip in a key's or the section's name is reported once, where it stands.
                if !misspelt.contains(&key.name) && (section.is_some() || self.misspelt_section(alias).is_none()) {
                    self.faults.push(missing(&node, key, section));
                }
            }
            match value.and_then(|value| self.item(key, key.value, &value)) {
                Some(item) => node.fields.push(Field { key, item, is_given: entry.is_some() }),
                None => is_whole = false,
            }
        }
        if let (None, Some(other)) = (section, self.misspelt_section(alias).filter(|_| !is_whole)) {
            self.faults.push(misnamed(other, alias));
        }
        self.visits[place].node = is_whole.then(|| Arc::new(node));
        self.visits[place].node.clone()
    }

    /// The other mediator's section, if this is a mediator that lacks some of its keys. So one key switches mediators.
    fn borrow_keys(&mut self, component: &Component, own: Option<&Section>) -> Option<&'a Section> {
        if component.kind() != Kind::Mediator {
            return None;
        }
        let other = components::all().find(|other| other.kind() == Kind::Mediator && other.name != component.name)?;
        let lender = self.document.section(other.name)?;
        let is_taken = |key: &&str| lender.entry(key).is_some() && own.is_none_or(|own| own.entry(key).is_none());
        let taken: Vec<&str> = component.keys().map(|key| key.name).filter(is_taken).collect();
        if taken.is_empty() {
            return None;
        }
        self.unknown_keys(lender, other);
        self.loan = Some((lender, taken));
        Some(lender)
    }

    /// Reports the keys that the component does not have, and returns those that were probably meant.
    fn unknown_keys(&mut self, section: &Section, component: &Component) -> Vec<&'static str> {
        let known: Vec<&str> = component.keys().map(|key| key.name).collect();
        let mut meant = Vec::new();
        for entry in section.entries.iter().filter(|entry| !entry.is_quoted && !known.contains(&entry.key.as_str())) {
            self.faults.push(unknown("key", &entry.key, known.iter().copied()).at(&entry.span));
            meant.extend(nearest(&entry.key, &known));
            self.is_cut_short = true;
        }
        meant
    }

    fn item(&mut self, key: &Key, wanted: Type, value: &Value) -> Option<Item> {
        let typed = match wanted {
            Type::Component(kind) => Typed::Node(self.component(kind, value)?),
            Type::List(inner) => {
                let items = list(*inner, value);
                self.is_cut_short |= items.is_err();
                let items: Vec<_> = self.faults.keep(items)?.iter().map(|item| self.item(key, *inner, item)).collect();
                Typed::List(items.into_iter().collect::<Option<_>>()?)
            }
            _ => self.faults.keep(scalar(key, wanted, value))?,
        };
        Some(Item { value: typed, span: value.span.clone() })
    }

    fn component(&mut self, kind: Kind, value: &Value) -> Option<Arc<Node>> {
        if self.faults.is_full() {
            return None;
        }
        let names = value.alias_and_class().and_then(|(alias, class)| Ok((alias.name()?, class.name()?, class.span)));
        let (alias, class, span) = match names {
            Ok(names) => names,
            Err(error) => return self.give_up(error),
        };
        let custom = if kind == Kind::Potential { self.custom_potentials } else { &[] };
        if let Some(name) = custom.iter().find(|name| canonical(name) == canonical(&class)) {
            return self.node(&alias, name, &CUSTOM_POTENTIAL, &value.span);
        }
        let known = components::all().filter(|one| one.kind() == kind).map(|one| one.name);
        let known: Vec<&str> = known.collect();
        let fault = match components::find(&class) {
            Some(found) if found.kind() == kind => return self.node(&alias, found.name, found, &value.span),
            Some(found) => Diagnostic::new(format!("`{class}` is no {kind}: its kind is {}", found.kind()))
                .help(format!("choose from: {}", known.join(", "))),
            None if alias == class && self.document.section(&alias).is_some() && nearest(&class, &known).is_none() => {
                unknown(&kind.to_string(), &class, []).help(format!("an alias needs its class: `{alias} (class)`"))
            }
            None => unknown(&kind.to_string(), &class, known.iter().chain(custom).copied()),
        };
        self.give_up(fault.at(&span))
    }

    fn give_up(&mut self, error: impl Into<Error>) -> Option<Arc<Node>> {
        self.is_cut_short = true;
        self.faults.keep(Err(error))
    }

    fn is_used(&self, section: &Section) -> bool {
        let name = canonical(&section.name);
        self.visits.iter().any(|visit| visit.alias == name)
    }

    /// A section that nothing has named so far, and whose name is a slip away from an alias.
    fn misspelt_section(&self, alias: &str) -> Option<&Section> {
        let is_close = |section: &&Section| distance(&section.name, alias) <= (alias.len() / 5).min(2);
        self.document.sections.iter().filter(is_close).find(|section| !self.is_used(section))
    }

    /// Warns of each section that nothing names. Where it was clearly meant to act, that is a fault.
    fn unused(&mut self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        if self.is_cut_short {
            return warnings;
        }
        let without_section = self.visits.iter().filter(|visit| self.document.section(&visit.alias).is_none());
        let slips =
            without_section.filter_map(|visit| visit.node.as_ref()).filter(|node| node.component.keys().count() > 0);
        let slips: Vec<_> =
            slips.filter_map(|node| Some(misnamed(self.misspelt_section(&node.alias)?, &node.alias))).collect();
        slips.into_iter().for_each(|fault| self.faults.push(fault));
        for section in &self.document.sections {
            let lent = self.loan.as_ref().filter(|loan| std::ptr::eq(loan.0, section)).map_or(&[][..], |loan| &loan.1);
            if canonical(&section.name) == canonical(DEFAULTS) {
                let borrows = |visit: &Visit| self.loan.is_some() && visit.component.kind() == Kind::Mediator;
                let used =
                    self.visits.iter().filter(|visit| self.document.section(&visit.alias).is_some() || borrows(visit));
                let known: Vec<&str> = used.flat_map(|visit| visit.component.keys()).map(|key| key.name).collect();
                for entry in
                    section.entries.iter().filter(|entry| !entry.is_quoted && !known.contains(&entry.key.as_str()))
                {
                    self.faults.push(unknown("key", &entry.key, known.iter().copied()).at(&entry.span));
                }
            } else if self.is_used(section) {
                continue;
            } else if let Some(entry) =
                section.entries.iter().find(|entry| entry.is_override && !lent.contains(&entry.key.as_str()))
            {
                let nodes = self.visits.iter().filter_map(|visit| visit.node.as_ref());
                let names: Vec<String> =
                    nodes.filter(|node| node.declares(&entry.key)).map(|node| camel_case(&node.alias)).collect();
                let what = if lent.is_empty() { "" } else { "this key of " };
                let fault =
                    Diagnostic::new(format!("nothing uses {what}[{}], so this would have no effect", section.name));
                self.faults.push(match names.is_empty() {
                    true => fault.at(&entry.span),
                    false => fault.at(&entry.span).help(format!("`{}` is a key of: {}", entry.key, names.join(", "))),
                });
            } else if lent.is_empty() {
                warnings
                    .push(Diagnostic::new(format!("nothing uses the section [{}]", section.name)).at(&section.span));
            }
        }
        warnings
    }
}

fn missing(node: &Node, key: &Key, section: Option<&Section>) -> Diagnostic {
    let name = camel_case(&node.alias);
    let message = match section {
        Some(_) => format!("[{name}] lacks the key `{}`", key.name),
        None => format!("there is no section [{name}] with the key `{}`", key.name),
    };
    Diagnostic::new(message).at(&node.span).help(format!("add `{}` ({}): {}", key.name, key.value, key.about))
}

fn misnamed(section: &Section, alias: &str) -> Diagnostic {
    let fault = Diagnostic::new(format!("nothing uses the section [{}]", section.name)).at(&section.span);
    fault.help(format!("did you mean [{}]?", camel_case(alias)))
}

fn list(inner: Type, value: &Value) -> Result<Vec<Value>> {
    let items = value.items()?;
    match inner {
        Type::Real(_) => value.check_decimal_commas(&items)?,
        // A single value serves as a list, so `[0, 1]` is one factor and not two factors of one leaf.
        Type::List(_) if !items.is_empty() && !items.iter().any(Value::is_list) => return Ok(vec![value.clone()]),
        _ => {}
    }
    Ok(items)
}

fn scalar(key: &Key, wanted: Type, value: &Value) -> Result<Typed> {
    let out_of_range = |found: String| value.fault(format!("`{}` must be a {wanted}, not {found}", key.name)).into();
    match wanted {
        Type::Real(range) => match value.real()? {
            real if range.contains(real) => Ok(Typed::Real(real)),
            real => Err(out_of_range(format!("{real:?}"))),
        },
        Type::Integer(low, high) => match value.integer()? {
            integer if (low..=high).contains(&integer) => Ok(Typed::Integer(integer)),
            integer if integer > high => {
                Err(value.fault(format!("`{}` is above its limit of {high}", key.name)).into())
            }
            _ => Err(out_of_range(value.word("a number")?.to_owned())),
        },
        Type::Boolean => value.boolean().map(Typed::Boolean),
        Type::Name => value.name().map(Typed::Text),
        Type::Choice(choices) => match value.word("a name")?.to_lowercase() {
            name if choices.contains(&name.as_str()) => Ok(Typed::Text(name)),
            name => Err(unknown(key.name, &name, choices.iter().copied()).at(&value.span).into()),
        },
        Type::InputFile | Type::Text => value.word("a text").map(|word| Typed::Text(word.to_owned())),
        Type::Component(_) | Type::List(_) => unreachable!("these are no scalars"),
    }
}
