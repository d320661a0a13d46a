//! The layout of what `check` prints.

use super::reference::wrapped;
use crate::error::harmless;

/// Lines, each with its depth.
#[derive(Default)]
pub struct Outline(String);

impl Outline {
    pub fn title(&mut self, title: &str) {
        self.0 += &format!("{}{title}\n", if self.0.is_empty() { "" } else { "\n" });
    }

    pub fn line(&mut self, depth: usize, text: &str) {
        self.0 += &format!("{}{}", "  ".repeat(depth), wrapped(&harmless(text), 2 * depth + 4).trim_start());
    }

    pub fn finish(self) -> String {
        self.0 + "\nThe configuration is sound.\n"
    }
}

pub fn joined(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}
