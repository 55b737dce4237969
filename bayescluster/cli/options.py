"""Groups of flags, made from the library's options, and how a command takes them."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from bayescluster.options import Flag, Options, RunOptions
from bayescluster.storage.options import SaveOptions

Input = Annotated[
    Path, typer.Argument(metavar="INPUT", help="A table, a map, or a SaTScan .cas or .prm file.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Threshold = Annotated[float, typer.Option(metavar="P", help="The probability that flags a place.")]


class Group(NamedTuple):
    title: str
    flags: dict[str, Flag]

    def given(self, values: Mapping[str, object]) -> dict[str, Any]:
        """The options of this group that the user set, parsed; the library holds the defaults."""
        found = {name: values.get(name) for name in self.flags}
        return {
            name: parse(name, str(value)) if (parse := self.flags[name].parse) else value
            for name, value in found.items()
            if value is not None and value is not False and value != []
        }


def group_of(title: str, *kinds: type[Options]) -> Group:
    """The flags that these options declare, without the common ones."""
    flags = {name: flag for kind in kinds for name, flag in kind.flags().items()}
    return Group(title, {name: flag for name, flag in flags.items() if name not in COMMON.flags})


CLUSTER = Group("Cluster", {"scheduler": Flag(str, "Run on this Dask scheduler.", "ADDRESS")})
REPORT = Group("Report", SaveOptions.flags())
COMMON = Group(
    "Common",
    {
        **RunOptions.flags(),
        "no_plots": Flag(bool, "No figures and no report."),
        "quiet": Flag(bool, "Print only warnings and errors."),
        "overwrite": Flag(bool, "Replace an earlier result."),
    },
)


def offering(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these groups' options as keywords, and `inputs`: every path but --out."""

    def decorate(work: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(work)
        def command(**values: object) -> None:
            paths = [v for name, v in values.items() if isinstance(v, Path) and name != "out"]
            work(**values, inputs=[path.expanduser() for path in paths])

        parameters = [
            p for p in inspect.signature(work).parameters.values() if p.kind != p.VAR_KEYWORD
        ]
        for group in groups:
            parameters += [
                _parameter(name, option, group.title) for name, option in group.flags.items()
            ]
        vars(command).update(__signature__=inspect.Signature(parameters))
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def _parameter(name: str, option: Flag, title: str) -> inspect.Parameter:
    flag, is_switch = option.name or "--" + name.replace("_", "-"), option.kind is bool
    details = typer.Option(
        flag,
        help=option.help,
        metavar=option.metavar,
        rich_help_panel=option.panel or title,
        show_default=False,
    )
    kind = list[str] if option.kind is list else option.kind
    annotation = Annotated[bool if is_switch else kind | None, details]  # type: ignore[valid-type]
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if is_switch else None,
        annotation=annotation,
    )
