//! Files of results, and their names.

/// A file of results, not yet written.
#[derive(Clone, Debug)]
pub struct Document {
    pub name: String,
    pub text: String,
}

/// The name of the page among the documents.
pub const PAGE: &str = "report.html";

impl Document {
    pub fn json(name: &str, data: &impl serde::Serialize) -> Self {
        Self { name: name.to_owned(), text: serde_json::to_string_pretty(data).expect("it is plain data") + "\n" }
    }
}

/// Turns a name of the user's into the stem of a file that stays in its folder, and that no earlier document has.
pub fn unused_stem(name: &str, earlier: &[Document]) -> String {
    let plain = |letter: char| if letter.is_alphanumeric() || letter == '-' { letter } else { '_' };
    let mut stem: String = name.chars().take(60).map(plain).collect();
    while earlier.iter().any(|document| document.name.to_lowercase().starts_with(&format!("{stem}.").to_lowercase())) {
        stem += &format!("-{}", earlier.len());
    }
    stem
}
