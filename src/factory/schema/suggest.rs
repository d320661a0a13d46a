//! "Did you mean".

use crate::config::canonical;
use crate::error::Diagnostic;

/// The edits that turn one name into the other, whatever their letter case and underscores.
pub fn distance(one: &str, other: &str) -> usize {
    let (one, other) = (canonical(one), canonical(other));
    // The cost is the product of the lengths, and no real name is this long.
    if one.len().max(other.len()) > 200 { usize::MAX } else { strsim::osa_distance(&one, &other) }
}

/// The known name that a wrong one most likely stands for: a close one, or else one that it abbreviates.
pub fn nearest<'a>(wrong: &str, known: &[&'a str]) -> Option<&'a str> {
    let closest = |fits: &dyn Fn(&str) -> bool| {
        known.iter().copied().filter(|name| fits(name)).min_by_key(|name| distance(wrong, name))
    };
    closest(&|name| distance(wrong, name) <= (wrong.len() / 3).max(1))
        .or_else(|| closest(&|name| wrong.len() > 3 && canonical(name).contains(&canonical(wrong))))
}

/// The fault of naming what does not exist, with the nearest name or else all of them.
pub fn unknown<'a>(what: &str, wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Diagnostic {
    let known: Vec<&str> = known.into_iter().collect();
    Diagnostic::new(format!("unknown {what} `{wrong}`")).help(match nearest(wrong, &known) {
        Some(name) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "there is none here".to_owned(),
        None if known.len() > 16 => "`jellyfysh describe` lists the components".to_owned(),
        None => format!("choose from: {}", known.join(", ")),
    })
}
