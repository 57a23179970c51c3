"""What a certification run refuses."""

from conformance.core.errors import UserError
from conformance.core.profile import Profile
from conformance.reporting.record import RunRequest


def check_certifiable(request: RunRequest, profile: Profile) -> None:
    loosened = ", ".join(profile.document.tolerances.loosened())
    selecting = request.clauses or request.cases or request.keyword
    refusals = {
        "deselection: leave out --clause, --case, -k and --operator-cases": (
            selecting or request.operator_cases in ("only", "skip")
        ),
        "a planted fault: leave out --fault": request.fault,
        "a built-in device: name a profile with a real adapter": profile.built_in,
        f"loosened tolerances: remove {loosened} from [tolerances]": loosened,
        "waivers: leave out --waivers": request.waivers,
    }
    if refused := [what for what, applies in refusals.items() if applies]:
        raise UserError(f"--certify refuses {'; and '.join(refused)}.")
