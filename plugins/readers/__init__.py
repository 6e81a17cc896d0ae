"""Publishers' layouts that the general stages cannot understand alone."""

from popbench import Reader, hookimpl

from .destatis import Genesis
from .eurostat import Eurostat
from .insee import InseeCensus
from .nomis import Nomis
from .sdmx import Sdmx
from .statcan import StatCan
from .time_series import Abs, Insee, Ons
from .un_wpp import WorldPopulationProspects
from .us_census import UsCensus
from .world_bank import WorldBank


@hookimpl
def popbench_readers() -> list[type[Reader]]:
    return [
        Abs,
        Eurostat,
        Genesis,
        Insee,
        InseeCensus,
        Nomis,
        Ons,
        Sdmx,
        StatCan,
        UsCensus,
        WorldBank,
        WorldPopulationProspects,
    ]
