"""Site plans as people save them."""

import numpy as np
import pytest

from cellfree_energy import Scenario, draw_network, load_network, load_site_plan, solve
from cellfree_energy.model.network import SitePlan
from cellfree_energy.sweep import grid, sweep

CLEAN = "kind,x,y,z,pilot\nap,1.5,-2,4,\nap,99.25,3,3.5,\nuser,2,1.125,0,1\nuser,97,4,1,2\n"
PLAN = SitePlan(((1.5, -2, 4), (99.25, 3, 3.5)), ((2, 1.125, 0), (97, 4, 1)), (1, 2))
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TITLED = "Büro, étage 2 – “Süd”\n\n" + CLEAN


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "site.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


FORMS = {
    "clean": CLEAN,
    **{name: TITLED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "cp1252": TITLED.encode("cp1252"),
    "cp1251": ("План\n" + CLEAN).encode("cp1251"),
    "decimal commas": GERMAN,
    "excel hint": "sep=;\r\n" + GERMAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "old mac": CLEAN.replace("\n", "\r"),
    "upper case": CLEAN.upper(),
    "spaces": CLEAN.replace(",", " ,\u00a0 "),
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "open quote in the title": '"Plan\n' + CLEAN,
    "extra columns": "".join(f'id,{line},"a, b\nc"\n' for line in CLEAN.split()).replace(
        '"a, b\nc"', "note", 1
    ),
    "units": CLEAN.replace("x,y,z", "X (m),y [m],z_m").replace("97", "97 m"),
    "typographic minus": CLEAN.replace("-", "−"),
    "other columns": CLEAN.replace("pilot", "pilot,type,weight,latitude,z rotation"),
    "comment": CLEAN + "# measured in May\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(saved, form):
    assert load_site_plan(saved(FORMS[form])) == PLAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("what,x,y\nap,1,2\n", "no row names the columns kind, x and y.*row 1 is"),
        ("kind,x,y,X\n", "row 1: 'x' and 'x' both give x"),
        (CLEAN.replace("pilot", "height"), "'z' and 'height' both give z"),
        (CLEAN.replace("z", "heigth"), "row 1: is 'heigth' meant to be 'height'"),
        (CLEAN.replace("kind", "kinds"), "row 1: is 'kinds' meant to be 'kind'"),
        (CLEAN.replace("z", "height (storeys)"), "the unit of 'height .storeys.' must be"),
        (CLEAN.replace("z", "height").replace("3.5", "top"), "row 3: z must be a number"),
        (CLEAN.replace("pilot", "pilot id").replace("1,2\n", "1,\n"), "row 5: pilot is empty"),
        (CLEAN + "ap,12,5,30,4\n", "row 6: an AP has no pilot"),
        (CLEAN.replace("3.5", "350"), r"350 high.*as in 'z \(m\)'"),
        (CLEAN.replace("x,y,z", "x_cm,y_cm,z_cm").replace("97", "97 m"), "row 5: x must be"),
        ("kind,x (ft),y\n", "row 1: .*name the unit of y too"),
        ("kind,x,y\nap,1,2\n", "no row has the kind 'user'"),
        ("Title\n\n" + CLEAN + "router,1,2,3,\n", "row 8: kind must be 'ap' or 'user'"),
        (CLEAN.replace("97", ""), "row 5: x must be a number.*an empty cell"),
        (CLEAN.replace("97", "NaN"), "row 5: x must be a number"),
        (CLEAN.replace("97", "1e999"), "row 5: x must be a number"),
        (CLEAN.replace("97", '"97'), "row 5: check its quotation marks"),
        (CLEAN.replace("97", '"1,097"'), "row 5: x is '1,097', which has two readings"),
        (GERMAN.replace("97", "1.097"), "row 5: x is '1.097', which has two readings"),
        (CLEAN.replace("97", "97,5"), "row 5: the cells do not line up"),
        (CLEAN.replace("1.5", "1,5"), "row 2: the cells do not line up"),
        (CLEAN.replace("1,2\n", "1,\n"), "row 5: pilot is empty"),
        (CLEAN.replace("1,2\n", "1,1.5\n"), "row 5: pilot must be a whole number"),
        ("kind,x,y\n" + "ap,1,2\n" * 5000, "the limits are 4096 APs"),
        (b"PK\x03\x04", "as CSV"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_unclear_files_name_the_row_and_the_cause(saved, content, message):
    with pytest.raises(ValueError, match=message):
        load_site_plan(saved(content))


@pytest.mark.parametrize(
    ("heading", "metres"),
    [("{} (ft)", 0.3048), ("{}_cm", 0.01), ("{} in mm", 0.001), ("{} [km]", 1000), ("{}/m", 1)],
)
def test_a_named_unit_is_converted_whatever_the_size(saved, heading, metres):
    titles = ",".join(heading.format(name) for name in ("x", "y", "height"))
    plan = load_site_plan(saved(CLEAN.replace("x,y,z", titles)))
    np.testing.assert_allclose(plan.aps + plan.users, metres * np.array(PLAN.aps + PLAN.users))
    only_heights = load_site_plan(saved(CLEAN.replace("z", heading.format("height"))))
    assert only_heights.aps[0] == (1.5, -2, 4 * metres)


def test_gains_follow_the_seed_and_do_not_wrap_around(saved):
    path = saved("kind,x,y\nap,1,50\nuser,4,50\nuser,98,50\n")
    networks = [load_network(path, seed=seed) for seed in range(20)]
    assert networks[3] == load_network(path, Scenario(), 3) != networks[4]
    assert networks[0].ap_position_m.tolist() == [[1, 50, 4]]
    near, far = np.mean([10 * np.log10(n.ap_user_los + n.ap_user_nlos)[0] for n in networks], 0)
    assert near - far > 20  # wrapped around, both users would be 5 m from the AP


def test_more_pilots_than_pilot_length(saved):
    with pytest.raises(ValueError, match="2 different pilots, but pilot_length is 1"):
        solve(load_network(saved(CLEAN)), Scenario(pilot_length=1))


def test_sweeps_take_a_site_plan_and_notice_an_edit(saved):
    scenario = Scenario(rate=[0.5, 0.4])
    runs = sweep(grid(scenario), 3, 5, workers=1, site_plan=saved(CLEAN))
    result = solve(draw_network(scenario, (5, 2), PLAN), scenario)
    assert runs["ap_power_w"][2] == result.ap_power_w.sum()
    moved = sweep(grid(scenario), 3, 5, workers=1, site_plan=saved(CLEAN.replace("97", "87")))
    assert moved["ap_power_w"][2] != runs["ap_power_w"][2]


@pytest.mark.parametrize("close", [(1, 1, 2), (9, 9.5, None)], ids=["to an AP", "to a user"])
def test_links_below_the_least_distance_get_one_warning(close):
    plan = SitePlan(((1, 1, None), (20, 1, None)), ((9, 9, None), close))
    scenario, cases = Scenario(rate=0.1), grid(Scenario(rate=0.1), carrier_ghz=[3, 4])

    def own(scenario, seed):
        return draw_network(scenario, seed, plan, channel=lambda d, *_: (0, 1e-4 / d**2))

    for work in (
        lambda: own(scenario, 0),
        lambda: sweep(cases, 3, site_plan=plan, workers=1),
    ):
        with pytest.warns(UserWarning, match="min_distance_m = 3 m") as said:
            work()
        assert len(said) == 1
