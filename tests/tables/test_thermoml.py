import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest
from support import measured

import fitkit


def document(scale="Molality, mol/kg", amount=1.0):
    """An invented solution of NaCl, with its composition held as a constraint."""

    def block(name, value):
        return f"""<PureOrMixtureData>
        <Component><RegNum><nOrgNum>1</nOrgNum></RegNum></Component>
        <Component><RegNum><nOrgNum>2</nOrgNum></RegNum></Component>
        <Property><nPropNumber>1</nPropNumber><Property-MethodID><PropertyGroup><TransportProp>
        <ePropName>{name}</ePropName></TransportProp></PropertyGroup></Property-MethodID></Property>
        <Constraint><ConstraintID><ConstraintType><eComponentComposition>{scale}</eComponentComposition>
        </ConstraintType><RegNum><nOrgNum>1</nOrgNum></RegNum></ConstraintID>
        <nConstraintValue>{amount}</nConstraintValue></Constraint>
        <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eTemperature>Temperature, K</eTemperature>
        </VariableType></VariableID></Variable>
        <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>298.15</nVarValue></VariableValue>
        <PropertyValue><nPropNumber>1</nPropNumber><nPropValue>{value}</nPropValue></PropertyValue></NumValues>
        </PureOrMixtureData>"""

    compounds = "".join(
        f"<Compound><RegNum><nOrgNum>{number}</nOrgNum></RegNum><sCommonName>{name}</sCommonName><sFormulaMolec>{formula}</sFormulaMolec></Compound>"
        for number, name, formula in ((1, "sodium chloride", "ClNa"), (2, "water", "H2O"))
    )
    blocks = block("Electrical conductivity, S/m", 8.4) + block("Mass density, kg/m3", 1036)
    return (
        "<?xml"
        f' version="1.0"?><DataReport><Citation><sTitle>Invented</sTitle></Citation>{compounds}{blocks}</DataReport>'
    )


@pytest.mark.parametrize(
    ("scale", "amount"),
    [
        ("Molality, mol/kg", 1),
        ("Mole fraction", 0.0176965),
        ("Mass fraction", 0.055216),
        ("Amount concentration (molarity), mol/dm3", 0.978796),
        ("Ratio of amount of solute to mass of solution, mol/kg", 0.944784),
        ("Ratio of mass of solute to volume of solution, kg/m3", 57.2038),
        ("Amount ratio of solute to solvent", 0.0180153),
        ("Mass ratio of solute to solvent", 0.058443),
    ],
)
def test_every_scale_describes_the_same_solution(scale, amount, write):
    (row,) = fitkit.read(write(document(scale, amount), "a.xml"), salt="NaCl").to_dict("records")
    assert [row[name] for name in ("T", "m", "kappa", "d")] == pytest.approx([298.15, 1, 8.4, 1.036], rel=1e-4)
    assert (row["system"], row["citation"]) == ("sodium chloride + water", "Invented")


def test_xml_and_json_give_one_table_and_report_duplicates(cli):
    xml, as_json = (fitkit.read(measured(f"thermoml/je8001255.{suffix}")) for suffix in ("xml", "json"))
    pd.testing.assert_frame_equal(xml, as_json)
    assert "14 rows twice" in cli("read", measured("thermoml/je8001255.xml")).err
    unique, tidy = (
        fitkit.read(measured("thermoml/je8001255.xml"), drop_duplicates=True),
        pd.read_csv(measured("sulfates.csv")),
    )
    np.testing.assert_array_equal(np.sort(unique["kappa"].dropna()), np.sort(tidy["kappa (S/m)"]))


def test_other_archive_files():
    liquids = fitkit.read(measured("thermoml/je900789j.xml"))
    assert set(pd.read_csv(measured("ionic_liquids.csv"))["kappa (S/m)"]) <= set(liquids["kappa"])
    for name in ("je800637t", "je9009267"):
        text, table = measured(f"thermoml/{name}.xml").read_text(), fitkit.read(measured(f"thermoml/{name}.xml"))
        assert all(f"{value:.10g}" in text for value in (1000 * table["d"]).dropna())
        assert table["d"].count() > 10


class Archive(BaseHTTPRequestHandler):
    def do_GET(self):
        body = document().encode()
        self.send_response(404 if "missing" in self.path else 200)
        if "unsized" not in self.path:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:200] if "cut" in self.path else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def stop_archive(monkeypatch, tmp_path):
    server = HTTPServer(("127.0.0.1", 0), Archive)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("FITKIT_THERMOML_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("FITKIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def stop():
        server.shutdown()
        server.server_close()

    yield stop
    stop()


def test_doi_is_downloaded_once(stop_archive):
    assert fitkit.read("doi:10.1000/found")["kappa"].item() == 8.4
    stop_archive()
    assert fitkit.read("doi:10.1000/found")["kappa"].item() == 8.4
    with pytest.raises(fitkit.InputError, match="no connection"):
        fitkit.read("doi:10.1000/another")


@pytest.mark.usefixtures("stop_archive")
@pytest.mark.parametrize(
    ("doi", "words"),
    [
        ("10.1000/missing", "no file"),
        ("10.1000/cut", "cut off"),
        ("10.1000/cut-unsized", "cut off"),
        ("10.1000/../x", "not a DOI"),
    ],
)
def test_failed_download_is_explained_and_not_cached(doi, words, tmp_path):
    with pytest.raises(fitkit.InputError, match=words):
        fitkit.read(f"doi:{doi}")
    assert not list(tmp_path.glob("cache/*"))
