//! Names that one component gives to another's things: finding what they name, and refusing doubles.

use super::builder::Node;
use super::suggest::unknown;
use crate::config::canonical;
use crate::error::{Diagnostic, Result, Span};
use crate::state::Charge;
use crate::system::System;

/// The charge that a node's `charge` key names, if it is given.
pub fn charge<'a>(node: &Node, system: &'a System) -> Result<Option<&'a Charge>> {
    let names = || system.charges.iter().map(|charge| charge.name.as_str());
    let find = |(name, span): (&str, Span)| Ok(&system.charges[place("charge", name, &span, names())?]);
    node.maybe("charge").map(find).transpose()
}

/// The place of a name among those that exist.
pub fn place<'a>(what: &str, name: &str, span: &Span, known: impl Iterator<Item = &'a str> + Clone) -> Result<usize> {
    let place = known.clone().position(|other| canonical(other) == canonical(name));
    place.ok_or_else(|| unknown(what, name, known).at(span).into())
}

/// The place of the component that a key names by its alias. If the key is left out, just one must be suitable.
pub fn named_or_only(
    node: &Node,
    key: &str,
    what: &str,
    among: &[&Node],
    suits: impl Fn(&Node) -> bool,
) -> Result<usize> {
    if let Some((name, span)) = node.maybe::<(&str, Span)>(key) {
        return place(what, name, &span, among.iter().map(|other| other.alias.as_str()));
    }
    match (0..among.len()).filter(|&place| suits(among[place])).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] => node.refuse(
            key,
            format!("`{}` needs an {what}, and there is none for it", node.alias),
            format!("list one under `{}s`", what.replace(' ', "_")),
        ),
        _ => node.refuse(
            key,
            format!("`{}` could use more than one {what}", node.alias),
            format!("name one with `{key}`"),
        ),
    }
}

/// Refuses a name that stands twice in a list.
pub fn check_distinct<'a>(what: &str, names: impl IntoIterator<Item = (&'a str, Span)>) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    match names.into_iter().find(|(name, _)| !seen.insert(canonical(name))) {
        Some((name, span)) => {
            let fault = Diagnostic::new(format!("the {what} `{name}` is listed twice")).at(&span);
            Err(fault.help("remove one, or give it another name").into())
        }
        None => Ok(()),
    }
}

/// The components of a list, whose aliases must differ.
pub fn distinct_children<'a>(node: &'a Node, key: &str) -> Result<Vec<&'a Node>> {
    let children: Vec<(&Node, Span)> = node.get(key);
    let what = children.first().map(|(child, _)| child.component.kind().to_string()).unwrap_or_default();
    check_distinct(&what, children.iter().map(|(child, span)| (child.alias.as_str(), span.clone())))?;
    Ok(node.get(key))
}

pub fn warn(warning: &Diagnostic) {
    log::warn!("{warning}");
}
