"""Every requirement of gbt27930."""

from conformance.core.requirements import Catalogue
from conformance.j1939.requirements import TableRequirements, transport_requirements
from conformance.protocols.gbt27930.messages import BMS, CHARGER, TABLE

CATALOGUE = Catalogue("gbt27930")

ROWS = TableRequirements(CATALOGUE, TABLE, fill_clause="7.9")
TRANSPORT = transport_requirements(CATALOGUE, "6.5", originators=[BMS], responders=[CHARGER])
