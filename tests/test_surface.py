"""What programs may rely on."""

import inspect

import typer

import netequil as ne
from netequil.cli.app import app
from tests.support import ROOT

PROMISED = ROOT / "tests" / "surface.txt"


def arguments(name, function):
    for place, part in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name} {part.name}" + (
            f" at {place}" if part.kind is part.POSITIONAL_OR_KEYWORD else ""
        )


def surface():
    for prefix, module in (("", ne), ("solvers.", ne.solvers)):
        for name in module.__all__:
            thing = getattr(module, name)
            yield prefix + name
            if inspect.isfunction(thing):
                yield from arguments(prefix + name, thing)
            elif inspect.isclass(thing):
                members = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())} - set(
                    dir(Exception)
                )
                yield from (f"{prefix}{name}.{member}" for member in members if member[0] != "_")
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"netequil {name} {flag}" for part in command.params for flag in part.opts)


def test_no_promise_is_broken_and_none_is_made_by_accident():
    promised, offered = set(PROMISED.read_text("utf-8").splitlines()), set(surface())
    assert not promised - offered, "a released name, argument or flag has gone or moved"
    assert not offered - promised, "add these to surface.txt if they are to be kept for good"
