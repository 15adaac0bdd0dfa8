"""A command whose piped help has its options in groups, and which notices a repeated flag."""

from typing import Any

from typer.core import TyperCommand

from fouinfer.cli.output import warn


class GroupedCommand(TyperCommand):
    """Typer groups options only in its boxed help, which a terminal gets."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """The last of a repeated flag wins, which scripts rely on; but not in silence."""
        met = self.make_parser(ctx).parse_args(list(args))[2]
        for each in dict.fromkeys(met):
            count = met.count(each)
            if count > 1 and not (each.multiple or getattr(each, "is_flag", False)):
                warn(f"{each.opts[-1]} is given {count} times, and only the last is used.")
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for each in self.get_params(ctx):
            if self.rich_markup_mode and getattr(each, "is_flag", False):
                each.metavar = " "  # in place of Python's name for its type
        super().format_help(ctx, formatter)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.get_params(ctx) if each.param_type_name == "argument")
        return ["[OPTIONS]", *(str(each.metavar) for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Options"
                if parameter.param_type_name == "argument":  # Typer would add its Python type
                    usual, record = "Arguments", (str(parameter.metavar), record[1])
                panel = getattr(parameter, "rich_help_panel", None)
                groups.setdefault(panel if isinstance(panel, str) else usual, []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)
