//! The registry in words: for `describe`, and as the reference page.

use std::fmt::Write;

use crate::error::Result;
use crate::factory::components;
use crate::factory::schema::suggest::unknown;
use crate::factory::schema::{Component, Key, Presence};

const WIDTH: usize = 110;

/// The components, kind by kind in the registry's order.
fn by_kind() -> Vec<(String, Vec<&'static Component>)> {
    let mut groups: Vec<(String, Vec<&Component>)> = Vec::new();
    for component in components::all() {
        let mut title = component.kind().to_string();
        title[..1].make_ascii_uppercase();
        match groups.iter_mut().find(|group| group.0 == title) {
            Some(group) => group.1.push(component),
            None => groups.push((title, vec![component])),
        }
    }
    groups
}

/// Every component, with the first sentence of its description.
pub fn overview() -> String {
    let mut text = String::new();
    for (title, group) in by_kind() {
        writeln!(text, "{title}").ok();
        for component in group {
            let sentence = component.about.split_inclusive(". ").next().unwrap_or_default();
            write!(text, "  {}\n{}", component.name, wrapped(sentence, 6)).ok();
        }
        text.push('\n');
    }
    text + "`jellyfysh describe COMPONENT` shows a component's keys.\n"
}

/// One component's keys, defaults and meaning.
pub fn describe(name: &str) -> Result<String> {
    // A header such as [Atom.Na] stands for its family.
    let name = name.trim_matches(['[', ']']).split('.').next().unwrap_or(name);
    let component =
        components::find(name).ok_or_else(|| unknown("component", name, components::all().map(|one| one.name)))?;
    let mut text = format!("{} ({})\n{}\n", component.name, component.kind(), wrapped(component.about, 2));
    for key in component.keys() {
        let about = wrapped(&format!("{} If left out: {}.", key.about, left_out(key)), 6);
        write!(text, "  {}: {}\n{about}", key.name, key.value).ok();
    }
    if component.keys().count() == 0 {
        text += "  It has no keys.\n";
    }
    Ok(text)
}

/// The text of `docs/components.md`.
pub fn reference_page() -> String {
    let mut text = String::from(
        "# Components\n\nEverything that a [configuration](configuration.md) can name. \
         `jellyfysh describe COMPONENT` prints one entry,\nand `jellyfysh describe --markdown` this page.\n\n",
    );
    let groups = by_kind();
    let links = groups.iter().map(|(title, _)| format!("[{title}](#{})", title.to_lowercase().replace(' ', "-")));
    writeln!(text, "{}", links.collect::<Vec<_>>().join(" ·\n")).ok();
    for (title, group) in groups {
        writeln!(text, "\n## {title}").ok();
        for component in group {
            write!(text, "\n### `{}`\n\n{}", component.name, wrapped(component.about, 0)).ok();
            if component.keys().count() > 0 {
                text += "\n| Key | Value | If left out | Meaning |\n|---|---|---|---|\n";
            }
            for key in component.keys() {
                writeln!(text, "| `{}` | {} | {} | {} |", key.name, key.value, left_out(key), key.about).ok();
            }
        }
    }
    text
}

fn left_out(key: &Key) -> String {
    match key.presence {
        Presence::Required => "an error".to_owned(),
        Presence::Ignored => "no matter, it is ignored".to_owned(),
        Presence::Default("") => "`[]`".to_owned(),
        Presence::Default(value) => format!("`{value}`"),
        Presence::Optional(words) => words.to_owned(),
        Presence::ByAlias(usual) => {
            let usual = usual.iter().map(|(alias, value)| format!("`{value}` under the alias `{alias}`"));
            usual.collect::<Vec<_>>().join(", ") + ", else an error"
        }
    }
}

/// A text in indented lines.
pub fn wrapped(text: &str, indent: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(" ".repeat(indent) + word),
        }
    }
    lines.join("\n") + "\n"
}
