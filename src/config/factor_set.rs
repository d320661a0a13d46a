//! Factor-set files, whose lines read `[0, 1, 2], Bending`.

use std::sync::Arc;

use super::{Value, canonical};
use crate::error::{Diagnostic, Faults, Result, Source, Span};

#[derive(Debug)]
pub struct FactorSet(Vec<Line>);

#[derive(Debug)]
struct Line {
    label: String,
    indices: Vec<usize>,
    span: Span,
}

impl FactorSet {
    pub fn parse(source: &Arc<Source>) -> Result<Self> {
        let (mut lines, mut faults, mut start) = (Vec::new(), Faults::default(), 0);
        for line in source.text.split_inclusive('\n') {
            let length = line.find('#').unwrap_or(line.len());
            let text = Value::text(Span::new(source, start..start + length)).part(0..length);
            if !text.is_empty() && !faults.is_full() {
                lines.extend(faults.keep(Line::parse(text)));
            }
            start += line.len();
        }
        faults.finish()?;
        if lines.is_empty() {
            return Err(Diagnostic::new("this factor set lists no factor").at(&Span::new(source, 0..0)).into());
        }
        Ok(Self(lines))
    }

    /// The leaf indices of each factor of a type.
    pub fn factors(&self, label: &str) -> Vec<(Vec<usize>, Span)> {
        let label = canonical(label);
        let lines = self.0.iter().filter(|line| canonical(&line.label) == label);
        lines.map(|line| (line.indices.clone(), line.span.clone())).collect()
    }

    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|line| line.label.as_str())
    }
}

impl Line {
    fn parse(text: Value) -> Result<Self> {
        let malformed = || text.fault("expected a factor and its type, like `[0, 1, 2], Bending`".into());
        let items = text.items()?;
        let [list, label] = &items[..] else { return Err(malformed().into()) };
        if !list.is_list() {
            return Err(malformed().into());
        }
        let index = |item: &Value| {
            usize::try_from(item.integer()?).map_err(|_| item.fault("this is no index of a leaf".into()).into())
        };
        let indices = list.items()?.iter().map(index).collect::<Result<_>>()?;
        label.name()?;
        Ok(Self { label: label.word("a name")?.to_owned(), indices, span: list.span.clone() })
    }
}
