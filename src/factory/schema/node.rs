//! A component with the checked values of its keys.
//!
//! Builders ask for the keys that their component declares, in the types that it declares. Asking for anything else
//! is a slip in the registry that no input can cause, so it panics.

use std::sync::Arc;

use super::keys::{Component, Key, Presence};
use crate::error::{Diagnostic, Error, Span};

pub struct Node<B: 'static> {
    pub component: &'static Component<B>,
    /// The component's name, or that of a custom potential.
    pub class: String,
    pub alias: String,
    /// Its section's header, or else the place that first names it.
    pub span: Span,
    /// The keys that have a value, given or default.
    pub fields: Vec<Field<B>>,
}

pub struct Field<B: 'static> {
    pub key: &'static Key,
    pub item: Item<B>,
    /// Whether the configuration gives it.
    pub is_given: bool,
}

pub struct Item<B: 'static> {
    pub value: Typed<B>,
    pub span: Span,
}

pub enum Typed<B: 'static> {
    Real(f64),
    Integer(i128),
    Boolean(bool),
    Text(String),
    Node(Arc<Node<B>>),
    List(Vec<Item<B>>),
}

/// A Rust type that a checked value can be read as.
pub trait FromItem<'a, B>: Sized {
    fn from_item(item: &'a Item<B>) -> Option<Self>;
}

macro_rules! from_item {
    ($($type:ty: $pattern:pat => $value:expr;)*) => {$(
        impl<'a, B: 'static> FromItem<'a, B> for $type {
            fn from_item(item: &'a Item<B>) -> Option<Self> {
                if let $pattern = &item.value { $value } else { None }
            }
        }
    )*};
}

from_item! {
    f64: Typed::Real(real) => Some(*real);
    usize: Typed::Integer(integer) => (*integer).try_into().ok();
    u64: Typed::Integer(integer) => (*integer).try_into().ok();
    i64: Typed::Integer(integer) => (*integer).try_into().ok();
    bool: Typed::Boolean(truth) => Some(*truth);
    &'a str: Typed::Text(text) => Some(text);
    String: Typed::Text(text) => Some(text.clone());
    &'a Node<B>: Typed::Node(node) => Some(node);
}

impl<'a, B: 'static, T: FromItem<'a, B>> FromItem<'a, B> for Vec<T> {
    fn from_item(item: &'a Item<B>) -> Option<Self> {
        if let Typed::List(items) = &item.value { items.iter().map(T::from_item).collect() } else { None }
    }
}

/// A value with its place.
impl<'a, B: 'static, T: FromItem<'a, B>> FromItem<'a, B> for (T, Span) {
    fn from_item(item: &'a Item<B>) -> Option<Self> {
        Some((T::from_item(item)?, item.span.clone()))
    }
}

impl<B> Node<B> {
    pub fn declares(&self, key: &str) -> bool {
        self.component.keys().any(|declared| declared.name == key)
    }

    fn field(&self, key: &str) -> Option<&Field<B>> {
        assert!(self.declares(key), "{} declares no key {key}", self.class);
        self.fields.iter().find(|field| field.key.name == key)
    }

    /// The value of an optional key.
    pub fn maybe<'a, T: FromItem<'a, B>>(&'a self, key: &str) -> Option<T> {
        self.field(key).map(|field| T::from_item(&field.item).expect("the key is declared with this type"))
    }

    /// The value of a key that is required or has a default.
    pub fn get<'a, T: FromItem<'a, B>>(&'a self, key: &str) -> T {
        self.maybe(key).expect("the key is not optional")
    }

    pub fn child(&self, key: &str) -> &Self {
        self.get(key)
    }

    pub fn is_given(&self, key: &str) -> bool {
        self.field(key).is_some_and(|field| field.is_given)
    }

    /// Where a key's value stands, or would belong.
    pub fn span_of(&self, key: &str) -> &Span {
        self.field(key).map_or(&self.span, |field| &field.item.span)
    }

    pub fn fault(&self, key: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.span_of(key))
    }

    /// A fault of the component as a whole.
    pub fn blame(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(&self.span)
    }

    /// Places a constructor's refusal at this component, unless it has a place of its own.
    pub fn own<T>(&self, result: Result<T, Diagnostic>) -> Result<T, Error> {
        result.map_err(|fault| Error::from(fault).or_at(&self.span))
    }

    /// The refusal of a key's value, with its mend.
    pub fn refuse<T>(&self, key: &str, message: impl Into<String>, help: impl Into<String>) -> Result<T, Error> {
        Err(self.fault(key, message).help(help).into())
    }

    /// A text that two nodes share just if they have the same class and values, whatever their aliases.
    pub fn identity(&self) -> String {
        let fields = self.fields.iter().filter(|field| !matches!(field.key.presence, Presence::Ignored));
        let fields = fields.map(|field| format!("{} = {}", field.key.name, field.item.identity()));
        format!("{} ({})", self.class, fields.collect::<Vec<_>>().join(", "))
    }
}

impl<B> Item<B> {
    fn identity(&self) -> String {
        match &self.value {
            Typed::Real(real) => format!("{real:?}"),
            Typed::Integer(integer) => integer.to_string(),
            Typed::Boolean(truth) => truth.to_string(),
            Typed::Text(text) => format!("{text:?}"),
            Typed::Node(node) => node.identity(),
            Typed::List(items) => format!("[{}]", items.iter().map(Self::identity).collect::<Vec<_>>().join(", ")),
        }
    }
}
