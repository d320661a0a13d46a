//! A page of HTML that needs no other file.

use super::{Document, PAGE, Table};

const STYLE: &str = "\
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 68em; margin: 2em auto; \
padding: 0 1em; overflow-wrap: break-word }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ccc }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 1em }
th, td { text-align: left; padding: .25em 1.2em .25em 0; border-bottom: 1px solid #e4e4e4; white-space: nowrap }
pre { background: #f4f4f4; padding: .6em .8em; white-space: pre-wrap }
summary { cursor: pointer }
svg { max-width: 100%; height: auto }
.warning { border-left: 4px solid #d55e00; background: #fdf3ec; padding: .4em .8em }";

/// Whatever text is added stays text.
#[derive(Clone, Debug)]
pub struct Page {
    html: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self::of_run(title, None)
    }

    /// A page that names its run in its first bytes, as the run's other files do.
    pub fn of_run(title: &str, run_id: Option<&str>) -> Self {
        let title = escape(title);
        let run = run_id.map(|id| format!("<meta name=\"run\" content=\"{}\">\n", escape(id))).unwrap_or_default();
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n{run}\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{STYLE}\n</style>\n<h1>{title}</h1>\n"
        );
        Self { html }
    }

    pub fn heading(&mut self, text: &str) {
        self.html += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.html += &format!("<p>{}</p>\n", escape(text));
    }

    pub fn warning(&mut self, text: &str) {
        self.html += &format!("<p class=\"warning\">{}</p>\n", escape(text));
    }

    /// Text whose lines and blanks are kept.
    pub fn code(&mut self, text: &str) {
        // A browser drops the first line end.
        self.html += &format!("<pre>\n{}</pre>\n", escape(text));
    }

    /// Code that shows when its name is clicked.
    pub fn folded_code(&mut self, name: &str, text: &str) {
        self.html += &format!("<details><summary>{}</summary>\n", escape(name));
        self.code(text);
        self.html += "</details>\n";
    }

    pub fn table(&mut self, table: &Table) {
        self.html += "<div><table>\n";
        for (index, row) in table.rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells: String = row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
            self.html += &format!("<tr>{cells}</tr>\n");
        }
        self.html += "</table></div>\n";
    }

    /// Adds a drawing that [`super::Figure`] made.
    pub fn figure(&mut self, drawing: &Document) {
        self.html += &drawing.text;
    }

    pub fn finish(mut self) -> Document {
        self.paragraph(concat!("Made by jellyfysh ", env!("CARGO_PKG_VERSION"), "."));
        Document { name: PAGE.to_owned(), text: self.html + "</html>\n" }
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
