"""The shipped studies of the methods themselves, by name. Each writes its page and returns its conclusions."""

from collections.abc import Callable

from dichroic_validation.studies.bank_values import study_bank_values
from dichroic_validation.studies.error_bar import study_error_bar
from dichroic_validation.studies.full_wave_values import study_references
from dichroic_validation.studies.homogenisation import study_cylinder, study_strips
from dichroic_validation.studies.layers import study_layers
from dichroic_validation.studies.study_run import StudyRun
from dichroic_validation.studies.thin_wall import study_thin_wall

STUDIES: dict[str, Callable[[StudyRun], list[str]]] = {
    "error-bar": study_error_bar,
    "audit-values": study_bank_values,
    "references": study_references,
    "thin-wall": study_thin_wall,
    "strips": study_strips,
    "cylinder": study_cylinder,
    "layers": study_layers,
}
