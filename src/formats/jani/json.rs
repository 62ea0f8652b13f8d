//! A JSON tree that knows where its parts stand in the text, and keeps numbers as they were spelt.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::syntax::{Source, Span, did_you_mean, limits};
use crate::{Error, Result};

/// How `serde_json` hands over a number that fits no integer type.
const NUMBER_KEY: &str = "$serde_json::private::Number";

pub struct Json<'a> {
    pub value: Value<'a>,
    /// A string itself, the first key of an object, and otherwise the key above.
    pub span: Span<'a>,
}

pub enum Value<'a> {
    Null,
    Bool(bool),
    Number(String),
    Text(Cow<'a, str>),
    List(Vec<Json<'a>>),
    Object(Vec<(Cow<'a, str>, Json<'a>)>),
}

pub fn parse(source: &Source) -> Result<Json<'_>> {
    let whole = source.whole()?;
    let mut input = serde_json::Deserializer::from_str(source.text());
    input.disable_recursion_limit();
    let seed = Seed { whole, near: whole.slice(0..0), depth: 0, count: &Cell::new(0) };
    seed.deserialize(&mut input).and_then(|json| input.end().map(|()| json)).map_err(|cause| {
        let line: usize = source.text().split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
        let at = line + cause.column().saturating_sub(1);
        let text = cause.to_string();
        let message = format!("cannot read this JSON: {}", text.split(" at line ").next().unwrap_or_default());
        Error::new(message).at(source.name(), source.text(), at..at + 1).help("a JANI file is one JSON object")
    })
}

impl<'a> Json<'a> {
    /// The member under `key`. One that is `null` counts as absent.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Object(members) = &self.value else { return None };
        members.iter().find(|(name, _)| name == key).map(|(_, member)| member).filter(|member| !member.is_null())
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    /// Refuses a member that occurs twice, and one that is neither `known` nor a mere annotation.
    pub fn only_members<'k>(&self, known: impl IntoIterator<Item = &'k str> + Clone) -> Result<()> {
        let Value::Object(members) = &self.value else { return Ok(()) };
        let mut seen = Vec::new();
        for (key, member) in members {
            let is_empty = member.is_null() || matches!(&member.value, Value::List(items) if items.is_empty());
            if known.clone().into_iter().any(|known| known == key) {
                if seen.contains(&key) {
                    return Err(member.span.error(format!("the member \"{key}\" occurs twice")).help("keep one"));
                }
                seen.push(key);
            } else if !(is_empty || matches!(&**key, "comment" | "metadata") || key.starts_with("x-")) {
                let help = match &**key {
                    "priority" => "express edge priorities in the guards".into(),
                    _ => did_you_mean(key, known).unwrap_or_else(|| {
                        format!("it may change the meaning; if it does not, remove it or name it \"x-{key}\"")
                    }),
                };
                return Err(member.span.error(format!("the member \"{key}\" is not supported here")).help(help));
            }
        }
        Ok(())
    }

    pub fn as_integer(&self) -> Option<i64> {
        let Value::Number(text) = &self.value else { return None };
        text.strip_suffix(".0").unwrap_or(text).parse().ok()
    }

    pub fn need(&self, key: &str) -> Result<&Self> {
        self.get(key)
            .ok_or_else(|| self.span.error(format!("expected an object with \"{key}\"")).help("add that member"))
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Value::Text(text) = &self.value { Some(text) } else { None }
    }

    pub fn text(&self) -> Result<&str> {
        self.as_text().ok_or_else(|| self.span.error("expected a string"))
    }

    /// The string under `key`.
    pub fn word(&self, key: &str) -> Result<&str> {
        self.need(key)?.text()
    }

    /// The list under `key`. A missing one is empty.
    pub fn list(&self, key: &str) -> Result<&[Self]> {
        match self.get(key) {
            None => Ok(&[]),
            Some(Self { value: Value::List(items), .. }) => Ok(items),
            Some(other) => Err(other.span.error(format!("\"{key}\" must be a list"))),
        }
    }

    /// The truth value under `key`. A missing one is false.
    pub fn flag(&self, key: &str) -> Result<bool> {
        match self.get(key) {
            None => Ok(false),
            Some(Self { value: Value::Bool(value), .. }) => Ok(*value),
            Some(other) => Err(other.span.error(format!("\"{key}\" must be true or false"))),
        }
    }

    /// The operator, if this is an operation.
    pub fn op(&self) -> Option<&str> {
        self.get("op")?.as_text()
    }
}

#[derive(Clone, Copy)]
struct Seed<'a, 'c> {
    whole: Span<'a>,
    near: Span<'a>,
    depth: usize,
    count: &'c Cell<usize>,
}

impl<'a> Seed<'a, '_> {
    fn leaf<E>(self, value: Value<'a>) -> std::result::Result<Json<'a>, E> {
        Ok(Json { value, span: self.near })
    }
}

impl<'a> DeserializeSeed<'a> for Seed<'a, '_> {
    type Value = Json<'a>;

    fn deserialize<D: Deserializer<'a>>(self, input: D) -> std::result::Result<Json<'a>, D::Error> {
        self.count.set(self.count.get() + 1);
        if self.depth > limits::JSON_NESTING {
            return Err(de::Error::custom(format!("it is nested more than {} levels deep", limits::JSON_NESTING)));
        }
        if self.count.get() > limits::TOKENS {
            return Err(de::Error::custom(format!("it has more than {} keys and values", limits::TOKENS)));
        }
        input.deserialize_any(Self { depth: self.depth + 1, ..self })
    }
}

impl<'a> Visitor<'a> for Seed<'a, '_> {
    type Value = Json<'a>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> std::result::Result<Json<'a>, E> {
        self.leaf(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> std::result::Result<Json<'a>, E> {
        self.leaf(Value::Bool(value))
    }

    fn visit_u64<E>(self, value: u64) -> std::result::Result<Json<'a>, E> {
        self.leaf(Value::Number(value.to_string()))
    }

    fn visit_i64<E>(self, value: i64) -> std::result::Result<Json<'a>, E> {
        self.leaf(Value::Number(value.to_string()))
    }

    fn visit_str<E>(self, text: &str) -> std::result::Result<Json<'a>, E> {
        self.leaf(Value::Text(text.to_string().into()))
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> std::result::Result<Json<'a>, E> {
        Ok(Json { value: Value::Text(text.into()), span: self.whole.locate(text).unwrap_or(self.near) })
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut access: A) -> std::result::Result<Json<'a>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(self)? {
            items.push(item);
        }
        items.shrink_to_fit();
        self.leaf(Value::List(items))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut access: A) -> std::result::Result<Json<'a>, A::Error> {
        let (mut members, mut first) = (Vec::new(), None);
        while let Some(Json { value: Value::Text(key), span }) = access.next_key_seed(self)? {
            if key == NUMBER_KEY {
                return self.leaf(Value::Number(access.next_value()?));
            }
            first.get_or_insert(span);
            members.push((key, access.next_value_seed(Self { near: span, ..self })?));
        }
        Ok(Json { value: Value::Object(members), span: first.unwrap_or(self.near) })
    }
}
