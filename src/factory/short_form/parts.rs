//! The sections that have names, such as [Pair.A.B].

use std::sync::Arc;

use crate::config::NAMED_SECTIONS;
use crate::error::{Faults, Result};
use crate::factory::schema::Node;

const LONGEST_NAME: usize = 32;

/// In the order of the file.
pub struct Parts<'a>(Vec<&'a Node>);

impl<'a> Parts<'a> {
    /// Picks them out, and checks their names.
    pub fn new(nodes: &'a [Arc<Node>]) -> Result<Self> {
        let check = |node: &'a Arc<Node>| {
            let &(_, example) = NAMED_SECTIONS.iter().find(|(family, _)| *family == node.class)?;
            let (found, wanted) = (names(node), example.matches('.').count());
            Some(if found.len() != wanted {
                let message = format!("[{}] needs {wanted} name{}", node.alias, if wanted == 1 { "" } else { "s" });
                Err(node.blame(message).help(format!("write it as [{example}]")).into())
            } else if let Some(name) = found.iter().find(|name| !is_name(name)) {
                Err(node.blame(format!("`{name}` cannot be a name")).help(NAME_RULE).into())
            } else {
                Ok(&**node)
            })
        };
        Faults::all(nodes.iter().filter_map(check)).map(Self)
    }

    pub fn first(&self) -> Option<&'a Node> {
        self.0.first().copied()
    }

    /// Those of one family, such as `atom`.
    pub fn of(&self, family: &'a str) -> impl Iterator<Item = &'a Node> {
        self.0.iter().copied().filter(move |node| node.class == family)
    }
}

pub const NAME_RULE: &str = "a name has up to 32 letters, digits and signs of _ + - '";

/// Names become parts of file names and of columns.
pub fn is_name(name: &str) -> bool {
    (1..=LONGEST_NAME).contains(&name.len())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "_+-'".contains(letter))
}

/// A and B of [Pair.A.B].
pub fn names(node: &Node) -> Vec<&str> {
    node.alias.split('.').skip(1).collect()
}

/// Refuses those of some keys that are given, though they would have no effect.
pub fn refuse_given(node: &Node, keys: &[&str], reason: &str) -> Result<()> {
    let refuse = |key: &&str| node.refuse::<()>(key, format!("`{key}` has no meaning {reason}"), "remove it");
    Faults::all(keys.iter().filter(|key| node.is_given(key)).map(refuse)).map(drop)
}

/// The number of a key that only some forms of a section need.
pub fn needed(node: &Node, key: &str) -> Result<f64> {
    let about = node.component.keys().find(|one| one.name == key).map_or("", |one| one.about);
    let lack = || node.blame(format!("[{}] lacks the key `{key}`", node.alias)).help(format!("add `{key}`: {about}"));
    node.maybe(key).ok_or_else(|| lack().into())
}
