"""The job `projection`: its request, what is stored of it, and the shape of its result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

from core.data.components import Components, PopulationAt, Totals
from core.data.timeline import Timeline
from core.options import Method
from core.study.projection import ProjectionStudy, projection_of
from schemas import responses
from schemas.inputs import JobInput, dump_hierarchy, load_hierarchy
from schemas.requests import ForecastSettings
from schemas.requests.fields import ByColumn, Labels, Name, Rows, Strict, Text, distinct
from schemas.requests.futures import ScenarioSpec
from schemas.requests.hierarchy import HierarchySpec
from schemas.requests.past import ShockSpec
from schemas.requests.reading import ColumnNames, Height, Names, PeriodFormat, Range

FILES = {
    "file": "The population by year, sex and age; with its deaths and births, unless they come "
    "apart. In any format that a forecast takes.",
    "deaths_file": "Deaths by age at death.",
    "births_file": "Births by the mother's age.",
    "migration_file": "Net migration, or immigration and emigration.",
    "population_totals_file": "A published projection at a coarser level.",
}
# The fields of a forecast that a projection takes only with their defaults.
OF_FORECASTS = (
    *("measure", "middle_level", "split_order", "fixed", "nonnegative", "proportions", "preset"),
    *("events_are", "model", "exposure_model", "completeness", "control_totals"),
    *("reported_as", "as_of", "max_delay"),
    *(name for name in ForecastSettings.model_fields if "regressor" in name),
    *(
        name
        for name in ForecastSettings.model_fields
        if name.startswith(("exposure_", "future_exposure_", "regressor", "future_regressors_"))
        and name not in ("exposure_is", "exposure_scale", "exposure_model")
    ),
)


class SexSpec(Strict):
    column: Name | None = Field(default=None, description="A dimension with two labels.")
    female: Text | None = Field(default=None, description="The label of the women.")


class PyramidSpec(HierarchySpec):
    sex: SexSpec | None = Field(default=None, description="By default it is found.")


class ComponentColumns(ColumnNames):
    population: Name = Field(default="population", description="As of `population_at`.")
    deaths: Name = Field(default="deaths", description="By age at death.")
    births: Name = Field(default="births", description="By the mother's age, on her rows.")
    net_migration: Name | None = Field(
        default=None, description="By default, what births and deaths leave unexplained."
    )
    immigration: Name | None = Field(default=None, description="With `emigration`, in its place.")
    emigration: Name | None = Field(default=None, description="With `immigration`.")


class ComponentShock(ShockSpec):
    of: Annotated[list[Literal["deaths", "births", "migration"]], AfterValidator(distinct)] = Field(
        default=["deaths"], min_length=1, max_length=3, description="What was unusual."
    )


class ProjectionScenario(ScenarioSpec):
    population_totals: Rows | None = Field(
        default=None, description="In place of the request's; `[]` for none."
    )


_COLUMNS = "What that file calls `period`, its values and the hierarchy's columns, if it differs."
_FILTER = "Overrides `filter`, column by column, for that file."


class ProjectionSettings(ForecastSettings):
    hierarchy: PyramidSpec = Field(
        description="With ages from 0 to an open group, and the sexes as a dimension."
    )
    columns: ComponentColumns = ComponentColumns()
    horizon: int = Field(ge=1, description="The years ahead.")
    population_at: PopulationAt = Field(
        default="start", description="Of its year: 1 January, mid-year or 31 December."
    )
    sex_ratio_at_birth: float | None = Field(
        default=None, ge=0.8, le=1.4, description="Boys for each girl. By default it is found."
    )
    shocks: list[ComponentShock] = Field(  # type: ignore[assignment]
        default=[], max_length=1000, description="Years that say nothing about the future."
    )
    scenarios: list[ProjectionScenario] = Field(  # type: ignore[assignment]
        default=[], max_length=20, description="Other futures, on the same fits and random draws."
    )
    deaths_columns: ByColumn[Names] = Field(default={}, description=_COLUMNS)
    deaths_filter: ByColumn[Labels] = Field(default={}, description=_FILTER)
    deaths_sheet: Text | None = Field(default=None, description="Like `sheet`, for `deaths_file`.")
    deaths_range: Range | None = Field(default=None, description="Like `range`, for `deaths_file`.")
    deaths_header_height: Height | None = Field(
        default=None, description="Like `header_height`, for `deaths_file`."
    )
    deaths_period_format: PeriodFormat | None = Field(
        default=None, description="Like `period_format`, for `deaths_file`."
    )
    births_columns: ByColumn[Names] = Field(default={}, description=_COLUMNS)
    births_filter: ByColumn[Labels] = Field(default={}, description=_FILTER)
    births_sheet: Text | None = Field(default=None, description="Like `sheet`, for `births_file`.")
    births_range: Range | None = Field(default=None, description="Like `range`, for `births_file`.")
    births_header_height: Height | None = Field(
        default=None, description="Like `header_height`, for `births_file`."
    )
    births_period_format: PeriodFormat | None = Field(
        default=None, description="Like `period_format`, for `births_file`."
    )
    migration_columns: ByColumn[Names] = Field(default={}, description=_COLUMNS)
    migration_filter: ByColumn[Labels] = Field(default={}, description=_FILTER)
    migration_sheet: Text | None = Field(
        default=None, description="Like `sheet`, for `migration_file`."
    )
    migration_range: Range | None = Field(
        default=None, description="Like `range`, for `migration_file`."
    )
    migration_header_height: Height | None = Field(
        default=None, description="Like `header_height`, for `migration_file`."
    )
    migration_period_format: PeriodFormat | None = Field(
        default=None, description="Like `period_format`, for `migration_file`."
    )
    population_totals_columns: ByColumn[Names] = Field(default={}, description=_COLUMNS)
    population_totals_filter: ByColumn[Labels] = Field(default={}, description=_FILTER)
    population_totals_sheet: Text | None = Field(
        default=None, description="Like `sheet`, for `population_totals_file`."
    )
    population_totals_range: Range | None = Field(
        default=None, description="Like `range`, for `population_totals_file`."
    )
    population_totals_header_height: Height | None = Field(
        default=None, description="Like `header_height`, for `population_totals_file`."
    )
    population_totals_period_format: PeriodFormat | None = Field(
        default=None, description="Like `period_format`, for `population_totals_file`."
    )


class ProjectionRequest(ProjectionSettings):
    series: Rows = Field(description="One row for each place, sex, age and year.")
    population_totals: Rows = Field(
        default=[], description="A published projection at a coarser level, to add up to."
    )


def without_own_defaults(request: dict[str, Any]) -> dict[str, Any]:
    """Any kind of job takes the fields that only a projection has, if they have their defaults."""

    def kept(given: Any, own: type[BaseModel], shared: type[BaseModel]) -> Any:
        if isinstance(given, list):
            return [kept(it, own, shared) if isinstance(it, dict) else it for it in given]
        if not isinstance(given, dict):
            return given
        further = own.model_fields.keys() - shared.model_fields.keys()
        usual = {name: own.model_fields[name].default for name in further}
        return {name: it for name, it in given.items() if name not in usual or it != usual[name]}

    parts: dict[str, tuple[type[BaseModel], type[BaseModel]]] = {
        "hierarchy": (PyramidSpec, HierarchySpec),
        "columns": (ComponentColumns, ColumnNames),
        "shocks": (ComponentShock, ShockSpec),
        "scenarios": (ProjectionScenario, ScenarioSpec),
    }
    return {
        name: kept(it, *parts[name]) if name in parts else it
        for name, it in kept(request, ProjectionRequest, ForecastSettings).items()
    }


@dataclass(frozen=True)
class ProjectionInput(JobInput):
    settings: ProjectionSettings
    components: Components

    @cached_property
    def study(self) -> ProjectionStudy:
        return projection_of(self.components, self.fields)

    @property
    def data(self) -> dict[str, Any]:
        """Only arrays at the top are packed as arrays, so each has a name of its own."""
        own = self.components
        stored = {
            "hierarchy": dump_hierarchy(own.hierarchy),
            "timeline": own.timeline,
            "population": own.population,
            "flows": [*own.flows],
            "totals": [[at, it.keys] for at, it in own.totals.items()],
        }
        for at, totals in own.totals.items():
            stored |= {f"part_of#{at}": totals.part_of, f"sizes#{at}": totals.sizes}
        return stored | dict(own.flows)

    @staticmethod
    def data_from(stored: dict[str, Any]) -> Components:
        return Components(
            load_hierarchy(stored["hierarchy"]),
            Timeline(**stored["timeline"]),
            stored["population"],
            {name: stored[name] for name in stored["flows"]},
            {
                at: Totals(keys, stored[f"part_of#{at}"], stored[f"sizes#{at}"])
                for at, keys in stored["totals"]
            },
        )


class Component(responses.IndicatorEstimate):
    difference: responses.IndicatorEstimate | None = Field(
        default=None, description="In a scenario: less the main future's, path by path."
    )


class NodeComponents(responses.Shape):
    """`end = start + births - deaths + net_migration + ageing`."""

    key: responses.Key
    level: str
    method: Method
    start: Component = Field(description="On 1 January.")
    births: Component = Field(description="By the child's sex, at age 0.")
    deaths: Component
    net_migration: Component = Field(description="By the age at the end of the year.")
    ageing: Component = Field(description="Those who reach its ages, less those who leave them.")
    end: Component = Field(description="On the next 1 January.")


class ProjectedScenario(responses.Shape):
    name: str
    components: list[NodeComponents]
    mortality: list[responses.ScenarioForecast]
    fertility: list[responses.ScenarioForecast]
    indicators: list[responses.ScenarioIndicator]
    comparisons: list[responses.NodeComparison]


class ProjectionResult(responses.Result):
    kind: Literal["projection"]
    periods: list[str]
    components: list[NodeComponents]
    mortality: list[responses.NodeForecast]
    fertility: list[responses.NodeForecast] = Field(description="Its keys have no sex.")
    indicators: list[responses.NodeIndicator]
    comparisons: list[responses.NodeComparison]
    scenarios: list[ProjectedScenario] = Field(
        default=[], description="Present if any were asked for."
    )
    scenario: str | None = Field(default=None, description="Present if one was picked.")
