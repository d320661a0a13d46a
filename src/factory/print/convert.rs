//! A configuration written out again, as TOML.

use std::fmt::Write;

use crate::config::{Inputs, camel_case};
use crate::error::{Result, harmless};
use crate::factory::build::{Tree, factors};
use crate::factory::schema::{Item, Kind, Node, Type, Typed};

pub fn to_toml(tree: &Tree, mut inputs: Inputs, leaves_per_root: usize) -> Result<String> {
    let mut text = format!("# Converted from {}\n", harmless(inputs.name()));
    for node in tree.nodes.iter().filter(|node| node.component.kind() != Kind::FactorTypeMaps) {
        let entries = entries(node, &mut inputs, leaves_per_root)?;
        if !entries.is_empty() || node.component.kind() == Kind::Section {
            let is_bare = |word: &str| word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
            let word = |word: &str| if is_bare(word) && !word.is_empty() { word.to_owned() } else { quoted(word) };
            let header: Vec<String> = camel_case(&node.alias).split('.').map(word).collect();
            write!(text, "\n[{}]\n{entries}", header.join(".")).ok();
        }
    }
    Ok(text)
}

fn entries(node: &Node, inputs: &mut Inputs, leaves_per_root: usize) -> Result<String> {
    let mut text = String::new();
    for field in node.fields.iter().filter(|field| field.is_given) {
        let (key, value) = match (field.key.name, field.key.value, &field.item.value) {
            ("number_event_handlers" | "factor_type_maps_label", ..) => continue,
            ("factor_type_maps", ..) => match factors::listed(node, inputs)? {
                Some(listed) => ("factors", format!("{:?}", listed.iter().map(|factor| &factor.0).collect::<Vec<_>>())),
                None if factors::has_obvious_factors(node, leaves_per_root) => continue,
                None => ("factors", format!("{:?}", factors::all_pairs(leaves_per_root))),
            },
            (key, Type::InputFile, Typed::Text(name)) => {
                let path = inputs.locate(name)?;
                (key, quoted(&path.canonicalize().unwrap_or(path).to_string_lossy()))
            }
            (key, ..) => (key, value(&field.item)),
        };
        writeln!(text, "{key} = {value}").ok();
    }
    Ok(text)
}

fn value(item: &Item) -> String {
    match &item.value {
        Typed::Real(real) => format!("{real:?}"),
        // TOML's integers end at 2⁶³, and seeds do not.
        Typed::Integer(integer) if i64::try_from(*integer).is_err() => quoted(&integer.to_string()),
        Typed::Integer(integer) => integer.to_string(),
        Typed::Boolean(truth) => truth.to_string(),
        Typed::Text(text) => quoted(text),
        Typed::Node(node) if node.alias == node.class => quoted(&node.class),
        Typed::Node(node) => quoted(&format!("{} ({})", node.alias, node.class)),
        Typed::List(items) => {
            let items: Vec<String> = items.iter().map(value).collect();
            let line = items.join(", ");
            if line.len() < 100 { format!("[{line}]") } else { format!("[\n    {},\n]", items.join(",\n    ")) }
        }
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}
