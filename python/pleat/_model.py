"""Models: how they are read, and how they are written."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _native, _storm
from ._errors import Error
from ._handle import Handle
from ._values import listed, read_file, spell_all

if TYPE_CHECKING:
    from ._values import Constant, FilePath, Properties


class PrismText(NamedTuple):
    """A model and its property file."""

    model: str
    properties: str


class Model:
    """A model with its properties. It comes from `load`, `loads` or a reduction, and never changes."""

    def __init__(self, handle: Handle[_native.Model], inputs: Iterable[str] = ()) -> None:
        self._handle = handle
        # The files that it was read from, which `save` must not replace.
        self._inputs = tuple(inputs)

    @property
    def _native(self) -> _native.Model:
        return self._handle.get()

    @property
    def kind(self) -> str:
        """One of "dtmc", "mdp", "ctmc" and, for a Markov automaton, "ma"."""
        return self._native.kind()

    @property
    def constants(self) -> list[str]:
        """The open constants: those that have no value."""
        return self._native.constants()

    @property
    def properties(self) -> list[str]:
        """The name of each property, or its text if it has none."""
        return self._native.properties()

    @property
    def variables(self) -> list[str]:
        """The variables of all modules."""
        return self._native.variables()

    @property
    def remarks(self) -> list[str]:
        """What the reader or a reduction has to say, such as a type that was inferred."""
        return self._native.remarks()

    def instantiate(self, constants: Mapping[str, Constant] | None) -> Model:
        """The model with values for some of its open constants, as in `{"N": 16, "p": "1/3"}`."""
        values = spell_all(constants)
        return Model(Handle.of("Model.instantiate", self._handle, values), self._inputs) if values else self

    def to_prism(self) -> PrismText:
        """The model in the PRISM language, and its property file."""
        return PrismText(*self._native.to_prism())

    def to_sketch(self) -> PrismText:
        """As `to_prism`, but the holes of a PAYNT sketch stay holes.

        It warns if PAYNT would look for a decision tree, which a reduction does not keep.
        """
        warn(self._native.sketch_warning())
        return PrismText(*self._native.to_sketch())

    def to_jani(self) -> str:
        """The model and its properties as JANI."""
        return self._native.to_jani()

    def to_dot(self) -> str:
        """The control-flow graph of each module, for Graphviz."""
        return self._native.to_dot()

    def to_stormpy(self) -> tuple[Any, list[Any]]:
        """The `PrismProgram` and the list of its properties. This needs stormpy."""
        return _storm.program(*self.to_prism())

    def save(self, path: FilePath) -> None:
        """Writes what the extension says: `.jani` or `.json`, or with a `.props` file beside it `.prism`, `.pm`, `.nm`,
        `.sm`, `.ma` or a sketch's `.templ`. A name without an extension is the folder of a sketch.

        It refuses to replace a file from which the model was loaded.
        """
        stem, extension = os.path.splitext(path)
        if not extension:
            stem, extension = os.path.join(stem, "sketch"), ".templ"
        names = [stem + extension, stem + ".props"]
        if extension.lower() in (".jani", ".json"):
            files = {names[0]: self.to_jani()}
        elif extension.lower() in (".prism", ".pm", ".nm", ".sm", ".ma", ".templ"):
            files = dict(zip(names, self.to_sketch() if extension.lower() == ".templ" else self.to_prism()))
        else:
            raise ValueError(f"a model cannot be written as {extension}: end the name in .prism or .jani")
        for name in files:
            if os.path.realpath(name) in self._inputs:
                raise Error(f"{name} belongs to the input: choose another name for the output")
        if extension == ".templ":
            os.makedirs(os.path.dirname(stem) or ".", exist_ok=True)
        _native.write(list(files.items()))

    def __str__(self) -> str:
        return self.to_prism().model

    def __repr__(self) -> str:
        return f"<pleat.Model: {self.kind}, open constants {self.constants}, properties {self.properties}>"


def load(
    path: FilePath,
    properties: str | int | Iterable[str | int] = (),
    *,
    property_file: FilePath | None = None,
    constants: Mapping[str, Constant] | None = None,
    open: str | Iterable[str] = (),
    assume: str | Iterable[str] = (),
) -> Model:
    """Reads a PRISM file, a JANI file or the folder of a PAYNT sketch.

    It warns if the file is pleat's output, and a property is not one that it was reduced for.

    Args:
        properties: Each is a formula such as `'P=? [F "done"]'`, or the name or the number, from 1, of a property in the
            property file or the JANI model. With none, all of those are taken.
        property_file: By default the `.props`, `.pctl` or `.csl` file beside the model.
        constants: Values for some constants. The others stay open.
        open: Constants whose definitions in the model are to be ignored.
        assume: Facts about the open constants, such as `"p<1"`.

    Raises:
        Error: If the model or a property is invalid or unsupported.
        OSError: If a file cannot be read.
    """
    if isinstance(path, str) and "endmodule" in path:
        raise ValueError("this is the text of a model, not a path: use `pleat.loads`")
    chosen = [str(properties)] if isinstance(properties, (str, int)) else [str(one) for one in properties]
    file, beside = _native.locate(path)
    model = read_file(file)
    if property_file is None and len(chosen) == 1 and _native.names_file(chosen[0]):
        property_file = chosen.pop()
    # The file beside the model is read only if it may be needed, so that a fault in it spoils nothing else.
    is_needed = not chosen or any("[" not in text for text in chosen)
    if property_file is None and is_needed and not _native.is_jani(model):
        property_file = beside
    questions = None if property_file is None else read_file(property_file)
    handle = Handle.of("read", model, questions, chosen, spell_all(constants), listed(open), listed(assume))
    warn(handle.get().purpose_warning())
    return Model(handle, [os.path.realpath(one) for one in (file, beside, property_file) if one is not None])


def loads(
    text: str,
    properties: str | Iterable[str] = (),
    *,
    constants: Mapping[str, Constant] | None = None,
    open: str | Iterable[str] = (),
    assume: str | Iterable[str] = (),
) -> Model:
    """As `load`, from the text of a model."""
    model = ("<model>", text.encode())
    handle = Handle.of("read", model, None, listed(properties), spell_all(constants), listed(open), listed(assume))
    warn(handle.get().purpose_warning())
    return Model(handle)


def asking(model: Model, properties: Properties | None) -> Model:
    """The model with the `properties` that a call names, or as it is. It must have a property then."""
    if properties is not None and isinstance(model, Model):
        titles, asked = model.properties, list[Any]()
        for one in [properties] if isinstance(properties, (int, str)) else properties:
            if isinstance(one, int) and not 1 <= one <= len(titles):
                raise Error(f"there is no property {one}: the model has {len(titles)}, and their numbers count from 1")
            asked.append(one - 1 if isinstance(one, int) else titles.index(one) if one in titles else one)
        if not asked:
            raise Error("`properties` is empty: name one, or leave it out to take all")
        model = Model(Handle.of("Model.ask", model._handle, asked), model._inputs)
        if any(isinstance(one, str) for one in asked) and (warning := model._native.purpose_warning()):
            warnings.warn(warning, stacklevel=3)
    with_properties(model)
    return model


def warn(*texts: str | None) -> None:
    """Passes the library's warnings on to the caller of a public function."""
    for warning in filter(None, texts):
        warnings.warn(warning, stacklevel=3)


def with_properties(model: Model) -> _native.Model:
    """The native model, if it has a property. Without one there is nothing to answer, and nothing to keep."""
    if not isinstance(model, Model):
        raise TypeError(f"expected a pleat.Model, as `pleat.load(path)` or `reduction.model` is, not {type(model)}")
    if not model.properties:
        raise Error("there is no property: load the model with one, as in properties=['P=? [F x=1]']")
    return model._native
