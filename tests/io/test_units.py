import pint
import pytest

from napari_acuity.io.units import spacing_from

UNITS = pint.get_application_registry()
LENGTHS = "pm picometer Å angstrom nm nanometres um µm microns micrometer mm millimeter cm"
LENGTHS += " centimeter in inch m meter"
TIMES = (
    "ns nanosecond us µs microsecond ms msec millisecond s sec seconds min minute h hr hour d day"
)


@pytest.mark.parametrize(("axis", "names", "ours"), [("X", LENGTHS, "um"), ("T", TIMES, "s")])
def test_every_factor_agrees_with_pint(axis, names, ours):
    found = {name: spacing_from(**{axis: (3, name)})[axis] for name in names.split()}
    assert found == {name: pytest.approx(UNITS.Quantity(3, name).m_as(ours)) for name in found}


def test_a_unit_of_the_wrong_kind_is_no_calibration():
    assert spacing_from(X=(1, "s"), T=(1, "mm"), Z=(1, None)) == {}
