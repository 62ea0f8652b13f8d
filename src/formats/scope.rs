//! What the names of a model stand for. Definitions are written out on first use, so their order does not matter.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::options::ReadOptions;
use crate::model::Fixed;
use crate::remedy::{Remedy, Setting};
use crate::syntax::{
    Difference, Expr, Names, Op, Parser, Source, Span, Typed, Value, arrays, built_in, choices, did_you_mean,
    is_integer_to_storm, limits, lower, lower_as, may_be_thousands,
};
use crate::term::{Interval, Symbol, SymbolId, Term, Type};
use crate::{Error, Result};

/// The declaration of a constant.
pub struct Constant<'a> {
    pub name: &'a str,
    pub span: Span<'a>,
    /// PRISM lets the type be left out.
    pub ty: Option<Type>,
    pub value: Option<Expr<'a>>,
}

/// A formula or a label.
pub struct Definition<'a> {
    pub name: &'a str,
    pub span: Span<'a>,
    pub body: Expr<'a>,
}

#[derive(Clone)]
enum Entry<'a> {
    Known(Value),
    /// A variable whose own declaration has yet to be read.
    Reserved,
    Constant(&'a Constant<'a>, &'a Expr<'a>),
    Formula(&'a Expr<'a>),
    /// A constant with so many dimensions.
    Array(&'a Expr<'a>, Type, usize),
}

/// Old names and new ones, for a copy of a module.
pub type Renaming<'a> = FxHashMap<&'a str, &'a str>;

pub struct Scope<'a> {
    options: &'a ReadOptions,
    entries: IndexMap<&'a str, Entry<'a>, FxBuildHasher>,
    pub constant_names: Vec<&'a str>,
    /// Values that a name has unless something declares it.
    defaults: FxHashMap<&'a str, Typed>,
    /// The constants and formulas that Storm takes for integers, though they may be fractions.
    quotients: FxHashSet<&'a str>,
    /// The symbols of the open constants, in the order of their declaration.
    pub open: Vec<Term>,
    /// The constants that could be read as open ones instead.
    pub fixed: Vec<Fixed>,
    /// For each way in which Storm reads the text differently, the note on its first place.
    pub differences: IndexMap<Difference, String>,
    next_id: u32,
    renaming: Renaming<'a>,
    /// The formulas that have been written out under the current renaming.
    expanded: FxHashMap<&'a str, Typed>,
    /// The definitions being written out, outermost first, and the sum of their depths.
    active: Vec<&'a str>,
    depth: usize,
    copied: usize,
}

impl<'a> Scope<'a> {
    /// Open constants get their ids after the first `variables`.
    pub fn new(options: &'a ReadOptions, variables: usize) -> Self {
        Self {
            options,
            entries: IndexMap::default(),
            constant_names: Vec::new(),
            defaults: FxHashMap::default(),
            quotients: FxHashSet::default(),
            open: Vec::new(),
            fixed: Vec::new(),
            differences: IndexMap::new(),
            next_id: variables as u32,
            renaming: Renaming::default(),
            expanded: FxHashMap::default(),
            active: Vec::new(),
            depth: 0,
            copied: 0,
        }
    }

    fn add(&mut self, name: &'a str, span: Span, entry: Entry<'a>) -> Result<()> {
        if matches!(name, "true" | "false") && !span.is_in_jani() {
            return Err(span.error(format!("`{name}` cannot be declared")).help("choose another name"));
        }
        self.entries.insert(name, entry).map_or(Ok(()), |_| Err(declared_twice(name, span)))
    }

    /// Declares a constant, fixed or opened as the options say. `untyped` is its type if nothing else gives one.
    pub fn add_constant(&mut self, constant: &'a Constant<'a>, untyped: Type) -> Result<()> {
        let name = constant.name;
        let is_reopened = self.options.open.iter().any(|open| open == name);
        let mut given = self.options.constants.iter().filter(|(fixed, _)| fixed == name);
        let entry = match (given.next(), constant.value.as_ref().filter(|_| !is_reopened)) {
            (Some(_), _) if given.next().is_some() => {
                return Err(Error::new(format!("`{name}` is given two values")).help("keep one of them"));
            }
            (Some(_), Some(_)) => {
                let remedy = Remedy::OpenConstant(name.into());
                return Err(constant.span.error(format!("`{name}` already has a value")).with_remedy(remedy));
            }
            (Some((_, text)), None) => {
                let (value, ty) = given_value(constant, text)?;
                self.fixed.extend((ty != Type::Real).then(|| Fixed {
                    name: name.into(),
                    value: value.clone(),
                    is_given: true,
                }));
                Entry::Known(Value::Scalar((value, ty)))
            }
            (None, Some(value)) => Entry::Constant(constant, value),
            (None, None) => {
                let (id, ty) = (SymbolId(self.next_id), constant.ty.unwrap_or(untyped));
                let symbol =
                    Term::symbol(Symbol { id, name: name.into(), ty, is_variable: false, range: Interval::ALL });
                self.next_id += 1;
                self.open.push(symbol.clone());
                Entry::Known(Value::Scalar((symbol, ty)))
            }
        };
        self.constant_names.push(name);
        self.add(name, constant.span, entry)
    }

    /// Refuses an option that fixes or opens a name which is none of the constants declared so far.
    pub fn check_options(&self) -> Result<()> {
        let declared: FxHashSet<&str> = self.constant_names.iter().copied().collect();
        let mut named = self.options.constants.iter().map(|(name, _)| name).chain(&self.options.open);
        named.find(|name| !declared.contains(name.as_str())).map_or(Ok(()), |name| {
            let help = choices(name, "constants", self.constant_names.iter().copied());
            Err(Error::new(format!("the model has no constant `{name}`")).help(help))
        })
    }

    pub fn add_formula(&mut self, formula: &'a Definition<'a>) -> Result<()> {
        self.add(formula.name, formula.span, Entry::Formula(&formula.body))
    }

    /// Claims the name of a variable. Until [`Scope::define`] gives its meaning, to use it is an error.
    pub fn reserve(&mut self, name: &'a str, span: Span) -> Result<()> {
        self.add(name, span, Entry::Reserved)
    }

    pub fn define(&mut self, name: &'a str, meaning: Typed) {
        self.define_value(name, Value::Scalar(meaning));
    }

    pub fn define_value(&mut self, name: &'a str, meaning: Value) {
        self.entries.insert(name, Entry::Known(meaning));
    }

    /// Declares a constant that is an array of so many dimensions.
    pub fn add_array(&mut self, constant: &'a Constant<'a>, dimensions: usize) -> Result<()> {
        let open = || constant.span.error("an array cannot be an open constant").help("give it a value in the file");
        let (value, ty) = constant.value.as_ref().zip(constant.ty).ok_or_else(open)?;
        self.add(constant.name, constant.span, Entry::Array(value, ty, dimensions))
    }

    /// Gives a name a meaning that any declaration overrides.
    pub fn define_default(&mut self, name: &'a str, meaning: Typed) {
        self.defaults.insert(name, meaning);
    }

    /// From now on, replaces names as a copy of a module does, also in the formulas that it uses.
    pub fn rename(&mut self, renaming: &Renaming<'a>) {
        if self.renaming != *renaming {
            self.renaming = renaming.clone();
            self.expanded.clear();
        }
    }

    /// Lowers an expression that may mention constants only.
    pub fn constant_term(&mut self, expr: &Expr, ty: Type) -> Result<Term> {
        without_variables(lower_as(expr, ty, self)?, expr.span)
    }

    /// The assumptions of the options, after those that the model itself has `stated`.
    pub fn assumptions(&mut self, stated: &[Expr]) -> Result<Vec<Term>> {
        let sources: Vec<Source> =
            self.options.assumptions.iter().map(|text| Source::new(Setting::Assumption.source_name(), text)).collect();
        let given = sources.iter().map(|source| Parser::new(source)?.only_expression()).collect::<Result<Vec<_>>>()?;
        let mut assumptions = indexmap::IndexSet::<Term, FxBuildHasher>::default();
        for expr in stated.iter().chain(&given) {
            let term = self.constant_term(expr, Type::Bool)?;
            if term.is_false() || term.is_undefined() {
                return Err(expr
                    .span
                    .error("this assumption is false")
                    .help("change it, or the values of the constants"));
            }
            assumptions.extend(term.conjuncts().iter().cloned());
        }
        if Term::all(assumptions.iter().cloned()).is_false() {
            return Err(Error::new("the assumptions contradict each other").help("drop one of them"));
        }
        Ok(assumptions.into_iter().collect())
    }

    /// Notes that the definition of `name` is being written out, until [`Scope::leave`]. Refuses a cycle.
    pub fn enter(&mut self, name: &'a str, body: &Expr, span: Span) -> Result<()> {
        if let Some(first) = self.active.iter().position(|active| *active == name) {
            let help = format!("break the cycle {} -> {name}", self.active[first..].join(" -> "));
            return Err(span.error(format!("`{name}` is defined in terms of itself")).help(help));
        }
        self.depth += body.depth();
        if self.depth > 2 * limits::NESTING {
            return Err(limits::too_deep(span));
        }
        self.active.push(name);
        Ok(())
    }

    pub fn leave(&mut self, body: &Expr) {
        self.active.pop();
        self.depth -= body.depth();
    }

    /// Storm lets `const int H = N/2` keep its exact value, whole or not, and so it does here.
    fn constant_value(&mut self, constant: &Constant<'a>, value: &Expr) -> Result<Typed> {
        if matches!(constant.ty, None | Some(Type::Int)) {
            let (term, ty) = lower(value, self)?;
            if ty == Type::Real && term.ty() == Type::Real && is_integer_to_storm(value, self)? {
                self.quotients.insert(constant.name);
                return Ok((term, ty));
            }
        }
        typed_as(value, constant.ty, self)
    }

    /// The name that stands for `name` in the module being copied. PRISM renames no formula. Storm renames those that
    /// the module itself names, but none inside another formula.
    fn renamed<'n>(&self, name: &'n str) -> &'n str
    where
        'a: 'n,
    {
        let is_inner_formula = !self.active.is_empty() && self.is_formula(name);
        self.renaming.get(name).copied().filter(|_| !is_inner_formula).unwrap_or(name)
    }

    fn is_formula(&self, name: &str) -> bool {
        matches!(self.entries.get(name), Some(Entry::Formula(_)))
    }

    fn resolve(&mut self, name: &str, span: Span) -> Result<Typed> {
        let Some((&name, entry)) = self.entries.get_key_value(name) else {
            if let Some(typed) = self.defaults.get(name) {
                return Ok(typed.clone());
            }
            let help = did_you_mean(name, self.entries.keys().copied());
            let help = help.unwrap_or_else(|| format!("declare it; for an open constant, write `const int {name};`"));
            return Err(span.error(format!("unknown name `{name}`")).help(help));
        };
        match entry.clone() {
            Entry::Known(value) => value.scalar(span),
            Entry::Array(..) => self.value(name, span)?.scalar(span),
            Entry::Reserved => Err(not_constant(span)),
            Entry::Constant(constant, value) => {
                self.enter(name, value, span)?;
                let typed = self.constant_value(constant, value)?;
                self.leave(value);
                without_variables(typed.0.clone(), value.span)?;
                if typed.1 == Type::Int && typed.0.is_literal() && value.operands().is_empty() {
                    self.fixed.push(Fixed { name: name.into(), value: typed.0.clone(), is_given: false });
                }
                self.define(name, typed.clone());
                Ok(typed)
            }
            Entry::Formula(body) => {
                if let Some(typed) = self.expanded.get(name) {
                    return Ok(typed.clone());
                }
                if !self.renaming.is_empty() {
                    self.charge(body.span.range().len() / 2, span)?;
                }
                self.enter(name, body, span)?;
                let typed = lower(body, self)?;
                if typed.1 == Type::Real && is_integer_to_storm(body, self)? {
                    self.quotients.insert(name);
                }
                self.leave(body);
                self.expanded.insert(name, typed.clone());
                Ok(typed)
            }
        }
    }
}

impl Names for Scope<'_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        if self.renaming.is_empty() {
            return self.resolve(name, span);
        }
        let name = self.renamed(name);
        if self.is_formula(name) {
            return self.resolve(name, span);
        }
        // The definition of a constant is no part of the module, so the renaming does not reach into it.
        let outer = (std::mem::take(&mut self.renaming), std::mem::take(&mut self.expanded));
        let typed = self.resolve(name, span);
        (self.renaming, self.expanded) = outer;
        typed
    }

    fn value(&mut self, name: &str, span: Span) -> Result<Value> {
        match self.entries.get_key_value(name).map(|(name, entry)| (*name, entry.clone())) {
            Some((_, Entry::Known(array @ Value::Array(_)))) => Ok(array),
            Some((name, Entry::Array(body, ty, dimensions))) => {
                self.enter(name, body, span)?;
                let array = arrays::value(body, self)?.declared(ty, dimensions, body.span)?;
                self.leave(body);
                array.leaves().iter().try_for_each(|(term, _)| without_variables(term.clone(), body.span).map(drop))?;
                self.define_value(name, array.clone());
                Ok(array)
            }
            _ => self.name(name, span).map(Value::Scalar),
        }
    }

    fn element(&mut self, expr: &Expr) -> Result<Typed> {
        arrays::element(expr, self)
    }

    fn charge(&mut self, nodes: usize, span: Span) -> Result<()> {
        self.copied = self.copied.saturating_add(nodes);
        if self.copied > limits::COPIES {
            let message =
                format!("copies of modules, calls of functions and arrays add more than {} nodes", limits::COPIES);
            return Err(span.error(message).help("use fewer or smaller ones"));
        }
        Ok(())
    }

    fn is_model(&self) -> bool {
        true
    }

    fn is_quotient(&self, name: &str) -> bool {
        self.quotients.contains(self.renamed(name))
    }

    fn differs(&mut self, difference: Difference, span: Span) {
        self.differences.entry(difference).or_insert_with(|| difference.note(span));
    }

    fn operation(&self, op: Op, expr: &Expr) -> Result<Op> {
        let Some(name) = expr.function.and_then(|name| self.renaming.get(name)) else { return Ok(op) };
        built_in(name, expr.operands().len(), expr.span)?.ok_or_else(|| {
            let help = "a function can only take the name of another, as in `[min=max]`";
            expr.span.error(format!("a copy renames this function to `{name}`, which is none")).help(help)
        })
    }
}

fn typed_as(expr: &Expr, ty: Option<Type>, names: &mut dyn Names) -> Result<Typed> {
    match ty {
        Some(ty) => Ok((lower_as(expr, ty, names)?, ty)),
        None => lower(expr, names),
    }
}

fn given_value(constant: &Constant, text: &str) -> Result<Typed> {
    let source = Source::new(Setting::Constant.source_name(), format!("{}={text}", constant.name));
    let value = source.whole()?.slice(source.text().len().saturating_sub(text.len())..source.text().len());
    let expr = Parser::within(value)?.only_expression()?;
    if constant.ty == Some(Type::Int) && may_be_thousands(text) {
        return Err(expr.span.error("this may or may not mean thousands").help("write an integer with digits alone"));
    }
    let typed = typed_as(&expr, constant.ty, &mut |_: &str| None)?;
    if typed.0.is_undefined() { Err(expr.span.error("this value is undefined")) } else { Ok(typed) }
}

pub fn without_variables(term: Term, span: Span) -> Result<Term> {
    if term.has_variables() { Err(not_constant(span)) } else { Ok(term) }
}

fn not_constant(span: Span) -> Error {
    span.error("this depends on a variable").help("only literals and constants can stand here")
}

pub fn declared_twice(name: &str, span: Span) -> Error {
    span.error(format!("`{name}` is declared twice")).help("rename one of them")
}
