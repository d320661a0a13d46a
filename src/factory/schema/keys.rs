//! What a component declares about itself. Validation, `describe`, `convert` and the reference page all read this.

use std::fmt;

/// Something that a configuration can name. `B` says how it is built, which keys and nodes need not know.
pub struct Component<B> {
    pub name: &'static str,
    pub about: &'static str,
    /// In groups, so that components can share some.
    pub keys: &'static [&'static [Key]],
    pub build: B,
}

/// The part that a component plays. A key that names a component asks for a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Run,
    Setting,
    /// Of a mixture. It is found by its header, and no key names it.
    Section,
    Mediator,
    StateHandler,
    PhysicalState,
    LiftingState,
    Scheduler,
    Activator,
    Tagger,
    FactorTypeMaps,
    InternalState,
    Cells,
    EventHandler,
    Lifting,
    Potential,
    ThreeBodyPotential,
    CellBoundingPotential,
    Estimator,
    Directions,
    InputOutputHandler,
    InputHandler,
    NodeCreator,
    Charge,
    OutputHandler,
}

pub struct Key {
    pub name: &'static str,
    pub value: Type,
    pub presence: Presence,
    pub about: &'static str,
}

#[derive(Clone, Copy)]
pub enum Type {
    Real(Reals),
    /// From the first to the second, both included.
    Integer(i128, i128),
    Boolean,
    Name,
    Choice(&'static [&'static str]),
    InputFile,
    /// Any other text, such as the name of an output file.
    Text,
    Component(Kind),
    List(&'static Type),
}

#[derive(Clone, Copy)]
pub enum Reals {
    Finite,
    Positive,
    NotNegative,
    PositiveOrInfinite,
    FiniteOrMinusInfinite,
    /// Strictly between the two.
    Between(f64, f64),
    /// From the first to the second, both included.
    Within(f64, f64),
}

/// What happens when a key is left out.
#[derive(Clone, Copy)]
pub enum Presence {
    Required,
    /// A value, written as in an INI file.
    Default(&'static str),
    /// A value for each of some usual aliases; required under any other.
    ByAlias(&'static [(&'static str, &'static str)]),
    /// The builder decides, as this says in words.
    Optional(&'static str),
    /// Nothing, and nothing if it is given: the key is accepted so that the Python application's files run.
    Ignored,
}

pub const FINITE: Type = Type::Real(Reals::Finite);
pub const POSITIVE: Type = Type::Real(Reals::Positive);
pub const NOT_NEGATIVE: Type = Type::Real(Reals::NotNegative);
/// The upper end of whole numbers whose real limit is checked later.
pub const MANY: i128 = u32::MAX as i128;
pub const INDEX: Type = Type::Integer(0, MANY);
pub const COUNT: Type = Type::Integer(1, MANY);

pub const fn required(name: &'static str, value: Type, about: &'static str) -> Key {
    Key { name, value, presence: Presence::Required, about }
}

pub const fn default(name: &'static str, value: Type, default: &'static str, about: &'static str) -> Key {
    Key { name, value, presence: Presence::Default(default), about }
}

pub const fn optional(name: &'static str, value: Type, otherwise: &'static str, about: &'static str) -> Key {
    Key { name, value, presence: Presence::Optional(otherwise), about }
}

pub const fn ignored(name: &'static str, value: Type, why: &'static str) -> Key {
    Key { name, value, presence: Presence::Ignored, about: why }
}

impl<B> Component<B> {
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> + Clone + use<B> {
        self.keys.iter().copied().flatten()
    }
}

impl Reals {
    pub fn contains(self, value: f64) -> bool {
        match self {
            Self::Finite => value.is_finite(),
            Self::Positive => value.is_finite() && value > 0.0,
            Self::NotNegative => value.is_finite() && value >= 0.0,
            Self::PositiveOrInfinite => value > 0.0,
            Self::FiniteOrMinusInfinite => value < f64::INFINITY,
            Self::Between(low, high) => low < value && value < high,
            Self::Within(low, high) => (low..=high).contains(&value),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Run => "run",
            Self::Setting => "setting",
            Self::Section => "section of a mixture",
            Self::Mediator => "mediator",
            Self::StateHandler => "state handler",
            Self::PhysicalState => "physical state",
            Self::LiftingState => "lifting state",
            Self::Scheduler => "scheduler",
            Self::Activator => "activator",
            Self::Tagger => "tagger",
            Self::FactorTypeMaps => "factor set",
            Self::InternalState => "internal state",
            Self::Cells => "cell system",
            Self::EventHandler => "event handler",
            Self::Lifting => "lifting",
            Self::Potential => "pair potential",
            Self::ThreeBodyPotential => "three-body potential",
            Self::CellBoundingPotential => "cell bounding potential",
            Self::Estimator => "estimator",
            Self::Directions => "set of directions",
            Self::InputOutputHandler => "input-output handler",
            Self::InputHandler => "input handler",
            Self::NodeCreator => "node creator",
            Self::Charge => "charge",
            Self::OutputHandler => "output handler",
        })
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(Reals::Finite) => write!(out, "finite number"),
            Self::Real(Reals::Positive) => write!(out, "finite number > 0"),
            Self::Real(Reals::NotNegative) => write!(out, "finite number ≥ 0"),
            Self::Real(Reals::PositiveOrInfinite) => write!(out, "number > 0, or inf"),
            Self::Real(Reals::FiniteOrMinusInfinite) => write!(out, "finite number, or -inf"),
            Self::Real(Reals::Between(low, high)) => write!(out, "number in ({low:?}, {high:?})"),
            Self::Real(Reals::Within(low, high)) => {
                let text = |end: &f64| {
                    if *end == 0.0 || (0.01..1e4).contains(&end.abs()) { format!("{end}") } else { format!("{end:e}") }
                };
                write!(out, "number from {} to {}", text(low), text(high))
            }
            Self::Integer(low, MANY) => write!(out, "whole number ≥ {low}"),
            Self::Integer(low, high) => write!(out, "whole number from {low} to {high}"),
            Self::Boolean => write!(out, "true or false"),
            Self::Name => write!(out, "name"),
            Self::Choice(choices) => write!(out, "{}", choices.join(" or ")),
            Self::InputFile => write!(out, "input file"),
            Self::Text => write!(out, "text"),
            Self::Component(kind) => write!(out, "{kind}"),
            Self::List(item) => write!(out, "list of {item}"),
        }
    }
}
