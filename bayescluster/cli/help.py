"""`--help`: examples first, then the options that most runs need, then the rest by subject."""

from typing import Any

from typer.core import TyperCommand

EXAMPLES = {
    "demo": ["demo", "demo --out example --seed 2"],
    "check": ["check counts.csv", "check export.xlsx --id fips --cases deaths --map counties.gpkg"],
    "fit": [
        "fit counts.csv --model adaptive --out fit",
        "fit counts.csv --id fips --cases deaths --map counties.gpkg --out fit",
        "fit weekly.csv --time week --model adaptive --prospective --out now",
    ],
    "sensitivity": [
        "sensitivity fit --pi0 0.5,0.9,0.99 --out prior",
        "sensitivity fit --max-share 0.05,0.15 --out zones",
    ],
    "scan": [
        "scan counts.csv --method kulldorff --out scan",
        "scan counts.csv --covariates income --replicates 999 --out adjusted",
        "scan project.prm --out scan",
    ],
    "compare": ["compare fit scan --out both", "compare fit scan --threshold 0.8 --out strict"],
    "study": ["study study.toml --out study", "study study.toml --replicates 50 --out trial"],
    "monitor": [
        "monitor job.toml --out signals",
        "monitor job.toml --replay 2024-01-01,2024-03-31 --out replay",
    ],
}
_FIRST = "Most used"
_MOST_USED = "out model method id cases population expected time map max_share title hide_below"
_SECOND = "Common"


class Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        arguments = [item for item in self.params if item.param_type_name == "argument"]
        usage = " ".join([*(str(item.metavar) for item in arguments), "[OPTIONS]"])
        formatter.write_usage(ctx.command_path, usage)
        formatter.write_paragraph()
        formatter.write_text(" ".join((self.help or "").split()))
        with formatter.section("Examples"):
            for example in EXAMPLES[str(self.name)]:
                formatter.write(f"  bayescluster {example}\n")
        for title, rows in self._sections(ctx).items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _sections(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        sections: dict[str, list[tuple[str, str]]] = {_FIRST: [], _SECOND: []}
        ranks = {name: rank for rank, name in enumerate(_MOST_USED.split())}
        items: list[Any] = self.get_params(ctx)
        ranks |= {item.name: -1 for item in items if item.param_type_name == "argument"}
        for item in sorted(items, key=lambda item: ranks.get(item.name, len(ranks))):
            name = item.metavar
            if item.param_type_name == "option":
                name = item.opts[0] + ("" if item.is_flag else f" {item.metavar}")
            panel = _SECOND if item.name == "help" else getattr(item, "rich_help_panel", None)
            title = panel if isinstance(panel, str) and item.name not in ranks else _FIRST
            text = item.help or ""
            if item.param_type_name == "option" and item.required:
                text += " Required."
            elif item.default not in (None, False) and item.param_type_name == "option":
                text += f" Default {item.default}."
            sections.setdefault(title, []).append((name, text))
        return sections
