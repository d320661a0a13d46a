//! Results for people: tables, figures and a page that holds both.

mod document;
mod figure;
mod folder;
mod page;
mod table;

pub use document::{Document, PAGE, unused_stem};
pub use figure::{Curve, Figure, Ink, Look, Panel, SHADES};
pub use folder::Folder;
pub use page::Page;
pub use table::{Table, significant, with_error};
